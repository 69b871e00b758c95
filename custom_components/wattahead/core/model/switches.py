"""A store's modes as a discrete choice, and how switches between them are counted."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field
from enum import IntEnum

import numpy as np

from ..arrays import Floats, Ints, Mask
from .choices import AT_LEAST, AT_MOST, ON_KW, EitherOrs, Side, closed
from .matrix import Range
from .records import Flow, Stock

RISE_KW = 0.2  # a forced power that rises more than this above its lowest is a switch
FALL_KW = 0.02  # a setpoint that is kept too high could pass a limit, so nearly any fall is written
UNFIT = 1e6  # the rank of a mode that does not give a period's power


class FlowRule(IntEnum):
    """What a mode has one of a store's flows do."""

    OFF = 0
    FOLLOWS = 1  # it does all that it can to keep the meter at 0
    FORCED = 2


@dataclass(frozen=True)
class InForce:
    """What a store was told before the plan starts. With a setpoint, a forced power that falls is a switch too."""

    mode: int | None  # with none, the first is free
    setpoint_kw: float | None

    @property
    def max_fall_kw(self) -> float:
        """How far a forced power may fall without a switch."""
        return np.inf if self.setpoint_kw is None else FALL_KW

    def last_kw(self, first_kw: float) -> float:
        """The power against which the first period's is judged."""
        return first_kw if self.mode is None or self.setpoint_kw is None else self.setpoint_kw


@dataclass(frozen=True)
class Clause:
    """Bounds of which one must hold in each period in which each of some stores is in one of some modes."""

    either_ors: EitherOrs  # one for each period
    when: Mapping[ModeChoice, Mask]


@dataclass(eq=False)
class ModeChoice:
    """One mode for each period of a store with two feeds, in and out, with a cost for each switch."""

    stock: Stock
    rules: Ints  # a row for each mode, in order of preference, with a `FlowRule` for each feed
    cost: float
    initial: InForce
    stay_costs: Floats  # a row for each mode: what each period in it costs
    max_kw: Floats  # a row for each feed: what it gives when it does all that it can
    chosen: Range  # 1 + the mode, or 0 while none is chosen
    rise: Range  # of the power less its leeway, from the second period on
    leeway: Range
    spare: list[Flow] = field(default_factory=list)  # curtailed sun, which a following store would take
    clauses: list[Clause] = field(default_factory=list)

    @property
    def is_forced(self) -> Mask:
        """For each mode, whether it sets a power."""
        return np.asarray((self.rules == FlowRule.FORCED).any(axis=1))

    def following(self, feed: int) -> Mask:
        """For each mode, whether that feed follows the meter in it."""
        return np.asarray(self.rules[:, feed] == FlowRule.FOLLOWS)

    def powers_kw(self, x: Floats) -> Floats:
        """A row for each feed."""
        return np.array([x[feed.flow.power.index] for feed in self.stock.feeds])

    def modes_in(self, x: Floats) -> Ints | None:
        """The modes that a solution holds, if they have been chosen."""
        modes = np.rint(x[self.chosen.index]).astype(np.intp) - 1
        return modes if modes[0] >= 0 else None

    def switches_in(self, x: Floats) -> Mask:
        """The periods that begin with a switch, in a solution whose modes have been chosen."""
        modes = self.modes_in(x)
        assert modes is not None
        return find_switches(modes, self.is_forced, self.powers_kw(x).sum(axis=0), self.initial)

    def costs_in(self, x: Floats) -> float:
        """What a solution's switches and its time in each mode cost; nothing while the modes are not chosen."""
        if (modes := self.modes_in(x)) is None:
            return 0.0
        return float(self.cost * self.switches_in(x).sum() + np.choose(modes, self.stay_costs).sum())

    def active(self, clause: Clause, x: Floats) -> Mask:
        """The periods in which the other stores' chosen modes let one of this store's clauses apply."""
        active = np.ones(len(self.chosen.index), dtype=bool)
        for other, when in clause.when.items():
            if other is not self:
                active &= False if (modes := other.modes_in(x)) is None else when[modes]
        return active

    def best_modes(self, x: Floats) -> Ints:
        """The modes that give a solution's powers at the least cost, beside the other stores' chosen ones."""
        ranks = np.repeat(np.arange(len(self.rules), dtype=float)[:, None], len(self.chosen.index), axis=1)
        for clause in self.clauses:
            ranks[np.ix_(clause.when[self], clause.either_ors.broken(x) & self.active(clause, x))] = UNFIT
        return cheapest_naming(
            ranks, self.stay_costs / self.cost, self.is_forced, self.powers_kw(x).sum(axis=0), self.initial
        )

    def keeping(self, guide: Floats, x: Floats, switches: Mask) -> list[Side]:
        """The bounds under which any solution is in the guide's modes, and switches only where `switches` says.

        The guide may be NaN where it knows nothing. Among a clause's bounds that it keeps, `x` decides.
        """
        modes = self.modes_in(guide)
        assert modes is not None
        sides = []
        for clause in self.clauses:
            table, periods = clause.either_ors, np.flatnonzero(clause.when[self][modes] & self.active(clause, guide))
            kept = np.maximum(table.sides_of(guide, x), 0)[periods]
            for side in np.unique(kept).tolist():
                at = periods[kept == side]
                sides.append(Side(table.columns[side, at], table.sides[side, 0], table.limits[side, at]))
        goes_on = (self.is_forced[modes] & ~switches)[1:]
        sides.append(Side(self.rise.index[goes_on], AT_MOST, 0.0))
        if (np.diff(self.powers_kw(guide).sum(axis=0))[goes_on] <= ON_KW).all():  # a steady power is better
            sides.append(closed(self.leeway.index))
        if (setpoint_kw := self.initial.setpoint_kw) is not None:
            sides.append(Side(self.rise.index[goes_on], AT_LEAST, 0.0))
            for feed, first_kw in zip(self.stock.feeds, self.powers_kw(guide)[:, 0], strict=True):
                if modes[0] == self.initial.mode and self.is_forced[modes[0]] and abs(first_kw - setpoint_kw) <= ON_KW:
                    sides += [Side(feed.flow.power.index[:1], side, first_kw) for side in (AT_LEAST, AT_MOST)]
        return sides


