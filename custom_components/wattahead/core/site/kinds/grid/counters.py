"""The count of the energy that goes toward a grid's tier or credit, through its billing periods."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass, replace
from math import exp
from zoneinfo import ZoneInfo

from ...base.clock import day_of
from ...base.metering import PowerSpan
from ...base.stored import OmitsDefaults
from .billing import Hours, billing_period, open_hours

FORGETS_SECONDS = 14 * 86400  # long enough to hold weekends and car charges, and short enough to follow the season
KNOWN_AFTER_SECONDS = 86400  # a part of a day says little of a whole one


@dataclass(frozen=True)
class Count(OmitsDefaults):
    """One counter's billing period so far, and its recent past, in which older hours weigh less."""

    at: float
    since: float  # when counting first began
    kwh: float = 0.0
    told_kwh: float = 0.0  # what the settings last said, which counts once
    recent_kwh: float = 0.0
    recent_hours: float = 0.0  # in which the window was open


@dataclass(frozen=True)
class Counter:
    """What one tier or credit counts, and the allowance that its contract gives. It is stored with the savings."""

    direction: str
    window: str  # rows of hours as JSON; empty for all times
    per: str
    billing_day: int
    billing_month: int
    allowed_kwh: float
    is_for_each_day: bool = False
    told_kwh: float = 0.0

    @property
    def key(self) -> str:
        """The count's identity. Tiers that differ only in their threshold or price share one."""
        return f"{self.direction} {self.per} {self.window}".strip()

    def period(self, instant: float, zone: ZoneInfo) -> tuple[float, float]:
        """When the billing period of an instant begins and ends."""
        return billing_period(instant, zone, self.per, self.billing_day, self.billing_month)

    def threshold_kwh(self, instant: float, zone: ZoneInfo) -> float:
        """The allowance in the billing period of an instant. A daily one is for the days on which the window opens."""
        if not self.is_for_each_day:
            return self.allowed_kwh
        hours = open_hours(self.window, *self.period(instant, zone), zone)
        ends = ((day_of(opens, zone).toordinal(), day_of(closes - 1, zone).toordinal()) for opens, closes in hours)
        return self.allowed_kwh * len({day for first, last in ends for day in range(first, last + 1)})

    def counted(self, count: Count | None, flowed: Iterable[PowerSpan], now: float, zone: ZoneInfo) -> Count:
        """The count once this has flowed. A typed or reported count takes its place when that changes."""
        count = count or Count(now, now)
        now = max(now, count.at)
        begins, kept = self.period(now, zone)[0], exp((count.at - now) / FORGETS_SECONDS)
        kwh, recent_kwh = count.kwh * (count.at >= begins), kept * count.recent_kwh
        for start, end, power_kw in (each for each in flowed if each.power_kw > 0):
            recent_kwh += power_kw * self._hours(start, end, zone)
            kwh += power_kw * self._hours(max(start, begins), end, zone)
        recent_hours = kept * count.recent_hours + self._hours(count.at, now, zone)
        count = replace(count, at=now, kwh=kwh, recent_kwh=recent_kwh, recent_hours=recent_hours)
        is_told = self.told_kwh and self.told_kwh != count.told_kwh
        return replace(count, kwh=self.told_kwh, told_kwh=self.told_kwh) if is_told else count

    def later_kwh(self, count: Count, expected_kwh: float | None, after: float, zone: ZoneInfo) -> float:
        """The energy to come between an instant and the end of the billing period that leads up to it.

        It is at the rate of the recent past, unless the energy of a whole billing period is given.
        """
        begins, ends = self.period(after - 1, zone)
        if not (hours := self._hours(after, ends, zone)):
            return 0.0
        if expected_kwh is not None:
            return expected_kwh * hours / self._hours(begins, ends, zone)
        is_known = count.at - count.since >= KNOWN_AFTER_SECONDS and count.recent_hours > 0
        return count.recent_kwh * hours / count.recent_hours if is_known else 0.0

    def _hours(self, start: float, end: float, zone: ZoneInfo) -> float:
        return _length(open_hours(self.window, start, end, zone))


def _length(hours: Hours) -> float:
    return sum(closes - opens for opens, closes in hours) / 3600
