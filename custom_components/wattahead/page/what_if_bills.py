"""Two backtests side by side, as the tab "What if" shows them."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from datetime import date
from itertools import groupby
from typing import Any

from ..helpers.texts import Wording

Json = dict[str, Any]
MAX_DAYS_BY_DAY, MAX_DAYS_BY_WEEK = 14, 98
DECIMALS = 4


def summary(report: Mapping[str, Any]) -> Json:
    """What is kept of a backtest's report: its totals, and its bills for each day."""
    days: dict[str, dict[str, float]] = {}
    for period, start in enumerate(report["boundaries"][:-1]):
        day = days.setdefault(start[:10], {"bill": 0.0, "rule_bill": 0.0})
        for key in day:
            day[key] += report["costs"][key][period]
    return {key: report[key] for key in ("bill", "rule_bill", "compared_with", "gaps")} | {
        "days": days,
        "missed": sorted({each["device"] for each in report["shortfalls"]}),
    }


def side_by_side(as_it_is: Json, tried: Json | None) -> Json:
    """The bills by day, week or month, whichever gives a chart that fits a phone."""
    days = list(as_it_is["days"])
    by = "day" if len(days) <= MAX_DAYS_BY_DAY else "week" if len(days) <= MAX_DAYS_BY_WEEK else "month"
    keys: dict[str, Callable[[str], object]] = {
        "day": str,
        "week": lambda day: date.fromisoformat(day).isocalendar()[:2],
        "month": lambda day: day[:7],
    }

    def row(own: list[str]) -> Json:
        def total(home: Json, key: str) -> float:
            return round(float(sum(home["days"][day][key] for day in own)), DECIMALS)

        bills = {"unplanned": total(as_it_is, "rule_bill"), "as_it_is": total(as_it_is, "bill")}
        return {"first": own[0], "last": own[-1], **bills, "tried": tried and total(tried, "bill")}

    return {"by": by, "rows": [row(list(own)) for _, own in groupby(days, keys[by])]}


def told(home: Json, wording: Wording) -> Json:
    """One home's totals, with its comparison in a viewer's words."""
    return {
        "bill": home["bill"],
        "unplanned_bill": home["rule_bill"],
        "compared_with": wording.word(home["compared_with"]),
        "missed": home["missed"],
        "gaps": [{"device": each["device"], "hours": each["hours"]} for each in home["gaps"]],
    }
