"""When a run may start and would rather run, how far from that any other start is, and how it repeats."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ...arrays import Floats, Mask, covered_hours
from ...errors import ScenarioError
from ...messages import Amount, FieldName, Message
from ...model.run import Profile
from ...schema.reader import Values
from ...schema.spans import Span
from ...schema.timeline import INSTANT_HOURS, SECOND, Timeline

CYCLE_HOURS = {"day": 24.0, "week": 168.0}
CLOCK_CHANGE_HOURS = 1.0
CHANGES_ON_HOURS = 0.25  # every zone changes its clocks at a multiple of this


@dataclass(frozen=True)
class Repeats:
    """How often a run comes round, at the same time on the clock each day or each week."""

    timeline: Timeline
    cycle_hours: float = 0.0
    count: int = 1

    @classmethod
    def read(cls, values: Values, hours: float, window: tuple[float, float], timeline: Timeline) -> Repeats:
        """A run's repeats. Their count must not depend on the start, or a plan would start late to save a run."""
        every, times = values["repeat_every"], values["repeat_times"]
        if every is None:
            if times is not None:
                raise ScenarioError(
                    Message("needs_field", "needs {field}", field=FieldName("repeat_every")), field="repeat_times"
                )
            return cls(timeline)
        cycle = CYCLE_HOURS[every]
        if hours > cycle - CLOCK_CHANGE_HOURS:
            cause = Message(
                "repeats_too_often",
                "is too often for a run of {duration}; the limit is {limit}",
                duration=Amount(hours, "h"),
                limit=Amount(cycle - CLOCK_CHANGE_HOURS, "h"),
            )
            raise ScenarioError(cause, field="repeat_every")
        most = cls(timeline, cycle, int(timeline.end // cycle) + 2)
        ends = most.starts(np.clip(window, 0.0, timeline.end)) + hours
        from_earliest, from_latest = (ends <= timeline.end + INSTANT_HOURS).sum(axis=0).tolist()
        if times is not None and times > max(from_earliest, 1):
            raise ScenarioError(
                Message(
                    "too_many_repeats",
                    "is more than the {limit} that fit in the horizon",
                    limit=from_earliest,
                ),
                field="repeat_times",
            )
        cycles = int((timeline.end - window[0] + CLOCK_CHANGE_HOURS) // cycle)
        return replace(most, count=int(times or max(min(max(cycles, from_latest), from_earliest), 1)))

    def starts(self, firsts: Floats) -> Floats:
        """The starts of every time that the run takes place, a row for each, from its first starts."""
        if self.count == 1 or not len(firsts):
            return np.broadcast_to(firsts, (self.count, len(firsts)))
        wall = self.timeline.to_wall(firsts) + self.cycle_hours * np.arange(1, self.count)[:, None]
        return np.vstack([firsts, self.timeline.from_wall(wall)])

    def firsts(self, starts: Floats) -> Floats:
        """The first starts from which it starts, some time, at one of these; and around a clock change a few more."""
        if self.count == 1:
            return starts
        probes = np.append(0.0, self.jumps)
        return np.ravel(starts - np.unique((self.starts(probes) - probes).round(6))[:, None])

    @cached_property
    def jumps(self) -> Floats:
        """The first starts at which a clock change moves some later time, each with the second before it."""
        if self.count == 1:
            return np.empty(0)
        timeline = self.timeline
        first = -timeline.to_wall(np.zeros(1))[0] % CHANGES_ON_HOURS
        afters = np.arange(first, timeline.end - (self.count - 1) * self.cycle_hours + 1, CHANGES_ON_HOURS)
        afters = (afters * 3600).round(3) / 3600
        afters = afters[(np.abs(self.starts(afters) - self.starts(afters - SECOND)) > 2 * SECOND).any(axis=0)]
        return np.append(afters - SECOND, afters)


@dataclass(frozen=True)
class RunWindow:
    """When a run may take place. The limits concern its first time, and the spans every time."""

    earliest: float
    latest_start: float
    finish_by: float
    forbidden: Floats  # the starts and ends of spans that lie apart, in order
    preferred: Floats | None  # the same
    hours: float  # of the run
    repeats: Repeats

    @classmethod
    def read(cls, values: Values, hours: float, timeline: Timeline) -> RunWindow:
        """The window that a run's fields give it."""
        earliest = values["earliest_start"]
        for field in ("latest_start", "finish_by"):
            if earliest is not None and values[field] is not None and values[field] < earliest - INSTANT_HOURS:
                raise ScenarioError(
                    Message("before_field", "is before {field.name}", field=FieldName("earliest_start")), field=field
                )
        earliest = max(earliest or 0.0, 0.0)
        latest_start, finish_by = (np.inf if values[f] is None else values[f] for f in ("latest_start", "finish_by"))
        repeats = Repeats.read(values, hours, (earliest, min(latest_start, finish_by - hours)), timeline)
        if repeats.cycle_hours and min(latest_start, finish_by) == np.inf:
            latest_start = earliest + repeats.cycle_hours  # or it might skip its first day or week
        preferred = None if values["outside_cost"] is None else _joined(values["preferred"])
        return cls(earliest, latest_start, finish_by, _joined(values["forbidden"]), preferred, hours, repeats)

    @property
    def latest(self) -> float:
        return min(self.latest_start, self.finish_by - self.hours)

    def is_for_later(self, timeline: Timeline) -> bool:
        """Whether the window opens too late for the run to end inside the horizon: it waits for a later plan."""
        return timeline.end - self.hours + INSTANT_HOURS < self.earliest <= self.latest + INSTANT_HOURS

    def miss_hours(self, starts: Floats) -> Floats:
        """How much too early, too late and in forbidden time the run is from each start."""
        misses = np.maximum(self.earliest - starts, 0.0) + np.maximum(starts - self.latest, 0.0)
        if len(self.forbidden):
            every = self.repeats.starts(starts)
            misses += _within(self.forbidden, every, every + self.hours).sum(axis=0)
        return np.where(misses > 2 * INSTANT_HOURS, misses, 0.0)

    def period_miss_hours(self, timeline: Timeline) -> Floats:
        """How much too early, too late and in forbidden time each whole period is, for a breakable run."""
        opens, closes = timeline.edges[:-1], timeline.edges[1:]
        outside = np.maximum(self.earliest - opens, 0.0) + np.maximum(closes - self.finish_by, 0.0)
        misses = outside + _within(self.forbidden, opens, closes)
        return np.where(misses > 2 * INSTANT_HOURS, misses, 0.0)

    def is_unwelcome(self, starts: Floats, ends: Floats) -> Mask:
        """Whether some of each stretch lies outside the preferred hours."""
        if self.preferred is None:
            return np.zeros(starts.shape, dtype=bool)
        return np.asarray(_within(self.preferred, starts, ends) < ends - starts - SECOND / 2)

    def corners(self, profile: Profile, timeline: Timeline, on_boundaries: bool, extra: list[float]) -> Floats:
        """The starts inside the horizon between which the power, the miss and the cost are linear."""
        starts = timeline.edges
        if not on_boundaries:
            each_time = [*(starts - x for x in profile.offsets), self.forbidden, self.forbidden - self.hours]
            if self.preferred is not None:
                each_time += [self.preferred[::2], self.preferred[1::2] - self.hours]
            firsts = self.repeats.firsts(np.concatenate(each_time))
            starts = np.concatenate([firsts, self.repeats.jumps, [self.earliest, self.latest, *extra]])
        return self.inside(starts)

    def barely_unwelcome(self) -> Floats:
        """The starts that are a second outside the preferred hours, at which that cost has stepped up."""
        if self.preferred is None:
            return np.empty(0)
        return self.repeats.firsts(np.append(self.preferred[::2] - SECOND, self.preferred[1::2] - self.hours + SECOND))

    def inside(self, starts: Floats) -> Floats:
        """The distinct starts, in order, from which the run lies inside the horizon every time."""
        last = self.repeats.timeline.end - self.hours + INSTANT_HOURS
        last_first = min(last, last - (self.repeats.count - 1) * self.repeats.cycle_hours + 2 * CLOCK_CHANGE_HOURS)
        starts = np.sort(np.maximum(starts[(starts > -INSTANT_HOURS) & (starts < last_first)], 0.0))
        starts = starts[np.diff(starts, prepend=-1.0) > INSTANT_HOURS]
        return starts if self.repeats.count == 1 else starts[self.repeats.starts(starts)[-1] < last]

    def allows(self, starts: Floats) -> Mask:
        return np.asarray(self.miss_hours(starts) == 0)


def _joined(spans: list[Span]) -> Floats:
    """The edges of sorted spans, with those that overlap or touch joined."""
    edges: list[float] = []
    for start, end in spans:
        if edges and start <= edges[-1]:
            edges[-1] = max(edges[-1], end)
        else:
            edges += [start, end]
    return np.array(edges)


def _within(edges: Floats, starts: Floats, ends: Floats) -> Floats:
    return covered_hours(edges, np.arange(len(edges)) % 2 == 0, starts, ends)
