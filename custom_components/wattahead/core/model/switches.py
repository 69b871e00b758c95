"""A store's modes as a discrete choice, and how switches between them are counted."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field
from enum import IntEnum

import numpy as np

from ..arrays import Floats, Ints, Mask
from .choices import AT_MOST, ON_KW, EitherOrs, Side, closed
from .matrix import Range
from .records import Flow, Stock

RISE_KW = 0.2  # a forced power that rises more than this above its lowest is a switch
UNFIT = 1e6  # the rank of a mode that does not give a period's power


class FlowRule(IntEnum):
    """What a mode has one of a store's flows do."""

    OFF = 0
    FOLLOWS = 1  # it does all that it can to keep the meter at 0
    FORCED = 2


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
    initial: int | None  # the mode in force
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

    def active(self, clause: Clause, x: Floats) -> Mask:
        """The periods in which the other stores' chosen modes let one of this store's clauses apply."""
        active = np.ones(len(self.chosen.index), dtype=bool)
        for other, when in clause.when.items():
            if other is not self:
                active &= False if (modes := other.modes_in(x)) is None else when[modes]
        return active

    def best_modes(self, x: Floats) -> Ints:
        """The modes that give a solution's powers with the fewest switches, beside the other stores' chosen ones."""
        ranks = np.repeat(np.arange(len(self.rules), dtype=float)[:, None], len(self.chosen.index), axis=1)
        for clause in self.clauses:
            ranks[np.ix_(clause.when[self], clause.either_ors.broken(x) & self.active(clause, x))] = UNFIT
        return fewest_switches(ranks, self.is_forced, self.powers_kw(x).sum(axis=0), self.initial)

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
        return sides


def find_switches(modes: Ints, is_forced: Mask, power_kw: Floats, initial: int | None) -> Mask:
    """The periods in which the mode changes, or a forced power rises over `RISE_KW` above its lowest since a switch."""
    switches = np.diff(modes, prepend=modes[0] if initial is None else initial) != 0
    lowest_kw = float(power_kw[0])
    for period in np.flatnonzero(is_forced[modes]).tolist():
        now_kw = float(power_kw[period])
        switches[period] |= now_kw > lowest_kw + RISE_KW
        lowest_kw = now_kw if switches[period] else min(lowest_kw, now_kw)
    return switches


def fewest_switches(ranks: Floats, is_forced: Mask, power_kw: Floats, initial: int | None) -> Ints:
    """The modes with the fewest switches, and among those the lowest ranks. `ranks` has a row for each mode.

    Of two ways into a forced mode with as many switches, the one whose lowest power is higher is never worse later.
    """
    count, forced, modes = ranks.shape[1], is_forced.tolist(), range(len(ranks))
    switch = float(len(ranks) * count)  # outweighs all ranks, and is outweighed by an unfit mode
    rows, powers = np.where(ranks < UNFIT, ranks, 2 * count * switch).T.tolist(), power_kw.tolist()
    costs = [rank + switch * (initial not in (None, mode)) for mode, rank in enumerate(rows[0])]
    lowest, came_from = [powers[0]] * len(ranks), []
    for row, now_kw in zip(rows[1:], powers[1:], strict=True):
        best = min(modes, key=costs.__getitem__)
        afresh, before = costs[best] + switch, list(modes)
        for mode in modes:
            stays = costs[mode] < afresh
            if forced[mode]:
                is_no_worse = costs[mode] // switch < afresh // switch or lowest[mode] >= now_kw
                stays = stays and is_no_worse and now_kw <= lowest[mode] + RISE_KW
                lowest[mode] = min(lowest[mode], now_kw) if stays else now_kw
            costs[mode], before[mode] = (costs[mode] + row[mode], mode) if stays else (afresh + row[mode], best)
        came_from.append(before)
    path = [min(modes, key=costs.__getitem__)]
    for before in reversed(came_from):
        path.append(before[path[-1]])
    return np.array(path[::-1])
