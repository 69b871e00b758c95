"""Reads any list of times and values, given its layout."""

from __future__ import annotations

import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from datetime import UTC, date, datetime, time, timedelta
from typing import Any, NamedTuple
from zoneinfo import ZoneInfo

from ..core.errors import ScenarioError, quote, with_suggestion
from ..core.messages import Message
from ..core.schema.quantities import Unit
from ..core.site.base.clock import day_of, read_instant
from .forecast import Forecast, GapMeaning, Interval, overlay
from .options import ESTIMATE, Quantity, Wanted, word
from .units import converter, read_number

MAX_ROWS = 25_000  # over two weeks of minutes
HOUR = 3600.0
PREVIOUS, NEXT, NEAREST, LINEAR = MODES = ("previous", "next", "nearest", "linear")
OTHER_KEY = "*"  # stands for the one key that is not the time's
_CLOCK = re.compile(r"(\d\d):(\d\d)(?:_([12]))?")
_YEARS = (0.0, 7.2e9)  # 1970 to 2198

Row = Mapping[str, Any]


@dataclass(frozen=True)
class Layout:
    """The keys of a row, and what they mean. A map is a list whose rows have `time` and `value`."""

    time: str = "time"
    value: str = "value"
    end: str | None = None
    other_end: str | None = None  # for rows that lack the first
    unit: str | None = None  # where the list does not share the entity's
    usual_unit: str = ""  # where the entity states none
    scale: float = 1.0
    is_energy: bool = False  # per slot, so that a unit of W stands for Wh
    mode: str | None = None  # one of MODES
    minutes: int | None = None  # where a slot never stretches to the next
    to_minute: bool = False  # the stamps are a second out
    late_minutes: int = 0  # a value describes an instant this long after its stamp
    clock_days: tuple[int, ...] = ()  # stamps are times of day, and each list's day is this far ahead
    repeats_offset: bool = False  # the second pass of an autumn hour is stamped like the first
    from_zero: bool = False  # the first row only opens the first slot
    is_firm: Callable[[Row], bool] | None = None  # by default prices are, and nothing else is
    estimates: Mapping[str, str] = field(default_factory=dict)  # by name, the plain one first, the key of its value
    gap: GapMeaning = GapMeaning.UNKNOWN

    def fits(self, row: object) -> bool:
        """Whether the row has this layout's keys."""
        if not (isinstance(row, Mapping) and self.time in row):
            return False
        return len(row) == 2 if self.value == OTHER_KEY else self.value in row


class _Entry(NamedTuple):
    at: float
    end: float | None
    value: float | None
    firm: bool
    is_last: bool = False  # of its own list


def as_rows(listed: object) -> Sequence[Any]:
    """The rows of a list or a map. A note that there is nothing yet is no row."""
    if not isinstance(listed, list | tuple | Mapping | None):
        raise ScenarioError(
            Message("forecast_not_list", "has a forecast that is {value}, not a list", value=quote(listed))
        )
    if len(listed or ()) > MAX_ROWS:
        raise ScenarioError(
            Message(
                "forecast_too_long",
                "has a forecast of {count} rows; the most is {limit}",
                count=len(listed or ()),
                limit=MAX_ROWS,
            )
        )
    if isinstance(listed, Mapping):
        return [{"time": stamp, "value": value} for stamp, value in listed.items()]
    return [row for row in listed or () if not (isinstance(row, Mapping) and row.keys() == {"message"})]


def read_lists(
    format_id: str, name: str, lists: Sequence[Sequence[Any]], layout: Layout, unit: str, wanted: Wanted
) -> Forecast:
    """The lists of one entity or provider, joined in time."""
    unit = layout.unit or unit or layout.usual_unit
    estimate = word(wanted.options, ESTIMATE)
    if estimate and estimate not in layout.estimates:
        cause = Message("no_estimate", "has no estimate {estimate}", estimate=quote(estimate))
        raise ScenarioError(with_suggestion(cause, estimate, layout.estimates))
    mode = layout.mode or (LINEAR if wanted.quantity is Quantity.TEMPERATURE and not layout.end else PREVIOUS)
    if mode not in MODES:
        raise ScenarioError(
            Message(
                "unknown_interpolation",
                "has the interpolation_mode {mode}; use previous, next, nearest or linear",
                mode=quote(mode),
            )
        )
    entries = _merge([_read_list(rows, index, layout, wanted) for index, rows in enumerate(lists)])
    points = [Interval(each.at, each.at, each.value, each.firm) for each in entries if each.value is not None]
    if not points:
        return Forecast(format_id, name, [], unit, gap=layout.gap)
    convert = converter(unit, wanted.field, wanted.currency)
    linear = mode == LINEAR and len(points) > 1
    intervals = [
        Interval(start, end, convert(value * layout.scale * (HOUR / (end - start) if layout.is_energy else 1)), firm)
        for start, end, value, firm in (points if linear else overlay(_steps(entries, mode, layout)))
    ]
    estimates = tuple(
        each for each, key in layout.estimates.items() if any(r.get(key) is not None for rows in lists for r in rows)
    )
    return Forecast(format_id, name, intervals, unit, linear, gap=layout.gap, estimates=estimates)


