"""Values that hold for stretches of time, and how they fall into periods."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from .arrays import Floats, Ints, ranges
from .errors import ScenarioError
from .fields import Shape
from .timeline import INSTANT_HOURS, Timeline

PROFILE_REACH_HOURS = 400 * 24.0  # a profile learns from no further away than this
MOST_ECHOES = 2_000_000


@dataclass(frozen=True)
class Segments:
    """Stretches of time in order of their starts, each with a value."""

    starts: Floats
    ends: Floats
    values: Floats

    def first_overlap(self) -> float | None:
        clashes = np.flatnonzero(self.starts[1:] < np.maximum.accumulate(self.ends)[:-1] - INSTANT_HOURS)
        return float(self.starts[clashes[0] + 1]) if len(clashes) else None

    def at(self, instants: Floats, shape: Shape, linear: bool) -> Floats:
        """The value at each of the sorted instants, the tightest where segments overlap; NaN where none applies."""
        found = np.full(len(instants), np.nan)
        if not len(self.starts):
            return found
        if self.first_overlap() is not None:
            firsts, lasts = np.searchsorted(instants, self.starts), np.searchsorted(instants, self.ends)
            return extremes(np.fmin if shape is Shape.CEILING else np.fmax, firsts, lasts, self.values, len(instants))
        latest = self.latest(instants)
        covered = (self.starts[latest] <= instants) & (instants < self.ends[latest])
        values = np.interp(instants, self.starts, self.values) if linear else self.values[latest]
        return np.where(covered, values, found)

    def latest(self, instants: Floats) -> Ints:
        """The last segment to have begun at each instant; before them all, the first."""
        return np.maximum(np.searchsorted(self.starts, instants, side="right") - 1, 0)

    def echoes(self, timeline: Timeline) -> Segments:
        """The segments again at the same clock times, on every day of the horizon."""
        near = (self.ends > -PROFILE_REACH_HOURS) & (self.starts < PROFILE_REACH_HOURS) & np.isfinite(self.ends)
        if not near.any():
            return Segments(*[np.empty(0)] * 3)
        opens, closes = (
            timeline.to_wall(np.clip(hours[near], -PROFILE_REACH_HOURS, PROFILE_REACH_HOURS))
            for hours in (self.starts, self.ends)
        )
        first_wall, last_wall = timeline.to_wall(timeline.edges[[0, -1]])
        first_day = np.ceil((first_wall - 2 - closes) / 24).astype(np.intp)
        days = np.maximum(np.floor((last_wall + 2 - opens) / 24).astype(np.intp) - first_day + 1, 0)
        if days.sum() > MOST_ECHOES:
            raise ScenarioError("has too many long, overlapping segments to make a profile from")
        if not days.any():
            return Segments(*[np.empty(0)] * 3)
        source, day = ranges(first_day, days)
        starts, ends = (timeline.from_wall(wall[source] + 24 * day) for wall in (opens, closes))
        order = np.argsort(starts)
        return Segments(starts[order], np.maximum(starts, ends)[order], self.values[near][source][order])

    def mean_at(self, instants: Floats) -> Floats:
        """The mean of the segments that cover each of the sorted instants; NaN where none does."""
        firsts, lasts, size = (
            np.searchsorted(instants, self.starts),
            np.searchsorted(instants, self.ends),
            len(instants),
        )
        total, count = (
            np.cumsum(np.bincount(firsts, weights, size + 1) - np.bincount(lasts, weights, size + 1))[:-1]
            for weights in (self.values, np.ones(len(self.values)))
        )
        # The running sum leaves dust, which must not carry a value out of its field's range.
        mean = np.clip(total / np.maximum(count, 1), self.values.min(initial=np.inf), self.values.max(initial=-np.inf))
        return np.where(count > 0.5, mean, np.nan)

    def mean(self) -> float:
        return float(np.average(self.values, weights=np.minimum(self.ends - self.starts, PROFILE_REACH_HOURS)))


def extremes(pick: np.ufunc, firsts: Ints, lasts: Ints, values: Floats, count: int) -> Floats:
    """At each place, np.fmin or np.fmax of the values whose range first … last − 1 holds it; NaN where none does.

    A range is two blocks of one power of two, and blocks are halved in turn, so long ranges cost no more than short.
    """
    found = np.full(count, np.nan)
    lengths = lasts - firsts
    for power in reversed(range(int(lengths.max(initial=0)).bit_length())):
        block = 1 << power
        found[block:] = pick(found[block:], found[:-block])
        fits = lengths >> power == 1
        pick.at(found, firsts[fits], values[fits])
        pick.at(found, lasts[fits] - block, values[fits])
    return found


def per_period(values: Floats, edges: Floats, period: Ints, shape: Shape) -> Floats:
    """Pieces' values as periods': the time-weighted mean, or the tightest for a limit."""
    firsts = np.flatnonzero(np.diff(period, prepend=-1))
    if len(firsts) == len(values):
        return values
    if shape is not Shape.SERIES:
        return np.asarray((np.minimum if shape is Shape.CEILING else np.maximum).reduceat(values, firsts))
    hours = np.diff(edges)
    return np.asarray(np.add.reduceat(values * hours, firsts) / np.add.reduceat(hours, firsts))
