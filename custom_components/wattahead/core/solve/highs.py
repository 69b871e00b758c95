"""Loading and running HiGHS."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import highspy
import numpy as np

from ..arrays import Floats, Ints
from ..model.builder import LinearProblem
from .budget import Budget

Status = highspy.HighsModelStatus
NO_LIMIT = 2**31 - 1
LARGEST_COST = 1e7
INFEASIBLE = (Status.kInfeasible, Status.kUnboundedOrInfeasible)


@dataclass(frozen=True)
class Bounds:
    """The bounds of a problem's columns and rows."""

    lower: Floats
    upper: Floats
    row_lower: Floats
    row_upper: Floats

    @classmethod
    def of(cls, problem: LinearProblem) -> Bounds:
        return cls(problem.lower, problem.upper, problem.row_lower, problem.row_upper)


def load(problem: LinearProblem, spare: highspy.Highs | None = None, **options: float | str | bool) -> highspy.Highs:
    """A solver with the problem's matrix and bounds, and no costs. Making one takes as long as a small solve."""
    highs, matrix, count = spare or highspy.Highs(), problem.matrix, len(problem.lower)
    set_options(highs, output_flag=False, **options)
    highs.passModel(
        count,
        len(problem.row_lower),
        len(matrix.values),
        int(highspy.MatrixFormat.kColwise),
        int(highspy.ObjSense.kMinimize),
        0.0,
        np.zeros(count),
        problem.lower,
        problem.upper,
        problem.row_lower,
        problem.row_upper,
        matrix.starts.astype(np.int32),
        matrix.rows.astype(np.int32),
        matrix.values,
        np.zeros(count, np.int32),
    )
    return highs


def set_options(highs: highspy.Highs, **options: Any) -> None:
    for name, value in options.items():
        highs.setOptionValue(name, value)


def typical(weights: Floats) -> float:
    """The size of a middling weight among those that are not 0."""
    sizes = np.abs(weights[weights != 0])
    return float(np.partition(sizes, len(sizes) // 2)[len(sizes) // 2]) if len(sizes) else 1.0


def set_costs(highs: highspy.Highs, costs: Floats, size: float = 1.0) -> float:
    """Hand over the costs at a size that suits the solver's tolerances, whatever the currency. Gives the factor."""
    scale = min(size / typical(costs), LARGEST_COST / np.abs(costs).max(initial=1e-100))
    highs.changeColsCost(len(costs), np.arange(len(costs), dtype=np.int32), costs * scale)
    return float(scale)


def add_cap(highs: highspy.Highs, weights: Floats, most: float) -> float:
    """Add the row Σ weight · x ≤ most, scaled to a typical weight of 1. Gives its scaled bound."""
    columns: Ints = np.flatnonzero(weights)
    size = typical(weights)
    highs.addRow(-np.inf, most / size, len(columns), columns.astype(np.int32), weights[columns] / size)
    return float(most / size)


def stop_when_cancelled(event: Any, budget: Budget) -> None:
    """Watch one of the solver's interrupt events. Each call takes the GIL, so short solves are left unwatched."""
    event.subscribe(lambda call: call.interrupt(budget.cancelled.is_set()))
