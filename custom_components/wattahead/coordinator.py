"""When to plan, and which period of the plan the sensors show."""

from __future__ import annotations

from datetime import datetime
from math import inf
from typing import Any, override

from homeassistant.config_entries import ConfigEntry
from homeassistant.core import CALLBACK_TYPE, HassJob, HomeAssistant, callback
from homeassistant.helpers.event import async_track_point_in_utc_time
from homeassistant.helpers.update_coordinator import DataUpdateCoordinator
from homeassistant.util import dt as dt_util

from .const import DOMAIN, LOGGER
from .core import Planner
from .core.site.clock import next_boundary
from .core.site.controls import choose, control_values
from .core.site.home import Outcomes, commitments, kind_of, remember, sources_of, switching_times, with_sightings
from .core.site.kind import Memory
from .core.site.settings import DeviceSettings, Settings
from .learning import Learner
from .planning import Attempt, Published, make_plan
from .sources import InputWatcher
from .store import MemoryStore
from .texts import Wording

METER_LAG_SECONDS = 30  # a live power reading shows the setpoints of a moment ago

WattaheadConfigEntry = ConfigEntry["SiteCoordinator"]


class SiteCoordinator(DataUpdateCoordinator[Attempt]):
    """Plans one site, one solve at a time. Its data is the last attempt; `published` is the last good plan."""

    config_entry: WattaheadConfigEntry

    def __init__(
        self, hass: HomeAssistant, entry: WattaheadConfigEntry, settings: Settings, store: MemoryStore, wording: Wording
    ) -> None:
        sources = sources_of(settings)  # may refuse, which it must do before the shutdown is registered
        super().__init__(hass, LOGGER, config_entry=entry, name=DOMAIN)
        self.settings, self.store, self.wording = settings, store, wording
        self.unique_ids: set[str] = set()
        """Those of the entities that the settings call for."""
        self.data = Attempt()
        self.published: Published | None = None
        self.now = dt_util.utcnow().timestamp()
        """The instant that the sensors show."""
        self._planner = Planner()
        self._inputs = InputWatcher(hass, sources, self.async_refresh)
        self.learner = Learner(hass, entry, settings)
        self._tick_job = HassJob(self._tick, f"{DOMAIN} tick", cancel_on_shutdown=True)
        self._cancel_tick: CALLBACK_TYPE | None = None
        self._next_tick = inf
        self._plan_waiting = False
        self._stopped = False

    @property
    def period(self) -> int | None:
        """The published plan's period under way, if it has one."""
        return self.published.period_at(self.now) if self.published else None

    @property
    def outcomes(self) -> Outcomes:
        """What the published plan has each device do."""
        return self.published.outcomes if self.published else {}

    def controls(self, device: DeviceSettings) -> dict[str, Any]:
        """The values in force for what can be changed from a dashboard."""
        return control_values(kind_of(device), device, self.store.memory)

    @callback
    def async_choose(self, device: DeviceSettings, key: str, value: Any) -> None:
        """Keep a value that was set from a dashboard, and plan with it."""
        self.async_remember(choose(kind_of(device), device, self.store.memory, key, value))

    @callback
    def async_remember(self, memory: Memory) -> None:
        """Keep a memory that the owner has changed, and plan with it."""
        self.store.async_set(memory)
        self._plan_soon()

    @override
    async def async_shutdown(self) -> None:
        """End the solve under way, and save what has happened."""
        if self._stopped:
            return
        self._stopped = True
        self._planner.cancel()
        self._inputs.stop()
        self._stop_ticking()
        await super().async_shutdown()
        await self.learner.async_stop()
        await self.store.async_flush()

    @override
    async def _async_update_data(self) -> Attempt:
        self._plan_waiting = False
        while not self._stopped:
            self._catch_up()
            if not self.settings.devices:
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
                return attempt
        return self.data

    async def _async_attempt(self) -> Attempt:
        memory, now = self.store.memory, self.now
        try:
            inputs = await self._inputs.async_take_inputs()
            learned = self.learner.snapshot(self.published.states_at(now - METER_LAG_SECONDS) if self.published else {})
            given = self.settings, inputs, learned, memory, now, self.published
            attempt = await self.hass.async_add_executor_job(make_plan, self._planner, *given)
        except Exception as error:  # the sensors must go on through the last plan, whatever went wrong
            attempt = Attempt(problems=(f"planning failed: {error!r}",))
            if not self._stopped and attempt.problems != self.data.problems:
                LOGGER.exception("Planning failed for %s", self.config_entry.title)
        else:
            if not self._stopped:
                self.learner.async_keep(learned)
                self.store.async_set_unhurried(with_sightings(self.store.memory, attempt.seen))
        return attempt

    def _publish(self, attempt: Attempt) -> None:
        if attempt.problems != self.data.problems:
            LOGGER.info("%s: %s", self.config_entry.title, "; ".join(attempt.problems) or "planning again")
        if attempt.published or not attempt.problems:
            self.published = attempt.published
        self._advance()
        self._inputs.check_all()

    def _catch_up(self) -> bool:
        """Move the sensors on to now. True if that passed the instant for which the timer was set."""
        due = self._next_tick
        self._advance()
        if passed := self.now >= due:
            self.async_update_listeners()
        return passed

    def _advance(self) -> None:
        """Follow the published plan until now, and set the timer for its next change."""
        self.now = dt_util.utcnow().timestamp()
        self.store.async_set(remember(self.settings, self.store.memory, self.outcomes, self.now))
        self._stop_ticking()
        if self.settings.devices:
            boundary = next_boundary(self.now, self.settings.options, self.settings.zone)
            self._next_tick = min([boundary, *(time for time in self._switching_times() if time > self.now)])
            due = dt_util.utc_from_timestamp(self._next_tick)
            self._cancel_tick = async_track_point_in_utc_time(self.hass, self._tick_job, due)

    @callback
    def _tick(self, _due: datetime) -> None:
        """Move the sensors on at once, and only then ask for a new plan."""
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
        return switching_times(self.settings, self.store.memory, self.outcomes)

    def _stop_ticking(self) -> None:
        if self._cancel_tick:
            self._cancel_tick()
            self._cancel_tick = None
