"""Every form of a series, read into one value for each period."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ..arrays import Floats, Ints, ranges
from ..errors import ScenarioError, quote, suggest
from ..messages import Message
from .fields import Gaps, Shape
from .parser import FieldParser, each
from .spans import Item, check_keys, instants, read_items, segment_spans
from .timeline import INSTANT_HOURS, Timeline
from .usual import is_weekend, mean_without_spikes, usual_values

BETWEEN = ("hold", "linear")
PROFILES = ("profile", "usual")  # the strategies that learn from other days
MISSING = ("refuse", "hold", *PROFILES, "conservative", "zero")
DEEPEST_SUM = 8
MAX_PARTS = 100


def read_choice(value: object, choices: tuple[str, ...]) -> str:
    word = value.strip().lower() if isinstance(value, str) else None
    if word is None or word not in choices:
        raise ScenarioError(
            Message(
                "not_a_choice",
                "cannot be {value}; {suggestion}",
                value=quote(value),
                suggestion=suggest(value, choices),
            )
        )
    return word


def as_list(value: object) -> Any:
    """An array or a tuple as a list; any other value as it is."""
    return value.tolist() if isinstance(value, np.ndarray) else list(value) if isinstance(value, tuple) else value


def check_length(values: list[Any], timeline: Timeline) -> None:
    if len(values) != timeline.count:
        raise ScenarioError(
            Message(
                "wrong_length",
                "has {count:,} values, but there are {periods:,} periods",
                count=len(values),
                periods=timeline.count,
            )
        )


class SeriesReader:
    """Reads the series of one field, and notes from when it had to be estimated."""

    def __init__(self, parser: FieldParser, timeline: Timeline, default: float, worst_is_low: bool) -> None:
        self._parser, self._timeline, self._default, self._worst_is_low = parser, timeline, default, worst_is_low
        self._shape, self._gaps = parser.field.shape, parser.field.gaps
        self.parts = 0  # of its sums
        self.estimated_from: float | None = None

    def read(self, value: object) -> Floats:
        """The series' value for each period."""
        if isinstance(value, Mapping) and "sum" in value:
            series = self._total(value)
        else:
            series = self._one(value, self._parser, self._default, self._gaps)
        return np.maximum(series, 0.0) if self._parser.field.noisy else series

    def _total(self, value: Item) -> Floats:
        """Read a sum of series."""
        # Only the total must lie in the field's range: a part may be a rebate.
        loose = replace(self._parser, field=replace(self._parser.field, low=None, high=None, positive=False))
        parts = self._flatten(value, 0)
        # A surcharge adds nothing outside its times. A forecast that runs out must not be taken for one.
        gaps = each(enumerate(parts), lambda part: self._gaps_of(part[1], leads=part[0] == 0))
        total = np.sum(each(range(len(parts)), lambda n: self._one(parts[n], loose, 0.0, gaps[n])), axis=0)
        if self._gaps is Gaps.REFUSE and Gaps.REFUSE not in gaps:
            uncovered = np.isnan([self._one(part, loose, np.nan, Gaps.DEFAULT) for part in parts]).all(axis=0)
            if uncovered.any():
                raise self._uncovered(float(self._timeline.edges[uncovered.argmax()]))
        if not self._parser.holds(total):
            self._parser.number(float(total.min()))
            self._parser.number(float(total.max()))
        return np.asarray(total)

    def _flatten(self, value: object, depth: int) -> list[object]:
        """The parts of a sum, and of the sums within it."""
        if not (isinstance(value, Mapping) and "sum" in value):
            self.parts += 1
            if self.parts > MAX_PARTS:
                raise ScenarioError(
                    Message("sum_too_long", "is a sum of more than {limit} series, which is the limit", limit=MAX_PARTS)
                )
            return [value]
        check_keys(value, ("sum",))
        parts = as_list(value["sum"])
        if not isinstance(parts, list) or not parts:
            raise ScenarioError(
                Message("sum_not_list", "'sum' must be a list of one or more series, not {value}", value=quote(parts))
            )
        if depth >= DEEPEST_SUM:
            raise ScenarioError(
                Message("sum_too_deep", "has sums nested more than {limit} deep, which is the limit", limit=DEEPEST_SUM)
            )
        return [leaf for part in parts for leaf in self._flatten(part, depth + 1)]

    def _gaps_of(self, part: object, leads: bool) -> Gaps:
        """Whether a part of a sum must cover the horizon.

        Plain values and points must. So must dated segments if two of these hold: they lead, are several, have begun.
        """
        part = part.get("values", part) if isinstance(part, Mapping) else part
        items = [part] if isinstance(part, Mapping) else as_list(part)
        if self._gaps is Gaps.DEFAULT or items == []:
            return Gaps.DEFAULT
        if not isinstance(items, list) or not isinstance(items[0], Mapping) or "datetime" in items[0]:
            return Gaps.REFUSE
        if "from" in items[0]:
            return Gaps.DEFAULT
        starts = self._segments(read_items(items), None).starts
        has_begun = len(starts) > 0 and bool(starts[0] <= INSTANT_HOURS)
        return Gaps.REFUSE if leads + (len(starts) > 1) + has_begun >= 2 else Gaps.DEFAULT

    def _one(self, value: object, parser: FieldParser, default: float, gaps: Gaps) -> Floats:
        """Read a series that is no sum: a number, a list, points or segments."""
        between, missing = "hold", None
        if isinstance(value, Mapping) and value.keys() & {"values", "between", "missing"}:
            check_keys(value, ("values",), ("between", "missing"))
            between = read_choice(value.get("between", between), BETWEEN)
            missing = read_choice(value["missing"], MISSING) if "missing" in value else None
            value = value["values"]
        value = [value] if isinstance(value, Mapping) else as_list(value)
        if not isinstance(value, list):
            return np.full(self._timeline.count, parser.number(value))
        if value and not isinstance(value[0], Mapping):
            check_length(value, self._timeline)
            return parser.numbers(value)
        items = read_items(value)
        is_dated = not items or any("from" not in item for item in items)
        if missing is None and (gaps is Gaps.REFUSE or (gaps is Gaps.REFUSE_DATED and is_dated)):
            missing = "refuse"
        return self._sample(self._segments(items, parser), between == "linear", missing, default)

    def _segments(self, items: list[Item], parser: FieldParser | None, as_shown: bool = False) -> Segments:
        """Read points or segments, in order. With no parser only their times are read."""
        timeline, are_points = self._timeline, bool(items) and "datetime" in items[0]

        def point(item: Item) -> list[tuple[float, float]]:
            check_keys(item, ("datetime", "value"))
            return [(instants(item, timeline)[0], np.inf)]

        spans = each(items, point if are_points else lambda item: segment_spans(item, timeline, as_shown=as_shown))
        values = parser.numbers([item["value"] for item in items]).tolist() if parser else [0.0] * len(items)
        # An item given twice counts once.
        rows = {(a, b, value) for value, found in zip(values, spans, strict=True) for a, b in found if b > a}
        starts, ends, numbers = np.array(sorted(rows)).reshape(-1, 3).T
        if are_points and len(starts) > 1:
            if len(twice := starts[1:][np.diff(starts) < INSTANT_HOURS]):
                raise ScenarioError(
                    Message("two_values", "has two different values for {when}", when=timeline.when(twice[0]))
                )
            ends = np.append(starts[1:], 2 * starts[-1] - starts[-2])
        segments = Segments(starts, ends, numbers)
        if parser and self._shape is Shape.SERIES and (overlap := segments.first_overlap()) is not None:
            if not as_shown:  # in spring, "02:00" to "02:30" falls on top of "03:00" to "03:30"
                return self._segments(items, parser, as_shown=True)
            raise ScenarioError(
                Message("segments_overlap", "has segments that overlap at {when}", when=timeline.when(overlap))
            )
        return segments

    def _sample(self, segments: Segments, linear: bool, missing: str | None, default: float) -> Floats:
        """Segments as a value for each period, with their gaps filled by the `missing` strategy."""
        cuts = [segments.starts, segments.ends]
        edges, period = self._timeline.pieces(np.concatenate(cuts))
        values = segments.at((edges[:-1] + edges[1:]) / 2, self._shape, linear)
        if not np.isnan(values).any():
            return per_period(values, edges, period, self._shape)
        gap_opens = float(edges[np.isnan(values).argmax()])
        if missing == "refuse" or (missing not in (None, "zero") and not len(segments.values)):
            raise self._uncovered(gap_opens)
        filling: Floats | float = default
        if missing == "zero":
            filling = self._parser.number(0.0) if self.parts == 0 else 0.0
        elif missing == "conservative":
            filling = float(segments.values.min() if self._worst_is_low else segments.values.max())
        elif missing == "hold":
            filling = segments.values[segments.latest((edges[:-1] + edges[1:]) / 2)]
        elif missing in PROFILES:
            echoes = segments.echoes(self._timeline)
            if missing == "usual":  # a weekend begins and ends at midnight
                cuts.append(self._timeline.next_midnight(np.arange(0, self._timeline.end, 12, dtype=np.float64)))
            edges, period = self._timeline.pieces(np.concatenate([*cuts, echoes.starts, echoes.ends]))
            middles = (edges[:-1] + edges[1:]) / 2
            values = segments.at(middles, self._shape, linear)
            if missing == "usual":
                filling = segments.usual_at(middles, self._timeline, self._shape)
            else:
                filling = np.nan_to_num(echoes.mean_at(middles), nan=segments.mean())
        if missing not in (None, "zero") and (self.estimated_from is None or gap_opens < self.estimated_from):
            self.estimated_from = gap_opens
        return per_period(np.where(np.isnan(values), filling, values), edges, period, self._shape)

    def _uncovered(self, hours: float) -> ScenarioError:
        return ScenarioError(
            Message(
                "gap_in_series",
                "has no value for {when}; cover the whole horizon, or name a 'missing' strategy",
                when=self._timeline.when(hours),
            )
        )


