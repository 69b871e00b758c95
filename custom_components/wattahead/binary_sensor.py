"""The site's problem sensor, and the commands that are on or off."""

from functools import partial
from typing import override

from homeassistant.components.binary_sensor import (  # type: ignore[attr-defined]  # the device class is public
    BinarySensorDeviceClass,
    BinarySensorEntity,
    BinarySensorEntityDescription,
)
from homeassistant.core import HomeAssistant
from homeassistant.helpers.entity_platform import AddConfigEntryEntitiesCallback

from .coordinator import WattaheadConfigEntry
from .entities.commands import command_binary_sensors
from .entity import PlanlessEntity, add_for_devices

PARALLEL_UPDATES = 0

PROBLEM = BinarySensorEntityDescription(key="problem", device_class=BinarySensorDeviceClass.PROBLEM)


async def async_setup_entry(
    hass: HomeAssistant, entry: WattaheadConfigEntry, async_add_entities: AddConfigEntryEntitiesCallback
) -> None:
    """Add the binary sensors of a site."""
    coordinator = entry.runtime_data
    async_add_entities([ProblemSensor(coordinator, PROBLEM)])
    add_for_devices(coordinator, async_add_entities, partial(command_binary_sensors, coordinator))


class ProblemSensor(PlanlessEntity, BinarySensorEntity):
    """On while an input is lost or stale, there is no fresh plan, or a device does not obey. A blip does not count."""

    @property
    @override
    def is_on(self) -> bool:
        return bool(self._causes)

    @property
    @override
    def extra_state_attributes(self) -> dict[str, object]:
        return {"causes": self._causes}

    @property
    def _causes(self) -> list[str]:
        return self.coordinator.health.causes(has_plan=self.coordinator.published is not None)
