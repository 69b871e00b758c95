"""The keys that the command reads of a backtest's JSON."""

from __future__ import annotations

from typing import Literal, TypedDict

from ..plan_json import SeriesJson, ShortfallJson

Bill = Literal["rule_bill", "bill", "perfect_bill"]


class BillsJson(TypedDict):
    """The bills for some days: with no planner, with Wattahead, and with perfect foresight."""

    days: float
    rule_bill: float
    bill: float
    perfect_bill: float


class MonthJson(BillsJson):
    """The bills for one calendar month."""

    month: str


class GapJson(TypedDict):
    """How much of a field's history was missing, and was filled in."""

    device: str
    field: str
    hours: float


class BacktestJson(BillsJson, SeriesJson):
    """The result of one backtest."""

    compared_with: str
    share_of_perfect_saving: float | None
    months: list[MonthJson]
    cycles: dict[str, float]
    rule_cycles: dict[str, float]
    shortfalls: list[ShortfallJson]
    rule_shortfalls: list[ShortfallJson]
    fallbacks: int
    gaps: list[GapJson]
    costs: dict[Bill, list[float]]
