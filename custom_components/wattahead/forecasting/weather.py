"""A weather entity's hourly forecast, as the measures that forecasts learn from."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from contextlib import suppress
from datetime import datetime
from math import isfinite

from homeassistant.core import State
from homeassistant.exceptions import HomeAssistantError
from homeassistant.util import dt as dt_util
from homeassistant.util.unit_conversion import DistanceConverter, TemperatureConverter

from ..core.forecast.forecaster import OUTDOOR_TEMPERATURE
from ..core.forecast.history import HOUR_SECONDS, History
from ..core.forecast.solar import CLOUD_COVER, Weather
from ..core.schema.spans import Item

# For providers that give no cloud cover. Every other condition is overcast.
_PERCENT_COVERED = {"sunny": 5, "clear-night": 5, "windy": 30, "partlycloudy": 50}


def measures(state: State, rows: Iterable[Item]) -> dict[str, dict[int, float]]:
    """A weather forecast's values by the journal's name for each measure, then by hour. A bad value is a gap."""
    units = state.attributes
    readers = {
        CLOUD_COVER: lambda row: _percent_covered(row) / 100,
        OUTDOOR_TEMPERATURE: lambda row: TemperatureConverter.convert(
            row["temperature"], units["temperature_unit"], "°C"
        ),
        "humidity": lambda row: row["humidity"],
        "rain_mm": lambda row: DistanceConverter.convert(row["precipitation"], units["precipitation_unit"], "mm"),
    }
    found: dict[str, dict[int, float]] = {}
    for row in rows:
        for name, read in readers.items():
            with suppress(HomeAssistantError, KeyError, TypeError, ValueError):
                if isfinite(value := float(read(row))):  # type: ignore[no-untyped-call]
                    found.setdefault(f"{state.entity_id}/{name}", {})[_hour(row["datetime"])] = value
    return found


def weather_of(entity_id: str | None, journal: Mapping[str, History]) -> Weather:
    """A weather entity's past and forecast values, from the journal."""
    prefix = f"{entity_id}/"
    return {name.removeprefix(prefix): history for name, history in journal.items() if name.startswith(prefix)}


def _percent_covered(row: Item) -> float:
    if row.get("cloud_coverage") is not None:
        return float(row["cloud_coverage"])
    return _PERCENT_COVERED.get(row["condition"], 95) if row["condition"] else float("nan")


def _hour(stamp: datetime | str) -> int:
    at = stamp if isinstance(stamp, datetime) else datetime.fromisoformat(stamp)
    return int(dt_util.as_utc(at).timestamp() // HOUR_SECONDS)
