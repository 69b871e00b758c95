"""The cheapest valid path of one stock, by dynamic programming over its level and how long it must stay on or off.

Rounding a relaxation period by period cannot see that a tank must heat now to be allowed to rest later, nor which
periods a battery should give up to make room at a negative price. Values worked back from the end can.
"""

from __future__ import annotations

from dataclasses import replace
from functools import reduce

import numpy as np

from ..arrays import Floats, Ints
from ..model.choices import Dwell
from ..model.records import Stock
from .highs import Bounds
from .lp import Point
from .moves import Moves
from .restricted_lp import RestrictedLp


class _Locks:
    """The states between periods: a mode, and for how many more periods it must be kept.

    Mode 0 is off. Each feed with least times has a mode of its own, and the other feeds may run in mode 0.
    """

    def __init__(self, stock: Stock, feeds: Ints) -> None:
        periods = np.arange(len(stock.retention))
        self._dwells: list[Dwell] = [feed.flow.dwell for feed in stock.feeds if feed.flow.dwell]
        has_dwell = np.array([*(bool(feed.flow.dwell) for feed in stock.feeds), False])
        self.mode_of_move: Ints = (np.cumsum(has_dwell) * has_dwell)[feeds]
        self.moves = [np.flatnonzero(self.mode_of_move == mode) for mode in range(len(self._dwells) + 1)]
        self._on = [(dwell.on_until - periods - 1).tolist() for dwell in self._dwells]
        self._off = [(dwell.off_until - periods - 1).tolist() for dwell in self._dwells]
        self.counts = [1 + max(map(max, self._off), default=0), *(1 + max(left) for left in self._on)]
        self.start_costs = [0.0, *(dwell.start_cost for dwell in self._dwells)]
        self.first_mode = next((mode for mode, dwell in enumerate(self._dwells, 1) if dwell.was_on), 0)

    def next_states(self, mode: int, left: int, period: int) -> list[tuple[int, int]]:
        """The modes that a period may be in, each with the periods for which it must then be kept."""
        if left:
            return [(mode, left - 1)]
        if mode:
            return [(mode, 0), (0, self._off[mode - 1][period])]
        return [(0, 0), *((other, on[period]) for other, on in enumerate(self._on, 1))]

    def cost(self, mode: int, following: int) -> float:
        """What it costs to go from one mode to another."""
        return self.start_costs[following] if following != mode else 0.0


def cheapest_path(restricted: RestrictedLp, point: Point, bounds: Bounds, stock: Stock, reluctance: float) -> Floats:
    """The values of a stock's columns along its cheapest valid path, and NaN for all other columns."""
    stock = replace(stock, drift=stock.drift + sum(feed.gain * point.x[feed.flow.power.index] for feed in stock.others))
    moves = Moves(restricted, point, bounds, stock, reluctance)
    locks = _Locks(stock, moves.feeds)
    levels = restricted.tuning.dp_start_levels if moves.weighs_starts else restricted.tuning.dp_levels
    grids = np.linspace(moves.lowest, moves.highest, levels, axis=1)
    values = _work_back(restricted, moves, locks, grids)
    return moves.guide(*_walk_forward(moves, locks, grids, values))


def _work_back(restricted: RestrictedLp, moves: Moves, locks: _Locks, grids: Floats) -> list[list[Floats]]:
    """For each period's end and each mode, the cost from there on, by time left (rows) and level (columns)."""
    count, level_costs = len(grids), moves.level_costs(grids)
    per_cell = (grids.shape[1] - 1) / np.maximum(moves.highest - moves.lowest, 1e-12)
    values = [[np.tile(level_costs[-1], (rows, 1)) for rows in locks.counts]]
    for stop in range(count, 1, -restricted.tuning.dp_chunk_periods):
        restricted.lp.budget.seconds_left()
        chunk = slice(max(stop - restricted.tuning.dp_chunk_periods, 1), stop)
        _, after, costs = moves.follow(chunk, grids[chunk.start - 1 : stop - 1].T[:, :, None])
        places = np.clip((after - moves.lowest[chunk, None]) * per_cell[chunk, None], 0.0, grids.shape[1] - 1 - 1e-9)
        cells = places.astype(np.intp)
        by_mode = [
            [np.ascontiguousarray(part[:, :, own].transpose(1, 2, 0)) for part in (cells, places - cells, costs)]
            for own in locks.moves
        ]
        for period in range(stop - 1, chunk.start - 1, -1):
            row, acting = period - chunk.start, []
            for later, (cell, share, cost) in zip(values[-1], by_mode, strict=True):
                rises = later[:, 1:] - later[:, :-1]
                through = later.take(cell[row], axis=1) + rises.take(cell[row], axis=1) * share[row] + cost[row]
                acting.append(through.min(axis=1) + level_costs[period - 1])
            values.append([_before(mode, acting, locks, period) for mode in range(len(acting))])
    return values[::-1]


def _before(mode: int, acting: list[Floats], locks: _Locks, period: int) -> Floats:
    """A mode's values before a period, from those of acting in it."""
    if len(acting) == 1:
        return acting[0]
    states = locks.next_states(mode, 0, period)
    free = reduce(np.minimum, [acting[other][left] + locks.cost(mode, other) for other, left in states])
    return np.concatenate([free[None], acting[mode][:-1]])


def _walk_forward(
    moves: Moves, locks: _Locks, grids: Floats, values: list[list[Floats]]
) -> tuple[Ints, Floats, Floats]:
    """The best move in each period from the exact level, with its power and the level that it leads to."""
    (lowest, highest), level, state = moves.stock.edges, moves.stock.initial, (locks.first_mode, 0)
    path = []
    for period, (grid, later) in enumerate(zip(grids, values, strict=True)):
        powers, after, costs = moves.follow(period, level)
        choices = []
        for mode, left in locks.next_states(*state, period):
            own = locks.moves[mode]
            totals = (costs + np.interp(after, grid, later[mode][left]))[own]
            best = totals.argmin()
            choices.append((totals[best] + locks.cost(state[0], mode), own[best], (mode, left)))
        _, move, state = min(choices)
        path.append((move, powers[move], after[move]))
        level = min(max(after[move], lowest), highest)
    chosen, powers_kw, levels = np.array(path).T
    return chosen.astype(np.intp), powers_kw, levels
