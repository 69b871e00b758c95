"""A deferrable load through time: what it has had toward the need under way is not asked for again.

Its memory holds `opened`, when that need's hours began, and `delivered_kwh` as of the mark `count`. While it is on,
`power_kw` is what it was to draw then.
"""

from __future__ import annotations

from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass
from math import ceil, inf
from typing import Any

from ...devices.deferrable import DeferrableLoad
from ...errors import ScenarioError
from ...schema.fields import Field
from ...schema.spans import read_items, segment_spans
from ..base.device_plan import DevicePlan
from ..base.fields import METER
from ..base.kind import MAIN, Kind, Parts, SiteState
from ..base.metering import Stretch, as_planned, between, count, energy_kwh
from ..base.options import DeviceSettings

UNSAVED_SECONDS = 900  # the memory is written this often, at the next boundary
SPARE_SECONDS = 30  # it starts a moment late, and a need that is all but met would get a further period

_NEEDS = next(field for field in DeferrableLoad.FIELDS if field.name == "needs")


@dataclass(frozen=True)
class Deferrable(Kind):
    """The kind `deferrable_load`."""

    def devices(self, device: DeviceSettings, situation: SiteState) -> Parts:
        """An amount in its settings counts before the memory."""
        memory = situation.memory.get(device.id, {})
        is_current = "opened" in memory and memory["opened"] == _opening(device, situation)
        counted = {"delivered_kwh": memory["delivered_kwh"]} if is_current else {}
        return {MAIN: {**counted, **device.values, "type": self.type}}

    def watched(self, device: DeviceSettings) -> tuple[Field, ...]:
        """Its meter, where there is anything to count."""
        return (METER,) if "needs" in device.values else super().watched(device)

    def remember(
        self, device: DeviceSettings, outcomes: Mapping[str, DevicePlan], situation: SiteState
    ) -> Mapping[str, Any]:
        """Without a meter, it is taken to have followed the plan."""
        if (opened := _opening(device, situation)) is None:
            return {}
        memory, now = situation.memory.get(device.id, {}), situation.now
        if memory.get("opened") != opened:
            memory = {"delivered_kwh": 0.0}
        mark = memory.get("count") or {"at": memory.get("counted_until", opened)}
        samples = situation.samples.get((device.id, METER.name), ())
        planned = as_planned(outcomes.get(MAIN), "power_kw", now)
        drawing = {"power_kw": planned[-1].power_kw} if planned and planned[-1].power_kw else {}
        if not planned and "power_kw" in memory:  # after a power cut: it was last saved as on, and never told otherwise
            unsaved_until = mark["at"] + UNSAVED_SECONDS + 60 * situation.settings.options.period_minutes
            planned = [Stretch(mark["at"], min(situation.followed_since, unsaved_until), memory["power_kw"])]
        flowed, mark = count(mark, device.values.get(METER.name), samples, planned, now)
        had_kwh = memory["delivered_kwh"] + energy_kwh(between(flowed, opened, now))
        return {"opened": opened, "delivered_kwh": had_kwh, "count": mark, **drawing}

    def remember_unplanned(self, device: DeviceSettings, situation: SiteState) -> Mapping[str, Any]:
        """Its meter counts on."""
        return self.remember(device, {}, situation)

    def switching_times(
        self, device: DeviceSettings, outcomes: Mapping[str, DevicePlan], situation: SiteState
    ) -> list[float]:
        """When its need is met part-way through a period. The plan that is made then stops it."""
        outcome, opened = outcomes.get(MAIN), situation.memory.get(device.id, {}).get("opened")
        if outcome is None or opened is None or not is_counted(device):
            return []
        planned = between(as_planned(outcome, "power_kw", situation.now), opened, inf)
        if not planned or not planned[-1].power_kw:
            return []
        had_kwh = outcome.asked.get("delivered_kwh", 0.0) if opened <= outcome.boundaries[0] else 0.0
        left_kwh = _need_kwh(outcome, situation) - had_kwh - energy_kwh(planned[:-1])
        start, end, power_kw = planned[-1]
        met_at = ceil(start + 3600 * left_kwh / power_kw) + SPARE_SECONDS
        return [met_at] if left_kwh > 0 and met_at < end else []


def is_counted(device: DeviceSettings) -> bool:
    """Whether the device has needs, toward which the site counts."""
    return "needs" in device.values and "delivered_kwh" not in device.values


def delivered_kwh(device: DeviceSettings, situation: SiteState) -> float:
    """Toward the need under way."""
    return float(situation.memory.get(device.id, {}).get("delivered_kwh", 0.0))


def _need_kwh(outcome: DevicePlan, situation: SiteState) -> float:
    with suppress(ScenarioError):
        needs = situation.reader().device((_NEEDS,), {_NEEDS.name: outcome.asked[_NEEDS.name]})[_NEEDS.name]
        return next((float(kwh) for start, end, kwh in needs if start <= 0 < end), 0.0)
    return 0.0


def _opening(device: DeviceSettings, situation: SiteState) -> int | None:
    """When the need under way began, in epoch seconds."""
    try:
        needs = read_items(device.values.get("needs", []))
        spans = [span for need in needs for span in segment_spans(need, situation.timeline)]
    except ScenarioError:
        return None  # reading the scenario says what is wrong
    return next((round(situation.boundaries[0] + 3600 * start) for start, end in spans if start <= 0 < end), None)
