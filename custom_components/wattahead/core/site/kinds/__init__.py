"""The registry of kinds: everything that a site can hold, in the order in which it is offered."""

from __future__ import annotations

from typing import Any

from ...errors import ScenarioError, quote, suggest
from ...messages import Message
from ...schema.spans import Item
from ..base.kind import DeviceSettings, Kind
from .appliance.kind import ApplianceKind
from .battery.kind import BatteryKind
from .connection import ConnectionKind
from .deferrable import DeferrableKind
from .electric_vehicle.kind import ElectricVehicleKind
from .grid.kind import GridKind
from .heating.kind import HeatingKind
from .hybrid_inverter import HybridInverterKind
from .load import LoadKind
from .resource import ResourceKind
from .solar import SolarKind
from .thermal_load import ThermalLoadKind
from .water_heater.kind import WaterHeaterKind

KINDS: dict[str, Kind[Any]] = {
    kind.name: kind
    for kind in (
        GridKind(),
        SolarKind(),
        LoadKind(),
        BatteryKind(),
        ElectricVehicleKind(),
        WaterHeaterKind(),
        HeatingKind(),
        HybridInverterKind(),
        ApplianceKind(),
        ResourceKind(),
        DeferrableKind(),
        ThermalLoadKind(),
        ConnectionKind(),
    )
}


def device_settings(device_id: str, kind: str, name: str, values: Item) -> DeviceSettings:
    """A device of the kind with this name."""
    if kind not in KINDS:
        raise ScenarioError(
            Message(
                "unknown_type", "{kind} is unknown; {suggestion}", kind=quote(kind), suggestion=suggest(kind, KINDS)
            ),
            name,
            "type",
        )
    return DeviceSettings(device_id, KINDS[kind], name, values)
