"""Adds to the day record, and keeps it within its bounds. It runs in the executor."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import replace
from datetime import date, datetime, time, timedelta
from itertools import pairwise
from math import ceil, isclose
from zoneinfo import ZoneInfo

from ...core.site.base.clock import day_of
from ...core.site.base.kind import DeviceSettings
from ...core.site.savings import Sums
from ...storage.days import QUARTER_SECONDS, Day, Days, DeviceDay, PastReason, Sent, Series

PAST_DAYS = 7  # that are kept whole, besides today
OPENING_DAYS = 400  # after these, only each month's first opening is kept
MOST_ITEMS = 300  # reasons, and commands and lines, for each device and day
SLIVER_SECONDS = 30  # an old plan's next reason is in force for as long as the new plan takes
SAME_PRICE_SHARE = 0.05
DECIMALS = 4
WRITE_KEY = "hardware_wrote"


def day_span(day: date, zone: ZoneInfo) -> tuple[float, float]:
    """A local day's start and end, which are 23 or 25 hours apart when the clocks change."""
    start, end = (datetime.combine(each, time(), zone).timestamp() for each in (day, day + timedelta(days=1)))
    return start, end


class Draft:
    """The record while it is added to. The days that it began with are not changed."""

    def __init__(self, days: Days, zone: ZoneInfo, now: float) -> None:
        self._days, self._zone, self._today = dict(days), zone, day_of(now, zone)
        self._oldest = day_span(self._today - timedelta(days=PAST_DAYS), zone)[0]
        self._devices: dict[str, DeviceSettings] = {}
        # By date, device id and key, and then by quarter: the sum of value × seconds, and the seconds.
        self._added: dict[tuple[str, str, str], dict[int, tuple[float, float]]] = defaultdict(dict)

    def add(self, device: DeviceSettings, key: str, start: float, end: float, value: float, weight: int = 1) -> None:
        """Add a value to a series' means. With a `weight` of 0 that time is covered already, and −1 takes it back."""
        self._devices[device.id] = device
        for name, day, begins, ends in self._split(start, end):
            added = self._added[name, device.id, key]
            for quarter in range(_quarter(day, begins), ceil((ends - day.start) / QUARTER_SECONDS)):
                edge = day.start + quarter * QUARTER_SECONDS
                seconds = min(ends, edge + QUARTER_SECONDS) - max(begins, edge)
                amount, covered = added.get(quarter, (0.0, 0.0))
                added[quarter] = amount + value * seconds, covered + weight * seconds

    def add_level(self, device: DeviceSettings, key: str, boundary: float, value: float) -> None:
        """Add a level at the start of a quarter of an hour."""
        self.add(device, key, boundary, boundary + 1, round(value, 1))

    def add_reason(self, device: DeviceSettings, reason: PastReason) -> None:
        """Add a reason that was in force, joined to the one before it if that says the same."""
        for name, _, start, end in self._split(reason.start, reason.end):
            own = self._own(name, device)
            reasons = _joined(own.reasons, replace(reason, start=start, end=end))
            is_cut = own.is_cut or len(reasons) > MOST_ITEMS
            self._put(name, device, replace(own, reasons=reasons[-MOST_ITEMS:], is_cut=is_cut))

    def add_pause(self, start: float, end: float) -> None:
        """Add a time in which control was paused."""
        for name, day, begins, ends in self._split(start, end):
            self._days[name] = replace(
                day, pauses=_joined(day.pauses, PastReason(begins, ends, 0, "paused"))[-MOST_ITEMS:]
            )

    def add_sent(self, device: DeviceSettings, sent: Sent) -> None:
        """Add a command, or a line of the hardware's journal."""
        for name, *_ in self._split(sent.at, sent.at + 1):
            own = self._own(name, device)
            own = replace(
                own,
                sent=[*own.sent, sent][-MOST_ITEMS:],
                commands=own.commands + (sent.command is not None),
                writes=own.writes + bool(sent.line and sent.line["key"] == WRITE_KEY),
                is_cut=own.is_cut or len(own.sent) >= MOST_ITEMS,
            )
            self._put(name, device, own)

    def open_books(self, name: str, opening: Sums) -> None:
        """Note the totals as a day began. Openings that cannot have led to them are from books that were lost."""
        opening = opening.rounded(DECIMALS)
        for key, day in self._days.items():
            if day.opening and (key > name or day.opening.hours > opening.hours + 0.01):
                self._days[key] = replace(day, opening=None)
        self._days[name] = replace(self._days.get(name, Day()), opening=opening)

    def finish(self) -> Days:
        """The days with all that was added, and without what is too old."""
        for (name, device_id, key), added in self._added.items():
            own, day = self._own(name, self._devices[device_id]), self._days[name]
            count = ceil((day.end - day.start) / QUARTER_SECONDS)
            series = _with(own.series.get(key) or Series([0] * count, [0] * count), added)
            self._put(name, self._devices[device_id], replace(own, series={**own.series, key: series}))
        whole, daily = ((self._today - timedelta(days=days)).isoformat() for days in (PAST_DAYS, OPENING_DAYS))
        opened = ["", *sorted(key for key, day in self._days.items() if day.opening)]
        kept = [key for before, key in pairwise(opened) if key >= daily or key[:7] != before[:7]]
        old = {key: Day(opening=self._days[key].opening) for key in kept if key < whole}
        return old | {key: self._days[key] for key in sorted(self._days) if key >= whole}

    def _split(self, start: float, end: float) -> Iterator[tuple[str, Day, float, float]]:
        """The days that a time lies in, each with its date and its part of that time."""
        start = max(start, self._oldest)
        while start < end:
            local = day_of(start, self._zone)
            name, (midnight, next_midnight) = local.isoformat(), day_span(local, self._zone)
            if not (day := self._days.get(name, Day())).end:
                day = self._days[name] = replace(day, start=midnight, end=next_midnight)
            # A day that began in another time zone keeps its span.
            if (begins := max(start, day.start)) < (ends := min(end, day.end, next_midnight)):
                yield name, day, begins, ends
            start = next_midnight

    def _own(self, name: str, device: DeviceSettings) -> DeviceDay:
        return self._days[name].devices.get(device.id) or DeviceDay(device.name, device.kind.name)

    def _put(self, name: str, device: DeviceSettings, own: DeviceDay) -> None:
        day = self._days[name]
        self._days[name] = replace(day, devices={**day.devices, device.id: replace(own, name=device.name)})


