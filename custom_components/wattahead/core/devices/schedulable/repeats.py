"""A run that comes round at the same time on the clock, each day or each week."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ...arrays import Floats
from ...errors import ScenarioError
from ...schema.reader import Values
from ...schema.timeline import INSTANT_HOURS, SECOND, Timeline

CYCLE_HOURS = {"day": 24.0, "week": 168.0}
CLOCK_CHANGE_HOURS = 1.0
CHANGES_ON_HOURS = 0.25  # every zone changes its clocks at a multiple of this


@dataclass(frozen=True)
class Repeats:
    timeline: Timeline
    cycle_hours: float = 0.0
    count: int = 1

    @classmethod
    def read(cls, values: Values, hours: float, window: tuple[float, float], timeline: Timeline) -> Repeats:
        """The count must not depend on the start, or a plan would start late to save a run."""
        every, times = values["repeat_every"], values["repeat_times"]
        if every is None:
            if times is not None:
                raise ScenarioError("needs 'repeat_every'", field="repeat_times")
            return cls(timeline)
        cycle = CYCLE_HOURS[every]
        if hours > cycle - CLOCK_CHANGE_HOURS:
            cause = f"is too often for a run of {hours:g} h; the limit is {cycle - CLOCK_CHANGE_HOURS:g} h"
            raise ScenarioError(cause, field="repeat_every")
        most = cls(timeline, cycle, int(timeline.end // cycle) + 2)
        ends = most.starts(np.clip(window, 0.0, timeline.end)) + hours
        from_earliest, from_latest = (ends <= timeline.end + INSTANT_HOURS).sum(axis=0).tolist()
        if times is not None and times > max(from_earliest, 1):
            raise ScenarioError(f"is more than the {from_earliest} that fit in the horizon", field="repeat_times")
        cycles = int((timeline.end - window[0] + CLOCK_CHANGE_HOURS) // cycle)
        return replace(most, count=int(times or max(min(max(cycles, from_latest), from_earliest), 1)))

    def starts(self, firsts: Floats) -> Floats:
        """A row for each time that it runs, from its first starts."""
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
