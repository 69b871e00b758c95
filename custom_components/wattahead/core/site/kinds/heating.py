"""Heating or cooling: a thermal load whose building is guessed from its size and kind."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from ...arrays import Floats
from ...errors import ScenarioError
from ...schema.fields import Field, Gaps, Shape, Tier
from ...schema.levels import Levels
from ...schema.quantities import Unit
from ...schema.reader import Values
from ..base.device_plan import DevicePlan
from ..base.fields import SiteField
from ..base.kind import MAIN, Kind, Parts, SiteState
from ..base.misses import Miss, describe
from ..base.options import DeviceSettings
from ..base.presets import DECIMALS, MIN_TIMES, NODE, as_series, passed_on, read_values, usual_worth_per_kwh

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
    *MIN_TIMES,
    Field("capacity_kwh_per_c", _NUMBER, Unit.HEAT_CAPACITY, positive=True),
    Field("conductance_kw_per_c", _NUMBER, Unit.CONDUCTANCE, positive=True),
    Field("gain_kw", Shape.SERIES, Unit.POWER),
    NODE,
)
_WISH = {"heat": "min_c", "cool": "max_c"}


@dataclass(frozen=True)
class Heating(Kind):
    """The kind `heating`."""

    def devices(self, device: DeviceSettings, situation: SiteState) -> Parts:
        values = read_values(self.fields, device, situation)
        _check(device, values, situation)
        guess, cop = guessed_building(values), cop_of(values)
        kwh_per_degree = guess["capacity_kwh_per_c"] / float(cop.mean())
        building = {
            "type": "thermal_load",
            "initial_c": values["temperature_c"],
            **guess,
            "efficiency": as_series(cop if values["mode"] == "heat" else -cop),
            "comfort_breach_price": values["worth_per_degree"] or usual_worth_per_kwh(situation) * kwh_per_degree,
        }
        same = ("min_c", "max_c", "outdoor_c", "max_power_kw", "min_power_kw", "gain_kw", NODE, *MIN_TIMES)
        return {MAIN: building | passed_on(device, *same)}

    def misses(self, device: DeviceSettings, outcome: DevicePlan, situation: SiteState) -> list[Miss]:
        """A hot summer is no shortfall of the heating, nor a cold night one of the cooling."""
        beyond_it = "min_c" if np.mean(outcome.asked["efficiency"]) < 0 else "max_c"
        return describe(
            replace(outcome, shortfalls=[each for each in outcome.shortfalls if each["field"] != beyond_it])
        )


def _check(device: DeviceSettings, values: Values, situation: SiteState) -> None:
    if (wish := _WISH[values["mode"]]) not in device.values:
        raise ScenarioError(f"is required, or there is no reason to {values['mode']}", field=wish)
    if values["mode"] == "cool" and values["heater"] != "heat_pump":
        raise ScenarioError("must be a heat pump to cool", field="heater")
    lowest: Levels = values["min_c"]
    highest: Levels = values["max_c"]
    times, low, high = np.intersect1d(lowest.times, highest.times, return_indices=True)
    if len(crossed := times[lowest.values[low] > highest.values[high]]):
        when = situation.timeline.clock(crossed[0])
        raise ScenarioError(f"is above the highest temperature at {when:%H:%M}", field="min_c")


def guessed_building(values: Values) -> dict[str, float]:
    """The building's constants by the rules of thumb, but for any that its owner gave."""
    per_m2 = {
        "capacity_kwh_per_c": MASS_KWH_PER_C[values["construction"]],
        "conductance_kw_per_c": LOSS_KW_PER_C[values["insulation"]],
    }
    constants = {name: values[name] or round(values["floor_area_m2"] * each, DECIMALS) for name, each in per_m2.items()}
    return constants | {"gain_kw": round(values["floor_area_m2"] * FREE_HEAT_KW, DECIMALS)}


def cop_of(values: Values) -> Floats:
    """The heat moved for each kWh used, at each of the outdoor temperatures."""
    outdoor_c: Floats = values["outdoor_c"]
    if values["heater"] != "heat_pump":
        return np.ones_like(outdoor_c)
    rated_at_c, no_lift_c = RATED_AT_C[values["mode"]], NO_LIFT_C[values["mode"]]
    share_of_rated_lift = np.maximum((outdoor_c - no_lift_c) / (rated_at_c - no_lift_c), 1 / MAX_GAIN_IN_COP)
    return np.asarray(np.clip(values["cop"] / share_of_rated_lift, 1.0, MAX_COP))


KIND: Kind = Heating("heating", FIELDS)
