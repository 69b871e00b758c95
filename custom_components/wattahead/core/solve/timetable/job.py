"""One task, laid out so that all its starts are priced at once, in a time that does not grow with its length."""

from __future__ import annotations

import numpy as np

from ...arrays import Floats, Ints, Mask
from ...model.resource import NEAR_HOURS
from ...model.run import Task
from ...schema.timeline import Timeline
from .lines import Periods, Route


class TimetableJob:
    """A task with a time axis of its own, which has only the periods that some start reaches, laid end to end."""

    def __init__(self, task: Task, route: Route, timeline: Timeline) -> None:
        self.task, self.route, self._timeline = task, route, timeline
        self.starts: Floats = task.starts[0]
        self.midnights = timeline.next_midnight(self.starts)
        self.hours = task.profile.hours
        self.energy_kwh = task.profile.energy_kwh * len(task.starts)
        self.earlier: list[TimetableJob] = []
        self.later: list[TimetableJob] = []
        self._powers_kw = np.append(0.0, task.profile.powers_kw)[:, None]
        firsts, lasts = timeline.period_at(task.starts), timeline.period_before(task.starts + self.hours)
        opened, closed = (np.bincount(edge.ravel(), minlength=timeline.count + 1) for edge in (firsts, lasts + 1))
        is_reached = np.cumsum(opened - closed)[:-1] > 0
        self._periods = np.flatnonzero(is_reached)
        self._edges = np.append(0.0, np.cumsum(timeline.hours[self._periods]))
        self._starts = task.starts - np.cumsum(timeline.hours * ~is_reached)[firsts]
        self._reach = np.searchsorted(self._periods, [firsts[0], lasts[-1] + 1])
        self._lengths = timeline.hours[self._periods]

    def prices(self, options: slice, busy: list[tuple[Ints, int]]) -> Floats:
        """What each of these starts costs now. `busy` has each resource's units in use, and the most that may be."""
        first, last = self._reach[0, options.start], self._reach[1, options.stop - 1]
        periods: Periods = self._periods[first:last]
        if self._periods[last - 1] - self._periods[first] == last - 1 - first:
            periods = slice(self._periods[first], self._periods[last - 1] + 1)
        edges, lengths, starts = self._edges[first : last + 1], self._lengths[first:last], self._starts[:, options]
        so_far = np.zeros(len(edges))

        def during(rates: Floats | Mask, begin: float, end: float) -> Floats:
            np.cumsum(rates * lengths, out=so_far[1:])
            each = np.interp(starts + end, edges, so_far) - np.interp(starts + begin, edges, so_far)
            return np.asarray(each[0] if len(each) == 1 else each.sum(axis=0))

        each_line = (line.rates(periods, line.power_kw[periods] + kw * self._powers_kw) for line, kw in self.route)
        rates = sum(each_line, next(each_line))
        costs, offsets = self.task.costs[options].copy(), self.task.profile.offsets
        for phase in range(1, len(offsets)):
            costs += during(rates[phase] - rates[0], offsets[phase - 1], offsets[phase])
        for in_use, most in busy:
            if (is_full := in_use[periods] > most).any():
                costs[during(is_full, 0.0, self.hours) > NEAR_HOURS] = np.inf
        return costs

    def footprint(self, option: int) -> tuple[Ints, Floats]:
        """The periods that the job touches from a start, and its mean power in each."""
        timeline, starts = self._timeline, self.task.starts[:, option]
        firsts = np.searchsorted(timeline.edges, starts + NEAR_HOURS).tolist()
        lasts = np.searchsorted(timeline.edges, starts + self.hours - NEAR_HOURS).tolist()
        spans = [(max(first - 1, 0), min(last, timeline.count)) for first, last in zip(firsts, lasts, strict=True)]
        used_kwh = (
            self.task.profile.used_kwh(timeline.edges[first : last + 1] - start)
            for (first, last), start in zip(spans, starts.tolist(), strict=True)
        )
        periods = np.concatenate([timeline.periods[first:last] for first, last in spans])
        return periods, np.concatenate([kwh[1:] - kwh[:-1] for kwh in used_kwh]) / timeline.hours[periods]