def read_stamp(stamp: object, zone: ZoneInfo) -> float:
    """A date, or a date and time, as text or as an object."""
    instant = read_instant(stamp, zone)
    if not _YEARS[0] < instant < _YEARS[1]:
        raise ScenarioError(Message("implausible_date", "{value} is not a date of our time", value=quote(str(stamp))))
    return instant


def _read_list(rows: Sequence[Any], index: int, layout: Layout, wanted: Wanted) -> list[_Entry]:
    entries: list[_Entry] = []
    seen: set[float] = set()
    better = layout.estimates.get(word(wanted.options, ESTIMATE) or "")
    day = day_of(wanted.now, wanted.zone) + timedelta(days=layout.clock_days[index]) if layout.clock_days else None
    for number, row in enumerate(rows, 1):
        if not layout.fits(row):
            raise ScenarioError(
                Message(
                    "forecast_row_lacks",
                    "has a forecast whose row {number} lacks {key} or its value",
                    number=number,
                    key=repr(layout.time),
                )
            )
        try:
            stamp = row[layout.time]
            at = _read_clock(stamp, day, wanted.zone) if day else read_stamp(stamp, wanted.zone)
            if at is None:
                continue
            if at in seen and _is_second_pass(stamp, at, layout, wanted.zone):
                at += HOUR
            seen.add(at)
            stated_end = row.get(layout.end) or row.get(layout.other_end)
            end = read_stamp(stated_end, wanted.zone) if stated_end else None
            if layout.to_minute:
                at, end = round(at / 60) * 60, end and round(end / 60) * 60
            value = _read_value(row, layout, better)
        except ScenarioError as error:
            raise ScenarioError(
                Message(
                    "in_forecast_row",
                    "has a fault in row {number} of its forecast: {cause}",
                    number=number,
                    cause=error.cause,
                )
            ) from None
        firm = layout.is_firm(row) if layout.is_firm else wanted.field.unit is Unit.PRICE
        # An end worked out by wall clock can fall before its start on an autumn night.
        entries.append(_Entry(at + 60 * layout.late_minutes, end if end and end > at else None, value, firm))
    return sorted(entries, key=lambda entry: entry.at)


def _read_value(row: Row, layout: Layout, better: str | None) -> float | None:
    if better and (number := read_number(row.get(better))) is not None:
        return number
    value = row[next(key for key in row if key != layout.time) if layout.value == OTHER_KEY else layout.value]
    return read_number(value.get("amount", value) if isinstance(value, Mapping) else value)


def _read_clock(stamp: object, day: date, zone: ZoneInfo) -> float | None:
    """A time of day, in which `_2` marks the second pass of a repeated hour. None if the clock skips it."""
    match = _CLOCK.fullmatch(str(stamp))
    if match is None or int(match[1]) > 23 or int(match[2]) > 59:
        raise ScenarioError(Message("not_time_of_day", "{value} is not a time of day", value=quote(stamp)))
    moment = datetime.combine(day, time(int(match[1]), int(match[2]), fold=match[3] == "2"), zone)
    return moment.timestamp() if moment.astimezone(UTC).astimezone(zone).time() == moment.time() else None


def _is_second_pass(stamp: object, at: float, layout: Layout, zone: ZoneInfo) -> bool:
    """Whether a stamp that comes twice means the two passes of an autumn hour, rather than one slot given twice."""
    if layout.clock_days or not datetime.fromtimestamp(at + HOUR, zone).fold:
        return False
    return layout.repeats_offset or datetime.fromisoformat(str(stamp).strip()).tzinfo is None


def _merge(lists: list[list[_Entry]]) -> list[_Entry]:
    merged: dict[float, _Entry] = {}
    for entries in lists:
        for entry in entries:
            if entry.at not in merged or merged[entry.at].value is None:
                merged[entry.at] = entry._replace(is_last=entry.at == entries[-1].at)
    return [merged[at] for at in sorted(merged)]


def _steps(entries: list[_Entry], mode: str, layout: Layout) -> list[Interval]:
    """The entries as intervals. An outermost one is as long as its neighbour, so that a short list is not stretched."""
    steps = []
    for index, (at, stated_end, value, firm, is_last) in enumerate(entries):
        since = at - entries[index - 1].at if index else None
        until = entries[index + 1].at - at if index + 1 < len(entries) else None
        before, after = since or until or HOUR, until or since or HOUR
        if stated_end or layout.minutes:
            start, end = at, stated_end or at + 60 * (layout.minutes or 0)
        elif mode == NEXT:
            start, end = at - before * bool(index or not layout.from_zero), at
        elif mode == NEAREST:
            start, end = at - before / 2, at + after / 2
        else:
            start, end = at, at + min(after, before if is_last else after, HOUR if layout.is_energy else after)
        if value is not None:
            steps.append(Interval(start, end, value, firm))
    return steps
