"""Sensors for the metered cost and saving, today and in total."""

from __future__ import annotations

from dataclasses import dataclass, replace
from datetime import date, datetime
from typing import override

from homeassistant.components.sensor import SensorDeviceClass, SensorEntity, SensorEntityDescription, SensorStateClass
from homeassistant.helpers.dispatcher import async_dispatcher_connect
from homeassistant.util import dt as dt_util

from ..coordinator import SiteCoordinator
from ..core.site.savings import Sums
from ..entity import PlanlessEntity
from .paced import Cadence, PacedEntity

DECIMALS = 4


@dataclass(frozen=True, kw_only=True)
class Account(SensorEntityDescription):
    """Describes a sensor for the cost or the saving. Either can fall, so neither is `total_increasing`."""

    is_saving: bool
    is_daily: bool
    device_class: SensorDeviceClass = SensorDeviceClass.MONETARY
    state_class: SensorStateClass = SensorStateClass.TOTAL
    suggested_display_precision: int = 2


ACCOUNTS = (
    Account(key="cost_today", is_saving=False, is_daily=True),
    Account(key="saving_today", is_saving=True, is_daily=True),
    Account(key="total_cost", is_saving=False, is_daily=False),
    Account(key="total_saving", is_saving=True, is_daily=False),
)
_PARTS = ("unplanned_cost", "extra_running_costs", "extra_left_in_stores")


def account_sensors(coordinator: SiteCoordinator, currency: str) -> list[SensorEntity]:
    """The cost and saving sensors. A site whose savings are not tracked has none."""
    kept = ACCOUNTS if coordinator.savings.today else ()
    return [AccountSensor(coordinator, replace(each, native_unit_of_measurement=currency)) for each in kept]


class AccountSensor(PacedEntity, PlanlessEntity, SensorEntity):
    """A metered cost or saving. It is available with a plan or without."""

    entity_description: Account
    _cadence = Cadence.EACH_PERIOD
    _unrecorded_attributes = frozenset({*_PARTS, "counted_hours", "assumed_to_follow", "compared_with"})

    @override
    async def async_added_to_hass(self) -> None:
        await super().async_added_to_hass()
        signal = self.coordinator.savings.signal
        self.async_on_remove(async_dispatcher_connect(self.hass, signal, self._handle_coordinator_update))

    @property
    @override
    def _gist(self) -> object:
        savings = self.coordinator.savings
        return savings.savings.day, savings.metering, savings.savings.assumed

    @property
    def _sums(self) -> Sums:
        savings = self.coordinator.savings.savings
        return savings.today if self.entity_description.is_daily else savings.total

    @property
    @override
    def native_value(self) -> float:
        return round(self._sums.saving if self.entity_description.is_saving else self._sums.cost, DECIMALS) + 0.0

    @property
    @override
    def last_reset(self) -> datetime | None:
        day = date.fromisoformat(self.coordinator.savings.savings.day)
        return dt_util.start_of_local_day(day) if self.entity_description.is_daily else None

    @property
    @override
    def extra_state_attributes(self) -> dict[str, object]:
        is_lost = self.coordinator.savings.metering == "meter_lost"
        counted = {"counted_hours": round(self._sums.hours, 2), "meter_lost": is_lost}
        if not self.entity_description.is_saving:
            return {**counted}
        assumed = self.coordinator.savings.savings.assumed
        names = [device.name for device in self.coordinator.settings.devices if device.id in assumed]
        parts = {name: round(getattr(self._sums, name), DECIMALS) + 0.0 for name in _PARTS}
        return {**parts, **counted, "assumed_to_follow": names, "compared_with": self.coordinator.compared_with}