def _quarter(day: Day, instant: float) -> int:
    return int((instant - day.start) // QUARTER_SECONDS)


def _with(series: Series, added: dict[int, tuple[float, float]]) -> Series:
    means, seconds = list(series.means), list(series.seconds)
    for quarter, (amount, covered) in added.items():
        amount += means[quarter] * seconds[quarter]
        seconds[quarter] = max(round(seconds[quarter] + covered), 0)
        means[quarter] = round(amount / seconds[quarter], DECIMALS) + 0.0 if seconds[quarter] else 0
    return Series(means, seconds)


def _joined(reasons: Sequence[PastReason], new: PastReason) -> list[PastReason]:
    """The reasons with one more. What was in force for only a moment gives its time to the next."""
    kept = list(reasons)
    while kept and abs(new.start - kept[-1].end) < SLIVER_SECONDS:
        last = kept[-1]
        if _says_the_same(last, new):
            return [*kept[:-1], replace(last, end=max(last.end, new.end))]
        if last.end - last.start >= SLIVER_SECONDS:
            break
        new = replace(new, start=kept.pop().start)
    return [*kept, new]


def _says_the_same(last: PastReason, new: PastReason) -> bool:
    """Whether a new plan goes on with a reason.

    Its means and amounts then cover only the rest of the stretch. The end of the time that a store is charged for
    moves with each plan, and is no news either.
    """
    goes_on = new.start < last.planned_end - SLIVER_SECONDS
    times = {**new.times, **{name: at for name, at in last.times.items() if goes_on and name == "later_end"}}
    return (last.key, last.sentence, last.times, last.names) == (new.key, new.sentence, times, new.names) and all(
        isclose(value, new.figures.get(name, value), rel_tol=SAME_PRICE_SHARE if goes_on else 1e-3)
        for name, value in last.figures.items()
        if not goes_on or (name.endswith("price") and name not in last.means)
    )
