"""The room on each phase of a main fuse, and the loads that are not spread evenly over them."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple


class PhaseLoad(NamedTuple):
    """A power that is spread over some phases, which follow the first. Phases count from 0."""

    power_kw: float
    phases: int
    first: int | None  # None if it is not known

    def by_phase_kw(self, room_kw: Sequence[float]) -> list[float]:
        """Its power on each phase of a fuse with this room. Phases that are not known count as those with least."""
        used = self.used(room_kw)
        return [self.power_kw / len(used) * (phase in used) for phase in range(len(room_kw))]

    def used(self, room_kw: Sequence[float]) -> list[int]:
        """The phases that it is taken to be on."""
        count = len(room_kw)
        if self.first is None:
            return sorted(range(count), key=lambda phase: room_kw[phase])[: self.phases]
        return [(self.first + step) % count for step in range(min(self.phases, count))]


@dataclass(frozen=True)
class PhaseRoom:
    """How much more each phase of a grid can give, and the grid as a whole by its other bounds."""

    by_phase_kw: Sequence[float]
    total_kw: float

    @property
    def even_kw(self) -> float:
        """The headroom for a load that is spread over all phases."""
        return min(self.total_kw, len(self.by_phase_kw) * min(self.by_phase_kw))

    def more_kw(self, load: PhaseLoad, phases: int) -> float:
        """How much more than now a load may draw, on so many phases."""
        own_kw, used = load.by_phase_kw(self.by_phase_kw), load._replace(phases=phases).used(self.by_phase_kw)
        most_kw = len(used) * min(self.by_phase_kw[phase] + own_kw[phase] for phase in used)
        return min(self.total_kw, most_kw - load.power_kw)
