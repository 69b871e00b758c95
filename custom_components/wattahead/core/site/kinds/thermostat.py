"""A room or a tank: a target for its thermostat, the same as an offset, and an SG Ready state.

Cooling is heating upside down, so every temperature here is multiplied by `sign`.
"""

from __future__ import annotations

from dataclasses import dataclass, replace
from math import inf
from types import MappingProxyType

import numpy as np

from ...arrays import Floats
from ...messages import Amount, Message
from ...schema.levels import Levels
from ...schema.quantities import Unit
from ..base.device_plan import DevicePlan
from ..base.outputs import Measure
from ..control.adapter import Adapter, Instruction
from ..control.context import ControlContext
from ..control.driver import NOTHING_KW, Command, CommandOutput, Driver, in_steps

BLOCK, NORMAL, BOOST = SG_READY = ("block", "normal", "boost")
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

    @property
    def action(self) -> object:
        return self.sg_ready


class ThermostatAdapter(Adapter[HeatCommand]):
    """The section `thermostat` of a profile."""

    section = "thermostat"
    modes = needed_modes = SG_READY
    quantities = MappingProxyType({"temperature": Unit.TEMPERATURE, "offset": Unit.NUMBER})

    def instruction(self, command: HeatCommand) -> Instruction | None:
        if not command.controlled or command.temperature_c is None:
            return None
        return Instruction(command.sg_ready, {"temperature": command.temperature_c, "offset": command.offset_c})


THERMOSTAT_OUTPUTS = (
    CommandOutput(
        "target_temperature", Measure.TEMPERATURE, "temperature_c", ("temperature_c", "offset_c", "sg_ready")
    ),
    CommandOutput("temperature_offset", Measure.TEMPERATURE_DELTA, "offset_c"),
    CommandOutput("sg_ready", Measure.CHOICE, "sg_ready", options=SG_READY),
)


@dataclass(frozen=True)
class Course:
    """A plan in degrees."""

    sign: int
    power_kw: Floats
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

    def released(self, context: ControlContext) -> HeatCommand:
        return HeatCommand(controlled=False)

    def planned(self, plan: DevicePlan, period: int, context: ControlContext) -> HeatCommand:
        course = self.course(plan, period)
        sign, usual_c = course.sign, course.usual_c(period)
        if course.power_kw[period] <= NOTHING_KW:
            if _is_dear(course, plan, period, context):
                return HeatCommand(sign * usual_c, sign * BLOCK_OFFSET_C, BLOCK)
            return HeatCommand(sign * usual_c)
        top = period + 1  # a thermostat given the next few minutes' rise would not switch on
        while top < len(course.power_kw) and course.power_kw[top] > NOTHING_KW:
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
        return HeatCommand(course.sign * min(off_c, course.usual_c(context.period))), 0.0

    def is_within_deadband(self, old: HeatCommand, new: HeatCommand, context: ControlContext) -> bool:
        """Whether the old target will do. While heat is stored, a degree over is harmless, but less would stop it."""
        beyond_c = ((old.temperature_c or 0) - (new.temperature_c or 0)) * (1 if new.offset_c > 0 else -1)
        return old == new or (old.sg_ready == new.sg_ready == BOOST and 0 <= beyond_c <= 2 * STEP_C)

    def live(self, command: HeatCommand, last: HeatCommand | None, context: ControlContext) -> HeatCommand:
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
        short_c = course.sign * command.temperature_c - course.planned_c[context.period]
        if short_c >= CLEARLY_C and command.sg_ready == BOOST and drawn_kw < NOTHING_KW:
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
        return Course(sign, np.asarray(plan.result["power_kw"]), planned_c, lowest, highest, sign)


def _is_dear(course: Course, plan: DevicePlan, period: int, context: ControlContext) -> bool:
    """Whether power now costs clearly more than the plan pays for heat. A summer without heating is no block."""
    prices = context.schedule.marginal_price.get(plan.fields["node"]) if context.schedule else None
    if not prices or course.power_kw.max() <= NOTHING_KW:
        return False
    paid = float(np.average(prices, weights=course.power_kw * np.diff(plan.boundaries)))
    return prices[period] > paid + DEARER_SHARE * abs(paid)
