"""What is stored of steered hardware. It is enough to put everything back, with no profile and no settings."""

from dataclasses import dataclass, field, replace
from typing import Any

from homeassistant.config_entries import ConfigEntry
from homeassistant.core import HomeAssistant, callback
from homeassistant.helpers import entity_registry as er
from homeassistant.util import dt as dt_util

from ..core.site.base.stored import from_json, to_json
from ..storage.files import HARDWARE, Json, SiteFile
from .entities import Call


@dataclass(frozen=True)
class Original:
    """A setting as it was before the first write: the call that puts it back, which has no value if it had none."""

    call: Call
    rank: int  # the lowest is put back first
    is_preparation: bool = False
    registry_id: str | None = None  # an entity's id can change
    is_untouched: bool = False  # no write has changed it, not even as a side effect
    hvac_mode: str | None = None  # a thermostat's, if it was heating or cooling


@dataclass(frozen=True)
class Intrusion:
    """A setting that someone else has changed."""

    entity_id: str
    written: Any
    seen: Any


@dataclass(frozen=True)
class LogLine:
    """One write, or another event of steering, as earlier versions stored it."""

    at: str
    text: str


@dataclass(frozen=True)
class SelfTestReport:
    """The verdict on each mode that was tried, and on the sign of the power."""

    at: str
    modes: dict[str, str]
    sign: str


@dataclass
class DeviceRecord:
    """All that is remembered of one device's hardware."""

    name: str = ""
    hardware: str = ""  # the profile and the entities that `found` is about
    found: dict[str, Original] = field(default_factory=dict)
    release: list[Call] = field(default_factory=list)
    read_back_seconds: float = 30.0
    must_refresh: bool = False
    commanded_at: float = 0.0
    written_at: float = 0.0
    occasion: float | None = None
    flash_day: str = ""
    flash_writes: int = 0
    intrusion: Intrusion | None = None
    self_test: SelfTestReport | None = None
    log: list[LogLine] = field(default_factory=list)  # until the day record has taken it over

    @property
    def is_changed(self) -> bool:
        """Whether there is anything to put back."""
        return bool(self.found or self.release)

    @property
    def flash_writes_today(self) -> int:
        """The writes to flash since local midnight."""
        return self.flash_writes if self.flash_day == dt_util.now().date().isoformat() else 0

    def count_flash(self, writes: int) -> None:
        """Add to today's writes to flash."""
        self.flash_writes, self.flash_day = self.flash_writes_today + writes, dt_util.now().date().isoformat()


class HardwareStore:
    """A site's records, by device id."""

    def __init__(self, hass: HomeAssistant, entry: ConfigEntry) -> None:
        self._hass, self._file = hass, SiteFile(hass, entry, HARDWARE)
        self.records: dict[str, DeviceRecord] = {}

    async def async_load(self) -> None:
        """Load the records, following any entity that has since been given another id."""
        self.records = await self._file.async_load(_parse) or {}
        registry = er.async_get(self._hass)
        for record in self.records.values():
            found, record.found = record.found, {}
            for entity_id, original in found.items():
                entry = registry.async_get(original.registry_id) if original.registry_id else None
                target = entry.entity_id if entry else entity_id
                record.found[target] = replace(original, call=replace(original.call, target=target))

    async def async_save(self) -> bool:
        """Write the records now, and say whether they are on disk."""
        self.async_save_soon()
        return await self._file.async_flush()

    @callback
    def async_save_soon(self, every_seconds: float = 0) -> None:
        """Write the records without waiting, or later if the last write is more recent than `every_seconds`."""
        stored = {"devices": to_json(self.records)}
        self._file.async_write(lambda: stored, every_seconds)


def _parse(stored: Json) -> dict[str, DeviceRecord]:
    return {device_id: from_json(DeviceRecord, each) for device_id, each in stored["devices"].items()}
