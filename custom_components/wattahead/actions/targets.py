"""Finds the device that an action names."""

from collections.abc import Callable
from typing import TypeVar

from homeassistant.config_entries import ConfigEntryState
from homeassistant.const import ATTR_DEVICE_ID
from homeassistant.core import ServiceCall
from homeassistant.exceptions import ServiceValidationError
from homeassistant.helpers import device_registry as dr

from ..const import DOMAIN
from ..coordinator import SiteCoordinator
from ..core.site.base.kind import DeviceSettings

K = TypeVar("K")


def find_device(
    call: ServiceCall, offers: type[K], refusal_key: str, fits: Callable[[K, DeviceSettings], bool] = lambda *_: True
) -> tuple[SiteCoordinator, DeviceSettings, K]:
    """The one device of a running site that the action names or that alone fits, if its kind `offers` the action."""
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
