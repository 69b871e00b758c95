"""Choosing among a pick's options: first by the relaxation's weights, then by moves that its prices promise."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from itertools import combinations

import numpy as np

from ..arrays import Floats, Mask, dot
from ..model.choices import Pick
from ..model.units import Hold, has_room
from ..schema.timeline import INSTANT_HOURS
from .draft import Draft, Drafter

TRIES_TO_PLACE = 12
MAX_BATCHES = 8
TRIES_TO_MOVE = 8  # for each pick
TRIES_TO_ADVANCE = 5
SWAPS_TO_PRICE, SWAPS_TO_FOLLOW = 6, 2
SWAPS_SUFFICE = 3  # runs
MAX_TRIES = 150  # in all, so that ten times the runs do not take a hundred times as long
MOVING_SHARE = 0.4  # of the time limit: after this, a valid plan matters more than a better one
WORTH_TRYING_KWH = 0.01  # a move must promise the price of this much energy
GAP_OF_A_PICK_KWH = 0.028  # about what the relaxation gains by splitting one, which no search can recover
COARSE_FACTOR = 5.0
EQUAL_WITHIN = 2e-5  # in money


def choose(drafter: Drafter, relaxed: Draft, picks: list[Pick]) -> Draft | None:
    """Place the largest first, so that the smaller fit around it, and then move them one at a time.

    Single moves cannot make two runs trade places. So while much of the gap is left, they start again elsewhere.
    """
    picks = sorted(picks, key=lambda pick: -pick.size)
    if (placed := _place(drafter, relaxed, picks) or _place(drafter, relaxed, picks[::-1])) is None:
        return None
    mover, min_gain = Mover(drafter, picks), drafter.worth(WORTH_TRYING_KWH)
    best = mover.improve(placed, min_gain)
    has_switches = bool(drafter.problem.either_ors.is_switch.any())  # they will undo much of a small gain
    near_enough = relaxed.point.value + drafter.worth(GAP_OF_A_PICK_KWH * (len(picks) - 1 + 3 * has_switches))
    for other in _other_starts(drafter, mover, relaxed, best, picks) if best.point.value > near_enough else ():
        # It gets the fine moves only if the coarse ones have brought it near the best.
        other = mover.improve(other, COARSE_FACTOR * min_gain)
        if other.point.value < best.point.value + min_gain:
            best = min(best, mover.improve(other, min_gain), key=lambda draft: draft.point.value)
        if best.point.value <= near_enough:
            break
    return mover.advance(best)


def _other_starts(drafter: Drafter, mover: Mover, relaxed: Draft, best: Draft, picks: list[Pick]) -> Iterator[Draft]:
    """Two runs swapped; and then all placed afresh, the smallest first."""
    yield from mover.swaps(best)
    if len(picks) > SWAPS_SUFFICE and not mover.is_spent and (placed := _place(drafter, relaxed, picks[::-1])):
        yield placed


def _place(drafter: Drafter, draft: Draft, picks: list[Pick]) -> Draft | None:
    """Fix one at a time, solving again after each; or a few at a time, where there are many."""
    size = max(-(-len(picks) // MAX_BATCHES), 1)
    for batch in (picks[first : first + size] for first in range(0, len(picks), size)):
        likeliest = {pick: next(_likely_options(pick, draft)) for pick in batch}
        if len(batch) > 1 and (placed := drafter.solve(draft.choices.picking(likeliest))):
            draft = placed
            continue
        for pick in batch:
            trials = (drafter.solve(draft.choices.picking({pick: option})) for option in _likely_options(pick, draft))
            if (placed := next(filter(None, trials), None)) is None:
                return None
            draft = placed
    return draft


def _likely_options(pick: Pick, draft: Draft) -> Iterator[int]:
    """The heaviest, then the cheapest; and at last the least preferred, which for a run is to leave it out."""
    shares, costs = np.round(_support(pick, draft.point.x), 6), draft.point.reduced_costs[pick.columns[pick.firsts]]
    order = np.lexsort((costs, -shares))
    order = order[_fits(pick, draft)[order]]
    yield from dict.fromkeys([*order[:TRIES_TO_PLACE].tolist(), len(shares) - 1])


def _support(pick: Pick, x: Floats) -> Floats:
    """Each option's weight. A run is often spread thinly over close starts, so those count by their overlap."""
    weights = x[pick.columns]
    if pick.starts is not None:
        used = np.flatnonzero((weights > 1e-9) & np.isfinite(pick.starts))
        overlaps = np.maximum(1 - np.abs(pick.starts[used, None] - pick.starts[used]) / pick.hours, 0.0)
        weights[used] = (overlaps * weights[used]).sum(axis=1)
    return pick.by_option(weights)


def _nearest(pick: Pick, middle: float) -> int:
    return int(np.abs(np.asarray(pick.starts)[pick.firsts] + pick.hours / 2 - middle).argmin())


def _fits(pick: Pick, draft: Draft) -> Mask:
    """The options that are open, and that the picks already fixed leave room for."""
    is_fixed = pick in draft.choices.options
    upper = np.ones(len(pick.columns)) if is_fixed else draft.point.bounds.upper[pick.columns]
    fits: Mask = upper[pick.firsts] + upper[pick.lasts] > 0
    for other, option in draft.choices.options.items():
        if pick.starts is None or other.starts is None:
            continue
        if other in pick.follows:
            fits &= _in_order(other, option, pick, slice(None))
        elif pick in other.follows:
            fits &= _in_order(pick, slice(None), other, option)
    for resource in pick.uses:
        fits &= _finds_units(pick, resource, draft)
    return fits


