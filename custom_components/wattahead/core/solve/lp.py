"""The relaxation, solved again and again from its last basis as costs and bounds change."""

from __future__ import annotations

from collections.abc import Sequence
from copy import copy
from dataclasses import replace
from enum import IntEnum
from functools import cached_property

import highspy
import numpy as np

from ..arrays import Floats, dot
from ..model.builder import LinearProblem
from .budget import Budget, NoSolutionError
from .highs import (
    INFEASIBLE,
    NO_LIMIT,
    Bounds,
    Status,
    add_cap,
    load,
    set_costs,
    set_options,
    stop_when_cancelled,
    typical,
)
from .tuning import Tuning

DEVEX = {"simplex_dual_edge_weight_strategy": 1, "primal_feasibility_tolerance": 1e-8}
SCALED, UNSCALED = {"simplex_scale_strategy": 2}, {"simplex_scale_strategy": 0}
DUST = 1e-9


class Simplex(IntEnum):
    """HiGHS's strategies, each for one kind of start."""

    FROM_AFAR = 1  # the dual one
    FROM_LAST = 0  # the primal one while the basis is feasible, as after a change of costs
    # The primal one. A basis that was shifted in time is a little infeasible both ways, and the dual one's first phase
    # would throw it away: with a run at the horizon's end, that takes 3,000 steps instead of 80.
    FROM_SHIFTED = 4


class Point:
    """An optimal solution for some costs and bounds."""

    def __init__(self, solution: highspy.HighsSolution, costs: Floats, scale: float, bounds: Bounds) -> None:
        self._solution, self._scale, self.bounds = solution, scale, bounds
        self.x: Floats = np.fromiter(solution.col_value, float, len(costs)).clip(bounds.lower, bounds.upper)
        self.value = dot(costs, self.x)

    @cached_property
    def activities(self) -> Floats:
        return np.fromiter(self._solution.row_value, float)

    @cached_property
    def duals(self) -> Floats:
        return np.fromiter(self._solution.row_dual, np.float64) / self._scale

    @cached_property
    def reduced_costs(self) -> Floats:
        return np.fromiter(self._solution.col_dual, np.float64) / self._scale

    def moved_to(self, other: Point) -> Point:
        """An equally good solution's values, with this solution's prices."""
        moved = copy(self)
        moved.x, moved.activities = other.x, other.activities
        return moved

    def as_good(self) -> Bounds:
        """The bounds within which every solution is as good as this one: all that has a price stays where it is."""
        bounds, dust = self.bounds, max(DUST / self._scale, 1e-13 * np.abs(self.duals).max())
        held, tight = np.abs(self.reduced_costs) > dust, np.abs(self.duals) > dust
        at = np.clip(self.activities, bounds.row_lower, bounds.row_upper)
        return Bounds(
            np.where(held, self.x, bounds.lower),
            np.where(held, self.x, bounds.upper),
            np.where(tight, at, bounds.row_lower),
            np.where(tight, at, bounds.row_upper),
        )


