"""A car's charger: the planned current, within the grid's headroom, or on spare sun the live surplus."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from math import inf

import numpy as np

from ....messages import Message
from ...base.device_plan import DevicePlan
from ...base.fields import METER
from ...base.kind import DeviceSettings
from ...base.overrides import CHARGE_NOW, in_force
from ...base.roles import SiteRole
from ...control.context import ControlContext
from ...control.driver import CUT_SECONDS, NOTHING_KW, STANDBY_KW, Command, Driver, Pace, is_near
from ...control.phases import PhaseLoad
from ..resource import USES
from .charger import Charger, Current
from .fields import reports_charge
from .phases import CLOUD_SECONDS, PhaseSwitch
from .room import circuit_kw

SLOW_METER_SECONDS = 120
STEP_SECONDS = 30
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
    phases: int
    switches_phases: bool = False  # otherwise the phases are not the command's to set

    @property
    def action(self) -> object:
        return (self.power_kw > 0) - (self.power_kw < 0)


class CarDriver(Driver[CarCommand]):
    """Steers a car's charger, in whole amperes and never between 0 and the minimum current."""

    def __init__(self, device: DeviceSettings, pace: Pace) -> None:
        super().__init__(device, pace)
        self._charger = Charger.of(device.values)
        self._switch = PhaseSwitch(self._charger)
        self._is_charging = False
        self._asked_a, self._is_ordered = 0, False
        self._changed_at = self._stopped_at = -inf
        self._measured_then_kw: float | None = None
        self._short_since: float | None = None

    def released(self, context: ControlContext) -> CarCommand:
        return self._at(Current(self._charger.max_a, self._charger.phases), controlled=False)

    def idle(self, context: ControlContext) -> CarCommand:
        return self._at(Current(0, self._charger.phases))

    def planned(self, plan: DevicePlan, period: int, context: ControlContext) -> CarCommand:
        charger = self._charger
        if (discharge_kw := plan.kw("discharge_kw", period)) > NOTHING_KW:
            return CarCommand(0, -round(discharge_kw, 2), charger.phases)
        current = charger.as_planned(plan.kw("charge_kw", period))
        would_switch = self._is_charging and current.phases < self._switch.in_force
        if would_switch and self._switch.is_too_brief(plan, period, context.now):
            current = Current(charger.least_a, charger.phases)
        return self._at(current)

    def draw_kw(self, plan: DevicePlan, period: int) -> float:
        return plan.kw("charge_kw", period) - plan.kw("discharge_kw", period)

    def takes_kw(self, command: CarCommand, meant_kw: float, plan: DevicePlan, context: ControlContext) -> float:
        return command.power_kw

    def cut(
        self, command: CarCommand, last: CarCommand | None, max_kw: float, plan: DevicePlan, context: ControlContext
    ) -> tuple[CarCommand, float]:
        phases = min(command.phases, self._charger.phases_for(max_kw))
        less = self._at(Current(self._charger.amperes(max_kw, phases), phases))
        return less, less.power_kw

    def is_within_deadband(self, old: CarCommand, new: CarCommand, context: ControlContext) -> bool:
        return (old.current_a, old.phases) == (new.current_a, new.phases) and is_near(old.power_kw, new.power_kw)

    def can_wait(self, new: CarCommand, plan: DevicePlan) -> bool:
        """Whether the command may be put off. A car that has had enough, or whose turn is over, stops at once."""
        return any(plan.result["charge_kw"]) and not (plan.fields[USES.name] and not new.current_a)

    def live(self, command: CarCommand, last: CarCommand | None, context: ControlContext) -> CarCommand:
        charger = self._charger
        if last and last.phases in (charger.fewest_phases, charger.phases):
            self._switch.in_force = last.phases  # which a pause or a reload has changed
        command = self._fitted(command, last, context)
        if command.controlled and not command.power_kw:  # stopping switches no phases
            command = replace(command, phases=self._switch.in_force)
        self._switch.follow(command.phases, context.now)
        self._is_charging = command.controlled and command.current_a > 0
        return command

    def _fitted(self, command: CarCommand, last: CarCommand | None, context: ControlContext) -> CarCommand:
        """The command as the live surplus and the grid's headroom change it."""
        plan, asked_a, was_ordered = context.plan_of(self.device), self._asked_a, self._is_ordered
        self._is_ordered = CHARGE_NOW in in_force(context.state.memory.of(self.device.id), context.now)
        self._asked_a = command.current_a if command.controlled else 0
        if plan is None or not self._asked_a or (grid := context.grid_of(plan)) is None:
            self._short_since = None
            return command
        now = Current(last.current_a if last and last.controlled else 0, self._switch.in_force)
        load = self._load(last, plan, grid[0], context)
        surplus_kw = self._surplus_kw(load.power_kw, plan, grid, context)
        wanted = self._as_asked(command, context) if surplus_kw is None else self._on_sun(surplus_kw, now, context)
        allowed_a = partial(self._allowed_a, now, load, plan, grid[0], context)
        new = self._within(wanted, now, allowed_a)
        is_news = not (asked_a and last and last.controlled)
        is_news |= self._is_ordered and (not was_ordered or asked_a != command.current_a)
        is_news |= surplus_kw is None and command.power_kw < self._at(now).power_kw  # others count on the room at once
        is_same = new == now or not (new.amperes or now.amperes)
        if is_same or not (is_news or context.has_reached(self._free_at(now.amperes, allowed_a(now.phases)))):
            return self._at(now)
        self.pace.changed_at = self._changed_at = context.now
        self._measured_then_kw = context.measured_kw(self.device)
        self._stopped_at = self._stopped_at if new.amperes else context.now
        return self._at(new)

    def _allowed_a(
        self,
        now: Current,
        load: PhaseLoad,
        plan: DevicePlan,
        grid: DeviceSettings,
        context: ControlContext,
        phases: int,
    ) -> int:
        """The most on so many phases that the grid's headroom, its fuse and the car's circuit allow."""
        room = context.phase_rooms.get(grid.id)
        more_kw = room.more_kw(load, phases) if room else context.headroom_kw.get(grid.id, inf)
        # Only a grid that is over its bound cuts a current, since the two meters never change at the same instant.
        kept_a = now.amperes if more_kw >= 0 and phases == now.phases else 0
        cars = (its for each, its in context.planned(SiteRole.CONSUMER) if each.kind is self.device.kind)
        wired_a = self._charger.amperes(circuit_kw(plan, cars, context), phases)
        return min(max(self._amperes(load.power_kw + more_kw, phases), kept_a), wired_a)

    def _as_asked(self, command: CarCommand, context: ControlContext) -> Current:
        phases = self._switch.as_asked(command.phases, context)
        return Current(
            command.current_a if phases == command.phases else self._amperes(command.power_kw, phases), phases
        )

    def _within(self, wanted: Current, now: Current, allowed_a: Callable[[int], int]) -> Current:
        """The nearest current that the grid allows. A charging car takes on more phases at its least current."""
        charger = self._charger
        if wanted.amperes and not allowed_a(wanted.phases):
            fewest = charger.fewest_phases
            wanted = Current(self._amperes(charger.power_kw(*wanted), fewest), fewest)
        most_a = charger.least_a if now.amperes and wanted.phases > now.phases else wanted.amperes
        return Current(min(wanted.amperes, most_a, allowed_a(wanted.phases)), wanted.phases)

    def phase_load(self, last: CarCommand | None, grid: DeviceSettings, context: ControlContext) -> PhaseLoad | None:
        plan = context.plan_of(self.device)
        is_on_it = plan is not None and (own := context.grid_of(plan)) is not None and own[0].id == grid.id
        return self._load(last, plan, grid, context) if plan and is_on_it else None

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

    def _at(self, current: Current, controlled: bool = True) -> CarCommand:
        power_kw = round(self._charger.power_kw(*current), 2)
        return CarCommand(current.amperes, power_kw, current.phases, self._charger.switches, controlled=controlled)

    def _amperes(self, measured_kw: float, phases: int) -> int:
        return self._charger.amperes(measured_kw + METER_NOISE_KW, phases)

    def _free_at(self, now_a: int, allowed_a: int) -> float:
        settled = self.pace.changed_at + (CUT_SECONDS if allowed_a < now_a else STEP_SECONDS)
        return settled if now_a else max(settled, self._stopped_at + REST_SECONDS)

    def _load(
        self, last: CarCommand | None, plan: DevicePlan, grid: DeviceSettings, context: ControlContext
    ) -> PhaseLoad:
        """The car's share of what the grid is taken to import."""
        charger, last = self._charger, last or self.idle(context)
        if (import_kw := context.measured_kw(grid)) is None:
            planned_kw = self.draw_kw(plan, context.period)
            return PhaseLoad(planned_kw, charger.as_planned(planned_kw).phases, charger.first_phase)
        measured_kw = context.measured_kw(self.device)
        is_behind = measured_kw == self._measured_then_kw and context.now < self._changed_at + SLOW_METER_SECONDS
        # A car that was left to itself charges at its full current, if the grid's meter has room for that.
        told_kw = last.power_kw if last.controlled or import_kw >= last.power_kw else 0.0
        return PhaseLoad(told_kw if measured_kw is None or is_behind else measured_kw, last.phases, charger.first_phase)

    def _on_sun(self, surplus_kw: float, now: Current, context: ControlContext) -> Current:
        phases = self._switch.on_sun(surplus_kw + METER_NOISE_KW, now.amperes > 0, context)
        if (current_a := self._amperes(surplus_kw, phases)) or not now.amperes:
            self._short_since = None
            return Current(current_a, phases)
        self._short_since = context.now if self._short_since is None else self._short_since
        return Current(0 if context.has_reached(self._short_since + CLOUD_SECONDS) else self._charger.least_a, phases)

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
        minima, levels_kwh = plan.fields["minima_kwh"], np.asarray(plan.result["energy_kwh"])
        unused_kw = (plan.fields["max_charge_kw"] - plan.result["charge_kw"])[period:]
        unused_kwh, is_ahead = (unused_kw * np.diff(plan.boundaries[period:]) / 3600).cumsum(), minima.periods >= period
        spare_kwh = np.maximum(minima.reached(levels_kwh) - minima.values, 0.0)[is_ahead]
        slack_kwh = unused_kwh[minima.periods[is_ahead] - period] + spare_kwh
        return bool((slack_kwh >= SLACK_HOURS * self.draw_kw(plan, period)).all())
