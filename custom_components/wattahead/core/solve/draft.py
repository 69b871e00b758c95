"""A plan in the making: the choices made so far, and the best solution that keeps them."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np

from ..arrays import Floats, Ints
from ..model.builder import LinearProblem
from ..model.choices import AT_LEAST, OPEN, Pick
from ..model.matrix import Goal
from .highs import Bounds
from .lp import Lp, Point

STEADINESS = 0.005  # of the typical price
HOME_COLUMNS = 12_000  # a home with every device, over two days of five minutes
# Where all goals must be one sum: how many units of the next goal, or kWh at the typical price, one unit outweighs.
OUTWEIGHS = {
    Goal.PROMPT_STARTS: 100.0,
    Goal.POWER_WISHES: 3.0,
    Goal.NEEDS: 30.0,
    Goal.RUNS_LEFT_OUT: 1000.0,
    Goal.GRID_LIMITS: 30.0,
    Goal.SUPPLY: 10.0,
}


@dataclass(frozen=True)
class Choices:
    options: Mapping[Pick, int]
    sides: Ints  # for each either-or, the side that must hold, or OPEN

    @classmethod
    def none(cls, problem: LinearProblem) -> Choices:
        return cls({}, np.full(len(problem.either_ors.periods), OPEN))

    def picking(self, options: Mapping[Pick, int]) -> Choices:
        return replace(self, options={**self.options, **options})

    def keeping_picks(self, problem: LinearProblem, x: Floats) -> Choices:
        """With every pick that is still open fixed where a valid plan has it."""
        open_picks = (pick for pick in problem.picks if pick not in self.options)
        return self.picking({pick: int(np.round(pick.shares(x), 9).argmax()) for pick in open_picks})

    def siding(self, either_ors: Ints, sides: Ints | int) -> Choices:
        changed = self.sides.copy()
        changed[either_ors] = sides
        return replace(self, sides=changed)

    def bounds(self, problem: LinearProblem) -> Bounds:
        lower, upper, either_ors = problem.lower.copy(), problem.upper.copy(), problem.either_ors
        for pick, option in self.options.items():
            upper[np.delete(pick.columns, [pick.firsts[option], pick.lasts[option]])] = 0.0
        if not len(chosen := np.flatnonzero(self.sides != OPEN)):
            return Bounds(lower, upper, problem.row_lower, problem.row_upper)
        columns, sides, limits = (
            array[self.sides[chosen], chosen] for array in (either_ors.columns, either_ors.sides, either_ors.limits)
        )
        is_floor = sides == AT_LEAST
        np.maximum.at(lower, columns[is_floor], limits[is_floor])
        np.minimum.at(upper, columns[~is_floor], limits[~is_floor])
        return Bounds(lower, upper, problem.row_lower, problem.row_upper)


@dataclass(frozen=True)
class Draft:
    choices: Choices
    point: Point


class Drafter:
    """Solves under choices for one sum of misses and money, which is what a search can compare."""

    def __init__(self, lp: Lp) -> None:
        self.lp, self.problem = lp, lp.problem
        self.costs: Floats = self.problem.goals[Goal.MONEY]
        weight = self.problem.typical_price
        if Goal.STEADY_PEAKS in self.problem.goals:  # once on and off are fixed it is too late for this tie-break
            self.costs = self.costs + STEADINESS * weight * self.problem.goals[Goal.STEADY_PEAKS]
        for goal, factor in OUTWEIGHS.items():
            weight *= factor
            if goal in self.problem.goals:
                self.costs = self.costs + weight * self.problem.goals[goal]

    def worth(self, kwh: float) -> float:
        """A small sum in any currency. It grows with a large problem, since so does the work of gaining it."""
        return kwh * self.problem.typical_price * max(1.0, len(self.costs) / HOME_COLUMNS)

    def solve(self, choices: Choices) -> Draft | None:
        point = self.lp.minimise(self.costs, choices.bounds(self.problem))
        return Draft(choices, point) if point else None
