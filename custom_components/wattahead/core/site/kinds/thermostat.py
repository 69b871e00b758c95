"""A room or a tank: a target for its thermostat, the same as an offset, and an SG Ready state.

Cooling is heating upside down, so every temperature here is multiplied by `sign`.
"""

from __future__ import annotations

from dataclasses import dataclass, replace
from math import inf

import numpy as np

from ...arrays import Floats
from ...schema.levels import Levels
from ..base.options import DeviceSettings
from ..control.context import ControlContext
from ..control.driver import NOTHING_KW, Command, Driver, in_steps
from ..control.schedule import Part

BLOCK, NORMAL, BOOST = SG_READY = ("block", "normal", "boost")
STEP_C = 0.5
BOOST_C = 1.0  # this far above the least that is wanted, heat is being stored
BLOCK_OFFSET_C, MAX_OFFSET_C = -2.0, 3.0
DEARER_SHARE = 0.1
LONGEST_BLOCK_SECONDS = 2 * 3600  # SG Ready's own limit; a block is followed by as long without one
CLEARLY_C = 1.0
RUNNING_SHARE = 0.5
NEARLY_WHOLE_SHARE = 0.8  # the rest of such a period is not worth two writes
RISE_C = 1e-4


@dataclass(frozen=True)
class HeatCommand(Command):
    """With no temperature, the thermostat keeps its own."""

    temperature_c: float | None = None
    offset_c: float = 0.0
    sg_ready: str = NORMAL

    @property
    def stance(self) -> object:
        return self.sg_ready


@dataclass(frozen=True)
class _Course:
    """A plan in degrees."""

    sign: int
    power_kw: Floats
    planned_c: Floats  # at each boundary
    least: Levels
    most: Levels
    c_per_level: float

    def wanted_c(self, levels: Levels, period: int) -> float | None:
        due = levels.values[levels.periods == period]
        return float(self.c_per_level * due[-1]) if len(due) else None

    def coldest_c(self, period: int) -> float:
        return float(self.planned_c[period : period + 2].min())

    def usual_c(self, period: int) -> float:
        min_c = self.wanted_c(self.least, period)
        return in_steps(float(self.planned_c.min()) if min_c is None else min_c, STEP_C, upward=min_c is not None)


