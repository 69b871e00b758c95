"""A tariff's fixed cheap hours, as a timer would be set to them."""

from __future__ import annotations

from collections import defaultdict
from itertools import groupby

import numpy as np

from ....arrays import Floats
from ....schema.reader import Values
from ....schema.spans import DAYS
from ....schema.timeline import Timeline

MAX_PRICES = 6  # a tariff with more follows a market


def cheap_hours(price: Floats, timeline: Timeline) -> list[Values]:
    """Rows of the hours that have the lowest price. There are none if it is flat, or follows a market.

    The timeline is a week, or else 24 hours that stand for every day.
    """
    price = price.round(6)
    if not 1 < len(np.unique(price)) <= MAX_PRICES:
        return []
    is_cheap: dict[int, dict[str, bool]] = defaultdict(dict)  # by weekday, and the time at which a period starts
    for hours, is_lowest in zip(timeline.edges, price == price.min(), strict=False):
        at = timeline.clock(hours + 1e-3)  # clear of rounding
        is_cheap[at.weekday() if timeline.end > 48 else 0].setdefault(f"{at:%H:%M}", bool(is_lowest))
    weekdays = defaultdict(list)
    for weekday, periods in sorted(is_cheap.items()):
        starts = [next(same) for _, same in groupby(sorted(periods.items()), key=lambda period: period[1])]
        ends = [*(start for start, _ in starts[1:]), "00:00"]
        own = tuple((start, end) for (start, is_lowest), end in zip(starts, ends, strict=True) if is_lowest)
        weekdays[own].append(DAYS[weekday][:3])
    if len(weekdays) > 1:
        return [{"from": start, "to": end, "days": days} for own, days in weekdays.items() for start, end in own]
    (daily,) = map(list, weekdays)
    if len(daily) > 1 and daily[0][0] == daily[-1][1]:  # one night, on both sides of midnight
        daily = [*daily[1:-1], (daily[-1][0], daily[0][1])]
    return [{"from": start, "to": end} for start, end in daily]
