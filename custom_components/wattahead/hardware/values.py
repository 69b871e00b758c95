"""Works out the values of a profile's writes, from a command's quantities and the entities' own bounds."""

from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass
from math import ceil, floor, isfinite

from homeassistant.const import ATTR_UNIT_OF_MEASUREMENT, UnitOfPower, UnitOfTemperature
from homeassistant.core import HomeAssistant
from homeassistant.util import dt as dt_util
from homeassistant.util.unit_conversion import PowerConverter, TemperatureConverter

from ..core.errors import quote
from ..core.messages import Message
from ..core.schema.quantities import Unit
from ..core.site.control.adapter import Instruction
from .binding import Binding
from .discovery import plain_domain
from .entities import (
    THERMOSTATS,
    Call,
    Condition,
    Setting,
    WriteError,
    as_number,
    as_text,
    available_state,
    bounds_of,
    writable,
)
from .profile import (
    DEVICE_OF,
    ENTITY_OF,
    ENTRY_OF,
    FOUND,
    MAXIMUM,
    MINIMUM,
    SLOT_END,
    SLOT_START,
    STATE_OF,
    TIMEOUT,
    Conditions,
    Derived,
    Write,
)

_ROUND = {"nearest": round, "up": lambda steps: ceil(steps - 1e-9), "down": lambda steps: floor(steps + 1e-9)}


@dataclass(frozen=True)
class Renderer:
    """Turns the writes for one instruction into calls. It raises a WriteError if an entity cannot tell enough."""

    hass: HomeAssistant
    binding: Binding
    instruction: Instruction
    found: Mapping[str, Setting | None]  # by entity id
    now: float

    def applies(self, write: Write) -> bool:
        """Whether the write's conditions hold."""
        return all(each.holds(self.hass) for each in conditions_of(self.binding, write))

    def call(self, write: Write) -> Call:
        """The call that makes a write."""
        if write.entity is None:
            data = {name: self._nested(each) for name, each in dict(write.value).items()}  # type: ignore[call-overload]
            return Call(str(write.action), data=data, flash_writes=write.flash_writes)
        return entity_call(self.binding, write.entity, self._for_entity(write.value, write.entity))

    def _nested(self, value: object) -> object:
        if isinstance(value, Mapping):
            return {name: self._nested(each) for name, each in value.items()}
        if isinstance(value, list):
            return [self._nested(each) for each in value]
        if not isinstance(value, Derived):
            return value
        plain = self._derived(value, None)
        return plain if isinstance(plain, str) else _stepped(plain, value.step or 1, value.rounding)

    def _for_entity(self, value: object, name: str) -> Setting | None:
        entity_id = self.binding.entity_ids[name]
        state, domain = available_state(self.hass, entity_id), plain_domain(entity_id)
        options = [str(each) for each in state.attributes.get("options") or ()]
        if isinstance(value, list):
            return next((each for each in value if each in options), str(value[0]))
        if not isinstance(value, Derived):
            return value if isinstance(value, str | int | float) else None
        plain = self._derived(value, name)
        if domain == "select" and not isinstance(plain, str):
            return _nearest_option(plain, options, value.rounding)
        if domain not in ("number", *THERMOSTATS) or (value.name == FOUND and value.scale is None):
            return plain
        low, high, step = bounds_of(self.hass, state)
        return min(max(_stepped(_number(plain, entity_id), value.step or step, value.rounding), low), high)

    def _derived(self, value: Derived, written: str | None) -> Setting:
        plain = self._origin(value, written)
        if isinstance(plain, str) and value.scale is None and value.per is None:
            return plain
        number = _number(plain, value.name)
        number = self._in_own_unit(number, value, written) if value.scale is None else number * value.scale
        if value.per:
            per_id = self.binding.entity_ids[value.per]
            if not (divisor := _number(available_state(self.hass, per_id).state, per_id)):
                raise _no_number(per_id, divisor)
            number /= divisor
        for bound, keep in ((value.at_most, min), (value.at_least, max)):
            if bound is not None and not (isinstance(bound, Derived) and self._was_found(bound.unless_found)):
                limit = _number(self._derived(bound, written), bound.name) if isinstance(bound, Derived) else bound
                number = keep(number, limit)
        return number

    def _was_found(self, conditions: Conditions) -> bool:
        found = {name: self.found.get(entity_id) for name, entity_id in self.binding.entity_ids.items()}
        return any(as_text(found.get(name)) in states for name, states in conditions.items())

    def _origin(self, value: Derived, written: str | None) -> Setting:
        binding, timeout = self.binding, self.binding.section.timeout
        if value.origin == ENTITY_OF:
            return binding.entity_ids[value.name]
        if value.origin in (DEVICE_OF, ENTRY_OF):
            entry = binding.entries[value.name][0]
            return str(entry.device_id if value.origin == DEVICE_OF else entry.config_entry_id)
        if value.origin == STATE_OF:
            state = available_state(self.hass, binding.entity_ids[value.name]).state
            return state if value.is_text or (number := as_number(state)) is None else number
        if timeout and value.name == TIMEOUT:
            return timeout.seconds
        if timeout and value.name in (SLOT_START, SLOT_END):
            instant = self.now // 60 * 60 + (timeout.seconds + 60 if value.name == SLOT_END else 0)
            return dt_util.as_local(dt_util.utc_from_timestamp(instant)).strftime(value.time_format)
        if value.name not in (FOUND, MINIMUM, MAXIMUM):
            return self.instruction.quantities.get(value.name, 0.0)
        entity_id = binding.entity_ids[name := value.of or str(written)]
        found = self.found.get(entity_id)
        found = binding.profile.entities[name].otherwise if found is None else found
        if value.name == FOUND and found is not None:
            return writable(self.hass, entity_id, found)
        low, high, _ = bounds_of(self.hass, available_state(self.hass, entity_id))
        return _number(low if value.name == MINIMUM else high, entity_id)

    def _in_own_unit(self, number: float, value: Derived, written: str | None) -> float:
        """A power or a temperature in the unit of the entity that it is for."""
        unit = self.binding.adapter.quantities.get(value.name) if value.origin != STATE_OF and not value.per else None
        if written is None or unit not in (Unit.POWER, Unit.TEMPERATURE):
            return number
        state = available_state(self.hass, self.binding.entity_ids[written])
        own = state.attributes.get(ATTR_UNIT_OF_MEASUREMENT)
        if unit is Unit.TEMPERATURE:
            own = own if own in TemperatureConverter.VALID_UNITS else self.hass.config.units.temperature_unit
            return TemperatureConverter.convert(number, UnitOfTemperature.CELSIUS, own)
        if own not in PowerConverter.VALID_UNITS:
            english = "{entity} is in {unit}, which is no unit of power"
            raise WriteError(Message("hardware_no_power_unit", english, entity=state.entity_id, unit=quote(own)))
        return PowerConverter.convert(number, UnitOfPower.KILO_WATT, own)


