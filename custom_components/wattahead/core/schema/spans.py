"""When the items of a series or of levels apply: dated segments, clock segments, instants and clock instants."""

from __future__ import annotations

import re
from collections.abc import Collection, Mapping
from datetime import date, datetime, time, timedelta
from typing import Any

from ..errors import ScenarioError, quote, suggest
from ..messages import FieldName, Message
from .quantities import Unit, read_quantity
from .timeline import Timeline, read_datetime

Span = tuple[float, float]
Item = Mapping[str, Any]

DAYS = ("monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday")
MONTHS = (
    *("january", "february", "march", "april", "may", "june"),
    *("july", "august", "september", "october", "november", "december"),
)
MAX_ITEMS = 50_000
MAX_CLOCK_ITEMS = 2_000  # each stands for a segment on every day

_CALENDAR_KEYS = ("days", "months")
_CLOCK_TIME = re.compile(r"(\d{1,2}):(\d\d)(?::(\d\d))?", re.ASCII)


def read_items(value: object) -> list[Item]:
    """A list of objects; a single object is a list of one."""
    items = [value] if isinstance(value, Mapping) else value
    if not isinstance(items, list | tuple):
        raise ScenarioError(Message("not_rows", "must be a list of objects, not {value}", value=quote(value)))
    if len(items) > MAX_ITEMS:
        raise ScenarioError(
            Message(
                "too_many_items",
                "has {count:,} items; the limit is {limit:,}",
                count=len(items),
                limit=MAX_ITEMS,
            )
        )
    for number, item in enumerate(items, 1):
        if not isinstance(item, Mapping):
            raise ScenarioError(
                Message(
                    "item_not_object", "item {number} must be an object, not {value}", number=number, value=quote(item)
                )
            )
    if sum("from" in item or "at" in item for item in items) > MAX_CLOCK_ITEMS:
        raise ScenarioError(
            Message(
                "too_many_clock_items",
                "has more than {limit:,} items with clock times, which is the limit",
                limit=MAX_CLOCK_ITEMS,
            )
        )
    return list(items)


def check_keys(item: Item, required: Collection[str], optional: Collection[str] = ()) -> None:
    """Refuse an item that lacks a required key, or has an unknown one."""
    for key in item:
        if key not in required and key not in optional:
            raise ScenarioError(
                Message(
                    "unknown_key",
                    "has the unknown key {key}; {suggestion}",
                    key=quote(key),
                    suggestion=suggest(key, [*required, *optional]),
                )
            )
    for key in required:
        if key not in item:
            raise ScenarioError(Message("lacks_field", "lacks {field}", field=FieldName(key)))


def segment_spans(item: Item, timeline: Timeline, valued: bool = True, as_shown: bool = False) -> list[Span]:
    """The stretches of time that one segment covers. `as_shown` gives no length to clock times that are skipped."""
    value = ("value",) if valued else ()
    if "from" in item or "to" in item:
        check_keys(item, ("from", "to", *value), _CALENDAR_KEYS)
        opens, closes = read_clock_time(item["from"]), read_clock_time(item["to"])
        overnight = timedelta(closes <= opens)
        at = timeline.when_shown if as_shown else timeline.at
        return [
            (at(datetime.combine(day, opens)), at(datetime.combine(day + overnight, closes)))
            for day in _days(item, timeline)
        ]
    check_keys(item, ("start", *value), ("end", "duration"))
    if ("end" in item) == ("duration" in item):
        raise ScenarioError(Message("needs_end_or_duration", "needs either 'end' or 'duration'"))
    start = timeline.at(read_datetime(item["start"]))
    if "end" in item:
        end = timeline.at(read_datetime(item["end"]))
    else:
        end = start + min(read_quantity(item["duration"], Unit.HOURS), Unit.HOURS.largest)
    if end < start:
        raise ScenarioError(Message("ends_before_starts", "ends before it starts"))
    return [(start, end)]


def instants(item: Item, timeline: Timeline) -> list[float]:
    """The times of a dated instant or of a clock instant."""
    if "at" not in item:
        check_keys(item, ("datetime", "value"))
        return [timeline.at(read_datetime(item["datetime"]))]
    check_keys(item, ("at", "value"), _CALENDAR_KEYS)
    clock_time = read_clock_time(item["at"])
    return [timeline.at(datetime.combine(day, clock_time)) for day in _days(item, timeline)]


def read_clock_time(value: object) -> time:
    """A time of day, like "07:30". "24:00" is midnight."""
    if isinstance(value, time):
        return value
    if isinstance(value, str) and (match := _CLOCK_TIME.fullmatch(value.strip())):
        hour, minute, second = (int(part or 0) for part in match.groups())
        if (hour < 24 and minute < 60 and second < 60) or (hour, minute, second) == (24, 0, 0):
            return time(hour % 24, minute, second)
    raise ScenarioError(
        Message("not_clock_time", 'needs a clock time from "00:00" to "24:00", not {value}', value=quote(value))
    )


def _days(item: Item, timeline: Timeline) -> list[date]:
    weekdays, months = chosen_of(item, "days", DAYS), chosen_of(item, "months", MONTHS)
    return [day for day in timeline.days if day.weekday() in weekdays and day.month - 1 in months]


def chosen_of(item: Item, key: str, names: tuple[str, ...]) -> Collection[int]:
    """The numbers, from 0, of the days or months that an item lists; all of them if it has no such key."""
    if key not in item:
        return range(len(names))
    words = [item[key]] if isinstance(item[key], str) else item[key]
    if not isinstance(words, list | tuple):
        raise ScenarioError(
            Message("field_not_list", "{field} must be a list, not {value}", field=FieldName(key), value=quote(words))
        )
    short = [name[:3] for name in names]
    chosen = set()
    for word in words:
        if key == "months" and type(word) is int and 1 <= word <= len(names):
            chosen.add(word - 1)
        elif isinstance(word, str) and (name := word.strip().lower()) in (*short, *names):
            chosen.add(short.index(name[:3]))
        else:
            raise ScenarioError(
                Message(
                    "unknown_word",
                    "{field} has the unknown {word}; {suggestion}",
                    field=FieldName(key),
                    word=quote(word),
                    suggestion=suggest(word, short),
                )
            )
    return chosen
