"""From the relaxation to a valid plan: make the choices that it dodges, and solve again, until it dodges none."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from ..arrays import Ints, Mask
from ..model.builder import LinearProblem
from ..model.choices import ON_KW, OPEN
from ..model.matrix import Goal
from ..model.records import Stock
from ..model.uplink import Uplink
from .draft import Choices, Draft, Drafter
from .fixing import mend, switch
from .picks import EQUAL_WITHIN, choose
from .steer import steer

CLOSE_ENOUGH_KWH = 0.03  # a gap or a gain under the price of this much energy is not worth another pass
MISLED_KWH = 2.0  # a path that costs this much more than the relaxation has leant too hard on the other stocks
MAX_PASSES = 4
MAX_ROUNDS = 60
LAZY_ROUNDS = 4  # after these, all that a guide knows is fixed, so that cheating has nowhere left to move to
# What leaning on another stock costs, as a share of the typical price: it may be nearer full or empty than it seems.
TRUSTING, WARY = 0.03, 10.0


def dive(drafter: Drafter, relaxed: Draft) -> Draft | None:
    """A first valid plan."""
    draft = _fix_all(drafter, relaxed)
    if draft is None and drafter.problem.misses:
        # Being off always keeps to physics, and `improve` switches on again what it can.
        all_off = drafter.solve(relaxed.choices.siding(np.flatnonzero(drafter.problem.either_ors.is_switch), 0))
        draft = all_off and _fix_all(drafter, all_off)
    return draft


def improve(drafter: Drafter, draft: Draft, relaxed: Draft) -> Iterator[Draft]:
    """A valid plan, and then ever better ones, by steering each stock again."""
    problem = drafter.problem
    yield draft
    close_enough, reluctance = drafter.worth(CLOSE_ENOUGH_KWH), TRUSTING
    for _ in range(MAX_PASSES):
        before, was_misled = draft.point.value, False
        for stock in _by_urgency(problem):
            if draft.point.value <= relaxed.point.value + close_enough:
                return
            trial = _steer_again(drafter, draft, stock, reluctance)
            was_misled |= trial is None or trial.point.value > draft.point.value + close_enough
            if trial and trial.point.value < draft.point.value - EQUAL_WITHIN:
                yield (draft := trial)
        if was_misled and reluctance == TRUSTING:
            reluctance = WARY
        elif draft.point.value > before - close_enough:
            return


def _fix_all(drafter: Drafter, relaxed: Draft) -> Draft | None:
    """Runs are fixed first, being the least able to give way; then on and off; then directions."""
    problem = drafter.problem
    early, late = ([pick for pick in problem.picks if pick.is_late == is_late] for is_late in (False, True))
    draft: Draft | None = relaxed
    for group in (early, late) if late else (early,):
        draft = choose(drafter, draft, group) if draft and group else draft
        draft = draft and settle(drafter, draft, _by_urgency(problem))
    return draft


def settle(
    drafter: Drafter, start: Draft, stocks: list[Stock], preferred: Ints | None = None, max_rounds: int = MAX_ROUNDS
) -> Draft | None:
    """Keep every either-or: steer the stocks that break any, and fix what is still broken as their paths have it."""
    problem, draft, waiting, rounds = drafter.problem, start, list(stocks), 0
    preferred = Choices.none(problem).sides if preferred is None else preferred
    while True:
        broken = problem.either_ors.broken(draft.point.x)
        if stock := next((stock for stock in waiting if _needs_steering(problem, stock, draft, broken)), None):
            waiting.remove(stock)
            fixed, guided = _steer_first(drafter, draft, stock)
            preferred = np.where(guided == OPEN, preferred, guided)
        elif broken.any() and rounds < max_rounds:
            rounds += 1
            fixed = mend(drafter, draft, broken, preferred, rounds > LAZY_ROUNDS)
        else:
            return draft if problem.keeps_either_ors(draft.point.x) else None
        if fixed is None:
            return None
        draft = fixed


def _steer_first(drafter: Drafter, draft: Draft, stock: Stock) -> tuple[Draft | None, Ints]:
    """Fix a stock's on and off by its path, and give the sides that the path keeps."""
    problem, point, switches = drafter.problem, draft.point, stock.switch_numbers()
    sooner = problem.goals.get(Goal.EARLY_CHARGING)
    # Once on and off are fixed it is too late for this tie-break.
    if is_eager := sooner is not None and sooner[stock.level.index].any() and len(switches) > 0:
        point = point.moved_to(drafter.lp.refine(point, [problem.goals[Goal.EARLY_CHARGING]]))
    tries = []
    for reluctance in (TRUSTING, WARY):
        guided = problem.either_ors.sides_of(steer(drafter, point, point.bounds, stock, reluctance), point.x)
        fixed = switch(drafter, draft.choices, stock, guided) if len(switches) else draft
        tries.append((fixed, guided))
        if _value(fixed) < point.value + drafter.worth(MISLED_KWH):
            break
    fixed, guided = min(tries, key=lambda tried: _value(tried[0]))
    if is_eager and problem.keeps_dwell(stock, point.x):
        is_on = point.x[problem.either_ors.columns[1]] > ON_KW
        rounded_up = switch(drafter, draft.choices, stock, is_on.astype(np.intp))
        fixed = rounded_up if _value(rounded_up) <= _value(fixed) + EQUAL_WITHIN else fixed
    return fixed, guided


