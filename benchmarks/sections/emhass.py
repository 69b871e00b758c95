"""Re-plans against the warm solves of EMHASS, which gets an environment of its own."""

from __future__ import annotations

import json
import subprocess
from collections.abc import Iterator
from pathlib import Path

import wattahead
from uv import find_uv_bin

from ..chart import PEER
from ..options import Options
from ..report import Table, milliseconds
from ..shared import CACHE, SHARED, BenchmarkError, case_file
from ..timing import plan_of, time_replans

VERSION = "0.18.7"
PYTHONS = ">=3.11,<3.13"
MIN_SPEED_UP = {"plain": 50, "three-runs": 25}
MAX_EXTRA_BILL = 0.02


def run(options: Options) -> Iterator[Table]:
    """One row for each home that both can plan."""
    table = Table(
        f"Against EMHASS {VERSION}",
        ("Home", "Re-plan, ms", "EMHASS warm, ms", "Times faster", "Bill over EMHASS's", "Its status"),
        "EMHASS runs once, with its own solver settings, and is timed by the wall clock.",
    )
    for home in options.among(*MIN_SPEED_UP):
        peer = json.loads(_output(_environment(), "-B", SHARED / "peer_emhass.py", case_file(home.case)))
        if peer["bill"] is None:
            raise BenchmarkError(f"EMHASS found no plan for {home.name}: {peer['status']}")
        warm = time_replans(home.scenario(), options, wattahead.Planner())
        table.add(
            home.name,
            milliseconds(warm.seconds),
            milliseconds(peer["warm_seconds"]),
            table.at_least(peer["warm_seconds"] / warm.seconds, MIN_SPEED_UP[home.name]),
            table.at_most(plan_of(home.scenario())["bill"] - peer["bill"], MAX_EXTRA_BILL, ".4f"),
            peer["status"],
        )
        table.faults += warm.faults(home.name)
        table.chart_seconds[home.name, PEER] = peer["warm_seconds"]
    yield table


def _environment() -> Path:
    """The Python that has EMHASS, installed on first use."""
    folder = CACHE / f"emhass-{VERSION}"
    if not (folder / "installed").exists():
        _output(find_uv_bin(), "venv", "--clear", "--no-project", "--python", PYTHONS, folder)
        _output(find_uv_bin(), "pip", "install", "--python", folder, f"emhass=={VERSION}")
        (folder / "installed").touch()
    return folder / "bin" / "python"


def _output(*command: str | Path) -> str:
    done = subprocess.run(command, capture_output=True, text=True, check=False)
    if done.returncode:
        raise BenchmarkError(f"{' '.join(map(str, command))} failed:\n{done.stderr[-2000:]}")
    return done.stdout
