"""The outline of a site: its grid meters, the links between its nodes, and the power that no plan controls."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..arrays import Floats, Mask
from ..schema.timeline import Timeline
from ..schema.uncertainty import Errors, net_load_errors
from .allowance import Credit
from .matrix import Range
from .peak_charge import PeakCharge
from .records import Flow, Node


@dataclass(frozen=True)
class GridMeter:
    """A grid's prices and limits, at its node."""

    node: str
    buy_price: Floats  # with the tiers that are passed whatever a plan does
    sell_price: Floats
    import_limit_kw: Floats
    export_limit_kw: Floats
    priced_limit: tuple[Floats, Floats] | None  # on import: the kW, and the price of a kWh beyond
    peaks: list[PeakCharge]  # on import
    credits: Sequence[Credit]


@dataclass(frozen=True, eq=False)
class Link:
    """One direction of a connection."""

    name: str
    source: str
    target: str
    limit_kw: Floats
    efficiency: float
    price: Floats


class Network:
    """What devices know of the whole site while they build their part of the model."""

    def __init__(self, timeline: Timeline, caution: float) -> None:
        self.timeline, self.caution = timeline, caution
        self.uncertain: list[tuple[Floats, Errors, float]] = []  # series, each with its sign in the net load
        self.meters: list[GridMeter] = []
        self.links: list[Link] = []
        self.surplus_kw: dict[str, Floats] = defaultdict(lambda: np.zeros(timeline.count))  # firm sun less load
        self.sun_kw = np.zeros(timeline.count)
        self.curtailable_kw = np.zeros(timeline.count)  # the part of the sun that is not firm
        self.capacities: dict[str, int] = {}  # by resource
        self.pinned: Mapping[str, float | None] = {}  # by key, the starts that a timetable has given to runs

    @cached_property
    def errors_kw(self) -> Floats | None:
        """By outcome and period, how much more the net load may be than its forecast; None if it is certain."""
        errors_kw = net_load_errors(self.uncertain, self.timeline.count)
        return errors_kw if errors_kw.any() else None

    def total_surplus_kw(self) -> Floats:
        """All the sun less all the load, over every node."""
        return sum(self.surplus_kw.values(), self.curtailable_kw)

    def nodes(self) -> set[str]:
        """The nodes that have a meter or a link."""
        return {meter.node for meter in self.meters} | {link.source for link in self.links}

    def has_meter(self, node: str) -> bool:
        return any(meter.node == node for meter in self.meters)

    def prices(self, node: str) -> tuple[Floats, Floats]:
        """What a kWh costs to buy and earns when sold at a node; ±infinity where that cannot be done."""
        return self._prices[node]

    @cached_property
    def _prices(self) -> dict[str, tuple[Floats, Floats]]:
        """Each node's buying and selling price, carried outward from the meters through the links' losses and tolls."""
        count = self.timeline.count
        prices: dict[str, tuple[Floats, Floats]] = defaultdict(
            lambda: (np.full(count, np.inf), np.full(count, -np.inf))
        )
        for meter in self.meters:
            buy, sell = prices[meter.node]
            np.minimum(buy, np.where(meter.import_limit_kw > 0, meter.buy_price, np.inf), out=buy)
            np.maximum(sell, np.where(meter.export_limit_kw > 0, meter.sell_price, -np.inf), out=sell)
        # Outward from the meters, and never back: a loop of losses would make a negative price ever better.
        reached = {meter.node for meter in self.meters}
        while outward := [link for link in self.links if (link.source in reached) != (link.target in reached)]:
            for link in outward:
                (source_buy, source_sell), (target_buy, target_sell) = prices[link.source], prices[link.target]
                if link.source in reached:
                    offer = np.where(link.limit_kw > 0, (source_buy + link.price) / link.efficiency, np.inf)
                    np.minimum(target_buy, offer, out=target_buy)
                else:
                    bid = np.where(link.limit_kw > 0, target_sell * link.efficiency - link.price, -np.inf)
                    np.maximum(source_sell, bid, out=source_sell)
            reached |= {node for link in outward for node in (link.source, link.target)}
        return prices

    def cheapest_price(self, node: str) -> float:
        """The lowest buying price at a node over the horizon, but no less than 0."""
        cheapest = float(self.prices(node)[0].min())
        return max(cheapest, 0.0) if np.isfinite(cheapest) else 0.0

    def rewards_waste(self, node: str) -> Mask:
        """The periods in which a linear program would gain from power that flows both ways."""
        buy, sell = self.prices(node)
        return np.asarray((buy < 0) | (sell > buy) | ((sell < 0) & (self.surplus_kw[node] > 0)))

    def typical_price(self) -> float:
        """The size of this site's prices, in whatever currency, against which small sums are judged."""
        prices = np.abs(np.concatenate([[0.0], *(meter.buy_price for meter in self.meters)]))
        return float(prices[prices > 0].mean()) if prices.any() else 0.25


