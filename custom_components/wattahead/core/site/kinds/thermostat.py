"""A room or a tank: a target for its thermostat, the same as an offset, an SG Ready state, and which source is to heat.

Cooling is heating upside down, so every temperature here is multiplied by `sign`.
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from math import inf
from types import MappingProxyType
from typing import ClassVar

import numpy as np

from ...arrays import Floats, Mask
from ...devices.base.balance import Baseline
from ...messages import Amount, Message
from ...schema.levels import Levels
from ...schema.quantities import Unit
from ..base.device_plan import DevicePlan, PlannedReason
from ..base.kind import DeviceSettings, M, Parts, Settings, SiteState
from ..base.outputs import TEMPERATURE, Bar, Measure, Output, mode_bars, power_output
from ..base.roles import SiteRole
from ..control.adapter import Adapter, Instruction
from ..control.context import ControlContext
from ..control.driver import NOTHING_KW, Command, CommandOutput, Driver, SteeredKind, in_steps
from .heat_pump import naming_the_others, served_with, use_compressor

BLOCK, NORMAL, BOOST = SG_READY = ("block", "normal", "boost")
MAIN_SOURCE, BACKUP, BOTH = SOURCES = ("main", "backup", "both")
HEAT, COOL = HVAC_MODES = ("heat", "cool")
HEAT_AND_COOL = "heat_and_cool"
STEP_C = 0.5
BOOST_C = 1.0  # this far above the least that is wanted, heat is being stored
BLOCK_OFFSET_C, MAX_OFFSET_C = -2.0, 3.0
DEARER_SHARE = 0.1
LONGEST_BLOCK_SECONDS = 2 * 3600  # SG Ready's own limit; a block is followed by as long without one
CLEARLY_C = 1.0
RUNNING_SHARE = 0.5
RISE_C = 1e-4


@dataclass(frozen=True)
class HeatCommand(Command):
    """A thermostat's command. With no temperature, the thermostat keeps its own."""

    temperature_c: float | None = None
    offset_c: float = 0.0
    sg_ready: str = NORMAL
    # The next fields are only for a device that has the choice.
    source: str | None = None
    hvac_mode: str | None = None
    hot_cycle: bool = False

    @property
    def action(self) -> object:
        return self.sg_ready, self.source, self.hvac_mode, self.hot_cycle


class ThermostatAdapter(Adapter[HeatCommand]):
    """The section `thermostat` of a profile."""

    section = "thermostat"
    modes, needed_modes = (*SG_READY, *SOURCES, *HVAC_MODES), SG_READY
    quantities = MappingProxyType({"temperature": Unit.TEMPERATURE, "offset": Unit.NUMBER})

    def instruction(self, command: HeatCommand) -> Instruction | None:
        if not command.controlled or command.temperature_c is None:
            return None
        quantities = {"temperature": command.temperature_c, "offset": command.offset_c}
        return Instruction(
            command.sg_ready, quantities, along_with=tuple(filter(None, (command.hvac_mode, command.source)))
        )


THERMOSTAT_OUTPUTS = (
    CommandOutput(
        "target_temperature", Measure.TEMPERATURE, "temperature_c", ("temperature_c", "offset_c", "sg_ready")
    ),
    CommandOutput("temperature_offset", Measure.TEMPERATURE_DELTA, "offset_c"),
    CommandOutput("sg_ready", Measure.CHOICE, "sg_ready", options=SG_READY),
)
_OF_SOME = (
    CommandOutput("heat_source", Measure.CHOICE, "source", options=SOURCES),
    CommandOutput("hvac_mode", Measure.CHOICE, "hvac_mode", options=HVAC_MODES),
    CommandOutput("hot_cycle", Measure.ON_OFF, "hot_cycle"),
)


@dataclass(frozen=True)
class Course:
    """A plan in degrees."""

    sign: int
    power_kw: Floats
    heats: Mask  # by either source
    planned_c: Floats  # at each boundary
    lowest: Levels
    highest: Levels
    c_per_level: float

    def wanted_c(self, levels: Levels, period: int) -> float | None:
        due = levels.values[levels.periods == period]
        return float(self.c_per_level * due[-1]) if len(due) else None

    def coldest_c(self, period: int) -> float:
        return float(self.planned_c[period : period + 2].min())

    def usual_c(self, period: int) -> float:
        min_c = self.wanted_c(self.lowest, period)
        return in_steps(float(self.planned_c.min()) if min_c is None else min_c, STEP_C, upward=min_c is not None)


