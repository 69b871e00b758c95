"""Named ranges of columns and rows in, one sparse matrix out."""

from __future__ import annotations

from collections import defaultdict
from dataclasses import dataclass
from enum import IntEnum, auto

import numpy as np

from ..arrays import Floats, Ints, filled
from .size import ENTRY_BYTES, LINE_BYTES, Size

Key = tuple[str, str]  # whose it is, and which quantity


class Objective(IntEnum):
    """What is minimised, most important first. Each only chooses among the plans that are best by those before."""

    SUPPLY = auto()  # load that nothing can serve, sun that has nowhere to go
    GRID_LIMITS = auto()
    RUNS_LEFT_OUT = auto()
    NEEDS = auto()
    SOFT_POWER_LIMITS = auto()
    PROMPT_STARTS = auto()
    MONEY = auto()
    EARLY_STARTS = auto()
    STEADY_PEAKS = auto()
    EARLY_CHARGING = auto()
    OWN_POWER = auto()


@dataclass(frozen=True, eq=False)
class Range:
    """Neighbouring columns or rows. Their bounds may be tightened in place until the matrix is assembled."""

    key: Key
    index: Ints
    lower: Floats
    upper: Floats
    periods: Ints | None  # the period of each, where each has its own: a later plan's basis is shifted by them


@dataclass(frozen=True)
class Sparse:
    """A matrix stored by column, as HiGHS takes it."""

    starts: Ints
    rows: Ints
    columns: Ints
    values: Floats

    def weigh_rows(self, weights: Floats) -> Floats:
        """For each column, the sum of its entries times their rows' weights."""
        return np.bincount(self.columns, self.values * weights[self.rows], len(self.starts) - 1).astype(float)

    def activities(self, x: Floats) -> Floats:
        """The value of each row at `x`."""
        return np.bincount(self.rows, self.values * x[self.columns]).astype(float)

    def entries(self, rows: Ints, columns: Ints) -> Floats:
        """The coefficient at each pair of a row and a column; 0 where there is none."""
        size = max(self.rows.max(), rows.max()) + 1
        places, wanted = self.columns * size + self.rows, columns * size + rows
        found = np.minimum(np.searchsorted(places, wanted), len(places) - 1)
        return np.where(places[found] == wanted, self.values[found], 0.0)


class Matrix:
    """A linear program under construction: its columns, rows, coefficients and costs."""

    def __init__(self, size: Size | None = None) -> None:
        self.size = size or Size()
        self.column_ranges: list[Range] = []
        self.row_ranges: list[Range] = []
        self.column_count = self.row_count = 0
        self.money_offset = 0.0
        self._entries: list[tuple[Ints, Ints, Floats]] = []
        self._weights: dict[Objective, list[tuple[Ints, Floats]]] = defaultdict(list)

    def columns(self, key: Key, where: Ints | int, lower: Floats | float, upper: Floats | float) -> Range:
        """New columns: one for each of the periods `where`, or that many."""
        self.column_ranges.append(_range(key, self.column_count, where, lower, upper))
        self.column_count += len(self.column_ranges[-1].index)
        self.size.hold(LINE_BYTES * len(self.column_ranges[-1].index))
        return self.column_ranges[-1]

    def rows(self, key: Key, where: Ints | int, lower: Floats | float, upper: Floats | float) -> Range:
        """New rows with these bounds: one for each of the periods `where`, or that many."""
        self.row_ranges.append(_range(key, self.row_count, where, lower, upper))
        self.row_count += len(self.row_ranges[-1].index)
        self.size.hold(LINE_BYTES * len(self.row_ranges[-1].index))
        return self.row_ranges[-1]

    def add_coefficients(self, rows: Ints, columns: Ints, values: Floats | float) -> None:
        """Add coefficients; one row, one column or one value stands for all. Those in one place add up."""
        count = len(columns) if len(rows) == 1 else len(rows)
        self.size.hold(ENTRY_BYTES * count)
        rows, columns = (index if len(index) == count else np.repeat(index, count) for index in (rows, columns))
        self._entries.append((rows, columns, filled(values, count)))

    def add_cost(self, objective: Objective, columns: Ints, weights: Floats | float) -> None:
        """Add Σ weight · column to an objective."""
        self._weights[objective].append((columns, filled(weights, len(columns))))

    def objectives(self) -> dict[Objective, Floats]:
        """The cost of every column in each objective that has any, most important first."""
        objectives = {}
        for objective in sorted(self._weights):
            columns, weights = (np.concatenate(part) for part in zip(*self._weights[objective], strict=True))
            if weights.any():
                objectives[objective] = np.bincount(columns, weights, self.column_count).astype(float)
        return objectives

    def sparse(self) -> Sparse:
        """The coefficients by column, with those in one place summed and zeros dropped."""
        rows, columns, values = (np.concatenate(part) for part in zip(*self._entries, strict=True))
        places = columns * self.row_count + rows
        order = np.argsort(places, kind="stable")
        firsts = np.flatnonzero(np.diff(places[order], prepend=-1))
        values = np.add.reduceat(values[order], firsts) if len(firsts) else values
        kept = np.abs(values) > 1e-9
        rows, columns = rows[order[firsts[kept]]], columns[order[firsts[kept]]]
        return Sparse(np.searchsorted(columns, np.arange(self.column_count + 1)), rows, columns, values[kept])


def _range(key: Key, first: int, where: Ints | int, lower: Floats | float, upper: Floats | float) -> Range:
    count, periods = (where, None) if isinstance(where, int) else (len(where), where)
    return Range(key, np.arange(first, first + count), filled(lower, count), filled(upper, count), periods)


def bounds(ranges: list[Range]) -> tuple[Floats, Floats]:
    return np.concatenate([part.lower for part in ranges]), np.concatenate([part.upper for part in ranges])
