"""A grid's tiers, credits and standing charge: their fields, and the billing periods that these stand for."""

from __future__ import annotations

from calendar import monthrange
from collections.abc import Callable, Iterator
from dataclasses import replace
from datetime import datetime, time, timedelta
from itertools import count, takewhile
from typing import TypeVar

import numpy as np

from ...arrays import Floats, Ints
from ...errors import ScenarioError
from ...messages import Message
from ...model.allowance import Credit, TierCharge
from ...schema.fields import Field, Shape, Tier
from ...schema.parser import each
from ...schema.quantities import Unit
from ...schema.reader import Reader, Values
from ...schema.timeline import INSTANT_HOURS, Timeline
from .peaks import DIRECTION, WINDOW, check_window

T = TypeVar("T")

MAX_ALLOWANCES = 1000  # in a scenario: one for each tier or credit and each of its billing periods
_ALLOWANCES = Message("allowances", "billing periods of tiers and credits")
_SO_FAR = Field("so_far_kwh", Shape.QUANTITY, Unit.ENERGY, 0.0, is_state=True)
_TIER = (
    DIRECTION,
    Field("above_kwh", Shape.QUANTITY, Unit.ENERGY, required=True),
    Field("price", Shape.QUANTITY, Unit.PRICE, required=True, low=None),
    WINDOW,
    Field("per", Shape.CHOICE, default="day", choices=("day", "month", "year")),
    _SO_FAR,
    Field("later_kwh", Shape.QUANTITY, Unit.ENERGY, 0.0),
    Field("resets_at", Shape.INSTANT),
)
_CREDIT = (
    replace(WINDOW, default=None, required=True, reads_to_midnight=True),
    Field("up_to_kwh", Shape.QUANTITY, Unit.ENERGY, required=True),
    Field("amount", Shape.QUANTITY, Unit.MONEY, required=True),
    _SO_FAR,
)
STANDING_CHARGE = Field("standing_charge", Shape.QUANTITY, Unit.MONEY, 0.0, low=None, tier=Tier.MORE)
TIERS = Field("tiers", Shape.RECORDS, parts=_TIER, tier=Tier.MORE)
CREDITS = Field("credits", Shape.RECORDS, parts=_CREDIT, tier=Tier.MORE)


def read_tiers(records: list[Values], reader: Reader) -> dict[str, list[TierCharge]]:
    """By direction, a charge for each tier and each of its billing periods."""
    found: dict[str, list[TierCharge]] = {"import": [], "export": []}
    for record, charges in zip(records, _read_each(TIERS, records, reader, _tier), strict=True):
        found[record["direction"]] += charges
    return found


def read_credits(records: list[Values], reader: Reader) -> list[Credit]:
    """A credit for each record and each day on which its window lies in the horizon."""
    return [credit for days in _read_each(CREDITS, records, reader, _credit) for credit in days]


def standing_per_hour(per_day: float, timeline: Timeline) -> Floats:
    """A standing charge in each period. A day on which the clocks change costs as much as any other."""
    if not per_day:
        return np.zeros(timeline.count)
    first, last = timeline.to_wall(timeline.edges[[0, -1]]) // 24
    midnights = timeline.from_wall(24 * np.arange(first, last + 2))
    days = np.diff(np.interp(timeline.edges, midnights, np.arange(len(midnights))))
    return np.asarray(per_day * days / timeline.hours)


def _read_each(
    field: Field, records: list[Values], reader: Reader, read: Callable[[Values, Reader], list[T]]
) -> list[list[T]]:
    try:
        return each(records, lambda record: read(record, reader))
    except ScenarioError as error:
        raise ScenarioError(error.cause, field=field.name) from None


def _tier(tier: Values, reader: Reader) -> list[TierCharge]:
    check_window(tier["window"], "window")
    if tier["resets_at"] is not None and tier["resets_at"] <= INSTANT_HOURS:
        raise ScenarioError(Message("not_after_start", "must lie after the start"), field="resets_at")
    cost = reader.price_sign * tier["price"] * (1 if tier["direction"] == "import" else -1)
    billing = _billing_periods(tier["window"], tier["per"], tier["resets_at"], reader)
    return [
        TierCharge(
            periods,
            shares,
            tier["above_kwh"] - tier["so_far_kwh"] * (number == 0),
            cost,
            tier["later_kwh"] * (number == len(billing) - 1),
        )
        for number, (periods, shares) in enumerate(billing)
        if len(periods) and cost
    ]


def _credit(credit: Values, reader: Reader) -> list[Credit]:
    check_window(credit["window"], "window")
    days = _billing_periods(credit["window"][:-1], "day", None, reader)
    return [
        Credit(
            periods,
            shares,
            credit["up_to_kwh"] - credit["so_far_kwh"] * (number == 0),
            credit["amount"],
            number == len(days) - 1 and bool(credit["window"][-1]),
        )
        for number, (periods, shares) in enumerate(days)
        if len(periods) and credit["amount"]
    ]


def _billing_periods(window: Floats, per: str, resets_at: float | None, reader: Reader) -> list[tuple[Ints, Floats]]:
    """For each billing period in the horizon: the periods within the window, and the share of each that is its own."""
    timeline = reader.timeline
    turns = np.fromiter(
        takewhile(lambda at: at < timeline.end - INSTANT_HOURS, _turns(per, resets_at, timeline)), float
    )
    reader.tally(_ALLOWANCES, len(turns) + 1, MAX_ALLOWANCES)
    edges, periods = timeline.pieces(turns)
    numbers, shares = np.searchsorted(turns, (edges[:-1] + edges[1:]) / 2), np.diff(edges) / timeline.hours[periods]
    chosen = ((numbers == number) & (window[periods] > 0) for number in range(len(turns) + 1))
    return [(periods[own], shares[own]) for own in chosen]


def _turns(per: str, resets_at: float | None, timeline: Timeline) -> Iterator[float]:
    """The instants at which a count starts afresh: by the local calendar, or at `resets_at` and each `per` after it."""
    if resets_at is None:
        today = datetime.combine(timeline.clock(0).date(), time())
        origin = {"day": today, "month": today.replace(day=1), "year": today.replace(month=1, day=1)}[per]
    else:
        origin = timeline.clock(resets_at).replace(tzinfo=None)
        yield resets_at
    for number in count(1):
        if per == "day":
            yield timeline.when_shown(origin + timedelta(days=number))
        else:
            year, month = divmod(12 * origin.year + origin.month - 1 + number * (12 if per == "year" else 1), 12)
            yield timeline.when_shown(origin.replace(year, month + 1, min(origin.day, monthrange(year, month + 1)[1])))
