"""A tank's commands."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ....schema.levels import Levels
from ...base.device_plan import DevicePlan
from ...base.kind import DeviceSettings
from ...control.context import ControlContext
from ...control.driver import NOTHING_KW, in_steps
from ..thermostat import BACKUP, BOOST, MAX_OFFSET_C, STEP_C, Course, HeatCommand, ThermostatDriver
from .hot_cycle import cycle_periods, uses_element
from .tank import HOT_CYCLE_DAYS, has_element

NEARLY_WHOLE_SHARE = 0.8  # the rest of such a period is not worth two writes


class TankDriver(ThermostatDriver):
    """Steers a tank's thermostat. Unless its power is variable, its heater is either on or off."""

    power_key, limit_field = "charge_kw", "max_charge_kw"

    @staticmethod
    def choices(device: DeviceSettings) -> dict[str, bool]:
        return {"source": has_element(device), "hot_cycle": HOT_CYCLE_DAYS.name in device.values}

    def planned(self, plan: DevicePlan, period: int, context: ControlContext) -> HeatCommand:
        """The command for a period. Throughout a hot cycle's lift, the target is the hot temperature itself."""
        command = super().planned(plan, period, context)
        first, lift, stop = cycle_periods(plan) or (0, 0, 0)
        if not lift <= period < stop:
            return (
                replace(command, sg_ready=BOOST) if first <= period < lift and self.draw_kw(plan, period) else command
            )
        hot_c = in_steps(float(plan.fields["minima_kwh"].values[stop - 1]) * plan.percent_per_kwh, STEP_C, upward=True)
        source = BACKUP if uses_element(plan, period) else command.source
        return HeatCommand(hot_c, MAX_OFFSET_C, BOOST, source, hot_cycle=True)

    @property
    def _is_on_or_off(self) -> bool:
        return not self.device.values.get("variable_power")

    def heats_at_full_power(self, short_c: float) -> bool:
        return self._is_on_or_off

    def is_within_deadband(self, old: HeatCommand, new: HeatCommand, context: ControlContext) -> bool:
        """Whether the old target will do. For a heater that is to be on for this whole period, any that keeps it on."""
        plan, period = context.plan_of(self.device), context.period
        if plan and old.action == new.action and new.sg_ready == BOOST and plan.fields["min_charge_kw"][period]:
            reached_c = plan.percent_at(plan.boundaries[period + 1])
            return (old.temperature_c or 0.0) >= min(reached_c, new.temperature_c or 0.0)
        return super().is_within_deadband(old, new, context)

    def can_do_without(self, plan: DevicePlan, context: ControlContext) -> bool:
        """Whether the tank can be cut first. At full power, it has its planned energy before the period ends."""
        if super().can_do_without(plan, context):
            return True
        share = self.draw_kw(plan, context.period) / max(self.max_kw(plan, context.period), NOTHING_KW)
        start, end = plan.boundaries[context.period : context.period + 2]
        return self._is_on_or_off and share < NEARLY_WHOLE_SHARE and context.has_reached(start + share * (end - start))

    def course(self, plan: DevicePlan, period: int) -> Course:
        c_per_kwh, power_kw = plan.percent_per_kwh, np.asarray(plan.result["charge_kw"])
        maxima: Levels = plan.fields["maxima_kwh"]
        max_kwh = maxima.values[maxima.periods == period].min(initial=plan.fields["max_kwh"])
        highest = Levels(*(np.array([each]) for each in (0.0, period, 1.0, max_kwh, 1.0)))
        planned_c = c_per_kwh * np.asarray(plan.result["energy_kwh"])
        return Course(1, power_kw, power_kw > NOTHING_KW, planned_c, plan.fields["minima_kwh"], highest, c_per_kwh)
