"""A grid's tiers and credits as a contract words them, and as the scenario needs them."""

from __future__ import annotations

import json
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace

import numpy as np

from ....arrays import Floats
from ....devices.grid.allowances import CREDITS, TIERS
from ....errors import ScenarioError
from ....messages import FieldName, Message
from ....schema.fields import Field, Shape
from ....schema.parser import each
from ....schema.quantities import Unit, read_quantity
from ....schema.reader import Values
from ....schema.spans import Item
from ...base.clock import to_text
from ...base.kind import SiteState
from ...base.metering import PowerSpan
from ...base.outputs import AllowanceUsed
from ...base.presets import as_series
from .counters import Count, Counter
from .tariff import PRICES

MARGIN_SHARE, MAX_MARGIN_KWH = 0.5, 0.3  # of a credit's allowance: a kettle, before control has answered it
NEAR_KWH = 25.0  # a capped price with no more than this left may end before the next plan
DECIMALS = 6

_OF_TIER, _OF_CREDIT = ({part.name: part for part in field.parts} for field in (TIERS, CREDITS))
_TIER = (
    *(_OF_TIER[name] for name in ("direction", "above_kwh", "per", "price")),
    Field("pricing", Shape.CHOICE, default="added_above", choices=("added_above", "fixed_below")),
    _OF_TIER["window"],
    Field("for_each_day", Shape.FLAG, default=False),
    _OF_TIER["so_far_kwh"],
    Field("expected_kwh", Shape.QUANTITY, Unit.ENERGY),
)
_CREDIT = (
    *(_OF_CREDIT[name] for name in ("amount", "up_to_kwh", "window")),
    Field("margin_kwh", Shape.QUANTITY, Unit.ENERGY),
)
BILLING_MONTH = Field("billing_month", Shape.QUANTITY, default=1, low=1, high=12, is_whole=True)
FIELDS = (replace(TIERS, parts=_TIER), replace(CREDITS, parts=_CREDIT), BILLING_MONTH)


def records(values: Item, field: Field) -> list[Item]:
    """The rows of a grid's tiers or credits."""
    listed = values.get(field.name)
    return [row for row in (listed if isinstance(listed, list) else [listed]) if isinstance(row, Mapping)]


def counters(values: Item) -> list[Counter]:
    """A counter for each tier and then for each credit. Building the scenario says what is wrong with the settings."""
    day, month = (round(_number(values.get(name), Unit.NUMBER)) for name in ("billing_day", BILLING_MONTH.name))
    calendar = max(day, 1), min(max(month, 1), 12)
    tiers = [
        Counter(
            _word(row, "direction"),
            _window(row),
            _word(row, "per"),
            *calendar,
            _number(row.get("above_kwh")),
            row.get("for_each_day") is True,
            _number(row.get("so_far_kwh")),
        )
        for row in records(values, TIERS)
    ]
    told_kwh = {counter.key: counter.told_kwh for counter in tiers if counter.told_kwh}
    daily = [
        Counter("import", _window(row), "day", *calendar, _number(row.get("up_to_kwh")))
        for row in records(values, CREDITS)
    ]
    return [replace(counter, told_kwh=told_kwh.get(counter.key, 0.0)) for counter in tiers + daily]


def remember_counts(
    found: Sequence[Counter], before: Mapping[str, Count], flowed: Mapping[str, Sequence[PowerSpan]], state: SiteState
) -> dict[str, Count]:
    """The counts up to now, from what has flowed in each direction."""
    counts, zone = {}, state.settings.zone
    for counter in found:
        with suppress(ScenarioError):  # building the scenario says what is wrong with its window
            counts[counter.key] = counter.counted(before.get(counter.key), flowed[counter.direction], state.now, zone)
    return counts


def used(values: Item, counts: Mapping[str, Count], state: SiteState) -> list[AllowanceUsed]:
    """How much of each tier's and credit's allowance has gone. None is told of settings that cannot be counted by."""
    now, zone, tiers = state.now, state.settings.zone, len(records(values, TIERS))
    with suppress(ScenarioError):
        return [
            AllowanceUsed(
                "tier" if number < tiers else "credit",
                counter.direction,
                counter.per,
                round(present_count(counter, counts, state).kwh, 3),
                round(counter.threshold_kwh(now, zone), 3),
            )
            for number, counter in enumerate(counters(values))
        ]
    return []


def with_fixed_prices(
    values: Item, counts: Mapping[str, Count], state: SiteState, paid_at: Callable[[float], object]
) -> Values:
    """The settings in which each capped fixed price is the price to buy while it lasts, and a tier adds the rest.

    `paid_at` gives the final price to buy, with its fees and VAT, for a fixed one.
    """
    tiers, rows, zone = _read(values, state)["tiers"], records(values, TIERS), state.settings.zone
    if all(tier["pricing"] == "added_above" for tier in tiers):
        return dict(values)
    usual = prices = _prices(values["import_price"], state)
    for number, (tier, counter) in enumerate(zip(tiers, counters(values), strict=False)):
        if tier["pricing"] == "fixed_below":
            fixed, count = _prices(paid_at(tier["price"]), state), present_count(counter, counts, state)
            left_kwh = counter.threshold_kwh(state.now, zone) - count.kwh
            is_later = np.array(state.boundaries[:-1]) >= counter.period(state.now, zone)[1]
            holds = (tier["window"] > 0) & (is_later | (left_kwh > 0))
            prices = np.where(holds, fixed, prices)
            # A tier has one price, so the mean stands for it until the cap is near.
            more = (usual - fixed)[holds][: 1 if left_kwh < NEAR_KWH else None]
            price = float(more.mean()) if left_kwh > 0 and len(more) else 0.0
            rows[number] = {**rows[number], "pricing": "added_above", "price": price}
    return {**values, "import_price": as_series(prices), "tiers": rows}


