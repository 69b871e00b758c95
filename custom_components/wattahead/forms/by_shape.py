"""Chooses a field's input, from the field's declaration alone."""

from collections.abc import Mapping
from typing import Any

from homeassistant.const import UnitOfTemperature
from homeassistant.helpers import selector

from ..core.schema.fields import LEVEL_SHAPES, SERIES_SHAPES, Field, Shape
from ..core.schema.quantities import Unit
from ..core.site.base.fields import (
    ActivityField,
    CalendarField,
    ChargersField,
    ClockField,
    DateField,
    DaysField,
    LiveMeterField,
    PhaseMetersField,
    SiteField,
    StatisticsField,
    SteppedField,
    TariffField,
    TimerField,
    WeeklyField,
)
from ..core.site.base.kind import Kind
from .compound import Either, Rows
from .hardware import hardware_input
from .inputs import (
    ClockTime,
    Context,
    Fahrenheit,
    FlagOrWord,
    Input,
    Instant,
    Number,
    Numbers,
    Select,
    Steps,
    Ticks,
    UnfitError,
    Weekdays,
    is_on_off,
    labels,
)
from .sources import EntityInput, LearnedInput, ProviderInput, StatisticsInput, by_provider
from .tables import PASTE, UPLOAD, PastedTable, UploadedTable
from .timer import CHEAP, CheapHours

MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")


def input_for(field: Field, stored: Any, context: Context) -> Input:
    """The friendliest input that can show what is stored. Failing all others it is YAML, so that nothing is lost."""
    if own := hardware_input(field, context):
        return own
    in_percent = _is_in_percent(field)
    candidates = [_input(field, stored, context, in_percent)]
    if isinstance(field, SteppedField):
        candidates.insert(0, Steps(field, context))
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
    is_fahrenheit = field.unit is Unit.TEMPERATURE and context.temperature_unit == UnitOfTemperature.FAHRENHEIT
    number = Fahrenheit(field) if is_fahrenheit else Number(field, context, in_percent)
    if field.shape in SERIES_SHAPES and not isinstance(field, CalendarField):
        return _series(field, stored, context, number)
    if field.shape in LEVEL_SHAPES:
        deadline = _clock_rows("deadline", {"at": ClockTime(), "value": number}, context)
        choices = {"constant": number, "entity": EntityInput(field, stored), "hours": _hours(context, number)}
        return Either(choices | {"deadline": deadline})
    if field.is_state and is_on_off(field):
        return EntityInput(field, stored)
    if isinstance(field, TimerField) and context.cheap_hours:
        return Either({CHEAP: CheapHours(context), "hours": _hours(context, None)})
    if isinstance(field, WeeklyField):
        return Rows("weekly", {"at": ClockTime(), "days": Weekdays(context)}, frozenset({"at"}), context)
    if field.is_state and field.shape is Shape.QUANTITY:
        return Either({"entity": EntityInput(field, stored), "constant": number})
    return _plain_input(field, context, number, stored)


def _series(field: Field, stored: Any, context: Context, number: Input) -> Either:
    if isinstance(field, TariffField):
        dates = dict.fromkeys(("first_day", "last_day"), Input(selector.DateSelector()))
        columns = {"value": number, "from": ClockTime(), "to": ClockTime()} | _repeats(context) | dates
        hours = Rows("tariff", columns, frozenset({"value"}), context)
    else:
        hours = _hours(context, None, {"value": 1}) if is_on_off(field) else _hours(context, number)
    choices = {"constant": number, "entity": EntityInput(field, stored), "hours": hours}
    providers = context.providers.get(field.name, {})
    if providers or by_provider(stored):  # one that has been removed is still shown, so that it can be replaced
        choices["provider"] = ProviderInput(providers, stored, multiple=field.unit is Unit.POWER)
    if context.kind and field.name == context.kind.forecast_field:
        choices["learned"] = LearnedInput(stored)
    if isinstance(field, TariffField):
        choices |= {PASTE: PastedTable(), UPLOAD: UploadedTable()}
    # The frontend would fill a required number with 0, which is too easily left as it is.
    first = "hours" if is_on_off(field) else "constant" if not field.required else "provider" if providers else "entity"
    return Either({first: choices[first]} | choices, preferred=PASTE)


