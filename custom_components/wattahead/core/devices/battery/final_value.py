"""A battery's automatic final value: what a kWh that is left at the end would save, or cost to replace."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ...arrays import Floats
from ...model.network import Network

DAY_HOURS = 24.0
MIN_REFILL_SHARE = 1 / 12  # of a day: a price that lasts less than two hours cannot be counted on to come back


@dataclass(frozen=True)
class StoreTerms:
    """What a battery may do, and at what losses and costs, in each period."""

    node: str
    usable_kwh: float
    max_charge_kw: Floats
    charge_efficiency: Floats
    discharge_efficiency: Floats
    charge_cost: Floats
    discharge_cost: Floats
    export_cost: Floats
    max_discharge_kw: float
    running_loss_kw: float
    may_buy: bool  # otherwise it charges from spare sun alone
    may_sell: bool

    def cost(self, price: Floats | float) -> Floats:
        """What a stored kWh costs, when power has this price."""
        return (price + self.charge_cost) / self.charge_efficiency

    def gain(self, price: Floats | float, power_kw: float) -> Floats:
        """What a stored kWh saves or earns, when power has this price and so much of it is wanted."""
        drawn_kw = min(power_kw, self.max_discharge_kw) / self.discharge_efficiency
        share = drawn_kw / (drawn_kw + self.running_loss_kw) if self.running_loss_kw else 1.0
        return self.discharge_efficiency * (price - self.discharge_cost) * share


def automatic_value(terms: StoreTerms, network: Network) -> float:
    """The final value at which a battery neither buys dear power to end full, nor sells what it must buy back.

    value = min(to_fill, max(to_use, to_sell))

    That is taken at the horizon's best prices, and at those that can be counted on. The greater stands, or else 0.
    A use bears the running loss at the home's usual lack of power, and a sale at full power.
    """
    buy, sell = network.prices(terms.node)
    if np.isinf(buy).all():
        return 0.0
    hours = network.timeline.hours
    surplus_kw = network.total_surplus_kw()
    is_buying = (surplus_kw < 0) & np.isfinite(buy)
    usual_kw = _median(-surplus_kw, hours * is_buying) if is_buying.any() else np.inf
    earnings = terms.gain(sell - terms.export_cost, np.inf) if terms.may_sell else np.zeros(len(hours))
    at_best = min(terms.cost(buy).min(), max(terms.gain(buy, usual_kw).min(), earnings.max()))

    usual_price = _median(buy, hours * (is_buying if is_buying.any() else np.isfinite(buy)))
    mean_price, last_price = _refill_prices(terms, network, surplus_kw, usual_price)
    to_use = terms.gain(mean_price, usual_kw).min() if is_buying.any() else 0.0
    counted_on = min(terms.cost(last_price).min(), max(to_use, _median(earnings, hours)))
    return float(max(0.0, at_best, counted_on))


def _refill_prices(terms: StoreTerms, network: Network, surplus_kw: Floats, usual_price: float) -> tuple[float, float]:
    """The mean price of the cheapest power that fills the battery in a day, and the price of the last of it.

    Days are counted back from the horizon's end, and the middle one stands; of two, the dearer. No price counts as
    less than 0. What cannot be had for less than `usual_price` counts at that, since the home would buy it instead.
    """
    (buy, sell), timeline = network.prices(terms.node), network.timeline
    day_hours = min(DAY_HOURS, timeline.end)
    max_kw = np.minimum(
        terms.max_charge_kw, terms.usable_kwh / terms.charge_efficiency / (MIN_REFILL_SHARE * day_hours)
    )
    sun_kw = np.clip(surplus_kw, 0.0, max_kw)
    room_kw = sum(meter.import_limit_kw for meter in network.meters) + np.minimum(surplus_kw, 0.0)
    grid_kw = np.clip(room_kw, 0.0, max_kw - sun_kw) * terms.may_buy
    sun_price = np.minimum(sell, buy) if terms.may_buy else sell
    prices = np.minimum(np.maximum(np.append(sun_price, buy), 0.0), usual_price)
    order = prices.argsort()
    prices, periods = prices[order], order % timeline.count
    stored_kw = np.append(sun_kw, grid_kw)[order] * terms.charge_efficiency[periods]

    ends = timeline.end - day_hours * np.arange(int(timeline.end / day_hours + 1e-9))[:, None]
    hours = np.diff(np.clip(timeline.edges, ends - day_hours, ends))[:, periods]
    filled = np.minimum((stored_kw * hours).cumsum(axis=1) / max(terms.usable_kwh, 1e-9), 1.0)
    # Each step up in price is paid on the share that cheaper power has left unfilled.
    unfilled, steps = np.where(filled < 1 - 1e-9, 1 - filled, 0.0), np.diff(prices, append=usual_price)
    mean, last = (prices[0] + np.sort(shares @ steps)[len(ends) // 2] for shares in (unfilled, unfilled > 0))
    return float(mean), float(last)


def _median(values: Floats, weights: Floats) -> float:
    """The least value with half of the weight at or below it."""
    order = values.argsort()
    below = weights[order].cumsum()
    return float(values[order][below.searchsorted(below[-1] * (0.5 - 1e-9))])
