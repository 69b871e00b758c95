"""Diving: fix violated disjunctions and solve again, until none is violated."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from ..arrays import Ints, Mask
from ..model.builder import LinearProblem
from ..model.choices import ON_KW, OPEN
from ..model.matrix import Objective
from ..model.network import Uplink
from ..model.records import Stock
from .fixing import mend, switch
from .restricted_lp import Candidate, Choices, RestrictedLp
from .start_search import choose
from .storage_dp import cheapest_path


def dive(restricted: RestrictedLp, relaxed: Candidate) -> Candidate | None:
    """A first valid plan, from the relaxation; None if the dive finds none."""
    candidate = _fix_all(restricted, relaxed)
    if candidate is None and restricted.problem.misses:
        # Being off always keeps to physics, and `improve` switches on again what it can.
        all_off = restricted.solve(
            relaxed.choices.with_sides(np.flatnonzero(restricted.problem.either_ors.is_switch), 0)
        )
        candidate = all_off and _fix_all(restricted, all_off)
    return candidate


def improve(restricted: RestrictedLp, candidate: Candidate, relaxed: Candidate, passes: int) -> Iterator[Candidate]:
    """Yield a valid plan and then ever better ones, by finding each stock's cheapest path again."""
    problem, cost = restricted.problem, restricted.cost
    yield candidate
    close_enough, reluctance = restricted.worth(restricted.tuning.close_enough_kwh), restricted.tuning.low_reluctance
    for _ in range(passes):
        before, was_misled = cost(candidate), False
        for stock in _by_urgency(problem):
            if cost(candidate) <= relaxed.point.value + close_enough:
                return
            trial = _refix_by_path(restricted, candidate, stock, reluctance)
            was_misled |= cost(trial) > cost(candidate) + close_enough
            if trial and cost(trial) < cost(candidate) - restricted.tuning.equal_within:
                yield (candidate := trial)
        if was_misled and reluctance == restricted.tuning.low_reluctance:
            reluctance = restricted.tuning.high_reluctance
        elif cost(candidate) > before - close_enough:
            return


def _fix_all(restricted: RestrictedLp, relaxed: Candidate) -> Candidate | None:
    """Fix every choice: first the runs, which can adapt least; then on and off; then directions."""
    problem = restricted.problem
    early, late = ([one_of for one_of in problem.one_ofs if one_of.is_late == is_late] for is_late in (False, True))
    candidate: Candidate | None = relaxed
    for group in (early, late) if late else (early,):
        candidate = choose(restricted, candidate, group) if candidate and group else candidate
        candidate = candidate and settle(restricted, candidate, _by_urgency(problem))
    return candidate


def settle(
    restricted: RestrictedLp,
    start: Candidate,
    stocks: list[Stock],
    preferred: Ints | None = None,
    max_rounds: int | None = None,
) -> Candidate | None:
    """Make every either-or hold: find a path for each stock that violates any, and fix the rest as those paths do."""
    problem, candidate, waiting, rounds = restricted.problem, start, list(stocks), 0
    preferred = Choices.none(problem).sides if preferred is None else preferred
    max_rounds = restricted.tuning.max_rounds if max_rounds is None else max_rounds
    while True:
        broken = problem.either_ors.broken(candidate.point.x)
        if stock := next((stock for stock in waiting if _needs_path(problem, stock, candidate, broken)), None):
            waiting.remove(stock)
            fixed, guided = _fix_by_path(restricted, candidate, stock)
            preferred = np.where(guided == OPEN, preferred, guided)
        elif broken.any() and rounds < max_rounds:
            rounds += 1
            fixed = mend(restricted, candidate, broken, preferred, rounds > restricted.tuning.lazy_rounds)
        else:
            return candidate if problem.keeps_either_ors(candidate.point.x) else None
        if fixed is None:
            return None
        candidate = fixed


