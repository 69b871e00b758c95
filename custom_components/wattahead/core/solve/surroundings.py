"""What the rest of the site would charge for a change in one stock's flows, period by period.

The node's balance is kept exactly, by the other flows in order of price. Everything else, the other stocks included,
is seen only through the relaxation's prices.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ..arrays import Floats, Ints
from ..model.builder import Problem
from ..model.records import Flow, Guard, Role, Stock
from .lp import Point

STEEP_FACTOR = 20.0  # what cannot be done costs this many times the dearest thing that can
RELUCTANCE = 0.03  # of the typical price: another stock may be nearer to full or empty than its price tells


@dataclass(frozen=True)
class Curves:
    """For each period, a line through points that are in order."""

    xs: Floats
    ys: Floats

    def at(self, xs: Floats) -> Floats:
        """A row of values for each period's row of places, all in one interpolation."""
        shifts = (np.cumsum(self.xs[:, -1] - self.xs[:, 0] + 1) - self.xs[:, -1])[:, None]
        inside = np.clip(xs, self.xs[:, :1], self.xs[:, -1:])
        return np.asarray(np.interp(inside + shifts, (self.xs + shifts).ravel(), self.ys.ravel()))


@dataclass(frozen=True)
class _Room:
    """How far a guard's columns can move against it for nothing, or with it for a gain, and what a unit is worth."""

    guard: Guard
    free: Floats
    price: Floats
    missed: Floats
    gain: Floats


class Surroundings:
    def __init__(self, problem: Problem, costs: Floats, point: Point, stock: Stock) -> None:
        self._problem, self._point, self._stock = problem, point, stock
        self._own = [feed.flow for feed in stock.feeds]
        is_own = np.zeros(len(costs), dtype=bool)
        is_own[np.concatenate([stock.level.index, *(flow.power.index for flow in self._own)])] = True
        own_rows = [guard.rows[is_own[guard.columns]] for guard in problem.guards]
        duals = point.duals.copy()
        duals[np.concatenate([stock.node.balance.index, stock.dynamics.index, *problem.cuts, *own_rows])] = 0.0
        self.prices: Floats = costs - problem.matrix.weigh_rows(duals)
        hours = problem.timeline.hours
        dearest = max(np.abs(self.prices[flow.power.index] / hours).max() for flow, _ in stock.node.flows)
        dearest = max(dearest, np.abs(point.duals[stock.node.balance.index] / hours).max(), problem.typical_price)
        self.steep_per_kwh = STEEP_FACTOR * float(dearest)
        self._rooms = [self._room(guard, costs) for guard in problem.guards if len(guard.rows)]

    def _room(self, guard: Guard, costs: Floats) -> _Room:
        point, rows = self._point, guard.rows
        limits = (point.bounds.row_lower if guard.side > 0 else point.bounds.row_upper)[rows]
        shares = np.abs(self._problem.matrix.entries(rows, guard.columns))
        together = np.bincount(rows - rows.min(), shares)[rows - rows.min()] + 1e-12
        free = np.maximum(guard.side * (point.activities[rows] - limits), 0.0) / together
        missed, price = np.zeros(len(rows)), guard.prices * np.ones(len(rows))
        if guard.misses is not None:
            missed, price = point.x[guard.misses] / together, np.where(np.isinf(price), costs[guard.misses], price)
        return _Room(guard, free, price * shares, missed, np.abs(point.duals[rows]) * shares)

    def own_costs(self, columns: Ints, values: Floats, steep: Floats) -> Floats:
        """The cost of a row of values for each of these neighbouring columns, with their prices and requirements."""
        costs, moves = self.prices[columns, None] * values, values - self._point.x[columns, None]
        for room in self._rooms:
            if (mine := (room.guard.columns >= columns[0]) & (room.guard.columns <= columns[-1])).any():
                places = room.guard.columns[mine] - columns[0]
                against = -room.guard.side * moves[places]
                price = np.where(np.isinf(room.price[mine]), steep[places], room.price[mine])[:, None]
                worse = price * np.maximum(against - room.free[mine, None], 0.0)
                np.add.at(
                    costs, places, worse + room.gain[mine, None] * np.clip(against, -room.missed[mine, None], 0.0)
                )
        return costs

    def node_costs(self, exporting: bool) -> Curves:
        """The cost to the node, by the power that the stock's flows supply to it, while its grids run one way."""
        node, x, hours = self._stock.node, self._point.x, self._problem.timeline.hours
        starts = sum(feed.factor * x[feed.flow.power.index] for feed in self._stock.feeds)
        reach = 1.0 + sum(flow.most_kw for flow in self._own) + np.zeros(len(hours))
        pieces, base = [], np.zeros(len(hours))
        for flow, factor in node.flows:
            if flow in self._own or flow.role is Role.RUNS:
                continue
            is_shut = (factor > 0) == exporting if flow.role is Role.GRID else exporting and not flow.may_export
            knots, prices = self._offer(flow, is_shut)
            # Begin with every other flow supplying its least. The stock supplies the rest, which is then its most.
            now = x[flow.power.index]
            least = knots[0] if factor > 0 else knots[-1]
            starts = starts + factor * (now - least)
            reach += abs(factor) * knots[-1]
            for left, right, slope in zip(knots, knots[1:], prices, strict=False):
                base += slope * (np.clip(least, left, right) - np.clip(now, left, right))
                pieces.append((abs(factor) * (right - left), slope / factor))
            base += self.prices[flow.power.index] * (np.clip(now, knots[0], knots[-1]) - now)
        steep = self.steep_per_kwh * hours * STEEP_FACTOR
        lengths, slopes = (
            np.array(part).reshape(-1, len(hours)).T for part in zip((reach * 0, steep), *pieces, strict=True)
        )
        order = np.argsort(slopes, axis=1)
        lengths, slopes = (np.take_along_axis(part, order, axis=1) for part in (lengths, slopes))
        lengths, slopes = (
            np.column_stack([0 * reach, reach, lengths, reach]),
            np.column_stack([steep, -steep, slopes, steep]),
        )
        xs = (starts + reach)[:, None] - np.cumsum(lengths, axis=1)
        ys = (base + steep * reach)[:, None] + np.cumsum(lengths * slopes, axis=1)
        return Curves(xs[:, ::-1], ys[:, ::-1])

    def _offer(self, flow: Flow, is_shut: bool) -> tuple[list[Floats], list[Floats]]:
        """Another flow's range in three stretches, and their prices: down from where it is, up, and past its guards."""
        columns, bounds, hours = flow.power.index, self._point.bounds, self._problem.timeline.hours
        lower, upper, price = bounds.lower[columns], bounds.upper[columns], self.prices[columns]
        lower, upper = (0 * lower, 0 * lower) if is_shut else (lower, upper)
        now = np.clip(self._point.x[columns], lower, upper)
        free, past = upper.copy(), np.zeros(len(columns))
        for room in self._rooms:
            if room.guard.side < 0 and columns[0] <= room.guard.columns[0] <= columns[-1]:
                places = room.guard.columns - columns[0]
                np.minimum.at(free, places, now[places] + room.free)
                np.maximum.at(
                    past, places, np.where(np.isinf(room.price), self.steep_per_kwh * hours[places], room.price)
                )
        is_stock = flow.role in (Role.STORAGE, Role.DEMAND, Role.LINK)
        reluctance = RELUCTANCE * self._problem.typical_price * hours * is_stock
        return [lower, now, free, upper], [price - reluctance, price + reluctance, price + reluctance + past]
