"""The cheapest path of a store whose switches have a cost, by dynamic programming over its level and its mode.

A forced mode has a state for each rung of a ladder of powers. Stepping up is a switch, and so is stepping down from a
setpoint. The linear program then sets the powers exactly, so the ladder can be coarse.
"""

from __future__ import annotations

from itertools import pairwise

import numpy as np

from ..arrays import Floats, Ints, Mask
from ..model.choices import KEPT_WITHIN, ON_KW
from ..model.switches import FlowRule, ModeChoice
from .curves import Curves
from .highs import Bounds
from .lp import Point
from .moves import tapered
from .residual_costs import ResidualCostCurves
from .restricted_lp import RestrictedLp


class _States:
    """The states of the program, each a mode at one power, and what each does in each period."""

    def __init__(self, restricted: RestrictedLp, point: Point, bounds: Bounds, choice: ModeChoice) -> None:
        self.choice, self.stock, self._x, self._bounds = choice, choice.stock, point.x, bounds
        self.tuning, self._hours = restricted.tuning, restricted.problem.timeline.hours
        # Following the meter means something only if the rest of the site stays as it is.
        self.residual = ResidualCostCurves(restricted, point, bounds, self.stock, self.tuning.high_reluctance)
        self.node_costs = [self.residual.node_costs(route) for route in self.residual.routes]
        self.has_setpoint = choice.initial.setpoint_kw is not None
        self.rungs = self.tuning.setpoint_rungs if self.has_setpoint else self.tuning.mode_rungs
        rungs = [self.rungs if is_forced else (1.0,) for is_forced in choice.is_forced]
        self.modes: Ints = np.repeat(np.arange(len(rungs)), list(map(len, rungs)))
        self._rules, self._shares = choice.rules[self.modes], np.concatenate(rungs)
        self._tops_kw = [self._top_kw(number) for number in range(len(self.stock.feeds))]
        self.step_down = choice.cost * (1.0 if self.has_setpoint else self.tuning.mode_step_down)
        self.first_costs = choice.cost * ~self._in_force()
        self.first_forced = int(np.count_nonzero(~choice.is_forced))  # the forced modes come last
        count = len(self._hours)
        self.inflows = np.zeros((count, len(self.modes)))  # before the level's stops cut them short
        self.extra_costs = self.tuning.mode_preference * choice.cost * np.outer(self._hours, self.modes)
        self.extra_costs += choice.stay_costs[self.modes].T
        # For each feed, the states that it rules out unless the level has reached its stop.
        self.needs_room = np.zeros((len(self.stock.feeds), count, len(self.modes)), dtype=bool)
        tables = [self._add_feed(number) for number in range(len(self.stock.feeds))]
        order = np.argsort(changes := np.hstack([table.xs for table in tables]), axis=1)
        costs = np.hstack([table.ys for table in tables])
        self.costs = Curves(np.take_along_axis(changes, order, axis=1), np.take_along_axis(costs, order, axis=1))
        self.uncut_costs = self.costs.at(self.inflows) + self.extra_costs
        self.loss = self.stock.running_loss.loss if self.stock.running_loss else np.zeros(count)
        self.inflows -= self.loss[:, None] * (self.inflows != 0)
        self._strides = self.inflows.max(axis=1)[:, None, None], self.inflows.min(axis=1)[:, None, None]

    def _top_kw(self, number: int) -> float:
        """The top of a feed's ladder: the most that it can do, and that the meter ever lets through."""
        feed, uplink = self.stock.feeds[number], self.residual.uplink
        top_kw = np.minimum(self.choice.max_kw[number], feed.flow.max_kw)
        if uplink.directions() and not uplink.links:
            lack_kw, limit_kw = self._net_load_kw() - self._curtailed_kw() * (feed.factor < 0), self._bounds.upper
            room_kw = limit_kw[uplink.directions()[number].index] + feed.factor * lack_kw
            top_kw = np.minimum(top_kw, room_kw) if room_kw.max() > ON_KW else top_kw
        return float(top_kw.max())

    def _in_force(self) -> Mask:
        """The states in which the plan can start without a switch. The nearest rung moves to the setpoint in force."""
        mode, setpoint_kw = self.choice.initial.mode, self.choice.initial.setpoint_kw
        is_free = (self.modes == mode) | (mode is None)
        if mode is None or setpoint_kw is None or mode < 0 or not self.choice.is_forced[mode]:
            return np.asarray(is_free)
        share = setpoint_kw / max(self._tops_kw[int(np.argmax(self.choice.rules[mode] == FlowRule.FORCED))], ON_KW)
        nearest = np.where(is_free & ((self._shares > 0) == (share > 0)), np.abs(self._shares - share), np.inf).argmin()
        self._shares[nearest] = min(share, 1.0)
        return np.asarray(np.arange(len(is_free)) == nearest)

    def _add_feed(self, number: int) -> Curves:
        """Set one feed's inflow in each state. Gives the cost of each change of level that it can make."""
        feed, rule, bounds = self.stock.feeds[number], self._rules[:, number], self._bounds
        columns, full_kw = feed.flow.power.index, self.choice.max_kw[number]
        max_kw = bounds.upper[columns]
        for rival in feed.flow.rivals:
            max_kw = max_kw * (self._x[rival.power.index] <= ON_KW)
        wanted_kw = self._wanted_kw(number)
        top_kw = self._tops_kw[number]
        asked_kw = np.where(rule == FlowRule.FORCED, top_kw * self._shares, 0.0)
        asked_kw = asked_kw + np.outer(np.minimum(wanted_kw, full_kw), rule == FlowRule.FOLLOWS)
        powers_kw = np.minimum(asked_kw, max_kw[:, None])
        min_kw = (
            bounds.lower[columns] if feed.flow.min_kw is None else np.maximum(bounds.lower[columns], feed.flow.min_kw)
        )
        # A limit that a whole store would pass within the period is none.
        is_cut = (powers_kw < asked_kw - ON_KW) & (powers_kw * np.abs(feed.gain)[:, None] < np.ptp(self.stock.edges))
        self.needs_room[number] = is_cut | ((powers_kw > ON_KW) & (powers_kw < min_kw[:, None] - ON_KW))
        self.needs_room[number] |= np.outer(self._cannot_follow(number, wanted_kw), rule == FlowRule.FOLLOWS)
        if feed.standby:
            powers_kw *= powers_kw > feed.standby.wake_kw[:, None] + 1e-7
        self.inflows += feed.gain[:, None] * powers_kw

        bends_kw = [feed.factor * (self._net_load_kw() if self.residual.uplink.directions() else 0 * max_kw), wanted_kw]
        bends_kw += self.residual.own_bends_kw(feed.flow)
        rungs_kw = np.tile(top_kw * np.union1d(self.rungs, self._shares), (len(columns), 1))
        knots_kw = np.sort(np.clip(np.column_stack([rungs_kw, *bends_kw]), 0.0, max_kw[:, None]), axis=1)
        steep = self.residual.steep_per_kwh * self._hours
        may_export = feed.flow.may_export | (knots_kw <= 0)
        costs = self.residual.route_costs(self.node_costs, feed.factor * knots_kw, may_export).min(axis=0)
        costs += self.residual.own_costs(columns, knots_kw, steep)
        costs += steep[:, None] * np.maximum(bounds.lower[columns, None] - knots_kw, 0.0)
        return Curves(feed.gain[:, None] * knots_kw, costs - costs[:, :1])

    def _net_load_kw(self) -> Floats:
        return self.residual.uplink.net_load_kw(self._x) + self.residual.supplied_kw

    def _curtailed_kw(self) -> Floats:
        return sum((self._x[flow.power.index] for flow in self.choice.spare), np.zeros(len(self._hours)))

    def _curtails_to_import(self) -> Mask:
        imports = self.residual.uplink.metered.imports
        return (self._curtailed_kw() > ON_KW) & (self._x[imports.index] > ON_KW if imports else False)

    def guide(self, feeds: Ints, powers_kw: Floats, levels: Floats, is_known: Mask) -> Floats:
        """The columns' values along a path. Spare sun stands as both exported and curtailed, to rule out neither."""
        is_free = ~self._curtails_to_import()
        freed_kw = self._curtailed_kw() * is_free
        guide = self.residual.guide(self.node_costs, feeds, powers_kw, levels, is_known, freed_kw)
        if self.residual.uplink.directions():
            supplied_kw = sum(feed.factor * guide[feed.flow.power.index] for feed in self.stock.feeds) + freed_kw
            spare_kw = np.where(is_free & is_known, np.maximum(supplied_kw - self._net_load_kw(), 0.0), np.nan)
            for flow in self.choice.spare:
                guide[flow.power.index] = spare_kw
        return guide

    def _wanted_kw(self, number: int) -> Floats:
        """The power at which a feed would bring the meter to 0, with the curtailed sun let in."""
        factor = self.stock.feeds[number].factor
        if not self.residual.uplink.directions():
            return np.zeros(len(self._hours))
        freed_kw = self._curtailed_kw() * (~self._curtails_to_import() | (factor < 0))
        return np.maximum(factor * (self._net_load_kw() - freed_kw), 0.0)

    def _cannot_follow(self, number: int, wanted_kw: Floats) -> Mask:
        """The periods in which a feed would not get what it wants by following the meter."""
        is_full = wanted_kw >= self.choice.max_kw[number] - ON_KW
        cannot = np.zeros(len(wanted_kw), dtype=bool)
        if self.stock.feeds[number].factor < 0:
            cannot |= self._curtails_to_import()  # which following would undo
        for other in dict.fromkeys(each for clause in self.choice.clauses for each in clause.when):
            if other is not self.choice and (modes := other.modes_in(self._x)) is not None:
                feed, their_kw = other.stock.feeds[number], other.powers_kw(self._x)[number]
                stop = np.where(their_kw <= ON_KW, feed.standby.level, feed.stop or 0.0) if feed.standby else feed.stop
                is_stopped = (
                    feed.factor * (self._x[other.stock.level.index] - (0.0 if stop is None else stop)) <= KEPT_WITHIN
                )
                is_utmost, is_off = is_stopped | (their_kw >= other.max_kw[number] - ON_KW), their_kw <= ON_KW
                is_clear = (is_utmost & (is_off | is_full)) | (is_off & (wanted_kw <= ON_KW))
                cannot |= other.following(number)[modes] & ~is_clear
        return cannot

    def reach(self, periods: slice, levels: Floats) -> tuple[Floats, Floats, Floats]:
        """By period and level: where it goes with no inflow, and the lowest and highest that feeds can bring it to."""
        stock, (charge, discharge) = self.stock, self.stock.feeds
        idle = stock.retention[periods, None] * levels + stock.drift[periods, None]
        top = np.maximum(idle, stock.edges[1] if charge.stop is None else charge.stop)
        if stock.taper is not None:
            gain, max_kw = charge.gain[periods, None], self.choice.max_kw[0, periods, None]
            running = idle - self.loss[periods, None]
            top = np.clip(running + gain * tapered(stock.taper, running, gain, max_kw), idle, top)
        bottom = np.minimum(idle, stock.edges[0] if discharge.stop is None else discharge.stop)
        for feed, stop in ((charge, top), (discharge, bottom)):
            if feed.standby:
                np.copyto(stop, idle, where=feed.factor * (idle - feed.standby.level[periods, None]) <= KEPT_WITHIN)
        return idle, bottom, top

    def act(self, periods: slice, levels: Floats, forbidden: float) -> tuple[Floats, Floats]:
        """By period, state and level: the level after the period, and its cost."""
        idle, bottom, top = (each[:, None] for each in self.reach(periods, levels))
        after = idle + self.inflows[periods, :, None]
        costs = np.repeat(self.uncut_costs[periods, :, None], len(levels), axis=2)
        curves, extra = Curves(self.costs.xs[periods], self.costs.ys[periods]), self.extra_costs[periods, :, None]
        for stop, stride, is_past in zip((top, bottom), self._strides, (np.greater, np.less), strict=True):
            # Only the levels near a stop are cut short.
            if len(near := np.flatnonzero(is_past(idle + stride[periods], stop).any(axis=0))):
                part = np.s_[..., near[0] : near[-1] + 1]
                is_cut = is_past(after[part], stop[part])
                np.copyto(after[part], stop[part], where=is_cut)
                change = (stop - idle)[part][:, 0]
                fed = change + self.loss[periods, None] * (change != 0)
                np.copyto(costs[part], curves.at(fed)[:, None] + extra, where=is_cut)
        for needs_room, stop in zip(self.needs_room[:, periods], (top, bottom), strict=True):
            if needs_room.any():
                costs += needs_room[..., None] * (forbidden * (np.abs(stop - idle) > KEPT_WITHIN))
        for rule, stop in zip(self._rules.T, (top, bottom), strict=True) if self.has_setpoint else ():
            # A power that a stop has brought to nothing has fallen.
            costs[:, (rule == FlowRule.FORCED) & (self._shares > 0)] += forbidden * (np.abs(stop - idle) <= KEPT_WITHIN)
        return after, costs

    def step(self, period: int, state: int, level: float) -> float | None:
        """`act`'s level for one state, worked out quickly; None if it depends on the charge curve."""
        stock, inflow = self.stock, self.inflows.item(period, state)
        idle, feed = stock.retention.item(period) * level + stock.drift.item(period), stock.feeds[inflow < 0]
        if feed.standby and feed.factor * (idle - feed.standby.level.item(period)) <= KEPT_WITHIN:
            return idle
        stop = feed.stop
        if inflow < 0:
            return max(idle + inflow, min(idle, stock.edges[0] if stop is None else stop))
        top = max(idle, stock.edges[1] if stop is None else stop)
        return None if inflow and stock.taper is not None else min(idle + inflow, top)

    def level_costs(self, levels: Floats) -> Floats:
        """The cost of each of some levels at each period's end."""
        stock, count = self.stock, len(self._hours)
        rows = np.broadcast_to(levels, (count, len(levels)))
        steep = self.residual.steep_per_kwh * float(np.median(self._hours / np.abs(stock.feeds[0].gain)))
        floor, ceiling = (bound[stock.level.index, None] for bound in (self._bounds.lower, self._bounds.upper))
        outside = np.maximum(floor - rows, 0.0) + np.maximum(rows - ceiling, 0.0)
        return np.asarray(self.residual.own_costs(stock.level.index, rows, np.full(count, steep)) + steep * outside)


