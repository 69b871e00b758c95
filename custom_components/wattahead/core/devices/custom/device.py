"""A device of a custom type: its blocks in the model, its rule and its replay."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import ClassVar

import numpy as np

from ...arrays import Floats
from ...errors import ScenarioError, quote
from ...model.builder import Model
from ...model.flow import SUPPLIES, add_flow, discourage_losses, off_or_at_least, one_way, prefer_little_and_late, price
from ...model.matrix import Objective, Range
from ...model.network import Network
from ...model.records import Flow, Role, StockFeed
from ...model.stock import add_stock
from ...schema.reader import Reader, Values
from ..base.balance import Balance
from ..base.device import Decision, Device, Guide, Result, Turn
from ..base.ledger import SLACK, Ledger
from .declaration import Declaration, misuse
from .parts import OwnLimit, Parts, gains, reach_kw, taking_turns
from .protocol import OwnType
from .rule import CustomRule


class OwnDevice(Device):
    """A device of a custom type, each of which is a subclass with its own `declare`.

    Its decision is the flows' powers, in the order declared. It gives no reasons: a declaration says what a device
    can do, but not what for.
    """

    declare: ClassVar[OwnType]

    def __init__(self, name: str, values: Values, reader: Reader, parts: Parts) -> None:
        super().__init__(name, values, reader)
        self.parts = parts
        # One that can supply must see the loads that it may serve.
        self.turn = Turn.STORES if any(flow.factor > 0 for flow in parts.flows.values()) else Turn.LOADS

    @classmethod
    def read(cls, name: str, raw: Mapping[str, object], reader: Reader) -> Device:
        """Run the type's declaration on a scenario's object."""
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
        """Turn up the flows as far as the declared needs and the site call for."""
        return self._act(CustomRule(self.parts, self.node, balance).powers_kw(), balance)

    def follow(self, guide: Guide, balance: Balance) -> Callable[[], Decision]:
        return self._act(guide.powers_kw, balance)

    def _act(self, powers_kw: tuple[Floats, ...], balance: Balance) -> Callable[[], Decision]:
        # All at once, since the node may have room only for what its flows leave between them.
        factors = np.array([flow.factor for flow in self.parts.flows.values()])
        balance.feed(self.node, factors @ np.array(powers_kw), SUPPLIES)
        return lambda: Decision(powers_kw)

    def replay(self, decision: Decision, ledger: Ledger) -> Result:
        """Check and book each declared flow, stock and limit."""
        powers_kw = dict(zip(self.parts.flows, decision.powers_kw, strict=True))
        for flow, power_kw in zip(self.parts.flows.values(), decision.powers_kw, strict=True):
            ledger.check_range(self.name, power_kw, flow.max_kw)
            is_off_or_on = np.minimum(power_kw, flow.min_kw - power_kw) <= SLACK
            ledger.check(self.name, is_off_or_on, "runs under its least power")
            ledger.feed(self.node, power_kw, flow.factor)
            ledger.discharged_kw += power_kw * (flow.factor > 0)
            ledger.other_costs += self.timeline.energy_kwh(flow.price * power_kw)
        for flow_name, other in self.parts.rivals:
            ledger.check_one_way(self.name, powers_kw[flow_name], powers_kw[other])
        levels_kwh = {}
        for name, stock in self.parts.stocks.items():
            path = stock.run(powers_kw)
            stock.replay(self.name, path, (name, name), f"takes {name} past full or empty", ledger)
            levels_kwh[name] = path[0]
        by_period = powers_kw | {name: level_kwh[1:] for name, level_kwh in levels_kwh.items()}
        for limit in self.parts.limits:
            self._replay_limit(limit, by_period, ledger)
        return powers_kw | levels_kwh

    def _replay_limit(self, limit: OwnLimit, by_period: dict[str, Floats], ledger: Ledger) -> None:
        """Check a limit where it is firm, and book its miss elsewhere."""
        over = np.sum([factors * by_period[term] for term, factors in limit.terms.items()], axis=0) - limit.most
        ledger.check(self.name, over[limit.is_firm] <= SLACK, f"passes its limit {limit.name}")
        if limit.terms.keys() & self.parts.flows:
            ledger.miss_power(self.name, limit.name, over)
        else:
            ledger.miss(self.name, limit.name, over, "kWh", self.timeline.edges[1:])


RESTING_WEIGHT = 1e-4  # against a kWh through the grid: a flow that changes nothing else stays off


def add_parts(model: Model, device: str, node: str, parts: Parts) -> dict[str, Flow]:
    """Add a declaration's flows, stocks and limits, and a[t] = 0 or b[t] = 0 for each pair of rivals."""
    flows = {name: _add_flow(model, device, node, parts, name) for name in parts.flows}
    columns = {name: flow.power for name, flow in flows.items()}
    for name, stock in parts.stocks.items():
        feeds = {
            flow: StockFeed(flows[flow], parts.flows[flow].factor, gain) for flow, gain in gains(parts, stock).items()
        }
        added = add_stock(model, (f"{device} {name}", "energy"), node, stock.physics, list(feeds.values()))
        stock.build(model, added)
        columns[name] = added.level
        # A stock's path uses one feed at a time, so the search is given the stock once for each such group of them.
        model.stocks.remove(added)
        for group in taking_turns(parts, list(feeds)):
            others = [feed for flow, feed in feeds.items() if flow not in group]
            model.stocks.append(replace(added, feeds=[feeds[flow] for flow in group], others=others))
    for limit in parts.limits:
        _add_limit(model, device, limit, columns)
    round_trips = parts.round_trips()
    for (into, _), kept_share in round_trips.items():
        discourage_losses(model, flows[into], kept_share)
    always = np.ones(model.timeline.count, dtype=bool)
    for pair in parts.rivals:
        is_round_trip = pair in round_trips or pair[::-1] in round_trips
        tempting = model.network.rewards_waste(node) if is_round_trip else always
        one_way(model, columns[pair[0]], columns[pair[1]], tempting)
    return flows


def _add_flow(model: Model, device: str, node: str, parts: Parts, name: str) -> Flow:
    """Add a declared flow with its price: power[t] = 0, or min_kw[t] ≤ power[t] ≤ max_kw[t]."""
    own = parts.flows[name]
    role = Role.DEMAND if own.factor < 0 else Role.STORAGE
    flow = add_flow(model, (device, name), role, {node: own.factor} if own.factor else {}, reach_kw(parts, name))
    price(model, flow, own.price)
    if own.min_kw.any():
        off_or_at_least(model, flow, own.min_kw)
    if not own.factor:
        prefer_little_and_late(model, flow, RESTING_WEIGHT)
    return flow


def _add_limit(model: Model, device: str, limit: OwnLimit, columns: dict[str, Range]) -> None:
    """Add a declared limit: Σ factor · column − miss ≤ most. It has a miss only if elastic, and where not firm."""
    key, periods = (device, f"{limit.name} {limit.side}"), np.flatnonzero(np.isfinite(limit.most))
    rows = model.rows(key, periods, -np.inf, limit.most[periods]).index
    for term, factors in limit.terms.items():
        model.add_coefficients(rows, columns[term].index[periods], factors[periods])
    if model.elastic and (is_soft := ~limit.is_firm[periods]).any():
        misses = model.columns(key, periods[is_soft], 0.0, np.inf).index
        model.add_coefficients(rows[is_soft], misses, -1.0)
        model.add_cost(Objective.NEEDS, misses, model.timeline.hours[periods[is_soft]])
