"""Setting and ending an override, by an action or from a dashboard, and showing when it ends."""

from dataclasses import replace
from datetime import datetime
from typing import override

import voluptuous as vol
from homeassistant.components.sensor import SensorDeviceClass, SensorEntity, SensorEntityDescription
from homeassistant.const import ATTR_DEVICE_ID
from homeassistant.core import HomeAssistant, ServiceCall, callback
from homeassistant.exceptions import ServiceValidationError
from homeassistant.helpers import config_validation as cv
from homeassistant.util import dt as dt_util

from ..const import DOMAIN, Schema
from ..coordinator import SiteCoordinator
from ..core import ScenarioError
from ..core.site.base.clock import read_instant
from ..core.site.base.options import DeviceSettings
from ..core.site.base.overrides import NAMES, Override, as_usual, standing, with_override
from ..core.site.cycle.scenario import kind_of
from ..core.site.kinds.overridable import Overridable
from ..entity import ControlEntity
from .targets import find_device

SCHEMA = Schema(
    {
        vol.Required(ATTR_DEVICE_ID): cv.string,
        vol.Required("override"): vol.In(NAMES),
        vol.Optional("start"): cv.datetime,
        vol.Exclusive("end", "end or duration"): cv.datetime,
        vol.Exclusive("duration", "end or duration"): cv.positive_time_period,
        vol.Optional("level"): vol.Coerce(float),
    }
)
OVERRIDE_END = SensorEntityDescription(key="override_end", device_class=SensorDeviceClass.TIMESTAMP)


class OverrideEndSensor(ControlEntity, SensorEntity):
    """When the first of a device's overrides expires. A switch's card does not show that."""

    @property
    @override
    def native_value(self) -> datetime | None:
        ordered = standing(self.coordinator.store.memory, self._device.id, self.coordinator.now)
        return dt_util.utc_from_timestamp(min(each.end for each in ordered.values())) if ordered else None


@callback
def async_register_override(hass: HomeAssistant) -> None:
    """Register the action."""
    hass.services.async_register(DOMAIN, "override", _async_override, SCHEMA)


def overrides_of(device: DeviceSettings) -> tuple[str, ...]:
    """Those that the device can carry out."""
    kind = kind_of(device)
    return kind.overrides(device) if isinstance(kind, Overridable) else ()


def usual_override(
    coordinator: SiteCoordinator, device: DeviceSettings, name: str, start: float | None = None
) -> Override:
    """With the length and the level on the dashboard. It begins now at the earliest."""
    now = int(dt_util.utcnow().timestamp())
    return as_usual(name, coordinator.controls(device), max(start or now, now))


@callback
def async_set_override(coordinator: SiteCoordinator, device: DeviceSettings, name: str, order: Override | None) -> None:
    """Set it or, with None, end it; and plan with that."""
    try:
        memory = with_override(coordinator.store.memory, device.id, name, order, dt_util.utcnow().timestamp())
    except ScenarioError as error:
        raise _refusal(error) from error
    coordinator.async_remember(memory)


async def _async_override(call: ServiceCall) -> None:
    data, name = call.data, call.data["override"]
    coordinator, device = find_device(call, lambda each: name in overrides_of(each), "which_store")
    try:
        times = {key: read_instant(data[key], coordinator.settings.zone) for key in ("start", "end") if key in data}
        if "level" in data and device.type != "battery":
            raise ScenarioError("is for a battery; a car charges to its own target", field="level")
    except ScenarioError as error:
        raise _refusal(error) from error
    usual = usual_override(coordinator, device, name, times.get("start"))
    end = times.get("start", usual.start) + data["duration"].total_seconds() if "duration" in data else usual.end
    order = replace(usual, end=times.get("end", end), level_percent=data.get("level", usual.level_percent))
    async_set_override(coordinator, device, name, order)


def _refusal(error: ScenarioError) -> ServiceValidationError:
    return ServiceValidationError(
        translation_domain=DOMAIN, translation_key="bad_override", translation_placeholders={"cause": str(error)}
    )
