"""From what meters report to the power that a forecast learns from."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from ..arrays import Floats
from .history import DAY_SECONDS, HOUR_SECONDS, History

IDLE_KW = 0.03
LONGEST_SLEEP_SECONDS = 20 * HOUR_SECONDS  # many inverters report nothing all night
SLEEPY_SHARE = 0.05  # of its greatest power: where a sleeping meter leaves off and takes up again
NET_METER_SHARE = 0.1  # of its falls that follow another: resets come one at a time
FAULT_IN_HIGHS = 25  # no appliance draws this many times what a home draws in its busiest hours


def from_totals(totals_kwh: History) -> History:
    """The mean power, from a running total at each step's end.

    A reset is a gap. So is the step after a gap, which holds all that was missed, unless the meter was only idle.
    A net meter, which runs backwards for hours on end, gives negative power.
    """
    power_kw = np.full(len(totals_kwh.values), np.nan)
    known = np.flatnonzero(np.isfinite(totals_kwh.values))
    steps, hours = np.diff(known), totals_kwh.step_seconds / HOUR_SECONDS
    rise_kw = np.diff(totals_kwh.values[known]) / hours
    falls = rise_kw < -IDLE_KW
    is_net_meter = (falls[1:] & falls[:-1]).sum() > NET_METER_SHARE * falls.sum()
    is_sound = (is_net_meter | ~falls) & ((steps == 1) | (np.abs(rise_kw) < IDLE_KW * steps))
    if len(known):
        power_kw[known[0] + 1 : known[-1] + 1] = np.repeat(np.where(is_sound, 0.0, np.nan), steps)
        power_kw[known[1:]] += rise_kw
    return totals_kwh.holding(without_faults(power_kw))


def from_means(means_kw: History) -> History:
    """A power sensor's means, with the stretches filled in through which it slept."""
    power_kw = without_faults(means_kw.values)
    known = np.flatnonzero(np.isfinite(power_kw))
    if len(known):
        size, steps = np.abs(power_kw[known]), np.diff(known)
        slept = np.maximum(size[:-1], size[1:]) <= SLEEPY_SHARE * size.max()
        slept &= steps * means_kw.step_seconds <= LONGEST_SLEEP_SECONDS
        filling = np.repeat(np.where(slept, np.minimum(size[:-1], size[1:]), np.nan), steps)
        span = slice(known[0], known[-1])
        power_kw[span] = np.where(np.isnan(power_kw[span]), filling, power_kw[span])
    return means_kw.holding(power_kw)


def without_faults(power_kw: Floats) -> Floats:
    """The values with NaN for impossible ones, as when a meter drops to zero and returns with its whole total."""
    size = np.abs(power_kw)
    return np.where(size <= FAULT_IN_HIGHS * max(high_kw(size), 1.0), power_kw, np.nan)


def high_kw(power_kw: Floats) -> float:
    """A power that is high but usual, whatever spikes there are."""
    running = power_kw[np.isfinite(power_kw) & (power_kw > 0)]
    return float(np.quantile(running, 0.95, method="lower")) if len(running) else 0.0


def balance(added: Sequence[History], subtracted: Sequence[History] = ()) -> History:
    """The sum of meters on the same steps: a home's load is import + solar + discharge − export − charge.

    It is known where all of them are. If that is under a day, as when one meter has replaced another, each counts as
    zero before its first value and after its last.
    """
    rows = np.array([meter.values for meter in added] + [-meter.values for meter in subtracted])
    total = added[0].holding(rows.sum(axis=0))
    if total.known_hours * HOUR_SECONDS >= DAY_SECONDS:
        return total
    known = np.isfinite(rows)
    in_use = np.logical_or.accumulate(known, axis=1) & np.logical_or.accumulate(known[:, ::-1], axis=1)[:, ::-1]
    return total.holding(np.where(known[: len(added)].any(axis=0), np.where(in_use, rows, 0.0).sum(axis=0), np.nan))


def less_devices(load_kw: History, devices_kw: Sequence[History]) -> History:
    """The load without the devices that are planned on their own.

    Where much less than nothing is left, a meter is wrong or a device did not follow its plan: that is a gap.
    """
    rest_kw = load_kw.values - sum(np.nan_to_num(device.values) for device in devices_kw)
    return load_kw.holding(np.where(rest_kw < -0.25 * high_kw(rest_kw), np.nan, rest_kw))
