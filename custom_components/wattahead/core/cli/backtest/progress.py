"""A progress bar. It leaves the cursor alone, since Ctrl-C ends the process before anything could be put back."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from time import monotonic
from typing import TextIO

WIDTH = 20
EVERY_SECONDS = 0.2
TELLING_SHARE = 0.1  # before this, the pace says little


@contextmanager
def progress_bar(stream: TextIO | None) -> Iterator[Callable[[float], None]]:
    """A function to tell the share that is done. Only a terminal shows it."""
    if stream is None or not stream.isatty():
        yield lambda _share: None
        return
    began, due, longest = monotonic(), 0.0, 0

    def show(share: float) -> None:
        nonlocal due, longest
        if (taken := monotonic() - began) >= due:
            minutes, seconds = divmod(round(taken * (1 - share) / max(share, TELLING_SHARE)), 60)
            left = f", {minutes}:{seconds:02} left" if share >= TELLING_SHARE else ""
            line = f"[{'#' * int(share * WIDTH):{WIDTH}}] {share:.0%}{left}"
            due, longest = taken + EVERY_SECONDS, max(longest, len(line))
            print(f"\r{line:{longest}}", end="", file=stream, flush=True)

    try:
        yield show
    finally:
        print(f"\r{'':{longest}}\r", end="", file=stream, flush=True)
