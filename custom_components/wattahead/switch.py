"""The switches of a site and its devices."""

from collections.abc import Mapping
from functools import partial
from typing import Any, override

from homeassistant.components.switch import SwitchEntity, SwitchEntityDescription
from homeassistant.core import HomeAssistant
from homeassistant.helpers.entity_platform import AddConfigEntryEntitiesCallback

from .coordinator import SiteCoordinator, WattaheadConfigEntry
from .core.site.base.kind import DeviceSettings, Toggle
from .core.site.base.outputs import Control, Measure
from .entities.away import AwaySwitch
from .entities.hardware import hardware_switches
from .entity import ControlEntity, PlanlessEntity, RememberedEntity, add_for_devices

PARALLEL_UPDATES = 0

PAUSED = SwitchEntityDescription(key="paused")


async def async_setup_entry(
    hass: HomeAssistant, entry: WattaheadConfigEntry, async_add_entities: AddConfigEntryEntitiesCallback
) -> None:
    """Add the switches of a site."""
    coordinator = entry.runtime_data
    async_add_entities([PauseSwitch(coordinator, PAUSED), AwaySwitch(coordinator)])
    add_for_devices(
        coordinator,
        async_add_entities,
        lambda device: (ToggleSwitch(coordinator, device, each) for each in device.kind.toggles(device)),
    )
    add_for_devices(coordinator, async_add_entities, partial(hardware_switches, coordinator))
    ControlSwitch.add_all(coordinator, [Measure.ON_OFF], async_add_entities)


class ControlSwitch(ControlEntity, SwitchEntity):
    """An on/off setting of a device."""

    @override
    def _describe(self, control: Control) -> SwitchEntityDescription:
        return SwitchEntityDescription(key=control.key)

    @property
    @override
    def is_on(self) -> bool:
        return bool(self._chosen)

    @override
    async def async_turn_on(self, **kwargs: Any) -> None:
        self._choose(True)

    @override
    async def async_turn_off(self, **kwargs: Any) -> None:
        self._choose(False)


class PauseSwitch(PlanlessEntity, SwitchEntity):
    """The switch that pauses control: while it is on, every device is left to itself. Planning goes on."""

    @property
    @override
    def is_on(self) -> bool:
        return self.coordinator.store.memory.is_paused

    @property
    @override
    def extra_state_attributes(self) -> Mapping[str, object] | None:
        return {"memory_lost": True} if self.coordinator.store.memory.site.lost else None

    @override
    async def async_turn_on(self, **kwargs: Any) -> None:
        self.coordinator.async_pause(paused=True)

    @override
    async def async_turn_off(self, **kwargs: Any) -> None:
        self.coordinator.async_pause(paused=False)


class ToggleSwitch(RememberedEntity, SwitchEntity):
    """A switch that is on while an override, a requested run or the like is in force."""

    def __init__(self, coordinator: SiteCoordinator, device: DeviceSettings, toggle: Toggle) -> None:
        super().__init__(coordinator, SwitchEntityDescription(key=toggle.key), device)
        self._toggle = toggle

    @property
    @override
    def is_on(self) -> bool:
        return self._toggle.is_on(self.coordinator.site_state)

    @property
    @override
    def extra_state_attributes(self) -> Mapping[str, object] | None:
        return self._toggle.attributes(self.coordinator.site_state) if self._toggle.attributes else None

    @override
    async def async_turn_on(self, **kwargs: Any) -> None:
        if self._toggle.repeats or not self.is_on:
            self.coordinator.async_change(self._device, self._toggle.turn_on)

    @override
    async def async_turn_off(self, **kwargs: Any) -> None:
        if self._toggle.repeats or self.is_on:
            self.coordinator.async_change(self._device, self._toggle.turn_off)
