"""A declared device, which does all that a built-in one does."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from typing import Any, ClassVar

import numpy as np

from ...arrays import Floats
from ...errors import ScenarioError, quote
from ...model.builder import Model
from ...model.flow import SUPPLIES
from ...model.network import Network
from ...schema.reader import Reader, Values
from ..base.balance import Balance
from ..base.device import Decision, Device, Result, Turn
from ..base.ledger import SLACK, Ledger
from .arguments import misuse
from .blocks import add_parts
from .declaration import Declaration
from .parts import OwnLimit, OwnStock, Parts
from .protocol import OwnType
from .rule import Rule


class OwnDevice(Device):
    """Each type is a subclass with its own `declare`. The decision is the flows' powers, in the order declared."""

    declare: ClassVar[OwnType]

    def __init__(self, name: str, values: Values, reader: Reader, parts: Parts) -> None:
        super().__init__(name, values, reader)
        self.parts = parts
        # One that can supply must see the loads that it may serve.
        self.turn = Turn.STORES if any(flow.factor > 0 for flow in parts.flows.values()) else Turn.LOADS

    @classmethod
    def read(cls, name: str, raw: Mapping[str, Any], reader: Reader) -> Device:
        declaration = Declaration(raw, reader)
        try:
            cls.declare(declaration)
        except ScenarioError:
            raise
        except Exception as error:
            raise RuntimeError(f"device {quote(name)}: its type {quote(cls.TYPE)} raised {error!r}") from error
        if not declaration.parts.flows:
            raise misuse("there is no flow")
        return cls(name, declaration.close(), reader, declaration.parts)

    def worth_left(self, result: Result, network: Network) -> float:
        return sum(stock.final_value * float(result[name][-1]) for name, stock in self.parts.stocks.items())

    def build(self, model: Model) -> Callable[[Floats], Decision]:
        model.node(self.node)  # even with internal flows alone, its node has a marginal price
        flows = add_parts(model, self.name, self.node, self.parts)
        return lambda x: Decision(tuple(x[flow.power.index] for flow in flows.values()))

    def by_rule(self, balance: Balance) -> Callable[[], Decision]:
        powers_kw = Rule(self.parts, self.node, balance).powers_kw()
        # All at once, since the node may have room only for what its flows leave between them.
        factors = np.array([flow.factor for flow in self.parts.flows.values()])
        balance.feed(self.node, factors @ np.array(powers_kw), SUPPLIES)
        return lambda: Decision(powers_kw)

    def replay(self, decision: Decision, ledger: Ledger) -> Result:
        powers_kw = dict(zip(self.parts.flows, decision.powers_kw, strict=True))
        for flow, power_kw in zip(self.parts.flows.values(), decision.powers_kw, strict=True):
            ledger.check_range(self.name, power_kw, flow.max_kw)
            is_off_or_on = np.minimum(power_kw, flow.min_kw - power_kw) <= SLACK
            ledger.check(self.name, is_off_or_on, "runs under its least power")
            ledger.feed(self.node, power_kw, flow.factor)
            ledger.other_costs += self.timeline.energy_kwh(flow.price * power_kw)
        for flow_name, other in self.parts.rivals:
            ledger.check_one_way(self.name, powers_kw[flow_name], powers_kw[other])
        levels_kwh = {
            name: self._replay_stock(name, stock, powers_kw, ledger) for name, stock in self.parts.stocks.items()
        }
        by_period = powers_kw | {name: level_kwh[1:] for name, level_kwh in levels_kwh.items()}
        for limit in self.parts.limits:
            self._replay_limit(limit, by_period, ledger)
        return powers_kw | levels_kwh

    def _replay_stock(self, name: str, stock: OwnStock, powers_kw: dict[str, Floats], ledger: Ledger) -> Floats:
        level_kwh, passed_kwh = stock.run(powers_kw)
        for sign in (-1, 1):
            is_drift = sign * passed_kwh <= np.maximum(sign * stock.physics.drift, 0.0) + SLACK
            ledger.check(self.name, is_drift, f"takes {name} past full or empty")
        ledger.miss(self.name, name, np.abs(passed_kwh), "kWh", self.timeline.edges)
        for wish in stock.wishes:
            wish.replay(self.name, level_kwh, "kWh", ledger)
        gained = stock.final_value * float(level_kwh[-1] - level_kwh[0])
        ledger.other_costs, ledger.final_values = ledger.other_costs - gained, ledger.final_values + gained
        return level_kwh

    def _replay_limit(self, limit: OwnLimit, by_period: dict[str, Floats], ledger: Ledger) -> None:
        over = np.sum([factors * by_period[term] for term, factors in limit.terms.items()], axis=0) - limit.most
        ledger.check(self.name, over[limit.is_firm] <= SLACK, f"passes its limit {limit.name}")
        if limit.terms.keys() & self.parts.flows:
            ledger.miss_power(self.name, limit.name, over)
        else:
            ledger.miss(self.name, limit.name, over, "kWh", self.timeline.edges[1:])
