"""Where the simplex starts: from the last plan's basis shifted in time, or else from a site at rest."""

from __future__ import annotations

from dataclasses import dataclass

import highspy
import numpy as np

from ..arrays import Ints
from ..model.matrix import Key, Range
from ..schema.timeline import Timeline
from .lp import Lp, Point

LOWER, BASIC, UPPER = range(3)
_STATUSES = np.array(
    [highspy.HighsBasisStatus.kLower, highspy.HighsBasisStatus.kBasic, highspy.HighsBasisStatus.kUpper], dtype=object
)

Statuses = dict[Key, tuple[Ints | None, Ints]]  # each range's periods, and its statuses


@dataclass(frozen=True)
class Basis:
    """A simplex basis by named range and period, so that it can start a later plan's problem."""

    timeline: Timeline
    columns: Statuses
    rows: Statuses

    @classmethod
    def of(cls, lp: Lp, point: Point) -> Basis | None:
        """The basis of the point that was solved last."""
        if not lp.highs.getInfo().basis_validity:
            return None
        problem, (_, basic) = lp.problem, lp.highs.getBasicVariables()  # type: ignore[attr-defined]
        columns = np.where(problem.upper - point.x < point.x - problem.lower, UPPER, LOWER)
        rows = np.where(problem.row_upper - point.activities < point.activities - problem.row_lower, UPPER, LOWER)
        columns[basic[basic >= 0]], rows[-1 - basic[basic < 0]] = BASIC, BASIC
        return cls(
            problem.timeline,
            {part.key: (part.periods, columns[part.index]) for part in problem.column_ranges},
            {part.key: (part.periods, rows[part.index]) for part in problem.row_ranges},
        )

    def start(self, lp: Lp) -> bool:
        """Start the simplex from this basis, shifted in time; False if the problems have too little in common.

        Each new period takes after the old one that holds its end, and the tail after the last.
        """
        problem, old = lp.problem, self.timeline
        ends = problem.timeline.edges[1:] + (problem.timeline.epoch_seconds - old.epoch_seconds) / 3600
        known = sum(len(part.index) for part in problem.column_ranges if part.key in self.columns) / len(problem.lower)
        if known * np.mean((ends > 0) & (ends < old.end + 1)) < lp.tuning.min_known_share:
            return False
        source = np.append(old.period_before(ends), old.count)
        columns = self._shifted(problem.column_ranges, self.columns, source, LOWER)
        _set_basis(lp, columns, self._shifted(problem.row_ranges, self.rows, source, BASIC))
        lp.is_near = True
        return True

    def _shifted(self, ranges: list[Range], old: Statuses, source: Ints, otherwise: int) -> Ints:
        """The statuses of new ranges, from those of the old periods in `source`."""
        shifted = []
        for part in ranges:
            periods, statuses = old.get(part.key, (None, np.empty(0, np.intp)))
            if part.periods is None or periods is None:
                shifted.append(statuses if len(statuses) == len(part.index) else np.full(len(part.index), otherwise))
                continue
            by_period = np.full(self.timeline.count + 1, otherwise)
            by_period[periods] = statuses
            shifted.append(by_period[source[part.periods]])
        return np.concatenate(shifted)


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
