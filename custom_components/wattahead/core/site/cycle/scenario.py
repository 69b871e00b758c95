"""From a site to its scenario, and from the plan that was followed to its next memory."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from datetime import datetime
from itertools import count, pairwise
from math import inf
from typing import Any

import numpy as np

from ...arrays import Floats
from ...errors import ScenarioError, quote, suggest
from ...schema.fields import Field, Shape
from ...schema.uncertainty import Errors
from ..base.clock import to_text
from ..base.controls import CHOSEN, standing_choices
from ..base.device_plan import DevicePlan
from ..base.dwell import SWITCHED, dwell_state, last_switch
from ..base.fields import METER
from ..base.kind import MAIN, Kind, Memory, Parts, SiteState
from ..base.metering import Samples
from ..base.misses import Miss
from ..base.options import OFF, DeviceSettings, Settings
from ..base.overrides import SITE_MEMORY
from ..inputs.forecast_errors import errors_of, with_errors
from ..inputs.source_history import SEEN, completed, key_of, sighting
from ..inputs.sources import Readings, Source, fill_sources, find_sources
from ..kinds import KINDS

DevicePlans = Mapping[str, Mapping[str, DevicePlan]]
"""By device id, and then by role. A device that the scenario left out has no roles."""

SourceHistories = Mapping[str, Mapping[str, Any]]
"""By device id, what its sources gave on the last days."""


@dataclass(frozen=True)
class SiteScenario:
    """A scenario, and by id which of its devices stand for which of the site's."""

    scenario: dict[str, Any]
    parts: Mapping[str, Parts]
    situation: SiteState
    errors: Mapping[str, tuple[Field, list[Errors]]] = field(default_factory=dict)  # by the scenario's device

    def to_plan(self, write: Callable[[Floats], Any] = np.ndarray.tolist) -> dict[str, Any]:
        """The scenario with its forecasts' errors, which are too many numbers to keep and which only a plan needs."""
        if not self.errors:
            return self.scenario
        devices = [dict(part) for part in self.scenario["devices"]]
        for part in (part for part in devices if part["name"] in self.errors):
            series, errors = self.errors[part["name"]]
            try:
                part[series.name] = with_errors(part[series.name], series, errors, self.situation, write)
            except ScenarioError as error:
                raise ScenarioError(error.cause, part["name"], error.field) from None
        return self.scenario | {"caution": self.situation.settings.options.caution, "devices": devices}

    def outcomes(self, plan: Mapping[str, Any]) -> DevicePlans:
        """The scenario's plan, shared out among the site's devices."""
        boundaries = tuple(datetime.fromisoformat(boundary).timestamp() for boundary in plan["boundaries"])

        def outcome(device: DeviceSettings, part: Mapping[str, Any]) -> DevicePlan:
            shortfalls = [shortfall for shortfall in plan["shortfalls"] if shortfall["device"] == part["name"]]
            return DevicePlan(device.values, part, plan["devices"][part["name"]], shortfalls, boundaries)

        return {
            device.id: {role: outcome(device, part) for role, part in self.parts[device.id].items()}
            for device in self.situation.settings.devices
        }

    def misses(self, outcomes: DevicePlans) -> dict[str, list[Miss]]:
        """By device id, what the plan misses."""
        return {
            device.id: [
                miss
                for outcome in outcomes[device.id].values()
                for miss in kind_of(device).misses(device, outcome, self.situation)
            ]
            for device in self.situation.settings.devices
        }


def kind_of(device: DeviceSettings) -> Kind:
    """The kind that the device's type names."""
    if device.type not in KINDS:
        raise ScenarioError(f"{quote(device.type)} is unknown; {suggest(device.type, KINDS)}", device.name, "type")
    return KINDS[device.type]


def sources_of(settings: Settings) -> list[Source]:
    """All that must be read before a scenario can be built."""
    sources = []
    for device in settings.devices:
        with about(device):
            sources += find_sources(device.values, kind_of(device).fields, (device.id,))
    return sources


def is_needed(source: Source, settings: Settings, readings: Readings) -> bool:
    """Whether the source's reading matters now. An unplugged car's charge does not."""
    device = settings.with_id(source.place[0])
    values = _with_readings(device, lambda each: readings[each.place]).values
    return source.place[1] not in kind_of(device).can_do_without(values)


