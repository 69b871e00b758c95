"""The backtest command's CPU time and share of the foresight saving, against version 0.1's."""

from __future__ import annotations

import json
import os
import resource
import subprocess
import sys
from collections.abc import Iterable
from dataclasses import dataclass
from datetime import date
from pathlib import Path
from tempfile import TemporaryDirectory

from .report import Table
from .shared import ROOT, SHARED, BenchmarkError, Json

RELEASE, PACKAGE = "a5fd336", "custom_components/wattahead/core"


@dataclass(frozen=True)
class Span:
    """A site, and the days of the real home's year to backtest it on."""

    name: str
    site: Json
    first: date
    days: int


def against_release(title: str, spans: Iterable[Span], least_times_as_fast: float) -> Table:
    """Backtest each span with the release and then with today's code, whose share may not be lower."""
    headings = ("Home", "From", "Days", "0.1, CPU s", "Now, CPU s", "Times as fast", "Share then", "Share now")
    table = Table(title, headings)
    with TemporaryDirectory() as name:
        folder = Path(name)
        packages = _release(folder), ROOT / PACKAGE
        for span in spans:
            (then, old), (now, new) = (_backtest(package, span, folder) for package in packages)
            times = table.at_least(then / now, least_times_as_fast, ".1f")
            shares = f"{old:.3f}", table.at_least(new, old, ".3f")
            table.add(span.name, str(span.first), str(span.days), f"{then:.0f}", f"{now:.0f}", times, *shares)
    return table


def _release(folder: Path) -> Path:
    """The release's package, unpacked from the repository's history."""
    archive = subprocess.run(["git", "archive", RELEASE, PACKAGE], cwd=ROOT, capture_output=True, check=False)
    if archive.returncode:
        raise BenchmarkError(f"it needs a clone that has the commit {RELEASE}")
    subprocess.run(["tar", "-x", "-C", folder], input=archive.stdout, check=True)
    return folder / PACKAGE


def _backtest(package: Path, span: Span, folder: Path) -> tuple[float, float]:
    """The CPU seconds that a package's command takes, and the share that it earns."""
    (link := folder / "wattahead").unlink(missing_ok=True)
    link.symlink_to(package)
    (folder / "site.json").write_text(json.dumps(span.site), encoding="utf-8")
    arguments = [
        "site.json",
        str(SHARED / "data/ausgrid_home.csv"),
        f"--from={span.first}",
        f"--days={span.days}",
        "--json",
    ]
    command, before = [sys.executable, "-m", "wattahead", "backtest", *arguments], _children_seconds()
    env = os.environ | {"PYTHONPATH": str(folder)}
    done = subprocess.run(command, cwd=folder, env=env, capture_output=True, text=True, check=False)
    if done.returncode:
        raise BenchmarkError(done.stderr[-2000:])
    return _children_seconds() - before, round(json.loads(done.stdout)["share_of_perfect_saving"], 3)


def _children_seconds() -> float:
    used = resource.getrusage(resource.RUSAGE_CHILDREN)
    return used.ru_utime + used.ru_stime
