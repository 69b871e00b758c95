"""Keeps a device's command from changing for nothing, as one plan follows another."""

from __future__ import annotations

from dataclasses import dataclass, replace
from math import inf
from typing import Generic

from ..base.device_plan import DevicePlan
from ..base.overrides import in_force
from ..base.roles import SiteRole
from .context import ControlContext, ControlSchedule
from .driver import NOTHING_KW, C, Driver

STEADY_SECONDS = 600
BRIEF_SECONDS = 200
LAST_STEP_SECONDS = 900  # a longer one is worth its write


@dataclass(frozen=True)
class _Request(Generic[C]):
    """What one plan asks in one period, and on what grounds."""

    command: C
    until: float  # when that plan has the device do something else
    draw_kw: float
    prices: object
    orders: object
    is_brief: bool  # it only fills the last moments of a period in which the plan was made


class Steady(Generic[C]):
    """Debounces a device's commands.

    A first change goes through at once, unless it would last only moments. A change back that no plan foresaw,
    and nothing explains, waits. A power is not lowered for a short last period, but ends sooner.
    """

    def __init__(self, driver: Driver[C]) -> None:
        self._driver = driver
        self._cached: tuple[ControlSchedule, int, _Request[C]] | None = None
        self._kept: _Request[C] | None = None
        self._left: object = None
        self._since = -inf

    @property
    def draw_kw(self) -> float:
        """What the command in force was meant to draw."""
        return self._kept.draw_kw if self._kept else 0.0

    def forget(self) -> None:
        """Forget the command in force, because the device no longer follows a plan."""
        self._cached = self._kept = self._left = None

    def command(self, schedule: ControlSchedule, plan: DevicePlan, context: ControlContext, is_waiting: bool) -> C:
        """The plan's command for now, or the one in force. `is_waiting` says that a better plan is about to come."""
        if not (self._cached and self._cached[0] is schedule and self._cached[1] == context.period):
            self._cached = schedule, context.period, self._request(schedule, plan, context.period, context)
        new, kept = self._cached[2], self._kept
        if kept and new.orders == kept.orders and not self._is_needed(kept, new, plan, context):
            is_blip = new.is_brief and new.draw_kw > kept.draw_kw
            if is_waiting or is_blip or self._is_flap(kept, new, plan, context):
                return kept.command
            if kept.command != new.command and self._driver.is_within_deadband(kept.command, new.command, context):
                new = replace(new, command=kept.command, draw_kw=kept.draw_kw)
            elif finish := self._early_finish(kept, new, schedule, plan, context):
                if not context.has_reached(finish[0]):
                    return kept.command
                self._cached = schedule, context.period, (new := finish[1])
        if kept and new.command.action != kept.command.action:
            self._left, self._since = kept.command.action, context.now
        self._kept = new
        return new.command

    def _is_needed(self, kept: _Request[C], new: _Request[C], plan: DevicePlan, context: ControlContext) -> bool:
        """Whether the change is needed at once, because the grid has no room for the old command's extra draw."""
        grid, more_kw = context.grid_of(plan), kept.draw_kw - new.draw_kw
        return grid is not None and more_kw > max(context.headroom_kw.get(grid[0].id, inf), NOTHING_KW)

    def _is_flap(self, kept: _Request[C], new: _Request[C], plan: DevicePlan, context: ControlContext) -> bool:
        if new.command.action != self._left or new.prices != kept.prices:
            return False
        ends = min(self._since + STEADY_SECONDS, kept.until)
        return self._driver.can_wait(new.command, plan) and not context.has_reached(ends)

    def _early_finish(
        self, kept: _Request[C], new: _Request[C], schedule: ControlSchedule, plan: DevicePlan, context: ControlContext
    ) -> tuple[float, _Request[C]] | None:
        """For a power that falls only for its last period: when the old one has done that work, and what follows."""
        period, edges = context.period, schedule.boundaries
        is_last_step = new.until == edges[period + 1] < edges[-1] and new.command.action == kept.command.action
        seconds = edges[period + 1] - edges[period]
        if not (is_last_step and seconds <= LAST_STEP_SECONDS and 0 < new.draw_kw < kept.draw_kw):
            return None
        after = replace(self._request(schedule, plan, period + 1, context), prices=new.prices)
        if after.draw_kw >= new.draw_kw or not self._driver.can_finish_early(kept.command, after.command, context):
            return None
        share = (new.draw_kw - after.draw_kw) / (kept.draw_kw - after.draw_kw)
        return edges[period] + share * seconds, after

    def _request(
        self, schedule: ControlSchedule, plan: DevicePlan, period: int, context: ControlContext
    ) -> _Request[C]:
        driver, edges = self._driver, schedule.boundaries
        command, end = driver.planned(plan, period, context), period + 1
        while end < len(edges) - 1 and edges[end] < edges[period + 1] + STEADY_SECONDS:
            if driver.planned(plan, end, context).action != command.action:
                break
            end += 1
        prices = [
            grid.fields[f"{way}_price"][period]
            for _, grid in context.planned(SiteRole.GRID)
            for way in ("import", "export")
        ]
        own = schedule.memory.of(driver.device.id)
        orders = own.chosen, in_force(own, context.now)
        is_cut = period == 0 and len(edges) > 2 and edges[1] - edges[0] < min(BRIEF_SECONDS, edges[2] - edges[1])
        draw_kw = driver.draw_kw(plan, period)
        is_brief = is_cut and draw_kw > driver.draw_kw(plan, 1) + NOTHING_KW
        return _Request(command, edges[end], draw_kw, [round(each, 6) for each in prices], orders, is_brief)
