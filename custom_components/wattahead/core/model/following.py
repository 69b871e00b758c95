"""A store whose power is not set by the plan, but follows the home's net load."""

from __future__ import annotations

import numpy as np

from ..arrays import Floats
from .builder import Model
from .choices import AT_LEAST, AT_MOST, Side
from .flow import one_way
from .matrix import Range
from .network import Uplink
from .records import Dispatchability, Stock, StockFeed

Bound = tuple[Range, float, Floats | float]


def follow_net_load(model: Model, stock: Stock, feed: StockFeed, max_kw: Floats) -> None:
    """Make a store's flow follow the net load, by two either-ors in each period.

    power = 0, or the meter does not run the way that the flow pushes it
    the meter does not run against the flow, or the power, the level or a connection is at its limit

    A flow that may rest also meets the second with power = 0. Call it once the limits of all flows are final.
    """
    uplink, power = Uplink.of(model.nodes.values(), stock.node), feed.flow.power
    if not uplink.directions():
        return
    supplies = feed.factor > 0
    lessened, reversed_ = uplink.directions()[:2][:: 1 if supplies else -1]
    full_links: list[Bound] = [(link.power, AT_LEAST, link.power.upper) for link in uplink.links]
    if supplies or not full_links:
        one_way(model, power, reversed_, np.ones(model.timeline.count, dtype=bool))
    else:  # sun that a full connection cannot pass is spare, even while the home imports
        _any_of(model, power, reversed_, [(power, AT_MOST, 0.0), (reversed_, AT_MOST, 0.0), full_links[0]])
    excuses: list[Bound] = [(power, AT_MOST, 0.0)] * (feed.dispatchability is Dispatchability.FOLLOWS_OR_RESTS)
    excuses += [(lessened, AT_MOST, 0.0), (power, AT_LEAST, np.minimum(power.upper, max_kw))]
    if feed.stop is not None:
        excuses.append((stock.level, AT_MOST if supplies else AT_LEAST, feed.stop))
    excuses += full_links[:1] if supplies else [*full_links[1:], *_at_taper(model, stock)]
    _any_of(model, power, lessened, excuses)


def _any_of(model: Model, power: Range, meter: Range, bounds: list[Bound]) -> None:
    """Require one of the bounds in each period in which both the flow and the meter can run."""
    periods = np.flatnonzero((power.upper > 0) & (meter.upper > 0))
    sides = [
        Side(part.index[periods], side, np.broadcast_to(limits, len(part.index))[periods])
        for part, side, limits in bounds
    ]
    model.either_or(sides, periods)


def _at_taper(model: Model, stock: Stock) -> list[Bound]:
    """Give each taper row a slack, row + slack = limit, and return the bounds slack = 0: the power is at its limit."""
    for rows in stock.taper_rows:
        slack = model.columns(rows.key, model.timeline.periods, 0.0, rows.upper + _rise_kw(stock))
        model.define(rows.index, slack.index)
        rows.lower[:] = rows.upper
        stock.headrooms.append((rows, slack))
    return [(slack, AT_MOST, 0.0) for _, slack in stock.headrooms]


def _rise_kw(stock: Stock) -> float:
    """An upper bound on what the taper's kinks can add to one of its lines."""
    knots, heights = stock.taper or (np.zeros(1), np.zeros(1))
    return float(np.abs(np.diff(np.diff(heights) / np.diff(knots))).sum() * knots[-1])
