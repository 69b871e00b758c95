"""A scenario's periods. Inside the core an instant is a number of real hours from the start."""

from __future__ import annotations

from datetime import UTC, date, datetime, timedelta, tzinfo
from functools import cached_property, lru_cache

import numpy as np

from ..arrays import Floats, Ints
from ..errors import ScenarioError, quote
from ..messages import Message, When

INSTANT_HOURS = 1e-7  # instants closer than this are the same one
SECOND = 1 / 3600
YEARS = range(1971, 2200)


def read_datetime(value: object) -> datetime:
    """An ISO 8601 instant, with or without its offset."""
    moment = value
    if isinstance(value, str):
        try:
            moment = datetime.fromisoformat(value.strip().upper())
        except ValueError:
            moment = None
    if not isinstance(moment, datetime):
        raise ScenarioError(
            Message(
                "not_iso_time",
                "must be a date and time like 2026-01-15T07:30:00+01:00, not {value}",
                value=quote(value),
            )
        )
    if moment.year not in YEARS:
        raise ScenarioError(
            Message(
                "year_out_of_range",
                "must lie in the years {first} to {last}, not in {year}",
                first=YEARS[0],
                last=YEARS[-1],
                year=moment.year,
            )
        )
    return moment


class Timeline:
    """Periods of real elapsed time, and the local clock that runs beside them."""

    def __init__(self, start: datetime, zone: tzinfo, period_minutes: Floats) -> None:
        self.zone = zone
        self.epoch_seconds = self._epoch_seconds(start)
        self.hours: Floats = period_minutes / 60
        self.edges: Floats = np.concatenate([[0.0], np.cumsum(period_minutes)]) / 60
        self.count = len(period_minutes)
        self.periods: Ints = np.arange(self.count)
        self.end = float(self.edges[-1])
        self.share_left: Floats = 1 - self.edges[:-1] / self.end

    def _epoch_seconds(self, moment: datetime) -> float:
        return (moment if moment.tzinfo else moment.replace(tzinfo=self.zone)).timestamp()

    def at(self, moment: datetime) -> float:
        """A moment in hours from the start. One with no offset is on the local clock."""
        return (self._epoch_seconds(moment) - self.epoch_seconds) / 3600

    def when_shown(self, wall: datetime) -> float:
        """When the local clock first shows this time or a later one: a skipped time is the instant of the change."""
        hours = self.at(wall)
        if self.at(wall.replace(fold=1)) >= hours:
            return hours
        changes, _ = self._offsets(np.array([hours + self.epoch_seconds / 3600]))
        return float(changes[0]) - self.epoch_seconds / 3600

    def clock(self, hours: float) -> datetime:
        return datetime.fromtimestamp(round(self.epoch_seconds + hours * 3600, 3), self.zone)

    def text(self, hours: float) -> str:
        """The instant in ISO 8601, to the second."""
        return str(self.when(hours))

    def when(self, hours: float) -> When:
        """The instant, to the second, as a figure of a message."""
        return When(datetime.fromtimestamp(round(self.epoch_seconds + hours * 3600), self.zone))

    def boundary_texts(self) -> list[str]:
        """Every boundary in ISO 8601."""
        seconds = np.round(self.epoch_seconds + self.edges * 3600, 3)
        if (seconds % 1).any():
            return [self.clock(hours).isoformat() for hours in self.edges.tolist()]
        # One datetime for each boundary would cost a tenth of a re-plan.
        offsets = np.round(self.to_wall(self.edges) * 3600 - seconds).astype(np.int64)
        local = np.datetime_as_string((seconds.astype(np.int64) + offsets).astype("datetime64[s]"))
        listed = offsets.tolist()
        suffixes = {offset: self.text(self.edges[listed.index(offset)])[19:] for offset in set(listed)}
        return [text + suffixes[offset] for text, offset in zip(local.tolist(), listed, strict=True)]

    @cached_property
    def days(self) -> list[date]:
        """The local dates on which something that reaches into the horizon can begin."""
        first = self.clock(0).date()
        return [first + timedelta(n) for n in range(-1, int(self.end // 24) + 3)]

    def to_wall(self, hours: Floats) -> Floats:
        """What the local clock shows at these instants, in hours since its 1970-01-01 00:00."""
        absolute = hours + self.epoch_seconds / 3600
        changes, offsets = self._offsets(absolute)
        return absolute + offsets[np.searchsorted(changes, absolute + INSTANT_HOURS)]

    def from_wall(self, wall: Floats) -> Floats:
        """The instants of local clock times. A skipped one has the earlier offset; a repeated one is its first pass."""
        changes, offsets = self._offsets(wall)
        shown = changes + np.maximum(offsets[:-1], offsets[1:])
        return wall - offsets[np.searchsorted(shown, wall + INSTANT_HOURS)] - self.epoch_seconds / 3600

    def next_midnight(self, hours: Floats) -> Floats:
        """When the local day after that of each instant begins."""
        return self.from_wall(24 * ((self.to_wall(hours) + INSTANT_HOURS) // 24 + 1)) if len(hours) else hours

    def rest_of_last_day(self) -> Timeline | None:
        """One period from the horizon's end to the next midnight; None if it ends at midnight."""
        hours = float(self.next_midnight(np.array([self.end - SECOND]))[0]) - self.end
        return Timeline(self.clock(self.end), self.zone, np.array([60 * hours])) if hours > SECOND else None

    def _offsets(self, absolute_hours: Floats) -> tuple[Floats, Floats]:
        """When the zone's offset changes around these times, and the offsets before and after."""
        return _offsets(self.zone, int(absolute_hours.min() // 24) - 1, int(absolute_hours.max() // 24) + 2)

    def period_at(self, hours: Floats) -> Ints:
        """The period that each instant lies in or opens; the nearest one outside the horizon."""
        return self.edges[1:-1].searchsorted(hours + INSTANT_HOURS)

    def period_before(self, hours: Floats) -> Ints:
        """The period that each instant lies in or closes."""
        return self.period_at(hours - 2 * INSTANT_HOURS)

    def periods_within(self, start: float, end: float) -> slice:
        """The periods that lie wholly between two instants."""
        first, last = np.searchsorted(self.edges, (start - INSTANT_HOURS, end + INSTANT_HOURS)).tolist()
        return slice(first, max(first, last - 1))

    def pieces(self, cuts: Floats) -> tuple[Floats, Ints]:
        """The periods cut further at the given instants: the pieces' edges, and each piece's period."""
        inside = cuts[(cuts > 0) & (cuts < self.end)]
        period = self.period_at(inside)
        edges = np.sort(np.concatenate([self.edges, inside[inside - self.edges[period] > INSTANT_HOURS]]))
        edges = edges[np.concatenate([[True], np.diff(edges) > INSTANT_HOURS])]
        return edges, self.period_at(edges[:-1])

    def energy_kwh(self, power_kw: Floats) -> float:
        return float((power_kw * self.hours).sum())


@lru_cache(maxsize=16)
def _offsets(zone: tzinfo, first_day: int, last_day: int) -> tuple[Floats, Floats]:
    """When a zone's offset changes between two days, and the offsets before and after, all in hours."""

    def offset(second: int) -> float:
        shift = datetime.fromtimestamp(second, UTC).astimezone(zone).utcoffset() or timedelta()
        return shift.total_seconds() / 3600

    day = 86400
    changes, offsets = [], [offset(first_day * day)]
    for before in range(first_day * day, last_day * day, day):
        after = before + day
        if (new := offset(after)) == offsets[-1]:
            continue
        while after - before > 1:
            middle = (before + after) // 2
            before, after = (before, middle) if offset(middle) == new else (middle, after)
        changes.append(after / 3600)
        offsets.append(new)
    return np.array(changes), np.array(offsets)
