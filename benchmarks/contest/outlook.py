"""A load for the weeks ahead: the recent week and level, plus what the weather adds."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from wattahead.arrays import Floats, Ints
from wattahead.forecast.history import DAY_SECONDS, History, ratio
from wattahead.forecast.load import HALF_LIFE_DAYS, LONE_PEAK_IN_HIGHS, WEEKS
from wattahead.forecast.meters import high_kw, without_faults
from wattahead.forecast.profile import SATURDAY, SLOPE_SMOOTHING_HOURS, mean_day, mean_week, smooth

from .conditions import Conditions

ALIKE_DAYS = 28  # within which habits are taken not to change
DOUBT = 100.0  # days × °C² of evidence at which a slope counts half
LEVEL_HALF_LIFE_DAYS = 1.0
OTHER_KIND_WEIGHT = 0.3  # of a day off in the level of working days, and the reverse
WEATHER_SMOOTHING_HOURS = 1.0
RARE_DAYS = 0.02  # the share of days on which a great load must come to be believed


@dataclass(frozen=True, eq=False)
class Outlook:
    """A learned forecast of a load for the weeks ahead."""

    recent: History
    conditions: Conditions
    week_kw: Floats  # in the usual weather, by weekday and step of the day
    slopes_kw: Floats  # by kind of day (working, off), step of the day and driver
    usual: Floats  # the drivers of recent days, by step of the day and driver

    def predict(self, times: Floats) -> Floats:
        """The power to expect. Where the weather is not known, it is taken to be as on recent days."""
        day, slot = self.recent.on_clock(times, self.conditions.zone)
        weekday, unusual = self.conditions.weekday(day), self.conditions.drivers(times).T - self.usual[slot]
        extra_kw = np.nansum(self.slopes_kw[_kind(weekday), slot] * unusual, axis=1)
        return np.asarray(np.maximum(self.week_kw[weekday, slot] + extra_kw, 0.0))


def learn_outlook(load_kw: History, conditions: Conditions) -> Outlook:
    """Learn an outlook from one value or more. The week uses eight weeks; the response to weather, all."""
    load_kw = load_kw.holding(without_faults(load_kw.values)).latest(load_kw.end - load_kw.start)
    days, table = load_kw.by_day(conditions.zone)
    table, ordinary = _without_spikes(table), ~conditions.is_holiday(days)
    if np.isfinite(table[ordinary]).any():
        days, table = _trimmed(days, np.where(ordinary[:, None], table, np.nan))
    by_day = (load_kw.holding(row).by_day(conditions.zone)[1] for row in conditions.drivers(load_kw.middles))
    drivers = np.stack(list(by_day), axis=-1)[: len(days)]
    kind, ages = _kind(days % 7), days[-1] - days
    weights = 0.5 ** (ages / HALF_LIFE_DAYS)
    usual = np.column_stack([mean_day(driver, weights, 0) for driver in np.moveaxis(drivers, -1, 0)])
    slopes_kw = _slopes(table, drivers, kind, ages)
    rest_kw = table - np.nansum(slopes_kw[kind] * (drivers - usual), axis=-1)
    week_kw = mean_week(rest_kw[-7 * WEEKS :], days[-7 * WEEKS :], weights[-7 * WEEKS :])
    apart_kw = rest_kw - week_kw[days % 7]
    fresh = 0.5 ** (ages / LEVEL_HALF_LIFE_DAYS)
    for each in (0, 1):
        like = np.where(kind == each, 1.0, OTHER_KIND_WEIGHT)
        week_kw[_kind(np.arange(7)) == each] += mean_day(apart_kw, fresh * like, SLOPE_SMOOTHING_HOURS)
    return Outlook(load_kw.latest(DAY_SECONDS), conditions, week_kw, slopes_kw, usual)


def _kind(weekday: Ints) -> Ints:
    return (weekday >= SATURDAY).astype(np.intp)


def _trimmed(days: Ints, table: Floats) -> tuple[Ints, Floats]:
    """The history up to its last day with a value, so that a long closure does not push out the ordinary days."""
    count = np.flatnonzero(np.isfinite(table).any(axis=1))[-1] + 1
    return days[:count], table[:count]


def _without_spikes(table: Floats) -> Floats:
    """The load without its spikes. A high load is believed if it keeps coming at that time of day."""
    often_kw = np.quantile(np.nan_to_num(table), 1 - RARE_DAYS, axis=0, method="lower")
    return np.where(table > LONE_PEAK_IN_HIGHS * np.maximum(often_kw, high_kw(table)), np.nan, table)


def _slopes(table: Floats, drivers: Floats, kind: Ints, ages: Ints) -> Floats:
    """The load's response to weather. Like days in the same weeks are compared, so that drift is not weather.

    All days give a first answer, and recent days move it as far as their weather has varied: last summer's cooling
    is still known in spring, while new panels behind the meter show within weeks.
    """
    has_weather = np.isfinite(drivers).any(axis=(0, 1))
    known = np.isfinite(table) & np.isfinite(drivers[..., has_weather]).all(axis=-1)
    columns = np.nan_to_num(np.concatenate([drivers, table[..., None]], axis=-1))
    like = np.unique(ages // ALIKE_DAYS * 2 + kind, return_inverse=True)[1]
    members = (like == np.arange(like.max() + 1)[:, None]).astype(float)
    totals = np.tensordot(members, columns * known[..., None], 1)
    apart = columns - ratio(totals, (members @ known)[..., None], 0.0)[like]
    slopes_kw = np.zeros((2, *drivers.shape[1:]))
    for weights in (known.astype(float), known * 0.5 ** (ages / HALF_LIFE_DAYS)[:, None]):
        slopes_kw = np.array([_ridge(apart[kind == k], weights[kind == k], slopes_kw[k]) for k in (0, 1)])
    return slopes_kw


def _ridge(columns: Floats, weights: Floats, prior: Floats) -> Floats:
    """For each time of day, the last column regressed on the others, leaning toward the prior."""
    products = (columns * weights[..., None]).transpose(1, 2, 0) @ columns.transpose(1, 0, 2)
    products = np.apply_along_axis(smooth, 0, products, WEATHER_SMOOTHING_HOURS)
    alone, together = products[:, :-1, :-1] + DOUBT * np.eye(prior.shape[1]), products[:, :-1, -1] + DOUBT * prior
    return np.asarray(np.linalg.solve(alone, together[..., None])[..., 0], dtype=float)
