"""Which input a field gets. This follows from the field's table row alone."""

from collections.abc import Mapping
from typing import Any

from homeassistant.const import WEEKDAYS
from homeassistant.helpers import selector

from ..core.fields import LEVEL_SHAPES, SERIES_SHAPES, Field, Shape
from ..core.quantities import Unit
from ..core.site.fields import ClockField, SiteField, WeeklyField
from ..core.site.kinds import KINDS
from .compound import Either, Rows
from .inputs import ClockTime, Context, Entity, Input, Instant, Number, Numbers, Pick, UnfitError, is_on_off

MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")


def input_for(field: Field, stored: Any, context: Context) -> Input:
    """The friendliest input that can show what is stored. Failing all others it is YAML, so that nothing is lost."""
    in_percent = _is_in_percent(field)
    candidates = [_input(field, stored, context, in_percent)]
    if field.share_of:
        candidates.append(_input(field, stored, context, in_percent=False))
    if isinstance(field, ClockField):
        candidates.append(Instant(context.settings.zone))
    for candidate in candidates:
        try:
            if stored is not None:
                candidate.show(stored)
        except UnfitError:
            continue
        return candidate
    return Input(selector.ObjectSelector())


def _is_in_percent(field: Field) -> bool:
    # A ratio that may be negative is a heat pump's COP, which nobody gives in percent.
    return field.share_of is not None or (field.unit is Unit.RATIO and field.range[0] >= 0)


def _input(field: Field, stored: Any, context: Context, in_percent: bool) -> Input:
    number = Number(field, context, in_percent)
    if field.shape in SERIES_SHAPES:
        hours = _hours(context, None, {"value": 1}) if is_on_off(field) else _hours(context, number)
        choices = {"constant": number, "entity": Entity(field, stored), "hours": hours}
        # The frontend would fill a required number with 0, which is too easily left as it is.
        first = "hours" if is_on_off(field) else "entity" if field.required else "constant"
        return Either({first: choices[first]} | choices)
    if field.shape in LEVEL_SHAPES:
        deadline = _clock_rows("deadline", {"at": ClockTime(), "value": number}, context)
        choices = {"constant": number, "entity": Entity(field, stored), "hours": _hours(context, number)}
        return Either(choices | {"deadline": deadline})
    if field.is_state and is_on_off(field):
        return Entity(field, stored)
    if isinstance(field, WeeklyField):
        return Rows("weekly", {"at": ClockTime(), "days": _weekdays(context)}, frozenset({"at"}), context)
    if field.is_state and field.shape is Shape.QUANTITY:
        return Either({"entity": Entity(field, stored), "constant": number})
    return _plain_input(field, context, number)


def _plain_input(field: Field, context: Context, number: Number) -> Input:
    """An input with no choice of source, which is all that a row's dialog can label."""
    match field.shape:
        case Shape.FLAG:
            return Input(selector.BooleanSelector())
        case Shape.CHOICE:
            return Pick(_labels(field.name, field.choices, context))
        case Shape.INSTANT:
            return ClockTime() if isinstance(field, ClockField) else Instant(context.settings.zone)
        case Shape.QUANTITIES:
            return Numbers()
        case Shape.SPANS:
            return _hours(context, None)
        case Shape.AMOUNTS:
            return _hours(context, number)
        case Shape.NODE:
            mode = selector.SelectSelectorMode.DROPDOWN
            return Input(selector.SelectSelector({"options": _nodes(context), "custom_value": True, "mode": mode}))
        case Shape.NAMES:
            types = field.device_types if isinstance(field, SiteField) else (context.device_type,)
            return _Devices({device.id: device.name for device in context.settings.devices if device.type in types})
        case Shape.RECORDS:
            columns = {part.name: _column(part, context) for part in field.parts}
            return Rows(field.name, columns, frozenset(part.name for part in field.parts if part.required), context)
        case _:
            return _hours(context, None, {"value": 1}) if is_on_off(field) else number


def _column(part: Field, context: Context) -> Input:
    return _plain_input(part, context, Number(part, context, _is_in_percent(part)))


def _hours(context: Context, value: Input | None, fixed: Mapping[str, Any] | None = None) -> Rows:
    columns: dict[str, Input] = {"from": ClockTime(), "to": ClockTime()}
    return _clock_rows("hours", columns | ({"value": value} if value else {}), context, fixed)


def _clock_rows(key: str, needed: dict[str, Input], context: Context, fixed: Mapping[str, Any] | None = None) -> Rows:
    repeats = {
        "days": _weekdays(context),
        "months": Pick(_labels("months", MONTHS, context), multiple=True, aliases=dict(enumerate(MONTHS, 1))),
    }
    return Rows(key, needed | repeats, frozenset(needed), context, fixed)


def _weekdays(context: Context) -> Pick:
    return Pick(_labels("days", tuple(WEEKDAYS), context), multiple=True)


def _labels(key: str, values: tuple[str, ...], context: Context) -> dict[str, str]:
    return {value: context.texts.get(f"{key}.options.{value}", value) for value in values}


def _nodes(context: Context) -> list[str]:
    named = {
        str(device.values[field.name])
        for device in context.settings.devices
        for field in KINDS[device.type].fields
        if field.shape is Shape.NODE and field.name in device.values
    }
    return ["home", *sorted(named - {"home"})]


class _Devices(Pick):
    """Other devices, stored by id. One that has since been deleted is dropped."""

    def __init__(self, names: Mapping[str, str]) -> None:
        super().__init__(names, multiple=True, aliases={name: device_id for device_id, name in names.items()})

    def show(self, stored: Any) -> Any:
        return super().show([each for each in stored if each in self._values] if isinstance(stored, list) else None)
