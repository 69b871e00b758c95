"""Re-plans, with and without a switch cost: their time, and their cost against cold plans. Also small homes."""

from __future__ import annotations

import json
import random
from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from statistics import median

import wattahead

from ..chart import REPLAN
from ..checks import faults
from ..homes import FEW_CHOICES, HOMES
from ..options import Options
from ..replanned import REPLANNED, small_home, with_default_switch_cost
from ..report import Table, milliseconds
from ..reshape import with_series
from ..shared import SHARED, Json, shared_module
from ..timing import plan_of, time_replans, timed
from ..year import USABLE_DAYS, days_of

REPLANS_PER_REPEAT, COMPARED_EVERY = 6, 6  # 30 by default, which is past the search's longest memory
SMALL_PERIODS, MAX_SMALL_RATIO = (30, 36, 40, 48), 2
MAX_PROOF_RATIO = 40


def run(options: Options) -> Iterator[Table]:
    """Each home on its case's day, and on a day that the seed draws."""
    in_a_row = replace(options, repeats=options.repeats * REPLANS_PER_REPEAT)
    chance, cases = random.Random(options.seed), options.among("plain", "negative", "full")
    yield _replans("Re-plans", {home.case: home.scenario() for home in cases}, in_a_row)
    drawn = {home.case: chance.choice(list(days_of(home.case, USABLE_DAYS // 7).values())) for home in cases}
    yield _replans(f"Re-plans on days from seed {options.seed}", drawn, in_a_row)
    if options.among("full"):
        yield _small_homes(options)


def _replans(title: str, cases: dict[str, Json], options: Options) -> Table:
    table = Table(
        title,
        (
            "Home",
            "Switch cost",
            "Re-plan, ms",
            "Bare, ms",
            "Bare solves",
            "Mean",
            "Over a cold plan",
            "After a surprise",
        ),
        f"Medians of {options.repeats} re-plans in a row. The cost is the worst of every {COMPARED_EVERY}th. "
        "In the surprise, the prices run backwards and half the sun is gone.",
    )
    for name, home in (each for each in REPLANNED.items() if each[1].case in cases):
        free = home.make(cases[home.case])
        for scenario, max_ratio in zip((free, with_default_switch_cost(free)), home.max_ratios, strict=True):
            target = FEW_CHOICES if "switch_cost" in scenario else HOMES[home.case].on_day(scenario).target
            planner, max_cost = wattahead.Planner(), target.replan_cost
            warm = time_replans(scenario, options, planner)
            surprise = with_series(warm.scenarios[-1], _surprising)
            surprised, some = plan_of(surprise, planner), slice(COMPARED_EVERY - 1, None, COMPARED_EVERY)
            table.add(
                name,
                f"{scenario.get('switch_cost', 0):.3f}",
                milliseconds(warm.seconds),
                milliseconds(warm.bare_seconds),
                table.at_most(warm.ratio, max_ratio),
                f"{warm.mean_seconds / warm.bare_seconds:.2f}",
                table.at_most(max(map(_over_cold, warm.scenarios[some], warm.plans[some])), max_cost, ".4f"),
                table.at_most(_over_cold(surprise, surprised), max_cost, ".4f"),
            )
            table.faults += warm.faults(name) + faults(f"{name}, surprised", surprise, surprised)
            table.chart_seconds.setdefault((name, REPLAN), warm.seconds)
    return table


def _small_homes(options: Options) -> Table:
    """Cold plans of short horizons, against the bare solve of `plain`."""
    table = Table("Small homes", ("Home", "Bare solves, median", "Worst", "Over bound, worst"))
    days = list(days_of("full", options.days).values())
    proof = json.loads((SHARED / "wanted/speed/slow-proof.json").read_text(encoding="utf-8"))["scenario"]
    homes = {f"two stores, {count} periods": [small_home(day, count) for day in days] for count in SMALL_PERIODS}
    bare_solve = partial(shared_module("bare_highs").bill, HOMES["plain"].scenario())
    for name, scenarios in (homes | {"slow-proof": [proof]}).items():
        bare = median(timed(bare_solve, options)[0] for _ in range(5))
        runs = [[timed(partial(plan_of, each), options) for _ in range(options.repeats)] for each in scenarios]
        seconds, plans = [median(took for took, _ in each) for each in runs], [each[0][1] for each in runs]
        worst = table.at_most(max(seconds) / bare, MAX_SMALL_RATIO if name in homes else MAX_PROOF_RATIO)
        gap = max(plan["objective"] - plan["bound"] for plan in plans)
        table.add(name, f"{median(seconds) / bare:.2f}", worst, f"{gap:.4f}")
        table.faults += [fault for pair in zip(scenarios, plans, strict=True) for fault in faults(name, *pair)]
    return table


def _over_cold(scenario: Json, plan: Json) -> float:
    return float(plan["objective"] - plan_of(scenario)["objective"])


def _surprising(key: str, values: list[float]) -> list[float]:
    if key == "forecast_kw":
        return [kw / 2 for kw in values]
    return values[::-1] if key.endswith("_price") else values
