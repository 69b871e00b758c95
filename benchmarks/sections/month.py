"""Thirty days of the closed loop, in which nothing may grow, and how many writes steering takes."""

from __future__ import annotations

import json
import subprocess
import sys
from collections.abc import Iterator
from pathlib import Path

from ..options import Options
from ..report import Table
from ..shared import BenchmarkError, Json

ROOT = Path(__file__).parents[2]
# The last restart is on day 3, and a week of forecasts is remembered by day 8.
EARLY, LATE = range(9, 16), range(24, 31)
# The most that each may grow, in percent. A day's timers and plans vary a little.
SIZES = {
    "resident_mb": ("Resident memory, MB", 3),
    "objects": ("Python objects", 1),
    "listeners": ("Listeners", 0),
    "timers": ("Timers", 0),
    "store_kb": ("Stored files, kB", 5),
}
MARKET_WRITES: dict[str, float] = {"battery": 12, "tank": 8}  # a day
MAX_WRITES = {"market": MARKET_WRITES, "night-rate": {}, "direct": MARKET_WRITES}


def run(options: Options) -> Iterator[Table]:
    """Run the closed loop of each home in a process of its own, since it freezes the clock."""
    for home, max_writes in MAX_WRITES.items():
        command = [sys.executable, "-m", "tests.integration.simulation", str(LATE[-1]), home]
        done = subprocess.run(command, cwd=ROOT, capture_output=True, text=True, check=False)
        if done.returncode:
            raise BenchmarkError(f"the closed loop of {home} failed:\n{done.stderr[-2000:]}")
        found = json.loads(done.stdout)
        yield growth(home, found)
        yield writes(home, found, max_writes)


def writes(home: str, found: Json, max_writes: dict[str, float]) -> Table:
    """How often each device was written to, keep-alives and repeats included."""
    steered, plain = found["bills"]
    note = (
        f"The bill is {steered:.2f}, and {plain:.2f} with the same loads and the battery in plain self-consumption. "
        f"The inverter ignored {found['ignored']} commands."
    )
    table = Table(f"Writes, {home}", ("Device", "Writes per day", "Of those, repeats"), note)
    for device, count in found["writes_per_day"].items():
        repeats = found["repeats_per_day"].get(device)
        table.add(
            device.capitalize(),
            table.at_most(count, max_writes.get(device), ".1f"),
            f"{repeats:.1f}" if repeats else "",
        )
    return table


def growth(home: str, found: Json) -> Table:
    """The highest of each size in the last week, against that in an early one."""
    weeks = (f"Most on days {days[0]}–{days[-1]}" for days in (EARLY, LATE))
    counts = ", ".join(f"{count:,} {what}" for what, count in found["counts"].items())
    table = Table(
        f"Thirty days unattended, {home}", ("Size", *weeks, "Growth, %"), f"With {counts}.", faults=found["faults"]
    )
    for key, (label, most) in SIZES.items():
        early, late = (max(found["days"][str(day)][key] for day in days) for days in (EARLY, LATE))
        table.add(label, f"{early:,.0f}", f"{late:,.0f}", table.at_most(100 * (late / early - 1), most, ".1f"))
    return table
