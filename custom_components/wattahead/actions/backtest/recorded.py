"""For each of a site's sources, the history that the recorder has, or else its present value."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field
from datetime import time
from typing import Any

import numpy as np
from homeassistant.const import Platform
from homeassistant.core import State
from homeassistant.helpers.recorder import DATA_INSTANCE
from homeassistant.util import dt as dt_util

from ...coordinator import SiteCoordinator
from ...core.backtest.past import is_level
from ...core.backtest.published import KNOWN_AHEAD, PUBLISHED_AT
from ...core.errors import ScenarioError, quote
from ...core.forecast.history import HOUR_SECONDS, History
from ...core.forecast.meters import LONGEST_SLEEP_SECONDS
from ...core.messages import Listed, Message
from ...core.schema.quantities import Currency, Unit, read_quantity
from ...core.schema.spans import Item
from ...core.site.base.fields import ids_in
from ...core.site.base.kind import Settings, about
from ...core.site.base.options import LONGEST_HORIZON_HOURS
from ...core.site.base.roles import SiteRole
from ...core.site.cycle.scenario import sources_of
from ...core.site.inputs.source_history import usual_strategy
from ...core.site.inputs.sources import Place, Source
from ...forecasting.forecaster import SourceForecaster
from ...runtime.prices import price_key
from ...sources import SourceReader, async_gather
from ...sources.records import KEPT_HOURS, Records, async_fetch
from ...sources.states import unit_of
from ...sources.units import converter, is_share
from ...storage.prices import Prices
from .changes import SCALE, with_value
from .states import async_states, history_of_states
from .traces import Trace, candidates, trace

DAY_AHEAD = time(13)  # when Europe's auctions are published
_SETTINGS = ("input_number", "number")  # what someone has set stays as it is


@dataclass
class Recorded:
    """The histories and readings for the core's backtest. `inputs` tells the user where each came from."""

    settings: Settings
    start: float
    end: float
    published_at: time | None
    planned_prices: Prices
    histories: dict[Place, History] = field(default_factory=dict)
    readings: dict[Place, Any] = field(default_factory=dict)
    inputs: list[Item] = field(default_factory=list)

    def add_metered(self, forecaster: SourceForecaster, records: Records) -> None:
        """Add the history of a load or a solar array, from its meters."""
        power_kw = forecaster.metered_kw(records)
        if forecaster.device.kind.role is SiteRole.SOLAR and power_kw.known_hours:  # an inverter may be asleep just now
            since = power_kw.middles - power_kw.latest(HOUR_SECONDS).end
            power_kw.values[(since > 0) & (since < LONGEST_SLEEP_SECONDS)] = 0.0
        self._add(forecaster.place, forecaster.options, power_kw, "statistics", forecaster.meters())

    def add_statistic(self, source: Source, records: Records) -> None:
        """Add the history of a source that names a statistic."""
        ids = ids_in(source.options, "statistic_id")
        if len(ids) != 1 or ids[0] not in records.units:
            raise ScenarioError(
                Message(
                    "needs_one_statistic",
                    "must name one statistic that exists, not {names}",
                    names=Listed(tuple(map(quote, ids)), " and ") if ids else Message("none", "none"),
                )
            )
        self._add(source.place, self._options(source), self._statistic(source, ids[0], records), "statistics", ids)

    def add_traced(self, found: Trace, records: Records, states: Sequence[State], temperature_unit: str) -> None:
        """Add a source's history from the price record and its entity, or else its present value.

        A series that varies through the day must have a history.
        """
        source, entity = found.source, found.entity
        is_needed = usual_strategy(source.field) == "profile" and not (entity and entity.domain in _SETTINGS)
        if is_level(source, self.settings) and not found.fault:
            self.readings[source.place] = found.present
        history, kept = None, ""
        if entity:
            if has_statistics(found, records):
                kept, history = "statistics", self._statistic(source, entity.entity_id, records)
            else:
                history = history_of_states(found, states, temperature_unit, records.start, records.end)
                kept, history = "states", self._of_share(source, unit_of(entity), history)
        planned = self.planned_prices.get(price_key(source)) if is_needed else None
        if planned and planned.between(planned.start, self.end).known_hours:
            is_whole = planned.between(self.start, self.end).known_hours * HOUR_SECONDS > self.end - self.start - 1
            history, kept = _laid_over(planned, history), "planned" if is_whole or history is None else kept
        if history and history.known_hours and (is_needed or self._covers(history)):
            ids = [entity.entity_id] if entity and kept != "planned" else []
            return self._add(source.place, self._options(source, found), history, kept, ids)
        if found.fault:
            raise found.fault
        if is_needed:
            lack = (
                Message("entity_not_recorded", "the recorder has no history of {entity}", entity=entity.entity_id)
                if entity
                else Message("no_recorded_sensor", "no sensor has kept its past")
            )
            raise ScenarioError(
                Message(
                    "give_under_changes",
                    "{lack}; under 'changes', give this field a number or another sensor's 'statistic_id'",
                    lack=lack,
                )
            )
        # A car that happens to be away now was not away all the time.
        is_presence = source.field.name == self.settings.with_id(source.place[0]).kind.presence_field
        self.readings[source.place] = 1 if is_presence else found.present
        return self._tell(source.place, {"history": "none", "value": self.readings[source.place]})

    def covered(self) -> tuple[float, float]:
        """The start and the end of the part of the backtest's time that all the histories reach over."""
        start, end = self.start, self.end
        for source in sources_of(self.settings):
            if (history := self.histories.get(source.place)) and not is_level(source, self.settings):
                known = history.middles[np.isfinite(history.values)]
                start = max(start, known[0] - history.step_seconds / 2)
                end = min(end, known[-1] + history.step_seconds / 2)
        return start, end

    def _statistic(self, source: Source, statistic_id: str, records: Records) -> History:
        """A statistic's history in the field's unit. A total has no hourly mean, so its hourly state is used."""
        means, unit = records.column(statistic_id), records.unit(statistic_id)
        history = means if means.known_hours else records.column(statistic_id, "state")
        try:
            convert = converter(unit, source.field, Currency())
        except ScenarioError as error:
            raise ScenarioError(
                Message("subject_and_cause", "{subject} {cause}", subject=quote(statistic_id), cause=error.cause)
            ) from None
        return self._of_share(source, unit, history.holding(np.array([convert(v) for v in history.values.tolist()])))

    def _of_share(self, source: Source, unit: str | None, history: History) -> History:
        if not is_share(unit, source.field):
            return history
        name = str(source.field.share_of)
        whole = self.readings.get((source.place[0], name), self.settings.with_id(source.place[0]).values.get(name))
        try:
            return history.holding(history.values / 100 * read_quantity(whole, source.field.unit))
        except ScenarioError:
            return history.holding(history.values * np.nan)

    def _covers(self, history: History) -> bool:
        known = history.middles[np.isfinite(history.values)]
        return bool(known[0] < self.start + history.step_seconds and known[-1] > self.end - history.step_seconds)

    def _options(self, source: Source, found: Trace | None = None) -> Item:
        """The source's options, with how far ahead its values were known."""
        if found and found.entity and found.entity.domain == Platform.CALENDAR:
            return {KNOWN_AHEAD: LONGEST_HORIZON_HOURS, **source.options}
        at = self.published_at or (DAY_AHEAD if found and found.is_published else None)
        is_price = source.field.unit is Unit.PRICE and KNOWN_AHEAD not in source.options
        return {PUBLISHED_AT: f"{at:%H:%M}", **source.options} if at and is_price else source.options

    def _add(self, place: Place, options: Item, history: History, kept: str, ids: list[str]) -> None:
        if not history.known_hours:
            raise ScenarioError(
                Message(
                    "days_not_recorded",
                    "the recorder has no {kept} of {names} for those days",
                    kept=kept,
                    names=", ".join(ids),
                )
            )
        try:
            scale = read_quantity(options.get(SCALE, 1), Unit.NUMBER)
        except ScenarioError as error:
            raise ScenarioError(
                Message("subject_and_cause", "{subject} {cause}", subject=repr(SCALE), cause=error.cause)
            ) from None
        self.histories[place] = history.holding(history.values * scale)
        self.settings = with_value(self.settings, place, options if "sum" not in options else {"statistic_id": ids})
        known = {key: options[key] for key in (PUBLISHED_AT, KNOWN_AHEAD) if key in options}
        self._tell(place, {"history": kept, "of": ids, **known})

    def _tell(self, place: Place, facts: Item) -> None:
        self.inputs.append({"device": self.settings.with_id(place[0]).name, "field": place[1], **facts})


