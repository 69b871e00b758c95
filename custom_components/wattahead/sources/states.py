"""Entities that keep their reading in an attribute, made to look like sensors."""

from collections.abc import Mapping

from homeassistant.const import ATTR_SUPPORTED_FEATURES, ATTR_UNIT_OF_MEASUREMENT, STATE_UNAVAILABLE, STATE_UNKNOWN
from homeassistant.core import HomeAssistant, State

THERMOSTAT_DOMAINS = ("climate", "water_heater")
WEATHER_DOMAIN = "weather"
ATTR_FORECAST_LOST = "forecast_lost"  # set on a state that should have come with a forecast

States = Mapping[str, State | None]


def plain_state(hass: HomeAssistant, entity_id: str) -> State | None:
    """The entity's state. That of a thermostat or of the weather is its temperature."""
    state = hass.states.get(entity_id)
    if state is None or state.state == STATE_UNAVAILABLE:
        return state
    if state.domain == WEATHER_DOMAIN:
        reading, unit = state.attributes.get("temperature"), state.attributes.get("temperature_unit")
    elif state.domain in THERMOSTAT_DOMAINS:
        reading, unit = state.attributes.get("current_temperature"), hass.config.units.temperature_unit
    else:
        return state
    attributes = {
        ATTR_UNIT_OF_MEASUREMENT: unit,
        ATTR_SUPPORTED_FEATURES: state.attributes.get(ATTR_SUPPORTED_FEATURES),
    }
    return State(entity_id, STATE_UNKNOWN if reading is None else str(reading), attributes)
