"""The same homes on days across the year: the median and the worst."""

from __future__ import annotations

import json
import math
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from datetime import date
from statistics import median

import wattahead

from ..homes import HOMES, Home
from ..long_solve import long_solve
from ..options import Options
from ..report import Table
from ..shared import CACHE, Json
from ..timing import plan_of, time_cold, time_replans
from ..year import days_of

WORST_DAY_FACTOR = 2


@dataclass(frozen=True)
class Day:
    """One home on one day. Times are in bare solves."""

    date: date
    cold: float
    replan: float
    over_bound: float
    over_best: float | None
    """At most this much over the best known, by the bound or a long solve; None if neither can say."""
    replan_over_cold: float
    faults: list[str]


def run(options: Options) -> Iterator[Table]:
    """The tables of times and of costs, and on request one of every day."""
    found: dict[Home, list[Day]] = defaultdict(list)
    for home in options.homes:
        for day, scenario in days_of(home.case, options.days).items():
            found[home.on_day(scenario)].append(_measure(home.on_day(scenario), day, scenario, options))
    if options.each_day:
        yield _each_day(found)
    yield _times(found)
    yield _costs(found)


def _measure(home: Home, day: date, case_scenario: Json, options: Options) -> Day:
    scenario = home.varied(case_scenario)
    if options.each_day:
        (CACHE / "days").mkdir(parents=True, exist_ok=True)
        file = CACHE / "days" / f"{home.name.partition(',')[0]}-{day}.json"
        file.write_text(json.dumps(scenario), encoding="utf-8")
    cold, warm = time_cold(scenario, options), time_replans(scenario, options, wattahead.Planner())
    plan = cold.plans[0]
    # A variant is held to the cost of the home that it varies.
    case_plan = plan if scenario is case_scenario else plan_of(case_scenario)
    over_best: float | None = _over_bound(plan, case_plan)
    if _over_bound(plan, case_plan) > home.target.cost:
        over_best = None
        if options.long_solve_seconds:
            best = long_solve(case_scenario, case_plan, options.long_solve_seconds)
            over_best = plan["objective"] - min(best, case_plan["objective"]) if math.isfinite(best) else None
    return Day(
        day,
        cold.ratio,
        warm.ratio,
        _over_bound(plan, plan),
        over_best,
        warm.plans[-1]["objective"] - plan_of(warm.scenarios[-1])["objective"],
        cold.faults(f"{home.name}, {day}") + warm.faults(f"{home.name}, {day}, re-plan"),
    )


def _over_bound(plan: Json, bounded: Json) -> float:
    return math.inf if bounded["bound"] is None else float(plan["objective"] - bounded["bound"])


def _in_order(found: dict[Home, list[Day]]) -> list[tuple[Home, list[Day]]]:
    return sorted(found.items(), key=lambda item: (list(HOMES).index(item[0].case), item[0].name))


def _times(found: dict[Home, list[Day]]) -> Table:
    table = Table(
        "Days across the year: time in bare solves",
        ("Home", "Days", "Cold, median", "Cold, worst", "Slowest day", "Re-plan, median", "Re-plan, worst"),
    )
    for home, days in _in_order(found):
        slowest, replan = max(days, key=lambda day: day.cold), home.target.replan
        table.add(
            home.name,
            str(len(days)),
            table.at_most(median(day.cold for day in days), home.target.cold),
            table.at_most(slowest.cold, WORST_DAY_FACTOR * home.target.cold),
            str(slowest.date),
            table.at_most(median(day.replan for day in days), replan),
            table.at_most(max(day.replan for day in days), replan and WORST_DAY_FACTOR * replan),
        )
        table.faults += [fault for day in days for fault in day.faults]
    return table


def _costs(found: dict[Home, list[Day]]) -> Table:
    table = Table(
        "Days across the year: cost",
        ("Home", "Over bound, median", "Worst", "Days judged", "Over best known, worst", "Re-plan over cold, worst"),
        "A day is judged by its bound where that proves the target, or else by --long-solve. The others are open.",
    )
    for home, days in _in_order(found):
        judged = [day.over_best for day in days if day.over_best is not None]
        table.add(
            home.name,
            f"{median(day.over_bound for day in days):z.4f}",
            f"{max(day.over_bound for day in days):z.4f}",
            f"{len(judged)} of {len(days)}",
            table.at_most(max(judged), home.target.cost, ".4f") if judged else "open",
            table.at_most(max(day.replan_over_cold for day in days), home.target.replan_cost, ".4f"),
        )
    return table


def _each_day(found: dict[Home, list[Day]]) -> Table:
    table = Table("Each day", ("Home", "Day", "Cold", "Re-plan", "Over bound", "Over best known", "Re-plan over cold"))
    for home, days in _in_order(found):
        for day in days:
            costs = (
                "open" if c is None else f"{c:z.4f}" for c in (day.over_bound, day.over_best, day.replan_over_cold)
            )
            table.add(home.name, str(day.date), f"{day.cold:.2f}", f"{day.replan:.2f}", *costs)
    return table
