"""The actions that ask for, start and skip an appliance's run."""

from __future__ import annotations

from functools import partial

import voluptuous as vol
from homeassistant.const import ATTR_DEVICE_ID
from homeassistant.core import HomeAssistant, ServiceCall, callback
from homeassistant.helpers import config_validation as cv

from ..const import DOMAIN, Schema
from ..core.site.kinds.appliance.kind import ApplianceKind
from .callers import async_check_access
from .targets import async_find_device

LIMITS = ("finish_by", "earliest_start")
DEVICE_SCHEMA = Schema({vol.Required(ATTR_DEVICE_ID): cv.string})
REQUEST_SCHEMA = DEVICE_SCHEMA.extend({vol.Optional(name): cv.string for name in LIMITS})


@callback
def async_register_run_actions(hass: HomeAssistant) -> None:
    """Register `request_run`, `start_run` and `skip_run`."""
    hass.services.async_register(DOMAIN, "request_run", _async_request_run, REQUEST_SCHEMA)
    hass.services.async_register(DOMAIN, "start_run", partial(_async_press, "start_now"), DEVICE_SCHEMA)
    hass.services.async_register(DOMAIN, "skip_run", partial(_async_press, "skip"), DEVICE_SCHEMA)


async def _async_request_run(call: ServiceCall) -> None:
    coordinator, device, kind = await async_find_device(call, ApplianceKind, "which_appliance")
    entity = ("switch", "requested") if kind.toggles(device) else ("button", "start_now")
    await async_check_access(call, entity[0], device.id, entity[1])
    limits = {name: call.data[name] for name in LIMITS if call.data.get(name)}
    coordinator.async_change(device, partial(kind.request, device, **limits))


async def _async_press(button: str, call: ServiceCall) -> None:
    coordinator, device, kind = await async_find_device(call, ApplianceKind, "which_appliance")
    await async_check_access(call, "button", device.id, button)
    coordinator.async_change(device, kind.buttons(device)[button])
