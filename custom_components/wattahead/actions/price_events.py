"""The action that raises or replaces a price for a while."""

from functools import partial

import voluptuous as vol
from homeassistant.const import ATTR_DEVICE_ID
from homeassistant.core import HomeAssistant, ServiceCall, callback
from homeassistant.helpers import config_validation as cv
from homeassistant.util import dt as dt_util

from ..const import DOMAIN, Schema
from ..core.site.kinds.grid.kind import GridKind
from ..core.site.kinds.grid.tariff import CHANGES, DIRECTIONS, PriceEvent
from .callers import async_check_access
from .targets import async_find_device

SCHEMA = Schema(
    {
        vol.Optional(ATTR_DEVICE_ID): cv.string,
        vol.Optional("start"): cv.datetime,
        vol.Required("end"): cv.datetime,
        vol.Required("price"): vol.Any(int, float, str),
        vol.Optional("change", default="add"): vol.In(CHANGES),
        vol.Optional("applies_to", default="import"): vol.In(DIRECTIONS),
    }
)


@callback
def async_register_set_price(hass: HomeAssistant) -> None:
    """Register the `set_price` action."""
    hass.services.async_register(DOMAIN, "set_price", _async_set_price, SCHEMA)


async def _async_set_price(call: ServiceCall) -> None:
    coordinator, grid, kind = await async_find_device(call, GridKind, "which_grid")
    # A price steers the whole site, and no entity sets one, so it takes the right to pause that.
    await async_check_access(call, "switch", coordinator.config_entry.entry_id, "paused")
    start, end = (call.data.get(key, dt_util.utcnow()).replace(microsecond=0).isoformat() for key in ("start", "end"))
    event = PriceEvent(start, end, call.data["price"], call.data["change"], call.data["applies_to"])
    coordinator.async_change(grid, partial(kind.with_event, grid, event), "bad_price")
