"""Enables the entities that a profile needs and their integration starts disabled."""

from homeassistant.config_entries import ConfigEntryState
from homeassistant.core import HomeAssistant
from homeassistant.helpers import entity_registry as er

from .binding import Binding


def can_be_enabled(binding: Binding) -> list[er.RegistryEntry]:
    """The needed entities that are disabled, other than by the owner."""
    return [each for each in binding.disabled if each.disabled_by is er.RegistryEntryDisabler.INTEGRATION]


async def async_enable(hass: HomeAssistant, binding: Binding) -> None:
    """Enable them, and reload their integration, which Home Assistant would do only half a minute later."""
    entries = can_be_enabled(binding)
    for entry in entries:
        er.async_get(hass).async_update_entity(entry.entity_id, disabled_by=None)
    for entry_id in {each.config_entry_id for each in entries if each.config_entry_id}:
        owner = hass.config_entries.async_get_entry(entry_id)
        if owner and owner.state is ConfigEntryState.LOADED:
            await hass.config_entries.async_reload(entry_id)
