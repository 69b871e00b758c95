"""A store whose power is not set by the plan, but follows the home's net load."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from ..arrays import Floats
from .builder import Model
from .choices import AT_LEAST, AT_MOST, Side
from .flow import one_way
from .matrix import Range
from .network import Uplink
from .records import Dispatchability, Flow, Stock, StockFeed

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
    lessened, reversed_ = _directions(uplink, feed)
    if len(bounds := never_past_zero(uplink, feed)) == 2:
        one_way(model, power, reversed_, np.ones(model.timeline.count, dtype=bool))
    else:
        _any_of(model, power, reversed_, bounds)
    can_rest = feed.dispatchability is Dispatchability.FOLLOWS_OR_RESTS
    utmost = at_its_utmost(model, stock, feed, np.minimum(power.upper, max_kw))
    served, *full_link = meter_is_served(uplink, feed)
    if can_rest:
        _any_of(model, power, lessened, [(power, AT_MOST, 0.0), served, *utmost, *full_link])
    for bounds in () if can_rest else or_standing_by(stock, feed, [served, *utmost, *full_link], lessened):
        _any_of(model, power, lessened, bounds)
    if feed.standby:
        _any_of(model, power, power, wakes(feed))
    followers = model.shared((uplink.metered.name, "followers"), list[tuple[Stock, StockFeed, list[Bound]]])
    for _, other, their_utmost in (each for each in followers if each[0] is not stock):
        _take_turns(model, (feed, utmost), (other, their_utmost))
    followers.append((stock, feed, utmost))


def never_past_zero(uplink: Uplink, feed: StockFeed) -> list[Bound]:
    """The bounds of which one keeps a following flow from pushing the meter past 0."""
    bounds: list[Bound] = [(feed.flow.power, AT_MOST, 0.0), (_directions(uplink, feed)[1], AT_MOST, 0.0)]
    # Sun that a full connection cannot pass is spare, even while the home imports.
    return bounds + _full(uplink.links[:1] if feed.factor < 0 else ())


def meter_is_served(uplink: Uplink, feed: StockFeed) -> list[Bound]:
    """The bounds of which one shows that more of a following flow would bring the meter no nearer to 0."""
    links = uplink.links[:1] if feed.factor > 0 else uplink.links[1:]
    served: Bound = (_directions(uplink, feed)[0], AT_MOST, 0.0)
    if feed.factor < 0 and links and not links[0].power.upper.any():
        return [served, (uplink.links[0].power, AT_MOST, 0.0)]  # nothing can come back, but less can go out
    return [served, *_full(links)]


def at_its_utmost(model: Model, stock: Stock, feed: StockFeed, max_kw: Floats) -> list[Bound]:
    """The bounds of which one shows that a flow does all that it can: its limit, its stop or its charge curve."""
    bounds: list[Bound] = [(feed.flow.power, AT_LEAST, max_kw)]
    if feed.stop is not None:
        bounds.append((stock.level, AT_MOST if feed.factor > 0 else AT_LEAST, feed.stop))
    return bounds + (_at_taper(model, stock) if feed.factor < 0 else [])


def standing_by(stock: Stock, feed: StockFeed, bounds: list[Bound], left: Range | None = None) -> list[Bound]:
    """The bounds as they are for a flow that is off: it may be short of its stop, or leave `left` a little above 0."""
    if feed.standby is None:
        return bounds
    eased = {stock.level: feed.standby.level, left: feed.standby.wake_kw}
    return [(part, side, eased.get(part, limits)) for part, side, limits in bounds]


def or_standing_by(stock: Stock, feed: StockFeed, bounds: list[Bound], left: Range | None = None) -> list[list[Bound]]:
    """The either-ors by which one of the bounds holds, or else the flow is off and stands by."""
    if feed.standby is None:
        return [bounds]
    return [standing_by(stock, feed, bounds, left), [(feed.flow.power, AT_MOST, 0.0), *bounds]]


def wakes(feed: StockFeed) -> list[Bound]:
    """The bounds of which one keeps a following flow from running at less than it starts for."""
    assert feed.standby is not None
    return [(feed.flow.power, AT_MOST, 0.0), (feed.flow.power, AT_LEAST, feed.standby.wake_kw)]


def _directions(uplink: Uplink, feed: StockFeed) -> list[Range]:
    """The meter's flow that the feed lessens, and the one that it adds to."""
    return uplink.directions()[:2][:: 1 if feed.factor > 0 else -1]


def _full(links: Sequence[Flow]) -> list[Bound]:
    return [(link.power, AT_LEAST, link.power.upper) for link in links]


def _take_turns(model: Model, *followers: tuple[StockFeed, list[Bound]]) -> None:
    """Keep two stores that follow one meter from sharing a load, for they cannot agree on shares.

    One is off, or both do all that they can. Where neither can rest, nothing could keep them to that.
    """
    (one, _), (other, _) = followers
    both: list[Bound] = [(one.flow.power, AT_MOST, 0.0), (other.flow.power, AT_MOST, 0.0)]
    if one.factor * other.factor < 0:
        _any_of(model, one.flow.power, other.flow.power, both)
    elif Dispatchability.FOLLOWS_OR_RESTS in (one.dispatchability, other.dispatchability):
        for _, utmost in followers:
            _any_of(model, one.flow.power, other.flow.power, both + utmost)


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
    for rows in stock.taper_rows[len(stock.headrooms) :]:
        slack = model.columns(rows.key, model.timeline.periods, 0.0, rows.upper + _rise_kw(stock))
        model.define(rows.index, slack.index)
        rows.lower[:] = rows.upper
        stock.headrooms.append((rows, slack))
    return [(slack, AT_MOST, 0.0) for _, slack in stock.headrooms]


def _rise_kw(stock: Stock) -> float:
    """An upper bound on what the taper's kinks can add to one of its lines."""
    knots, heights = stock.taper or (np.zeros(1), np.zeros(1))
    return float(np.abs(np.diff(np.diff(heights) / np.diff(knots))).sum() * knots[-1])
