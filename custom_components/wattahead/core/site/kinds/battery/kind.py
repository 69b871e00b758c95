"""A home battery: the scenario's, with what it takes to control a real one."""

from __future__ import annotations

from bisect import bisect_right
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from itertools import product
from types import MappingProxyType

import numpy as np

from ....devices.base.balance import Baseline
from ....devices.battery.device import Battery
from ....devices.battery.fields import BATTERY_FIELDS, SOLAR
from ....devices.battery.modes import MODES, steering
from ....errors import ScenarioError
from ....messages import FieldName, Message
from ....model.records import Dispatchability
from ....schema.fields import Field, Shape, Tier
from ...base.contradictions import coming_week, refuse_crossing, refuse_no_power, typed_values
from ...base.device_plan import DevicePlan, PlannedReason
from ...base.kind import MAIN, DeviceSettings, Level, Parts, Settings, SiteState
from ...base.memory import DeviceMemory
from ...base.metering import FlowMeter, Sample
from ...base.outputs import STATE_OF_CHARGE, Bar, Look, Measure, Output, mode_bars, power_output
from ...base.overrides import CHARGE_NOW, HOLD, RESERVE
from ...base.presets import is_ticked
from ...base.reasons import by_period, joined, site_reason
from ...base.roles import SiteRole
from ...base.timer import TIMER
from ...base.usual import ANY, EFFICIENCY, SMALL_PRICE, Usual
from ...control.driver import NEXT_PLAN_SECONDS, CommandOutput
from ..overridable import OverridableKind, store_speeds
from .adapter import BatteryAdapter
from .car_guard import CAR_CHARGERS, charger_draws, has_unplanned_car
from .driver import FORCED, RESTING, BatteryDriver, charges_from_grid, mode_given, modes_of
from .learning import FITTING
from .meters import ENERGY_METERS, LEARNS, POWER_METER, POWER_METER_INVERTED, check_energy_meters, power_meter
from .solar_share import SolarShare, solar_share

_WINDOWS = ("charge_windows", "export_windows")
MAY_FEED_BATTERIES = Field("may_feed_batteries", Shape.FLAG, default=False, tier=Tier.MORE)
# An hour out of self-consumption leaves a forecast's error to the grid, and takes a write where commands lapse.
# Off peak the grid is the cheapest place for it, and this cost would have the battery emptied only to be refilled.
SWITCHES_PER_HOUR = 1.4
_CONTROL_FIELDS = (CAR_CHARGERS, MAY_FEED_BATTERIES, POWER_METER, POWER_METER_INVERTED, LEARNS, *ENERGY_METERS)


def _always_discharges(device: DeviceSettings) -> bool:
    return steering(modes_of(device.values), "discharge") is Dispatchability.FOLLOWS


def _modes_on_spare_power(device: DeviceSettings) -> object:
    """The modes for a plan that charges from spare power only. A scenario would let a forced charge take all the sun.

    Forcing 0 kW stands in for a hold. An inverter that charges only when forced keeps that, and its driver the limit.
    """
    modes = modes_of(device.values)
    unforced = [mode for mode in MODES if mode != "charge" and (mode in modes or mode == "hold")]
    return unforced if "charge" in modes and steering(unforced, "charge") else device.values.get("modes", list(MODES))


def _fields() -> tuple[Field, ...]:
    """The battery's form fields: the state of charge cannot be left out, and control comes next to the modes."""
    fields: list[Field] = []
    for field in BATTERY_FIELDS:
        if field.name == "modes":
            fields += [replace(field, tier=Tier.MORE), *_CONTROL_FIELDS]
        else:
            fields.append(replace(field, required=True) if field.name == "initial_kwh" else field)
    return tuple(fields)


@dataclass(frozen=True)
class BatteryMemory(DeviceMemory):
    """A home battery's memory."""

    mode: str | None = None  # the one in force, which the next plan pays to leave
    setpoint_kw: float = 0.0
    solar: SolarShare | None = None
    is_guarded: bool = False  # a car charges that the plan has not switched on


