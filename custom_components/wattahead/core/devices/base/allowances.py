"""The tiers and credits at a node, as a plan leaves them."""

from __future__ import annotations

import numpy as np

from ...arrays import Floats, Mask
from ...model.allowance import Credit, tier_costs_per_kwh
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

    def ends_on_a_threshold(self) -> bool:
        """Whether the plan uses up a tier's allowance, and no more."""
        return any(
            abs(tier.left_after_kwh(flow.energy_kwh)) <= SLACK < tier.left_kwh
            for flow in self._bought + self._sold
            for tier in flow.tiers
        )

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
