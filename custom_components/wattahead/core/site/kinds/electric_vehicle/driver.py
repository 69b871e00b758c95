"""A car's charger: the planned current, within the grid's headroom, or on spare sun the live surplus."""

from __future__ import annotations

from dataclasses import dataclass
from math import floor, inf

import numpy as np

from ....errors import ScenarioError
from ....messages import Message
from ...base.device_plan import DevicePlan
from ...base.fields import METER
from ...base.kind import DeviceSettings
from ...base.overrides import CHARGE_NOW, in_force
from ...base.roles import SiteRole
from ...control.context import ControlContext
from ...control.driver import CUT_SECONDS, NOTHING_KW, STANDBY_KW, Command, Driver, Pace, is_near
from .fields import reports_charge, setting, whole_amperes

SLOW_METER_SECONDS = 120
STEP_SECONDS = 30
CLOUD_SECONDS = 120  # for this long it stays at its least current on too little sun
REST_SECONDS = 180  # some cars give up after many starts
METER_NOISE_KW = 0.1
SLACK_HOURS = 0.5
DRAWS_KW = 0.5
OVER_SHARE = 0.15
NEARLY_FULL_PERCENT = 95


@dataclass(frozen=True)
class CarCommand(Command):
    """A charger's command. The power is negative while the car is to feed the home."""

    current_a: int
    power_kw: float

    @property
    def action(self) -> object:
        return (self.power_kw > 0) - (self.power_kw < 0)


