"""The building and its heat pump: by rules of thumb, and fitted to their history."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ....arrays import Floats
from ....forecast.building import Building, learn_building
from ....forecast.history import DAY_SECONDS, WEEK_SECONDS, History
from ....schema.reader import Values
from ...base.kind import DeviceSettings, Fit, Measured, SiteState
from ...base.presets import DECIMALS, read_values
from ...inputs.sources import is_source
from ..thermostat import COOL, HEAT, HEAT_AND_COOL, has_backup
from .fields import FIELDS, LOSS_KW_PER_C, MASS_KWH_PER_C, MAX_COP

FREE_HEAT_KW = 0.003  # for each square metre of floor

# A heat pump's COP is taken to be inversely proportional to its lift: from outdoors to its indoor coil, plus what
# the two heat exchangers take. For each mode: the outdoor temperature of the rating, and the one with no lift.
RATED_AT_C = {HEAT: 7.0, COOL: 35.0}
NO_LIFT_C = {HEAT: 45.0, COOL: 0.0}
MAX_GAIN_IN_COP = 1.6

LEARNED_SECONDS = 6 * WEEK_SECONDS  # free heat changes with the season
FITTED_DECIMALS = 4
FREE_WARMING_C = 5.0  # with outdoors no further under indoors than this all day, a device that ran was cooling
_GUESSED_FROM = ("mode", "heater", "cop", "floor_area_m2", "insulation", "construction")
_CONSTANTS = tuple(Building.__annotations__)


def guessed_building(values: Values) -> dict[str, float]:
    """The building's constants by the rules of thumb, but for any that its owner gave."""
    per_m2 = {
        "capacity_kwh_per_c": MASS_KWH_PER_C[values["construction"]],
        "conductance_kw_per_c": LOSS_KW_PER_C[values["insulation"]],
    }
    constants = {name: values[name] or round(values["floor_area_m2"] * each, DECIMALS) for name, each in per_m2.items()}
    return constants | {"gain_kw": round(values["floor_area_m2"] * FREE_HEAT_KW, DECIMALS)}


def efficiency(values: Values, mode: str, outdoor_c: Floats) -> Floats:
    """The heat for each kWh used, at each of the outdoor temperatures: the COP, and negative for cooling."""
    if values["heater"] != "heat_pump":
        return np.ones_like(outdoor_c)
    share_of_rated_lift = (outdoor_c - NO_LIFT_C[mode]) / (RATED_AT_C[mode] - NO_LIFT_C[mode])
    cop = np.clip(values["cop"] / np.maximum(share_of_rated_lift, 1 / MAX_GAIN_IN_COP), 1.0, MAX_COP)
    return np.asarray(cop if mode == HEAT else -cop)


def fit_building(device: DeviceSettings, state: SiteState, measured: Measured) -> Fit:
    """The building's constants that its owner did not give, from its meter, two thermometers and any panels' power."""
    (power_kw,), (indoor_c, outdoor_c) = measured.powers_kw, measured.gauges
    fields = [field for field in FIELDS if field.name in _GUESSED_FROM + _CONSTANTS]
    stored = {field.name: device.values[field.name] for field in fields if field.name in device.values}
    given = frozenset(stored.keys() & _CONSTANTS)
    # What varies is known only for now, and a second source's heat not at all, so nothing can be fitted round them.
    if any(is_source(value) for value in stored.values()) or has_backup(device):
        return Fit(is_measured=False)
    values = read_values(fields, replace(device, values=stored), state)
    guess = Building(**guessed_building(values), sun_gain=values["sun_gain"] or 0.0)
    if "gain_kw" in given:  # as a form asks for it, it includes the sun
        guess, given = replace(guess, gain_kw=float(values["gain_kw"].mean())), given | {"sun_gain"}
    cools = _was_cooling(indoor_c, outdoor_c) if values["mode"] == HEAT_AND_COOL else values["mode"] == COOL
    per_kw = np.where(cools, *(efficiency(values, mode, outdoor_c.values) for mode in (COOL, HEAT)))
    recent_c = indoor_c.between(state.now - LEARNED_SECONDS, state.now)
    fit = learn_building(recent_c, outdoor_c, power_kw.holding(power_kw.values * per_kw), guess, given, measured.sun_kw)
    if fit.building == guess:
        return Fit(error=fit.error_c)
    unused = given if fit.building.sun_gain else given | {"sun_gain"}
    constants = vars(fit.building).items()
    return Fit({name: round(value, FITTED_DECIMALS) for name, value in constants if name not in unused}, fit.error_c)


def _was_cooling(indoor_c: History, outdoor_c: History) -> Floats:
    """For each step, whether the day around it was one for cooling. A meter does not tell."""
    under_c, day = indoor_c.at(outdoor_c.middles) - outdoor_c.values, np.ones(DAY_SECONDS // outdoor_c.step_seconds)
    beyond_c = np.convolve(np.nan_to_num(under_c - FREE_WARMING_C), day)
    return np.asarray(beyond_c[len(day) // 2 :][: len(under_c)] < 0)
