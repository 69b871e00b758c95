"""Settings and readings that are possible but unusual, about which a form asks before it saves."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from ...errors import ScenarioError
from ...messages import Amount, Message
from ...schema.fields import LEVEL_SHAPES, SERIES_SHAPES, Field, Shape
from ...schema.quantities import Unit, read_quantity
from ..base.fields import SiteField
from ..base.kind import DeviceSettings
from ..base.usual import Usual, likely_meant, usual_range
from .sources import SOURCE_KEYS, Source, is_source

JUDGED_QUANTILE = 0.9  # of a forecast: above the nights of a solar one, and below the spikes of a price
MAX_JUDGED_ROWS = 20  # a longer table is judged as a whole: it may have spikes, and a slip would be in every row
_NUMERIC_SHAPES = frozenset({Shape.QUANTITY, Shape.AMOUNTS, *SERIES_SHAPES, *LEVEL_SHAPES})


@dataclass(frozen=True)
class Doubt:
    """A question about one of a device's fields. `subject` is the same for as long as the value or its source is."""

    field: str
    subject: str
    question: Message
    has_guess: bool = False


def typed_doubts(device: DeviceSettings, currency: str) -> list[Doubt]:
    """The questions about the numbers in a device's settings, those in rows too."""
    doubts: list[Doubt] = []
    _judged(device, currency, doubts.append)
    return list(dict.fromkeys(doubts))


def with_guesses(device: DeviceSettings, currency: str, doubts: Sequence[Doubt]) -> DeviceSettings:
    """The device with what was likely meant, in place of each number that these doubts are about."""
    return _judged(device, currency, doubts.__contains__)


def source_subject(source: Source) -> str:
    """The subject of a doubt about what a source gives."""
    return repr([source.place[1], *(source.options.get(key) for key in sorted(SOURCE_KEYS))])


def reading_doubt(
    device: DeviceSettings, source: Source, numbers: Sequence[float], is_forecast: bool, currency: str
) -> Doubt | None:
    """The question about what a source gives now, if any. Only a temperature can be too low to believe."""
    name, field = str(source.place[1]), source.field
    if field.share_of or not numbers:
        return None
    usual = usual_range(field, device.kind.usual.get(_path(name, field)), currency)
    if usual.follows_sun and not is_forecast:
        question = Message(
            "live_sun",
            "this sensor has no forecast, so its present {value} would be planned with all day and all night. "
            "To forecast from its history, go back and choose “Learned”.",
            value=_amount(numbers[0], field),
        )
        return Doubt(name, source_subject(source), question)
    number = float(f"{np.quantile(numbers, JUDGED_QUANTILE):.4g}")
    if number <= usual.high and (field.unit is not Unit.TEMPERATURE or usual.holds(number)):
        return None
    question = Message(
        "unusual_reading", "it reads {value}, which is unusual. Is its unit right?", value=_amount(number, field)
    )
    return Doubt(name, source_subject(source), question)


def _judged(device: DeviceSettings, currency: str, takes_guess: Callable[[Doubt], bool | None]) -> DeviceSettings:
    """The device after each of its unusual numbers was put to `takes_guess`."""

    def record(values: Mapping[str, object], fields: Sequence[Field], outer: str | None) -> dict[str, object]:
        known = {field.name: field for field in fields}
        return {
            name: walk(each, known[name], outer or name) if name in known else each for name, each in values.items()
        }

    def judge_together(rows: list[object], field: Field, name: str) -> None:
        usual = usual_range(field, device.kind.usual.get(_path(name, field)), currency)
        numbers = (_number(row.get("value") if isinstance(row, Mapping) else row, field) for row in rows)
        if (known := sorted(filter(None, numbers))) and not usual.holds(middle := known[len(known) // 2]):
            question = Message(
                "unusual_table",
                "its middle value is {value}, which is unusual. Is its unit right?",
                value=_amount(middle, field),
            )
            takes_guess(Doubt(name, f"{name} rows {middle:.6g}", question))

    def walk(value: object, field: Field, name: str) -> object:
        if isinstance(value, list) and len(value) > MAX_JUDGED_ROWS and not field.parts:
            judge_together(value, field, name)
            return value
        if isinstance(value, list):
            return [walk(each, field, name) for each in value]
        if isinstance(value, Mapping):
            if field.parts and not is_source(value):
                return record(value, field.parts, name)
            return {key: walk(each, field, name) if key in ("value", "values") else each for key, each in value.items()}
        usual = usual_range(field, device.kind.usual.get(_path(name, field)), currency)
        if (number := _number(value, field)) is None or usual.holds(number):
            return value
        doubt, meant = _doubt(name, field, number, usual)
        if not takes_guess(doubt) or meant is None:
            return value
        return f"{100 * meant:g}%" if str(value).rstrip().endswith("%") else meant

    return replace(device, values=record(device.values, device.kind.fields, None))


def _doubt(name: str, field: Field, number: float, usual: Usual) -> tuple[Doubt, float | None]:
    value, meant = _amount(number, field), likely_meant(number, field, usual)
    if meant is None:
        question = Message("unusual", "{value} is unusual. Is it right?", value=value)
    else:
        question = Message(
            "likely_slip", "{value} is unusual. Did you mean {meant}?", value=value, meant=_amount(meant, field)
        )
    return Doubt(name, f"{_path(name, field)} {number:.6g}", question, meant is not None), meant


def _path(name: str, field: Field) -> str:
    """A field's key in `Kind.usual`. That of a column has its table's before it."""
    return name if name == field.name else f"{name}.{field.name}"


def _number(value: object, field: Field) -> float | None:
    """The value in the unit of its usual range. A level in kWh has none, since the capacity bounds it."""
    if field.shape not in _NUMERIC_SHAPES or (field.share_of and not str(value).rstrip().endswith("%")):
        return None
    try:
        return read_quantity(value, Unit.RATIO if field.share_of else field.unit)
    except ScenarioError:
        return None


def _amount(number: float, field: Field) -> Amount:
    if field.share_of or (field.unit is Unit.RATIO and field.range[0] >= 0):
        return Amount(round(100 * number, 6), "%")
    return Amount(number, (field.symbol if isinstance(field, SiteField) else "") or field.unit.symbol)
