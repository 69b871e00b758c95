"""Whether a home that is too large for its time limit still keeps it."""

from __future__ import annotations

import time
from collections.abc import Iterator

from ..large import large_scenarios
from ..options import Options
from ..report import Table
from ..reshape import period_count
from ..timing import plan_of

LIMIT_SECONDS = 3
MAX_SHARE = 1.25


def run(options: Options) -> Iterator[Table]:
    """One row for each large scenario."""
    table = Table(
        "The time limit",
        ("Scenario", f"Share of {LIMIT_SECONDS} s", "Status"),
        "The limit is on the wall clock, and the share is CPU time, so measure on an idle machine.",
    )
    for name, scenario in large_scenarios().items() if options.among("full") else ():
        began = time.process_time()
        plan = plan_of(scenario | {"time_limit_seconds": LIMIT_SECONDS})
        table.add(name, table.at_most((time.process_time() - began) / LIMIT_SECONDS, MAX_SHARE), plan["status"])
        if len(plan["boundaries"]) != period_count(scenario) + 1:
            table.faults.append(f"{name}: the plan is not on the scenario's periods")
    yield table
