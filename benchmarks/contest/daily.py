"""Weather for each quarter hour, from the figures for whole days that stations and long outlooks give."""

from __future__ import annotations

from dataclasses import dataclass
from datetime import date, datetime, time, timedelta, tzinfo

import numpy as np
from wattahead.arrays import Floats
from wattahead.forecast.history import DAY_SECONDS, HOUR_SECONDS, History, ratio
from wattahead.forecast.sun import Location, Panels

STEP_SECONDS = 900
WARMEST_HOURS_AFTER_NOON = 2.5


@dataclass(frozen=True)
class Days:
    """Local days at a place, one after another from `first`. Each figure is an array with a value for each day."""

    first: date
    zone: tzinfo
    location: Location

    def outdoor_c(self, min_c: Floats, max_c: Floats) -> History:
        """Half a cosine from each minimum, at sunrise, to the maximum in the afternoon, and on to the next."""
        steps, edges = self._steps(len(min_c))
        day = np.searchsorted(edges, steps.middles) - 1
        noons = edges[:-1] + (DAY_SECONDS / 2 - self.location.longitude / 360 * DAY_SECONDS - edges[:-1]) % DAY_SECONDS
        light_hours = np.bincount(day, self.location.sun(steps.middles)[2] > 0) * STEP_SECONDS / HOUR_SECONDS
        turns = np.column_stack(
            [noons - np.minimum(light_hours, 18) / 2 * HOUR_SECONDS, noons + WARMEST_HOURS_AFTER_NOON * HOUR_SECONDS]
        )
        place = np.interp(steps.middles, turns.ravel(), np.arange(turns.size))
        eased = np.floor(place) + (1 - np.cos(np.pi * (place % 1))) / 2
        extremes_c = np.column_stack([min_c, max_c]).ravel()
        return steps.holding(np.interp(eased, np.arange(turns.size), extremes_c))

    def radiation_w_m2(self, exposure_mj_m2: Floats) -> History:
        """Each day's light on level ground, spread over the shape of a clear day."""
        steps, edges = self._steps(len(exposure_mj_m2))
        day = np.searchsorted(edges, steps.middles) - 1
        shape = Panels(1.0, 0.0, 0.0).clear_kw(self.location.sun(steps.middles))
        share = ratio(shape, np.bincount(day, shape).astype(float)[day], 0.0)
        return steps.holding(share * exposure_mj_m2[day] * 1e6 / STEP_SECONDS)

    def _steps(self, days: int) -> tuple[History, Floats]:
        """Empty steps over that many days, and the midnights that bound those."""
        midnights = (datetime.combine(self.first + timedelta(day), time(), self.zone) for day in range(days + 1))
        edges = np.array([midnight.timestamp() for midnight in midnights])
        return History(edges[0], STEP_SECONDS, np.empty(int((edges[-1] - edges[0]) // STEP_SECONDS))), edges