def build_scenario(settings: Settings, readings: Readings, memory: Memory, now: float) -> SiteScenario:
    """The scenario that starts now."""
    unread = SiteState(settings, memory, int(now))
    settings = replace(settings, devices=tuple(_settled(device, readings, unread) for device in settings.devices))
    situation = replace(unread, settings=settings)
    parts: dict[str, Parts] = {}
    for device in settings.devices:
        with about(device):
            parts[device.id] = kind_of(device).devices(device, situation)
        if main := parts[device.id].get(MAIN):
            main |= dwell_state(main, memory.get(device.id, {}).get(SWITCHED), situation.now)
    _give_names(settings, parts)
    for device in settings.devices:
        kind_of(device).couple(device, settings, parts)
    scenario = {
        "start": to_text(situation.now, settings.zone),
        "time_zone": settings.zone.key,
        "period_minutes": [(end - start) / 60 for start, end in pairwise(situation.boundaries)],
        "time_limit_seconds": settings.options.time_limit_seconds,
        "devices": [part for roles in parts.values() for part in roles.values()],
    }
    errors = {
        parts[device.id][MAIN]["name"]: (series, found)
        for device in (settings.devices if settings.options.caution != OFF else ())
        for series in kind_of(device).fields
        if series.may_be_uncertain and (found := errors_of(device.id, series, readings))
    }
    return SiteScenario(scenario, parts, situation, errors)


def source_history(settings: Settings, readings: Readings, memory: Memory, now: float) -> SourceHistories:
    """What has been seen of each source, with these readings. One that has none keeps what it had."""
    seen: dict[str, dict[str, Any]] = {device.id: {} for device in settings.devices}
    for source in sources_of(settings):
        if found := sighting(source, readings.get(source.place), memory, now, settings.zone):
            seen[str(source.place[0])][key_of(source)] = found
    return seen


def with_source_history(memory: Memory, seen: SourceHistories) -> Memory:
    """The memory with them in it."""
    changed = {key: own for key, own in seen.items() if own != memory.get(key, {}).get(SEEN, {})}
    return {**memory, **{key: {**memory.get(key, {}), SEEN: own} for key, own in changed.items()}}


def remember(
    settings: Settings,
    memory: Memory,
    outcomes: DevicePlans,
    now: float,
    samples: Samples | None = None,
    followed_since: float = -inf,
) -> Memory:
    """The memory after following `outcomes` until now, as far as `samples` do not tell otherwise.

    Devices that are gone are forgotten.
    """
    situation = SiteState(settings, memory, now, samples or {}, followed_since)

    def of(device: DeviceSettings) -> dict[str, Any]:
        kind, own, roles = kind_of(device), memory.get(device.id, {}), outcomes.get(device.id)
        shared = {CHOSEN: standing_choices(kind, device, memory), SWITCHED: own.get(SWITCHED), SEEN: own.get(SEEN)}
        if roles is None:
            own = kind.remember_unplanned(device, situation)
        else:
            own, metered = kind.remember(device, roles, situation), situation.samples.get((device.id, METER.name), ())
            shared[SWITCHED] = last_switch(roles.get(MAIN), metered, shared[SWITCHED], now)
        return {key: value for key, value in {**own, **shared}.items() if value or key not in shared}

    site = {SITE_MEMORY: memory[SITE_MEMORY]} if SITE_MEMORY in memory else {}
    return site | {device.id: remembered for device in settings.devices if (remembered := of(device))}


def switching_times(settings: Settings, memory: Memory, outcomes: DevicePlans, now: float) -> list[float]:
    """Every instant at which something is switched on or off."""
    situation = SiteState(settings, memory, now)
    return [
        instant
        for device in settings.devices
        for instant in kind_of(device).switching_times(device, outcomes.get(device.id, {}), situation)
    ]


def commitments(settings: Settings, memory: Memory) -> list[object]:
    """What the devices have set out to do. If this changes during a solve, its plan is out of date."""
    memories = ((device, memory.get(device.id, {})) for device in settings.devices)
    return [(kind_of(device).commitment(own), own.get(SWITCHED)) for device, own in memories]


@contextmanager
def about(device: DeviceSettings, field: str | None = None) -> Iterator[None]:
    """Errors name the device, and the field if one is given."""
    try:
        yield
    except ScenarioError as error:
        raise ScenarioError(error.cause, device.name, field or error.field) from None


def _with_readings(device: DeviceSettings, read: Callable[[Source], Any]) -> DeviceSettings:
    with about(device):
        return replace(device, values=fill_sources(device.values, kind_of(device).fields, (device.id,), read))


def _settled(device: DeviceSettings, readings: Readings, situation: SiteState) -> DeviceSettings:
    def read(source: Source) -> Any:
        return completed(
            source, readings[source.place], situation.memory, situation.boundaries, situation.settings.zone
        )

    device = _with_readings(device, read)
    with about(device):
        return replace(device, values=kind_of(device).settled(device, situation))


def _give_names(settings: Settings, parts: dict[str, Parts]) -> None:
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
        for name in (each.name for each in KINDS[part["type"]].fields if each.shape is Shape.NAMES):
            if isinstance(part.get(name), list):
                part[name] = [names[device_id] for device_id in part[name] if device_id in names]
