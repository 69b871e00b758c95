"""The outline of a site: where it meets the grid, how its nodes are linked, and the power that nobody steers."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from ..arrays import Floats, Mask
from ..schema.timeline import Timeline
from ..schema.uncertainty import Errors, net_load_errors

if TYPE_CHECKING:
    from .peak_charge import PeakCharge


@dataclass(frozen=True)
class Meter:
    node: str
    buy_price: Floats
    sell_price: Floats
    import_limit_kw: Floats
    export_limit_kw: Floats
    priced_limit: tuple[Floats, Floats] | None  # on import: the kW, and the price of a kWh beyond
    peaks: list[PeakCharge]  # on import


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
    def __init__(self, timeline: Timeline, caution: float) -> None:
        self.timeline, self.caution = timeline, caution
        self.uncertain: list[tuple[Floats, Errors, float]] = []  # series, each with its sign in the net load
        self.meters: list[Meter] = []
        self.links: list[Link] = []
        self.surplus_kw: dict[str, Floats] = defaultdict(lambda: np.zeros(timeline.count))  # firm sun less load
        self.sun_kw = np.zeros(timeline.count)
        self.capacities: dict[str, int] = {}  # by resource
        self.pinned: Mapping[str, float | None] = {}  # by key, the starts that a timetable has given to runs

    @cached_property
    def errors_kw(self) -> Floats | None:
        """By outcome and period, how much more the net load may be than its forecast; None if it is certain."""
        errors_kw = net_load_errors(self.uncertain, self.timeline.count)
        return errors_kw if errors_kw.any() else None

    def nodes(self) -> set[str]:
        """Those with a meter or a link."""
        return {meter.node for meter in self.meters} | {link.source for link in self.links}

    def has_meter(self, node: str) -> bool:
        return any(meter.node == node for meter in self.meters)

    def prices(self, node: str) -> tuple[Floats, Floats]:
        """What a kWh costs to buy and earns when sold at a node; ±infinity where that cannot be done."""
        return self._prices[node]

    @cached_property
    def _prices(self) -> dict[str, tuple[Floats, Floats]]:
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
        """The least that a kWh costs at some time, but no less than 0."""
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
