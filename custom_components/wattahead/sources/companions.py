"""Integrations that spread one forecast over several entities, a day in each."""

import re

from homeassistant.core import HomeAssistant, callback
from homeassistant.helpers import entity_registry as er

# By integration: the part of a unique id that differs between companions, and what it is in those with a list.
_DAYS = {
    "octopus_energy": (
        re.compile(r"_(current_rate|(current|next)_day_rates)$"),
        re.compile(r"_(current|next)_day_rates$"),
    ),
    "solcast_solar": 2 * (re.compile(r"total_kwh_forecast_(today|tomorrow|d\d+)$"),),
    "open_meteo_solar_forecast": 2 * (re.compile(r"energy_production_(today|tomorrow|d\d+)$"),),
}


@callback
def with_companions(hass: HomeAssistant, entity_ids: list[str]) -> list[str]:
    """The entities, and after them the enabled ones that hold the other days of the same forecast."""
    registry, found = er.async_get(hass), list(entity_ids)
    for entity_id in entity_ids:
        entity = registry.async_get(entity_id)
        if entity is None or entity.config_entry_id is None or entity.platform not in _DAYS:
            continue
        member, listing = _DAYS[entity.platform]
        if member.search(entity.unique_id):
            stem = member.sub("", entity.unique_id)
            found += [
                other.entity_id
                for other in er.async_entries_for_config_entry(registry, entity.config_entry_id)
                if listing.search(other.unique_id) and listing.sub("", other.unique_id) == stem and not other.disabled
            ]
    return list(dict.fromkeys(found))
