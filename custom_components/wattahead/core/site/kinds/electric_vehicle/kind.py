"""A car: a store that must reach its target by the next departure, and is gone after it."""

from __future__ import annotations

from bisect import bisect_left
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from datetime import time
from math import inf
from types import MappingProxyType
from zoneinfo import ZoneInfo

from ....devices.base.balance import Baseline
from ....errors import ScenarioError
from ....messages import Message
from ....schema.reader import Values
from ....schema.spans import Item
from ...base.clock import WEEKDAYS, next_time, read_instant, read_weekly, to_text
from ...base.contradictions import coming_week, refuse_crossing, typed_values
from ...base.device_plan import DevicePlan, PlannedReason
from ...base.fields import METER
from ...base.kind import MAIN, DeviceSettings, Level, Parts, SiteState, Speed
from ...base.misses import Miss, describe, level_miss
from ...base.outputs import STATE_OF_CHARGE, Control, Look, Measure, Output, power_output
from ...base.overrides import CHARGE_NOW
from ...base.presets import DECIMALS, NODE, SWITCHING_FIELDS, passed_on, read_values, usual_worth_per_kwh
from ...base.reasons import CHARGING, SENTENCES, site_reason
from ...base.roles import SiteRole
from ...base.timer import TIMER
from ...base.usual import ANY, EFFICIENCY, SMALL_PRICE, Usual
from ...control.driver import CommandOutput
from ..overridable import AT_LEVEL_KWH, OverridableKind, OverrideOrder, store_speeds
from .adapter import ChargerAdapter
from .charger import Charger
from .driver import CarDriver
from .fields import FIELDS, SWITCHES_PHASES, USUAL_DEPARTURE, reports_charge, setting
from .memory import CarMemory, ShortCharge

DRIVING_KW = 30.0  # on a motorway
CHARGE_NOW_HOURS = 12.0  # most cars are full by then
MISS_SHOWN_SECONDS = 12 * 3600  # whoever left in the morning sees it in the evening
_AIMLESS = ("needs_nothing", "empty", "hold_importing_for_later", "hold_balanced_for_later")


@dataclass(frozen=True)
class _Trip:
    """What is wanted of the car just now."""

    departure: float | None
    target_kwh: float


