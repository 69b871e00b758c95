"""What a file says about the zone of its times."""

from __future__ import annotations

import re
from collections.abc import Sequence
from datetime import datetime, tzinfo

import numpy as np

from ...arrays import Floats
from ...errors import quote
from ...forecast.history import WEEK_SECONDS
from .names import fold
from .options import Clock, fixed_zone, settle
from .table import RowError, Table
from .time_columns import TimeColumns

MAX_OFFSETS = 3  # more are the ends of ranges, as in "2026-01-15 07:30-08:00"
_ZONE_COLUMN = re.compile(r"time ?zone|tz|zeitzone|(?:utc|gmt|time ?zone|tz) ?offset")
_FIXED = re.compile(r"\b(?:utc|gmt)\b(?: ?[-+][\d:]+)?")
_NAMED = re.compile(
    r"\b(?:(?:UTC|GMT)\b(?: ?[-+][\d:]+)?|[CEW]ES?T\b|MES?Z\b|BST\b|(?:A[ECW]|NZ|[ECMP])[SD]T\b"
    r"|(?:Africa|America|Asia|Australia|Europe|Pacific)/[\w/]+)"
)
_GERMAN = {"MEZ": "CET", "MESZ": "CEST"}


def zones_of_rows(table: Table, rows: Sequence[int], zones: list[str], clock: Clock) -> list[str]:
    """That which follows each row's time, or else stands in a column of zones."""
    found = set(zones)
    if len(found) > MAX_OFFSETS and all(re.fullmatch(r"- ?\d\d?:\d\d(?::00)?", each) for each in found):
        zones = [""] * len(zones)
    column = next((n for n, name in enumerate(table.header) if _ZONE_COLUMN.fullmatch(fold(name))), None)
    if column is None or clock.is_zone_given:
        return zones
    own, cells = str(clock.zone).lower(), (table.rows[row][column].strip().lower() for row in rows)
    return [zone or (cell if cell != own else "") for zone, cell in zip(zones, cells, strict=True)]


def zone_of_table(
    table: Table, columns: TimeColumns, unit_rows: Sequence[Sequence[str]], wall: Floats, clock: Clock
) -> tzinfo:
    """UTC in the time column's name is taken at its word. Any other mention of a zone must fit the site's."""
    if clock.is_zone_given:
        return clock.zone
    heading = " ".join([columns.name, *(row[columns.date] for row in unit_rows)])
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