class ThermostatDriver(Driver[HeatCommand]):
    """Steers a thermostat. While the plan rests, the target is the lowest wanted, which still guards comfort."""

    power_key, limit_field = "power_kw", "max_power_kw"
    _blocked_at = -inf
    _heated_from_c: float | None = None  # the reading with which it was last seen to draw

    @staticmethod
    def choices(device: DeviceSettings) -> dict[str, bool]:
        """For each of the command's fields that only some devices have, whether this one has it."""
        return {"source": has_backup(device), "hvac_mode": device.values.get("mode") == HEAT_AND_COOL}

    def released(self, context: ControlContext) -> HeatCommand:
        return HeatCommand(controlled=False)

    def planned(self, plan: DevicePlan, period: int, context: ControlContext) -> HeatCommand:
        course, has = self.course(plan, period), self.choices(self.device)
        command = self._target(course, plan, period, context)
        if has["source"]:
            command = self.with_source(command, plan, period, context)
        return replace(command, hvac_mode=HVAC_MODES[course.sign < 0]) if has.get("hvac_mode") else command

    def with_source(self, command: HeatCommand, plan: DevicePlan, period: int, context: ControlContext) -> HeatCommand:
        """The command with the source that is to heat. While the plan rests, that is the one that would cost less."""
        if "backup_kw" not in plan.result:
            return replace(command, source=MAIN_SOURCE)
        if source := _planned_source(plan, period):
            # A hybrid that is told only by SG Ready turns to its boiler when its heat pump is blocked.
            return replace(command, source=source, sg_ready=BLOCK if source == BACKUP else command.sg_ready)
        fields, prices = plan.fields, _marginal_prices(plan, context)
        is_dearer = bool(prices) and prices[period] > fields["backup_price"][period] * fields["efficiency"][period]
        return replace(command, source=BACKUP if is_dearer and fields["backup_heat_kw"][period] else MAIN_SOURCE)

    def _target(self, course: Course, plan: DevicePlan, period: int, context: ControlContext) -> HeatCommand:
        sign, usual_c = course.sign, course.usual_c(period)
        if not course.heats[period]:
            is_dear = _is_dear(course, plan, period, context)
            is_away = context.state.away.periods(plan.boundaries[period : period + 2])[0]
            # A heat pump that takes only an offset keeps its own schedule, which knows of no absence.
            falls_back = is_away and self.device.kind.rests_while_away(self.device)
            offset_c = -MAX_OFFSET_C if falls_back else BLOCK_OFFSET_C * is_dear
            return HeatCommand(sign * usual_c, sign * offset_c + 0, BLOCK if is_dear else NORMAL)
        top = period + 1  # a thermostat given the next few minutes' rise would not switch on
        while top < len(course.heats) and course.heats[top]:
            if course.planned_c[top + 1] < course.planned_c[top] + RISE_C:
                break
            top += 1
        max_c = course.wanted_c(course.highest, period)
        target_c = in_steps(float(course.planned_c[top]), STEP_C, upward=True)
        target_c = max(min(target_c, inf if max_c is None else in_steps(max_c, STEP_C, upward=False)), usual_c)
        above_c = target_c - usual_c
        return HeatCommand(
            sign * target_c, sign * min(above_c, MAX_OFFSET_C) + 0, BOOST if above_c >= BOOST_C else NORMAL
        )

    def draw_kw(self, plan: DevicePlan, period: int) -> float:
        return plan.kw(self.power_key, period)

    def takes_kw(self, command: HeatCommand, meant_kw: float, plan: DevicePlan, context: ControlContext) -> float:
        """The device's present draw. A thermostat knows no planned power, and may switch on while the plan rests."""
        is_burning = command.source == BACKUP and "backup_kw" in plan.result
        if is_burning or (meant_kw <= NOTHING_KW and self._serves_another(context)):
            return meant_kw
        course = self.course(plan, context.period)
        short_c = course.sign * (command.temperature_c or 0.0) - course.coldest_c(context.period)
        is_full = short_c > -STEP_C if meant_kw <= NOTHING_KW else self.heats_at_full_power(short_c)
        return self.max_kw(plan, context.period) if is_full else meant_kw

    def heats_at_full_power(self, short_c: float) -> bool:
        """Whether the device heats at full power. A room does so only when it is well short of its target."""
        return short_c >= CLEARLY_C

    def can_do_without(self, plan: DevicePlan, context: ControlContext) -> bool:
        return self.draw_kw(plan, context.period) <= NOTHING_KW

    def cut(
        self, command: HeatCommand, last: HeatCommand | None, max_kw: float, plan: DevicePlan, context: ControlContext
    ) -> tuple[HeatCommand, float]:
        course = self.course(plan, context.period)
        off_c = in_steps(course.coldest_c(context.period) - STEP_C, STEP_C, upward=False)
        source = BACKUP if "backup_kw" in plan.result else command.source and MAIN_SOURCE
        target_c = course.sign * min(off_c, course.usual_c(context.period))
        return HeatCommand(target_c, source=source, hvac_mode=command.hvac_mode), 0.0

    def is_within_deadband(self, old: HeatCommand, new: HeatCommand, context: ControlContext) -> bool:
        """Whether the old target will do. While heat is stored, a degree over is harmless, but less would stop it."""
        beyond_c = ((old.temperature_c or 0) - (new.temperature_c or 0)) * (1 if new.offset_c > 0 else -1)
        return old == new or (old.action == new.action and new.sg_ready == BOOST and 0 <= beyond_c <= 2 * STEP_C)

    def live(self, command: HeatCommand, last: HeatCommand | None, context: ControlContext) -> HeatCommand:
        """The command with the SG Ready state of its heat pump, which is one for all the devices that it serves."""
        served = served_with(self.device, context.state.settings)
        if not served or not command.controlled:
            return self._with_limited_block(command, last, context)
        if served[0].id not in context.agreed:
            joint = replace(command, sg_ready=_joint_state(served, context))
            context.agreed[served[0].id] = self._with_limited_block(joint, last, context).sg_ready
        return replace(command, sg_ready=context.agreed[served[0].id])

    def _serves_another(self, context: ControlContext) -> bool:
        """Whether the plan has the device's heat pump work for another device in this period."""
        served = served_with(self.device, context.state.settings)
        return any(_draws(each, context) for each in served if each.id != self.device.id)

    def _with_limited_block(
        self, command: HeatCommand, last: HeatCommand | None, context: ControlContext
    ) -> HeatCommand:
        if command.sg_ready != BLOCK:
            return command
        was_blocked = last is not None and last.sg_ready == BLOCK
        if was_blocked and self._blocked_at == -inf:
            self._blocked_at = context.now
        ends = self._blocked_at + LONGEST_BLOCK_SECONDS
        if not was_blocked and context.has_reached(ends + LONGEST_BLOCK_SECONDS):
            self._blocked_at, ends = context.now, context.now + LONGEST_BLOCK_SECONDS
        return replace(command, sg_ready=NORMAL) if context.has_reached(ends) else command

    def mismatch(self, command: HeatCommand, context: ControlContext) -> str | None:
        """How the device departs from its command. A thermostat cycles, so this counts only far from its target."""
        plan, drawn_kw = context.plan_of(self.device), context.measured_kw(self.device)
        if plan is None or drawn_kw is None or command.temperature_c is None:
            return None
        course = self.course(plan, context.period)
        if drawn_kw >= NOTHING_KW:
            self._heated_from_c = float(course.planned_c[0])
        if self._serves_another(context):
            return None
        short_c = course.sign * command.temperature_c - course.planned_c[context.period]
        # At full power it reaches its target ahead of the plan, and a slow thermometer has yet to tell.
        may_be_there = self._heated_from_c == course.planned_c[0]
        if short_c >= CLEARLY_C and command.sg_ready == BOOST and drawn_kw < NOTHING_KW and not may_be_there:
            return Message(
                "heater_idle",
                "its target is {target}, but it draws nothing",
                target=Amount(command.temperature_c, "°C"),
            )
        if short_c <= -CLEARLY_C and drawn_kw > max(RUNNING_SHARE * self.max_kw(plan, context.period), NOTHING_KW):
            return Message(
                "heater_draws",
                "its target is {target}, but it draws {drawn_kw:.1f} kW",
                target=Amount(command.temperature_c, "°C"),
                drawn_kw=drawn_kw,
            )
        return None

    def max_kw(self, plan: DevicePlan, period: int) -> float:
        return plan.limit_kw(period, self.limit_field)

    def course(self, plan: DevicePlan, period: int) -> Course:
        """The plan in degrees."""
        sign = 1 if plan.fields["efficiency"][period] >= 0 else -1
        lowest, highest = (plan.fields["min_c"], plan.fields["max_c"])[::sign]
        planned_c = sign * np.asarray(plan.result["temperature_c"])
        power_kw = np.asarray(plan.result["power_kw"])
        heats = np.maximum(power_kw, plan.result.get("backup_kw", 0.0)) > NOTHING_KW
        return Course(sign, power_kw, heats, planned_c, lowest, highest, sign)


