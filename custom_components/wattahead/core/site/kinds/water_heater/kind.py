"""The kind `water_heater`."""

from __future__ import annotations

from collections.abc import Sequence
from types import MappingProxyType

import numpy as np

from ....errors import ScenarioError
from ....messages import Amount, Message
from ....schema.quantities import Unit, read_quantity
from ...base.contradictions import coming_week, refuse_crossing, required_with, typed_values
from ...base.device_plan import DevicePlan, PlannedReason
from ...base.fields import METER
from ...base.kind import MAIN, DeviceSettings, Level, Parts, Settings, SiteState, Speed, Status
from ...base.misses import Miss, describe, level_miss
from ...base.outputs import Look, Measure, Output, percent_full, power_output
from ...base.presets import NODE, SWITCHING_FIELDS, passed_on
from ...base.reasons import by_period, joined, site_reason
from ...base.timer import TIMER
from ...base.usual import Usual
from ...control.driver import NOTHING_KW
from ..heat_pump import check_sharing, compressor, has_heat_pump
from ..thermostat import ThermostatKind
from .driver import TankDriver
from .hot_cycle import LAST_HOT, HotCycle, TankMemory, cycle_periods, hot_c, remembered, uses_element
from .tank import FIELDS, HOT_CYCLE_C, HOT_CYCLE_DAYS, Tank

FELT_C = 0.5
_WITH_DUE = ("hot_cycle", "hot_cycle_element")


