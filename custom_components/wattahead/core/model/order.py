"""The order block: one run after another, with a gap between them."""

from __future__ import annotations

import numpy as np

from ..arrays import Floats, Ints
from ..schema.timeline import INSTANT_HOURS
from .builder import Model
from .choices import OneOf
from .matrix import Key, Objective
from .run import RunColumns, TimeExpression


def keep_order(
    model: Model, key: Key, ready: TimeExpression, start: TimeExpression, left_out: tuple[Ints, Ints]
) -> None:
    """Keep a later run after an earlier one.

    start − ready + M · out[later] ≥ 0,   out[later] ≥ out[earlier]

    `out` is a run's weight of being left out, and M is the latest that `ready` can be.
    """
    (earlier_out, later_out), far = left_out, max(model.timeline.end, ready.hours.max(initial=0.0))
    rows = model.rows(key, 2, 0.0, np.inf).index
    model.add_coefficients(rows[:1], start.columns, start.hours)
    model.add_coefficients(rows[:1], ready.columns, -ready.hours)
    model.add_coefficients(rows[:1], later_out, far)
    model.add_coefficients(rows[1:], later_out, 1.0)
    model.add_coefficients(rows[1:], earlier_out, -1.0)


def keep_close(
    model: Model, key: Key, due: TimeExpression, start: TimeExpression, left_out: Ints, kw: float | None
) -> None:
    """Start a later run by the time that it is due: due − start + M · out + late ≥ 0.

    `out` is its weight of being left out. `late` exists only with `kw`, its cost per hour among the needs.
    """
    row = model.rows(key, 1, 0.0, np.inf).index
    model.add_coefficients(row, due.columns, due.hours)
    model.add_coefficients(row, start.columns, -start.hours)
    model.add_coefficients(row, left_out, -due.hours.min(initial=0.0))
    if kw is not None:
        late = model.columns(key, 1, 0.0, np.inf).index
        model.add_coefficients(row, late, 1.0)
        model.add_cost(Objective.NEEDS, late, kw)


def queue(model: Model, key: Key, earlier: RunColumns, later: RunColumns, ready: Floats, due: Floats) -> None:
    """Add a cut: by any time, no more of the later run has begun than the earlier one has made ready.

    waiting[c] = waiting[c−1] + Σ earlier weights that release candidate c − later weight[c] ≥ 0

    `keep_order` says as much only of the means, which a relaxation meets with halves on different days.
    """
    later.one_of.follows[earlier.one_of] = np.append(ready, np.inf), np.append(due, np.inf)
    count = len(later.starts)
    if not count or not len(earlier.starts):
        return
    waiting = model.columns(key, count, 0.0, np.inf).index
    rows = model.rows(key, count, 0.0, 0.0).index
    model.define(rows, waiting)
    model.add_coefficients(rows[1:], waiting[:-1], -1.0)
    model.add_coefficients(rows, later.weights, 1.0)
    # A blend's weights lie up to one candidate either side of its true start.
    soonest = np.append(ready[0], ready[:-1])
    latest_start = np.append(later.starts[1:], later.starts[-1])
    released = np.searchsorted(latest_start, soonest - INSTANT_HOURS)
    model.add_coefficients(rows[released[released < count]], earlier.weights[released < count], -1.0)


def start_when_ready(
    model: Model, key: Key, run: RunColumns, held_until: Floats, readies: list[TimeExpression], may_wait: bool
) -> None:
    """Start a run as soon as the last of the runs before it lets it.

    ready[i] + wait ≥ Σ weight[c] · held_until[c] − M · (1 − last[i]),   Σ last[i] = 1

    `last` is a one-of over the earlier runs. `wait` exists only if the run `may_wait`, and is minimised.
    """
    wait = model.columns((key[0], f"{key[1]} wait"), int(may_wait), 0.0, np.inf).index
    model.add_cost(Objective.PROMPT_STARTS, wait, 1.0)
    far = 2 * model.timeline.end - min(ready.hours.min(initial=0.0) for ready in readies)
    last = model.columns(key, len(readies), 0.0, 1.0).index
    model.add_coefficients(model.rows((key[0], f"{key[1]} one"), 1, 1.0, 1.0).index, last, 1.0)
    model.one_ofs.append(OneOf.of_columns(last, is_late=True))
    for number, ready in enumerate(readies):
        row = model.rows((key[0], f"{key[1]} {number}"), 1, -far, np.inf).index
        model.add_coefficients(row, ready.columns, ready.hours)
        model.add_coefficients(row, run.weights, -held_until)
        model.add_coefficients(row, wait, 1.0)
        model.add_coefficients(row, last[number : number + 1], -far)
