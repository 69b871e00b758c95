"""Everything that a site can hold, in the order in which it is offered."""

from __future__ import annotations

from dataclasses import replace

from ...devices import DEVICE_TYPES
from ...schema.fields import Field
from ..base.fields import METER
from ..base.kind import Kind
from . import battery, electric_vehicle, heating, hybrid_inverter, resource, water_heater
from .appliance.fields import run_fields
from .appliance.kind import Run
from .deferrable import Deferrable
from .grid import tariff


def _fields(device_type: str) -> tuple[Field, ...]:
    return DEVICE_TYPES[device_type].FIELDS


def _metered(kind: Kind) -> Kind:
    """What a device uses is taken out of a learned load, which would otherwise count it twice."""
    return replace(kind, fields=(*kind.fields, METER))


KINDS: dict[str, Kind] = {
    kind.type: kind
    for kind in (
        tariff.KIND,
        Kind("solar", _fields("solar")),
        _metered(battery.Load("load", (*_fields("load"), battery.IS_CAR))),
        battery.KIND,
        _metered(electric_vehicle.KIND),
        _metered(water_heater.KIND),
        _metered(heating.KIND),
        hybrid_inverter.KIND,
        _metered(Run("schedulable_load", run_fields(_fields("schedulable_load")))),
        resource.KIND,
        _metered(Deferrable("deferrable_load", _fields("deferrable_load"))),
        _metered(Kind("thermal_load", _fields("thermal_load"))),
        Kind("connection", _fields("connection")),
    )
}
