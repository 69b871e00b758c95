"""The resource block: a number of units, of which runs hold some from their start to their end; and who gets which."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import combinations, islice

import numpy as np

from ..arrays import Floats, Mask, covered_hours
from ..schema.timeline import INSTANT_HOURS
from .builder import Model
from .matrix import Key
from .run import TimeExpression

NEAR_HOURS = 1e-6  # a run may start this long before another ends
MAX_TRIES = 20_000  # a few hundredths of a second


@dataclass(frozen=True, eq=False)
class Hold:
    """A run's claim on some units of a resource, at known times."""

    starts: Floats  # one for each time that the run takes place
    hours: float
    count: int
    units: tuple[int, ...] = ()  # those that it would keep
    is_under_way: bool = False


def in_use(holds: Sequence[Hold]) -> tuple[Floats, Floats]:
    """The instants at which the number of units in use changes, and that number from each on."""
    starts = np.concatenate([np.empty(0), *(hold.starts for hold in holds)])
    hours, counts = np.array([(hold.hours, hold.count) for hold in holds for _ in hold.starts]).reshape(-1, 2).T
    times = np.append(starts + NEAR_HOURS, starts + hours - NEAR_HOURS)
    order = np.argsort(times)
    return times[order], np.cumsum(np.append(counts, -counts)[order])


def has_room(holds: Sequence[Hold], spare: int, starts: Floats, hours: Floats | float) -> Mask:
    """For each column of starts, whether the holds use no more than `spare` units all through each of them."""
    times, counts = in_use(holds)
    return np.asarray((covered_hours(times, counts > spare, starts, starts + hours) < NEAR_HOURS / 2).all(axis=0))


def allot(holds: Sequence[Hold], capacity: int) -> dict[Hold, list[int]]:
    """Units for each hold, the same every time that it takes place. One that finds too few has fewer.

    Holds that take place once, taken in order of time, always find enough. Beside repeating ones they may not, so
    those take the first units and these the last.
    """
    busy, allotted = [0] * capacity, {}
    some_repeat = any(len(hold.starts) > 1 for hold in holds)
    for hold, bits in _in_turn(holds):
        order = range(capacity)[:: -1 if some_repeat and len(hold.starts) == 1 else 1]
        free = (unit for unit in dict.fromkeys([*hold.units, *order]) if not busy[unit] & bits)
        allotted[hold] = sorted(islice(free, hold.count))
        for unit in allotted[hold]:
            busy[unit] |= bits
    return allotted


def allot_by_search(allotted: dict[Hold, list[int]], capacity: int) -> dict[Hold, list[int]] | None:
    """Where `allot` left some hold short, go back on its choices until all have enough. Runs under way keep theirs."""
    turns = _in_turn(list(allotted))

    def ways(hold: Hold, bits: int, busy: list[int]) -> Iterator[tuple[list[int], list[int]]]:
        free = (unit for unit in range(capacity) if not busy[unit] & bits)
        for units in [allotted[hold]] if hold.is_under_way else map(list, combinations(free, hold.count)):
            yield units, [own | bits if unit in units else own for unit, own in enumerate(busy)]

    trail, found = [ways(*turns[0], [0] * capacity)], {}
    for _ in range(MAX_TRIES // max(capacity // 10, 1)):
        if way := next(trail[-1], None):
            found[turns[len(trail) - 1][0]], busy = way
            if len(trail) == len(turns):
                return found
            trail.append(ways(*turns[len(trail)], busy))
        elif len(trail) > 1:
            trail.pop()
        else:
            break
    return None


def _in_turn(holds: Sequence[Hold]) -> list[tuple[Hold, int]]:
    """The holds in the order of allotting: under way, repeating, the rest.

    Each has a bit for every instant it covers.
    """
    edges = [np.append(hold.starts + NEAR_HOURS, hold.starts + hold.hours - NEAR_HOURS).clip(0.0) for hold in holds]
    instants = np.unique(np.concatenate([np.empty(0), *edges]))

    def bits(own: Floats) -> int:
        firsts, lasts = np.searchsorted(instants, own).reshape(2, -1).tolist()
        return sum((1 << last) - (1 << first) for first, last in zip(firsts, lasts, strict=True))

    def turn(pair: tuple[Hold, int]) -> tuple[bool, bool, bool, float]:
        hold = pair[0]
        has_units = hold.is_under_way and bool(hold.units)
        return not has_units, not hold.is_under_way, len(hold.starts) == 1, round(float(hold.starts[0]), 6)

    return sorted(zip(holds, map(bits, edges), strict=True), key=turn)


@dataclass(frozen=True)
class Holder:
    """A run's claim on some units of a resource, at times that the model decides."""

    starts: TimeExpression
    ends: TimeExpression
    count: int
    is_given: bool  # its time is not for this model to choose


def holders(model: Model, resource: str) -> list[Holder]:
    """The model's list of the claims on a resource, to which runs add theirs."""
    return model.shared((resource, "holders"), list)


def share(model: Model, key: Key, capacity: int) -> None:
    """Keep a resource's capacity, at each instant i at which some run can start.

    in_use[i] = in_use[i−1] + Σ count · (weight that starts − weight that ends) ≤ capacity
    """
    every = holders(model, key[0])
    if all(holder.is_given for holder in every) or sum(holder.count for holder in every) <= capacity:
        return
    instants = np.sort(np.concatenate([holder.starts.hours for holder in every]))
    instants = instants[np.diff(instants, prepend=-np.inf) > INSTANT_HOURS]
    if not len(instants):
        return
    in_use, rows = model.columns(key, len(instants), 0.0, capacity), model.rows(key, len(instants), 0.0, 0.0).index
    model.define(rows, in_use.index)
    model.add_coefficients(rows[1:], in_use.index[:-1], -1.0)
    given = np.zeros(len(instants) + 1)
    for holder in every:
        for moment, change in ((holder.starts, holder.count), (holder.ends, -holder.count)):
            at = np.searchsorted(instants, moment.hours - NEAR_HOURS / 2)
            model.add_coefficients(rows[at[at < len(rows)]], moment.columns[at < len(rows)], -change)
            np.add.at(given, at, change * holder.is_given)
    # Runs that are already under way cannot be stopped, even if they are too many.
    np.maximum(in_use.upper, np.cumsum(given)[:-1], out=in_use.upper)
