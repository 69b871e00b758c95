"""The plan as sensors."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from datetime import datetime
from typing import Any, override

from homeassistant.components.sensor import SensorDeviceClass, SensorEntity, SensorEntityDescription, SensorStateClass
from homeassistant.const import MAX_LENGTH_STATE_STATE, EntityCategory, UnitOfTime
from homeassistant.core import HomeAssistant
from homeassistant.helpers.entity_platform import AddConfigEntryEntitiesCallback
from homeassistant.util import dt as dt_util

from .actions.appliances import is_appliance
from .actions.overrides import OVERRIDE_END, OverrideEndSensor, overrides_of
from .coordinator import SiteCoordinator, WattaheadConfigEntry
from .core.site.base.kind import Span
from .core.site.base.options import DeviceSettings
from .core.site.kinds.appliance.appliance import Appliance, RunState
from .core.site.kinds.appliance.units import in_words, own_units, users_of
from .core.site.kinds.resource import is_resource
from .entities.commands import command_sensors
from .entities.counts import COUNTS, CountSensor
from .entities.forecast_error import error_sensors
from .entities.reasons import NEXT_CHANGE, REASON, ExpectedSavingSensor, NextChangeSensor, ReasonSensor
from .entities.savings import account_sensors
from .entity import RunEntity, WattaheadEntity, present_devices
from .runtime.outputs import IN_USE, Output, outputs_of
from .runtime.planning import has_read_prices
from .runtime.published import MARGINAL_PRICE, SITE, PriceReach, Published, Track

PARALLEL_UPDATES = 0


@dataclass(frozen=True, kw_only=True)
class Summary(SensorEntityDescription):
    """One figure about the whole plan."""

    value: Callable[[Published], float]


@dataclass(frozen=True, kw_only=True)
class RunTime(SensorEntityDescription):
    """One end of a run."""

    instant: Callable[[list[Span]], float]
    device_class: SensorDeviceClass = SensorDeviceClass.TIMESTAMP


BILL = Summary(
    key="bill",
    value=lambda published: round(published.plan["bill"], 4) + 0.0,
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
SHORTFALL = SensorEntityDescription(key="shortfall")
PRICES_KNOWN = SensorEntityDescription(key="prices_known_until", device_class=SensorDeviceClass.TIMESTAMP)
RUN = SensorEntityDescription(key="run", device_class=SensorDeviceClass.ENUM, options=[each.value for each in RunState])
UNITS = SensorEntityDescription(key="units")
RUN_TIMES = (RunTime(key="start", instant=lambda spans: spans[0][0]), RunTime(key="end", instant=lambda s: s[-1][1]))


async def async_setup_entry(
    hass: HomeAssistant, entry: WattaheadConfigEntry, async_add_entities: AddConfigEntryEntitiesCallback
) -> None:
    """Add the sensors of a site."""
    coordinator, currency = entry.runtime_data, hass.config.currency
    async_add_entities(
        [
            SummarySensor(coordinator, replace(BILL, native_unit_of_measurement=currency)),
            SummarySensor(coordinator, SOLVE_TIME),
            TrackSensor(coordinator, replace(PRICE, native_unit_of_measurement=f"{currency}/kWh")),
            StatusSensor(coordinator, STATUS),
            ExpectedSavingSensor(coordinator, currency),
            *account_sensors(coordinator, currency),
        ]
    )
    for device in present_devices(coordinator):
        if is_resource(device):
            shared = [InUseSensor(coordinator, device), ShortfallSensor(coordinator, device)]
            async_add_entities(shared, config_subentry_id=device.id)
            continue
        sensors: list[SensorEntity] = [TrackSensor(coordinator, output, device) for output in outputs_of(device)]
        sensors += command_sensors(coordinator, device)
        sensors.append(ShortfallSensor(coordinator, device))
        sensors += [ReasonSensor(coordinator, REASON, device), NextChangeSensor(coordinator, NEXT_CHANGE, device)]
        if is_appliance(device):
            sensors += [RunTimeSensor(coordinator, description, device) for description in RUN_TIMES]
            sensors.append(RunSensor(coordinator, RUN, device))
            if Appliance.of(device, coordinator.situation).resources():
                sensors.append(UnitsSensor(coordinator, UNITS, device))
        sensors += [CountSensor(coordinator, count, device) for count in COUNTS if count.applies(device)]
        if overrides_of(device):
            sensors.append(OverrideEndSensor(coordinator, OVERRIDE_END, device))
        if has_read_prices(device):
            sensors.append(PricesKnownSensor(coordinator, device))
        async_add_entities(sensors, config_subentry_id=device.id)
    for device_id, sensor in error_sensors(coordinator, coordinator.learner):
        async_add_entities([sensor], config_subentry_id=device_id)


class TrackSensor(WattaheadEntity, SensorEntity):
    """The plan's value for the period under way, with all periods as its forecast."""

    _unrecorded_attributes = frozenset({"forecast"})

    def __init__(
        self, coordinator: SiteCoordinator, description: SensorEntityDescription, device: DeviceSettings | None = None
    ) -> None:
        super().__init__(coordinator, description, device)
        self._track_key = device.id if device else SITE, description.key
        self._when_released = description.when_released if isinstance(description, Output) else None

    @property
    def _is_steered(self) -> bool:
        owner = self._track_key[0]
        return super().available and (owner == SITE or self.coordinator.steers(owner))

    @property
    @override
    def available(self) -> bool:
        return self._is_steered or self._when_released is not None

    @property
    def _track(self) -> Track | None:
        published = self.coordinator.published
        return published.tracks.get(self._track_key) if published else None

    @property
    @override
    def native_value(self) -> float | None:
        track, period = self._track, self.coordinator.period
        return track.states[period] if track and period is not None else self._when_released

    @property
    @override
    def extra_state_attributes(self) -> dict[str, Any]:
        return {"forecast": track.forecast if (track := self._track) else []}


