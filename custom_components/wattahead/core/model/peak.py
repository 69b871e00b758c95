"""The peak block: a charge on the highest mean power in a billing period."""

from __future__ import annotations

from itertools import pairwise

import numpy as np

from ..arrays import Floats, Ints
from .builder import Model
from .choices import AT_MOST, OneOf
from .matrix import Key, Objective
from .peak_charge import Intervals, PeakCharge
from .records import Flow, Guard

SQUARE_ERROR = 1e-4  # in money: how far the tangents may lie under a squared charge
SQUARE_STEP_SHARE = 0.004  # or this share of the peak between tangents, which is 4e-6 of the charge
MAX_TANGENTS = 3000
KNOT_SCALES = 0.8  # between the knots of the smooth peak, in scales of the error
KNOTS_UNDER_FLAT = 1.5  # they reach this many scales below a power that is the same in every interval
TAIL_SHARE = 0.8  # of a standard deviation: the scale of the extreme-value law that has it
ERROR_LASTS_HOURS = 1.0  # intervals within this time are not separate chances of a peak


def charge_peak(model: Model, key: Key, flow: Flow, charge: PeakCharge, errors_kw: Floats | None) -> None:
    """Add a peak charge on a flow. Call it once the flow's limits are final.

    peak ≥ paid,   peak ≥ drawn[i] + Σ weight · power[t] for each interval i,   money += price · (peak − paid)

    `errors_kw` has a row for each outcome of the forecast; with it, the peak is the one to expect.
    """
    intervals, paid = charge.intervals, charge.paid_kw
    if not len(intervals.drawn_kw):
        return
    most = max(paid, charge.peak_kw(intervals.means_kw(flow.power.upper))) + 1.0
    scales_kw = None
    if errors_kw is not None and not charge.mean_of_days:
        scales_kw = tail_scales_kw(intervals, errors_kw, model.network.caution)
        most += float(scales_kw.max() * (2 + np.log(len(scales_kw))))
    peak = model.columns(key, 1, paid, most).index
    model.add_cost(Objective.MONEY, peak, charge.price)
    model.money_offset -= charge.price * paid
    _, firsts = np.unique(intervals.entries, return_index=True)
    rows = model.rows(key, intervals.periods[firsts], -np.inf, -intervals.drawn_kw).index
    model.add_coefficients(rows[intervals.entries], flow.power.index[intervals.periods], intervals.weights)
    model.guards.append(Guard(rows[intervals.entries], flow.power.index[intervals.periods], AT_MOST, np.inf))
    tops = peak[np.zeros(len(rows), np.intp)]  # what each interval must stay under
    if charge.mean_of_days is not None:
        tops = _daily_peaks(model, key, peak, charge, charge.mean_of_days)[intervals.days]
    if scales_kw is not None:
        tops = _smooth(model, key, flow, peak, charge, scales_kw)[np.zeros(len(rows), np.intp)]
    model.add_coefficients(rows, tops, -1.0)
    if len(intervals.periods) > len(rows):
        _keep_steady(model, key, flow, tops[intervals.entries], intervals.periods)
    if charge.squared_price > 0:
        _price_square(model, key, peak, (paid, most), charge.squared_price)
    if steps := sorted(step for step in charge.steps if paid <= step[0] < most):
        _price_steps(model, key, peak, steps, most)


def tail_weights(hours: Floats) -> Floats:
    """How many separate chances of a peak an interval of each length is."""
    return np.minimum(hours / ERROR_LASTS_HOURS, 1.0)


def tail_scales_kw(intervals: Intervals, errors_kw: Floats, caution: float) -> Floats:
    """For each interval, the scale of the tail of its error."""
    firsts = np.flatnonzero(np.diff(intervals.entries, prepend=-1))
    errors = np.add.reduceat(errors_kw[:, intervals.periods] * intervals.weights, firsts, axis=1)
    return np.asarray(TAIL_SHARE * (1 + caution) * np.sqrt((errors**2).mean(axis=0)))


def _smooth(model: Model, key: Key, flow: Flow, peak: Ints, charge: PeakCharge, scales_kw: Floats) -> Ints:
    """The peak to expect: a top that no forecast mean passes, plus the excess over it that each interval risks.

    peak = top + Σ weight · σ · exp((mean − top)/σ − 1), which at its best top is σ · log Σ weight · exp(mean/σ).
    Gives the top's column.
    """
    intervals, key = charge.intervals, (key[0], f"{key[1]} risk")
    _, firsts = np.unique(intervals.entries, return_index=True)
    periods, hours = (
        intervals.periods[firsts],
        model.timeline.hours[intervals.periods[firsts]] / intervals.weights[firsts],
    )
    top, total = (
        model.columns(key, 1, charge.paid_kw, np.inf).index,
        model.rows((key[0], f"{key[1]} sum"), 1, 0.0, 0.0).index,
    )
    model.add_coefficients(total, np.append(peak, top), np.array([1.0, -1.0]))
    depth = KNOTS_UNDER_FLAT + max(np.log(tail_weights(hours).sum()) - 1, 1.0)
    knots = KNOT_SCALES * np.arange(-np.ceil(depth / KNOT_SCALES), 1)
    rows = model.rows(key, periods, -np.inf, knots[0] * scales_kw - intervals.drawn_kw).index
    model.add_coefficients(rows[intervals.entries], flow.power.index[intervals.periods], intervals.weights)
    model.add_coefficients(rows, top, -1.0)
    for left, right in pairwise(knots.tolist()):
        pieces = model.columns((key[0], f"{key[1]} {left:.1f}"), periods, 0.0, (right - left) * scales_kw).index
        model.add_coefficients(rows, pieces, -1.0)
        slope = (np.exp(right - 1) - np.exp(left - 1)) / (right - left)
        model.add_coefficients(total, pieces, -slope * tail_weights(hours))
    model.is_hedged = True
    return top


