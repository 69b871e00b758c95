"""A plan: the devices' decisions, replayed with no matrix and summed up."""

from __future__ import annotations

import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from .arrays import Floats
from .devices.device import Decision
from .devices.ledger import Ledger
from .model.network import Network
from .scenario import Scenario

DECIMALS = 6
OPTIMAL_WITHIN = 1e-3
OPTIMAL_WITHIN_SHARE = 1e-4


class Replay:
    """What follows from a decision for each device."""

    def __init__(
        self, scenario: Scenario, network: Network, decisions: Mapping[str, Decision], prices: Mapping[str, Floats]
    ) -> None:
        self.scenario, self.ledger = scenario, Ledger(network, prices)
        results = {device.name: device.replay(decisions[device.name], self.ledger) for device in scenario.in_order}
        self.results = {device.name: results[device.name] for device in scenario.devices}
        self.ledger.close()


class Plan:
    """The answer to a scenario. Get one from `plan` or `Planner.plan`."""

    def __init__(self, replay: Replay, bound: float = -math.inf, cause: str | None = None) -> None:
        self._replay, self._cause = replay, cause
        self._objective = replay.ledger.bill + replay.ledger.other_costs
        self._bound = min(bound + replay.ledger.steadiness, self._objective)

    def as_dict(self) -> dict[str, Any]:
        """The plan as plain JSON values. Each call gives a new copy."""
        ledger, scenario = self._replay.ledger, self._replay.scenario
        text = scenario.timeline.text
        plan = {
            "status": self._status(),
            **({} if self._cause is None else {"cause": self._cause}),
            "bill": ledger.bill,
            "objective": self._objective,
            "bound": self._bound if math.isfinite(self._bound) else None,
            "boundaries": scenario.timeline.boundary_texts(),
            "devices": self._replay.results,
            "marginal_price": {node: ledger.prices[node] for node in ledger.surplus_kw},
            "shortfalls": [
                {
                    "device": miss.device,
                    "field": miss.field,
                    "amount": miss.amount,
                    "unit": miss.unit,
                    "at": text(miss.at_hours),
                }
                for miss in ledger.shortfalls.values()
            ],
            "estimates": [
                {"device": estimate.device, "field": estimate.field, "from": text(estimate.from_hours)}
                for estimate in scenario.estimates
            ],
        }
        return {key: _plain(value) for key, value in plan.items()}

    def _status(self) -> str:
        if self._cause is not None:
            return "fallback"
        allowed = max(OPTIMAL_WITHIN, OPTIMAL_WITHIN_SHARE * abs(self._objective))
        return "optimal" if self._objective - self._bound <= allowed else "feasible"


def _plain(value: Any) -> Any:
    # Adding 0.0 turns −0.0 into 0.0.
    if isinstance(value, np.ndarray):
        return (value.round(DECIMALS) + 0.0).tolist()
    if isinstance(value, float):
        return round(float(value), DECIMALS) + 0.0
    if isinstance(value, list):
        return [_plain(item) for item in value] if value and isinstance(value[0], dict) else list(value)
    return {key: _plain(item) for key, item in value.items()} if isinstance(value, dict) else value
