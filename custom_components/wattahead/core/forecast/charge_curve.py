"""A battery's charge curve, fitted to how it filled up after charging flat out.

A battery also charges slowly for lack of sun, or because it is told to. So only the steps after one at full power
count, and only if it goes on until it is full. A curve that the battery has beaten at any other time is none.
"""

from __future__ import annotations

from itertools import product

import numpy as np

from ..arrays import Floats, Mask
from .battery import BatteryConstants, Cycling
from .kept_back import MIN_DAYS, against_guess

Curve = tuple[tuple[float, float], ...]
"""Levels, as shares of the capacity, each with the greatest charging power in kW."""

FLAT_OUT = 0.95  # of the highest power that is usual
NEAR_LIMIT = 0.8  # of the entered power: a battery that never gets there has not been asked for all that it can
FULL = 0.97
FILLING_HOURS = 4
FASTER_WEIGHT = 4.0  # filling faster than a curve speaks against it more than filling slower does
LEAST_GAIN, WORST_ERROR = 0.004, 0.015  # of the capacity, for an hour
BEATEN_BY = 1.15
KNEES = (0.95, 0.9, 0.85, 0.8, 0.75, 0.7, 0.6)  # the mildest curve comes first
LAST_SHARES = (0.7, 0.5, 0.4, 0.3, 0.2, 0.15, 0.1)  # of the full power, at a full battery
_LEVELS = np.linspace(0.0, 1.0, 201)


def learn_charge_curve(cycling: Cycling, constants: BatteryConstants, max_kw: float, entered: Curve) -> Curve | None:
    """The curve from full power to a full battery, if it beats the entered one on days kept back."""
    charge_kw, level = cycling.charge_kw, cycling.level
    top_kw = float(np.quantile(charge_kw[charge_kw > 0], 0.97, method="lower"))
    gained = constants.rates @ cycling.flows[:3]
    ahead = np.arange(len(level))[:, None] + np.arange(1, round(FILLING_HOURS / cycling.hours) + 1)
    first, later_kw = level + gained / 2, np.append(charge_kw, 0.0)[np.minimum(ahead, len(level))]
    later = np.append(gained, 0.0)[np.minimum(ahead, len(level))] * np.logical_and.accumulate(later_kw > 0, axis=1)
    reached = first[:, None] + np.maximum(later, 0.0).cumsum(axis=1)
    starts = (charge_kw >= FLAT_OUT * top_kw) & (later_kw[:, 0] < FLAT_OUT * top_kw) & (reached[:, -1] >= FULL)
    starts &= first < FULL
    dates, day = np.unique(cycling.day_of(starts), return_inverse=True)
    if top_kw < NEAR_LIMIT * max_kw or len(dates) < MIN_DAYS:
        return None
    # Each filling is counted back from its end, where the level is known best.
    first, reached = (
        np.minimum(each + 1 - reached[starts, -1:], 1.0) for each in (first[starts, None], reached[starts])
    )

    def misses(curve: Curve) -> Floats:
        """For each filling, how far the levels that the curve allows are from the real ones, in sum."""
        into, _, loss = constants.rates
        per_hour = into * np.minimum(np.interp(_LEVELS, *np.array(curve).T), top_kw) - loss
        hours = np.cumsum(_LEVELS[1] / np.maximum(per_hour, 1e-3))
        elapsed = cycling.hours * np.arange(1, reached.shape[1] + 1)
        faster = reached - np.interp(np.interp(first, _LEVELS, hours) + elapsed, hours, _LEVELS)
        return np.asarray(np.maximum(FASTER_WEIGHT * faster, -faster).sum(axis=1) * cycling.hours)

    def is_beaten(curve: Curve) -> bool:
        lowest = level - np.abs(gained) / 2 - np.abs(gained) * (1 - charge_kw / top_kw) / 2
        return bool((charge_kw > BEATEN_BY * np.interp(lowest, *np.array(curve).T)).sum() > 1)

    curves = (((knee, top_kw), (1.0, share * top_kw)) for knee, share in product(KNEES, LAST_SHARES))
    table: dict[Curve, Floats] = {curve: misses(curve) for curve in curves if not is_beaten(curve)}

    def fit(days: Mask) -> Curve | None:
        best = min(table, key=lambda curve: round(float(table[curve][days[day]].mean()), 3), default=None)
        return best if best and np.median(table[best][days[day]]) <= WORST_ERROR else None

    guess = entered or ((1.0, top_kw),)
    verdict = against_guess(
        len(dates), guess, fit, lambda curve, days: float(misses(curve)[days[day]].mean()), LEAST_GAIN
    )
    if verdict.fitted is None:
        return None
    # The line goes on up to the entered power, or else the plan would never again ask for more than was seen.
    (knee, _), last = verdict.fitted
    most_kw = max(max_kw, top_kw)
    return (max(knee - (most_kw - top_kw) * (1 - knee) / (top_kw - last[1]), 0.0), most_kw), last
