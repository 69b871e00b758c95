"""What a table's other columns say about a value: its unit, or that an empty cell means zero."""

from __future__ import annotations

import re
from collections.abc import Collection, Sequence

from ...errors import quote
from ...schema.quantities import Unit
from .names import fold, unit_in
from .numbers import is_blank, is_number
from .options import ColumnOptions
from .registers import MAX_LABEL_COLUMNS, ask_to_choose
from .table import RowError, Table

_UNIT_NAME = re.compile(r"units?(?: of measure(?:ment)?)?|uom|(?:maß|mass)?einheit|eenheid|unité|unidad|unità|enhe[td]")
_UNIT_CELL = re.compile(r".*(?:w|va|°).*|%|m3")  # not bare money, which a status such as P or C would pass for
_NO_FLOW = frozenset({"geen verbruik", "pas de consommation", "no consumption", "kein verbrauch"})
_SAMPLE_ROWS = 200


def unit_beside(
    table: Table, index: int, rows: Sequence[int], times: Collection[int | None], wanted: ColumnOptions
) -> str | None:
    """The unit in the column that belongs to this one, whatever that is called. It may stand before or after it."""
    sample = [table.rows[row] for row in rows[:: len(rows) // _SAMPLE_ROWS + 1]]
    units, order = set(), []
    for other in range(max(index - MAX_LABEL_COLUMNS, 0), min(index + MAX_LABEL_COLUMNS, len(table.header))):
        cells = {row[other].strip() for row in sample if not is_blank(row[other])}
        if other == index or (other not in times and _are_values(cells)):
            order.append(other)
        elif cells and (_UNIT_NAME.fullmatch(fold(table.header[other])) or all(map(_is_unit, cells))):
            order.append(other)
            units.add(other)
    place = order.index(index)
    before, after = order[:place][-1:], order[place + 1 :][:1]
    is_shared = wanted.field.unit is Unit.POWER and len(units) == 1 and order[-1] in units
    near = [*(before if order[0] in units else []), *after, *(units if is_shared else [])]
    if (beside := next((other for other in near if other in units), None)) is None:
        return None
    filled = [row for row in rows if not is_blank(table.rows[row][index])] or rows
    cells = {table.rows[row][beside].strip() for row in filled} - {""}
    if len(found := {unit_in(cell) or cell for cell in cells}) > 1:
        advice = ask_to_choose(table.header[beside], list(cells), wanted)
        raise RowError(table.path, None, f"column {quote(table.header[index])} changes its unit: {advice}")
    return next(iter(found), None)


def idle_rows(table: Table, index: int, rows: Sequence[int], wanted: ColumnOptions) -> list[int]:
    """The rows that are empty because nothing flowed: a status says so, or a sum's columns are filled in turn."""
    blanks = [is_blank(table.rows[row][index]) for row in rows]
    empty = [row for row, blank in zip(rows, blanks, strict=True) if blank]
    for other in range(min(len(table.header), MAX_LABEL_COLUMNS)) if empty and wanted.is_term else ():
        cells = (table.rows[row][other] for row in rows)
        if all(is_number(cell) == blank for cell, blank in zip(cells, blanks, strict=True)):
            return empty
    return [row for row in empty if any(cell.strip().lower() in _NO_FLOW for cell in table.rows[row])]


def _are_values(cells: Collection[str]) -> bool:
    """Whether the cells are measurements. One whole number throughout is a meter's."""
    return all(map(is_number, cells)) and (len(cells) > 1 or any("." in cell or "," in cell for cell in cells))


def _is_unit(cell: str) -> bool:
    return _UNIT_CELL.fullmatch(unit_in(cell) or fold(cell) * (fold(cell) == "m3")) is not None
