"""The action that sets an override."""

import voluptuous as vol
from homeassistant.const import ATTR_DEVICE_ID
from homeassistant.core import HomeAssistant, ServiceCall, callback
from homeassistant.helpers import config_validation as cv

from ..const import DOMAIN, Schema
from ..core.errors import ScenarioError
from ..core.messages import FieldName, Message
from ..core.site.base.clock import read_instant
from ..core.site.base.kind import SiteState
from ..core.site.base.memory import DeviceMemory
from ..core.site.base.overrides import NAMES
from ..core.site.kinds.overridable import OverridableKind, OverrideOrder
from .callers import async_check_access
from .targets import async_find_device

SCHEMA = Schema(
    {
        vol.Required(ATTR_DEVICE_ID): cv.string,
        vol.Required("override"): vol.In(NAMES),
        vol.Optional("start"): cv.datetime,
        vol.Optional("end"): cv.datetime,
        vol.Optional("duration"): cv.positive_time_period,
        vol.Optional("level"): vol.Coerce(float),
    }
)


@callback
def async_register_override(hass: HomeAssistant) -> None:
    """Register the action that sets an override."""
    hass.services.async_register(DOMAIN, "override", _async_override, SCHEMA)


async def _async_override(call: ServiceCall) -> None:
    data, name = call.data, call.data["override"]
    coordinator, device, kind = await async_find_device(
        call,
        OverridableKind,  # type: ignore[type-abstract]  # it is only tested for
        "which_store",
        lambda kind, device: name in kind.overrides(device),
    )
    await async_check_access(call, "switch", device.id, name)

    def ordered(state: SiteState) -> DeviceMemory:
        if "end" in data and "duration" in data:
            cause = Message(
                "one_or_other", "cannot be given with {field.name}; leave one out", field=FieldName("duration")
            )
            raise ScenarioError(cause, field="end")
        start, end = (read_instant(data[key], state.settings.zone) if key in data else None for key in ("start", "end"))
        seconds = data["duration"].total_seconds() if "duration" in data else None
        memory: DeviceMemory = kind.ordered(device, name, OverrideOrder(start, end, seconds, data.get("level")), state)
        return memory

    coordinator.async_change(device, ordered, "bad_override")
