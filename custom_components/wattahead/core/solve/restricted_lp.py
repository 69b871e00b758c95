"""The linear program restricted by the choices that the search has fixed, and the candidate plans that it gives."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field, replace

import numpy as np

from ..arrays import Floats, Ints, Mask
from ..model.builder import LinearProblem
from ..model.choices import AT_LEAST, OPEN, OneOf, Side
from ..model.matrix import Objective
from ..model.switches import ModeChoice
from .highs import Bounds
from .lp import Lp, Point


@dataclass(frozen=True)
class FixedModes:
    """A store's modes, the periods in which a forced power is set afresh, and the bounds that keep it to both."""

    modes: Ints
    switches: Mask
    sides: list[Side]


@dataclass(frozen=True)
class Choices:
    """The discrete choices that are fixed: options of one-ofs, sides of either-ors, and stores' modes."""

    options: Mapping[OneOf, int]
    sides: Ints  # for each either-or, the side that must hold, or OPEN
    modes: Mapping[ModeChoice, FixedModes] = field(default_factory=dict)

    @classmethod
    def none(cls, problem: LinearProblem) -> Choices:
        return cls({}, np.full(len(problem.either_ors.periods), OPEN))

    def with_options(self, options: Mapping[OneOf, int]) -> Choices:
        return replace(self, options={**self.options, **options})

    def with_options_of(self, problem: LinearProblem, x: Floats) -> Choices:
        """These choices, with every one-of that is still open fixed where a valid plan has it."""
        unfixed = (one_of for one_of in problem.one_ofs if one_of not in self.options)
        return self.with_options({one_of: int(np.round(one_of.shares(x), 9).argmax()) for one_of in unfixed})

    def with_sides(self, either_ors: Ints, sides: Ints | int) -> Choices:
        changed = self.sides.copy()
        changed[either_ors] = sides
        return replace(self, sides=changed)

    def with_modes(self, choice: ModeChoice, guide: Floats, x: Floats) -> Choices:
        """These choices, with a store's modes and switches fixed as in the guide."""
        modes, switches = choice.modes_in(guide), choice.switches_in(guide)
        assert modes is not None
        return replace(
            self, modes={**self.modes, choice: FixedModes(modes, switches, choice.keeping(guide, x, switches))}
        )

    def without_modes(self, *choices: ModeChoice) -> Choices:
        return replace(self, modes={choice: fixed for choice, fixed in self.modes.items() if choice not in choices})

    def bounds(self, problem: LinearProblem) -> Bounds:
        """The problem's bounds, tightened to keep these choices."""
        lower, upper, either_ors = problem.lower.copy(), problem.upper.copy(), problem.either_ors
        for one_of, option in self.options.items():
            upper[np.delete(one_of.columns, [one_of.firsts[option], one_of.lasts[option]])] = 0.0
        for choice, fixed in self.modes.items():
            lower[choice.chosen.index] = upper[choice.chosen.index] = 1 + fixed.modes
            for side in fixed.sides:
                tighten, bound = (np.maximum, lower) if side.side == AT_LEAST else (np.minimum, upper)
                bound[side.columns] = tighten(bound[side.columns], side.limits)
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
class Candidate:
    """Some fixed choices, and the best solution that keeps them. It may still violate others."""

    choices: Choices
    point: Point


class RestrictedLp:
    """Solves under fixed choices for one weighted sum of misses and money, by which candidates compare."""

    def __init__(self, lp: Lp) -> None:
        self.lp, self.problem, self.tuning = lp, lp.problem, lp.tuning
        self.costs: Floats = self.problem.objectives[Objective.MONEY]
        weight = self.problem.typical_price
        if (
            Objective.STEADY_PEAKS in self.problem.objectives
        ):  # once on and off are fixed it is too late for this tie-break
            self.costs = self.costs + self.tuning.steadiness * weight * self.problem.objectives[Objective.STEADY_PEAKS]
        for objective, factor in self.tuning.outweighs:
            weight *= factor
            if objective in self.problem.objectives:
                self.costs = self.costs + weight * self.problem.objectives[objective]

    def worth(self, kwh: float) -> float:
        """The typical price of some energy, as a threshold.

        It grows with a large problem, as the work of a gain does.
        """
        return kwh * self.problem.typical_price * max(1.0, len(self.costs) / self.tuning.home_columns)

    def cost(self, candidate: Candidate | None) -> float:
        """A candidate's value with its switches; infinite for none."""
        return candidate.point.value + self.problem.switch_costs(candidate.point.x) if candidate else np.inf

    def solve(self, choices: Choices) -> Candidate | None:
        """The best candidate that keeps the choices; None if they are infeasible."""
        point = self.lp.minimise(self.costs, choices.bounds(self.problem))
        return Candidate(choices, point) if point else None
