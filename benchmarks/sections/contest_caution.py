"""How much caution the contest's schedules should have, judged on the months before its own."""

from __future__ import annotations

from collections.abc import Iterator
from datetime import UTC, datetime, timedelta

import numpy as np
import wattahead

from ..contest.forecast import STEP_SECONDS, forecast_month, net_kw, read_prices, read_series
from ..contest.instance import read_instance
from ..contest.schedule import PEAK_SQUARED_PRICE, STEP_HOURS, scenario
from ..options import Options
from ..report import Table
from ..shared import SHARED

DATA = SHARED / "ieee"
STEPS, SECONDS = 2880, 20
CAUTIONS = (None, 0.0, 0.5, 1.0)
MONTHS = range(1, 10)  # of 2020
SPIKY, FALSE_ABOVE_KW = "Building0", 1000  # it draws under 400 kW, but for five false hours that would be the peak


def run(options: Options) -> Iterator[Table]:
    """Each month is planned on its forecast, and priced on its real load."""
    table = Table(
        "Caution on the months before the contest's",
        ("30 days from", "Hard peak", *(f"Caution {caution:g}" for caution in CAUTIONS[1:])),
        f"The small instances in turn, at October's prices, with {SECONDS} s for each plan.",
    )
    history, prices = read_series(DATA / "history.csv"), read_prices(DATA / "prices_2020-10_true_utc.csv", STEPS)
    totals = np.zeros(len(CAUTIONS))
    for month in MONTHS:
        first = datetime(2020, month, 1, tzinfo=UTC)
        start = first + timedelta(6 - first.weekday())  # a Sunday, like the contest's
        span = start.timestamp(), start.timestamp() + STEPS * STEP_SECONDS
        forecast = forecast_month(DATA, start, STEPS)
        real = {name: kw.between(*span).values for name, kw in history.items()}
        errors_kw = np.where(real[SPIKY] > FALSE_ABOVE_KW, 0.0, net_kw(real) - forecast.net_kw)
        instance, costs = read_instance(DATA / "instances" / f"phase2_instance_small_{month % 5}.txt"), []
        for caution in CAUTIONS:
            plan = wattahead.plan(scenario(instance, forecast, prices, caution) | {"time_limit_seconds": SECONDS})
            result = plan.as_dict()
            table.faults += [f"{start:%B}, {caution}: no valid plan"] * bool("cause" in result or result["shortfalls"])
            real_kw = np.subtract(*(result["devices"]["grid"][way] for way in ("import_kw", "export_kw"))) + errors_kw
            bill = real_kw @ prices * STEP_HOURS / 1000 + PEAK_SQUARED_PRICE * real_kw.max() ** 2
            costs.append(bill + result["objective"] - result["bill"])
        totals += costs
        table.add(f"{start.day} {start:%B}", *(f"{cost:,.0f}" for cost in costs))
    table.add("Sum", *(f"{total:,.0f}" for total in totals))
    yield table
