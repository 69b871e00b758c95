"""Opens an interval with a plan, collects the meters' samples, and settles it when a later plan is made."""

from __future__ import annotations

import asyncio
from collections.abc import Mapping
from dataclasses import astuple, dataclass, field, replace
from datetime import datetime, time
from functools import partial
from typing import Literal

from homeassistant.config_entries import ConfigEntry
from homeassistant.core import HomeAssistant, callback
from homeassistant.helpers.dispatcher import async_dispatcher_send
from homeassistant.util import dt as dt_util

from ..const import DOMAIN, LOGGER
from ..core.site.base.clock import day_of
from ..core.site.base.kind import Settings
from ..core.site.base.metering import CATCH_UP_SECONDS, Mark, PowerSpan, Sample
from ..core.site.base.roles import SiteRole
from ..core.site.base.stored import from_json, to_json
from ..core.site.savings import PlanSnapshot, Savings, Sums, settle, turned
from ..core.site.savings.meters import DeviceMeter, is_readable, longest_hole_seconds
from ..helpers.executor import async_run_large
from ..sources.flow_meters import async_find_meters, flow_reader
from ..sources.meters import MeterSampler
from ..storage.files import BOOKS, Json, SiteFile
from .published import Published

SHORTEST_INTERVAL_SECONDS = 120  # on a shorter one, a single step of a meter reads as a great power
WRITE_SECONDS = 900
SLIGHT_GAP_SECONDS = 900  # such as a restart leaves

Heard = dict[str, list[Sample]]


@dataclass(frozen=True)
class OpenInterval:
    """An interval that is not yet settled. `marks` are by meter, and its plan expires at `too_old_at`."""

    opening: PlanSnapshot
    too_old_at: float
    marks: Mapping[str, Mark] = field(default_factory=dict)


class SavingsTracker:
    """Tracks one site's metered cost and saving. It does nothing for a site whose grid has no meter."""

    def __init__(self, hass: HomeAssistant, entry: ConfigEntry, settings: Settings) -> None:
        self._hass, self._entry, self._settings = hass, entry, settings
        self._file, self._lock = SiteFile(hass, entry, BOOKS), asyncio.Lock()
        self._meters: list[DeviceMeter] = []
        self._sampler: MeterSampler | None = None
        self._interval: OpenInterval | None = None
        self._heard: Heard = {}
        self._has_failed = False
        self.savings = Savings()
        self.signal = f"{DOMAIN}_{entry.entry_id}_books"

    @property
    def today(self) -> Sums | None:
        """Today's cost and saving, or None for a site whose savings are not tracked."""
        return self.savings.today if self._meters else None

    @property
    def metering(self) -> Literal["no_meter", "meter_lost", "part_of_day", "whole_day"]:
        """How far today's sums can be relied on, as of the last attempt to plan."""
        if not self._meters:
            return "no_meter"
        grids = [self._heard.get(meter.key) for meter in self._meters if meter.is_of_grid]
        if not all(samples and is_readable(samples[-1]) for samples in grids):
            return "meter_lost"
        counted_until = self._interval.opening.start if self._interval else dt_util.utcnow().timestamp()
        midnight = datetime.combine(day_of(counted_until, self._settings.zone), time(), self._settings.zone)
        uncounted_seconds = counted_until - midnight.timestamp() - 3600 * self.savings.today.hours
        return "part_of_day" if uncounted_seconds > SLIGHT_GAP_SECONDS else "whole_day"

    async def async_start(self) -> None:
        """Find the meters, read what was stored, and listen."""
        meters = await async_find_meters(self._hass, self._settings)
        grids = {device.id for device in self._settings.in_role(SiteRole.GRID)}
        if grids and grids <= {meter.device.id for meter in meters}:  # there is no bill without them
            self._meters = meters
            self.savings, self._interval, self._heard = await self._file.async_load(_parse) or (Savings(), None, {})
            self._sampler = MeterSampler(self._hass, list(map(flow_reader, self._meters)), lambda: None)
            self._listen()
            self._turn()

    async def async_stop(self) -> None:
        """Stop sampling, and save the savings with the open interval, so that a restart leaves no gap."""
        async with self._lock:
            if self._sampler:
                now = self._listen()
                self._sampler.stop()
                self._sampler = None
                heard = {key: [*samples, Sample(now)] for key, samples in self._heard.items()}
                self._file.async_write(partial(_as_stored, self.savings, self._interval, heard), WRITE_SECONDS)
                await self._file.async_flush()

    @callback
    def async_follow(self, published: Published | None) -> None:
        """Update the savings after an attempt to plan, with the new plan if there is one."""
        if self._sampler:
            self._entry.async_create_task(self._hass, self._async_follow(published), f"{DOMAIN} savings")

    async def _async_follow(self, published: Published | None) -> None:
        async with self._lock:
            if not self._sampler:
                return
            metering, now = self.metering, self._listen()
            grids = [self._heard[meter.key] for meter in self._meters if meter.is_of_grid]
            start = published.boundaries[0] if published else now
            if self._interval and not _can_be_settled(self._interval, grids, start, now):
                self._interval = None
            if published and all(is_readable(samples[-1]) for samples in grids) and self._is_due(start):
                await self._async_settle(OpenInterval(PlanSnapshot.of(published.plan), published.too_old_at))
            since = self._interval.opening.start if self._interval else now
            self._heard = {meter.key: _since(self._heard[meter.key], since) for meter in self._meters}
            self._turn()
            if self.metering != metering:
                async_dispatcher_send(self._hass, self.signal)

    def _listen(self) -> float:
        now = dt_util.utcnow().timestamp()
        for (_, key), samples in self._sampler.take(now).items() if self._sampler else ():
            self._heard[key] = [*self._heard.get(key, ()), *samples]
        return now

    def _is_due(self, start: float) -> bool:
        if not self._interval:
            return True
        opened = self._interval.opening.start
        return start - opened >= SHORTEST_INTERVAL_SECONDS or self._day(start) > self._day(opened)

    async def _async_settle(self, following: OpenInterval) -> None:
        interval, self._interval = self._interval, following
        if interval is None:
            return
        job = partial(_settled, self.savings, interval, following.opening, self._meters, dict(self._heard))
        try:
            self.savings, marks = await async_run_large(self._hass, job)
        except Exception:  # it is a gap then, and planning must go on
            if not self._has_failed:
                LOGGER.exception("The saving of %s could not be counted", self._entry.title)
            self._has_failed = True
            return
        self._interval, self._has_failed = replace(following, marks=marks), False
        self._file.async_write(partial(_as_stored, self.savings), WRITE_SECONDS)
        async_dispatcher_send(self._hass, self.signal)

    def _turn(self) -> None:
        """Start a new day's sums, once the old day's last interval has been settled and shown after midnight."""
        now = self._interval.opening.start if self._interval and self.savings.day else dt_util.utcnow().timestamp()
        if (savings := turned(self.savings, self._day(now))) is not self.savings:
            self.savings = savings
            async_dispatcher_send(self._hass, self.signal)

    def _day(self, instant: float) -> str:
        return day_of(instant, self._settings.zone).isoformat()


