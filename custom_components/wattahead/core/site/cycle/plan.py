"""A plan, parsed once and shared out among a site's devices."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from datetime import datetime

from ...planning.scenario import Scenario
from ...schema.spans import Item
from ..base.device_plan import DevicePlan, PlannedReason, PlannedRun, PlannedShortfall
from ..base.kind import MAIN, DeviceSettings
from ..base.misses import Miss
from ..control.context import ControlSchedule
from .scenario import SiteScenario

DevicePlans = Mapping[str, DevicePlan | None]
"""The plan of each device that a site's plan knows of, by id. None for one that is in no scenario just now."""


@dataclass(frozen=True)
class SitePlan:
    """The plan for a site's scenario. `json` is as the planner gave it, for those who pass it on."""

    site: SiteScenario
    scenario: Scenario  # as the planner read it
    json: Item
    boundaries: list[float]
    devices: DevicePlans

    @classmethod
    def of(cls, site: SiteScenario, scenario: Scenario, json: Item) -> SitePlan:
        """Split the planner's result into a plan for each device."""
        boundaries = list(map(_instant, json["boundaries"]))
        read = {device.name: device for device in scenario.devices}

        def share(device: DeviceSettings) -> DevicePlan | None:
            if (spec := site.parts[device.id].get(MAIN)) is None:
                return None
            name = spec["name"]
            result = json["devices"][name]
            shortfalls = [_shortfall(each) for each in json["shortfalls"] if each["device"] == name]
            reasons = list(map(_reason, json.get("reasons", {}).get(name, ())))
            runs = list(map(_run, result.get("runs", ())))
            return DevicePlan(device.values, spec, read[name], result, boundaries, shortfalls, reasons, runs)

        return cls(site, scenario, json, boundaries, {each.id: share(each) for each in site.state.settings.devices})

    def planned(self) -> Iterator[tuple[DeviceSettings, DevicePlan]]:
        """The devices that are in the scenario, each with its plan."""
        return ((each, plan) for each in self.site.state.settings.devices if (plan := self.devices[each.id]))

    def misses(self) -> dict[str, list[Miss]]:
        """By device id, what the plan misses."""
        return {device.id: device.kind.misses(device, plan, self.site.state) for device, plan in self.planned()}

    def schedule(self) -> ControlSchedule:
        """The plan as steering needs it. This reads whole series, so it is made once."""
        state, boundaries = self.site.state, self.boundaries
        prepared = {device.id: device.kind.for_control(plan, state) for device, plan in self.planned()}
        due_at = boundaries[min(state.settings.options.plan_every_periods, len(boundaries) - 1)]
        prices = self.json["marginal_price"] or {}
        return ControlSchedule(boundaries, due_at, {**self.devices, **prepared}, prices, state.memory)


def _instant(text: str) -> float:
    return datetime.fromisoformat(text).timestamp()


def _shortfall(json: Item) -> PlannedShortfall:
    return PlannedShortfall(json["field"], json["amount"], json["unit"], _instant(json["at"]))


def _reason(json: Item) -> PlannedReason:
    start, end = _instant(json["start"]), _instant(json["end"])
    times = {name: datetime.fromisoformat(text) for name, text in json["times"].items()}
    return PlannedReason(json["key"], start, end, json["figures"], times, json["text"])


def _run(json: Item) -> PlannedRun:
    return PlannedRun(_instant(json["start"]), _instant(json["end"]), json["window"], json.get("units", {}))
