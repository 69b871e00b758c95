"""Following the devices' decisions with no matrix, and making them with no solver."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Mapping

import numpy as np

from ..arrays import Floats
from ..devices.base.balance import Balance, Baselines
from ..devices.base.device import Decision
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


def build_network(scenario: Scenario) -> Network:
    """The outline of a scenario's site, to which each device has added itself."""
    network = Network(scenario.timeline, scenario.caution)
    for device in scenario.devices:
        device.add_to_network(network)
    return network


def by_rule(scenario: Scenario, network: Network, baselines: Baselines | None = None) -> Replay:
    """A plan made with no solver: a fallback for the owner or, with `baselines`, the home with no planner."""
    balance = Balance(network, baselines)
    for device in scenario.devices:
        device.reserve(balance)
    readers = {device.name: device.by_rule(balance) for device in sorted(scenario.in_order, key=lambda d: d.turn)}
    # With no solver there are no marginal prices; the price of buying is the nearest thing.
    prices: dict[str, Floats] = defaultdict(lambda: np.zeros(scenario.timeline.count))
    prices.update({node: np.nan_to_num(network.prices(node)[0], posinf=0.0) for node in network.nodes()})
    return Replay(scenario, network, {name: read() for name, read in readers.items()}, prices)