def _can_be_settled(interval: OpenInterval, grids: list[list[Sample]], until: float, now: float) -> bool:
    """Whether an interval's plan held and its grid meters covered it. A meter that was just replaced did not."""
    start = interval.opening.start
    is_heard = all(each[0].at < start + 1 and longest_hole_seconds(each, now) < CATCH_UP_SECONDS for each in grids)
    return is_heard and start <= until <= interval.too_old_at


def _since(samples: list[Sample], instant: float) -> list[Sample]:
    """The sample that held at `instant`, and all later ones."""
    earlier = [sample for sample in samples if sample.at < instant + 1]
    return [replace(sample, at=instant) for sample in earlier[-1:]] + samples[len(earlier) :]


def _settled(
    savings: Savings, interval: OpenInterval, closing: PlanSnapshot, meters: list[DeviceMeter], heard: Heard
) -> tuple[Savings, dict[str, Mark]]:
    """The savings with an interval settled, and the new marks. A meter that was unavailable counts as none."""
    opening, until = interval.opening, closing.start
    metered: dict[str, list[PowerSpan]] = {}
    marks = {}
    for meter in (meter for meter in meters if meter.device.id in opening.names):
        # A plan starts on a whole second, which can be just before the reading that it was made from.
        samples = [replace(each, at=min(each.at, until)) for each in heard[meter.key] if each.at < until + 1]
        is_whole = samples and samples[0].at < opening.start + 1 and all(map(is_readable, samples))
        if is_whole or meter.is_of_grid:
            flowed, marks[meter.key] = meter.count(interval.marks.get(meter.key), samples, opening, until)
            metered.setdefault(meter.device.id, []).extend(flowed)
    if opening.peak_charges.keys() - metered.keys():  # a grid was deleted
        return savings, {}
    return settle(savings, opening, closing, metered), marks


def _as_stored(savings: Savings, interval: OpenInterval | None = None, heard: Heard | None = None) -> Json:
    stored: Json = {"books": to_json(savings)}
    if interval and heard:
        stored["page"] = {
            "opening": interval.opening.as_stored(),
            "too_old_at": interval.too_old_at,
            "marks": to_json(interval.marks),
            "heard": {key: [astuple(sample) for sample in samples] for key, samples in heard.items()},
        }
    return stored


def _parse(stored: Json) -> tuple[Savings, OpenInterval | None, Heard]:
    """The stored savings, with the open interval and its samples. An unreadable interval is only a gap."""
    savings = Savings.read(stored["books"])
    try:
        interval = stored["page"]
        heard = {key: [Sample(float(at), *rest) for at, *rest in rows] for key, rows in interval["heard"].items()}
        marks = {key: from_json(Mark, mark) for key, mark in interval["marks"].items()}
        opened = OpenInterval(PlanSnapshot.from_stored(interval["opening"]), float(interval["too_old_at"]), marks)
        return savings, opened if opened.opening.devices else None, heard
    except Exception:  # a damaged file can hold anything
        return savings, None, {}
