"""Why a car, a tank, a room or a flexible load draws power when it does."""

from __future__ import annotations

import numpy as np

from ...arrays import Floats
from ...model.choices import AT_LEAST
from .ledger import SLACK
from .reasons import Reason, ReasonContext, ReasonSpan
from .store import LevelConstraint, StorageFlow

TOUCHES_WITHIN = 0.02  # of a level's own range in the plan: on and off in whole periods cannot hit a bound exactly


def binding_minimum(
    constraints: list[LevelConstraint], level: Floats, after: float, side: float = AT_LEAST
) -> float | None:
    """The first instant from `after` on at which the level only just keeps a requirement, or misses it."""
    within = SLACK + TOUCHES_WITHIN * np.ptp(level)
    times = [
        constraint.levels.times[(side * (constraint.levels.reached(level) - constraint.levels.values) <= within)]
        for constraint in constraints
        if constraint.side == side and len(constraint.levels)
    ]
    later = [time for time in np.concatenate([np.empty(0), *times]).tolist() if time > after + 1e-6]
    return min(later, default=None)


def consumer_reasons(
    flow: StorageFlow, constraints: list[LevelConstraint], power_kw: Floats, level: Floats, context: ReasonContext
) -> list[Reason]:
    """Why a device that only draws power runs or rests, span by span."""
    is_on = power_kw > SLACK
    kinds = np.where(is_on, context.source(power_kw), np.where(flow.switching.max_kw > 0, "off", "unavailable"))
    stretches, side = context.stretches(kinds, power_kw), float(np.sign(flow.gain.sum()) or AT_LEAST)
    drawing = [stretch for stretch in stretches if stretch.kind not in ("off", "unavailable")]
    return [
        _drawing(stretch, binding_minimum(constraints, level, context.span(stretch)[0], side), power_kw, context)
        if stretch.kind not in ("off", "unavailable")
        else _resting(
            stretch, next((other for other in drawing if other.first > stretch.first), None), power_kw, context
        )
        for stretch in stretches
    ]


def _drawing(stretch: ReasonSpan, due: float | None, power_kw: Floats, context: ReasonContext) -> Reason:
    """The reason for a span of drawing: its source, and the level that is `due`, if any."""
    span, price = context.span(stretch), context.mean(context.buy, stretch.periods, power_kw)
    if stretch.kind == "grid" and price < 0:
        return Reason("draw_paid", *span, {"price": price})
    figures = {"price": price} if stretch.kind == "grid" else {}
    if due is None:
        return Reason(f"draw_{stretch.kind}", *span, figures)
    if due < span[1] - 1e-6:
        return Reason(f"draw_{stretch.kind}_to_keep_level", *span, figures)
    return Reason(f"draw_{stretch.kind}_for_level", *span, figures, {"due": due})


def _resting(stretch: ReasonSpan, following: ReasonSpan | None, power_kw: Floats, context: ReasonContext) -> Reason:
    """The reason for a span of rest: what the next span of drawing offers."""
    span = context.span(stretch)
    if stretch.kind == "unavailable" or following is None:
        return Reason("unavailable" if stretch.kind == "unavailable" else "needs_nothing", *span)
    times = {"later_start": context.span(following)[0]}
    price, later_price = (
        context.mean(context.marginal, stretch.periods),
        context.mean(context.marginal, following.periods, power_kw),
    )
    if following.kind == "sun":
        return Reason("wait_for_sun", *span, {}, times)
    if later_price < price - context.hair:
        return Reason("wait_for_price", *span, {"price": price, "later_price": later_price}, times)
    return Reason("not_needed_yet", *span, {}, times)
