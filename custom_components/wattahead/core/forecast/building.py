"""A building's constants, fitted to its temperatures and the heat that it was given.

C·dθ/dt = μ·(outdoor − θ) + heat + gain + σ·sun

The sun is told by the power of some panels, real or nominal.

Whole days are simulated and compared with the thermometer. Fitting each step's change instead would take the
thermometer's noise for physics.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ..arrays import Floats
from .history import DAY_SECONDS, HOUR_SECONDS, History
from .kept_back import MIN_DAYS, MUST_BEAT, against_guess

TIME_CONSTANTS_HOURS = np.geomspace(3, 500, 200)
SUN_KNOWN_SHARE = 0.3  # of a day; many inverters are silent all night
FURTHEST_FROM_GUESS = 10.0  # a thermostat that holds one temperature says nothing of the capacity


@dataclass(frozen=True)
class Building:
    """A building's thermal constants, named as the settings of heating are."""

    capacity_kwh_per_c: float
    conductance_kw_per_c: float
    gain_kw: float
    sun_gain: float = 0.0  # σ: the heat for each kW that the panels give


@dataclass(frozen=True)
class BuildingFit:
    """The building to plan with, and its mean error over a day; None while there are too few days to tell."""

    building: Building
    error_c: float | None


def learn_building(
    indoor_c: History,
    outdoor_c: History,
    heat_kw: History,
    guess: Building,
    given: frozenset[str] = frozenset(),
    sun_kw: History | None = None,
) -> BuildingFit:
    """The fitted building if it predicts better, else the guess. `given` fields stay; cooling is negative heat.

    The sun is fitted too only if that predicts better again.
    """
    per_day, hours = DAY_SECONDS // indoor_c.step_seconds, indoor_c.step_seconds / HOUR_SECONDS
    histories = indoor_c, outdoor_c, heat_kw, sun_kw or indoor_c.holding(indoor_c.values * np.nan)
    series = np.array([each.at(indoor_c.middles) for each in histories])
    days = series[:, series.shape[1] % per_day :].reshape(len(series), -1, per_day)
    days = days[:, np.isfinite(days[:-1]).all(axis=(0, 2))]
    knows_sun = np.isfinite(days[-1]).mean(axis=1) > SUN_KNOWN_SHARE
    has_sun = bool(knows_sun.sum() >= MIN_DAYS)
    days = np.nan_to_num(days[:, knows_sun] if has_sun else days)
    if days.shape[1] < MIN_DAYS:
        return BuildingFit(guess, _error_c(guess, days, hours) if days.size else None)

    def judged(fixed: frozenset[str]) -> BuildingFit:
        verdict = against_guess(
            days.shape[1],
            guess,
            lambda some: _fit(days[:, some], hours, guess, fixed),
            lambda building, some: _error_c(building, days[:, some], hours),
        )
        return BuildingFit(verdict.fitted or guess, verdict.error)

    sunless = judged(given | {"sun_gain"})
    sunny = judged(given) if has_sun and "sun_gain" not in given else sunless
    return sunny if (sunny.error_c or 0.0) < MUST_BEAT * (sunless.error_c or 0.0) else sunless


def _responses(days: Floats, hours: float, time_constant_hours: float) -> tuple[Floats, Floats, Floats, Floats]:
    """What is left of each day's first temperature, and how far outdoors, the heat and the sun have pulled since."""
    keeps = np.exp(-hours / time_constant_hours)
    pulls = (days[1:, :, :-1] + days[1:, :, 1:]) / 2  # from the middle of one step to that of the next
    left = keeps ** np.arange(days.shape[2])
    pulled = np.cumsum(pulls * (1 - keeps) / left[1:], axis=2) * left[1:]
    outdoors, heat, sun = np.pad(pulled, ((0, 0), (0, 0), (1, 0)))
    return left, outdoors, heat, sun


def _error_c(building: Building, days: Floats, hours: float) -> float:
    conductance = building.conductance_kw_per_c
    left, outdoors, heat, sun = _responses(days, hours, max(building.capacity_kwh_per_c / conductance, hours))
    free = (1 - left) * building.gain_kw + sun * building.sun_gain
    predicted_c = left * days[0, :, :1] + outdoors + (heat + free) / conductance
    return float(np.abs(predicted_c - days[0]).mean())


def _fit(days: Floats, hours: float, guess: Building, given: frozenset[str]) -> Building | None:
    """Fit the constants.

    For a given time constant C/μ, the temperature is linear in 1/μ, gain/μ, σ/μ and each day's start.
    """

    fits_sun = "sun_gain" not in given

    def solve(time_constant_hours: float) -> tuple[float, Floats]:
        left, outdoors, heat, sun = _responses(days, hours, time_constant_hours)
        heat = heat if fits_sun else heat + guess.sun_gain * sun
        parts = np.array([days[0] - outdoors, heat, np.broadcast_to(1 - left, heat.shape), sun * fits_sun])
        parts = (parts - (parts * left).sum(axis=2, keepdims=True) / (left**2).sum() * left).reshape(len(parts), -1)
        rest, inputs = parts[0], parts[1:]
        while True:  # neither free heat nor the sun cools, so one that would is left out
            factors = np.linalg.lstsq(inputs.T, rest, rcond=None)[0] * inputs.any(axis=1)
            if factors[1:].min() >= 0:
                return float(((rest - factors @ inputs) ** 2).sum()), factors
            inputs[1 + factors[1:].argmin()] = 0.0

    fits = [solve(time_constant) for time_constant in TIME_CONSTANTS_HOURS]
    best = int(np.argmin([misfit for misfit, _ in fits]))
    c_per_kw, free_c, sun_c = fits[best][1].tolist()
    if c_per_kw <= 0 or best in (0, len(fits) - 1):
        return None
    fitted = Building(*(each / c_per_kw for each in (float(TIME_CONSTANTS_HOURS[best]), 1.0, free_c, sun_c)))
    fitted = Building(**vars(fitted) | {name: vars(guess)[name] for name in given})
    factors = (
        fitted.capacity_kwh_per_c / guess.capacity_kwh_per_c,
        fitted.conductance_kw_per_c / guess.conductance_kw_per_c,
    )
    return fitted if max(*factors, 1 / min(factors)) <= FURTHEST_FROM_GUESS else None