class ThermostatKind(SteeredKind[M]):
    """What the kinds that are steered by a thermostat have in common."""

    role = SiteRole.CONSUMER
    baseline = Baseline.AT_ONCE
    driver: ClassVar[type[ThermostatDriver]] = ThermostatDriver
    adapter = ThermostatAdapter()
    command_outputs = THERMOSTAT_OUTPUTS

    def commands(self, device: DeviceSettings) -> tuple[CommandOutput, ...]:
        has, (whole, *parts) = self.driver.choices(device), self.command_outputs
        more = [each for each in _OF_SOME if has.get(each.field)]
        return replace(whole, attributes=(*(whole.attributes or ()), *(each.field for each in more))), *parts, *more

    def outputs(self, device: DeviceSettings) -> Sequence[Output]:
        """A room's power and temperature, and the heat from any second source."""
        backup = Output("backup_heat", Measure.POWER, _backup_kw, when_absent=0.0)
        return power_output("power_kw"), TEMPERATURE, *([backup] if has_backup(device) else [])

    def bars(self, plan: DevicePlan, state: SiteState) -> list[Bar] | None:
        """For a hybrid, a bar for each stretch in which one source heats, or both."""
        if "backup_kw" not in plan.result:
            return None
        return mode_bars(plan, (_planned_source(plan, period) for period in range(len(plan.result["backup_kw"]))))

    def link(self, device: DeviceSettings, settings: Settings, parts: Mapping[str, Parts]) -> None:
        use_compressor(device, settings, parts)

    def reasons(self, device: DeviceSettings, plan: DevicePlan | None, state: SiteState) -> Sequence[PlannedReason]:
        return naming_the_others(super().reasons(device, plan, state), device, state.settings)


