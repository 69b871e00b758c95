"""The entities of a device that has hardware: its switch, its state, its count of flash writes, and its self-test."""

from collections.abc import Iterator
from typing import Any, override

from homeassistant.components.button import ButtonEntity, ButtonEntityDescription
from homeassistant.components.sensor import SensorDeviceClass, SensorEntity, SensorEntityDescription, SensorStateClass
from homeassistant.components.switch import SwitchEntity, SwitchEntityDescription
from homeassistant.const import EntityCategory
from homeassistant.exceptions import ServiceValidationError
from homeassistant.helpers.dispatcher import async_dispatcher_connect
from homeassistant.helpers.entity import EntityDescription

from ..const import DOMAIN
from ..coordinator import SiteCoordinator
from ..core.errors import ScenarioError
from ..core.site.base.kind import DeviceSettings
from ..entity import RememberedEntity
from ..hardware.journal import STATUS_KEY
from ..hardware.self_test import OUTCOMES, outcome
from ..hardware.steering import STATES, Steering
from ..hardware.told import say_timeout
from ..hardware.wiring import CONTROL, STEER, WATCH

STEER_SWITCH = SwitchEntityDescription(key="steer")
TEST_BUTTON = ButtonEntityDescription(key="self_test", entity_category=EntityCategory.DIAGNOSTIC)
STEERING = SensorEntityDescription(key=STATUS_KEY, device_class=SensorDeviceClass.ENUM, options=list(STATES))
TEST_RESULT = SensorEntityDescription(
    key="self_test_result",
    device_class=SensorDeviceClass.ENUM,
    options=list(OUTCOMES),
    entity_category=EntityCategory.DIAGNOSTIC,
)
FLASH_WRITES = SensorEntityDescription(
    key="flash_writes", state_class=SensorStateClass.TOTAL_INCREASING, entity_category=EntityCategory.DIAGNOSTIC
)


def hardware_sensors(coordinator: SiteCoordinator, device: DeviceSettings) -> Iterator[SensorEntity]:
    """The sensors of a device's hardware."""
    if steering := _steering(coordinator, device):
        yield SteeringSensor(coordinator, STEERING, device)
        if steering.binding is None or steering.binding.has_flash:
            yield FlashWritesSensor(coordinator, FLASH_WRITES, device)
        if steering.can_be_tested:
            yield SelfTestSensor(coordinator, TEST_RESULT, device)


def hardware_switches(coordinator: SiteCoordinator, device: DeviceSettings) -> Iterator[SwitchEntity]:
    """The switch between watching and steering."""
    if _steering(coordinator, device):
        yield SteerSwitch(coordinator, STEER_SWITCH, device)


def hardware_buttons(coordinator: SiteCoordinator, device: DeviceSettings) -> Iterator[ButtonEntity]:
    """The button that begins a self-test."""
    if (steering := _steering(coordinator, device)) and steering.can_be_tested:
        yield SelfTestButton(coordinator, TEST_BUTTON, device)


def _steering(coordinator: SiteCoordinator, device: DeviceSettings) -> Steering | None:
    steering = coordinator.hardware.devices.get(device.id)
    return steering if steering and steering.wired else None


class _HardwareEntity(RememberedEntity):
    def __init__(self, coordinator: SiteCoordinator, description: EntityDescription, device: DeviceSettings) -> None:
        super().__init__(coordinator, description, device)
        self._steering = coordinator.hardware.devices[device.id]

    @override
    async def async_added_to_hass(self) -> None:
        await super().async_added_to_hass()
        self.async_on_remove(
            async_dispatcher_connect(self.hass, self.coordinator.hardware.signal, self.async_write_ha_state)
        )


class SteerSwitch(_HardwareEntity, SwitchEntity):
    """The setting `control`, which the device's form shows too."""

    @property
    @override
    def is_on(self) -> bool:
        return self._steering.steers

    @override
    async def async_turn_on(self, **kwargs: Any) -> None:
        self._set(STEER)

    @override
    async def async_turn_off(self, **kwargs: Any) -> None:
        self._set(WATCH)

    def _set(self, control: str) -> None:
        entry = self.coordinator.config_entry
        subentry = entry.subentries[self._device.id]
        if subentry.data.get(CONTROL.name, WATCH) != control:
            self.hass.config_entries.async_update_subentry(
                entry, subentry, data={**subentry.data, CONTROL.name: control}
            )


class SteeringSensor(_HardwareEntity, SensorEntity):
    """What is being done with the hardware. The logbook shows each write with it."""

    @property
    @override
    def native_value(self) -> str:
        return self._steering.state

    @property
    @override
    def extra_state_attributes(self) -> dict[str, object]:
        binding, trouble, word = self._steering.binding, self._steering.trouble, self.coordinator.hardware.word
        return {
            "hardware": binding.title if binding else None,
            "timeout": word(say_timeout(binding)) if binding else None,
            "cause": word(trouble) if trouble else None,
        }


class FlashWritesSensor(_HardwareEntity, SensorEntity):
    """Today's writes to the device's flash, and its budget."""

    @property
    @override
    def native_value(self) -> int:
        return self._steering.record.flash_writes_today

    @property
    @override
    def extra_state_attributes(self) -> dict[str, object]:
        binding = self._steering.binding
        return {"budget": binding.profile.flash_writes_per_day if binding else None}


class SelfTestSensor(_HardwareEntity, SensorEntity):
    """The result of the last self-test."""

    @property
    @override
    def native_value(self) -> str | None:
        report = self._steering.record.self_test
        return outcome(report) if report else None

    @property
    @override
    def extra_state_attributes(self) -> dict[str, object] | None:
        report = self._steering.record.self_test
        return {**report.modes, "sign": report.sign, "tested_at": report.at} if report else None


class SelfTestButton(_HardwareEntity, ButtonEntity):
    """Tries each of the hardware's modes for a short while."""

    @override
    async def async_press(self) -> None:
        try:
            self._steering.async_self_test()
        except ScenarioError as error:
            cause = {"cause": self.coordinator.hardware.word(error.cause)}
            raise ServiceValidationError(
                translation_domain=DOMAIN, translation_key="no_self_test", translation_placeholders=cause
            ) from error
