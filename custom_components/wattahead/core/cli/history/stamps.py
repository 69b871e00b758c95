"""Finds a table's time columns, and reads the instant of each row."""

from __future__ import annotations

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import date, timedelta
from functools import cache, cached_property
from itertools import pairwise

import numpy as np

from ...arrays import Floats
from ...errors import quote, suggest
from ...forecast.history import DAY_SECONDS
from .clock import WallTimes, to_instants, zone_of_table, zones_of_rows
from .names import fold, matching, words
from .numbered import are_numbered, numbered_instants, read_number
from .numbers import is_nothing, is_number
from .options import DATE_ORDERS, Note, TimeOptions, settle
from .spelling import TimeOfDay, read_count, read_day, read_time, split_stamp, tidy
from .table import MAX_UNIT_ROWS, RowError, Table

LONGEST_YEARS = 10
ROUNDING_SECONDS = 5  # a spreadsheet's serial with four decimals is this far off
FOLLOWING_SHARE = 0.8  # of its days follow the one before, in a file that is in order
_SUM = re.compile(r"total|sum|gesamt|totaal|average|mean|m(in|ax)", re.IGNORECASE)
_SAMPLE_ROWS = 40
_START_WORDS = "start starts begin beginning from von beginn ab van début debut fra från inicio"
_END_WORDS = "end ends ending to until bis ende tot eind fin til till slut settlementdate"
_TIME_WORDS = "time timestamp datetime date ts unix epoch zeit zeitstempel datum tijd horodate utc"
_STARTS, _ENDS, _TIMES = (frozenset(each.split()) for each in (_START_WORDS, _END_WORDS, _TIME_WORDS))


@dataclass(frozen=True, eq=False)
class Stamps:
    """The rows that have a time, and their instants. `stamp` is the edge of a row's interval, if that is known."""

    rows: list[int]
    seconds: Floats
    stamp: str | None


@dataclass(frozen=True, eq=False)
class TimedRows:
    """The rows that have a time: each one's date as written, its seconds or number in that day, and its zone."""

    columns: TimeColumns
    rows: list[int]
    dates: list[str]
    times: Floats
    zones: list[str]
    unit_rows: list[list[str]]

    @cached_property
    def times_as_written(self) -> list[tuple[str, float, str]]:
        return list(zip(self.dates, self.times.tolist(), self.zones, strict=True))

    def taking(self, places: list[int]) -> TimedRows:
        rows, dates = [self.rows[each] for each in places], [self.dates[each] for each in places]
        return replace(self, rows=rows, dates=dates, times=self.times[places], zones=[self.zones[n] for n in places])


def timed_rows(table: Table, time_columns: Sequence[str]) -> TimedRows:
    """A table's rows with a time, leaving out rows of units, sums and footers."""
    columns = find_time_columns(table, time_columns)
    rows, dates, times, zones = _split(table, columns)
    if not rows:
        raise RowError(table.path, None, f"has no dates in its column {quote(table.header[columns.date])}")
    return TimedRows(columns, rows, dates, times, zones, table.rows[: min(rows[0], MAX_UNIT_ROWS)])


def read_stamps(table: Table, timed: TimedRows, clock: TimeOptions, note: Note) -> Stamps:
    """The instants of the timed rows."""
    columns, rows = timed.columns, timed.rows
    wall = _days(table, rows, timed.dates, clock.date_order) * DAY_SECONDS
    stamp = clock.stamp or columns.stamp
    if not columns.is_numbered:
        wall, stamp = _on_the_clock(wall, timed, stamp)
    _check_span(table, rows, wall)

    def is_empty(index: int) -> bool:
        cells = (cell for n, cell in enumerate(table.rows[rows[index]]) if n not in (columns.date, columns.time))
        return all(is_nothing(cell) or not is_number(cell) for cell in cells)

    zones = zones_of_rows(table, rows, timed.zones, clock)
    heading = " ".join([columns.name, *(row[columns.date] for row in timed.unit_rows)])
    zone = clock.zone if all(zones) else zone_of_table(table, heading, wall, clock)
    shown = WallTimes(table.path, [table.lines[row] for row in rows], wall, zones, stamp in ("end", "doubt"), is_empty)
    if columns.is_numbered:
        seconds, are_ends = numbered_instants(replace(shown, are_ends=False), timed.times, zone, note)
        stamp = "end" if are_ends else stamp
    else:
        seconds = to_instants(shown, zone, note)
    kept = np.flatnonzero(np.isfinite(seconds))
    return Stamps([rows[index] for index in kept.tolist()], seconds[kept], stamp)


