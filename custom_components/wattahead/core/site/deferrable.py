"""A deferrable load through time: what it has had toward the need under way is not asked for again.

Its memory holds `opened`, when that need's hours began, and `delivered_kwh` as of the mark `count`.
"""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from ..errors import ScenarioError
from ..fields import Field
from ..spans import read_items, segment_spans
from .fields import METER
from .kind import MAIN, Kind, Parts, Situation
from .metering import as_planned, between, count, energy_kwh
from .outcome import Outcome
from .settings import DeviceSettings


@dataclass(frozen=True)
class Deferrable(Kind):
    """The kind `deferrable_load`."""

    def devices(self, device: DeviceSettings, situation: Situation) -> Parts:
        """An amount in its settings counts before the memory."""
        memory = situation.memory.get(device.id, {})
        is_current = "opened" in memory and memory["opened"] == _opening(device, situation)
        counted = {"delivered_kwh": memory["delivered_kwh"]} if is_current else {}
        return {MAIN: {**counted, **device.values, "type": self.type}}

    def watched(self, device: DeviceSettings) -> tuple[Field, ...]:
        """Its meter, where there is anything to count."""
        return (METER,) if "needs" in device.values else super().watched(device)

    def remember(
        self, device: DeviceSettings, outcomes: Mapping[str, Outcome], situation: Situation
    ) -> Mapping[str, Any]:
        """Without a meter, it is taken to have followed the plan."""
        if (opened := _opening(device, situation)) is None:
            return {}
        memory, now = situation.memory.get(device.id, {}), situation.now
        if memory.get("opened") != opened:
            memory = {"delivered_kwh": 0.0}
        mark = memory.get("count") or {"at": memory.get("counted_until", opened)}
        samples, planned = (
            situation.samples.get((device.id, METER.name), ()),
            as_planned(outcomes.get(MAIN), "power_kw", now),
        )
        flowed, mark = count(mark, device.values.get(METER.name), samples, planned, now)
        had_kwh = memory["delivered_kwh"] + energy_kwh(between(flowed, opened, now))
        return {"opened": opened, "delivered_kwh": had_kwh, "count": mark}

    def remember_unplanned(self, device: DeviceSettings, situation: Situation) -> Mapping[str, Any]:
        """Its meter counts on."""
        return self.remember(device, {}, situation)


def is_counted(device: DeviceSettings) -> bool:
    """Whether the device has needs, toward which the site counts."""
    return "needs" in device.values and "delivered_kwh" not in device.values


def delivered_kwh(device: DeviceSettings, situation: Situation) -> float:
    """Toward the need under way."""
    return float(situation.memory.get(device.id, {}).get("delivered_kwh", 0.0))


def _opening(device: DeviceSettings, situation: Situation) -> int | None:
    """When the need under way began, in epoch seconds."""
    try:
        needs = read_items(device.values.get("needs", []))
        spans = [span for need in needs for span in segment_spans(need, situation.timeline)]
    except ScenarioError:
        return None  # reading the scenario says what is wrong
    return next((round(situation.boundaries[0] + 3600 * start) for start, end in spans if start <= 0 < end), None)
