"""What the demo home asks of its host: rows in the recorder, writes to disk, and memory at the greatest size."""

from __future__ import annotations

import json
import subprocess
import sys
from collections.abc import Iterator

from ..options import Options
from ..report import Table
from ..shared import ROOT, BenchmarkError, Json

HOURS = 1.5  # from 11:01 on a sunny day, when the levels move and plans are most frequent
# A third of what this section found when every plan rewrote every entity, and the stored plan was plain text.
MAX_ROWS, MAX_PLAN_MEGABYTES = 5850, 6.2
LARGEST = {"horizon_hours": 168, "period_minutes": 1}
MAX_GROWTH_MEGABYTES, MAX_ATTRIBUTE_MEGABYTES = 200, 1


def run(options: Options) -> Iterator[Table]:
    """Run the demo home with its own settings, and then with the largest."""
    usual, largest = _demo(HOURS, {}), _demo(0.08, LARGEST)
    table = Table(
        "The demo home's load on its host", ("Figure", "Measured"), f"A day is {24 / HOURS:g} times {HOURS} hours."
    )
    table.add("Recorder rows a day", table.at_most(sum(usual["rows"].values()) * 24 / HOURS, MAX_ROWS, ",.0f"))
    written = sum(usual["plan_bytes"]) / int(HOURS)  # the first is due after an hour
    table.faults += [] if written else ["the plan was never stored"]
    table.add("Stored plans a day, MB", table.at_most(written * 24 / 1e6, MAX_PLAN_MEGABYTES, ".1f"))
    for label, key, most in (
        ("Growth with a week of minutes, MB", "grown_bytes", MAX_GROWTH_MEGABYTES),
        ("Attributes with a week of minutes, MB", "attribute_bytes", MAX_ATTRIBUTE_MEGABYTES),
    ):
        table.add(label, table.at_most(largest[key] / 1e6, most, ".1f"))
    for found in (usual, largest):
        table.faults += found["causes"] + sorted(set(found["statuses"]) - {"optimal", "feasible"})
    yield table


def _demo(hours: float, site_options: Json) -> Json:
    """Run it in a process of its own, since it freezes the clock."""
    command = [sys.executable, "-m", "tests.integration.simulation.demo", str(hours), json.dumps(site_options)]
    done = subprocess.run(command, cwd=ROOT, capture_output=True, text=True, check=False)
    if done.returncode:
        raise BenchmarkError(f"the demo home failed:\n{done.stderr[-2000:]}")
    found: Json = json.loads(done.stdout)
    return found
