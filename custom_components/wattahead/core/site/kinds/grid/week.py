"""A week of the prices that are paid, in a form that a person can hold against a contract."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Mapping
from dataclasses import dataclass
from datetime import date, time
from itertools import groupby

from ....arrays import Floats
from ....schema.timeline import Timeline

MAX_STRETCHES = 8  # a day with more is given as one range
DIGITS = 4

Price = tuple[float, float]
"""The lowest and the highest price in a stretch."""


@dataclass(frozen=True)
class PriceStretch:
    """A part of a day, with a price for each of the grid's price fields. With no `end` it lasts until midnight."""

    start: time
    end: time | None
    prices: tuple[Price, ...]


def price_week(prices: Mapping[str, Floats], week: Timeline) -> dict[tuple[PriceStretch, ...], list[date]]:
    """The days of the week that begins at midnight, by their stretches of one price."""
    by_day: dict[date, list[tuple[time, tuple[float, ...]]]] = defaultdict(list)
    for period, hours in enumerate(week.edges[:-1]):
        at = week.clock(hours + week.hours[period] / 100).replace(second=0, microsecond=0)  # clear of rounding
        by_day[at.date()].append((at.time(), tuple(float(f"{each[period]:.{DIGITS}g}") for each in prices.values())))
    alike = defaultdict(list)
    for day, periods in list(by_day.items())[:7]:
        alike[_stretches(periods)].append(day)
    return dict(alike)


def _stretches(periods: list[tuple[time, tuple[float, ...]]]) -> tuple[PriceStretch, ...]:
    changes = [next(same) for _, same in groupby(periods, key=lambda period: period[1])]
    if len(changes) > MAX_STRETCHES:
        columns = zip(*(prices for _, prices in changes), strict=True)
        return (PriceStretch(time(), None, tuple((min(each), max(each)) for each in columns)),)
    ends = [*(start for start, _ in changes[1:]), None]
    return tuple(
        PriceStretch(start, end, tuple((price, price) for price in prices))
        for (start, prices), end in zip(changes, ends, strict=True)
    )
