"""The device layer: each device's fields, its adapter to the model's blocks, its physics and its rule."""

from __future__ import annotations

from collections.abc import Mapping
from types import MappingProxyType

from .base.device import Device
from .battery.device import Battery
from .connection import Connection
from .deferrable import DeferrableLoad
from .grid.device import Grid
from .load import Load
from .resource import Resource
from .schedulable.device import SchedulableLoad
from .solar import Solar
from .thermal import ThermalLoad

__all__ = ["DEVICE_TYPES", "Device"]

DEVICE_TYPES: Mapping[str, type[Device]] = MappingProxyType(
    {
        kind.TYPE: kind
        for kind in (Grid, Solar, Load, Battery, SchedulableLoad, DeferrableLoad, ThermalLoad, Connection, Resource)
    }
)
