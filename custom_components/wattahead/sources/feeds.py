"""Forecasts that must be asked for: the queries to make, and how to read the answers."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from datetime import date, time
from functools import partial
from math import inf
from typing import Any

from homeassistant.components.energy.websocket_api import async_get_energy_platforms
from homeassistant.config_entries import ConfigEntryState
from homeassistant.const import ATTR_ENTITY_ID
from homeassistant.core import HomeAssistant, State
from homeassistant.helpers import entity_registry as er
from homeassistant.util import dt as dt_util

from ..core.errors import ScenarioError, quote, suggest
from ..core.messages import Listed, Message
from ..core.site.base.clock import DAY, MIDNIGHT, day_of, on_day
from .calls import Answer, Query, action
from .events import DAYS_AHEAD, read_calendar, read_schedule
from .forecast import Forecast, GapMeaning, InputLostError, about
from .options import SERIES, Wanted, word
from .providers import CENTRAL_EUROPE, ENERGY_PLATFORM, Action, Choice, Chosen, Provider, Subject
from .rows import HOUR, as_rows, read_lists, read_stamp
from .states import WEATHER_DOMAIN
from .weather import forecast_type, read_weather, weather_query

CALENDAR_DOMAIN, SCHEDULE_DOMAIN = "calendar", "schedule"
CALENDAR_KEEP_SECONDS = 900  # a remote calendar may make a request for each call
AUCTION_RESULTS = time(12, 55)  # when tomorrow's prices are published, in Central Europe


@dataclass(frozen=True)
class ForecastFeed:
    """The queries for one forecast, and the functions that read their responses. Any thread can read it."""

    subject: str
    queries: Sequence[Query]
    read: Callable[[list[Any], Wanted], Forecast]
    offer: Callable[[list[Any]], dict[str, Choice]] = lambda _responses: {}
    chosen: Chosen = field(default_factory=dict)
    roof: str = ""  # if it is for one of a provider's roofs
    answers: Sequence[Answer] = ()

    def forecast(self, wanted: Wanted) -> Forecast:
        """The forecast in the answers. One day's failure does not spoil another's prices."""
        failure = next((answer.failure for answer in self.answers if answer.failure), None)
        with self._responses() as responses:
            forecast = self.read(responses, wanted) if responses else None
            if forecast is None or (failure and not forecast.intervals and forecast.gap is not GapMeaning.ZERO):
                raise InputLostError(
                    Message("forecast_failed", "gives no forecast: {failure}", failure=failure)
                    if failure
                    else Message("no_forecast", "gives no forecast")
                )
            return forecast

    def choices(self) -> dict[str, Choice]:
        """The values that each option can have."""
        with self._responses() as responses:
            return self.offer(responses)

    @contextmanager
    def _responses(self) -> Iterator[list[Any]]:
        with about(self.subject):
            try:
                yield [answer.response for answer in self.answers if answer.response]
            except ScenarioError:
                raise
            except (AttributeError, KeyError, TypeError, ValueError) as error:  # a new version may answer differently
                raise ScenarioError(
                    Message("unknown_answer_format", "gave an answer in no known format: {error}", error=repr(error))
                ) from error


def entity_feed(hass: HomeAssistant, state: State) -> ForecastFeed | None:
    """The feed of a weather entity, a calendar or a schedule."""
    entity_id = state.entity_id
    if state.domain == WEATHER_DOMAIN and forecast_type(state):
        return ForecastFeed(
            entity_id,
            [weather_query(hass, state)],
            lambda responses, wanted: read_weather(state, _dig(responses[0], (entity_id, "forecast")), wanted),
        )
    if state.domain == CALENDAR_DOMAIN:
        registered = er.async_get(hass).async_get(entity_id)
        keep_seconds = 0 if registered and registered.platform == "local_calendar" else CALENDAR_KEEP_SECONDS
        yesterday = dt_util.start_of_local_day(dt_util.now().date() - DAY)  # a holiday's night reaches into today
        data = {ATTR_ENTITY_ID: entity_id, "start_date_time": yesterday, "duration": {"days": DAYS_AHEAD + 2}}
        # The attributes describe the next event, so a change in them shows that the kept answer may be old.
        query = action(hass, CALENDAR_DOMAIN, "get_events", data, keep_seconds=keep_seconds, key=state.attributes)
        return ForecastFeed(
            entity_id,
            [query],
            lambda responses, wanted: read_calendar(_dig(responses[0], (entity_id, "events")), wanted),
        )
    if state.domain == SCHEDULE_DOMAIN:
        query = action(hass, SCHEDULE_DOMAIN, "get_schedule", {ATTR_ENTITY_ID: entity_id}, keep_seconds=0)
        return ForecastFeed(
            entity_id, [query], lambda responses, wanted: read_schedule(_dig(responses[0], (entity_id,)), wanted)
        )
    return None


async def async_provider_feed(
    hass: HomeAssistant, provider: Provider, subject: Subject, options: Mapping[str, object]
) -> ForecastFeed:
    """The feed of a config entry. The caller adds the entry's name to any error."""
    entry = subject.entry
    if provider.first_entry_only and hass.config_entries.async_entries(entry.domain)[0] is not entry:
        raise ScenarioError(
            Message(
                "first_account_only",
                "cannot be read: {name} gives the prices of its first account only",
                name=provider.name,
            )
        )
    choices = provider.choices(subject)
    chosen = {option: _choose(option, word(options, option), choice) for option, choice in choices.items()}
    for way in provider.actions:
        if way.when(subject, chosen) and (queries := await _async_queries(hass, provider, way, subject, chosen)):
            break
    else:
        raise InputLostError(
            Message("integration_silent", "has no forecast to give; its integration may not be running")
        )

    def all_choices(responses: list[Any]) -> dict[str, Choice]:
        if provider.series_of is None:
            return choices
        names = tuple(dict.fromkeys(name for response in responses for name in _dig(response, way.path)))
        own = names[0] if len(names) == 1 else provider.series_of(subject)
        return {SERIES: Choice(names, own if own in names else None), **choices}

    def read(responses: list[Any], wanted: Wanted) -> Forecast:
        found = [_dig(response, way.path) for response in responses]
        if provider.series_of and any(found):
            series = _choose(SERIES, word(options, SERIES), all_choices(responses)[SERIES])
            found = [each.get(series) for each in found]
        lists = [way.mend(as_rows(each)) for each in found]
        return read_lists(entry.domain, provider.name, lists, way.layout, provider.unit(subject), wanted)

    return ForecastFeed(subject_name(provider, subject), queries, read, all_choices, chosen, subject.roof)


