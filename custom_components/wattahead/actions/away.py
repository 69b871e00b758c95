"""The action that says when nobody is at home."""

import voluptuous as vol
from homeassistant.const import ATTR_CONFIG_ENTRY_ID
from homeassistant.core import HomeAssistant, ServiceCall, callback
from homeassistant.helpers import config_validation as cv

from ..const import DOMAIN, Schema
from ..core.site.base.away import AwayMemory
from ..core.site.base.clock import read_instant
from .callers import async_check_access
from .targets import async_find_site

SCHEMA = Schema(
    {
        vol.Optional(ATTR_CONFIG_ENTRY_ID): cv.string,
        vol.Optional("start"): cv.datetime,
        vol.Optional("end"): cv.datetime,
    }
)


@callback
def async_register_set_away(hass: HomeAssistant) -> None:
    """Register the action that orders an absence."""
    hass.services.async_register(DOMAIN, "set_away", _async_set_away, SCHEMA)


async def _async_set_away(call: ServiceCall) -> None:
    coordinator = await async_find_site(call)
    await async_check_access(call, "switch", coordinator.config_entry.entry_id, "away")

    def leaving(away: AwayMemory, now: float) -> AwayMemory:
        zone = coordinator.settings.zone
        start, end = (read_instant(call.data[key], zone) if key in call.data else None for key in ("start", "end"))
        return away.leaving(now, start, end)

    coordinator.async_change_away(leaving)
