"""The dates and times of a site that can be changed from a dashboard."""

from homeassistant.core import HomeAssistant
from homeassistant.helpers.entity_platform import AddConfigEntryEntitiesCallback

from .coordinator import WattaheadConfigEntry
from .entities.away import ReturnTime

PARALLEL_UPDATES = 0


async def async_setup_entry(
    hass: HomeAssistant, entry: WattaheadConfigEntry, async_add_entities: AddConfigEntryEntitiesCallback
) -> None:
    """Add the site's time of return."""
    async_add_entities([ReturnTime(entry.runtime_data)])
