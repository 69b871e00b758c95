"""The prices that a site has planned with, so that a backtest has them though no sensor has kept them."""

from __future__ import annotations

import zlib
from base64 import b64decode, b64encode
from collections.abc import Mapping
from functools import partial

import numpy as np
from homeassistant.config_entries import ConfigEntry
from homeassistant.core import HomeAssistant, callback
from homeassistant.util import dt as dt_util

from ..core.forecast.history import DAY_SECONDS, HOUR_SECONDS, History
from .files import PRICES, Json, SiteFile

STEP_SECONDS = 300  # the shortest that any market settles by
KEPT_SECONDS = 400 * DAY_SECONDS  # the longest backtest, and some weeks before it
WRITE_SECONDS = 12 * HOUR_SECONDS
MAX_FORMER_SOURCES = 4  # a source that was replaced by mistake keeps its past
DECIMALS = 6
_STORED_TYPE = "<f4"

Prices = Mapping[str, History]
"""By each source's `price_key`, in steps of `STEP_SECONDS`."""


class PriceRecord:
    """One site's past prices, by source. A step holds the last price that a plan had for it."""

    def __init__(self, hass: HomeAssistant, entry: ConfigEntry) -> None:
        self._file = SiteFile(hass, entry, PRICES)
        self.prices: Prices = {}

    async def async_load(self) -> None:
        """Read what was stored."""
        self.prices = await self._file.async_load(_parse) or {}

    @callback
    def async_keep(self, planned: Prices) -> None:
        """Take over the prices of a new plan."""
        if not planned:
            return
        since = dt_util.utcnow().timestamp() - KEPT_SECONDS
        former = [(key, each) for key, each in self.prices.items() if key not in planned and each.end > since]
        kept = dict(sorted(former, key=lambda each: -each[1].end)[:MAX_FORMER_SOURCES])
        self.prices = kept | {key: _continued(self.prices.get(key, each), each) for key, each in planned.items()}
        self._file.async_write(partial(_as_stored, self.prices), WRITE_SECONDS)

    async def async_flush(self) -> None:
        """Write what has not been written."""
        await self._file.async_flush()


def _continued(earlier: History, later: History) -> History:
    """A history with what a later one knows, and without what is too old. The clock may have jumped either way."""
    start = max(min(earlier.start, later.start), later.start - KEPT_SECONDS)
    end = min(max(earlier.end, later.end), later.end + KEPT_SECONDS)
    values = np.full(round((end - start) / STEP_SECONDS), np.nan)
    for part in (earlier.between(start, end), later):
        first = round((part.start - start) / STEP_SECONDS)
        np.copyto(values[first : first + len(part.values)], part.values, where=np.isfinite(part.values))
    return History(start, STEP_SECONDS, values)


def _as_stored(prices: Prices) -> Json:
    def packed(history: History) -> str:
        return b64encode(zlib.compress(history.values.astype(_STORED_TYPE).tobytes())).decode()

    return {"prices": {key: {"start": each.start, "values": packed(each)} for key, each in prices.items()}}


def _parse(stored: Json) -> Prices:
    def unpacked(each: Json) -> History:
        values = np.frombuffer(zlib.decompress(b64decode(each["values"])), _STORED_TYPE).astype(float)
        return History(int(each["start"]) // STEP_SECONDS * STEP_SECONDS, STEP_SECONDS, values.round(DECIMALS))

    return {key: unpacked(each) for key, each in stored["prices"].items()}
