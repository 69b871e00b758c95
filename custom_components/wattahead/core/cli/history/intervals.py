"""The time for which each row's value holds."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ...arrays import Floats
from ...forecast.history import DAY_SECONDS, HOUR_SECONDS
from ...forecast.meters import IDLE_KW, NET_METER_SHARE, without_faults
from ...forecast.resample import UnevenSeries
from .column import Column
from .options import settle

STEADY_ROWS = 4  # this many equal steps in a row are the file's step, and not gaps
HELD_STEPS = 3  # an uneven row holds for at most this many usual steps
LONGEST_SPREAD_SECONDS = HOUR_SECONDS  # for which a meter's missed readings are shared out evenly
RESET_SHARE = 0.9  # a total that falls below this much of itself was reset, as in Home Assistant


def in_order(column: Column) -> Column:
    """The column sorted by time, each time once. Repeated times must agree, though of states the last counts."""
    column = column.taking(np.lexsort((np.isnan(column.values), column.seconds)))
    repeats = np.diff(column.seconds) == 0
    if column.states_until is not None:
        return column.taking(np.flatnonzero(np.append(~repeats, True)))
    if len(clashes := np.flatnonzero(repeats & (np.abs(np.diff(column.values)) > 1e-9))):
        row = int(clashes[0])
        cause = f"has {column.values[row + 1]:g}, but row {column.lines[row]} has {column.values[row]:g}"
        raise column.refuse(row + 1, f"{cause} for the same time; remove one, or {settle('time_column', 'its name')}")
    return column.taking(np.flatnonzero(np.append(True, ~repeats)))


def of_rows(column: Column) -> UnevenSeries:
    """The intervals of rows that each hold a mean or a sum over one step, from their time or up to it."""
    if column.states_until is not None:
        return _of_states(column, column.states_until)
    seconds, values = column.seconds, column.values
    if len(seconds) < 2:
        raise column.refuse(0, "has only this row, which does not show how long a row lasts")
    if column.stamp == "doubt":
        cause = "seems to have the time at which each row ends"
        raise column.refuse(0, f"{cause}, as its days end at midnight; {settle('stamp', 'end', 'start')}")
    if column.stamp == "end":
        return UnevenSeries(seconds - _lengths(-seconds[::-1])[::-1], seconds, values)
    return UnevenSeries(seconds, seconds + _lengths(seconds), values)


def _lengths(seconds: Floats) -> Floats:
    """Each row's length: until the next row, unless rows are missing. The step may change within a file."""
    steps = np.diff(seconds)
    usual = float(np.quantile(steps, 0.5, method="lower"))
    begins = np.flatnonzero(np.append(True, np.diff(steps) != 0))
    runs = np.diff(np.append(begins, len(steps)))
    steady = np.repeat(runs >= STEADY_ROWS, runs)
    if usual >= DAY_SECONDS - HOUR_SECONDS or ((steps % steps.min()).any() and steady.mean() < 0.5):
        return np.append(np.where(steps <= HELD_STEPS * usual, steps, usual), usual)
    if not steady.any():
        return np.full(len(seconds), steps.min())
    latest = np.maximum.accumulate(np.where(steady, np.arange(len(steps)), steady.argmax()))
    return np.append(np.minimum(steps, steps[latest]), steps[latest[-1]])


def _of_states(column: Column, until: float) -> UnevenSeries:
    """The intervals of a history panel's export. Before its states come hourly means, stamped with their ends."""
    seconds = column.seconds
    on_the_hour = seconds % HOUR_SECONDS == 0
    means = len(seconds) if on_the_hour.all() else int(on_the_hour.argmin())
    is_hourly = means > 2 and np.median(np.diff(seconds[:means])) == HOUR_SECONDS
    if is_hourly and column.stamp is None and means == len(seconds):
        cause = (
            "has only whole hours. Home Assistant stamps its hourly means with their end, and states with their start"
        )
        raise column.refuse(0, f"{cause}; {settle('stamp', 'end', 'start')}")
    if column.stamp == "start" or not (column.stamp == "end" or (is_hourly and (seconds % 60).any())):
        means = 0
    last_step = min(float(np.diff(seconds).min(initial=HOUR_SECONDS)), HOUR_SECONDS)
    starts, ends = seconds.copy(), np.append(seconds[1:], until + last_step)
    starts[:means], ends[:means] = seconds[:means] - HOUR_SECONDS, seconds[:means]
    if 0 < means < len(seconds) and seconds[means] - ends[means - 1] <= HOUR_SECONDS:
        ends[means - 1] = seconds[means]
    return UnevenSeries(starts, ends, column.values)


def as_readings(column: Column, given: str | None) -> Column:
    """A running total as meter readings. A row that names its start may have been read then, or at its end."""
    if column.stamp != "start" or column.states_until is not None or len(column.seconds) < 2:
        return column
    if given is None:
        cause = (
            "is a running total, which may have been read at its row's time, or at the end of a row that starts then"
        )
        raise column.refuse(0, f'{cause}; {settle("stamp", "end")} for the first, or "start" for the second')
    return replace(column, seconds=column.seconds + _lengths(column.seconds))


def of_totals(column: Column) -> UnevenSeries:
    """The mean power between a meter's readings in kWh."""
    known = np.flatnonzero(np.isfinite(column.values))
    if len(known) < 2:
        raise column.refuse(int(known[0]), "has only this reading, and a running total needs two")
    seconds, totals = column.seconds[known], column.values[known]
    steps, rises = np.diff(seconds), np.diff(totals)
    falls = rises < -IDLE_KW * steps / HOUR_SECONDS
    is_net_meter = (falls[1:] & falls[:-1]).sum() > NET_METER_SHARE * falls.sum()
    resets = np.flatnonzero((totals[1:] < RESET_SHARE * totals[:-1]) & (not is_net_meter))
    # A meter that starts again from zero shows what it has counted since. One that shows zero has lost that step,
    # unless it was idle anyway; one that shows much is another meter.
    since, was_idle = totals[resets + 1], rises[np.maximum(resets - 1, 0)] == 0
    rises[resets] = np.where(((since > 0) & (since <= 2 * rises.max())) | ((since == 0) & was_idle), since, np.nan)
    power_kw = rises / steps * HOUR_SECONDS
    is_gap = steps > max(LONGEST_SPREAD_SECONDS, 1.5 * np.median(steps))
    if column.states_until is not None:
        is_gap &= np.diff(known) > 1  # a state that stays is no gap
    power_kw[is_gap & (np.abs(power_kw) > IDLE_KW)] = np.nan
    intervals = UnevenSeries(seconds[:-1], seconds[1:], without_faults(power_kw))
    if column.states_until is not None and column.states_until > column.seconds[-1] == seconds[-1]:
        starts, ends = seconds, np.append(seconds[1:], column.states_until)
        return replace(intervals, starts=starts, ends=ends, values=np.append(intervals.values, 0.0))
    return intervals
