"""A load that follows its forecast or, at a price, is switched off."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from ..arrays import Floats
from ..model.builder import Model
from ..model.flow import DRAWS, add_demand, add_flow, add_unserved, off_or_at_least, price
from ..model.network import Network
from ..model.records import Role
from ..schema.fields import Field, Gaps, Shape, Tier
from ..schema.quantities import Unit
from ..schema.reader import Reader, Values
from .base.balance import Balance, MeritOrder
from .base.device import NODE, Decision, Device, Guide, Result, Turn
from .base.ledger import SLACK, Ledger
from .base.reasons import Reason, ReasonContext


class Load(Device):
    """A load that follows its forecast. Its decision is the power served."""

    TYPE = "load"
    FIELDS = (
        Field(
            "power_kw",
            Shape.SERIES,
            Unit.POWER,
            required=True,
            noisy=True,
            may_be_uncertain=True,
            gaps=Gaps.REFUSE_DATED,
            tier=Tier.ESSENTIAL,
            suggested=0.4,
        ),
        Field("shed_price", Shape.QUANTITY, Unit.PRICE, tier=Tier.MORE),
        NODE,
    )

    tells_its_draw = True

    def __init__(self, name: str, values: Values, reader: Reader) -> None:
        super().__init__(name, values, reader)
        self.wanted_kw: Floats = values["power_kw"]
        self.errors = reader.errors.get("power_kw")
        self.shed_price: float | None = values["shed_price"]
        self.turn = Turn.GIVEN if self.shed_price is None else Turn.LOADS

    def add_to_network(self, network: Network) -> None:
        if self.errors:
            network.uncertain.append((self.wanted_kw, self.errors, 1.0))
        network.surplus_kw[self.node] -= self.wanted_kw

    def build(self, model: Model) -> Callable[[Floats], Decision]:
        """Add a fixed demand; or, with a shed price, served[t] = 0 or wanted[t], paying for the energy that is shed."""
        if self.shed_price is not None:
            served = add_flow(model, (self.name, "served"), Role.DEMAND, {self.node: DRAWS}, self.wanted_kw)
            model.draws[self.name] = served
            off_or_at_least(model, served, self.wanted_kw)
            price(model, served, -self.shed_price)
            model.money_offset += self.shed_price * self.timeline.energy_kwh(self.wanted_kw)
            return lambda x: Decision((x[served.power.index],))
        add_demand(model, self.node, self.wanted_kw)
        model.draws[self.name] = self.wanted_kw
        if not model.may_be_cut_off(self.node):
            return lambda x: Decision((self.wanted_kw,))
        unserved = add_unserved(model, self.name, self.node, self.wanted_kw)
        return lambda x: Decision((self.wanted_kw - x[unserved],))

    def by_rule(self, balance: Balance) -> Callable[[], Decision]:
        """Draw the forecast power. A load with a shed price is off where the site has no room for it."""
        balance.draws_kw[self.name] = self.wanted_kw
        if self.shed_price is not None:
            served_kw = np.where(self.wanted_kw <= balance.room_kw(self.node, DRAWS), self.wanted_kw, 0.0)
            balance.feed(self.node, served_kw, DRAWS)
            return lambda: Decision((served_kw,))
        flexibility = balance.add_flexibility(self.node, MeritOrder.LAST, -self.wanted_kw, 0.0)
        balance.feed(self.node, self.wanted_kw, DRAWS)
        return lambda: Decision((self.wanted_kw + balance.state_kw(flexibility),))

    def follow(self, guide: Guide, balance: Balance) -> Callable[[], Decision]:
        """A load with a shed price is on where it was planned to be."""
        if self.shed_price is None:
            return self.by_rule(balance)
        served_kw = balance.draws_kw[self.name] = self.wanted_kw * (guide.powers_kw[0] > 0)
        balance.feed(self.node, served_kw, DRAWS)
        return lambda: Decision((served_kw,))

    def replay(self, decision: Decision, ledger: Ledger) -> Result:
        """Book the power served, and the rest as shed or as a shortfall."""
        (power_kw,) = decision.powers_kw
        unserved_kw = self.wanted_kw - power_kw
        ledger.check_range(self.name, power_kw, self.wanted_kw)
        ledger.feed(self.node, power_kw, DRAWS)
        ledger.draws_kw[self.name] = power_kw
        ledger.spare_sun_kw -= power_kw
        if self.shed_price is None:
            ledger.miss_power(self.name, "power_kw", unserved_kw)
        else:
            ledger.check(self.name, np.minimum(power_kw, unserved_kw) <= SLACK, "is partly on")
            ledger.other_costs += self.shed_price * self.timeline.energy_kwh(unserved_kw)
        return {"power_kw": power_kw}

    def reasons(self, decision: Decision, result: Result, context: ReasonContext) -> list[Reason]:
        """When the load is served, shed for its price, or cut off."""
        missing = "unserved" if self.shed_price is None else "shed"
        kinds = np.where(result["power_kw"] < self.wanted_kw - SLACK, missing, "served")
        return [Reason(stretch.kind, *context.span(stretch)) for stretch in context.stretches(kinds)]
