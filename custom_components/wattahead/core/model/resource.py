"""The resource block: a number of units, of which runs hold some from their start to their end."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ..schema.timeline import INSTANT_HOURS
from .builder import Model
from .matrix import Key
from .run import Moment
from .units import NEAR_HOURS


@dataclass(frozen=True)
class Holder:
    starts: Moment
    ends: Moment
    count: int
    is_given: bool  # its time is not for this model to choose


def holders(model: Model, resource: str) -> list[Holder]:
    return model.shared((resource, "holders"), list)


def share(model: Model, key: Key, capacity: int) -> None:
    """in use[i] = in use[i−1] + Σ count · (starts − ends) ≤ capacity, at each instant at which some run can start."""
    every = holders(model, key[0])
    if all(holder.is_given for holder in every) or sum(holder.count for holder in every) <= capacity:
        return
    instants = np.sort(np.concatenate([holder.starts.hours for holder in every]))
    instants = instants[np.diff(instants, prepend=-np.inf) > INSTANT_HOURS]
    if not len(instants):
        return
    in_use, rows = model.columns(key, len(instants), 0.0, capacity), model.rows(key, len(instants), 0.0, 0.0).index
    model.define(rows, in_use.index)
    model.put(rows[1:], in_use.index[:-1], -1.0)
    given = np.zeros(len(instants) + 1)
    for holder in every:
        for moment, change in ((holder.starts, holder.count), (holder.ends, -holder.count)):
            at = np.searchsorted(instants, moment.hours - NEAR_HOURS / 2)
            model.put(rows[at[at < len(rows)]], moment.columns[at < len(rows)], -change)
            np.add.at(given, at, change * holder.is_given)
    # Runs that are already under way cannot be stopped, even if they are too many.
    np.maximum(in_use.upper, np.cumsum(given)[:-1], out=in_use.upper)
