"""Where an appliance stands: the runs that it has ahead, and the one that it has begun."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace
from enum import StrEnum
from itertools import pairwise
from math import inf
from typing import Any

from ....errors import ScenarioError
from ....schema.quantities import Unit
from ....schema.spans import Item, Span
from ...base.away import Away
from ...base.clock import DAY, MIDNIGHT, day_of, on_day, read_instant
from ...base.device_plan import DevicePlan, PlannedRun
from ...base.kind import DeviceSettings, SiteState
from ...base.memory import DeviceMemory
from ...base.metering import Mark
from ...base.roles import SiteRole
from ..resource import USES
from .fields import ACTIVITY, DAYS, duration_seconds, is_breakable, is_on_request, number
from .windows import WINDOW_FIELDS, ApplianceWindow, windows

MIN_SECONDS = 5.0  # a plan's rounded powers lose a little time, which is not worth switching on for
OVERRUN_SECONDS = 3600  # this long after twice its duration, a sensor that still says "running" is not believed
OF_A_WAIT = ("waiting_in", "waiting_since", "planned_start", "held_until", "seconds_done", "count")
OF_A_RUN = ("began", "ends", "called_at", "by_hand", "awaited", "result", "undo")


class RunState(StrEnum):
    """What an appliance is doing."""

    IDLE = "idle"
    WAITING = "waiting"
    STARTING = "starting"
    RUNNING = "running"
    DONE = "done"
    SKIPPED = "skipped"
    MISSED = "missed"


@dataclass(frozen=True)
class ApplianceMemory(DeviceMemory):
    """An appliance's runs. Instants are epoch seconds."""

    request: Mapping[str, float] | None = None  # the limits of a run that was asked for and has not begun
    served_at: float = -inf  # an instant in the last window that was used up
    # The wait for its next run
    waiting_in: float | None = None  # the opening of its window
    waiting_since: float | None = None  # since when that has been the next
    planned_start: float | None = None
    held_until: float | None = None  # if it had to wait past that start
    seconds_done: float | None = None  # of a breakable run, as of `count`
    count: Mark | None = None
    # Its last run
    began: float = inf
    ends: float = -inf
    called_at: float | None = None  # when it was told to start
    by_hand: bool = False
    awaited: bool = False  # until it is seen to start
    result: str | None = None  # a `RunState`, if it did not simply run to its end
    undo: Mapping[str, object] | None = None  # the stored values before a start by hand that may yet prove a blip
    # What its activity entity has shown
    active_since: float | None = None
    quiet_since: float | None = None
    quiet_seconds: float | None = None  # how long a pause may last
    units: Mapping[str, str] = field(default_factory=dict)  # by resource id, for its run under way or else its next


_BLANK = ApplianceMemory()


