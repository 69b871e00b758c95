"""Times of day that can be changed from a dashboard."""

from datetime import time
from typing import override

from homeassistant.components.time import TimeEntity, TimeEntityDescription
from homeassistant.const import WEEKDAYS, EntityCategory
from homeassistant.core import HomeAssistant
from homeassistant.helpers.entity_platform import AddConfigEntryEntitiesCallback

from .actions.appliances import async_request
from .coordinator import WattaheadConfigEntry
from .core.site.kinds.appliance.appliance import Appliance
from .entity import ControlEntity

PARALLEL_UPDATES = 0

CONTROLS = [TimeEntityDescription(key=f"departure_{day}", entity_category=EntityCategory.CONFIG) for day in WEEKDAYS]
FINISH_BY = TimeEntityDescription(key="finish_by")


async def async_setup_entry(
    hass: HomeAssistant, entry: WattaheadConfigEntry, async_add_entities: AddConfigEntryEntitiesCallback
) -> None:
    """Add them for a site."""
    ControlTime.add_all(entry.runtime_data, CONTROLS, async_add_entities)
    FinishTime.add_all(entry.runtime_data, [FINISH_BY], async_add_entities)


class ControlTime(ControlEntity, TimeEntity):
    """A time of day."""

    @property
    @override
    def native_value(self) -> time:
        return time.fromisoformat(self._chosen)

    @override
    async def async_set_value(self, value: time) -> None:
        self._choose(value.isoformat("seconds"))


class FinishTime(ControlTime):
    """By when a requested run is to end. It holds for a run that is waiting too."""

    @override
    async def async_set_value(self, value: time) -> None:
        await super().async_set_value(value)
        if Appliance.of(self._device, self.coordinator.situation).request:
            async_request(self.coordinator, self._device)