class CarDriver(Driver[CarCommand]):
    """Steers a car's charger, in whole amperes and never between 0 and the minimum current."""

    def __init__(self, device: DeviceSettings, pace: Pace) -> None:
        super().__init__(device, pace)
        self._min_a, self._max_a = max(int(self._setting("min_current_a")), 1), int(self._setting("max_current_a"))
        self._kw_per_ampere = self._setting("phases") * self._setting("voltage_v") / 1000
        self._asked_a, self._is_ordered = 0, False
        self._changed_at = self._stopped_at = -inf
        self._measured_then_kw: float | None = None
        self._short_since: float | None = None

    def released(self, context: ControlContext) -> CarCommand:
        return self._at(self._max_a, controlled=False)

    def idle(self, context: ControlContext) -> CarCommand:
        return self._at(0)

    def planned(self, plan: DevicePlan, period: int, context: ControlContext) -> CarCommand:
        if (discharge_kw := plan.kw("discharge_kw", period)) > NOTHING_KW:
            return CarCommand(0, -round(discharge_kw, 2))
        (current_a,) = whole_amperes(plan.settings, [plan.kw("charge_kw", period)])
        return self._at(current_a)

    def draw_kw(self, plan: DevicePlan, period: int) -> float:
        return plan.kw("charge_kw", period) - plan.kw("discharge_kw", period)

    def takes_kw(self, command: CarCommand, meant_kw: float, plan: DevicePlan, context: ControlContext) -> float:
        return command.power_kw

    def cut(
        self, command: CarCommand, last: CarCommand | None, max_kw: float, plan: DevicePlan, context: ControlContext
    ) -> tuple[CarCommand, float]:
        less = self._at(self._amperes(max_kw - METER_NOISE_KW))
        return less, less.power_kw

    def is_within_deadband(self, old: CarCommand, new: CarCommand, context: ControlContext) -> bool:
        return old.current_a == new.current_a and is_near(old.power_kw, new.power_kw)

    def can_wait(self, new: CarCommand, plan: DevicePlan) -> bool:
        """Whether the command may be put off. A car that has had enough stops at once."""
        return any(plan.result["charge_kw"])

    def live(self, command: CarCommand, last: CarCommand | None, context: ControlContext) -> CarCommand:
        plan, asked_a, was_ordered = context.plan_of(self.device), self._asked_a, self._is_ordered
        self._is_ordered = CHARGE_NOW in in_force(context.state.memory.of(self.device.id), context.now)
        self._asked_a = command.current_a if command.controlled else 0
        if plan is None or not self._asked_a or (grid := context.grid_of(plan)) is None:
            self._short_since = None
            return command
        now_a = last.current_a if last and last.controlled else 0
        drawn_kw = self._drawn_kw(last or self.idle(context), plan, grid[0], context)
        surplus_kw = self._surplus_kw(drawn_kw, plan, grid, context)
        wanted_a = command.current_a if surplus_kw is None else self._on_sun_a(surplus_kw, now_a, context)
        headroom_kw = context.headroom_kw.get(grid[0].id, inf)
        # Only a grid that is over its bound cuts a current, since the two meters never change at the same instant.
        allowed_a = max(self._amperes(drawn_kw + headroom_kw), now_a if headroom_kw >= 0 else 0)
        new_a = min(wanted_a, allowed_a)
        is_news = not (asked_a and last and last.controlled)
        is_news |= self._is_ordered and (not was_ordered or asked_a != command.current_a)
        is_news |= surplus_kw is None and command.current_a < now_a  # others count on the room at once
        if new_a == now_a or not (is_news or context.has_reached(self._free_at(now_a, allowed_a))):
            return self._at(now_a)
        self.pace.changed_at = self._changed_at = context.now
        self._measured_then_kw = context.measured_kw(self.device)
        self._stopped_at = self._stopped_at if new_a else context.now
        return self._at(new_a)

    def mismatch(self, command: CarCommand, context: ControlContext) -> str | None:
        """How the car departs from its command. Drawing less is no fault: many use fewer phases, and all taper."""
        plan, drawn_kw = context.plan_of(self.device), context.measured_kw(self.device)
        if plan is None or drawn_kw is None:
            return None
        if drawn_kw > (1 + OVER_SHARE) * max(command.power_kw, 0.0) + DRAWS_KW:
            return Message(
                "charger_draws",
                "its current is {current_a} A, but it draws {drawn_kw:.1f} kW",
                current_a=command.current_a,
                drawn_kw=drawn_kw,
            )
        percent = plan.percent_at(context.now)
        has_room = reports_charge(self.device.values) and percent < NEARLY_FULL_PERCENT
        if command.current_a and has_room and drawn_kw < STANDBY_KW:
            return Message(
                "charger_idle",
                "its current is {current_a} A, but it draws nothing",
                current_a=command.current_a,
            )
        return None

    def _setting(self, name: str) -> float:
        try:
            return setting(self.device.values, name)
        except ScenarioError:  # building the scenario says what is wrong
            return setting({}, name)

    def _at(self, current_a: int, controlled: bool = True) -> CarCommand:
        return CarCommand(current_a, round(current_a * self._kw_per_ampere, 2), controlled=controlled)

    def _amperes(self, power_kw: float) -> int:
        current_a = floor(min(max(power_kw + METER_NOISE_KW, 0.0) / self._kw_per_ampere, self._max_a))
        return current_a if current_a >= self._min_a else 0

    def _free_at(self, now_a: int, allowed_a: int) -> float:
        settled = self.pace.changed_at + (CUT_SECONDS if allowed_a < now_a else STEP_SECONDS)
        return settled if now_a else max(settled, self._stopped_at + REST_SECONDS)

    def _drawn_kw(self, last: CarCommand, plan: DevicePlan, grid: DeviceSettings, context: ControlContext) -> float:
        """The car's share of what the grid is taken to import."""
        if (import_kw := context.measured_kw(grid)) is None:
            return self.draw_kw(plan, context.period)
        measured_kw = context.measured_kw(self.device)
        is_behind = measured_kw == self._measured_then_kw and context.now < self._changed_at + SLOW_METER_SECONDS
        # A car that was left to itself charges at its full current, if the grid's meter has room for that.
        told_kw = last.power_kw if last.controlled or import_kw >= last.power_kw else 0.0
        return told_kw if measured_kw is None or is_behind else measured_kw

    def _on_sun_a(self, surplus_kw: float, now_a: int, context: ControlContext) -> int:
        if (current_a := self._amperes(surplus_kw)) or not now_a:
            self._short_since = None
            return current_a
        self._short_since = context.now if self._short_since is None else self._short_since
        return 0 if context.has_reached(self._short_since + CLOUD_SECONDS) else self._min_a

    def _surplus_kw(
        self, drawn_kw: float, plan: DevicePlan, grid: tuple[DeviceSettings, DevicePlan], context: ControlContext
    ) -> float | None:
        """What the car can take with nothing bought, and the batteries as planned. None unless it is on spare sun."""
        period, import_kw = context.period, context.measured_kw(grid[0])
        batteries = list(context.planned(SiteRole.BATTERY))
        others_kw = [grid[1].kw("import_kw", period), *(each.kw("discharge_kw", period) for _, each in batteries)]
        if import_kw is None or max(others_kw) > NOTHING_KW or not self._may_follow(plan, context):
            return None
        surplus_kw, is_hidden = drawn_kw - import_kw, False
        if (export_kw := grid[1].kw("export_kw", period)) >= grid[1].limit_kw(period, "export_limit_kw") - NOTHING_KW:
            surplus_kw -= export_kw  # it takes only what cannot be sold
        for battery, its_plan in batteries:
            out_kw = context.measured_kw(battery)
            is_hidden |= out_kw is None
            surplus_kw -= 0.0 if out_kw is None else out_kw + its_plan.kw("charge_kw", period)
        planned_kw = self.draw_kw(plan, period)
        if is_hidden and surplus_kw > planned_kw:  # a battery with no meter may be what keeps the grid at 0
            return max(surplus_kw - 2 * STANDBY_KW, planned_kw)
        # Panels that are held back show no surplus, so the plan's word for it stands while nothing is bought.
        is_held_back = any(each.kw("curtailed_kw", period) > NOTHING_KW for _, each in context.planned(SiteRole.SOLAR))
        return max(surplus_kw, planned_kw) if is_held_back and surplus_kw > drawn_kw - STANDBY_KW else surplus_kw

    def _may_follow(self, plan: DevicePlan, context: ControlContext) -> bool:
        """Whether the car may follow the live surplus.

        The next plan must see what the car really took, and have time to make up for a cloud.
        """
        values, period = self.device.values, context.period
        if self._is_ordered or not (reports_charge(values) or METER.name in values):
            return False
        if not len(due := plan.fields["minima_kwh"].periods):
            return True
        ahead = slice(period, int(due[-1]) + 1)
        unused_kw = plan.fields["max_charge_kw"][ahead] - plan.result["charge_kw"][ahead]
        unused_kwh = unused_kw @ np.diff(plan.boundaries[period : ahead.stop + 1]) / 3600
        return bool(unused_kwh >= SLACK_HOURS * self.draw_kw(plan, period))
