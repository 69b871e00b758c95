"""Solar panels, or anything else that gives what the weather allows."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from ..arrays import Floats
from ..model.builder import Model
from ..model.flow import CURTAILING_WEIGHT, DRAWS, SUPPLIES, add_demand, add_flow, prefer_little_and_late
from ..model.matrix import Objective
from ..model.network import Network
from ..model.records import Role
from ..schema.fields import Field, Gaps, Shape, Tier
from ..schema.quantities import Unit
from ..schema.reader import Reader, Values
from .base.balance import Balance, MeritOrder
from .base.device import NODE, Decision, Device, Guide, Result, Turn
from .base.ledger import SLACK, Ledger
from .base.reasons import NOTICEABLE_KW, Reason, ReasonContext


class Solar(Device):
    """Generation that follows its forecast. Its decision is the power curtailed."""

    TYPE = "solar"
    FIELDS = (
        Field(
            "forecast_kw",
            Shape.SERIES,
            Unit.POWER,
            required=True,
            noisy=True,
            may_be_uncertain=True,
            gaps=Gaps.REFUSE_DATED,
            worst_is_low=True,
            tier=Tier.ESSENTIAL,
        ),
        Field("curtailable", Shape.FLAG, default=False, tier=Tier.ESSENTIAL),
        NODE,
    )
    turn = Turn.GIVEN

    def __init__(self, name: str, values: Values, reader: Reader) -> None:
        super().__init__(name, values, reader)
        self.forecast_kw: Floats = values["forecast_kw"]
        self.errors = reader.errors.get("forecast_kw")
        self.curtailable: bool = values["curtailable"]

    def add_to_network(self, network: Network) -> None:
        if self.errors:
            network.uncertain.append((self.forecast_kw, self.errors, -1.0))
        network.sun_kw += self.forecast_kw
        if self.curtailable:
            network.curtailable_kw += self.forecast_kw
        else:
            network.surplus_kw[self.node] += self.forecast_kw

    def build(self, model: Model) -> Callable[[Floats], Decision]:
        """Supply forecast[t] − curtailed[t], with 0 ≤ curtailed[t] ≤ forecast[t] where it can or must be curtailed."""
        add_demand(model, self.node, -self.forecast_kw)
        if not self.curtailable and not model.may_be_cut_off(self.node):
            return lambda x: Decision((np.zeros(self.timeline.count),))
        curtailed = add_flow(model, (self.name, "curtailed"), Role.GENERATION, {self.node: DRAWS}, self.forecast_kw)
        if self.curtailable:
            prefer_little_and_late(model, curtailed, CURTAILING_WEIGHT)
        else:
            model.add_cost(Objective.SUPPLY, curtailed.power.index, self.timeline.hours)
        return lambda x: Decision((x[curtailed.power.index],))

    def by_rule(self, balance: Balance) -> Callable[[], Decision]:
        """Supply the forecast power, and curtail only what has nowhere to go."""
        return self._offer(self.forecast_kw, balance)

    def follow(self, guide: Guide, balance: Balance) -> Callable[[], Decision]:
        """Where a price is negative, also curtail the share that was planned."""
        given_kw, curtailed_kw = guide.result["power_kw"], guide.result["curtailed_kw"]
        share = np.clip(curtailed_kw / np.maximum(given_kw + curtailed_kw, SLACK), 0.0, 1.0)[guide.source]
        buy, sell = balance.prices(self.node)
        is_for_price = ((buy < 0) | ((sell < 0) & np.isfinite(sell))) & self.curtailable
        return self._offer(self.forecast_kw * (1 - share * is_for_price), balance)

    def _offer(self, power_kw: Floats, balance: Balance) -> Callable[[], Decision]:
        merit = MeritOrder.CURTAILING if self.curtailable else MeritOrder.LAST
        flexibility = balance.add_flexibility(self.node, merit, 0.0, power_kw)
        balance.feed(self.node, power_kw, SUPPLIES)
        return lambda: Decision((self.forecast_kw - power_kw + balance.state_kw(flexibility),))

    def replay(self, decision: Decision, ledger: Ledger) -> Result:
        """Book the power produced. Curtailing panels that cannot be curtailed is a shortfall."""
        (curtailed_kw,) = decision.powers_kw
        power_kw = self.forecast_kw - curtailed_kw
        ledger.check_range(self.name, power_kw, self.forecast_kw)
        ledger.feed(self.node, power_kw, SUPPLIES)
        ledger.sun_left_kw += power_kw
        ledger.spare_sun_kw += power_kw
        ledger.curtailed_kw += curtailed_kw
        if not self.curtailable:
            ledger.miss_power(self.name, "forecast_kw", curtailed_kw)
        return {"power_kw": power_kw, "curtailed_kw": curtailed_kw}

    def reasons(self, decision: Decision, result: Result, context: ReasonContext) -> list[Reason]:
        """When the panels produce, and why they are curtailed."""
        curtails = result["curtailed_kw"] > NOTICEABLE_KW
        unsold = context.sell_more(result["curtailed_kw"])  # below the price of what is sold, where a tier begins
        cases = {
            "curtail_paid_to_import": curtails & (context.buy < 0) & context.imports,
            "curtail_for_price": curtails & (unsold < 0) & (~context.exports | (unsold < context.sell - 1e-9)),
            "curtail_at_limit": curtails,
            "producing": self.forecast_kw > SLACK,
        }
        stretches = context.stretches(np.select(list(cases.values()), list(cases), "no_sun"))
        prices = {"curtail_paid_to_import": context.buy, "curtail_for_price": unsold}
        return [
            Reason(
                s.kind,
                *context.span(s),
                {"price": context.price(prices[s.kind], s.periods)} if s.kind in prices else {},
            )
            for s in stretches
        ]
