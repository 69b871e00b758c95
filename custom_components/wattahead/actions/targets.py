"""Finds the site or the device that an action names."""

from collections.abc import Callable
from typing import TypeVar

from homeassistant.config_entries import ConfigEntryState
from homeassistant.const import ATTR_CONFIG_ENTRY_ID, ATTR_DEVICE_ID
from homeassistant.core import HomeAssistant, ServiceCall
from homeassistant.exceptions import ServiceValidationError
from homeassistant.helpers import device_registry as dr
from homeassistant.helpers import service

from ..const import DOMAIN
from ..coordinator import SiteCoordinator
from ..core.site.base.kind import DeviceSettings

K = TypeVar("K")


async def async_find_site(call: ServiceCall) -> SiteCoordinator:
    """The coordinator of the site that a call names."""
    return await async_loaded_site(call.hass, call.data.get(ATTR_CONFIG_ENTRY_ID))


async def async_loaded_site(hass: HomeAssistant, entry_id: str | None) -> SiteCoordinator:
    """The coordinator of this site, or of the only one, once any reload has ended."""
    await _async_wait_for_reloads(hass)
    entry = service.async_get_config_entry(hass, DOMAIN, entry_id)
    coordinator: SiteCoordinator = entry.runtime_data
    return coordinator


async def async_find_device(
    call: ServiceCall, offers: type[K], refusal_key: str, fits: Callable[[K, DeviceSettings], bool] = lambda *_: True
) -> tuple[SiteCoordinator, DeviceSettings, K]:
    """The one device of a running site that the action names or that alone fits, if its kind `offers` the action."""
    await _async_wait_for_reloads(call.hass)
    device_id = call.data.get(ATTR_DEVICE_ID)
    named = dr.async_get(call.hass).async_get(device_id) if device_id else None
    found = [
        (entry.runtime_data, device, kind)
        for entry in call.hass.config_entries.async_entries(DOMAIN)
        if entry.state is ConfigEntryState.LOADED
        for device in entry.runtime_data.settings.devices
        if isinstance(kind := device.kind, offers) and fits(kind, device)
        if (device_id is None or (named and (DOMAIN, device.id) in named.identifiers))
    ]
    if len(found) != 1:
        raise ServiceValidationError(translation_domain=DOMAIN, translation_key=refusal_key)
    return found[0]


async def _async_wait_for_reloads(hass: HomeAssistant) -> None:
    """Wait for any site that is starting, or reloading after an edit."""
    for site in hass.config_entries.async_entries(DOMAIN):
        while site.setup_lock.locked():
            async with site.setup_lock:
                pass
