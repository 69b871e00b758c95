"""When to plan, and which period of the plan the sensors show."""

from __future__ import annotations

import asyncio
from collections.abc import Callable
from datetime import datetime
from functools import partial
from math import inf
from typing import override

from homeassistant.config_entries import SIGNAL_CONFIG_ENTRY_CHANGED, ConfigEntry, ConfigEntryChange, ConfigEntryState
from homeassistant.core import CALLBACK_TYPE, HassJob, HomeAssistant, callback
from homeassistant.exceptions import ServiceValidationError
from homeassistant.helpers.dispatcher import async_dispatcher_connect
from homeassistant.helpers.event import async_track_point_in_utc_time
from homeassistant.helpers.update_coordinator import DataUpdateCoordinator
from homeassistant.util import dt as dt_util

from .const import DOMAIN, LOGGER
from .core.errors import ScenarioError
from .core.messages import Message
from .core.planning.planner import tuned_planner
from .core.schema.reader import Values
from .core.site.base.away import AwayMemory
from .core.site.base.clock import next_boundary, when
from .core.site.base.kind import Change, DeviceSettings, SiteState
from .core.site.base.memory import Memory
from .core.site.base.problems import Effect, Problem
from .core.site.cycle.plan import DevicePlans
from .core.site.cycle.remembering import commitments, remember, switching_times, with_source_history
from .core.site.cycle.scenario import sources_of
from .core.site.savings import comparison
from .core.solve.tuning import IN_A_HOST
from .forecasting import Learner
from .helpers.executor import async_run_large
from .helpers.texts import Wording
from .runtime.away import AwayCalendar
from .runtime.control import LiveControl
from .runtime.days import DayRecorder
from .runtime.hardware import SiteHardware
from .runtime.health import Health
from .runtime.last_plan import LastPlan
from .runtime.planning import Attempt, make_plan
from .runtime.published import Published
from .runtime.savings import SavingsTracker
from .sources import Inputs, InputWatcher
from .sources.meters import MeterSampler, counted_readers
from .storage.memory import MemoryStore
from .storage.prices import PriceRecord

CLOCK_SLACK_SECONDS = 900  # a computer with no clock of its own can start in the past
EDITION_SECONDS = 1800
LONG_PERIOD_SECONDS = 900  # from this length on, each period has an edition
WAKING_TURNS = 3  # of the loop, until a task whose timer is due has run
METER_LAG_SECONDS = 30  # a live power reading shows the setpoints of a moment ago

WattaheadConfigEntry = ConfigEntry["SiteCoordinator"]
_REFUSED_ACTIONS = {"bad_request": "request_run", "bad_price": "set_price", "bad_override": "override"}


