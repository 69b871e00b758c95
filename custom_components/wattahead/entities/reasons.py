"""Why each device does what it does, when that changes, and what the plan is expected to save."""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from datetime import datetime
from typing import override

from homeassistant.components.sensor import SensorDeviceClass, SensorEntity, SensorEntityDescription
from homeassistant.const import MAX_LENGTH_STATE_STATE
from homeassistant.core import CALLBACK_TYPE, HassJob, callback
from homeassistant.helpers.event import async_track_point_in_utc_time
from homeassistant.util import dt as dt_util

from ..coordinator import SiteCoordinator
from ..core.site.base.device_plan import PlannedReason
from ..core.site.base.kind import DeviceSettings
from ..core.site.base.roles import SiteRole
from .paced import PacedEntity, PlannedSum

REASON = SensorEntityDescription(key="reason")
NEXT_CHANGE = SensorEntityDescription(key="next_change", device_class=SensorDeviceClass.TIMESTAMP)
EXPECTED_SAVING = SensorEntityDescription(
    key="expected_saving", device_class=SensorDeviceClass.MONETARY, suggested_display_precision=2
)


def reason_sensors(coordinator: SiteCoordinator, device: DeviceSettings) -> Iterator[SensorEntity]:
    """The sensors for a device's reason and its next change. A device with no power of its own has neither."""
    if device.kind.role is not SiteRole.EQUIPMENT:
        yield ReasonSensor(coordinator, REASON, device)
        yield NextChangeSensor(coordinator, NEXT_CHANGE, device)


class _ReasonEntity(PacedEntity, SensorEntity):
    """An entity that follows a device's reasons. It has its own timer, since a reason can end within a period."""

    _unrecorded_attributes = frozenset({"figures", "means", "times"})

    def __init__(
        self, coordinator: SiteCoordinator, description: SensorEntityDescription, device: DeviceSettings
    ) -> None:
        super().__init__(coordinator, description, device)
        self._device = device
        self._ahead: list[PlannedReason] = []  # the present one first
        self._cancel_timer: CALLBACK_TYPE | None = None

    @override
    async def async_added_to_hass(self) -> None:
        self.async_on_remove(self._stop_timer)
        self._move_on()
        await super().async_added_to_hass()

    @property
    @override
    def _gist(self) -> object:
        return self.extra_state_attributes and self.extra_state_attributes["key"]

    @property
    @override
    def available(self) -> bool:
        return self.coordinator.steers(self._device.id)

    @callback
    @override
    def _handle_coordinator_update(self, _due: datetime | None = None) -> None:
        self._move_on()
        super()._handle_coordinator_update()

    def _move_on(self) -> None:
        self._stop_timer()
        now, published = dt_util.utcnow(), self.coordinator.published
        reasons = published.reasons.get(self._device.id, ()) if published else []
        self._ahead = [reason for reason in reasons if reason.end > now.timestamp()]
        if self._ahead:
            job = HassJob(self._handle_coordinator_update, "reason ends", cancel_on_shutdown=True)
            ends = dt_util.utc_from_timestamp(self._ahead[0].end)
            self._cancel_timer = async_track_point_in_utc_time(self.hass, job, ends)

    def _stop_timer(self) -> None:
        if self._cancel_timer:
            self._cancel_timer()
            self._cancel_timer = None

    def _say(self, reason: PlannedReason) -> str:
        return self.coordinator.wording.say(reason, dt_util.utcnow().timestamp())


class ReasonSensor(_ReasonEntity):
    """The present reason in plain words. A plan that was made by rule gives none."""

    @property
    @override
    def native_value(self) -> str | None:
        return self._say(self._ahead[0])[:MAX_LENGTH_STATE_STATE] if self._ahead else None

    @property
    @override
    def extra_state_attributes(self) -> Mapping[str, object]:
        return _facts(self._ahead[0]) if self._ahead else {}


class NextChangeSensor(_ReasonEntity):
    """When the next reason takes over, and what it is. Unknown if the plan holds no other."""

    @property
    @override
    def native_value(self) -> datetime | None:
        return dt_util.utc_from_timestamp(self._ahead[1].start) if self._ahead[1:] else None

    @property
    @override
    def extra_state_attributes(self) -> Mapping[str, object]:
        return {"reason": self._say(self._ahead[1]), **_facts(self._ahead[1])} if self._ahead[1:] else {}


class ExpectedSavingSensor(PlannedSum, SensorEntity):
    """The saving expected over the whole plan, with its parts as attributes."""

    _unrecorded_attributes = frozenset(
        {"unplanned_bill", "extra_running_costs", "extra_left_in_stores", "compared_with"}
    )

    def __init__(self, coordinator: SiteCoordinator, currency: str) -> None:
        super().__init__(coordinator, replace(EXPECTED_SAVING, native_unit_of_measurement=currency))

    @property
    def _savings(self) -> dict[str, float]:
        savings = self.coordinator.published.plan.json.get("savings", {}) if self.coordinator.published else {}
        return {name: round(amount, 4) + 0.0 for name, amount in savings.items()}

    @property
    @override
    def native_value(self) -> float | None:
        return self._savings.get("saving")

    @property
    @override
    def extra_state_attributes(self) -> Mapping[str, object]:
        parts = {name: amount for name, amount in self._savings.items() if name != "saving"}
        return {**parts, "compared_with": self.coordinator.compared_with}


def _facts(reason: PlannedReason) -> Mapping[str, object]:
    return {
        "key": reason.key,
        "figures": reason.figures,
        "means": list(reason.means),
        "times": {name: at.isoformat() for name, at in reason.times.items()},
    }
