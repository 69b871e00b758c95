"""Progress on a terminal, for a long search and for a backtest."""

from __future__ import annotations

import shutil
import signal
import sys
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from time import monotonic
from typing import TextIO

from ..planning.planner import Planner
from ..planning.result import Plan
from .text import number

BAR_WIDTH = 20
EVERY_SECONDS = 0.2
TELLING_SHARE = 0.1  # before this, the pace says little


def watched_plan(scenario: Mapping[str, object]) -> Plan:
    """Plan the scenario. A long search shows its progress, and the first Ctrl-C stops it with its best plan."""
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


@contextmanager
def progress_bar(stream: TextIO | None) -> Iterator[Callable[[float], None]]:
    """A callback that shows the share done, on a terminal only.

    It does not hide the cursor, since Ctrl-C ends the process before the cursor could be put back.
    """
    if stream is None or not stream.isatty():
        yield lambda _share: None
        return
    began, due, longest = monotonic(), 0.0, 0

    def show(share: float) -> None:
        nonlocal due, longest
        if (taken := monotonic() - began) >= due:
            minutes, seconds = divmod(round(taken * (1 - share) / max(share, TELLING_SHARE)), 60)
            left = f", {minutes}:{seconds:02} left" if share >= TELLING_SHARE else ""
            line = f"[{'#' * int(share * BAR_WIDTH):{BAR_WIDTH}}] {share:.0%}{left}"
            due, longest = taken + EVERY_SECONDS, max(longest, len(line))
            print(f"\r{line:{longest}}", end="", file=stream, flush=True)

    try:
        yield show
    finally:
        print(f"\r{'':{longest}}\r", end="", file=stream, flush=True)
