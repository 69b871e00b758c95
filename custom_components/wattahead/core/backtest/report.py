"""The three homes side by side, as plain JSON."""

from __future__ import annotations

from typing import Any

import numpy as np

from ..forecast.history import DAY_SECONDS, HOUR_SECONDS
from ..planning.result import DECIMALS
from ..site.base.clock import to_text
from ..site.savings import comparison
from .past import Past
from .record import Record

MIN_SAVING = 1e-4  # below this, a share of the saving means nothing


def report(past: Past, planned: Record, rule: Record, perfect: Record) -> dict[str, Any]:
    """The backtest's result as JSON. docs/reference/backtest.md describes each key."""
    boundaries = [to_text(boundary, past.settings.zone) for boundary in past.boundaries]
    hours, homes = (
        np.diff(past.boundaries) / HOUR_SECONDS,
        {"bill": planned, "rule_bill": rule, "perfect_bill": perfect},
    )

    def bills(periods: Any) -> dict[str, float]:
        days = round(float(hours[periods].sum()) * HOUR_SECONDS / DAY_SECONDS, DECIMALS)
        return {"days": days} | {key: round(float(h.costs[periods].sum()), DECIMALS) + 0.0 for key, h in homes.items()}

    def cycles(home: Record) -> dict[str, float]:
        stores = home.capacities_kwh.items()
        return {name: round(float(hours @ home.devices[name]["discharge_kw"]) / kwh, 2) for name, kwh in stores}

    whole, months = bills(slice(None)), np.array([text[:7] for text in boundaries[:-1]])
    possible = whole["rule_bill"] - whole["perfect_bill"]
    return whole | {
        "compared_with": comparison(past.settings),
        "share_of_perfect_saving": (
            round((whole["rule_bill"] - whole["bill"]) / possible, 4) + 0.0 if possible > MIN_SAVING else None
        ),
        "months": [{"month": month} | bills(months == month) for month in np.unique(months).tolist()],
        "cycles": cycles(planned),
        "rule_cycles": cycles(rule),
        "shortfalls": planned.missed.shortfalls,
        "rule_shortfalls": rule.missed.shortfalls,
        "fallbacks": planned.fallbacks,
        "gaps": past.gaps,
        "boundaries": boundaries,
        "costs": {key: (home.costs.round(DECIMALS) + 0.0).tolist() for key, home in homes.items()},
        "devices": dict(planned.devices),
    }
