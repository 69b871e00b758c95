"""Outdoor temperatures from weather entities, which give their forecast only through an action."""

import asyncio
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from datetime import datetime, timedelta
from typing import Any

from homeassistant.components.weather.const import WeatherEntityFeature
from homeassistant.const import ATTR_ENTITY_ID, ATTR_SUPPORTED_FEATURES, ATTR_UNIT_OF_MEASUREMENT, STATE_UNAVAILABLE
from homeassistant.core import HomeAssistant, State
from homeassistant.util import dt as dt_util

from ..const import LOGGER
from .lists import ATTR_FORECAST
from .states import ATTR_FORECAST_LOST, WEATHER_DOMAIN, States

KEEP = timedelta(minutes=30)  # some providers make a request for each call
RETRY = timedelta(minutes=4)
ANSWER_SECONDS = 10
COLDEST_HOUR, WARMEST_HOUR = 5, 15
_TYPES = {  # the best first
    WeatherEntityFeature.FORECAST_HOURLY: "hourly",
    WeatherEntityFeature.FORECAST_TWICE_DAILY: "twice_daily",
    WeatherEntityFeature.FORECAST_DAILY: "daily",
}

_Point = tuple[datetime, Any]


@dataclass(frozen=True)
class _Answer:
    points: list[_Point]
    unit: object
    ask_again_at: datetime


class WeatherForecasts:
    """Asks each weather entity for its forecast, and keeps the answer for a while."""

    def __init__(self, hass: HomeAssistant) -> None:
        self._hass = hass
        self._answers: dict[str, _Answer] = {}

    async def async_add_to(self, states: States) -> States:
        """The states, in which each weather entity has a `forecast` that begins with its present temperature."""
        return {
            entity_id: await self._async_with_forecast(state)
            if state and state.domain == WEATHER_DOMAIN and state.state != STATE_UNAVAILABLE
            else state
            for entity_id, state in states.items()
        }

    async def _async_with_forecast(self, state: State) -> State:
        features = state.attributes[ATTR_SUPPORTED_FEATURES] or 0
        if (kind := next((kind for feature, kind in _TYPES.items() if features & feature), None)) is None:
            return state
        now, unit = dt_util.utcnow().replace(microsecond=0), state.attributes[ATTR_UNIT_OF_MEASUREMENT]
        answer = self._answers.get(state.entity_id)
        if answer is None or answer.unit != unit:
            answer = _Answer([], unit, now)
        if now >= answer.ask_again_at:
            points = await self._async_ask(state, kind)
            answer = _Answer(points or answer.points, unit, now + (KEEP if points else RETRY))
            self._answers[state.entity_id] = answer
        ahead = [point for point in answer.points if point[0] > now]
        if not ahead:  # the present temperature is then held
            return State(state.entity_id, state.state, {**state.attributes, ATTR_FORECAST_LOST: True})
        # The clock that the plan goes by was read a moment ago, and the line must begin before it.
        points = [(now - timedelta(minutes=1), state.state), *ahead]
        forecast = [{"datetime": at, "value": value} for at, value in points]
        return State(state.entity_id, state.state, {**state.attributes, ATTR_FORECAST: forecast})

    async def _async_ask(self, state: State, kind: str) -> list[_Point]:
        data = {ATTR_ENTITY_ID: state.entity_id, "type": kind}
        try:
            async with asyncio.timeout(ANSWER_SECONDS):
                answer: Any = await self._hass.services.async_call(
                    WEATHER_DOMAIN, "get_forecasts", data, blocking=True, return_response=True
                )
            return [point for row in answer[state.entity_id]["forecast"] for point in _points(row, kind)]
        except Exception as error:  # another integration's code runs here, and may raise anything
            LOGGER.debug("%s gave no forecast: %r", state.entity_id, error)
            return []


def _points(row: Mapping[str, Any], kind: str) -> Iterator[_Point]:
    """A row for a day or a night gives its extremes, which are placed at the hours when they usually fall."""
    stamp = row["datetime"]
    at = dt_util.as_local(stamp if isinstance(stamp, datetime) else datetime.fromisoformat(stamp))
    warmest, coldest = (at.replace(hour=hour, minute=0, second=0) for hour in (WARMEST_HOUR, COLDEST_HOUR))
    if kind == "hourly":
        points = [(at, row.get("temperature"))]
    elif kind == "daily" or row.get("is_daytime"):
        points = [(coldest, row.get("templow")), (warmest, row.get("temperature"))]
    else:
        points = [(coldest + timedelta(days=at.hour >= 12), row.get("templow", row.get("temperature")))]
    return ((dt_util.as_utc(at), value) for at, value in points if value is not None)
