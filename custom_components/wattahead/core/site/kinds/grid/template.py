"""A contract's shape: a grid's settings in which the figures of an owner's bill are left open."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any

from ....schema.fields import Field
from ....schema.reader import Values
from ....schema.spans import Item

DECIMALS = 8


@dataclass(frozen=True)
class Figure:
    """One of the figures that are asked for, or a weighted sum of some that are numbers."""

    terms: tuple[tuple[Field, float], ...]

    def __add__(self, other: Figure) -> Figure:
        return Figure(self.terms + other.terms)

    def __sub__(self, other: Figure) -> Figure:
        return self + other * -1

    def __mul__(self, factor: float) -> Figure:
        return Figure(tuple((field, weight * factor) for field, weight in self.terms))

    def value(self, answers: Item) -> Any:
        """The figure as it was typed, or the sum. None if nothing of it was given."""
        given = [(answers[field.name], weight) for field, weight in self.terms if field.name in answers]
        if len(given) == 1 and given[0][1] == 1:
            return given[0][0]
        return round(sum(answer * weight for answer, weight in given), DECIMALS) if given else None


@dataclass(frozen=True)
class During:
    """A row with this value for each row of hours that is typed."""

    hours: Figure
    value: Figure | float


@dataclass(frozen=True)
class Template:
    """A grid's settings with figures in them. A setting whose figure is left empty is left out."""

    settings: Item

    @property
    def fields(self) -> list[Field]:
        """The figures to ask for, in the order in which they first appear."""
        return list(dict.fromkeys(_fields(self.settings)))

    def filled(self, answers: Item) -> Values:
        """The settings of an ordinary grid."""
        settings: Values = _filled(self.settings, answers)
        return settings


def _fields(part: object) -> Iterator[Field]:
    if isinstance(part, Figure):
        yield from (field for field, _ in part.terms)
    elif isinstance(part, During):
        yield from _fields([part.value, part.hours])
    elif isinstance(part, Mapping | list):
        for each in part.values() if isinstance(part, Mapping) else part:
            yield from _fields(each)


def _filled(part: object, answers: Item) -> Any:
    if isinstance(part, Figure):
        return part.value(answers)
    if isinstance(part, Mapping):
        return {key: value for key, each in part.items() if (value := _filled(each, answers)) not in (None, [])}
    if not isinstance(part, list):
        return part
    rows = []
    for each in part:
        if isinstance(each, During):
            rows += [row | {"value": _filled(each.value, answers)} for row in each.hours.value(answers) or ()]
        else:
            rows.append(_filled(each, answers))
    return rows
