"""From the relaxation to a valid plan: make the choices that it dodges, and solve again, until it dodges none."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from ..arrays import Ints, Mask
from ..model.builder import Problem
from ..model.choices import OPEN
from ..model.records import Stock
from .draft import Draft, Drafter
from .picks import Mover, place
from .steer import steer

UNGUIDED_SHARE = 4  # with no guide, the earliest quarter of the broken either-ors is fixed at a time
LAZY_ROUNDS = 4  # after these, all that a guide knows is fixed, so that cheating has nowhere left to move to


def dive(drafter: Drafter, relaxed: Draft) -> Iterator[Draft]:
    """Valid plans. Runs are fixed first, being the least able to give way; then on and off; then directions."""
    picks = drafter.problem.picks
    early, late = ([pick for pick in picks if pick.is_late == is_late] for is_late in (False, True))
    draft: Draft | None = relaxed
    for group in (early, late) if late else (early,):
        draft = draft and place(drafter, draft, group)
        draft = draft and settle(drafter, Mover(drafter, draft, group).improve())
    if draft:
        yield draft


def settle(drafter: Drafter, start: Draft) -> Draft | None:
    """Keep every either-or: steer the stocks that break any, and fix what is still broken as their paths have it."""
    problem, draft = drafter.problem, start
    preferred = np.full(len(problem.either_ors.periods), OPEN)
    waiting, rounds = _by_urgency(problem), 0
    while True:
        broken = problem.either_ors.broken(draft.point.x)
        if stock := next((stock for stock in waiting if _needs_steering(problem, stock, draft, broken)), None):
            waiting.remove(stock)
            guided = problem.either_ors.sides_of(steer(drafter, draft, stock), draft.point.x)
            preferred = np.where(guided == OPEN, preferred, guided)
            fixed = _switch(drafter, draft, stock, guided)
        elif broken.any():
            rounds += 1
            fixed = _mend(drafter, draft, broken, preferred, rounds > LAZY_ROUNDS)
        else:
            return draft if all(problem.keeps_dwell(stock, draft.point.x) for stock in problem.stocks) else None
        if fixed is None:
            return None
        draft = fixed


def _by_urgency(problem: Problem) -> list[Stock]:
    """The largest least power first, so that the stocks which can take up any remainder come last."""

    def sizes_kw(stock: Stock) -> tuple[float, float]:
        flows = [feed.flow for feed in stock.feeds]
        least_kw = max(0.0 if flow.least_kw is None else flow.least_kw.max() for flow in flows)
        return least_kw, max(flow.most_kw.max() for flow in flows)

    first_of_flow = {stock.feeds[0].flow: stock for stock in reversed(problem.stocks)}
    return sorted((stock for stock in problem.stocks if stock in first_of_flow.values()), key=sizes_kw, reverse=True)


def _needs_steering(problem: Problem, stock: Stock, draft: Draft, broken: Mask) -> bool:
    ranges = [stock.level, *(feed.flow.power for feed in stock.feeds), *(above for _, above, _ in stock.kinks)]
    ranges += [stock.node.imports] if stock.node.imports else []
    columns = problem.either_ors.columns[:, broken]
    is_broken = any(((part.index[0] <= columns) & (columns <= part.index[-1])).any() for part in ranges)
    return is_broken or not problem.keeps_dwell(stock, draft.point.x)


def _switch(drafter: Drafter, draft: Draft, stock: Stock, sides: Ints) -> Draft | None:
    """Fix a stock's on and off. If the site cannot follow, leave it to be mended; or, with least times, keep it off."""
    if not len(switches := np.concatenate([feed.flow.switch_numbers() for feed in stock.feeds])):
        return draft
    if switched := drafter.solve(draft.choices.siding(switches, sides[switches])):
        return switched
    has_dwell = any(feed.flow.dwell for feed in stock.feeds)
    return drafter.solve(draft.choices.siding(switches, 0)) if has_dwell else draft


def _mend(drafter: Drafter, draft: Draft, broken: Mask, preferred: Ints, is_thorough: bool) -> Draft | None:
    """Fix a batch of broken either-ors, fewer and fewer until the rest of the plan can follow."""
    either_ors, choices = drafter.problem.either_ors, draft.choices
    is_guided = (preferred != OPEN) & (choices.sides == OPEN)
    if is_thorough and (broken & is_guided).any():
        guided = np.flatnonzero(is_guided)
        if mended := drafter.solve(choices.siding(guided, preferred[guided])):
            return mended
    has_guide = (broken & is_guided).any()
    batch = np.flatnonzero(broken & is_guided if has_guide else broken)
    batch = batch[np.argsort(either_ors.periods[batch], kind="stable")]
    sides = np.where(is_guided, preferred, either_ors.gaps(draft.point.x).argmin(axis=0))[batch]
    count = len(batch) if has_guide else -(-len(batch) // UNGUIDED_SHARE)
    while count:
        if mended := drafter.solve(choices.siding(batch[:count], sides[:count])):
            return mended
        count //= 2
    return drafter.solve(choices.siding(batch[:1], 1 - sides[:1]))
