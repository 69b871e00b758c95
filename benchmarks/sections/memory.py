"""The most memory that the command holds."""

from __future__ import annotations

import json
import subprocess
import sys
from collections.abc import Iterator

from ..large import large_scenarios
from ..options import Options
from ..report import Table
from ..shared import BenchmarkError, Json

MAX_MEGABYTES = {"full": 100}
MAX_LARGE_MEGABYTES = 400
BYTES_PER_UNIT = 1 if sys.platform == "darwin" else 1024
# A child's peak starts at its parent's size, so a small process of its own starts the command.
LAUNCHER = """
import resource, subprocess, sys
subprocess.run(sys.argv[1:], stdout=subprocess.DEVNULL, check=True)
print(resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss)
"""


def run(options: Options) -> Iterator[Table]:
    """One row for each home, and one for each large scenario."""
    table = Table("Peak memory of `wattahead plan`", ("Home", "With --json, MB", "With the table, MB"))
    for home in options.homes:
        peaks = peak_megabytes(home.scenario()), peak_megabytes(home.scenario(), as_json=False)
        table.add(home.name, *(table.at_most(peak, MAX_MEGABYTES.get(home.name), ".0f") for peak in peaks))
    yield table
    table = Table("Peak memory of `wattahead plan` on the largest scenarios", ("Scenario", "With --json, MB"))
    for name, scenario in large_scenarios().items() if options.among("full") else ():
        table.add(name, table.at_most(peak_megabytes(scenario), MAX_LARGE_MEGABYTES, ".0f"))
    yield table


def peak_megabytes(scenario: Json, *, as_json: bool = True) -> float:
    """The command's greatest resident size while it plans the scenario."""
    command = [sys.executable, "-m", "wattahead", "plan", "-", *["--json"] * as_json]
    launcher = [sys.executable, "-c", LAUNCHER, *command]
    done = subprocess.run(launcher, input=json.dumps(scenario), capture_output=True, text=True, check=False)
    if done.returncode:
        raise BenchmarkError(f"the command failed:\n{done.stderr[:2000]}")
    return int(done.stdout) * BYTES_PER_UNIT / 1e6
