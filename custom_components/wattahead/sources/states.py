"""An entity's present value."""

from collections.abc import Mapping

from homeassistant.const import (
    ATTR_UNIT_OF_MEASUREMENT,
    STATE_OFF,
    STATE_ON,
    STATE_UNAVAILABLE,
    STATE_UNKNOWN,
)
from homeassistant.core import HomeAssistant, State

from ..core.messages import Message
from ..core.schema.fields import Field
from ..core.schema.quantities import Currency, Unit
from ..core.site.base.fields import PluggedInField
from .charger_words import is_plugged_in, is_word
from .forecast import InputLostError, about
from .units import converter, read_number

THERMOSTAT_DOMAINS = ("climate", "water_heater")
WEATHER_DOMAIN = "weather"
SWITCH_WORDS = dict.fromkeys((STATE_ON, "true", "connected", "plugged_in", "plugged", "charging"), 1.0)
SWITCH_WORDS |= dict.fromkeys((STATE_OFF, "false", "disconnected", "not_connected", "unplugged"), 0.0)

States = Mapping[str, State | None]


def plain_state(hass: HomeAssistant, entity_id: str) -> State | None:
    """The entity's state. That of a thermostat or of the weather is its temperature."""
    state = hass.states.get(entity_id)
    return state and as_plain(state, hass.config.units.temperature_unit)


def as_plain(state: State, temperature_unit: str) -> State:
    """A present or past state, with the temperature as the value of a thermostat or of the weather."""
    if state.state == STATE_UNAVAILABLE:
        return state
    if state.domain == WEATHER_DOMAIN:
        reading, unit = state.attributes.get("temperature"), state.attributes.get("temperature_unit")
    elif state.domain in THERMOSTAT_DOMAINS:
        reading, unit = state.attributes.get("current_temperature"), temperature_unit
    else:
        return state
    attributes = {**state.attributes, ATTR_UNIT_OF_MEASUREMENT: unit}
    value = STATE_UNKNOWN if reading is None else str(reading)
    return State(state.entity_id, value, attributes, last_updated=state.last_updated)


def narrowed(state: State, attribute: str | None) -> State:
    """The entity as it would be if the attribute were its forecast, or its state."""
    if attribute is None or state.state == STATE_UNAVAILABLE:
        return state
    if attribute not in state.attributes:
        raise InputLostError(
            Message(
                "no_attribute",
                "{entity} has no attribute {attribute}",
                entity=state.entity_id,
                attribute=repr(attribute),
            )
        )
    value = state.attributes[attribute]
    kept = {key: state.attributes.get(key) for key in (ATTR_UNIT_OF_MEASUREMENT, "interpolation_mode")}
    if isinstance(value, list | tuple | Mapping):
        return State(state.entity_id, STATE_UNKNOWN, {**kept, "forecast": value})
    return State(state.entity_id, STATE_UNKNOWN if value is None else str(value), kept)


def unit_of(state: State) -> str:
    """The unit of the state, or an empty string."""
    return str(state.attributes.get(ATTR_UNIT_OF_MEASUREMENT) or "")


def read_state(state: State, field: Field, currency: Currency, options: Mapping[str, object] | None = None) -> float:
    """The entity's state in the field's unit. A source's `options` may say what a charger's words mean."""
    if isinstance(field, PluggedInField):
        if (is_in := is_plugged_in(state.state, options or {})) is not None:
            return float(is_in)
        if is_word(state.state):
            english = "{entity} is {status}; say in the car's form whether that means plugged in"
            raise InputLostError(Message("unknown_status", english, entity=state.entity_id, status=state.state))
    if field.unit is Unit.NUMBER and (word := state.state.lower().replace(" ", "_")) in SWITCH_WORDS:
        return SWITCH_WORDS[word]
    with about(state.entity_id):
        number = read_number(state.state)
        if number is None:
            raise InputLostError(Message("is_value", "is {value}", value=state.state or Message("empty", "empty")))
        return converter(unit_of(state), field, currency)(number)
