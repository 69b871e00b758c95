"""The series that each kind of device shows as sensors. A preset adds a row, naming its devices by role."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

from homeassistant.components.sensor import SensorDeviceClass, SensorEntityDescription, SensorStateClass
from homeassistant.const import PERCENTAGE, UnitOfPower, UnitOfTemperature

from .core.quantities import Unit, read_quantity
from .core.site.kind import MAIN, Outcome


@dataclass(frozen=True, kw_only=True)
class Output(SensorEntityDescription):
    """A value for each period, or a level for each boundary."""

    values: Callable[[Outcome], Sequence[float]]
    decimals: int
    role: str = MAIN
    when_left_out: float | None = None  # its value while the scenario does not hold the device
    state_class: SensorStateClass = SensorStateClass.MEASUREMENT


def _power(positive: str, negative: str | None = None, key: str = "power") -> Output:
    def values(outcome: Outcome) -> Sequence[float]:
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


def _percent_full(outcome: Outcome) -> Sequence[float]:
    capacity_kwh = read_quantity(outcome.asked["capacity_kwh"], Unit.ENERGY)
    return [100 * energy_kwh / capacity_kwh for energy_kwh in outcome.result["energy_kwh"]]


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

OUTPUTS: dict[str, tuple[Output, ...]] = {
    "grid": (_power("import_kw", "export_kw"),),
    "solar": (_power("power_kw"), _power("curtailed_kw", key="curtailed_power")),
    "load": (_power("power_kw"),),
    "battery": (_power("discharge_kw", "charge_kw"), _STATE_OF_CHARGE),
    "schedulable_load": (_power("power_kw"),),
    "deferrable_load": (_power("power_kw"),),
    "thermal_load": (_power("power_kw"), _TEMPERATURE),
    "connection": (_power("forward_kw", "reverse_kw"),),
}

RUN_ROLES = {"schedulable_load": MAIN}
"""The kinds that show a run's start, end and switch, with the role of that run."""
