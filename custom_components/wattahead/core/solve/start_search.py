"""Choosing the runs' starts, and other one-ofs: by the relaxation's weights, then by local search on its prices."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from itertools import combinations

import numpy as np

from ..arrays import Floats, Mask, dot
from ..model.choices import OneOf
from ..model.resource import Hold, has_room
from ..schema.timeline import INSTANT_HOURS
from .restricted_lp import Candidate, RestrictedLp


def choose(restricted: RestrictedLp, relaxed: Candidate, one_ofs: list[OneOf]) -> Candidate | None:
    """Fix the one-ofs, the largest first so that the smaller fit around it, and then move them one at a time.

    Single moves cannot make two runs trade places. So while much of the gap is left, the moves start again elsewhere.
    """
    one_ofs = sorted(one_ofs, key=lambda one_of: -one_of.size)
    if (placed := _place(restricted, relaxed, one_ofs) or _place(restricted, relaxed, one_ofs[::-1])) is None:
        return None
    mover, min_gain = Mover(restricted, one_ofs), restricted.worth(restricted.tuning.worth_trying_kwh)
    best = mover.improve(placed, min_gain)
    has_switches = bool(restricted.problem.either_ors.is_switch.any())  # they will undo much of a small gain
    near_enough = relaxed.point.value + restricted.worth(
        restricted.tuning.gap_per_run_kwh * (len(one_ofs) - 1 + 3 * has_switches)
    )
    for other in _other_starts(restricted, mover, relaxed, best, one_ofs) if best.point.value > near_enough else ():
        # It gets the fine moves only if the coarse ones have brought it near the best.
        other = mover.improve(other, restricted.tuning.coarse_factor * min_gain)
        if other.point.value < best.point.value + min_gain:
            best = min(best, mover.improve(other, min_gain), key=lambda candidate: candidate.point.value)
        if best.point.value <= near_enough:
            break
    return mover.advance(best)


def _other_starts(
    restricted: RestrictedLp, mover: Mover, relaxed: Candidate, best: Candidate, one_ofs: list[OneOf]
) -> Iterator[Candidate]:
    """Candidates to restart from: two runs swapped, and then all placed afresh, the smallest first."""
    yield from mover.swaps(best)
    if (
        len(one_ofs) > restricted.tuning.swaps_suffice
        and not mover.is_spent
        and (placed := _place(restricted, relaxed, one_ofs[::-1]))
    ):
        yield placed


def _place(restricted: RestrictedLp, candidate: Candidate, one_ofs: list[OneOf]) -> Candidate | None:
    """Fix the one-ofs in order, solving again after each; or a few at a time, where there are many."""
    tries = restricted.tuning.tries_to_place
    size = max(-(-len(one_ofs) // restricted.tuning.max_batches), 1)
    for batch in (one_ofs[first : first + size] for first in range(0, len(one_ofs), size)):
        likeliest = {one_of: next(_likely_options(one_of, candidate, tries)) for one_of in batch}
        if len(batch) > 1 and (placed := restricted.solve(candidate.choices.with_options(likeliest))):
            candidate = placed
            continue
        for one_of in batch:
            trials = (
                restricted.solve(candidate.choices.with_options({one_of: option}))
                for option in _likely_options(one_of, candidate, tries)
            )
            if (placed := next(filter(None, trials), None)) is None:
                return None
            candidate = placed
    return candidate


def _likely_options(one_of: OneOf, candidate: Candidate, count: int) -> Iterator[int]:
    """The options to try: the heaviest, then the cheapest; and at last the final one, which leaves a run out."""
    shares, costs = (
        np.round(_support(one_of, candidate.point.x), 6),
        candidate.point.reduced_costs[one_of.columns[one_of.firsts]],
    )
    order = np.lexsort((costs, -shares))
    order = order[_fits(one_of, candidate)[order]]
    yield from dict.fromkeys([*order[:count].tolist(), len(shares) - 1])


def _support(one_of: OneOf, x: Floats) -> Floats:
    """Each option's weight. A run is often spread thinly over close starts, so those count by their overlap."""
    weights = x[one_of.columns]
    if one_of.starts is not None:
        used = np.flatnonzero((weights > 1e-9) & np.isfinite(one_of.starts))
        overlaps = np.maximum(1 - np.abs(one_of.starts[used, None] - one_of.starts[used]) / one_of.hours, 0.0)
        weights[used] = (overlaps * weights[used]).sum(axis=1)
    return one_of.by_option(weights)