def _on_the_clock(midnights: Floats, timed: TimedRows, stamp: str | None) -> tuple[Floats, str | None]:
    """What the clock showed at each row's time, and the edge of its interval that this marks."""
    wall, times = midnights + timed.times, timed.times
    minutes = np.round(wall / 60) * 60
    if np.abs(wall - minutes).max() <= ROUNDING_SECONDS and not any(timed.zones):
        wall = minutes
    stamp = stamp or _stamp_shown(wall, times)
    if stamp == "end" and timed.columns.time is not None:
        # The last interval of a day often keeps that day's date, though it ends at 00:00.
        wall[1:] += DAY_SECONDS * (
            (times[1:] == 0) & (np.diff(wall) < -DAY_SECONDS / 2) & (np.diff(wall) > -DAY_SECONDS)
        )
    return wall, stamp


def _split(table: Table, columns: TimeColumns) -> tuple[list[int], list[str], Floats, list[str]]:
    """For each row with a time: its index, its date as written, the seconds from that date, and its zone."""
    rows, dates, times, zones = [], [], [], []
    time_of, unread, above = cache(_numbered if columns.is_numbered else read_time), None, ""
    for index, row in enumerate(table.rows):
        text = tidy(row[columns.date])
        clock = "" if columns.time is None else tidy(row[columns.time])
        if not text and clock and not _SUM.search(" ".join(row)):
            text = above  # a date may be written once for its whole day
        above = text
        parts = split_stamp(text)
        count = None if parts else read_count(text)
        time = time_of(clock, True) if columns.time is not None else time_of((parts and parts[1]) or "0:00")
        if time and (parts or count):
            if unread is not None:
                raise _unreadable(table, columns, unread)
            rows.append(index)
            dates.append(parts[0] if parts else "")
            times.append(time.seconds + (count[0] if count else 0.0))
            zones.append("z" if count and count[1] else time.zone)
        elif text[:1].isdigit() and (parts or any(map(is_number, row))) and (clock or columns.time is None):
            raise _unreadable(table, columns, index)
        elif unread is None and rows and any(map(is_number, row)) and not _SUM.search(" ".join(row)):
            unread = index  # a footer, unless more rows follow
    return rows, dates, np.array(times), zones


def _numbered(text: str, _is_alone: bool) -> TimeOfDay | None:
    return None if (number := read_number(text)) is None else TimeOfDay(number, "")


def _unreadable(table: Table, columns: TimeColumns, index: int) -> RowError:
    text = " ".join(table.rows[index][column].strip() for column in (columns.date, columns.time) if column is not None)
    cause = f"{quote(text)} is not a date and time" if text.strip() else "has values but no time"
    return RowError(table.path, table.lines[index], f"{cause}; write it like 2026-01-15 07:30")


def _days(table: Table, rows: list[int], dates: list[str], order: str | None) -> Floats:
    """The dates in the one order of day, month and year that fits them all."""
    written = [text for text in dict.fromkeys(dates) if text]

    def refuse(text: str, cause: str) -> RowError:
        return RowError(table.path, table.lines[rows[dates.index(text)]], f"{quote(text)} {cause}")

    if len(written) > 2 * 366 * LONGEST_YEARS:
        raise RowError(table.path, None, f"covers more than the limit of {LONGEST_YEARS} years")
    readings = {each: [read_day(text, each) for text in written] for each in ([order] if order else DATE_ORDERS)}
    whole = {each: [day for day in days if day is not None] for each, days in readings.items() if None not in days}
    if not whole:
        likeliest = min(readings.values(), key=lambda days: days.count(None))
        raise refuse(written[likeliest.index(None)], f"is not a date in the order of {order or 'the other rows'}")
    if len(whole) > 1 and written:
        whole = {each: days for each, days in whole.items() if np.ptp(days) <= 366 * LONGEST_YEARS} or whole
    first, *others = whole.values()
    if doubtful := [
        text for days in others for text, one, other in zip(written, first, days, strict=True) if one != other
    ]:
        raise refuse(doubtful[0], f"does not show which is the day and which the month; {settle('date_order', *whole)}")
    if (swapped := _swapped(first)) is not None:
        cause = "seems to have day and month swapped, as a spreadsheet does with another country's dates"
        raise refuse(written[swapped], f"{cause}; export the file again, and leave it as it is")
    days = dict(zip(written, first, strict=True))
    return np.array([days.get(text, 0) for text in dates], dtype=float)


def _swapped(days: list[int]) -> int | None:
    """The first of the days up to a 12th, if those follow on from the others only with day and month swapped."""
    dates = [date(1970, 1, 1) + timedelta(days=day) for day in days]
    if all(each.day <= 12 for each in dates):
        return None
    turned = [each.replace(month=each.day, day=each.month) if each.day <= 12 else each for each in dates]
    before, after = (sum(abs(one - other).days == 1 for one, other in pairwise(each)) for each in (dates, turned))
    if after <= before or after < FOLLOWING_SHARE * (len(days) - 1):
        return None
    return next(index for index, each in enumerate(dates) if each != turned[index])