class HeatDriver(Driver[HeatCommand]):
    """While the plan rests, the target is the least that is wanted, so the thermostat still guards comfort."""

    def __init__(self, device: DeviceSettings) -> None:
        super().__init__(device)
        self._power_key = "charge_kw" if device.type == "water_heater" else "power_kw"
        self._is_on_or_off = device.type == "water_heater" and not device.values.get("variable_power")
        self._blocked_at = -inf

    def released(self, moment: ControlContext) -> HeatCommand:
        return HeatCommand(controlled=False)

    def planned(self, part: Part, period: int, moment: ControlContext) -> HeatCommand:
        course = self._course(part, period)
        sign, usual_c = course.sign, course.usual_c(period)
        if course.power_kw[period] <= NOTHING_KW:
            if _is_dear(course, part, period, moment):
                return HeatCommand(sign * usual_c, sign * BLOCK_OFFSET_C, BLOCK)
            return HeatCommand(sign * usual_c)
        top = period + 1  # a thermostat given the next few minutes' rise would not switch on
        while top < len(course.power_kw) and course.power_kw[top] > NOTHING_KW:
            if course.planned_c[top + 1] < course.planned_c[top] + RISE_C:
                break
            top += 1
        max_c = course.wanted_c(course.most, period)
        target_c = in_steps(float(course.planned_c[top]), STEP_C, upward=True)
        target_c = max(min(target_c, inf if max_c is None else in_steps(max_c, STEP_C, upward=False)), usual_c)
        above_c = target_c - usual_c
        return HeatCommand(
            sign * target_c, sign * min(above_c, MAX_OFFSET_C) + 0, BOOST if above_c >= BOOST_C else NORMAL
        )

    def draw_kw(self, part: Part, period: int) -> float:
        return part.kw(self._power_key, period)

    def takes_kw(self, command: HeatCommand, meant_kw: float, part: Part, moment: ControlContext) -> float:
        """A thermostat knows no planned power, and near its target it can switch on although the plan rests."""
        course = self._course(part, moment.period)
        short_c = course.sign * (command.temperature_c or 0.0) - course.coldest_c(moment.period)
        if meant_kw <= NOTHING_KW:
            is_full = short_c > -STEP_C
        else:  # a room takes just what it needs unless it is well short of its target
            is_full = self._is_on_or_off if self.device.type == "water_heater" else short_c >= CLEARLY_C
        return self._max_kw(part, moment.period) if is_full else meant_kw

    def can_do_without(self, part: Part, moment: ControlContext) -> bool:
        """At its full power, a tank has its planned energy before the period ends."""
        if super().can_do_without(part, moment):
            return True
        share = self.draw_kw(part, moment.period) / max(self._max_kw(part, moment.period), NOTHING_KW)
        start, end = part.outcome.boundaries[moment.period : moment.period + 2]
        return self._is_on_or_off and share < NEARLY_WHOLE_SHARE and moment.has_reached(start + share * (end - start))

    def cut(
        self, command: HeatCommand, last: HeatCommand | None, max_kw: float, part: Part, moment: ControlContext
    ) -> tuple[HeatCommand, float]:
        course = self._course(part, moment.period)
        off_c = in_steps(course.coldest_c(moment.period) - STEP_C, STEP_C, upward=False)
        return HeatCommand(course.sign * min(off_c, course.usual_c(moment.period))), 0.0

    def serves_for(self, old: HeatCommand, new: HeatCommand, moment: ControlContext) -> bool:
        """A degree too far does no harm while heat is being stored, but falling short would stop it."""
        beyond_c = ((old.temperature_c or 0) - (new.temperature_c or 0)) * (1 if new.offset_c > 0 else -1)
        return old == new or (old.sg_ready == new.sg_ready == BOOST and 0 <= beyond_c <= 2 * STEP_C)

    def live(self, command: HeatCommand, last: HeatCommand | None, moment: ControlContext) -> HeatCommand:
        if command.sg_ready != BLOCK:
            return command
        was_blocked = last is not None and last.sg_ready == BLOCK
        if was_blocked and self._blocked_at == -inf:
            self._blocked_at = moment.now
        ends = self._blocked_at + LONGEST_BLOCK_SECONDS
        if not was_blocked and moment.has_reached(ends + LONGEST_BLOCK_SECONDS):
            self._blocked_at, ends = moment.now, moment.now + LONGEST_BLOCK_SECONDS
        return replace(command, sg_ready=NORMAL) if moment.has_reached(ends) else command

    def disobedience(self, command: HeatCommand, moment: ControlContext) -> str | None:
        """A thermostat has cycles of its own, so only what it does far from its target counts."""
        part, drawn_kw = moment.part(self.device), moment.measured_kw(self.device)
        if part is None or drawn_kw is None or command.temperature_c is None:
            return None
        course = self._course(part, moment.period)
        short_c = course.sign * command.temperature_c - course.planned_c[moment.period]
        if short_c >= CLEARLY_C and command.sg_ready == BOOST and drawn_kw < NOTHING_KW:
            return f"its target is {command.temperature_c:g} °C, but it draws nothing"
        if short_c <= -CLEARLY_C and drawn_kw > max(RUNNING_SHARE * self._max_kw(part, moment.period), NOTHING_KW):
            return f"its target is {command.temperature_c:g} °C, but it draws {drawn_kw:.1f} kW"
        return None

    def _max_kw(self, part: Part, period: int) -> float:
        return part.limit_kw(period, "max_charge_kw" if self._power_key == "charge_kw" else "max_power_kw")

    def _course(self, part: Part, period: int) -> _Course:
        fields, result = part.fields, part.outcome.result
        power_kw = np.asarray(result[self._power_key])
        if "energy_kwh" in result:
            c_per_kwh = part.outcome.percent_per_kwh
            most = Levels(*(np.array([each]) for each in (0.0, period, 1.0, fields["max_kwh"], 1.0)))
            return _Course(
                1, power_kw, c_per_kwh * np.asarray(result["energy_kwh"]), fields["minima_kwh"], most, c_per_kwh
            )
        sign = 1 if fields["efficiency"][period] >= 0 else -1
        least, most = (fields["min_c"], fields["max_c"])[::sign]
        return _Course(sign, power_kw, sign * np.asarray(result["temperature_c"]), least, most, sign)


def _is_dear(course: _Course, part: Part, period: int, moment: ControlContext) -> bool:
    """Whether power now costs clearly more than the plan pays for heat. A summer without heating is no block."""
    prices = moment.briefing.marginal_price.get(part.fields["node"]) if moment.briefing else None
    if not prices or course.power_kw.max() <= NOTHING_KW:
        return False
    paid = float(np.average(prices, weights=course.power_kw * np.diff(part.outcome.boundaries)))
    return prices[period] > paid + DEARER_SHARE * abs(paid)