def subject_name(provider: Provider, subject: Subject) -> str:
    """How a message names a config entry."""
    return provider.name if subject.entry.title == provider.name else f"{provider.name} {quote(subject.entry.title)}"


def _choose(option: str, given: str | None, choice: Choice) -> str:
    if given is None and choice.suggested is None:
        raise ScenarioError(
            Message(
                "choose_one",
                "has {names}; choose one as its {option}",
                names=Listed(tuple(map(quote, choice.values)), " and "),
                option=repr(option),
            )
        )
    for value in choice.values:
        if value.casefold() == str(given or choice.suggested).casefold():
            return value
    raise ScenarioError(
        Message(
            "no_such_choice",
            "has no {option} {given}; {suggestion}",
            option=option,
            given=quote(given),
            suggestion=suggest(given, choice.values),
        )
    )


async def _async_queries(
    hass: HomeAssistant, provider: Provider, way: Action, subject: Subject, chosen: Chosen
) -> list[Query]:
    entry, zone = subject.entry, provider.market_zone or subject.zone
    if way.name == ENERGY_PLATFORM:
        get = (await async_get_energy_platforms(hass)).get(entry.domain)
        return [Query(f"solar {entry.entry_id}", partial(get, hass, entry.entry_id), keep_seconds=0)] if get else []
    if not hass.services.has_service(entry.domain, way.name):
        return []
    today = day_of(dt_util.utcnow().timestamp(), zone)
    settings = entry.data.get("currency"), entry.data.get("areas"), dict(entry.options)

    def query(day: date, **terms: Any) -> Query:
        # The answer does not state its currency, so one that is kept must not outlive the entry's settings.
        terms |= {"is_ready": entry.state is ConfigEntryState.LOADED, "key": settings}
        return action(hass, entry.domain, way.name, way.data(subject, chosen, day), **terms)

    if not provider.by_day:
        return [query(today, keep_seconds=0)]
    return [
        query(
            day,
            keep_seconds=inf,
            is_complete=partial(_reaches, on_day(day + DAY, MIDNIGHT, zone), way, subject),
            due=on_day(day - DAY, AUCTION_RESULTS, CENTRAL_EUROPE),
        )
        for day in (today, today + DAY)
    ]


def _reaches(midnight: float, way: Action, subject: Subject, response: Any) -> bool:
    """Whether each list in the response has all its prices, up to its day's last slot."""
    found, layout = _dig(response, way.path), way.layout
    for listed in (found.values() or [()]) if isinstance(found, Mapping) else [found]:
        rows = way.mend(as_rows(listed))
        if len(rows) < 2 or any(row.get(layout.value) is None for row in rows):
            return False
        before_last, last = sorted(read_stamp(row[layout.time], subject.zone) for row in rows)[-2:]
        if last + min(last - before_last, HOUR) < midnight:
            return False
    return True


def _dig(response: Any, path: tuple[str, ...]) -> Any:
    for key in path:
        if not isinstance(response, Mapping) or key not in response:
            raise InputLostError(Message("answer_lacks", "gave an answer without {key}", key=repr(key)))
        response = response[key]
    return response
