"""The calendar by which a grid is billed, and the hours within it in which energy counts."""

from __future__ import annotations

import json
from calendar import monthrange
from datetime import date, datetime
from functools import lru_cache
from zoneinfo import ZoneInfo

import numpy as np

from ....schema.spans import segment_spans
from ....schema.timeline import Timeline
from ...base.clock import DAY, MIDNIGHT, day_of, on_day

Hours = tuple[tuple[float, float], ...]
"""Starts and ends, in order and apart."""


def billing_period(instant: float, zone: ZoneInfo, per: str, day: int = 1, month: int = 1) -> tuple[float, float]:
    """When the billing day, month or year of an instant begins and ends. A day that a month lacks means its last."""
    today = day_of(instant, zone)
    if per == "day":
        return on_day(today, MIDNIGHT, zone), on_day(today + DAY, MIDNIGHT, zone)
    step, months = (12, 12 * today.year + month - 1) if per == "year" else (1, 12 * today.year + today.month - 1)
    months -= step * (_day_in(months, day) > today)
    return on_day(_day_in(months, day), MIDNIGHT, zone), on_day(_day_in(months + step, day), MIDNIGHT, zone)


def _day_in(months: int, day: int) -> date:
    year, month = divmod(months, 12)
    return date(year, month + 1, min(day, monthrange(year, month + 1)[1]))


def open_hours(window: str, start: float, end: float, zone: ZoneInfo) -> Hours:
    """When a window is open between two instants. It is rows of hours as JSON, or empty for all times."""
    if end < start:
        return ()
    whole = _on_days(window, day_of(start, zone), day_of(end, zone), zone) if window else ((start, end),)
    return tuple((max(opens, start), min(closes, end)) for opens, closes in whole if closes > start and opens < end)


@lru_cache(maxsize=64)
def _on_days(window: str, first: date, last: date, zone: ZoneInfo) -> Hours:
    days = Timeline(datetime.combine(first, MIDNIGHT), zone, np.array([1440.0 * ((last - first).days + 1)]))
    joined: list[tuple[float, float]] = []
    for span in sorted(span for row in json.loads(window) if row["value"] for span in segment_spans(row, days)):
        opens, closes = (round(days.epoch_seconds + 3600 * hours) for hours in span)
        if joined and opens <= joined[-1][1]:
            joined[-1] = joined[-1][0], max(closes, joined[-1][1])
        else:
            joined.append((opens, closes))
    return tuple(joined)
