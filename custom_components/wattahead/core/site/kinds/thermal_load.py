"""A room or a store of heat whose constants its owner knows."""

from __future__ import annotations

from collections.abc import Sequence

from ...devices.base.balance import Baseline
from ...devices.thermal import ThermalLoad
from ..base.fields import METER
from ..base.kind import DeviceSettings, Level
from ..base.memory import DeviceMemory
from ..base.outputs import TEMPERATURE, Look, Output, power_output
from ..base.roles import SiteRole
from ..control.driver import SteeredKind
from .thermostat import THERMOSTAT_OUTPUTS, ThermostatAdapter, ThermostatDriver


class ThermalLoadKind(SteeredKind[DeviceMemory]):
    """The kind `thermal_load`."""

    name = ThermalLoad.TYPE
    role = SiteRole.CONSUMER
    fields = (*ThermalLoad.FIELDS, METER)
    look = Look("thermometer", direction=-1, stack_order=40)
    baseline = Baseline.AT_ONCE
    driver = ThermostatDriver
    adapter = ThermostatAdapter()
    command_outputs = THERMOSTAT_OUTPUTS
    shed_priority = 60

    def level(self, device: DeviceSettings) -> Level:
        return Level("initial_c", "temperature_c")

    def outputs(self, device: DeviceSettings) -> Sequence[Output]:
        return power_output("power_kw"), TEMPERATURE
