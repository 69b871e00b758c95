"""A time-of-use table, read into a price for each period.

A row is a clock segment that may also have a `first_day` and a `last_day`, and may leave out its hours. Where rows
overlap, one with hours, days or months goes before one for all other times; then the one that began later; then one
that ends before one that does not; then the more specific one. A holiday counts as a Sunday.
"""

from __future__ import annotations

from collections.abc import Collection, Mapping
from dataclasses import dataclass
from datetime import date, datetime
from functools import cached_property, reduce
from itertools import combinations, compress
from operator import or_

import numpy as np

from ....arrays import Floats
from ....errors import ScenarioError, quote
from ....messages import Amount, Message, When
from ....schema.parser import FieldParser
from ....schema.series import per_period
from ....schema.spans import DAYS, MONTHS, Item, Span, check_keys, chosen_of, read_clock_time, segment_spans
from ....schema.timeline import YEARS, Timeline
from ...base.clock import DAY, MIDNIGHT

MAX_ROWS = 1200  # each half hour of two types of day in each month
MAX_PASSED_ROWS = 200  # a longer table is worked out at the site, since a scenario is read and stored many times
SUNDAY = 6
_CLOCK_KEYS = ("from", "to", "months")
_DATE_KEYS = ("first_day", "last_day")
_DAY_MINUTES = 1440
_WEEK_MINUTES = 7 * _DAY_MINUTES
_WHOLE_WEEK = (1 << _WEEK_MINUTES) - 1


@dataclass(frozen=True)
class _Row:
    item: Item
    price: float
    opens: float
    closes: float
    days: frozenset[int]
    months: frozenset[int]
    first_minute: int
    minutes: int

    @property
    def rank(self) -> tuple[bool, float, bool]:
        return not self.item.keys().isdisjoint((*_CLOCK_KEYS, "days")), self.opens, "last_day" in self.item

    @property
    def is_all_day(self) -> bool:
        return self.first_minute == 0 and self.minutes == _DAY_MINUTES

    @property
    def is_overnight(self) -> bool:
        return self.first_minute + self.minutes > _DAY_MINUTES

    @property
    def calendar(self) -> set[str]:
        """Which of days and months the row is limited to."""
        return {key for key, limited in (("days", len(self.days) < 7), ("months", len(self.months) < 12)) if limited}

    @cached_property
    def week(self) -> int:
        """A bit for each minute of the week that the row covers."""
        bits = sum(((1 << self.minutes) - 1) << (day * _DAY_MINUTES + self.first_minute) for day in self.days)
        return (bits | bits >> _WEEK_MINUTES) & _WHOLE_WEEK

    @property
    def name(self) -> Message:
        """The row by its content, since a form does not number its rows."""
        price = Amount(self.price, "/kWh")
        if "from" not in self.item:
            return Message("all_day_row", "the row of {price} for whole days", price=price)
        start, end = (f"{read_clock_time(self.item[key]):%H:%M}" for key in ("from", "to"))
        return Message("hours_row", "the row of {price} from {start} to {end}", price=price, start=start, end=end)

    def meets(self, other: _Row) -> bool:
        return bool(self.week & other.week and self.months & other.months)

    def lies_within(self, other: _Row) -> bool:
        return not self.week & ~other.week and self.months <= other.months


def is_table(value: object) -> bool:
    """Whether the value is rows by the clock, rather than another kind of series."""
    return (
        isinstance(value, list)
        and bool(value)
        and all(isinstance(row, Mapping) and row.keys().isdisjoint({"start", "datetime"}) for row in value)
    )


def is_clock_segments(table: list[Item], gauge: FieldParser, timeline: Timeline) -> bool:
    """Whether a scenario takes the table as it is: its rows have hours and no dates, and leave nothing to settle."""
    if len(table) > MAX_PASSED_ROWS or not all("from" in item and item.keys().isdisjoint(_DATE_KEYS) for item in table):
        return False
    try:
        rows = [_read_row(item, gauge, timeline) for item in table]
    except ScenarioError:
        return False  # reading the table says what is wrong
    return not any(a.meets(b) for a, b in combinations(rows, 2)) and (_cover_all(rows) or not gauge.field.required)


def read_table(
    table: list[Item], gauge: FieldParser, timeline: Timeline, holidays: Collection[date], may_end: bool = False
) -> Floats:
    """The table's price for each period.

    A required price must cover all time or, if it `may_end`, all until a last day. Others are 0 between rows.
    """
    if len(table) > MAX_ROWS:
        raise ScenarioError(
            Message("too_many_rows", "has {count:,} rows; the limit is {limit:,}", count=len(table), limit=MAX_ROWS)
        )
    rows = [_read_row(item, gauge, timeline) for item in table]
    spans = [_spans(row, timeline, holidays, _keeps_to_its_days(row, rows)) for row in rows]
    # Monday's first hours belong to a night row for Monday to Friday, if they would otherwise have no price.
    spare = [_spans(row, timeline, holidays, True) if row.is_overnight and gauge.field.required else [] for row in rows]
    edges, period = timeline.pieces(np.array([edge for each in (*spans, *spare) for span in each for edge in span]))
    middles = (edges[:-1] + edges[1:]) / 2
    # Between a span's start and its end, an odd number of the row's edges have passed.
    covers, could = (np.array([np.searchsorted(np.ravel(s), middles) % 2 == 1 for s in of]) for of in (spans, spare))
    covers |= could & ~covers.any(axis=0)
    prices, settled = np.zeros(len(middles)), dict[bytes, float]()
    for piece, covering in enumerate(covers.T):
        if (key := covering.tobytes()) not in settled:
            settled[key] = _price(list(compress(rows, covering)), rows, _when(timeline, edges[piece]))
        prices[piece] = settled[key]
    ends = min((row.closes for row in rows if may_end and row.closes > 0), default=np.inf)
    if gauge.field.required and len(gaps := np.flatnonzero(~covers.any(axis=0) & (middles < ends))):
        when = _when(timeline, edges[gaps[0]])
        raise ScenarioError(
            Message("gap_in_table", "has no value for {when}; a row without hours covers the rest", when=when)
        )
    return per_period(prices, edges, period, gauge.field.shape)


