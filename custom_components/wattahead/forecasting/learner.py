"""Notes the weather and the thermometers as time goes by, and trains anew each hour."""

from __future__ import annotations

import asyncio
from collections.abc import Callable, Iterable, Mapping
from contextlib import suppress
from dataclasses import replace
from datetime import datetime
from functools import partial
from statistics import fmean
from typing import Any

from homeassistant.config_entries import ConfigEntry
from homeassistant.const import ATTR_UNIT_OF_MEASUREMENT, Platform, UnitOfTemperature
from homeassistant.core import CALLBACK_TYPE, HomeAssistant, callback
from homeassistant.exceptions import HomeAssistantError
from homeassistant.helpers import entity_registry as er
from homeassistant.helpers.dispatcher import async_dispatcher_send
from homeassistant.helpers.event import async_track_utc_time_change
from homeassistant.helpers.start import async_at_started
from homeassistant.util import dt as dt_util
from homeassistant.util.unit_conversion import TemperatureConverter

from ..const import DOMAIN, LOGGER
from ..core.errors import ScenarioError
from ..core.forecast.history import HOUR_SECONDS, History
from ..core.forecast.sun import Location
from ..core.messages import Message
from ..core.site.base.away import Away
from ..core.site.base.kind import Settings
from ..core.site.inputs.sources import Place, Readings, Source
from ..sources import SourceReader, async_gather, async_weather_rows
from ..sources.records import Records, async_fetch
from ..sources.states import plain_state
from .forecaster import ForecastSite, Setpoints, SourceForecaster, Trained
from .journal import Journal
from .learned import LearnedState, Results
from .registry import forecasters_of
from .weather import measures

MINUTES = [3, 13, 23, 33, 43, 53]  # the recorder has closed the last hour by the first of these


