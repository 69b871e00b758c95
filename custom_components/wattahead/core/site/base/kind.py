"""A kind of thing that a site can hold, and what passes between it and the site."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from datetime import datetime
from functools import cached_property
from math import inf
from typing import Any

import numpy as np

from ...devices import DEVICE_TYPES
from ...errors import ScenarioError
from ...schema.fields import Field
from ...schema.quantities import Currency
from ...schema.reader import Reader
from ...schema.timeline import Timeline
from .clock import period_boundaries
from .device_plan import DevicePlan
from .dwell import dwells
from .fields import METER
from .metering import Samples
from .misses import Miss, describe
from .options import DeviceSettings, Settings

MAIN = ""
"""The role of a kind's chief scenario device, which carries its name."""

Memory = Mapping[str, Mapping[str, Any]]
"""By device id, what its kind remembers, as plain JSON."""

Parts = dict[str, dict[str, Any]]
"""A device's scenario devices, by role."""

Span = tuple[float, float]

DEAR_QUANTILE = 0.9  # above an evening's ordinary peak there are only spikes


@dataclass(frozen=True)
class SiteState:
    """The site at one instant. While a scenario is built, its settings have their readings filled in."""

    settings: Settings
    memory: Memory
    now: float
    samples: Samples = field(default_factory=dict)
    followed_since: float = -inf  # before this, nobody was shown the plan

    @cached_property
    def boundaries(self) -> list[int]:
        """Those of the periods from now on, in epoch seconds."""
        return period_boundaries(self.now, self.settings.options, self.settings.zone)

    @cached_property
    def timeline(self) -> Timeline:
        """The same periods, as the scenario will have them."""
        zone = self.settings.zone
        return Timeline(datetime.fromtimestamp(self.boundaries[0], zone), zone, np.diff(self.boundaries) / 60)

    def reader(self) -> Reader:
        """Reads fields as the scenario will."""
        return Reader(self.timeline, Currency(), 1.0)

    @cached_property
    def dear_price(self) -> float:
        """What a kWh from the grid costs in the dear hours; 0 with no grid."""
        price = next(each for each in DEVICE_TYPES["grid"].FIELDS if each.name == "import_price")
        dearest = 0.0
        for grid in (device for device in self.settings.devices if device.type == "grid"):
            with suppress(ScenarioError):  # reading the scenario reports it, as the grid's fault
                prices = np.abs(self.reader().device((price,), {price.name: grid.values.get(price.name)})[price.name])
                dearest = max(dearest, float(np.quantile(prices, DEAR_QUANTILE) or prices.max()))
        return dearest


@dataclass(frozen=True)
class Kind:
    """A device type whose settings are the scenario device itself. A preset overrides the methods."""

    type: str
    fields: tuple[Field, ...]

    def settled(self, device: DeviceSettings, situation: SiteState) -> dict[str, Any]:
        """Its settings as every kind is to see them, without what only the site understands."""
        return {name: value for name, value in device.values.items() if name != METER.name}

    def check(self, device: DeviceSettings, situation: SiteState) -> None:
        """Refuse settings that could be planned now, but not on some later day."""

    def devices(self, device: DeviceSettings, situation: SiteState) -> Parts:
        """Its scenario devices, without names. A reference to another device is that one's id."""
        return {MAIN: {**device.values, "type": self.type}}

    def couple(self, device: DeviceSettings, settings: Settings, parts: Mapping[str, Parts]) -> None:
        """Change the scenario devices of others, by id, once all are there and have their names."""

    def can_do_without(self, values: Mapping[str, Any]) -> Sequence[str]:
        """The fields that do not matter, given the others' readings."""
        return ()

    def watched(self, device: DeviceSettings) -> tuple[Field, ...]:
        """The fields whose entities `remember` wants samples of."""
        return (METER,) if dwells(device.values) else ()

    def controls(self, device: DeviceSettings) -> dict[str, Any]:
        """What can be changed from a dashboard, each with the value that its settings give it."""
        return {}

    def remember(
        self, device: DeviceSettings, outcomes: Mapping[str, DevicePlan], situation: SiteState
    ) -> Mapping[str, Any]:
        """Its memory once it has followed `outcomes` until now. Doing so twice must change nothing."""
        return situation.memory.get(device.id, {})

    def remember_unplanned(self, device: DeviceSettings, situation: SiteState) -> Mapping[str, Any]:
        """Its memory now, while there is no plan for it."""
        return situation.memory.get(device.id, {})

    def switching_times(
        self, device: DeviceSettings, outcomes: Mapping[str, DevicePlan], situation: SiteState
    ) -> list[float]:
        """The instants at which it is switched on or off, which need not be period boundaries."""
        return []

    def commitment(self, memory: Mapping[str, Any]) -> object:
        """What it has set out to do. A plan that was begun before this changed must not be published."""
        return None

    def misses(self, device: DeviceSettings, outcome: DevicePlan, situation: SiteState) -> list[Miss]:
        """One scenario device's shortfalls, in its owner's terms."""
        return describe(outcome)
