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

from ...errors import ScenarioError
from ...fields import Field, Shape, Tier
from ...quantities import Currency, Unit
from ...reader import Values
from ...values import Gauge
from ..clock import read_instant, to_text
from ..controls import control_values
from ..fields import SiteField, WeeklyField
from ..kind import MAIN, Kind, Parts, Situation
from ..misses import Miss, describe, level_miss
from ..outcome import Outcome
from ..overridable import Overridable
from ..overrides import CHARGE_NOW, HOURS_CONTROL
from ..settings import DeviceSettings
from ..weekly import WEEKDAYS, next_time, read_weekly
from .common import DECIMALS, LEAST_TIMES, NODE, WORTH_PER_KWH, passed_on, read_values, usual_worth_per_kwh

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
    *LEAST_TIMES,
    Field("discharge_cost", _NUMBER, Unit.PRICE, 0.0, suggested=0.03),
    Field("efficiency", _NUMBER, Unit.RATIO, 0.9, low=0.5, high=1, suggested="90%"),
    SiteField("voltage_v", _NUMBER, default=230, low=100, high=1000, symbol="V", suggested=230),
    NODE,
)
_BY_NAME = {field.name: field for field in FIELDS}


def reports_charge(values: Mapping[str, Any]) -> bool:
    """Whether the car's state of charge is known, rather than only the energy to add."""
    return "state_of_charge" in values


def whole_amperes(outcome: Outcome) -> list[float]:
    """The charging current for each period, rounded down so that it passes no limit."""
    kw_per_ampere, least_a = _kw_per_ampere(outcome.values), int(_number(outcome.values, "min_current_a"))
    amperes = (power_kw / kw_per_ampere for power_kw in outcome.result["charge_kw"])
    return [max(floor(a + AMPERE_TOLERANCE), least_a) if a > AMPERE_TOLERANCE else 0 for a in amperes]


@dataclass(frozen=True)
class _Trip:
    """What is wanted of the car just now."""

    departure: float | None
    target_kwh: float


@dataclass(frozen=True)
class ElectricVehicle(Overridable):
    """The kind `electric_vehicle`."""

    def devices(self, device: DeviceSettings, situation: Situation) -> Parts:
        """Nothing while it is unplugged."""
        values = read_values(self.fields, device, situation)
        _check(device, values)
        if not values["plugged_in"]:
            return {}
        trip, kw_per_ampere = self._trip(device, situation), _kw_per_ampere(values)
        least_kw, most_kw = (round(values[key] * kw_per_ampere, DECIMALS) for key in ("min_current_a", "max_current_a"))
        initial_kwh = values["state_of_charge"] if reports_charge(device.values) else _added_kwh(device, situation)
        # The least current comes in whole periods, but a car that is nearly full stops by itself.
        step_kwh = least_kw * values["efficiency"] * situation.settings.options.period_minutes / 60
        is_nearly_full = values["capacity_kwh"] - initial_kwh < step_kwh
        car = {
            "type": "battery",
            "capacity_kwh": values["capacity_kwh"],
            "initial_kwh": initial_kwh,
            "max_kwh": max(initial_kwh, _fullest_kwh(values, trip.target_kwh + step_kwh)),
            "min_charge_kw": 0 if is_nearly_full else least_kw,
            "max_charge_kw": _while_at_home(most_kw, trip, situation),
            "max_discharge_kw": 0,
            "charge_efficiency": values["efficiency"],
            "final_value": round((values["top_up_below_price"] or 0) / values["efficiency"], DECIMALS),
            "prefer_charging_sooner": True,
            **passed_on(device, NODE, *LEAST_TIMES),
        }
        if values["max_discharge_kw"]:
            car |= _discharging(values, trip, situation)
        car |= _readiness(values, trip, most_kw, situation)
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
        self, device: DeviceSettings, outcomes: Mapping[str, Outcome], situation: Situation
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

    def misses(self, device: DeviceSettings, outcome: Outcome, situation: Situation) -> list[Miss]:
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

    def _trip(self, device: DeviceSettings, situation: Situation) -> _Trip:
        controls, capacity_kwh = control_values(self, device, situation.memory), _number(device.values, "capacity_kwh")
        target_kwh = controls["target"] / 100 * capacity_kwh if "target" in controls else controls["energy_to_add"]
        return _Trip(self._departure(device, situation, situation.now), min(target_kwh, capacity_kwh))

    def _departure(self, device: DeviceSettings, situation: Situation, after: float) -> float | None:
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
    return Gauge(field, Currency()).number(values.get(name, field.default))


def _kw_per_ampere(values: Mapping[str, Any]) -> float:
    return _number(values, "phases") * _number(values, "voltage_v") / 1000


def _added_kwh(device: DeviceSettings, situation: Situation) -> float:
    memory = situation.memory.get(device.id, {})
    # With nothing to tell when it is unplugged, the car is taken to have left on time.
    has_left = "plugged_in" not in device.values and situation.now >= (memory.get("until") or inf)
    return 0.0 if has_left else min(float(memory.get("added_kwh", 0.0)), _number(device.values, "capacity_kwh"))


def _fullest_kwh(values: Values, fullest_kwh: float) -> float:
    """It needs room to pass its target by a period at the least current, and more if it tops up."""
    if values["top_up_below_price"] is not None:
        fullest_kwh = max(fullest_kwh, values["top_up_to"] * values["capacity_kwh"])
    return float(min(round(fullest_kwh, DECIMALS), values["capacity_kwh"]))


def _leaves_in_horizon(trip: _Trip, situation: Situation) -> bool:
    return trip.departure is not None and trip.departure <= situation.boundaries[-1]


def _while_at_home(power_kw: float, trip: _Trip, situation: Situation) -> object:
    """The period of the departure counts whole, as a limit would otherwise close it from its start."""
    if trip.departure is None or not _leaves_in_horizon(trip, situation):
        return power_kw
    gone, zone = situation.boundaries[bisect_left(situation.boundaries, trip.departure)], situation.settings.zone
    return [{"start": to_text(situation.now, zone), "end": to_text(gone, zone), "value": power_kw}]


def _discharging(values: Values, trip: _Trip, situation: Situation) -> dict[str, Any]:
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


def _readiness(values: Values, trip: _Trip, most_kw: float, situation: Situation) -> dict[str, Any]:
    """For a departure beyond the horizon, the plan must hold what cannot be charged after its end."""
    if trip.departure is None:
        return {}
    due = min(trip.departure, situation.boundaries[-1])
    due_kwh = trip.target_kwh - most_kw * values["efficiency"] * (trip.departure - due) / 3600
    if due_kwh <= 0:
        return {}
    return {
        "minima_kwh": [{"datetime": to_text(due, situation.settings.zone), "value": due_kwh}],
        "minima_breach_price": (values["worth_per_kwh"] or usual_worth_per_kwh(situation)) / values["efficiency"],
    }


KIND: Kind = ElectricVehicle("electric_vehicle", FIELDS)
