"""A plan's accounts, kept while its devices replay it."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from ...arrays import Floats, Mask
from ...errors import quote
from ...model.allowance import Credit, TierCharge, tier_costs_per_kwh
from ...model.network import Link, Network
from ...model.requirement import Breach, breach_over_time
from ...model.resource import Hold
from ...schema.spans import Span

SLACK = 1e-4  # kW, kWh or °C: above the solver's tolerance, and below anything that a meter shows


@dataclass(frozen=True)
class Shortfall:
    """The largest miss of one of a device's requirements."""

    device: str
    field: str
    amount: float
    unit: str
    at_hours: float
    is_priced: bool


@dataclass(frozen=True)
class MeteredFlow:
    """One direction of a grid: its power, and its tariff's price, which is not a number where nothing may flow."""

    power_kw: Floats
    energy_kwh: Floats
    price: Floats  # before its tiers
    sign: float  # of the price as a cost: 1 for import, and −1 for export
    tiers: Sequence[TierCharge]
    credits: Sequence[Credit]

    def prices(self, more_kwh: Floats | None = None) -> Floats:
        """The price with its tiers: of the flow's own energy, or of more on top of it."""
        energies = (self.energy_kwh,) if more_kwh is None else (more_kwh, self.energy_kwh)
        return self.price + self.sign * tier_costs_per_kwh(self.tiers, *energies)


class Ledger:
    """The powers, costs, shortfalls and faults that devices book as they replay a plan."""

    def __init__(self, network: Network, prices: Mapping[str, Floats]) -> None:
        self.network, self.timeline, self.prices = network, network.timeline, prices
        self._zeros: Callable[[], Floats] = partial(np.zeros, network.timeline.count)
        self.bill = self.other_costs = 0.0
        self.breach_costs = self.final_values = 0.0  # parts of the other costs; the values count against them
        self.switch_costs = 0.0  # another part of them
        self.steadiness = 0.0  # what the search paid to keep earlier choices, which is no part of the objective
        self.shortfalls: dict[tuple[str, str], Shortfall] = {}
        self.faults: list[str] = []
        self.surplus_kw: dict[str, Floats] = defaultdict(self._zeros)  # by node, as are the next two
        self.import_kw: dict[str, Floats] = defaultdict(self._zeros)
        self.export_kw: dict[str, Floats] = defaultdict(self._zeros)
        self.bought: dict[str, list[MeteredFlow]] = defaultdict(list)  # by node, for each of its grids
        self.sold: dict[str, list[MeteredFlow]] = defaultdict(list)
        self.sun_left_kw = self._zeros()  # after the stores that may charge from nothing else
        self.curtailed_kw = self._zeros()
        self.discharged_kw = self._zeros()  # by all stores
        self.spare_sun_kw = self._zeros()  # what the panels give beyond the loads that follow their forecast
        self.draws_kw: dict[str, Floats] = {}  # by device
        self.link_kw: dict[Link, Floats] = {}
        self.runs: dict[str, list[tuple[float, Span | None]]] = {}  # when each one's window opens, and when it runs
        # By resource, its holds, each with a list to fill with its units for each time that it takes place.
        self.holds: dict[str, dict[Hold, list[list[str]]]] = defaultdict(dict)
        self.shares: dict[str, list[Floats]] = defaultdict(list)  # by resource, the units that each device draws on
        self.free_units: dict[str, Floats] = {}  # and those that are left, once the ledger is closed
        self.shared: dict[str, Any] = {}  # what devices of one type work out together, by the type
        self.last_checks: list[Callable[[], None]] = []

    def total_export_kw(self) -> Floats:
        return sum(self.export_kw.values(), self._zeros())

    def draw_kw(self, names: Iterable[str]) -> Floats:
        return sum((self.draws_kw[name] for name in names), self._zeros())

    def uplink(self, node: str) -> tuple[str, Mask, Mask]:
        """The node whose meter this one's power passes, and when the connection to it is full: out, and back."""
        network, never = self.network, np.zeros(self.timeline.count, dtype=bool)
        for out in () if network.has_meter(node) else network.links:
            if out.source == node and network.has_meter(out.target):
                back = next(link for link in network.links if (link.source, link.target) == (out.target, node))
                out_is_full, back_is_full = (self.link_kw[link] >= link.limit_kw - SLACK for link in (out, back))
                if not back.limit_kw.any():  # a one-way connection can still carry less out
                    back_is_full = self.link_kw[out] <= SLACK
                return out.target, out_is_full, back_is_full
        return node, never, never

    def feed(self, node: str, power_kw: Floats, factor: float) -> None:
        self.surplus_kw[node] += factor * power_kw

    def pay_switches(self, cost: float) -> None:
        """Book the cost of a device's switches, which is in the objective but is no money that anyone pays."""
        self.other_costs, self.switch_costs = self.other_costs + cost, self.switch_costs + cost

    def check(self, name: str, holds: Mask | np.bool_ | bool, fault: str) -> None:
        """Note a fault, which makes the plan invalid, unless a condition holds throughout."""
        if not np.asarray(holds).all():
            self.faults.append(f"{quote(name)} {fault}")

    def check_range(self, name: str, power_kw: Floats, max_kw: Floats | float) -> None:
        self.check(name, (power_kw >= -SLACK) & (power_kw <= max_kw + SLACK), "leaves its power range")

    def check_one_way(self, name: str, there_kw: Floats, back_kw: Floats) -> None:
        self.check(name, np.minimum(there_kw, back_kw) <= SLACK, "flows both ways at once")

    def miss(
        self, name: str, field: str, amounts: Floats, unit: str, times: Floats, breach: Breach | None = None
    ) -> None:
        """Note the largest of a requirement's misses, and pay for them all if they have a price."""
        if not len(amounts) or (largest := float(amounts.max())) <= 0:
            return
        if breach is not None:
            cost = breach.cost(np.maximum(amounts, 0.0))
            self.other_costs, self.breach_costs = self.other_costs + cost, self.breach_costs + cost
        known = self.shortfalls.get((name, field))
        if largest > (known.amount if known else SLACK):
            at_hours = float(times[np.argmax(amounts >= largest - 1e-6)])
            self.shortfalls[name, field] = Shortfall(name, field, largest, unit, at_hours, breach is not None)

    def miss_power(self, name: str, field: str, over_kw: Floats, prices: Floats | None = None) -> None:
        timeline = self.timeline
        breach = breach_over_time(prices, timeline.periods, timeline.hours)
        self.miss(name, field, over_kw, "kW", timeline.edges, breach)

    def close(self) -> None:
        """Check what only the whole site can tell."""
        for node, surplus_kw in self.surplus_kw.items():
            self.check(node, np.abs(surplus_kw) <= 10 * SLACK, "does not balance")
        for node, import_kw in self.import_kw.items():
            self.check_one_way(node, import_kw, self.export_kw[node])
        self.check("sun", self.sun_left_kw >= -SLACK, "gives less than is charged from it")
        np.maximum(self.spare_sun_kw, 0.0, out=self.spare_sun_kw)
        for check in self.last_checks:
            check()
        # They refer to the ledger, which would then keep its arrays until Python's next full collection.
        self.last_checks.clear()
