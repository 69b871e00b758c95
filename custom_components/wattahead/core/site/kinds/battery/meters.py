"""The meters of a home battery."""

from __future__ import annotations

from ....errors import ScenarioError
from ....messages import FieldName, Message
from ....schema.fields import Field, Shape, Tier
from ...base.contradictions import required_with
from ...base.fields import LiveMeterField, StatisticsField, ids_in
from ...base.kind import DeviceSettings, about
from ...base.metering import FlowMeter
from ...base.presets import is_ticked

POWER_METER = LiveMeterField("power_meter", Shape.QUANTITIES, tier=Tier.MORE, takes_totals=False)
POWER_METER_INVERTED = Field("power_meter_inverted", Shape.FLAG, default=False, tier=Tier.MORE)
LEARNS = Field("learns", Shape.FLAG, default=True, tier=Tier.MORE)
ENERGY_METERS = tuple(
    StatisticsField(f"{way}_meter", Shape.QUANTITIES, tier=Tier.MORE) for way in ("charge", "discharge")
)


def power_meter(device: DeviceSettings) -> FlowMeter:
    """The battery's power sensors, with the sign that makes charging positive."""
    with about(device, POWER_METER.name):
        entity_ids = ids_in(device.values, POWER_METER.name)
    return FlowMeter(entity_ids, 1 if is_ticked(device, POWER_METER_INVERTED) else -1)


def meters_to_learn_from(device: DeviceSettings) -> list[FlowMeter]:
    """A meter for each direction, which tell more than one for both; or else the power sensor."""
    if not is_ticked(device, LEARNS):
        return []
    both = [FlowMeter(ids_in(device.values, field.name)) for field in ENERGY_METERS]
    return both if all(meter.entity_ids for meter in both) else [power_meter(device)]


def check_energy_meters(device: DeviceSettings) -> None:
    """Refuse a meter for one direction alone, and one that is named for both."""
    charged, discharged = (ids_in(device.values, field.name) for field in ENERGY_METERS)
    if bool(charged) != bool(discharged):
        given, missing = ENERGY_METERS[:: 1 if charged else -1]
        raise required_with(missing.name, given.name)
    if set(charged) & set(discharged):
        cause = Message(
            "same_meter_both_ways",
            "names the same meter as {field}; a sensor for both directions belongs in {other}",
            field=FieldName(ENERGY_METERS[0].name),
            other=FieldName(POWER_METER.name),
        )
        raise ScenarioError(cause, field=ENERGY_METERS[1].name)
