"""Following the devices' decisions with no matrix, and making them with no solver."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Callable, Mapping

import numpy as np

from ..arrays import Floats, Ints
from ..devices.base.balance import Balance, Baselines
from ..devices.base.device import Decision, Device, Guide
from ..devices.base.ledger import Ledger
from ..model.network import Network
from .scenario import Scenario


class Replay:
    """The results and the ledger that follow from a decision for each device."""

    def __init__(
        self, scenario: Scenario, network: Network, decisions: Mapping[str, Decision], prices: Mapping[str, Floats]
    ) -> None:
        self.scenario, self.decisions, self.ledger = scenario, decisions, Ledger(network, prices)
        results = {device.name: device.replay(decisions[device.name], self.ledger) for device in scenario.in_order}
        self.results = {device.name: results[device.name] for device in scenario.devices}
        self.ledger.close()

    @property
    def missed(self) -> float:
        """The sum of the largest misses of the requirements that have no price, each in its own unit."""
        return sum(miss.amount for miss in self.ledger.shortfalls.values() if not miss.is_priced)


def build_network(scenario: Scenario) -> Network:
    """The outline of a scenario's site, to which each device has added itself."""
    network = Network(scenario.timeline, scenario.caution)
    for device in scenario.devices:
        device.add_to_network(network)
    return network


def by_rule(scenario: Scenario, network: Network, baselines: Baselines | None = None) -> Replay:
    """A plan made with no solver: a fallback for the owner or, with `baselines`, the home with no planner."""
    balance = Balance(network, baselines)
    decisions = _in_turn(scenario, balance, lambda device: device.by_rule(balance))
    # With no solver there are no marginal prices; the price of buying is the nearest thing.
    prices: dict[str, Floats] = defaultdict(lambda: np.zeros(scenario.timeline.count))
    prices.update({node: np.nan_to_num(network.prices(node)[0], posinf=0.0) for node in network.nodes()})
    return Replay(scenario, network, decisions, prices)


def by_following(scenario: Scenario, network: Network, coarse: Replay, source: Ints) -> Replay:
    """The plan in which each device follows a coarser plan. `source` has the coarse period of each of its own."""
    balance = Balance(network, None)
    guides = {name: Guide(coarse.decisions[name], result, source) for name, result in coarse.results.items()}
    decisions = _in_turn(scenario, balance, lambda device: device.follow(guides[device.name], balance))
    return Replay(scenario, network, decisions, {node: each[source] for node, each in coarse.ledger.prices.items()})


def _in_turn(
    scenario: Scenario, balance: Balance, act: Callable[[Device], Callable[[], Decision]]
) -> dict[str, Decision]:
    """The devices' decisions, once each has acted in its turn."""
    for device in scenario.devices:
        device.reserve(balance)
    readers = {device.name: act(device) for device in sorted(scenario.in_order, key=lambda device: device.turn)}
    return {name: read() for name, read in readers.items()}