def _keep_steady(model: Model, key: Key, flow: Flow, peaks: Ints, periods: Ints) -> None:
    """Break ties toward periods that each stay under the peak: power[t] ≤ peak + pulse[t], minimising Σ Δ · pulse.

    A charger would otherwise go on and off in every interval.
    """
    key, columns = (key[0], f"{key[1]} pulses"), flow.power.index[periods]
    pulses, rows = model.columns(key, periods, 0.0, np.inf).index, model.rows(key, periods, -np.inf, 0.0).index
    for part, value in ((columns, 1.0), (peaks, -1.0), (pulses, -1.0)):
        model.add_coefficients(rows, part, value)
    model.add_cost(Objective.STEADY_PEAKS, pulses, model.timeline.hours[periods])
    model.guards.append(Guard(rows, columns, AT_MOST, np.inf, pulses))


def _daily_peaks(model: Model, key: Key, peak: Ints, charge: PeakCharge, count: int) -> Ints:
    """Make the peak the mean of the `count` highest daily peaks, with no binary. Gives the days' columns.

    peak ≥ z + Σ above[d] / count,   above[d] ≥ day[d] − z,   above[d] ≥ 0
    """
    whose, name = key
    known = np.concatenate([[charge.so_far_kw], np.zeros(charge.intervals.days.max(initial=0)), charge.earlier_days_kw])
    days = model.columns((whose, f"{name} days"), len(known), known, np.inf).index
    threshold = model.columns((whose, f"{name} threshold"), 1, 0.0, np.inf).index
    above = model.columns((whose, f"{name} above"), len(known), 0.0, np.inf).index
    rows = model.rows((whose, f"{name} days"), len(known), 0.0, np.inf).index
    for columns, value in ((above, 1.0), (threshold, 1.0), (days, -1.0)):
        model.add_coefficients(rows, columns, value)
    row = model.rows((whose, f"{name} mean"), 1, 0.0, np.inf).index
    for columns, value in ((peak, 1.0), (threshold, -1.0), (above, -1 / count)):
        model.add_coefficients(row, columns, value)
    return days


def _price_square(model: Model, key: Key, peak: Ints, range_kw: tuple[float, float], price: float) -> None:
    """Charge price · (peak² − paid²) from below, by its tangents at the points p[k].

    peak = paid + Σ piece[k],   0 ≤ piece[k] ≤ width[k],   money += Σ 2 · price · p[k] · piece[k]
    """
    paid, most = range_kw
    finest = max(2 * np.sqrt(SQUARE_ERROR / price), 1e-6 * most)
    points = [paid]
    while points[-1] < most and len(points) < MAX_TANGENTS:
        points.append(points[-1] + max(finest, SQUARE_STEP_SHARE * points[-1]))
    touches = np.array(points)
    widths = np.diff(np.concatenate([[paid], (touches[:-1] + touches[1:]) / 2, [np.inf]]))
    pieces = model.columns((key[0], f"{key[1]} squared"), len(touches), 0.0, widths).index
    row = model.rows((key[0], f"{key[1]} squared"), 1, paid, paid).index
    model.add_coefficients(row, peak, 1.0)
    model.add_coefficients(row, pieces, -1.0)
    model.add_cost(Objective.MONEY, pieces, 2 * price * touches)


def _price_steps(model: Model, key: Key, peak: Ints, steps: list[tuple[float, float]], max_kw: float) -> None:
    """Charge the steps that the peak passes, by a one-of over the bands between them.

    Σ band[k] = 1,   peak ≤ Σ top[k] · band[k],   money += Σ band[k] · (the prices of the steps below k)
    """
    tops = np.array([*(above for above, _ in steps), max_kw])
    bands = model.columns((key[0], f"{key[1]} bands"), len(tops), 0.0, 1.0).index
    rows = model.rows((key[0], f"{key[1]} bands"), 2, np.array([1.0, 0.0]), np.array([1.0, np.inf])).index
    model.add_coefficients(rows[:1], bands, 1.0)
    model.add_coefficients(rows[1:], bands, tops)
    model.add_coefficients(rows[1:], peak, -1.0)
    model.add_cost(Objective.MONEY, bands, np.cumsum([0.0, *(price for _, price in steps)]))
    model.one_ofs.append(OneOf.of_columns(bands))
    model.one_ofs[-1].size = np.inf
