"""Amounts that can be changed from a dashboard."""

from math import isfinite
from typing import override

from homeassistant.components.number import NumberDeviceClass, NumberEntity, NumberEntityDescription, NumberMode
from homeassistant.const import PERCENTAGE, EntityCategory, UnitOfEnergy, UnitOfTime
from homeassistant.core import HomeAssistant
from homeassistant.exceptions import ServiceValidationError
from homeassistant.helpers.entity_platform import AddConfigEntryEntitiesCallback

from .const import DOMAIN
from .coordinator import WattaheadConfigEntry
from .core.site.base.overrides import HOURS_CONTROL, LONGEST_HOURS, RESERVE_CONTROL, following_control
from .entity import ControlEntity

PARALLEL_UPDATES = 0

CONTROLS = (
    NumberEntityDescription(key="target", native_unit_of_measurement=PERCENTAGE, native_max_value=100, native_step=1),
    NumberEntityDescription(
        key="energy_to_add",
        device_class=NumberDeviceClass.ENERGY,
        native_unit_of_measurement=UnitOfEnergy.KILO_WATT_HOUR,
        native_max_value=2000,
        native_step=0.5,
        mode=NumberMode.BOX,
    ),
    NumberEntityDescription(
        key=RESERVE_CONTROL,
        entity_category=EntityCategory.CONFIG,
        native_unit_of_measurement=PERCENTAGE,
        native_max_value=100,
        native_step=1,
        mode=NumberMode.BOX,
    ),
    *(
        NumberEntityDescription(
            key=key,
            entity_category=EntityCategory.CONFIG,
            device_class=NumberDeviceClass.DURATION,
            native_unit_of_measurement=UnitOfTime.HOURS,
            native_min_value=0.25,
            native_max_value=LONGEST_HOURS,
            native_step=0.25,
            mode=NumberMode.BOX,
        )
        for key in dict.fromkeys(HOURS_CONTROL.values())
    ),
)


async def async_setup_entry(
    hass: HomeAssistant, entry: WattaheadConfigEntry, async_add_entities: AddConfigEntryEntitiesCallback
) -> None:
    """Add them for a site."""
    ControlNumber.add_all(entry.runtime_data, CONTROLS, async_add_entities)


class ControlNumber(ControlEntity, NumberEntity):
    """An amount."""

    @property
    @override
    def native_value(self) -> float:
        return float(self._chosen)

    @override
    async def async_set_native_value(self, value: float) -> None:
        if not isfinite(value):  # the range check of the action lets NaN through
            raise ServiceValidationError(translation_domain=DOMAIN, translation_key="not_a_number")
        self._choose(value)
        coordinator, key = self.coordinator, self.entity_description.key
        memory = following_control(coordinator.store.memory, self._device.id, key, value, coordinator.now)
        if memory != coordinator.store.memory:
            coordinator.async_remember(memory)