class ElectricVehicleKind(OverridableKind[CarMemory]):
    """The kind `electric_vehicle`."""

    name = "electric_vehicle"
    role = SiteRole.CONSUMER
    fields = (*FIELDS, METER, TIMER)
    look = Look("car-electric", direction=-1, stack_order=80, colour="#7cb342", negative="discharging", leaves=True)
    usual = MappingProxyType(
        {
            "capacity_kwh": Usual(1, 250),
            "state_of_charge": ANY,
            **dict.fromkeys(("target", "top_up_to"), Usual(0.1, 1, or_zero=False)),
            "reserve": Usual(0.02, 1),
            "max_current_a": Usual(6, 80),
            "min_current_a": Usual(1, 16),
            "voltage_v": Usual(100, 280),
            "max_discharge_kw": Usual(0.1, 25),
            "efficiency": EFFICIENCY,
            "discharge_cost": SMALL_PRICE,
            "worth_per_kwh": Usual(0.005, 10),
        }
    )
    memory_type = CarMemory
    baseline = Baseline.AT_ONCE
    calendar_verb = "charges"
    estimate_seconds = 12 * 3600  # a car's cloud can be down all night, and a parked car does only what it is told
    presence_field = "plugged_in"
    driver = CarDriver
    adapter = ChargerAdapter()
    command_outputs = (
        CommandOutput("charging_current", Measure.CURRENT, "current_a", ("power_kw", "phases")),
        CommandOutput("charging_phases", Measure.COUNT, "phases", only_with=SWITCHES_PHASES.name),
    )
    shed_priority = 10
    usual_hours = MappingProxyType({CHARGE_NOW: CHARGE_NOW_HOURS})

    def check_intent(self, device: DeviceSettings, state: SiteState) -> None:
        """Refuse a reserve above the target, and topping up to less than it."""
        week = coming_week(state)
        values = typed_values(device, week, "target", "reserve", "top_up_to", "max_discharge_kw")
        if values.get("max_discharge_kw"):
            refuse_crossing(values, "reserve", "target", week)
        if "top_up_below_price" in device.values and reports_charge(device.values):
            refuse_crossing(values, "target", "top_up_to", week, blame_high=True)

    def values_in_force(self, device: DeviceSettings, state: SiteState) -> Item:
        """The settings with the target and the departures that were set from a dashboard."""
        values, chosen = dict(device.values), self.standing_choices(device, state.memory)
        controls = self.control_values(device, state.memory)
        if "target" in chosen:
            values["target"] = f"{controls['target']:g}%"
        if "energy_to_add" in chosen:
            values["energy_to_add_kwh"] = controls["energy_to_add"]
        if any(key.startswith("depart") for key in chosen):
            times = {day: controls[f"departure_{day}"] for day in WEEKDAYS if controls[f"departs_{day}"]}
            days = {at: [day for day in times if times[day] == at] for at in times.values()}
            values["departures"] = [{"at": at, "days": each} for at, each in days.items()]
        return values

    def scenario_devices(self, device: DeviceSettings, state: SiteState) -> Parts:
        """The car as a scenario's store, or nothing while it is unplugged."""
        values = read_values(self.fields, device, state)
        _check(device, values)
        if not values["plugged_in"]:
            return {}
        trip, charger = self._trip(device, state), Charger.of(values)
        min_kw, max_kw = charger.min_kw, charger.max_kw
        initial_kwh = values["state_of_charge"] if reports_charge(device.values) else self._added_kwh(device, state)
        # The least current comes in whole periods, but a car that is nearly full stops by itself.
        step_kwh = min_kw * values["efficiency"] * state.settings.options.period_minutes / 60
        is_nearly_full = values["capacity_kwh"] - initial_kwh < step_kwh
        car = {
            "type": "battery",
            "capacity_kwh": values["capacity_kwh"],
            "initial_kwh": initial_kwh,
            "max_kwh": max(initial_kwh, _fullest_kwh(values, trip.target_kwh + step_kwh)),
            "min_charge_kw": 0 if is_nearly_full else min_kw,
            "max_charge_kw": _while_at_home(max_kw, trip, state),
            "max_discharge_kw": 0,
            "charge_efficiency": values["efficiency"],
            "final_value": round((values["top_up_below_price"] or 0) / values["efficiency"], DECIMALS),
            "prefer_charging_sooner": True,
            **passed_on(device, NODE, *SWITCHING_FIELDS),
        }
        if values["max_discharge_kw"]:
            car |= _discharging(values, trip, state)
        car |= _readiness(values, trip, max_kw, state)
        return {MAIN: self._obeying(car, device, state)}

    def overrides(self, device: DeviceSettings) -> tuple[str, ...]:
        """The car's one override: charging to its target at once."""
        return (CHARGE_NOW,)

    def ordered(self, device: DeviceSettings, name: str, order: OverrideOrder | None, state: SiteState) -> CarMemory:
        if order and order.level_percent is not None:
            raise ScenarioError(
                Message("level_not_for_car", "is for a battery; a car charges to its own target"), field="level"
            )
        return super().ordered(device, name, order, state)

    def unneeded_fields(self, values: Item, state: SiteState) -> Sequence[str]:
        """The fields that do not matter while the car is away, when it often reports no charge."""
        return ("state_of_charge",) if values.get("plugged_in") == 0 else ()

    def level(self, device: DeviceSettings) -> Level | None:
        return Level("state_of_charge", "energy_kwh", speeds=_speeds) if reports_charge(device.values) else None

    def is_car(self, device: DeviceSettings) -> bool:
        return True

    def rests_while_away(self, device: DeviceSettings) -> bool:
        return True

    def usual_departure(self, device: DeviceSettings, after: float, zone: ZoneInfo) -> float | None:
        return next_time(_departures(device), after, zone)

    def outputs(self, device: DeviceSettings) -> Sequence[Output]:
        current = Output("current", Measure.CURRENT, _currents_a, when_absent=0)
        return power_output("charge_kw", "discharge_kw"), current, *([STATE_OF_CHARGE] * reports_charge(device.values))

    def controls(self, device: DeviceSettings) -> Sequence[Control]:
        """The target in percent, or else the energy to add; and for each weekday whether it leaves, and when."""
        controls = list(super().controls(device))
        try:
            times = _departures(device)
        except ScenarioError:
            return controls  # building the scenario says what is wrong
        with suppress(ScenarioError):  # an amount that comes from an entity is changed there
            controls.insert(0, _amount_control(device))
        for day in WEEKDAYS:
            at = times.get(day, USUAL_DEPARTURE).isoformat()
            controls.append(Control(f"departs_{day}", Measure.ON_OFF, day in times, is_config=True, weekday=day))
            controls.append(Control(f"departure_{day}", Measure.CLOCK_TIME, at, is_config=True, weekday=day))
        return controls

    def remember(self, device: DeviceSettings, plan: DevicePlan | None, state: SiteState) -> CarMemory:
        """The car's memory after following the plan.

        Unplugging forgets what was added, and ends charging now. That may be ordered before it is plugged in.
        """
        before = self.remember_unplanned(device, state)
        if plan is None:
            return CarMemory(overrides={} if before.was_plugged_in else before.overrides, short=before.short)
        short = self._short_charge(replace(device, values=plan.settings), plan, state, before.short)
        memory = CarMemory(overrides=before.overrides, was_plugged_in=bool(before.overrides), short=short)
        if reports_charge(device.values):
            return memory
        added_kwh = round(plan.level_at("energy_kwh", state.now), DECIMALS)
        return replace(memory, added_kwh=added_kwh, until=self._departure(device, state, plan.boundaries[0]))

    def remember_unplanned(self, device: DeviceSettings, state: SiteState) -> CarMemory:
        """The car's memory with no plan. Nothing tells whether it is plugged in, so things only expire."""
        memory = super().remember(device, None, state)
        return (
            replace(memory, short=None) if memory.short and state.now > memory.short.at + MISS_SHOWN_SECONDS else memory
        )

    def misses(self, device: DeviceSettings, plan: DevicePlan, state: SiteState) -> list[Miss]:
        """The car's shortfalls, dated at its departure even if that is beyond the horizon."""
        trip, others = self._trip(device, state), [s for s in plan.shortfalls if s.field != "minima_kwh"]
        scale, unit = _shown_as(device, plan)
        misses = []
        for due in plan.spec.get("minima_kwh", []):
            if "datetime" in due and trip.departure is not None:  # the others are overrides
                level_kwh = plan.level_at("energy_kwh", read_instant(due["datetime"], state.settings.zone))
                reached_kwh = trip.target_kwh - max(0.0, due["value"] - level_kwh)
                misses += level_miss("too_empty", trip.departure, reached_kwh * scale, trip.target_kwh * scale, unit)
        return misses or describe(replace(plan, shortfalls=others))

    def past_misses(self, device: DeviceSettings, state: SiteState) -> list[Miss]:
        """The target that the car missed when it left, or was due to."""
        short = self.recall(device, state.memory).short
        if short is None or (state.now < short.departure and device.values.get("plugged_in") != 0):
            return []
        return level_miss("left_short", short.at, short.reached, short.wanted, short.unit)

    def reasons(self, device: DeviceSettings, plan: DevicePlan | None, state: SiteState) -> Sequence[PlannedReason]:
        """The store's reasons as a car's: it charges, is away, or has no departure in sight to charge for."""
        if plan is None:
            return state.throughout("unplugged")
        trip, zone = self._trip(device, state), state.settings.zone

        def as_a_cars(reason: PlannedReason) -> PlannedReason:
            if reason.key == "unavailable":
                return replace(reason, key="away")
            if CHARGING + reason.key in SENTENCES:
                return replace(reason, sentence=CHARGING + reason.key)
            if reason.key in _AIMLESS and plan.level_at("energy_kwh", reason.start) < trip.target_kwh - AT_LEVEL_KWH:
                if trip.departure is None:
                    return site_reason("no_departure", reason.start, reason.end, zone)
                if not _leaves_in_horizon(trip, state):
                    return site_reason("departs_later", reason.start, reason.end, zone, due=trip.departure)
            return reason

        return [as_a_cars(reason) for reason in super().reasons(device, plan, state)]

    def _full_kwh(self, device: DeviceSettings, state: SiteState) -> float:
        return self._trip(device, state).target_kwh

    def _short_charge(
        self, device: DeviceSettings, plan: DevicePlan, state: SiteState, known: ShortCharge | None
    ) -> ShortCharge | None:
        """How full the car is by now, if the plan misses its target. One that is `known` to have been missed stays."""
        if known and known.departure <= plan.boundaries[0]:
            return known
        if not plan.shortfalls:
            return None
        then = replace(state, now=plan.boundaries[0])
        trip = self._trip(device, then)
        if trip.departure is None or all(miss.sentence != "too_empty" for miss in self.misses(device, plan, then)):
            return None
        at, (scale, unit) = min(state.now, trip.departure), _shown_as(device, plan)
        reached, wanted = (round(kwh * scale, DECIMALS) for kwh in (plan.level_at("energy_kwh", at), trip.target_kwh))
        return ShortCharge(trip.departure, at, reached, wanted, unit)

    def _trip(self, device: DeviceSettings, state: SiteState) -> _Trip:
        controls, capacity_kwh = self.control_values(device, state.memory), setting(device.values, "capacity_kwh")
        target_kwh = controls["target"] / 100 * capacity_kwh if "target" in controls else controls["energy_to_add"]
        return _Trip(self._departure(device, state, state.now), min(target_kwh, capacity_kwh))

    def _added_kwh(self, device: DeviceSettings, state: SiteState) -> float:
        memory = self.recall(device, state.memory)
        # With nothing to tell when it is unplugged, the car is taken to have left on time.
        has_left = "plugged_in" not in device.values and state.now >= (memory.until or inf)
        return 0.0 if has_left else min(float(memory.added_kwh or 0.0), setting(device.values, "capacity_kwh"))

    def _departure(self, device: DeviceSettings, state: SiteState, after: float) -> float | None:
        controls = self.control_values(device, state.memory)
        times = {
            day: time.fromisoformat(controls[f"departure_{day}"]) for day in WEEKDAYS if controls[f"departs_{day}"]
        }
        return state.away.next_at_home(lambda at: next_time(times, at, state.settings.zone), after)


