"""The bill: what the flows through a grid's meter cost. The plan, the card, the savings and the backtest all use it."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from ...arrays import Floats
from ...model.allowance import Credit, TierCharge
from ...model.peak_charge import PeakPrices
from ...schema.timeline import SECOND


@dataclass(frozen=True)
class Tariff:
    """A grid's terms over a plan's periods, but for its peak charges."""

    hours: Floats
    import_price: Floats
    export_price: Floats
    standing_per_hour: Floats
    import_tiers: Sequence[TierCharge]
    export_tiers: Sequence[TierCharge]
    credits: Sequence[Credit]

    def expected(self) -> Tariff:
        """The terms that a plan weighs: the energy to come is counted already, and every window ends in the horizon."""
        import_tiers, export_tiers = (
            [replace(tier, left_kwh=tier.left_kwh - tier.later_kwh, later_kwh=0.0) for tier in tiers]
            for tiers in (self.import_tiers, self.export_tiers)
        )
        ending = [replace(credit, outlasts_horizon=False) for credit in self.credits]
        return replace(self, import_tiers=import_tiers, export_tiers=export_tiers, credits=ending)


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

    energy: Floats  # with its tiers
    peaks: Floats
    credits: Floats
    standing: Floats

    @property
    def by_period(self) -> Floats:
        return self.energy + self.peaks + self.credits + self.standing

    @property
    def total(self) -> float:
        return float(self.by_period.sum())


def price_flows(
    tariff: Tariff, hours: Floats, import_kw: Floats, export_kw: Floats, rises: Iterable[PeakRise] = ()
) -> Bill:
    """The bill for the tariff's first periods, which last `hours`.

        energy[t] = hours[t] · (import_price[t] · import_kw[t] − export_price[t] · export_kw[t])
                    + each tier's price on the kWh in t that are past its allowance
        peaks[t] = Σ over the rises in t of price · Δpeak + squared_price · Δ(peak²) + the steps that are passed
        credits[t] = −the amount of each credit that was kept, and whose window closes with t
        standing[t] = hours[t] · standing_per_hour[t]

    A plan knows the rises from its own intervals, and a site from what it has counted.
    """
    count = len(hours)
    energy = hours * (tariff.import_price[:count] * import_kw - tariff.export_price[:count] * export_kw)
    for tiers, power_kw in ((tariff.import_tiers, import_kw), (tariff.export_tiers, export_kw)):
        for tier in tiers:
            energy += tier.costs(hours * power_kw)
    peaks, earned = np.zeros(count), np.zeros(count)
    for credit in tariff.credits:
        last = credit.periods[-1]
        is_over = not credit.outlasts_horizon and last < count and hours[last] > tariff.hours[last] - SECOND / 2
        if is_over and credit.is_kept(hours * import_kw):
            earned[last] += credit.amount
    for rise in rises:
        peaks[rise.period] += rise.prices.rise(rise.from_kw, rise.to_kw)
    return Bill(energy, peaks, -earned, hours * tariff.standing_per_hour[:count])
