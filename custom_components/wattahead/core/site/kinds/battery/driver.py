"""A home battery's commands: its mode, with the power and the target of a forced one."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, replace
from itertools import groupby
from math import floor, inf
from typing import Any

from ....devices.battery.modes import MODES
from ....messages import Amount, ChoiceName, Message
from ...base.device_plan import DevicePlan
from ...base.kind import DeviceSettings
from ...base.memory import Memory, Override
from ...base.overrides import CHARGE_NOW, HOLD, RESERVE, in_force
from ...base.roles import SiteRole
from ...control.context import ControlContext
from ...control.driver import (
    CUT_SECONDS,
    NOTHING_KW,
    SMALL_KW,
    SMALL_SHARE,
    STANDBY_KW,
    Command,
    Driver,
    Pace,
    in_steps,
    is_near,
)
from .car_guard import DREGS_PERCENT, CarGuard, usable_percent
from .outlook import BatteryOutlook, Stretch

DOUBT_SECONDS = 660  # three more tries; after those, a small difference is the meter's or the inverter's loss


def modes_of(values: Mapping[str, Any]) -> tuple[str, ...]:
    """The modes that the battery's inverter has, in order of preference."""
    named = values.get("modes", MODES)
    words = {str(word).strip().lower() for word in (named if isinstance(named, list | tuple) else [named])}
    return tuple(mode for mode in MODES if mode in words)


def mode_given(plan: DevicePlan, period: int, modes: tuple[str, ...]) -> str:
    """A period's mode as the inverter gets it. A forced mode whose power has fallen to nothing rests."""
    mode: str = plan.result["mode"][period]
    if mode in FORCED and plan.kw(FORCED[mode], period) <= NOTHING_KW:
        return "hold" if "hold" in modes else mode
    return mode


def charges_from_grid(values: Mapping[str, Any]) -> bool:
    """Whether the battery may charge while the home imports."""
    return bool(values.get("charge_from_grid", True))


class LastSetpoint:
    """Notices, by its own meter, a battery that stays at a forced power after it has been told otherwise.

    Powers are positive while charging, and 0 stands for a mode that forces none.
    """

    def __init__(self) -> None:
        self._told_kw: list[float] = []  # the last that it was seen to follow, and the latest two since
        self._left_at = inf

    def unheeded_kw(self, told_kw: float, drawn_kw: float | None) -> float:
        """How much more than `told_kw` an earlier setpoint is, if the meter still shows that one. Otherwise 0."""
        for kw in (each for each in self._told_kw if each and abs(each - told_kw) > NOTHING_KW):
            if drawn_kw is not None and abs(drawn_kw - told_kw) > abs(drawn_kw - kw) <= SMALL_SHARE * abs(kw):
                return kw - told_kw
        return 0.0

    def is_recent(self, context: ControlContext) -> bool:
        """Whether the earlier setpoint was withdrawn only a short while ago."""
        return not context.has_reached(min(self._left_at, context.now) + DOUBT_SECONDS)

    def note(self, told_kw: float, is_unheeded: bool, now: float) -> None:
        """Record a command's setpoint. It replaces the earlier ones once the meter shows none of those."""
        if not is_unheeded:
            self._told_kw, self._left_at = [told_kw], inf
        else:
            self._left_at = min(self._left_at, now)
            if told_kw not in self._told_kw:
                self._told_kw = [self._told_kw[0], *self._told_kw[1:][-1:], told_kw]


SHORT_TARGET_PERCENT, SPARE_TARGET_PERCENT = 3, 10  # a smaller miss costs less than a write
FULL_PERCENT = 99.9
NEAR_THE_END_PERCENT = 3
LATE_LEVEL_SECONDS = 3600  # a sensor in a maker's cloud can be this far behind
TAPERS_ABOVE_PERCENT = 80
POWER_TOLERANCE = 0.25
CLEARLY_KW = 1.0  # a forecast is seldom wrong by this much for long
MOST_SUN_FACTOR = 2  # how far the sun may pass its forecast
RAISE_SECONDS = 300  # each step back up is a write

