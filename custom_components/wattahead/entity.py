"""What all of Wattahead's entities share."""

from collections.abc import Iterable, Iterator
from typing import Any, override

from homeassistant.helpers.device_registry import DeviceEntryType, DeviceInfo
from homeassistant.helpers.entity import EntityDescription
from homeassistant.helpers.entity_platform import AddConfigEntryEntitiesCallback
from homeassistant.helpers.update_coordinator import CoordinatorEntity

from .actions.appliances import is_appliance
from .const import DOMAIN
from .coordinator import SiteCoordinator
from .core.site.base.device_plan import DevicePlan
from .core.site.base.kind import MAIN
from .core.site.base.options import DeviceSettings
from .core.site.kinds.appliance.appliance import Appliance


def present_devices(coordinator: SiteCoordinator) -> Iterator[DeviceSettings]:
    """The site's devices, but for any that was deleted while the first plan was made."""
    return (device for device in coordinator.settings.devices if device.id in coordinator.config_entry.subentries)


def present_appliances(coordinator: SiteCoordinator) -> Iterator[DeviceSettings]:
    """Those of them that have runs."""
    return filter(is_appliance, present_devices(coordinator))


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


class RememberedEntity(WattaheadEntity):
    """An entity that goes by its device's memory, and so is available with a plan or without."""

    def __init__(self, coordinator: SiteCoordinator, description: EntityDescription, device: DeviceSettings) -> None:
        super().__init__(coordinator, description, device)
        self._device = device

    @property
    @override
    def available(self) -> bool:
        return True


class RunEntity(RememberedEntity):
    """An entity of an appliance."""

    @property
    def _appliance(self) -> Appliance:
        return Appliance.of(self._device, self.coordinator.situation)

    @property
    def _outcome(self) -> DevicePlan | None:
        return self.coordinator.outcomes.get(self._device.id, {}).get(MAIN)


class ControlEntity(RememberedEntity):
    """A value of a device that can be changed from a dashboard."""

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
    def _chosen(self) -> Any:
        return self.coordinator.controls(self._device)[self.entity_description.key]

    def _choose(self, value: Any) -> None:
        self.coordinator.async_choose(self._device, self.entity_description.key, value)
        self.async_write_ha_state()
