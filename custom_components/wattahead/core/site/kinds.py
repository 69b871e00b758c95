"""Everything that a site can hold, in the order in which it is offered."""

from __future__ import annotations

from ..devices import DEVICE_TYPES
from .kind import Kind
from .presets import electric_vehicle, heating, hybrid_inverter, water_heater
from .runs import Run, with_clock_window

KINDS: dict[str, Kind] = {name: Kind(name, tuple(device.FIELDS)) for name, device in DEVICE_TYPES.items()}
KINDS["schedulable_load"] = Run("schedulable_load", with_clock_window(KINDS["schedulable_load"].fields))
KINDS |= {preset.KIND.type: preset.KIND for preset in (electric_vehicle, water_heater, heating, hybrid_inverter)}
