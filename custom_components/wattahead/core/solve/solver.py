"""Solving a problem: firmly if every requirement can be met, and otherwise elastically."""

from __future__ import annotations

from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass

import highspy
import numpy as np

from ..arrays import Floats, dot
from ..model.builder import LinearProblem
from ..model.matrix import Objective
from .basis import Basis
from .budget import Budget, NoSolutionError
from .highs import Bounds
from .last_choices import LastChoices
from .lp import Lp
from .prices import marginal_prices, prices_at
from .search import Search, ValidPlan, precision
from .tuning import Tuning


@dataclass(frozen=True)
class Solution:
    """A problem's best plan, with a bound on its money and each node's marginal prices."""

    problem: LinearProblem
    is_elastic: bool
    x: Floats
    bound: float
    prices: dict[str, Floats]


class Solver:
    """Solves one problem after another. It keeps the last bases and choices, from which the next solve starts."""

    def __init__(self, tuning: Tuning) -> None:
        self.tuning = tuning
        self._bases: dict[bool, Basis | None] = {}
        self._last_choices: dict[tuple[bool, str], LastChoices | None] = {}
        self._spares: dict[bool, highspy.Highs] = {}

    def solve(self, build: Callable[[bool], LinearProblem], budget: Budget, variant: str = "") -> Solution:
        """The best solution of the firm problem, or else of the elastic one. `build` is told whether it is elastic.

        It starts from the choices of the last problem of the same `variant`.
        """
        budget.seconds_left()
        firm = self._search(build, False, budget, variant)
        if firm.best and firm.is_outdated:
            with suppress(NoSolutionError):
                elastic = self._search(build, True, budget, variant)
                if elastic.best and not _misses(elastic) and _money(elastic) < _money(firm):
                    return _solution(elastic, elastic.best, True)
        if firm.best:
            return _solution(firm, firm.best, False)
        elastic = self._search(build, True, budget, variant)
        if firm.relaxed is not None and not firm.is_small and _misses(elastic):
            with suppress(NoSolutionError):
                firm.rescue(budget)
        if not firm.best and not elastic.is_small and elastic.misses_needlessly():
            with suppress(NoSolutionError):
                elastic.rescue(budget)
        for search in (firm, elastic):
            if search.best:
                return _solution(search, search.best, search is elastic)
        budget.seconds_left()
        raise NoSolutionError("the solver found no plan that keeps to the devices' physics")

    def _search(self, build: Callable[[bool], LinearProblem], is_elastic: bool, budget: Budget, variant: str) -> Search:
        """Search the firm or the elastic problem, from its last basis."""
        search = Search(Lp(build(is_elastic), budget, self.tuning, self._spares.pop(is_elastic, None)))
        form = is_elastic, variant
        try:
            search.run(self._bases.get(is_elastic), self._last_choices.get(form))
        except NoSolutionError:
            if search.best is None and is_elastic:
                raise
            if search.best is None:
                budget.seconds_left()  # with time left, the elastic problem may still succeed
        self._bases[is_elastic], self._last_choices[form] = search.basis, search.to_resume()
        if not search.lp.is_watched:
            self._spares[is_elastic] = search.lp.highs
        return search


def _misses(search: Search) -> bool:
    best, objectives = search.best, search.problem.objectives
    return best is None or any(
        dot(objectives[objective], best.x) > precision(objective) for objective in search.problem.misses
    )


def _money(search: Search) -> float:
    problem = search.problem
    return problem.value(Objective.MONEY, search.best.x) + problem.money_offset if search.best else np.inf


def _solution(search: Search, best: ValidPlan, is_elastic: bool) -> Solution:
    """A search's best plan, with its bound and its marginal prices."""
    problem, prices = search.problem, None
    with suppress(NoSolutionError):
        prices = marginal_prices(search.lp, best.choices, best.x) if search.tuning.settles_prices else None
    bound = max(search.proven, _relaxed_bound(search, best.x)) + problem.money_offset
    x = np.where(np.abs(best.x) < 1e-9, 0.0, best.x)
    return Solution(problem, is_elastic, x, bound, prices_at(problem, best.priced) if prices is None else prices)


def _relaxed_bound(search: Search, x: Floats) -> float:
    """The least money of the relaxation, among its solutions that miss no more than the plan."""
    problem, relaxed = search.problem, search.relaxed
    if relaxed is not None and all(
        dot(problem.objectives[objective], x - relaxed) <= precision(objective) for objective in problem.misses
    ):
        return problem.money(relaxed)
    with suppress(NoSolutionError):
        bounds = Bounds.of(problem)
        for objective in problem.misses:
            bounds = search.lp.cap(
                bounds, problem.objectives[objective], dot(problem.objectives[objective], x) + precision(objective)
            )
        if point := search.lp.minimise(problem.objectives[Objective.MONEY], bounds):
            return point.value
    return -np.inf