def cheapest_modes(restricted: RestrictedLp, point: Point, bounds: Bounds, choice: ModeChoice) -> Floats:
    """The values of a store's columns along its cheapest path, its modes among them; NaN for all other columns."""
    states, stock, tuning = _States(restricted, point, bounds, choice), choice.stock, restricted.tuning
    level = stock.level.index
    low, high = min(bounds.lower[level].min(), stock.initial), max(bounds.upper[level].max(), stock.initial)
    steps = (high - low) / max(float(np.abs(states.inflows).max()), 1e-9)
    count = int(np.clip(tuning.mode_levels_per_step * steps, *tuning.mode_levels))
    count = max(min(count, tuning.mode_max_cells // len(level)), 2)
    grid = np.linspace(low, max(high, low + 1e-6), count)
    path, levels = _walk_forward(states, grid, *_work_back(restricted, states, grid))
    change = levels - (stock.retention * np.append(stock.initial, np.clip(levels, *stock.edges)[:-1]) + stock.drift)
    feeds = np.where(change > 1e-9, 0, np.where(change < -1e-9, 1, -1))
    powers_kw = np.abs((change + states.loss) / np.where(feeds == 0, stock.feeds[0].gain, stock.feeds[1].gain)) * (
        feeds >= 0
    )
    modes = states.modes[path]
    guide = states.guide(feeds, powers_kw, levels, ~choice.is_forced[modes])
    for other in restricted.problem.mode_choices:
        if other is not choice:
            parts = (other.chosen, other.stock.level, *(feed.flow.power for feed in other.stock.feeds))
            for part in parts if other.modes_in(point.x) is not None else parts[:1]:
                guide[part.index] = point.x[part.index]
    guide[choice.chosen.index] = 1 + modes
    return guide


def _work_back(restricted: RestrictedLp, states: _States, grid: Floats) -> tuple[Floats, Mask]:
    """By period, state and level: the cost from the period's end on, and whether to keep that state as it begins."""
    level_costs, cost, tuning = states.level_costs(grid), states.choice.cost, states.tuning
    values = np.empty((len(level_costs), len(states.modes), len(grid)))
    values[-1], keeps = level_costs[-1], np.zeros(values.shape, dtype=bool)
    rises = np.zeros(values[0].size)
    chunk = max(tuning.mode_chunk_cells // rises.size, 1)
    for stop in range(len(values), 1, -chunk):
        restricted.lp.budget.seconds_left()
        first = max(stop - chunk, 1)
        # Two switches get round any state, and a higher cost would blur into the levels beside it.
        after, costs = states.act(slice(first, stop), grid, 3 * cost)
        cells, shares = _places(after, grid)
        for period in range(stop - 1, first - 1, -1):
            later, acting, best = values[period].ravel(), costs[period - first], values[period - 1]
            np.subtract(later[1:], later[:-1], out=rises[:-1])
            acting += later.take(cells[period - first], mode="wrap")
            acting += rises.take(cells[period - first], mode="wrap") * shares[period - first]
            np.minimum(acting, acting.min(axis=0) + cost, out=best)
            ladders = best[states.first_forced :].reshape(-1, len(states.rungs), len(grid)).swapaxes(0, 1)
            for lower, upper in () if states.has_setpoint else pairwise(ladders[::-1]):
                np.minimum(upper, lower + states.step_down, out=upper)
            np.equal(acting, best, out=keeps[period])
            best += level_costs[period - 1]
    return values, keeps


def _places(levels: Floats, grid: Floats) -> tuple[Ints, Floats]:
    """For levels by state, the cell below each in a period's flattened values, and its share of the way to the next."""
    places = (levels - grid[0]) * ((len(grid) - 1) / (grid[-1] - grid[0]))
    cells = places.clip(0.0, len(grid) - 1 - 1e-9, out=places).astype(np.intp)
    places -= cells
    cells += len(grid) * np.arange(levels.shape[-2])[:, None]
    return cells, places


def _walk_forward(states: _States, grid: Floats, values: Floats, keeps: Mask) -> tuple[Ints, Floats]:
    """The best state in each period from the exact level, and the level that it leads to."""
    choice, stock, numbers = states.choice, states.stock, np.arange(len(states.modes))
    is_same = states.modes[:, None] == states.modes
    rungs_down = numbers - numbers[:, None]
    entering = np.where(
        is_same & (rungs_down >= 0), np.minimum(states.step_down * rungs_down, choice.cost), choice.cost
    )
    forbidden, is_free = states.tuning.dp_forbidden_steps * choice.cost, ~np.asarray(states.needs_room.any(axis=0))
    low, width, level, path, levels = float(grid[0]), float(grid[1] - grid[0]), stock.initial, list[int](), []
    for period, later in enumerate(values):
        below, after = max(int((level - low) / width), 0), None
        # Most periods keep the state from both neighbouring levels, and need no weighing.
        if path and is_free[period, state := path[-1]] and all(keeps[period, state, below : below + 2].tolist()):
            after = states.step(period, state, level)
        if after is None:
            afters, costs = (each[0] for each in states.act(slice(period, period + 1), np.array([level]), forbidden))
            cells, shares = _places(afters, grid)
            costs += later.take(cells) * (1 - shares) + later.take(cells + 1) * shares
            state = int((costs[:, 0] + (entering[path[-1]] if path else states.first_costs)).argmin())
            after = float(afters[state, 0])
        path.append(state)
        levels.append(after)
        level = min(max(after, stock.edges[0]), stock.edges[1])
    return np.array(path), np.array(levels)
