"""The usual value at a time of day, from what other days had then. One odd day does not move it."""

from __future__ import annotations

import numpy as np

from ..arrays import Floats, Mask

# With these, the two weekend days of a week settle a weekend's value where they agree, and neither does alone.
UNLIKE_WEIGHT = 0.2  # of a weekday for a weekend, and the other way round
TRIMMED_SHARE = 1 / 3  # of the weight, at each end
SPIKE_DEVIATIONS = 5  # a spike is this many typical deviations from the middle


def is_weekend(wall_hours: Floats) -> Mask:
    """Whether local clock times, in hours since Thursday 1970-01-01, fall on a Saturday or Sunday."""
    return np.asarray((wall_hours // 24 + 3) % 7 >= 5)


def usual_values(
    values: Floats, is_alike: Mask, unlike_weight: float = UNLIKE_WEIGHT, trimmed_share: float = TRIMMED_SHARE
) -> Floats:
    """The usual value over the last axis, which holds the days. NaN stands for no value."""
    weights = np.where(np.isnan(values), 0.0, np.where(is_alike, 1.0, unlike_weight))
    return _trimmed_mean(values, weights, trimmed_share)


def mean_without_spikes(values: Floats, weights: Floats) -> float:
    """The weighted mean of values from all times of day, with spikes cut down. Dear and cheap hours both count."""
    middle = _trimmed_mean(values, weights)
    reach = SPIKE_DEVIATIONS * _trimmed_mean(np.abs(values - middle), weights)
    return float(np.average(np.clip(values, middle - reach, middle + reach), weights=weights))


def _trimmed_mean(values: Floats, weights: Floats, trimmed_share: float = TRIMMED_SHARE) -> Floats:
    """The weighted mean over the last axis, without a share of the weight at each end. NaN where there is no weight."""
    order = values.argsort(axis=-1)
    values, weights = (np.take_along_axis(each, order, axis=-1) for each in (np.nan_to_num(values), weights))
    below = weights.cumsum(axis=-1)
    total = below[..., -1:]
    low, high = trimmed_share * total, (1 - trimmed_share) * total
    kept = np.clip(below, low, high) - np.clip(below - weights, low, high)
    with np.errstate(invalid="ignore"):
        return np.asarray((values * kept).sum(axis=-1) / kept.sum(axis=-1))
