"""A month of winter and one of summer in a house with a heat pump, with today's settings and the first release's."""

from __future__ import annotations

import json
import subprocess
import sys
from collections.abc import Iterator

from ..options import Options
from ..report import Table
from ..shared import BenchmarkError, Json
from .month import ROOT

DAYS = 30
FIGURES = {
    "bill_round_absence": "Of that, on the nine days round the absence",
    "room_degree_hours": "Rooms outside their band, °C·h",
    "worst_room_miss_c": "Rooms at worst, °C outside",
    "worst_tap_miss_c": "Water at worst, °C too cool",
    "rooms_on_return_c": "Rooms on return, °C",
    "tank_on_return_c": "Tank on return, °C",
    "longest_hot_gap_days": "Longest time with no hot cycle, days",
    "emptiest_departure_percent": "Emptiest departure, %",
    "phase_switches_per_day": "Switches of phases a day",
    "writes_per_day": "Writes a day",
}


def run(options: Options) -> Iterator[Table]:
    """Run each month in a process of its own, since it freezes the clock."""
    for season in ("winter", "summer"):
        yield compared(season, *(_month(season, settings) for settings in ("first", "today")))


def compared(season: str, first: Json, today: Json) -> Table:
    """The two months side by side. The first release's faults are told, but fail nothing."""
    note = "".join(f"With the first release's settings: {fault}. " for fault in first["faults"])
    table = Table(f"Thirty days of {season}", ("", "First release's settings", "Today's"), note, faults=today["faults"])
    table.add("Bill", f"{first['bill']:.2f}", table.at_most(today["bill"], round(first["bill"], 2)))
    for key, label in FIGURES.items():
        table.add(label, f"{first[key]:.2f}", f"{today[key]:.2f}")
    return table


def _month(season: str, settings: str) -> Json:
    command = [sys.executable, "-m", "tests.integration.simulation.seasons", str(DAYS), season, settings]
    done = subprocess.run(command, cwd=ROOT, capture_output=True, text=True, check=False)
    if done.returncode:
        raise BenchmarkError(f"the month of {season} failed:\n{done.stderr[-2000:]}")
    found: Json = json.loads(done.stdout)
    return found
