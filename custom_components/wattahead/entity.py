"""What all of Wattahead's entities share."""

from abc import abstractmethod
from collections.abc import Callable, Container, Iterable, Iterator
from functools import partial
from typing import Any, override

from homeassistant.const import EntityCategory
from homeassistant.helpers.device_registry import DeviceEntryType, DeviceInfo
from homeassistant.helpers.entity import Entity, EntityDescription
from homeassistant.helpers.entity_platform import AddConfigEntryEntitiesCallback
from homeassistant.helpers.update_coordinator import CoordinatorEntity

from .const import DOMAIN
from .coordinator import SiteCoordinator
from .core.schema.spans import DAYS
from .core.site.base.kind import DeviceSettings
from .core.site.base.memory import ControlValue
from .core.site.base.outputs import Control, Measure

FORMER_NAMES = {
    "finish_by": "finish by",
    "reason": "reason",
    "reserve_hours": "storm reserve lasts",
    **{f"departs_{day[:3]}": f"leaves on {day}" for day in DAYS},
    **{f"departure_{day[:3]}": f"leaves on {day} at" for day in DAYS},
}
"""What new entity ids are still made from, by key. A device's page sorts by name, and has little room for some."""


def present_devices(coordinator: SiteCoordinator) -> Iterator[DeviceSettings]:
    """The site's devices, but for any that was deleted while the first plan was made."""
    return (device for device in coordinator.settings.devices if device.id in coordinator.config_entry.subentries)


def add_for_devices(
    coordinator: SiteCoordinator,
    async_add_entities: AddConfigEntryEntitiesCallback,
    entities_of: Callable[[DeviceSettings], Iterable[Entity]],
) -> None:
    """Add each device's entities, under its subentry."""
    for device in present_devices(coordinator):
        async_add_entities(list(entities_of(device)), config_subentry_id=device.id)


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
            model=coordinator.wording.type_name(device.kind.name) if device else coordinator.wording.site,
            entry_type=DeviceEntryType.SERVICE,
        )

    @property
    @override
    def suggested_object_id(self) -> str | None:
        """The English name. Home Assistant would take the home's language, and no shared automation would fit."""
        path = f"component.{DOMAIN}.entity.{self.platform_data.domain}.{self.translation_key}.name"
        english = self.platform_data.default_language_platform_translations
        return FORMER_NAMES.get(self.entity_description.key) or english.get(path) or super().suggested_object_id

    @property
    @override
    def available(self) -> bool:
        return self.coordinator.period is not None


class PlanlessEntity(WattaheadEntity):
    """An entity that is available with a plan or without."""

    @property
    @override
    def available(self) -> bool:
        return True


class RememberedEntity(PlanlessEntity):
    """An entity that shows its device's memory."""

    def __init__(self, coordinator: SiteCoordinator, description: EntityDescription, device: DeviceSettings) -> None:
        super().__init__(coordinator, description, device)
        self._device = device


class ControlEntity(RememberedEntity):
    """A setting of a device that can be changed from a dashboard."""

    def __init__(self, coordinator: SiteCoordinator, device: DeviceSettings, control: Control) -> None:
        super().__init__(coordinator, self._describe(control), device)
        self._attr_entity_category = EntityCategory.CONFIG if control.is_config else None

    @classmethod
    def add_all(
        cls,
        coordinator: SiteCoordinator,
        measures: Container[Measure],
        async_add_entities: AddConfigEntryEntitiesCallback,
    ) -> None:
        """Add an entity for each control that has one of these measures."""

        def entities_of(device: DeviceSettings) -> list[ControlEntity]:
            return [cls(coordinator, device, each) for each in device.kind.controls(device) if each.measure in measures]

        add_for_devices(coordinator, async_add_entities, entities_of)

    @abstractmethod
    def _describe(self, control: Control) -> EntityDescription: ...

    @property
    def _chosen(self) -> Any:
        return self.coordinator.shown_controls(self._device)[self.entity_description.key]

    def _choose(self, value: ControlValue) -> None:
        choose = partial(self._device.kind.choose, self._device, self.entity_description.key, value)
        self.coordinator.async_change(self._device, choose)
