"""Numeric settings that can be changed from a dashboard."""

from math import isfinite
from typing import override

from homeassistant.components.number import NumberDeviceClass, NumberEntity, NumberEntityDescription, NumberMode
from homeassistant.const import PERCENTAGE, UnitOfEnergy, UnitOfPower, UnitOfTemperature, UnitOfTime
from homeassistant.core import HomeAssistant
from homeassistant.exceptions import ServiceValidationError
from homeassistant.helpers.entity_platform import AddConfigEntryEntitiesCallback

from .const import DOMAIN
from .coordinator import WattaheadConfigEntry
from .core.site.base.outputs import Control, Measure
from .entity import ControlEntity

PARALLEL_UPDATES = 0

UNITS: dict[Measure, tuple[NumberDeviceClass | None, str | None]] = {
    Measure.POWER: (NumberDeviceClass.POWER, UnitOfPower.KILO_WATT),
    Measure.ENERGY: (NumberDeviceClass.ENERGY, UnitOfEnergy.KILO_WATT_HOUR),
    Measure.PERCENT: (None, PERCENTAGE),
    Measure.TEMPERATURE: (NumberDeviceClass.TEMPERATURE, UnitOfTemperature.CELSIUS),
    Measure.HOURS: (NumberDeviceClass.DURATION, UnitOfTime.HOURS),
}


async def async_setup_entry(
    hass: HomeAssistant, entry: WattaheadConfigEntry, async_add_entities: AddConfigEntryEntitiesCallback
) -> None:
    """Add the numbers of a site."""
    ControlNumber.add_all(entry.runtime_data, UNITS, async_add_entities)


class ControlNumber(ControlEntity, NumberEntity):
    """A numeric setting of a device."""

    @override
    def _describe(self, control: Control) -> NumberEntityDescription:
        device_class, unit = UNITS[control.measure]
        return NumberEntityDescription(
            key=control.key,
            device_class=device_class,
            native_unit_of_measurement=unit,
            native_min_value=float(control.low),
            native_max_value=control.high,
            native_step=control.step,
            mode=NumberMode.BOX if control.is_typed else None,
        )

    @property
    @override
    def native_value(self) -> float:
        return float(self._chosen)

    @override
    async def async_set_native_value(self, value: float) -> None:
        if not isfinite(value):  # the range check of the action lets NaN through
            raise ServiceValidationError(translation_domain=DOMAIN, translation_key="not_a_number")
        self._choose(value)
