"""Everything that a site can hold, in the order in which it is offered."""

from __future__ import annotations

from dataclasses import replace

from ..devices import DEVICE_TYPES
from ..fields import Field
from .deferrable import Deferrable
from .kind import Kind
from .presets import electric_vehicle, heating, hybrid_inverter, water_heater
from .runs import Run, with_clock_window


def _fields(device_type: str, asked_for: str | None = None) -> tuple[Field, ...]:
    """`asked_for` has a default in a scenario, but a form must not let it be forgotten."""
    fields = DEVICE_TYPES[device_type].FIELDS
    return tuple(replace(field, required=True) if field.name == asked_for else field for field in fields)


KINDS: dict[str, Kind] = {
    kind.type: kind
    for kind in (
        Kind("grid", _fields("grid")),
        Kind("solar", _fields("solar")),
        Kind("load", _fields("load")),
        Kind("battery", _fields("battery", asked_for="initial_kwh")),
        electric_vehicle.KIND,
        water_heater.KIND,
        heating.KIND,
        hybrid_inverter.KIND,
        Run("schedulable_load", with_clock_window(_fields("schedulable_load"))),
        Deferrable("deferrable_load", _fields("deferrable_load")),
        Kind("thermal_load", _fields("thermal_load")),
        Kind("connection", _fields("connection")),
    )
}
