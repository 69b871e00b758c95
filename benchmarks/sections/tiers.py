"""The time of a plan with a rising tier, against the same home without one."""

from __future__ import annotations

from collections.abc import Iterator
from functools import partial
from statistics import median

import numpy as np

from ..options import Options
from ..report import Table, milliseconds
from ..shared import Json
from ..timing import plan_of, timed

MAX_RATIO = 2
ALLOWED_SHARE = 0.8  # of what the home would import, so that the plan must weigh the threshold
SURCHARGE = 0.1


def run(options: Options) -> Iterator[Table]:
    """One row for each home."""
    table = Table(
        "A rising tier",
        ("Home", "Without, ms", "With, ms", "With over without"),
        f"Cold plans, in turns. Past {ALLOWED_SHARE:.0%} of the import without a tier, a kWh costs {SURCHARGE} more.",
    )
    for home in options.homes:
        plain = home.scenario()
        scenarios, seconds = (plain, _tiered(plain)), []
        for _ in range(options.repeats):
            took, plans = zip(*(timed(partial(plan_of, each), options) for each in scenarios), strict=True)
            seconds.append(took)
        if plans[1]["status"] == "fallback" or plans[1]["shortfalls"]:
            table.faults.append(f"{home.name}: the plan with a tier is a fallback, or misses something")
        without, tiered = (median(each) for each in zip(*seconds, strict=True))
        table.add(home.name, milliseconds(without), milliseconds(tiered), table.at_most(tiered / without, MAX_RATIO))
    yield table


def _tiered(scenario: Json) -> Json:
    grid, *others = scenario["devices"]
    import_kw = np.array(plan_of(scenario)["devices"][grid["name"]]["import_kw"])
    import_kwh = float((import_kw * scenario["period_minutes"]).sum()) / 60
    tier = {"per": "year", "above_kwh": ALLOWED_SHARE * import_kwh, "price": SURCHARGE}
    return scenario | {"devices": [grid | {"tiers": [tier]}, *others]}
