"""One control update of a site: the command for each device, and which devices do not obey."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from math import inf
from typing import Any, Generic

from ...messages import Message
from ..base.kind import Settings, SiteState
from ..base.problems import Effect, Problem
from ..base.roles import SiteRole
from ..control.context import ControlContext, ControlSchedule
from ..control.driver import NEXT_PLAN_SECONDS, C, Driver, Pace, SteeredKind
from ..control.monitor import CommandMonitor, Obedience
from ..control.outlook import MIN_RENEWAL_SECONDS, Outlook
from ..control.shedding import Claim, share_out
from ..control.steady import Steady
from ..kinds.grid.dimming import Dimmer
from ..kinds.grid.headroom import Headroom, has_bound

PROVISIONAL_SECONDS = 90  # suppliers confirm within a minute, and some integrations ask only once a minute


@dataclass(frozen=True)
class Issued(Generic[C]):
    """A command, when it last went out, how often it has been sent again, and the outlook that is shown with it."""

    command: C
    at: float
    attempt: int = 0
    outlook: Outlook = field(default_factory=Outlook)
    renewed_at: float | None = None  # when the outlook last changed on its own
    draw_kw: float | None = None  # what it was to draw, if it came from a plan


@dataclass(frozen=True)
class ControlResult:
    """The result of one control update. The mappings are by device id."""

    issued: Mapping[str, Issued[Any]]
    headroom_kw: Mapping[str, float]
    problems: tuple[Problem, ...] = ()
    next_update: float = inf
    obedience: Mapping[str, Obedience] = field(default_factory=dict)  # of the devices that are controlled


class _Channel(Generic[C]):
    """The control state of one device, from its plan to the command that is issued."""

    def __init__(self, driver: Driver[C], priority: int | None, issued: Issued[C] | None) -> None:
        self.driver, self.monitor, self._steady, self._issued = driver, CommandMonitor(), Steady(driver), issued
        self._priority = priority
        self._claimed = (issued.command, issued.draw_kw) if issued and issued.draw_kw is not None else None
        if issued:
            driver.inherit(issued.command)
        self._compared: tuple[ControlSchedule | None, int] = None, 0  # the plan and period of the last outlook
        self.claim: Claim[C] | None = None
        """The device's claim on the grid; None while it follows no plan."""

    @property
    def last(self) -> C | None:
        """The command that the device has now."""
        return self._issued.command if self._issued else None

    def ask(self, context: ControlContext, is_waiting: bool) -> None:
        driver, schedule, plan = self.driver, context.schedule, context.plan_of(self.driver.device)
        if schedule and plan and not context.state.memory.is_paused:
            command = self._steady.command(schedule, plan, context, is_waiting)
            draw_kw = driver.takes_kw(command, self._steady.draw_kw, plan, context)
            self.claim = Claim(driver, self._priority, plan, command, draw_kw, self._claimed)
        else:
            self._steady.forget()
            self.claim = None

    def issue(self, context: ControlContext) -> Issued[C]:
        driver, issued, last, schedule = self.driver, self._issued, self.last, context.schedule
        self._claimed = (self.claim.command, self.claim.draw_kw) if self.claim else None
        if context.state.memory.is_paused:
            command = driver.paused(last, context)
        elif self.claim:
            command = driver.live(self.claim.command, last, context)
        else:
            is_held = schedule is not None and driver.device.id in schedule.devices
            command = driver.live(driver.idle(context) if is_held else driver.released(context), last, context)
        if issued is None or command != issued.command:
            issued = Issued(command, context.now, draw_kw=self.claim.draw_kw if self.claim else None)
        if not command.controlled:
            self.monitor.forget()
        elif self.monitor.must_resend(driver.mismatch(command, context), issued.at, context):
            issued = replace(issued, at=context.now, attempt=issued.attempt + 1)
        self._issued = self._with_outlook(issued, context)
        return self._issued

    def _with_outlook(self, issued: Issued[C], context: ControlContext) -> Issued[C]:
        """The command with a new outlook if it goes out anyway, or else if the old one misleads and may be renewed."""
        is_written = issued is not self._issued
        renewed_at = self._issued.renewed_at if self._issued else None
        is_compared = self._compared[0] is context.schedule and self._compared[1] == context.period
        if not is_written and (is_compared or not context.has_reached((renewed_at or -inf) + MIN_RENEWAL_SECONDS)):
            return issued
        self._compared = context.schedule, context.period
        outlook = self.driver.outlook(issued.command, self.claim.plan if self.claim else None, context)
        if is_written:
            return replace(issued, outlook=outlook, renewed_at=renewed_at)
        if issued.outlook.is_outdated_by(outlook, context.now):
            return replace(issued, outlook=outlook, renewed_at=context.now)
        return issued


