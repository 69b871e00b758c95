"""Where the simplex starts: from the last plan's basis shifted in time, or else from a site at rest."""

from __future__ import annotations

from dataclasses import dataclass

import highspy
import numpy as np

from ..arrays import Ints
from .highs import Bounds
from .lp import Lp, Point, Simplex
from .shifting import ByPeriod

LOWER, BASIC, UPPER = range(3)
_STATUSES = np.array(
    [highspy.HighsBasisStatus.kLower, highspy.HighsBasisStatus.kBasic, highspy.HighsBasisStatus.kUpper], dtype=object
)


@dataclass(frozen=True)
class Basis:
    """A simplex basis that can start a later plan's problem."""

    columns: ByPeriod[np.intp]
    rows: ByPeriod[np.intp]

    @classmethod
    def of(cls, lp: Lp, point: Point, bounds: Bounds) -> Basis | None:
        """The basis of the point that was solved last, within these bounds."""
        if not lp.highs.getInfo().basis_validity:
            return None
        problem, (_, basic) = lp.problem, lp.highs.getBasicVariables()  # type: ignore[attr-defined]
        columns = np.where(bounds.upper - point.x < point.x - bounds.lower, UPPER, LOWER)
        rows = np.where(bounds.row_upper - point.activities < point.activities - bounds.row_lower, UPPER, LOWER)
        columns[basic[basic >= 0]], rows[-1 - basic[basic < 0]] = BASIC, BASIC
        return cls(
            ByPeriod.of(problem.timeline, problem.column_ranges, columns),
            ByPeriod.of(problem.timeline, problem.row_ranges, rows),
        )

    def start(self, lp: Lp) -> bool:
        """Start the simplex from this basis, shifted in time; False if the problems have too little in common."""
        problem, timeline = lp.problem, lp.problem.timeline
        if self.columns.known_share(timeline, problem.column_ranges) < lp.tuning.min_known_share:
            return False
        columns = self.columns.shifted(timeline, problem.column_ranges, LOWER)
        _set_basis(lp, columns, self.rows.shifted(timeline, problem.row_ranges, BASIC))
        lp.next_run = Simplex.FROM_SHIFTED
        return True


def start_at_rest(lp: Lp) -> None:
    """Start the simplex with every flow off and the grid balancing. It takes a third of the time of HiGHS's start."""
    problem = lp.problem
    columns, rows = np.full(len(problem.lower), LOWER), np.full(len(problem.row_lower), BASIC)
    for defining, defined in problem.definitions:
        rows[defining], columns[defined] = LOWER, BASIC
    _set_basis(lp, columns, rows)


def _set_basis(lp: Lp, columns: Ints, rows: Ints) -> None:
    basis = highspy.HighsBasis()
    basis.col_status, basis.row_status = _STATUSES[columns].tolist(), _STATUSES[rows].tolist()
    basis.alien = True  # HiGHS then mends a basis of the wrong size or rank
    lp.highs.setBasis(basis)