FORCED = {"charge": "charge_kw", "export": "discharge_kw"}
RESTING = ("hold", "charge", "export")  # a forced mode at 0 kW holds too
DEFENCE_SECONDS = 900  # following the home hides the load that called for it, and each try without costs a little
FOLLOWS_THE_HOME = ("self_consumption", "no_charge")
# For each direction: the mode that bars it, and the modes that go that way.
_BARS = {"discharge": ("no_discharge", ("no_charge", "export")), "charge": ("no_charge", ("no_discharge", "charge"))}


@dataclass(frozen=True)
class BatteryCommand(Command):
    """A battery's mode. Only `charge` and `export` have a power and a target."""

    mode: str
    power_kw: float = 0.0
    target_percent: int | None = None

    @property
    def action(self) -> object:
        return self.mode

    @property
    def forced_kw(self) -> float:
        """The forced power, positive while charging."""
        return self.power_kw if self.mode == "charge" else -self.power_kw


class BatteryDriver(Driver[BatteryCommand]):
    """Steers a home battery, using only the modes that its inverter has."""

    def __init__(self, device: DeviceSettings, pace: Pace) -> None:
        super().__init__(device, pace)
        self.modes = modes_of(device.values) or MODES  # with none, building the scenario says what is wrong
        self._guard = CarGuard(device)
        self._setpoint = LastSetpoint()
        self._max_kw, self._max_since = inf, -inf  # what the grid's meter has left it to charge with
        self._defends_until = -inf
        self._gave_in: str | None = None  # the mode in force, once it has been seen to discharge in it

    def released(self, context: ControlContext) -> BatteryCommand:
        return BatteryCommand(self.modes[0], controlled=False)

    def inherit(self, last: BatteryCommand) -> None:
        self._setpoint.note(last.forced_kw, is_unheeded=False, now=inf)

    def planned(self, plan: DevicePlan, period: int, context: ControlContext) -> BatteryCommand:
        """The command for a period. A mode assumes the plan's limits, but the inverter knows no temporary ones."""
        mode, orders = mode_given(plan, period, self.modes), self._orders(plan, period, context)
        if CHARGE_NOW in orders and "charge" in self.modes and plan.kw("charge_kw", period) > NOTHING_KW:
            mode = "charge"
        is_down_to_dregs = mode == "no_discharge" and usable_percent(plan, plan.boundaries[period + 1]) <= DREGS_PERCENT
        if is_down_to_dregs and "self_consumption" in self.modes:
            mode = "self_consumption"  # they are not worth the writes that would keep them
        command = self._forced(mode, plan, period) if mode in FORCED else BatteryCommand(mode)
        if mode not in self.modes:  # the plan's hold stands for a forced 0 kW
            command = self._first_of(RESTING, command)
        if not charges_from_grid(self.device.values) and (grid := context.grid_of(plan)):
            command = self._charging_at(max(command.forced_kw - grid[1].kw("import_kw", period), 0.0), command)
        for way, (barring, _) in _BARS.items():
            is_closed = not self._limit_kw(way, plan, period, context)
            # Resting in place of a one-way mode would stop what the plan has it do the other way.
            if is_closed and (barring in self.modes or abs(self.draw_kw(plan, period)) <= NOTHING_KW):
                command = self._barring(way, command)
        return command

    def outlook(self, command: BatteryCommand, plan: DevicePlan | None, context: ControlContext) -> BatteryOutlook:
        if plan is None:
            return BatteryOutlook()
        modes, edges, stretches = plan.result["mode"], plan.boundaries, []
        ahead = range(context.period, len(modes))
        for _, group in groupby(ahead, lambda n: (modes[n], abs(self.draw_kw(plan, n)) > NOTHING_KW)):
            periods = list(group)
            told, start, end = self.planned(plan, periods[0], context), edges[periods[0]], edges[periods[-1] + 1]
            mean_kw = sum(abs(self.draw_kw(plan, n)) * (edges[n + 1] - edges[n]) for n in periods) / (end - start)
            stretches.append(Stretch(start, end, told.mode, round(mean_kw, 2), told.target_percent))
        return BatteryOutlook.of(command.mode, stretches)

    def draw_kw(self, plan: DevicePlan, period: int) -> float:
        return plan.kw("charge_kw", period) - plan.kw("discharge_kw", period)

    def takes_kw(self, command: BatteryCommand, meant_kw: float, plan: DevicePlan, context: ControlContext) -> float:
        """The battery's present draw. Charging that follows the sun takes nothing from the grid."""
        command = self._guarded(command, context)
        return min(self.draw_kw(plan, context.period), 0.0) if command.mode in FOLLOWS_THE_HOME else command.forced_kw

    def cut(
        self,
        command: BatteryCommand,
        last: BatteryCommand | None,
        max_kw: float,
        plan: DevicePlan,
        context: ControlContext,
    ) -> tuple[BatteryCommand, float]:
        if max_kw >= 0:
            less = self._or_last(self._charging_at(max_kw, command), last, max_kw, context)
            return less, less.forced_kw
        resting = self._charging_at(0.0, command)
        giving = command if command.mode in FOLLOWS_THE_HOME else self._first_of(FOLLOWS_THE_HOME, resting)
        if self._guarded(giving, context).mode not in FOLLOWS_THE_HOME or not _has_charge(plan, context.now):
            return resting, resting.forced_kw
        return giving, max(max_kw, -self._limit_kw("discharge", plan, context.period, context))

    def lingering_kw(self, command: BatteryCommand, context: ControlContext) -> float:
        unheeded_kw = self._unheeded_kw(command, context)
        return unheeded_kw if unheeded_kw > 0 and self._setpoint.is_recent(context) else 0.0

    def is_within_deadband(self, old: BatteryCommand, new: BatteryCommand, context: ControlContext) -> bool:
        """Whether the old setpoint will do. Its target need only last this period, and a full battery stops itself."""
        if old.mode != new.mode or not (old.power_kw and new.power_kw) or not (plan := context.plan_of(self.device)):
            return (old.mode, old.power_kw) == (new.mode, new.power_kw)
        sign, old_target = 1 if new.mode == "charge" else -1, old.target_percent or 0
        reached = plan.percent_at(plan.boundaries[context.period + 1])
        is_too_far = sign * (old_target - (new.target_percent or 0)) > SPARE_TARGET_PERCENT
        fills_up = sign > 0 and new.power_kw < old.power_kw and reached >= FULL_PERCENT
        return _goes_as_far(old, reached) and not is_too_far and (fills_up or is_near(old.power_kw, new.power_kw))

    def can_finish_early(self, old: BatteryCommand, after: BatteryCommand, context: ControlContext) -> bool:
        """Whether the old target will do, and the next mode is allowed already."""
        plan = context.plan_of(self.device)
        reached = plan.percent_at(plan.boundaries[context.period + 1]) if plan else inf
        return _goes_as_far(old, reached) and self._guarded(after, context) == after

    def live(self, command: BatteryCommand, last: BatteryCommand | None, context: ControlContext) -> BatteryCommand:
        """The command by the meters. A setpoint that was cut, or outlasted a reload, stays while it is near enough."""
        command = self._guarded(self._keeping_credit(self._within_headroom(command, last, context), context), context)
        return self._or_last(command, last, command.power_kw, context)

    def _or_last(
        self, command: BatteryCommand, last: BatteryCommand | None, max_kw: float, context: ControlContext
    ) -> BatteryCommand:
        """The command, or else the last setpoint if that is near it and no more than `max_kw`."""
        will_do = last and 0 < last.power_kw <= max_kw and self.is_within_deadband(last, command, context)
        return last if last and will_do else command

    def mismatch(self, command: BatteryCommand, context: ControlContext) -> str | None:
        if (out_kw := context.measured_kw(self.device)) is None:
            return None
        self._gave_in = command.mode if out_kw > STANDBY_KW or self._gave_in == command.mode else None
        unheeded_kw = abs(self._unheeded_kw(command, context))
        is_clear = unheeded_kw > CLEARLY_KW and not self._may_be_following(command, out_kw, context)
        is_unheeded = is_clear or (unheeded_kw > 0 and self._setpoint.is_recent(context))
        self._setpoint.note(command.forced_kw, is_unheeded, context.now)
        if is_unheeded:
            obeys = False
        elif command.power_kw:
            obeys = self._keeps_setpoint(command, out_kw, context)
        else:
            may_charge, may_discharge = (command.mode in ("self_consumption", _BARS[way][0]) for way in _BARS)
            is_barred = (out_kw > STANDBY_KW and not may_discharge) or (out_kw < -STANDBY_KW and not may_charge)
            obeys = not is_barred and self._follows(out_kw, may_charge, may_discharge, context)
        return None if obeys else _disobedience(command, out_kw)

    def _may_be_following(self, command: BatteryCommand, out_kw: float, context: ControlContext) -> bool:
        """Whether, with no grid meter to tell, the sun or the home that it is told to follow may explain its power."""
        plan = context.plan_of(self.device)
        if plan is None or self._grid_kw(context) is not None:
            return False
        if out_kw < 0:
            return command.mode in ("self_consumption", "no_discharge") and -out_kw <= _most_sun_kw(context)
        return command.mode in FOLLOWS_THE_HOME and out_kw <= plan.kw("discharge_kw", context.period) + CLEARLY_KW

    def _guarded(self, command: BatteryCommand, context: ControlContext) -> BatteryCommand:
        """The command with any hold and the car guard applied, which need no plan."""
        if HOLD in in_force(context.state.memory.of(self.device.id), context.now):
            command = self._first_of(RESTING, command)
        is_barred = self._guard.bars(command.mode in FOLLOWS_THE_HOME, context)
        return self._barring("discharge", command) if is_barred else command

    def _within_headroom(
        self, command: BatteryCommand, last: BatteryCommand | None, context: ControlContext
    ) -> BatteryCommand:
        grid = context.grid_of(context.plan_of(self.device))
        if command.forced_kw <= 0 or grid is None or last is None or context.measured_kw(grid[0]) is None:
            self._max_kw = inf
            return command
        headroom_kw, told_kw = context.headroom_kw.get(grid[0].id, inf), max(last.forced_kw, 0.0)
        if not charges_from_grid(self.device.values):
            headroom_kw = min(headroom_kw, -context.import_kw(*grid))
        drawn_kw = told_kw if (out_kw := context.measured_kw(self.device)) is None else -out_kw
        max_kw = drawn_kw + headroom_kw - SMALL_KW  # with room to spare, or every flicker would be a write
        if headroom_kw < -NOTHING_KW:
            is_due = max(max_kw, 0.0) < told_kw and context.has_reached(self.pace.changed_at + CUT_SECONDS)
        else:
            is_cut = self._max_kw < command.power_kw and max_kw > self._max_kw + SMALL_KW
            is_due = is_cut and context.has_reached(self._max_since + RAISE_SECONDS)
        if is_due:
            self._max_kw, self._max_since = max(max_kw, 0.0), context.now
            if max_kw > 0:  # otherwise a car must give way as well
                self.pace.changed_at = context.now
        return self._charging_at(self._max_kw, command)

    def _keeping_credit(self, command: BatteryCommand, context: ControlContext) -> BatteryCommand:
        """The command, or else one that follows the home while the meter shows more than a planned credit allows."""
        grid = context.grid_of(context.plan_of(self.device))
        if grid is None or command.mode in FOLLOWS_THE_HOME or not command.controlled:
            return command
        if (limit_kw := grid[1].credit_limit_kw(context.period)) == inf:
            return command
        if (context.measured_kw(grid[0]) or 0.0) > limit_kw + NOTHING_KW:
            self._defends_until = context.now + DEFENCE_SECONDS
        return command if context.has_reached(self._defends_until) else self._first_of(FOLLOWS_THE_HOME, command)

    def _charging_at(self, max_kw: float, command: BatteryCommand) -> BatteryCommand:
        if command.forced_kw <= max_kw:
            return command
        if (power_kw := floor(round(10 * max_kw, 6)) / 10) > 0:
            return replace(command, power_kw=power_kw)
        return self._first_of(("no_discharge", *RESTING), command)

    def _orders(self, plan: DevicePlan, period: int, context: ControlContext) -> Mapping[str, Override]:
        memory = context.schedule.memory if context.schedule else Memory()
        return in_force(memory.of(self.device.id), max(plan.boundaries[period], context.now))

    def _limit_kw(self, way: str, plan: DevicePlan, period: int, context: ControlContext) -> float:
        reserve = self._orders(plan, period, context).get(RESERVE) if way == "discharge" else None
        if reserve and plan.percent_at(plan.boundaries[period]) <= (reserve.level_percent or 0) + 0.5:
            return 0.0
        return plan.limit_kw(period, f"max_{way}_kw", "max_power_kw")

    def _unheeded_kw(self, command: BatteryCommand, context: ControlContext) -> float:
        """The power by which the battery still follows an earlier setpoint.

        It is 0 if the sun or the home explains that power, by the grid's meter or else by the plan.
        """
        plan, out_kw, grid_kw = context.plan_of(self.device), context.measured_kw(self.device), self._grid_kw(context)
        if plan is None or out_kw is None:
            return 0.0
        if grid_kw is None:
            is_explained = not command.power_kw and is_near(self.draw_kw(plan, context.period), -out_kw)
        else:
            is_explained = (grid_kw if out_kw < 0 else -grid_kw) <= STANDBY_KW
        return 0.0 if is_explained else self._setpoint.unheeded_kw(command.forced_kw, -out_kw)

    def _forced(self, mode: str, plan: DevicePlan, period: int) -> BatteryCommand:
        powers_kw = plan.result[FORCED[mode]]
        if powers_kw[period] <= NOTHING_KW:
            return BatteryCommand(mode)
        modes, end = plan.result["mode"], period + 1
        while end < len(modes) and modes[end] == modes[period] and powers_kw[end] > NOTHING_KW:
            end += 1
        target = in_steps(plan.percent_at(plan.boundaries[end]), 1, upward=mode == "charge")
        return BatteryCommand(mode, round(powers_kw[period], 2), int(target))

    def _first_of(self, modes: tuple[str, ...], otherwise: BatteryCommand) -> BatteryCommand:
        return next((BatteryCommand(mode) for mode in modes if mode in self.modes), otherwise)

    def _barring(self, way: str, command: BatteryCommand) -> BatteryCommand:
        """The nearest command that bars one direction of flow."""
        barred, (following, forced) = _BARS[way]
        if command.mode == following:
            return self._first_of((*RESTING, barred), command)
        if command.mode == "self_consumption" or (command.mode == forced and command.power_kw):
            return self._first_of((barred, *RESTING), command)
        return replace(command, controlled=True)

    def _grid_kw(self, context: ControlContext) -> float | None:
        grid = context.grid_of(context.plan_of(self.device))
        return context.measured_kw(grid[0]) if grid else None

    def _keeps_setpoint(self, command: BatteryCommand, out_kw: float, context: ControlContext) -> bool:
        """Whether the battery keeps its setpoint. It may slow near its target, or speed up for the sun or the home."""
        sign, plan = 1 if command.mode == "charge" else -1, context.plan_of(self.device)
        power_kw, slack_kw = -sign * out_kw, max(STANDBY_KW, POWER_TOLERANCE * command.power_kw)
        if power_kw > command.power_kw + slack_kw:
            if (grid_kw := self._grid_kw(context)) is None:
                return sign < 0 or power_kw <= _most_sun_kw(context)
            return sign * grid_kw <= STANDBY_KW
        percent = plan.percent_at(context.now) if plan else 0.0
        is_near_the_end = sign * ((command.target_percent or 0) - percent) <= NEAR_THE_END_PERCENT
        may_be_slow = is_near_the_end or (sign > 0 and plan is not None and _may_taper(plan, context))
        return power_kw >= (-STANDBY_KW if may_be_slow else command.power_kw - slack_kw)

    def _follows(self, out_kw: float, may_charge: bool, may_discharge: bool, context: ControlContext) -> bool:
        """Whether the battery follows the home's surplus and demand.

        Without the grid's meter, it is only known not to when it idles while the home clearly needs it.
        """
        plan, grid_kw = context.plan_of(self.device), self._grid_kw(context)
        # One that has discharged has taken its mode, so if it stops it may be empty before its level says so.
        until = context.now + (LATE_LEVEL_SECONDS if self._gave_in else 0)
        can_give = may_discharge and plan is not None and all(_has_charge(plan, at) for at in (context.now, until))
        if plan and grid_kw is None:
            return abs(out_kw) > NOTHING_KW or not (can_give and self.draw_kw(plan, context.period) < -CLEARLY_KW)
        if plan is None or grid_kw is None or abs(grid_kw) <= 2 * STANDBY_KW:
            return True
        if abs(out_kw) > STANDBY_KW:  # behind a full inverter, the sun charges it while the home imports
            is_behind = plan.fields["node"] != next(context.planned(SiteRole.GRID))[1].fields["node"]
            is_as_planned = is_behind and out_kw < 0 and self.draw_kw(plan, context.period) > 0
            return (out_kw > 0) == (grid_kw > 0) or is_as_planned
        planned_kw = self.draw_kw(plan, context.period)
        if grid_kw < 0:
            return not (may_charge and planned_kw > STANDBY_KW and not _may_taper(plan, context))
        return not (can_give and planned_kw < -STANDBY_KW)