class Lp:
    """A problem's relaxation, loaded into HiGHS."""

    def __init__(
        self, problem: LinearProblem, budget: Budget, tuning: Tuning, spare: highspy.Highs | None = None
    ) -> None:
        self.problem, self.budget, self.tuning = problem, budget, tuning
        # Flows and stocks are in kW and kWh already, and scaling them doubles the time. The runs' weights need it.
        self.highs = load(problem, spare, **DEVEX, **(SCALED if problem.one_ofs else UNSCALED))
        self._bounds, self._scale = Bounds.of(problem), 1.0
        self.next_run = Simplex.FROM_AFAR
        self._costs: Floats | None = None
        self.is_watched = len(problem.matrix.values) > self.tuning.watched_from_entries
        if self.is_watched:
            stop_when_cancelled(self.highs.cbSimplexInterrupt, budget)

    def minimise(self, costs: Floats, bounds: Bounds, size: float = 1.0) -> Point | None:
        """The cheapest solution within the bounds; None if there is none."""
        if (bounds.lower > bounds.upper + 1e-9).any():
            return None
        if costs is not self._costs:
            self._costs, self._scale = costs, set_costs(self.highs, costs, size)
        self._set_bounds(bounds)
        status = self._run(self.next_run)
        if status == Status.kIterationLimit:
            status = self._run(Simplex.FROM_AFAR)
        if status != Status.kOptimal and status not in INFEASIBLE:
            self.budget.seconds_left()
            self.highs.clearSolver()  # a basis that has gone bad numerically is the usual cause
            set_options(self.highs, **SCALED)
            status = self._run(Simplex.FROM_AFAR)
        self.next_run = Simplex.FROM_LAST
        # Bounds that miss by a hair can leave HiGHS unsure. That must not end a search which has other choices.
        if status in INFEASIBLE or (status == Status.kUnknown and self.highs.getInfo().num_primal_infeasibilities > 0):
            return None
        if status != Status.kOptimal:
            self.budget.seconds_left()
            raise NoSolutionError(f"HiGHS ended with: {self.highs.modelStatusToString(status)}")
        return Point(self.highs.getSolution(), costs, self._scale, bounds)

    def lean(self, costs: Floats, ties: Floats, bounds: Bounds) -> Point | None:
        """Minimise the costs plus a little of the tie-breaks, or the simplex would wander from a near basis."""
        return self.minimise(
            costs + ties * (self.tuning.tie_share * typical(costs) / typical(ties)), bounds, 1 / self.tuning.tie_share
        )

    def rank(self, objectives: Sequence[Floats], bounds: Bounds) -> Point | None:
        """The lexicographic optimum: best by the first objective, among those by the second, and so on."""
        point = self.minimise(objectives[0], bounds)
        return point and self.refine(point, objectives[1:])

    def refine(self, point: Point, objectives: Sequence[Floats]) -> Point:
        """The best by each further objective in turn, among the solutions that are as good as `point`."""
        for objective in objectives:
            point = self.minimise(objective, point.as_good()) or point
        return point

    def cap(self, bounds: Bounds, objective: Floats, most: float) -> Bounds:
        """Add the row Σ objective · x ≤ most for good. Every later solve must be given bounds that have it."""
        most = add_cap(self.highs, objective, most)
        self._bounds, bounds = (
            replace(old, row_lower=np.append(old.row_lower, -np.inf), row_upper=np.append(old.row_upper, most))
            for old in (self._bounds, bounds)
        )
        return bounds

    def _set_bounds(self, new: Bounds) -> None:
        """Hand HiGHS the bounds that have changed."""
        old, self._bounds = self._bounds, new
        for change, lower, upper, changed in (
            (self.highs.changeColsBounds, new.lower, new.upper, (new.lower != old.lower) | (new.upper != old.upper)),
            (
                self.highs.changeRowsBounds,  # type: ignore[attr-defined]
                new.row_lower,
                new.row_upper,
                (new.row_lower != old.row_lower) | (new.row_upper != old.row_upper),
            ),
        ):
            if len(index := np.flatnonzero(changed)):
                change(len(index), index.astype(np.int32), np.minimum(lower[index], upper[index]), upper[index])

    def _run(self, strategy: Simplex) -> highspy.HighsModelStatus:
        """Run the simplex. Perturbed costs lead away from a near optimum, but without them a long run can stall."""
        is_near = strategy is not Simplex.FROM_AFAR
        set_options(
            self.highs,
            simplex_strategy=int(strategy),
            time_limit=self.highs.getRunTime() + self.budget.seconds_left(),  # it counts every run of this solver
            dual_simplex_cost_perturbation_multiplier=float(not is_near),
            simplex_iteration_limit=self.tuning.near_steps + self.problem.timeline.count // 2 if is_near else NO_LIMIT,
        )
        self.highs.run()
        return self.highs.getModelStatus()
