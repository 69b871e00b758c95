"""A home battery: the scenario's, with what it takes to control a real one."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

from ..devices.battery_fields import BATTERY_FIELDS
from ..devices.modes import MODES, steering
from ..errors import ScenarioError
from ..fields import Field, Shape, Tier
from ..model.records import Steering
from .fields import ChargersField, LiveMeterField
from .kind import MAIN, Kind, Parts, Situation
from .overridable import Overridable
from .overrides import CHARGE_NOW, HOLD, RESERVE
from .settings import DeviceSettings, Settings

POWER_METER = LiveMeterField("power_meter", Shape.QUANTITIES, tier=Tier.MORE)
POWER_METER_INVERTED = Field("power_meter_inverted", Shape.FLAG, default=False, tier=Tier.MORE)
CAR_CHARGERS = ChargersField("car_chargers", Shape.QUANTITIES, tier=Tier.MORE)
IS_CAR = Field("is_car", Shape.FLAG, default=False, tier=Tier.MORE)
"""For a load: a car whose charging someone else plans."""

_CONTROL_FIELDS = (CAR_CHARGERS, POWER_METER, POWER_METER_INVERTED)
_IDLE_MODES = frozenset({"hold", "charge", "export"})  # a forced mode with a setpoint of 0 holds too


def modes_of(values: Mapping[str, Any]) -> tuple[str, ...]:
    """Those that the battery's inverter has, in order of preference."""
    named = values.get("modes", MODES)
    words = {str(word).strip().lower() for word in (named if isinstance(named, list | tuple) else [named])}
    return tuple(mode for mode in MODES if mode in words)


@dataclass(frozen=True)
class HomeBattery(Overridable):
    """The kind `battery`."""

    def check(self, device: DeviceSettings, situation: Situation) -> None:
        """The car guard must have a mode to go to."""
        if device.values.get(CAR_CHARGERS.name) and _always_discharges(device):
            cause = "needs an inverter that can be kept from discharging; see 'modes'"
            raise ScenarioError(cause, field=CAR_CHARGERS.name)

    def devices(self, device: DeviceSettings, situation: Situation) -> Parts:
        """It obeys its overrides."""
        left_out = {field.name for field in _CONTROL_FIELDS}
        battery = {name: value for name, value in device.values.items() if name not in left_out}
        return {MAIN: self._obeying(battery | {"type": self.type}, device, situation)}

    def couple(self, device: DeviceSettings, settings: Settings, parts: Mapping[str, Parts]) -> None:
        """With the car guard on, it will not discharge while a car draws, so no plan may count on that."""
        cars = (each for each in settings.devices if each.type == "electric_vehicle" or each.values.get(IS_CAR.name))
        names = [parts[car.id][MAIN]["name"] for car in cars if MAIN in parts[car.id]]
        if names and device.values.get(CAR_CHARGERS.name):
            parts[device.id][MAIN]["no_discharge_while"] = names

    def overrides(self, device: DeviceSettings) -> tuple[str, ...]:
        """They depend on its modes."""
        modes = modes_of(device.values)
        possible = {
            CHARGE_NOW: "charge" in modes and device.values.get("charge_from_grid", True),
            HOLD: not _IDLE_MODES.isdisjoint(modes),
            RESERVE: not _always_discharges(device),
        }
        return tuple(name for name, is_possible in possible.items() if is_possible)


@dataclass(frozen=True)
class Load(Kind):
    """The kind `load`."""

    def devices(self, device: DeviceSettings, situation: Situation) -> Parts:
        """Only a battery needs to know whether it is a car."""
        return {MAIN: {key: value for key, value in device.values.items() if key != IS_CAR.name} | {"type": self.type}}


def _always_discharges(device: DeviceSettings) -> bool:
    return steering(modes_of(device.values), "discharge") is Steering.FOLLOWS


def _fields() -> tuple[Field, ...]:
    """A form must not let the state of charge be forgotten, and asks about control next to the modes."""
    fields: list[Field] = []
    for field in BATTERY_FIELDS:
        if field.name == "modes":
            fields += [replace(field, tier=Tier.MORE), *_CONTROL_FIELDS]
        else:
            fields.append(replace(field, required=True) if field.name == "initial_kwh" else field)
    return tuple(fields)


KIND: Kind = HomeBattery("battery", _fields())
