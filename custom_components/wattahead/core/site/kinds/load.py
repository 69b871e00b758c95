"""A load that follows its forecast, such as the household."""

from __future__ import annotations

from collections.abc import Sequence
from types import MappingProxyType

import numpy as np

from ...devices.load import Load
from ...schema.fields import Field, Shape, Tier
from ...schema.quantities import Unit
from ...schema.reader import Values
from ..base.fields import METER
from ..base.kind import MAIN, DeviceSettings, Kind, Parts, SiteState
from ..base.memory import DeviceMemory
from ..base.metering import FlowMeter
from ..base.outputs import Look, Output, power_output
from ..base.presets import as_series, passed_on
from ..base.roles import SiteRole
from ..base.usual import PENALTY, Usual
from ..inputs.sources import find_sources

IS_CAR = Field("is_car", Shape.FLAG, default=False, tier=Tier.MORE)
"""A car whose charging someone else plans."""
AWAY_SHARE = Field("away_share", Shape.QUANTITY, Unit.RATIO, 0.4, high=1, tier=Tier.MORE)
_POWER = next(field for field in Load.FIELDS if field.name == "power_kw")


class LoadKind(Kind[DeviceMemory]):
    """The kind `load`. What its meter shows is taken out of a learned load, which would otherwise count it twice."""

    name = Load.TYPE
    role = SiteRole.LOAD
    fields = (*Load.FIELDS, IS_CAR, AWAY_SHARE, METER)
    look = Look("home", direction=-1, stack_order=20, colour="#8d99a6", is_given=True)
    usual = MappingProxyType({"power_kw": Usual(0.005, 30), "shed_price": PENALTY, AWAY_SHARE.name: Usual(0.05, 1)})
    forecast_field = "power_kw"

    def resolved_values(self, device: DeviceSettings, state: SiteState) -> Values:
        """The settings, with a power that was typed in lowered during absences. A source knows of those itself."""
        values, is_away = super().resolved_values(device, state), state.away.periods(state.boundaries)
        share = state.reader().device((AWAY_SHARE,), passed_on(device, AWAY_SHARE))[AWAY_SHARE.name]
        values.pop(AWAY_SHARE.name, None)
        if not is_away.any() or find_sources(state.settings.with_id(device.id).values, (_POWER,), (device.id,)):
            return values
        usual_kw = state.reader().device((_POWER,), passed_on(device, _POWER))[_POWER.name]
        return values | {_POWER.name: as_series(usual_kw * np.where(is_away, share, 1.0))}

    def scenario_devices(self, device: DeviceSettings, state: SiteState) -> Parts:
        return {MAIN: {key: value for key, value in device.values.items() if key != IS_CAR.name} | {"type": self.name}}

    def is_car(self, device: DeviceSettings) -> bool:
        return bool(device.values.get(IS_CAR.name))

    def flow_meters(self, device: DeviceSettings) -> list[list[FlowMeter]]:
        """No meters: the savings take the load to be what the grid's meter shows beyond all other devices."""
        return []

    def outputs(self, device: DeviceSettings) -> Sequence[Output]:
        return (power_output("power_kw"),)
