"""Times of day that can be changed from a dashboard."""

from datetime import time
from typing import override

from homeassistant.components.time import TimeEntity, TimeEntityDescription
from homeassistant.core import HomeAssistant
from homeassistant.helpers.entity_platform import AddConfigEntryEntitiesCallback

from .coordinator import WattaheadConfigEntry
from .core.site.base.outputs import Control, Measure
from .entity import ControlEntity

PARALLEL_UPDATES = 0


async def async_setup_entry(
    hass: HomeAssistant, entry: WattaheadConfigEntry, async_add_entities: AddConfigEntryEntitiesCallback
) -> None:
    """Add the times of a site."""
    ControlTime.add_all(entry.runtime_data, [Measure.CLOCK_TIME], async_add_entities)


class ControlTime(ControlEntity, TimeEntity):
    """A device's setting that is a time of day."""

    @override
    def _describe(self, control: Control) -> TimeEntityDescription:
        return TimeEntityDescription(key=control.key)

    @property
    @override
    def native_value(self) -> time:
        return time.fromisoformat(self._chosen)

    @override
    async def async_set_value(self, value: time) -> None:
        self._choose(value.isoformat("seconds"))
