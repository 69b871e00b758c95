"""Terms of a bill that depend on the energy counted in a billing period: tiers and credits."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass, replace

import numpy as np

from ..arrays import Floats, Ints

ON_THE_LIMIT_KWH = 1e-5  # a count this close to its allowance has not passed it


@dataclass(frozen=True)
class Allowance:
    """So many kWh within a window, in one billing period."""

    periods: Ints  # those that count
    shares: Floats  # of each, the part that lies in the billing period
    left_kwh: float  # at the start; negative once it is passed

    def counted_kwh(self, energy_kwh: Floats) -> Floats:
        """What each of its periods adds to the count. Those beyond the given energies add nothing."""
        known = self.periods[self.periods < len(energy_kwh)]
        return np.pad(energy_kwh[known], (0, len(self.periods) - len(known))) * self.shares

    def left_after_kwh(self, energy_kwh: Floats) -> float:
        return self.left_kwh - float(self.counted_kwh(energy_kwh).sum())


@dataclass(frozen=True)
class TierCharge(Allowance):
    """A cost for each kWh past an allowance. Earnings are negative costs."""

    cost_per_kwh: float
    later_kwh: float = 0.0  # expected after the horizon

    def costs(self, energy_kwh: Floats) -> Floats:
        """What each period pays, with the allowance used up in order of time."""
        past_kwh = np.maximum(np.cumsum(np.append(-self.left_kwh, self.counted_kwh(energy_kwh))), 0.0)
        by_period = np.bincount(self.periods, self.cost_per_kwh * np.diff(past_kwh), len(energy_kwh))
        return by_period[: len(energy_kwh)].astype(float)

    def in_force(self, energy_kwh: Floats) -> Floats:
        """The cost of a kWh in each period by whose end the allowance is used up, and 0 in the others."""
        is_used_up = np.cumsum(self.counted_kwh(energy_kwh)) >= self.left_kwh - ON_THE_LIMIT_KWH
        return np.bincount(self.periods, self.cost_per_kwh * self.shares * is_used_up, len(energy_kwh)).astype(float)


@dataclass(frozen=True)
class Credit(Allowance):
    """A sum that comes off the bill if one day's import keeps within an allowance."""

    amount: float
    outlasts_horizon: bool = False

    def is_kept(self, energy_kwh: Floats) -> bool:
        return self.left_after_kwh(energy_kwh) >= -ON_THE_LIMIT_KWH


def tier_costs_per_kwh(tiers: Iterable[TierCharge], energy_kwh: Floats, on_top_of_kwh: Floats | None = None) -> Floats:
    """What tiers add to the cost of each kWh of an energy. In a period with none, it is the tiers in force then."""
    costs, flows = np.zeros(len(energy_kwh)), energy_kwh > ON_THE_LIMIT_KWH
    for tier in tiers:
        rest = tier if on_top_of_kwh is None else replace(tier, left_kwh=tier.left_after_kwh(on_top_of_kwh))
        costs += np.divide(rest.costs(energy_kwh), energy_kwh, out=rest.in_force(energy_kwh), where=flows)
    return costs
