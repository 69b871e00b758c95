"""Keeps a running site's day record. The event loop only collects; the executor adds up."""

from __future__ import annotations

import asyncio
from collections.abc import Mapping, Sequence
from contextlib import ExitStack
from dataclasses import dataclass, replace
from itertools import pairwise
from typing import Protocol

from homeassistant.config_entries import ConfigEntry
from homeassistant.core import CALLBACK_TYPE, HomeAssistant, callback
from homeassistant.helpers.dispatcher import async_dispatcher_connect
from homeassistant.util import dt as dt_util

from ...const import DOMAIN, LOGGER
from ...core.messages import Message
from ...core.site.base.clock import day_of
from ...core.site.base.kind import DeviceSettings, Settings
from ...core.site.base.metering import Mark, Sample
from ...core.site.base.stored import to_json
from ...core.site.savings import Savings
from ...core.site.savings.meters import DeviceMeter
from ...sources.flow_meters import async_find_meters, flow_reader
from ...sources.meters import MeterSampler
from ...storage.days import Day, DayFiles, Days, Sent
from ...storage.memory import MemoryStore
from ...storage.messages import stored_message, stored_text
from ..control import LiveControl
from ..hardware import SiteHardware
from ..planning import Attempt
from ..published import Published
from ..savings import SavingsTracker
from .draft import Draft
from .notes import PlanInForce, note_meters, note_plan

ADD_SECONDS = 240
MOST_PERIODS = 1500  # of the replaced plans that wait to be added, since each is large
OPEN_SECONDS = 3600  # for so long after midnight, an energy meter's late report still counts for the day before
JUMP_SECONDS = 6 * 3600  # a site is never silent for so long, so the clock was set


class RecordedSite(Protocol):
    """The part of the coordinator that the day record follows."""

    settings: Settings
    store: MemoryStore
    control: LiveControl
    hardware: SiteHardware
    savings: SavingsTracker
    published: Published | None
    data: Attempt

    def async_add_listener(self, update_callback: CALLBACK_TYPE) -> CALLBACK_TYPE: ...


@dataclass(frozen=True)
class _News:
    """All that has happened since the record was last added to."""

    forces: Sequence[PlanInForce]  # the last one begins now
    heard: Mapping[str, Sequence[Sample]]
    sent: Sequence[tuple[DeviceSettings, Sent]]
    savings: Savings | None