def _plain_input(field: Field, context: Context, number: Input, stored: Any = None) -> Input:
    """An input with no choice of source, which is all that a row's dialog can label."""
    if isinstance(field, CalendarField):
        return EntityInput(field, stored)
    if isinstance(field, StatisticsField):
        return StatisticsInput()
    if isinstance(field, LiveMeterField | PhaseMetersField):
        return Input(selector.EntitySelector({"domain": "sensor", "multiple": True}))
    if isinstance(field, ActivityField):
        return Input(selector.EntitySelector({"domain": ["sensor", "binary_sensor", "input_boolean"]}))
    if isinstance(field, ChargersField):
        return Input(selector.EntitySelector({"domain": ["sensor", "binary_sensor"], "multiple": True}))
    if isinstance(field, DateField):
        return Input(selector.DateSelector())
    if isinstance(field, DaysField):
        return Weekdays(context)
    match field.shape:
        case Shape.FLAG:
            return FlagOrWord(field, context) if field.choices else Input(selector.BooleanSelector())
        case Shape.CHOICE:
            return Select(labels(field.name, field.choices, context))
        case Shape.CHOICES:
            return Ticks(labels(field.name, field.choices, context))
        case Shape.INSTANT:
            return ClockTime() if isinstance(field, ClockField) else Instant(context.settings.zone)
        case Shape.QUANTITIES | Shape.LABELS:
            return Numbers()
        case Shape.SPANS:
            return _hours(context, None)
        case Shape.AMOUNTS:
            return _hours(context, number)
        case Shape.NODE:
            mode = selector.SelectSelectorMode.DROPDOWN
            return Input(selector.SelectSelector({"options": _nodes(context), "custom_value": True, "mode": mode}))
        case Shape.NAMES:
            named = (each for each in context.settings.devices if _may_name(field, each.kind, context))
            return _Devices({device.id: device.name for device in named})
        case Shape.RECORDS:
            columns = {part.name: _column(part, context) for part in field.parts}
            return Rows(field.name, columns, frozenset(part.name for part in field.parts if part.required), context)
        case _:
            return _hours(context, None, {"value": 1}) if is_on_off(field) else number


def _may_name(field: Field, kind: Kind[Any], context: Context) -> bool:
    if isinstance(field, SiteField) and (field.roles or field.kinds):
        return kind.role in field.roles or kind.name in field.kinds
    return kind is context.kind


def _column(part: Field, context: Context) -> Input:
    return _plain_input(part, context, Number(part, context, _is_in_percent(part)))


def _hours(context: Context, value: Input | None, fixed: Mapping[str, object] | None = None) -> Rows:
    columns: dict[str, Input] = {"from": ClockTime(), "to": ClockTime()}
    return _clock_rows("hours", columns | ({"value": value} if value else {}), context, fixed)


def _clock_rows(
    key: str, needed: dict[str, Input], context: Context, fixed: Mapping[str, object] | None = None
) -> Rows:
    return Rows(key, needed | _repeats(context), frozenset(needed), context, fixed)


def _repeats(context: Context) -> dict[str, Input]:
    return {
        "days": Weekdays(context),
        "months": Select(labels("months", MONTHS, context), multiple=True, aliases=dict(enumerate(MONTHS, 1))),
    }


def _nodes(context: Context) -> list[str]:
    named = {
        str(device.values[field.name])
        for device in context.settings.devices
        for field in device.kind.fields
        if field.shape is Shape.NODE and field.name in device.values
    }
    return ["home", *sorted(named - {"home"})]


class _Devices(Select):
    """A choice of other devices, stored by id. One that has since been deleted is dropped."""

    def __init__(self, names: Mapping[str, str]) -> None:
        super().__init__(names, multiple=True, aliases={name: device_id for device_id, name in names.items()})

    def show(self, stored: Any) -> Any:
        return super().show([each for each in stored if each in self._values] if isinstance(stored, list) else None)
