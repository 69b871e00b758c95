"""The stock block: a level that flows fill and drain. A battery, a tank, a room and a day's energy are all one."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from ..arrays import Floats
from ..schema.levels import Levels
from .builder import Model
from .choices import AT_LEAST, AT_MOST, Side, closed
from .flow import one_way
from .matrix import Key, Objective
from .records import Stock, StockFeed
from .requirement import Breach, Requirement, Term, require


@dataclass(frozen=True)
class Physics:
    """How a level moves: level[t+1] = retention · level[t] + drift + inflow, stopping at the edges."""

    initial: float
    retention: Floats
    drift: Floats
    edges: tuple[float, float] = (-np.inf, np.inf)

    def idle(self, period: int, level: float) -> float:
        """Where the level would go with no inflow and no edges."""
        return float(self.retention[period] * level + self.drift[period])

    def run(self, inflow: Floats) -> tuple[Floats, Floats]:
        """The level at every boundary, and for each period how far it would have passed an edge."""
        (lowest, highest), level = self.edges, self.initial
        levels, gained = [level], self.drift + inflow
        if (self.retention == 1).all():
            path = np.cumsum(np.append(level, gained))
            if lowest - 1e-9 <= path.min() and path.max() <= highest + 1e-9:
                return path.clip(lowest, highest), np.zeros(len(gained))
        for retention, gain in zip(self.retention.tolist(), gained.tolist(), strict=True):
            level = retention * level + gain
            level = lowest if level < lowest else highest if level > highest else level
            levels.append(level)
        path = np.array(levels)
        return path, self.retention * path[:-1] + gained - path[1:]


def inflow_retention(log_retention: Floats) -> Floats:
    """The share of a steady inflow that is left after a period whose retention is a: (a − 1)/ln a."""
    return np.asarray(
        np.divide(np.expm1(log_retention), log_retention, out=np.ones(len(log_retention)), where=log_retention < 0)
    )


def leaky_physics(
    initial: float,
    log_retention: Floats,
    hours: Floats,
    free_kw: Floats,
    kwh_per_unit: float = 1.0,
    edges: tuple[float, float] = (-np.inf, np.inf),
) -> tuple[Physics, Floats]:
    """The physics of a level that decays exponentially, and its change in each period for a steady kW.

    gain = inflow_retention · Δ / kwh_per_unit,   drift = gain · free_kw

    `free_kw` is the power that flows in whatever the plan; it is negative where it flows out.
    """
    gain = inflow_retention(log_retention) * hours / kwh_per_unit
    return Physics(initial, np.exp(log_retention), gain * free_kw, edges), gain


def add_stock(
    model: Model, key: Key, node: str, physics: Physics, feeds: list[StockFeed], others: Sequence[StockFeed] = ()
) -> Stock:
    """Add a stock: level[t+1] = retention[t] · level[t] + drift[t] + Σ gain[t] · power[t], between its edges.

    Its `feeds` take turns, and the `others` may run beside them.
    """
    periods = model.timeline.periods
    level = model.columns(key, periods, *physics.edges)
    constant = physics.drift.copy()
    constant[0] += physics.retention[0] * physics.initial
    rows = model.rows(key, periods, constant, constant)
    model.define(rows.index, level.index)
    model.add_coefficients(rows.index[1:], level.index[:-1], -physics.retention[1:])
    for feed in (*feeds, *others):
        model.add_coefficients(rows.index, feed.flow.power.index, -feed.gain)
    stock = Stock(
        model.node(node), level, physics.initial, physics.retention, physics.drift, feeds, rows, physics.edges
    )
    stock.others += others
    model.stocks.append(stock)
    return stock


def hold_levels(
    model: Model, stock: Stock, name: str, levels: Levels, side: float, kwh: float = 1.0, breach: Breach | None = None
) -> None:
    """Require side · ((1 − share) · level[t] + share · level[t+1] − value) ≥ 0 at each of the levels' instants.

    `kwh` is the energy in one unit of the level.
    """
    if not len(levels):
        return
    before = np.where(levels.periods > 0, 1 - levels.shares, 0.0)
    limits = levels.values - (1 - levels.shares - before) * stock.initial
    terms = [Term(stock.level, levels.periods, levels.shares), Term(stock.level, levels.periods - 1, before)]
    key = (stock.level.key[0], name)
    require(model, Requirement(key, terms, side, limits, Objective.NEEDS, kwh * levels.weights, breach))


def keep_band(model: Model, stock: Stock, feed: StockFeed, side: float) -> None:
    """Keep a stock within one end of its band: power[t] = 0, or side · (level[t+1] − stop) ≥ 0.

    A level that begins past the feed's stop goes no further past it.
    """
    stop, edge = feed.stop, stock.edges[side == AT_MOST]
    if stop is None or stop == edge:
        return
    outermost = min(stop, stock.initial) if side == AT_LEAST else max(stop, stock.initial)
    bound = stock.level.lower if side == AT_LEAST else stock.level.upper
    drifts_out = (side * ((stock.retention - 1) * outermost + stock.drift) < 0).any()
    if drifts_out:
        hold_levels(model, stock, f"band {side:+g}", Levels.throughout(outermost, model.timeline), side)
    else:
        bound[:] = side * np.maximum(side * bound, side * outermost)
    periods = np.flatnonzero((side * (stop - bound) > 0) & (feed.flow.power.upper > 0))
    model.either_or([closed(feed.flow.power.index[periods]), Side(stock.level.index[periods], side, stop)], periods)


def spill_at_edges(model: Model, stock: Stock, weights: tuple[float, float]) -> None:
    """Let drift be lost at an edge, and only there, as a missed need.

    0 ≤ lost[t] ≤ |drift[t]| joins the stock's equation, with lost[t] = 0 or level[t+1] = edge.
    """
    for sign, edge, weight in zip((1.0, -1.0), stock.edges, weights, strict=True):
        periods = np.flatnonzero(sign * stock.drift < 0)
        if not len(periods):
            continue
        lost = model.columns((stock.level.key[0], f"spill {sign:+g}"), periods, 0.0, np.abs(stock.drift[periods]))
        model.add_coefficients(stock.dynamics.index[periods], lost.index, -sign)
        # Slightly dearer early on, so that the relaxation too waits until the edge is reached.
        model.add_cost(Objective.NEEDS, lost.index, weight * (1 + 1e-3 * model.timeline.share_left[periods]))
        model.either_or([closed(lost.index), Side(stock.level.index[periods], -sign, edge)], periods)
        stock.spills.append((lost, sign))


def taper(model: Model, stock: Stock, levels: Floats, limits_kw: Floats) -> None:
    """Add a charge curve: the first feed's power[t] ≤ f(level[t+1]), with f falling in straight lines between points.

    power[t] ≤ intercept[k] + slope[k] · level[t+1] + Σ rise[j] · above[j, t]
    level[t+1] = knot[j] + above[j, t] − below[j, t],   above[j, t] = 0 or below[j, t] = 0

    The lines k make a concave function. Each knot j at which the fall eases adds a rise to it.
    """
    whose, power = stock.level.key[0], stock.feeds[0].flow.power
    knots = np.unique(np.concatenate([stock.edges, levels]))
    heights = np.interp(knots, levels, limits_kw)
    stock.taper = (knots, heights)
    np.minimum(power.upper, heights[0], out=power.upper)
    periods = model.timeline.periods
    slopes = np.diff(heights) / np.diff(knots)
    rises = []
    for knot, (before, after) in zip(knots[1:-1].tolist(), pairwise(slopes.tolist()), strict=True):
        if after > before + 1e-9:
            above = model.columns((whose, f"above {knot}"), periods, 0.0, knots[-1] - knot)
            below = model.columns((whose, f"below {knot}"), periods, 0.0, knot - knots[0])
            rows = model.rows((whose, f"kink {knot}"), periods, knot, knot).index
            for columns, value in ((stock.level, 1.0), (above, -1.0), (below, 1.0)):
                model.add_coefficients(rows, columns.index, value)
            one_way(model, above, below, np.ones(len(periods), dtype=bool))
            stock.kinks.append((knot, above, below))
            rises.append((knot, after - before, above))
    concave = heights - sum(rise * np.maximum(knots - knot, 0.0) for knot, rise, _ in rises)
    last_slope = 0.0
    for knot, height, slope in zip(knots, concave, np.diff(concave) / np.diff(knots), strict=False):
        if slope < last_slope - 1e-9:
            stock.taper_rows.append(model.rows((whose, f"taper {knot}"), periods, -np.inf, height - slope * knot))
            rows = stock.taper_rows[-1].index
            model.add_coefficients(rows, power.index, 1.0)
            model.add_coefficients(rows, stock.level.index, -slope)
            for _, rise, above in rises:
                model.add_coefficients(rows, above.index, -rise)
        last_slope = slope
