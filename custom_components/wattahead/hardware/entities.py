"""Reads and writes another integration's entities, whatever their domain."""

import asyncio
from collections.abc import Mapping
from dataclasses import dataclass, field
from math import inf, isclose, isfinite
from typing import Any

from homeassistant.const import ATTR_ENTITY_ID, STATE_UNAVAILABLE, STATE_UNKNOWN, UnitOfTemperature
from homeassistant.core import Context, HomeAssistant, State, split_entity_id

from ..core.messages import Message
from .discovery import plain_domain

Setting = str | float
THERMOSTATS = ("climate", "water_heater")
CALL_SECONDS = 45  # a sleeping car takes half a minute to wake
_ACTIONS = {
    "number": ("set_value", "value"),
    "select": ("select_option", "option"),
    "text": ("set_value", "value"),
    "time": ("set_value", "time"),
    **dict.fromkeys(THERMOSTATS, ("set_temperature", "temperature")),
}


class WriteError(Exception):
    """A write cannot be made just now."""

    def __init__(self, cause: Message) -> None:
        super().__init__(cause)
        self.cause = cause


@dataclass(frozen=True)
class Condition:
    """That an entity is in one of some states or, if it is negated, in none of them."""

    entity_id: str
    states: list[str]
    is_negated: bool = False

    def holds(self, hass: HomeAssistant) -> bool:
        """Whether it is so now. Raises a WriteError if the entity is unavailable."""
        return (available_state(hass, self.entity_id).state in self.states) != self.is_negated


@dataclass(frozen=True)
class Call:
    """One write: a value for an entity, a press of a button, or an action with its `data`."""

    target: str  # an entity's id, or an action's name
    value: Any = None  # a Setting, which the stored record cannot declare
    data: Mapping[str, object] | None = None
    flash_writes: int = 0
    settle_seconds: float = 0.0
    tolerance: float = 0.0  # by how much the device may round the value
    conditions: list[Condition] = field(default_factory=list)  # of a call that is stored to be made later
    never_with: list[str] = field(default_factory=list)  # the switches that must be off before this one goes on

    @property
    def can_be_read(self) -> bool:
        """Whether an entity shows if the write was taken."""
        return self.value is not None

    def __str__(self) -> str:
        if self.data is not None:
            return f"{self.target}({', '.join(f'{name}={value}' for name, value in self.data.items())})"
        return self.target if self.value is None else f"{self.target} = {as_text(self.value)}"


def as_number(value: object) -> float | None:
    """The number in a state, if it holds one."""
    try:
        number = float(str(value))
    except ValueError:
        return None
    return number if isfinite(number) else None


def as_text(value: Setting | None) -> str:
    """A setting as an owner reads it."""
    return f"{value:.10g}" if isinstance(value, int | float) else value or STATE_UNKNOWN


def available_state(hass: HomeAssistant, entity_id: str) -> State:
    """An entity's state. Home Assistant would only log a write to one that has none."""
    if (state := hass.states.get(entity_id)) is None or state.state == STATE_UNAVAILABLE:
        raise WriteError(Message("hardware_unavailable", "{entity} is unavailable", entity=entity_id))
    return state


def setting_of(state: State) -> Setting | None:
    """What an entity is set to, or None if it does not know."""
    domain = plain_domain(state.entity_id)
    if domain in THERMOSTATS:
        return as_number(state.attributes.get("temperature"))
    if state.state in (STATE_UNKNOWN, STATE_UNAVAILABLE):
        return None
    return as_number(state.state) if domain == "number" else state.state


def is_available(hass: HomeAssistant, entity_id: str) -> bool:
    """Whether an entity can be written."""
    return (state := hass.states.get(entity_id)) is not None and state.state != STATE_UNAVAILABLE


def shown_setting(hass: HomeAssistant, entity_id: str) -> Setting | None:
    """What an entity is set to, or None if it is unavailable or does not know."""
    return setting_of(available_state(hass, entity_id)) if is_available(hass, entity_id) else None


def bounds_of(hass: HomeAssistant, state: State) -> tuple[float, float, float]:
    """The least and the greatest value that an entity takes, and its step."""
    names, step = ("min", "max", "step"), 1.0
    if state.domain in THERMOSTATS:
        names = ("min_temp", "max_temp", "target_temp_step")
        step = 0.5 if hass.config.units.temperature_unit == UnitOfTemperature.CELSIUS else 1.0
    low, high, own_step = (as_number(state.attributes.get(name)) for name in names)
    return -inf if low is None else low, inf if high is None else high, own_step or step


def writable(hass: HomeAssistant, entity_id: str, setting: Setting) -> Setting:
    """The nearest setting that the entity takes. A device may show "no limit" as a number beyond its entity's range."""
    if isinstance(setting, str) or (state := hass.states.get(entity_id)) is None:
        return setting
    low, high, _ = bounds_of(hass, state)
    return min(max(setting, low), high)


def is_same(shown: Setting | None, wanted: Setting | None) -> bool:
    """Whether two settings agree. A device may keep a number with fewer digits."""
    if isinstance(shown, int | float) and isinstance(wanted, int | float):
        return isclose(shown, wanted, rel_tol=1e-3, abs_tol=1e-3)
    return shown == wanted


async def async_send(hass: HomeAssistant, call: Call, context: Context) -> None:
    """Make a write, and wait for its integration to finish. Raises a WriteError."""
    domain, action = split_entity_id(call.target)
    data = dict(call.data or {})
    if call.data is None:
        available_state(hass, call.target)
        action, key = _ACTIONS.get(plain_domain(call.target), (f"turn_{call.value}" if call.value else "press", ""))
        data = {ATTR_ENTITY_ID: call.target, **({key: call.value} if key else {})}
    try:
        async with asyncio.timeout(CALL_SECONDS):
            await hass.services.async_call(domain, action, data, blocking=True, context=context)
    except Exception as error:  # another integration can raise anything
        english = "the write {write} failed: {error}"
        raise WriteError(
            Message("hardware_failed", english, write=str(call), error=str(error) or repr(error))
        ) from error
