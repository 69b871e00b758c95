"""Choices that can be changed from a dashboard."""

from typing import Any, override

from homeassistant.components.switch import SwitchEntity, SwitchEntityDescription
from homeassistant.const import WEEKDAYS, EntityCategory
from homeassistant.core import HomeAssistant
from homeassistant.helpers.entity_platform import AddConfigEntryEntitiesCallback

from .actions.appliances import async_command, async_request
from .actions.overrides import async_set_override, overrides_of, usual_override
from .coordinator import WattaheadConfigEntry
from .core.site.base.clock import to_text
from .core.site.base.overrides import NAMES, Override, is_paused, standing, with_pause
from .core.site.kinds.appliance.commands import is_requested, skipped
from .core.site.kinds.appliance.fields import is_on_request
from .entity import ControlEntity, RunEntity, WattaheadEntity, present_appliances, present_devices

PARALLEL_UPDATES = 0

CONTROLS = [SwitchEntityDescription(key=f"departs_{day}", entity_category=EntityCategory.CONFIG) for day in WEEKDAYS]
REQUESTED = SwitchEntityDescription(key="requested")
PAUSED = SwitchEntityDescription(key="paused")
OVERRIDES = {name: SwitchEntityDescription(key=name) for name in NAMES}


async def async_setup_entry(
    hass: HomeAssistant, entry: WattaheadConfigEntry, async_add_entities: AddConfigEntryEntitiesCallback
) -> None:
    """Add them for a site."""
    async_add_entities([PauseSwitch(entry.runtime_data, PAUSED)])
    for device in present_devices(entry.runtime_data):
        switches = [OverrideSwitch(entry.runtime_data, OVERRIDES[name], device) for name in overrides_of(device)]
        async_add_entities(switches, config_subentry_id=device.id)
    ControlSwitch.add_all(entry.runtime_data, CONTROLS, async_add_entities)
    for device in present_appliances(entry.runtime_data):
        if is_on_request(device.values):
            async_add_entities([RequestSwitch(entry.runtime_data, REQUESTED, device)], config_subentry_id=device.id)


class ControlSwitch(ControlEntity, SwitchEntity):
    """A yes or no."""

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


class RequestSwitch(RunEntity, SwitchEntity):
    """On from when an appliance is loaded until its run has ended."""

    @property
    @override
    def is_on(self) -> bool:
        return is_requested(self._appliance)

    @override
    async def async_turn_on(self, **kwargs: Any) -> None:
        if not self.is_on:
            async_request(self.coordinator, self._device)

    @override
    async def async_turn_off(self, **kwargs: Any) -> None:
        if self.is_on:
            async_command(self.coordinator, self._device, skipped)


class PauseSwitch(WattaheadEntity, SwitchEntity):
    """While it is on, every device is left to itself. Planning goes on."""

    @property
    @override
    def available(self) -> bool:
        return True

    @property
    @override
    def is_on(self) -> bool:
        return is_paused(self.coordinator.store.memory)

    @override
    async def async_turn_on(self, **kwargs: Any) -> None:
        self.coordinator.async_remember(with_pause(self.coordinator.store.memory, paused=True))

    @override
    async def async_turn_off(self, **kwargs: Any) -> None:
        self.coordinator.async_remember(with_pause(self.coordinator.store.memory, paused=False))


class OverrideSwitch(ControlEntity, SwitchEntity):
    """On from when an override is set until it expires."""

    @property
    def _standing(self) -> Override | None:
        coordinator = self.coordinator
        return standing(coordinator.store.memory, self._device.id, coordinator.now).get(self.entity_description.key)

    @property
    @override
    def is_on(self) -> bool:
        return self._standing is not None

    @property
    @override
    def extra_state_attributes(self) -> dict[str, Any]:
        if (ordered := self._standing) is None:
            return {}
        zone = self.coordinator.settings.zone
        level = {} if ordered.level_percent is None else {"level": ordered.level_percent}
        return {"start": to_text(ordered.start, zone), "end": to_text(ordered.end, zone), **level}

    @override
    async def async_turn_on(self, **kwargs: Any) -> None:
        name = self.entity_description.key
        async_set_override(self.coordinator, self._device, name, usual_override(self.coordinator, self._device, name))

    @override
    async def async_turn_off(self, **kwargs: Any) -> None:
        async_set_override(self.coordinator, self._device, self.entity_description.key, None)
