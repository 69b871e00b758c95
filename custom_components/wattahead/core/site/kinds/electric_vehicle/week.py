"""What a car's charge is worth at the end of a plan: what it spares in the week after.

The worth of each slice of the battery is worked back from that week's end. A trip uses up the lowest slices, so the
others move up by it, and those under the target must be had. A stay at home offers energy at its prices: no slice
is then worth more than the offer that could replace it.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ....arrays import Floats
from ....forecast.history import DAY_SECONDS
from ...base.supply import LaterSupply
from .charger import Charger
from .needs import Needs

SLICES = 200
MAX_STEPS = 8
# A later price is a guess, and among several days one is usually cheaper than that. So at equal prices it waits.
KEPT_PER_DAY = 0.98
SUN_SHARE = 0.7  # of the spare sun that is expected, since clouds and other devices take some
SUN_RISK = 0.2  # the share of that which is priced as bought, so that today's sun is taken before tomorrow's


@dataclass(frozen=True)
class LaterWeek:
    """A car in the week after the horizon. Prices are for each kWh in its battery."""

    needs: Needs
    charger: Charger
    supply: LaterSupply
    max_kw: float
    efficiency: float
    top_kwh: float
    worth: float  # of a kWh under the target

    def values(self) -> Floats:
        """The worth of each slice up to `top_kwh`, from the bottom. It never rises."""
        needs, slice_kwh = self.needs, self.top_kwh / SLICES
        start, end = self.supply.boundaries[[0, -1]].tolist()
        prices, _ = self._offers(start, end)
        values = np.full(SLICES, min(float(prices.min(initial=np.inf)), self.worth))
        for trip in reversed([trip for trip in needs.leaving_by(end) if trip.returns > start]):
            values = self._before_stay(values, min(trip.returns, end), end)
            end = max(trip.leaves, start)
            used_kwh = (needs.trip_kwh or 0.0) * (trip.returns - end) / (trip.returns - trip.leaves)
            values = np.concatenate([np.full(round(used_kwh / slice_kwh), self.worth), values])[:SLICES]
            values *= np.where(values > 0, KEPT_PER_DAY ** ((trip.returns - end) / DAY_SECONDS), 1.0)
            if trip.leaves > start:
                values[: round(needs.target_kwh / slice_kwh)] = self.worth
        return self._before_stay(values, start, end)

    def _before_stay(self, values: Floats, start: float, end: float) -> Floats:
        """The slices' worth as a stay begins, from that at its end."""
        prices, amounts_kwh = self._offers(start, end)
        order = prices.argsort()
        counts = np.diff(np.minimum(np.round(amounts_kwh[order].cumsum() * SLICES / self.top_kwh), SLICES), prepend=0)
        merged = np.sort(np.concatenate([values, prices[order].repeat(counts.astype(np.intp))]))[SLICES - 1 :: -1]
        if end > start:  # under its least level it takes the price at which it arrives
            arrival = self.supply.import_price[np.searchsorted(self.supply.boundaries, start, "right") - 1]
            least = round(self.needs.least_kwh * SLICES / self.top_kwh)
            merged[:least] = np.maximum(merged[:least], min(arrival / self.efficiency, self.worth))
        return np.asarray(merged * np.where(merged > 0, KEPT_PER_DAY ** ((end - start) / DAY_SECONDS), 1.0))

    def _offers(self, start: float, end: float) -> tuple[Floats, Floats]:
        """The prices and the amounts that can be charged in this time: on spare sun, and then from the grid."""
        supply, hours = self.supply, np.diff(np.clip(self.supply.boundaries, start, end)) / 3600
        sun_kw = np.clip(SUN_SHARE * supply.spare_kw, 0.0, self.max_kw)
        # Sun under the least power is made up from the grid.
        first_kw = np.where(sun_kw > 0, np.clip(sun_kw, min(self.charger.min_kw, self.max_kw), None), 0.0)
        sun_share = (1 - SUN_RISK) * sun_kw / np.maximum(first_kw, 1e-9)
        sun_price = np.minimum(supply.export_price, supply.import_price)
        prices = np.append(sun_share * sun_price + (1 - sun_share) * supply.import_price, supply.import_price)
        amounts_kwh = np.append(first_kw * hours, (self.max_kw - first_kw) * hours)
        return prices[amounts_kwh > 0] / self.efficiency, amounts_kwh[amounts_kwh > 0] * self.efficiency

    def steps(self, due_kwh: float, floor: float) -> tuple[float, list[tuple[float, float]]]:
        """The worth as a scenario takes it: that of any kWh, which is at least `floor`, and premiums up to levels.

        The plan has its own price for what is due at its end, so the slices under that count as the next one does.
        """
        values, levels_kwh = np.maximum(self.values(), floor), self.top_kwh * np.arange(1, SLICES + 1) / SLICES
        values = np.minimum(values, values[min(round(due_kwh * SLICES / self.top_kwh), SLICES - 1)])
        falls = -np.diff(values)
        kept = np.sort(np.argsort(-falls, kind="stable")[:MAX_STEPS])
        kept = kept[falls[kept] > 1e-9]
        lows = values[np.append(kept, SLICES - 1)]  # each step is worth its last slice
        return float(lows[-1]), list(zip(levels_kwh[kept].tolist(), (-np.diff(lows)).tolist(), strict=True))
