"""A car: a store that must reach its target by the next departure, and is gone after it.

Where the car reports no state of charge, its store starts empty at each plug-in, and its memory holds `added_kwh`,
which the plans have put in since, and `until`, the departure for which they did. While it is to charge now, its memory
holds `was_plugged_in`.
"""

from __future__ import annotations

from bisect import bisect_left
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from datetime import time
from math import floor, inf
from typing import Any

import numpy as np

from ...errors import ScenarioError
from ...schema.fields import Field, Shape, Tier
from ...schema.parser import FieldParser
from ...schema.quantities import Currency, Unit
from ...schema.reader import Values
from ..base.clock import WEEKDAYS, next_time, read_instant, read_weekly, to_text
from ..base.controls import control_values
from ..base.device_plan import DevicePlan
from ..base.fields import METER, SiteField, WeeklyField
from ..base.kind import MAIN, Kind, Parts, SiteState
from ..base.misses import Miss, describe, level_miss
from ..base.options import DeviceSettings
from ..base.overrides import CHARGE_NOW, HOURS_CONTROL, in_force
from ..base.presets import DECIMALS, MIN_TIMES, NODE, WORTH_PER_KWH, passed_on, read_values, usual_worth_per_kwh
from ..control.context import ControlContext
from ..control.driver import CUT_SECONDS, NOTHING_KW, STANDBY_KW, Command, Driver, Pace, is_near
from ..control.schedule import Part
from .overridable import Overridable

USUAL_DEPARTURE = time(7, 30)
CHARGE_NOW_HOURS = 12.0  # most cars are full by then
AMPERE_TOLERANCE = 0.01  # a plan's powers are rounded

_NUMBER, _FIRST, _MORE = Shape.QUANTITY, Tier.ESSENTIAL, Tier.MORE
FIELDS: tuple[Field, ...] = (
    Field("capacity_kwh", _NUMBER, Unit.ENERGY, required=True, positive=True, high=2000, tier=_FIRST, suggested=60),
    Field("state_of_charge", _NUMBER, Unit.ENERGY, noisy=True, share_of="capacity_kwh", is_state=True, tier=_FIRST),
    Field("plugged_in", _NUMBER, default=1, high=1, is_state=True, tier=_FIRST),
    Field("target", _NUMBER, Unit.RATIO, 0.8, high=1, tier=_FIRST, suggested="80%"),
    WeeklyField("departures", Shape.RECORDS, tier=_FIRST, suggested=[{"at": f"{USUAL_DEPARTURE:%H:%M}"}]),
    SiteField("max_current_a", _NUMBER, default=16, low=1, high=1000, symbol="A", tier=_FIRST, suggested=16),
    Field("phases", _NUMBER, default=3, low=1, high=3, tier=_FIRST, suggested=3),
    Field("energy_to_add_kwh", _NUMBER, Unit.ENERGY, tier=_MORE),
    SiteField("min_current_a", _NUMBER, default=6, high=1000, symbol="A", tier=_MORE, suggested=6),
    Field("top_up_below_price", _NUMBER, Unit.PRICE, low=None, tier=_MORE),
    Field("top_up_to", _NUMBER, Unit.RATIO, 1.0, high=1, tier=_MORE),
    WORTH_PER_KWH,
    Field("max_discharge_kw", _NUMBER, Unit.POWER, 0.0, tier=_MORE),
    Field("reserve", _NUMBER, Unit.RATIO, 0.3, high=1, tier=_MORE, suggested="30%"),
    *MIN_TIMES,
    Field("discharge_cost", _NUMBER, Unit.PRICE, 0.0, suggested=0.03),
    Field("efficiency", _NUMBER, Unit.RATIO, 0.9, low=0.5, high=1, suggested="90%"),
    SiteField("voltage_v", _NUMBER, default=230, low=100, high=1000, symbol="V", suggested=230),
    NODE,
)
_BY_NAME = {field.name: field for field in FIELDS}


def reports_charge(values: Mapping[str, Any]) -> bool:
    """Whether the car's state of charge is known, rather than only the energy to add."""
    return "state_of_charge" in values


