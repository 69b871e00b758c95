"""Choices that can be changed from a dashboard."""

from typing import Any, override

from homeassistant.components.switch import SwitchEntity, SwitchEntityDescription
from homeassistant.const import WEEKDAYS, EntityCategory
from homeassistant.core import HomeAssistant
from homeassistant.helpers.entity_platform import AddConfigEntryEntitiesCallback

from .coordinator import WattaheadConfigEntry
from .entity import ControlEntity

PARALLEL_UPDATES = 0

CONTROLS = [SwitchEntityDescription(key=f"departs_{day}", entity_category=EntityCategory.CONFIG) for day in WEEKDAYS]


async def async_setup_entry(
    hass: HomeAssistant, entry: WattaheadConfigEntry, async_add_entities: AddConfigEntryEntitiesCallback
) -> None:
    """Add them for a site."""
    ControlSwitch.add_all(entry.runtime_data, CONTROLS, async_add_entities)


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
