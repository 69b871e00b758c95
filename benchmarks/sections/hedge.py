"""The time of a re-plan over as many outcomes as a site gives, against a plain one."""

from __future__ import annotations

from collections.abc import Iterator
from functools import partial
from statistics import median

import numpy as np
import wattahead
from wattahead.forecast.outcomes import MAX_DAYS

from ..checks import faults
from ..options import Options
from ..report import Table, milliseconds
from ..reshape import moved_on
from ..shared import Json
from ..timing import plan_of, timed

MAX_RATIO = 10
UNCERTAIN = {"solar": "forecast_kw", "load": "power_kw"}


def run(options: Options) -> Iterator[Table]:
    """One row for each home."""
    table = Table(
        "Hedged re-plans",
        ("Home", "Plain, ms", "Hedged, ms", "Hedged over plain"),
        f"Sun and load each have {MAX_DAYS} outcomes, from 0.4 to 1.6 times the forecast, as plain lists.",
    )
    for home in options.homes:
        scenario, planners, seconds = home.scenario(), (wattahead.Planner(), wattahead.Planner()), []
        for _ in range(options.repeats + 1):
            (plain_seconds, plain), (hedged_seconds, hedged) = (
                timed(partial(plan_of, each, planner), options)
                for each, planner in zip((scenario, _uncertain(scenario)), planners, strict=True)
            )
            seconds.append((plain_seconds, hedged_seconds))
            table.faults += faults(f"{home.name}, hedged", scenario, hedged)
            scenario = moved_on(scenario, plain)
        medians = [median(each) for each in zip(*seconds[1:], strict=True)]  # the first plans are cold
        table.add(home.name, *map(milliseconds, medians), table.at_most(medians[1] / medians[0], MAX_RATIO, ".1f"))
    yield table


def _uncertain(scenario: Json) -> Json:
    random, devices = np.random.default_rng(0), [dict(device) for device in scenario["devices"]]
    for device in devices:
        if field := UNCERTAIN.get(device["type"]):
            outcomes = np.outer(random.uniform(0.4, 1.6, MAX_DAYS), device[field])
            device[field] = {"central": device[field], "outcomes": outcomes.tolist()}
    return scenario | {"devices": devices}
