"""Time and memory with ten times the periods, and ten times the devices."""

from __future__ import annotations

from collections.abc import Iterator
from functools import partial
from statistics import median

from ..checks import faults
from ..large import WEEK_HOURS
from ..options import Options
from ..report import Table, milliseconds
from ..reshape import lengthened, multiplied, on_periods, period_count
from ..shared import Json
from ..timing import plan_of, timed
from .memory import MAX_LARGE_MEGABYTES, peak_megabytes

AMPLE_SECONDS = 120  # so that the time limit does not flatter the large ones
ENOUGH_SECONDS = 3  # a size is not repeated once it has taken this long


def run(options: Options) -> Iterator[Table]:
    """One table for each home."""
    for home in options.among("plain", "full"):
        table = Table(
            f"Scaling of {home.name}",
            ("Variant", "Periods", "Devices", "Size", "Plan, ms", "Time", "Time per size", "Command, MB", "Status"),
            "Size is periods × devices. Size and time are multiples of the first row's, so 1 per size is linear.",
        )
        first: tuple[int, float] | None = None
        for name, scenario in _variants(home.scenario() | {"time_limit_seconds": AMPLE_SECONDS}).items():
            seconds, plan = _time(scenario, options)
            periods, devices = period_count(scenario), len(scenario["devices"])
            first = first or (periods * devices, seconds)
            size, time = periods * devices / first[0], seconds / first[1]
            figures = f"{size:.1f}", milliseconds(seconds), f"{time:.1f}", f"{time / size:.2f}"
            peak = table.at_most(peak_megabytes(scenario), MAX_LARGE_MEGABYTES, ".0f")
            status = plan["status"] + ", with no bound" * (plan["bound"] is None)
            table.add(name, str(periods), str(devices), *figures, peak, status)
            table.faults += faults(f"{home.name}, {name}", scenario, plan)
        yield table


def _variants(scenario: Json) -> dict[str, Json]:
    week = lengthened(scenario, WEEK_HOURS)
    return {
        "48 h at 5 min": scenario,
        **{f"a week at {m} min": on_periods(week, [m] * (WEEK_HOURS * 60 // m)) for m in (5, 2, 1)},
        **{f"{copies} times the devices": multiplied(scenario, copies) for copies in (3, 10)},
    }


def _time(scenario: Json, options: Options) -> tuple[float, Json]:
    took, plan = timed(partial(plan_of, scenario), options)
    seconds = [took]
    while len(seconds) < options.repeats and sum(seconds) < ENOUGH_SECONDS:
        seconds.append(timed(partial(plan_of, scenario), options)[0])
    return median(seconds), plan
