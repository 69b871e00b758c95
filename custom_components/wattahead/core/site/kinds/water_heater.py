"""A hot-water tank: a store whose level is its heat above 0 °C, and whose capacity is at 100 °C.

So its percentage full is its temperature, and retention with a steady gain is its loss to the room around it.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Sequence
from datetime import date
from math import exp
from types import MappingProxyType

import numpy as np

from ...arrays import Floats
from ...devices.base.balance import Baseline
from ...errors import ScenarioError
from ...messages import Amount, Message
from ...schema.fields import Field, Shape, Tier
from ...schema.levels import Levels
from ...schema.quantities import Unit
from ...schema.reader import Values
from ...schema.spans import Span, read_items, segment_spans
from ...schema.timeline import Timeline
from ..base.device_plan import DevicePlan
from ..base.fields import METER, SiteField
from ..base.kind import MAIN, DeviceSettings, Level, Parts, SiteState, Speed
from ..base.memory import DeviceMemory
from ..base.misses import Miss, describe, level_miss
from ..base.outputs import Look, Measure, Output, percent_full, power_output
from ..base.presets import (
    DECIMALS,
    NODE,
    SWITCHING_FIELDS,
    WORTH_PER_KWH,
    as_series,
    passed_on,
    read_values,
    usual_worth_per_kwh,
)
from ..base.roles import SiteRole
from ..base.timer import TIMER
from ..base.usual import Usual
from ..control.context import ControlContext
from ..control.driver import NOTHING_KW, SteeredKind
from .setback import AWAY_MIN, fallen_back
from .thermostat import BOOST, THERMOSTAT_OUTPUTS, Course, HeatCommand, ThermostatAdapter, ThermostatDriver

KWH_PER_LITRE_DEGREE = 4.186 / 3600
FULL_C = 100.0
ROOM_C = 20.0
TAP_C = 40.0
FELT_C = 0.5
RATED_RISE_C = 45.0  # an energy label gives the standing loss at this much above the room
ALL_DAY = [{"from": "00:00", "to": "24:00"}]
USUAL_TIMES = [{"from": "06:30", "to": "08:00"}, {"from": "19:00", "to": "22:00"}]

NEARLY_WHOLE_SHARE = 0.8  # the rest of such a period is not worth two writes

_NUMBER, _DEGREES, _FIRST, _MORE = Shape.QUANTITY, Unit.TEMPERATURE, Tier.ESSENTIAL, Tier.MORE
FIELDS: tuple[Field, ...] = (
    SiteField("volume_litres", _NUMBER, required=True, low=5, high=1e5, symbol="L", tier=_FIRST, suggested=200),
    Field("temperature_c", _NUMBER, _DEGREES, required=True, high=FULL_C, is_state=True, tier=_FIRST),
    Field("min_c", _NUMBER, _DEGREES, 45, high=FULL_C, tier=_FIRST, suggested=45),
    Field("max_c", _NUMBER, _DEGREES, 65, high=FULL_C, tier=_FIRST, suggested=65),
    Field("heater", Shape.CHOICE, default="element", choices=("element", "heat_pump"), tier=_FIRST),
    Field("power_kw", _NUMBER, Unit.POWER, required=True, positive=True, high=1000, tier=_FIRST, suggested=2),
    SiteField("daily_use_litres", _NUMBER, default=150, high=1e6, symbol="L", tier=_FIRST, suggested=150),
    SiteField("use_times", Shape.SPANS, tier=_FIRST, suggested=USUAL_TIMES),
    Field("cop", _NUMBER, default=3, low=1, high=10, tier=_MORE, suggested=3),
    Field("variable_power", Shape.FLAG, default=False, tier=_MORE),
    WORTH_PER_KWH,
    AWAY_MIN,
    *SWITCHING_FIELDS,
    Field("daily_loss_kwh", _NUMBER, Unit.ENERGY, high=1000),
    Field("cold_water_c", _NUMBER, _DEGREES, 10, high=TAP_C, suggested=10),
    NODE,
)


class TankDriver(ThermostatDriver):
    """Steers a tank's thermostat. Unless its power is variable, its heater is either on or off."""

    power_key, limit_field = "charge_kw", "max_charge_kw"

    @property
    def _is_on_or_off(self) -> bool:
        return not self.device.values.get("variable_power")

    def heats_at_full_power(self, short_c: float) -> bool:
        return self._is_on_or_off

    def is_within_deadband(self, old: HeatCommand, new: HeatCommand, context: ControlContext) -> bool:
        """Whether the old target will do. For a heater that is to be on for this whole period, any that keeps it on."""
        plan, period = context.plan_of(self.device), context.period
        if plan and old.sg_ready == new.sg_ready == BOOST and plan.fields["min_charge_kw"][period]:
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
        highest = Levels(*(np.array([each]) for each in (0.0, period, 1.0, plan.fields["max_kwh"], 1.0)))
        planned_c = c_per_kwh * np.asarray(plan.result["energy_kwh"])
        return Course(1, power_kw, planned_c, plan.fields["minima_kwh"], highest, c_per_kwh)


