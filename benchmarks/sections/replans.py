"""Re-plans of the case files: their time, and their cost against cold plans."""

from __future__ import annotations

from collections.abc import Iterator

import wattahead

from ..chart import REPLAN
from ..checks import faults
from ..options import Options
from ..report import Table, milliseconds
from ..reshape import with_series
from ..shared import Json
from ..timing import plan_of, time_replans


def run(options: Options) -> Iterator[Table]:
    """One row for each home."""
    table = Table(
        "Re-plans",
        ("Home", "Re-plan, ms", "Bare, ms", "Bare solves", "Over a cold plan", "After a surprise"),
        "Costs are the worst of the re-plans. In the surprise, the prices run backwards and half the sun is gone.",
    )
    for home in options.homes:
        planner = wattahead.Planner()
        warm = time_replans(home.scenario(), options, planner)
        surprise = with_series(warm.scenarios[-1], _surprising)
        surprised = plan_of(surprise, planner)
        table.add(
            home.name,
            milliseconds(warm.seconds),
            milliseconds(warm.bare_seconds),
            table.at_most(warm.ratio, home.target.replan),
            table.at_most(max(map(_over_cold, warm.scenarios, warm.plans)), home.target.cost, ".4f"),
            table.at_most(_over_cold(surprise, surprised), home.target.cost, ".4f"),
        )
        table.faults += warm.faults(home.name) + faults(f"{home.name}, surprised", surprise, surprised)
        table.chart_seconds[home.name, REPLAN] = warm.seconds
    yield table


def _over_cold(scenario: Json, plan: Json) -> float:
    return float(plan["objective"] - plan_of(scenario)["objective"])


def _surprising(key: str, values: list[float]) -> list[float]:
    if key == "forecast_kw":
        return [kw / 2 for kw in values]
    return values[::-1] if key.endswith("_price") else values
