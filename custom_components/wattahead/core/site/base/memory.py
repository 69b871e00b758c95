"""What a site remembers from one plan to the next. Field names are the stored keys, and never change."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field, replace

from .away import AwayMemory
from .stored import OmitsDefaults

ControlValue = float | bool | str


@dataclass(frozen=True)
class ChosenValue:
    """A value that was set from a dashboard. It lapses when the setting that it `replaces` is edited."""

    value: object
    replaces: object


@dataclass(frozen=True)
class LastSwitch:
    """The `way` in which a device's power flows, None while it is off, and `since` when."""

    way: str | None
    since: float


@dataclass(frozen=True)
class SeenValues:
    """What a source gave for the half hours of the last week, from the `first` half hour since 1970."""

    of: str  # the source's identity
    first: int
    values: list[float | None]


@dataclass(frozen=True)
class Override:
    """An owner's order to a store. Times are epoch seconds. With no level, it charges as far as it usually may."""

    start: float
    end: float
    level_percent: float | None = None


@dataclass(frozen=True)
class DeviceMemory(OmitsDefaults):
    """What is remembered of any device. A kind that remembers more declares a subclass."""

    chosen: Mapping[str, ChosenValue] = field(default_factory=dict)  # by control
    switched: LastSwitch | None = None
    seen: Mapping[str, SeenValues] = field(default_factory=dict)  # by source
    overrides: Mapping[str, Override] = field(default_factory=dict)  # by name

    @property
    def is_on(self) -> bool:
        """Whether the device was last switched on."""
        return self.switched is not None and self.switched.way is not None


@dataclass(frozen=True)
class SiteMemory(OmitsDefaults):
    """What is remembered of the site as a whole."""

    paused: bool | None = None
    lost: bool = False  # an earlier memory, which may have held a pause, until the owner confirms
    away: AwayMemory = field(default_factory=AwayMemory)


@dataclass(frozen=True)
class Memory:
    """A site's whole memory."""

    site: SiteMemory = field(default_factory=SiteMemory)
    devices: Mapping[str, DeviceMemory] = field(default_factory=dict)  # by id

    @property
    def is_paused(self) -> bool:
        """Whether every device is left to itself."""
        return bool(self.site.paused) or self.site.lost

    def of(self, device_id: str) -> DeviceMemory:
        """The part of a device's memory that all kinds share. To change it, start from `Kind.recall`."""
        return self.devices.get(device_id) or DeviceMemory()

    def with_device(self, device_id: str, own: DeviceMemory) -> Memory:
        """A copy of the site's memory in which one device's is replaced."""
        return replace(self, devices={**self.devices, device_id: own})

    def with_pause(self, paused: bool) -> Memory:
        """The memory with control paused, or not."""
        return replace(self, site=replace(self.site, paused=paused))

    def with_away(self, away: AwayMemory) -> Memory:
        """The memory with other absences."""
        return replace(self, site=replace(self.site, away=away))

    def with_loss(self, lost: bool) -> Memory:
        """The memory marked as following one that was lost, or with that loss confirmed."""
        return replace(self, site=replace(self.site, lost=lost))
