"""The cheapest valid path of one stock, by dynamic programming over its level and how long it must stay on or off.

Rounding a relaxation period by period cannot see that a tank must heat now to be allowed to rest later, nor which
periods a battery should give up to make room at a negative price. Values worked back from the end can.
"""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ..arrays import Floats, Ints
from ..model.choices import Dwell
from ..model.records import Stock
from .highs import Bounds
from .lp import Point
from .moves import Moves
from .restricted_lp import RestrictedLp

RESTING_PERIODS = 64


class _Locks:
    """The states between periods: a mode, and for how many more periods it must be kept.

    Mode 0 is off. Each feed with least times has a mode of its own, and the other feeds may run in mode 0.
    """

    def __init__(self, stock: Stock, feeds: Ints) -> None:
        periods = np.arange(len(stock.retention))
        dwells: list[Dwell] = [feed.flow.dwell for feed in stock.feeds if feed.flow.dwell]
        has_dwell = np.array([*(bool(feed.flow.dwell) for feed in stock.feeds), False])
        mode_of_move = (np.cumsum(has_dwell) * has_dwell)[feeds]
        on, off = [each.on_until - periods - 1 for each in dwells], [each.off_until - periods - 1 for each in dwells]
        counts = [1 + int(np.max(off, initial=0)), *(1 + int(left.max()) for left in on)]
        free = np.cumsum([0, *counts[:-1]])  # for each mode, its state with no time left
        self.count = sum(counts)
        self.first = int(next((free[mode] for mode, dwell in enumerate(dwells, 1) if dwell.was_on), 0))
        # For each state, the moves that a period can end in it with. A shorter row repeats its last.
        by_mode = [np.flatnonzero(mode_of_move == mode) for mode in range(len(counts))]
        most = np.arange(max(map(len, by_mode)))
        self.moves: Ints = np.repeat([each.take(most, mode="clip") for each in by_mode], counts, axis=0)
        self.free = free
        # By period, way and mode: the states that can follow one with no time left. A mode can stay, or change.
        self.ways = np.tile(free, (len(periods), len(counts), 1))
        self.way_costs = np.zeros((len(counts), len(counts)))
        for mode, dwell in enumerate(dwells, 1):
            self.ways[:, mode, 0], self.ways[:, 1, mode] = free[mode] + on[mode - 1], off[mode - 1]
            self.way_costs[mode, 0] = dwell.start_cost
        self._modes, self._mode_of_move = np.repeat(np.arange(len(counts)), counts).tolist(), mode_of_move

    def after(self, state: int, periods: slice) -> tuple[Ints, Floats]:
        """The state that each move leads to in each period, and its cost: infinite where it may not be made."""
        mode, ways = self._modes[state], self.ways[periods]
        is_same = self._mode_of_move == mode
        if state != self.free[mode]:
            return np.full((len(ways), len(is_same)), state - 1), np.where(is_same, 0.0, np.inf)
        if not mode:
            return ways[:, self._mode_of_move, 0], self.way_costs[self._mode_of_move, 0]
        return ways[:, (~is_same).astype(np.intp), mode], np.where(is_same | (self._mode_of_move == 0), 0.0, np.inf)


def cheapest_path(restricted: RestrictedLp, point: Point, bounds: Bounds, stock: Stock, reluctance: float) -> Floats:
    """The values of a stock's columns along its cheapest valid path, and NaN for all other columns."""
    stock = replace(stock, drift=stock.drift + sum(feed.gain * point.x[feed.flow.power.index] for feed in stock.others))
    moves = Moves(restricted, point, bounds, stock, reluctance)
    locks = _Locks(stock, moves.feeds)
    levels = restricted.tuning.dp_start_levels if moves.weighs_starts else restricted.tuning.dp_levels
    grids = np.linspace(moves.lowest, moves.highest, levels, axis=1)
    values = _work_back(restricted, moves, locks, grids)
    return moves.guide(*_walk_forward(moves, locks, values))


def _work_back(restricted: RestrictedLp, moves: Moves, locks: _Locks, grids: Floats) -> Floats:
    """By period, state and level: the cost from the period's end on."""
    (count, width), level_costs = grids.shape, moves.level_costs(grids)
    values, rises = np.empty((count, locks.count, width)), np.zeros(locks.count * width)
    values[-1], way_costs = level_costs[-1], locks.way_costs[:, :, None]
    size = max(restricted.tuning.dp_chunk_cells // (locks.moves.size * width), 1)
    for stop in range(count, 1, -size):
        restricted.lp.budget.seconds_left()
        chunk = slice(max(stop - size, 1), stop)
        _, after, costs = moves.follow(chunk, grids[chunk.start - 1 : stop - 1].T[:, :, None])
        cells, places = _places(moves, chunk, after, width)
        cells = cells.transpose(1, 2, 0).take(locks.moves, axis=1)
        places, costs = (part.transpose(1, 2, 0).take(locks.moves, axis=1) for part in (places, costs))
        cells += width * np.arange(locks.count)[:, None, None]
        costs += level_costs[chunk.start - 1 : stop - 1, None, None]
        for period in range(stop - 1, chunk.start - 1, -1):
            later, row = values[period].ravel(), period - chunk.start
            np.subtract(later[1:], later[:-1], out=rises[:-1])
            through = rises.take(cells[row]) * places[row]
            through += later.take(cells[row])
            through += costs[row]
            acting = through.min(axis=1)
            values[period - 1, 1:] = acting[:-1]
            values[period - 1, locks.free] = (acting[locks.ways[period]] + way_costs).min(axis=0)
    return values


def _walk_forward(moves: Moves, locks: _Locks, values: Floats) -> tuple[Ints, Floats, Floats]:
    """The best move in each period from the exact level, with its power and the level that it leads to.

    A stock that rests mostly goes on resting, so the next periods are weighed together as if it did.
    """
    stock, (count, _, width), path = moves.stock, values.shape, list[tuple[int, float, float]]()
    (lowest, highest), level, state, ahead = stock.edges, stock.initial, locks.first, 1
    while (first := len(path)) < count:
        periods, levels = slice(first, min(first + ahead, count)), [level]
        for period in range(first, periods.stop - 1):
            levels.append(
                min(max(stock.retention.item(period) * levels[-1] + stock.drift.item(period), lowest), highest)
            )
        powers, after, costs = moves.follow(periods, np.array(levels)[:, None])
        (cells, shares), (states, to_go) = _places(moves, periods, after, width), locks.after(state, periods)
        cells += width * (states + locks.count * np.arange(first, periods.stop)[:, None])
        costs += to_go + values.take(cells) * (1 - shares) + values.take(cells + 1) * shares
        for row, move in enumerate(costs.argmin(axis=1).tolist()):
            path.append((move, powers.item(row, move), after.item(row, move)))
            if move:
                break
        rests = not (state or move)
        level, state = min(max(path[-1][2], lowest), highest), states.item(row, move)
        ahead = min(4 * ahead, RESTING_PERIODS) if rests else 1
    chosen, powers_kw, path_levels = np.array(path).T
    return chosen.astype(np.intp), powers_kw, path_levels


def _places(moves: Moves, periods: slice, levels: Floats, width: int) -> tuple[Ints, Floats]:
    """For levels by period and move, the grid's cell below each, and its share of the way to the next."""
    lowest, highest = moves.lowest[periods, None], moves.highest[periods, None]
    places = ((levels - lowest) * ((width - 1) / np.maximum(highest - lowest, 1e-12))).clip(0.0, width - 1 - 1e-9)
    cells = places.astype(np.intp)
    return cells, places - cells
