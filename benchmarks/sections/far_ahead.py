"""What the site option for longer far-ahead periods saves in time, and costs in money."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from datetime import datetime
from functools import partial
from itertools import pairwise
from statistics import median
from zoneinfo import ZoneInfo

from wattahead.site.base.clock import period_boundaries
from wattahead.site.base.options import SiteOptions

from ..options import Options
from ..report import Table, milliseconds
from ..reshape import moved_on, on_periods, period_count
from ..shared import Json, shared_module
from ..timing import plan_of, timed
from ..year import days_of

OPTION = "longer_periods_ahead"
FOLLOWED_HOURS = 2  # all that the option leaves in short periods
MAX_DAYS = 6  # each takes 48 plans


def run(options: Options) -> Iterator[Table]:
    """One row for each home."""
    days = min(options.days, MAX_DAYS)
    table = Table(
        "Longer periods far ahead",
        ("Home", "Periods", "Even, ms", "Longer, ms", "Times faster", "Extra cost, median", "Extra cost, worst"),
        f"Days across the year: {days}. The cost is that of living through the 48 hours, planning anew every "
        f"{FOLLOWED_HOURS} h, over the same with even periods. A site plans more often than that.",
    )
    for home in options.among("plain", "spot", "three-runs", "full"):
        scenarios = [home.varied(scenario) for scenario in days_of(home.case, days).values()]
        times = [[timed(partial(plan_of, s), options)[0] for s in (day, _longer(day))] for day in scenarios]
        even, longer = map(median, zip(*times, strict=True))
        extra = [_lived_cost(day, _longer, table) - _lived_cost(day, dict, table) for day in scenarios]
        table.add(
            home.name,
            f"{period_count(scenarios[0])} → {period_count(_longer(scenarios[0]))}",
            milliseconds(even),
            milliseconds(longer),
            f"{even / longer:.1f}",
            f"{median(extra):z.4f}",
            f"{max(extra):z.4f}",
        )
    yield table


def _longer(scenario: Json) -> Json:
    """The scenario on the periods that a site with the option would have."""
    site = SiteOptions.read({key: scenario[key] for key in ("horizon_hours", "period_minutes")} | {OPTION: True})
    boundaries = period_boundaries(datetime.fromisoformat(scenario["start"]).timestamp(), site, ZoneInfo("UTC"))
    return on_periods(scenario, [(end - start) // 60 for start, end in pairwise(boundaries)])


def _lived_cost(scenario: Json, reshape: Callable[[Json], Json], table: Table) -> float:
    """The objective of what the home does, by the reference checker, when it follows each plan's first hours."""
    step = FOLLOWED_HOURS * 60 // scenario["period_minutes"]
    lived: dict[str, Json] = {device["name"]: {} for device in scenario["devices"]}
    left = scenario
    while period_count(left):
        plan = plan_of(reshape(left))
        for name, result in plan["devices"].items():
            _extend(lived[name], result, step)
        left = moved_on(left, plan, step, same_end=True)
    replay = shared_module("check_plan").Replay(scenario, {"devices": lived})
    table.faults += [*replay.faults, *(f"{miss} was missed" for miss in sorted(replay.missed))]
    return float(replay.bill + replay.other_costs)


def _extend(lived: Json, result: Json, periods: int) -> None:
    for key, value in result.items():
        if key in ("energy_kwh", "temperature_c"):
            lived[key] = lived.get(key, value[:1]) + value[1 : periods + 1]
        elif key.endswith("_kw"):
            lived[key] = lived.get(key, []) + value[:periods]
        elif value is not None or key not in lived:
            lived[key] = value
