"""Heating or cooling: a thermal load whose building is guessed from its size and kind."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from types import MappingProxyType

import numpy as np

from ...arrays import Floats
from ...devices.base.balance import Baseline
from ...errors import ScenarioError
from ...forecast.building import Building, learn_building
from ...forecast.history import WEEK_SECONDS
from ...messages import ChoiceName, Message
from ...schema.fields import Field, Gaps, Shape, Tier
from ...schema.levels import Levels
from ...schema.quantities import Unit, read_quantity
from ...schema.reader import Values
from ...schema.spans import Item, read_items
from ..base.contradictions import coming_week, refuse_crossing, typed_values
from ..base.device_plan import DevicePlan
from ..base.fields import METER, SiteField
from ..base.kind import MAIN, DeviceSettings, Fit, Fitting, Level, Measured, Parts, SiteState, Speed
from ..base.memory import DeviceMemory
from ..base.misses import Miss, describe
from ..base.outputs import TEMPERATURE, Look, Output, power_output
from ..base.presets import DECIMALS, NODE, SWITCHING_FIELDS, as_series, passed_on, read_values, usual_worth_per_kwh
from ..base.roles import SiteRole
from ..base.timer import TIMER
from ..base.usual import OUTDOOR_C, ROOM_C, Usual
from ..control.driver import SteeredKind
from ..inputs.sources import is_source
from .setback import AWAY_MAX, AWAY_MIN, room_away
from .thermostat import THERMOSTAT_OUTPUTS, ThermostatAdapter, ThermostatDriver

# Rules of thumb, for each square metre of floor.
LOSS_KW_PER_C = {"poor": 0.003, "average": 0.0017, "good": 0.001, "passive": 0.0005}
MASS_KWH_PER_C = {"light": 0.03, "medium": 0.05, "heavy": 0.075}
FREE_HEAT_KW = 0.003

# A heat pump's COP is taken to be inversely proportional to its lift: from outdoors to its indoor coil, plus what
# the two heat exchangers take. For each mode: the outdoor temperature of the rating, and the one with no lift.
RATED_AT_C = {"heat": 7.0, "cool": 35.0}
NO_LIFT_C = {"heat": 45.0, "cool": 0.0}
MAX_COP, MAX_GAIN_IN_COP = 10.0, 1.6
USUAL_LOWEST = [{"from": "07:00", "to": "22:00", "value": 20}, {"from": "22:00", "to": "07:00", "value": 17}]
BAND_C = 2.0  # how far it may heat or cool ahead, where only one limit is given

_NUMBER, _CHOICE, _DEGREES, _FIRST, _MORE = Shape.QUANTITY, Shape.CHOICE, Unit.TEMPERATURE, Tier.ESSENTIAL, Tier.MORE
FIELDS: tuple[Field, ...] = (
    Field("mode", _CHOICE, default="heat", choices=("heat", "cool"), tier=_FIRST),
    Field("temperature_c", _NUMBER, _DEGREES, required=True, low=-50, high=70, is_state=True, tier=_FIRST),
    SiteField("min_c", Shape.MINIMA, _DEGREES, low=-50, high=70, tier=_FIRST, suggested=USUAL_LOWEST),
    Field("max_c", Shape.MAXIMA, _DEGREES, low=-50, high=70, tier=_FIRST, suggested=23),
    Field("outdoor_c", Shape.SERIES, _DEGREES, required=True, low=-90, high=70, gaps=Gaps.REFUSE, tier=_FIRST),
    Field("heater", _CHOICE, default="heat_pump", choices=("heat_pump", "element"), tier=_FIRST),
    Field("max_power_kw", _NUMBER, Unit.POWER, required=True, positive=True, high=1e4, tier=_FIRST, suggested=3),
    SiteField("floor_area_m2", _NUMBER, required=True, low=1, high=1e5, symbol="m²", tier=_FIRST, suggested=120),
    Field("insulation", _CHOICE, default="average", choices=tuple(LOSS_KW_PER_C), tier=_FIRST),
    Field("construction", _CHOICE, default="medium", choices=tuple(MASS_KWH_PER_C), tier=_FIRST),
    Field("cop", _NUMBER, default=3.8, low=1, high=MAX_COP, tier=_MORE, suggested=3.8),
    Field("min_power_kw", _NUMBER, Unit.POWER, 0.0, tier=_MORE),
    Field("worth_per_degree", _NUMBER, Unit.DEGREE_PRICE, positive=True, tier=_MORE),
    AWAY_MIN,
    AWAY_MAX,
    *SWITCHING_FIELDS,
    Field("capacity_kwh_per_c", _NUMBER, Unit.HEAT_CAPACITY, positive=True),
    Field("conductance_kw_per_c", _NUMBER, Unit.CONDUCTANCE, positive=True),
    Field("gain_kw", Shape.SERIES, Unit.POWER),
    NODE,
)
ROOM_SPEED = Speed(per_hour=8, at_once=2)  # in °C, with sun on the sensor or a window open
_REQUIRED_LIMIT = {"heat": "min_c", "cool": "max_c"}

LEARNED_SECONDS = 6 * WEEK_SECONDS  # free heat changes with the season
FITTED_DECIMALS = 4
_GUESSED_FROM = ("mode", "heater", "cop", "floor_area_m2", "insulation", "construction")
_CONSTANTS = tuple(Building.__annotations__)


def _check(device: DeviceSettings, values: Values, state: SiteState) -> None:
    if (limit := _REQUIRED_LIMIT[values["mode"]]) not in device.values:
        raise ScenarioError(
            Message(
                "needs_comfort_limit",
                "is required, or there is no reason to {mode}",
                mode=ChoiceName("mode", values["mode"]),
            ),
            field=limit,
        )
    if values["mode"] == "cool" and values["heater"] != "heat_pump":
        raise ScenarioError(Message("needs_heat_pump", "must be a heat pump to cool"), field="heater")
    lowest: Levels = values["min_c"]
    highest: Levels = values["max_c"]
    times, low, high = np.intersect1d(lowest.times, highest.times, return_indices=True)
    if len(crossed := times[lowest.values[low] > highest.values[high]]):
        when = state.timeline.clock(crossed[0])
        raise ScenarioError(
            Message("above_max_temperature", "is above the highest temperature at {time:%H:%M}", time=when),
            field="min_c",
        )


def _is_usual_lowest(rows: object) -> bool:
    """Whether these are the rows that a new form offers, in whichever unit it stored them."""
    try:
        return [
            {**row, "value": round(read_quantity(row["value"], _DEGREES), 3)} for row in read_items(rows)
        ] == USUAL_LOWEST
    except (ScenarioError, KeyError):
        return False


def _far_limit(values: Values) -> Values:
    """The limit on the side toward which the device works, for an owner who gave none."""
    if values["mode"] == "cool":
        return {"min_c": float(values["max_c"].values.min()) - BAND_C} if len(values["max_c"]) else {}
    return {"max_c": float(values["min_c"].values.max()) + BAND_C} if len(values["min_c"]) else {}


def _away_limits(values: Values) -> tuple[float | None, float | None]:
    """The lowest and highest temperatures for an absence. The limit toward which the device works stays as it is."""
    mode = values["mode"]
    return None if mode == "cool" else values[AWAY_MIN.name], None if mode == "heat" else values[AWAY_MAX.name]


def _guessed_building(values: Values) -> dict[str, float]:
    """The building's constants by the rules of thumb, but for any that its owner gave."""
    per_m2 = {
        "capacity_kwh_per_c": MASS_KWH_PER_C[values["construction"]],
        "conductance_kw_per_c": LOSS_KW_PER_C[values["insulation"]],
    }
    constants = {name: values[name] or round(values["floor_area_m2"] * each, DECIMALS) for name, each in per_m2.items()}
    return constants | {"gain_kw": round(values["floor_area_m2"] * FREE_HEAT_KW, DECIMALS)}


