"""The meters of a home battery."""

from __future__ import annotations

from ....schema.fields import Field, Shape, Tier
from ...base.fields import LiveMeterField, ids_in
from ...base.kind import DeviceSettings, about
from ...base.metering import FlowMeter
from ...base.presets import is_ticked

POWER_METER = LiveMeterField("power_meter", Shape.QUANTITIES, tier=Tier.MORE, takes_totals=False)
POWER_METER_INVERTED = Field("power_meter_inverted", Shape.FLAG, default=False, tier=Tier.MORE)


def power_meter(device: DeviceSettings) -> FlowMeter:
    """The battery's power sensors, with the sign that makes charging positive."""
    with about(device, POWER_METER.name):
        entity_ids = ids_in(device.values, POWER_METER.name)
    return FlowMeter(entity_ids, 1 if is_ticked(device, POWER_METER_INVERTED) else -1)
