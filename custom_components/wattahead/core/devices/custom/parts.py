"""What a custom type has declared for one device, laid out by period; and what the search can derive from that."""

from __future__ import annotations

from dataclasses import dataclass, field
from itertools import permutations

import numpy as np

from ...arrays import Floats, Mask
from ..base.store import EnergyStore


@dataclass(frozen=True)
class OwnFlow:
    """A declared flow's range and price."""

    factor: float  # at the node: −1 draws, 1 supplies, 0 is internal
    min_kw: Floats  # when it is on
    max_kw: Floats
    price: Floats


@dataclass(frozen=True)
class OwnStock(EnergyStore):
    """A declared stock, with the flows that fill and drain it."""

    gains: dict[str, Floats]  # by flow, the change of level for each kW

    def run(self, powers_kw: dict[str, Floats]) -> tuple[Floats, Floats]:
        """The level at every boundary, and for each period how far it would have passed an edge."""
        return self.physics.run(
            sum((gain * powers_kw[flow] for flow, gain in self.gains.items()), 0 * self.physics.drift)
        )


@dataclass(frozen=True)
class OwnLimit:
    """One side of a limit: Σ factor · flow or stock ≤ most."""

    name: str
    side: str
    terms: dict[str, Floats]
    most: Floats
    is_firm: Mask  # where switching everything off keeps it, so that it never has to be missed


@dataclass
class Parts:
    """All that is declared for one device. Rivals are pairs of flows that never run together."""

    flows: dict[str, OwnFlow] = field(default_factory=dict)
    stocks: dict[str, OwnStock] = field(default_factory=dict)
    limits: list[OwnLimit] = field(default_factory=list)
    rivals: list[tuple[str, str]] = field(default_factory=list)

    def round_trips(self) -> dict[tuple[str, str], Floats]:
        """The pairs of flows that store the node's power and give it back, with the share that comes back."""
        return {
            (into, out_of): -gain / loss
            for stock in self.stocks.values()
            for into, gain in stock.gains.items()
            for out_of, loss in stock.gains.items()
            if self.flows[into].factor < 0 < self.flows[out_of].factor and loss.max() < 0 < gain.min()
        }


def reach_kw(parts: Parts, name: str) -> Floats:
    """The most that firm limits leave a flow, whatever the other terms do. Under its minimum, it must stay off."""
    tops = {flow: own.max_kw for flow, own in parts.flows.items()}
    tops |= {stock: np.full(len(tops[name]), own.physics.edges[1]) for stock, own in parts.stocks.items()}
    max_kw = tops[name].copy()
    for limit in (limit for limit in parts.limits if name in limit.terms):
        room = limit.most - sum(np.minimum(factor, 0.0) * tops[term] for term, factor in limit.terms.items())
        binds = limit.is_firm & (limit.terms[name] > 0)
        max_kw[binds] = np.clip(room[binds] / limit.terms[name][binds], 0.0, max_kw[binds])
    return max_kw


def gains(parts: Parts, stock: OwnStock) -> dict[str, Floats]:
    """The stock's gains, where those of an internal flow that is tied to another are counted with that other."""
    found = dict(stock.gains)
    for least, most in permutations(parts.limits, 2):
        is_tie = least.name == most.name and len(most.terms) == 2 and not (least.most.any() or most.most.any())
        if not is_tie or not most.terms.keys() <= parts.flows.keys():
            continue
        for tied, leader in permutations(most.terms):
            own = parts.flows[tied]
            follows = not own.factor and not own.min_kw.any() and parts.flows[leader].min_kw.any()
            if follows and tied in found and most.terms[tied].all():
                found[leader] = found.get(leader, 0.0) - found.pop(tied) * most.terms[leader] / most.terms[tied]
    return found


def taking_turns(parts: Parts, names: list[str]) -> list[list[str]]:
    """The named flows that involve a choice, in groups within which no two run at once."""
    rivals = [set(pair) for pair in parts.rivals]
    groups: list[list[str]] = []
    for name in names:
        if group := next((group for group in groups if all({name, other} in rivals for other in group)), None):
            group.append(name)
        elif parts.flows[name].factor or parts.flows[name].min_kw.any():
            groups.append([name])
    return groups
