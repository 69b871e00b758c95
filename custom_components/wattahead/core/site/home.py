"""From a site to its scenario, and from the plan that was followed to its next memory."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, replace
from datetime import datetime
from itertools import count, pairwise
from typing import Any

from ..errors import ScenarioError, quote, suggest
from ..fields import Shape
from .clock import period_boundaries, to_text
from .kind import MAIN, Kind, Memory, Outcome, Situation
from .kinds import KINDS
from .settings import DeviceSettings, Settings
from .sources import Readings, Source, fill_sources, find_sources

Outcomes = Mapping[str, Mapping[str, Outcome]]
"""By device id, and then by role."""


@dataclass(frozen=True)
class SiteScenario:
    """A scenario, and which of its devices stand for which of the site's: by id, and then by role."""

    scenario: dict[str, Any]
    parts: Mapping[str, Mapping[str, Mapping[str, Any]]]

    def outcomes(self, plan: Mapping[str, Any]) -> Outcomes:
        """The scenario's plan, shared out among the site's devices."""
        boundaries = tuple(datetime.fromisoformat(boundary).timestamp() for boundary in plan["boundaries"])
        return {
            device_id: {role: Outcome(part, plan["devices"][part["name"]], boundaries) for role, part in parts.items()}
            for device_id, parts in self.parts.items()
        }


def sources_of(settings: Settings) -> list[Source]:
    """All that must be read before a scenario can be built."""
    return [
        source
        for device in settings.devices
        for source in find_sources(device.values, _kind_of(device).fields, (device.id,))
    ]


def build_scenario(settings: Settings, readings: Readings, memory: Memory, now: float) -> SiteScenario:
    """The scenario that starts now."""
    boundaries = period_boundaries(now, settings.options, settings.zone)
    situation = Situation(_with_readings(settings, readings), memory, boundaries[0])
    parts: dict[str, dict[str, dict[str, Any]]] = {}
    for device in situation.settings.devices:
        try:
            parts[device.id] = _kind_of(device).devices(device, situation)
        except ScenarioError as error:
            raise ScenarioError(error.cause, device.name, error.field) from None
    _give_names(settings, parts)
    scenario = {
        "start": to_text(boundaries[0], settings.zone),
        "time_zone": settings.zone.key,
        "period_minutes": [(end - start) / 60 for start, end in pairwise(boundaries)],
        "time_limit_seconds": settings.options.time_limit_seconds,
        "devices": [part for roles in parts.values() for part in roles.values()],
    }
    return SiteScenario(scenario, parts)


def remember(settings: Settings, memory: Memory, outcomes: Outcomes, now: float) -> Memory:
    """The memory after following `outcomes` until now. Devices that are gone are forgotten."""
    situation = Situation(settings, memory, now)
    return {
        device.id: remembered
        for device in settings.devices
        if (remembered := _kind_of(device).remember(device, outcomes.get(device.id, {}), situation))
    }


def switching_times(settings: Settings, memory: Memory, outcomes: Outcomes) -> list[float]:
    """Every instant at which something is switched on or off."""
    return [
        instant
        for device in settings.devices
        for instant in _kind_of(device).switching_times(outcomes.get(device.id, {}), memory.get(device.id, {}))
    ]


def commitments(settings: Settings, memory: Memory) -> list[object]:
    """What the devices have set out to do. If this changes during a solve, its plan is out of date."""
    return [_kind_of(device).commitment(memory.get(device.id, {})) for device in settings.devices]


def _kind_of(device: DeviceSettings) -> Kind:
    if device.type not in KINDS:
        raise ScenarioError(f"{quote(device.type)} is unknown; {suggest(device.type, KINDS)}", device.name, "type")
    return KINDS[device.type]


def _with_readings(settings: Settings, readings: Readings) -> Settings:
    def filled(device: DeviceSettings) -> DeviceSettings:
        fields = _kind_of(device).fields
        return replace(device, values=fill_sources(device.values, fields, (device.id,), lambda s: readings[s.place]))

    return replace(settings, devices=tuple(map(filled, settings.devices)))


def _give_names(settings: Settings, parts: dict[str, dict[str, dict[str, Any]]]) -> None:
    """Name each scenario device uniquely, and turn references by id into those names."""
    taken: set[str] = set()
    for device in settings.devices:
        for role, part in parts[device.id].items():
            wanted = f"{device.name} {role}".strip() or device.type
            name = next(name for n in count(1) if (name := wanted if n == 1 else f"{wanted} {n}") not in taken)
            taken.add(name)
            parts[device.id][role] = {"type": part["type"], "name": name} | part | {"name": name}
    names = {device_id: roles[MAIN]["name"] for device_id, roles in parts.items() if MAIN in roles}
    for part in (part for roles in parts.values() for part in roles.values()):
        for field in KINDS[part["type"]].fields:
            if field.shape is Shape.NAMES and isinstance(part.get(field.name), list):
                part[field.name] = [names[device_id] for device_id in part[field.name] if device_id in names]
