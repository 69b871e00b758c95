"""Backtests of the published solar home: its three windows, and its year."""

from __future__ import annotations

import json
from collections.abc import Iterator
from datetime import date

import numpy as np

from ..backtests import HEADINGS, HEDGES, HOME_YEAR, backtested, cells, faults
from ..options import Options
from ..report import Table
from ..shared import SHARED, Json
from .forecasts import read_columns

DAYS = 30
BEST_MPC = {date(2011, 11, 29): 0.508601, date(2011, 8, 15): 0.390566, date(2012, 2, 15): 0.630135}
PUBLISHED_RULE = 0.563307  # in the first of those windows
MAX_SUM = 1.525
MAX_YEAR_SECONDS = 120


def run(options: Options) -> Iterator[Table]:
    """Backtest the solar home, and give its costs per day."""
    site = json.loads((SHARED / "data" / "solar_home.json").read_text(encoding="utf-8"))
    yield _windows(site, options)
    yield _year(site, options)


def _windows(site: Json, options: Options) -> Table:
    table = Table("The solar home, cost per day", ("30 days from", *HEADINGS, "The best published MPC"))
    home, results = read_columns("data/ausgrid_home.csv"), []
    for first, mpc in BEST_MPC.items():
        results.append(backtested(site, home, first, DAYS, options)[1])
        table.add(str(first), *cells(results[-1], DAYS, ".6f"), f"{mpc:.6f}")
        table.faults += faults(str(first), results[-1])
    if round(results[0]["rule_bill"] / DAYS, 6) != PUBLISHED_RULE:
        table.faults.append(f"the rule does not cost the published {PUBLISHED_RULE}")
    total = {key: sum(result[key] for result in results) for key in results[0]["costs"]}
    rule, _, *others = cells(total, DAYS, ".6f")
    planned = table.at_most(total["bill"] / DAYS, MAX_SUM, ".6f")
    table.add("Sum", rule, planned, *others, f"{sum(BEST_MPC.values()):.6f}")
    return table


def _year(site: Json, options: Options) -> Table:
    headings = ("Planner", *HEADINGS, "Outside the windows", "Seconds")
    table = Table("The solar home's year, cost per day", headings, "It starts with no history to learn from.")
    home = read_columns("data/ausgrid_home.csv")
    for name, hedge in HEDGES.items():
        seconds, result = backtested(site | hedge, home, *HOME_YEAR, options)
        days = np.array([boundary[:10] for boundary in result["boundaries"][:-1]], "datetime64[D]")
        inside = np.array([np.datetime64(first) + np.arange(DAYS) for first in BEST_MPC])
        outside = np.sum(result["costs"]["bill"], where=~np.isin(days, inside)) / (result["days"] - inside.size)
        took = table.at_most(seconds, MAX_YEAR_SECONDS, ".0f")
        table.add(name, *cells(result, result["days"], ".4f"), f"{outside:.4f}", took)
        table.faults += faults(name, result)
    return table
