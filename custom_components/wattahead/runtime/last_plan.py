"""The last plan and the last good readings on disk, which bridge the time after a restart."""

import zlib
from base64 import b64decode, b64encode
from dataclasses import replace
from functools import partial

from homeassistant.config_entries import ConfigEntry
from homeassistant.core import HomeAssistant, callback
from homeassistant.helpers.json import json_bytes, json_fragment
from homeassistant.util import dt as dt_util
from homeassistant.util.json import json_loads_object

from ..core.planning.scenario import read_scenario
from ..core.schema.spans import Item
from ..core.site.base.kind import DeviceSettings, Settings, SiteState
from ..core.site.base.memory import Memory
from ..core.site.cycle.fallback import LastGood, LastGoodReading
from ..core.site.cycle.plan import SitePlan
from ..core.site.cycle.scenario import SiteScenario
from ..core.site.inputs.source_history import known_until
from ..storage.files import PLAN, Json, SiteFile
from .published import PriceReach, Published, lay_out

WRITE_SECONDS, NEWS_SECONDS = 3600, 300


class LastPlan:
    """The last plan and good readings, and their file. `published` may be out of date, so check its age."""

    def __init__(self, hass: HomeAssistant, entry: ConfigEntry, settings: Settings) -> None:
        self._file, self._settings = SiteFile(hass, entry, PLAN), settings
        self.published: Published | None = None
        self.last_good: LastGood = {}
        self._working_on_disk: set[str] = set()

    async def async_load(self, memory: Memory) -> None:
        """Load the last plan and the last good readings."""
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
        """Finish writing the last plan's file."""
        await self._file.async_flush()


def _as_stored(settings: Settings, published: Published | None, last_good: LastGood) -> Json:
    stored: Json = {"last_good": {subject: vars(good) for subject, good in last_good.items()}}
    if published:
        state, given = published.site.state, {device.id: device.values for device in settings.devices}
        devices = {
            device.id: {
                "settings": dict(given[device.id]),
                "values": dict(device.values),
                "is_estimated": device.is_estimated,
                "names": {role: part["name"] for role, part in published.site.parts[device.id].items()},
                "commitment": _commitment(device, state.memory),
            }
            for device in state.settings.devices
        }
        stored |= {
            "scenario": _packed(published.site.scenario),
            "plan": _packed(published.plan.json),
            "devices": devices,
            "prices": {device_id: vars(reach) for device_id, reach in published.prices.items()},
            "made_at": state.now,
            "solve_seconds": published.solve_seconds,
        }
    # Home Assistant would give each number of a series a line of its own, which doubles the file.
    return {key: json_fragment(json_bytes(part)) for key, part in stored.items()}


def _packed(part: Item) -> str:
    """A large part of the file, compressed to spare the SD card. It must hold no entity id, which a rename changes."""
    return b64encode(zlib.compress(json_bytes(part))).decode()


def _unpacked(part: Json | str) -> Json:
    """A part that `_packed` wrote, or that an earlier version wrote as it is."""
    return json_loads_object(zlib.decompress(b64decode(part))) if isinstance(part, str) else part


def _parse(settings: Settings, memory: Memory, now: float, stored: Json) -> tuple[Published | None, LastGood]:
    last_good = {subject: _good(good, settings) for subject, good in stored["last_good"].items()}
    if stored.keys() == {"last_good"}:
        return None, last_good
    stored = stored | {key: _unpacked(stored[key]) for key in ("scenario", "plan")}
    known, by_name = stored["devices"], {part["name"]: part for part in stored["scenario"]["devices"]}
    devices = [
        replace(device, values=known[device.id]["values"], is_estimated=known[device.id].get("is_estimated", False))
        for device in settings.devices
        if device.id in known and known[device.id]["settings"] == device.values
    ]
    parts = {each.id: {role: by_name[name] for role, name in known[each.id]["names"].items()} for each in devices}

    scenario = read_scenario(stored["scenario"])

    def plan_of(kept: list[DeviceSettings]) -> SitePlan:
        state = SiteState(replace(settings, devices=tuple(kept)), memory, float(stored["made_at"]))
        return SitePlan.of(SiteScenario(stored["scenario"], parts, state), scenario, stored["plan"])

    whole = plan_of(devices)

    def still_holds(device: DeviceSettings) -> bool:
        """Whether the stored plan is still valid for a device.

        A start that fell while Home Assistant was down never happened, and a later plan may have made another.
        """
        is_unchanged = known[device.id]["commitment"] == _commitment(device, memory)
        instants = device.kind.switching_times(device, whole.devices[device.id], whole.site.state)
        return is_unchanged and not any(int(whole.site.state.now) <= instant <= now for instant in instants)

    prices = {
        key: PriceReach(float(each["known_until"]), float(each["firm_until"])) for key, each in stored["prices"].items()
    }
    plan = plan_of(list(filter(still_holds, devices)))
    return lay_out(plan, float(stored["solve_seconds"]), prices, None), last_good


def _good(stored: Item, settings: Settings) -> LastGoodReading:
    good = LastGoodReading(**stored)
    sorted([good.at, good.lost_at or 0, good.firm_until or 0, known_until(good.reading, good.at, settings.zone)])
    if good.reading is None or (good.boundaries and len(good.boundaries) != len(good.reading) + 1):
        raise ValueError("a reading is incomplete")
    return good


def _commitment(device: DeviceSettings, memory: Memory) -> str:
    return repr(device.kind.commitment(device.kind.recall(device, memory)))
