"""Times that are given as a number within the day: hours from 1 to 24, or half or quarter hours."""

from __future__ import annotations

import re
from collections.abc import Sequence
from dataclasses import replace
from datetime import UTC, datetime, timedelta, tzinfo

import numpy as np

from ...arrays import Floats
from ...forecast.history import DAY_SECONDS, HOUR_SECONDS
from .clock import WallTimes, to_instants
from .options import Note
from .table import RowError

PER_DAY = (24, 48, 96, 144, 288)
COUNTING_SHARE = 0.8  # of the steps from row to row are to the same number or the next
_NUMBER = re.compile(r"(?:h|he|q)? ?(\d{1,3}(?:[.,]\d+)?(?:e\+0[0-2])?)(?::00)?", re.ASCII)
_NAME = re.compile(r"hour|hora|heure|stunde|\buur|\bora\b|godzina|timme|\bh[er]\b|period|interval|quarter|slot")


def read_number(text: str) -> int | None:
    """The number in a tidy cell such as "7", "7.0", "h07" or "07:00"."""
    match = _NUMBER.fullmatch(text)
    return int(number) if match and (number := float(match[1].replace(",", "."))).is_integer() else None


def are_numbered(name: str, texts: Sequence[str]) -> bool:
    """Whether a column's tidy cells number the rows of each day. Whole hours from 01:00 to 24:00 do."""
    numbers = [number for number in map(read_number, texts) if number is not None]
    if len(numbers) < max(COUNTING_SHARE * len(texts), 2):
        return False
    if any(":" in text for text in texts):
        return min(numbers) == 1 and max(numbers) >= PER_DAY[0]
    is_counting = np.mean(np.abs(np.diff(numbers)) <= 1) >= COUNTING_SHARE and len(set(numbers)) >= PER_DAY[0] - 1
    return min(numbers) <= 1 and bool(np.median(numbers) <= PER_DAY[-1]) and bool(is_counting or _NAME.search(name))


def numbered_instants(midnights: WallTimes, numbers: Floats, zone: tzinfo, note: Note) -> tuple[Floats, bool]:
    """Each row's instant, and whether that is its end. Number 1 ends one step after midnight, unless there is a 0."""
    first = int(numbers.min() > 0)
    places = numbers - first
    per_day = _per_day(midnights, places)
    step = DAY_SECONDS // per_day
    wall, zones, kept = midnights.wall + places * step, list(midnights.zones), np.ones(len(places), bool)
    for midnight in np.unique(midnights.wall):
        rows = np.flatnonzero(midnights.wall == midnight)
        opens = datetime.fromtimestamp(midnight, UTC).replace(tzinfo=zone)
        count = round(((opens + timedelta(days=1)).timestamp() - opens.timestamp()) / step)
        for row in rows[places[rows] >= max(count, per_day)].tolist():
            if not midnights.is_empty(row):
                cause = f"has the number {numbers[row]:g}, but {opens:%Y-%m-%d} has {count} such times in {zone}"
                raise RowError(midnights.path, midnights.lines[row], f"{cause}; check the site's time zone")
            kept[row] = False
        rows = rows[kept[rows]]
        if count != per_day and (elapsed := _elapsed(places[rows], count, per_day)) is not None:
            wall[rows] = midnight + elapsed * step
            for row in rows.tolist():
                zones[row] = f"{opens:%z}"
    chosen, seconds = np.flatnonzero(kept).tolist(), np.full(len(places), np.nan)
    shown = replace(
        midnights,
        lines=[midnights.lines[row] for row in chosen],
        wall=wall[kept],
        zones=[zones[row] for row in chosen],
        is_empty=lambda row: midnights.is_empty(chosen[row]),
    )
    seconds[kept] = to_instants(shown, zone, note) + first * step
    return seconds, bool(first)


def _per_day(midnights: WallTimes, places: Floats) -> int:
    """How many rows a whole day has. A change of the clocks adds or takes away an hour's worth."""
    days, day_of_row = np.unique(midnights.wall, return_inverse=True)
    tops = np.zeros(len(days))
    np.maximum.at(tops, day_of_row, places + 1)
    whole = [
        next((each for each in PER_DAY if abs(top - each) <= each * HOUR_SECONDS / DAY_SECONDS), 0) for top in tops
    ]
    if not (per_day := max(whole)):
        cause = f"numbers its rows up to {tops.max():g} in a day, which does not show how long one lasts"
        raise RowError(midnights.path, None, f"{cause}; export whole days")
    for day, own in enumerate(whole[:-1]):  # the last may be cut short
        if own in PER_DAY and own != per_day:
            line = midnights.lines[int((day_of_row == day).argmax())]
            cause = f"begins a day of {own} rows, but others have {per_day}; put each kind of day in a file of its own"
            raise RowError(midnights.path, line, cause)
    return per_day


def _elapsed(places: Floats, count: int, per_day: int) -> Floats | None:
    """On a day when the clocks change, the steps since midnight; None if the numbers are those of the clock."""
    distinct, ranks = np.unique(places, return_inverse=True)
    usual = places[places < per_day]
    if len(places) == len(distinct) == count and (np.diff(usual) > 0).all() and places[0] < per_day:
        return np.arange(count, dtype=np.float64)  # number 25 may stand where the repeated hour was
    if len(distinct) == count:
        return ranks.astype(float)
    return places if len(places) and places.max() + 1 == count else None
