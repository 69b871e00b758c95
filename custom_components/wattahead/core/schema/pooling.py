"""Reading a scenario's fields onto coarser periods than those for which they are given."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

import numpy as np

from ..arrays import Floats, Ints
from .fields import LEVEL_SHAPES, SERIES_SHAPES, Field, Shape
from .levels import Levels
from .quantities import Currency
from .reader import Reader, Values
from .spans import Item
from .timeline import INSTANT_HOURS, Timeline


class Pooling:
    """Periods pooled into longer ones that lie on the clock. Those of the first `own_hours` stay as they are."""

    def __init__(self, own: Timeline, minutes: float, own_hours: float) -> None:
        cells = np.floor((own.to_wall(own.edges[:-1]) + 10 * INSTANT_HOURS) * 60 / minutes)
        begins = (np.diff(cells, prepend=np.nan) != 0) | (own.edges[:-1] < own_hours + INSTANT_HOURS)
        self._own, self.firsts = own, np.flatnonzero(begins)
        self.source: Ints = np.cumsum(begins) - 1  # for each own period, the pooled one that holds it
        self.timeline = Timeline(own.clock(0), own.zone, 60 * np.add.reduceat(own.hours, self.firsts))

    def series(self, values: Floats, shape: Shape) -> Floats:
        """The mean in each pooled period, or the tightest for a limit. Values past the horizon stay as they are."""
        within, beyond = values[..., : self._own.count], values[..., self._own.count :]
        low, high = (pick.reduceat(within, self.firsts, axis=-1) for pick in (np.minimum, np.maximum))
        if shape is Shape.SERIES:
            mean = np.add.reduceat(within * self._own.hours, self.firsts, axis=-1) / self.timeline.hours
            return np.concatenate([mean.clip(low, high), beyond], axis=-1)
        return np.concatenate([low if shape is Shape.CEILING else high, beyond], axis=-1)

    def levels(self, levels: Levels, shape: Shape) -> Levels:
        """In each pooled period the last level, and those between which the tightest holds."""
        if not len(levels):
            return levels
        periods, timeline = self.source[levels.periods], self.timeline
        shares = np.round((levels.times - timeline.edges[periods]) / timeline.hours[periods], 9)
        is_kept = np.diff(periods, append=-1) != 0
        if shape is not Shape.TARGETS:
            tightness = -levels.values if shape is Shape.MAXIMA else levels.values
            most, at_opening = np.full((2, timeline.count + 1), -np.inf)
            np.maximum.at(most, periods, tightness)
            at_opening[periods[shares == 1] + 1] = tightness[shares == 1]
            tightest = np.flatnonzero(tightness == most[periods])
            is_first, is_last = np.diff(periods[tightest], prepend=-1) != 0, np.diff(periods[tightest], append=-1) != 0
            is_kept[tightest[is_last | (is_first & (at_opening < most)[periods[tightest]])]] = True
        weights = np.diff(np.cumsum(levels.weights)[is_kept], prepend=0.0)
        return Levels(levels.times[is_kept], periods[is_kept], shares[is_kept], levels.values[is_kept], weights)


class PoolingReader(Reader):
    """Reads each device as another reader does, and pools its values."""

    def __init__(self, reader: Reader, pooling: Pooling) -> None:
        super().__init__(pooling.timeline, Currency(), reader.price_sign, reader.switch_cost)
        self._reader, self._pooling = reader, pooling

    def device(self, fields: tuple[Field, ...], raw: Item) -> Values:
        values, pool = self._reader.device(fields, raw), self._pooling.series
        self.errors = {name: replace(e, rows=pool(e.rows, Shape.SERIES)) for name, e in self._reader.errors.items()}
        return self._pooled_record(fields, values)

    def _pooled_record(self, fields: tuple[Field, ...], values: Values) -> Values:
        return {field.name: self._pooled(field, values[field.name]) for field in fields}

    def _pooled(self, field: Field, value: Any) -> Any:
        if field.shape in SERIES_SHAPES and value is not None:
            return self._pooling.series(value, field.shape)
        if field.shape in LEVEL_SHAPES:
            return self._pooling.levels(value, field.shape)
        return [self._pooled_record(field.parts, each) for each in value] if field.shape is Shape.RECORDS else value
