"""A table of prices as CSV, pasted or uploaded, to its rows and back.

A heading names a column of months, days, hours or dates; or the one column of prices; or is itself a month, a type
of day or an hour, with its prices under it.
"""

from __future__ import annotations

import csv
import io
import re
import unicodedata
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from math import gcd

from ....errors import ScenarioError, quote
from ....messages import Message
from ....schema.reader import Values
from ....schema.spans import DAYS, MONTHS, Item
from ....schema.text import decoded
from .price_table import MAX_ROWS
from .table_cells import DAY_MINUTES, folded, read_day, read_months, read_price, read_times, read_weekdays, unit_in

MAX_BYTES = 200_000
MAX_TITLE_ROWS = 20
_DELIMITERS = "\t;,|"
_HEADINGS = {
    "months": r"months?|maand|monat|måned",
    "days": r"days?( ?type)?|type of day|day of week|dag(en|er|type)?|tage?|tagestyp|wochentag",
    "hour_ending": r"hour ?ending|he",
    "from": r"hours?( ?(beginning|starting|start|of day))?|time|from|start( ?time)?|uur|van|stunde|uhrzeit|von|fra",
    "to": r"to|until|end( ?time)?|tot|bis|til",
    "first_day": r"first day|valid from|start date",
    "last_day": r"last day|valid (to|until)|end date",
}
_PRICE = re.compile(r"price|rate|value|cost|fee|credit|prijs|tarief|preis|pris|/ ?[km]wh")
_BRACKETS = re.compile(r" ?[(\[].*[)\]]")
_READERS = {"from": read_times, "months": read_months, "days": read_weekdays}  # a heading's number is first an hour
_WRITTEN = ("months", "days", "from", "to", "first_day", "last_day", "value")

_Line = tuple[int, list[str]]


def text_of_file(data: bytes) -> str:
    """An uploaded file's text."""
    _check_size(len(data))
    if (text := decoded(data)) is None:
        raise ScenarioError(Message("not_text_file", "is not text; save the table as CSV in UTF-8"))
    return text


def read_csv(text: str) -> list[Values]:
    """The rows of a table. A fault names its row as a spreadsheet would number it."""
    _check_size(len(text))
    text = unicodedata.normalize("NFKC", text).lstrip("\ufeff").rstrip("\x1a")
    header, lines = max((_split(text, each) for each in _DELIMITERS), key=lambda found: found[0].known)
    header.check()
    cells = [(line, *each) for line, row in lines for each in header.cells(line, row)]
    if not 0 < len(cells) <= MAX_ROWS:
        raise ScenarioError(
            Message("price_count", "has {count:,} prices; a table has 1 to {limit:,}", count=len(cells), limit=MAX_ROWS)
        )
    _check_decimal_marks([(line, price) for line, _, price, _ in cells])
    clock, rows = _Clock([(line, keys) for line, keys, _, _ in cells]), []
    for line, keys, price, unit in cells:
        with _in_row(line):
            rows.append({"value": read_price(price, unit)} | clock.hours(keys) | _calendar(keys))
    return rows


def write_csv(rows: Sequence[Item]) -> str:
    """The rows as text, with the columns that they use."""
    keys = [key for key in _WRITTEN if any(key in row for row in rows)]
    cells = ([row.get(key, "") for key in keys] for row in rows)
    lines = ([" ".join(map(str, each)) if isinstance(each, list) else str(each) for each in row] for row in cells)
    return "\n".join(map(",".join, [["price" if key == "value" else key for key in keys], *lines]))


class _Header:
    """What each column holds."""

    def __init__(self, headings: Sequence[str] = (), title: str = "") -> None:
        self._headings, self._title = headings, title
        self._keys: list[tuple[str, int]] = []
        self._prices: list[int] = []
        self._keyed_prices: dict[int, dict[str, str]] = {}
        others: dict[int, str] = {}
        for column, heading in enumerate(headings):
            name = _BRACKETS.sub("", folded(heading))
            if key := next((key for key, pattern in _HEADINGS.items() if re.fullmatch(pattern, name)), None):
                self._keys.append((key, column))
            else:
                others[column] = name
        free = [key for key in _READERS if key not in {"from" if k == "hour_ending" else k for k, _ in self._keys}]
        for column, name in others.items():
            if key := next((key for key in free if _is_value_of(key, name)), None):
                self._keyed_prices[column] = {key: name}
            elif _PRICE.search(folded(headings[column])):
                self._prices.append(column)

    @property
    def known(self) -> int:
        """How many of the columns are understood; 0 unless they make a table."""
        prices = len(self._keyed_prices) + len(self._prices)
        return len(self._keys) + prices if self._keys and prices else 0

    def check(self) -> None:
        """Refuse a header that is missing, or leaves open which column to read."""
        if not self.known:
            raise ScenarioError(Message("no_table_header", "needs a first row of headings, like month,days,hour,price"))
        by_key = ([column for key, column in self._keys if key == name] for name in _HEADINGS)
        for columns in (*by_key, self._prices + list(self._keyed_prices)[:1]):
            if len(columns) > 1:
                one, other = (quote(self._headings[column]) for column in columns[:2])
                raise ScenarioError(
                    Message("rival_columns", "has both {one} and {other}; keep one of them", one=one, other=other)
                )

    def cells(self, line: int, row: list[str]) -> Iterator[tuple[dict[str, str], str, str]]:
        """Each of a row's prices as it is written, between the cells that say when it holds and its unit."""
        width = len(self._headings)
        if any(row[width:]) or any(cell and not name for cell, name in zip(row[1:], self._headings[1:], strict=False)):
            with _in_row(line):
                raise ScenarioError(
                    Message("cell_without_heading", "has a cell with no heading; with decimal commas, use semicolons")
                )
        row = row + [""] * (width - len(row))
        keys = {key: row[column] for key, column in self._keys}
        for column, own in (self._keyed_prices or {self._prices[0]: {}}).items():
            yield keys | own, row[column], unit_in(f"{self._headings[column]} {self._title}")


