"""Reads gathered inputs into a scenario's values. This can run in any thread."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from contextlib import suppress
from dataclasses import replace
from itertools import combinations
from typing import Any
from zoneinfo import ZoneInfo

import numpy as np
from homeassistant.const import STATE_UNAVAILABLE, STATE_UNKNOWN
from homeassistant.core import State

from ..core.arrays import Floats
from ..core.errors import ScenarioError
from ..core.messages import Message
from ..core.schema.fields import LEVEL_SHAPES, Field, Shape
from ..core.schema.quantities import Currency, Unit
from ..core.schema.uncertainty import Errors
from ..core.site.base.clock import DAY, MIDNIGHT, day_of, on_day, to_text, when
from ..core.site.base.fields import meaning
from ..core.site.cycle.fallback import Fault
from ..core.site.inputs.sources import Place, Source
from ..core.site.kinds.grid.offers import DISCOUNTS
from ..core.site.kinds.grid.tariff import TO_BUY
from .attributes import read_attributes
from .forecast import Forecast, GapMeaning, InputGoneError, InputLostError, Interval, about, added, join, overlay
from .gather import Inputs
from .options import ATTRIBUTE, ESTIMATE, LONGEST_HORIZON_HOURS, MISSING, Quantity, Wanted, varies, word
from .rows import HOUR
from .states import WEATHER_DOMAIN, narrowed, read_state, unit_of
from .summary import summarise
from .units import converter, quantity

MEDIAN, PERCENTILES = "median", ("low", "high")


class SourceReader:
    """Reads the sources of one scenario from one set of inputs."""

    def __init__(self, inputs: Inputs, zone: ZoneInfo, now: float) -> None:
        self._inputs, self._zone, self._now = inputs, zone, now
        self._currency = Currency()
        self.stale: dict[Place, Fault] = {}
        """Inputs that were used although their forecast has run out."""
        self.forecasts: dict[Place, Forecast] = {}
        """What each source that was read gave, unless that was only a state."""

    def in_reading_order(self, sources: Iterable[Source]) -> list[Source]:
        """Prices in another currency than the home's come last, so that they are the ones refused if two disagree."""
        return sorted(sources, key=lambda source: source.field.unit is Unit.PRICE and self._is_foreign(source))

    def _is_foreign(self, source: Source) -> bool:
        alone = SourceReader(self._inputs, self._zone, self._now)
        with suppress(ScenarioError):
            alone.read(source, "")
        return not alone._currency.may_be(self._inputs.currency)

    def read(self, source: Source, device_name: str) -> Any:
        """The source's value for a scenario. An error names the device, the field and the entity."""
        field_name = str(source.place[1])
        try:
            forecast, stale = self._for_planning(source)
        except ScenarioError as error:
            raise type(error)(error.cause, device_name, field_name) from None
        if stale:
            self.stale[source.place] = stale
        if forecast.held:
            return quantity(forecast.intervals[0].value, forecast.unit, source.field)
        self.forecasts[source.place] = forecast
        offers = {}
        if forecast.has_offers and meaning(source.field) in TO_BUY:
            forecast, discounts = forecast.apart_from_offers()
            offers = {DISCOUNTS: self._rows(discounts, source.field)} if discounts.intervals else {}
        rows = self._rows(forecast, source.field)
        if source.field.shape in LEVEL_SHAPES:  # a level holds where it is given, and nowhere else
            return rows
        if source.field.shape is Shape.SPANS:
            return [{"start": row["start"], "end": row["end"]} for row in rows if row["value"]]
        missing = "zero" if forecast.gap is GapMeaning.ZERO else source.options.get(MISSING, "profile")
        return {"values": rows, "missing": missing, **offers} | ({"between": "linear"} if forecast.linear else {})

    def errors(self, source: Source, boundaries: Sequence[int]) -> Errors | None:
        """A forecast's errors, from its percentiles. None if it has none, or if the owner plans on one of them."""
        median = self.forecasts.get(source.place)
        if not (median and source.field.may_be_uncertain and set(PERCENTILES) <= set(median.estimates)):
            return None
        if (word(source.options, ESTIMATE) or MEDIAN) != MEDIAN:
            return None
        try:
            low, high = (self.forecast(source, each) for each in PERCENTILES)
        except ScenarioError:
            return None  # the forecast itself is sound, and serves without them
        return percentile_errors(median, low, high, boundaries)

    def forecast(self, source: Source, estimate: str | None = None) -> Forecast:
        """What the source gives, with no gap filled. An error names the entity or the provider."""
        wanted, gathered = self._wanted(source), self._inputs.of(source)
        if estimate:
            wanted = replace(wanted, options={**wanted.options, ESTIMATE: estimate})
        if gathered.error:
            raise gathered.error
        states = self._available(source)
        parts = [(feed.subject, feed.forecast(wanted)) for feed in gathered.feeds if not feed.roof]
        if roofs := [feed for feed in gathered.feeds if feed.roof]:
            parts.append((roofs[0].subject, added([feed.forecast(wanted) for feed in roofs])))
        plain: list[State] = []
        fed = {subject for subject, _ in parts}
        for state in (state for state in states if state.entity_id not in fed):
            with about(state.entity_id):
                listed = read_attributes(state, wanted) if varies(source.field) else None
            if listed:
                parts.append((state.entity_id, listed))
            else:
                plain.append(state)
        if not parts:
            return self._held(source, states, wanted)
        if not gathered.feeds:
            for state in plain:
                _refuse_stranger(state, wanted)
        _refuse_separate_arrays(parts, wanted)
        forecast = join([forecast for _, forecast in parts])
        if not forecast.intervals and forecast.gap is not GapMeaning.ZERO:
            raise InputLostError(Message("empty_forecast", "{entity} has an empty forecast", entity=parts[0][0]))
        return forecast

    def gap(self, source: Source) -> Fault | None:
        """The fault of an entity of the source that gives nothing, though its others may."""
        for entity_id, state in self._inputs.of(source).states.items():
            if state is None or state.state == STATE_UNAVAILABLE:
                return Fault(_absence(entity_id, state).cause, needs_person=state is None)
        return None

    def updated_at(self, source: Source) -> float:
        """Since when the source's entities have been as they are."""
        states = filter(None, self._inputs.of(source).states.values())
        return min(max((state.last_updated.timestamp() for state in states), default=self._now), self._now)

    def summary(self, source: Source) -> str:
        """One line that says what the source gives."""
        return summarise(self.forecast(source), self._wanted(source), self._inputs.currency)

    def _wanted(self, source: Source) -> Wanted:
        return Wanted(source.field, source.options, self._zone, self._now, self._currency)

    def _available(self, source: Source) -> list[State]:
        states, attribute = self._inputs.of(source).states.values(), word(source.options, ATTRIBUTE)
        return [narrowed(state, attribute) for state in states if state and state.state != STATE_UNAVAILABLE]

    def _held(self, source: Source, available: Sequence[State], wanted: Wanted) -> Forecast:
        named = self._inputs.of(source).states
        if not available:
            raise _absence(*next(iter(named.items())))
        state = available[0]
        if state.domain == "event" or (
            len(named) > 1 and (len(available) < len(named) or state.state == STATE_UNKNOWN)
        ):
            raise InputLostError(Message("no_forecast_yet", "{entity} has no forecast yet", entity=state.entity_id))
        if len(named) > 1 and source.field.name == "forecast_kw":
            cause = Message(
                "live_sensors",
                "{entity} has no forecast; to add up live sensors and forecast from their history, choose “Learned”",
                entity=state.entity_id,
            )
            raise ScenarioError(cause)
        if len(named) > 1:
            raise ScenarioError(
                Message(
                    "cannot_be_joined",
                    "{entity} has no forecast, so it cannot be joined with others",
                    entity=state.entity_id,
                )
            )
        start, value = int(self._now), read_state(state, wanted.field, wanted.currency, wanted.options)
        interval = Interval(start, start + LONGEST_HORIZON_HOURS * HOUR, value, firm=True)
        return Forecast("state", state.name, [interval], unit_of(state), held=True)

    def _for_planning(self, source: Source) -> tuple[Forecast, Fault | None]:
        """The forecast with what the present state and the night add to it, and the reason if it is stale."""
        gathered = self._inputs.of(source)
        state = None if gathered.error else next(iter(self._available(source)), None)
        if state and state.domain == WEATHER_DOMAIN and gathered.feeds:
            return self._weather(source, state)
        forecast = self.forecast(source)
        if forecast.held or forecast.gap is GapMeaning.ZERO or source.field.shape in LEVEL_SHAPES:
            return forecast, None
        if forecast.gap is GapMeaning.NIGHT:
            forecast = self._with_nights(forecast)
        elif state and forecast.format == "generic" and not forecast.linear:
            forecast = self._from_now(forecast, state, source.field)
        if (ended := forecast.intervals[-1].end) > self._now:
            return forecast, None
        subject = gathered.feeds[0].subject if gathered.feeds else list(gathered.states)[-1]
        return forecast, Fault(
            Message(
                "forecast_ended",
                "the forecast of {subject} ended at {when}",
                subject=subject,
                when=when(ended, self._zone),
            ),
            since=ended,
        )

    def _weather(self, source: Source, state: State) -> tuple[Forecast, Fault | None]:
        """A weather forecast that begins at the present temperature, which is held if there is no forecast."""
        try:
            forecast = self.forecast(source)
            ahead = [point._replace(end=point.start) for point in forecast.intervals if point.start > self._now]
        except InputLostError:
            ahead = []
        if not ahead:
            return self._held(source, [state], self._wanted(source)), Fault(
                Message("entity_gives_no_forecast", "{entity} gives no forecast", entity=state.entity_id)
            )
        if state.state == STATE_UNKNOWN:
            return forecast, None
        start = int(self._now) - 60  # a scenario may begin on the minute
        present = Interval(start, start, read_state(state, source.field, self._currency), firm=True)
        return replace(forecast, intervals=[present, *ahead], linear=True), None

    def _with_nights(self, forecast: Forecast) -> Forecast:
        first, last = (day_of(at, self._zone) for at in (forecast.intervals[0].start, forecast.intervals[-1].end - 1))
        dark = Interval(on_day(first, MIDNIGHT, self._zone), on_day(last + DAY, MIDNIGHT, self._zone), 0.0, firm=True)
        return replace(forecast, intervals=overlay([*forecast.intervals, dark]))

    def _from_now(self, forecast: Forecast, state: State, field: Field) -> Forecast:
        """The forecast with the entity's state as the present slot, if its list begins with the next one."""
        first = forecast.intervals[0]
        if not (start := 2 * first.start - first.end) <= self._now < first.start:
            return forecast
        try:
            present = Interval(start, first.start, read_state(state, field, self._currency), first.firm)
        except ScenarioError:
            return forecast
        return replace(forecast, intervals=[present, *forecast.intervals])

    def _rows(self, forecast: Forecast, field: Field) -> list[dict[str, object]]:
        instants = {at for each in forecast.intervals for at in (each.start, each.end)}
        text = {instant: to_text(instant, self._zone) for instant in instants}
        return [
            ({"datetime": text[start]} if forecast.linear else {"start": text[start], "end": text[end]})
            | {"value": quantity(value, forecast.unit, field)}
            for start, end, value, _ in forecast.intervals
        ]