class InUseSensor(TrackSensor):
    """How many runs hold shared equipment now. That goes by their memory, since a run can begin within a period."""

    def __init__(self, coordinator: SiteCoordinator, device: DeviceSettings) -> None:
        super().__init__(coordinator, IN_USE, device)
        self._device = device

    @property
    @override
    def available(self) -> bool:
        return True

    @property
    def _used_by(self) -> list[str]:
        return [user.device.name for user in users_of(self._device, self.coordinator.situation) if user.is_busy]

    @property
    @override
    def native_value(self) -> int:
        return len(self._used_by)

    @property
    @override
    def extra_state_attributes(self) -> dict[str, Any]:
        return {"used_by": self._used_by, **super().extra_state_attributes}


class SummarySensor(WattaheadEntity, SensorEntity):
    """One figure about the whole plan."""

    entity_description: Summary

    @property
    @override
    def native_value(self) -> float | None:
        published = self.coordinator.published
        return self.entity_description.value(published) if published else None


class StatusSensor(WattaheadEntity, SensorEntity):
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
    def extra_state_attributes(self) -> dict[str, Any]:
        plan = self.coordinator.published.plan if self.coordinator.published else {}
        return {key: plan.get(key, []) for key in ("shortfalls", "estimates")}


class ShortfallSensor(WattaheadEntity, SensorEntity):
    """What the plan cannot give this device, in plain words."""

    def __init__(self, coordinator: SiteCoordinator, device: DeviceSettings) -> None:
        super().__init__(coordinator, SHORTFALL, device)
        self._device = device

    @property
    @override
    def available(self) -> bool:
        return self.coordinator.steers(self._device.id)

    @property
    @override
    def native_value(self) -> str:
        coordinator, device = self.coordinator, self._device
        misses = coordinator.published.misses.get(device.id, []) if coordinator.published else []
        sentences = [coordinator.wording.tell(miss, device.name, coordinator.now) for miss in misses]
        return ". ".join(dict.fromkeys(sentences))[:MAX_LENGTH_STATE_STATE] or "none"


class PricesKnownSensor(WattaheadEntity, SensorEntity):
    """Until when a grid's prices come from their sources. After that they are estimated."""

    def __init__(self, coordinator: SiteCoordinator, device: DeviceSettings) -> None:
        super().__init__(coordinator, PRICES_KNOWN, device)
        self._device = device

    @property
    def _reach(self) -> PriceReach | None:
        return self.coordinator.published.prices.get(self._device.id) if self.coordinator.published else None

    @property
    @override
    def native_value(self) -> datetime | None:
        return dt_util.utc_from_timestamp(reach.known_until) if (reach := self._reach) else None

    @property
    @override
    def extra_state_attributes(self) -> dict[str, Any]:
        return {"firm_until": dt_util.utc_from_timestamp(reach.firm_until) if (reach := self._reach) else None}


class RunTimeSensor(RunEntity, SensorEntity):
    """When a run starts or ends. Unknown while no run is planned."""

    entity_description: RunTime

    @property
    @override
    def native_value(self) -> datetime | None:
        spans = self._appliance.spans(self._outcome)
        return dt_util.utc_from_timestamp(self.entity_description.instant(spans)) if spans else None


class RunSensor(RunEntity, SensorEntity):
    """Whether an appliance waits, runs or is done."""

    @property
    @override
    def native_value(self) -> str:
        return self._appliance.state(self._outcome).value


class UnitsSensor(RunEntity, SensorEntity):
    """The shared equipment of the run under way, or else of the next one."""

    @property
    @override
    def native_value(self) -> str | None:
        return in_words(own_units(self._appliance), self.coordinator.situation)[:MAX_LENGTH_STATE_STATE] or None

    @property
    @override
    def extra_state_attributes(self) -> dict[str, Any]:
        units = own_units(self._appliance)
        return {"units": {each.name: units[each.id] for each in self._appliance.resources() if each.id in units}}