def _nearest(one_of: OneOf, middle: float) -> int:
    return int(np.abs(np.asarray(one_of.starts)[one_of.firsts] + one_of.hours / 2 - middle).argmin())


def _fits(one_of: OneOf, candidate: Candidate) -> Mask:
    """The options that are open, and that the one-ofs already fixed leave room for."""
    is_fixed = one_of in candidate.choices.options
    upper = np.ones(len(one_of.columns)) if is_fixed else candidate.point.bounds.upper[one_of.columns]
    fits: Mask = upper[one_of.firsts] + upper[one_of.lasts] > 0
    for other, option in candidate.choices.options.items():
        if one_of.starts is None or other.starts is None:
            continue
        if other in one_of.follows:
            fits &= _in_order(other, option, one_of, slice(None))
        elif one_of in other.follows:
            fits &= _in_order(one_of, slice(None), other, option)
    for resource in one_of.uses:
        fits &= _finds_units(one_of, resource, candidate)
    return fits


def _in_order(earlier: OneOf, its: int | slice, later: OneOf, own: int | slice) -> Mask:
    (ready, due), starts = later.follows[earlier], np.asarray(later.starts)
    is_ready = starts[later.lasts[own]] >= ready[earlier.firsts[its]] - INSTANT_HOURS
    first = starts[later.firsts[own]]
    return np.asarray(is_ready & (np.isinf(first) | (first <= due[earlier.lasts[its]] + INSTANT_HOURS)))


def _finds_units(one_of: OneOf, resource: str, candidate: Candidate) -> Mask:
    """The options at which the runs already fixed leave enough units of a resource."""
    holds = [
        Hold(other.every[:, other.firsts[option]], other.hours, other.uses[resource][0])
        for other, option in candidate.choices.options.items()
        if other is not one_of and resource in other.uses and other.every is not None
        if other.firsts[option] < other.every.shape[1]
    ]
    count, capacity = one_of.uses[resource]
    return np.asarray(
        np.append(has_room(holds, capacity - count, np.asarray(one_of.every), one_of.hours), True)[one_of.firsts]
    )


