"""Sensors for the recent error of each learned forecast."""

from __future__ import annotations

from typing import override

from homeassistant.components.sensor import SensorDeviceClass, SensorEntity, SensorEntityDescription, SensorStateClass
from homeassistant.const import PERCENTAGE, EntityCategory, UnitOfPower, UnitOfTemperature
from homeassistant.helpers.dispatcher import async_dispatcher_connect

from ..coordinator import SiteCoordinator
from ..core.messages import Message
from ..core.site.base.kind import DeviceSettings
from ..entity import WattaheadEntity
from ..forecasting.forecaster import Trained
from ..forecasting.learner import Learner

ERRORS = tuple(
    SensorEntityDescription(
        key=key,
        device_class=device_class,
        native_unit_of_measurement=unit,
        state_class=SensorStateClass.MEASUREMENT,
        entity_category=EntityCategory.DIAGNOSTIC,
        suggested_display_precision=2,
    )
    for key, device_class, unit in (
        ("forecast_error", SensorDeviceClass.POWER, UnitOfPower.KILO_WATT),
        ("temperature_error", SensorDeviceClass.TEMPERATURE_DELTA, UnitOfTemperature.CELSIUS),
        ("level_error", None, PERCENTAGE),
    )
)


def error_sensors(coordinator: SiteCoordinator, device: DeviceSettings) -> list[SensorEntity]:
    """An error sensor for each kind of forecast that is learned for the device."""
    keys = {forecaster.error_key for forecaster in coordinator.learner.forecasters if forecaster.device.id == device.id}
    return [ErrorSensor(coordinator, each, device, coordinator.learner) for each in ERRORS if each.key in keys]


class ErrorSensor(WattaheadEntity, SensorEntity):
    """A forecast's mean absolute error. For a sum of forecasts, it is the sum of their errors."""

    def __init__(
        self,
        coordinator: SiteCoordinator,
        description: SensorEntityDescription,
        device: DeviceSettings,
        learner: Learner,
    ) -> None:
        super().__init__(coordinator, description, device)
        self._learner, self._device_id = learner, device.id

    @override
    async def async_added_to_hass(self) -> None:
        await super().async_added_to_hass()
        self.async_on_remove(async_dispatcher_connect(self.hass, self._learner.signal, self.async_write_ha_state))

    @property
    def _trained(self) -> list[Trained]:
        results = self._learner.results.items()
        return [each for place, each in results if place[0] == self._device_id and isinstance(each, Trained)]

    @property
    @override
    def available(self) -> bool:
        return bool(self._trained)

    @property
    @override
    def native_value(self) -> float | None:
        errors = [each.error for each in self._trained if each.error is not None]
        return round(sum(errors), 3) if errors else None

    @property
    @override
    def extra_state_attributes(self) -> dict[str, object]:
        shown = self._trained[0].shown
        return {
            name: self.coordinator.wording.word(it) if isinstance(it, Message) else it for name, it in shown.items()
        }
