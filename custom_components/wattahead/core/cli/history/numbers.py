"""Numbers as people and spreadsheets write them."""

from __future__ import annotations

import re
from collections.abc import Iterable, Sequence

import numpy as np

from ...arrays import Floats
from ...errors import quote
from .names import unit_in
from .options import settle
from .table import RowError, Table

LONGEST_NUMBER = 64
_NO_VALUE_WORDS = r"- -- --- – — ? n/a n/e na n.a. nan null none nil missing unavailable unknown #n/a #nv #n/b \n <na>"
NO_VALUE = frozenset(["", "no data", *_NO_VALUE_WORDS.split()])
_NUMBER = re.compile(
    r"(?P<sign>[-+(]?) ?(?P<money>[€£$¥]|[A-Z]{3})? ?(?P<late>-?)(?P<digits>[.,]?\d(?:[\d.,' ]*\d)?\.?)"
    r"(?P<power>[eE][-+]?\d{1,3})? ?(?P<unit>[^\d\s().,:+-][^\d()]*)?(?P<close>[-)]?)"
)
_PLAIN = str.maketrans("\xa0\u202f\u2009’−–", "   '--")
_GROUPED = re.compile(r"[1-9]\d{0,2}(?:[.,' ]\d{2,3})*[.,' ]\d{3}")
_SAMPLE_ROWS = 2000


def read_numbers(
    cells: Sequence[str], lines: Sequence[int], table: Table, mark: str | None, named: str | None = None
) -> tuple[Floats, str | None]:
    """The numbers, NaN where there is none, and their unit. `mark` is the decimal one; `named` the header's unit."""

    def refuse(cell: str, cause: str) -> RowError:
        return RowError(table.path, lines[cells.index(cell)], f"{quote(cell.strip())} {cause}")

    parts = {}
    for cell in dict.fromkeys(cells):
        if match := _split(cell):
            parts[cell] = match
        elif not is_blank(cell):
            raise refuse(cell, "is not a number; mend the cell, or empty it")
    mark = mark or _mark_shown(parts.values()) or _mark_of_table(table)
    numbers: dict[str, float] = {}
    units: dict[str, str] = {}
    for cell, match in parts.items():
        digits = match["digits"]
        if mark is None and re.search("[.,]", digits):
            raise refuse(cell, f"may have decimals or thousands; {settle('decimal', '.', ',')}")
        whole, _, decimals = digits.partition(mark or ".")
        if not whole.isdigit() and _GROUPED.fullmatch(whole):
            whole = re.sub(r"\D", "", whole)
        if not (whole + decimals).isdigit():
            raise refuse(cell, f"is not a number with {quote(mark or '.')} before its decimals; mend the cell")
        number = float(f"{whole}.{decimals}{match['power'] or ''}")
        if abs(number) > 1e15:
            raise refuse(cell, "is too large to be real; mend the cell, or empty it")
        numbers[cell] = -number if match["sign"] in ("-", "(") or match["late"] or match["close"] else number
        own = (match["money"] or "") + (match["unit"] or "").strip()
        if own or number:
            units.setdefault(own, cell)
    marked = [each for each in units if each and not _agrees(each, named)]
    if marked and (named or len(units) > 1):
        other = named or next((each for each in units if each not in ("", marked[0])), "no unit")
        raise refuse(units[marked[0]], f"is in {marked[0]}, but the column has {other} too; use one unit")
    return np.array([numbers.get(cell, np.nan) for cell in cells]), marked[0] if marked else named


def _agrees(own: str, named: str | None) -> bool:
    """Whether two units agree. A price's cells often show the currency alone."""
    return named is not None and (unit_in(own) == named or ("/" in named and own.lower() in ("€", "$", "£", named[:3])))


def is_number(cell: str) -> bool:
    return _split(cell) is not None


def is_blank(cell: str) -> bool:
    """Whether a cell is empty, or says that it has no value."""
    return cell.strip().lower() in NO_VALUE


def is_nothing(cell: str) -> bool:
    """Whether a cell is empty or zero."""
    match = _split(cell)
    return not match["digits"].strip("0.,") if match else is_blank(cell)


def _split(cell: str) -> re.Match[str] | None:
    text = cell.translate(_PLAIN).strip().lstrip("='").strip('"')
    return _NUMBER.fullmatch(text) if len(text) <= LONGEST_NUMBER else None


def _mark_shown(numbers: Iterable[re.Match[str]]) -> str | None:
    """The decimal mark of most of the numbers that can be read in one way only."""
    votes = {".": 0, ",": 0}
    for number in numbers:
        digits = number["digits"]
        marks = re.findall("[.,]", digits)
        if marks and marks.count(marks[-1]) > 1:
            votes["." if marks[-1] == "," else ","] += bool(_GROUPED.fullmatch(digits))
        elif marks:
            votes[marks[-1]] += number["power"] is not None or not re.fullmatch(r"[1-9]\d{0,2}[.,]\d{3}", digits)
        if max(votes.values()) > 100:
            break
    return max(votes, key=votes.__getitem__) if any(votes.values()) else None


def _mark_of_table(table: Table) -> str | None:
    cells = [cell for row in table.rows[:_SAMPLE_ROWS] for cell in row[:50]]
    numbers = [match for match in map(_split, cells) if match]
    # Where commas part the cells, a point is a decimal one unless decimal commas are quoted.
    is_plain = table.delimiter == "," and not any("," in number["digits"] for number in numbers)
    return _mark_shown(numbers) or ("." if is_plain else None)