class WaterHeaterKind(SteeredKind[DeviceMemory]):
    """The kind `water_heater`."""

    name = "water_heater"
    role = SiteRole.CONSUMER
    fields = (*FIELDS, METER, TIMER)
    look = Look("water-boiler", direction=-1, stack_order=50, colour="#b5835a")
    usual = MappingProxyType(
        {
            "volume_litres": Usual(5, 3000),
            "temperature_c": Usual(5, 95, or_zero=False),
            "min_c": Usual(20, 70),
            "max_c": Usual(35, 95),
            "power_kw": Usual(0.1, 30),
            "daily_use_litres": Usual(5, 2000),
            "cop": Usual(1, 6),
            "daily_loss_kwh": Usual(0.1, 20),
            "cold_water_c": Usual(1, 30),
            "worth_per_kwh": Usual(0.005, 10),
        }
    )
    baseline = Baseline.AT_ONCE
    calendar_verb = "heats"
    driver = TankDriver
    adapter = ThermostatAdapter()
    command_outputs = THERMOSTAT_OUTPUTS
    shed_priority = 40

    def check_intent(self, device: DeviceSettings, state: SiteState) -> None:
        """Refuse more use than the heater could make up for if it never stopped."""
        values = read_values(self.fields, state.settings.with_id(device.id), state)
        most_kwh = 24 * values["power_kw"] * _cop(values)
        if (needed_kwh := _daily_use_kwh(values)) > most_kwh:
            cause = Message(
                "use_beyond_heater",
                "takes {needed} of heat a day, but the heater gives {most} at most",
                needed=Amount(round(needed_kwh, 1), "kWh"),
                most=Amount(round(most_kwh, 1), "kWh"),
            )
            raise ScenarioError(cause, field="daily_use_litres")

    def level(self, device: DeviceSettings) -> Level:
        return Level("temperature_c", "energy_kwh", is_percent=True, speeds=_speeds)

    def rests_while_away(self, device: DeviceSettings) -> bool:
        return True

    def outputs(self, device: DeviceSettings) -> Sequence[Output]:
        return power_output("charge_kw"), Output("temperature", Measure.TEMPERATURE, percent_full)

    def scenario_devices(self, device: DeviceSettings, state: SiteState) -> Parts:
        values = read_values(self.fields, device, state)
        if values["min_c"] >= values["max_c"]:
            raise ScenarioError(
                Message(
                    "not_under_max_temperature",
                    "must be under the highest temperature, {limit}",
                    limit=Amount(values["max_c"], "°C"),
                ),
                field="min_c",
            )
        kwh_per_c = values["volume_litres"] * KWH_PER_LITRE_DEGREE
        loss_kw_per_c = _daily_loss_kwh(values["daily_loss_kwh"], values["volume_litres"]) / 24 / RATED_RISE_C
        daily_kwh, cop = _daily_use_kwh(values), _cop(values)
        # Where a whole period on would cross half the band, it must be free to heat for part of one.
        rise_c = values["power_kw"] * cop * state.timeline.hours / kwh_per_c
        is_on_off = (rise_c <= (values["max_c"] - values["min_c"]) / 2) & (not values["variable_power"])
        min_kwh, away_kwh = values["min_c"] * kwh_per_c, values[AWAY_MIN.name] * kwh_per_c
        usage_kw = _usage_kw(daily_kwh, device.values.get("use_times") or ALL_DAY, state.timeline)
        tank = {
            "type": "battery",
            "capacity_kwh": FULL_C * kwh_per_c,
            "initial_kwh": values["temperature_c"] * kwh_per_c,
            "max_kwh": values["max_c"] * kwh_per_c,
            "minima_kwh": fallen_back(min_kwh, away_kwh, values["power_kw"] * cop, state),
            "minima_breach_price": (values["worth_per_kwh"] or usual_worth_per_kwh(state)) / cop,
            "min_charge_kw": as_series(is_on_off * values["power_kw"]),
            "max_charge_kw": values["power_kw"],
            "max_discharge_kw": 0,
            "charge_efficiency": cop,
            "retention_per_hour": exp(-loss_kw_per_c / kwh_per_c),
            "gain_kw": round(loss_kw_per_c * ROOM_C, DECIMALS),
            "usage_kw": as_series(usage_kw * ~state.away.periods(state.boundaries)),
        }
        return {MAIN: tank | passed_on(device, NODE, *SWITCHING_FIELDS)}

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


def _cop(values: Values) -> float:
    return float(values["cop"]) if values["heater"] == "heat_pump" else 1.0


def _daily_use_kwh(values: Values) -> float:
    return float(values["daily_use_litres"] * KWH_PER_LITRE_DEGREE * (TAP_C - values["cold_water_c"]))


def _speeds(plan: DevicePlan) -> tuple[Speed, Speed]:
    """How fast a tank's sensor moves. The water around it warms before the rest, and cools at once when drawn."""
    heat_kw = float(np.max(plan.fields["max_charge_kw"] * plan.fields["charge_efficiency"]))
    return Speed(2 * heat_kw * plan.percent_per_kwh, at_once=5), Speed(60, at_once=20)


def _daily_loss_kwh(given_kwh: float | None, volume_litres: float) -> float:
    """The tank's daily standing loss. The default is 1.5 kWh for 200 litres, growing with the surface."""
    return 1.5 * (volume_litres / 200) ** (2 / 3) if given_kwh is None else given_kwh


def _usage_kw(daily_kwh: float, use_times: object, timeline: Timeline) -> Floats:
    """Each day's use, spread evenly over the times that begin on that day."""
    by_day: dict[date, list[Span]] = defaultdict(list)
    for item in read_items(use_times):
        for start, end in segment_spans(item, timeline, valued=False):
            if end > start:
                by_day[timeline.clock(start).date()].append((start, end))
    used_kwh = np.zeros(timeline.count)
    for spans in by_day.values():
        rate_kw = daily_kwh / sum(end - start for start, end in spans)
        for start, end in spans:
            used_kwh += rate_kw * np.diff(np.clip(timeline.edges, start, end))
    return used_kwh / timeline.hours
