"""Schedules one instance of the IEEE-CIS 2021 contest, on a forecast of its November."""

from __future__ import annotations

import argparse
import math
import sys
import time
from datetime import UTC, datetime
from pathlib import Path

BEGAN = time.monotonic()
NOVEMBER, STEPS = datetime(2020, 11, 1, tzinfo=UTC), 2880
KEPT_SECONDS = 2.0  # for starting Python, and writing the schedule


def main() -> int:
    """Schedule the instance. Exit status 1 means that no feasible schedule was found, and 2 bad input."""
    parser = _parser()
    arguments = parser.parse_args()
    if not 0 < arguments.seconds < math.inf:
        parser.error("--seconds must be above 0")
    # As a script, it finds its own folder on the path and not the one above.
    sys.path[0] = str(Path(__file__).resolve().parent.parent)
    from wattahead import ScenarioError
    from wattahead.cli.progress import watched_plan

    from benchmarks.contest.forecast import forecast_month, read_prices, write_forecast
    from benchmarks.contest.instance import read_instance
    from benchmarks.contest.schedule import scenario, schedule

    try:
        instance, prices = read_instance(arguments.instance), read_prices(arguments.data / "prices_2020-11.csv", STEPS)
        arguments.out.open("a").close()  # refuse before the work is done
        forecast = forecast_month(arguments.data, NOVEMBER, STEPS)
        if arguments.forecast_out:
            write_forecast(forecast, arguments.forecast_out)
        month = scenario(instance, forecast, prices)
        left_seconds = max(arguments.seconds - KEPT_SECONDS - (time.monotonic() - BEGAN), 1.0)
        plan = watched_plan(month | {"time_limit_seconds": left_seconds}).as_dict()
        arguments.out.write_text(schedule(instance, plan), encoding="utf-8", newline="\n")
    except (OSError, ValueError, ScenarioError) as error:
        parser.exit(2, f"{parser.prog}: {error}\n")
    for miss in plan["shortfalls"]:
        print(f"{parser.prog}: {miss['device']} misses its {miss['field']}", file=sys.stderr)
    print(f"{arguments.out}: {plan['objective']:,.2f} on the forecast ({plan['status']})")
    return int(bool(plan["shortfalls"]))


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(description=__doc__)
    add = parser.add_argument
    add("instance", type=Path, metavar="INSTANCE", help="an instance file")
    add("--data", type=Path, required=True, metavar="DIR", help="has history.csv, weather_daily.csv and the prices")
    add("--seconds", type=float, default=120.0, help="for the whole run (default: 120)")
    add("--out", type=Path, required=True, metavar="SCHEDULE", help="where to write the schedule")
    add("--forecast-out", type=Path, metavar="FILE", help="where to write the forecast of the twelve series")
    return parser


if __name__ == "__main__":
    sys.exit(main())