def _speeds(plan: DevicePlan) -> tuple[Speed, Speed]:
    """How fast a car's charge moves. One that is unplugged is in no plan, and so comes back with any charge."""
    return store_speeds(plan, 0.0 if "plugged_in" in plan.settings else DRIVING_KW)


def _departures(device: DeviceSettings) -> dict[str, time]:
    try:
        return read_weekly(device.values.get("departures", []))
    except ScenarioError as error:
        raise ScenarioError(error.cause, field="departures") from None


def _amount_control(device: DeviceSettings) -> Control:
    if reports_charge(device.values):
        return Control("target", Measure.PERCENT, round(100 * setting(device.values, "target"), DECIMALS))
    energy_kwh = setting(device.values, "energy_to_add_kwh")
    return Control("energy_to_add", Measure.ENERGY, energy_kwh, high=2000, step=0.5, is_typed=True)


def _shown_as(device: DeviceSettings, plan: DevicePlan) -> tuple[float, str]:
    """The factor from kWh to the unit in which the car's level is shown, and that unit."""
    return (plan.percent_per_kwh, "%") if reports_charge(device.values) else (1.0, "kWh")


def _fullest_kwh(values: Values, fullest_kwh: float) -> float:
    """The car's highest level: room to pass its target by a period at the minimum current, more if it tops up."""
    if values["top_up_below_price"] is not None:
        fullest_kwh = max(fullest_kwh, values["top_up_to"] * values["capacity_kwh"])
    return float(min(round(fullest_kwh, DECIMALS), values["capacity_kwh"]))