PROFILE_REACH_HOURS = 400 * 24.0  # a profile learns from no further away than this
USUAL_DAYS = 15  # a site's past week, and a forecast of up to another
MAX_ECHOES = 2_000_000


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
        if days.sum() > MAX_ECHOES:
            raise ScenarioError(
                Message("too_many_segments", "has too many long, overlapping segments to make a profile from")
            )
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

    def usual_at(self, instants: Floats, timeline: Timeline, shape: Shape) -> Floats:
        """The usual value at the clock time of each instant, over the last days known; failing that, of all times."""
        wall = timeline.to_wall(instants)
        known_until = np.clip(self.ends.max(), -PROFILE_REACH_HOURS, timeline.end + 24)
        last_day = timeline.to_wall(np.array([known_until]))[0] // 24
        clock_times, which = np.unique((wall % 24).round(9), return_inverse=True)
        seen_wall = 24 * (last_day - np.arange(USUAL_DAYS)) + clock_times[:, None]
        seen_at = timeline.from_wall(seen_wall.ravel())
        order, seen = seen_at.argsort(), np.empty(seen_wall.shape)
        seen.flat[order] = self.at(seen_at[order], shape, linear=False)
        on_weekdays, on_weekends = (usual_values(seen, is_weekend(seen_wall) == each) for each in (False, True))
        usual = np.where(is_weekend(wall), on_weekends[which], on_weekdays[which])
        overall = mean_without_spikes(self.values, np.minimum(self.ends - self.starts, PROFILE_REACH_HOURS))
        # Rounding must not carry a value out of its field's range.
        return np.clip(np.where(np.isnan(usual), overall, usual), self.values.min(), self.values.max())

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
    """Each period's value from those of its pieces: the time-weighted mean, or the tightest for a limit."""
    firsts = np.flatnonzero(np.diff(period, prepend=-1))
    if len(firsts) == len(values):
        return values
    if shape is not Shape.SERIES:
        return np.asarray((np.minimum if shape is Shape.CEILING else np.maximum).reduceat(values, firsts))
    hours = np.diff(edges)
    return np.asarray(np.add.reduceat(values * hours, firsts) / np.add.reduceat(hours, firsts))
