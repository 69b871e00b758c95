"""Chooses the rows of one register or meter, where a column holds several."""

from __future__ import annotations

import json
import re
from collections import defaultdict
from collections.abc import Iterable, Sequence

import numpy as np

from ...errors import quote, suggest
from ...forecast.history import DAY_SECONDS, HOUR_SECONDS
from .names import fold, matching
from .numbers import is_blank, is_number
from .options import ColumnOptions, Note
from .stamps import TimedRows
from .table import RowError, Table

MAX_LISTED = 8
MAX_LABEL_COLUMNS = 50
TARIFFS = 4  # a register may have this many names, such as one for the day and one for the night
_LABEL_NAME = re.compile(r"regist|type|channel|direction|kind|obis")
_IMPORT = re.compile(r"\b(?:import|consum|afname|bezug|delivered|prélèvement|offtake|1\.(?:8|29)\.\d)")
_EXPORT = re.compile(r"\b(?:export|generat|produc|inje[ck]t|einspeis|teruglever|received|feed.?in|2\.(?:8|29)\.\d)")


def fits(cell: str, patterns: Iterable[str]) -> bool:
    """Whether a cell matches any of the patterns, in which * stands for any text."""
    text = fold(cell).lstrip("='").strip('"')

    def matches(pattern: str) -> bool:
        first, *parts = fold(pattern).split("*")
        if not parts or not text.startswith(first):
            return text == first
        rest = text[len(first) :]
        for part in parts[:-1]:
            if part not in rest:
                return False
            rest = rest.partition(part)[2] if part else rest
        return rest.endswith(parts[-1])

    return any(map(matches, patterns))


def listed(values: Iterable[str]) -> str:
    """A column's distinct values, for a message."""
    distinct = sorted({value.strip() for value in values})
    return ", ".join(map(quote, distinct[:MAX_LISTED])) + " and more" * (len(distinct) > MAX_LISTED)


def ask_to_choose(name: str, values: Sequence[str], wanted: ColumnOptions) -> str:
    """The end of a refusal: the column that tells registers apart, its values, and a `where` that picks one."""
    distinct = sorted({value.strip().lstrip("='").strip('"') for value in values} - {""})
    imports = [value for value in distinct if _IMPORT.search(fold(value))]
    first = (imports or distinct)[0]
    if len(imports) > 1 and name not in dict(wanted.where):
        first = first.partition(" ")[0] + "*" if len({each.partition(" ")[0] for each in imports}) == 1 else first
    where = {key: patterns[0] if len(patterns) == 1 else patterns for key, patterns in wanted.where} | {name: first}
    example = json.dumps(where, ensure_ascii=False)
    return (
        f'{quote(name)} is {listed(distinct)}; choose by giving the column "where": {example} or the like, '
        'or add several such columns up with "sum"'
    )


def chosen_rows(table: Table, timed: TimedRows, wanted: ColumnOptions) -> list[int]:
    """The places in `timed` of the rows that match the column's `where`."""
    chosen = list(range(len(timed.rows)))
    for name, patterns in wanted.where:
        index = _label_column(table, name)
        cells = [table.rows[timed.rows[each]][index] for each in chosen]
        fitting = {cell for cell in set(cells) if fits(cell, patterns)}
        chosen = [each for each, cell in zip(chosen, cells, strict=True) if cell in fitting]
        if not chosen:
            cause = f"has no row in which {quote(name)} is {quote(patterns[0])}; it is {listed(cells)}"
            raise NoRowsError(table.path, None, f"{cause}, and * stands for any text")
    return chosen


class NoRowsError(RowError):
    """A file has the column, but no row that its `where` asks for. Another file may."""


def rows_in_turn(table: Table, timed: TimedRows, chosen: list[int], wanted: ColumnOptions, note: Note) -> list[int]:
    """The rows of registers that count only while the chosen ones do not, as a night's does beside a day's."""
    if not wanted.where:
        return []
    labels, times = [_label_column(table, name) for name, _ in wanted.where], timed.times_as_written
    others: dict[tuple[str, ...], list[int]] = defaultdict(list)
    for each in sorted(set(range(len(times))).difference(chosen)):
        others[tuple(table.rows[timed.rows[each]][label] for label in labels)].append(each)
    taken, found = {times[each] for each in chosen}, []
    for register, rows in others.items():
        # One that only comes before or after them is another meter, of whose time nothing is known.
        is_between = rows[0] < chosen[-1] and chosen[0] < rows[-1]
        is_between |= not {timed.dates[each] for each in rows}.isdisjoint(timed.dates[each] for each in chosen)
        if is_between and taken.isdisjoint(own := {times[each] for each in rows}):
            taken |= own
            found += rows
            note(f"{table.path}: the rows of {listed(register)} take turns with the chosen ones, and are not counted")
    return found


def refuse_mixed(table: Table, index: int, timed: TimedRows, chosen: list[int], wanted: ColumnOptions) -> None:
    """Refuse rows that are of several registers: ones that share their times, or that count opposite ways."""
    rows, times = [table.rows[timed.rows[each]] for each in chosen], timed.times_as_written
    asked = {_label_column(table, name) for name, _ in wanted.where}
    labels = {
        label: values
        for label in range(min(len(table.header), MAX_LABEL_COLUMNS))
        if label not in (index, timed.columns.date, timed.columns.time)
        and len(values := {row[label] for row in rows}) > 1
    }
    at_once: dict[tuple[str, float, str], list[list[str]]] = defaultdict(list)
    for each, row in zip(chosen, rows, strict=True):
        at_once[times[each]].append(row)
    is_untimed = not timed.times.any()
    shared = {time: group for time, group in at_once.items() if len(group) > 1}

    def shares_times(label: int) -> bool:
        if is_untimed and all(map(is_number, labels[label])):  # it may be the hour, in a form that was not understood
            return False
        groups = {
            time: [row for row in group if label not in asked or not is_blank(row[index])]
            for time, group in shared.items()
        }
        apart = [time[1] % DAY_SECONDS for time, group in groups.items() if len({row[label] for row in group}) > 1]
        if not apart or len(labels[label]) > TARIFFS * max(map(len, groups.values())):
            return False
        if 2 * len(apart) > len(at_once):
            return True
        is_clock_change = not timed.columns.is_numbered and np.ptp(apart) <= HOUR_SECONDS
        is_clock_change |= timed.columns.is_numbered and len(set(apart)) <= 4
        return not is_clock_change and any(len({row[index] for row in group}) > 1 for group in groups.values())

    def counts_both_ways(label: int) -> bool:
        if len(labels[label]) > 2 * TARIFFS:
            return False
        ways = {(bool(_IMPORT.search(text)), bool(_EXPORT.search(text))) for text in map(fold, labels[label])}
        return label not in asked and {(True, False), (False, True)} <= ways

    def rank(label: int) -> tuple[bool, bool, bool]:
        is_named = _LABEL_NAME.search(fold(table.header[label])) is not None
        return counts_both_ways(label), is_named, not any(map(is_number, labels[label]))

    if mixing := [label for label in labels if counts_both_ways(label) or shares_times(label)]:
        label = max(mixing, key=rank)
        advice = ask_to_choose(table.header[label], list(labels[label]), wanted)
        raise RowError(table.path, None, f"column {quote(table.header[index])} mixes several registers: {advice}")


def _label_column(table: Table, name: str) -> int:
    if not (found := matching(name, table.header)):
        raise NoRowsError(table.path, None, f'has no column {quote(name)} for "where"; {suggest(name, table.header)}')
    return found[0]
