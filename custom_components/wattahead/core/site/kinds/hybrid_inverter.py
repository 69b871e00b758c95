"""A hybrid inverter: a connection from a node of its own, to which it moves the devices behind it."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from types import MappingProxyType

from ...errors import ScenarioError, quote
from ...messages import Message
from ...schema.fields import Field, Shape, Tier
from ...schema.quantities import Unit
from ..base.device_plan import DevicePlan
from ..base.fields import SiteField
from ..base.kind import MAIN, DeviceSettings, Kind, Parts, Settings, SiteState
from ..base.memory import DeviceMemory
from ..base.outputs import Look, Measure, Output
from ..base.presets import NODE, read_values
from ..base.roles import SiteRole
from ..base.usual import Usual

DC_ROLES = (SiteRole.SOLAR, SiteRole.BATTERY)

FIELDS: tuple[Field, ...] = (
    Field("limit_kw", Shape.QUANTITY, Unit.POWER, required=True, positive=True, tier=Tier.ESSENTIAL, suggested=5),
    Field("efficiency", Shape.QUANTITY, Unit.RATIO, 0.97, low=0.5, high=1, tier=Tier.ESSENTIAL, suggested="97%"),
    SiteField("behind", Shape.NAMES, roles=DC_ROLES, tier=Tier.ESSENTIAL),
    Field("charge_limit_kw", Shape.QUANTITY, Unit.POWER, tier=Tier.MORE),
    NODE,
)


def ac_power_kw(plan: DevicePlan) -> list[float]:
    """For each period, what the inverter gives to the home; negative while it takes."""
    flows = zip(plan.result["forward_kw"], plan.result["reverse_kw"], strict=True)
    return [forward_kw * plan.spec["efficiency"] - reverse_kw for forward_kw, reverse_kw in flows]


class HybridInverterKind(Kind[DeviceMemory]):
    """The kind `hybrid_inverter`."""

    name = "hybrid_inverter"
    role = SiteRole.WIRING
    fields = FIELDS
    look = Look("current-ac", direction=0, stack_order=110, colour="#8d99a6", is_given=True)
    usual = MappingProxyType({"limit_kw": Usual(0.3, 100), "efficiency": Usual(0.8, 1)})

    def outputs(self, device: DeviceSettings) -> Sequence[Output]:
        return (Output("power", Measure.POWER, ac_power_kw, when_absent=0.0),)

    def scenario_devices(self, device: DeviceSettings, state: SiteState) -> Parts:
        values = read_values(self.fields, device, state)
        self._check(device, state.settings)
        limit_kw, charge_limit_kw = values["limit_kw"], values["charge_limit_kw"]
        connection = {
            "type": "connection",
            "target": values["node"],
            "limit_kw": limit_kw / values["efficiency"],  # a connection's limit is on the side that the power leaves
            "reverse_limit_kw": limit_kw if charge_limit_kw is None else charge_limit_kw,
            "efficiency": values["efficiency"],
            "reverse_efficiency": values["efficiency"],
        }
        return {MAIN: connection}

    def link(self, device: DeviceSettings, settings: Settings, parts: Mapping[str, Parts]) -> None:
        """Move the devices behind the inverter to its node. It clips, so the panels there can be curtailed."""
        connection = parts[device.id][MAIN]
        connection["source"] = f"{connection['name']} DC"
        for other in _behind(device, settings):
            parts[other.id][MAIN]["node"] = connection["source"]
            if other.kind.role is SiteRole.SOLAR:
                parts[other.id][MAIN]["curtailable"] = True

    def _check(self, device: DeviceSettings, settings: Settings) -> None:
        inverters = [other for other in settings.devices if other.kind is self and other.id != device.id]
        for mine in _behind(device, settings):
            if mine.kind.role not in DC_ROLES:
                raise ScenarioError(
                    Message(
                        "not_solar_or_battery", "{name} is neither solar panels nor a battery", name=quote(mine.name)
                    ),
                    field="behind",
                )
            for other in inverters:
                if mine in _behind(other, settings):
                    raise ScenarioError(
                        Message(
                            "behind_two_inverters",
                            "{name} is behind {other} too",
                            name=quote(mine.name),
                            other=quote(other.name),
                        ),
                        field="behind",
                    )


def _behind(inverter: DeviceSettings, settings: Settings) -> list[DeviceSettings]:
    """The devices behind the inverter, less any that have been deleted."""
    named = inverter.values.get("behind", [])
    return list(filter(None, map(settings.find, named if isinstance(named, list) else [named])))
