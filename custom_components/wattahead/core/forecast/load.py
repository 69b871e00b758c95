"""Load forecasts: a median for each time of the week, and the default, a profile that follows recent days."""

from __future__ import annotations

from dataclasses import dataclass
from datetime import tzinfo

import numpy as np

from ..arrays import Floats, Ints
from .history import DAY_SECONDS, HOUR_SECONDS, WEEK_SECONDS, History, ratio
from .meters import high_kw, without_faults
from .profile import SATURDAY, SLOPE_SMOOTHING_HOURS, mean_day, mean_week, smooth

WEEKS = 8
HALF_LIFE_DAYS = 14.0  # of a day's weight in the profile
LONE_PEAK_IN_HIGHS = 3.0
LEVEL_MEMORY_HOURS, LEVEL_KEPT, LEVEL_FADE_HOURS = 24.0, 0.6, 72.0
HEATING_BELOW_C, COOLING_ABOVE_C = 15.0, 21.0
SLOPE_DOUBT = 10.0  # days × °C² of evidence at which a slope counts half


def weekly_median(load_kw: History, zone: tzinfo, times: Floats) -> Floats:
    """The median of eight weeks at the same time of the week (Limmer and Einecke, 2022); NaN if all are gaps."""
    recent = load_kw.between(load_kw.end - WEEKS * WEEK_SECONDS, load_kw.end)
    if not recent.known_hours:
        return np.full(len(times), np.nan)
    days, table = recent.by_day(zone)
    medians = np.full((7, table.shape[1]), np.nan)
    for weekday in np.unique(days % 7):
        rows = table[days % 7 == weekday]
        known = np.isfinite(rows).any(axis=0)
        medians[weekday, known] = np.nanmedian(rows[:, known], axis=0)
    day, slot = recent.on_clock(times, zone)
    return medians[day % 7, slot]


@dataclass(frozen=True, eq=False)
class _Response:
    """For each time of day: the kW for a degree of heating or cooling, and the degrees that the profile holds."""

    kw_per_c: Floats
    usual_c: Floats

    def extra_kw(self, degrees: Floats, slot: Ints) -> Floats:
        return np.nan_to_num(self.kw_per_c[slot] * (degrees - self.usual_c[slot]))


@dataclass(frozen=True, eq=False)
class LoadModel:
    """A learned load forecast: a weekly profile, and its response to temperature."""

    recent: History
    zone: tzinfo
    week_kw: Floats  # by weekday and step of the day
    responses: tuple[_Response, ...]
    level: float  # the share by which the last day or so lay above the profile
    errors_kw: Floats
    """For each recent day and step of the day, what was measured less the profile: the outcomes to plan for."""

    def predict(self, times: Floats, outdoor_c: History | None = None) -> Floats:
        """The mean power to expect. Where the temperature is not known, it is taken to be as on recent days."""
        day, slot = self.recent.on_clock(times, self.zone)
        power_kw: Floats = self.week_kw[day % 7, slot]
        if outdoor_c:
            for response, degrees in zip(self.responses, _degrees(outdoor_c.line_at(times)), strict=False):
                power_kw = power_kw + response.extra_kw(degrees, slot)
        ahead_hours = np.maximum(times - self.recent.end, 0) / HOUR_SECONDS
        return np.asarray(np.maximum(power_kw * (1 + self.level * np.exp(-ahead_hours / LEVEL_FADE_HOURS)), 0.0))

    def spread_kw(self, times: Floats) -> Floats:
        """The standard deviation about the profile at that time of day."""
        variance = mean_day(self.errors_kw**2, np.ones(len(self.errors_kw)), SLOPE_SMOOTHING_HOURS / 2)
        return np.sqrt(variance[self.recent.on_clock(times, self.zone)[1]])


def learn_load(load_kw: History, zone: tzinfo, outdoor_c: History | None = None) -> LoadModel:
    """Learn a load model from one value or more. The profile uses eight weeks; the response to temperature, all.

    Everything is a mean, not a median, since a battery must be filled for the energy that will be used.
    """
    load_kw = load_kw.holding(without_faults(load_kw.values)).latest(load_kw.end - load_kw.start)
    days, table = load_kw.by_day(zone)
    table = _without_lone_peaks(table)
    weights = 0.5 ** ((days[-1] - days) / HALF_LIFE_DAYS)
    responses, extra_kw = [], np.zeros_like(table)
    if outdoor_c:
        for degrees in _degrees(load_kw.holding(outdoor_c.line_at(load_kw.middles)).by_day(zone)[1]):
            responses.append(_Response(_slope(table - extra_kw, degrees, days), mean_day(degrees, weights, 0)))
            extra_kw += responses[-1].extra_kw(degrees, np.arange(table.shape[1]))
    days, table, extra_kw, weights = days[-7 * WEEKS :], *(part[-7 * WEEKS :] for part in (table, extra_kw, weights))
    week_kw = mean_week(table - extra_kw, days, weights)
    expected_kw = week_kw[days % 7] + extra_kw
    level = _level(table.ravel(), expected_kw.ravel(), load_kw.step_seconds)
    return LoadModel(load_kw.latest(DAY_SECONDS), zone, week_kw, tuple(responses), level, table - expected_kw)


def _degrees(outdoor_c: Floats) -> tuple[Floats, Floats]:
    return np.maximum(HEATING_BELOW_C - outdoor_c, 0.0), np.maximum(outdoor_c - COOLING_ABOVE_C, 0.0)


def _without_lone_peaks(table: Floats) -> Floats:
    """The load with lone peaks capped. A high load is believed once it has come twice at that time of day."""
    second = np.sort(np.nan_to_num(table), axis=0)[-2] if len(table) > 1 else 0.0
    return np.asarray(np.minimum(table, np.maximum(second, LONE_PEAK_IN_HIGHS * high_kw(table))))


def _slope(table: Floats, degrees: Floats, days: Ints) -> Floats:
    """The load's response to temperature. Like days in one fortnight are compared, so that drift is not weather."""
    known = np.isfinite(table + degrees)
    _, like = np.unique((days[-1] - days) // 14 * 2 + (days % 7 >= SATURDAY), return_inverse=True)

    def apart(values: Floats) -> Floats:
        totals, counts = np.zeros((2, like.max() + 1, table.shape[1]))
        np.add.at(totals, like, np.where(known, values, 0.0))
        np.add.at(counts, like, known)
        return np.where(known, values - ratio(totals, counts)[like], 0.0)

    x, y = apart(degrees), apart(table)
    together, alone = (smooth((x * other).sum(axis=0), SLOPE_SMOOTHING_HOURS) for other in (y, x))
    return np.maximum(together / (alone + SLOPE_DOUBT), 0.0)


def _level(measured_kw: Floats, expected_kw: Floats, step_seconds: int) -> float:
    known = np.flatnonzero(np.isfinite(measured_kw))
    weights = np.exp((known - known[-1]) * step_seconds / HOUR_SECONDS / LEVEL_MEMORY_HOURS)
    measured, expected = (float((weights * power_kw[known]).sum()) for power_kw in (measured_kw, expected_kw))
    return LEVEL_KEPT * min(max(measured / expected - 1, -1.0), 1.0) if expected > 0 else 0.0
