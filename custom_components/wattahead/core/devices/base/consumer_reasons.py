"""Why a car, a tank, a room or a flexible load draws power when it does."""

from __future__ import annotations

import numpy as np

from ...arrays import Floats
from ...model.choices import AT_LEAST
from ..deferrable import DeferrableLoad
from ..thermal import ThermalLoad
from .device import Result
from .ledger import SLACK
from .reasons import Reason, Story, Stretch
from .store import Way, Wish

TOUCHES_WITHIN = 0.02  # of a level's own range in the plan: on and off in whole periods cannot hit a bound exactly


def thermal_reasons(room: ThermalLoad, result: Result, story: Story) -> list[Reason]:
    return consumer_reasons(room.way, room.wishes, result["power_kw"], result["temperature_c"], story)


def deferrable_reasons(load: DeferrableLoad, result: Result, story: Story) -> list[Reason]:
    physics, wishes = next(iter(load.meters.values()))
    counted_kwh, _ = physics.run(load.way.gain * result["power_kw"])
    return consumer_reasons(load.way, wishes, result["power_kw"], counted_kwh, story)


def binding_minimum(wishes: list[Wish], level: Floats, after: float, side: float = AT_LEAST) -> float | None:
    """The first instant from `after` on at which the level only just keeps a requirement, or misses it."""
    within = SLACK + TOUCHES_WITHIN * np.ptp(level)
    times = [
        wish.levels.times[(side * (wish.levels.reached(level) - wish.levels.values) <= within)]
        for wish in wishes
        if wish.side == side and len(wish.levels)
    ]
    later = [time for time in np.concatenate([np.empty(0), *times]).tolist() if time > after + 1e-6]
    return min(later, default=None)


def consumer_reasons(way: Way, wishes: list[Wish], power_kw: Floats, level: Floats, story: Story) -> list[Reason]:
    is_on = power_kw > SLACK
    kinds = np.where(is_on, story.source(power_kw), np.where(way.switching.max_kw > 0, "off", "unavailable"))
    stretches, side = story.stretches(kinds, power_kw), float(np.sign(way.gain.sum()) or AT_LEAST)
    drawing = [stretch for stretch in stretches if stretch.kind not in ("off", "unavailable")]
    return [
        _drawing(stretch, binding_minimum(wishes, level, story.span(stretch)[0], side), power_kw, story)
        if stretch.kind not in ("off", "unavailable")
        else _resting(stretch, next((other for other in drawing if other.first > stretch.first), None), power_kw, story)
        for stretch in stretches
    ]


def _drawing(stretch: Stretch, due: float | None, power_kw: Floats, story: Story) -> Reason:
    span, price = story.span(stretch), story.mean(story.buy, stretch.periods, power_kw)
    if stretch.kind == "grid" and price < 0:
        return Reason("draw_paid", *span, {"price": price})
    figures = {"price": price} if stretch.kind == "grid" else {}
    if due is None:
        return Reason(f"draw_{stretch.kind}", *span, figures)
    if due < span[1] - 1e-6:
        return Reason(f"draw_{stretch.kind}_to_keep_level", *span, figures)
    return Reason(f"draw_{stretch.kind}_for_level", *span, figures, {"due": due})


def _resting(stretch: Stretch, following: Stretch | None, power_kw: Floats, story: Story) -> Reason:
    span = story.span(stretch)
    if stretch.kind == "unavailable" or following is None:
        return Reason("unavailable" if stretch.kind == "unavailable" else "needs_nothing", *span)
    times = {"later_start": story.span(following)[0]}
    price, later_price = (
        story.mean(story.marginal, stretch.periods),
        story.mean(story.marginal, following.periods, power_kw),
    )
    if following.kind == "sun":
        return Reason("wait_for_sun", *span, {}, times)
    if later_price < price - story.hair:
        return Reason("wait_for_price", *span, {"price": price, "later_price": later_price}, times)
    return Reason("not_needed_yet", *span, {}, times)
