"""Finds a column in a file: a plain table, or an export of Home Assistant's history panel or Energy dashboard."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from ...arrays import Floats, Ints
from ...errors import quote
from .names import fold, matching, unit_in
from .numbers import read_numbers
from .options import ColumnOptions, Note, TimeOptions
from .stamps import Stamps, read_stamps
from .table import ENTITY_ID, RowError, Table

_STATES = (ENTITY_ID, "state", "last changed")
_DASHBOARD = [ENTITY_ID, "type", "unit"]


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

    def refuse(self, index: int | None, cause: str) -> RowError:
        line = None if index is None else int(self.lines[index])
        return RowError(self.path, line, f"column {quote(self.name)} {cause}")

    def taking(self, rows: Ints) -> Column:
        return replace(self, lines=self.lines[rows], seconds=self.seconds[rows], values=self.values[rows])


class PlainTable:
    """A table with a row for each time, and a column for each quantity."""

    def __init__(self, table: Table, note: Note) -> None:
        self.table, self.note = table, note
        self._stamps: dict[TimeOptions, Stamps] = {}

    @property
    def names(self) -> list[str]:
        return [name for name in self.table.header if name]

    def find(self, wanted: ColumnOptions) -> Column | None:
        table = self.table
        found = next(filter(None, (matching(name, table.header) for name in wanted.names)), None)
        if found is None:
            return None
        if any(table.column(other) != table.column(found[0]) for other in found[1:]):
            names = " and ".join(quote(table.header[index]) for index in found[:2])
            raise RowError(table.path, None, f"has the columns {names}; name one exactly, or rename the other")
        index, stamps = found[0], self.stamps(wanted.clock)
        column = self.read(table.header[index], index, stamps, np.arange(len(stamps.rows)), wanted)
        below = (unit_in(row[index]) for row in stamps.unit_rows)
        return replace(column, unit=column.unit or next(filter(None, below), None) or self._unit_beside(index, stamps))

    def stamps(self, clock: TimeOptions) -> Stamps:
        if clock not in self._stamps:
            self._stamps[clock] = read_stamps(self.table, clock, self.note)
        return self._stamps[clock]

    def read(self, name: str, index: int, stamps: Stamps, chosen: Ints, wanted: ColumnOptions) -> Column:
        table, rows = self.table, [stamps.rows[each] for each in chosen.tolist()]
        lines = [table.lines[row] for row in rows]
        cells = [table.rows[row][index] for row in rows]
        values, unit = read_numbers(cells, lines, table, wanted.decimal, None if wanted.unit else unit_in(name))
        return Column(
            table.path, name, table.title, np.array(lines), stamps.seconds[chosen], values, unit, stamps.stamp
        )

    def _unit_beside(self, index: int, stamps: Stamps) -> str | None:
        """The unit given by a column of units that follows this column, if there is one."""
        if [fold(name) for name in self.table.header[index + 1 : index + 2]] not in (["unit"], ["einheit"], ["uom"]):
            return None
        units = {self.table.rows[row][index + 1].strip(): row for row in reversed(stamps.rows)}
        units.pop("", None)
        if len(units) > 1:
            raise RowError(self.table.path, self.table.lines[max(units.values())], "changes its unit; use one")
        return next(iter(units), None)


class HistoryPanelExport(PlainTable):
    """An export of the history panel: a row for each change of each entity."""

    def __init__(self, table: Table, note: Note) -> None:
        super().__init__(table, note)
        self._entity, self._state, self._time = map([fold(name) for name in table.header].index, _STATES)

    @property
    def names(self) -> list[str]:
        return list(dict.fromkeys(self.table.column(self._entity)))

    def find(self, wanted: ColumnOptions) -> Column | None:
        names = self.names
        found = next(filter(None, (matching(name, names) for name in wanted.names)), None)
        if found is None:
            return None
        name, rows = names[found[0]], self.table.rows
        stamps = self.stamps(replace(wanted.clock, columns=(self.table.header[self._time],), stamp="start"))
        chosen = np.flatnonzero([rows[row][self._entity] == name for row in stamps.rows])
        if not len(chosen):
            return None
        column = self.read(name, self._state, stamps, chosen, wanted)
        return replace(column, stamp=wanted.clock.stamp, states_until=float(stamps.seconds.max()))


class DashboardExport(PlainTable):
    """An export of the Energy dashboard: a row for each meter, and a column for each hour."""

    @property
    def names(self) -> list[str]:
        return list(dict.fromkeys(name for row in self.table.rows for name in row[:2] if name))

    def find(self, wanted: ColumnOptions) -> Column | None:
        """By a meter's id or by its type. The meters of one type add up, as on the dashboard."""
        table, asked = self.table, set(map(fold, wanted.names))
        by_id = [n for n, row in enumerate(table.rows) if fold(row[0]) in asked][:1]
        found = by_id or [n for n, row in enumerate(table.rows) if fold(row[1]) in asked]
        if not found:
            return None
        times = [[cell, ""] for cell in table.header[len(_DASHBOARD) :]]
        turned = replace(table, header=["start", ""], rows=times, lines=[table.lines[0] - 1] * len(times))
        stamps = read_stamps(turned, replace(wanted.clock, columns=("start",)), self.note)
        cells = [[table.rows[n][len(_DASHBOARD) + each] for each in stamps.rows] for n in found]
        meters = np.array(
            [
                read_numbers(row, [table.lines[n]] * len(row), table, wanted.decimal)[0]
                for n, row in zip(found, cells, strict=True)
            ]
        )
        values = np.where(np.isnan(meters).all(axis=0), np.nan, np.nansum(meters, axis=0))
        row, lines = table.rows[found[0]], np.full(len(values), table.lines[found[0]])
        return Column(
            table.path, row[0 if by_id else 1], "", lines, stamps.seconds, values, row[2] or None, stamps.stamp
        )


def layout_of(table: Table, note: Note) -> PlainTable:
    header = [fold(name) for name in table.header]
    if header[: len(_DASHBOARD)] == _DASHBOARD:
        return DashboardExport(table, note)
    return HistoryPanelExport(table, note) if set(_STATES) <= set(header) else PlainTable(table, note)
