"""From a site's settings, readings and memory to its scenario."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from functools import cache, partial
from itertools import count, pairwise
from typing import Any

import numpy as np

from ...arrays import Floats, Mask
from ...devices import DEVICE_TYPES
from ...devices.base.balance import Baselines, Habit
from ...errors import ScenarioError
from ...schema.fields import Field, Shape
from ...schema.reader import Values
from ...schema.uncertainty import Errors
from ..base.clock import to_text
from ..base.dwell import dwell_state
from ..base.kind import MAIN, DeviceSettings, Parts, Settings, SiteState, about
from ..base.memory import Memory
from ..base.options import OFF
from ..base.timer import timer_periods
from ..inputs.forecast_errors import errors_of, with_errors
from ..inputs.source_history import completed
from ..inputs.sources import Readings, Source, fill_sources, find_sources
from .later import later_supply

_REFERENCE_SHAPES = (Shape.NAMES, Shape.COUNTS)  # of the fields that name other scenario devices


@dataclass(frozen=True)
class SiteScenario:
    """A scenario, and by id which of its devices stand for which of the site's."""

    scenario: Values
    parts: Mapping[str, Parts]
    state: SiteState
    errors: Mapping[str, tuple[Field, list[Errors]]] = field(default_factory=dict)  # by the scenario's device
    timers: Mapping[str, Mask] = field(default_factory=dict)  # by id, for the devices that had one

    def to_plan(self, write: Callable[[Floats], Any] = np.ndarray.tolist) -> Values:
        """The scenario with its forecasts' errors, which are too many numbers to keep and which only a plan needs."""
        if not self.errors:
            return self.scenario
        devices = [dict(spec) for spec in self.scenario["devices"]]
        for spec in (spec for spec in devices if spec["name"] in self.errors):
            series, errors = self.errors[spec["name"]]
            try:
                spec[series.name] = with_errors(spec[series.name], series, errors, self.state, write)
            except ScenarioError as error:
                raise ScenarioError(error.cause, spec["name"], error.field) from None
        return self.scenario | {"caution": self.state.settings.options.caution, "devices": devices}

    @property
    def names(self) -> dict[str, str]:
        """By id, the name of the chief scenario device of each device that has one."""
        return {
            each.id: main["name"] for each in self.state.settings.devices if (main := self.parts[each.id].get(MAIN))
        }

    @property
    def baselines(self) -> Baselines:
        """What each scenario device would do with no planner."""
        names, devices = self.names, self.state.settings.devices
        return {
            names[each.id]: Habit(each.kind.baseline, self.timers.get(each.id))
            for each in devices
            if each.id in names and each.kind.baseline
        }


def sources_of(settings: Settings) -> list[Source]:
    """All that must be read before a scenario can be built."""
    sources = []
    for device in settings.devices:
        with about(device):
            sources += find_sources(device.values, device.kind.fields, (device.id,))
    return sources


def is_needed(source: Source, settings: Settings, readings: Readings, now: float) -> bool:
    """Whether the source's reading matters now. An unplugged car's charge does not."""
    device = settings.with_id(source.place[0])
    values = _with_readings(device, lambda each: readings[each.place]).values
    return source.place[1] not in device.kind.unneeded_fields(values, SiteState(settings, Memory(), now))


def build_scenario(settings: Settings, readings: Readings, memory: Memory, now: float) -> SiteScenario:
    """The scenario that starts now."""
    unread = SiteState(settings, memory, int(now))
    settings = replace(settings, devices=tuple(_resolved(device, readings, unread) for device in settings.devices))
    state = replace(unread, settings=settings)
    state = replace(state, later=cache(partial(later_supply, unread.settings, readings, state)))
    parts: dict[str, Parts] = {}
    for device in settings.devices:
        with about(device):
            parts[device.id] = device.kind.scenario_devices(device, state)
        if main := parts[device.id].get(MAIN):
            main |= dwell_state(main, memory.of(device.id).switched, state.now)
    _give_names(settings, parts)
    for device in settings.devices:
        device.kind.link(device, settings, parts)
    scenario = {
        "start": to_text(state.now, settings.zone),
        "time_zone": settings.zone.key,
        "period_minutes": [(end - start) / 60 for start, end in pairwise(state.boundaries)],
        "time_limit_seconds": settings.options.time_limit_seconds,
        "switch_cost": state.switch_cost,
        "devices": [spec for roles in parts.values() for spec in roles.values()],
    }
    errors = {
        parts[device.id][MAIN]["name"]: (series, found)
        for device in (settings.devices if settings.options.caution != OFF else ())
        for series in device.kind.fields
        if series.may_be_uncertain and (found := errors_of(device.id, series, readings))
    }
    return SiteScenario(scenario, parts, state, errors, _timers(unread.settings, state))


def _with_readings(device: DeviceSettings, read: Callable[[Source], Any]) -> DeviceSettings:
    with about(device):
        return replace(device, values=fill_sources(device.values, device.kind.fields, (device.id,), read))


def _timers(settings: Settings, state: SiteState) -> dict[str, Mask]:
    timers = {}
    for device in (each for each in settings.devices if each.kind.baseline):
        with about(device):
            if (periods := timer_periods(device.values, state.reader())) is not None:
                timers[device.id] = periods
    return timers


def _resolved(device: DeviceSettings, readings: Readings, state: SiteState) -> DeviceSettings:
    def read(source: Source) -> Any:
        return completed(source, readings[source.place], state.memory, state.boundaries, state.settings.zone)

    device = _with_readings(device, read)
    with about(device):
        return replace(device, values=device.kind.resolved_values(device, state))


def _give_names(settings: Settings, parts: dict[str, Parts]) -> None:
    """Name each scenario device uniquely, and turn references by id into those names."""
    taken: set[str] = set()
    for device in settings.devices:
        for role, spec in parts[device.id].items():
            wanted = f"{device.name} {role}".strip() or device.kind.name
            name = next(name for n in count(1) if (name := wanted if n == 1 else f"{wanted} {n}") not in taken)
            taken.add(name)
            parts[device.id][role] = {"type": spec["type"], "name": name} | spec | {"name": name}
    names = {device_id: roles[MAIN]["name"] for device_id, roles in parts.items() if MAIN in roles}
    for spec in (spec for roles in parts.values() for spec in roles.values()):
        for name in (each.name for each in DEVICE_TYPES[spec["type"]].FIELDS if each.shape in _REFERENCE_SHAPES):
            if isinstance(spec.get(name), list):
                spec[name] = [names[device_id] for device_id in spec[name] if device_id in names]
