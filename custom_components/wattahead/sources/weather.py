"""Outdoor temperatures from weather entities, which give their forecast only through an action."""

from collections.abc import Iterator, Sequence
from datetime import datetime, timedelta
from typing import Any

from homeassistant.components.weather.const import WeatherEntityFeature
from homeassistant.const import ATTR_ENTITY_ID, ATTR_SUPPORTED_FEATURES, STATE_UNAVAILABLE
from homeassistant.core import HomeAssistant, State

from ..core.messages import Message
from .calls import Query, action, async_answer
from .forecast import Forecast
from .options import Wanted
from .rows import Layout, Row, as_rows, read_lists, read_stamp
from .states import WEATHER_DOMAIN, plain_state, unit_of

KEEP_SECONDS = 1800  # some providers make a request for each call
COLDEST_HOUR, WARMEST_HOUR = 5, 15
HOURLY = "hourly"
_TYPES = {  # the best first
    WeatherEntityFeature.FORECAST_HOURLY: HOURLY,
    WeatherEntityFeature.FORECAST_TWICE_DAILY: "twice_daily",
    WeatherEntityFeature.FORECAST_DAILY: "daily",
}


def forecast_type(state: State) -> str | None:
    """The finest forecast that the entity has."""
    features = state.attributes.get(ATTR_SUPPORTED_FEATURES, WeatherEntityFeature.FORECAST_HOURLY) or 0
    return next((name for feature, name in _TYPES.items() if features & feature), None)


def weather_query(hass: HomeAssistant, state: State) -> Query:
    """The query for a weather forecast. The answer states no unit, so it is not kept past a change of unit."""

    def has_rows(response: Any) -> bool:
        return bool(response[state.entity_id]["forecast"])

    data = {ATTR_ENTITY_ID: state.entity_id, "type": forecast_type(state)}
    return action(
        hass, WEATHER_DOMAIN, "get_forecasts", data, keep_seconds=KEEP_SECONDS, is_complete=has_rows, key=unit_of(state)
    )


async def async_weather_rows(hass: HomeAssistant, entity_id: str) -> Sequence[Row]:
    """The rows of the entity's hourly forecast, as it gives them; none if it has none."""
    state = plain_state(hass, entity_id)
    if state is None or state.state == STATE_UNAVAILABLE or forecast_type(state) != HOURLY:
        return []
    response = (await async_answer(hass, weather_query(hass, state))).response
    return response[entity_id]["forecast"] or [] if response else []


def read_weather(state: State, rows: object, wanted: Wanted) -> Forecast:
    """A weather forecast's temperatures, as points."""
    points = [point for row in as_rows(rows) for point in _points(row, forecast_type(state), wanted)]
    return read_lists("weather", Message("weather", "Weather"), [points], Layout(), unit_of(state), wanted)


def _points(row: Row, kind: str | None, wanted: Wanted) -> Iterator[Row]:
    """A row's temperatures as points. A day's or night's extremes are placed at the hours when they usually fall."""
    at = datetime.fromtimestamp(read_stamp(row.get("datetime"), wanted.zone), wanted.zone)
    warmest, coldest = (at.replace(hour=hour, minute=0, second=0) for hour in (WARMEST_HOUR, COLDEST_HOUR))
    if kind == HOURLY:
        points = [(at, row.get("temperature"))]
    elif kind == "daily" or row.get("is_daytime"):
        points = [(coldest, row.get("templow")), (warmest, row.get("temperature"))]
    else:
        points = [(coldest + timedelta(days=at.hour >= 12), row.get("templow", row.get("temperature")))]
    return ({"time": at, "value": value} for at, value in points)
