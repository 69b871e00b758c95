"""The site's memory on disk."""

from dataclasses import replace
from functools import partial

from homeassistant.config_entries import ConfigEntry
from homeassistant.core import HomeAssistant, callback
from homeassistant.util import dt as dt_util

from ..core import ScenarioError
from ..core.schema.fields import SERIES_SHAPES
from ..core.site.base.clock import to_text
from ..core.site.base.kind import Settings
from ..core.site.base.memory import Memory
from ..core.site.cycle.remembering import (
    commitments,
    read_memory,
    remember,
    source_history,
    stored_memory,
    switching_times,
)
from ..core.site.cycle.scenario import build_scenario, sources_of
from ..core.site.inputs.sources import Readings, Source, stand_in
from .files import MEMORY, Json, SiteFile

UNHURRIED_SECONDS = 900
HAS_FILE = "has_memory_file"  # in the entry's options, so that a file that has gone is missed


class MemoryStore:
    """Holds the memory, and writes it when it changes."""

    def __init__(self, hass: HomeAssistant, entry: ConfigEntry) -> None:
        self._file, self._had_file = SiteFile(hass, entry, MEMORY), HAS_FILE in entry.options
        self.memory = Memory()

    async def async_load(self, settings: Settings) -> None:
        """Load the memory. If there was one and it cannot be read, the site starts afresh and is marked for that."""
        if (memory := await self._file.async_load(partial(_parse, settings, dt_util.utcnow().timestamp()))) is None:
            memory = Memory().with_loss(self._had_file or await self._file.async_was_written())
            await self._file.async_save(_as_stored(memory))
        self.memory = memory

    @callback
    def async_set(self, memory: Memory) -> None:
        """Keep this memory, and write it at once: a run that has begun must survive a power cut."""
        if memory != self.memory:
            self._keep(memory, 0)

    @callback
    def async_set_unhurried(self, memory: Memory) -> None:
        """Keep this memory, and write it at most every quarter of an hour, to spare the SD card."""
        if memory != self.memory:
            self._keep(memory, UNHURRIED_SECONDS)
        else:
            self._file.async_write_if_due(UNHURRIED_SECONDS)

    async def async_flush(self) -> None:
        """Finish writing, so that a reload reads what was last set."""
        await self._file.async_flush()

    def _keep(self, memory: Memory, every_seconds: float) -> None:
        self.memory = memory
        self._file.async_write(partial(_as_stored, memory), every_seconds)


def _as_stored(memory: Memory) -> Json:
    return {"devices": stored_memory(memory)}


def _parse(settings: Settings, now: float, stored: Json) -> Memory:
    """Parse the stored memory and try it out once, so that damage shows here and not in every plan."""
    memory = read_memory(settings, stored["devices"])
    remember(settings, memory, {}, now)
    remember(settings, memory, dict.fromkeys(device.id for device in settings.devices), now)
    sorted([now, *switching_times(settings, memory, {}, now)])
    commitments(settings, memory)
    for device in settings.devices:
        alone = replace(settings, devices=(device,))
        readings = {source.place: _trial_reading(source, now, settings) for source in sources_of(alone)}
        refusal = _refusal(alone, readings, memory, now)
        # Planning reports a fault of the settings, and can leave out any device that is not essential.
        if refusal and device.is_wiring and _refusal(alone, readings, Memory(), now) is None:
            raise refusal
    return memory


def _refusal(settings: Settings, readings: Readings, memory: Memory, now: float) -> ScenarioError | None:
    try:
        source_history(settings, readings, memory, now)
        build_scenario(settings, readings, memory, now)
    except ScenarioError as error:
        return error
    return None


def _trial_reading(source: Source, now: float, settings: Settings) -> object:
    """A stand-in reading for trying out the memory. Its forecast runs out at once, so the source history is used."""
    if source.field.shape not in SERIES_SHAPES or source.is_learned:
        return stand_in(source.field)
    start, end = (to_text(instant, settings.zone) for instant in (now, now + 60))
    return {"values": [{"start": start, "end": end, "value": stand_in(source.field)}]}