def whole_amperes(outcome: DevicePlan) -> list[float]:
    """The charging current for each period, rounded down so that it passes no limit."""
    kw_per_ampere, min_a = _kw_per_ampere(outcome.values), int(_number(outcome.values, "min_current_a"))
    amperes = (power_kw / kw_per_ampere for power_kw in outcome.result["charge_kw"])
    return [max(floor(a + AMPERE_TOLERANCE), min_a) if a > AMPERE_TOLERANCE else 0 for a in amperes]


@dataclass(frozen=True)
class _Trip:
    """What is wanted of the car just now."""

    departure: float | None
    target_kwh: float


@dataclass(frozen=True)
class ElectricVehicle(Overridable):
    """The kind `electric_vehicle`."""

    def devices(self, device: DeviceSettings, situation: SiteState) -> Parts:
        """Nothing while it is unplugged."""
        values = read_values(self.fields, device, situation)
        _check(device, values)
        if not values["plugged_in"]:
            return {}
        trip, kw_per_ampere = self._trip(device, situation), _kw_per_ampere(values)
        min_kw, max_kw = (round(values[key] * kw_per_ampere, DECIMALS) for key in ("min_current_a", "max_current_a"))
        initial_kwh = values["state_of_charge"] if reports_charge(device.values) else _added_kwh(device, situation)
        # The least current comes in whole periods, but a car that is nearly full stops by itself.
        step_kwh = min_kw * values["efficiency"] * situation.settings.options.period_minutes / 60
        is_nearly_full = values["capacity_kwh"] - initial_kwh < step_kwh
        car = {
            "type": "battery",
            "capacity_kwh": values["capacity_kwh"],
            "initial_kwh": initial_kwh,
            "max_kwh": max(initial_kwh, _fullest_kwh(values, trip.target_kwh + step_kwh)),
            "min_charge_kw": 0 if is_nearly_full else min_kw,
            "max_charge_kw": _while_at_home(max_kw, trip, situation),
            "max_discharge_kw": 0,
            "charge_efficiency": values["efficiency"],
            "final_value": round((values["top_up_below_price"] or 0) / values["efficiency"], DECIMALS),
            "prefer_charging_sooner": True,
            **passed_on(device, NODE, *MIN_TIMES),
        }
        if values["max_discharge_kw"]:
            car |= _discharging(values, trip, situation)
        car |= _readiness(values, trip, max_kw, situation)
        return {MAIN: self._obeying(car, device, situation, trip.target_kwh)}

    def overrides(self, device: DeviceSettings) -> tuple[str, ...]:
        """It can be charged to its target at once."""
        return (CHARGE_NOW,)

    def can_do_without(self, values: Mapping[str, Any]) -> Sequence[str]:
        """A car that is away often reports no charge."""
        return ("state_of_charge",) if values.get("plugged_in") == 0 else ()

    def controls(self, device: DeviceSettings) -> dict[str, Any]:
        """The target in percent, or else the energy to add; and for each weekday whether it leaves, and when."""
        controls: dict[str, Any] = {HOURS_CONTROL[CHARGE_NOW]: CHARGE_NOW_HOURS}
        try:
            times = _departures(device)
        except ScenarioError:
            return controls  # building the scenario says what is wrong
        with suppress(ScenarioError):  # an amount that comes from an entity is changed there
            if reports_charge(device.values):
                controls["target"] = round(100 * _number(device.values, "target"), DECIMALS)
            else:
                controls["energy_to_add"] = _number(device.values, "energy_to_add_kwh")
        for day in WEEKDAYS:
            controls[f"departs_{day}"] = day in times
            controls[f"departure_{day}"] = times.get(day, USUAL_DEPARTURE).isoformat()
        return controls

    def remember(
        self, device: DeviceSettings, outcomes: Mapping[str, DevicePlan], situation: SiteState
    ) -> Mapping[str, Any]:
        """Unplugging forgets what was added, and ends charging now. That may be ordered before it is plugged in."""
        ordered = super().remember(device, outcomes, situation)
        if MAIN not in outcomes:
            return {} if situation.memory.get(device.id, {}).get("was_plugged_in") else ordered
        ordered = {**ordered, "was_plugged_in": True} if ordered else {}
        if reports_charge(device.values):
            return ordered
        outcome = outcomes[MAIN]
        until = self._departure(device, situation, outcome.boundaries[0])
        return {**ordered, "added_kwh": round(outcome.level_at("energy_kwh", situation.now), DECIMALS), "until": until}

    def misses(self, device: DeviceSettings, outcome: DevicePlan, situation: SiteState) -> list[Miss]:
        """A miss is told as of the departure, even one beyond the horizon."""
        trip, others = self._trip(device, situation), [s for s in outcome.shortfalls if s["field"] != "minima_kwh"]
        scale, unit = (outcome.percent_per_kwh, "%") if reports_charge(device.values) else (1.0, "kWh")
        misses = []
        for due in outcome.asked.get("minima_kwh", []):
            if "datetime" in due and trip.departure is not None:  # the others are overrides
                level_kwh = outcome.level_at("energy_kwh", read_instant(due["datetime"], situation.settings.zone))
                reached_kwh = trip.target_kwh - max(0.0, due["value"] - level_kwh)
                misses += level_miss("too_empty", trip.departure, reached_kwh * scale, trip.target_kwh * scale, unit)
        return misses or describe(replace(outcome, shortfalls=others))

    def _trip(self, device: DeviceSettings, situation: SiteState) -> _Trip:
        controls, capacity_kwh = control_values(self, device, situation.memory), _number(device.values, "capacity_kwh")
        target_kwh = controls["target"] / 100 * capacity_kwh if "target" in controls else controls["energy_to_add"]
        return _Trip(self._departure(device, situation, situation.now), min(target_kwh, capacity_kwh))

    def _departure(self, device: DeviceSettings, situation: SiteState, after: float) -> float | None:
        controls = control_values(self, device, situation.memory)
        times = {
            day: time.fromisoformat(controls[f"departure_{day}"]) for day in WEEKDAYS if controls[f"departs_{day}"]
        }
        return next_time(times, after, situation.settings.zone)


