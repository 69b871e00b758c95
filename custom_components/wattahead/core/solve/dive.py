"""From the relaxation to a valid plan: make the choices that it dodges, and solve again, until it dodges none."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from ..arrays import Ints, Mask
from ..model.builder import Problem
from ..model.choices import OPEN
from ..model.records import Stock
from .draft import Choices, Draft, Drafter
from .picks import EQUAL_WITHIN, Mover, place
from .steer import steer
from .surroundings import Uplink

CLOSE_ENOUGH_KWH = 0.1  # a plan within the price of this much energy of the relaxation is left as it is
MOST_PASSES = 3
UNGUIDED_SHARE = 4  # with no guide, the earliest quarter of the broken either-ors is fixed at a time
LAZY_ROUNDS = 4  # after these, all that a guide knows is fixed, so that cheating has nowhere left to move to


def dive(drafter: Drafter, relaxed: Draft) -> Iterator[Draft]:
    """Ever better valid plans. Runs are fixed first, being the least able to give way; then on and off; then directions."""
    problem = drafter.problem
    early, late = ([pick for pick in problem.picks if pick.is_late == is_late] for is_late in (False, True))
    draft: Draft | None = relaxed
    for group in (early, late) if late else (early,):
        draft = draft and place(drafter, draft, group)
        draft = draft and settle(drafter, Mover(drafter, draft, group).improve(), _by_urgency(problem))
    if draft is None:
        return
    yield draft
    close_enough = CLOSE_ENOUGH_KWH * problem.typical_price
    for _ in range(MOST_PASSES):
        before = draft.point.value
        for stock in _by_urgency(problem):
            if draft.point.value > relaxed.point.value + close_enough and (
                better := _steer_again(drafter, draft, stock)
            ):
                yield (draft := better)
        if draft.point.value > before - close_enough:
            return


def settle(drafter: Drafter, start: Draft, stocks: list[Stock], preferred: Ints | None = None) -> Draft | None:
    """Keep every either-or: steer the stocks that break any, and fix what is still broken as their paths have it."""
    problem, draft, waiting, rounds = drafter.problem, start, list(stocks), 0
    preferred = Choices.none(problem).sides if preferred is None else preferred
    while True:
        broken = problem.either_ors.broken(draft.point.x)
        if stock := next((stock for stock in waiting if _needs_steering(problem, stock, draft, broken)), None):
            waiting.remove(stock)
            guided = problem.either_ors.sides_of(steer(drafter, draft.point, draft.point.bounds, stock), draft.point.x)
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


def _steer_again(drafter: Drafter, draft: Draft, stock: Stock) -> Draft | None:
    """A better plan, if steering one stock finds one now that the others are no longer relaxed."""
    problem, x = drafter.problem, draft.point.x
    own = np.flatnonzero(_concerns(problem, stock))
    if (draft.choices.sides[own] == OPEN).all():
        return None
    released = draft.choices.siding(own, OPEN)
    guided = problem.either_ors.sides_of(steer(drafter, draft.point, released.bounds(problem), stock), x)
    sides = np.where(guided == OPEN, problem.either_ors.sides_of(x, x), guided)
    fixed = own[(draft.choices.sides[own] != OPEN) | problem.either_ors.is_switch[own]]
    trial = drafter.solve(released.siding(fixed, sides[fixed]))
    if trial and trial.point.value < draft.point.value:
        trial = settle(drafter, trial, [], sides)
    return trial if trial and trial.point.value < draft.point.value - EQUAL_WITHIN else None


def _by_urgency(problem: Problem) -> list[Stock]:
    """The largest least power first. The stock that can best take up what the others leave comes last."""

    def urgency(stock: Stock) -> tuple[float, float]:
        flows = [feed.flow for feed in stock.feeds]
        least_kw = max(0.0 if flow.least_kw is None else flow.least_kw.max() for flow in flows)
        return -least_kw, sum(flow.most_kw.mean() for flow in flows)

    first_of_flow = {stock.feeds[0].flow: stock for stock in reversed(problem.stocks)}
    return sorted((stock for stock in problem.stocks if stock in first_of_flow.values()), key=urgency)


def _concerns(problem: Problem, stock: Stock) -> Mask:
    """The either-ors that a stock's path settles."""
    parts = [stock.level, *(feed.flow.power for feed in stock.feeds), *(above for _, above, _ in stock.kinks)]
    is_own = np.zeros(len(problem.lower), dtype=bool)
    is_own[np.concatenate([part.index for part in parts + Uplink.of(problem, stock.node).directions()])] = True
    return np.asarray(is_own[problem.either_ors.columns].any(axis=0))


def _needs_steering(problem: Problem, stock: Stock, draft: Draft, broken: Mask) -> bool:
    return bool((broken & _concerns(problem, stock)).any()) or not problem.keeps_dwell(stock, draft.point.x)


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
