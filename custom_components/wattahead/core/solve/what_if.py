"""What it would cost to start one run at another time."""

from __future__ import annotations

from functools import cached_property
from math import inf
from time import monotonic

from ..arrays import Floats, dot
from ..model.builder import LinearProblem
from .basis import start_at_rest
from .budget import Budget, NoSolutionError
from .lp import Lp, Point
from .restricted_lp import Choices, RestrictedLp
from .tuning import Tuning

MISSES_MORE = 1e-4


class WhatIf:
    """Prices another start for one run. Other runs stay; all else adapts as in the relaxation, before and after."""

    def __init__(self, problem: LinearProblem, x: Floats, budget: Budget, tuning: Tuning) -> None:
        self._problem, self._x, self._cancelled, self._tuning = problem, x, budget.cancelled, tuning
        self._seconds = min(
            tuning.what_if_seconds, budget.deadline - monotonic()
        )  # what the plan left of its time limit

    @cached_property
    def _as_planned(self) -> tuple[RestrictedLp, Choices, Point | None]:
        """The relaxation with every run where the plan has it, solved once for all questions."""
        now = monotonic()
        lp = Lp(self._problem, Budget(now, now + self._seconds, self._cancelled), self._tuning)
        start_at_rest(lp)
        restricted, choices = RestrictedLp(lp), Choices.none(self._problem).with_options_of(self._problem, self._x)
        return restricted, choices, lp.minimise(restricted.costs, choices.bounds(self._problem))

    def cost_of_starting(self, column: int) -> float | None:
        """The extra money if a run starts at this column: infinite if that would miss more, None if time ran out."""
        try:
            return self._extra_cost(column)
        except NoSolutionError:
            return None

    def _extra_cost(self, column: int) -> float:
        """The extra money with a start's column forced to 1. Raises `NoSolutionError` out of time."""
        problem, (restricted, choices, before) = self._problem, self._as_planned
        one_of = next(one_of for one_of in problem.one_ofs if column in one_of.columns)
        others = Choices(
            {other: option for other, option in choices.options.items() if other is not one_of}, choices.sides
        )
        bounds = others.bounds(problem)
        bounds.lower[column] = 1.0
        if before is None:
            raise NoSolutionError("the plan could not be solved again")
        after = restricted.lp.minimise(restricted.costs, bounds)
        if after is None or any(
            dot(problem.objectives[objective], after.x - before.x) > MISSES_MORE for objective in problem.misses
        ):
            return inf
        return problem.money(after.x - before.x)