def _value(draft: Draft | None) -> float:
    return draft.point.value if draft else np.inf


def _steer_again(drafter: Drafter, draft: Draft, stock: Stock, reluctance: float) -> Draft | None:
    """Steer one stock of a valid plan, now that the others are fixed. The result is valid if it is better."""
    problem, x = drafter.problem, draft.point.x
    own = np.flatnonzero(_concerns(problem, stock) & (draft.choices.sides != OPEN))
    if not len(own):
        return draft
    released = draft.choices.siding(own, OPEN)
    guided = problem.either_ors.sides_of(steer(drafter, draft.point, released.bounds(problem), stock, reluctance), x)
    sides = np.where(guided == OPEN, problem.either_ors.sides_of(x, x), guided)
    fixed = np.union1d(own, stock.switch_numbers())
    trial = drafter.solve(released.siding(fixed, sides[fixed]))
    return (
        settle(drafter, trial, [], sides, 2 * LAZY_ROUNDS) if trial and trial.point.value < draft.point.value else trial
    )


def _by_urgency(problem: LinearProblem) -> list[Stock]:
    """The largest least power first. The stock that can best take up what the others leave comes last."""

    def urgency(stock: Stock) -> tuple[float, float]:
        flows = [feed.flow for feed in stock.feeds]
        min_kw = max(0.0 if flow.min_kw is None else flow.min_kw.max() for flow in flows)
        return -min_kw, sum(flow.max_kw.mean() for flow in flows)

    first_of_flow = {stock.feeds[0].flow: stock for stock in reversed(problem.stocks)}
    return sorted((stock for stock in problem.stocks if stock in first_of_flow.values()), key=urgency)


def _concerns(problem: LinearProblem, stock: Stock) -> Mask:
    """The either-ors that a stock's path settles."""
    parts = [stock.level, *(feed.flow.power for feed in stock.feeds), *(above for _, above, _ in stock.kinks)]
    is_own = np.zeros(len(problem.lower), dtype=bool)
    is_own[np.concatenate([part.index for part in parts + Uplink.of(problem.nodes, stock.node).directions()])] = True
    return np.asarray(is_own[problem.either_ors.columns].any(axis=0))


def _needs_steering(problem: LinearProblem, stock: Stock, draft: Draft, broken: Mask) -> bool:
    return bool((broken & _concerns(problem, stock)).any()) or not problem.keeps_dwell(stock, draft.point.x)
