"""Holds a device from a form to the core's own reading of it."""

from contextlib import suppress
from dataclasses import replace
from typing import Any

from homeassistant.core import HomeAssistant
from homeassistant.helpers import entity_registry as er
from homeassistant.util import dt as dt_util

from ..core.errors import ScenarioError
from ..core.fields import Shape
from ..core.scenario import read_scenario
from ..core.site.home import build_scenario, kind_of, sources_of
from ..core.site.settings import DeviceSettings, Settings
from ..core.site.sources import Source, stand_in
from ..sources import EntityReader, InputLostError, States, WeatherForecasts, entity_ids, snapshot


async def async_check_device(hass: HomeAssistant, others: Settings, device: DeviceSettings) -> None:
    """Raise ScenarioError if the device could not be planned with its entities as they are now."""
    own_states = snapshot(hass, sources_of(replace(others, devices=(device,))))
    registry = er.async_get(hass)
    unknown = {each for each, state in own_states.items() if state is None and not registry.async_is_registered(each)}
    states = {**snapshot(hass, sources_of(others)), **await WeatherForecasts(hass).async_add_to(own_states)}
    await hass.async_add_executor_job(_check, others, device, states, unknown, dt_util.utcnow().timestamp())


def _check(others: Settings, device: DeviceSettings, states: States, unknown: set[str], now: float) -> None:
    reader, readings = EntityReader(states, others.zone, now), {}
    # The others are read first, so that a second currency is this device's fault. Their own faults are not.
    for source in sources_of(others):
        readings[source.place] = stand_in(source.field)
        with suppress(ScenarioError):
            readings[source.place] = reader.read(source, "")

    def read(source: Source) -> Any:
        try:
            return reader.read(source, device.name)
        except InputLostError:
            if unknown.issuperset(entity_ids(source)):
                raise
            return stand_in(source.field)  # an inverter asleep for the night is no reason to refuse

    readings |= {source.place: read(source) for source in sources_of(replace(others, devices=(device,)))}
    read_scenario(build_scenario(_with_related(others, device), readings, {}, now).scenario)


def _with_related(others: Settings, device: DeviceSettings) -> Settings:
    """The device with those that it names and, if it names any, with the rest of its kind, which may name them too."""
    fields = (field for field in kind_of(device).fields if field.shape is Shape.NAMES)
    named = [reference for field in fields for reference in device.values.get(field.name, [])]
    related = (other for other in others.devices if named and (other.type == device.type or other.id in named))
    return replace(others, devices=(device, *related))
