"""The mean day and the mean week of a table that has a row for each day."""

from __future__ import annotations

import numpy as np

from ..arrays import Floats, Ints
from .history import ratio

SMOOTHING_HOURS = 0.4  # people are not punctual
SLOPE_SMOOTHING_HOURS = 2.0
SATURDAY, SUNDAY = 5, 6


def smooth(by_slot: Floats, hours: float) -> Floats:
    """A weighted mean over the neighbouring times of day, round midnight too."""
    if not hours:
        return by_slot
    slots = len(by_slot)
    reach = int(3 * hours * slots / 24)
    bell = np.exp(-0.5 * (np.arange(-reach, reach + 1) * 24 / slots / hours) ** 2)
    return np.convolve(np.tile(by_slot, 3), bell / bell.sum(), "same")[slots : 2 * slots]


def _sums(table: Floats, weights: Floats, smoothing_hours: float) -> tuple[Floats, Floats]:
    """For each time of day, the weighted sum of the known values, and of their weights."""
    total, weight = ((part * weights[:, None]).sum(axis=0) for part in (np.nan_to_num(table), np.isfinite(table)))
    return smooth(total, smoothing_hours), smooth(weight, smoothing_hours)


def mean_day(table: Floats, weights: Floats, smoothing_hours: float) -> Floats:
    """The weighted mean day. A time that has never been seen has the mean of the others."""
    total, weight = _sums(table, weights, smoothing_hours)
    return ratio(total, weight, total.sum() / weight.sum() if weight.any() else 0.0)


def mean_week(table: Floats, days: Ints, weights: Floats) -> Floats:
    """The mean day, plus what sets weekends apart, plus what sets each weekday apart."""
    smoothing_hours = _best_smoothing(table, weights)
    week_kw = np.tile(mean_day(table, weights, smoothing_hours), (7, 1))
    for groups in ((np.arange(7) >= SATURDAY).astype(np.intp), np.arange(7)):
        week_kw += _differences(table - week_kw[days % 7], groups[days % 7], weights, smoothing_hours)[groups]
    return week_kw


def _best_smoothing(table: Floats, weights: Floats) -> float:
    """The smoothing to use: none for a load on a timer, whose alternate days predict the rest better without."""
    odd = np.arange(len(table)) % 2

    def error(hours: float) -> float:
        halves = np.array([mean_day(table, weights * (odd != half), hours) for half in (0, 1)])
        return float(np.nansum(weights[:, None] * (table - halves[odd]) ** 2))

    return min((SMOOTHING_HOURS, 0.0), key=error) if len(table) > 2 else SMOOTHING_HOURS


def _differences(rest: Floats, group: Ints, weights: Floats, smoothing_hours: float) -> Floats:
    """Each group's mean day, shrunk by the share of it that chance explains (empirical Bayes)."""
    members = [weights * (group == each) for each in range(7)]
    means = np.array([ratio(*_sums(rest, member, smoothing_hours), 0.0) for member in members])
    # A mean of n days holds 1/n of their variance by chance; with weights, n is (Σw)² / Σw².
    chance = np.array([ratio(_sums(rest, w**2, 0)[1], _sums(rest, w, 0)[1] ** 2, 1.0) for w in members])
    everyone = np.ones(len(rest))
    unexplained = np.where(np.isfinite(rest), 1 - chance[group], np.nan)
    within, free = (
        mean_day(each, everyone, SLOPE_SMOOTHING_HOURS) for each in ((rest - means[group]) ** 2, unexplained)
    )
    noise = ratio(within, free, 0.0) * chance
    seen = np.unique(group)
    signal = np.maximum(smooth((means**2 - noise)[seen].mean(axis=0), SLOPE_SMOOTHING_HOURS), 0.0)
    return np.asarray(means * ratio(np.broadcast_to(signal, noise.shape), signal + noise, 0.0) * (free > 0.25))
