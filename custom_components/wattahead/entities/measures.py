"""The device class and the unit of a sensor, by what it measures."""

from __future__ import annotations

from homeassistant.components.sensor import SensorDeviceClass, SensorEntityDescription, SensorStateClass
from homeassistant.const import (
    PERCENTAGE,
    UnitOfElectricCurrent,
    UnitOfEnergy,
    UnitOfPower,
    UnitOfTemperature,
    UnitOfTime,
)

from ..core.site.base.outputs import Measure

_CLASSES: dict[Measure, tuple[SensorDeviceClass | None, str | None, int | None]] = {  # with the decimals to show
    Measure.POWER: (SensorDeviceClass.POWER, UnitOfPower.KILO_WATT, 2),
    Measure.ENERGY: (SensorDeviceClass.ENERGY, UnitOfEnergy.KILO_WATT_HOUR, 2),
    Measure.CURRENT: (SensorDeviceClass.CURRENT, UnitOfElectricCurrent.AMPERE, 0),
    Measure.CHARGE: (SensorDeviceClass.BATTERY, PERCENTAGE, 0),
    Measure.PERCENT: (None, PERCENTAGE, None),
    Measure.TEMPERATURE: (SensorDeviceClass.TEMPERATURE, UnitOfTemperature.CELSIUS, 1),
    Measure.TEMPERATURE_DELTA: (SensorDeviceClass.TEMPERATURE_DELTA, UnitOfTemperature.CELSIUS, 1),
    Measure.HOURS: (SensorDeviceClass.DURATION, UnitOfTime.HOURS, 1),
    Measure.COUNT: (None, None, None),
    Measure.INSTANT: (SensorDeviceClass.TIMESTAMP, None, None),
    Measure.CHOICE: (SensorDeviceClass.ENUM, None, None),
    Measure.TEXT: (None, None, None),
}
_WITH_STATISTICS = frozenset(
    {Measure.POWER, Measure.CURRENT, Measure.CHARGE, Measure.TEMPERATURE, Measure.TEMPERATURE_DELTA, Measure.COUNT}
)


def describe_sensor(
    key: str, measure: Measure, options: tuple[str, ...] = (), max_decimals: int = 2
) -> SensorEntityDescription:
    """The description of a sensor that a kind declares."""
    device_class, unit, decimals = _CLASSES[measure]
    return SensorEntityDescription(
        key=key,
        device_class=device_class,
        native_unit_of_measurement=unit,
        state_class=SensorStateClass.MEASUREMENT if measure in _WITH_STATISTICS else None,
        suggested_display_precision=None if decimals is None else min(decimals, max_decimals),
        options=list(options) or None,
    )
