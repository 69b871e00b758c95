"""The resource block: a number of units, and who gets which.

A run holds some from its start to its end, and a flow takes a share of some in each period in which it draws.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from itertools import combinations, islice, permutations

import numpy as np

from ..arrays import Floats, Ints, Mask, covered_hours
from ..schema.timeline import INSTANT_HOURS, Timeline
from .builder import Model
from .choices import AT_LEAST, Side, closed
from .matrix import Key, Range
from .records import Flow, Pool, UnitClaim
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


def most_in_use(holds: Sequence[Hold], timeline: Timeline) -> Floats:
    """The most units that are held at once in each period."""
    times, counts = in_use(holds)
    most = np.append(0, counts)[np.searchsorted(times, timeline.edges[:-1])]
    is_inside = (times > 0) & (times < timeline.end)
    np.maximum.at(most, timeline.period_at(times[is_inside]), counts[is_inside])
    return np.asarray(most)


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


def claims(model: Model, resource: str) -> dict[Flow, UnitClaim]:
    """The model's claims of flows on a resource, to which devices add theirs."""
    return model.shared((resource, "claims"), dict)


def share(model: Model, key: Key, capacity: int) -> None:
    """Keep a resource's capacity, at each instant i at which some run can start or, with flows, a period t begins.

    held[i] + Σ count · share[t] ≤ capacity
    """
    runs, flows, timeline = holders(model, key[0]), claims(model, key[0]), model.timeline
    is_settled = not flows and all(holder.is_given for holder in runs)
    if is_settled or sum(each.count for each in runs) + sum(each.count for each in flows.values()) <= capacity:
        return
    instants = np.sort(np.concatenate([timeline.edges[: -1 if flows else 0], *(each.starts.hours for each in runs)]))
    instants = instants[np.diff(instants, prepend=-np.inf) > INSTANT_HOURS]
    if not len(instants):
        return
    held = _hold(model, key, runs, instants, capacity) if runs else None
    if not flows:
        return
    within = np.flatnonzero((instants > -INSTANT_HOURS) & (instants < timeline.end - NEAR_HOURS))
    periods = timeline.period_at(instants[within])
    where, limits = (len(within), held.upper[within]) if held else (periods, capacity)
    rows = model.rows((key[0], "shared"), where, -np.inf, limits)
    pool = Pool(rows, periods, held.index[within] if held else None, flows)
    if pool.held is not None:
        model.add_coefficients(rows.index, pool.held, 1.0)
    for flow, claim in flows.items():
        columns, per_unit = model.shared((flow.power.key[0], "share"), partial(_share_of, model, flow, claim))
        model.add_coefficients(rows.index, columns[periods], claim.count * per_unit[periods])
        flow.pools.append(pool)
    for (one, its), (other, theirs) in permutations(flows.items(), 2):
        if other not in one.rivals and _exclude_each_other(its, theirs, capacity):
            one.rivals.append(other)


def _hold(model: Model, key: Key, runs: Sequence[Holder], instants: Floats, capacity: int) -> Range:
    """Add the units that runs hold: held[i] = held[i−1] + Σ count · (weight that starts − that ends) ≤ capacity."""
    held, rows = model.columns(key, len(instants), 0.0, capacity), model.rows(key, len(instants), 0.0, 0.0).index
    model.define(rows, held.index)
    model.add_coefficients(rows[1:], held.index[:-1], -1.0)
    given = np.zeros(len(instants) + 1)
    for holder in runs:
        for moment, change in ((holder.starts, holder.count), (holder.ends, -holder.count)):
            at = np.searchsorted(instants, moment.hours - NEAR_HOURS / 2)
            model.add_coefficients(rows[at[at < len(rows)]], moment.columns[at < len(rows)], -change)
            np.add.at(given, at, change * holder.is_given)
    # Runs that are already under way cannot be stopped, even if they are too many.
    np.maximum(held.upper, np.cumsum(given)[:-1], out=held.upper)
    return held


def _share_of(model: Model, flow: Flow, claim: UnitClaim) -> tuple[Ints, Floats]:
    """A flow's share in each period, as a column and its factor. That is power[t] / max_kw[t], or a column of its own.

    Where it takes whole units but may draw less than its greatest power:
    power[t] ≤ max_kw[t] · share[t],   power[t] = 0 or share[t] = 1
    """
    columns, per_unit = flow.power.index.copy(), claim.per_kw
    min_kw = 0.0 if flow.min_kw is None else flow.min_kw
    if len(periods := np.flatnonzero(claim.is_whole & (flow.power.upper > 0) & (min_kw < claim.max_kw - 1e-9))):
        key = (flow.power.key[0], "share")
        own, rows = model.columns(key, periods, 0.0, 1.0).index, model.rows(key, periods, -np.inf, 0.0).index
        model.add_coefficients(rows, columns[periods], 1.0)
        model.add_coefficients(rows, own, -claim.max_kw[periods])
        model.either_or([closed(columns[periods]), Side(own, AT_LEAST, 1.0)], periods)
        columns[periods], per_unit[periods] = own, 1.0
    return columns, per_unit


def _exclude_each_other(one: UnitClaim, other: UnitClaim, capacity: int) -> bool:
    """Whether two flows cannot draw together, in any of the periods in which either takes whole units."""
    wholes = one.count * one.is_whole + other.count * other.is_whole
    is_full = np.where(one.is_whole & other.is_whole, wholes > capacity, wholes >= capacity)
    return bool(wholes.any() and is_full[wholes > 0].all())
