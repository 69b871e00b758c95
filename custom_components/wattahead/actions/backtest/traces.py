"""Finds the entity that holds a source's history. A forecast is not recorded, but a state that follows it is."""

from __future__ import annotations

import re
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from math import isclose
from typing import Any

from homeassistant.const import ATTR_CONFIG_ENTRY_ID, Platform
from homeassistant.core import HomeAssistant, State, callback
from homeassistant.helpers import entity_registry as er

from ...core.errors import ScenarioError
from ...core.forecast.history import HOUR_SECONDS
from ...core.schema.fields import LEVEL_SHAPES, SERIES_SHAPES, Shape
from ...core.schema.quantities import Currency, Unit
from ...core.site.inputs.sources import Source
from ...sources import Forecast, SourceReader, entity_ids
from ...sources.options import ATTRIBUTE, word
from ...sources.providers import OTHER_SENSORS, key_of
from ...sources.states import plain_state, read_state

ROUNDING = 0.0051  # many price sensors show two decimals
LAG_SECONDS = 300  # with which a sensor may follow its forecast
_OF_ANOTHER_TIME = re.compile(r"next|previous|last|tomorrow|peak")
_OF_NOW = re.compile(r"current|now")


@dataclass(frozen=True)
class Trace:
    """A source's present value or fault, and the entity that holds its history."""

    source: Source
    present: Any = None
    fault: ScenarioError | None = None
    entity: State | None = None
    attribute: str | None = None
    is_published: bool = False  # it has firm values for hours ahead


@callback
def candidates(hass: HomeAssistant, source: Source) -> list[State]:
    """The entities that may hold a source's history: its own and, for a price, its integration's other sensors."""
    registry, ids = er.async_get(hass), entity_ids(source)
    entries = [
        source.options.get(ATTR_CONFIG_ENTRY_ID),
        *(e.config_entry_id for e in map(registry.async_get, ids) if e),
    ]
    others = {
        entity.entity_id: f"{key_of(entity)} {entity.translation_key}"
        for entry_id in entries
        if entry_id and source.field.unit is Unit.PRICE
        for entity in er.async_entries_for_config_entry(registry, str(entry_id))
        if entity.domain == Platform.SENSOR
    }
    likely = [key for key, name in others.items() if not (OTHER_SENSORS.search(name) or _OF_ANOTHER_TIME.search(name))]
    in_order = sorted([*ids, *likely], key=lambda key: not _OF_NOW.search(others.get(key, "")))
    return [state for key in dict.fromkeys(in_order) if (state := plain_state(hass, key))]


def trace(source: Source, states: Sequence[State], reader: SourceReader, now: float) -> Trace:
    """Read a source, and choose the entity that holds its history. Safe in any thread."""
    field, named = source.field, entity_ids(source)
    own = next((state for state in states if state.entity_id in named), None)
    if field.shape not in (Shape.QUANTITY, *SERIES_SHAPES, *LEVEL_SHAPES):
        own, states = None, ()
    attribute = word(source.options, ATTRIBUTE)
    try:
        present = reader.read(source, "")
    except ScenarioError as error:
        return Trace(source, None, error, own if field.is_state else None, attribute)
    forecast = reader.forecasts.get(source.place)
    if forecast is None:
        return Trace(source, present, None, own, attribute)
    if not (own and own.domain == Platform.WEATHER):
        own = next((state for state in states if _follows(state, forecast, source, now)), None)
    return Trace(source, present, None, own, None, (forecast.firm_until or now) > now + 2 * HOUR_SECONDS)


def _follows(state: State, forecast: Forecast, source: Source, now: float) -> bool:
    """Whether an entity's state is the forecast's present value, and not, say, the day's mean or total."""
    near = [each for each in forecast.intervals if each.start <= now < each.end + LAG_SECONDS]
    if forecast.linear:
        after = sum(each.start <= now for each in forecast.intervals)
        near = list(forecast.intervals[max(after - 1, 0) : after + 1])
    values = [each.value for each in near] or [0.0]
    with suppress(ScenarioError):
        value = read_state(state, source.field, Currency())
        is_between = forecast.linear and min(values) <= value <= max(values)
        is_first = not near and forecast.format == "generic"  # its list leaves the present to its state
        return is_between or is_first or any(isclose(value, each, abs_tol=ROUNDING) for each in values)
    return False
