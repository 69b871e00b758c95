"""Which of a table's columns tell the time."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

from ...errors import quote, suggest
from .names import matching, words
from .options import settle
from .spelling import read_count, read_time, split_stamp, tidy
from .table import RowError, Table

_SAMPLE_ROWS = 40
_START_WORDS = "start starts begin beginning from von beginn ab van début debut fra från inicio"
_END_WORDS = "end ends ending to until bis ende tot eind fin til till slut settlementdate"
_TIME_WORDS = "time timestamp datetime date ts unix epoch zeit zeitstempel datum tijd horodate utc"
_STARTS, _ENDS, _TIMES = (frozenset(each.split()) for each in (_START_WORDS, _END_WORDS, _TIME_WORDS))


@dataclass(frozen=True)
class TimeColumns:
    """The column with the date, the one with the time of day if that stands apart, and what their names say."""

    date: int
    time: int | None
    name: str

    @property
    def stamp(self) -> str | None:
        said = set(words(self.name))
        return "start" if said & _STARTS else "end" if said & _ENDS else None


def find_time_columns(table: Table, given: Sequence[str]) -> TimeColumns:
    """Those named, or else the only ones that can be meant. Of a start and an end, the start."""
    if given:
        date, time = (*(_named(table, name) for name in given), None)[:2]
    else:
        date, time = _found(table)
    assert date is not None
    return TimeColumns(date, time, " ".join(table.header[index] for index in (date, time) if index is not None))


def _named(table: Table, name: str) -> int:
    if not (found := matching(name, table.header)):
        raise RowError(table.path, None, f"has no time column {quote(name)}; {suggest(name, table.header)}")
    return found[0]


def _found(table: Table) -> tuple[int, int | None]:
    sample = table.rows[:_SAMPLE_ROWS] + table.rows[_SAMPLE_ROWS :: len(table.rows) // _SAMPLE_ROWS + 1]
    kinds: dict[str, list[int]] = {"stamp": [], "date": [], "time": [], "": []}
    for index, name in enumerate(table.header[:200]):
        may_count = index == 0 or not _TIMES.isdisjoint(words(name))
        kinds[_kind([text for row in sample if (text := tidy(row[index]))], may_count)].append(index)
    if kinds["stamp"]:
        return _best(table, kinds["stamp"], sample), None
    if kinds["date"]:
        return _best(table, kinds["date"], sample), _best(table, kinds["time"], sample) if kinds["time"] else None
    line = table.lines[0] if table.lines else None
    cause = "has no date and time that can be read; write them like 2026-01-15 07:30" if line else "has no rows"
    raise RowError(table.path, line, cause)


def _kind(texts: list[str], may_count: bool) -> str:
    """What most of the cells are. Dates whose times are all midnight are only dates."""
    times = [read_time(parts[1] or "0:00") for parts in map(split_stamp, texts) if parts]
    counts = [count for count in map(read_count, texts) if count] if may_count else []
    if 2 * len(times) > len(texts):
        return "stamp" if any(time is None or time.seconds for time in times) else "date"
    if 2 * len(counts) > len(texts):
        return "stamp" if any(seconds % 86400 for seconds, _ in counts) else "date"
    return "time" if 2 * sum(":" in text and read_time(text, True) is not None for text in texts) > len(texts) else ""


def _best(table: Table, columns: list[int], sample: list[list[str]]) -> int:
    def rank(index: int) -> tuple[bool, ...]:
        said, cells = set(words(table.header[index])), [tidy(row[index]) for row in sample]
        times = [read_time(parts[1]) for parts in map(split_stamp, cells) if parts]
        is_absolute = "utc" in said or any(time and time.zone for time in times)
        return len(set(cells)) > 1, not said & _ENDS, bool(said & _STARTS), is_absolute, bool(said & _TIMES)

    best, *others = sorted(columns, key=rank, reverse=True)
    for other in others:
        if rank(other) == rank(best) and any(row[other] != row[best] for row in sample):
            names = (table.header[best], table.header[other])
            raise RowError(table.path, None, f"has more than one time column; {settle('time_column', *names)}")
    return best
