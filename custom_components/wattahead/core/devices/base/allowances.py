"""The tiers and credits at a node, as a plan leaves them."""

from __future__ import annotations

import numpy as np

from ...arrays import Floats, Mask
from ...model.allowance import ON_THE_LIMIT_KWH, Credit, tier_costs_per_kwh
from .ledger import SLACK, Ledger


class PlannedAllowances:
    """What a replayed plan makes of the tiers and credits of one node's grids."""

    def __init__(self, ledger: Ledger, node: str) -> None:
        self._hours, self._export_kw = ledger.timeline.hours, ledger.export_kw[node]
        self._bought, self._sold = ledger.bought[node], ledger.sold[node]
        self._kept = [
            (credit, credit.left_after_kwh(flow.energy_kwh))
            for flow in self._bought
            for credit in flow.credits
            if credit.is_kept(flow.energy_kwh)
        ]

    def price_changes(self) -> tuple[Floats, Floats]:
        """What the tiers that the plan itself passes add to the prices to buy and to sell one more kWh."""
        none_kwh = np.zeros(len(self._hours))
        to_buy, to_sell = np.zeros((2, len(none_kwh)))
        for costs, flows in ((to_buy, self._bought), (to_sell, self._sold)):
            for flow in flows:
                costs += tier_costs_per_kwh(flow.tiers, none_kwh, flow.energy_kwh)
                costs -= tier_costs_per_kwh(flow.tiers, none_kwh)
        return to_buy, -to_sell

    def at_thresholds(self) -> tuple[Floats, Floats]:
        """For import and for export, the cost in each period of the tiers whose allowance is used up, and no more."""
        costs = np.zeros((2, len(self._hours)))
        for own, flows in zip(costs, (self._bought, self._sold), strict=True):
            for tier, energy_kwh in ((each, flow.energy_kwh) for flow in flows for each in flow.tiers):
                if abs(tier.left_after_kwh(energy_kwh)) <= ON_THE_LIMIT_KWH < tier.left_kwh:
                    own[tier.periods] += tier.cost_per_kwh * tier.shares
        return costs[0], costs[1]

    def in_kept_credits(self) -> Mask:
        """The windows of the credits that the plan earns."""
        return self._within([credit for credit, _ in self._kept])

    def at_a_credits_limit(self) -> Mask:
        """The windows in which any more import would lose a credit."""
        return self._within([credit for credit, left_kwh in self._kept if left_kwh <= SLACK])

    def credits_kept_by(self, power_kw: Floats) -> Mask:
        """The windows whose credit would be lost without this supply."""
        lacking_kwh = np.maximum(power_kw - self._export_kw, 0.0) * self._hours
        return self._within([each for each, left in self._kept if each.counted_kwh(lacking_kwh).sum() > left + SLACK])

    def _within(self, chosen: list[Credit]) -> Mask:
        is_within = np.zeros(len(self._hours), dtype=bool)
        for credit in chosen:
            is_within[credit.periods] = True
        return is_within
