"""Scores a forecasting method against history."""

from __future__ import annotations

from collections.abc import Callable
from contextlib import suppress

import numpy as np

from ..arrays import Floats
from .history import DAY_SECONDS, History, NoHistoryError

Forecaster = Callable[[History, Floats], Floats]
"""From the past, and some instants, to the values at those."""


def replay(history: History, forecaster: Forecaster, start: float, ahead_seconds: float = DAY_SECONDS) -> History:
    """What would have been forecast from `start` on, learning anew after each `ahead_seconds` from the past alone."""
    said, times = np.full(len(history.values), np.nan), history.middles
    for origin in np.arange(start, history.end, ahead_seconds).tolist():
        past, ahead = history.between(history.start, origin), (times > origin) & (times < origin + ahead_seconds)
        if past.known_hours and ahead.any():
            with suppress(NoHistoryError):
                said[ahead] = forecaster(past, times[ahead])
    return history.holding(said)


def mean_error(forecast: Floats, measured: Floats) -> float | None:
    """The mean absolute error where both are known."""
    errors = np.abs(forecast - measured)
    return float(np.nanmean(errors)) if np.isfinite(errors).any() else None
