"""The bill: what the flows through a grid's meter cost. The plan, the card, the savings and the backtest all use it."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from ...arrays import Floats
from ...model.peak_charge import PeakPrices


@dataclass(frozen=True)
class Tariff:
    """What a kWh costs to buy and earns when it is sold, for each of a plan's periods."""

    import_price: Floats
    export_price: Floats


@dataclass(frozen=True)
class PeakRise:
    """A billed peak that rose in one period, with the prices of its charge."""

    period: int
    from_kw: float
    to_kw: float
    prices: PeakPrices


@dataclass(frozen=True)
class Bill:
    """What each period adds to the bill."""

    energy: Floats
    peaks: Floats

    @property
    def by_period(self) -> Floats:
        return self.energy + self.peaks

    @property
    def total(self) -> float:
        return float(self.by_period.sum())


def price_flows(
    tariff: Tariff, hours: Floats, import_kw: Floats, export_kw: Floats, rises: Iterable[PeakRise] = ()
) -> Bill:
    """The bill for the tariff's first periods, which last `hours`.

        energy[t] = hours[t] · (import_price[t] · import_kw[t] − export_price[t] · export_kw[t])
        peaks[t] = Σ over the rises in t of price · Δpeak + squared_price · Δ(peak²) + the steps that are passed

    A plan knows the rises from its own intervals, and a site from what it has counted.
    """
    count = len(hours)
    energy = hours * (tariff.import_price[:count] * import_kw - tariff.export_price[:count] * export_kw)
    peaks = np.zeros(count)
    for rise in rises:
        peaks[rise.period] += rise.prices.rise(rise.from_kw, rise.to_kw)
    return Bill(energy, peaks)