def _cop(values: Values) -> Floats:
    """The COP: the heat moved for each kWh used, at each of the outdoor temperatures."""
    outdoor_c: Floats = values["outdoor_c"]
    if values["heater"] != "heat_pump":
        return np.ones_like(outdoor_c)
    rated_at_c, no_lift_c = RATED_AT_C[values["mode"]], NO_LIFT_C[values["mode"]]
    share_of_rated_lift = np.maximum((outdoor_c - no_lift_c) / (rated_at_c - no_lift_c), 1 / MAX_GAIN_IN_COP)
    return np.asarray(np.clip(values["cop"] / share_of_rated_lift, 1.0, MAX_COP))


def _fit_building(device: DeviceSettings, state: SiteState, measured: Measured) -> Fit:
    """The building's constants that its owner did not give, from its meter and the indoor and outdoor temperatures."""
    (power_kw,), (indoor_c, outdoor_c) = measured.powers_kw, measured.gauges
    fields = [field for field in FIELDS if field.name in _GUESSED_FROM + _CONSTANTS]
    stored = {field.name: device.values[field.name] for field in fields if field.name in device.values}
    given = frozenset(stored.keys() & _CONSTANTS)
    if any(is_source(value) for value in stored.values()):
        return Fit(is_measured=False)  # what varies is known only for now, so nothing can be fitted round it
    values = read_values(fields, replace(device, values=stored), state)
    guess = _guessed_building(values)
    if "gain_kw" in given:
        guess["gain_kw"] = float(values["gain_kw"].mean())
    cop = _cop(values | {"outdoor_c": outdoor_c.values})
    heat_kw = power_kw.holding(power_kw.values * cop * (1 if values["mode"] == "heat" else -1))
    recent_c = indoor_c.between(state.now - LEARNED_SECONDS, state.now)
    fit = learn_building(recent_c, outdoor_c, heat_kw, Building(**guess), given)
    if vars(fit.building) == guess:
        return Fit(error=fit.error_c)
    constants = vars(fit.building).items()
    return Fit({name: round(value, FITTED_DECIMALS) for name, value in constants if name not in given}, fit.error_c)