class SiteCoordinator(DataUpdateCoordinator[Attempt]):
    """Plans one site, one solve at a time. Its data is the last attempt; `published` is the plan in force."""

    config_entry: WattaheadConfigEntry

    def __init__(
        self, hass: HomeAssistant, entry: WattaheadConfigEntry, hardware: SiteHardware, wording: Wording
    ) -> None:
        self.hardware, settings = hardware, hardware.settings
        sources = sources_of(settings)  # may refuse, which it must do before the shutdown is registered
        super().__init__(hass, LOGGER, config_entry=entry, name=DOMAIN)
        self.settings, self.wording = settings, wording
        self.store, self._last = MemoryStore(hass, entry), LastPlan(hass, entry, settings)
        self.health = Health(hass, entry, wording, self.async_update_listeners)
        self.unique_ids: set[str] = set()
        """The unique ids of the entities that the settings call for."""
        self.data = Attempt()
        self.published: Published | None = None
        self.now = dt_util.utcnow().timestamp()
        """The instant that the sensors show."""
        self.edition = 0
        """Counts the plans that entities show in full: the first of each half hour, and any that is asked for."""
        self._edition_ends = 0.0
        self._shown_controls: dict[str, tuple[SiteState, Values]] = {}
        self.is_solving = False
        self.is_reload_due = False
        self.backtest_lock = asyncio.Lock()
        self._planner = tuned_planner(IN_A_HOST)
        self._away_calendar = AwayCalendar(entry.data, settings.zone)
        self._inputs = InputWatcher(hass, [*sources, *self._away_calendar.sources], self.async_refresh)
        readers = [reader for device in settings.devices for reader in counted_readers(device)]
        self._sampler = MeterSampler(hass, readers, self.async_notice)
        self._followed_since: float = int(self.now)
        self.learner = Learner(hass, entry, settings, lambda: self.site_state.away)
        self.savings = SavingsTracker(hass, entry, settings)
        self.price_record = PriceRecord(hass, entry)
        self.control = LiveControl(hass, entry, self)
        self.days = DayRecorder(hass, entry, self)
        self._tick_job = HassJob(self._tick, f"{DOMAIN} tick", cancel_on_shutdown=True)
        self._cancel_tick: CALLBACK_TYPE | None = None
        self._next_tick = inf
        self._loading = asyncio.Lock()
        self._plan_waiting = False
        self._stopped = False

    @property
    def compared_with(self) -> str:
        """What the site's savings are measured against, as a sentence for the owner."""
        return self.wording.word(comparison(self.settings))

    @property
    def period(self) -> int | None:
        """The index of the published plan's period under way, if there is one."""
        return self.published.period_at(self.now) if self.published else None

    @property
    def status(self) -> str:
        """How good the plan in force is, or why there is none."""
        if self.published is None or self.period is None:
            return "no_plan" if self.settings.devices else "no_devices"
        return str(self.published.plan.json["status"]) if self.data.published else "outdated"

    @property
    def is_stopped(self) -> bool:
        """Whether the site has been unloaded, or Home Assistant is stopping."""
        return self._stopped

    @property
    def plans(self) -> DevicePlans:
        """What the published plan has each device do."""
        return self.published.plan.devices if self.published else {}

    @property
    def site_state(self) -> SiteState:
        """The site's settings and memory, at the instant that the sensors show."""
        return SiteState(self.settings, self.store.memory, self.now)

    def shown_controls(self, device: DeviceSettings) -> Values:
        """What a device's controls show. Each of its many control entities asks, so it is worked out once."""
        known, state = self._shown_controls.get(device.id), self.site_state
        if known is None or known[0].memory is not state.memory or known[0].now != state.now:
            known = self._shown_controls[device.id] = state, device.kind.shown_controls(device, state)
        return known[1]

    def steers(self, device_id: str) -> bool:
        """Whether a plan in force holds the device. If not, it is in the safe state."""
        return device_id in self.plans

    async def async_start(self) -> None:
        """Load the stored files, and make the first plan."""
        hass, entry = self.hass, self.config_entry
        async with self._loading:
            await self.store.async_load(self.settings)
            self._report_loss()
            await self._last.async_load(self.store.memory)
            await self.learner.async_start()
            await self.savings.async_start()
            await self.hardware.async_load()
            await self.days.async_start()
            await self.price_record.async_load()
        entry.async_on_unload(async_dispatcher_connect(hass, SIGNAL_CONFIG_ENTRY_CHANGED, self._on_other_entry))
        await self.async_refresh()
        self.control.async_start()
        if self._stopped:  # during the first solve
            self.control.stop()

    @callback
    def async_change(self, device: DeviceSettings, change: Change, refusal_key: str = "bad_request") -> None:
        """Apply the owner's change to a device's memory, and plan again."""
        self.async_notice()
        try:
            changed = change(self.site_state)
        except ScenarioError as error:
            raise self.wording.refusal(refusal_key, error, _REFUSED_ACTIONS[refusal_key]) from error
        self.async_remember(self.store.memory.with_device(device.id, changed))

    @callback
    def async_pause(self, paused: bool) -> None:
        """Pause control, or end the pause. After a lost memory only the repair can, which no automation does."""
        if self.store.memory.site.lost and not paused:
            raise ServiceValidationError(translation_domain=DOMAIN, translation_key="confirm_lost_memory")
        self.async_notice()
        self.async_remember(self.store.memory.with_pause(paused))

    @callback
    def async_change_away(self, change: Callable[[AwayMemory, float], AwayMemory]) -> None:
        """Apply what the owner says of an absence, given the memory of those and the time, and plan again."""
        self.async_notice()
        try:
            changed = change(self.store.memory.site.away, int(self.now))
        except ScenarioError as error:
            raise self.wording.refusal("bad_absence", error, "set_away") from error
        self.async_remember(self.store.memory.with_away(changed))

    @callback
    def async_confirm_loss(self) -> None:
        """Steer again after the memory was lost, unless the owner has paused control since."""
        self.async_notice()
        self.async_remember(self.store.memory.with_loss(lost=False))

    @callback
    def async_remember(self, memory: Memory) -> None:
        """Store a memory that the owner has changed, and plan again."""
        self.store.async_set(memory)
        self._report_loss()
        self._edition_ends = 0.0
        self._advance()
        self.async_update_listeners()
        self._plan_soon()

    async def async_replan(self) -> None:
        """Plan because the owner asks for it, and wait for that."""
        self._edition_ends = 0.0
        await self.async_refresh()

    @callback
    def async_notice(self) -> None:
        """Bring the memory and the sensors up to now, and plan if a run has begun or ended meanwhile."""
        if not self._stopped:
            before = commitments(self.settings, self.store.memory)
            is_due = self._catch_up()
            self.async_update_listeners()
            if is_due or before != commitments(self.settings, self.store.memory):
                self._plan_soon()

    @override
    async def async_shutdown(self) -> None:
        """Cancel the solve under way, and save the site's state."""
        if self._stopped:
            return
        self._stopped = True
        self._planner.cancel()
        async with self._loading:  # or a part that is still to start would outlive the site
            self._inputs.stop()
        if self._cancel_tick and dt_util.utcnow().timestamp() < self._next_tick:  # no run may start unannounced
            self._remember()
        self._sampler.stop()
        self.control.stop()
        self.health.stop()
        self._stop_ticking()
        await self.hardware.async_stop(is_final=self.hass.is_stopping or bool(self.config_entry.disabled_by))
        await super().async_shutdown()
        await self.learner.async_stop()
        await self.store.async_flush()
        await self._last.async_flush()
        await self.savings.async_stop()
        await self.days.async_stop()
        await self.price_record.async_flush()

    @override
    async def _async_update_data(self) -> Attempt:
        self._plan_waiting = False
        while not self._stopped:
            self._catch_up()
            if not self.settings.devices:
                self.health.async_report("plan", ())
                break
            promised = commitments(self.settings, self.store.memory)
            attempt = await self._async_attempt()
            if self._stopped:
                break  # type: ignore[unreachable]  # the site can be unloaded during the solve
            if self._catch_up():
                self._plan_soon()
            # The old plan may have started a run during the solve, which the new one would be free to move.
            if promised == commitments(self.settings, self.store.memory):
                self._publish(attempt)
                for _ in range(WAKING_TURNS):  # a hundred entities are written next, so let others go first
                    await asyncio.sleep(0)
                # Only after them: its thread would take Python's lock from the loop for half of that time.
                self.hass.loop.call_soon(self.savings.async_follow, attempt.published)
                return attempt
        return self.data

    async def _async_attempt(self) -> Attempt:
        memory, now = self.store.memory, self.now
        try:
            inputs = await self._inputs.async_take_inputs()
            memory = memory.with_away(self._read_absences(inputs, now))
            learned = self.learner.snapshot(self.published.states_at(now - METER_LAG_SECONDS) if self.published else {})
            given = self.settings, inputs, learned, memory, now, self._followable(), self._last.last_good
            self.is_solving = True
            attempt = await async_run_large(self.hass, partial(make_plan, self._planner, *given, self.data.doubts))
        except Exception as error:  # the sensors must go on through the last plan, whatever went wrong
            attempt = Attempt(
                problems=(
                    Problem(
                        "plan",
                        Message("planning_failed", "planning failed: {error}", error=repr(error)),
                        Effect.NO_PLAN,
                    ),
                )
            )
            if not self._stopped and attempt.problems != self.data.problems:
                LOGGER.exception("Planning failed for %s", self.config_entry.title)
        else:
            if not self._stopped:
                self.learner.async_keep(learned)
                self.store.async_set_unhurried(with_source_history(self.settings, self.store.memory, attempt.seen))
        finally:
            self.is_solving = False
        return attempt

    def _read_absences(self, inputs: Inputs, now: float) -> AwayMemory:
        away, problems = self._away_calendar.read(inputs, self.store.memory.site.away, now)
        self.health.async_report("away", problems)
        if away != self.store.memory.site.away and not self._stopped:
            self.store.async_set(self.store.memory.with_away(away))
        return away

    def _publish(self, attempt: Attempt) -> None:
        if attempt.last_good is not None:
            self._last.async_keep(attempt.published, attempt.last_good)
        self.published = self._followable()  # after a restart, the stored plan is followed only if no other can be made
        self.health.async_report("plan", attempt.problems)
        self.data = attempt
        self._count_edition()
        self._advance()
        self._inputs.check_all()
        self.price_record.async_keep(attempt.prices)

    def _count_edition(self) -> None:
        options, now = self.settings.options, self.now
        has_long_periods = options.period_minutes * 60 >= LONG_PERIOD_SECONDS
        ends = (
            next_boundary(now, options, self.settings.zone)
            if has_long_periods
            else (now // EDITION_SECONDS + 1) * EDITION_SECONDS
        )
        if ends != self._edition_ends:
            self.edition, self._edition_ends = self.edition + 1, ends

    def _followable(self) -> Published | None:
        last = self._last.published
        return last if last and last.boundaries[0] - CLOCK_SLACK_SECONDS <= self.now < last.too_old_at else None

    def _report_loss(self) -> None:
        cause = Message("memory_lost", "the memory was lost, so nothing is steered until you confirm the repair")
        problem = Problem("lost", cause, Effect.UNSTEERED, needs_person=True)
        self.health.async_report("memory", [problem] if self.store.memory.site.lost else [])

    def _report_overdue(self) -> None:
        """Report a plan that is overdue because its solve never ends. A solve that fails reports its own cause."""
        last, problems = self._last.published, []
        if last and self.data.published and self.now > last.due_at:
            cause = Message(
                "no_plan_since", "no plan has been made since {when}", when=when(last.boundaries[0], self.settings.zone)
            )
            problems.append(Problem("plan", cause, Effect.NO_PLAN))
        self.health.async_report("clock", problems)

    @callback
    def _on_other_entry(self, _change: ConfigEntryChange, entry: ConfigEntry) -> None:
        """Plan again when a provider's config entry loads late, since it may have no entity to listen to."""
        if entry.state is ConfigEntryState.LOADED and self.data.problems and entry.entry_id in self._inputs.entry_ids:
            self._plan_soon()

    def _catch_up(self) -> bool:
        """Move the sensors on to now. True if that passed the instant for which the timer was set."""
        due = self._next_tick
        self._advance()
        if passed := self.now >= due:
            self.async_update_listeners()
        return passed

    def _remember(self) -> None:
        self.now = dt_util.utcnow().timestamp()
        self._followed_since = min(self._followed_since, self.now)  # the clock can be set back
        samples = self._sampler.take(self.now)
        memory = remember(self.settings, self.store.memory, self.plans, self.now, samples, self._followed_since)
        is_urgent = commitments(self.settings, memory) != commitments(self.settings, self.store.memory)
        (self.store.async_set if is_urgent else self.store.async_set_unhurried)(memory)

    def _advance(self) -> None:
        """Follow the published plan until now, and set the timer for its next change."""
        self._remember()
        self.health.async_report("meters", self._sampler.problems())
        self.published = self.published and self._followable()
        self._inputs.awaits_price = bool(self.published and self.published.is_provisional_at(self.now))
        self._report_overdue()
        self._stop_ticking()
        if self.settings.devices:
            boundary = next_boundary(self.now, self.settings.options, self.settings.zone)
            too_old_at = self.published.too_old_at if self.published else inf
            self._next_tick = min([boundary, too_old_at, *(at for at in self._switching_times() if at > self.now)])
            due = dt_util.utc_from_timestamp(self._next_tick)
            self._cancel_tick = async_track_point_in_utc_time(self.hass, self._tick_job, due)

    @callback
    def _tick(self, _due: datetime) -> None:
        """Move the sensors on to the present, and only then ask for a new plan."""
        self._cancel_tick = None
        before, switching = self.now, self._switching_times()
        self._catch_up()
        if self._is_plan_due() or any(before < time <= self.now for time in switching):
            self._plan_soon()

    def _plan_soon(self) -> None:
        """Plan once the solve under way has ended. However slow that is, no more than one plan waits."""
        if not self._plan_waiting:
            self._plan_waiting = True
            self.config_entry.async_create_task(self.hass, self.async_refresh(), f"{DOMAIN} plan")

    def _is_plan_due(self) -> bool:
        period = self.period
        return period is None or period >= self.settings.options.plan_every_periods or bool(self.data.problems)

    def _switching_times(self) -> list[float]:
        return [*switching_times(self.settings, self.store.memory, self.plans, self.now), *self.data.doubts.values()]

    def _stop_ticking(self) -> None:
        if self._cancel_tick:
            self._cancel_tick()
            self._cancel_tick = None