def _fix_by_path(restricted: RestrictedLp, candidate: Candidate, stock: Stock) -> tuple[Candidate | None, Ints]:
    """Fix a stock's on and off by its cheapest path, and give the sides that the path keeps."""
    problem, point, switches = restricted.problem, candidate.point, stock.switch_numbers()
    sooner = problem.objectives.get(Objective.EARLY_CHARGING)
    # Once on and off are fixed it is too late for this tie-break.
    if is_eager := sooner is not None and sooner[stock.level.index].any() and len(switches) > 0:
        point = point.moved_to(restricted.lp.refine(point, [problem.objectives[Objective.EARLY_CHARGING]]))
    tries = []
    for reluctance in (restricted.tuning.low_reluctance, restricted.tuning.high_reluctance):
        guided = problem.either_ors.sides_of(cheapest_path(restricted, point, point.bounds, stock, reluctance), point.x)
        fixed = switch(restricted, candidate.choices, stock, guided) if len(switches) else candidate
        tries.append((fixed, guided))
        if fixed and fixed.point.value < point.value + restricted.worth(restricted.tuning.misled_kwh):
            break
    fixed, guided = min(tries, key=lambda tried: restricted.cost(tried[0]))
    if is_eager and problem.keeps_dwell(stock, point.x):
        is_on = point.x[problem.either_ors.columns[1]] > ON_KW
        rounded_up = switch(restricted, candidate.choices, stock, is_on.astype(np.intp))
        fixed = (
            rounded_up
            if restricted.cost(rounded_up) <= restricted.cost(fixed) + restricted.tuning.equal_within
            else fixed
        )
    return fixed, guided


def _refix_by_path(restricted: RestrictedLp, candidate: Candidate, stock: Stock, reluctance: float) -> Candidate | None:
    """Fix one stock of a valid plan by a new path, with the others fixed. The result is valid if it is better."""
    problem, x = restricted.problem, candidate.point.x
    own = np.flatnonzero(own_either_ors(problem, stock) & (candidate.choices.sides != OPEN))
    if not len(own):
        return candidate
    released = candidate.choices.with_sides(own, OPEN)
    guided = problem.either_ors.sides_of(
        cheapest_path(restricted, candidate.point, released.bounds(problem), stock, reluctance), x
    )
    sides = np.where(guided == OPEN, problem.either_ors.sides_of(x, x), guided)
    fixed = np.union1d(own, stock.switch_numbers())
    trial = restricted.solve(released.with_sides(fixed, sides[fixed]))
    return (
        settle(restricted, trial, [], sides, 2 * restricted.tuning.lazy_rounds)
        if trial and restricted.cost(trial) < restricted.cost(candidate)
        else trial
    )


def _by_urgency(problem: LinearProblem) -> list[Stock]:
    """The stocks in the order of fixing: the largest minimum power first, and the most flexible last."""

    def urgency(stock: Stock) -> tuple[float, float]:
        flows = [feed.flow for feed in stock.feeds]
        min_kw = max(0.0 if flow.min_kw is None else flow.min_kw.max() for flow in flows)
        return -min_kw, sum(flow.max_kw.mean() for flow in flows)

    first_of_flow = {stock.feeds[0].flow: stock for stock in reversed(problem.stocks)}
    return sorted((stock for stock in problem.stocks if stock in first_of_flow.values()), key=urgency)


def own_either_ors(problem: LinearProblem, stock: Stock) -> Mask:
    """The either-ors that a stock's path settles."""
    parts = [stock.level, *(feed.flow.power for feed in stock.feeds), *(above for _, above, _ in stock.kinks)]
    parts += [stock.running_loss.running] if stock.running_loss else []
    is_own = np.zeros(len(problem.lower), dtype=bool)
    is_own[np.concatenate([part.index for part in parts + Uplink.of(problem.nodes, stock.node).directions()])] = True
    return np.asarray(is_own[problem.either_ors.columns].any(axis=0))


def _needs_path(problem: LinearProblem, stock: Stock, candidate: Candidate, broken: Mask) -> bool:
    """Whether a stock breaks an either-or or a minimum time, or has starts to weigh that are not fixed yet."""
    weighs_starts = any(feed.flow.dwell and feed.flow.dwell.start_cost for feed in stock.feeds)
    if weighs_starts and (candidate.choices.sides[stock.switch_numbers()] == OPEN).any():
        return True
    return bool((broken & own_either_ors(problem, stock)).any()) or not problem.keeps_dwell(stock, candidate.point.x)


def leaves_only_modes(problem: LinearProblem, relaxed: Candidate) -> bool:
    """Whether the stores with modes to choose are all that the relaxation leaves undecided."""
    others = (stock for stock in problem.stocks if all(stock is not each.stock for each in problem.mode_choices))
    is_theirs = np.any([own_either_ors(problem, each.stock) for each in problem.mode_choices], axis=0)
    broken = problem.either_ors.broken(relaxed.point.x) & ~is_theirs
    return not (problem.one_ofs or broken.any() or any(_needs_path(problem, each, relaxed, broken) for each in others))
