"""Splits a file's text into a header and rows, whatever its delimiter and whatever stands above the header."""

from __future__ import annotations

import csv
import io
import re
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass
from itertools import islice

from ...errors import ScenarioError
from .names import fold, matching

MAX_ROWS = 1_000_000
MAX_COLUMNS = 20_000  # the Energy dashboard has one for each hour
MAX_TITLE_ROWS = 100
MAX_UNIT_ROWS = 3
DELIMITERS = ",;\t|"
ENTITY_ID = "entity id"

_STRAY_QUOTE = "has a cell that does not end; look for a stray quotation mark"
_LINE_END = re.compile(r"[\r\n]")
_SEPARATOR_LINE = re.compile(r'\s*"?sep=(.)"?[^\r\n]*', re.IGNORECASE)
_LIKE_A_TIME = re.compile(r"\d[-/.]\d\d?[-/.]\d|\d:\d\d|^\s*\d{5}|\d[ -][^\W\d]{3,}\.?[ -]\d|[^\W\d]{3} \d\d?, \d")


class RowError(ScenarioError):
    """Something is wrong in a file, at a row if that is known."""

    def __init__(self, path: str, row: int | None, cause: str) -> None:
        super().__init__(f"{path}{'' if row is None else f', row {row}'}: {cause}")


@dataclass(frozen=True, eq=False)
class Table:
    """The rows that are not empty, each as wide as the header, and the number of the line on which each begins."""

    path: str
    delimiter: str
    title: str
    header: list[str]
    rows: list[list[str]]
    lines: list[int]

    def column(self, index: int) -> list[str]:
        return [row[index] for row in self.rows]


def read_table(path: str, text: str, names: Sequence[str]) -> Table:
    """The table whose header has one of the names or, failing that, the likeliest one."""
    text = text.rstrip("\x1a")
    if not text.strip():
        raise RowError(path, None, "is empty")
    if max(text.count("\n"), text.count("\r")) > MAX_ROWS:
        raise RowError(path, None, f"has more than the limit of {MAX_ROWS:,} rows")
    if text.lstrip().startswith(("{", "[{", "<")):
        raise RowError(path, None, "is not a table; save it as CSV")
    declared = _SEPARATOR_LINE.match(text)
    if declared and declared[1] in DELIMITERS:
        delimiters, text = declared[1], "\n" * declared[0].count("\n") + text[declared.end() :]
    else:
        delimiters = DELIMITERS
    *_, skipped, delimiter = max((*_find_header(path, text, each, names), each) for each in delimiters)
    records = read_records(path, text, delimiter)
    title = " ".join(cell for _, row in islice(records, skipped) for cell in row)
    _, header = next(records, (0, []))
    if len(header) < 2:
        raise RowError(path, None, "has no header with a time and a value, parted by commas, semicolons or tabs")
    table = Table(path, delimiter, title, [cell.strip() for cell in header], [], [])
    _fill(table, records, header)
    return table


def read_records(path: str, text: str, delimiter: str) -> Iterator[tuple[int, list[str]]]:
    """The rows that are not empty, each with the number of its line."""
    reader = csv.reader(io.StringIO(text, newline=""), delimiter=delimiter, skipinitialspace=True)
    ended = 0
    try:
        for row in reader:
            line, ended = ended + 1, reader.line_num
            if len(row) > MAX_COLUMNS:
                raise RowError(path, line, f"has more than the limit of {MAX_COLUMNS:,} columns")
            if row and (row[0].strip() or "".join(row).strip()):
                yield line, row
    except csv.Error:
        raise RowError(path, ended + 1, _STRAY_QUOTE) from None


def _find_header(path: str, text: str, delimiter: str, names: Sequence[str]) -> tuple[tuple[int, ...], int]:
    """How good the best header is with this delimiter, and how many rows stand above it."""
    top: list[list[str]] = []
    with suppress(RowError):  # it is told once the delimiter is known
        top.extend(row for _, row in islice(read_records(path, text[: 2**20], delimiter), MAX_TITLE_ROWS))
    is_timed = [any(map(_LIKE_A_TIME.search, row[:12])) for row in top]
    best: tuple[tuple[int, ...], int] = ((), 0)
    for index, row in enumerate(top):
        cells = [cell for cell in row[:200] if cell.strip()]
        if len(cells) < 2:
            continue
        is_export = ENTITY_ID in map(fold, cells[:3])
        if is_timed[index] and not is_export:
            continue
        named = any(matching(name, cells) for name in names)
        below = range(index + 1, min(index + 2 + MAX_UNIT_ROWS, len(top)))
        first = next((n for n in below if is_timed[n]), None)
        fits = first is not None and len(top[first]) >= len(cells)
        # Of equals, the first of a header and its units; but the last of two that both have the name.
        best = max(best, ((is_export, named, fits, len(cells), -(first or 0), index if named else -index), index))
    return best


def _fill(table: Table, records: Iterator[tuple[int, list[str]]], header: list[str]) -> None:
    width = len(header)
    for line, row in records:
        if row == header or row[0].startswith("#"):
            continue
        text = table.delimiter.join(row)
        if (end := _LINE_END.search(text)) and _LIKE_A_TIME.search(text, end.end()):  # it has swallowed later rows
            raise RowError(table.path, line, _STRAY_QUOTE)
        if len(row) > width and "".join(row[width:]).strip() and any(map(_LIKE_A_TIME.search, row[:12])):
            hint = "; with decimal commas, save it with semicolons between the cells" * (table.delimiter == ",")
            raise RowError(table.path, line, f"has {len(row)} cells, but the header has {width}{hint}")
        if len(row) < width:
            if width * len(table.rows) > 16 * MAX_ROWS:
                raise RowError(table.path, line, f"has {len(row)} cells, but the header has {width:,}")
            row += [""] * (width - len(row))
        table.rows.append(row)
        table.lines.append(line)
