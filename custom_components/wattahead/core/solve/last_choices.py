"""The last plan's choices, shifted in time, from which a re-plan starts."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ..arrays import Floats
from ..model.builder import LinearProblem
from ..model.choices import KEPT_WITHIN, ON_KW, OneOf
from ..model.matrix import Key
from ..model.records import Role
from .basis import Basis
from .restricted_lp import Choices
from .shifting import ByPeriod


@dataclass(frozen=True)
class GapHistory:
    """How far plans have been over their relaxations, in each objective up to money.

    A gap that widens shows that other choices have become better. One that shrinks by much shows that the problem has
    changed, so that the old gap is no measure.
    """

    latest: Floats
    least_since_search: Floats
    least_since_afresh: Floats
    replans_since_afresh: int = 0

    def allow(self, gaps: Floats, kept_rise: float, any_change: float) -> bool:
        """Whether a re-plan's gaps give no cause to search. Only that of money may move."""
        if len(gaps) != len(self.latest):
            return False
        rise, change = (np.append(np.full(len(gaps) - 1, KEPT_WITHIN), each) for each in (kept_rise, any_change))
        most = np.minimum(self.least_since_search + rise, self.least_since_afresh + change)
        return bool((((gaps <= most) & (gaps >= self.latest - change)) | (gaps <= rise)).all())

    def then(self, gaps: Floats, has_searched: bool) -> GapHistory:
        """These gaps, after a re-plan that started from the last plan's choices."""
        least = gaps if has_searched else np.minimum(self.least_since_search, gaps)
        return GapHistory(gaps, least, np.minimum(self.least_since_afresh, gaps), self.replans_since_afresh + 1)


@dataclass(frozen=True)
class LastChoices:
    """What a search leaves to the next."""

    values: ByPeriod[np.float64]
    is_closed: ByPeriod[np.bool_]  # the columns that an either-or's fixed side held
    starts: dict[Key, list[Floats]]  # of each run of a name: its start and its soonest, in hours since the epoch
    basis: Basis
    gaps: GapHistory

    @classmethod
    def of(cls, problem: LinearProblem, choices: Choices, x: Floats, basis: Basis, gaps: GapHistory) -> LastChoices:
        bounds, timeline = Choices({}, choices.sides).bounds(problem), problem.timeline
        is_closed = (bounds.lower > problem.lower) | (bounds.upper < problem.upper)
        starts: dict[Key, list[Floats]] = {}
        for one_of in problem.one_ofs:
            if one_of.starts is not None:
                hours = timeline.epoch_seconds / 3600 + one_of.starts[[int(x[one_of.columns].argmax()), 0]]
                starts.setdefault(_key(problem, one_of), []).append(hours)
        values = ByPeriod.of(timeline, problem.column_ranges, x)
        return cls(values, ByPeriod.of(timeline, problem.column_ranges, is_closed), starts, basis, gaps)

    def guide(self, problem: LinearProblem) -> Floats:
        """The plan's values for a later problem's columns; NaN for those that it did not have."""
        guide = self.values.shifted(problem.timeline, problem.column_ranges, np.nan)
        is_new = self.values.is_new(problem.timeline)
        for flow in (flow for node in problem.nodes for flow, _ in node.flows if flow.role is Role.RUNS):
            guide[flow.power.index[is_new]] = 0.0  # they had ended by then
        return guide

    def choices(self, problem: LinearProblem, guide: Floats) -> Choices | None:
        """The plan's options and sides in a later problem; None if that has a one-of of which the plan says nothing."""
        options, either_ors = {}, problem.either_ors
        for one_of in problem.one_ofs:
            if (option := self._option(problem, one_of, guide)) is None:
                return None
            options[one_of] = option
        was_closed = self.is_closed.shifted(problem.timeline, problem.column_ranges, False).astype(bool)
        is_kept = was_closed[either_ors.columns] & (either_ors.gaps(guide) <= KEPT_WITHIN)
        directions, switches = np.flatnonzero(is_kept.any(axis=0)), np.flatnonzero(either_ors.is_switch)
        choices = Choices.none(problem).with_options(options).with_sides(directions, is_kept.argmax(axis=0)[directions])
        return choices.with_sides(switches, (guide[either_ors.columns[1, switches]] > ON_KW).astype(np.intp))

    def _option(self, problem: LinearProblem, one_of: OneOf, guide: Floats) -> int | None:
        if one_of.starts is None:
            shares = np.nan_to_num(one_of.shares(guide))
            return int(shares.argmax()) if shares.max() > 1 - KEPT_WITHIN else None
        firsts, lasts = one_of.starts[one_of.firsts], one_of.starts[one_of.lasts]
        if len(firsts) == 1:
            return 0
        for start, soonest in (
            each - problem.timeline.epoch_seconds / 3600 for each in self.starts.get(_key(problem, one_of), ())
        ):
            # No gap would show that a run can now start sooner for the same money.
            fits = (firsts - KEPT_WITHIN <= start) & (start <= lasts + KEPT_WITHIN)
            if fits.any() and firsts[0] >= soonest - KEPT_WITHIN:
                return int(fits.argmax())
        return None


def _key(problem: LinearProblem, one_of: OneOf) -> Key:
    return next(part.key for part in problem.column_ranges if len(part.index) and part.index[-1] >= one_of.columns[0])
