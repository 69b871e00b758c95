"""Sensors about the whole plan."""

from __future__ import annotations

from dataclasses import replace
from typing import override

from homeassistant.components.sensor import SensorDeviceClass, SensorEntity, SensorEntityDescription, SensorStateClass
from homeassistant.const import EntityCategory, UnitOfTime

from ..coordinator import SiteCoordinator
from ..core.schema.spans import Item
from ..entity import PlanlessEntity
from ..runtime.published import MARGINAL_PRICE
from .devices import SeriesSensor
from .paced import Cadence, PacedEntity, PlannedSum

BILL = SensorEntityDescription(
    key="bill",
    device_class=SensorDeviceClass.MONETARY,
    suggested_display_precision=2,
)


SOLVE_TIME = SensorEntityDescription(
    key="solve_time",
    device_class=SensorDeviceClass.DURATION,
    native_unit_of_measurement=UnitOfTime.SECONDS,
    state_class=SensorStateClass.MEASUREMENT,
    entity_category=EntityCategory.DIAGNOSTIC,
    suggested_display_precision=2,
)


PRICE = SensorEntityDescription(
    key=MARGINAL_PRICE, state_class=SensorStateClass.MEASUREMENT, suggested_display_precision=3
)


STATUS = SensorEntityDescription(
    key="status",
    device_class=SensorDeviceClass.ENUM,
    options=["optimal", "feasible", "fallback", "outdated", "no_plan", "no_devices"],
)


def plan_sensors(coordinator: SiteCoordinator, currency: str) -> list[SensorEntity]:
    """The sensors for the plan's bill, solve time, marginal price and status."""
    return [
        BillSensor(coordinator, replace(BILL, native_unit_of_measurement=currency)),
        SolveTimeSensor(coordinator, SOLVE_TIME),
        SeriesSensor(coordinator, replace(PRICE, native_unit_of_measurement=f"{currency}/kWh")),
        PlanStatusSensor(coordinator, STATUS),
    ]


class BillSensor(PlannedSum, SensorEntity):
    """What the grid will charge until the plan ends."""

    @property
    @override
    def native_value(self) -> float | None:
        published = self.coordinator.published
        return round(published.plan.json["bill"], 4) + 0.0 if published else None


class SolveTimeSensor(PacedEntity, SensorEntity):
    """How long a recent plan took."""

    _cadence = Cadence.EACH_EDITION

    @property
    @override
    def native_value(self) -> float | None:
        published = self.coordinator.published
        return round(published.solve_seconds, 3) if published else None


class PlanStatusSensor(PacedEntity, PlanlessEntity, SensorEntity):
    """How good the plan is, or why there is none; what it misses, and what it had to estimate."""

    _unrecorded_attributes = frozenset({"shortfalls", "estimates"})

    @property
    @override
    def _gist(self) -> object:
        return [[(each["device"], each["field"]) for each in listed] for listed in self.extra_state_attributes.values()]

    @property
    @override
    def native_value(self) -> str:
        return self.coordinator.status

    @property
    @override
    def extra_state_attributes(self) -> dict[str, list[Item]]:
        plan = self.coordinator.published.told if self.coordinator.published else {}
        return {key: plan.get(key, []) for key in ("shortfalls", "estimates")}
