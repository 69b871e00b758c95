"""Periods and daily windows on the local clock. Instants are epoch seconds, which no clock change confuses."""

from __future__ import annotations

import re
from collections.abc import Mapping
from datetime import date, datetime, time, timedelta
from functools import lru_cache
from zoneinfo import ZoneInfo

from ...errors import ScenarioError, quote
from ...messages import ChoiceName, FieldName, Message, When
from ...schema.parser import each
from ...schema.series import read_choice
from ...schema.spans import DAYS, Item, check_keys, read_items
from ...schema.spans import read_clock_time as read_row_time
from .options import SiteOptions

DAY = timedelta(days=1)
MIDNIGHT = time(0)
NEAR_SECONDS = 2 * 3600  # with longer periods ahead, this much keeps the chosen length
LONGER_MINUTES = 30
_CLOCK_TIME = re.compile(r"\s*(\d{1,2}):(\d\d)(?::(\d\d))?\s*", re.ASCII)


def to_text(instant: float, zone: ZoneInfo) -> str:
    """The instant in ISO 8601, with the zone's offset."""
    return datetime.fromtimestamp(instant, zone).isoformat()


def when(instant: float, zone: ZoneInfo) -> When:
    """The instant as a figure of a message."""
    return When(datetime.fromtimestamp(instant, zone))


def read_instant(value: object, zone: ZoneInfo) -> float:
    """An ISO 8601 instant; without an offset it is read in `zone`."""
    try:
        parsed = value if isinstance(value, datetime) else datetime.fromisoformat(str(value).strip())
        return (parsed if parsed.tzinfo else parsed.replace(tzinfo=zone)).timestamp()
    except (ValueError, OverflowError):
        raise ScenarioError(
            Message("not_date_and_time", "{value} is not a date and time", value=quote(value))
        ) from None


def read_clock_time(value: object) -> time | None:
    """A time of day, or None for a value that does not look like one."""
    match = _CLOCK_TIME.fullmatch(value) if isinstance(value, str) else None
    if match is None:
        return None
    hour, minute, second = (int(part or 0) for part in match.groups())
    if (hour, minute, second) > (24, 0, 0) or max(minute, second) > 59:
        raise ScenarioError(Message("not_time_of_day", "{value} is not a time of day", value=quote(value)))
    return time(hour % 24, minute, second)


def day_of(instant: float, zone: ZoneInfo) -> date:
    """The local date."""
    return datetime.fromtimestamp(instant, zone).date()


def on_day(day: date, at: time, zone: ZoneInfo) -> float:
    """A skipped clock time is read with the offset before the change, a repeated one as its first pass."""
    return datetime.combine(day, at, zone).timestamp()


def next_boundary(now: float, options: SiteOptions, zone: ZoneInfo) -> float:
    """The end of the period under way."""
    day, step = day_of(now, zone), options.period_minutes * 60
    return min(int(now) + step - (int(now) - on_day(day, MIDNIGHT, zone)) % step, on_day(day + DAY, MIDNIGHT, zone))


def period_boundaries(now: float, options: SiteOptions, zone: ZoneInfo) -> list[int]:
    """The periods' boundaries: now, to the second, and then the clock's. The horizon counts from the current period."""
    return list(_boundaries(int(now), options, zone))


@lru_cache(maxsize=2)  # each plan asks several times
def _boundaries(start: int, options: SiteOptions, zone: ZoneInfo) -> list[int]:
    day, step = day_of(start, zone), options.period_minutes * 60
    end = start - (start - int(on_day(day, MIDNIGHT, zone))) % step + options.horizon_hours * 3600
    longer = step * max(1, LONGER_MINUTES // options.period_minutes) if options.longer_periods_ahead else step
    boundaries = [start]
    while (midnight := int(on_day(day, MIDNIGHT, zone))) <= end:
        day += DAY
        # Counting afresh each day keeps a length that does not divide the day on the same clock times.
        todays = range(midnight, min(int(on_day(day, MIDNIGHT, zone)), end + 1), step)
        for boundary in todays:
            is_near = boundaries[-1] < start + NEAR_SECONDS
            if boundary > start and (is_near or (boundary - midnight) % longer == 0 or boundary + step > end):
                boundaries.append(boundary)
    return boundaries


WEEKDAYS = tuple(day[:3] for day in DAYS)


def read_days(days: object) -> list[str]:
    """One weekday or a list of them, each as its first three letters."""
    if not isinstance(days, str | list | tuple):
        raise ScenarioError(
            Message(
                "field_not_list",
                "{field} must be a list, not {value}",
                field=FieldName("days"),
                value=quote(days),
            )
        )
    return [read_choice(word, WEEKDAYS + DAYS)[:3] for word in ([days] if isinstance(days, str) else days)]


def read_weekly(rows: object) -> dict[str, time]:
    """Rows of `at` and `days`, by weekday. A row without days is for those that no other row names."""
    named: dict[str, time] = {}
    usual: dict[str, time] = {}

    def add(row: Item) -> None:
        check_keys(row, ("at",), ("days",))
        at, days = read_row_time(row["at"]), row.get("days", WEEKDAYS)
        times = named if "days" in row else usual
        for day in read_days(days):
            if times.setdefault(day, at) != at:
                raise ScenarioError(
                    Message(
                        "day_twice",
                        "gives a second time for {day}",
                        day=ChoiceName("days", day, DAYS[WEEKDAYS.index(day)].capitalize()),
                    )
                )

    each(read_items(rows), add)
    return usual | named


def next_time(times: Mapping[str, time], now: float, zone: ZoneInfo) -> float | None:
    """The next of the weekly times that is still to come."""
    days = (day_of(now, zone) + ahead * DAY for ahead in range(len(WEEKDAYS) + 1))
    instants = (on_day(day, times[name], zone) for day in days if (name := WEEKDAYS[day.weekday()]) in times)
    return next((instant for instant in instants if instant > now), None)
