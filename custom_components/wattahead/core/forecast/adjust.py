"""Corrections to any forecast: by the live reading, and by its recent bias."""

from __future__ import annotations

import numpy as np

from ..arrays import Floats, Ints, Mask
from .history import DAY_SECONDS, HOUR_SECONDS, History, ratio

LIVE_HOLDS_SECONDS, LIVE_FADE_SECONDS = 300, 1200
BIAS_HALF_LIFE_DAYS = 7.0
BIAS_DOUBT_DAYS = 1.0  # of perfect agreement, added to the evidence
MIN_FACTOR, GREATEST_FACTOR = 0.3, 2.0


def blend_load(forecast_kw: Floats, boundaries: Floats, live_kw: float, holds: float = LIVE_HOLDS_SECONDS) -> Floats:
    """The forecast for periods that begin now, starting from a reading that is trusted for `holds` seconds."""
    return np.maximum(forecast_kw + float(live_kw - forecast_kw[0]) * _live_share(boundaries, holds), 0.0)


def blend_solar(
    forecast_kw: Floats, boundaries: Floats, live_kw: float, curtailed: bool, holds: float = LIVE_HOLDS_SECONDS
) -> Floats:
    """A solar forecast that starts from a live reading. The difference fades with the sun.

    A curtailed reading can only raise the forecast.
    """
    difference_kw = max(live_kw - forecast_kw[0], 0.0 if curtailed else -np.inf)
    sun_left = np.minimum(forecast_kw / forecast_kw[0], 1.0) if forecast_kw[0] > 0 else np.arange(len(forecast_kw)) == 0
    return np.asarray(np.maximum(forecast_kw + difference_kw * sun_left * _live_share(boundaries, holds), 0.0))


def _live_share(boundaries: Floats, holds: float) -> Floats:
    """Each period's mean of a weight that is 1 while the reading holds, and then fades."""
    ahead = boundaries - boundaries[0]
    area = np.minimum(ahead, holds) - LIVE_FADE_SECONDS * np.expm1(-np.maximum(ahead - holds, 0) / LIVE_FADE_SECONDS)
    return np.asarray(np.diff(area) / np.diff(ahead))


def solar_bias(forecast_kw: History, measured_kw: History, limited: Mask) -> Floats:
    """The factor on a provider's forecast for each hour of the UTC day, which keeps step with the sun and its shadows.

    Each hour leans on the whole day's factor, and that on 1. A `limited` step shows only the least that was possible.
    """
    times = measured_kw.middles
    said_kw = forecast_kw.at(times)
    able_kw = np.where(limited, np.maximum(measured_kw.values, said_kw), measured_kw.values)
    known = np.isfinite(said_kw + able_kw)
    hour = _hour_of_day(times[known])
    weight = 0.5 ** ((measured_kw.end - times[known]) / DAY_SECONDS / BIAS_HALF_LIFE_DAYS)
    said, able, count = (np.bincount(hour, weight * part, 24) for part in (said_kw[known], able_kw[known], 1.0))
    if not said.sum() > 0:
        return np.ones(24)
    days = count[said > 0].mean() * measured_kw.step_seconds / HOUR_SECONDS * min((said > 0).sum() / 8, 1.0)
    overall = (days * able.sum() / said.sum() + BIAS_DOUBT_DAYS) / (days + BIAS_DOUBT_DAYS)
    doubt = 3 * BIAS_DOUBT_DAYS * said.max() / days
    return np.clip(ratio(able + doubt * overall, said + doubt, 1.0), MIN_FACTOR, GREATEST_FACTOR)


def unbiased(forecast_kw: Floats, times: Floats, bias: Floats) -> Floats:
    """The forecast for those instants, times the factors from `solar_bias`."""
    return forecast_kw * bias[_hour_of_day(times)]


def _hour_of_day(times: Floats) -> Ints:
    return (times % DAY_SECONDS // HOUR_SECONDS).astype(np.intp)