def _check_span(table: Table, rows: list[int], wall: Floats) -> None:
    if np.ptp(wall) > 366 * LONGEST_YEARS * DAY_SECONDS:
        line = table.lines[rows[int(np.abs(wall - np.median(wall)).argmax())]]
        raise RowError(table.path, line, f"makes the file cover more than the limit of {LONGEST_YEARS} years")


def _stamp_shown(wall: Floats, times: Floats) -> str | None:
    """The edge that the times mark. Rows from one step after midnight up to midnight likely mark their ends."""
    instants = np.unique(wall)
    if len(instants) < 3 or instants[0] % DAY_SECONDS == 0:
        return None
    fills_days = instants[0] % DAY_SECONDS == instants[1] - instants[0] and instants[-1] % DAY_SECONDS == 0
    has_24 = bool((times == DAY_SECONDS).any())
    return "end" if fills_days and has_24 else "doubt" if fills_days or has_24 else None


@dataclass(frozen=True)
class TimeColumns:
    """The column with the date, the one with the time of day if that stands apart, and what their names say."""

    date: int
    time: int | None
    name: str
    is_numbered: bool  # the time of day is a row's number in its day

    @property
    def stamp(self) -> str | None:
        said = set(words(self.name))
        return "start" if said & _STARTS else "end" if said & _ENDS else None


def find_time_columns(table: Table, given: Sequence[str]) -> TimeColumns:
    """The time columns that are named, or else the only plausible ones. A start is preferred to an end."""
    if given:
        date, time = (*(_named(table, name) for name in given), None)[:2]
    else:
        date, time = _found(table)
    assert date is not None
    name = " ".join(table.header[index] for index in (date, time) if index is not None)
    return TimeColumns(date, time, name, time is not None and _is_numbered(table, time))


def _is_numbered(table: Table, index: int) -> bool:
    texts = [text for text in map(cache(tidy), table.column(index)) if text]
    return are_numbered(fold(table.header[index]), texts)


def _named(table: Table, name: str) -> int:
    if not (found := matching(name, table.header)):
        raise RowError(table.path, None, f"has no time column {quote(name)}; {suggest(name, table.header)}")
    return found[0]


def _found(table: Table) -> tuple[int, int | None]:
    sample = table.rows[:_SAMPLE_ROWS] + table.rows[_SAMPLE_ROWS :: len(table.rows) // _SAMPLE_ROWS + 1]
    kinds: dict[str, list[int]] = {"stamp": [], "date": [], "time": [], "": []}
    for index, name in enumerate(table.header[:200]):
        may_count = index == 0 or not _TIMES.isdisjoint(words(name))
        kinds[_kind([text for row in sample if (text := tidy(row[index]))], may_count)].append(index)
    if kinds["stamp"]:
        return _best(table, kinds["stamp"], sample), None
    if kinds["date"]:
        date = _best(table, kinds["date"], sample)
        has_hours = 2 * len(set(table.column(date))) < len(table.rows)
        times = kinds["time"] or [index for index in kinds[""] if has_hours and _is_numbered(table, index)]
        return date, _best(table, times, sample) if times else None
    line = table.lines[0] if table.lines else None
    cause = "has no date and time that can be read; write them like 2026-01-15 07:30" if line else "has no rows"
    raise RowError(table.path, line, cause)


def _kind(texts: list[str], may_count: bool) -> str:
    """Whether most cells are a "stamp", a "date" or a "time". Stamps that are all at midnight count as dates."""
    times = [read_time(parts[1] or "0:00") for parts in map(split_stamp, texts) if parts]
    counts = [count for count in map(read_count, texts) if count] if may_count else []
    if 2 * len(times) > len(texts):
        return "stamp" if any(time is None or time.seconds for time in times) else "date"
    if 2 * len(counts) > len(texts):
        return "stamp" if any(seconds % 86400 for seconds, _ in counts) else "date"
    return "time" if 2 * sum(":" in text and read_time(text, True) is not None for text in texts) > len(texts) else ""


def _best(table: Table, columns: list[int], sample: list[list[str]]) -> int:
    def rank(index: int) -> tuple[bool, ...]:
        said, cells = set(words(table.header[index])), [tidy(row[index]) for row in sample]
        times = [read_time(parts[1]) for parts in map(split_stamp, cells) if parts]
        is_absolute = "utc" in said or any(time and time.zone for time in times)
        is_days_start = bool(said & _STARTS) and not any(times)  # the one date of a file of one day
        return (
            len(set(cells)) > 1 or is_days_start,
            not said & _ENDS,
            bool(said & _STARTS),
            is_absolute,
            bool(said & _TIMES),
        )

    best, *others = sorted(columns, key=rank, reverse=True)
    for other in others:
        if rank(other) == rank(best) and any(row[other] != row[best] for row in sample):
            names = (table.header[best], table.header[other])
            raise RowError(table.path, None, f"has more than one time column; {settle('time_column', *names)}")
    return best
