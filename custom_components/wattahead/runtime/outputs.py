"""The series that each kind of device shows as sensors. A preset adds a row, naming its devices by role."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

from homeassistant.components.sensor import SensorDeviceClass, SensorEntityDescription, SensorStateClass
from homeassistant.const import PERCENTAGE, UnitOfElectricCurrent, UnitOfPower, UnitOfTemperature

from ..core.site.base.device_plan import DevicePlan
from ..core.site.base.kind import MAIN
from ..core.site.base.options import DeviceSettings
from ..core.site.kinds.electric_vehicle import reports_charge, whole_amperes
from ..core.site.kinds.hybrid_inverter import ac_power_kw


@dataclass(frozen=True, kw_only=True)
class Output(SensorEntityDescription):
    """A value for each period, or a level for each boundary."""

    values: Callable[[DevicePlan], Sequence[float]]
    decimals: int
    role: str = MAIN
    when_left_out: float | None = None  # its value while the scenario does not hold the device
    when_released: float | None = None  # its value in the safe state; with none, the device is left to itself
    applies: Callable[[Mapping[str, Any]], bool] = lambda values: True  # given the device's settings
    state_class: SensorStateClass = SensorStateClass.MEASUREMENT


def _power(positive: str, negative: str | None = None, key: str = "power") -> Output:
    def values(outcome: DevicePlan) -> Sequence[float]:
        ahead: Sequence[float] = outcome.result[positive]
        return [a - b for a, b in zip(ahead, outcome.result[negative], strict=True)] if negative else ahead

    return Output(
        key=key,
        values=values,
        decimals=3,
        when_left_out=0.0,
        device_class=SensorDeviceClass.POWER,
        native_unit_of_measurement=UnitOfPower.KILO_WATT,
        suggested_display_precision=2,
    )


def _percent_full(outcome: DevicePlan) -> Sequence[float]:
    percent_per_kwh = outcome.percent_per_kwh
    return [percent_per_kwh * energy_kwh for energy_kwh in outcome.result["energy_kwh"]]


_STATE_OF_CHARGE = Output(
    key="state_of_charge",
    values=_percent_full,
    decimals=1,
    device_class=SensorDeviceClass.BATTERY,
    native_unit_of_measurement=PERCENTAGE,
    suggested_display_precision=0,
)
_TEMPERATURE = Output(
    key="temperature",
    values=lambda outcome: outcome.result["temperature_c"],
    decimals=2,
    device_class=SensorDeviceClass.TEMPERATURE,
    native_unit_of_measurement=UnitOfTemperature.CELSIUS,
    suggested_display_precision=1,
)
_CURRENT = Output(
    key="current",
    values=whole_amperes,
    decimals=0,
    when_left_out=0,
    device_class=SensorDeviceClass.CURRENT,
    native_unit_of_measurement=UnitOfElectricCurrent.AMPERE,
    suggested_display_precision=0,
)
IN_USE = Output(key="in_use", values=lambda outcome: outcome.result["in_use"], decimals=0)

OUTPUTS: dict[str, tuple[Output, ...]] = {
    "grid": (_power("import_kw", "export_kw"),),
    "solar": (_power("power_kw"), replace(_power("curtailed_kw", key="curtailed_power"), when_released=0.0)),
    "load": (_power("power_kw"),),
    "battery": (replace(_power("discharge_kw", "charge_kw"), when_released=0.0), _STATE_OF_CHARGE),
    "schedulable_load": (_power("power_kw"),),
    "resource": (IN_USE,),
    "deferrable_load": (_power("power_kw"),),
    "thermal_load": (_power("power_kw"), _TEMPERATURE),
    "connection": (_power("forward_kw", "reverse_kw"),),
    "electric_vehicle": (
        _power("charge_kw", "discharge_kw"),
        _CURRENT,
        replace(_STATE_OF_CHARGE, applies=reports_charge),
    ),
    "water_heater": (_power("charge_kw"), replace(_TEMPERATURE, values=_percent_full)),
    "heating": (_power("power_kw"), _TEMPERATURE),
    "hybrid_inverter": (replace(_power("forward_kw"), values=ac_power_kw),),
}


def outputs_of(device: DeviceSettings) -> list[Output]:
    """Those of its kind that its settings call for."""
    return [output for output in OUTPUTS[device.type] if output.applies(device.values)]
