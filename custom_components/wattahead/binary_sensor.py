"""The site's problem sensor, and each run's switch."""

from typing import Any, override

from homeassistant.components.binary_sensor import (  # type: ignore[attr-defined]  # the device class is public
    BinarySensorDeviceClass,
    BinarySensorEntity,
    BinarySensorEntityDescription,
)
from homeassistant.core import HomeAssistant
from homeassistant.helpers.entity_platform import AddConfigEntryEntitiesCallback

from .coordinator import WattaheadConfigEntry
from .entity import RunEntity, WattaheadEntity, present_devices
from .outputs import RUN_ROLES

PARALLEL_UPDATES = 0

PROBLEM = BinarySensorEntityDescription(key="problem", device_class=BinarySensorDeviceClass.PROBLEM)
SHOULD_RUN = BinarySensorEntityDescription(key="should_run")


async def async_setup_entry(
    hass: HomeAssistant, entry: WattaheadConfigEntry, async_add_entities: AddConfigEntryEntitiesCallback
) -> None:
    """Add the binary sensors of a site."""
    coordinator = entry.runtime_data
    async_add_entities([ProblemSensor(coordinator, PROBLEM)])
    for device in present_devices(coordinator):
        if device.type in RUN_ROLES:
            async_add_entities([ShouldRunSensor(coordinator, SHOULD_RUN, device)], config_subentry_id=device.id)


class ProblemSensor(WattaheadEntity, BinarySensorEntity):
    """On while an input is lost or stale, or the last try gave no proper plan."""

    @property
    @override
    def available(self) -> bool:
        return True

    @property
    @override
    def is_on(self) -> bool:
        return bool(self.coordinator.data.problems)

    @property
    @override
    def extra_state_attributes(self) -> dict[str, Any]:
        return {"causes": list(self.coordinator.data.problems)}


class ShouldRunSensor(RunEntity, BinarySensorEntity):
    """On from the planned start until the planned end."""

    @property
    @override
    def is_on(self) -> bool:
        return self.is_running
