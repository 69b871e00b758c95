"""The action that raises or replaces a price for a while."""

from datetime import datetime

import voluptuous as vol
from homeassistant.const import ATTR_DEVICE_ID
from homeassistant.core import HomeAssistant, ServiceCall, callback
from homeassistant.exceptions import ServiceValidationError
from homeassistant.helpers import config_validation as cv
from homeassistant.util import dt as dt_util

from ..const import DOMAIN, Schema
from ..core import ScenarioError
from ..core.site.kinds.grid.tariff import CHANGES, DIRECTIONS, with_event
from .targets import find_device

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
    """Register it."""
    hass.services.async_register(DOMAIN, "set_price", _async_set_price, SCHEMA)


async def _async_set_price(call: ServiceCall) -> None:
    coordinator, grid = find_device(call, lambda device: device.type == "grid", "which_grid")
    now = dt_util.utcnow()
    times: dict[str, datetime] = {key: call.data.get(key, now).replace(microsecond=0) for key in ("start", "end")}
    event = {key: call.data[key] for key in ("price", "change", "applies_to")}
    event |= {key: moment.isoformat() for key, moment in times.items()}
    try:
        memory = with_event(coordinator.store.memory, grid.id, event, now.timestamp(), coordinator.settings.zone)
    except ScenarioError as error:
        raise ServiceValidationError(
            translation_domain=DOMAIN, translation_key="bad_price", translation_placeholders={"cause": str(error)}
        ) from error
    coordinator.async_remember(memory)
