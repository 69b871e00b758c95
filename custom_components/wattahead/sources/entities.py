"""Reading a source that names entities. States never change, so this can run in any thread."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from typing import Any
from zoneinfo import ZoneInfo

from homeassistant.const import ATTR_ENTITY_ID, STATE_OFF, STATE_ON, STATE_UNAVAILABLE
from homeassistant.core import HomeAssistant, State, valid_entity_id

from ..core.errors import ScenarioError, quote, suggest
from ..core.fields import LEVEL_SHAPES, SERIES_SHAPES, Field
from ..core.quantities import Currency, Unit
from ..core.site.clock import to_text
from ..core.site.sources import Source
from .lists import has_forecast, read_forecast, read_number
from .states import ATTR_FORECAST_LOST, States, plain_state
from .units import converter

OPTIONS = (ATTR_ENTITY_ID, "missing")
MOST_ENTITIES = 20
SWITCH_WORDS = dict.fromkeys((STATE_ON, "true", "connected", "plugged_in", "plugged", "charging"), 1.0)
SWITCH_WORDS |= dict.fromkeys((STATE_OFF, "false", "disconnected", "not_connected", "unplugged"), 0.0)

_Slot = tuple[float, float, float | str]


class InputLostError(ScenarioError):
    """An entity has nothing to give for now. Nothing is wrong with the settings."""


def entity_ids(source: Source) -> list[str]:
    """The entities that the source names."""
    named = source.options[ATTR_ENTITY_ID]
    ids = named if isinstance(named, list) else [named]
    if not 0 < len(ids) <= MOST_ENTITIES:
        raise ScenarioError(f"must name from 1 to {MOST_ENTITIES} entities")
    for entity_id in ids:
        if not (isinstance(entity_id, str) and valid_entity_id(entity_id.strip().lower())):
            raise ScenarioError(f"{quote(entity_id)} is not an entity id")
    return [entity_id.strip().lower() for entity_id in ids]


def snapshot(hass: HomeAssistant, sources: Iterable[Source]) -> States:
    """The present state of each entity that the sources name."""
    states: dict[str, State | None] = {}
    for source in sources:
        try:
            states |= {entity_id: plain_state(hass, entity_id) for entity_id in entity_ids(source)}
        except ScenarioError:
            continue  # reading the source reports it, with its device and field
    return states


def gives_series(state: State, field: Field) -> bool:
    """Whether the field takes the entity's forecast, rather than its state."""
    return field.shape in SERIES_SHAPES | LEVEL_SHAPES and has_forecast(state)


def read_state(state: State, field: Field, currency: Currency) -> float | str:
    """The entity's state as a quantity for the field."""
    if field.unit is Unit.NUMBER and (word := state.state.lower().replace(" ", "_")) in SWITCH_WORDS:
        return SWITCH_WORDS[word]
    with _about(state):
        number = read_number(state.state)
        if number is None:
            raise InputLostError(f"is {state.state or 'empty'}")
        return converter(state, field, currency)(number)


class EntityReader:
    """Reads the sources of one scenario from one snapshot of the states."""

    def __init__(self, states: States, zone: ZoneInfo, now: float) -> None:
        self._states, self._zone, self._now = states, zone, now
        self._currency = Currency()
        self.stale: list[ScenarioError] = []
        """Inputs that were used although their forecast has run out."""

    def read(self, source: Source, device_name: str) -> Any:
        """The source's value for a scenario. An error names the device, the field and the entity."""
        field_name = str(source.place[1])
        try:
            value, stale_cause = self._read(source)
        except ScenarioError as error:
            raise type(error)(error.cause, device_name, field_name) from None
        if stale_cause:
            self.stale.append(ScenarioError(stale_cause, device_name, field_name))
        return value

    def _read(self, source: Source) -> tuple[Any, str | None]:
        for option in source.options:
            if option not in OPTIONS:
                raise ScenarioError(f"has the unknown option {quote(option)}; {suggest(option, OPTIONS)}")
        ids = entity_ids(source)
        present = [state for entity_id in ids if (state := self._states[entity_id])]
        available = [state for state in present if state.state != STATE_UNAVAILABLE]
        if not available:
            raise InputLostError(f"{ids[0]} {'is unavailable' if self._states[ids[0]] else 'does not exist'}")
        forecasts = [state for state in available if gives_series(state, source.field)]
        if not forecasts:
            if len(ids) > 1:
                raise ScenarioError(f"{available[0].entity_id} has no forecast, so it cannot be joined with others")
            held = f"{ids[0]} gives no forecast" if ATTR_FORECAST_LOST in available[0].attributes else None
            return read_state(available[0], source.field, self._currency), held
        slots, linear = self._join(forecasts, source.field)
        if not slots:
            raise InputLostError(f"{forecasts[0].entity_id} has an empty forecast")
        rows = self._rows(slots, linear)
        if source.field.shape in LEVEL_SHAPES:  # a level holds where it is given, and nowhere else
            return rows, None
        series = {"values": rows, "missing": source.options.get("missing", "profile")}
        ended = slots[-1][1]
        stale = f"the forecast of {ids[-1]} ended at {to_text(ended, self._zone)}" if ended <= self._now else None
        return series | ({"between": "linear"} if linear else {}), stale

    def _join(self, states: list[State], field: Field) -> tuple[list[_Slot], bool]:
        """Several forecasts as one, in which time that is given twice counts once."""
        slots: list[_Slot] = []
        shapes: set[bool] = set()
        is_air = field.unit is Unit.TEMPERATURE and field.shape in SERIES_SHAPES
        for state in states:
            with _about(state):
                forecast = read_forecast(state, self._zone, "linear" if is_air else "previous")
                if forecast.slots:
                    convert = converter(state, field, self._currency)
                    slots += [(start, end, convert(value)) for start, end, value in forecast.slots]
                    shapes.add(forecast.linear)
                if len(shapes) > 1:
                    raise ScenarioError("cannot be joined with the others: some are steps and some are lines")
        linear = True in shapes
        joined: list[_Slot] = []
        for start, end, value in sorted(slots, key=lambda slot: slot[0]):
            if not joined or end > joined[-1][1]:
                joined.append((max(start, joined[-1][1]) if joined else start, end, value))
        return (joined if linear else self._from_now(joined, states[0], field)), linear

    def _from_now(self, slots: list[_Slot], state: State, field: Field) -> list[_Slot]:
        """A list that begins with the next slot leaves the present one to the entity's state."""
        if not slots or not (start := 2 * slots[0][0] - slots[0][1]) <= self._now < slots[0][0]:
            return slots
        try:
            return [(start, slots[0][0], read_state(state, field, self._currency)), *slots]
        except ScenarioError:
            return slots

    def _rows(self, slots: list[_Slot], linear: bool) -> list[dict[str, Any]]:
        text = {
            instant: to_text(instant, self._zone) for instant in {t for start, end, _ in slots for t in (start, end)}
        }
        if linear:
            return [{"datetime": text[at], "value": value} for at, _, value in slots]
        return [{"start": text[start], "end": text[end], "value": value} for start, end, value in slots]


@contextmanager
def _about(state: State) -> Iterator[None]:
    try:
        yield
    except ScenarioError as error:
        raise type(error)(f"{state.entity_id} {error.cause}") from None
