"""What all of Wattahead's entities share."""

from collections.abc import Iterable, Iterator
from typing import Any, override

from homeassistant.helpers.device_registry import DeviceEntryType, DeviceInfo
from homeassistant.helpers.entity import EntityDescription
from homeassistant.helpers.entity_platform import AddConfigEntryEntitiesCallback
from homeassistant.helpers.update_coordinator import CoordinatorEntity

from .const import DOMAIN
from .coordinator import SiteCoordinator
from .core.site.kind import Span
from .core.site.runs import on_spans
from .core.site.settings import DeviceSettings
from .outputs import RUN_ROLES


def present_devices(coordinator: SiteCoordinator) -> Iterator[DeviceSettings]:
    """The site's devices, but for any that was deleted while the first plan was made."""
    return (device for device in coordinator.settings.devices if device.id in coordinator.config_entry.subentries)


class WattaheadEntity(CoordinatorEntity[SiteCoordinator]):
    """An entity of one device or, without one, of the site. It is available while a plan covers the present."""

    _attr_has_entity_name = True

    def __init__(
        self, coordinator: SiteCoordinator, description: EntityDescription, device: DeviceSettings | None = None
    ) -> None:
        super().__init__(coordinator)
        entry = coordinator.config_entry
        owner_id = device.id if device else entry.entry_id
        self.entity_description = description
        self._attr_translation_key = description.key
        self._attr_unique_id = f"{owner_id}_{description.key}"
        coordinator.unique_ids.add(self._attr_unique_id)
        self._attr_device_info = DeviceInfo(
            identifiers={(DOMAIN, owner_id)},
            name=device.name if device else entry.title,
            manufacturer="Wattahead",
            model=coordinator.wording.type_name(device.type) if device else "Site",
            entry_type=DeviceEntryType.SERVICE,
        )

    @property
    @override
    def available(self) -> bool:
        return self.coordinator.period is not None


class RunEntity(WattaheadEntity):
    """An entity of a run, which stays available while the run is under way, with a plan or without."""

    def __init__(self, coordinator: SiteCoordinator, description: EntityDescription, device: DeviceSettings) -> None:
        super().__init__(coordinator, description, device)
        self._device = device

    @property
    def spans(self) -> list[Span]:
        """When the run is to be on."""
        coordinator, device = self.coordinator, self._device
        outcome = coordinator.outcomes.get(device.id, {}).get(RUN_ROLES[device.type])
        return on_spans(outcome, coordinator.store.memory.get(device.id, {}), coordinator.now)

    @property
    def is_running(self) -> bool:
        """Whether it is to be on now."""
        return any(start <= self.coordinator.now < end for start, end in self.spans)

    @property
    @override
    def available(self) -> bool:
        # Once it has a memory, "off" is known too, so that a run that ends without a plan is switched off.
        return super().available or "ends" in self.coordinator.store.memory.get(self._device.id, {})


class ControlEntity(WattaheadEntity):
    """A value of a device that can be changed from a dashboard, with a plan or without."""

    def __init__(self, coordinator: SiteCoordinator, description: EntityDescription, device: DeviceSettings) -> None:
        super().__init__(coordinator, description, device)
        self._device = device

    @classmethod
    def add_all(
        cls,
        coordinator: SiteCoordinator,
        descriptions: Iterable[EntityDescription],
        async_add_entities: AddConfigEntryEntitiesCallback,
    ) -> None:
        """Add one for each device that has a control of that key."""
        for device in present_devices(coordinator):
            keys = coordinator.controls(device)
            entities = [
                cls(coordinator, description, device) for description in descriptions if description.key in keys
            ]
            async_add_entities(entities, config_subentry_id=device.id)

    @property
    @override
    def available(self) -> bool:
        return True

    @property
    def _chosen(self) -> Any:
        return self.coordinator.controls(self._device)[self.entity_description.key]

    def _choose(self, value: Any) -> None:
        self.coordinator.async_choose(self._device, self.entity_description.key, value)
        self.async_write_ha_state()