@dataclass(frozen=True)
class Appliance:
    """One appliance with its memory, at the instant of a site's state."""

    device: DeviceSettings
    memory: ApplianceMemory
    state: SiteState

    @classmethod
    def of(cls, device: DeviceSettings, state: SiteState) -> Appliance:
        """The appliance as the site remembers it."""
        return cls(device, device.kind.recall(device, state.memory), state)

    def changed(self, *forgotten: str, **noted: Any) -> Appliance:
        """The appliance with some of its memory's fields back at their defaults, and others set."""
        return replace(self, memory=replace(self.memory, **{key: getattr(_BLANK, key) for key in forgotten} | noted))

    def at(self, instant: float) -> Appliance:
        """The appliance with the same memory at another instant."""
        return replace(self, state=replace(self.state, now=instant))

    @property
    def now(self) -> float:
        """The present instant, in epoch seconds."""
        return self.state.now

    @property
    def duration_seconds(self) -> float:
        """The duration of a whole run."""
        return duration_seconds(self.device.values)

    @property
    def ends(self) -> float:
        """When the appliance's last run ended, or is expected to."""
        return self.memory.ends

    @property
    def is_paused(self) -> bool:
        """Whether control is paused, so that the appliance is told to start nothing."""
        return self.state.memory.is_paused

    @property
    def is_watched(self) -> bool:
        """Whether an entity tells when the appliance's run begins and ends."""
        return ACTIVITY.name in self.device.values and not is_breakable(self.device.values)

    @property
    def is_under_way(self) -> bool:
        """Whether the appliance's last run is still to reach its expected end."""
        return self.now < self.ends

    @property
    def is_overrunning(self) -> bool:
        """Whether the appliance is seen to run past its expected end."""
        memory = self.memory
        if not self.is_watched or self.is_under_way or memory.active_since is None or memory.result:
            return False
        return self.now < self.ends + self.duration_seconds + OVERRUN_SECONDS

    @property
    def is_busy(self) -> bool:
        """Whether another run must wait for this appliance. A pause at its expected end is taken to be the end."""
        is_over = self.now >= self.ends - MIN_SECONDS and not self.memory.awaited
        return not is_over or (self.is_overrunning and self.memory.quiet_since is None)

    @property
    def has_run(self) -> bool:
        """Whether the appliance remembers a run that took place, or is under way."""
        return self.ends > self.memory.began

    @property
    def free_at(self) -> float:
        """When the last run ended, or should. One that overruns is taken to need one more period."""
        if self.is_busy and not self.is_under_way:
            return self.now + 60 * self.state.settings.options.period_minutes
        return max(self.ends, (self.memory.quiet_since or -inf) if self.is_overrunning else -inf)

    def windows(self) -> Iterator[ApplianceWindow]:
        """The windows that are not yet used. A request takes the place of any that open before its end."""
        served_at = self.memory.served_at
        if request := self.request:
            yield request
            served_at = max(served_at, request.closes - 1)
        away = self.state.away if self.device.kind.rests_while_away(self.device) else Away()
        for window in () if is_on_request(self.device.values) else self._own_windows(served_at):
            # A window with too little left for the run counts only if the run was waiting in it.
            last_start = max(window.opens, window.last_start(self.duration_seconds))
            if window.opens > served_at and (self.now <= last_start or self.waits_in(window)):
                whole = self._with_an_end(window)
                if at_home := whole.at_home(away, self.now, self.seconds_left(window)):
                    yield at_home
                elif window.opens > self.now + 3600 * self.state.settings.options.horizon_hours:
                    return  # an absence may have no end

    @property
    def next_window(self) -> ApplianceWindow | None:
        """The first unused window, or None if there is none or the settings cannot be read."""
        try:
            return next(self.windows(), None)
        except ScenarioError:
            return None

    @property
    def request(self) -> ApplianceWindow | None:
        """The window of the requested run. It stands however late it gets, unless the run is optional."""
        if not (limits := self.memory.request):
            return None
        has_lapsed = "value" in self.device.values and self.now >= limits["finish_by"]
        return None if has_lapsed else ApplianceWindow(limits["earliest_start"], limits["finish_by"], limits)

    def waits_in(self, window: ApplianceWindow) -> bool:
        """Whether the remembered wait is for this window."""
        return self.memory.waiting_in == window.opens

    def seconds_left(self, window: ApplianceWindow | None) -> float:
        """The running time that is still needed in a window."""
        done = (self.memory.seconds_done or 0) if window and self.waits_in(window) else 0
        return max(self.duration_seconds - done * is_breakable(self.device.values), 1.0)

    def using_up(self, window: ApplianceWindow | None) -> Appliance:
        """The appliance once a window has had its run."""
        if window is None:
            return self
        if window == self.request:
            return self.changed(*OF_A_WAIT, "request", served_at=max(self.memory.served_at, window.closes - 1))
        return self.changed(*OF_A_WAIT, served_at=max(min(self.now, window.closes - 1), window.opens))

    def started(self, window: ApplianceWindow | None) -> Appliance:
        """The appliance once it has been told to start now, for a window."""
        ends, is_quiet = self.now + self.seconds_left(window), self.memory.active_since is None
        awaited = self.is_watched and (is_quiet or self.memory.quiet_since is not None)
        return self.using_up(window).changed(*OF_A_RUN, began=self.now, ends=ends, called_at=self.now, awaited=awaited)

    def followed(self) -> list[Appliance]:
        """The appliances that must have finished before this one starts."""
        return [Appliance.of(other, self.state) for other in self.state.settings.named(self.device, "after")]

    def resources(self) -> list[DeviceSettings]:
        """The shared equipment of which the appliance needs a unit."""
        return [
            each for each in self.state.settings.named(self.device, USES.name) if each.kind.role is SiteRole.EQUIPMENT
        ]

    def comes_before(self, window: ApplianceWindow) -> bool:
        """Whether this appliance's next run precedes a window. Today's dryer waits for today's washer only."""
        own = self.next_window
        return own is not None and own.opens < window.closes and self.ends <= window.opens

    def planned_run(self, plan: DevicePlan | None, window: ApplianceWindow | None) -> PlannedRun | None:
        """The plan's run in that window. A plan that was made before a request or a skip has no say."""
        if plan is None or window is None:
            return None
        asked = plan.spec.get("windows", [plan.spec])
        return next((run for run in plan.runs if self._is_about(asked[run.window], window)), None)

    def planned_spans(self, plan: DevicePlan | None, window: ApplianceWindow | None) -> list[Span]:
        """The times at which the planned run in a window is on."""
        run = self.planned_run(plan, window)
        return spans_of_run(plan, run) if plan and run else []

    def spans(self, plan: DevicePlan | None) -> list[Span]:
        """When the run under way, or else the next, is on. The first is known even while there is no plan."""
        if self.is_under_way:
            return [(self.memory.began, self.memory.ends)]
        return self.planned_spans(plan, self.next_window)

    def should_run(self, plan: DevicePlan | None) -> bool:
        """Whether the appliance is told to run. One that was started by hand is not told again."""
        if self.is_under_way or not is_breakable(self.device.values):
            return self.is_under_way and not self.memory.by_hand
        return not self.is_paused and any(start <= self.now < end for start, end in self.spans(plan))

    def run_state(self, plan: DevicePlan | None = None) -> RunState:
        """The appliance's run state. A run's result is shown until the next window opens."""
        if self.is_under_way or self.is_overrunning or self.should_run(plan):
            return RunState.STARTING if self.is_under_way and self.memory.awaited else RunState.RUNNING
        window, result = self.next_window, self.memory.result or (self.ends > -inf and RunState.DONE)
        if window and (self.request or window.opens <= self.now or not result):
            return RunState.WAITING
        return RunState(result or RunState.IDLE)

    def _is_about(self, asked: Item, window: ApplianceWindow) -> bool:
        if "started_at" in asked:
            return "started_at" in self.device.values and self.memory.began == inf
        zone, limits = self.state.settings.zone, ("earliest_start", "finish_by")
        opens, finish_by = (read_instant(asked[name], zone) if name in asked else 0 for name in limits)
        is_inside = window.limits.get("earliest_start", 0) <= opens <= max(window.opens, window.closes - 1)
        return is_inside and (window != self.request or finish_by == window.closes)

    def _own_windows(self, served_at: float) -> Iterator[ApplianceWindow]:
        values, zone = self.device.values, self.state.settings.zone
        if values.keys() & {*WINDOW_FIELDS, DAYS.name}:
            return windows(values, self.now, zone)
        # With no times at all it may run anywhere in the plan, but only once on any day.
        opens = on_day(day_of(served_at, zone) + DAY, MIDNIGHT, zone) if served_at > 0 else 0
        return iter([ApplianceWindow(opens, inf, {"earliest_start": opens} if opens else {})])

    def _with_an_end(self, window: ApplianceWindow) -> ApplianceWindow:
        """The window with a deadline: by default the end of its first plan, or each new plan could put the run off."""
        if window.closes < inf or "value" in self.device.values:
            return window
        since = (self.memory.waiting_since or self.now) if self.waits_in(window) else self.now
        due = int(max(since, window.opens)) + 3600 * self.state.settings.options.horizon_hours
        return replace(window, limits={**window.limits, "finish_by": due})


def spans_of_run(plan: DevicePlan, run: PlannedRun) -> list[Span]:
    """When one of a plan's `runs` is on."""
    start, end = run.start, run.end
    asked = plan.spec.get("windows", [plan.spec])[run.window]
    return _pieces(plan, start, end) if is_breakable(plan.spec) and "started_at" not in asked else [(start, end)]


def _pieces(plan: DevicePlan, start: float, end: float) -> list[Span]:
    full_kw, spans = number(plan.spec, "power_kw", Unit.POWER), list[Span]()
    for (opens, closes), power_kw in zip(pairwise(plan.boundaries), plan.result["power_kw"], strict=True):
        if start <= opens < end and power_kw > 0 and (seconds := round((closes - opens) * min(1, power_kw / full_kw))):
            joined = spans.pop()[0] if spans and spans[-1][1] == opens else opens
            spans.append((joined, opens + seconds))
    return spans