class _Clock:
    """Reads hours that have no end. Each lasts one step, and those of a table from 1 to 24 are ends."""

    def __init__(self, keyed: Sequence[tuple[int, dict[str, str]]]) -> None:
        lone = set()
        for line, keys in keyed:
            with _in_row(line):
                if len(times := _times(keys)) == 1:
                    lone.add(times[0])
        self._step = gcd(60, *lone)
        self._are_ends = DAY_MINUTES in lone and 0 not in lone

    def hours(self, keys: dict[str, str]) -> Values:
        """A row's `from` and `to`, unless it is for whole days."""
        if not (times := _times(keys)):
            return {}
        if len(times) == 1:
            start = times[0] - self._step * (self._are_ends or "hour_ending" in keys)
            times = [start, start + self._step]
        start, end = (at + (at % 60 == 59) for at in times)  # 17:00-17:59 ends at 18:00
        return {key: f"{at // 60 % 24:02}:{at % 60:02}" for key, at in (("from", start), ("to", end))}


def _times(keys: dict[str, str]) -> list[int]:
    start, end = keys.get("from") or keys.get("hour_ending"), keys.get("to")
    if "to" in keys and bool(start) != bool(end):
        raise ScenarioError(Message("needs_both_times", "needs both a start and an end, or neither"))
    return read_times(f"{start}-{end}" if end else start) if start else []


def _calendar(keys: dict[str, str]) -> Values:
    row: Values = {}
    for key, read, names in (("days", read_weekdays, DAYS), ("months", read_months, MONTHS)):
        if len(chosen := read(keys.get(key, ""))) < len(names):
            row[key] = [names[number][:3] for number in chosen]
    return row | {key: read_day(keys[key]) for key in ("first_day", "last_day") if keys.get(key)}


def _is_value_of(key: str, heading: str) -> bool:
    with suppress(ScenarioError):
        return bool(heading and _READERS[key](heading))
    return False


def _split(text: str, delimiter: str) -> tuple[_Header, list[_Line]]:
    """The header, under any title, and the rows after it, as this delimiter would have them."""
    lines: list[_Line] = []
    for number, line in enumerate(io.StringIO(text, newline=None), 1):
        with suppress(csv.Error):  # only a line that is far too long to be a row
            row = [cell.strip() for cell in next(csv.reader([line], delimiter=delimiter, skipinitialspace=True))]
            if any(row) and not row[0].startswith("#"):
                lines.append((number, row))
    for index, (_, row) in enumerate(lines[:MAX_TITLE_ROWS]):
        header = _Header(row[:MAX_ROWS], " ".join(cell for _, above in lines[:index] for cell in above)[:1000])
        if header.known:
            return header, [each for each in lines[index + 1 :] if each[1] != row]
    return _Header(), []


def _check_decimal_marks(prices: Sequence[tuple[int, str]]) -> None:
    """Refuse a comma among points, where it may part thousands."""
    if any("." in price for _, price in prices):
        for line, price in (each for each in prices if "," in each[1]):
            with _in_row(line):
                raise ScenarioError(
                    Message("mixed_decimals", "{value} has a comma, but other prices have a point", value=quote(price))
                )


def _check_size(size: int) -> None:
    if size > MAX_BYTES:
        raise ScenarioError(Message("table_too_large", "is larger than {limit} kB", limit=MAX_BYTES // 1000))


@contextmanager
def _in_row(line: int) -> Iterator[None]:
    try:
        yield
    except ScenarioError as error:
        raise ScenarioError(Message("in_csv_row", "row {number}: {cause}", number=line, cause=error.cause)) from None
