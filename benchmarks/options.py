"""What the command line asks of every section."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

from .homes import Home


@dataclass(frozen=True)
class Options:
    """See `scripts/benchmark --help`."""

    homes: tuple[Home, ...]
    days: int
    repeats: int
    long_solve_seconds: float
    each_day: bool
    seed: int
    clock: Callable[[], float]

    def among(self, *names: str) -> list[Home]:
        """The chosen homes that a section can do."""
        return [home for home in self.homes if home.name in names]
