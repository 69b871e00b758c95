"""The problem as a mixed-integer program, with a binary for every choice."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import highspy
import numpy as np

from ..arrays import Floats, Ints, Mask
from ..model.builder import LinearProblem
from ..model.choices import Dwell, EitherOrs, OneOf
from ..model.matrix import Matrix, Objective, bounds
from ..model.size import MIP_FACTOR
from ..model.switches import Clause, ModeChoice
from .budget import Budget
from .highs import NO_LIMIT, add_cap, load, set_costs, set_options, stop_when_cancelled

# With the dive's plan to start from, these steps cost a small problem five times what they save.
LEAN = {
    "mip_heuristic_run_rins": False,
    "mip_heuristic_run_rens": False,
    "mip_heuristic_run_root_reduced_cost": False,
    "mip_heuristic_run_feasibility_jump": False,
    "mip_find_analytic_centre": False,
    "mip_allow_restart": False,
    "mip_allow_cut_separation_at_nodes": False,
    "mip_detect_symmetry": False,
    "mip_pool_soft_limit": 1,
    "mip_pscost_minreliable": 2,
    "mip_heuristic_run_shifting": True,  # this one is cheap, and often finds a plan that is as good as the relaxation
}
FEASIBLE = 2  # HiGHS's code for a solution that keeps every row


@dataclass(frozen=True)
class MipResult:
    """What the MIP solver found: its best solution, if any, and its bound."""

    x: Floats | None
    bound: float
    simplex_steps: int


def binary_count(problem: LinearProblem) -> int:
    """How many binaries the problem has as a mixed-integer program."""
    return int((problem.either_ors.counts - 1).sum()) + sum(len(one_of.firsts) for one_of in problem.one_ofs)


class Mip:
    """A problem's mixed-integer form, which is loaded into HiGHS afresh for each objective.

    Most either-ors of direction hold by themselves. Only those `at_stake` get binaries, until another is broken.
    """

    def __init__(self, problem: LinearProblem, is_lean: bool, weighs_switches: bool, at_stake: Mask | bool) -> None:
        self._problem, self._extra = problem, Matrix()
        self._extra.column_count = self._first = len(problem.lower)
        self._setters: list[Callable[[Floats], None]] = []  # each gives some binaries their values in a valid solution
        self._has_binaries = at_stake | problem.either_ors.is_switch
        self._sides = np.full(problem.either_ors.columns.shape, -1)
        self._sides[:, self._has_binaries] = self._add_either_ors(problem.either_ors.only(self._has_binaries))
        for one_of in problem.one_ofs:
            self._add_one_of(one_of)
        for flow, dwell in problem.held_flows:
            if flow.switches is not None:
                self._add_dwell(dwell, flow.switches)
                if weighs_switches and dwell.start_cost:
                    self._add_starts(dwell, flow.switches)
        self._modes = {choice: self._add_modes(choice) for choice in problem.mode_choices if weighs_switches}
        for clause in {id(each): each for choice in self._modes for each in choice.clauses}.values():
            self._add_clause(clause)
        self._is_lean = is_lean
        self._caps: list[tuple[Floats, float]] = []

    def cap(self, objective: Objective, most: float) -> None:
        """Hold an objective to at most this in every later solve."""
        self._caps.append((self._costs(objective), most))

    def _costs(self, objective: Objective) -> Floats:
        """An objective's cost for every column, the binaries included."""
        costs = self._extra.objectives().get(objective, np.zeros(self._extra.column_count))
        costs[: self._first] = self._problem.objectives[objective]
        return costs

    def minimise(
        self,
        objective: Objective,
        start: Floats | None,
        gap: float,
        budget: Budget,
        nodes: int = NO_LIMIT,
        plans: int = NO_LIMIT,
    ) -> MipResult:
        """Minimise an objective from a start. Stops within `gap` of the best, or after that many nodes or plans."""
        found, either_ors = self._run(objective, start, gap, budget, nodes, plans), self._problem.either_ors
        if found.x is None or not (either_ors.broken(found.x) & ~self._has_binaries).any():
            return found
        self._add_either_ors(either_ors.only(~self._has_binaries))
        self._has_binaries[:] = True
        return self._run(objective, start, gap, budget, nodes, plans)

    def _run(
        self, objective: Objective, start: Floats | None, gap: float, budget: Budget, nodes: int, plans: int
    ) -> MipResult:
        budget.admit(MIP_FACTOR * self._problem.size_bytes)
        highs = self._load()
        scale = set_costs(highs, self._costs(objective))
        if start is not None:
            set_options(highs, **LEAN if self._is_lean else {})
            values = self._with_binaries(start)
            highs.setSolution(len(values), np.arange(len(values), dtype=np.int32), values)
        stop_when_cancelled(highs.cbMipInterrupt, budget)
        set_options(highs, mip_abs_gap=gap * scale, mip_max_nodes=nodes, mip_max_improving_sols=plans)
        set_options(highs, time_limit=budget.seconds_left())
        highs.run()
        info = highs.getInfo()
        x = (
            self._without_binaries(np.array(highs.getSolution().col_value))
            if info.primal_solution_status == FEASIBLE
            else None
        )
        bound = -np.inf if x is None else info.mip_dual_bound / scale
        return MipResult(x, bound, info.simplex_iteration_count)

    def _load(self) -> highspy.Highs:
        """A solver with the linear program, the binaries and their rows, and the caps."""
        # A second thread mostly spins, and nearly doubles the time.
        highs = load(self._problem, parallel="off", mip_rel_gap=1e-8, mip_feasibility_tolerance=1e-7)
        extra, count = self._extra, self._extra.column_count - self._first
        lower, upper = bounds(extra.column_ranges)
        highs.addVars(count, lower, upper)
        binaries = (self._first + np.flatnonzero(upper == 1)).astype(np.int32)
        highs.changeColsIntegrality(len(binaries), binaries, np.ones(len(binaries), np.uint8))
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

    def _add_either_ors(self, either_ors: EitherOrs, waived: Sequence[Ints] = ()) -> Ints:
        """Add a binary b[k] for each side k but the first, and give them by side, or −1.

        side · (x − limit) ≥ −span · (1 − b[k]) for side k,   and ≥ −span · Σ b[k] for the first

        `span` is how far from holding the columns' bounds let a side be. Each of `waived` is binaries for every
        either-or that also lift the first side when one of them is 1.
        """
        problem = self._problem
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
        for lifting in waived:
            self._extra.add_coefficients(first_rows, lifting, spans[0])

        def set_sides(values: Floats) -> None:
            gaps = np.round(either_ors.gaps(values), 6)
            sides = gaps.argmin(axis=0) * (gaps.min(axis=0) == 0)
            values[binaries[sides, np.arange(len(sides))][sides > 0]] = 1.0

        self._setters.append(set_sides)
        return binaries

    def _add_one_of(self, one_of: OneOf) -> None:
        """Add a binary b[k] for "option k or an earlier one", so that each branch halves the options.

        b[k] ≥ b[k−1],   b[last] = 1,   weight[c] ≤ Σ (b[k] − b[k−1]) over the options that have c
        """
        add, binaries = self._extra.add_coefficients, self._binaries(len(one_of.firsts))
        steps = self._rows(len(binaries), 0.0)
        weights = self._rows(len(one_of.columns), 0.0)
        add(self._rows(1, 1.0), binaries[-1:], 1.0)
        add(weights, one_of.columns, -1.0)
        every, blends = np.arange(len(binaries)), np.flatnonzero(one_of.firsts != one_of.lasts)
        for rows, options in ((steps, every), (weights[one_of.firsts], every), (weights[one_of.lasts], blends)):
            add(rows[options], binaries[options], 1.0)
            add(rows[options[options > 0]], binaries[options[options > 0] - 1], -1.0)
        self._setters.append(lambda values: values.put(binaries[one_of.shares(values).argmax() :], 1.0))

    def _add_dwell(self, dwell: Dwell, switches: Ints) -> None:
        """Add minimum times by a running count of starts, so that each period has four rows however long they are.

        count[t] − count[t−1] ≥ max(on[t] − on[t−1], 0)
        count[t] − count[s] ≤ on[t],   count[t] − count[s] ≤ 1 − on[s]

        s is the last period whose change no longer binds t: first by the on time, and then by the off time.
        """
        periods, add = np.arange(len(switches)), self._extra.add_coefficients
        if (np.maximum(dwell.on_until, dwell.off_until) <= periods + 1).all():
            return
        counts = self._extra.columns(("", "starts so far"), len(periods), 0.0, np.inf).index
        on = np.where(switches >= 0, self._sides[1, switches], -1)
        on_from, off_from = (
            np.searchsorted(until, periods, "right") - 1 for until in (dwell.on_until, dwell.off_until)
        )
        for since, lower, upper, terms in (
            (periods - 1, 0.0, np.inf, ()),
            (periods - 1, 0.0, np.inf, ((periods, -1.0), (periods - 1, 1.0))),
            (on_from, -np.inf, 0.0, ((periods, -1.0),)),
            (off_from, -np.inf, 1.0, ((off_from, 1.0),)),
        ):
            before = sum((value * dwell.was_on * (at < 0) for at, value in terms), np.zeros(len(periods)))
            rows = self._rows(len(periods), lower - before, upper - before)
            entries = [(counts, periods, 1.0), (counts, since, -1.0)] + [(on, at, value) for at, value in terms]
            for columns, at, value in entries:
                if (exists := (at >= 0) & (columns[at] >= 0)).any():
                    add(rows[exists], columns[at[exists]], value)

        def set_counts(values: Floats) -> None:
            values[counts] = np.cumsum(np.diff(values[on] * (on >= 0), prepend=dwell.was_on) > 0)

        self._setters.append(set_counts)

    def _add_starts(self, dwell: Dwell, switches: Ints) -> None:
        """Add the cost of starting: start[t] ≥ on[t] − on[t−1], and money += cost · start[t]."""
        periods = np.flatnonzero(switches >= 0)
        on, starts = self._sides[1, switches[periods]], self._binaries(len(periods))
        was_on = dwell.was_on * (periods == 0)
        rows, follows = self._rows(len(periods), -1.0 * was_on), np.flatnonzero(np.diff(periods) == 1)
        for at, columns, value in ((rows, starts, 1.0), (rows, on, -1.0), (rows[follows + 1], on[follows], 1.0)):
            if len(at):
                self._extra.add_coefficients(at, columns, value)
        self._extra.add_cost(Objective.MONEY, starts, dwell.start_cost)

        def set_starts(values: Floats) -> None:
            before = was_on.astype(float)
            before[follows + 1] = values[on[follows]]
            values[starts] = values[on] > before

        self._setters.append(set_starts)

    def _add_modes(self, choice: ModeChoice) -> Ints:
        """Add a binary z[m, t] for each mode, which it gives, and one for a switch, which has the cost.

        Σ z[m, t] = 1,   switch[t] ≥ z[m, t] − z[m, t−1],   rise[t] ≤ span · (switch[t] + Σ z[m, t] not forced)
        """
        add, count = self._extra.add_coefficients, len(choice.chosen.index)
        modes, switches = self._binaries(len(choice.rules) * count).reshape(-1, count), self._binaries(count)
        one_each, rises, span = self._rows(count, 1.0, 1.0), self._rows(count - 1, 0.0), choice.rise.upper
        for number, (binaries, is_forced) in enumerate(zip(modes, choice.is_forced, strict=True)):
            add(one_each, binaries, 1.0)
            changes = self._rows(count, np.append(-1.0 * (choice.initial.mode in (None, number)), np.zeros(count - 1)))
            for rows, columns, value in (
                (changes, switches, 1.0),
                (changes, binaries, -1.0),
                (changes[1:], binaries[:-1], 1.0),
            ):
                add(rows, columns, value)
            add(rises, binaries[1:], span * (not is_forced))
        add(rises, switches[1:], span)
        add(rises, choice.rise.index, -1.0)
        self._extra.add_cost(Objective.MONEY, switches, choice.cost)

        def set_modes(values: Floats) -> None:
            values[modes[choice.modes_in(values), np.arange(count)]], values[switches] = 1.0, choice.switches_in(values)

        self._setters.append(set_modes)
        return modes

    def _add_clause(self, clause: Clause) -> None:
        """Add either-ors that hold unless one of their stores is in another mode than theirs."""
        others = [binaries for choice, when in clause.when.items() for binaries in self._modes[choice][~when]]
        self._add_either_ors(clause.either_ors, others)

    def _with_binaries(self, x: Floats) -> Floats:
        """A valid solution with the values of its binaries appended, as a start for HiGHS."""
        values = np.append(x, np.zeros(self._extra.column_count - self._first))
        for set_values in self._setters:
            set_values(values)
        for choice in self._problem.mode_choices:
            values[choice.chosen.index] = 0.0
        return values

    def _without_binaries(self, values: Floats) -> Floats:
        """The linear program's columns of a solution, with the modes that its binaries give."""
        for choice, binaries in self._modes.items():
            values[choice.chosen.index] = 1 + values[binaries].argmax(axis=0)
        return values[: self._first]