class Controller:
    """Steers one site. Call `update` when the plan, the memory or a meter changes, and when its last result says."""

    def __init__(self, settings: Settings, issued: Mapping[str, Issued[Any]] | None = None) -> None:
        """Start from `issued`, the commands that an earlier controller left the devices with."""
        pace = Pace()
        batteries_first = sorted(
            settings.devices, key=lambda each: each.kind.role is not SiteRole.BATTERY
        )  # batteries give way first
        self._channels = {
            device.id: _Channel(kind.driver(device, pace), kind.shed_priority, (issued or {}).get(device.id))
            for device in batteries_first
            if isinstance(kind := device.kind, SteeredKind)
        }
        self._grids = [Headroom(device) for device in settings.in_role(SiteRole.GRID) if has_bound(device)]
        self._dimmers = [Dimmer(device) for device in settings.in_role(SiteRole.GRID)]
        self.bounded_ids = {each.grid.id for each in self._grids}
        """The ids of the grids that have a headroom."""
        self._provisional_since = inf

    def update(self, state: SiteState, schedule: ControlSchedule | None, is_provisional: bool = False) -> ControlResult:
        """Work out each device's command. `is_provisional` says that the present price may still change."""
        context = ControlContext(state, schedule)
        for headroom in self._grids:
            self._measure(headroom, context)
        self._provisional_since = min(self._provisional_since, context.now) if is_provisional else inf
        is_waiting = is_provisional and not context.has_reached(self._provisional_since + PROVISIONAL_SECONDS)
        is_waiting |= bool(
            schedule and context.now >= schedule.due_at and not context.has_reached(schedule.due_at + NEXT_PLAN_SECONDS)
        )
        for channel in self._channels.values():
            channel.ask(context, is_waiting)
        claims = [(each.claim, context.grid_of(each.claim.plan)) for each in self._channels.values() if each.claim]
        for dimmer in self._dimmers:
            dimmer.cut([claim for claim, _ in claims], context)
        for grid, plan in context.planned(SiteRole.GRID):
            share_out(plan, [claim for claim, its in claims if its and its[0] is grid], context)
        context.asked = {claim.driver.device.id: claim.command for claim, _ in claims}
        issued = {device_id: channel.issue(context) for device_id, channel in self._channels.items()}
        problems = tuple(
            Problem(
                key,
                Message(
                    "does_not_obey", "{name} does not obey: {mismatch}", name=each.driver.device.name, mismatch=told
                ),
                Effect.DISOBEYED,
                since=each.monitor.since,
            )
            for key, each in self._channels.items()
            if (told := each.monitor.problem_text)
        )
        obedience = {
            key: each.monitor.obedience(each.driver.can_be_checked(context))
            for key, each in self._channels.items()
            if issued[key].command.controlled
        }
        return ControlResult(issued, context.headroom_kw, problems, context.next_update, obedience)

    def _measure(self, headroom: Headroom, context: ControlContext) -> None:
        """Put a grid's headroom into the context."""
        grid, headroom_kw = headroom.grid, headroom.measure_kw(context)
        loads = (each.driver.phase_load(each.last, grid, context) for each in self._channels.values())
        if room := headroom.by_phase(headroom_kw, filter(None, loads), context):
            context.phase_rooms[grid.id], headroom_kw = room, room.even_kw
        if headroom_kw < inf:
            context.headroom_kw[grid.id] = headroom_kw