def _check(device: DeviceSettings, values: Values) -> None:
    _departures(device)
    if not reports_charge(device.values):
        if values["energy_to_add_kwh"] is None:
            raise ScenarioError("is required, unless the energy to add is given", field="state_of_charge")
        if values["max_discharge_kw"]:
            raise ScenarioError("needs the car's state of charge", field="max_discharge_kw")
    elif values["energy_to_add_kwh"] is not None:
        raise ScenarioError("is for a car with no state of charge; give one of the two", field="energy_to_add_kwh")
    if (values["energy_to_add_kwh"] or 0) > values["capacity_kwh"]:
        raise ScenarioError("is more than the battery holds", field="energy_to_add_kwh")
    for name in ("phases", "min_current_a", "max_current_a", "plugged_in"):
        if values[name] % 1:
            raise ScenarioError(f"must be a whole number, not {values[name]:g}", field=name)
    if values["min_current_a"] > values["max_current_a"]:
        raise ScenarioError(f"is above the greatest current, {values['max_current_a']:g} A", field="min_current_a")


def _departures(device: DeviceSettings) -> dict[str, time]:
    try:
        return read_weekly(device.values.get("departures", []))
    except ScenarioError as error:
        raise ScenarioError(error.cause, field="departures") from None


def _number(values: Mapping[str, Any], name: str) -> float:
    field = _BY_NAME[name]
    return FieldParser(field, Currency()).number(values.get(name, field.default))


def _kw_per_ampere(values: Mapping[str, Any]) -> float:
    return _number(values, "phases") * _number(values, "voltage_v") / 1000


def _added_kwh(device: DeviceSettings, situation: SiteState) -> float:
    memory = situation.memory.get(device.id, {})
    # With nothing to tell when it is unplugged, the car is taken to have left on time.
    has_left = "plugged_in" not in device.values and situation.now >= (memory.get("until") or inf)
    return 0.0 if has_left else min(float(memory.get("added_kwh", 0.0)), _number(device.values, "capacity_kwh"))


