"""The last plan and the last good readings on disk, which bridge the time after a restart."""

from collections.abc import Mapping
from dataclasses import replace
from functools import partial
from typing import Any

from homeassistant.config_entries import ConfigEntry
from homeassistant.core import HomeAssistant, callback
from homeassistant.util import dt as dt_util

from ..core.site.base.kind import Memory, SiteState
from ..core.site.base.options import DeviceSettings, Settings
from ..core.site.cycle.fallback import LastGood, LastGoodReading
from ..core.site.cycle.scenario import SiteScenario, kind_of
from ..core.site.inputs.source_history import known_until
from ..storage.files import PLAN, Json, SiteFile
from .published import PriceReach, Published, lay_out

WRITE_SECONDS, NEWS_SECONDS = 3600, 300


class LastPlan:
    """`published` outlives its time, so whoever follows it must check its age."""

    def __init__(self, hass: HomeAssistant, entry: ConfigEntry, settings: Settings) -> None:
        self._file, self._settings = SiteFile(hass, entry, PLAN), settings
        self.published: Published | None = None
        self.last_good: LastGood = {}
        self._working_on_disk: set[str] = set()

    async def async_load(self, memory: Memory) -> None:
        """Read the file."""
        parse = partial(_parse, self._settings, memory, dt_util.utcnow().timestamp())
        self.published, self.last_good = await self._file.async_load(parse) or (None, {})

    @callback
    def async_keep(self, published: Published | None, last_good: LastGood) -> None:
        """Keep a new plan, if there is one. It is written hourly, or sooner if the file lacks something that works.

        After a power cut, a source that the file gives as lost would be taken for lost ever since.
        """
        self.published, self.last_good = published or self.published, last_good
        working = {subject for subject, good in last_good.items() if good.lost_at is None}
        working |= {"plan"} if self.published else set()
        as_stored = partial(_as_stored, self._settings, self.published, last_good)
        if self._file.async_write(as_stored, NEWS_SECONDS if working - self._working_on_disk else WRITE_SECONDS):
            self._working_on_disk = working

    async def async_flush(self) -> None:
        """Finish writing."""
        await self._file.async_flush()


def _as_stored(settings: Settings, published: Published | None, last_good: LastGood) -> Json:
    stored: Json = {"last_good": {subject: vars(good) for subject, good in last_good.items()}}
    if published:
        situation, given = published.site.situation, {device.id: device.values for device in settings.devices}
        devices = {
            device.id: {
                "settings": dict(given[device.id]),
                "values": dict(device.values),
                "names": {role: part["name"] for role, part in published.site.parts[device.id].items()},
                "commitment": repr(kind_of(device).commitment(situation.memory.get(device.id, {}))),
            }
            for device in situation.settings.devices
        }
        stored |= {
            "scenario": published.scenario,
            "plan": published.plan,
            "devices": devices,
            "prices": {device_id: vars(reach) for device_id, reach in published.prices.items()},
            "made_at": situation.now,
            "solve_seconds": published.solve_seconds,
        }
    return stored


def _parse(settings: Settings, memory: Memory, now: float, stored: Json) -> tuple[Published | None, LastGood]:
    last_good = {subject: _good(good, settings) for subject, good in stored["last_good"].items()}
    if stored.keys() == {"last_good"}:
        return None, last_good
    known, by_name = stored["devices"], {part["name"]: part for part in stored["scenario"]["devices"]}
    devices = [
        replace(device, values=known[device.id]["values"])
        for device in settings.devices
        if device.id in known and known[device.id]["settings"] == device.values
    ]
    parts = {each.id: {role: by_name[name] for role, name in known[each.id]["names"].items()} for each in devices}

    def site_of(kept: list[DeviceSettings]) -> SiteScenario:
        situation = SiteState(replace(settings, devices=tuple(kept)), memory, float(stored["made_at"]))
        return SiteScenario(stored["scenario"], parts, situation)

    whole = site_of(devices)
    outcomes = whole.outcomes(stored["plan"])

    def still_holds(device: DeviceSettings) -> bool:
        """A start that fell while Home Assistant was down never happened, and a later plan may have made another."""
        kind = kind_of(device)
        is_unchanged = known[device.id]["commitment"] == repr(kind.commitment(memory.get(device.id, {})))
        instants = kind.switching_times(device, outcomes[device.id], whole.situation)
        return is_unchanged and not any(int(whole.situation.now) <= instant <= now for instant in instants)

    prices = {
        key: PriceReach(float(each["known_until"]), float(each["firm_until"])) for key, each in stored["prices"].items()
    }
    site = site_of(list(filter(still_holds, devices)))
    return lay_out(site, stored["plan"], float(stored["solve_seconds"]), prices, None), last_good


def _good(stored: Mapping[str, Any], settings: Settings) -> LastGoodReading:
    good = LastGoodReading(**stored)
    sorted([good.at, good.lost_at or 0, good.firm_until or 0, known_until(good.reading, good.at, settings.zone)])
    if good.reading is None or (good.boundaries and len(good.boundaries) != len(good.reading) + 1):
        raise ValueError("a reading is incomplete")
    return good
