"""What the rest of the site would charge for a change in one stock's flows, period by period.

The balance of its node, and of the metered node if it is behind a connection, is kept exactly by the other flows in
order of price. Everything else, the other stocks included, is seen only through the last solution's prices.
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from ..arrays import Floats, Ints, Mask
from ..model.network import Uplink
from ..model.records import Flow, Guard, Node, Role, Sales, Stock
from .curves import Curves, merit_order
from .highs import Bounds
from .lp import Point
from .restricted_lp import RestrictedLp


@dataclass(frozen=True)
class GridRoute:
    """One route for power between a stock and the grid. Its cost is convex, which that of all routes is not."""

    exporting: bool
    link: Flow | None  # the direction of the connection that is in use, if the stock is behind one
    shut: tuple[Flow, ...] = ()  # the rivals of the stock's flow that is on


@dataclass(frozen=True)
class _Room:
    """How far a guard's columns can move against it for nothing, or with it for a gain, and what a unit is worth."""

    guard: Guard
    free: Floats
    price: Floats
    missed: Floats
    gain: Floats


@dataclass(frozen=True)
class _Surcharge:
    """A price on each kW of one of a stock's flows above some power."""

    columns: Ints
    above_kw: Floats
    price: Floats


class ResidualCostCurves:
    """The cost to the rest of the site of one stock's power, around a solution."""

    def __init__(self, restricted: RestrictedLp, point: Point, bounds: Bounds, stock: Stock, reluctance: float) -> None:
        problem, costs = restricted.problem, restricted.costs
        self._reluctance, self._tuning = reluctance, restricted.tuning
        self.uplink, self._bounds = Uplink.of(problem.nodes, stock.node), bounds
        self.routes = [
            GridRoute(exporting, link) for exporting in (False, True) for link in self.uplink.links or (None,)
        ]
        self._problem, self._point, self._stock = problem, point, stock
        self._own = [feed.flow for feed in stock.feeds]
        is_own = np.zeros(len(costs), dtype=bool)
        is_own[np.concatenate([stock.level.index, *(flow.power.index for flow in self._own)])] = True
        own_rows = [guard.rows[is_own[guard.columns]] for guard in problem.guards]
        own_rows += stock.sales.part_rows + stock.sales.site_rows if stock.sales else []
        # What a rival loses by giving up a resource is counted in full, and not by the resource's price.
        own_rows += [pool.rows.index for flow in self._own for pool in flow.pools if pool.is_all_or_nothing(flow)]
        duals = point.duals.copy()
        balances = stock.node.balance.index, self.uplink.metered.balance.index
        duals[np.concatenate([*balances, stock.dynamics.index, *problem.cuts, *own_rows])] = 0.0
        hours = problem.timeline.hours
        at_stake = max(np.abs(point.duals[rows] / hours).max() for rows in balances)
        # The weights of misses that are not at stake would drown the money in rounding errors.
        self._dearest = float(
            max(self._tuning.dp_steep_factor * at_stake, self._tuning.dp_miss_kwh * problem.typical_price)
        )
        self.prices: Floats = np.clip(costs - problem.matrix.weigh_rows(duals), -self._dearest, self._dearest)
        flows = stock.node.flows + self.uplink.metered.flows
        dearest = max(
            at_stake, problem.typical_price, *(np.abs(self.prices[f.power.index] / hours).max() for f, _ in flows)
        )
        self.steep_per_kwh = self._tuning.dp_steep_factor * float(dearest)
        self._rooms = [self._room(guard, costs) for guard in problem.guards if len(guard.rows)]
        self._surcharges = self._sales_surcharges(stock.sales, costs) if stock.sales else []

    def _sales_surcharges(self, sales: Sales, costs: Floats) -> list[_Surcharge]:
        """What the stock pays for discharging more than the home takes, and gains by charging with sun.

        Stored sun has its price only beyond what the solution sells. At that price the solution's own sales would gain
        nothing, and so never be worth a switch.
        """
        point, (charge, discharge) = self._point, (flow.power.index for flow in self._own)
        sold, imports = sales.sold.index, self.uplink.metered.imports
        home_kw = sum(point.bounds.row_upper[rows] - point.activities[rows] for rows in sales.site_rows)
        home_kw = home_kw + self.supplied_kw - point.x[sold] + (point.x[imports.index] if imports else 0.0)
        if sales.solar_charge is None:
            return [_Surcharge(discharge, np.maximum(home_kw, 0.0), costs[sold])]
        solar_kw, worth = point.x[sales.solar_charge.index], -self.prices[sales.solar_charge.index]
        home_kw = np.maximum(home_kw + solar_kw, 0.0)
        return [
            _Surcharge(discharge, home_kw, costs[sold]),
            _Surcharge(discharge, home_kw + point.x[sold], self.prices[sold] - costs[sold]),
            _Surcharge(charge, 0 * solar_kw, -worth),
            _Surcharge(charge, sales.solar_charge.upper, worth),
        ]

    def own_bends_kw(self, flow: Flow) -> list[Floats]:
        """The powers at which a surcharge bends the cost of one of the stock's flows."""
        return [each.above_kw for each in self._surcharges if each.columns[0] == flow.power.index[0]]

    def _room(self, guard: Guard, costs: Floats) -> _Room:
        """A guard's slack, miss and prices at the solution."""
        point, rows = self._point, guard.rows
        limits = (point.bounds.row_lower if guard.side > 0 else point.bounds.row_upper)[rows]
        shares = np.abs(self._problem.matrix.entries(rows, guard.columns))
        together = np.bincount(rows - rows.min(), shares)[rows - rows.min()] + 1e-12
        free = np.maximum(guard.side * (point.activities[rows] - limits), 0.0) / together
        missed, price = np.zeros(len(rows)), guard.prices * np.ones(len(rows))
        if guard.misses is not None:
            missed, price = point.x[guard.misses] / together, np.where(np.isinf(price), costs[guard.misses], price)
            price = np.minimum(price, self._dearest)
        return _Room(guard, free, price * shares, missed, np.abs(point.duals[rows]) * shares)

    def own_costs(self, columns: Ints, values: Floats, steep: Floats) -> Floats:
        """The cost of a row of values for each of these neighbouring columns, with their prices and requirements."""
        costs, moves = self.prices[columns, None] * values, values - self._point.x[columns, None]
        for each in (each for each in self._surcharges if each.columns[0] == columns[0]):
            costs += each.price[:, None] * np.maximum(values - each.above_kw[:, None], 0.0)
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

    def node_costs(self, route: GridRoute) -> Curves:
        """The cost to the rest of the site, by the power that the stock's flows supply to their node."""
        offers = {}
        for link in self.uplink.links:
            metered, columns = self.uplink.metered, link.power.index
            beyond = self._balancing(metered, self.uplink.links, route, {}).scaled(1 / dict(metered.flows)[link])
            max_kw = self._bounds.upper[columns, None] * (link is route.link)
            powers = np.hstack([0 * max_kw, np.clip(beyond.xs, 0.0, max_kw), max_kw])
            own = self.prices[columns, None] * powers
            offers[link] = Curves(powers, own + beyond.at(powers) if link is route.link else own)
        return self._balancing(self._stock.node, self._own, route, offers)

    def route_costs(self, node_costs: list[Curves], supplied_kw: Floats, may_export: Mask | bool) -> Floats:
        """For each route, the cost of a row of supplied powers in each period; infinite where it may not be taken."""
        costs = np.array([curves.at(supplied_kw) for curves in node_costs])
        is_exporting = np.array([route.exporting for route in self.routes])[:, None, None]
        return np.where(is_exporting & ~np.asarray(may_export), np.inf, costs)

    @property
    def supplied_kw(self) -> Floats:
        """What the stock's flows supply to their node at the solution."""
        return np.asarray(sum(feed.factor * self._point.x[feed.flow.power.index] for feed in self._stock.feeds))

    def guide(
        self,
        node_costs: list[Curves],
        feeds: Ints,
        powers_kw: Floats,
        levels: Floats,
        is_known: Mask,
        freed_kw: Floats | float = 0.0,
    ) -> Floats:
        """The columns' values along a path, with a feed (or −1) for each period; NaN where it says nothing.

        The meter and the connection have their powers where `is_known`, with `freed_kw` less sun curtailed, and
        elsewhere only their directions.
        """
        stock, uplink, x = self._stock, self.uplink, np.full(len(self._point.x), np.nan)
        x[stock.level.index] = np.clip(levels, *stock.edges)
        for number, feed in enumerate(stock.feeds):
            x[feed.flow.power.index] = powers_kw * (feeds == number)
        if stock.running_loss:
            x[stock.running_loss.running.index] = powers_kw > 0
        for lost, sign in stock.spills:
            x[lost.index] = np.maximum(sign * (x[stock.level.index] - levels), 0.0)[lost.periods]
        supplied_kw = np.array([*(feed.factor for feed in stock.feeds), 0.0])[feeds] * powers_kw
        may_export = np.array([*(feed.flow.may_export for feed in stock.feeds), True])[feeds] | (powers_kw <= 0)
        routes = self.route_costs(node_costs, supplied_kw[:, None], may_export[:, None]).argmin(axis=0)[:, 0]
        if uplink.metered.imports and uplink.metered.exports:
            exporting = np.array([route.exporting for route in self.routes])[routes]
            x[uplink.metered.imports.index], x[uplink.metered.exports.index] = ~exporting, exporting
        for link in uplink.links:
            x[link.power.index] = np.array([route.link is link for route in self.routes])[routes]
        if is_known.any() and uplink.directions():
            after = uplink.after(self._point.x, supplied_kw + freed_kw - self.supplied_kw)
            for part, values in zip(uplink.directions(), after, strict=True):
                x[part.index[is_known]] = values[is_known]
        self._problem.fill_in_taper(stock, levels, x)
        return x

    def _balancing(self, node: Node, given: Sequence[Flow], route: GridRoute, offers: Mapping[Flow, Curves]) -> Curves:
        """The cost of keeping a node's balance, by what the given flows supply to it."""
        needed_kw, reach_kw, others = node.balance.lower.copy(), np.ones(len(node.balance.lower)), []
        for flow, factor in node.flows:
            if flow.role is Role.RUNS:
                needed_kw -= factor * self._point.x[flow.power.index]
            elif flow not in given:
                is_shut = factor > 0 if flow.role is Role.GRID else not flow.may_export
                is_shut = is_shut if route.exporting else flow.role is Role.GRID and not is_shut
                others.append((offers.get(flow) or self._offer(flow, is_shut or flow in route.shut)).scaled(factor))
            reach_kw += abs(factor) * flow.max_kw
        steep = self._tuning.dp_steep_factor * self.steep_per_kwh * self._problem.timeline.hours
        together = merit_order(others, reach_kw + np.abs(needed_kw), steep).scaled(-1.0)
        return Curves(needed_kw[:, None] + together.xs, together.ys)

    def _offer(self, flow: Flow, is_shut: bool) -> Curves:
        """Another flow's cost curve, in three pieces: down from where it is, up, and past its guards."""
        columns, hours = flow.power.index, self._problem.timeline.hours
        is_open = (not is_shut) * (self._bounds.upper[flow.running.index] if flow.running else 1.0)
        lower, upper = (bound[columns] * is_open for bound in (self._bounds.lower, self._bounds.upper))
        now = self._point.x[columns]
        free, past = upper.copy(), np.zeros(len(columns))
        for room in self._rooms:
            if room.guard.side < 0 and columns[0] <= room.guard.columns[0] <= columns[-1]:
                places = room.guard.columns - columns[0]
                steep = self.steep_per_kwh * hours[places]
                np.minimum.at(free, places, now[places] + room.free)
                np.maximum.at(past, places, np.where(np.isinf(room.price), steep, room.price))
        powers = np.clip(np.column_stack([lower, now, free, upper]), lower[:, None], upper[:, None])
        costs = self.prices[columns, None] * powers + past[:, None] * np.maximum(powers - free[:, None], 0.0)
        if flow.role in (Role.STORAGE, Role.DEMAND, Role.LINK):
            costs += self._reluctance * self._problem.typical_price * hours[:, None] * np.abs(powers - now[:, None])
        return Curves(powers, costs)
