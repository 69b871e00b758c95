"""Finds the time zone of a file's times, and turns them into instants across changes of the clocks."""

from __future__ import annotations

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from datetime import UTC, datetime, tzinfo

import numpy as np

from ...arrays import Floats, Ints
from ...errors import quote
from ...forecast.history import DAY_SECONDS, HOUR_SECONDS, WEEK_SECONDS
from ...schema.timeline import Timeline
from .names import fold
from .options import Note, TimeOptions, fixed_zone, settle
from .table import RowError, Table

ORDERED_SHARE = 0.9  # of the steps from row to row go one way, even where exports were pasted together
_FIXED_CLOCK = f"if the file's clock never changes, {settle('time_zone', 'UTC', '+01:00')} or the like"
MAX_OFFSETS = 3  # more are the ends of ranges, as in "2026-01-15 07:30-08:00"
_ZONE_COLUMN = re.compile(r"time ?zone|tz|zeitzone|(?:utc|gmt|time ?zone|tz) ?offset")
_FIXED = re.compile(r"\b(?:utc|gmt)\b(?: ?[-+][\d:]+)?")
_NAMED = re.compile(
    r"\b(?:(?:UTC|GMT)\b(?: ?[-+][\d:]+)?|[CEW]ES?T\b|MES?Z\b|BST\b|(?:A[ECW]|NZ|[ECMP])[SD]T\b"
    r"|(?:Africa|America|Asia|Australia|Europe|Pacific)/[\w/]+)"
)
_GERMAN = {"MEZ": "CET", "MESZ": "CEST"}


@dataclass(frozen=True, eq=False)
class WallTimes:
    """Rows' times in seconds since their clock's 1970, and the zone that each names, if any."""

    path: str
    lines: list[int]
    wall: Floats
    zones: list[str]
    are_ends: bool
    is_empty: Callable[[int], bool]