@dataclass(frozen=True)
class Uplink:
    """The node whose meter a node's power passes and, if that is another, the connection's flows: out, and back."""

    node: Node
    metered: Node
    links: tuple[Flow, ...] = ()

    @classmethod
    def of(cls, nodes: Iterable[Node], node: Node) -> Uplink:
        """The uplink of a node. One that has a meter, or no link to one, is its own metered node."""
        for other in nodes if node.imports is None else ():
            theirs = dict(other.flows)
            if other.imports and (links := [flow for flow, _ in node.flows if flow in theirs]):
                return cls(node, other, tuple(sorted(links[:2], key=lambda flow: -theirs[flow])))
        return cls(node, node)

    def directions(self) -> list[Range]:
        """The columns that say which way power runs."""
        meter = [part for part in (self.metered.imports, self.metered.exports) if part]
        return meter + [flow.power for flow in self.links]

    def net_load_kw(self, x: Floats) -> Floats:
        """How much more must be supplied at the node to bring the meter to 0, as far as the connection allows."""
        lack_kw = self._metered_kw(x)
        if not self.links:
            return lack_kw
        out_kw, back_kw = self._link_kw(self._arriving_kw(x) + lack_kw, at=self.metered)
        return -self._brought_kw(out_kw, back_kw, self.node) + self._brought_kw(*self._flows_kw(x), self.node)

    def after(self, x: Floats, more_kw: Floats) -> list[Floats]:
        """The values of `directions` if this much more is supplied at the node, and nothing else changes."""
        links_kw: list[Floats] = []
        if self.links:
            links_kw += self._link_kw(self._brought_kw(*self._flows_kw(x), self.node) - more_kw, at=self.node)
            more_kw = self._brought_kw(links_kw[0], links_kw[1], self.metered) - self._arriving_kw(x)
        lack_kw = self._metered_kw(x) - more_kw
        return [np.maximum(lack_kw, 0.0), np.maximum(-lack_kw, 0.0), *links_kw]

    def _metered_kw(self, x: Floats) -> Floats:
        imports, exports = (x[part.index] for part in self.directions()[:2])
        return np.asarray(imports - exports)

    def _flows_kw(self, x: Floats) -> tuple[Floats, Floats]:
        return x[self.links[0].power.index], x[self.links[1].power.index]

    def _arriving_kw(self, x: Floats) -> Floats:
        return self._brought_kw(*self._flows_kw(x), self.metered)

    def _brought_kw(self, out_kw: Floats, back_kw: Floats, to: Node) -> Floats:
        factors = dict(to.flows)
        return factors[self.links[0]] * out_kw + factors[self.links[1]] * back_kw

    def _link_kw(self, brought_kw: Floats, at: Node) -> tuple[Floats, Floats]:
        """The flows, out and back, that come nearest to bringing this much to one of the two nodes."""
        out_kw, back_kw = (np.clip(brought_kw / dict(at.flows)[link], 0.0, link.power.upper) for link in self.links)
        return out_kw, back_kw
