"""Solar output at night, which many portals leave blank or leave out."""

from __future__ import annotations

from datetime import datetime, time, timedelta, tzinfo

import numpy as np

from ...arrays import Floats, Mask
from ...forecast.history import DAY_SECONDS, HOUR_SECONDS, History

NEARBY_DAYS = 7
DUSK_SHARE = 0.15  # of the usual noon's output: an inverter may be asleep below that on a dull day
SHORTEST_DAY_SECONDS = 4 * HOUR_SECONDS


def with_dark_nights(solar_kw: History, zone: tzinfo) -> History:
    """The history with zero for the gaps at night, from its first day's midnight to its last one's.

    A step is at night if its gap reaches over midnight by the sun, and the days around give next to nothing then.
    """
    step, first, last = solar_kw.step_seconds, solar_kw.start, solar_kw.end
    if not np.nansum(np.maximum(solar_kw.values, 0.0)):
        return solar_kw
    before = int(np.ceil((first - _midnight(first, zone, 0)) / step))
    after = int(np.ceil((_midnight(last - 1, zone, 1) - last) / step))
    per_day = DAY_SECONDS // step
    margin = per_day  # so that the first and last gaps reach over a midnight
    values = np.pad(solar_kw.values, (margin + before, margin + after), constant_values=np.nan)
    is_dark = _dark_gaps(values, per_day)
    values = np.where(is_dark, 0.0, values)[margin:-margin]
    begin = before if np.isnan(values[:before]).any() else 0
    end = len(values) - (after if np.isnan(values[len(values) - after :]).any() else 0)
    return History(first + (begin - before) * step, step, values[begin:end])


def _midnight(second: float, zone: tzinfo, days_later: int) -> float:
    day = datetime.fromtimestamp(second, zone).date() + timedelta(days=days_later)
    return datetime.combine(day, time(), zone).timestamp()


def _dark_gaps(values: Floats, per_day: int) -> Mask:
    turns = np.exp(2j * np.pi * np.arange(len(values)) / per_day)
    noon = round(float(np.angle(np.nansum(np.maximum(values, 0.0) * turns))) / (2 * np.pi) * per_day)
    shift = (per_day // 2 - noon) % per_day  # each row of `days` runs from one of the sun's midnights to the next
    days = np.pad(values, (shift, -(len(values) + shift) % per_day), constant_values=np.nan).reshape(-1, per_day)
    is_gap, has_sun = np.isnan(days), np.nansum(days, axis=1) > 0
    is_dark = np.logical_and.accumulate(is_gap, axis=1) | np.logical_and.accumulate(is_gap[:, ::-1], axis=1)[:, ::-1]
    is_dark &= np.abs(np.arange(per_day) - per_day // 2) * DAY_SECONDS / per_day > SHORTEST_DAY_SECONDS / 2
    for day in np.flatnonzero(is_dark.any(axis=1)).tolist():
        near = slice(max(day - NEARBY_DAYS, 0), day + NEARBY_DAYS + 1)
        lit = np.nan_to_num(days[near][has_sun[near]])
        usual_kw = np.median(lit, axis=0) if len(lit) else np.ones(per_day)
        is_dark[day] &= usual_kw <= DUSK_SHARE * usual_kw.max()
    return np.asarray(is_dark.ravel()[shift : shift + len(values)])
