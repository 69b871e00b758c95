"""The few moves worth trying for one stock in each period, where each leads, and what it costs."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ..arrays import Floats, Ints
from ..model.choices import KEPT_WITHIN, RUNNING_KW
from ..model.records import Dispatchability, Stock, StockFeed
from .curves import Curves
from .highs import Bounds
from .lp import Point
from .residual_costs import ResidualCostCurves
from .restricted_lp import RestrictedLp


class Moves:
    """The moves of one stock's dynamic program.

    Move 0 is to rest. Each other move is one power of one feed, which is cut short where the level needs that.
    """

    def __init__(self, restricted: RestrictedLp, point: Point, bounds: Bounds, stock: Stock, reluctance: float) -> None:
        problem, self._tuning = restricted.problem, restricted.tuning
        self._bounds = bounds
        self.stock, self._point, self._hours = stock, point, problem.timeline.hours
        self._residual = ResidualCostCurves(restricted, point, bounds, stock, reluctance)
        self.weighs_starts = any(feed.flow.dwell and feed.flow.dwell.start_cost for feed in stock.feeds)
        faithfulness = self._tuning.dp_start_faithfulness if self.weighs_starts else self._tuning.dp_faithfulness
        self._faithfulness = faithfulness * problem.typical_price * self._hours
        self._routes = self._residual.routes
        self._node_costs = [self._residual.node_costs(route) for route in self._routes]
        ranges = [self._range_kw(feed) for feed in stock.feeds]
        tables = [self._table(feed, *range_kw) for feed, range_kw in zip(stock.feeds, ranges, strict=True)]
        rest = np.zeros((len(self._hours), 1))
        self.feeds: Ints = np.repeat(np.arange(-1, len(tables)), [1, *(table.xs.shape[1] for table in tables)])

        def by_move(resting: Floats | float, by_feed: list[Floats]) -> Floats:
            return np.column_stack([*by_feed, rest + resting])[:, self.feeds]

        self._powers = np.hstack([rest, *(table.xs for table in tables)])
        self._gains = by_move(0.0, [feed.gain for feed in stock.feeds])
        self._per_gain = np.divide(1, self._gains, out=np.zeros(self._gains.shape), where=self._gains != 0)
        self._least, self._most = (by_move(0.0, [range_kw[end] for range_kw in ranges]) for end in (0, 1))
        follows = np.array([*map(self._follows, stock.feeds), False])[self.feeds]
        # A feed that follows has one power to aim at, but may be cut short of it by its stop or taper.
        self._aim = np.where(follows, self._most, self._least)
        self._losses = by_move(0.0, [stock.running_loss.loss] * len(tables)) if stock.running_loss else None
        # A feed that follows stands by where sign(gain) · level reaches this.
        standbys = [np.sign(f.gain) * f.standby.level if f.standby else rest[:, 0] for f in stock.feeds]
        self._standby = np.where(follows, by_move(0.0, standbys) - KEPT_WITHIN, np.inf)
        self._lay_out_costs(tables)
        self._find_window()
        self._lay_out_limits()

    def _follows(self, feed: StockFeed) -> bool:
        return feed.dispatchability is not Dispatchability.FREE and bool(self._residual.uplink.directions())

    def _range_kw(self, feed: StockFeed) -> tuple[Floats, Floats]:
        """A feed's minimum and maximum power when it is on. The minimum is the greater where it cannot be on."""
        bounds, columns = self._bounds, feed.flow.power.index
        least = (
            bounds.lower[columns] if feed.flow.min_kw is None else np.maximum(bounds.lower[columns], feed.flow.min_kw)
        )
        upper = bounds.upper[columns]
        for rival in feed.flow.rivals:
            upper = upper * (bounds.lower[rival.power.index] <= 0)
        for pool in feed.flow.pools:
            upper = np.minimum(upper, pool.room_kw(feed.flow, bounds.lower, self._point.x))
        if self._follows(feed):
            wanted_kw = feed.factor * (self._residual.uplink.net_load_kw(self._point.x) + self._residual.supplied_kw)
            wanted_kw = np.clip(wanted_kw, 0.0, upper)
            return 0 * least, wanted_kw * (wanted_kw >= feed.standby.wake_kw) if feed.standby else wanted_kw
        least = np.maximum(least, RUNNING_KW) if feed.standby else least
        is_off = (upper <= 0) | (least > upper + 1e-9)
        return np.where(is_off, 1.0, least), np.where(is_off, 0.0, np.maximum(upper, least))

    def _table(self, feed: StockFeed, least: Floats, most: Floats) -> Curves:
        """A feed's powers to try, and their costs: its ends, and the bends in its cost nearest to the relaxation."""
        least, columns = np.minimum(least, most)[:, None], feed.flow.power.index
        now = self._point.x[columns, None]
        node_costs = self._node_costs
        if rivals := tuple(feed.flow.rivals):
            node_costs = [self._residual.node_costs(replace(route, shut=rivals)) for route in self._routes]
        own_bends = self._residual.own_bends_kw(feed.flow)
        bends = np.column_stack([now, *own_bends, *(feed.factor * curves.xs for curves in node_costs)])
        bends = np.sort(np.round(np.clip(bends, least, most[:, None]), 9), axis=1)
        is_new = (np.diff(bends, prepend=least, axis=1) > 1e-6) & (bends < most[:, None] - 1e-6)
        count = min(int(is_new.sum(axis=1).max()), self._tuning.dp_powers - 2)
        nearest = np.argsort(np.where(is_new, np.abs(bends - now), np.inf), axis=1)[:, :count]
        ends = [least, most[:, None]] if (least[:, 0] < most).any() else [least]
        powers = np.sort(np.hstack([*ends, np.take_along_axis(bends, nearest, axis=1)]), axis=1)
        with_rest = np.hstack([0 * least, powers])
        steep = self._residual.steep_per_kwh * self._hours
        own = self._residual.own_costs(columns, with_rest, steep)
        own += (
            steep[:, None] * np.maximum(self._bounds.lower[columns, None] - with_rest, 0.0)
        ) * self._tuning.dp_forbidden_steps
        own += self._faithfulness[:, None] * np.abs(with_rest - now)
        node = self._residual.route_costs(node_costs, feed.factor * powers, feed.flow.may_export).min(axis=0)
        return Curves(powers, node + own[:, 1:] - own[:, :1])

    def _lay_out_costs(self, tables: list[Curves]) -> None:
        """Put every period's and every feed's table on one line, so that one interpolation prices any moves."""
        rest = np.zeros((len(self._hours), 1))
        costs = np.hstack(
            [self._residual.route_costs(self._node_costs, rest, True).min(axis=0), *(table.ys for table in tables)]
        )
        stride = self._powers.max() + 1
        self._shifts = stride * (np.arange(len(rest))[:, None] * (len(tables) + 1) + self.feeds + 1)
        self._line = (self._powers + self._shifts).ravel(), (costs - costs[:, :1]).ravel()

    def _find_window(self) -> None:
        """Set the levels to try at each period's end: near the relaxation's, and able to keep later bounds."""
        stock, bounds = self.stock, self._bounds
        changes = self._gains * np.maximum(self._most, 0.0)
        changes -= 0.0 if self._losses is None else self._losses * (self._most > 0)
        self.floor, self.ceiling = bounds.lower[stock.level.index], bounds.upper[stock.level.index]
        follows = any(map(self._follows, stock.feeds))
        if not stock.spills and not follows:
            self.floor = _reachable(self.floor, stock.retention, stock.drift + changes.max(axis=1))
            self.ceiling = -_reachable(-self.ceiling, stock.retention, -stock.drift - changes.min(axis=1))
        dwells = [feed.flow.dwell for feed in stock.feeds if feed.flow.dwell]
        periods = np.arange(len(self._hours))
        held = max((int((np.maximum(d.on_until, d.off_until) - periods).max()) for d in dwells), default=1)
        self.step = max(float(np.abs(changes).max()), 1e-6)
        steps = (
            self._tuning.dp_window_steps + held - 1
            if len(stock.switch_numbers())
            else self._tuning.dp_smooth_window_steps
        )
        if self.weighs_starts:  # fewer starts lead further from the relaxation
            steps += self._tuning.dp_start_window_steps
        reach, level = np.inf if follows else self.step * steps, self._point.x[stock.level.index]
        self.lowest = np.minimum(np.maximum(self.floor, level - reach), level)
        self.highest = np.maximum(np.minimum(self.ceiling, level + reach), level)

    def _lay_out_limits(self) -> None:
        """Set the cost of leaving the window of levels, and which moves are forbidden."""
        stock, moving = self.stock, self._gains != 0
        kwh_per_unit = np.abs(self._hours[:, None] * self._per_gain)[moving]
        self.steep = self._residual.steep_per_kwh * float(np.median(kwh_per_unit)) if moving.any() else 1.0
        self._under, self._over = (np.full(len(self._hours), self.steep) for _ in range(2))
        self._bottom, self._top = self.floor - 1e-8, self.ceiling + 1e-8
        for lost, sign in stock.spills:
            wall = self._bottom if sign > 0 else self._top
            wall[np.abs(wall - stock.edges[sign < 0]) < 1e-7] = -sign * np.inf
            rates, at_edge = (self._under, self.lowest) if sign > 0 else (self._over, self.highest)
            spills = at_edge[lost.periods] == stock.edges[sign < 0]
            rates[np.asarray(lost.periods)[spills]] = self._residual.prices[lost.index[spills]]
        self._forbidden = (
            self._tuning.dp_forbidden_steps * self.step * max(self.steep, self._under.max(), self._over.max())
        )
        # One that must follow has no rest, and no other feed's moves, while the net load calls for it.
        self._barred = np.zeros(self._powers.shape, dtype=bool)
        for number, feed in enumerate(stock.feeds):
            if self._follows(feed) and feed.dispatchability is Dispatchability.FOLLOWS:
                self._barred |= (self._most[:, self.feeds == number][:, :1] > 1e-9) & (self.feeds != number)
        self._stops = np.array([*(np.nan if feed.stop is None else feed.stop for feed in stock.feeds), np.nan])[
            self.feeds
        ]

    def level_costs(self, levels: Floats) -> Floats:
        return self._residual.own_costs(self.stock.level.index, levels, np.full(len(levels), self.steep))

    def follow(self, periods: slice | int, levels: Floats | float) -> tuple[Floats, Floats, Floats]:
        """Each move's power, the level after it, and its cost. The last axes are those of periods and moves."""
        stock, at = self.stock, (periods, None)
        gains, per_gain, least = self._gains[periods], self._per_gain[periods], self._least[periods]
        lowest, highest = self.lowest[at], self.highest[at]
        idle = resting = stock.retention[at] * levels + stock.drift[at]
        if self._losses is not None:
            idle = resting - self._losses[periods]
        powers = self._powers[periods]
        wanted = idle + gains * powers
        powers = powers + (np.minimum(np.maximum(wanted, lowest), highest) - wanted) * per_gain
        powers = np.fmin(np.maximum(powers, self._aim[periods]), np.maximum((self._stops - idle) * per_gain, 0.0))
        powers = np.minimum(powers, self._most[periods])
        if stock.taper is not None:
            powers = np.where(self.feeds == 0, tapered(stock.taper, idle, gains, powers), powers)
        after = idle + gains * powers
        if self._losses is not None:
            powers = powers * (np.sign(gains) * resting < self._standby[periods])
            after = np.where(powers > 0, after, resting)
        is_forbidden = (
            self._barred[periods] | (powers < least - 1e-9) | (after < self._bottom[at]) | (after > self._top[at])
        )
        costs = np.interp(np.maximum(powers, least) + self._shifts[periods], *self._line)
        costs += np.maximum((lowest - after) * self._under[at], 0.0) + np.maximum(
            (after - highest) * self._over[at], 0.0
        )
        return powers, after, costs + is_forbidden * self._forbidden

    def guide(self, moves: Ints, powers_kw: Floats, levels: Floats) -> Floats:
        """The columns' values along a path of moves; NaN for those of which it says nothing."""
        stock, feeds = self.stock, self.feeds[moves]
        follows = np.array([*map(self._follows, stock.feeds), False])
        # A path that follows counts on the rest of the site staying as it is, so the meter's values are known.
        is_known = (follows[feeds] | (powers_kw <= 0)) & follows.any()
        return self._residual.guide(self._node_costs, feeds, powers_kw, levels, is_known)


def _reachable(floor: Floats, retention: Floats, max_rise: Floats) -> Floats:
    """The floor, raised to the least levels from which every later floor can still be reached."""
    floors, rises, kept = floor.tolist(), max_rise.tolist(), retention.tolist()
    for period in range(len(floors) - 1, 0, -1):
        if kept[period] > 1e-9:
            floors[period - 1] = max(floors[period - 1], (floors[period] - rises[period]) / kept[period])
    return np.array(floors)


def tapered(taper: tuple[Floats, Floats], idle: Floats, gains: Floats, wanted_kw: Floats) -> Floats:
    """The powers cut to a charge curve, at the level that they lead to. An odd number of rounds errs low."""
    powers_kw = wanted_kw
    for _ in range(3):
        powers_kw = np.minimum(wanted_kw, np.interp(idle + gains * powers_kw, *taper))
    return powers_kw
