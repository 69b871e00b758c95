"""Sensors for what is learned: each forecast's recent error, and the constants that replace entered ones."""

from __future__ import annotations

from typing import override

from homeassistant.components.sensor import SensorDeviceClass, SensorEntity, SensorEntityDescription, SensorStateClass
from homeassistant.const import PERCENTAGE, EntityCategory, UnitOfEnergy, UnitOfPower, UnitOfTemperature
from homeassistant.helpers.dispatcher import async_dispatcher_connect

from ..coordinator import SiteCoordinator
from ..core.messages import Message
from ..core.site.base.kind import DeviceSettings
from ..entity import WattaheadEntity
from ..forecasting.forecaster import Trained


def _described(
    key: str, device_class: SensorDeviceClass | None, unit: str, decimals: int = 2
) -> SensorEntityDescription:
    return SensorEntityDescription(
        key=key,
        device_class=device_class,
        native_unit_of_measurement=unit,
        state_class=SensorStateClass.MEASUREMENT,
        entity_category=EntityCategory.DIAGNOSTIC,
        suggested_display_precision=decimals,
    )


ERRORS = (
    _described("forecast_error", SensorDeviceClass.POWER, UnitOfPower.KILO_WATT),
    _described("temperature_error", SensorDeviceClass.TEMPERATURE_DELTA, UnitOfTemperature.CELSIUS),
    _described("level_error", None, PERCENTAGE),
)
CONSTANTS = {
    "capacity_kwh": _described("learned_capacity", SensorDeviceClass.ENERGY_STORAGE, UnitOfEnergy.KILO_WATT_HOUR, 1),
    "roundtrip_efficiency": _described("learned_efficiency", None, PERCENTAGE, 1),
    "running_loss_kw": _described("learned_running_loss", SensorDeviceClass.POWER, UnitOfPower.KILO_WATT, 3),
}


def error_sensors(coordinator: SiteCoordinator, device: DeviceSettings) -> list[SensorEntity]:
    """An error sensor for each kind of forecast that is learned for the device, and one for each shown constant."""
    keys = {forecaster.error_key for forecaster in coordinator.learner.forecasters if forecaster.device.id == device.id}
    shown = device.kind.fitting.shown if keys and device.kind.fitting else ()
    return [
        *(ErrorSensor(coordinator, each, device) for each in ERRORS if each.key in keys),
        *(ConstantSensor(coordinator, CONSTANTS[name], device, name) for name in shown),
    ]


class _TrainedSensor(WattaheadEntity, SensorEntity):
    """A sensor that goes by what was learned for a device."""

    def __init__(
        self,
        coordinator: SiteCoordinator,
        description: SensorEntityDescription,
        device: DeviceSettings,
    ) -> None:
        super().__init__(coordinator, description, device)
        self._learner, self._device_id = coordinator.learner, device.id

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


class ConstantSensor(_TrainedSensor):
    """A learned constant. It is unknown while the entered one is in use."""

    def __init__(
        self, coordinator: SiteCoordinator, description: SensorEntityDescription, device: DeviceSettings, name: str
    ) -> None:
        super().__init__(coordinator, description, device)
        self._setting, self._scale = name, 100 if description.native_unit_of_measurement == PERCENTAGE else 1

    @property
    @override
    def native_value(self) -> float | None:
        value = self._trained[0].shown.get(self._setting)
        return round(self._scale * value, 3) if isinstance(value, float) else None


class ErrorSensor(_TrainedSensor):
    """A forecast's mean absolute error. For a sum of forecasts, it is the sum of their errors."""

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
