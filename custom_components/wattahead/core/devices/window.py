"""When a run may start, and how far from that any other start is."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ..arrays import Floats, Mask
from ..errors import ScenarioError
from ..model.run import Profile
from ..reader import Values
from ..timeline import INSTANT_HOURS, Timeline


@dataclass(frozen=True)
class Window:
    earliest: float
    latest_start: float
    finish_by: float
    forbidden: list[tuple[float, float]]  # in order, and apart
    hours: float  # of the run

    @classmethod
    def read(cls, values: Values, hours: float) -> Window:
        earliest = values["earliest_start"]
        for field in ("latest_start", "finish_by"):
            if earliest is not None and values[field] is not None and values[field] < earliest - INSTANT_HOURS:
                raise ScenarioError("is before earliest_start", field=field)
        forbidden: list[tuple[float, float]] = []
        for start, end in values["forbidden"]:
            joined = forbidden.pop() if forbidden and start <= forbidden[-1][1] else (start, end)
            forbidden.append((joined[0], max(joined[1], end)))
        latest_start, finish_by = (np.inf if values[f] is None else values[f] for f in ("latest_start", "finish_by"))
        return cls(max(earliest or 0.0, 0.0), latest_start, finish_by, forbidden, hours)

    @property
    def latest(self) -> float:
        return min(self.latest_start, self.finish_by - self.hours)

    def is_for_later(self, timeline: Timeline) -> bool:
        """It opens too late for the run to end inside the horizon, and so waits for a later plan."""
        return timeline.end - self.hours + INSTANT_HOURS < self.earliest <= self.latest + INSTANT_HOURS

    def miss_hours(self, starts: Floats) -> Floats:
        """How much too early, too late and in forbidden time the run is from each start."""
        outside = np.maximum(self.earliest - starts, 0.0) + np.maximum(starts - self.latest, 0.0)
        misses = outside + self._forbidden_hours(starts, starts + self.hours)
        return np.where(misses > 2 * INSTANT_HOURS, misses, 0.0)

    def period_miss_hours(self, timeline: Timeline) -> Floats:
        """The same for each whole period of a run that can be broken."""
        opens, closes = timeline.edges[:-1], timeline.edges[1:]
        outside = np.maximum(self.earliest - opens, 0.0) + np.maximum(closes - self.finish_by, 0.0)
        misses = outside + self._forbidden_hours(opens, closes)
        return np.where(misses > 2 * INSTANT_HOURS, misses, 0.0)

    def _forbidden_hours(self, starts: Floats, ends: Floats) -> Floats | float:
        if not self.forbidden:
            return 0.0
        times = np.ravel(self.forbidden)
        so_far = np.append(0.0, np.cumsum(np.diff(times) * (np.arange(1, len(times)) % 2)))
        return np.asarray(np.interp(ends, times, so_far) - np.interp(starts, times, so_far))

    def corners(self, profile: Profile, timeline: Timeline, on_boundaries: bool, extra: list[float]) -> Floats:
        """The starts inside the horizon between which both the power and the miss are linear."""
        last = timeline.end - self.hours
        starts = timeline.edges
        if not on_boundaries:
            forbidden = np.ravel(self.forbidden)
            limits = [self.earliest, self.latest, *extra]
            starts = np.concatenate([*(starts - x for x in profile.offsets), limits, forbidden, forbidden - self.hours])
        starts = np.sort(np.maximum(starts[(starts > -INSTANT_HOURS) & (starts < last + INSTANT_HOURS)], 0.0))
        return starts[np.diff(starts, prepend=-1.0) > INSTANT_HOURS]

    def allows(self, starts: Floats) -> Mask:
        return np.asarray(self.miss_hours(starts) == 0)
