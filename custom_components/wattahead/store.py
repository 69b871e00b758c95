"""The site's memory on disk."""

from time import monotonic
from typing import Any

from homeassistant.core import HomeAssistant, callback
from homeassistant.exceptions import HomeAssistantError
from homeassistant.helpers.storage import Store

from .const import DOMAIN, LOGGER
from .core.site.kind import Memory

VERSION = 1
UNHURRIED_SECONDS = 3600


class MemoryStore:
    """Holds the memory, and writes it whenever it changes."""

    def __init__(self, hass: HomeAssistant, entry_id: str) -> None:
        self._store = Store[dict[str, Any]](hass, VERSION, f"{DOMAIN}.{entry_id}", atomic_writes=True)
        self._writable = True
        self._changed = False
        self._next_unhurried_write = 0.0
        self.memory: Memory = {}

    async def async_load(self) -> None:
        """Read the file. One that cannot be read, such as a later version's, is left as it is."""
        try:
            stored = await self._store.async_load() or {"devices": {}}
            self.memory = {device_id: dict(memory) for device_id, memory in stored["devices"].items()}
        except (HomeAssistantError, AttributeError, KeyError, TypeError, ValueError) as error:
            self._writable = False
            LOGGER.warning(
                "Cannot read %s, so runs will not be remembered across restarts: %r", self._store.path, error
            )

    @callback
    def async_set(self, memory: Memory) -> None:
        """Keep this memory, and write it at once: a run that has begun must survive a power cut."""
        if memory != self.memory:
            self.memory, self._changed = memory, True
            if self._writable:
                self._store.async_delay_save(self._as_stored)

    @callback
    def async_set_unhurried(self, memory: Memory) -> None:
        """Keep a memory that differs only in what can be lost. It is written hourly, to spare the card."""
        if memory != self.memory:
            self.memory, self._changed = memory, True
            if self._writable and monotonic() >= self._next_unhurried_write:
                self._next_unhurried_write = monotonic() + UNHURRIED_SECONDS
                self._store.async_delay_save(self._as_stored)

    async def async_flush(self) -> None:
        """Finish writing, so that a reload reads what was last set."""
        if self._changed and self._writable:
            await self._store.async_save(self._as_stored())

    async def async_remove(self) -> None:
        """Delete the file."""
        await self._store.async_remove()

    def _as_stored(self) -> dict[str, Any]:
        return {"devices": self.memory}
