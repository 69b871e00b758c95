"""Why an appliance runs when it does."""

from __future__ import annotations

import numpy as np

from ...schema.timeline import INSTANT_HOURS
from ..base.device import Decision
from ..base.reasons import NOTICEABLE_KW, NOTICEABLE_MONEY, Price, Reason, ReasonContext
from .placing import Occurrence, Placing


def run_reasons(placings: list[Placing], decision: Decision, context: ReasonContext) -> list[Reason]:
    """Why an appliance waits for, runs or leaves out each of its runs, in order of time."""
    reasons: list[Reason] = []
    rest, free_from = "no_run_due", 0.0
    pairs = zip(placings, decision.parts, strict=True)
    for placing, part in sorted(pairs, key=lambda pair: pair[0].window.earliest):
        run = placing.occurrence(part)
        if run.span is None:
            left_out = "run_left_out" if placing.is_required else "run_not_worth_it"
            rest = rest if placing.is_for_later else left_out
        for number, begins in enumerate(run.starts[run.starts + run.hours > free_from].tolist()):
            start, end = max(begins, free_from), min(begins + run.hours, context.timeline.end)
            source, price = _supply(run, start, end, context)
            if start > free_from + INSTANT_HOURS:
                reasons.append(
                    _waiting(placing, Decision() if number else part, source, price, (free_from, start), context)
                )
            key = "run_under_way" if placing.is_running else f"run_{source}"
            reasons.append(Reason(key, start, end, {"price": price} if key == "run_grid" else {}))
            free_from = end
    if free_from < context.timeline.end - INSTANT_HOURS:
        reasons.append(Reason(rest, free_from, context.timeline.end))
    return reasons


def _supply(run: Occurrence, start: float, end: float, context: ReasonContext) -> tuple[str, Price | None]:
    """Where a run's power comes from in every period between two instants, and its price if that is the grid."""
    edges = context.timeline.edges
    periods = slice(
        int(np.searchsorted(edges, start + INSTANT_HOURS)) - 1, int(np.searchsorted(edges, end - INSTANT_HOURS))
    )
    sources = set(context.source(run.power_kw)[periods][run.power_kw[periods] > NOTICEABLE_KW].tolist())
    source = sources.pop() if len(sources) == 1 else "mixed"
    price = context.price(context.buy, periods, run.power_kw) if source == "grid" else None
    return "mixed" if source == "grid" and price is None else source, price


def _waiting(
    placing: Placing,
    part: Decision,
    source: str,
    price: Price | None,
    span: tuple[float, float],
    context: ReasonContext,
) -> Reason:
    """The reason for the wait before a run, with what its first allowed start would cost more."""
    times = {"later_start": span[1]}
    plain = Reason(f"run_later_{source}", *span, {"price": price}, times)
    if part.soonest is None:
        return plain
    column, soonest = part.soonest
    if span[1] <= soonest + 1 / 60:
        return Reason("run_when_allowed", *span, {}, times)
    more = context.cost_of_starting(column)
    if more is None or more < NOTICEABLE_MONEY:
        return plain
    if more == np.inf:
        return Reason("run_after_another" if placing.values["after"] else "run_when_it_fits", *span, {}, times)
    figures = {"more": more, **plain.figures}
    if soonest <= INSTANT_HOURS:
        return Reason(f"run_later_{source}_than_now", *span, figures, times)
    return Reason(f"run_later_{source}_than_soonest", *span, figures, times | {"soonest": soonest})