def find_switches(modes: Ints, is_forced: Mask, power_kw: Floats, initial: InForce) -> Mask:
    """The periods in which the mode changes, or a forced power moves too far from what it has been since a switch."""
    switches: Mask = np.diff(modes, prepend=modes[0] if initial.mode is None else initial.mode) != 0
    lowest_kw = highest_kw = initial.last_kw(float(power_kw[0]))
    may_switch = is_forced[modes] & (switches | (np.diff(power_kw, prepend=np.nan) != 0))
    for period in np.flatnonzero(may_switch).tolist():
        now_kw = float(power_kw[period])
        switches[period] |= not highest_kw - initial.max_fall_kw <= now_kw <= lowest_kw + RISE_KW
        lowest_kw = now_kw if switches[period] else min(lowest_kw, now_kw)
        highest_kw = now_kw if switches[period] else max(highest_kw, now_kw)
    return switches


def cheapest_naming(ranks: Floats, stay_costs: Floats, is_forced: Mask, power_kw: Floats, initial: InForce) -> Ints:
    """The cheapest modes, and among those the lowest ranks. The tables' rows are modes; a switch costs 1.

    Of two ways into a forced mode with as many switches, the one whose lowest power is higher is never worse later.
    """
    count, forced, modes = ranks.shape[1], is_forced.tolist(), range(len(ranks))
    switch = 1000.0 * len(ranks) * count  # outweighs all ranks, and is outweighed by an unfit mode
    table = np.where(ranks < UNFIT, ranks, UNFIT * switch) + switch * stay_costs
    # No switch pays between periods that are alike, so each stretch of them is one step.
    firsts = np.flatnonzero(np.append(True, (table[:, 1:] != table[:, :-1]).any(axis=0) | (np.diff(power_kw) != 0)))
    rows, powers = np.add.reduceat(table, firsts, axis=1).T.tolist(), power_kw[firsts].tolist()
    costs = [0.0 if initial.mode in (None, mode) else np.inf for mode in modes]
    lowest, highest = ([initial.last_kw(powers[0])] * len(ranks) for _ in range(2))
    came_from: list[list[int]] = []
    max_fall_kw = initial.max_fall_kw
    for row, now_kw in zip(rows, powers, strict=True):
        best = min(modes, key=costs.__getitem__)
        afresh, before = (costs[best] if came_from else 0.0) + switch, list(modes)
        for mode in modes:
            stays = costs[mode] < afresh
            if forced[mode]:
                stays = stays and (costs[mode] < afresh - switch / 2 or lowest[mode] >= now_kw)
                stays = stays and highest[mode] - max_fall_kw <= now_kw <= lowest[mode] + RISE_KW
                lowest[mode] = min(lowest[mode], now_kw) if stays else now_kw
                highest[mode] = max(highest[mode], now_kw) if stays else now_kw
            costs[mode], before[mode] = (costs[mode] + row[mode], mode) if stays else (afresh + row[mode], best)
        came_from.append(before)
    path = [min(modes, key=costs.__getitem__)]
    for before in came_from[:0:-1]:
        path.append(before[path[-1]])
    return np.repeat(path[::-1], np.diff(firsts, append=count))
