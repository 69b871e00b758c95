"""The demo's car, tank and room. They know nothing of the plan: their levels follow the powers that they get."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass

from scripts.harness import Home

DISHWASHER = "input_boolean.demo_dishwasher"
THERMOSTATS = {"Hot water": "climate.demo_tank_thermostat", "Heat pump": "climate.demo_room_thermostat"}
GRID_POWER = "sensor.demo_grid_power"
OTHER_LOAD = "sensor.demo_other_load"  # all but the battery and the car, less the sun

Readings = Mapping[str, float]


@dataclass(frozen=True)
class Level:
    """A measured level."""

    entity_id: str
    name: str
    unit: str
    device_class: str
    first: float
    rise_per_hour: Callable[[Readings], float]

    def publish(self, home: Home, level: float) -> None:
        """Set its sensor."""
        attributes = {"friendly_name": self.name, "unit_of_measurement": self.unit, "device_class": self.device_class}
        home.set_state(self.entity_id, round(level, 1), attributes)


def _car_rise(now: Readings) -> float:
    return 100 / 60 * 0.9 * now["charger"]


def _tank_rise(now: Readings) -> float:
    return (now["sensor.demo_tank_power"] - 0.25) / 0.23


def _room_rise(now: Readings) -> float:
    lost_kw = 0.12 * (now[ROOM.entity_id] - now["sensor.demo_outdoor_temperature"])
    return (3.8 * now["sensor.demo_heat_pump_power"] + 0.36 - lost_kw) / 6


CAR = Level("sensor.demo_car", "Car charge", "%", "battery", 55, _car_rise)
TANK = Level("sensor.demo_tank", "Tank", "°C", "temperature", 56, _tank_rise)
ROOM = Level("sensor.demo_room", "Living room", "°C", "temperature", 20.5, _room_rise)
LEVELS = (CAR, TANK, ROOM)


class Levels:
    """Keeps the levels more finely than their sensors show them."""

    def __init__(self, home: Home) -> None:
        self._home, self._levels = home, {level: level.first for level in LEVELS}
        self._publish()

    def advance(self, seconds: float, charger_kw: float) -> None:
        """Let the present powers act for this long."""
        states = self._home.states().items()
        readings = {"charger": charger_kw} | {
            entity_id: float(state["state"])
            for entity_id, state in states
            if entity_id.startswith("sensor.demo_") and "unit_of_measurement" in state["attributes"]
        }
        for level in LEVELS:
            self._levels[level] += level.rise_per_hour(readings) * seconds / 3600
        self._publish()

    def _publish(self) -> None:
        for level, value in self._levels.items():
            level.publish(self._home, value)
