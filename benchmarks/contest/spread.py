"""How wrong an outlook may be, from how wrong it would have been before."""

from __future__ import annotations

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass

import numpy as np
from wattahead.arrays import Floats, Ints
from wattahead.forecast.history import DAY_SECONDS, WEEK_SECONDS, History, NoHistoryError, ratio
from wattahead.forecast.profile import SATURDAY, SLOPE_SMOOTHING_HOURS, smooth

from .conditions import Conditions
from .outlook import learn_outlook

TRIAL_EVERY_SECONDS, MAX_TRIALS = 10 * DAY_SECONDS, 36  # not a week, so that the trials begin on every weekday
MIN_PAST_SECONDS = 2 * WEEK_SECONDS
HEAT_DOUBT = 300.0  # days × °C² of evidence at which the effect of heat counts half
COVERED = 0.8  # from the 10th percentile to the 90th
GREATEST_IN_USUAL = 5.0  # a meter's spike is no error of the forecast


@dataclass(frozen=True, eq=False)
class Spread:
    """The learned size of an outlook's errors."""

    last: History
    conditions: Conditions
    mild_kw: Floats  # by kind of day (working, off) and step of the day
    kw_per_c: Floats
    by_week: Floats  # the factor for each week ahead

    def reach_kw(self, times: Floats) -> Floats:
        """How far the 10th and 90th percentiles lie on either side of the forecast."""
        cell, heat_c = _place(self.last, times, self.conditions)
        weeks = (times - self.last.end) / WEEK_SECONDS
        factor = np.interp(weeks, np.arange(len(self.by_week)) + 0.5, self.by_week)
        return np.asarray(factor * (self.mild_kw.ravel()[cell] + self.kw_per_c.ravel()[cell] * heat_c))


def outlook_errors(load_kw: History, conditions: Conditions, ahead_seconds: float) -> list[History]:
    """What was measured less the outlook, for trials that each learn from their own past alone."""
    errors = []
    for origin in (load_kw.end - TRIAL_EVERY_SECONDS * np.arange(1, MAX_TRIALS + 1)).tolist():
        if origin - load_kw.start >= MIN_PAST_SECONDS:
            real_kw = load_kw.between(origin, origin + ahead_seconds)
            with suppress(NoHistoryError):
                outlook = learn_outlook(load_kw.between(load_kw.start, origin), conditions)
                errors.append(real_kw.holding(real_kw.values - outlook.predict(real_kw.middles)))
    return errors


def learn_spread(errors_kw: Sequence[History], conditions: Conditions) -> Spread:
    """Learn from the errors of past forecasts on the same steps, each of which starts when its forecast was made."""
    if not any(errors.known_hours for errors in errors_kw):
        raise NoHistoryError
    last = max(errors_kw, key=lambda errors: errors.end)
    sizes_kw = np.abs(np.concatenate([errors.values for errors in errors_kw]))
    known = np.isfinite(sizes_kw)
    times = np.concatenate([errors.middles for errors in errors_kw])[known]
    week = np.concatenate([(errors.middles - errors.start) // WEEK_SECONDS for errors in errors_kw])[known]
    sizes_kw = np.minimum(sizes_kw[known], GREATEST_IN_USUAL * np.quantile(sizes_kw[known], 0.95))
    cell, heat_c = _place(last, times, conditions)

    def total(values: Floats) -> Floats:
        by_cell = np.bincount(cell, values, 2 * DAY_SECONDS // last.step_seconds).reshape(2, -1)
        return np.array([smooth(row.astype(float), SLOPE_SMOOTHING_HOURS / 2) for row in by_cell])

    count = total(np.ones(len(times)))
    mean_kw, mean_c = ratio(total(sizes_kw), count, float(sizes_kw.mean())), ratio(total(heat_c), count, 0.0)
    together, alone = total(sizes_kw * heat_c) - count * mean_kw * mean_c, total(heat_c**2) - count * mean_c**2
    kw_per_c = np.maximum(together / (alone + HEAT_DOUBT), 0.0)
    mild_kw = np.maximum(mean_kw - kw_per_c * mean_c, mean_kw / 4)
    shares = ratio(sizes_kw, mild_kw.ravel()[cell] + kw_per_c.ravel()[cell] * heat_c, 0.0)
    weekly = (shares[week == each] for each in range(int(week.max()) + 1))
    by_week = np.array([np.quantile(each, COVERED) if len(each) else 0.0 for each in weekly])
    return Spread(last, conditions, mild_kw, kw_per_c, np.maximum.accumulate(by_week))


def _place(steps: History, times: Floats, conditions: Conditions) -> tuple[Ints, Floats]:
    """Each instant's place in a working day followed by a day off, and its degrees of heat."""
    day, slot = steps.on_clock(times, conditions.zone)
    is_off = conditions.weekday(day) >= SATURDAY
    return is_off * (DAY_SECONDS // steps.step_seconds) + slot, np.nan_to_num(conditions.cooling_c(times))
