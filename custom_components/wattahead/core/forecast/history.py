"""Evenly spaced measurements, and their place on the local clock."""

from __future__ import annotations

from dataclasses import dataclass, replace
from datetime import UTC, datetime, tzinfo

import numpy as np

from ..arrays import Floats, Ints
from ..schema.timeline import Timeline

HOUR_SECONDS = 3600
DAY_SECONDS = 24 * HOUR_SECONDS
WEEK_SECONDS = 7 * DAY_SECONDS


class NoHistoryError(ValueError):
    """There is nothing to learn from."""


@dataclass(frozen=True, eq=False)
class History:
    """The mean over each step from `start` on, NaN where it is not known. A step divides a day."""

    start: float
    step_seconds: int
    values: Floats

    def __post_init__(self) -> None:
        if self.step_seconds <= 0 or DAY_SECONDS % self.step_seconds:
            raise ValueError(f"a step of {self.step_seconds} s does not divide a day")

    @property
    def end(self) -> float:
        return self.start + len(self.values) * self.step_seconds

    @property
    def middles(self) -> Floats:
        return np.asarray(self.start + (np.arange(len(self.values)) + 0.5) * self.step_seconds)

    @property
    def known_hours(self) -> float:
        return float(np.isfinite(self.values).sum()) * self.step_seconds / HOUR_SECONDS

    def holding(self, values: Floats) -> History:
        """A history with other values on the same steps."""
        return replace(self, values=values)

    def between(self, start: float, end: float) -> History:
        """The steps that lie wholly between two instants."""
        first = max(0, int(np.ceil((start - self.start) / self.step_seconds)))
        last = max(first, int((end - self.start) // self.step_seconds))
        return History(self.start + first * self.step_seconds, self.step_seconds, self.values[first:last])

    def latest(self, seconds: float) -> History:
        """The most recent part of the history, up to its last known value."""
        known = np.flatnonzero(np.isfinite(self.values))
        if not len(known):
            raise NoHistoryError
        end = self.start + (int(known[-1]) + 1) * self.step_seconds
        return self.between(end - seconds, end)

    def steps_of(self, times: Floats) -> Ints:
        """The step that each instant lies in, counted on past both ends."""
        return np.floor((times - self.start) / self.step_seconds).astype(np.intp)

    def at(self, times: Floats) -> Floats:
        """The value of the step that each instant lies in."""
        return np.append(self.values, np.nan)[np.clip(self.steps_of(times), -1, len(self.values))]

    def line_at(self, times: Floats) -> Floats:
        """The value at each instant, interpolated between the steps' middles."""
        held, known = self.at(times), np.isfinite(self.values)
        if not known.any():
            return held
        return np.where(np.isnan(held), np.nan, np.interp(times, self.middles[known], self.values[known]))

    def on_clock(self, times: Floats, zone: tzinfo) -> tuple[Ints, Ints]:
        """For each instant, its local day counted from a Monday, and its step of that day."""
        middles = self.start + (self.steps_of(times) + 0.5) * self.step_seconds
        clock = Timeline(datetime.fromtimestamp(0, UTC), zone, np.ones(1))
        seconds = (
            np.round(clock.to_wall(middles / HOUR_SECONDS) * HOUR_SECONDS).astype(np.int64) + 3 * DAY_SECONDS
        )  # 1970 began on a Thursday
        return (seconds // DAY_SECONDS).astype(np.intp), (seconds % DAY_SECONDS // self.step_seconds).astype(np.intp)

    def by_day(self, zone: tzinfo) -> tuple[Ints, Floats]:
        """The local days, and a row of values for each. An hour that the clock repeats has the mean of both."""
        day, slot = self.on_clock(self.middles, zone)
        days, slots, known = (
            np.arange(day.min(), day.max() + 1),
            DAY_SECONDS // self.step_seconds,
            np.isfinite(self.values),
        )
        cell, cells = ((day - days[0]) * slots + slot)[known], len(days) * slots
        totals, counts = (np.bincount(cell, each, cells).astype(float) for each in (self.values[known], None))
        return days, ratio(totals, counts).reshape(-1, slots)


def ratio(above: Floats, below: Floats, otherwise: float = np.nan) -> Floats:
    """A quotient where the divisor is positive, and a default elsewhere."""
    return np.asarray(np.divide(above, below, out=np.full(np.shape(above), otherwise), where=below > 0))
