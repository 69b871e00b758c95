"""A time of day for each weekday, such as when a car leaves."""

from __future__ import annotations

from collections.abc import Mapping
from datetime import time
from zoneinfo import ZoneInfo

from ..errors import ScenarioError, quote
from ..series import read_choice
from ..spans import DAYS, Item, check_keys, read_clock_time, read_items
from ..values import each
from .clock import DAY, day_of, on_day

WEEKDAYS = tuple(day[:3] for day in DAYS)


def read_days(days: object) -> list[str]:
    """One weekday or a list of them, each as its first three letters."""
    if not isinstance(days, str | list | tuple):
        raise ScenarioError(f"'days' must be a list, not {quote(days)}")
    return [read_choice(word, WEEKDAYS + DAYS)[:3] for word in ([days] if isinstance(days, str) else days)]


def read_weekly(rows: object) -> dict[str, time]:
    """Rows of `at` and `days`, by weekday. A row without days is for those that no other row names."""
    named: dict[str, time] = {}
    usual: dict[str, time] = {}

    def add(row: Item) -> None:
        check_keys(row, ("at",), ("days",))
        at, days = read_clock_time(row["at"]), row.get("days", WEEKDAYS)
        times = named if "days" in row else usual
        for day in read_days(days):
            if times.setdefault(day, at) != at:
                raise ScenarioError(f"gives a second time for {DAYS[WEEKDAYS.index(day)].capitalize()}")

    each(read_items(rows), add)
    return usual | named


def next_time(times: Mapping[str, time], now: float, zone: ZoneInfo) -> float | None:
    """The first of these times that is still to come."""
    days = (day_of(now, zone) + ahead * DAY for ahead in range(len(WEEKDAYS) + 1))
    instants = (on_day(day, times[name], zone) for day in days if (name := WEEKDAYS[day.weekday()]) in times)
    return next((instant for instant in instants if instant > now), None)
