"""Values that hold for uneven times, as an evenly spaced history."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ..arrays import Floats
from .history import DAY_SECONDS, History, ratio

FINEST_STEP_SECONDS = 60
UNEVEN_STEP_SECONDS = 300
KNOWN_SHARE = 0.5  # of a step, for its mean to be known


@dataclass(frozen=True, eq=False)
class UnevenSeries:
    """Values from `starts` to `ends` in Unix time, in order and without overlap. NaN is not known."""

    starts: Floats
    ends: Floats
    values: Floats

    def on_steps(self, start: float, step_seconds: int, count: int) -> History:
        """The time-weighted mean of each step."""
        known = np.isfinite(self.values)
        starts, ends, values = self.starts[known] - start, self.ends[known] - start, self.values[known]
        cuts = np.arange(count + 1.0) * step_seconds
        edges = np.unique(np.clip(np.concatenate([starts, ends, cuts]), 0, cuts[-1]))
        row = np.searchsorted(starts, edges[:-1], side="right") - 1
        seconds = np.where(edges[:-1] < np.append(ends, -np.inf)[row], np.diff(edges), 0.0)
        step, shares = (edges[:-1] // step_seconds).astype(np.intp), seconds / step_seconds
        covered, sums = (np.bincount(step, each, count) for each in (shares, shares * np.append(values, 0.0)[row]))
        return History(start, step_seconds, np.where(covered >= KNOWN_SHARE, ratio(sums, covered), np.nan))  # type: ignore[arg-type]


def total_of(histories: Sequence[History]) -> History:
    """The sum of histories over the time that they share, in the longest of their steps."""
    if len(histories) == 1:
        return histories[0]
    coarsest = max(histories, key=lambda each: each.step_seconds)
    step, first, last = coarsest.step_seconds, max(h.start for h in histories), min(h.end for h in histories)
    start = first - (first - coarsest.start) % step
    total = np.zeros(int(np.ceil((last - start) / step)))
    for each in histories:
        starts = each.middles - each.step_seconds / 2
        spans = UnevenSeries(starts, starts + each.step_seconds, each.values)
        total += spans.on_steps(start, step, len(total)).values
    return History(start, step, total)


def common_steps(parts: list[UnevenSeries]) -> tuple[float, int, int]:
    """The start, length and number of the longest steps that keep every value apart; failing that, of five minutes."""
    edges = np.concatenate([each for part in parts for each in (part.starts, part.ends)])
    start = float(edges.min())
    step = int(np.gcd.reduce(np.round(edges - start).astype(np.int64), initial=DAY_SECONDS))
    if step < FINEST_STEP_SECONDS or (edges % FINEST_STEP_SECONDS).any():
        step = UNEVEN_STEP_SECONDS
        start -= start % step
    return start, step, int(np.ceil((edges.max() - start) / step))
