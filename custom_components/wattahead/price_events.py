"""The action that raises or replaces a price for a while."""

from datetime import datetime

import voluptuous as vol
from homeassistant.config_entries import ConfigEntryState
from homeassistant.const import ATTR_DEVICE_ID
from homeassistant.core import HomeAssistant, ServiceCall, callback
from homeassistant.exceptions import ServiceValidationError
from homeassistant.helpers import config_validation as cv
from homeassistant.helpers import device_registry as dr
from homeassistant.util import dt as dt_util

from .const import DOMAIN, Schema
from .coordinator import SiteCoordinator
from .core import ScenarioError
from .core.site.tariff import CHANGES, DIRECTIONS, with_event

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
    coordinator, grid_id = _find_grid(call.hass, call.data.get(ATTR_DEVICE_ID))
    now = dt_util.utcnow()
    times: dict[str, datetime] = {key: call.data.get(key, now).replace(microsecond=0) for key in ("start", "end")}
    event = {key: call.data[key] for key in ("price", "change", "applies_to")}
    event |= {key: moment.isoformat() for key, moment in times.items()}
    try:
        memory = with_event(coordinator.store.memory, grid_id, event, now.timestamp(), coordinator.settings.zone)
    except ScenarioError as error:
        raise ServiceValidationError(
            translation_domain=DOMAIN, translation_key="bad_price", translation_placeholders={"cause": str(error)}
        ) from error
    coordinator.async_remember(memory)


def _find_grid(hass: HomeAssistant, device_id: str | None) -> tuple[SiteCoordinator, str]:
    named = dr.async_get(hass).async_get(device_id) if device_id else None
    grids = [
        (entry.runtime_data, device.id)
        for entry in hass.config_entries.async_entries(DOMAIN)
        if entry.state is ConfigEntryState.LOADED
        for device in entry.runtime_data.settings.devices
        if device.type == "grid" and (not device_id or (named and (DOMAIN, device.id) in named.identifiers))
    ]
    if len(grids) != 1:
        raise ServiceValidationError(translation_domain=DOMAIN, translation_key="which_grid")
    return grids[0]
