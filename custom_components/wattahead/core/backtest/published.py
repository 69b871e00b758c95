"""A series that is known as far ahead as its source says, such as prices, and estimated from there on."""

from __future__ import annotations

from bisect import bisect_left
from datetime import datetime
from itertools import pairwise
from math import inf

import numpy as np

from ..arrays import Floats, count_until
from ..errors import ScenarioError, quote
from ..forecast.history import HOUR_SECONDS, WEEK_SECONDS, History
from ..messages import Message
from ..schema.fields import Field, Shape
from ..schema.parser import FieldParser
from ..schema.quantities import Currency, Unit
from ..schema.reader import Reader
from ..schema.timeline import Timeline
from ..site.base.clock import DAY, MIDNIGHT, day_of, on_day, read_clock_time, to_text
from ..site.base.fields import CalendarField
from ..site.inputs.source_history import SLOT_SECONDS, scenario_strategy, strategy_of
from ..site.inputs.sources import Source
from .past import FilledHistory, Past

PUBLISHED_AT, KNOWN_AHEAD = "published_at", "known_ahead_hours"
ESTIMATE_STANDS_SECONDS = 3 * HOUR_SECONDS
_HOURS = Field(KNOWN_AHEAD, Shape.QUANTITY, Unit.HOURS)


class PublishedSeries:
    """A series as it is published. Unless its source says more, only the current period is known."""

    def __init__(self, source: Source, past: Past) -> None:
        self._field, self._zone, self._truth = source.field, past.settings.zone, past.tracks[source.place]
        self._last = past.histories[source.place].end
        self._strategy = strategy_of(source, {"values": [0]})
        self._ahead_seconds = HOUR_SECONDS * (past.settings.options.horizon_hours + 1) + ESTIMATE_STANDS_SECONDS
        self._estimate, self._made_at, self._made_from = self._truth, -inf, -inf
        self._later: tuple[float, FilledHistory] = -inf, self._truth
        options = source.options
        try:
            self._at = read_clock_time(options.get(PUBLISHED_AT))
        except ScenarioError:
            self._at = None
        if PUBLISHED_AT in options and self._at is None:
            raise ScenarioError(
                Message(
                    "option_not_time_of_day",
                    '{option} must be a time of day like "13:00", not {value}',
                    option=repr(PUBLISHED_AT),
                    value=quote(options[PUBLISHED_AT]),
                )
            )
        try:
            self._known_seconds = HOUR_SECONDS * FieldParser(_HOURS, Currency()).number(options.get(KNOWN_AHEAD, 0))
        except ScenarioError as error:
            raise ScenarioError(
                Message("subject_and_cause", "{subject} {cause}", subject=repr(KNOWN_AHEAD), cause=error.cause)
            ) from None
        if isinstance(self._field, CalendarField) and self._field.is_known_ahead:
            self._known_seconds = inf

    def ahead(self, boundaries: Floats) -> tuple[Floats, None]:
        """The series' value in each period, with no forecast errors."""
        now, values = float(boundaries[0]), self._truth.means(boundaries)
        known = max(int(np.searchsorted(boundaries, self._known_until(now), side="right")) - 1, 1)
        if known < len(values):
            until = float(boundaries[known])
            if self._strategy == "hold":
                values[known:] = values[known - 1]
                return values, None
            if max(now - self._made_at, until - self._made_from) >= ESTIMATE_STANDS_SECONDS:
                self._estimate, self._made_at, self._made_from = (
                    self._estimated(now, until, self._ahead_seconds),
                    now,
                    until,
                )
            values[known:] = self._estimate.means(boundaries[known:])
        return values, None

    def periods_before_news(self, boundaries: Floats, assumed: Floats) -> int:
        """The periods that pass before a price is published which is not the one assumed."""
        count = len(boundaries) - 1
        if self._field.unit is not Unit.PRICE:
            return count
        wrong = count_until(np.abs(assumed - self._truth.means(boundaries)) > 1e-9)
        if wrong == count:
            return count
        return bisect_left(boundaries.tolist(), boundaries[wrong + 1], hi=wrong, key=self._known_until)

    def later(self, now: float, boundaries: Floats) -> Floats:
        """The estimate, as of now, for the week after the horizon."""
        if now - self._later[0] >= ESTIMATE_STANDS_SECONDS:
            until = max(self._known_until(now), now + SLOT_SECONDS)
            self._later = now, self._estimated(now, until, self._ahead_seconds + WEEK_SECONDS)
        return self._later[1].means(boundaries)

    def _known_until(self, now: float) -> float:
        until = now + self._known_seconds
        if self._at is not None:
            today = day_of(now, self._zone)
            days = 2 if now >= on_day(today, self._at, self._zone) else 1
            until = max(until, on_day(today + days * DAY, MIDNIGHT, self._zone))
        return min(until, self._last)

    def _estimated(self, now: float, until: float, ahead_seconds: int) -> FilledHistory:
        """The series as the source's strategy estimates it from the last week's half hours, as on a live site."""
        first = max(now - WEEK_SECONDS, self._truth.history.start)
        edges = np.unique([first, *np.arange(np.ceil(first / SLOT_SECONDS) * SLOT_SECONDS, until, SLOT_SECONDS), until])
        spans = pairwise(to_text(edge, self._zone) for edge in edges.tolist())
        means = self._truth.means(edges).tolist()
        rows = [{"start": start, "end": end, "value": mean} for (start, end), mean in zip(spans, means, strict=True)]
        start, step = now - now % SLOT_SECONDS, SLOT_SECONDS
        minutes = np.full(ahead_seconds // step + 2, step / 60)
        reader = Reader(Timeline(datetime.fromtimestamp(start, self._zone), self._zone, minutes), Currency(), 1.0)
        loose = Field("series", self._field.shape, self._field.unit, low=None, worst_is_low=self._field.worst_is_low)
        strategy = scenario_strategy(self._field, "profile" if self._strategy == "refuse" else self._strategy)
        read = reader.device((loose,), {loose.name: {"values": rows, "missing": strategy}})
        return FilledHistory(History(start, step, read[loose.name]))