def scenario_allowances(values: Item, counts: Mapping[str, Count], state: SiteState) -> Values:
    """The scenario's `tiers` and `credits`, each with its billing period so far."""
    read = _read(values, state)
    found = iter((counter, present_count(counter, counts, state)) for counter in counters(values))
    tiers = [
        {name: row[name] for name in ("direction", "price", "window", "per") if name in row}
        | _tier_so_far(counter, count, tier["expected_kwh"], state)
        for row, tier, (counter, count) in zip(records(values, TIERS), read["tiers"], found, strict=False)
    ]
    earned = [
        {"window": row["window"], "amount": row["amount"]} | _credit_so_far(credit, count)
        for row, credit, (_, count) in zip(records(values, CREDITS), read["credits"], found, strict=False)
    ]
    return {name: rows for name, rows in (("tiers", tiers), ("credits", earned)) if rows}


def _tier_so_far(counter: Counter, count: Count, expected_kwh: float | None, state: SiteState) -> Values:
    now, zone = state.now, state.settings.zone
    return {
        "above_kwh": counter.threshold_kwh(now, zone),
        "so_far_kwh": round(count.kwh, DECIMALS),
        "later_kwh": round(counter.later_kwh(count, expected_kwh, state.boundaries[-1], zone), DECIMALS),
        "resets_at": to_text(counter.period(now, zone)[1], zone),
    }


def _credit_so_far(credit: Values, count: Count) -> Values:
    """A credit less its margin. What has been drawn goes into the margin first, so that the credit is not given up."""
    up_to_kwh, so_far_kwh = credit["up_to_kwh"], round(count.kwh, DECIMALS)
    margin_kwh = min(MARGIN_SHARE * up_to_kwh, MAX_MARGIN_KWH) if credit["margin_kwh"] is None else credit["margin_kwh"]
    planned_kwh = up_to_kwh - margin_kwh
    if so_far_kwh <= up_to_kwh:
        so_far_kwh = min(so_far_kwh, planned_kwh)
    return {"up_to_kwh": planned_kwh, "so_far_kwh": so_far_kwh}


def present_count(counter: Counter, counts: Mapping[str, Count], state: SiteState) -> Count:
    """A counter's count now, which is 0 if its billing period has turned since it was last counted."""
    return counter.counted(counts.get(counter.key), (), state.now, state.settings.zone)


def _read(values: Item, state: SiteState) -> Values:
    """The tiers and credits, read as they were typed, so that an error names the owner's field."""
    read = state.reader().device(FIELDS, {field.name: values[field.name] for field in FIELDS if field.name in values})
    for field, check in ((TIERS, _check_tier), (CREDITS, _check_credit)):
        try:
            each(records(values, field), _check_window)
            each(read[field.name], check)
        except ScenarioError as error:
            raise ScenarioError(error.cause, field=field.name) from None
    return read


def _check_window(row: Item) -> None:
    if "window" in row and not _window(row):
        raise ScenarioError(Message("not_rows_of_hours", "must be one or more rows of hours"), field="window")


def _check_tier(tier: Values) -> None:
    if tier["pricing"] == "fixed_below" and tier["direction"] == "export":
        raise ScenarioError(Message("fixes_only_import", "can fix only the price to buy"), field="pricing")


def _check_credit(credit: Values) -> None:
    if (credit["margin_kwh"] or 0.0) > credit["up_to_kwh"]:
        cause = Message("margin_too_wide", "must not be more than {field}", field=FieldName("up_to_kwh"))
        raise ScenarioError(cause, field="margin_kwh")


def _window(row: Item) -> str:
    """A row's window as JSON. It is empty unless it is rows of hours, by which alone the past can be counted."""
    rows = row.get("window")
    is_hours = isinstance(rows, list) and all(
        isinstance(one, Mapping) and {"from", "value"} <= set(one) for one in rows
    )
    return json.dumps(rows, sort_keys=True, default=str) if rows and is_hours else ""


def _word(row: Item, name: str) -> str:
    word, field = str(row.get(name)).strip().lower(), _OF_TIER[name]
    return word if word in field.choices else str(field.default)


def _number(value: object, unit: Unit = Unit.ENERGY) -> float:
    with suppress(ScenarioError):
        return max(read_quantity(value, unit), 0.0)
    return 0.0


def _prices(value: object, state: SiteState) -> Floats:
    field = PRICES[0]
    return np.asarray(state.reader().device((field,), {field.name: value})[field.name])