def _leaves_in_horizon(trip: _Trip, state: SiteState) -> bool:
    return trip.departure is not None and trip.departure <= state.boundaries[-1]


def _while_at_home(power_kw: float, trip: _Trip, state: SiteState) -> object:
    """A power limit that lasts until the departure. That period counts whole, or it would be closed from its start."""
    if trip.departure is None or not _leaves_in_horizon(trip, state):
        return power_kw
    gone, zone = state.boundaries[bisect_left(state.boundaries, trip.departure)], state.settings.zone
    return [{"start": to_text(state.now, zone), "end": to_text(gone, zone), "value": power_kw}]


def _discharging(values: Values, trip: _Trip, state: SiteState) -> Values:
    fields = {
        "min_kwh": min(values["reserve"] * values["capacity_kwh"], trip.target_kwh),
        "max_discharge_kw": _while_at_home(values["max_discharge_kw"], trip, state),
        "discharge_efficiency": values["efficiency"],
        "discharge_cost": values["discharge_cost"],
        "discharge_to_grid": False,
    }
    # What it gives now must be bought back after the horizon, so it is not free.
    stays = not _leaves_in_horizon(trip, state) and values["top_up_below_price"] is None
    return fields | ({"final_value": "auto"} if stays else {})


def _readiness(values: Values, trip: _Trip, max_kw: float, state: SiteState) -> Values:
    """The level that is due at the departure or, if that is beyond the horizon, what cannot be charged later."""
    if trip.departure is None:
        return {}
    due = min(trip.departure, state.boundaries[-1])
    due_kwh = trip.target_kwh - max_kw * values["efficiency"] * (trip.departure - due) / 3600
    if due_kwh <= 0:
        return {}
    return {
        "minima_kwh": [{"datetime": to_text(due, state.settings.zone), "value": due_kwh}],
        "minima_breach_price": (values["worth_per_kwh"] or usual_worth_per_kwh(state)) / values["efficiency"],
    }


