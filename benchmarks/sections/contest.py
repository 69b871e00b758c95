"""The ten instances of the IEEE-CIS contest, scored on the real load."""

from __future__ import annotations

import json
import os
import subprocess
import sys
import time
from collections.abc import Iterator

from ..options import Options
from ..report import Table
from ..shared import CACHE, ROOT, SHARED, BenchmarkError, Json

DATA = SHARED / "ieee"
INSTANCES = [f"{size}_{number}" for size in ("small", "large") for number in range(5)]
MAX_SECONDS, MAX_MB = 120, 1000
WINNER, AIM = 328_359.20, 325_000


def run(options: Options) -> Iterator[Table]:
    """Schedule each instance by `ieee_cis.py` in a process of its own, and judge it by the contest's scorer."""
    headings = ("Instance", "Seconds", "MB", "Once-offs", "Peak", "Energy", "Profit", "Total", "Winner's")
    table, total = Table("The contest's November", headings), 0.0
    (CACHE / "contest").mkdir(parents=True, exist_ok=True)
    for name in INSTANCES:
        instance, out = str(DATA / "instances" / f"phase2_instance_{name}.txt"), str(CACHE / "contest" / f"{name}.txt")
        seconds, megabytes = _schedule(instance, out)
        ours, theirs = _score(instance, out), _score(instance, f"{DATA}/winner/phase2_instance_solution_{name}.txt")
        if not ours["feasible"]:
            table.faults.append(f"{name}: {ours['violations'][0]}")
            continue
        total += ours["total"]
        money = (*(ours[part] for part in ("peak_cost", "energy_cost", "once_off_profit", "total")), theirs["total"])
        used = table.at_most(seconds, MAX_SECONDS, ".1f"), table.at_most(megabytes, MAX_MB, ".0f")
        table.add(name, *used, str(ours["once_off_scheduled"]), *(f"{amount:,.0f}" for amount in money))
    table.note = f"The total is {table.at_most(total, AIM, ',.2f')}, and the winner's {WINNER:,.2f}."
    yield table


def _schedule(instance: str, out: str) -> tuple[float, float]:
    """Schedule one instance, and give the seconds and the megabytes that it took."""
    script, began = str(ROOT / "benchmarks" / "ieee_cis.py"), time.monotonic()
    arguments = [instance, "--data", str(DATA), "--seconds", str(MAX_SECONDS), "--out", out]
    with subprocess.Popen([sys.executable, script, *arguments], stdout=subprocess.DEVNULL) as process:
        _, status, usage = os.wait4(process.pid, 0)
    if status:
        raise BenchmarkError(f"ieee_cis.py failed on {instance}")
    return time.monotonic() - began, usage.ru_maxrss / (1e6 if sys.platform == "darwin" else 1e3)


def _score(instance: str, schedule: str) -> Json:
    scored = subprocess.run([sys.executable, DATA / "score.py", instance, schedule], capture_output=True, check=False)
    if not scored.stdout:
        raise BenchmarkError(scored.stderr.decode())
    result: Json = json.loads(scored.stdout)
    return result