def entity_call(binding: Binding, name: str, value: Setting | None) -> Call:
    """The call that gives one of the hardware's entities a value."""
    spec, ids = binding.profile.entities[name], binding.entity_ids
    others = [ids[each] for each in spec.never_with if each in ids]
    return Call(ids[name], value, None, int(spec.is_flash), spec.settle_seconds, spec.tolerance, never_with=others)


def conditions_of(binding: Binding, write: Write) -> list[Condition]:
    """What must be so for a write to be made."""
    return [
        Condition(binding.entity_ids[name], list(states), is_negated)
        for is_negated, given in ((False, write.when), (True, write.unless))
        for name, states in given.items()
    ]


def _stepped(number: float, step: float, rounding: str) -> float:
    stepped = round(step * _ROUND[rounding](number / step), 9)  # type: ignore[operator]
    return int(stepped) if stepped == int(stepped) else float(stepped)


def _nearest_option(number: float, options: list[str], rounding: str) -> str:
    """The option of a select that lists numbers."""
    numbers = {value: option for option in options if (value := as_number(option)) is not None}
    side = {"up": 1, "down": -1}.get(rounding, 0)
    with suppress(ValueError):
        return numbers[min(numbers, key=lambda each: (side * (each - number) < 0, abs(each - number)))]
    return f"{number:g}"


def _number(value: Setting, about: str) -> float:
    if (number := as_number(value)) is None or not isfinite(number):
        raise _no_number(about, value)
    return number


def _no_number(about: str, value: Setting) -> WriteError:
    english = "{entity} gives {given}, with which no command can be worked out"
    return WriteError(Message("hardware_no_number", english, entity=about, given=quote(value)))
