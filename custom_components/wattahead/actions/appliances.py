"""Asking for, starting and skipping an appliance's run, by an action or from a dashboard."""

from collections.abc import Callable
from functools import partial

import voluptuous as vol
from homeassistant.const import ATTR_DEVICE_ID
from homeassistant.core import HomeAssistant, ServiceCall, callback
from homeassistant.exceptions import ServiceValidationError
from homeassistant.helpers import config_validation as cv

from ..const import DOMAIN, Schema
from ..coordinator import SiteCoordinator
from ..core import ScenarioError
from ..core.site.base.options import DeviceSettings
from ..core.site.cycle.scenario import kind_of
from ..core.site.kinds.appliance.appliance import Appliance
from ..core.site.kinds.appliance.commands import requested, skipped, started_now, usual_finish
from ..core.site.kinds.appliance.kind import Run
from .targets import find_device

LIMITS = ("finish_by", "earliest_start")
DEVICE_SCHEMA = Schema({vol.Required(ATTR_DEVICE_ID): cv.string})
REQUEST_SCHEMA = DEVICE_SCHEMA.extend({vol.Optional(name): cv.string for name in LIMITS})


@callback
def async_register_run_actions(hass: HomeAssistant) -> None:
    """Register all three."""
    hass.services.async_register(DOMAIN, "request_run", _async_request_run, REQUEST_SCHEMA)
    hass.services.async_register(DOMAIN, "start_run", partial(_async_change_run, started_now), DEVICE_SCHEMA)
    hass.services.async_register(DOMAIN, "skip_run", partial(_async_change_run, skipped), DEVICE_SCHEMA)


def is_appliance(device: DeviceSettings) -> bool:
    """Whether the device has runs."""
    return isinstance(kind_of(device), Run)


@callback
def async_command(
    coordinator: SiteCoordinator, device: DeviceSettings, change: Callable[[Appliance], Appliance]
) -> None:
    """Change the appliance as it is now, and plan with that."""
    coordinator.async_notice()
    try:
        changed = change(Appliance.of(device, coordinator.situation))
    except ScenarioError as error:
        raise ServiceValidationError(
            translation_domain=DOMAIN, translation_key="bad_request", translation_placeholders={"cause": str(error)}
        ) from error
    coordinator.async_remember({**coordinator.store.memory, device.id: changed.memory})


@callback
def async_request(coordinator: SiteCoordinator, device: DeviceSettings, **limits: str) -> None:
    """Ask for a run. Unless the limits say otherwise, it ends by the time on the dashboard."""
    usual = coordinator.controls(device).get("finish_by", usual_finish(device.values).isoformat())
    async_command(coordinator, device, lambda appliance: requested(appliance, usual, **limits))


async def _async_request_run(call: ServiceCall) -> None:
    async_request(*_find_appliance(call), **{name: call.data[name] for name in LIMITS if call.data.get(name)})


async def _async_change_run(change: Callable[[Appliance], Appliance], call: ServiceCall) -> None:
    async_command(*_find_appliance(call), change)


def _find_appliance(call: ServiceCall) -> tuple[SiteCoordinator, DeviceSettings]:
    return find_device(call, is_appliance, "which_appliance")
