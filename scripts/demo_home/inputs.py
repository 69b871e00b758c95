"""The entities that other integrations would give a real home: its forecasts."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta
from pathlib import Path
from zoneinfo import ZoneInfo

from scripts.harness import Home

from . import world

ZONE = ZoneInfo("Europe/Amsterdam")
FORECAST_HOURS = 72
Entities = Mapping[tuple[str, str], str]
"""The site's entity ids, by device name and key."""


@dataclass(frozen=True)
class Forecast:
    """A sensor with a `forecast` attribute."""

    entity_id: str
    name: str
    unit: str
    icon: str
    value: Callable[[datetime], float]
    step_minutes: int = 15

    def publish(self, home: Home, now: datetime) -> None:
        """Give the value for now, and the forecast from now on."""
        step = timedelta(minutes=self.step_minutes)
        first = datetime.fromtimestamp(now.timestamp() - now.timestamp() % step.seconds, UTC)
        times = [(first + index * step).astimezone(ZONE) for index in range(FORECAST_HOURS * 60 // self.step_minutes)]
        rows = [{"datetime": at.isoformat(), "value": round(self.value(at), 3)} for at in times]
        attributes = {"unit_of_measurement": self.unit, "interpolation_mode": "previous", "forecast": rows}
        home.set_state(self.entity_id, rows[0]["value"], {"friendly_name": self.name, "icon": self.icon, **attributes})


IMPORT_PRICE = Forecast("sensor.demo_import_price", "Import price", "EUR/kWh", "mdi:cash-minus", world.import_price, 60)
EXPORT_PRICE = Forecast("sensor.demo_export_price", "Export price", "EUR/kWh", "mdi:cash-plus", world.export_price, 60)
SOLAR = Forecast("sensor.demo_solar_forecast", "Solar forecast", "kW", "mdi:solar-power", world.solar_kw)
LOAD = Forecast("sensor.demo_load_forecast", "Load forecast", "kW", "mdi:home", world.load_kw)
OUTDOORS = Forecast("sensor.demo_outdoor_temperature", "Outdoors", "°C", "mdi:sun-thermometer", world.outdoor_c, 60)
FORECASTS = (IMPORT_PRICE, EXPORT_PRICE, SOLAR, LOAD, OUTDOORS)

HELPERS_YAML = Path(__file__).with_name("helpers.yaml").read_text(encoding="utf-8")
PLUGGED_IN, WEATHER = "input_boolean.demo_car_plugged_in", "weather.demo_weather"


def publish(home: Home) -> None:
    """Bring every forecast up to date."""
    now = datetime.now(UTC)
    for forecast in FORECASTS:
        forecast.publish(home, now)
