"""What power costs on its way to the runs, period by period, while the rest of the site stays as it is."""

from __future__ import annotations

from dataclasses import dataclass, field

import numpy as np

from ...arrays import Floats, Ints, dot
from ...model.network import GridMeter, Link, Network
from ...model.peak import tail_scales_kw, tail_weights
from ...model.peak_charge import PeakCharge

NEWTON_STEPS = 3

Periods = Ints | slice


class SoftPeak:
    """A peak charge as a sum over periods: the smooth peak of `model.peak`, with its top held still.

    A peak that is certain is made smooth too, or no move would gain until it cleared every highest period at once.
    """

    def __init__(self, charge: PeakCharge, network: Network) -> None:
        timeline, intervals = network.timeline, charge.intervals
        self._charge, self._hours, self._paid_kw = charge, timeline.hours, charge.paid_kw
        self._min_scales_kw, self._log_weights = np.zeros(timeline.count), np.full(timeline.count, -np.inf)
        self._log_weights[intervals.periods] = 0.0
        if network.errors_kw is not None and charge.mean_of_days is None:
            scales_kw = tail_scales_kw(intervals, network.errors_kw, network.caution)
            self._min_scales_kw[intervals.periods] = scales_kw[intervals.entries]
            self._log_weights[intervals.periods] = np.log(tail_weights(timeline.hours[intervals.periods]))
        self._per_kw = self._shifts = self._prices = np.zeros(timeline.count)

    def fit(self, power_kw: Floats, blur_kw: float) -> None:
        """Move the top, and the price of a kW, to where this power has them."""
        charge, scales_kw = self._charge, np.maximum(self._min_scales_kw, blur_kw)
        top_kw = float((power_kw + scales_kw * (self._log_weights - 1)).max())
        for _ in range(NEWTON_STEPS):
            shares = np.exp((power_kw - top_kw) / scales_kw + self._log_weights - 1)
            top_kw += float(np.log(shares.sum()) * shares.sum() / (shares / scales_kw).sum())
        top_kw = max(top_kw, self._paid_kw)
        self._per_kw, self._shifts = 1 / scales_kw, top_kw / scales_kw + 1 - self._log_weights
        peak_kw = top_kw + dot(scales_kw, np.exp(np.minimum(power_kw * self._per_kw - self._shifts, 0.0)))
        steps = sum(price / max(above, blur_kw) for above, price in charge.steps if above >= self._paid_kw)
        self._prices = (charge.price + 2 * charge.squared_price * peak_kw + steps) * scales_kw / self._hours

    def rates(self, periods: Periods, power_kw: Floats) -> Floats:
        height = power_kw * self._per_kw[periods] - self._shifts[periods]
        return np.asarray(self._prices[periods] * (np.exp(np.minimum(height, 0.0)) + np.maximum(height, 0.0)))


@dataclass(eq=False)
class Line:
    """A meter or a connection, with the cost of its power, which runs toward the runs."""

    power_kw: Floats
    prices: Floats
    kinks: list[tuple[Floats, Floats]]  # above this power, the price is this much higher
    limit_kw: Floats | None
    peaks: list[SoftPeak] = field(default_factory=list)
    breach_price: float = 0.0

    def rates(self, periods: Periods, power_kw: Floats) -> Floats:
        """The cost per hour of each row of powers in these periods."""
        rates = self.prices[periods] * power_kw
        for at_kw, rise in self.kinks:
            rates += rise[periods] * np.maximum(power_kw - at_kw[periods], 0.0)
        if self.limit_kw is not None:
            rates += self.breach_price * np.maximum(power_kw - self.limit_kw[periods] - 1e-6, 0.0)
        for peak in self.peaks:
            rates += peak.rates(periods, power_kw)
        return rates


def meter_line(meters: list[GridMeter], network: Network) -> Line:
    """The meters of one node, as one with their best prices."""
    zeros = np.zeros(network.timeline.count)
    buy, sell = (np.where(np.isfinite(prices), prices, 0.0) for prices in network.prices(meters[0].node))
    export_kw, prices = sum((meter.export_limit_kw for meter in meters), zeros), sell
    kinks = [(zeros, buy - sell), *(meter.priced_limit for meter in meters if meter.priced_limit)]
    for credit in (credit for meter in meters for credit in meter.credits if credit.left_kwh >= 0):
        # A run that draws a kWh in the window is taken to lose the credit.
        kinks.append((zeros, credit.amount * np.bincount(credit.periods, credit.shares, len(zeros))))
    if np.isfinite(export_kw).any():  # sun that cannot be sold is free
        prices, kinks = zeros, [(-np.minimum(export_kw, 1e6), sell), *kinks]
    limit_kw = sum((meter.import_limit_kw for meter in meters), zeros)
    peaks = [SoftPeak(charge, network) for meter in meters for charge in meter.peaks]
    return Line(zeros.copy(), prices, [kink for kink in kinks if kink[1].any()], _if_any(limit_kw), peaks)


def link_line(link: Link) -> Line:
    zeros = np.zeros(len(link.limit_kw))
    return Line(zeros.copy(), zeros, [(zeros, link.price)] * bool(link.price.any()), _if_any(link.limit_kw))


def _if_any(limit_kw: Floats) -> Floats | None:
    return limit_kw if np.isfinite(limit_kw).any() else None


Route = list[tuple[Line, float]]  # the lines that feed a node, each with its kW for a kW there


def routes(network: Network) -> tuple[dict[str | Link, Line], dict[str, Route]]:
    """The lines, by metered node or link; and the shortest route to each node that a meter reaches."""
    lines: dict[str | Link, Line] = {}
    found: dict[str, Route] = {}
    for node in dict.fromkeys(meter.node for meter in network.meters):
        lines[node] = meter_line([meter for meter in network.meters if meter.node == node], network)
        found[node] = [(lines[node], 1.0)]
    while outward := {each.target: each for each in network.links if each.source in found and each.target not in found}:
        for node, link in outward.items():
            lines[link] = link_line(link)
            found[node] = [(line, kw / link.efficiency) for line, kw in [*found[link.source], (lines[link], 1.0)]]
    return lines, found
