"""Estimates where panels stand from their output: midday gives the longitude, and the day's length the latitude."""

from __future__ import annotations

import numpy as np

from ..forecast.history import History, NoHistoryError
from ..forecast.meters import high_kw
from ..forecast.sun import Location

LIGHT_SHARE = 0.005  # of a high output
LIGHT_ABOVE = 0.03  # the sine of the sun's height at which panels wake
MAX_STEPS = 4000
LATITUDES = sorted(range(-66, 67, 3), key=lambda degrees: abs(abs(degrees) - 40))  # an equinox tells nothing


def estimate_location(solar_kw: History) -> Location:
    """The panels' location, near enough for the sun's path in the weeks to come."""
    known = np.flatnonzero(np.isfinite(solar_kw.values))
    if solar_kw.known_hours < 24:
        raise NoHistoryError
    steps = np.random.default_rng(0).permutation(known)[:MAX_STEPS]
    times, is_light = solar_kw.middles[steps], solar_kw.values[steps] > LIGHT_SHARE * high_kw(solar_kw.values[known])
    if not is_light.any():
        raise NoHistoryError
    east, north, up = Location(0.0, 0.0).sun(times)
    longitude = float(np.degrees(np.angle((up + 1j * east)[is_light].sum())))
    _, north, up = Location(0.0, longitude).sun(times)

    def misfit(latitude: int) -> int:
        height = north * np.sin(np.radians(latitude)) + up * np.cos(np.radians(latitude))
        return int(((height > LIGHT_ABOVE) != is_light).sum())

    return Location(float(min(LATITUDES, key=misfit)), longitude)
