"""Finds a column in a file: a plain table, NEM12, or an export of Home Assistant's history or Energy dashboard."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from functools import cache, partial
from typing import Protocol

import numpy as np

from ...arrays import Ints
from ...errors import quote
from .column import Column
from .names import fold, matching, unit_in
from .neighbours import idle_rows, unit_beside
from .nem12 import Nem12File
from .numbers import read_numbers
from .options import ColumnOptions, Note, TimeOptions
from .registers import chosen_rows, refuse_mixed, rows_in_turn
from .stamps import Stamps, read_stamps, timed_rows
from .table import ENTITY_ID, RowError, Table, read_table

_STATES = (ENTITY_ID, "state", "last changed")
_DASHBOARD = [ENTITY_ID, "type", "unit"]


class HistoryFile(Protocol):
    """A file, however it is laid out."""

    @property
    def names(self) -> list[str]:
        """The names of its columns."""

    def find(self, wanted: ColumnOptions) -> list[Column]:
        """What it has under each of the wanted names."""


class PlainTable:
    """A table with a row for each time, and a column for each quantity."""

    def __init__(self, table: Table, note: Note) -> None:
        self.table, self.note = table, note
        self.timed, self.stamps = cache(partial(timed_rows, table)), cache(self._stamps)

    @property
    def names(self) -> list[str]:
        return [name for name in self.table.header if name]

    def find(self, wanted: ColumnOptions) -> list[Column]:
        table, indices = self.table, []
        for found in filter(None, (matching(name, table.header) for name in wanted.names)):
            if any(table.column(other) != table.column(found[0]) for other in found[1:]):
                names = " and ".join(quote(table.header[index]) for index in found[:2])
                raise RowError(table.path, None, f"has the columns {names}; name one exactly, or rename the other")
            indices.append(found[0])
        return [self._column(index, wanted) for index in dict.fromkeys(indices)]

    def _column(self, index: int, wanted: ColumnOptions) -> Column:
        table, timed = self.table, self.timed(wanted.clock.columns)
        chosen = chosen_rows(table, timed, wanted)
        refuse_mixed(table, index, timed, chosen, wanted)
        in_turn = rows_in_turn(table, timed, chosen, wanted, self.note)
        stamps = self.stamps(wanted.clock, tuple(sorted(chosen + in_turn)) if wanted.where else None)
        rows, others = [timed.rows[each] for each in chosen], [timed.rows[each] for each in in_turn]
        column = self.read(table.header[index], index, stamps, np.arange(len(stamps.rows)), wanted)
        unit = column.unit or next(filter(None, (unit_in(row[index]) for row in timed.unit_rows)), None)
        return replace(
            column,
            values=np.where(np.isin(stamps.rows, others), np.nan, column.values),
            unit=unit or unit_beside(table, index, rows, (timed.columns.date, timed.columns.time), wanted),
            idle_lines=tuple(table.lines[row] for row in others + idle_rows(table, index, rows, wanted)),
        )

    def _stamps(self, clock: TimeOptions, chosen: tuple[int, ...] | None = None) -> Stamps:
        timed = self.timed(clock.columns)
        return read_stamps(self.table, timed if chosen is None else timed.taking(list(chosen)), clock, self.note)

    def read(self, name: str, index: int, stamps: Stamps, chosen: Ints, wanted: ColumnOptions) -> Column:
        table, rows = self.table, [stamps.rows[each] for each in chosen.tolist()]
        lines = [table.lines[row] for row in rows]
        cells = [table.rows[row][index] for row in rows]
        values, unit = read_numbers(cells, lines, table, wanted.decimal, None if wanted.unit else unit_in(name))
        return Column(
            table.path, name, table.title, np.array(lines), stamps.seconds[chosen], values, unit, stamps.stamp
        )


class HistoryPanelExport(PlainTable):
    """An export of the history panel: a row for each change of each entity."""

    def __init__(self, table: Table, note: Note) -> None:
        super().__init__(table, note)
        self._entity, self._state, self._time = map([fold(name) for name in table.header].index, _STATES)

    @property
    def names(self) -> list[str]:
        return list(dict.fromkeys(self.table.column(self._entity)))

    def find(self, wanted: ColumnOptions) -> list[Column]:
        names = self.names
        found = dict.fromkeys(names[each[0]] for name in wanted.names if (each := matching(name, names)))
        _refuse_where(self.table, wanted, bool(found))
        return [column for name in found if (column := self._states(name, wanted))]

    def _states(self, name: str, wanted: ColumnOptions) -> Column | None:
        rows = self.table.rows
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

    def find(self, wanted: ColumnOptions) -> list[Column]:
        """By a meter's id or by its type. The meters of one type add up, as on the dashboard."""
        rows, asked = self.table.rows, list(dict.fromkeys(map(fold, wanted.names)))
        by_id = [[n for n, row in enumerate(rows) if fold(row[0]) == name][:1] for name in asked]
        by_type = [n for n, row in enumerate(rows) if fold(row[1]) in asked]
        parts = [(rows[found[0]][0], found) for found in by_id if found]
        parts = parts or [(rows[n][1], by_type) for n in by_type[:1]]
        _refuse_where(self.table, wanted, bool(parts))
        return [self._total(name, found, wanted) for name, found in parts]

    def _total(self, name: str, found: list[int], wanted: ColumnOptions) -> Column:
        table = self.table
        times = [[cell, ""] for cell in table.header[len(_DASHBOARD) :]]
        turned = replace(table, header=["start", ""], rows=times, lines=[table.lines[0] - 1] * len(times))
        stamps = read_stamps(turned, timed_rows(turned, ("start",)), wanted.clock, self.note)
        cells = [[table.rows[n][len(_DASHBOARD) + each] for each in stamps.rows] for n in found]
        meters = np.array(
            [
                read_numbers(row, [table.lines[n]] * len(row), table, wanted.decimal)[0]
                for n, row in zip(found, cells, strict=True)
            ]
        )
        values = np.where(np.isnan(meters).all(axis=0), np.nan, np.nansum(meters, axis=0))
        row, lines = table.rows[found[0]], np.full(len(values), table.lines[found[0]])
        return Column(table.path, name, "", lines, stamps.seconds, values, row[2] or None, stamps.stamp)


def _refuse_where(table: Table, wanted: ColumnOptions, is_found: bool) -> None:
    if is_found and wanted.where:
        raise RowError(table.path, None, 'is from Home Assistant, where "column" alone names a meter; remove "where"')


def layout_of(path: str, text: str, names: Sequence[str], note: Note) -> HistoryFile:
    """A file's layout. The names that are sought help to find a table's header."""
    if nem12 := Nem12File.of(path, text):
        return nem12
    table = read_table(path, text, names)
    header = [fold(name) for name in table.header]
    if header[: len(_DASHBOARD)] == _DASHBOARD:
        return DashboardExport(table, note)
    return HistoryPanelExport(table, note) if set(_STATES) <= set(header) else PlainTable(table, note)
