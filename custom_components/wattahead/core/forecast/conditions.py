"""What is known of a time to come: its kind of day, and its weather."""

from __future__ import annotations

from collections.abc import Collection
from dataclasses import dataclass
from datetime import date, tzinfo

import numpy as np

from ..arrays import Floats, Ints, Mask
from .history import DAY, History, ratio
from .load import COOLING_ABOVE_C, HEATING_BELOW_C
from .profile import SUNDAY

FIRST_MONDAY = date(1969, 12, 29)  # day 0 of `History.on_clock`
WALLS_SECONDS = DAY  # how long a building holds the warmth of the days before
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
        """A row for each thing that moves a load, in degrees or the like: heat, cold, stored warmth and sunlight."""
        walls_c = _at(_lagged(self.outdoor_c) if self.outdoor_c else None, times)
        return np.array(
            [
                self.cooling_c(times),
                np.maximum(HEATING_BELOW_C - _at(self.outdoor_c, times), 0.0),
                np.maximum(walls_c - HEATING_BELOW_C, 0.0),
                _at(self.radiation_w_m2, times) / W_M2_LIKE_A_DEGREE,
            ]
        )


def _at(measure: History | None, times: Floats) -> Floats:
    return measure.line_at(times) if measure else np.full(len(times), np.nan)


def _lagged(outdoor_c: History) -> History:
    known = np.isfinite(outdoor_c.values)
    if not known.any():
        return outdoor_c
    fading = np.exp(-np.arange(0, 5 * WALLS_SECONDS, outdoor_c.step_seconds) / WALLS_SECONDS)
    total, weight = (np.convolve(part, fading)[: len(known)] for part in (np.nan_to_num(outdoor_c.values), known))
    return outdoor_c.holding(np.where(known, ratio(total, weight), np.nan))