def has_backup(room: DeviceSettings) -> bool:
    """Whether a room has a second source of heat."""
    return bool(room.values.get("backup_heat_kw"))


def _planned_source(plan: DevicePlan, period: int) -> str | None:
    """Which of a hybrid's sources the plan has heat in a period, if any."""
    draws, burns = (plan.kw(key, period) > NOTHING_KW for key in ("power_kw", "backup_kw"))
    return BOTH if draws and burns else MAIN_SOURCE if draws else BACKUP if burns else None


def _backup_kw(plan: DevicePlan) -> Sequence[float]:
    return plan.result.get("backup_kw") or [0.0] * len(plan.result["power_kw"])


def _draws(device: DeviceSettings, context: ControlContext) -> bool:
    """Whether the plan has a room or a tank draw in this period."""
    plan, kind = context.plan_of(device), device.kind
    assert isinstance(kind, ThermostatKind)
    return plan is not None and plan.kw(kind.driver.power_key, context.period) > NOTHING_KW


def _joint_state(served: Sequence[DeviceSettings], context: ControlContext) -> str:
    """One SG Ready state for several devices. A block stops them all, so each must follow a plan that has it rest."""
    asked = [each.sg_ready for device in served if isinstance(each := context.asked.get(device.id), HeatCommand)]
    all_rest = len(asked) == len(served) and not any(_draws(device, context) for device in served)
    return BOOST if BOOST in asked else BLOCK if BLOCK in asked and all_rest else NORMAL


def _marginal_prices(plan: DevicePlan, context: ControlContext) -> Sequence[float]:
    return context.schedule.marginal_price.get(plan.fields["node"], ()) if context.schedule else ()


def _is_dear(course: Course, plan: DevicePlan, period: int, context: ControlContext) -> bool:
    """Whether power now costs clearly more than the plan pays for heat. A summer without heating is no block."""
    prices = _marginal_prices(plan, context)
    if not prices or course.power_kw.max() <= NOTHING_KW:
        return False
    paid = float(np.average(prices, weights=course.power_kw * np.diff(plan.boundaries)))
    return prices[period] > paid + DEARER_SHARE * abs(paid)
