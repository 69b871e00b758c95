"""One heat pump that serves several devices, such as the house and the tank, in turn."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import replace

from ...errors import ScenarioError, quote
from ...messages import FieldName, Message
from ...schema.fields import Shape, Tier
from ..base.device_plan import PlannedReason
from ..base.fields import METER, SiteField, ids_in
from ..base.kind import MAIN, DeviceSettings, Parts, Settings

HEATER, HEAT_PUMP = "heater", "heat_pump"
COMPRESSOR = "compressor"  # the role of the resource, among the parts of the first device that it serves
SAME_HEAT_PUMP = SiteField("same_heat_pump_as", Shape.NAMES, tier=Tier.ESSENTIAL, kinds=("heating", "water_heater"))


def served_with(device: DeviceSettings, settings: Settings) -> list[DeviceSettings]:
    """All that the device's heat pump serves, in the site's order; none if that is the device alone.

    It is enough that one of two names the other.
    """
    pumps = [each for each in settings.devices if has_heat_pump(each)]
    links = [{each.id, other.id} for each in pumps for other in _named(each, settings) if has_heat_pump(other)]
    joined = {device.id}
    for _ in links:
        joined.update(*[link for link in links if link & joined])
    return [each for each in pumps if each.id in joined] if len(joined) > 1 else []


def compressor(device: DeviceSettings, settings: Settings) -> Parts:
    """The resource that stands for a shared heat pump, if the device is the first that it serves."""
    if _named(device, settings) and not has_heat_pump(device):
        cause = Message(
            "shares_no_heat_pump", "must be a heat pump, since {field} is given", field=FieldName(SAME_HEAT_PUMP.name)
        )
        raise ScenarioError(cause, field=HEATER)
    served = served_with(device, settings)
    return {COMPRESSOR: {"type": "resource"}} if served and served[0].id == device.id else {}


def use_compressor(device: DeviceSettings, settings: Settings, parts: Mapping[str, Parts]) -> None:
    """Make the device's scenario device use its heat pump's resource."""
    if served := served_with(device, settings):
        parts[device.id][MAIN]["uses"] = [parts[served[0].id][COMPRESSOR]["name"]]


def check_sharing(device: DeviceSettings, settings: Settings) -> None:
    """Refuse to share with a device that has no heat pump, and to share a meter, which would be counted twice."""
    for other in _named(device, settings):
        if not has_heat_pump(other):
            cause = Message("other_has_no_heat_pump", "{name} is not set to have a heat pump", name=quote(other.name))
            raise ScenarioError(cause, field=SAME_HEAT_PUMP.name)
    for other in (each for each in served_with(device, settings) if each.id != device.id):
        if set(ids_in(device.values, METER.name)) & set(ids_in(other.values, METER.name)):
            english = "is that of {name} too; a meter on the whole heat pump belongs to neither"
            raise ScenarioError(Message("meter_of_both", english, name=quote(other.name)), field=METER.name)


def naming_the_others(
    reasons: Sequence[PlannedReason], device: DeviceSettings, settings: Settings
) -> list[PlannedReason]:
    """The reasons, with a wait for the shared heat pump told by what it serves meanwhile."""
    others = ", ".join(each.name for each in served_with(device, settings) if each.id != device.id)
    return [
        replace(each, sentence="wait_for_heat_pump", names={"others": others})
        if each.key == "wait_for_resource" and others
        else each
        for each in reasons
    ]


def has_heat_pump(device: DeviceSettings) -> bool:
    """Whether the device is a room or a tank that a heat pump heats."""
    if device.kind.name not in SAME_HEAT_PUMP.kinds:
        return False
    usual = next(field.default for field in device.kind.fields if field.name == HEATER)
    return bool(device.values.get(HEATER, usual) == HEAT_PUMP)


def _named(device: DeviceSettings, settings: Settings) -> list[DeviceSettings]:
    named = device.values.get(SAME_HEAT_PUMP.name)
    return list(filter(None, map(settings.find, named if isinstance(named, list) else [named])))