def _fullest_kwh(values: Values, fullest_kwh: float) -> float:
    """It needs room to pass its target by a period at the least current, and more if it tops up."""
    if values["top_up_below_price"] is not None:
        fullest_kwh = max(fullest_kwh, values["top_up_to"] * values["capacity_kwh"])
    return float(min(round(fullest_kwh, DECIMALS), values["capacity_kwh"]))


def _leaves_in_horizon(trip: _Trip, situation: SiteState) -> bool:
    return trip.departure is not None and trip.departure <= situation.boundaries[-1]


def _while_at_home(power_kw: float, trip: _Trip, situation: SiteState) -> object:
    """The period of the departure counts whole, as a limit would otherwise close it from its start."""
    if trip.departure is None or not _leaves_in_horizon(trip, situation):
        return power_kw
    gone, zone = situation.boundaries[bisect_left(situation.boundaries, trip.departure)], situation.settings.zone
    return [{"start": to_text(situation.now, zone), "end": to_text(gone, zone), "value": power_kw}]


def _discharging(values: Values, trip: _Trip, situation: SiteState) -> dict[str, Any]:
    fields = {
        "min_kwh": min(values["reserve"] * values["capacity_kwh"], trip.target_kwh),
        "max_discharge_kw": _while_at_home(values["max_discharge_kw"], trip, situation),
        "discharge_efficiency": values["efficiency"],
        "discharge_cost": values["discharge_cost"],
        "discharge_to_grid": False,
    }
    # What it gives now must be bought back after the horizon, so it is not free.
    stays = not _leaves_in_horizon(trip, situation) and values["top_up_below_price"] is None
    return fields | ({"final_value": "auto"} if stays else {})


def _readiness(values: Values, trip: _Trip, max_kw: float, situation: SiteState) -> dict[str, Any]:
    """For a departure beyond the horizon, the plan must hold what cannot be charged after its end."""
    if trip.departure is None:
        return {}
    due = min(trip.departure, situation.boundaries[-1])
    due_kwh = trip.target_kwh - max_kw * values["efficiency"] * (trip.departure - due) / 3600
    if due_kwh <= 0:
        return {}
    return {
        "minima_kwh": [{"datetime": to_text(due, situation.settings.zone), "value": due_kwh}],
        "minima_breach_price": (values["worth_per_kwh"] or usual_worth_per_kwh(situation)) / values["efficiency"],
    }


KIND: Kind = ElectricVehicle("electric_vehicle", FIELDS)


SLOW_METER_SECONDS = 120
STEP_SECONDS = 30
CLOUD_SECONDS = 120  # for this long it stays at its least current on too little sun
REST_SECONDS = 180  # some cars give up after many starts
METER_NOISE_KW = 0.1
SLACK_HOURS = 0.5
DRAWS_KW = 0.5
OVER_SHARE = 0.15
NEARLY_FULL_PERCENT = 95


@dataclass(frozen=True)
class CarCommand(Command):
    """The power is negative while the car is to feed the home."""

    current_a: int
    power_kw: float

    @property
    def stance(self) -> object:
        return (self.power_kw > 0) - (self.power_kw < 0)


