"""Holds a device from a form to the core's own reading of it."""

from dataclasses import replace
from typing import Any

from homeassistant.core import HomeAssistant
from homeassistant.helpers import entity_registry as er
from homeassistant.util import dt as dt_util

from ..core.errors import ScenarioError
from ..core.fields import Field, Shape
from ..core.scenario import read_scenario
from ..core.site.home import build_scenario, sources_of
from ..core.site.kinds import KINDS
from ..core.site.settings import DeviceSettings, Settings
from ..core.site.sources import Source
from ..sources import EntityReader, InputLostError, entity_ids, snapshot
from ..sources.entities import States


async def async_check_device(hass: HomeAssistant, others: Settings, device: DeviceSettings) -> None:
    """Raise ScenarioError if the device could not be planned with its entities as they are now."""
    refers = any(field.shape is Shape.NAMES and field.name in device.values for field in KINDS[device.type].fields)
    peers = tuple(other for other in others.devices if refers and other.type == device.type)
    settings = replace(others, devices=(device, *peers))
    own_states = snapshot(hass, sources_of(replace(others, devices=(device,))))
    registry = er.async_get(hass)
    unknown = {each for each, state in own_states.items() if state is None and not registry.async_is_registered(each)}
    states = snapshot(hass, sources_of(settings))
    await hass.async_add_executor_job(_check, settings, states, unknown, dt_util.utcnow().timestamp())


def _check(settings: Settings, states: States, unknown: set[str], now: float) -> None:
    reader = EntityReader(states, settings.zone, now)
    names = {device.id: device.name for device in settings.devices}

    def read(source: Source) -> Any:
        try:
            return reader.read(source, names[str(source.place[0])])
        except InputLostError:
            if unknown.issuperset(entity_ids(source)):
                raise
            return _stand_in(source.field)  # an inverter asleep for the night is no reason to refuse

    scenario = build_scenario(settings, {source.place: read(source) for source in sources_of(settings)}, {}, now).scenario
    if scenario["devices"]:
        read_scenario(scenario)


def _stand_in(field: Field) -> float | str:
    """A value that contradicts no other field."""
    if field.share_of:
        return "100%" if field.shape is Shape.MAXIMA else "0%"
    low, high = field.range
    if isinstance(field.default, int | float):
        return field.default
    return high if field.shape in (Shape.CEILING, Shape.MAXIMA) else min(max(1.0, low), high)
