"""Finding the values in a device's settings that must be read from somewhere, and putting the readings in."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from ...errors import ScenarioError
from ...messages import Message
from ...schema.fields import SERIES_SHAPES, Field, Shape
from ...schema.quantities import read_quantity
from ...schema.reader import Values
from ...schema.spans import Item

SOURCE_KEYS = frozenset({"entity_id", "config_entry_id", "statistic_id", "column"})
METER_OPTIONS = frozenset({"actual", "live", "export"})
"""The options that name the meters behind a forecast. A sum has them as a whole."""
DEEPEST_NESTING = 8

STATISTIC_ID = "statistic_id"

Place = tuple[str | int, ...]
"""A device's id, a field's name, and then the way into records and sums."""

Readings = Mapping[Place, Any]
"""For each source, what it gave: any value that a scenario takes for that field."""


@dataclass(frozen=True)
class Source:
    """A stored value such as {"entity_id": …}, with the field that it is to fill."""

    place: Place
    field: Field
    options: Item

    @property
    def is_learned(self) -> bool:
        """Whether it is forecast from history, rather than read."""
        return "statistic_id" in self.options


def later_place(place: Place) -> Place:
    """Where a reading with a value for each period may have a function that gives it for later boundaries."""
    return (*place, "later")


def is_source(value: object) -> bool:
    """Whether the value says where to read, rather than what."""
    return isinstance(value, Mapping) and not SOURCE_KEYS.isdisjoint(value)


def from_terms(terms: Sequence[Item]) -> Values:
    """The value that adds these sources up."""
    return dict(terms[0]) if len(terms) == 1 else {"sum": list(terms)}


def fill_sources(values: Item, fields: Iterable[Field], place: Place, read: Callable[[Source], Any]) -> Values:
    """A copy of `values` in which each source is replaced by what `read` gives for it."""
    known = {field.name: field for field in fields}
    return {
        name: _fill(value, known[name], (*place, name), read) if name in known else value
        for name, value in values.items()
    }


def find_sources(values: Item, fields: Iterable[Field], place: Place) -> list[Source]:
    """Every source among `values`."""
    found: list[Source] = []

    def note(source: Source) -> float:
        found.append(source)
        return 0.0

    fill_sources(values, fields, place, note)
    return found


def stand_in(field: Field) -> float | str:
    """A value that contradicts no other field, for checking the rest while a source has nothing to give."""
    if field.share_of:
        return "100%" if field.shape is Shape.MAXIMA else "0%"
    low, high = field.range
    if isinstance(field.default, int | float):
        return field.default
    return high if field.shape in (Shape.CEILING, Shape.MAXIMA) else min(max(1.0, low), high)


def _fill(value: Any, field: Field, place: Place, read: Callable[[Source], Any]) -> Any:
    if len(place) > DEEPEST_NESTING:
        raise ScenarioError(Message("nested_too_deeply", "is nested too deeply"), field=str(place[1]))
    if is_source(value):
        return read(Source(place, field, value))
    if isinstance(value, Mapping) and isinstance(terms := value.get("sum"), list):
        terms = [_fill(term, field, (*place, index), read) for index, term in enumerate(terms)]
        rest = {key: option for key, option in value.items() if key not in METER_OPTIONS}
        return rest | {"sum": terms} if field.shape in SERIES_SHAPES else _total(terms, field, place)
    if field.parts and isinstance(value, list):
        return [
            fill_sources(record, field.parts, (*place, index), read) if isinstance(record, Mapping) else record
            for index, record in enumerate(value)
        ]
    return value


def _total(terms: list[Any], field: Field, place: Place) -> float:
    """The sum of several states, such as two packs' energy. A scenario adds up only series."""
    try:
        return sum(read_quantity(term, field.unit) for term in terms)
    except ScenarioError as error:
        raise ScenarioError(
            Message("cannot_be_added", "cannot be added up: {cause}", cause=error.cause), field=str(place[1])
        ) from None