def _price(covering: list[_Row], table: list[_Row], when: When) -> float:
    """The price at a time that these rows cover; 0 if there are none."""
    if not covering:
        return 0.0
    highest = max(row.rank for row in covering)
    rivals = [row for row in covering if row.rank == highest]
    if len({row.price for row in rivals}) == 1:
        return rivals[0].price
    first, *rest = [row for row in rivals if not any(_goes_before(other, row, table) for other in rivals)] or rivals
    if other := next((row for row in rest if row.price != first.price), None):
        raise ScenarioError(
            Message(
                "table_clash",
                "has two prices for {when}: {one}, and {other}",
                when=when,
                one=first.name,
                other=other.name,
            )
        )
    return first.price


def _goes_before(row: _Row, other: _Row, table: list[_Row]) -> bool:
    """Whether a row is the more specific of two: it lies within the other, or it alone names days or months.

    Rows for whole days that cover all time between them are the general ones, or no row with hours could ever hold.
    """
    if row.lies_within(other) or other.lies_within(row):
        return not other.lies_within(row)
    if row.is_all_day != other.is_all_day and _cover_all([r for r in table if r.is_all_day and r.rank == row.rank]):
        return other.is_all_day
    return row.calendar > other.calendar


def _cover_all(rows: list[_Row]) -> bool:
    return all(reduce(or_, (row.week for row in rows if month in row.months), 0) == _WHOLE_WEEK for month in range(12))


def _keeps_to_its_days(row: _Row, table: list[_Row]) -> bool:
    """Whether a night row means the mornings and evenings of its own days, as the day after has a row of its own."""
    rivals = (each for each in table if each.is_all_day and each.rank == row.rank and each.price != row.price)
    return row.is_overnight and any(row.meets(rival) and row.days.isdisjoint(rival.days) for rival in rivals)


def _spans(row: _Row, timeline: Timeline, holidays: Collection[date], keeps_to_its_days: bool) -> list[Span]:
    """The times that a row covers, in order."""
    daily = {"from": "00:00", "to": "24:00"} | {key: row.item[key] for key in _CLOCK_KEYS if key in row.item}
    spans = []
    for part in (daily | {"from": "00:00"}, daily | {"to": "24:00"}) if keeps_to_its_days else (daily,):
        for start, end in segment_spans(part, timeline, valued=False, as_shown=True):
            day, span = timeline.clock(start).date(), (max(start, row.opens), min(end, row.closes))
            if (SUNDAY if day in holidays else day.weekday()) in row.days and span[0] < span[1]:
                spans.append(span)
    return sorted(spans)


def _read_row(item: Item, gauge: FieldParser, timeline: Timeline) -> _Row:
    """One row. A fault names it by its price."""
    check_keys(item, ("value",), (*_CLOCK_KEYS, "days", *_DATE_KEYS))
    price, opens, closes = gauge.number(item["value"]), -np.inf, np.inf
    shown = Amount(price, "/kWh")
    if ("from" in item) != ("to" in item):
        raise ScenarioError(
            Message("row_lacks_time", "the row of {price} needs both a start and an end, or neither", price=shown)
        )
    if "first_day" in item:
        opens = timeline.at(datetime.combine(read_date(item["first_day"]), MIDNIGHT))
    if "last_day" in item:
        closes = timeline.at(datetime.combine(read_date(item["last_day"]) + DAY, MIDNIGHT))
    if closes <= opens:
        raise ScenarioError(
            Message("row_ends_first", "the row of {price} has its last day before its first", price=shown)
        )
    days, months = frozenset(chosen_of(item, "days", DAYS)), frozenset(chosen_of(item, "months", MONTHS))
    start, end = (60 * at.hour + at.minute for at in (read_clock_time(item.get(k, "00:00")) for k in ("from", "to")))
    return _Row(item, price, opens, closes, days, months, start, (end - start) % _DAY_MINUTES or _DAY_MINUTES)


def read_date(value: object) -> date:
    """A date in ISO 8601."""
    try:
        day = date.fromisoformat(str(value).strip())
    except ValueError:
        raise ScenarioError(
            Message("not_date", "needs a date like 2026-01-15, not {value}", value=quote(value))
        ) from None
    if day.year not in YEARS:
        raise ScenarioError(
            Message(
                "date_out_of_range",
                "needs a date in the years {first} to {last}, not {value}",
                first=YEARS[0],
                last=YEARS[-1],
                value=quote(value),
            )
        )
    return day


def _when(timeline: Timeline, hours: float) -> When:
    return When(timeline.clock(hours), "%A %Y-%m-%d %H:%M")
