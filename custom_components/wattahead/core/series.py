"""Every form of a series, read into one value for each period."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from .arrays import Floats
from .errors import ScenarioError, quote, suggest
from .fields import Gaps, Shape
from .segments import Segments, per_period
from .spans import Item, check_keys, instants, read_items, segment_spans
from .timeline import INSTANT_HOURS, Timeline
from .values import Gauge, each

BETWEEN = ("hold", "linear")
MISSING = ("refuse", "hold", "profile", "conservative", "zero")
DEEPEST_SUM = 8
MOST_PARTS = 100


def read_choice(value: object, choices: tuple[str, ...]) -> str:
    word = value.strip().lower() if isinstance(value, str) else None
    if word is None or word not in choices:
        raise ScenarioError(f"cannot be {quote(value)}; {suggest(value, choices)}")
    return word


def as_list(value: object) -> Any:
    """Programs hold their forecasts in arrays and tuples as often as in lists."""
    return value.tolist() if isinstance(value, np.ndarray) else list(value) if isinstance(value, tuple) else value


def check_length(values: list[Any], timeline: Timeline) -> None:
    if len(values) != timeline.count:
        raise ScenarioError(f"has {len(values):,} values, but there are {timeline.count:,} periods")


class SeriesReader:
    """Reads the series of one field, and notes from when it had to be estimated."""

    def __init__(self, gauge: Gauge, timeline: Timeline, default: float, worst_is_low: bool) -> None:
        self._gauge, self._timeline, self._default, self._worst_is_low = gauge, timeline, default, worst_is_low
        self._shape, self._gaps = gauge.field.shape, gauge.field.gaps
        self.parts = 0  # of its sums
        self.estimated_from: float | None = None

    def read(self, value: object) -> Floats:
        if isinstance(value, Mapping) and "sum" in value:
            series = self._total(value)
        else:
            series = self._one(value, self._gauge, self._default, self._gaps)
        return np.maximum(series, 0.0) if self._gauge.field.noisy else series

    def _total(self, value: Item) -> Floats:
        # Only the total must lie in the field's range: a part may be a rebate.
        loose = replace(self._gauge, field=replace(self._gauge.field, low=None, high=None, positive=False))
        parts = self._flatten(value, 0)
        # A surcharge adds nothing outside its times. A forecast that runs out must not be taken for one.
        gaps = each(enumerate(parts), lambda part: self._gaps_of(part[1], leads=part[0] == 0))
        total = np.sum(each(range(len(parts)), lambda n: self._one(parts[n], loose, 0.0, gaps[n])), axis=0)
        if self._gaps is Gaps.REFUSE and Gaps.REFUSE not in gaps:
            uncovered = np.isnan([self._one(part, loose, np.nan, Gaps.DEFAULT) for part in parts]).all(axis=0)
            if uncovered.any():
                raise self._uncovered(float(self._timeline.edges[uncovered.argmax()]))
        if not self._gauge.holds(total):
            self._gauge.number(float(total.min()))
            self._gauge.number(float(total.max()))
        return np.asarray(total)

    def _flatten(self, value: object, depth: int) -> list[object]:
        if not (isinstance(value, Mapping) and "sum" in value):
            self.parts += 1
            if self.parts > MOST_PARTS:
                raise ScenarioError(f"is a sum of more than {MOST_PARTS} series, which is the limit")
            return [value]
        check_keys(value, ("sum",))
        parts = as_list(value["sum"])
        if not isinstance(parts, list) or not parts:
            raise ScenarioError(f"'sum' must be a list of one or more series, not {quote(parts)}")
        if depth >= DEEPEST_SUM:
            raise ScenarioError(f"has sums nested more than {DEEPEST_SUM} deep, which is the limit")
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

    def _one(self, value: object, gauge: Gauge, default: float, gaps: Gaps) -> Floats:
        between, missing = "hold", None
        if isinstance(value, Mapping) and value.keys() & {"values", "between", "missing"}:
            check_keys(value, ("values",), ("between", "missing"))
            between = read_choice(value.get("between", between), BETWEEN)
            missing = read_choice(value["missing"], MISSING) if "missing" in value else None
            value = value["values"]
        value = [value] if isinstance(value, Mapping) else as_list(value)
        if not isinstance(value, list):
            return np.full(self._timeline.count, gauge.number(value))
        if value and not isinstance(value[0], Mapping):
            check_length(value, self._timeline)
            return gauge.numbers(value)
        items = read_items(value)
        is_dated = not items or any("from" not in item for item in items)
        if missing is None and (gaps is Gaps.REFUSE or (gaps is Gaps.REFUSE_DATED and is_dated)):
            missing = "refuse"
        return self._sample(self._segments(items, gauge), between == "linear", missing, default)

    def _segments(self, items: list[Item], gauge: Gauge | None, as_shown: bool = False) -> Segments:
        """Points or segments, in order. With no gauge only their times are read."""
        timeline, are_points = self._timeline, bool(items) and "datetime" in items[0]

        def point(item: Item) -> list[tuple[float, float]]:
            check_keys(item, ("datetime", "value"))
            return [(instants(item, timeline)[0], np.inf)]

        spans = each(items, point if are_points else lambda item: segment_spans(item, timeline, as_shown=as_shown))
        values = gauge.numbers([item["value"] for item in items]).tolist() if gauge else [0.0] * len(items)
        # An item given twice counts once.
        rows = {(a, b, value) for value, found in zip(values, spans, strict=True) for a, b in found if b > a}
        starts, ends, numbers = np.array(sorted(rows)).reshape(-1, 3).T
        if are_points and len(starts) > 1:
            if len(twice := starts[1:][np.diff(starts) < INSTANT_HOURS]):
                raise ScenarioError(f"has two different values for {timeline.text(twice[0])}")
            ends = np.append(starts[1:], 2 * starts[-1] - starts[-2])
        segments = Segments(starts, ends, numbers)
        if gauge and self._shape is Shape.SERIES and (overlap := segments.first_overlap()) is not None:
            if not as_shown:  # in spring, "02:00" to "02:30" falls on top of "03:00" to "03:30"
                return self._segments(items, gauge, as_shown=True)
            raise ScenarioError(f"has segments that overlap at {timeline.text(overlap)}")
        return segments

    def _sample(self, segments: Segments, linear: bool, missing: str | None, default: float) -> Floats:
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
            filling = self._gauge.number(0.0) if self.parts == 0 else 0.0
        elif missing == "conservative":
            filling = float(segments.values.min() if self._worst_is_low else segments.values.max())
        elif missing == "hold":
            filling = segments.values[segments.latest((edges[:-1] + edges[1:]) / 2)]
        elif missing == "profile":
            echoes = segments.echoes(self._timeline)
            edges, period = self._timeline.pieces(np.concatenate([*cuts, echoes.starts, echoes.ends]))
            middles = (edges[:-1] + edges[1:]) / 2
            values = segments.at(middles, self._shape, linear)
            filling = np.nan_to_num(echoes.mean_at(middles), nan=segments.mean())
        if missing not in (None, "zero") and (self.estimated_from is None or gap_opens < self.estimated_from):
            self.estimated_from = gap_opens
        return per_period(np.where(np.isnan(values), filling, values), edges, period, self._shape)

    def _uncovered(self, hours: float) -> ScenarioError:
        return ScenarioError(
            f"has no value for {self._timeline.text(hours)}; cover the whole horizon, or name a 'missing' strategy"
        )
