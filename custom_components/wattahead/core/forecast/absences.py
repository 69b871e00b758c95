"""What a home uses while nobody is in it, learned apart from its usual days."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from ..arrays import Floats
from .history import HOUR_SECONDS, WEEK_SECONDS, History
from .meters import without_faults

Absences = Sequence[tuple[float, float]]
"""When each absence starts and ends, in epoch seconds. None overlaps another, and an end may be infinite."""

BASE_QUANTILE = 0.2  # of the power at home: about what runs through the night
BASE_SECONDS = 8 * WEEK_SECONDS
DOUBT_HOURS = 6.0  # of measured absence, at which that counts as much as the guess
KEPT_HOURS = 14 * 24


def shares_away(boundaries: Floats, absences: Absences) -> Floats:
    """The share of each period in which nobody is at home."""
    seconds = np.zeros(len(boundaries) - 1)
    for start, end in absences:
        if start < boundaries[-1] and end > boundaries[0]:
            seconds += np.diff(np.clip(boundaries, start, end))
    return np.asarray(seconds / np.diff(boundaries))


def at_home(power_kw: History, absences: Absences) -> History:
    """The history with a gap for each step that is mostly in an absence."""
    return power_kw.holding(np.where(_shares(power_kw, absences) > 0.5, np.nan, power_kw.values))


def away_kw(power_kw: History, absences: Absences) -> float:
    """The mean power of the latest absences. Until there have been some, the home's base load stands in."""
    values, shares = without_faults(power_kw.values), _shares(power_kw, absences)
    steps_per_hour = HOUR_SECONDS / power_kw.step_seconds
    measured = values[np.isfinite(values) & (shares > 0.99)][-int(KEPT_HOURS * steps_per_hour) :]
    usual = values[np.isfinite(values) & (shares <= 0.5)][-BASE_SECONDS // power_kw.step_seconds :]
    base_kw = np.quantile(usual, BASE_QUANTILE) if len(usual) else np.nanmean(values)
    doubt = DOUBT_HOURS * steps_per_hour
    return max(float((measured.sum() + doubt * base_kw) / (len(measured) + doubt)), 0.0)


def _shares(history: History, absences: Absences) -> Floats:
    return shares_away(history.start + history.step_seconds * np.arange(len(history.values) + 1.0), absences)
