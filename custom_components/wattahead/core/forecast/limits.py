"""Finds when solar output was curtailed or clipped, and so says nothing of the weather."""

from __future__ import annotations

from collections.abc import Sequence
from itertools import pairwise

import numpy as np

from ..arrays import Floats, Mask
from .history import DAY_SECONDS, HOUR_SECONDS, History

FLAT_TOP_HOURS, FLAT_TOP_SHARE = 3, 0.98  # the sun's own curve bends more than that
NEAR_LIMIT = 0.85  # a mean this near to the limit has touched it for much of the step
NO_EXPORT_KW = 0.1
NEARLY_FULL = 0.93  # of the highest level seen, whatever its unit
CLEAR_SHARE, NOTCH_SHARE = 0.85, 0.7  # of a clear day's output: beside a notch, and within it
SHORTEST_NOTCH_HOURS, LONGEST_NOTCH_HOURS = 2, 8
NEARBY_DAYS = 7
HABIT_DAYS = 3  # of the nearby ones have a notch at that hour, if no meter shows that export stopped


def held_back(solar_kw: History, curtailed: Mask | None) -> tuple[Mask, float]:
    """The steps that were curtailed or clipped, and the power at which the inverter clips, if it was seen to."""
    curtailed = np.zeros(len(solar_kw.values), bool) if curtailed is None else curtailed
    free_kw = np.where(curtailed, 0.0, np.nan_to_num(solar_kw.values))
    length = max(FLAT_TOP_HOURS * HOUR_SECONDS // solar_kw.step_seconds, 2)
    if len(free_kw) >= length:
        top_kw = float(np.lib.stride_tricks.sliding_window_view(free_kw, length).min(axis=1).max())
        reaches, passes = free_kw >= FLAT_TOP_SHARE * top_kw, free_kw * FLAT_TOP_SHARE > top_kw
        # One flat top may be chance. A rare reading above it is the meter's fault; more show that it is no limit.
        if top_kw > 0 and reaches.sum() >= 2 * length and passes.sum() <= reaches.sum() // 10:
            return curtailed | reaches, top_kw
    return curtailed, np.inf


def at_export_limit(export_kw: History, limit_kw: float, battery_levels: Sequence[History]) -> Mask:
    """The steps in which the grid took no more. Where it takes nothing, those in which no battery had room."""
    if limit_kw >= NO_EXPORT_KW:
        return export_kw.values >= NEAR_LIMIT * limit_kw
    has_room = np.zeros(len(export_kw.values), bool)
    for level in battery_levels:
        has_room |= level.values < NEARLY_FULL * np.nan_to_num(level.values).max()
    return ~has_room


def export_stopped(solar_kw: History, export_kw: History, is_day: Mask) -> Mask:
    """The steps in which something else stopped the export, such as an automation at negative prices.

    That cuts a notch into a clear day, with no export in it. Cloud can too, so where the export is not known the notch
    must recur at that time of day.
    """
    values, per_hour = np.nan_to_num(solar_kw.values), HOUR_SECONDS / solar_kw.step_seconds
    per_day, longest = DAY_SECONDS // solar_kw.step_seconds, int(LONGEST_NOTCH_HOURS * per_hour)
    # The sun has one peak a day, so it gave at least what it did both before and after.
    around = np.lib.stride_tricks.sliding_window_view(np.pad(values, longest), longest + 1).max(axis=1)
    clear_kw = np.maximum(_on_nearby_days(values, per_day).max(axis=0), np.minimum(around[:-longest], around[longest:]))
    clear = np.flatnonzero((values > CLEAR_SHARE * clear_kw) & (values > NO_EXPORT_KW))
    notches = np.zeros(len(values), bool)
    for before, after in pairwise(clear.tolist()):
        notch = slice(before + 1, after)
        if SHORTEST_NOTCH_HOURS * per_hour < after - before <= longest + 1 and is_day[notch].all():
            is_cut = (values[notch] <= NOTCH_SHARE * clear_kw[notch]) | (export_kw.values[notch] < NO_EXPORT_KW)
            is_cut &= ~(export_kw.values[notch] >= NO_EXPORT_KW)
            notches[notch] = is_cut.sum() >= SHORTEST_NOTCH_HOURS * per_hour and is_cut[1:-1].all()
    is_habit = _on_nearby_days(notches.astype(float), per_day).sum(axis=0) >= HABIT_DAYS
    return np.asarray(notches & (is_habit | np.isfinite(export_kw.values)))


def _on_nearby_days(values: Floats, per_day: int) -> Floats:
    """A row for each day before and after, with the values at the same time of that day."""
    padded = np.pad(values, NEARBY_DAYS * per_day)
    return np.array([padded[day * per_day :][: len(values)] for day in range(2 * NEARBY_DAYS + 1)])
