"""A column of a history file, as every layout gives it."""

from __future__ import annotations

from dataclasses import dataclass, replace

from ...arrays import Floats, Ints
from ...errors import quote
from .table import RowError


@dataclass(frozen=True, eq=False)
class Column:
    """One file's values as written, in the file's order."""

    path: str
    name: str
    title: str
    lines: Ints
    seconds: Floats
    values: Floats
    unit: str | None
    stamp: str | None
    states_until: float | None = None  # the values are states, each of which holds until the next or until then
    idle_lines: tuple[int, ...] = ()  # these have no number because nothing flowed
    may_be_total: bool = True

    def refuse(self, index: int | None, cause: str) -> RowError:
        line = None if index is None else int(self.lines[index])
        return RowError(self.path, line, f"column {quote(self.name)} {cause}")

    def taking(self, rows: Ints) -> Column:
        return replace(self, lines=self.lines[rows], seconds=self.seconds[rows], values=self.values[rows])