class WaterHeaterKind(ThermostatKind[TankMemory]):
    """A hot-water tank."""

    name = "water_heater"
    fields = (*FIELDS, METER, TIMER)
    look = Look("water-boiler", direction=-1, stack_order=50, colour="#b5835a")
    usual = MappingProxyType(
        {
            "volume_litres": Usual(5, 3000),
            "temperature_c": Usual(5, 95, or_zero=False),
            "min_c": Usual(20, 70),
            "away_min_c": Usual(3, 70),
            "max_c": Usual(35, 95),
            "power_kw": Usual(0.1, 30),
            "daily_use_litres": Usual(5, 2000),
            "cop": Usual(1, 6),
            "hot_cycle_c": Usual(55, 80),
            "compressor_max_c": Usual(40, 80),
            "element_kw": Usual(0.3, 15),
            "element_efficiency": Usual(0.8, 1),
            "daily_loss_kwh": Usual(0.1, 20),
            "cold_water_c": Usual(1, 30),
            "worth_per_kwh": Usual(0.005, 10),
        }
    )
    memory_type = TankMemory
    calendar_verb = "heats"
    fitting = LAST_HOT
    driver = TankDriver
    shed_priority = 40

    def check(self, device: DeviceSettings, state: SiteState) -> None:
        """Refuse settings that would do nothing."""
        check_sharing(device, state.settings)
        for name in (name for name in ("compressor_max_c", "element_kw") if name in device.values):
            if not has_heat_pump(device):
                raise ScenarioError(Message("only_with_heat_pump", "is only for a tank with a heat pump"), field=name)
        if HOT_CYCLE_C.name in device.values and HOT_CYCLE_DAYS.name not in device.values:
            raise required_with(HOT_CYCLE_DAYS.name, HOT_CYCLE_C.name)

    def check_intent(self, device: DeviceSettings, state: SiteState) -> None:
        """Refuse more use than the heater could make up for if it never stopped, and limits that cross."""
        tank, week = Tank(state.settings.with_id(device.id), state), coming_week(state)
        if tank.daily_use_kwh > (most_kwh := 24 * tank.main.heat_kw):
            cause = Message(
                "use_beyond_heater",
                "takes {needed} of heat a day, but the heater gives {most} at most",
                needed=Amount(round(tank.daily_use_kwh, 1), "kWh"),
                most=Amount(round(most_kwh, 1), "kWh"),
            )
            raise ScenarioError(cause, field="daily_use_litres")
        for limit in ("max_c", "compressor_max_c"):
            refuse_crossing(typed_values(device, week, "min_c", limit), "min_c", limit, week)

    def rests_while_away(self, device: DeviceSettings) -> bool:
        return True

    def level(self, device: DeviceSettings) -> Level:
        return Level("temperature_c", "energy_kwh", is_percent=True, speeds=_speeds)

    def outputs(self, device: DeviceSettings) -> Sequence[Output]:
        return power_output("charge_kw"), Output("temperature", Measure.TEMPERATURE, percent_full)

    def scenario_devices(self, device: DeviceSettings, state: SiteState) -> Parts:
        tank = Tank(device, state)
        store = tank.as_store() | passed_on(device, NODE, *SWITCHING_FIELDS)
        if HOT_CYCLE_DAYS.name in device.values:
            store |= HotCycle(tank, self.recall(device, state.memory), state).store_fields()
        return {MAIN: store, **compressor(device, state.settings)}

    def remember(self, device: DeviceSettings, plan: DevicePlan | None, state: SiteState) -> TankMemory:
        return remembered(self.recall(device, state.memory), device, plan, state.now)

    def _due(self, device: DeviceSettings, state: SiteState) -> float:
        return HotCycle(Tank(device, state), self.recall(device, state.memory), state).due

    def statuses(self, device: DeviceSettings, settings: Settings) -> Sequence[Status]:
        """When the water was last hot, and when the plan has it hot again."""

        def planned_end(state: SiteState, plan: DevicePlan | None) -> float | None:
            periods = plan and cycle_periods(plan)
            return plan.boundaries[periods[-1]] if plan and periods else None

        last = Status("last_hot_cycle", Measure.INSTANT, lambda state, _: self.recall(device, state.memory).hot_at)
        return (
            (last, Status("next_hot_cycle", Measure.INSTANT, planned_end))
            if HOT_CYCLE_DAYS.name in device.values
            else ()
        )

    def reasons(self, device: DeviceSettings, plan: DevicePlan | None, state: SiteState) -> Sequence[PlannedReason]:
        """The planner's reasons, with those for a hot cycle and for cooling down after one."""
        reasons = super().reasons(device, plan, state)
        if not (plan and reasons and (periods := cycle_periods(plan))):
            return reasons
        due, (first, _, stop) = self._due(device, state), periods
        keys = dict.fromkeys(np.flatnonzero(plan.fields["max_charge_kw"] == 0).tolist(), "above_maximum")
        for period in (each for each in range(first, stop) if plan.kw("charge_kw", each) > NOTHING_KW):
            key = "hot_cycle_element" if uses_element(plan, period) else "hot_cycle"
            keys[period] = "hot_cycle_late" if plan.boundaries[period] >= due else key
        own = {
            key: site_reason(key, 0, 0, state.settings.zone, **{"due": due} if key in _WITH_DUE else {})
            for key in keys.values()
        }
        told = by_period(reasons, plan.boundaries)
        return joined(
            [own[keys[period]] if period in keys else each for period, each in enumerate(told)], plan.boundaries
        )

    def past_misses(self, device: DeviceSettings, state: SiteState) -> list[Miss]:
        """A hot cycle that is overdue."""
        if HOT_CYCLE_DAYS.name not in device.values or (due := self._due(device, state)) >= state.now:
            return []
        return [Miss("hot_cycle_overdue", due, {"wanted": Amount(round(hot_c(device.values), 1), "°C")})]

    def misses(self, device: DeviceSettings, plan: DevicePlan, state: SiteState) -> list[Miss]:
        """The tank's shortfalls in whole degrees, since nobody feels less at the tap."""
        for shortfall in plan.shortfalls:
            if shortfall.field == "minima_kwh":
                at, degrees_per_kwh = shortfall.at, plan.percent_per_kwh
                reached_c = plan.level_at("energy_kwh", at) * degrees_per_kwh
                wanted_c = reached_c + shortfall.amount * degrees_per_kwh
                is_felt = wanted_c - reached_c >= FELT_C
                return level_miss("too_cold", at, round(reached_c), round(wanted_c), "°C") if is_felt else []
        return describe(plan)


def _speeds(plan: DevicePlan) -> tuple[Speed, Speed]:
    """How fast a tank's sensor moves. The water around it warms before the rest, and cools at once when drawn."""
    heat_kw = float(np.max(plan.fields["max_charge_kw"] * plan.fields["charge_efficiency"]))
    heat_kw += read_quantity(plan.settings.get("element_kw", 0), Unit.POWER)  # the tank may switch that on itself
    return Speed(2 * heat_kw * plan.percent_per_kwh, at_once=5), Speed(60, at_once=20)
