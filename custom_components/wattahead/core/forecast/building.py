"""A building's constants, fitted to its temperatures and the heat that it was given.

C·dθ/dt = μ·(outdoor − θ) + heat + gain

Whole days are simulated and compared with the thermometer. Fitting each step's change instead would take the
thermometer's noise for physics.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ..arrays import Floats
from .history import DAY_SECONDS, HOUR_SECONDS, History
from .kept_back import MIN_DAYS, against_guess

TIME_CONSTANTS_HOURS = np.geomspace(3, 500, 200)
FURTHEST_FROM_GUESS = 10.0  # a thermostat that holds one temperature says nothing of the capacity


@dataclass(frozen=True)
class Building:
    """A building's thermal constants, named as a thermal load's fields are."""

    capacity_kwh_per_c: float
    conductance_kw_per_c: float
    gain_kw: float


@dataclass(frozen=True)
class BuildingFit:
    """The building to plan with, and its mean error over a day; None while there are too few days to tell."""

    building: Building
    error_c: float | None


def learn_building(
    indoor_c: History, outdoor_c: History, heat_kw: History, guess: Building, given: frozenset[str] = frozenset()
) -> BuildingFit:
    """The fitted building if it predicts better, else the guess. `given` fields stay; cooling is negative heat."""
    per_day, hours = DAY_SECONDS // indoor_c.step_seconds, indoor_c.step_seconds / HOUR_SECONDS
    series = np.array([each.at(indoor_c.middles) for each in (indoor_c, outdoor_c, heat_kw)])
    days = series[:, series.shape[1] % per_day :].reshape(3, -1, per_day)
    days = days[:, np.isfinite(days).all(axis=(0, 2))]
    if days.shape[1] < MIN_DAYS:
        return BuildingFit(guess, _error_c(guess, days, hours) if days.size else None)
    verdict = against_guess(
        days.shape[1],
        guess,
        lambda some: _fit(days[:, some], hours, guess, given),
        lambda building, some: _error_c(building, days[:, some], hours),
    )
    return BuildingFit(verdict.fitted or guess, verdict.error)


def _responses(days: Floats, hours: float, time_constant_hours: float) -> tuple[Floats, Floats, Floats]:
    """What is left of each day's first temperature, and how far outdoors and the heat have pulled since then."""
    keeps = np.exp(-hours / time_constant_hours)
    pulls = (days[1:, :, :-1] + days[1:, :, 1:]) / 2  # from the middle of one step to that of the next
    left = keeps ** np.arange(days.shape[2])
    pulled = np.cumsum(pulls * (1 - keeps) / left[1:], axis=2) * left[1:]
    outdoors, heat = np.pad(pulled, ((0, 0), (0, 0), (1, 0)))
    return left, outdoors, heat


def _error_c(building: Building, days: Floats, hours: float) -> float:
    conductance = building.conductance_kw_per_c
    left, outdoors, heat = _responses(days, hours, max(building.capacity_kwh_per_c / conductance, hours))
    predicted_c = left * days[0, :, :1] + outdoors + (heat + (1 - left) * building.gain_kw) / conductance
    return float(np.abs(predicted_c - days[0]).mean())


def _fit(days: Floats, hours: float, guess: Building, given: frozenset[str]) -> Building | None:
    """Fit the constants.

    For a given time constant C/μ, the temperature is linear in 1/μ, gain/μ and each day's start.
    """

    def solve(time_constant_hours: float) -> tuple[float, float, float]:
        left, outdoors, heat = _responses(days, hours, time_constant_hours)
        parts = np.array([days[0] - outdoors, heat, np.broadcast_to(1 - left, heat.shape)])
        rest, *inputs = (parts - (parts * left).sum(axis=2, keepdims=True) / (left**2).sum() * left).reshape(3, -1)
        c_per_kw, free_c = np.linalg.lstsq(np.array(inputs).T, rest, rcond=None)[0]
        if free_c < 0:
            c_per_kw, free_c = np.linalg.lstsq(inputs[0][:, None], rest, rcond=None)[0][0], 0.0
        return float(((rest - c_per_kw * inputs[0] - free_c * inputs[1]) ** 2).sum()), float(c_per_kw), float(free_c)

    fits = [solve(time_constant) for time_constant in TIME_CONSTANTS_HOURS]
    best = fits.index(min(fits))
    _, c_per_kw, free_c = fits[best]
    if c_per_kw <= 0 or best in (0, len(fits) - 1):
        return None
    fitted = Building(float(TIME_CONSTANTS_HOURS[best]) / c_per_kw, 1 / c_per_kw, free_c / c_per_kw)
    fitted = Building(**vars(fitted) | {name: vars(guess)[name] for name in given})
    factors = (
        fitted.capacity_kwh_per_c / guess.capacity_kwh_per_c,
        fitted.conductance_kw_per_c / guess.conductance_kw_per_c,
    )
    return fitted if max(*factors, 1 / min(factors)) <= FURTHEST_FROM_GUESS else None
