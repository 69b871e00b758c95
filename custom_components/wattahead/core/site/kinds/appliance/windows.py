"""The window in which a run is to happen: a daily one in clock times, or a single dated one."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from datetime import time
from math import inf
from zoneinfo import ZoneInfo

from ....errors import ScenarioError
from ....messages import Message
from ....schema.spans import Item
from ...base.away import Away
from ...base.clock import DAY, MIDNIGHT, WEEKDAYS, day_of, on_day, read_clock_time, read_days, read_instant

WINDOW_FIELDS = ("earliest_start", "latest_start", "finish_by")


@dataclass(frozen=True)
class ApplianceWindow:
    """One chance to run. `limits` holds the scenario's window fields."""

    opens: float
    closes: float
    limits: Mapping[str, float]

    def last_start(self, duration_seconds: float) -> float:
        """The latest instant at which a run of this length fits."""
        return min(self.limits.get("latest_start", inf), self.limits.get("finish_by", inf) - duration_seconds)

    def at_home(self, away: Away, now: float, duration_seconds: float) -> ApplianceWindow | None:
        """The window narrowed to its first time at home that holds the run. None if an absence leaves it none."""
        opens, closes = max(self.opens, now), self.limits.get("finish_by", self.closes)
        if not away.during(opens, closes):
            return self
        for start, end in away.at_home(opens, closes):
            limits = {"earliest_start": start} if start > opens else {}
            window = replace(self, limits={**self.limits, **limits, **({"finish_by": end} if end < closes else {})})
            if start <= window.last_start(duration_seconds):
                return window
        return None


def windows(values: Item, now: float, zone: ZoneInfo) -> Iterator[ApplianceWindow]:
    """The run's windows in order, from the first that has not closed."""
    daily: dict[str, time] = {}
    dated: dict[str, float] = {}
    for name in (name for name in WINDOW_FIELDS if name in values):
        try:
            if (at := read_clock_time(values[name])) is not None:
                daily[name] = at
            else:
                dated[name] = read_instant(values[name], zone)
        except ScenarioError as error:
            raise ScenarioError(error.cause, field=name) from None
        if daily and dated:
            raise ScenarioError(
                Message("mixed_window", "give the whole window as times of day, or the whole of it with dates"),
                field=name,
            )
    try:
        days = read_days(values.get("days") or WEEKDAYS)
    except ScenarioError as error:
        raise ScenarioError(error.cause, field="days") from None
    if dated and values.get("days"):
        raise ScenarioError(
            Message("needs_daily_window", "needs a window in times of day, not one with dates"), field="days"
        )
    return (window for window in (_dated(dated) if dated else _daily(daily, days, now, zone)) if window.closes > now)


def is_dated(values: Item) -> bool:
    """Whether the run has one window with dates, rather than one that comes round."""
    return any(name in values and read_clock_time(values[name]) is None for name in WINDOW_FIELDS)


def _dated(limits: Mapping[str, float]) -> Iterator[ApplianceWindow]:
    closes = limits.get("finish_by", limits.get("latest_start", inf) + 1)
    yield ApplianceWindow(
        limits.get("earliest_start", closes - DAY.total_seconds() if closes < inf else 0), closes, limits
    )


def _daily(times: Mapping[str, time], days: list[str], now: float, zone: ZoneInfo) -> Iterator[ApplianceWindow]:
    # With no earliest start, a window opens as the one before it closes.
    opening = times.get("earliest_start", times.get("finish_by", times.get("latest_start", MIDNIGHT)))
    day = day_of(now, zone) - DAY
    while True:
        opens, next_opens = on_day(day, opening, zone), on_day(day + DAY, opening, zone)
        limits = {"earliest_start": opens}
        for name in ("latest_start", "finish_by"):
            if (at := times.get(name)) is not None:
                fixed_start = name == "latest_start" and at == times.get("earliest_start")
                # A skipped opening time can fall after a limit that the clock does show.
                limits[name] = max(opens, on_day(day if at > opening or fixed_start else day + DAY, at, zone))
        if times.keys() == {"earliest_start"}:
            limits["latest_start"] = next_opens
        elif not times:
            limits["finish_by"] = next_opens
        # Without an earliest start, the day that is meant is that of the deadline.
        its_day = day + DAY if "earliest_start" not in times and opening != MIDNIGHT else day
        if WEEKDAYS[its_day.weekday()] in days:
            yield ApplianceWindow(opens, limits.get("finish_by", next_opens), limits)
        day += DAY
