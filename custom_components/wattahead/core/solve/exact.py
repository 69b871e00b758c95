"""The problem as a mixed-integer program, with a binary for every choice."""

from __future__ import annotations

from dataclasses import dataclass

import highspy
import numpy as np

from ..arrays import Floats, Ints, ranges
from ..model.builder import LinearProblem
from ..model.choices import Dwell, OneOf
from ..model.matrix import Matrix
from .budget import Budget
from .highs import INFEASIBLE, NO_LIMIT, Status, add_cap, load, set_costs, set_options, stop_when_cancelled

# With the dive's plan to start from, these steps cost a small problem five times what they save.
LEAN = {
    "mip_heuristic_run_rins": False,
    "mip_heuristic_run_rens": False,
    "mip_heuristic_run_root_reduced_cost": False,
    "mip_heuristic_run_feasibility_jump": False,
    "mip_allow_restart": False,
    "mip_allow_cut_separation_at_nodes": False,
    "mip_detect_symmetry": False,
    "mip_pscost_minreliable": 0,
}
FEASIBLE = 2  # HiGHS's code for a solution that keeps every row


@dataclass(frozen=True)
class MipResult:
    """What the MIP solver found: its best solution, if any, and its bound."""

    x: Floats | None
    bound: float
    is_proven: bool  # that `x` is the best, or that there is none


def binary_count(problem: LinearProblem) -> int:
    """How many binaries the problem has as a mixed-integer program."""
    return int((problem.either_ors.counts - 1).sum()) + sum(len(one_of.firsts) for one_of in problem.one_ofs)


