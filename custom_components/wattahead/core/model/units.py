"""Who holds a resource's units when: how many are in use, whether another run fits, and which units each gets."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import islice

import numpy as np

from ..arrays import Floats, Mask, covered_hours

NEAR_HOURS = 1e-6  # a run may start this long before another ends


@dataclass(frozen=True, eq=False)
class Hold:
    starts: Floats  # one for each time that the run takes place
    hours: float
    count: int
    units: tuple[int, ...] = ()  # those that it has already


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
    edges = [np.concatenate([hold.starts + NEAR_HOURS, hold.starts + hold.hours - NEAR_HOURS]) for hold in holds]
    instants = np.unique(np.concatenate([np.empty(0), *edges]))
    busy, allotted = [0] * capacity, {}  # for each unit, a bit for each instant
    some_repeat = any(len(hold.starts) > 1 for hold in holds)

    def turn(pair: tuple[Hold, Floats]) -> tuple[bool, bool, float]:
        return not pair[0].units, len(pair[0].starts) == 1, round(float(pair[0].starts[0]), 6)

    for hold, own in sorted(zip(holds, edges, strict=True), key=turn):
        firsts, lasts = np.searchsorted(instants, own).reshape(2, -1).tolist()
        bits = sum((1 << last) - (1 << first) for first, last in zip(firsts, lasts, strict=True))
        order = range(capacity)[:: -1 if some_repeat and len(hold.starts) == 1 else 1]
        free = (unit for unit in dict.fromkeys([*hold.units, *order]) if not busy[unit] & bits)
        allotted[hold] = sorted(islice(free, hold.count))
        for unit in allotted[hold]:
            busy[unit] |= bits
    return allotted
