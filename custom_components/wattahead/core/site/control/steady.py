"""Keeps a device's command from changing for nothing, as one plan follows another."""

from __future__ import annotations

from dataclasses import dataclass, replace
from math import inf
from typing import Generic

from ..base.controls import CHOSEN
from ..base.overrides import in_force
from .context import ControlContext
from .driver import NOTHING_KW, C, Driver
from .schedule import ControlSchedule, Part

STEADY_SECONDS = 600


@dataclass(frozen=True)
class _Wish(Generic[C]):
    """What one plan asks in one period, and on what grounds."""

    command: C
    until: float  # when that plan has the device do something else
    draw_kw: float
    prices: object
    orders: object


class Steady(Generic[C]):
    """A first change goes through at once. A change back that no plan foresaw, and nothing explains, waits."""

    def __init__(self, driver: Driver[C]) -> None:
        self._driver = driver
        self._asked: tuple[ControlSchedule, int, _Wish[C]] | None = None
        self._kept: _Wish[C] | None = None
        self._left: object = None
        self._since = -inf

    @property
    def draw_kw(self) -> float:
        """What the command in force was meant to draw."""
        return self._kept.draw_kw if self._kept else 0.0

    def forget(self) -> None:
        """The device no longer follows a plan."""
        self._asked = self._kept = self._left = None

    def command(self, briefing: ControlSchedule, part: Part, moment: ControlContext, is_waiting: bool) -> C:
        """The plan's command for now, or the one in force. `is_waiting` says that a better plan is about to come."""
        new, kept = self._wish(briefing, part, moment), self._kept
        if kept and new.orders == kept.orders and not self._is_needed(kept, new, part, moment):
            if is_waiting or self._is_flap(kept, new, part, moment):
                return kept.command
            if kept.command != new.command and self._driver.serves_for(kept.command, new.command, moment):
                new = replace(new, command=kept.command, draw_kw=kept.draw_kw)
        if kept and new.command.stance != kept.command.stance:
            self._left, self._since = kept.command.stance, moment.now
        self._kept = new
        return new.command

    def _is_needed(self, kept: _Wish[C], new: _Wish[C], part: Part, moment: ControlContext) -> bool:
        """The grid has no room for what the old command takes more."""
        grid, more_kw = moment.grid_of(part), kept.draw_kw - new.draw_kw
        return grid is not None and more_kw > max(moment.headroom_kw.get(grid[0].id, inf), NOTHING_KW)

    def _is_flap(self, kept: _Wish[C], new: _Wish[C], part: Part, moment: ControlContext) -> bool:
        if new.command.stance != self._left or new.prices != kept.prices:
            return False
        ends = min(self._since + STEADY_SECONDS, kept.until)
        return self._driver.can_wait(new.command, part) and not moment.has_reached(ends)

    def _wish(self, briefing: ControlSchedule, part: Part, moment: ControlContext) -> _Wish[C]:
        driver, period, edges = self._driver, moment.period, briefing.boundaries
        if self._asked and self._asked[0] is briefing and self._asked[1] == period:
            return self._asked[2]
        command, end = driver.planned(part, period, moment), period + 1
        while end < len(edges) - 1 and edges[end] < edges[period + 1] + STEADY_SECONDS:
            if driver.planned(part, end, moment).stance != command.stance:
                break
            end += 1
        prices = [
            grid.fields[f"{way}_price"][period] for _, grid in moment.planned("grid") for way in ("import", "export")
        ]
        own = briefing.memory.get(driver.device.id, {})
        orders = own.get(CHOSEN), in_force(briefing.memory, driver.device.id, moment.now)
        wish = _Wish(command, edges[end], driver.draw_kw(part, period), [round(each, 6) for each in prices], orders)
        self._asked = briefing, period, wish
        return wish
