"""Follows an entity that is given another id."""

import re
from collections.abc import Mapping
from functools import partial
from typing import Any

from homeassistant.config_entries import ConfigEntry
from homeassistant.core import Event, HomeAssistant, callback
from homeassistant.helpers import entity_registry as er
from homeassistant.util.hass_dict import HassKey

from ..const import DOMAIN, LOGGER
from ..storage.files import async_rewrite_files

_WAITING: HassKey[dict[str, list[tuple[str, str]]]] = HassKey(f"{DOMAIN}_renames")
"""By entry id, the old and new ids that its settings have followed and its files have not."""


@callback
def async_follow_renames(hass: HomeAssistant) -> None:
    """Follow renamed entities for all sites.

    One listener serves them all, since renaming a device renames many entities while the first reloads the site.
    """

    @callback
    def is_rename(data: er.EventEntityRegistryUpdatedData) -> bool:
        return "old_entity_id" in data

    @callback
    def follow(event: Event[er.EventEntityRegistryUpdatedData]) -> None:
        old, new = str(event.data.get("old_entity_id")), event.data["entity_id"]
        for entry in hass.config_entries.async_entries(DOMAIN):
            hass.config_entries.async_update_entry(entry, data=_renamed(old, new, entry.data))
            for subentry in list(entry.subentries.values()):
                if (data := _renamed(old, new, subentry.data)) != subentry.data:
                    LOGGER.info("%s: following %s to %s", subentry.title, old, new)
                    hass.data.setdefault(_WAITING, {}).setdefault(entry.entry_id, []).append((old, new))
                    hass.config_entries.async_update_subentry(entry, subentry, data=data)

    hass.bus.async_listen(er.EVENT_ENTITY_REGISTRY_UPDATED, follow, event_filter=is_rename)


async def async_rename_in_files(hass: HomeAssistant, entry: ConfigEntry) -> None:
    """Apply the waiting renames to a site's files before it starts, so that what is stored follows each entity."""
    waiting = hass.data.get(_WAITING, {}).get(entry.entry_id, [])
    while waiting:
        await async_rewrite_files(hass, entry, partial(_renamed, *waiting.pop(0)))


def _renamed(old: str, new: str, value: Any) -> Any:
    """A copy of `value` with the new entity id for the old, also where that is one word of a longer text."""
    if isinstance(value, str) and old in value.lower():
        return re.sub(rf"(?<![\w.]){re.escape(old)}(?![\w.])", new, value, flags=re.IGNORECASE)
    if isinstance(value, Mapping):
        return {_renamed(old, new, key): _renamed(old, new, each) for key, each in value.items()}
    return [_renamed(old, new, each) for each in value] if isinstance(value, list) else value
