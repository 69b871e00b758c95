"""The devices' buttons, such as starting an appliance now."""

from functools import partial
from typing import override

from homeassistant.components.button import ButtonEntity, ButtonEntityDescription
from homeassistant.core import HomeAssistant
from homeassistant.helpers.entity_platform import AddConfigEntryEntitiesCallback

from .coordinator import SiteCoordinator, WattaheadConfigEntry
from .core.site.base.kind import Change, DeviceSettings
from .entities.hardware import hardware_buttons
from .entity import RememberedEntity, add_for_devices

PARALLEL_UPDATES = 0


async def async_setup_entry(
    hass: HomeAssistant, entry: WattaheadConfigEntry, async_add_entities: AddConfigEntryEntitiesCallback
) -> None:
    """Add the buttons of a site."""
    coordinator = entry.runtime_data
    add_for_devices(
        coordinator,
        async_add_entities,
        lambda device: (DeviceButton(coordinator, device, *each) for each in device.kind.buttons(device).items()),
    )
    add_for_devices(coordinator, async_add_entities, partial(hardware_buttons, coordinator))


class DeviceButton(RememberedEntity, ButtonEntity):
    """One of the buttons that a kind declares."""

    def __init__(self, coordinator: SiteCoordinator, device: DeviceSettings, key: str, change: Change) -> None:
        super().__init__(coordinator, ButtonEntityDescription(key=key), device)
        self._change = change

    @override
    async def async_press(self) -> None:
        self.coordinator.async_change(self._device, self._change)