class BatteryKind(OverridableKind[BatteryMemory]):
    """The kind `battery`."""

    name = Battery.TYPE
    role = SiteRole.BATTERY
    fields = (*_fields(), TIMER)
    memory_type = BatteryMemory
    look = Look(
        "home-battery",
        direction=1,
        stack_order=90,
        colour="var(--energy-battery-out-color, #4db6ac)",
        positive="discharging",
        negative="charging",
        fills_level=True,
    )
    usual = MappingProxyType(
        {
            "capacity_kwh": Usual(0.5, 200),
            **dict.fromkeys(("max_power_kw", "max_charge_kw", "max_discharge_kw"), Usual(0.1, 100)),
            "initial_kwh": ANY,
            "min_kwh": Usual(0.02, 0.8),
            "max_kwh": Usual(0.3, 1, or_zero=False),
            **dict.fromkeys(("roundtrip_efficiency", "discharge_efficiency"), EFFICIENCY),
            "charge_efficiency": Usual(0.6, 6),
            "running_loss_kw": Usual(0.002, 0.5),
            "retention_per_hour": Usual(0.8, 1),
            **dict.fromkeys(("charge_cost", "discharge_cost"), SMALL_PRICE),
        }
    )
    baseline = Baseline.SELF_CONSUMPTION
    calendar_verb = "charges"
    fitting = FITTING
    driver = BatteryDriver
    adapter = BatteryAdapter()
    command_outputs = (
        CommandOutput(
            "mode", Measure.CHOICE, "mode", ("power_kw", "target_percent"), MODES, ("ends_at", *_WINDOWS), _WINDOWS
        ),
        CommandOutput("mode_power", Measure.POWER, "power_kw"),
        CommandOutput("target_charge", Measure.PERCENT, "target_percent"),
    )
    shed_priority = 20

    def check_intent(self, device: DeviceSettings, state: SiteState) -> None:
        """Refuse a battery with no power, levels that it may not reach, and half a pair of meters."""
        check_energy_meters(device)
        week, powers = coming_week(state), ("max_charge_kw", "max_discharge_kw")
        levels = ("capacity_kwh", "min_kwh", "max_kwh", "minima_kwh", "maxima_kwh", "targets_kwh")
        values = typed_values(device, week, "max_power_kw", *powers, *levels)
        refuse_no_power(values, *powers)
        if not device.values.keys() & powers:
            refuse_no_power(values, "max_power_kw")
        for low, high in (
            *product(("minima_kwh", "targets_kwh"), ("max_kwh", "maxima_kwh")),
            ("minima_kwh", "targets_kwh"),
        ):
            refuse_crossing(values, low, high, week)
        for high in ("maxima_kwh", "targets_kwh"):
            refuse_crossing(values, "min_kwh", high, week, blame_high=True)

    def check(self, device: DeviceSettings, state: SiteState) -> None:
        """Refuse a car guard that has no mode to go to."""
        if device.values.get(CAR_CHARGERS.name) and _always_discharges(device):
            cause = Message(
                "needs_idle_inverter",
                "needs an inverter that can be kept from discharging; see {field}",
                field=FieldName("modes"),
            )
            raise ScenarioError(cause, field=CAR_CHARGERS.name)

    def scenario_devices(self, device: DeviceSettings, state: SiteState) -> Parts:
        """The scenario's battery, with its mode in force, the sun that it holds, and its overrides applied."""
        for flag in (POWER_METER_INVERTED, LEARNS):  # no other reader of these could report a bad one
            is_ticked(device, flag)
        left_out = {field.name for field in _CONTROL_FIELDS}
        battery = {name: value for name, value in device.values.items() if name not in left_out}
        if not charges_from_grid(device.values):
            battery["modes"] = _modes_on_spare_power(device)
        memory = self.recall(device, state.memory)
        if memory.solar:
            battery["initial_solar_kwh"] = memory.solar.now_kwh(device.values, state)
        in_force = {"initial_setpoint_kw": memory.setpoint_kw} | ({"initial_mode": memory.mode} if memory.mode else {})
        if memory.is_guarded and not _always_discharges(device):
            in_force["no_discharge_minutes"] = (state.boundaries[1] - state.now) / 60
        costs = {"mode_cost_per_hour": np.where(state.is_off_peak, 0.0, SWITCHES_PER_HOUR * state.switch_cost).tolist()}
        return {MAIN: self._obeying(in_force | costs | battery | {"type": self.name}, device, state)}

    def link(self, device: DeviceSettings, settings: Settings, parts: Mapping[str, Parts]) -> None:
        """Keep the plan from discharging into a car that is guarded against, and into another home battery."""
        avoided = [each for each in settings.devices if each.kind.is_car(each) and device.values.get(CAR_CHARGERS.name)]
        if not is_ticked(device, MAY_FEED_BATTERIES) and not _always_discharges(device):
            avoided += [each for each in settings.in_role(self.role) if each.id != device.id]
        if names := [parts[each.id][MAIN]["name"] for each in avoided if MAIN in parts[each.id]]:
            own = parts[device.id][MAIN]
            own["no_discharge_while"] = list(dict.fromkeys([*own.get("no_discharge_while", ()), *names]))

    def remember(self, device: DeviceSettings, plan: DevicePlan | None, state: SiteState) -> BatteryMemory:
        """The memory with the mode and the sun. A period's mode is not given out while its plan is about to come."""
        memory = replace(super().remember(device, plan, state), is_guarded=has_unplanned_car(device, state))
        if state.memory.is_paused or plan is None:
            return replace(memory, mode=None, setpoint_kw=0.0) if state.memory.is_paused else memory
        period = bisect_right(plan.boundaries, state.now - NEXT_PLAN_SECONDS, 1, len(plan.boundaries) - 1) - 1
        mode = plan.result["mode"][period]
        setpoint_kw = plan.kw(FORCED[mode], period) if mode in FORCED else 0.0
        solar = solar_share(plan, period, self.measured_kw(device, state))
        return replace(memory, mode=mode, setpoint_kw=setpoint_kw, solar=solar)

    def commitment(self, memory: BatteryMemory) -> object:
        """The overrides, and the car guard: a plan that does not know of it would run loads on the battery's power."""
        return [super().commitment(memory), True] if memory.is_guarded else super().commitment(memory)

    def counted_meters(self, device: DeviceSettings) -> tuple[Field, ...]:
        """The chargers' sensors too, and the battery's power sensor if it has stored sun to count."""
        counts_sun = device.values.get("discharge_to_grid") == SOLAR
        return (*super().counted_meters(device), CAR_CHARGERS, *(POWER_METER,) * counts_sun)

    def is_running(self, device: DeviceSettings, sample: Sample) -> bool | None:
        return charger_draws(sample)

    def reasons(self, device: DeviceSettings, plan: DevicePlan | None, state: SiteState) -> Sequence[PlannedReason]:
        """The battery's reasons, with the car guard's where it holds only for that."""
        reasons = super().reasons(device, plan, state)
        holds = bool(reasons) and reasons[0].key.startswith("hold_importing")
        if not (holds and plan and plan.fields["no_discharge_minutes"]):
            return reasons
        first, *later = by_period(reasons, plan.boundaries)
        return joined([site_reason("car_guard", first.start, first.end, state.settings.zone), *later], plan.boundaries)

    def overrides(self, device: DeviceSettings) -> tuple[str, ...]:
        """The overrides that the battery's modes can carry out."""
        modes = modes_of(device.values)
        possible = {
            CHARGE_NOW: "charge" in modes and charges_from_grid(device.values),
            HOLD: any(mode in modes for mode in RESTING),
            RESERVE: not _always_discharges(device),
        }
        return tuple(name for name, is_possible in possible.items() if is_possible)

    def level(self, device: DeviceSettings) -> Level:
        return Level("initial_kwh", "energy_kwh", speeds=store_speeds)

    def flow_meters(self, device: DeviceSettings) -> list[list[FlowMeter]]:
        return [[power_meter(device)]]

    def measured_kw(self, device: DeviceSettings, state: SiteState) -> float | None:
        """The battery's power, which is positive while it discharges. None if the sensor's sign cannot be read."""
        power_kw = state.latest(device, POWER_METER.name).power_kw
        with suppress(ScenarioError):  # building the scenario reports it
            return power_kw and -power_meter(device).sign * power_kw
        return None

    def outputs(self, device: DeviceSettings) -> Sequence[Output]:
        return replace(power_output("discharge_kw", "charge_kw"), when_released=0.0), STATE_OF_CHARGE

    def bars(self, plan: DevicePlan, state: SiteState) -> list[Bar]:
        """A bar for each stretch in one mode."""
        modes = modes_of(plan.settings)
        return mode_bars(plan, (mode_given(plan, period, modes) for period in range(len(plan.result["mode"]))))
