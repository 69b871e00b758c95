"""A profile's section joined to the real entities of one device."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property

from homeassistant.helpers.entity_registry import RegistryEntry

from ..core.site.control.adapter import AnyAdapter
from .profile import HardwareProfile, Section, Write


@dataclass(frozen=True)
class Binding:
    """One piece of hardware. The mappings are by the profile's names for entities."""

    profile: HardwareProfile
    adapter: AnyAdapter
    entity_ids: Mapping[str, str]
    entries: Mapping[str, tuple[RegistryEntry, ...]]  # the nearest, and then those of its twins, such as a second pack
    title: str
    flags: tuple[str, ...] = ()  # the device's settings that turn the adapter's extra modes on

    @property
    def section(self) -> Section:
        """The part of the profile that is in use."""
        return self.profile.sections[self.adapter.section]

    @property
    def id(self) -> str:
        """What the setting `hardware` holds: a device's id or, if the integration has no devices, an entity's."""
        anchor = self.entries[self.section.anchor][0]
        return anchor.device_id or anchor.id

    @property
    def key(self) -> str:
        """What tells this hardware from any other, and from itself with other modes, whose writes must be undone."""
        return " ".join([self.profile.id, *([self.id] if self.entries else self.entity_ids.values()), *self.flags])

    def is_like(self, other: "Binding") -> bool:
        """Whether the same instruction makes the same writes to both."""
        return (self.key, self.profile, self.entity_ids) == (other.key, other.profile, other.entity_ids)

    @cached_property
    def modes(self) -> dict[str, list[Write]]:
        """The writes of each mode that is in use, and whose entities all exist."""
        unused = {
            mode for flag, each in self.adapter.extra_modes.items() if flag not in self.flags for mode in each.modes
        }
        used = ((mode, writes) for mode, writes in self.section.modes.items() if mode not in unused)
        return {mode: self.present(writes) for mode, writes in used if self._has(writes)}

    @property
    def is_usable(self) -> bool:
        """Whether there are enough of the entities to steer by."""
        section = self.section
        return (
            section.begins_when.keys() <= self.entity_ids.keys()
            and self._has((*section.prepare, *section.release))
            and all(mode in self.modes for mode in self.adapter.needed_modes)
        )

    @property
    def writes(self) -> list[Write]:
        """Every write that may be made."""
        of_modes = [write for writes in self.modes.values() for write in writes]
        return [*self.present(self.section.prepare), *of_modes, *self.present(self.section.release)]

    @property
    def written_ids(self) -> frozenset[str]:
        """The entities that are written or, where actions do it all, that tell which device is meant."""
        names = {write.entity for write in self.writes if write.entity}
        names = names or {name for write in self.writes for name in write.entities} or {self.section.anchor}
        return frozenset(self.entity_ids[name] for name in names)

    @property
    def has_flash(self) -> bool:
        """Whether any write goes to flash."""
        specs = self.profile.entities
        return any(specs[write.entity].is_flash if write.entity else write.flash_writes for write in self.writes)

    @property
    def disabled(self) -> list[RegistryEntry]:
        """The entities that are needed, but disabled."""
        names = {*self.section.begins_when, *(name for write in self.writes for name in write.entities)}
        needed = [each for name in names for each in self.entries.get(name, ())[:1]]
        for reading in self.section.readings.values():
            needed += self.entries.get(reading.entity, ())[: None if reading.is_summed else 1]
        return sorted({each.id: each for each in needed if each.disabled}.values(), key=lambda each: each.entity_id)

    def is_volatile(self, entity_id: str) -> bool:
        """Whether it is usual for the entity to be changed by hand, or by the device itself."""
        names = (name for name, each in self.entity_ids.items() if each == entity_id)
        return not self.profile.platforms or any(self.profile.entities[name].is_volatile for name in names)

    def present(self, writes: tuple[Write, ...]) -> list[Write]:
        """Those of some writes whose entities exist."""
        return [write for write in writes if write.entities <= self.entity_ids.keys()]

    def _has(self, writes: tuple[Write, ...]) -> bool:
        return all(write.is_optional or write.entities <= self.entity_ids.keys() for write in writes)