def _currents_a(plan: DevicePlan) -> list[int]:
    charger = Charger.of(plan.settings)
    return [charger.as_planned(power_kw).amperes for power_kw in plan.result["charge_kw"]]


def _check(device: DeviceSettings, values: Values) -> None:
    _departures(device)
    if not reports_charge(device.values):
        if values["energy_to_add_kwh"] is None:
            raise ScenarioError(
                Message("required_unless_energy", "is required, unless the energy to add is given"),
                field="state_of_charge",
            )
        if values["max_discharge_kw"]:
            raise ScenarioError(Message("needs_car_level", "needs the car's state of charge"), field="max_discharge_kw")
    elif values["energy_to_add_kwh"] is not None:
        raise ScenarioError(
            Message("energy_with_level", "is for a car with no state of charge; give one of the two"),
            field="energy_to_add_kwh",
        )
    if (values["energy_to_add_kwh"] or 0) > values["capacity_kwh"]:
        raise ScenarioError(Message("above_capacity", "is more than the battery holds"), field="energy_to_add_kwh")
    for name in ("phases", "min_current_a", "max_current_a", "plugged_in"):
        if values[name] % 1:
            raise ScenarioError(
                Message("not_whole", "must be a whole number, not {value:g}", value=values[name]),
                field=name,
            )
    if values[SWITCHES_PHASES.name] and values["phases"] == 1:
        raise ScenarioError(Message("one_phase_only", "needs more than one phase"), field=SWITCHES_PHASES.name)
    if values["min_current_a"] > values["max_current_a"]:
        raise ScenarioError(
            Message("above_max_current", "is above the greatest current, {limit:g} A", limit=values["max_current_a"]),
            field="min_current_a",
        )
