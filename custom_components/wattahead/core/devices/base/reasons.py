"""What every explanation draws on: a node's prices and flows, and the cutting of the horizon into stretches."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from functools import partial
from itertools import groupby

import numpy as np

from ...arrays import Floats, Mask
from ...model.network import Network
from ...schema.timeline import INSTANT_HOURS, Timeline
from .allowances import PlannedAllowances
from .ledger import Ledger, MeteredFlow

NOTICEABLE_KW = 0.005  # less is shown as 0 kW
NOTICEABLE_MONEY = 0.01  # prices and sums are shown to this
BRIEF_HOURS = 1.0
TRICKLE_SHARE = 0.1  # a device that takes more of its power from the grid is not said to run on the home's own

CostOfStarting = Callable[[int], float | None]
"""From a start's column, the extra money if its run began there: infinite if that misses more, None if unknown."""


@dataclass(frozen=True)
class Price:
    """A tariff's price for a kWh over some periods. It is a mean if the tariff varies in them."""

    value: float
    is_mean: bool = False

    def is_above(self, other: Price) -> bool:
        """Whether it is so much higher that the two never read the same."""
        return self.value - other.value > NOTICEABLE_MONEY - 1e-9 and f"{self.value:.2f}" != f"{other.value:.2f}"


@dataclass(frozen=True)
class Reason:
    """What holds from one instant to another. `figures`, `times` and `names` fill in its sentence; None is none."""

    key: str
    start: float
    end: float
    figures: Mapping[str, Price | float | None] = field(default_factory=dict)
    times: Mapping[str, float] = field(default_factory=dict)
    names: Mapping[str, str] = field(default_factory=dict)  # of other devices


@dataclass(frozen=True)
class ReasonSpan:
    """Neighbouring periods, of each of which its kind is true."""

    kind: str
    first: int
    stop: int

    @property
    def periods(self) -> slice:
        return slice(self.first, self.stop)


class ReasonContext:
    """The plan's prices and flows as a device at one node sees them."""

    def __init__(self, ledger: Ledger, node: str, cost_of_starting: CostOfStarting) -> None:
        self.timeline: Timeline = ledger.timeline
        self.cost_of_starting = cost_of_starting
        metered, count = _nearest_metered(ledger.network, node), self.timeline.count
        self._bought, self._sold = ledger.bought[metered], ledger.sold[metered]
        self.buy = _tariff(self._bought, count)  # not a number where nothing can be bought
        self.sell = _tariff(self._sold, count)
        self.allowances = PlannedAllowances(ledger, metered)
        self.import_kw, self.export_kw = ledger.import_kw[metered], ledger.export_kw[metered]
        self.imports: Mask = (self.import_kw > NOTICEABLE_KW) & np.isfinite(self.buy)
        self.exports: Mask = (self.export_kw > NOTICEABLE_KW) & np.isfinite(self.sell)
        self.curtails: Mask = ledger.curtailed_kw > NOTICEABLE_KW
        self.free_units, self.draws_kw = ledger.free_units, ledger.draws_kw
        self._spare_sun_kw = ledger.spare_sun_kw
        self._all_import_kw = sum(ledger.import_kw.values(), np.zeros(count))
        # One more kWh costs more than the grid asks only where a limit, a peak or a credit holds the import down.
        asked = ledger.network.prices(metered)[0] + 1e-3 * ledger.network.typical_price()
        asked += np.maximum(self.allowances.price_changes()[0], 0.0)
        self.is_capped: Mask = self.imports & (ledger.prices[metered] > asked) & ~self.allowances.at_a_credits_limit()

    def buy_more(self, power_kw: Floats) -> Floats:
        """The price of buying this power on top of the plan's import, which may take it into another tier."""
        return _tariff(self._bought, self.timeline.count, power_kw * self.timeline.hours)

    def sell_more(self, power_kw: Floats) -> Floats:
        """The price of selling this power on top of the plan's export."""
        return _tariff(self._sold, self.timeline.count, power_kw * self.timeline.hours)

    def source(self, power_kw: Floats) -> Floats:
        """For each period, where most of a device's power comes from: "grid", "sun", "store", or else "mixed"."""
        is_own = self._all_import_kw <= TRICKLE_SHARE * power_kw
        cases = {
            "grid": self.imports & (self.import_kw >= power_kw / 2),
            "sun": is_own & (self._spare_sun_kw >= power_kw / 2),
            "store": is_own & (self._spare_sun_kw + self._all_import_kw <= power_kw / 2),
        }
        return np.select(list(cases.values()), list(cases), "mixed")

    def price(self, prices: Floats, periods: slice, power_kw: Floats | None = None) -> Price | None:
        """The price in some periods, or None if one has none. A mean is by energy if a power is given, else by time."""
        within = prices[periods]
        if not np.isfinite(within).all():
            return None
        if np.ptp(within) < 1e-9:
            return Price(float(within[0]))
        weights = self.timeline.hours[periods] * (1.0 if power_kw is None else power_kw[periods] + 1e-9)
        return Price(float(np.average(within, weights=weights)), is_mean=True)

    def span(self, stretch: ReasonSpan) -> tuple[float, float]:
        return float(self.timeline.edges[stretch.first]), float(self.timeline.edges[stretch.stop])

    def stretches(self, kinds: Floats, *broader: Floats) -> list[ReasonSpan]:
        """The spans of one kind each.

        Each of `broader` is another kind that is true of each period, or "". In turn, they tell brief spans as one.
        """
        firsts = np.flatnonzero(np.append(True, kinds[1:] != kinds[:-1])).tolist()
        spans = [ReasonSpan(str(kinds[a]), a, b) for a, b in zip(firsts, [*firsts[1:], len(kinds)], strict=True)]
        for others in broader:
            rows = [(kind, list(row)) for kind, row in groupby(spans, partial(self._kind_if_brief, others))]
            spans = []
            for kind, row in rows:
                spans += [ReasonSpan(kind, row[0].first, row[-1].stop)] if kind and len(row) > 1 else row
        return spans

    def _kind_if_brief(self, kinds: Floats, stretch: ReasonSpan) -> str:
        (start, end), within = self.span(stretch), kinds[stretch.periods]
        return str(within[0]) if end - start < BRIEF_HOURS - INSTANT_HOURS and (within == within[0]).all() else ""


def _nearest_metered(network: Network, node: str) -> str:
    """The nearest node with a meter, or the node itself if it reaches none."""
    reached = [node]
    for each in reached:
        if network.has_meter(each):
            return each
        reached += [link.target for link in network.links if link.source == each and link.target not in reached]
    return node


def _tariff(flows: list[MeteredFlow], count: int, more_kwh: Floats | None = None) -> Floats:
    """For each period, the price of the grid that carries most, or else the best on offer."""
    if not flows:
        return np.full(count, np.nan)
    prices, powers_kw = np.array([flow.prices(more_kwh) for flow in flows]), np.array([flow.power_kw for flow in flows])
    best = np.nan_to_num(flows[0].sign * prices, nan=np.inf).argmin(axis=0)
    chosen = np.where(powers_kw.max(axis=0) > NOTICEABLE_KW, powers_kw.argmax(axis=0), best)
    return np.asarray(prices[chosen, np.arange(count)])