class Mip:
    """A problem's mixed-integer form, which is loaded into HiGHS afresh for each objective."""

    def __init__(self, problem: LinearProblem, is_lean: bool) -> None:
        self._problem, self._extra = problem, Matrix()
        self._extra.column_count = self._first = len(problem.lower)
        self._sides = self._add_either_ors()
        self._options = {one_of: self._add_one_of(one_of) for one_of in problem.one_ofs}
        for flow in {feed.flow: None for stock in problem.stocks for feed in stock.feeds}:
            if flow.dwell and flow.switches is not None:
                self._add_dwell(flow.dwell, flow.switches)
        self._is_lean = is_lean
        self._caps: list[tuple[Floats, float]] = []

    def cap(self, objective: Floats, most: float) -> None:
        """Hold every later solve to Σ objective · x ≤ most."""
        self._caps.append((objective, most))

    def minimise(
        self,
        objective: Floats,
        start: Floats | None,
        gap: float,
        budget: Budget,
        nodes: int = NO_LIMIT,
        plans: int = NO_LIMIT,
    ) -> MipResult:
        """Minimise an objective from a start. Stops within `gap` of the best, or after that many nodes or plans."""
        budget.seconds_left()
        highs = self._load()
        scale = set_costs(highs, objective)
        if start is not None:
            set_options(highs, **LEAN if self._is_lean else {})
            values = self._with_binaries(start)
            highs.setSolution(len(values), np.arange(len(values), dtype=np.int32), values)
        stop_when_cancelled(highs.cbMipInterrupt, budget)
        set_options(highs, mip_abs_gap=gap * scale, mip_max_nodes=nodes, mip_max_improving_sols=plans)
        set_options(highs, time_limit=budget.seconds_left())
        highs.run()
        info, status = highs.getInfo(), highs.getModelStatus()
        x = np.array(highs.getSolution().col_value)[: self._first] if info.primal_solution_status == FEASIBLE else None
        bound = -np.inf if x is None else info.mip_dual_bound / scale
        return MipResult(x, bound, status == Status.kOptimal or status in INFEASIBLE)

    def _load(self) -> highspy.Highs:
        """A solver with the linear program, the binaries and their rows, and the caps."""
        highs = load(self._problem, mip_rel_gap=1e-8, mip_feasibility_tolerance=1e-7)
        extra, count = self._extra, self._extra.column_count - self._first
        highs.addVars(count, np.zeros(count), np.ones(count))
        binaries = np.arange(self._first, extra.column_count, dtype=np.int32)
        highs.changeColsIntegrality(count, binaries, np.ones(count, np.uint8))
        matrix = extra.sparse()
        order = np.argsort(matrix.rows, kind="stable")
        highs.addRows(
            extra.row_count,
            np.concatenate([part.lower for part in extra.row_ranges]),
            np.concatenate([part.upper for part in extra.row_ranges]),
            len(order),
            np.searchsorted(matrix.rows[order], np.arange(extra.row_count)).astype(np.int32),
            matrix.columns[order].astype(np.int32),
            matrix.values[order],
        )
        for objective, most in self._caps:
            add_cap(highs, objective, most)
        return highs

    def _binaries(self, count: int) -> Ints:
        return self._extra.columns(("", "binary"), count, 0.0, 1.0).index

    def _rows(self, count: int, lower: Floats | float, upper: Floats | float = np.inf) -> Ints:
        return self._extra.rows(("", "choice"), count, lower, upper).index

    def _add_either_ors(self) -> Ints:
        """Add a binary b[k] for each side k but the first, and give them by side, or −1.

        side · (x − limit) ≥ −span · (1 − b[k]) for side k,   and ≥ −span · Σ b[k] for the first

        `span` is how far from holding the columns' bounds let a side be.
        """
        problem, either_ors = self._problem, self._problem.either_ors
        spans, limits = either_ors.spans(problem.lower, problem.upper), either_ors.sides * either_ors.limits
        binaries, first_rows = np.full(spans.shape, -1), self._rows(len(either_ors.periods), limits[0])
        self._extra.add_coefficients(first_rows, either_ors.columns[0], either_ors.sides[0])
        for side in range(1, len(spans)):
            has = np.flatnonzero(either_ors.counts > side)
            binaries[side, has] = chosen = self._binaries(len(has))
            rows = self._rows(len(has), limits[side, has] - spans[side, has])
            self._extra.add_coefficients(rows, either_ors.columns[side, has], either_ors.sides[side, has])
            self._extra.add_coefficients(rows, chosen, -spans[side, has])
            self._extra.add_coefficients(first_rows[has], chosen, spans[0, has])
        return binaries

    def _add_one_of(self, one_of: OneOf) -> Ints:
        """Add a binary b[k] for each option: Σ b[k] = 1, and weight[c] ≤ Σ b[k] over the options that have c."""
        binaries, blends = self._binaries(len(one_of.firsts)), one_of.firsts != one_of.lasts
        self._extra.add_coefficients(self._rows(1, 1.0, 1.0), binaries, 1.0)
        rows = self._rows(len(one_of.columns), 0.0)
        self._extra.add_coefficients(rows, one_of.columns, -1.0)
        self._extra.add_coefficients(rows[one_of.firsts], binaries, 1.0)
        self._extra.add_coefficients(rows[one_of.lasts[blends]], binaries[blends], 1.0)
        return binaries

    def _add_dwell(self, dwell: Dwell, switches: Ints) -> None:
        """Add minimum times: a change at t holds in each later period u within its minimum time.

        on[u] ≥ on[t] − on[t−1] for switching on,   1 − on[u] ≥ on[t−1] − on[t] for switching off
        """
        periods = np.arange(len(switches))
        for sign, until in ((1.0, dwell.on_until), (-1.0, dwell.off_until)):
            changes, later = ranges(periods + 1, until - periods - 1)
            rows = self._rows(len(later), min(sign, 0.0) - sign * dwell.was_on * (changes == 0))
            for at, value in ((later, sign), (changes, -sign), (changes - 1, sign)):
                can_be_on = (at >= 0) & (switches[at] >= 0)
                self._extra.add_coefficients(rows[can_be_on], self._sides[1, switches[at[can_be_on]]], value)

    def _with_binaries(self, x: Floats) -> Floats:
        """A valid solution with the values of its binaries appended, as a start for HiGHS."""
        values = np.append(x, np.zeros(self._extra.column_count - self._first))
        sides = np.round(self._problem.either_ors.gaps(x), 6).argmin(axis=0)
        values[self._sides[sides, np.arange(len(sides))][sides > 0]] = 1.0
        for one_of, binaries in self._options.items():
            values[binaries[one_of.shares(x).argmax()]] = 1.0
        return values
