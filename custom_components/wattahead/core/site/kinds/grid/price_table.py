"""A time-of-use table, read into a price for each period.

A row is a clock segment that may also have a `first_day` and a `last_day`, and may leave out its hours. Where rows
overlap, one with hours, days or months goes before one for all other times; then the one that began later; then one
that ends before one that does not. A holiday counts as a Sunday.
"""

from __future__ import annotations

from collections.abc import Collection, Mapping
from dataclasses import dataclass
from datetime import date, datetime

import numpy as np

from ....arrays import Floats
from ....errors import ScenarioError, quote
from ....messages import Message, When
from ....schema.parser import FieldParser, each
from ....schema.series import per_period
from ....schema.spans import DAYS, Item, check_keys, chosen_of, segment_spans
from ....schema.timeline import YEARS, Timeline
from ...base.clock import DAY, MIDNIGHT

MAX_ROWS = 200
SUNDAY = 6
_CLOCK_KEYS = ("from", "to", "months")
_DATE_KEYS = ("first_day", "last_day")


@dataclass(frozen=True)
class _Row:
    rank: tuple[bool, float, bool]
    spans: list[tuple[float, float]]
    closes: float
    price: float


def is_table(value: object) -> bool:
    """Whether the value is rows by the clock, rather than another kind of series."""
    return (
        isinstance(value, list)
        and bool(value)
        and all(isinstance(row, Mapping) and row.keys().isdisjoint({"start", "datetime"}) for row in value)
    )


def is_clock_segments(rows: list[Item]) -> bool:
    """Whether a scenario takes the table as it is."""
    return all("from" in row and row.keys().isdisjoint(_DATE_KEYS) for row in rows)


def read_table(
    table: list[Item], gauge: FieldParser, timeline: Timeline, holidays: Collection[date], may_end: bool = False
) -> Floats:
    """The table's price for each period.

    A required price must cover all time or, if it `may_end`, all until a last day. Others are 0 between rows.
    """
    if len(table) > MAX_ROWS:
        raise ScenarioError(
            Message("too_many_rows", "has {count:,} rows; the limit is {limit}", count=len(table), limit=MAX_ROWS)
        )
    rows = each(table, lambda item: _read_row(item, gauge, timeline, holidays))
    edges, period = timeline.pieces(np.array([edge for row in rows for span in row.spans for edge in span]))
    middles = (edges[:-1] + edges[1:]) / 2
    prices, giver = np.zeros(len(middles)), np.full(len(middles), -1)
    for number, row in sorted(enumerate(rows), key=lambda numbered: numbered[1].rank):
        # Between a span's start and its end, an odd number of the row's edges have passed.
        covered = np.searchsorted(np.ravel(row.spans), middles) % 2 == 1
        equals = [other for other, rival in enumerate(rows) if rival.rank == row.rank and rival.price != row.price]
        if len(clashes := np.flatnonzero(covered & np.isin(giver, equals))):
            when = _when(timeline, edges[clashes[0]])
            raise ScenarioError(
                Message(
                    "two_prices",
                    "has two prices for {when}, in rows {row} and {other}",
                    when=when,
                    row=giver[clashes[0]] + 1,
                    other=number + 1,
                )
            )
        prices[covered], giver[covered] = row.price, number
    ends = min((row.closes for row in rows if may_end and row.closes > 0), default=np.inf)
    if gauge.field.required and len(gaps := np.flatnonzero((giver < 0) & (middles < ends))):
        raise ScenarioError(
            Message(
                "gap_in_table",
                "has no value for {when}; a row without hours covers the rest",
                when=_when(timeline, edges[gaps[0]]),
            )
        )
    return per_period(prices, edges, period, gauge.field.shape)


def _read_row(item: Item, gauge: FieldParser, timeline: Timeline, holidays: Collection[date]) -> _Row:
    check_keys(item, ("value",), (*_CLOCK_KEYS, "days", *_DATE_KEYS))
    if ("from" in item) != ("to" in item):
        raise ScenarioError(Message("needs_both_times", "needs both of its clock times, or neither"))
    opens, closes = -np.inf, np.inf
    if "first_day" in item:
        opens = timeline.at(datetime.combine(_read_date(item["first_day"]), MIDNIGHT))
    if "last_day" in item:
        closes = timeline.at(datetime.combine(_read_date(item["last_day"]) + DAY, MIDNIGHT))
    if closes <= opens:
        raise ScenarioError(Message("last_day_first", "has its last day before its first"))
    weekdays = chosen_of(item, "days", DAYS)
    daily = {"from": "00:00", "to": "24:00"} | {key: item[key] for key in _CLOCK_KEYS if key in item}
    spans = []
    for start, end in segment_spans(daily, timeline, valued=False, as_shown=True):
        day = timeline.clock(start).date()
        if (SUNDAY if day in holidays else day.weekday()) in weekdays and max(start, opens) < min(end, closes):
            spans.append((max(start, opens), min(end, closes)))
    is_special = not item.keys().isdisjoint((*_CLOCK_KEYS, "days"))
    return _Row((is_special, opens, "last_day" in item), spans, closes, gauge.number(item["value"]))


def _read_date(value: object) -> date:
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
