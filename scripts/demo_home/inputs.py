"""The entities that other integrations would give a real home: forecasts, and levels that follow the plan."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta
from pathlib import Path
from zoneinfo import ZoneInfo

import numpy as np

from scripts.harness import Home

from . import world

ZONE = ZoneInfo("Europe/Amsterdam")
FORECAST_HOURS = 72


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


@dataclass(frozen=True)
class Level:
    """A measured level. The demo's devices do just as they are told, so it follows a sensor of the plan."""

    entity_id: str
    name: str
    unit: str
    device_class: str
    first: float
    follows: tuple[str, str]
    """The device's name, and the key of its sensor."""

    def publish(self, home: Home, now: datetime, planned: Mapping[tuple[str, str], str]) -> None:
        """Give the level that the plan has for now. With no plan yet, give the first; between plans, stay."""
        level = self.first
        if planned:
            rows = home.request("GET", f"/api/states/{planned[self.follows]}")["attributes"].get("forecast")
            if not rows:
                return
            times = [datetime.fromisoformat(row["datetime"]).timestamp() for row in rows]
            level = float(np.interp(now.timestamp(), times, [row["value"] for row in rows]))
        attributes = {"friendly_name": self.name, "unit_of_measurement": self.unit, "device_class": self.device_class}
        home.set_state(self.entity_id, round(level, 2), attributes)


IMPORT_PRICE = Forecast("sensor.demo_import_price", "Import price", "EUR/kWh", "mdi:cash-minus", world.import_price, 60)
EXPORT_PRICE = Forecast("sensor.demo_export_price", "Export price", "EUR/kWh", "mdi:cash-plus", world.export_price, 60)
SOLAR = Forecast("sensor.demo_solar_forecast", "Solar forecast", "kW", "mdi:solar-power", world.solar_kw)
LOAD = Forecast("sensor.demo_load_forecast", "Load forecast", "kW", "mdi:home", world.load_kw)
OUTDOORS = Forecast("sensor.demo_outdoor_temperature", "Outdoors", "°C", "mdi:sun-thermometer", world.outdoor_c, 60)
FORECASTS = (IMPORT_PRICE, EXPORT_PRICE, SOLAR, LOAD, OUTDOORS)

BATTERY = Level("sensor.demo_battery", "Battery charge", "%", "battery", 45, ("Battery", "state_of_charge"))
CAR = Level("sensor.demo_car", "Car charge", "%", "battery", 55, ("Car", "state_of_charge"))
TANK = Level("sensor.demo_tank", "Tank", "°C", "temperature", 56, ("Hot water", "temperature"))
ROOM = Level("sensor.demo_room", "Living room", "°C", "temperature", 20.5, ("Heat pump", "temperature"))
LEVELS = (BATTERY, CAR, TANK, ROOM)

HELPERS_YAML = Path(__file__).with_name("helpers.yaml").read_text(encoding="utf-8")
PLUGGED_IN, WEATHER = "input_boolean.demo_car_plugged_in", "weather.demo_weather"


def publish(home: Home, planned: Mapping[tuple[str, str], str]) -> None:
    """Bring every input up to date. `planned` has the plan's entity ids, by device name and key."""
    now = datetime.now(UTC)
    for forecast in FORECASTS:
        forecast.publish(home, now)
    for level in LEVELS:
        level.publish(home, now, planned)
