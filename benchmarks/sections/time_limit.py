"""Whether a home that is too large for its time limit still keeps it."""

from __future__ import annotations

import time
from collections.abc import Iterator

from ..options import Options
from ..report import Table
from ..reshape import lengthened, multiplied, on_periods
from ..timing import plan_of

LIMITS_SECONDS = (1, 3)
MAX_SHARE = 1.2


def run(options: Options) -> Iterator[Table]:
    """One row for each size and limit."""
    table = Table("The time limit", ("Home", "Limit, s", "Took, s", "Share of the limit", "Status"))
    for home in options.among("full"):
        large = {
            "a week at 1 min": on_periods(lengthened(home.scenario(), 168), [1] * 168 * 60),
            "10 times the devices": multiplied(home.scenario(), 10),
        }
        for name, scenario in large.items():
            for limit in LIMITS_SECONDS:
                began = time.perf_counter()  # the limit is on the wall clock, whatever else is timed
                plan = plan_of(scenario | {"time_limit_seconds": limit})
                took = time.perf_counter() - began
                share = table.at_most(took / limit, MAX_SHARE)
                table.add(f"{home.name}, {name}", str(limit), f"{took:.2f}", share, plan["status"])
    yield table
