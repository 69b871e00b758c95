"""Re-planning from the last plan's choices, with ever more of them searched for again."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from ..model.builder import LinearProblem
from ..model.choices import KEPT_WITHIN, ON_KW, OPEN
from ..model.records import Stock
from .dive import improve, settle
from .highs import Bounds
from .last_choices import LastChoices
from .mode_search import choose_modes, directions_of, keep_modes
from .restricted_lp import Candidate, RestrictedLp
from .start_search import Mover


class Resumption:
    """The valid plans to which the last plan's choices lead in a later problem."""

    def __init__(self, restricted: RestrictedLp, last: LastChoices, relaxed: Candidate) -> None:
        self._relaxed = relaxed
        self._restricted, self._problem, self._last = restricted, restricted.problem, last
        self._guide = last.guide(self._problem)
        self._unmoded: Candidate | None = None  # with all choices made but the modes

    def kept(self) -> Iterator[Candidate]:
        """The plan with every choice kept, and then with the modes chosen anew.

        A stock that can no longer keep its on and off, or need not run now, gets a new path first.
        """
        problem, restricted, guide = self._problem, self._restricted, self._guide
        if (choices := self._last.choices(problem, guide)) is None or not self._last.basis.start(restricted.lp):
            return
        bounds = choices.bounds(problem)
        moded = [choice.stock for choice in problem.mode_choices]
        switched = (each for each in problem.stocks if each not in moded and len(each.switch_numbers()))
        strayed = [each for each in switched if _strays(problem, bounds, each) or self._could_stop(bounds, each)]
        had_modes = problem.mode_choices and not any(np.isnan(guide[e.chosen.index[0]]) for e in problem.mode_choices)
        if had_modes and not strayed and (candidate := keep_modes(restricted, choices, guide)):
            yield candidate
        released = [stock.switch_numbers() for stock in strayed + moded]
        released += [directions_of(problem, choice) for choice in problem.mode_choices]
        self._unmoded = restricted.solve(choices.with_sides(np.concatenate([np.empty(0, np.intp), *released]), OPEN))
        if self._unmoded and (strayed or not problem.mode_choices):
            self._unmoded = settle(restricted, self._unmoded, strayed, problem.either_ors.sides_of(guide, guide))
        if candidate := self._with_modes(self._unmoded):
            yield candidate

    def improved(self) -> Candidate | None:
        """The kept plan after moving its runs, and finding each stock's path and modes again."""
        problem, restricted, candidate = self._problem, self._restricted, self._unmoded
        if candidate and problem.one_ofs:
            mover = Mover(restricted, problem.one_ofs)
            candidate = mover.improve(candidate, restricted.worth(restricted.tuning.worth_trying_kwh))
        if (candidate := candidate and settle(restricted, candidate, [])) is None:
            return None
        *_, candidate = improve(restricted, candidate, self._relaxed, passes=1)
        return self._with_modes(candidate)

    def _could_stop(self, bounds: Bounds, stock: Stock) -> bool:
        """Whether a stock is kept on in the first period, though the relaxation has it off, and it can do without.

        No gap shows it: the last crumb of a need takes a whole period, which wastes as much once the need is met.
        """
        firsts = np.array([feed.flow.power.index[0] for feed in stock.feeds])
        if not bounds.lower[firsts].any() or (self._relaxed.point.x[firsts] > ON_KW).any():
            return False
        off = replace(bounds, lower=bounds.lower.copy(), upper=bounds.upper.copy())
        for columns in (feed.flow.power.index for feed in stock.feeds):  # no later period is to make up for it
            off.upper[columns] = np.fmin(np.maximum(self._guide[columns], off.lower[columns]), off.upper[columns])
        off.lower[firsts] = off.upper[firsts] = 0.0
        return not _strays(self._problem, off, stock)

    def _with_modes(self, candidate: Candidate | None) -> Candidate | None:
        return choose_modes(self._restricted, candidate) if candidate and self._problem.mode_choices else candidate


def _strays(problem: LinearProblem, bounds: Bounds, stock: Stock) -> bool:
    """Whether a stock's fixed on and off break its least times, or leave its level no way between its bounds."""
    if not problem.keeps_dwell(stock, bounds.lower):
        return True
    falls, rises = stock.drift.copy(), stock.drift.copy()
    for feed in stock.feeds + stock.others:
        changes = [feed.gain * bound[feed.flow.power.index] for bound in (bounds.lower, bounds.upper)]
        falls += np.minimum(*changes)
        rises += np.maximum(*changes)
    if stock.running_loss:
        losses = stock.running_loss.loss * bounds.lower[stock.running_loss.running.index]
        falls, rises = falls - losses, rises - losses
    for lost, sign in stock.spills:
        (rises if sign > 0 else falls)[lost.periods] += sign * bounds.upper[lost.index]
    low = high = stock.initial
    tables = stock.retention, falls, rises, bounds.lower[stock.level.index], bounds.upper[stock.level.index]
    for kept, fall, rise, floor, ceiling in zip(*(table.tolist() for table in tables), strict=True):
        low, high = max(kept * low + fall, floor), min(kept * high + rise, ceiling)
        if low > high + KEPT_WITHIN / 100:
            return True
    return False