class DayRecorder:
    """Records one site's days."""

    def __init__(self, hass: HomeAssistant, entry: ConfigEntry, site: RecordedSite) -> None:
        self._hass, self._entry, self._site = hass, entry, site
        self._files, self._lock, self._listening = DayFiles(hass, entry), asyncio.Lock(), ExitStack()
        self._days: Days = {}
        self._sampler: MeterSampler | None = None
        self._marks: Mapping[str, Mark] = {}
        self._forces: list[PlanInForce] = []
        self._sent: list[tuple[DeviceSettings, Sent]] = []
        self._commands: dict[str, object] = {}
        self._is_due = self._has_failed = False
        self.meters: list[DeviceMeter] = []
        """The meters of all devices that have any."""

    async def async_start(self) -> None:
        """Read what was stored, and listen."""
        hass, site = self._hass, self._site
        self._days, self.meters = await self._files.async_load(), await async_find_meters(hass, site.settings)
        self._forces = [PlanInForce(_now(), None, site.store.memory.is_paused, {})]
        self._commands = {key: (each.command, each.attempt) for key, each in site.control.inherited.items()}
        for device_id, steering in site.hardware.devices.items():
            lines, steering.record.log = steering.record.log, []
            for line in lines:
                if at := dt_util.parse_datetime(line.at):
                    self._note(device_id, Sent(at.timestamp(), line=stored_text(line.text)))
        self._sampler = MeterSampler(hass, list(map(flow_reader, self.meters)), lambda: None)
        self._sampler.take(_now())
        self._listening.callback(self._sampler.stop)
        self._listening.callback(site.async_add_listener(self._on_update))
        self._listening.callback(async_dispatcher_connect(hass, site.savings.signal, self._on_update))
        self._listening.callback(async_dispatcher_connect(hass, site.control.signal, self._on_command))
        self._listening.callback(async_dispatcher_connect(hass, site.hardware.line_signal, self._on_line))

    async def async_stop(self) -> None:
        """Stop listening, and save the record."""
        await self.async_read()
        self._sampler = None
        self._listening.close()
        async with self._lock:
            await self._files.async_flush()

    async def async_read(self) -> Days:
        """The record up to now. It is never changed, so the executor may read it."""
        async with self._lock:
            self._is_due = False
            if self._sampler:
                now = _now()
                heard = {key: samples for (_, key), samples in self._sampler.take(now).items()}
                # The plan's readings were noted with its first stretch.
                forces, self._forces = self._forces, [replace(self._forces[-1], start=now, last_good={})]
                savings = self._site.savings.savings if self._site.savings.today else None
                news, self._sent = _News([*forces, *self._forces], heard, self._sent, savings), []
                await self._async_add(news, now)
            return self._days

    async def _async_add(self, news: _News, now: float) -> None:
        try:
            self._days, self._marks = await self._hass.async_add_executor_job(self._added, news, now)
        except Exception:  # it is a gap then, and steering must go on
            if not self._has_failed:
                LOGGER.exception("The day of %s could not be recorded", self._entry.title)
            self._has_failed = True
        else:
            await self._files.async_keep(self._days, day_of(now - OPEN_SECONDS, self._site.settings.zone).isoformat())

    def _added(self, news: _News, now: float) -> tuple[Days, Mapping[str, Mark]]:
        draft, since, marks = Draft(self._days, self._site.settings.zone, now), news.forces[0].start, {}
        for force, following in pairwise(news.forces):
            if following.start - force.start < JUMP_SECONDS:
                note_plan(draft, force, following.start)
        if 0 <= now - since < JUMP_SECONDS:
            marks = note_meters(draft, self.meters, news.heard, self._marks, (since, now))
        for device, sent in news.sent:
            draft.add_sent(device, sent)
        if news.savings:
            draft.open_books(news.savings.day, news.savings.total - news.savings.today)
        return draft.finish(), marks

    @callback
    def _on_update(self) -> None:
        site, last, now = self._site, self._forces[-1], _now()
        is_paused, is_new = site.store.memory.is_paused, site.published is not last.published
        if is_new or is_paused != last.is_paused:
            self._forces.append(PlanInForce(now, site.published, is_paused, (is_new and site.data.last_good) or {}))
        is_new_day = site.savings.today and not self._days.get(site.savings.savings.day, Day()).opening
        is_full = sum(len(each.published.boundaries) for each in self._forces[:-1] if each.published) > MOST_PERIODS
        if not self._is_due and (is_new_day or is_full or abs(now - self._forces[0].start) >= ADD_SECONDS):
            self._is_due = True
            self._entry.async_create_task(self._hass, self.async_read(), f"{DOMAIN} day record", eager_start=False)

    @callback
    def _on_command(self, device_id: str) -> None:
        issued = self._site.control.result.issued.get(device_id)
        if issued and self._commands.get(device_id) != (issued.command, issued.attempt):
            self._commands[device_id] = issued.command, issued.attempt
            self._note(device_id, Sent(int(_now()), to_json(issued.command), issued.attempt))

    @callback
    def _on_line(self, device_id: str, message: Message) -> None:
        self._note(device_id, Sent(int(_now()), line=stored_message(message)))

    def _note(self, device_id: str, sent: Sent) -> None:
        if device := self._site.settings.find(device_id):
            self._sent.append((device, sent))


def _now() -> float:
    return dt_util.utcnow().timestamp()
