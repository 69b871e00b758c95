"""The day record on disk: what was planned, measured and written in the last days, and the totals as each day began."""

from __future__ import annotations

import json
import zlib
from base64 import b64decode, b64encode
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from datetime import date
from functools import partial
from typing import Any

from homeassistant.config_entries import ConfigEntry
from homeassistant.core import HomeAssistant, callback

from ..core.site.base.stored import OmitsDefaults, from_json, to_json
from ..core.site.savings import Sums
from .files import DAYS, TODAY, Json, SiteFile

QUARTER_SECONDS = 900
WRITE_SECONDS = 3600
DAILY_BYTES = 300_000  # the open days of a very large site are written less often, to keep to this


@dataclass(frozen=True)
class Series:
    """A mean for each quarter of an hour of a day, and the seconds that it covers. With none, there is no value."""

    means: Sequence[float]
    seconds: Sequence[float]


@dataclass(frozen=True)
class PastReason(OmitsDefaults):
    """A reason that was in force from `start` to `end`. It was first meant to last until `planned_end`."""

    start: float
    end: float
    planned_end: float
    key: str
    sentence: str | None = None
    figures: Mapping[str, float] = field(default_factory=dict)
    means: Sequence[str] = ()
    times: Mapping[str, float] = field(default_factory=dict)
    names: Mapping[str, str] = field(default_factory=dict)


@dataclass(frozen=True)
class Sent(OmitsDefaults):
    """What a device was told: a command with its fields, or a line of its hardware's journal as a stored message."""

    at: float
    command: Mapping[str, Any] | None = None
    attempt: int = 0
    line: Mapping[str, Any] | None = None


@dataclass(frozen=True)
class DeviceDay(OmitsDefaults):
    """One device's day. It has the device's name and kind, since the device may be deleted later."""

    name: str
    kind: str
    series: Mapping[str, Series] = field(default_factory=dict)
    reasons: Sequence[PastReason] = ()
    sent: Sequence[Sent] = ()
    commands: int = 0  # the counts include what no longer fits in `sent`
    writes: int = 0
    is_cut: bool = False  # its earliest reasons or lines had to go


@dataclass(frozen=True)
class Day(OmitsDefaults):
    """One local day. After a week only its `opening` is left: the total cost and saving as it began."""

    start: float = 0.0
    end: float = 0.0
    devices: Mapping[str, DeviceDay] = field(default_factory=dict)
    pauses: Sequence[PastReason] = ()
    opening: Sums | None = None


Days = Mapping[str, Day]
"""By local date, in ISO 8601."""


class DayFiles:
    """The record's two files. The days that are over are written once a day, and only the open ones more often."""

    def __init__(self, hass: HomeAssistant, entry: ConfigEntry) -> None:
        self._hass, self._closed_file, self._open_file = hass, SiteFile(hass, entry, DAYS), SiteFile(hass, entry, TODAY)
        self._closed: Days = {}
        self._open_bytes = 0

    async def async_load(self) -> Days:
        """Load the days. Those of a file that cannot be read are missing."""
        self._closed = await self._closed_file.async_load(_unpack) or {}
        return {**(await self._open_file.async_load(_unpack) or {}), **self._closed}

    async def async_keep(self, days: Days, first_open: str) -> None:
        """Keep the days, of which those before the date `first_open` are over."""
        closed = {key: day for key, day in days.items() if key < first_open}
        if closed.keys() != self._closed.keys():  # first, since the other file is about to lose them
            await self._closed_file.async_save(await self._hass.async_add_executor_job(_pack, closed))
            self._closed = closed
        self._write_open({key: day for key, day in days.items() if key not in closed})

    async def async_flush(self) -> None:
        """Finish writing, so that a reload reads what was last kept."""
        await self._open_file.async_flush()

    @callback
    def _write_open(self, days: Days) -> None:
        every_seconds = max(WRITE_SECONDS, 86400 * self._open_bytes / DAILY_BYTES)
        self._open_file.async_write(partial(self._pack_open, days), every_seconds)

    def _pack_open(self, days: Days) -> Json:
        stored = _pack(days)
        self._open_bytes = len(stored["days"])
        return stored


def _pack(days: Days) -> Json:
    """The days as compressed JSON. Home Assistant would give each number an indented line of its own."""
    text = json.dumps(to_json(days), separators=(",", ":"))
    return {"days": b64encode(zlib.compress(text.encode(), 9)).decode()}


def _unpack(stored: Json) -> Days:
    days = json.loads(zlib.decompress(b64decode(stored["days"])))
    return {date.fromisoformat(key).isoformat(): from_json(Day, day) for key, day in days.items()}