class HeatingKind(SteeredKind[DeviceMemory]):
    """The kind `heating`."""

    name = "heating"
    role = SiteRole.CONSUMER
    fields = (*FIELDS, METER, TIMER)
    look = Look("heat-pump", direction=-1, stack_order=30, colour="#e5677f")
    usual = MappingProxyType(
        {
            **dict.fromkeys(("min_c", "max_c"), ROOM_C),
            "temperature_c": Usual(0, 40),
            "outdoor_c": OUTDOOR_C,
            "max_power_kw": Usual(0.1, 50),
            "floor_area_m2": Usual(4, 1000),
            "cop": Usual(1, 7),
            "gain_kw": Usual(0, 20),
            "capacity_kwh_per_c": Usual(0.1, 200),
        }
    )
    baseline = Baseline.AT_ONCE
    fitting = Fitting(("temperature_c", "outdoor_c"), _fit_building, "temperature_error")
    driver = ThermostatDriver
    adapter = ThermostatAdapter()
    command_outputs = THERMOSTAT_OUTPUTS
    shed_priority = 50

    def check_intent(self, device: DeviceSettings, state: SiteState) -> None:
        week = coming_week(state)
        refuse_crossing(typed_values(device, week, "min_c", "max_c"), "min_c", "max_c", week)

    def values_in_force(self, device: DeviceSettings, state: SiteState) -> Item:
        """The settings without the lowest temperatures that the form offers for heating, if the device cools."""
        is_left_over = device.values.get("mode") == "cool" and _is_usual_lowest(device.values.get("min_c"))
        return {name: value for name, value in device.values.items() if name != "min_c" or not is_left_over}

    def resolved_values(self, device: DeviceSettings, state: SiteState) -> Values:
        return super().resolved_values(replace(device, values=self.values_in_force(device, state)), state)

    def level(self, device: DeviceSettings) -> Level:
        return Level("temperature_c", "temperature_c", speeds=lambda _: (ROOM_SPEED, ROOM_SPEED))

    def rests_while_away(self, device: DeviceSettings) -> bool:
        return True

    def outputs(self, device: DeviceSettings) -> Sequence[Output]:
        return power_output("power_kw"), TEMPERATURE

    def scenario_devices(self, device: DeviceSettings, state: SiteState) -> Parts:
        values = read_values(self.fields, device, state)
        _check(device, values, state)
        guess, cop = _guessed_building(values), _cop(values)
        kwh_per_degree = guess["capacity_kwh_per_c"] / float(cop.mean())
        building = {
            "type": "thermal_load",
            "initial_c": values["temperature_c"],
            **guess,
            "efficiency": as_series(cop if values["mode"] == "heat" else -cop),
            "comfort_breach_price": values["worth_per_degree"] or usual_worth_per_kwh(state) * kwh_per_degree,
        }
        same = ("min_c", "max_c", "outdoor_c", "max_power_kw", "min_power_kw", "gain_kw", NODE, *SWITCHING_FIELDS)
        room = building | _far_limit(values) | passed_on(device, *same)
        return {MAIN: room_away(room, state, *_away_limits(values))}

    def misses(self, device: DeviceSettings, plan: DevicePlan, state: SiteState) -> list[Miss]:
        """The comfort shortfalls. A hot summer is none of the heating's, nor a cold night one of the cooling's."""
        beyond_it = "min_c" if np.mean(plan.spec["efficiency"]) < 0 else "max_c"
        return describe(replace(plan, shortfalls=[each for each in plan.shortfalls if each.field != beyond_it]))
