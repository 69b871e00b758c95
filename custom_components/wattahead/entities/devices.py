"""The sensors that a device's kind declares, and those for its shortfalls and its prices."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from datetime import datetime
from typing import override

from homeassistant.components.sensor import SensorDeviceClass, SensorEntity, SensorEntityDescription
from homeassistant.const import MAX_LENGTH_STATE_STATE
from homeassistant.util import dt as dt_util

from ..coordinator import SiteCoordinator
from ..core.site.base.kind import DeviceSettings, Status
from ..core.site.base.outputs import Measure
from ..entity import RememberedEntity, WattaheadEntity
from ..runtime.planning import has_read_prices
from ..runtime.published import SITE, PriceReach, SensorSeries
from .measures import describe_sensor
from .paced import Cadence, PacedEntity

SHORTFALL = SensorEntityDescription(key="shortfall")


PRICES_KNOWN = SensorEntityDescription(key="prices_known_until", device_class=SensorDeviceClass.TIMESTAMP)

STATUS_DECIMALS = 3


def output_sensors(coordinator: SiteCoordinator, device: DeviceSettings) -> Iterator[SensorEntity]:
    """The sensors of a device that follow the plan, but for any whose state comes from its memory."""
    remembered = {status.key for status in device.kind.statuses(device, coordinator.settings)}
    for output in (each for each in device.kind.outputs(device) if each.key not in remembered):
        yield SeriesSensor(coordinator, describe_sensor(output.key, output.measure), device, output.when_released)


def status_sensors(coordinator: SiteCoordinator, device: DeviceSettings) -> Iterator[SensorEntity]:
    """The sensors of a device that follow its memory, and the one for how far its prices are known."""
    yield from (StatusSensor(coordinator, device, each) for each in device.kind.statuses(device, coordinator.settings))
    if has_read_prices(device):
        yield PricesKnownSensor(coordinator, device)


def shortfall_sensors(coordinator: SiteCoordinator, device: DeviceSettings) -> Iterator[SensorEntity]:
    """The sensor for what the plan cannot give a device."""
    yield ShortfallSensor(coordinator, device)


class SeriesSensor(PacedEntity, SensorEntity):
    """The plan's value for the period under way, with all periods as its forecast."""

    _unrecorded_attributes = frozenset({"forecast"})

    def __init__(
        self,
        coordinator: SiteCoordinator,
        description: SensorEntityDescription,
        device: DeviceSettings | None = None,
        when_released: float | None = None,
    ) -> None:
        super().__init__(coordinator, description, device)
        self._series_key = device.id if device else SITE, description.key
        self._when_released = when_released
        self._shown_series: SensorSeries | None = None

    @property
    @override
    def _gist(self) -> object:
        return self._series is None

    @override
    def _has_departed(self) -> bool:
        series, shown = self._series, self._shown_series
        return bool(series and shown and series is not shown and series.departs_from(shown))

    @override
    def _note_shown(self) -> None:
        self._shown_series = series = self._series
        self._cadence = Cadence.EACH_PERIOD if series and series.is_level else Cadence.AT_ONCE

    @property
    def _is_steered(self) -> bool:
        owner = self._series_key[0]
        return super().available and (owner == SITE or self.coordinator.steers(owner))

    @property
    @override
    def available(self) -> bool:
        return self._is_steered or self._when_released is not None

    @property
    def _series(self) -> SensorSeries | None:
        published = self.coordinator.published
        return published.tracks.get(self._series_key) if published else None

    @property
    @override
    def native_value(self) -> float | None:
        series, period = self._series, self.coordinator.period
        return series.states[period] if series and period is not None else self._when_released

    @property
    @override
    def extra_state_attributes(self) -> dict[str, object]:
        return {"forecast": series.forecast if (series := self._series) else []}


class StatusSensor(RememberedEntity, SensorEntity):
    """A value from the device's memory. If an output has the same key, the sensor shows that output's forecast."""

    _unrecorded_attributes = frozenset({"forecast"})

    def __init__(self, coordinator: SiteCoordinator, device: DeviceSettings, status: Status) -> None:
        super().__init__(coordinator, describe_sensor(status.key, status.measure, status.options), device)
        self._status = status
        self._has_forecast = any(output.key == status.key for output in device.kind.outputs(device))

    @property
    @override
    def native_value(self) -> datetime | float | str | None:
        value = self._status.value(self.coordinator.site_state, self.coordinator.plans.get(self._device.id))
        if value is None or isinstance(value, str):
            return value and value[:MAX_LENGTH_STATE_STATE]
        is_instant = self._status.measure is Measure.INSTANT
        return dt_util.utc_from_timestamp(value) if is_instant else round(value, STATUS_DECIMALS)

    @property
    @override
    def extra_state_attributes(self) -> Mapping[str, object]:
        own = self._status.attributes(self.coordinator.site_state) if self._status.attributes else {}
        if not self._has_forecast:
            return own
        published = self.coordinator.published
        series = published.tracks.get((self._device.id, self._status.key)) if published else None
        return {**own, "forecast": series.forecast if series else []}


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
    def extra_state_attributes(self) -> dict[str, object]:
        return {"firm_until": dt_util.utc_from_timestamp(reach.firm_until) if (reach := self._reach) else None}
