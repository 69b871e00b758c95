"""The instant of each of a table's rows."""

from __future__ import annotations

import re
from dataclasses import dataclass
from datetime import date, timedelta
from functools import cache
from itertools import pairwise

import numpy as np

from ...arrays import Floats
from ...errors import quote
from ...forecast.history import DAY_SECONDS
from .clock import Shown, to_instants
from .numbers import is_nothing, is_number
from .options import DATE_ORDERS, Clock, Note, settle
from .spelling import read_count, read_day, read_time, split_stamp, tidy
from .table import MAX_UNIT_ROWS, RowError, Table
from .time_columns import TimeColumns, find_time_columns
from .zones import zone_of_table, zones_of_rows

LONGEST_YEARS = 10
ROUNDING_SECONDS = 5  # a spreadsheet's serial with four decimals is this far off
FOLLOWING_SHARE = 0.8  # of its days follow the one before, in a file that is in order
_SUM = re.compile(r"total|sum|gesamt|totaal|average|mean|m(in|ax)", re.IGNORECASE)


@dataclass(frozen=True, eq=False)
class Stamps:
    """The rows that have a time, and their instants. `stamp` is the edge of a row's interval, if that is known."""

    rows: list[int]
    seconds: Floats
    stamp: str | None
    unit_rows: list[list[str]]


def read_stamps(table: Table, clock: Clock, note: Note) -> Stamps:
    """Leaves out rows of units below the header, sums and footers."""
    columns = find_time_columns(table, clock.columns)
    rows, dates, times, zones = _split(table, columns)
    if not rows:
        raise RowError(table.path, None, f"has no dates in its column {quote(table.header[columns.date])}")
    wall = _days(table, rows, dates, clock.date_order) * DAY_SECONDS + times
    minutes = np.round(wall / 60) * 60
    if np.abs(wall - minutes).max() <= ROUNDING_SECONDS and not any(zones):
        wall = minutes
    _check_span(table, rows, wall)
    stamp = clock.stamp or columns.stamp or _stamp_shown(wall, times)
    if stamp == "end" and columns.time is not None:
        # The last interval of a day often keeps that day's date, though it ends at 00:00.
        wall[1:] += DAY_SECONDS * (
            (times[1:] == 0) & (np.diff(wall) < -DAY_SECONDS / 2) & (np.diff(wall) > -DAY_SECONDS)
        )

    def is_empty(index: int) -> bool:
        row = table.rows[rows[index]]
        return all(is_nothing(cell) or not is_number(cell) for n, cell in enumerate(row) if n != columns.date)

    unit_rows = table.rows[: min(rows[0], MAX_UNIT_ROWS)]
    zones = zones_of_rows(table, rows, zones, clock)
    zone = clock.zone if all(zones) else zone_of_table(table, columns, unit_rows, wall, clock)
    shown = Shown(table.path, [table.lines[row] for row in rows], wall, zones, stamp in ("end", "doubt"), is_empty)
    seconds = to_instants(shown, zone, note)
    kept = np.flatnonzero(np.isfinite(seconds))
    return Stamps([rows[index] for index in kept.tolist()], seconds[kept], stamp, unit_rows)


def _split(table: Table, columns: TimeColumns) -> tuple[list[int], list[str], Floats, list[str]]:
    """For each row with a time: its index, its date as written, the seconds from that date, and its zone."""
    rows, dates, times, zones = [], [], [], []
    time_of, unread, above = cache(read_time), None, ""
    for index, row in enumerate(table.rows):
        text = tidy(row[columns.date])
        clock = "" if columns.time is None else tidy(row[columns.time])
        text = above = text or (above if clock else "")  # a date may be written once for its whole day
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
    """Rows that begin one step after midnight and end at midnight are likely stamped with their ends."""
    instants = np.unique(wall)
    if len(instants) < 3 or instants[0] % DAY_SECONDS == 0:
        return None
    fills_days = instants[0] % DAY_SECONDS == instants[1] - instants[0] and instants[-1] % DAY_SECONDS == 0
    has_24 = bool((times == DAY_SECONDS).any())
    return "end" if fills_days and has_24 else "doubt" if fills_days or has_24 else None
