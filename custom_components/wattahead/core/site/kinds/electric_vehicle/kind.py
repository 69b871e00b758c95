"""The kind `electric_vehicle`: what a car declares, and what is remembered of it."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import partial
from types import MappingProxyType

from ....devices.base.balance import Baseline
from ....errors import ScenarioError
from ....messages import Message
from ....schema.spans import Item
from ...base.clock import WEEKDAYS
from ...base.contradictions import coming_week, refuse_crossing, typed_values
from ...base.device_plan import DevicePlan, PlannedReason
from ...base.fields import METER
from ...base.kind import MAIN, DeviceSettings, Level, Parts, Settings, SiteState, Speed, Status
from ...base.misses import Miss, level_miss
from ...base.outputs import STATE_OF_CHARGE, Control, Look, Measure, Output, power_output
from ...base.overrides import CHARGE_NOW
from ...base.presets import DECIMALS, read_values
from ...base.roles import SiteRole
from ...base.timer import TIMER
from ...base.usual import ANY, EFFICIENCY, SMALL_PRICE, Usual
from ...control.driver import CommandOutput
from ..overridable import OverridableKind, OverrideOrder, store_speeds
from .adapter import ChargerAdapter
from .charger import Charger
from .checks import check
from .departures import departures, weekly_times
from .driver import CarDriver
from .fields import FIELDS, SWITCHES_PHASES, TRIP, USUAL_DEPARTURE, reports_charge, setting
from .memory import CarMemory
from .misses import MISS_SHOWN_SECONDS, misses, short_charge
from .needs import Needs, takes_learned
from .reasons import car_reasons
from .store import CarStore
from .trip_log import TripLog, keeps_log

DRIVING_KW = 30.0  # on a motorway
CHARGE_NOW_HOURS = 12.0  # most cars are full by then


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
            **dict.fromkeys(("reserve", "min_level"), Usual(0.02, 1)),
            TRIP.name: Usual(0.5, 70),
            "trip_hours": Usual(0.25, 24),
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
    trip_field = TRIP.name
    driver = CarDriver
    adapter = ChargerAdapter()
    command_outputs = (
        CommandOutput("charging_current", Measure.CURRENT, "current_a", ("power_kw", "phases")),
        CommandOutput("charging_phases", Measure.COUNT, "phases", only_with=SWITCHES_PHASES.name),
    )
    shed_priority = 10
    usual_hours = MappingProxyType({CHARGE_NOW: CHARGE_NOW_HOURS})

    def check_intent(self, device: DeviceSettings, state: SiteState) -> None:
        """Refuse a reserve or a least level above the target, and topping up to less than it."""
        week = coming_week(state)
        values = typed_values(device, week, "target", "reserve", "min_level", "top_up_to", "max_discharge_kw")
        refuse_crossing(values, "min_level", "target", week)
        if values.get("max_discharge_kw"):
            refuse_crossing(values, "reserve", "target", week)
        if device.values.keys() & {"top_up_below_price", TRIP.name} and reports_charge(device.values):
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
        check(device, values)
        if not values["plugged_in"]:
            return {}
        store = CarStore(device, values, self.recall(device, state.memory), self._needs(device, state), state)
        return {MAIN: self._obeying(store.spec(), device, state, store.orders_end)}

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

    def is_busy(self, device: DeviceSettings, state: SiteState) -> bool:
        switched = state.memory.of(device.id).switched
        return switched is not None and switched.way == "charge"

    def is_car(self, device: DeviceSettings) -> bool:
        return True

    def rests_while_away(self, device: DeviceSettings) -> bool:
        return True

    def departures(self, device: DeviceSettings, state: SiteState, until: float) -> Sequence[float]:
        return [each.leaves for each in departures(weekly_times(device), device.values, state, until)]

    def outputs(self, device: DeviceSettings) -> Sequence[Output]:
        current = Output("current", Measure.CURRENT, _currents_a, when_absent=0)
        return power_output("charge_kw", "discharge_kw"), current, *([STATE_OF_CHARGE] * reports_charge(device.values))

    def statuses(self, device: DeviceSettings, settings: Settings) -> Sequence[Status]:
        """When an override ends, and what a trip takes: as given, or else as learned."""

        def trip_kwh(state: SiteState, _plan: DevicePlan | None) -> float | None:
            with suppress(ScenarioError):  # building the scenario says what is wrong
                if TRIP.name in device.values:
                    return setting(device.values, TRIP.name)
            return self.recall(device, state.memory).log.usual_kwh(state.settings.zone)

        def learned(state: SiteState) -> Mapping[str, object]:
            log, zone = self.recall(device, state.memory).log, state.settings.zone
            is_used = TRIP.name in device.values or (takes_learned(device.values) and bool(log.usual_kwh(zone)))
            return {"learned_kwh": log.usual_kwh(zone), "days_seen": len(log.days(zone)), "plans_the_week": is_used}

        trip = Status("usual_trip", Measure.ENERGY, trip_kwh, learned)
        return [*super().statuses(device, settings), *([trip] * keeps_log(device))]

    def controls(self, device: DeviceSettings) -> Sequence[Control]:
        """The target in percent, or else the energy to add; and for each weekday whether it leaves, and when."""
        controls = list(super().controls(device))
        try:
            times = weekly_times(device)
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
        log = before.log.following(plan, state.now).at_home(state.away) if keeps_log(device) else TripLog()
        if plan is None:
            return CarMemory(overrides={} if before.was_plugged_in else before.overrides, short=before.short, log=log)
        needs = partial(self._needs, replace(device, values=plan.settings), replace(state, now=plan.boundaries[0]))
        short = short_charge(plan, needs, state.now, before.short)
        memory = CarMemory(overrides=before.overrides, was_plugged_in=bool(before.overrides), short=short, log=log)
        if reports_charge(device.values):
            return memory
        added_kwh = round(plan.level_at("energy_kwh", state.now), DECIMALS)
        return replace(memory, added_kwh=added_kwh, until=needs().departure)

    def remember_unplanned(self, device: DeviceSettings, state: SiteState) -> CarMemory:
        """The car's memory with no plan. Nothing tells whether it is plugged in, so things only expire."""
        memory = super().remember(device, None, state)
        return (
            replace(memory, short=None) if memory.short and state.now > memory.short.at + MISS_SHOWN_SECONDS else memory
        )

    def misses(self, device: DeviceSettings, plan: DevicePlan, state: SiteState) -> list[Miss]:
        return misses(plan, self._needs(device, state))

    def past_misses(self, device: DeviceSettings, state: SiteState) -> list[Miss]:
        """The target that the car missed when it left, or was due to."""
        short = self.recall(device, state.memory).short
        if short is None or (state.now < short.departure and device.values.get("plugged_in") != 0):
            return []
        return level_miss("left_short", short.at, short.reached, short.wanted, short.unit)

    def reasons(self, device: DeviceSettings, plan: DevicePlan | None, state: SiteState) -> Sequence[PlannedReason]:
        if plan is None:
            return state.throughout("unplugged")
        return car_reasons(super().reasons(device, plan, state), plan, self._needs(device, state), state)

    def _full_kwh(self, device: DeviceSettings, state: SiteState) -> float:
        return self._needs(device, state).target_kwh

    def _needs(self, device: DeviceSettings, state: SiteState) -> Needs:
        controls, log = self.control_values(device, state.memory), self.recall(device, state.memory).log
        return Needs.of(device.values, controls, log, state)


def _speeds(plan: DevicePlan) -> tuple[Speed, Speed]:
    """How fast a car's charge moves. One that is unplugged is in no plan, and so comes back with any charge."""
    return store_speeds(plan, 0.0 if "plugged_in" in plan.settings else DRIVING_KW)


def _amount_control(device: DeviceSettings) -> Control:
    if reports_charge(device.values):
        return Control("target", Measure.PERCENT, round(100 * setting(device.values, "target"), DECIMALS))
    energy_kwh = setting(device.values, "energy_to_add_kwh")
    return Control("energy_to_add", Measure.ENERGY, energy_kwh, high=2000, step=0.5, is_typed=True)


def _currents_a(plan: DevicePlan) -> list[int]:
    charger = Charger.of(plan.settings)
    return [charger.as_planned(power_kw).amperes for power_kw in plan.result["charge_kw"]]
