"""Sensors about the whole plan."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import override

from homeassistant.components.sensor import SensorDeviceClass, SensorEntity, SensorEntityDescription, SensorStateClass
from homeassistant.const import EntityCategory, UnitOfTime

from ..coordinator import SiteCoordinator
from ..entity import WattaheadEntity
from ..runtime.published import MARGINAL_PRICE, Published
from .devices import SeriesSensor


@dataclass(frozen=True, kw_only=True)
class Summary(SensorEntityDescription):
    """Describes a sensor for one figure about the whole plan."""

    value: Callable[[Published], float]


BILL = Summary(
    key="bill",
    value=lambda published: round(published.plan.json["bill"], 4) + 0.0,
    device_class=SensorDeviceClass.MONETARY,
    suggested_display_precision=2,
)


SOLVE_TIME = Summary(
    key="solve_time",
    value=lambda published: round(published.solve_seconds, 3),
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
        SummarySensor(coordinator, replace(BILL, native_unit_of_measurement=currency)),
        SummarySensor(coordinator, SOLVE_TIME),
        SeriesSensor(coordinator, replace(PRICE, native_unit_of_measurement=f"{currency}/kWh")),
        PlanStatusSensor(coordinator, STATUS),
    ]


class SummarySensor(WattaheadEntity, SensorEntity):
    """A sensor for one figure about the whole plan."""

    entity_description: Summary

    @property
    @override
    def native_value(self) -> float | None:
        published = self.coordinator.published
        return self.entity_description.value(published) if published else None


class PlanStatusSensor(WattaheadEntity, SensorEntity):
    """How good the plan is, or why there is none; what it misses, and what it had to estimate."""

    _unrecorded_attributes = frozenset({"shortfalls", "estimates"})

    @property
    @override
    def available(self) -> bool:
        return True

    @property
    @override
    def native_value(self) -> str:
        return self.coordinator.status

    @property
    @override
    def extra_state_attributes(self) -> dict[str, object]:
        plan = self.coordinator.published.told if self.coordinator.published else {}
        return {key: plan.get(key, []) for key in ("shortfalls", "estimates")}
