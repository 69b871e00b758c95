"""Sources that list events: calendars, weekly schedules, and a supplier's plan for the car."""

import re
from collections.abc import Mapping, Sequence
from datetime import time
from typing import Any

from ..core.errors import ScenarioError, quote
from ..core.messages import ChoiceName, Listed, Message
from ..core.schema.fields import Shape
from ..core.schema.quantities import Unit, read_quantity
from ..core.site.base.clock import DAY, MIDNIGHT, day_of, on_day, when
from .forecast import Forecast, GapMeaning, Interval, overlay
from .formats import DISPATCH_POWER, DISPATCHES, Attributes
from .options import LONGEST_HORIZON_HOURS, VALUE, Wanted
from .rows import Row, as_rows, read_stamp
from .units import converter, read_number

DAYS_AHEAD = LONGEST_HORIZON_HOURS // 24 + 1
_WEEKDAYS = ("monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday")
_DECIMAL_COMMA = re.compile(r"(?<![\d.,])(0(?=,)|\d+(?!,\d{3}(?!\d))),(\d+)(?![\d.,])")
_BARE_NUMBER = re.compile(r"\s*[-+]?[\d.]+\s*")


def read_calendar(events: object, wanted: Wanted) -> Forecast:
    """A calendar as a forecast. An event's title is its value, and a short event overrides a long one."""
    fixed = _fixed_value(wanted)
    intervals: dict[tuple[float, float], float] = {}
    for event in as_rows(events):
        start, end = _times(event, wanted)
        if event.get("status") == "cancelled" or (fixed is None and end <= wanted.now):
            continue
        try:
            value = _read_value(event.get("summary"), wanted, unit_is_known=False) if fixed is None else fixed
        except ScenarioError as error:
            raise ScenarioError(
                Message(
                    "in_event_title",
                    "has an event at {when} whose title {cause}",
                    when=when(start, wanted.zone),
                    cause=error.cause,
                )
            ) from None
        if intervals.setdefault((start, end), value) != value:
            raise ScenarioError(
                Message(
                    "two_events",
                    "has two events with different values at {when}",
                    when=when(start, wanted.zone),
                )
            )
    shortest_first = sorted(intervals, key=lambda times: (times[1] - times[0], -times[0]))
    steps = overlay(Interval(*times, intervals[times], firm=True) for times in shortest_first)
    return Forecast(
        "calendar", Message("calendar", "Calendar"), steps, gap=GapMeaning.UNKNOWN if fixed is None else GapMeaning.ZERO
    )


def read_schedule(week: Mapping[str, Sequence[Row]], wanted: Wanted) -> Forecast:
    """A weekly schedule as a forecast from today on, by the local clock. Each block's value is in its data."""
    fixed, today = _fixed_value(wanted), day_of(wanted.now, wanted.zone)
    intervals = []
    for day in (today + number * DAY for number in range(DAYS_AHEAD + 1)):
        for block in week.get(_WEEKDAYS[day.weekday()], ()):
            opens, closes = (time.fromisoformat(str(block[key])) for key in ("from", "to"))
            last_day, closes = (day + DAY, MIDNIGHT) if closes in (time.max, MIDNIGHT) else (day, closes)
            try:
                value = _read_data(block.get("data") or {}, wanted) if fixed is None else fixed
            except ScenarioError as error:
                raise ScenarioError(
                    Message(
                        "in_schedule_block",
                        "has a block on {day} at {time:%H:%M} whose data {cause}",
                        day=ChoiceName("days", _WEEKDAYS[day.weekday()][:3], f"{day:%A}"),
                        time=opens,
                        cause=error.cause,
                    )
                ) from None
            start, end = on_day(day, opens, wanted.zone), on_day(last_day, closes, wanted.zone)
            intervals.append(Interval(start, end, value, firm=True))
    # In spring a block that ends in the skipped hour reaches into the next, which is right and so must win.
    steps = overlay(reversed(intervals))
    return Forecast(
        "schedule", Message("schedule", "Schedule"), steps, gap=GapMeaning.UNKNOWN if fixed is None else GapMeaning.ZERO
    )


def read_dispatches(attributes: Attributes, wanted: Wanted) -> Forecast:
    """The slots in which Octopus Energy means to charge the car, at the charger's power."""
    slots = [_times(row, wanted) for row in as_rows(attributes[DISPATCHES])]
    value = _fixed_value(wanted)
    if value is None:
        convert, power_kw = converter("kW", wanted.field, wanted.currency), read_number(attributes.get(DISPATCH_POWER))
        if slots and not power_kw:
            raise ScenarioError(
                Message(
                    "no_dispatch_power",
                    "has no {key}; give the charger's power as the option {option}",
                    key=repr(DISPATCH_POWER),
                    option=repr(VALUE),
                )
            )
        value = convert(power_kw or 0.0)
    steps = overlay(Interval(start, end, value, firm=False) for start, end in slots)
    return Forecast("octopus_dispatches", "Octopus Energy", steps, gap=GapMeaning.ZERO, has_offers=True)


def _times(event: Any, wanted: Wanted) -> tuple[float, float]:
    if not (isinstance(event, Mapping) and {"start", "end"} <= event.keys()):
        raise ScenarioError(Message("event_without_times", "has an event that lacks 'start' or 'end'"))
    return read_stamp(event["start"], wanted.zone), read_stamp(event["end"], wanted.zone)


def _fixed_value(wanted: Wanted) -> float | None:
    """The value of every event, if they do not each have their own."""
    if wanted.options.get(VALUE) is not None:
        try:
            return _read_value(wanted.options[VALUE], wanted, unit_is_known=True)
        except ScenarioError as error:
            raise ScenarioError(
                Message(
                    "in_option",
                    "has the option {option}, which {cause}",
                    option=repr(VALUE),
                    cause=error.cause,
                )
            ) from None
    return 1.0 if wanted.field.unit is Unit.NUMBER or wanted.field.shape is Shape.SPANS else None


def _read_data(data: Row, wanted: Wanted) -> float:
    names = list(dict.fromkeys(filter(None, (wanted.field.name, "price" * (wanted.field.unit is Unit.PRICE), VALUE))))
    for name in names:
        if name in data:
            return _read_value(data[name], wanted, unit_is_known=name.endswith(("_kw", "_kwh", "_c")))
    raise ScenarioError(Message("lacks_names", "lacks {names}", names=Listed(tuple(map(repr, names)), " or ")))


def _read_value(written: object, wanted: Wanted, unit_is_known: bool) -> float:
    """An event's value. A bare price is per kWh; any other bare number could be in one of several units."""
    unit = wanted.field.unit
    if isinstance(written, str):
        written = _DECIMAL_COMMA.sub(r"\1.\2", written[:100])
    if not (unit_is_known or unit in (Unit.PRICE, Unit.RATIO)) and _BARE_NUMBER.fullmatch(str(written)):
        raise ScenarioError(
            Message(
                "value_without_unit",
                "{value} has no unit; it must be {wanted}",
                value=quote(written),
                wanted=unit.wording,
            )
        )
    return read_quantity(written, unit, currency=wanted.currency)
