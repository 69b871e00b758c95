"""Hourly values of which Home Assistant keeps no history: forecasts, and a thermostat's temperature."""

from __future__ import annotations

from collections.abc import Mapping
from functools import partial

import numpy as np
from homeassistant.config_entries import ConfigEntry
from homeassistant.core import HomeAssistant, callback
from homeassistant.util import dt as dt_util

from ..core.forecast.history import HOUR_SECONDS, History
from ..sources.records import KEPT_HOURS
from ..storage.files import LEARNING, Json, SiteFile

WRITE_SECONDS = 3600  # spares a memory card; the file is written at shutdown too
AHEAD_HOURS = 8 * 24
DECIMALS = 3


class Journal:
    """Hourly series by name. Each is replaced and never changed, so a copy of `series` is safe in another thread."""

    def __init__(self, hass: HomeAssistant, entry: ConfigEntry) -> None:
        self._file = SiteFile(hass, entry, LEARNING)
        self.series: dict[str, History] = {}

    async def async_load(self) -> None:
        """Load the journal from its file."""
        self.series = await self._file.async_load(_parse) or {}

    @callback
    def async_note(self, name: str, by_hour: Mapping[int, float]) -> None:
        """Write values into a series, over any old ones. The keys are hours since 1970."""
        first = _first_kept_hour()
        new = History(first * HOUR_SECONDS, HOUR_SECONDS, np.full(KEPT_HOURS + AHEAD_HOURS, np.nan))
        if old := self.series.get(name):
            new.values[:] = old.at(new.middles)
        before = new.values.copy()
        for hour, value in by_hour.items():
            if 0 <= hour - first < len(new.values):
                new.values[hour - first] = round(value, DECIMALS)
        if not np.array_equal(before, new.values, equal_nan=True):
            self.series[name] = new
            self._file.async_write(partial(_as_stored, dict(self.series), first), WRITE_SECONDS)

    async def async_flush(self) -> None:
        """Finish writing, so that a reload reads what was last noted."""
        await self._file.async_flush()


def _parse(stored: Json) -> dict[str, History]:
    return {
        name: History(float(each["start"]), HOUR_SECONDS, np.array(each["values"], dtype=float).reshape(-1))
        for name, each in stored["series"].items()
    }


def _as_stored(series: Mapping[str, History], first_hour: int) -> Json:
    stored = {}
    for name, history in series.items():
        known = history.middles[np.isfinite(history.values) & (history.middles > first_hour * HOUR_SECONDS)]
        if len(known):
            kept = history.between(known[0] - HOUR_SECONDS, known[-1] + HOUR_SECONDS)
            stored[name] = {"start": kept.start, "values": kept.values.tolist()}
    return {"series": stored}


def _first_kept_hour() -> int:
    return int(dt_util.utcnow().timestamp() // HOUR_SECONDS) - KEPT_HOURS