def _absence(entity_id: str, state: State | None) -> InputLostError:
    return (
        InputLostError(Message("entity_unavailable", "{entity} is unavailable", entity=entity_id))
        if state
        else InputGoneError(Message("does_not_exist", "{entity} does not exist", entity=entity_id))
    )


def _refuse_stranger(state: State, wanted: Wanted) -> None:
    """Refuse an entity with no list if its unit is of another quantity. Otherwise it may be tomorrow's."""
    if unit_of(state):
        with about(state.entity_id):
            converter(unit_of(state), wanted.field, wanted.currency)


def _refuse_separate_arrays(parts: list[tuple[str, Forecast]], wanted: Wanted) -> None:
    """Refuse solar forecasts that cover the same time, since joining them would drop one roof."""
    given = [(subject, forecast.intervals) for subject, forecast in parts if len(forecast.intervals) > 1]
    for (one, first), (other, second) in combinations(given if wanted.quantity is Quantity.POWER else [], 2):
        shared = min(first[-1].end, second[-1].end) - max(first[0].start, second[0].start)
        if first != second and shared > 0.8 * max(each[-1].end - each[0].start for each in (first, second)):
            raise ScenarioError(
                Message(
                    "forecasts_overlap",
                    "{one} and {other} cover the same time; "
                    "add a device for each roof, with that roof's sensors, or add them up with 'sum'",
                    one=one,
                    other=other,
                )
            )


def percentile_errors(median: Forecast, low: Forecast, high: Forecast, boundaries: Sequence[int]) -> Errors:
    """How far the 10th and 90th percentiles lie from the median in each period; zero past the forecast's end."""
    edges = np.array(boundaries, dtype=float)
    return Errors.of_percentiles(*(_means(each, edges) for each in (median, low, high)))


def _means(forecast: Forecast, edges: Floats) -> Floats:
    starts, ends, values, _ = np.array(forecast.steps(), dtype=float).T
    totals = np.repeat(np.cumsum([0.0, *(values * (ends - starts))]), 2)[1:-1]
    return np.asarray(np.diff(np.interp(edges, np.column_stack([starts, ends]).ravel(), totals)) / np.diff(edges))
