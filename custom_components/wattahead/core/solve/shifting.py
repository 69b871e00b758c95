"""Values of a problem's columns or rows, kept by name and period so that a later problem can take them over."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Generic, TypeVar

import numpy as np
from numpy.typing import NDArray

from ..arrays import Floats, Ints, Mask
from ..model.matrix import Key, Range
from ..schema.timeline import INSTANT_HOURS, Timeline

Value = TypeVar("Value", bound=np.generic)


@dataclass(frozen=True)
class ByPeriod(Generic[Value]):
    """A value for each member of some named ranges."""

    timeline: Timeline
    parts: dict[Key, tuple[Ints | None, NDArray[Value]]]  # each range's periods, and its values

    @classmethod
    def of(cls, timeline: Timeline, ranges: list[Range], values: NDArray[Value]) -> ByPeriod[Value]:
        parts: dict[Key, tuple[Ints | None, NDArray[Value]]] = {}
        for part in ranges:
            periods, own = part.periods, values[part.index]
            earlier_periods, earlier = parts.get(part.key, (None, own))
            if periods is not None and earlier_periods is not None:  # such as a run in each day's window
                periods, own = np.append(earlier_periods, periods), np.append(earlier, own)
            parts[part.key] = periods, own
        return cls(timeline, parts)

    def known_share(self, timeline: Timeline, ranges: list[Range]) -> float:
        """The share of later ranges of which these values say something."""
        ends, sizes = self._ends(timeline), np.array([len(part.index) for part in ranges])
        named = sizes[[part.key in self.parts for part in ranges]].sum() / sizes.sum()
        return float(named * np.mean((ends > 0) & (ends < self.timeline.end + 1)))

    def is_new(self, timeline: Timeline) -> Mask:
        """The periods of a later timeline that end after this one."""
        return self._ends(timeline) > self.timeline.end + INSTANT_HOURS

    def shifted(self, timeline: Timeline, ranges: list[Range], otherwise: float) -> NDArray[Value]:
        """The values of later ranges. A period takes after the old one that holds its end, the tail after the last."""
        source, shifted = np.append(self.timeline.period_before(self._ends(timeline)), self.timeline.count), []
        for part in ranges:
            periods, values = self.parts.get(part.key, (None, np.empty(0)))
            if part.periods is None or periods is None:
                shifted.append(values if len(values) == len(part.index) else np.full(len(part.index), otherwise))
                continue
            by_period = np.full(self.timeline.count + 1, otherwise)
            by_period[periods] = values
            shifted.append(by_period[source[part.periods]])
        return np.concatenate(shifted)

    def _ends(self, timeline: Timeline) -> Floats:
        """When each of a later timeline's periods ends, in this one's hours."""
        return timeline.edges[1:] + (timeline.epoch_seconds - self.timeline.epoch_seconds) / 3600
