"""Choosing among a pick's options: first by the relaxation's weights, then by moves that its prices promise."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from ..arrays import Floats, Mask, dot
from ..model.choices import Pick
from ..timeline import INSTANT_HOURS
from .draft import Draft, Drafter

TRIES_TO_PLACE = 12
TRIES_TO_MOVE = 8  # for each pick
TRIES_TO_ADVANCE = 5
WORTH_TRYING_KWH = 0.01  # a move must promise the price of this much energy
EQUAL_WITHIN = 2e-5  # in money


def place(drafter: Drafter, draft: Draft, picks: list[Pick]) -> Draft | None:
    """Fix one pick at a time, the largest first, so that the smaller ones fit around it."""
    for pick in sorted(picks, key=lambda pick: -pick.size):
        trials = (drafter.solve(draft.choices.picking({pick: option})) for option in _likely_options(pick, draft))
        if (placed := next(filter(None, trials), None)) is None:
            return None
        draft = placed
    return draft


def _likely_options(pick: Pick, draft: Draft) -> Iterator[int]:
    """The heaviest, then the cheapest; and at last the least preferred, which for a run is to leave it out."""
    shares, costs = np.round(pick.shares(draft.point.x), 6), draft.point.reduced_costs[pick.columns[pick.firsts]]
    order = np.lexsort((costs, -shares))
    order = order[_fits(pick, draft)[order]]
    yield from dict.fromkeys([*order[:TRIES_TO_PLACE].tolist(), len(shares) - 1])


def _fits(pick: Pick, draft: Draft) -> Mask:
    """The options that are open, and in order with the picks already fixed."""
    is_fixed = pick in draft.choices.options
    upper = np.ones(len(pick.columns)) if is_fixed else draft.point.bounds.upper[pick.columns]
    fits: Mask = upper[pick.firsts] + upper[pick.lasts] > 0
    for other, option in draft.choices.options.items():
        if pick.starts is None or other.starts is None:
            continue
        if other in pick.follows:
            fits &= pick.starts[pick.lasts] >= other.starts[other.firsts[option]] + other.hours - INSTANT_HOURS
        elif pick in other.follows:
            fits &= pick.starts[pick.firsts] + pick.hours <= other.starts[other.lasts[option]] + INSTANT_HOURS
    return fits


class Mover:
    """Moves fixed picks one at a time.

    Every solve's reduced costs under-estimate what each option would cost. The greatest of those estimates says which
    move can gain most; trying it either gains, or adds an estimate that rules out that move and those like it.
    """

    def __init__(self, drafter: Drafter, draft: Draft, picks: list[Pick]) -> None:
        self.drafter, self.draft, self.picks = drafter, draft, picks
        self._columns = np.unique(np.concatenate([np.empty(0, np.intp), *(pick.columns for pick in picks)]))
        self._places = {pick: np.searchsorted(self._columns, pick.columns) for pick in picks}
        self._slopes: list[Floats] = []
        self._heights: list[float] = []
        self._tried: set[tuple[Pick, int]] = set()
        self._learn(draft)

    def improve(self) -> Draft:
        least_gain = WORTH_TRYING_KWH * self.drafter.problem.typical_price
        for _ in range(TRIES_TO_MOVE * len(self.picks)):
            estimates = {pick: self._estimates(pick) for pick in self.picks}
            pick = min(self.picks, key=lambda pick: estimates[pick].min())
            if estimates[pick].min() > self.draft.point.value - least_gain:
                break
            self._try(pick, int(estimates[pick].argmin()), self.draft.point.value - EQUAL_WITHIN)
        self._advance()
        return self.draft

    def _advance(self) -> None:
        """Move each to its earliest option that costs no more."""
        most = self.draft.point.value + EQUAL_WITHIN
        for pick in (pick for pick in self.picks if pick.starts is not None):
            self._tried.clear()
            for _ in range(TRIES_TO_ADVANCE):
                earlier = np.flatnonzero(self._estimates(pick)[: self.draft.choices.options[pick]] <= most)
                if not len(earlier) or self._try(pick, int(earlier[0]), most):
                    break

    def _try(self, pick: Pick, option: int, most: float) -> bool:
        self._tried.add((pick, option))
        if (trial := self.drafter.solve(self.draft.choices.picking({pick: option}))) is None:
            return False
        self._learn(trial)
        if trial.point.value <= most:
            self.draft = trial
        return self.draft is trial

    def _learn(self, draft: Draft) -> None:
        self._slopes.append(draft.point.reduced_costs[self._columns])
        self._heights.append(draft.point.value - dot(self._slopes[-1], draft.point.x[self._columns]))

    def _estimates(self, pick: Pick) -> Floats:
        """For each option, with the other picks where they are; infinite if it is not to be tried."""
        slopes, places, others = np.array(self._slopes), self._places[pick], self.draft.point.x[self._columns]
        others[places] = 0.0
        by_column = ((self._heights + (slopes * others).sum(axis=1))[:, None] + slopes[:, places]).max(axis=0)
        by_column[self.drafter.problem.upper[pick.columns] <= 0] = np.inf
        # A blend is judged by its better end, and among equals by its other one.
        ends = by_column[pick.firsts], by_column[pick.lasts]
        estimates = np.where(_fits(pick, self.draft), np.minimum(*ends), np.inf)
        estimates[[self.draft.choices.options[pick], *(option for tried, option in self._tried if tried is pick)]] = (
            np.inf
        )
        return estimates
