"""A load that follows its forecast, such as the household."""

from __future__ import annotations

from collections.abc import Sequence
from types import MappingProxyType

from ...devices.load import Load
from ...schema.fields import Field, Shape, Tier
from ..base.fields import METER
from ..base.kind import MAIN, DeviceSettings, Kind, Parts, SiteState
from ..base.memory import DeviceMemory
from ..base.metering import FlowMeter
from ..base.outputs import Look, Output, power_output
from ..base.roles import SiteRole
from ..base.usual import PENALTY, Usual

IS_CAR = Field("is_car", Shape.FLAG, default=False, tier=Tier.MORE)
"""A car whose charging someone else plans."""


class LoadKind(Kind[DeviceMemory]):
    """The kind `load`. What its meter shows is taken out of a learned load, which would otherwise count it twice."""

    name = Load.TYPE
    role = SiteRole.LOAD
    fields = (*Load.FIELDS, IS_CAR, METER)
    look = Look("home", direction=-1, stack_order=20, colour="#8d99a6", is_given=True)
    usual = MappingProxyType({"power_kw": Usual(0.005, 30), "shed_price": PENALTY})
    forecast_field = "power_kw"

    def scenario_devices(self, device: DeviceSettings, state: SiteState) -> Parts:
        return {MAIN: {key: value for key, value in device.values.items() if key != IS_CAR.name} | {"type": self.name}}

    def is_car(self, device: DeviceSettings) -> bool:
        return bool(device.values.get(IS_CAR.name))

    def flow_meters(self, device: DeviceSettings) -> list[list[FlowMeter]]:
        """No meters: the savings take the load to be what the grid's meter shows beyond all other devices."""
        return []

    def outputs(self, device: DeviceSettings) -> Sequence[Output]:
        return (power_output("power_kw"),)