def has_statistics(found: Trace, records: Records) -> bool:
    """Whether the recorder has statistics of the source's entity for the backtest's days."""
    return found.entity is not None and not found.attribute and found.entity.entity_id in records.rows


def _laid_over(planned: History, recorded: History | None) -> History:
    """The planned prices, and the recorder's where there are none. Statistics would blur the prices within an hour."""
    if recorded is None:
        return planned
    step = planned.step_seconds
    start = min(planned.start, recorded.start - recorded.start % step)
    middles = np.arange(start + step / 2, max(planned.end, recorded.end), step, dtype=float)
    values = planned.at(middles)
    return History(start, step, np.where(np.isfinite(values), values, recorded.at(middles)))


async def async_recorded(
    site: SiteCoordinator, settings: Settings, start: float, end: float, published_at: time | None
) -> Recorded:
    """Fetch the history of each source, from 90 days before the start, to learn from, to a horizon after the end."""
    hass, forecasters, ids = site.hass, [], set()
    for forecaster in site.learner.forecasters_for(settings):
        with about(forecaster.device, str(forecaster.place[1])):
            if forecaster.meters():
                forecasters.append(forecaster)
                ids.update(forecaster.behind_meters())
    sources = [s for s in sources_of(settings) if not any(s.place[: len(e.place)] == e.place for e in forecasters)]
    if (forecasters or sources) and DATA_INSTANCE not in hass.data:
        raise ScenarioError(Message("no_recorder", "Home Assistant's recorder is not running, so there is no history"))
    named, looked_at = [source for source in sources if source.is_learned], []
    for source in sources:
        with about(settings.with_id(source.place[0]), str(source.place[1])):
            ids.update(ids_in(source.options, "statistic_id"))
            looked_at += [] if source.is_learned else [(source, candidates(hass, source))]
    now = dt_util.utcnow().timestamp()
    reader = SourceReader(await async_gather(hass, [source for source, _ in looked_at]), settings.zone, now)
    traces = await hass.async_add_executor_job(lambda: [trace(*each, reader, now) for each in looked_at])
    until = min(now, end + LONGEST_HORIZON_HOURS * HOUR_SECONDS)
    ids |= {found.entity.entity_id for found in traces if found.entity}
    records = await async_fetch(hass, ids, until, KEPT_HOURS + int((until - start) // HOUR_SECONDS))
    states = {}
    for found in (found for found in traces if found.entity and not has_statistics(found, records)):
        with about(settings.with_id(found.source.place[0]), str(found.source.place[1])):
            states[found.source.place] = await async_states(hass, found, records.start, records.end)

    def collect() -> Recorded:
        recorded = Recorded(settings, start, end, published_at, site.price_record.prices)
        for forecaster in forecasters:
            with about(forecaster.device, str(forecaster.place[1])):
                recorded.add_metered(forecaster, records)
        for source in named:
            with about(settings.with_id(source.place[0]), str(source.place[1])):
                recorded.add_statistic(source, records)
        for found in traces:
            place = found.source.place
            with about(settings.with_id(place[0]), str(place[1])):
                recorded.add_traced(found, records, states.get(place, ()), hass.config.units.temperature_unit)
        return recorded

    return await hass.async_add_executor_job(collect)