def to_instants(shown: WallTimes, zone: tzinfo, note: Note) -> Floats:
    """Each row's time in epoch seconds. An empty row in a skipped hour has NaN."""
    offsets = {name: _offset(shown, name, zone) for name in dict.fromkeys(shown.zones) if name}
    seconds: Floats = shown.wall - np.array([offsets.get(name, np.nan) for name in shown.zones])
    local = np.flatnonzero(np.isnan(seconds))
    if not len(local):
        return seconds
    wall, clock = shown.wall[local], Timeline(datetime.fromtimestamp(0, UTC), zone, np.ones(1))

    def shows(instants: Floats) -> Floats:
        return np.asarray(np.round(clock.to_wall(instants / HOUR_SECONDS) * HOUR_SECONDS, 3))

    # With the offsets of the day before and of the day after; the end of an interval may be on either clock.
    early, late = (wall - np.round(shows(wall + days * DAY_SECONDS) - wall - days * DAY_SECONDS) for days in (-1, 1))
    fits_early, fits_late = (np.abs(shows(each) - wall) < 1 for each in (early, late))
    if shown.are_ends:
        fits_early |= np.abs(shows(early - 1) + 1 - wall) < 1
    seconds[local] = np.where(fits_early, early, np.where(fits_late, late, np.nan))
    for index in local[~fits_early & ~fits_late].tolist():
        if not shown.is_empty(index):
            cause = f"the clocks of {zone} skip {_text(shown.wall[index])}; {_FIXED_CLOCK}"
            raise RowError(shown.path, shown.lines[index], cause)
    twice = np.flatnonzero(fits_early & fits_late & (late > early))
    for day in np.unique(early[twice] // (30 * DAY_SECONDS)):
        night = twice[early[twice] // (30 * DAY_SECONDS) == day]
        second = night[_second_pass(shown, local[night], zone, note)]
        seconds[local[second]] = late[second]
    return seconds


def _offset(shown: WallTimes, name: str, zone: tzinfo) -> float:
    """The UTC offset in seconds of "+01:00", or of an abbreviation that the zone uses."""
    index = shown.zones.index(name)
    if fixed := fixed_zone(name.partition("[")[0]):
        return fixed.utcoffset(None).total_seconds()
    for months in (0, 6):
        moment = datetime.fromtimestamp(shown.wall[index] + months * 30 * DAY_SECONDS, zone)
        if (moment.tzname() or "").lower() == name and (offset := moment.utcoffset()) is not None:
            return offset.total_seconds()
    cause = f"{quote(name.upper())} is not a time of {zone}; {settle('time_zone', 'Europe/Berlin')} or the like"
    raise RowError(shown.path, shown.lines[index], cause)


def _second_pass(shown: WallTimes, rows: Ints, zone: tzinfo, note: Note) -> Ints:
    """Which of the rows in a repeated hour are of its second pass, by their order in the file."""
    steps = np.sign(np.diff(shown.wall))
    rising = float((steps > 0).sum() / max(np.count_nonzero(steps), 1))
    order = np.arange(len(rows))[:: 1 if rising >= 0.5 else -1]
    wall = shown.wall[rows[order]]
    back = np.flatnonzero(np.diff(wall) < 0)
    is_repeated, is_ordered = len(np.unique(wall)) < len(wall), max(rising, 1 - rising) >= ORDERED_SHARE
    line, when = shown.lines[rows[0]], _text(wall.min())
    if is_repeated and not is_ordered:
        cause = f"the clocks of {zone} show {when} twice, and the rows are in no order that tells which came first"
        raise RowError(shown.path, line, f"{cause}; sort the file by time, or remove that hour's rows")
    if len(back) == 1 and is_ordered:
        return order[back[0] + 1 :]
    if not is_repeated:
        note(f"{shown.path}, row {line}: the clocks of {zone} show {when} twice, but the file once; {_FIXED_CLOCK}")
    seen: dict[float, int] = {}
    second = []
    for index, time in zip(order.tolist(), wall.tolist(), strict=True):
        seen[time] = seen.get(time, 0) + 1
        second += [index] * (seen[time] % 2 == 0)
    return np.array(second, dtype=np.intp)


def _text(wall: float) -> str:
    return f"{datetime.fromtimestamp(wall, UTC):%Y-%m-%d %H:%M}"


def zones_of_rows(table: Table, rows: Sequence[int], zones: list[str], clock: TimeOptions) -> list[str]:
    """Each row's zone: the one that follows its time, or else the one in a column of zones."""
    found = set(zones)
    if len(found) > MAX_OFFSETS and all(re.fullmatch(r"- ?\d\d?:\d\d(?::00)?", each) for each in found):
        zones = [""] * len(zones)
    column = next((n for n, name in enumerate(table.header) if _ZONE_COLUMN.fullmatch(fold(name))), None)
    if column is None or clock.is_zone_given:
        return zones
    own, cells = str(clock.zone).lower(), (table.rows[row][column].strip().lower() for row in rows)
    return [zone or (cell if cell != own else "") for zone, cell in zip(zones, cells, strict=True)]


def zone_of_table(table: Table, heading: str, wall: Floats, clock: TimeOptions) -> tzinfo:
    """The zone of times that name none. UTC in the heading is believed; any other zone must fit the site's."""
    if clock.is_zone_given:
        return clock.zone
    if (fixed := _FIXED.search(fold(heading))) and (zone := fixed_zone(fixed[0])):
        return zone
    named = [_GERMAN.get(name, name) for name in _NAMED.findall(heading) or _NAMED.findall(table.title)]
    offsets = [zone.utcoffset(None) for zone in map(fixed_zone, named) if zone]
    for second in (*np.arange(wall.min(), wall.max(), WEEK_SECONDS), wall.max()) if named else ():
        moment = datetime.fromtimestamp(second, clock.zone)
        if str(clock.zone) not in named and moment.tzname() not in named and moment.utcoffset() not in offsets:
            cause = f"names the zone {quote(named[0])}, but on {moment:%Y-%m-%d} the site's is {moment.tzname()}"
            raise RowError(table.path, None, f"{cause}; {settle('time_zone', str(clock.zone), 'UTC')} or the like")
    return clock.zone
