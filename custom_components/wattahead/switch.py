"""Choices that can be changed from a dashboard."""

from typing import Any, override

from homeassistant.components.switch import SwitchEntity, SwitchEntityDescription
from homeassistant.const import WEEKDAYS, EntityCategory
from homeassistant.core import HomeAssistant
from homeassistant.helpers.entity_platform import AddConfigEntryEntitiesCallback

from .appliances import async_command, async_request
from .coordinator import WattaheadConfigEntry
from .core.site.runs.commands import is_requested, skipped
from .core.site.runs.fields import is_on_request
from .entity import ControlEntity, RunEntity, present_appliances

PARALLEL_UPDATES = 0

CONTROLS = [SwitchEntityDescription(key=f"departs_{day}", entity_category=EntityCategory.CONFIG) for day in WEEKDAYS]
REQUESTED = SwitchEntityDescription(key="requested")


async def async_setup_entry(
    hass: HomeAssistant, entry: WattaheadConfigEntry, async_add_entities: AddConfigEntryEntitiesCallback
) -> None:
    """Add them for a site."""
    ControlSwitch.add_all(entry.runtime_data, CONTROLS, async_add_entities)
    for device in present_appliances(entry.runtime_data):
        if is_on_request(device.values):
            async_add_entities([RequestSwitch(entry.runtime_data, REQUESTED, device)], config_subentry_id=device.id)


class ControlSwitch(ControlEntity, SwitchEntity):
    """A yes or no."""

    @property
    @override
    def is_on(self) -> bool:
        return bool(self._chosen)

    @override
    async def async_turn_on(self, **kwargs: Any) -> None:
        self._choose(True)

    @override
    async def async_turn_off(self, **kwargs: Any) -> None:
        self._choose(False)


class RequestSwitch(RunEntity, SwitchEntity):
    """On from when an appliance is loaded until its run has ended."""

    @property
    @override
    def is_on(self) -> bool:
        return is_requested(self._appliance)

    @override
    async def async_turn_on(self, **kwargs: Any) -> None:
        if not self.is_on:
            async_request(self.coordinator, self._device)

    @override
    async def async_turn_off(self, **kwargs: Any) -> None:
        if self.is_on:
            async_command(self.coordinator, self._device, skipped)
