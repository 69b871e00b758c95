"""What the two ways of placing a run in time, unbroken and breakable, have in common."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass

from ..arrays import Floats, Ints
from ..model.builder import Model
from ..model.run import Moment, Profile, Run
from ..reader import Values
from ..timeline import Timeline
from .device import Decision
from .ledger import Ledger
from .window import Window


@dataclass(frozen=True)
class Placed:
    """A run in the model, as the runs before and after it see it. Its moments are made when asked for."""

    left_out: Ints
    start: Callable[[], Moment]
    end: Callable[[], Moment]
    read: Callable[[Floats], Decision]
    run: Run | None = None  # if it is unbroken


@dataclass(frozen=True)
class Occurrence:
    power_kw: Floats
    start: float | None = None
    end: float | None = None


class Placing(ABC):
    def __init__(self, name: str, key: str, values: Values, profile: Profile, timeline: Timeline) -> None:
        self.name, self.values, self.profile, self.timeline = name, values, profile, timeline
        self.key = key  # for its columns, which the device's other runs must not share
        self.node: str = values["node"]
        self.window = Window.read(values, profile.hours)
        self.is_running = values["started_at"] is not None
        self.is_for_later = not self.is_running and self.window.is_for_later(timeline)
        self.is_required = values["value"] is None and not self.is_for_later

    @abstractmethod
    def build(self, model: Model, earlier: list[Placed]) -> Placed:
        """Add its columns. The caller keeps it after the `earlier` runs, and prices leaving it out."""

    @abstractmethod
    def by_rule(self, ready: float, room_kw: Floats) -> Decision:
        """As soon as it may from `ready` on, within the power that is to be had."""

    @abstractmethod
    def occurrence(self, decision: Decision) -> Occurrence:
        """What a decision comes to."""

    @abstractmethod
    def replay(self, occurrence: Occurrence, ledger: Ledger) -> None:
        """Book the faults and misses of a run that happens."""

    @abstractmethod
    def shadow_prices(self, occurrence: Occurrence, prices: Floats) -> tuple[float, float, float]:
        """Per hour: the gain from an earlier earliest start and a later latest one, and the loss from a longer run."""