class Learner:
    """Trains the forecasters of one site. A site with nothing to learn costs nothing."""

    def __init__(self, hass: HomeAssistant, entry: ConfigEntry, settings: Settings, away: Callable[[], Away]) -> None:
        self._hass, self._entry, self._settings, self._away = hass, entry, settings, away
        self._journal = Journal(hass, entry)
        self._lock = asyncio.Lock()
        self._stops: list[CALLBACK_TYPE] = []
        self._trained_hour: int | None = None
        self._samples: dict[tuple[str, int], list[float]] = {}
        self._readings: dict[Place, Any] = {}
        self.forecasters = self.forecasters_for(self._settings)
        self.results: Results = {}
        self.signal = f"{DOMAIN}_{entry.entry_id}_trained"

    async def async_start(self) -> None:
        """Train the forecasters now, and schedule the later updates."""
        if self.forecasters:
            await self._journal.async_load()
            self._stops.append(async_track_utc_time_change(self._hass, self._update_soon, minute=MINUTES, second=0))
            if not self._hass.is_running:  # the weather may not be set up yet
                self._stops.append(async_at_started(self._hass, self._update_soon))
            await self._async_update()

    async def async_stop(self) -> None:
        """Stop training, and save the journal."""
        while self._stops:
            self._stops.pop()()
        async with self._lock:
            await self._journal.async_flush()

    @callback
    def snapshot(self, setpoints: Setpoints) -> LearnedState:
        """A copy of the learned state for one plan, safe to use in another thread."""
        live = self._named(lambda forecaster: forecaster.live_entities())
        states = {entity_id: state for entity_id in live if (state := self._hass.states.get(entity_id))}
        return LearnedState(self.results, dict(self._journal.series), states, setpoints)

    @callback
    def async_keep(self, learned: LearnedState) -> None:
        """Write the providers' forecasts for a plan to the journal."""
        for name, by_hour in learned.notes.items() if self._stops else ():
            self._journal.async_note(name, by_hour)

    @callback
    def _update_soon(self, _cause: datetime | HomeAssistant) -> None:
        if not self._lock.locked():
            self._entry.async_create_background_task(self._hass, self._async_update(), f"{DOMAIN} learning")

    async def _async_update(self) -> None:
        async with self._lock:
            hour = int(dt_util.utcnow().timestamp() // HOUR_SECONDS)
            self.forecasters = self.forecasters_for(self._settings)
            self._note_temperatures(hour)
            for entity_id in self._named(lambda forecaster: filter(None, [forecaster.weather()])):
                rows = await async_weather_rows(self._hass, entity_id)
                if state := self._hass.states.get(entity_id):
                    for name, by_hour in measures(state, rows).items():
                        self._journal.async_note(name, by_hour)
            if hour != self._trained_hour or any(map(_is_waiting, self.results.values())):
                await self._async_train(hour)
                async_dispatcher_send(self._hass, self.signal)

    async def _async_train(self, hour: int) -> None:
        try:
            records = await async_fetch(self._hass, self._named(lambda forecaster: forecaster.statistic_ids()))
        except Exception as error:  # the database can be locked or under repair, and what was learned still serves
            LOGGER.debug("The statistics cannot be read: %r", error)
            fault = (
                error
                if isinstance(error, ScenarioError)
                else ScenarioError(Message("history_unreadable", "has no history to read: {error}", error=repr(error)))
            )
            unasked = Trained("guess", notes={"cause": fault.cause})
            self.results = {
                each.place: self.results.get(each.place, fault if each.is_asked_for else unasked)
                for each in self.forecasters
            }
            return
        await self._async_read_sources()
        train = partial(_train, self.forecasters, records, dict(self._journal.series))
        self.results, self._trained_hour = await self._hass.async_add_executor_job(train), hour

    async def _async_read_sources(self) -> None:
        """Read the sources that training needs. One that is lost for now keeps its last reading."""
        if sources := [source for forecaster in self.forecasters for source in forecaster.sources()]:
            inputs = await async_gather(self._hass, sources)
            reader = SourceReader(inputs, self._settings.zone, dt_util.utcnow().timestamp())
            self._readings |= await self._hass.async_add_executor_job(_read, reader, sources)

    def _note_temperatures(self, hour: int) -> None:
        self._samples = {key: samples for key, samples in self._samples.items() if key[1] == hour}
        for entity_id in self._named(lambda forecaster: forecaster.thermometers()):
            if state := plain_state(self._hass, entity_id):
                with suppress(HomeAssistantError, KeyError, ValueError):
                    unit = state.attributes[ATTR_UNIT_OF_MEASUREMENT]
                    celsius = TemperatureConverter.convert(float(state.state), unit, UnitOfTemperature.CELSIUS)
                    self._samples.setdefault((entity_id, hour), []).append(celsius)
                    self._journal.async_note(entity_id, {hour: fmean(self._samples[entity_id, hour])})

    def _named(self, names: Callable[[SourceForecaster], Iterable[str]]) -> set[str]:
        found: set[str] = set()
        for forecaster in self.forecasters:
            with suppress(ScenarioError):  # training reports it
                found.update(names(forecaster))
        return found

    @callback
    def forecasters_for(self, settings: Settings) -> list[SourceForecaster]:
        """The forecasters that this site would have with the given settings."""
        registry, config = er.async_get(self._hass), self._hass.config
        own = {
            each.unique_id: [each.entity_id]
            for each in er.async_entries_for_config_entry(registry, self._entry.entry_id)
        }
        weather = min(self._hass.states.async_entity_ids(Platform.WEATHER), key=self._rank_of_weather, default=None)
        location = Location(config.latitude, config.longitude)
        settings = replace(settings, absences=self._away().absences)
        site = ForecastSite(settings, location, weather, lambda device, key: own.get(f"{device.id}_{key}", []))
        return list(forecasters_of(replace(site, readings=self._readings)))

    def _rank_of_weather(self, entity_id: str) -> tuple[bool, bool, str]:
        """A sort key for weather entities: first the one in use, then one with "home" in its id."""
        in_use = any(name.startswith(f"{entity_id}/") for name in self._journal.series)
        return not in_use, "home" not in entity_id, entity_id


def _is_waiting(result: Trained | ScenarioError) -> bool:
    """Whether training again before the next hour may give more."""
    return not isinstance(result, Trained) or (result.method == "guess" and not result.is_settled)


def _read(reader: SourceReader, sources: list[Source]) -> Readings:
    readings = {}
    for source in sources:
        with suppress(ScenarioError):  # planning reports it
            readings[source.place] = reader.read(source, "")
    return readings


def _train(forecasters: list[SourceForecaster], records: Records, journal: Mapping[str, History]) -> Results:
    def result(forecaster: SourceForecaster) -> Trained | ScenarioError:
        try:
            return forecaster.learn(records, journal)
        except ScenarioError as error:
            return error
        except Exception as error:  # one forecaster's fault must not stop the others
            LOGGER.exception("Learning failed for %s", forecaster.device.name)
            return ScenarioError(Message("learning_failed", "could not be learned: {error}", error=repr(error)))

    return {forecaster.place: result(forecaster) for forecaster in forecasters}
