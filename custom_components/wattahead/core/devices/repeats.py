"""A run that comes round at the same time on the clock, each day or each week."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from ..arrays import Floats
from ..errors import ScenarioError
from ..reader import Values
from ..timeline import INSTANT_HOURS, Timeline

CYCLE_HOURS = {"day": 24.0, "week": 168.0}
CLOCK_CHANGE_HOURS = 1.0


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
        return self._shifted(firsts, self.cycle_hours)

    def firsts(self, starts: Floats) -> Floats:
        """The first starts from which it starts, some time, at one of these."""
        return self._shifted(starts, -self.cycle_hours).ravel()

    def _shifted(self, instants: Floats, step_hours: float) -> Floats:
        if self.count == 1 or not len(instants):
            return np.broadcast_to(instants, (self.count, len(instants)))
        wall = self.timeline.to_wall(instants) + step_hours * np.arange(1, self.count)[:, None]
        return np.vstack([instants, self.timeline.from_wall(wall)])
