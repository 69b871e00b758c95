"""A connection between two nodes: an inverter, a cable or a sub-circuit's fuse."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from ..arrays import Floats
from ..errors import ScenarioError
from ..messages import FieldName, Message
from ..model.builder import Model
from ..model.flow import DRAWS, add_flow, discourage_detours, one_way, price
from ..model.network import Link, Network
from ..model.records import Role
from ..schema.fields import Field, Gaps, Shape, Tier
from ..schema.quantities import Unit
from ..schema.reader import Reader, Values
from .base.balance import Balance
from .base.device import NODE, Decision, Device, Result, Turn
from .base.ledger import SLACK, Ledger
from .base.reasons import Reason, ReasonContext


class Connection(Device):
    """Two opposite links between two nodes, each with a limit, an efficiency and a price."""

    TYPE = "connection"
    FIELDS = (
        Field("source", Shape.NODE, required=True, tier=Tier.ESSENTIAL),
        Field("target", Shape.NODE, required=True, tier=Tier.ESSENTIAL, suggested="home"),
        Field(
            "limit_kw",
            Shape.CEILING,
            Unit.POWER,
            required=True,
            gaps=Gaps.REFUSE_DATED,
            tier=Tier.ESSENTIAL,
            suggested=5.0,
        ),
        Field("reverse_limit_kw", Shape.CEILING, Unit.POWER, 0.0, tier=Tier.ESSENTIAL),
        Field("efficiency", Shape.QUANTITY, Unit.RATIO, 1.0, low=0.01, high=1, tier=Tier.MORE),
        Field("reverse_efficiency", Shape.QUANTITY, Unit.RATIO, low=0.01, high=1, tier=Tier.MORE),
        Field("price", Shape.SERIES, Unit.PRICE, 0.0, low=None),
        Field("reverse_price", Shape.SERIES, Unit.PRICE, 0.0, low=None),
        replace(NODE, tier=Tier.HIDDEN),
    )
    turn = Turn.WIRING

    def __init__(self, name: str, values: Values, reader: Reader) -> None:
        super().__init__(name, values, reader)
        source, target, efficiency = values["source"], values["target"], values["efficiency"]
        if source == target:
            raise ScenarioError(
                Message("same_circuit", "must be another node than {field}", field=FieldName("source")),
                field="target",
            )
        reverse_efficiency = values["reverse_efficiency"] or efficiency
        self.links = (
            Link("forward", source, target, values["limit_kw"], efficiency, values["price"]),
            Link("reverse", target, source, values["reverse_limit_kw"], reverse_efficiency, values["reverse_price"]),
        )

    @property
    def nodes(self) -> tuple[str, ...]:
        return self.links[0].target, self.links[0].source

    def add_to_network(self, network: Network) -> None:
        network.links += self.links

    def build(self, model: Model) -> Callable[[Floats], Decision]:
        """Add a flow for each link, which takes p[t] and gives efficiency · p[t]; forward[t] = 0 or reverse[t] = 0."""
        flows = []
        for link in self.links:
            ends = {link.source: DRAWS, link.target: link.efficiency}
            flows.append(add_flow(model, (self.name, link.name), Role.LINK, ends, link.limit_kw))
            price(model, flows[-1], link.price)
            discourage_detours(model, flows[-1], link.efficiency)
        forward, reverse = self.links
        tempting = model.network.rewards_waste(forward.target) | (forward.price + reverse.price < 0)
        one_way(model, flows[0].power, flows[1].power, tempting)
        return lambda x: Decision(tuple(x[flow.power.index] for flow in flows))

    def by_rule(self, balance: Balance) -> Callable[[], Decision]:
        wire = balance.add_wire(*self.links)
        return lambda: Decision(
            tuple(np.maximum(wire.leaving(link.source, balance.state_kw(wire)), 0.0) for link in self.links)
        )

    def replay(self, decision: Decision, ledger: Ledger) -> Result:
        """Book each link's power at both its ends, and its price."""
        ledger.check_one_way(self.name, *decision.powers_kw)
        result = {}
        for link, power_kw in zip(self.links, decision.powers_kw, strict=True):
            ledger.check_range(self.name, power_kw, link.limit_kw)
            ledger.feed(link.source, power_kw, DRAWS)
            ledger.feed(link.target, power_kw, link.efficiency)
            ledger.other_costs += self.timeline.energy_kwh(link.price * power_kw)
            result[f"{link.name}_kw"] = ledger.link_kw[link] = power_kw
        return result

    def reasons(self, decision: Decision, result: Result, context: ReasonContext) -> list[Reason]:
        """When the connection is at its limit."""
        powers_kw = np.array([result["forward_kw"], result["reverse_kw"]])
        limits_kw = np.array([link.limit_kw for link in self.links])
        is_full = ((powers_kw > SLACK) & (powers_kw >= limits_kw - SLACK)).any(axis=0)
        stretches = context.stretches(np.where(is_full, "link_at_limit", "link_has_room"))
        return [Reason(stretch.kind, *context.span(stretch)) for stretch in stretches]
