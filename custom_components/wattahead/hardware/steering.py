"""One device's hardware over time: watched, steered or under test, one step at a time."""

import asyncio
from collections.abc import Callable
from math import inf
from typing import Any

from homeassistant.config_entries import ConfigEntry
from homeassistant.core import CALLBACK_TYPE, HassJob, callback
from homeassistant.helpers.event import async_track_point_in_utc_time, async_track_state_change_event
from homeassistant.util import dt as dt_util

from ..const import DOMAIN
from ..core.errors import ScenarioError
from ..core.messages import Message
from ..core.site.base.kind import SiteState
from ..core.site.control.adapter import Instruction
from ..core.site.cycle.controller import Issued
from .dry_run import DryRun
from .journal import WriteJournal
from .self_test import SelfTest
from .sender import now
from .told import say_instruction, say_report, say_timeout
from .wiring import Wired
from .writer import Writer, WriterState

WATCHING, TESTING, NOT_FOUND = "watching", "testing", "not_found"
STATES = (WATCHING, TESTING, NOT_FOUND, *(each.value for each in WriterState))
_PAUSED = Message("hardware_paused", "Wattahead is paused")
_UNPLANNED = Message("hardware_unplanned", "no plan has a command for it")
_WATCHED = Message("hardware_watched", "it is only watched")
_DROPPED = Message("hardware_dropped", "it is no longer this site's to steer")


class Steering:
    """Steers one device. With no `wired`, the device is gone, and only its record is left to put back."""

    def __init__(self, entry: ConfigEntry, journal: WriteJournal, wired: Wired | None, on_change: Callable[[], None]):
        self._hass, self._entry, self._journal, self._on_change = journal.hass, entry, journal, on_change
        self.wired, self.record = wired, journal.record
        self.binding = binding = wired.binding if wired else None
        self.steers = bool(wired and wired.steers)
        self._writer = Writer(journal, binding)
        self._dry_run = DryRun(journal, binding) if binding and not self.steers else None
        self._test: SelfTest | None = None
        self._wanted: Instruction | None = None
        self._cause = _UNPLANNED if binding else _DROPPED
        self._attempt, self._is_paused = 0, False
        self._drawn_kw: float | None = None
        self._job = HassJob(self._step_soon, f"{DOMAIN} hardware", cancel_on_shutdown=True)
        self._stop_listening: CALLBACK_TYPE | None = None
        self._stop_timer: CALLBACK_TYPE = lambda: None
        self._task: asyncio.Task[None] | None = None
        self._is_due = False

    @property
    def state(self) -> str:
        """What is going on, as one of `STATES`."""
        if self._test or self.binding is None:
            return TESTING if self._test else NOT_FOUND
        return WATCHING if self._dry_run and self._writer.state is WriterState.RELEASED else self._writer.state.value

    @property
    def trouble(self) -> Message | None:
        """Why the hardware is not as it should be."""
        return self._writer.trouble

    @property
    def can_be_tested(self) -> bool:
        """Whether it has modes that a self-test can try."""
        return bool(self.wired and self.binding and self.binding.adapter.trials({}, self.binding.modes))

    def go_on_from(self, earlier: "Steering") -> None:
        """Take over from the steering before a reload."""
        self._attempt = earlier._attempt
        self._writer.go_on_from(earlier._writer)

    @callback
    def async_start(self) -> None:
        """Begin to follow the commands and the entities."""
        watched = {*self.record.found, *(self.binding.entity_ids.values() if self.binding else ())}
        self._stop_listening = async_track_state_change_event(self._hass, watched, self._step_soon)
        if not self.steers:
            self._writer.resume()
        elif self.binding and not self.record.is_changed:
            self._journal.tell(say_timeout(self.binding))
        self._step_soon()

    @callback
    def async_follow(self, issued: Issued[Any], state: SiteState) -> None:
        """Take the device's present command, and its measured power."""
        if self.wired is None or self.binding is None:
            return
        adapter, device, before = self.binding.adapter, self.wired.device, self._view()
        measured_kw = device.kind.measured_kw(device, state)
        self._drawn_kw = None if measured_kw is None else adapter.drawn_kw(measured_kw)
        self._wanted, self._is_paused = adapter.instruction(issued.command), state.memory.is_paused
        self._cause = say_instruction(self._wanted) if self._wanted else _PAUSED if self._is_paused else _UNPLANNED
        if issued.attempt > self._attempt and self.steers and not self._test:
            self._writer.doubt()
        self._attempt = issued.attempt
        if self._is_paused:
            self._test = None
            self._writer.resume()
        if self._view() != before:
            self._step_soon()

    @callback
    def async_self_test(self) -> None:
        """Begin a self-test, even of a device that is only watched. Raises ScenarioError if it cannot."""
        if self._is_paused:
            raise ScenarioError(_PAUSED)
        if self._test:
            raise ScenarioError(Message("hardware_testing", "a self-test is under way"))
        if self.wired is None or self.binding is None or self._drawn_kw is None:
            raise ScenarioError(Message("hardware_no_power", "no sensor tells the device's power"))
        binding = self.binding
        trials = binding.adapter.trials(self.wired.device.values, binding.modes)
        self._test = SelfTest(trials, binding.profile.read_back_seconds, binding.section.min_seconds)
        self._writer.resume()
        self._step_soon()

    async def async_stop(self) -> None:
        """Stop, and leave the hardware as it is."""
        if self._stop_listening:
            self._stop_listening()
        self._stop_listening, self._is_due = None, False
        if self._task:
            self._task.cancel()
            await asyncio.wait([self._task])
        self._stop_timer()

    async def async_put_back(self, cause: Message) -> None:
        """Put back what was found, after stopping."""
        await self._writer.async_finish(cause)

    def _view(self) -> object:
        return self._wanted, self._attempt, self._is_paused, self._test and (self._drawn_kw,)

    @callback
    def _step_soon(self, _cause: object = None) -> None:
        """Take a step once the one under way has ended. Entities that change together are then all seen."""
        self._is_due = self._stop_listening is not None
        if self._is_due and (self._task is None or self._task.done()):
            self._task = self._entry.async_create_task(self._hass, self._async_run(), "hardware", eager_start=False)

    async def _async_run(self) -> None:
        while self._is_due:
            self._is_due = False
            due = await self._async_step()
            self._stop_timer()
            self._stop_timer = lambda: None
            if due < inf:
                self._stop_timer = async_track_point_in_utc_time(self._hass, self._job, dt_util.utc_from_timestamp(due))
            self._on_change()

    async def _async_step(self) -> float:
        while (test := self._test) and (trying := test.instruction):
            if test.advance(self._writer.written, self._drawn_kw, now()):
                continue
            self._on_change()
            due = await self._writer.async_step(trying, say_instruction(trying, is_test=True))
            if self._writer.state is WriterState.BUDGET_SPENT or self._is_paused:
                break
            if not test.advance(self._writer.written, self._drawn_kw, now()):
                return min(due, test.due)
        if test := self._test:
            self._test, self.record.self_test = None, test.report()
            self._journal.tell(say_report(self.record.self_test))
        if self._dry_run is None:
            return await self._writer.async_step(self._wanted, self._cause)
        self._dry_run.step(self._wanted, self._cause)
        return await self._writer.async_step(None, _WATCHED)
