"""Australia's NEM12 meter files: a 200 record for each channel, and under it a 300 record for each day."""

from __future__ import annotations

import re
from collections import defaultdict
from dataclasses import dataclass, field
from datetime import datetime, timedelta, timezone

import numpy as np

from ...errors import quote, suggest
from ...forecast.history import DAY_SECONDS
from .column import Column
from .names import matching
from .numbers import read_numbers
from .options import ColumnOptions
from .registers import NoRowsError, ask_to_choose, fits, listed
from .table import RowError, Table, read_records

MARKET_TIME = timezone(timedelta(hours=10))  # all year, in every state of the market
NULL_QUALITY = "N"
_OPENING = re.compile(r"""^[ '"]*(?:100"?([,;\t|])\s*"?NEM1([23])|200"?([,;\t|]).*\s+"?300"?\3"?\d{8})""", re.I | re.M)
_NMI, _REGISTER, _SUFFIX, _SERIAL, _UNIT, _MINUTES = 1, 3, 4, 6, 7, 8  # the cells of a 200 record
_LABELS = {"NMI": _NMI, "RegisterID": _REGISTER, "MeterSerialNumber": _SERIAL}
_QUALITY = re.compile(r"[AEFNSV](?:\d\d)?", re.IGNORECASE)


@dataclass
class _Day:
    """A 300 record, with the cells of the 200 record above it."""

    line: int
    channel: list[str]
    date: datetime
    cells: list[str]
    updated: str
    nulls: list[range] = field(default_factory=list)