def _in_order(earlier: Pick, its: int | slice, later: Pick, own: int | slice) -> Mask:
    (ready, due), starts = later.follows[earlier], np.asarray(later.starts)
    is_ready = starts[later.lasts[own]] >= ready[earlier.firsts[its]] - INSTANT_HOURS
    first = starts[later.firsts[own]]
    return np.asarray(is_ready & (np.isinf(first) | (first <= due[earlier.lasts[its]] + INSTANT_HOURS)))


def _finds_units(pick: Pick, resource: str, draft: Draft) -> Mask:
    holds = [
        Hold(other.every[:, other.firsts[option]], other.hours, other.uses[resource][0])
        for other, option in draft.choices.options.items()
        if other is not pick and resource in other.uses and other.every is not None
        if other.firsts[option] < other.every.shape[1]
    ]
    count, capacity = pick.uses[resource]
    return np.asarray(
        np.append(has_room(holds, capacity - count, np.asarray(pick.every), pick.hours), True)[pick.firsts]
    )


class Mover:
    """Moves fixed picks one at a time.

    Every solve's reduced costs under-estimate what each option would cost. The greatest of those estimates says which
    move can gain most; trying it either gains, or adds an estimate that rules out that move and those like it.
    """

    def __init__(self, drafter: Drafter, picks: list[Pick]) -> None:
        self._drafter, self._picks, self._tries_left = drafter, picks, MAX_TRIES
        self._columns = np.unique(np.concatenate([np.empty(0, np.intp), *(pick.columns for pick in picks)]))
        self._places = {pick: np.searchsorted(self._columns, pick.columns) for pick in picks}
        self._slopes = np.empty((0, len(self._columns)))
        self._heights = np.empty(0)

    @property
    def is_spent(self) -> bool:
        return self._tries_left <= 0 or self._drafter.lp.budget.has_spent(MOVING_SHARE)

    def improve(self, draft: Draft, min_gain: float) -> Draft:
        tried: dict[Pick, list[int]] = {pick: [] for pick in self._picks}
        self._learn(draft)
        for _ in range(TRIES_TO_MOVE * len(self._picks)):
            estimates = self._estimates(draft, tried)
            pick = min(self._picks, key=lambda pick: estimates[pick].min())
            if self.is_spent or estimates[pick].min() > draft.point.value - min_gain:
                break
            tried[pick].append(int(estimates[pick].argmin()))
            draft = self._try(draft, pick, tried[pick][-1], draft.point.value - EQUAL_WITHIN) or draft
        return draft

    def swaps(self, draft: Draft) -> list[Draft]:
        """The cheapest few ways for two runs that lie apart, and are alike in size, to trade their middles."""
        middles = {
            pick: middle
            for pick in self._picks
            if pick.starts is not None
            and np.isfinite(middle := pick.starts[pick.firsts[draft.choices.options[pick]]] + pick.hours / 2)
        }
        pairs = [
            (a, b) for a, b in combinations(middles, 2) if abs(middles[a] - middles[b]) > max(a.hours, b.hours) / 2
        ]
        trials = []
        for a, b in sorted(pairs, key=lambda pair: pair[0].size - pair[1].size)[:SWAPS_TO_PRICE]:
            options = {a: _nearest(a, middles[b]), b: _nearest(b, middles[a])}
            if not self.is_spent and (trial := self._drafter.solve(draft.choices.picking(options))):
                self._learn(trial)
                trials.append(trial)
        return sorted(trials, key=lambda trial: trial.point.value)[:SWAPS_TO_FOLLOW]

    def advance(self, draft: Draft) -> Draft:
        """Move each run to its earliest option that costs no more."""
        most = draft.point.value + EQUAL_WITHIN
        for pick in (pick for pick in self._picks if pick.starts is not None):
            tried: list[int] = []
            while len(tried) < TRIES_TO_ADVANCE and not self._drafter.lp.budget.has_spent(MOVING_SHARE):
                estimates = self._estimates(draft, {pick: tried})[pick]
                if not len(earlier := np.flatnonzero(estimates[: draft.choices.options[pick]] <= most)):
                    break
                tried.append(int(earlier[0]))
                if moved := self._try(draft, pick, tried[-1], most):
                    draft = moved
                    break
        return draft

    def _try(self, draft: Draft, pick: Pick, option: int, most: float) -> Draft | None:
        self._tries_left -= 1
        if (trial := self._drafter.solve(draft.choices.picking({pick: option}))) is None:
            return None
        self._learn(trial)
        return trial if trial.point.value <= most else None

    def _learn(self, draft: Draft) -> None:
        slopes = draft.point.reduced_costs[self._columns]
        self._slopes = np.vstack([self._slopes, slopes])
        self._heights = np.append(self._heights, draft.point.value - dot(slopes, draft.point.x[self._columns]))

    def _estimates(self, draft: Draft, tried: Mapping[Pick, list[int]]) -> dict[Pick, Floats]:
        """For each option of these picks, with the others where they are; infinite if it is not to be tried."""
        weights = draft.point.x[self._columns]
        used = np.flatnonzero(weights)
        parts = self._slopes[:, used] * weights[used]
        estimates = {}
        for pick, options in tried.items():
            places = self._places[pick]
            others = self._heights + parts[:, ~np.isin(used, places, kind="table")].sum(axis=1)
            by_column = (others[:, None] + self._slopes[:, places]).max(axis=0)
            by_column[self._drafter.problem.upper[pick.columns] <= 0] = np.inf
            by_option = np.minimum(by_column[pick.firsts], by_column[pick.lasts])
            by_option[[draft.choices.options[pick], *options]] = np.inf
            estimates[pick] = np.where(_fits(pick, draft), by_option, np.inf)
        return estimates
