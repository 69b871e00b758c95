"""A plan, as its user sees it."""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from ..devices.base.balance import Baselines
from ..devices.base.reasons import CostOfStarting
from .explanation import reasons, savings
from .replay import Replay

DECIMALS = 6
OPTIMAL_WITHIN = 1e-3
OPTIMAL_WITHIN_SHARE = 1e-4


class Plan:
    """The answer to a scenario. Get one from `plan` or `Planner.plan`."""

    def __init__(
        self,
        replay: Replay,
        bound: float = -math.inf,
        cause: str | None = None,
        cost_of_starting: CostOfStarting | None = None,
    ) -> None:
        self._cost_of_starting = cost_of_starting
        self._replay, self._cause = replay, cause
        self._objective = replay.ledger.bill + replay.ledger.other_costs
        self._bound = min(bound, self._objective)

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

    def explain(self) -> dict[str, Any]:
        """The plan's `reasons` and its expected `savings`, as plain JSON values. A fallback has no reasons to give."""
        return explain(self, {})

    def _status(self) -> str:
        if self._cause is not None:
            return "fallback"
        allowed = max(OPTIMAL_WITHIN, OPTIMAL_WITHIN_SHARE * abs(self._objective))
        return "optimal" if self._objective - self._bound <= allowed else "feasible"


def replay_of(plan: Plan) -> Replay:
    """The replay behind a plan, for the core's own use."""
    return plan._replay


def is_fallback(plan: Plan) -> bool:
    """Whether a plan was made by rule, for the core's own use."""
    return plan._cause is not None


def explain(plan: Plan, baselines: Baselines) -> dict[str, Any]:
    """`Plan.explain`, for a caller who knows what the devices would do with no planner."""
    found = reasons(plan._replay, plan._cost_of_starting) if plan._cost_of_starting else {}
    return {"reasons": found, "savings": _plain(savings(plan._replay, baselines))}


def _plain(value: Any) -> Any:
    """A value as plain JSON, with its numbers rounded."""
    # Adding 0.0 turns −0.0 into 0.0.
    if isinstance(value, np.ndarray):
        return (value.round(DECIMALS) + 0.0).tolist()
    if isinstance(value, float):
        return round(float(value), DECIMALS) + 0.0
    if isinstance(value, list):
        return [_plain(item) for item in value] if value and isinstance(value[0], dict) else list(value)
    return {key: _plain(item) for key, item in value.items()} if isinstance(value, dict) else value
