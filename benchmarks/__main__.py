"""Runs the chosen sections and prints their tables."""

from __future__ import annotations

import argparse
import os
import platform
import sys
import time
from collections.abc import Callable
from importlib.metadata import version
from pathlib import Path

from .chart import chart
from .homes import HOMES
from .options import Options
from .report import Table
from .sections import SECTIONS
from .shared import SHARED, BenchmarkError
from .timing import plan_of
from .year import USABLE_DAYS


def main() -> int:
    """Run the benchmark. Exit status 1 means a missed target, a faulty plan or a section that could not run."""
    arguments = _parse()
    if not (SHARED / "cases").is_dir():
        sys.exit(f"benchmark: the cases and data are not part of the repository; put them in {SHARED}")
    options = Options(
        homes=tuple(HOMES[name] for name in arguments.home or HOMES),
        days=arguments.days,
        repeats=arguments.repeats,
        long_solve_seconds=arguments.long_solve,
        each_day=arguments.each_day,
        seed=arguments.seed,
        clock=time.process_time if arguments.cpu_time else time.perf_counter,
    )
    packages = ", ".join(f"{name} {version(name)}" for name in ("wattahead", "highspy", "numpy"))
    print(f"{os.cpu_count()} cores, {platform.machine()}, Python {platform.python_version()}, {packages}.")
    print(f"Times are {'CPU' if arguments.cpu_time else 'wall-clock'} medians of {options.repeats}.", flush=True)
    plan_of(HOMES["plain"].scenario())  # the first plan of a process also loads libraries
    tables, failed = [], 0
    for name in arguments.sections or SECTIONS:
        try:
            for table in SECTIONS[name].run(options):
                tables.append(table)
                if table.rows:
                    print(f"\n{table.markdown()}", flush=True)
        except BenchmarkError as error:
            failed += 1
            print(f"\nThe section {name} could not run: {error}", flush=True)
    if arguments.chart:
        _draw(tables, arguments.chart)
    misses, faults = sum(table.misses for table in tables), sum(len(table.faults) for table in tables)
    print(f"\nTargets missed: {misses}. Faults: {faults}. Sections that could not run: {failed}.")
    return int(misses + faults + failed > 0)


def _parse() -> argparse.Namespace:
    listed = "\n".join(f"  {name:12} {section.__doc__}" for name, section in SECTIONS.items())
    parser = argparse.ArgumentParser(
        prog="scripts/benchmark",
        description="Measure how fast and how good the plans are. Exits 1 if a target is missed.",
        epilog=f"sections:\n{listed}\n\nhomes: {', '.join(HOMES)}",
        formatter_class=argparse.RawDescriptionHelpFormatter,
    )
    add = parser.add_argument
    add("sections", nargs="*", choices=list(SECTIONS), metavar="SECTION", help="run only these (default: all)")
    add("--home", action="append", choices=list(HOMES), metavar="NAME", help="measure only this home; may be repeated")
    add("--days", type=_whole(1, USABLE_DAYS), default=24, metavar="N", help="days across the year (default: 24)")
    add("--repeats", type=_whole(1, 100), default=5, metavar="N", help="plans behind each time (default: 5)")
    add(
        "--long-solve",
        type=_whole(0, 3600),
        default=0,
        metavar="SECONDS",
        help="give a general solver this long for each day whose bound does not prove the target; kept in .cache",
    )
    add(
        "--seed",
        type=int,
        default=time.time_ns() % 10_000,
        help="draws the days that no tuning saw (default: a new one)",
    )
    add("--each-day", action="store_true", help="also list every day, and save its scenario in .cache/benchmark/days")
    add("--cpu-time", action="store_true", help="time this process's CPU, which is steadier on a busy machine")
    add("--chart", type=Path, metavar="FILE", help="draw the times of files, replans and emhass as SVG")
    return parser.parse_args()


def _whole(low: int, high: int) -> Callable[[str], int]:
    def read(text: str) -> int:
        if not text.isdecimal() or not low <= int(text) <= high:
            raise argparse.ArgumentTypeError(f"must be a whole number from {low} to {high}")
        return int(text)

    return read


def _draw(tables: list[Table], file: Path) -> None:
    if seconds := {key: value for table in tables for key, value in table.chart_seconds.items()}:
        file.write_text(chart(seconds), encoding="utf-8")
    else:
        print("\nNo chart was drawn: none of these sections has times for it.")


if __name__ == "__main__":
    sys.exit(main())
