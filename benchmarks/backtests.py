"""What the sections that backtest have in common."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace
from datetime import date, datetime, time, timedelta
from time import perf_counter

from wattahead.backtest.site_file import read_site
from wattahead.cli.backtest.jobs import BacktestJob, run_jobs
from wattahead.forecast.history import History
from wattahead.site.cycle.scenario import sources_of

from .options import Options
from .shared import Json
from .timing import timed

HEADINGS = ("No planner", "Wattahead", "Foresight", "Share earned")
HEDGES: dict[str, Json] = {"default": {}, "no hedge": {"caution": "off"}}
HOME_YEAR = date(2011, 7, 1), 366


def backtested(
    site: Json, columns: Mapping[str, History], first: date, days: int, options: Options
) -> tuple[float, Json]:
    """The seconds that the site's backtest takes by the wall clock, on all cores, and its result."""
    settings, histories = read_site(site)[0], {}
    for source in sources_of(settings):
        column = columns[source.options["column"]]
        histories[source.place] = column.holding(column.values * source.options.get("scale", 1))
    start, end = (datetime.combine(day, time(), settings.zone).timestamp() for day in (first, first + timedelta(days)))
    job = BacktestJob("", settings, None, histories, start, end)
    return timed(lambda: dict(run_jobs([job], lambda _share: None)[0]), replace(options, clock=perf_counter))


def cells(result: Json, days: float = 1, spec: str = ".2f") -> list[str]:
    """A backtest's cells, in the order of `HEADINGS`."""
    rule, planned, perfect = (result[key] / days for key in ("rule_bill", "bill", "perfect_bill"))
    return [*(f"{bill:{spec}}" for bill in (rule, planned, perfect)), f"{(rule - planned) / (rule - perfect):.1%}"]


def faults(label: str, result: Json) -> list[str]:
    """A backtest's faults. These homes can always be planned, so a fallback is one."""
    return [f"{label}: {result['fallbacks']} plans fell back on the rule"] * bool(result["fallbacks"])