class Nem12File:
    """A NEM12 file, whose columns are its channels' suffixes, such as E1."""

    def __init__(self, path: str, text: str, delimiter: str) -> None:
        self._table = Table(path, delimiter, "", [], [], [])
        self._days: list[_Day] = []
        channel: list[str] = []
        for line, cells in read_records(path, text, delimiter):
            row = [cell.strip() for cell in cells]
            if row[0] == "200":
                channel = self._channel(line, row)
            elif row[0] == "300":
                self._days.append(self._day(line, row, channel))
            elif row[0] == "400":
                self._mark_quality(line, row)
            elif channel and row[0] not in ("100", "500", "900") and row[0][:1].isdigit():
                raise RowError(path, line, f"begins with {quote(row[0])}, which is no record of NEM12")

    @classmethod
    def of(cls, path: str, text: str) -> Nem12File | None:
        """The file, if it is one. Some portals leave out its 100 record."""
        if not (opening := _OPENING.search(text[:4000])):
            return None
        if opening[2] == "3":
            raise RowError(path, None, "is NEM13, which has only a meter's totals; ask for interval data, as NEM12")
        return cls(path, text, opening[1] or opening[3])

    @property
    def names(self) -> list[str]:
        return list(dict.fromkeys(day.channel[_SUFFIX] for day in self._days))

    def find(self, wanted: ColumnOptions) -> list[Column]:
        """A column for each of the channel's units and lengths of interval. Of a repeated day, the latest counts."""
        names = self.names
        suffixes = {names[index] for name in wanted.names for index in matching(name, names)}
        days = self._chosen([day for day in self._days if day.channel[_SUFFIX] in suffixes], wanted) if suffixes else []
        latest: dict[tuple[str, datetime], _Day] = {}
        for day in sorted(days, key=lambda day: day.updated):
            other = latest.get(key := (day.channel[_SUFFIX], day.date))
            is_other_meter = other and other.channel[_SERIAL] != day.channel[_SERIAL]
            latest[key] = self._merged(other, day, wanted) if other and is_other_meter else day
        parts = defaultdict(list)
        for day in latest.values():
            parts[day.channel[_SUFFIX], day.channel[_UNIT].lower(), len(day.cells)].append(day)
        return [self._column(name, unit, own, wanted) for (name, unit, _), own in parts.items()]

    def _channel(self, line: int, row: list[str]) -> list[str]:
        minutes = row[_MINUTES] if len(row) > _MINUTES else ""
        if not re.fullmatch(r"0?[1-9]|[1-6]\d", minutes, re.ASCII) or 60 % int(minutes):
            cause = f"has {quote(minutes)} as its ninth cell, which must be the interval's minutes: 5, 15 or 30"
            raise RowError(self._table.path, line, cause)
        return row

    def _day(self, line: int, row: list[str], channel: list[str]) -> _Day:
        path = self._table.path
        if not channel:
            raise RowError(path, line, "has a day's values, but no 200 record above it names their channel")
        count = 24 * 60 // int(channel[_MINUTES])
        end = next((n for n, cell in enumerate(row) if _QUALITY.fullmatch(cell)), len(row))
        if end - 2 != count and (end < len(row) or end - 2 < count or any(row[count + 2 :])):
            cause = f"has {max(end - 2, 0)} values, but a day of {channel[_MINUTES]} minutes each has {count}"
            raise RowError(path, line, f"{cause}; download the file again")
        try:
            date = datetime.fromisoformat(row[1][:10])
        except ValueError:
            raise RowError(path, line, f"{quote(row[1])} is not a date like 20260115") from None
        quality, _, _, updated = [*row[end : end + 4], "", "", "", ""][:4]
        return _Day(line, channel, date, row[2 : count + 2], updated, [range(count)] * (quality == NULL_QUALITY))

    def _mark_quality(self, line: int, row: list[str]) -> None:
        """Follow a 400 record, which gives the quality of some of the last day's intervals."""
        first, last = (int(cell) if cell.isdecimal() and len(cell) < 5 else 0 for cell in [*row, "", ""][1:3])
        if not self._days or not 0 < first <= last <= len(self._days[-1].cells):
            raise RowError(self._table.path, line, "is a 400 record that names no intervals of a day above it")
        if row[3:4] == [NULL_QUALITY]:
            self._days[-1].nulls.append(range(first - 1, last))

    def _chosen(self, days: list[_Day], wanted: ColumnOptions) -> list[_Day]:
        path, labels = self._table.path, list(_LABELS)
        for name, patterns in wanted.where:
            if not (found := matching(name, labels)):
                raise NoRowsError(path, None, f'has no {quote(name)} for "where"; {suggest(name, labels)}')
            cells = [day.channel[_LABELS[labels[found[0]]]] for day in days]
            if not (days := [day for day, cell in zip(days, cells, strict=True) if fits(cell, patterns)]):
                raise NoRowsError(path, None, f"has no {name} {quote(patterns[0])}; it has {listed(cells)}")
        if len({day.channel[_NMI] for day in days}) > 1:
            raise self._mixed("NMI", days, wanted)
        return days

    def _merged(self, one: _Day, other: _Day, wanted: ColumnOptions) -> _Day:
        """The day on which a meter was changed: each meter has its own part of it."""
        pairs = list(zip(_known(one), _known(other), strict=False))
        has_overlap = any(first.strip("0.") and second.strip("0.") for first, second in pairs)
        if has_overlap or one.channel[_UNIT : _MINUTES + 1] != other.channel[_UNIT : _MINUTES + 1]:
            raise self._mixed("MeterSerialNumber", [one, other], wanted)
        cells = [first if first.strip("0.") else second or first for first, second in pairs]
        return _Day(other.line, other.channel, other.date, cells, other.updated)

    def _mixed(self, label: str, days: list[_Day], wanted: ColumnOptions) -> RowError:
        advice = ask_to_choose(label, [day.channel[_LABELS[label]] for day in days], wanted)
        name = quote(days[0].channel[_SUFFIX])
        return RowError(self._table.path, None, f"channel {name} is there for several meters: {advice}")

    def _column(self, name: str, unit: str, days: list[_Day], wanted: ColumnOptions) -> Column:
        count, zone = len(days[0].cells), wanted.clock.zone if wanted.clock.is_zone_given else MARKET_TIME
        lines = np.repeat([day.line for day in days], count)
        cells = [cell for day in days for cell in _known(day)]
        mark = wanted.decimal or ("," if any("," in cell for cell in cells) else ".")
        values, _ = read_numbers(cells, lines.tolist(), self._table, mark)
        midnights = np.array([day.date.replace(tzinfo=zone).timestamp() for day in days])
        seconds = (midnights[:, None] + np.arange(count) * (DAY_SECONDS / count)).ravel()
        return Column(self._table.path, name, "", lines, seconds, values, unit or None, "start", may_be_total=False)


def _known(day: _Day) -> list[str]:
    """A day's cells, with those that the meter did not measure emptied. The file has zeros there."""
    return ["" if any(n in each for each in day.nulls) else cell for n, cell in enumerate(day.cells)]