def _goes_as_far(command: BatteryCommand, percent: float) -> bool:
    """Whether a forced mode's target lets the battery reach a level, or near enough."""
    sign = 1 if command.mode == "charge" else -1
    return sign * (percent - (command.target_percent or 0)) <= SHORT_TARGET_PERCENT


def _has_charge(plan: DevicePlan, instant: float) -> bool:
    return usable_percent(plan, instant) > NEAR_THE_END_PERCENT


def _most_sun_kw(context: ControlContext) -> float:
    return MOST_SUN_FACTOR * sum(plan.kw("power_kw", context.period) for _, plan in context.planned(SiteRole.SOLAR))


def _may_taper(plan: DevicePlan, context: ControlContext) -> bool:
    """Whether the battery may be nearly full. One that holds less than its label says is ahead of its plan."""
    return plan.percent_at(plan.boundaries[context.period + 1]) >= TAPERS_ABOVE_PERCENT


def _disobedience(command: BatteryCommand, out_kw: float) -> Message:
    """What a battery was told, and what it does instead."""
    mode: object = ChoiceName("modes", command.mode)
    if command.power_kw:
        mode = Message("mode_at_power", "{mode} at {power}", mode=mode, power=Amount(command.power_kw, "kW"))
    if abs(out_kw) <= STANDBY_KW:
        return Message("battery_idle", "its mode is {mode}, but it is idle", mode=mode)
    if out_kw > 0:
        return Message(
            "battery_discharges", "its mode is {mode}, but it discharges at {kw:.1f} kW", mode=mode, kw=out_kw
        )
    return Message("battery_charges", "its mode is {mode}, but it charges at {kw:.1f} kW", mode=mode, kw=-out_kw)
