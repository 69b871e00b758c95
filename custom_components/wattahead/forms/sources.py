"""The inputs that say where a value is read from. Options that they do not show are kept."""

from collections.abc import Mapping
from typing import Any, override

from homeassistant.const import ATTR_CONFIG_ENTRY_ID, ATTR_ENTITY_ID
from homeassistant.helpers import selector

from ..core.schema.fields import Field, Shape
from ..core.schema.quantities import Unit
from ..core.site.base.fields import CalendarField, meaning
from ..core.site.inputs.sources import METER_OPTIONS, STATISTIC_ID, from_terms, is_source
from ..sources.states import THERMOSTAT_DOMAINS
from .inputs import Input, Select, UnfitError, is_on_off

ENTITY_DOMAINS = ["sensor", "number", "input_number"]
SWITCH_DOMAINS = ["binary_sensor", "input_boolean", "switch", "schedule"]
EVENT_DOMAINS = ["binary_sensor", "calendar", "schedule"]
PROVIDED = ("import_price", "export_price", "forecast_kw")
"""The fields that providers forecast, often with an entity for each day."""
EVENTFUL = ("power_kw", "max_power_kw", "import_fee")
"""The series that may hold one value during a calendar's events, such as the slots of a supplier's car charging."""
_OF_ANY_FEED = {"missing", *METER_OPTIONS}  # options that still make sense with another entity


class EntityInput(Input):
    """A source of one entity, or of several joined in time."""

    def __init__(self, field: Field, stored: Any) -> None:
        self._stored = dict(stored) if isinstance(stored, Mapping) and STATISTIC_ID not in stored else {}
        self._ids = as_list(self._stored.get(ATTR_ENTITY_ID, []))
        self._multiple = len(self._ids) > 1 or meaning(field) in PROVIDED
        domains = _domains(field) + [str(each).partition(".")[0] for each in self._ids]
        config = selector.EntitySelectorConfig(domain=list(dict.fromkeys(domains)), multiple=self._multiple)
        super().__init__(_EntitiesSelector(config) if self._multiple else selector.EntitySelector(config))

    @override
    def show(self, stored: Any) -> Any:
        if not (isinstance(stored, Mapping) and (named := as_list(stored.get(ATTR_ENTITY_ID) or []))):
            raise UnfitError
        if len(named) > 1 and not self._multiple:
            raise UnfitError
        return named if self._multiple else named[0]

    @override
    def store(self, typed: str | list[str]) -> dict[str, object]:
        ids = as_list(typed)
        return (self._stored if ids == self._ids else _lasting(self._stored)) | {ATTR_ENTITY_ID: ids}


class ProviderInput(Select):
    """An integration that is asked for its forecast. Where there may be several, as for solar arrays, they add up."""

    def __init__(self, titles: Mapping[str, str], stored: Any, multiple: bool) -> None:
        self._terms, self._meters = by_provider(stored), meters_of(stored)
        super().__init__({each: each for each in self._terms} | dict(titles), multiple)

    @override
    def show(self, stored: Any) -> Any:
        ids = list(by_provider(stored))
        if not ids or (len(ids) > 1 and not self._multiple):
            raise UnfitError
        return ids if self._multiple else ids[0]

    @override
    def store(self, typed: str | list[str]) -> dict[str, object]:
        return (
            from_terms([self._terms.get(each, {ATTR_CONFIG_ENTRY_ID: each}) for each in as_list(typed)]) | self._meters
        )


class StatisticsInput(Input):
    """Meters or power sensors that have statistics."""

    def __init__(self) -> None:
        super().__init__(selector.StatisticSelector({"multiple": True}))

    @override
    def show(self, stored: Any) -> list[str]:
        return as_list(stored)


class LearnedInput(StatisticsInput):
    """A forecast that is learned from the history of some meters."""

    def __init__(self, stored: Any) -> None:
        super().__init__()
        self._stored = dict(stored) if isinstance(stored, Mapping) and STATISTIC_ID in stored else {}

    @override
    def show(self, stored: Any) -> list[str]:
        if not (isinstance(stored, Mapping) and STATISTIC_ID in stored):
            raise UnfitError
        return as_list(stored[STATISTIC_ID])

    @override
    def store(self, typed: list[str]) -> dict[str, object]:
        return self._stored | {STATISTIC_ID: typed}


def terms_of(value: Any) -> list[Mapping[str, object]]:
    """A source, or those that a sum consists of, without the meters of the whole. Anything else has none."""
    if not isinstance(value, Mapping):
        return []
    terms: Any = value.get("sum", [{key: option for key, option in value.items() if key not in METER_OPTIONS}])
    return terms if isinstance(terms, list) and all(map(is_source, terms)) else []


def meters_of(value: Any) -> dict[str, object]:
    """The options that a source, or a sum of sources, has as a whole."""
    return {key: value[key] for key in sorted(METER_OPTIONS) if isinstance(value, Mapping) and key in value}


def as_list(ids: Any) -> list[str]:
    """One id or several, as a list."""
    return list(ids) if isinstance(ids, list) else [ids]


def _lasting(options: Mapping[str, object]) -> dict[str, object]:
    return {key: value for key, value in options.items() if key in _OF_ANY_FEED}


def by_provider(stored: Any) -> dict[str, dict[str, object]]:
    """By config entry, the value's terms, if all of them are providers."""
    terms = terms_of(stored)
    found = {str(term[ATTR_CONFIG_ENTRY_ID]): dict(term) for term in terms if ATTR_CONFIG_ENTRY_ID in term}
    return found if len(found) == len(terms) else {}


def _domains(field: Field) -> list[str]:
    if isinstance(field, CalendarField):
        return ["calendar"] if field.name == "holidays" else ["calendar", *SWITCH_DOMAINS]
    if is_on_off(field):
        return [*SWITCH_DOMAINS, "sensor"]
    if field.unit is Unit.TEMPERATURE and field.is_state:
        return [*ENTITY_DOMAINS, *THERMOSTAT_DOMAINS]
    if field.name in EVENTFUL:
        return ENTITY_DOMAINS + EVENT_DOMAINS
    if field.unit is Unit.PRICE:
        return [*ENTITY_DOMAINS, "event"]
    return ENTITY_DOMAINS + ["weather"] * (field.unit is Unit.TEMPERATURE and field.shape is Shape.SERIES)


class _EntitiesSelector(selector.EntitySelector):
    """A selector of several entities, which also takes a single id."""

    @override
    def __call__(self, data: Any) -> str | list[str]:
        return super().__call__([data] if isinstance(data, str) else data)
