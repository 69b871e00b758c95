"""Invented prices, sun, load and weather. Each depends on the time alone, so a forecast comes true.

It is always spring here, so that the sun and the heating both have work to do.
"""

from __future__ import annotations

import math
import random
from datetime import datetime

IMPORT_FEE = 0.14
ROOF_KW = 6.0


def export_price(at: datetime) -> float:
    """A market with a morning and an evening peak, which a bright noon pushes below zero."""
    peaks = 0.08 * _hump(at, 8, 1.5) + _of_the_day(at, "evening", 0.14, 0.26) * _hump(at, 19, 2)
    return 0.07 + peaks - 0.11 * _brightness(at) * _hump(at, 13.5, 2.5) - 0.03 * _hump(at, 3.5, 2)


def import_price(at: datetime) -> float:
    """The market's price with taxes and fees."""
    return export_price(at) + IMPORT_FEE


def solar_kw(at: datetime) -> float:
    """The roof, from 06:30 to 20:00."""
    height = max(0.0, math.sin(math.pi * (_hour(at) - 6.5) / 13.5))
    clouds = 1 - 0.2 * (1 - _brightness(at)) * (1 + math.sin(2.3 * _hour(at) + at.toordinal()))
    return ROOF_KW * _brightness(at) * clouds * height**2


def load_kw(at: datetime) -> float:
    """All that the house uses and that cannot be moved."""
    meals = 0.6 * _hump(at, 7.5, 0.8) + 0.3 * _hump(at, 12.5, 0.7) + 1.3 * _hump(at, 18.3, 0.8)
    return 0.25 + _of_the_day(at, "meals", 0.8, 1.2) * meals + 0.4 * _hump(at, 21, 1.3)


def outdoor_c(at: datetime) -> float:
    """Cool nights, mild afternoons, and a slow swing over the week."""
    return round(8 + 4 * math.cos(math.pi * (_hour(at) - 15) / 12) + 2 * math.sin(at.timestamp() / 86400), 1)


def _hour(at: datetime) -> float:
    return at.hour + at.minute / 60


def _hump(at: datetime, peak_hour: float, width_hours: float) -> float:
    return math.exp(-(((_hour(at) - peak_hour) / width_hours) ** 2) / 2)


def _brightness(at: datetime) -> float:
    return _of_the_day(at, "brightness", 0.55, 1)


def _of_the_day(at: datetime, what: str, low: float, high: float) -> float:
    return random.Random(f"{what} {at.date()}").uniform(low, high)