class Mover:
    """A local search that moves fixed one-ofs, one at a time.

    Every solve's reduced costs under-estimate what each option would cost. The greatest of those estimates says which
    move can gain most; trying it either gains, or adds an estimate that rules out that move and those like it.
    """

    def __init__(self, restricted: RestrictedLp, one_ofs: list[OneOf]) -> None:
        self._tuning = restricted.tuning
        self._restricted, self._one_ofs, self._tries_left = restricted, one_ofs, self._tuning.max_moves
        self._columns = np.unique(np.concatenate([np.empty(0, np.intp), *(one_of.columns for one_of in one_ofs)]))
        self._places = {one_of: np.searchsorted(self._columns, one_of.columns) for one_of in one_ofs}
        self._slopes = np.empty((0, len(self._columns)))
        self._heights = np.empty(0)

    @property
    def is_spent(self) -> bool:
        return self._tries_left <= 0 or self._restricted.lp.budget.has_spent(self._tuning.moving_share)

    def improve(self, candidate: Candidate, min_gain: float) -> Candidate:
        """The candidate after trying the moves that promise at least `min_gain`."""
        tried: dict[OneOf, list[int]] = {one_of: [] for one_of in self._one_ofs}
        self._learn(candidate)
        for _ in range(self._tuning.tries_to_move * len(self._one_ofs)):
            estimates = self._estimates(candidate, tried)
            one_of = min(self._one_ofs, key=lambda one_of: estimates[one_of].min())
            if self.is_spent or estimates[one_of].min() > candidate.point.value - min_gain:
                break
            tried[one_of].append(int(estimates[one_of].argmin()))
            candidate = (
                self._try(candidate, one_of, tried[one_of][-1], candidate.point.value - self._tuning.equal_within)
                or candidate
            )
        return candidate

    def swaps(self, candidate: Candidate) -> list[Candidate]:
        """The cheapest few ways for two runs that lie apart, and are alike in size, to trade their middles."""
        middles = {
            one_of: middle
            for one_of in self._one_ofs
            if one_of.starts is not None
            and np.isfinite(
                middle := one_of.starts[one_of.firsts[candidate.choices.options[one_of]]] + one_of.hours / 2
            )
        }
        pairs = [
            (a, b) for a, b in combinations(middles, 2) if abs(middles[a] - middles[b]) > max(a.hours, b.hours) / 2
        ]
        trials = []
        for a, b in sorted(pairs, key=lambda pair: pair[0].size - pair[1].size)[: self._tuning.swaps_to_price]:
            options = {a: _nearest(a, middles[b]), b: _nearest(b, middles[a])}
            if not self.is_spent and (trial := self._restricted.solve(candidate.choices.with_options(options))):
                self._learn(trial)
                trials.append(trial)
        return sorted(trials, key=lambda trial: trial.point.value)[: self._tuning.swaps_to_follow]

    def advance(self, candidate: Candidate) -> Candidate:
        """Move each run to its earliest option that costs no more."""
        most = candidate.point.value + self._tuning.equal_within
        for one_of in (one_of for one_of in self._one_ofs if one_of.starts is not None):
            tried: list[int] = []
            while len(tried) < self._tuning.tries_to_advance and not self._restricted.lp.budget.has_spent(
                self._tuning.moving_share
            ):
                estimates = self._estimates(candidate, {one_of: tried})[one_of]
                if not len(earlier := np.flatnonzero(estimates[: candidate.choices.options[one_of]] <= most)):
                    break
                tried.append(int(earlier[0]))
                if moved := self._try(candidate, one_of, tried[-1], most):
                    candidate = moved
                    break
        return candidate

    def _try(self, candidate: Candidate, one_of: OneOf, option: int, most: float) -> Candidate | None:
        """The candidate with one option changed, if its value is no more than `most`."""
        self._tries_left -= 1
        if (trial := self._restricted.solve(candidate.choices.with_options({one_of: option}))) is None:
            return None
        self._learn(trial)
        return trial if trial.point.value <= most else None

    def _learn(self, candidate: Candidate) -> None:
        slopes = candidate.point.reduced_costs[self._columns]
        self._slopes = np.vstack([self._slopes, slopes])
        self._heights = np.append(self._heights, candidate.point.value - dot(slopes, candidate.point.x[self._columns]))

    def _estimates(self, candidate: Candidate, tried: Mapping[OneOf, list[int]]) -> dict[OneOf, Floats]:
        """A lower bound on the value with each option, the other one-ofs unmoved; infinite if it is not to be tried."""
        weights = candidate.point.x[self._columns]
        used = np.flatnonzero(weights)
        parts = self._slopes[:, used] * weights[used]
        estimates = {}
        for one_of, options in tried.items():
            places = self._places[one_of]
            others = self._heights + parts[:, ~np.isin(used, places, kind="table")].sum(axis=1)
            by_column = (others[:, None] + self._slopes[:, places]).max(axis=0)
            by_column[self._restricted.problem.upper[one_of.columns] <= 0] = np.inf
            by_option = np.minimum(by_column[one_of.firsts], by_column[one_of.lasts])
            by_option[[candidate.choices.options[one_of], *options]] = np.inf
            estimates[one_of] = np.where(_fits(one_of, candidate), by_option, np.inf)
        return estimates
