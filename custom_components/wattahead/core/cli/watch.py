"""Watching a long search: a line of progress on a terminal, and Ctrl-C to stop with the best plan so far."""

from __future__ import annotations

import shutil
import signal
import sys
from collections.abc import Mapping
from typing import Any

from ..planning.planner import Planner
from ..planning.result import Plan
from .text import number

BAR_WIDTH = 20


def watched_plan(scenario: Mapping[str, Any]) -> Plan:
    """Ctrl-C does as before until a long search begins, and again once it has been pressed."""
    before, shown, is_caught = signal.getsignal(signal.SIGINT), "", False

    def stop(*_: object) -> None:
        signal.signal(signal.SIGINT, before)
        planner.cancel()

    def show(line: str) -> None:
        nonlocal shown
        if line != shown and sys.stderr is not None and sys.stderr.isatty():
            print(f"\r{line.ljust(len(shown))}\r", end="", file=sys.stderr, flush=True)
            shown = line

    def progress(share: float, objective: float | None) -> None:
        nonlocal is_caught
        if not is_caught and before != signal.SIG_IGN:
            is_caught = True
            signal.signal(signal.SIGINT, stop)
        best = "" if objective is None else f"  best {number(objective)}"
        line = f"[{'#' * round(share * BAR_WIDTH):{BAR_WIDTH}}] {share:4.0%}{best}  Ctrl-C keeps the best plan"
        show(line[: shutil.get_terminal_size().columns - 1])

    planner = Planner(progress=progress)
    try:
        return planner.plan(scenario)
    finally:
        show("")
        if is_caught:
            signal.signal(signal.SIGINT, before)
