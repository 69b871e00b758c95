"""What is known of a time to come: its kind of day, and its weather."""

from __future__ import annotations

from collections.abc import Collection
from dataclasses import dataclass
from datetime import date, tzinfo
from functools import cached_property

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from wattahead.arrays import Floats, Ints, Mask
from wattahead.forecast.history import DAY_SECONDS, HOUR_SECONDS, History, ratio
from wattahead.forecast.load import COOLING_ABOVE_C, HEATING_BELOW_C
from wattahead.forecast.profile import SUNDAY

FIRST_MONDAY = date(1969, 12, 29)  # day 0 of `History.on_clock`
WALLS_HOURS, SUNLIGHT_HOURS = 12.0, 3.0  # how long a building holds the air's warmth, and the sun's
WALLS_WARM_ABOVE_C = 18.0
MUGGY_ABOVE_C = 15.0  # a day's minimum is near its dew point, and drying the air takes power
W_M2_LIKE_A_DEGREE = 10.0


@dataclass(frozen=True, eq=False)
class Conditions:
    """The weather covers the past and the time to come, and may have gaps. A holiday is like a Sunday."""

    zone: tzinfo
    outdoor_c: History | None = None
    radiation_w_m2: History | None = None
    holidays: Collection[date] = ()

    def is_holiday(self, days: Ints) -> Mask:
        """For days as `History.on_clock` counts them."""
        return np.isin(days, [(holiday - FIRST_MONDAY).days for holiday in self.holidays])

    def weekday(self, days: Ints) -> Ints:
        """From 0 for a Monday."""
        return np.where(self.is_holiday(days), SUNDAY, days % 7)

    def cooling_c(self, times: Floats) -> Floats:
        """The degrees by which it is too warm."""
        return np.maximum(_at(self.outdoor_c, times) - COOLING_ABOVE_C, 0.0)

    def drivers(self, times: Floats) -> Floats:
        """A row for each thing that moves a load, in degrees or the like. NaN where the weather is not known."""
        walls_c, min_c, stored_w_m2 = (_at(measure, times) for measure in self._remembered)
        return np.array(
            [
                self.cooling_c(times),
                np.maximum(HEATING_BELOW_C - _at(self.outdoor_c, times), 0.0),
                np.maximum(walls_c - WALLS_WARM_ABOVE_C, 0.0),
                np.maximum(min_c - MUGGY_ABOVE_C, 0.0),
                _at(self.radiation_w_m2, times) / W_M2_LIKE_A_DEGREE,
                stored_w_m2 / W_M2_LIKE_A_DEGREE,
            ]
        )

    @cached_property
    def _remembered(self) -> tuple[History | None, ...]:
        return (
            _lagged(self.outdoor_c, WALLS_HOURS),
            _min_of_a_day(self.outdoor_c),
            _lagged(self.radiation_w_m2, SUNLIGHT_HOURS),
        )


def _at(measure: History | None, times: Floats) -> Floats:
    return measure.line_at(times) if measure else np.full(len(times), np.nan)


def _lagged(measure: History | None, hours: float) -> History | None:
    if not measure or not measure.known_hours:
        return None
    known = np.isfinite(measure.values)
    fading = np.exp(-np.arange(0, 5 * hours, measure.step_seconds / HOUR_SECONDS) / hours)
    total, weight = (np.convolve(part, fading)[: len(known)] for part in (np.nan_to_num(measure.values), known))
    return measure.holding(np.where(known, ratio(total, weight), np.nan))


def _min_of_a_day(measure: History | None) -> History | None:
    """For each step, the least of the 24 hours that end with it."""
    if not measure or not measure.known_hours:
        return None
    steps = DAY_SECONDS // measure.step_seconds
    windows = sliding_window_view(np.pad(measure.values, (steps - 1, 0), constant_values=np.nan), steps)
    return measure.holding(np.minimum(np.fmin.reduce(windows, axis=1), measure.values))