class CarDriver(Driver[CarCommand]):
    """Its current is whole, and never between 0 and the least."""

    def __init__(self, device: DeviceSettings, pace: Pace) -> None:
        super().__init__(device)
        self._min_a, self._max_a = max(int(self._setting("min_current_a")), 1), int(self._setting("max_current_a"))
        self._kw_per_ampere = self._setting("phases") * self._setting("voltage_v") / 1000
        self._pace, self._asked_a, self._is_ordered = pace, 0, False
        self._changed_at = self._stopped_at = -inf
        self._measured_then_kw: float | None = None
        self._short_since: float | None = None

    def released(self, moment: ControlContext) -> CarCommand:
        return self._at(self._max_a, controlled=False)

    def idle(self, moment: ControlContext) -> CarCommand:
        return self._at(0)

    def planned(self, part: Part, period: int, moment: ControlContext) -> CarCommand:
        if (discharge_kw := part.kw("discharge_kw", period)) > NOTHING_KW:
            return CarCommand(0, -round(discharge_kw, 2))
        (current_a,) = whole_amperes(replace(part.outcome, result={"charge_kw": [part.kw("charge_kw", period)]}))
        return self._at(int(current_a))

    def draw_kw(self, part: Part, period: int) -> float:
        return part.kw("charge_kw", period) - part.kw("discharge_kw", period)

    def takes_kw(self, command: CarCommand, meant_kw: float, part: Part, moment: ControlContext) -> float:
        return command.power_kw

    def cut(
        self, command: CarCommand, last: CarCommand | None, max_kw: float, part: Part, moment: ControlContext
    ) -> tuple[CarCommand, float]:
        less = self._at(self._amperes(max_kw - METER_NOISE_KW))
        return less, less.power_kw

    def serves_for(self, old: CarCommand, new: CarCommand, moment: ControlContext) -> bool:
        return old.current_a == new.current_a and is_near(old.power_kw, new.power_kw)

    def can_wait(self, new: CarCommand, part: Part) -> bool:
        """A car that has had enough stops at once."""
        return any(part.outcome.result["charge_kw"])

    def live(self, command: CarCommand, last: CarCommand | None, moment: ControlContext) -> CarCommand:
        part, asked_a, was_ordered = moment.part(self.device), self._asked_a, self._is_ordered
        self._is_ordered = CHARGE_NOW in in_force(moment.situation.memory, self.device.id, moment.now)
        self._asked_a = command.current_a if command.controlled else 0
        if part is None or not self._asked_a or (grid := moment.grid_of(part)) is None:
            self._short_since = None
            return command
        now_a = last.current_a if last and last.controlled else 0
        drawn_kw = self._drawn_kw(last or self.idle(moment), part, grid[0], moment)
        surplus_kw = self._surplus_kw(drawn_kw, part, grid, moment)
        wanted_a = command.current_a if surplus_kw is None else self._on_sun_a(surplus_kw, now_a, moment)
        headroom_kw = moment.headroom_kw.get(grid[0].id, inf)
        # Only a grid that is over its bound cuts a current, since the two meters never change at the same instant.
        allowed_a = max(self._amperes(drawn_kw + headroom_kw), now_a if headroom_kw >= 0 else 0)
        new_a = min(wanted_a, allowed_a)
        is_news = not asked_a or (self._is_ordered and (not was_ordered or asked_a != command.current_a))
        is_news |= surplus_kw is None and command.current_a < now_a  # others count on the room at once
        if new_a == now_a or not (is_news or moment.has_reached(self._free_at(now_a, allowed_a))):
            return self._at(now_a)
        self._pace.changed_at = self._changed_at = moment.now
        self._measured_then_kw = moment.measured_kw(self.device)
        self._stopped_at = self._stopped_at if new_a else moment.now
        return self._at(new_a)

    def disobedience(self, command: CarCommand, moment: ControlContext) -> str | None:
        """Less than it may is no fault, since many cars use fewer phases, and all slow down."""
        part, drawn_kw = moment.part(self.device), moment.measured_kw(self.device)
        if part is None or drawn_kw is None:
            return None
        if drawn_kw > (1 + OVER_SHARE) * max(command.power_kw, 0.0) + DRAWS_KW:
            return f"its current is {command.current_a} A, but it draws {drawn_kw:.1f} kW"
        percent = part.outcome.level_at("energy_kwh", moment.now) * part.outcome.percent_per_kwh
        has_room = reports_charge(self.device.values) and percent < NEARLY_FULL_PERCENT
        if command.current_a and has_room and drawn_kw < STANDBY_KW:
            return f"its current is {command.current_a} A, but it draws nothing"
        return None

    def _setting(self, name: str) -> float:
        field = next(field for field in FIELDS if field.name == name)
        with suppress(ScenarioError):  # building the scenario says what is wrong
            return FieldParser(field, Currency()).number(self.device.values.get(name, field.default))
        return float(field.default or 0)

    def _at(self, current_a: int, controlled: bool = True) -> CarCommand:
        return CarCommand(current_a, round(current_a * self._kw_per_ampere, 2), controlled=controlled)

    def _amperes(self, power_kw: float) -> int:
        current_a = floor(min(max(power_kw + METER_NOISE_KW, 0.0) / self._kw_per_ampere, self._max_a))
        return current_a if current_a >= self._min_a else 0

    def _free_at(self, now_a: int, allowed_a: int) -> float:
        settled = self._pace.changed_at + (CUT_SECONDS if allowed_a < now_a else STEP_SECONDS)
        return settled if now_a else max(settled, self._stopped_at + REST_SECONDS)

    def _drawn_kw(self, last: CarCommand, part: Part, grid: DeviceSettings, moment: ControlContext) -> float:
        """Its share of what the grid is taken to import."""
        if moment.measured_kw(grid) is None:
            return self.draw_kw(part, moment.period)
        measured_kw = moment.measured_kw(self.device)
        is_behind = measured_kw == self._measured_then_kw and moment.now < self._changed_at + SLOW_METER_SECONDS
        return last.power_kw * last.controlled if measured_kw is None or is_behind else measured_kw

    def _on_sun_a(self, surplus_kw: float, now_a: int, moment: ControlContext) -> int:
        if (current_a := self._amperes(surplus_kw)) or not now_a:
            self._short_since = None
            return current_a
        self._short_since = moment.now if self._short_since is None else self._short_since
        return 0 if moment.has_reached(self._short_since + CLOUD_SECONDS) else self._min_a

    def _surplus_kw(
        self, drawn_kw: float, part: Part, grid: tuple[DeviceSettings, Part], moment: ControlContext
    ) -> float | None:
        """What it can take with nothing bought, and the batteries as planned. None unless it is on spare sun."""
        period, import_kw = moment.period, moment.measured_kw(grid[0])
        batteries = list(moment.planned("battery"))
        others_kw = [grid[1].kw("import_kw", period), *(each.kw("discharge_kw", period) for _, each in batteries)]
        if import_kw is None or max(others_kw) > NOTHING_KW or not self._may_follow(part, moment):
            return None
        surplus_kw, is_hidden = drawn_kw - import_kw, False
        if (export_kw := grid[1].kw("export_kw", period)) >= grid[1].limit_kw(period, "export_limit_kw") - NOTHING_KW:
            surplus_kw -= export_kw  # it takes only what cannot be sold
        for battery, its_part in batteries:
            out_kw = moment.measured_kw(battery)
            is_hidden |= out_kw is None
            surplus_kw -= 0.0 if out_kw is None else out_kw + its_part.kw("charge_kw", period)
        planned_kw = self.draw_kw(part, period)
        if is_hidden and surplus_kw > planned_kw:  # a battery with no meter may be what keeps the grid at 0
            return max(surplus_kw - 2 * STANDBY_KW, planned_kw)
        # Panels that are held back show no surplus, so the plan's word for it stands while nothing is bought.
        is_held_back = any(each.kw("curtailed_kw", period) > NOTHING_KW for _, each in moment.planned("solar"))
        return max(surplus_kw, planned_kw) if is_held_back and surplus_kw > drawn_kw - STANDBY_KW else surplus_kw

    def _may_follow(self, part: Part, moment: ControlContext) -> bool:
        """The next plan must see what the car really took, and have time to make up for a cloud."""
        values, period = self.device.values, moment.period
        if self._is_ordered or not (reports_charge(values) or METER.name in values):
            return False
        if not len(due := part.fields["minima_kwh"].periods):
            return True
        ahead = slice(period, int(due[-1]) + 1)
        unused_kw = part.fields["max_charge_kw"][ahead] - part.outcome.result["charge_kw"][ahead]
        unused_kwh = unused_kw @ np.diff(part.outcome.boundaries[period : ahead.stop + 1]) / 3600
        return bool(unused_kwh >= SLACK_HOURS * self.draw_kw(part, period))
