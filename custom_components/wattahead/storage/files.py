"""A site's files in `.storage`. An unreadable file is reported and left alone, and a spare is used instead."""

from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any, TypeVar, override

from homeassistant.config_entries import ConfigEntry
from homeassistant.core import HomeAssistant, callback
from homeassistant.exceptions import UnsupportedStorageVersionError
from homeassistant.helpers.storage import Store
from homeassistant.util import dt as dt_util

from ..const import DOMAIN, LOGGER
from ..helpers.issues import async_clear_issues, async_raise_issue, is_raised

VERSION = 1
MEMORY, PLAN, LEARNING, BOOKS, HARDWARE = "", ".plan", ".learning", ".books", ".hardware"
DAYS, TODAY = ".days", ".today"
PRICES = ".prices"
SPARE = ".spare"
_ENDINGS = [
    ending + spare for ending in (MEMORY, PLAN, LEARNING, BOOKS, HARDWARE, DAYS, TODAY, PRICES) for spare in ("", SPARE)
]

Json = dict[str, Any]
T = TypeVar("T")


class _Store(Store[Json]):
    def __init__(self, hass: HomeAssistant, entry: ConfigEntry, ending: str) -> None:
        key = f"{DOMAIN}.{entry.entry_id}{ending}"
        super().__init__(hass, VERSION, key, atomic_writes=True, serialize_in_event_loop=False)
        self.has_failed = False

    @override
    async def _async_write_data(self, data: dict[Any, Any]) -> None:
        """Note a failure, which Home Assistant only logs."""
        self.has_failed = True
        await super()._async_write_data(data)
        self.has_failed = False

    @override
    async def _async_migrate_func(self, old_major_version: int, old_minor_version: int, old_data: Json) -> Json:
        """Refuse a file of another version, since Home Assistant would save a later minor version as this one."""
        if (old_major_version, old_minor_version) > (self.version, self.minor_version):
            raise UnsupportedStorageVersionError(self.key, old_major_version, self.version)
        raise ValueError("no such version")


async def async_remove_files(hass: HomeAssistant, entry: ConfigEntry) -> None:
    """Delete all that a site has stored."""
    for ending in _ENDINGS:
        await _Store(hass, entry, ending).async_remove()


async def async_rewrite_files(hass: HomeAssistant, entry: ConfigEntry, change: Callable[[Json], Json]) -> None:
    """Change the files of a site that is not running. `change` runs in the executor."""
    for store in (_Store(hass, entry, ending) for ending in _ENDINGS):
        with suppress(Exception):  # the site reports an unreadable file when it starts
            stored = await store.async_load()
            if stored and (changed := await hass.async_add_executor_job(change, stored)) != stored:
                await store.async_save(changed)


class SiteFile:
    """One stored file of a site. It is written only when asked, and the data given must never be changed in place."""

    def __init__(self, hass: HomeAssistant, entry: ConfigEntry, ending: str) -> None:
        self._hass, self._entry, self._issue = hass, entry, f"file{ending}_unreadable"
        self._store, self._spare = _Store(hass, entry, ending), _Store(hass, entry, ending + SPARE)
        self._latest: Callable[[], Json] | None = None
        self._is_written = True
        self._written_at = 0.0

    async def async_load(self, parse: Callable[[Json], T]) -> T | None:
        """Load the file through `parse`, which runs in the executor and may raise anything."""
        try:
            found = await self._async_read(self._store, parse)
        except Exception as error:  # a damaged file can hold anything
            self._report(error)
            self._store = self._spare
            return await self._async_read_spare(parse)
        async_clear_issues(self._hass, self._entry, self._issue)
        if found is None and (found := await self._async_read_spare(parse)) is not None:
            await self._store.async_save(await self._spare.async_load() or {})
        if found is not None:
            await self._spare.async_remove()
        return found

    async def async_was_written(self) -> bool:
        """Whether the file is there, readable or not, or Home Assistant has set it aside as corrupt."""
        path = Path(self._store.path)
        return self._store is self._spare or await self._hass.async_add_executor_job(
            lambda: path.exists() or any(path.parent.glob(f"{path.name}.corrupt.*"))
        )

    async def async_save(self, stored: Json) -> None:
        """Write the file, and wait for that."""
        await self._store.async_save(stored)

    @callback
    def async_write(self, as_stored: Callable[[], Json], every_seconds: float) -> bool:
        """Write the file, or return False if the last write is too recent. `as_stored` runs in the executor."""
        self._latest, self._is_written = as_stored, False
        self.async_write_if_due(every_seconds)
        return self._is_written

    @callback
    def async_write_if_due(self, every_seconds: float) -> None:
        """Write the data whose write was put off, if it is now due."""
        now = dt_util.utcnow().timestamp()
        if self._latest and not self._is_written and abs(now - self._written_at) >= every_seconds:
            self._is_written, self._written_at = True, now
            self._store.async_delay_save(self._latest)

    async def async_flush(self) -> bool:
        """Finish writing, so that a reload reads what was last given. False if the disk refused."""
        if self._latest:
            await self._store.async_save(await self._hass.async_add_executor_job(self._latest))
        return not self._store.has_failed

    async def _async_read(self, store: _Store, parse: Callable[[Json], T]) -> T | None:
        stored = await store.async_load()
        return None if stored is None else await self._hass.async_add_executor_job(parse, stored)

    async def _async_read_spare(self, parse: Callable[[Json], T]) -> T | None:
        try:
            return await self._async_read(self._spare, parse)
        except Exception as error:
            LOGGER.warning("Cannot read %s either, so it is left as it is: %r", self._spare.path, error)
            self._spare.make_read_only()
            return None

    def _report(self, error: Exception) -> None:
        is_newer, path = isinstance(error, UnsupportedStorageVersionError), self._store.path
        if not is_raised(self._hass, self._entry, self._issue):
            cause = "is from a later version" if is_newer else f"is damaged ({error!r})"
            LOGGER.warning("%s %s. It is left as it is, and planning goes on without it", path, cause)
        text_key = "newer_store" if is_newer else "damaged_store"
        async_raise_issue(self._hass, self._entry, self._issue, text_key, file=f".storage/{self._store.key}")
