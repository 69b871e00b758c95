"""Where the sun stands, and what panels give under a clear sky."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ..arrays import Floats
from .history import DAY_SECONDS

J2000 = 946_728_000
DIFFUSE_SHARE = 0.12  # of the direct light
SYSTEM_EFFICIENCY = 0.85


@dataclass(frozen=True)
class Location:
    """A place on Earth in degrees, north and east positive."""

    latitude: float
    longitude: float

    def sun(self, times: Floats) -> Floats:
        """Unit vectors to the sun, as rows east, north and up, by the Astronomical Almanac's short formulas."""
        days = (times - J2000) / DAY_SECONDS
        anomaly = np.radians(357.528 + 0.9856003 * days)
        ecliptic = np.radians(280.460 + 0.9856474 * days + 1.915 * np.sin(anomaly) + 0.020 * np.sin(2 * anomaly))
        obliquity, latitude = np.radians(23.436), np.radians(self.latitude)
        x, y, polar = np.cos(ecliptic), np.cos(obliquity) * np.sin(ecliptic), np.sin(obliquity) * np.sin(ecliptic)
        sidereal = np.radians(280.46062 + 360.98564737 * days + self.longitude)
        meridian, east = x * np.cos(sidereal) + y * np.sin(sidereal), y * np.cos(sidereal) - x * np.sin(sidereal)
        north = polar * np.cos(latitude) - meridian * np.sin(latitude)
        return np.array([east, north, polar * np.sin(latitude) + meridian * np.cos(latitude)])


@dataclass(frozen=True)
class Panels:
    """A solar array; its azimuth is in degrees clockwise from north."""

    peak_kw: float
    tilt: float
    azimuth: float

    def clear_kw(self, sun: Floats) -> Floats:
        """The array's power under a clear sky, with Meinel's direct light for the air mass."""
        east, north, up = sun
        tilt, azimuth = np.radians(self.tilt), np.radians(self.azimuth)
        direct = np.where(up > 0, 1.353 * 0.7 ** (np.maximum(up, 0.01) ** -0.678), 0.0)
        facing = np.sin(tilt) * (east * np.sin(azimuth) + north * np.cos(azimuth)) + np.cos(tilt) * up
        light = direct * (np.maximum(facing, 0.0) + DIFFUSE_SHARE * (1 + np.cos(tilt)) / 2)
        return np.asarray(self.peak_kw * SYSTEM_EFFICIENCY * light)


def through_cloud(cloud_cover: Floats) -> Floats:
    """The share of the light that gets through, for a cover from 0 to 1 (Kasten and Czeplak, 1980)."""
    return np.asarray(1 - 0.75 * np.clip(cloud_cover, 0.0, 1.0) ** 3.4)


def window_sun_kw(location: Location, times: Floats, cloud_cover: Floats) -> Floats:
    """What a kW of upright panels that face the equator would give. It tells the sunshine on a building's windows."""
    window = Panels(1.0, 90.0, 180.0 if location.latitude >= 0 else 0.0)
    return window.clear_kw(location.sun(times)) * through_cloud(cloud_cover)
