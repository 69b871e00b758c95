"""A kind of thing that a site can hold, and what passes between it and the site."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from ..fields import Field
from .settings import DeviceSettings, Settings

MAIN = ""
"""The role of a kind's chief scenario device, which carries its name."""

Memory = Mapping[str, Mapping[str, Any]]
"""By device id, what its kind remembers, as plain JSON."""

Span = tuple[float, float]


@dataclass(frozen=True)
class Situation:
    """The site at the instant for which a scenario is built. Its settings have their readings filled in."""

    settings: Settings
    memory: Memory
    now: float


@dataclass(frozen=True)
class Outcome:
    """One scenario device, and what the plan has it do."""

    asked: Mapping[str, Any]
    result: Mapping[str, Any]
    boundaries: tuple[float, ...]


@dataclass(frozen=True)
class Kind:
    """A device type whose settings are the scenario device itself. A preset overrides the methods."""

    type: str
    fields: tuple[Field, ...]

    def devices(self, device: DeviceSettings, situation: Situation) -> dict[str, dict[str, Any]]:
        """Its scenario devices by role, without names. A reference to another device is that one's id."""
        return {MAIN: {**device.values, "type": self.type}}

    def remember(
        self, device: DeviceSettings, outcomes: Mapping[str, Outcome], situation: Situation
    ) -> Mapping[str, Any]:
        """Its memory once it has followed `outcomes` until now. Doing so twice must change nothing."""
        return situation.memory.get(device.id, {})

    def switching_times(self, outcomes: Mapping[str, Outcome], memory: Mapping[str, Any]) -> list[float]:
        """The instants at which it is switched on or off, which need not be period boundaries."""
        return []

    def commitment(self, memory: Mapping[str, Any]) -> object:
        """What it has set out to do. A plan that was begun before this changed must not be published."""
        return None
