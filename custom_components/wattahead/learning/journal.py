"""Hourly values of which Home Assistant keeps no history: forecasts, and a thermostat's temperature."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np
from homeassistant.core import HomeAssistant, callback
from homeassistant.exceptions import HomeAssistantError
from homeassistant.helpers.storage import Store
from homeassistant.util import dt as dt_util

from ..const import DOMAIN, LOGGER
from ..core.forecast.history import HOUR, History
from .records import KEPT_HOURS

VERSION = 1
SAVE_AFTER_SECONDS = 3600  # spares a memory card; the file is written at shutdown too
AHEAD_HOURS = 8 * 24
DECIMALS = 3


def _store(hass: HomeAssistant, entry_id: str) -> Store[dict[str, Any]]:
    return Store(hass, VERSION, f"{DOMAIN}.{entry_id}.learning", atomic_writes=True)


async def async_forget(hass: HomeAssistant, entry_id: str) -> None:
    """Delete the journal of a site."""
    await _store(hass, entry_id).async_remove()


class Journal:
    """Series by name. A history is replaced and never changed, so a copy of `series` is safe in another thread."""

    def __init__(self, hass: HomeAssistant, entry_id: str) -> None:
        self._store = _store(hass, entry_id)
        self._writable, self._unsaved = True, False
        self.series: dict[str, History] = {}

    async def async_load(self) -> None:
        """Read the file. One that cannot be read, such as a later version's, is left as it is."""
        try:
            stored = await self._store.async_load() or {"series": {}}
            self.series = {
                name: History(float(each["start"]), HOUR, np.array(each["values"], dtype=float).reshape(-1))
                for name, each in stored["series"].items()
            }
        except (HomeAssistantError, AttributeError, KeyError, TypeError, ValueError) as error:
            self._writable = False
            LOGGER.warning("Cannot read %s, so past weather will not be kept: %r", self._store.path, error)

    @callback
    def async_note(self, name: str, by_hour: Mapping[int, float]) -> None:
        """Write values over the old ones, by hours since 1970."""
        first = _first_kept_hour()
        new = History(first * HOUR, HOUR, np.full(KEPT_HOURS + AHEAD_HOURS, np.nan))
        if old := self.series.get(name):
            new.values[:] = old.at(new.middles)
        before = new.values.copy()
        for hour, value in by_hour.items():
            if 0 <= hour - first < len(new.values):
                new.values[hour - first] = round(value, DECIMALS)
        if not np.array_equal(before, new.values, equal_nan=True):
            self.series[name] = new
            if self._writable and not self._unsaved:  # asking again would put the write off
                self._unsaved = True
                self._store.async_delay_save(self._as_stored, SAVE_AFTER_SECONDS)

    async def async_flush(self) -> None:
        """Finish writing, so that a reload reads what was last noted."""
        if self._unsaved:
            await self._store.async_save(self._as_stored())

    def _as_stored(self) -> dict[str, Any]:
        self._unsaved, stored = False, {}
        for name, history in list(self.series.items()):
            known = history.middles[np.isfinite(history.values) & (history.middles > _first_kept_hour() * HOUR)]
            if len(known):
                kept = history.between(known[0] - HOUR, known[-1] + HOUR)
                stored[name] = {"start": kept.start, "values": kept.values.tolist()}
        return {"series": stored}


def _first_kept_hour() -> int:
    return int(dt_util.utcnow().timestamp() // HOUR) - KEPT_HOURS
