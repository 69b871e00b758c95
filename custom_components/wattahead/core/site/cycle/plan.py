"""A plan, parsed once and shared out among a site's devices."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from datetime import datetime
from zoneinfo import ZoneInfo

from ...planning.scenario import Scenario
from ...schema.spans import Item
from ..base.clock import to_text
from ..base.device_plan import DevicePlan, PlannedReason, PlannedRun, PlannedShortfall
from ..base.kind import MAIN, DeviceSettings
from ..base.misses import Miss
from ..base.reasons import resting, text_of
from ..control.context import ControlSchedule
from .scenario import SiteScenario

DevicePlans = Mapping[str, DevicePlan | None]
"""The plan of each device that a site's plan knows of, by id. None for one that is in no scenario just now."""


@dataclass(frozen=True)
class SitePlan:
    """The plan for a site's scenario. `json` is as the planner gave it."""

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
            return DevicePlan(
                device.values, spec, read[name], result, boundaries, shortfalls, reasons, runs, device.is_estimated
            )

        return cls(site, scenario, json, boundaries, {each.id: share(each) for each in site.state.settings.devices})

    def planned(self) -> Iterator[tuple[DeviceSettings, DevicePlan]]:
        """The devices that are in the scenario, each with its plan."""
        return ((each, plan) for each in self.site.state.settings.devices if (plan := self.devices[each.id]))

    def misses(self) -> dict[str, list[Miss]]:
        """By device id, what has lately been missed, and what the plan misses."""
        state = self.site.state
        misses = {device.id: device.kind.past_misses(device, state) for device in state.settings.devices}
        for device, plan in self.planned():
            misses[device.id] += device.kind.misses(device, plan, state)
        return misses

    def reasons(self) -> dict[str, Sequence[PlannedReason]]:
        """By device id, the reasons in their owner's terms."""
        state = self.site.state

        def told(device: DeviceSettings) -> Sequence[PlannedReason]:
            reasons = device.kind.reasons(device, self.devices[device.id], state)
            return resting(reasons, state.away) if device.kind.rests_while_away(device) else reasons

        return {device.id: told(device) for device in state.settings.devices}

    def shortfalls(self) -> list[Item]:
        """The planner's shortfalls, less those that are none to an owner, such as the time that charging now takes."""
        chiefs = {plan.spec["name"]: (device, plan) for device, plan in self.planned()}

        def counts(shortfall: Item) -> bool:
            if shortfall["device"] not in chiefs:
                return True
            device, plan = chiefs[shortfall["device"]]
            return bool(device.kind.misses(device, replace(plan, shortfalls=[_shortfall(shortfall)]), self.site.state))

        return list(filter(counts, self.json["shortfalls"]))

    def as_told(self) -> Item:
        """The plan as JSON, with the shortfalls and the reasons that its owner is shown."""
        told = {**self.json, "shortfalls": self.shortfalls()}
        if self.json.get("reasons"):
            zone, names, reasons = self.site.state.settings.zone, self.site.names, self.reasons()
            own = {name: [_plain(each, zone) for each in reasons[key]] for key, name in names.items()}
            told["reasons"] = {name: own.get(name, given) for name, given in self.json["reasons"].items()}
        return told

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
    means, names = json.get("means", ()), json.get("names", {})
    return PlannedReason(json["key"], start, end, json["figures"], times, json["text"], means, names=names)


def _plain(reason: PlannedReason, zone: ZoneInfo) -> Item:
    return {
        "start": to_text(reason.start, zone),
        "end": to_text(reason.end, zone),
        "key": reason.key,
        "figures": reason.figures,
        "means": list(reason.means),
        "times": {name: at.isoformat() for name, at in reason.times.items()},
        **({"names": dict(reason.names)} if reason.names else {}),
        "text": text_of(reason, zone),
    }


def _run(json: Item) -> PlannedRun:
    return PlannedRun(_instant(json["start"]), _instant(json["end"]), json["window"], json.get("units", {}))
