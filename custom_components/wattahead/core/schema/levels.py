"""Levels: what a store's energy or a room's temperature must be at instants after the start."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from ..arrays import Floats, Ints
from ..errors import ScenarioError
from ..messages import Message
from .fields import Shape
from .parser import FieldParser, each
from .series import as_list, check_length, extremes
from .spans import Item, instants, read_items, segment_spans
from .timeline import INSTANT_HOURS, Timeline


@dataclass(frozen=True)
class Levels:
    """Required values of (1 − share) · level[period] + share · level[period + 1], in order of time."""

    times: Floats
    periods: Ints
    shares: Floats
    values: Floats
    weights: Floats  # what a miss of one counts for when not all can be met: a boundary's hours, or 1 for an instant

    @classmethod
    def throughout(cls, value: float, timeline: Timeline) -> Levels:
        ones = np.ones(timeline.count)
        return cls(timeline.edges[1:], timeline.periods, ones, value * ones, timeline.hours)

    @classmethod
    def at_boundaries(cls, due: list[tuple[float, float]], timeline: Timeline) -> Levels:
        """Levels from pairs of an instant and a value. Each instant is a boundary after the start."""
        times, values = np.array(due).reshape(-1, 2).T
        return cls(times, timeline.period_before(times), np.ones(len(due)), values, np.ones(len(due)))

    @classmethod
    def none(cls) -> Levels:
        return cls(np.empty(0), np.empty(0, np.intp), np.empty(0), np.empty(0), np.empty(0))

    def __len__(self) -> int:
        return len(self.times)

    def reached(self, level: Floats) -> Floats:
        """What a level, given at every boundary, is at these instants."""
        return (1 - self.shares) * level[self.periods] + self.shares * level[self.periods + 1]

    def upcoming(self, count: int, otherwise: float) -> Floats:
        """For each period, the value that is next due."""
        return np.append(self.values, otherwise)[np.searchsorted(self.periods, np.arange(count))]


def read_levels(value: object, parser: FieldParser, timeline: Timeline) -> Levels:
    """Levels from one number, a list with one for each period, or instants and segments."""
    value = [value] if isinstance(value, Mapping) else as_list(value)
    if not isinstance(value, list):
        return Levels.throughout(parser.number(value), timeline)
    if not value or isinstance(value[0], Mapping):
        return _from_items(read_items(value), parser, timeline)
    check_length(value, timeline)
    periods = np.flatnonzero([item is not None for item in value])
    values = parser.numbers([max(parser.field.range[0], 0.0) if item is None else item for item in value])[periods]
    return Levels(timeline.edges[periods + 1], periods, np.ones(len(periods)), values, timeline.hours[periods])


def _from_items(items: list[Item], parser: FieldParser, timeline: Timeline) -> Levels:
    """Levels from instants and segments. Where several apply at once, the tightest holds."""

    def occurrences(item: Item) -> list[tuple[float, float, float, bool]]:
        is_instant = "datetime" in item or "at" in item
        spans = [(at, at) for at in instants(item, timeline)] if is_instant else segment_spans(item, timeline)
        level = parser.number(item["value"])
        return [(start, end, level, is_instant) for start, end in spans]

    starts, ends, wanted, kind = np.array([row for rows in each(items, occurrences) for row in rows]).reshape(-1, 4).T
    firsts = np.searchsorted(timeline.edges, starts - INSTANT_HOURS)
    lasts = np.searchsorted(timeline.edges, ends + INSTANT_HOURS)
    on_edge = (kind == 1) & (firsts < lasts)
    off_edge = (kind == 1) & ~on_edge & (starts > 0) & (starts < timeline.end)
    # The places that can hold a level: every boundary, then the instants between boundaries.
    between, place = np.unique(np.round(starts[off_edge], 9), return_inverse=True)
    times = np.concatenate([timeline.edges, between])
    firsts[off_edge] = place + len(timeline.edges)
    lasts[off_edge] = firsts[off_edge] + 1
    weights = np.concatenate([[0.0], timeline.hours, np.ones(len(between))])
    weights[firsts[on_edge]] = 1.0
    lows, highs = (extremes(pick, firsts, lasts, wanted, len(times)) for pick in (np.fmin, np.fmax))
    order = np.argsort(times)[1:]  # the start is not held to any level
    order = order[~np.isnan(lows[order])]
    times, lows, highs = times[order], lows[order], highs[order]
    if parser.field.shape is Shape.TARGETS and (highs > lows).any():
        raise ScenarioError(
            Message(
                "two_targets",
                "has two different targets for {when}",
                when=timeline.when(times[(highs > lows).argmax()]),
            )
        )
    periods = timeline.period_before(times)
    shares = np.round((times - timeline.edges[periods]) / timeline.hours[periods], 9)
    return Levels(times, periods, shares, lows if parser.field.shape is Shape.MAXIMA else highs, weights[order])
