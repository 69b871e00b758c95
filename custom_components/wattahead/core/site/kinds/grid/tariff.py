"""A grid's tariff: what is paid, from a price, its fees and VAT, and the events that change it for a while.

    to buy  = (multiplier × price − subsidy + fee) × (1 + VAT), where subsidy = share × max(price − threshold, 0)
    to sell = (multiplier × price − fee) × (1 + VAT), or with net metering the price to buy − fee

Events come last, so no profile learns from them.
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from datetime import date, datetime, time
from typing import Any
from zoneinfo import ZoneInfo

import numpy as np

from ....arrays import Floats, Ints
from ....devices.grid.allowances import CREDITS, STANDING_CHARGE, TIERS
from ....devices.grid.device import Grid
from ....devices.grid.dimming import DIMMED_DEVICES, DIMMED_LIMIT
from ....errors import ScenarioError
from ....messages import FieldName, Message
from ....schema.fields import Field, Gaps, Shape, Tier
from ....schema.parser import FieldParser
from ....schema.quantities import Currency, Unit
from ....schema.reader import Reader, Values
from ....schema.series import as_list, per_period
from ....schema.spans import Item
from ....schema.timeline import Timeline, read_datetime
from ...base.clock import MIDNIGHT, read_instant, to_text
from ...base.fields import CalendarField, TariffField
from ...base.kind import SiteState
from ...base.presets import as_series
from .offers import discounts_in, too_dear_to_sell_for, without_offers
from .price_table import is_clock_segments, is_table, read_table

MAX_EVENTS = 100
CHECKED_DAYS = 372  # every weekday of every month
NOON = time(12)
DIRECTIONS, CHANGES = ("import", "export", "both"), ("add", "replace")

NOT_WITH_NET_METERING = ("export_price", "export_multiplier", "export_vat")

_FIRST, _MORE = Tier.ESSENTIAL, Tier.MORE
_OWN = {field.name: field for field in Grid.FIELDS if field not in (DIMMED_DEVICES, DIMMED_LIMIT)}
PRICES = tuple(TariffField(**vars(_OWN[name])) for name in ("import_price", "export_price"))
_HOLIDAYS = CalendarField("holidays", Shape.SERIES, default=0.0, high=1, tier=_MORE)
_EVENT = (
    CalendarField("calendar", Shape.SERIES, default=0.0, required=True, high=1),
    Field("applies_to", Shape.CHOICE, default="import", choices=DIRECTIONS),
    Field("change", Shape.CHOICE, default="add", choices=CHANGES),
    Field("price", Shape.QUANTITY, Unit.PRICE, required=True, low=None),
)
_FEE = TariffField("import_fee", Shape.SERIES, Unit.PRICE, 0.0, low=None, gaps=Gaps.REFUSE_DATED, tier=_FIRST)
_VAT = Field("import_vat", Shape.QUANTITY, Unit.RATIO, 0.0, high=1, tier=_FIRST)
_MULTIPLIER = Field("import_multiplier", Shape.QUANTITY, default=1.0, high=100, tier=_MORE)
_TARIFF = (
    PRICES[0],
    _FEE,
    _VAT,
    PRICES[1],
    Field("net_metering", Shape.FLAG, default=False, tier=_FIRST),
    _MULTIPLIER,
    replace(_MULTIPLIER, name="export_multiplier"),
    replace(_FEE, name="export_fee", tier=_MORE),
    replace(_VAT, name="export_vat", tier=_MORE),
    Field("subsidy_share", Shape.QUANTITY, Unit.RATIO, 0.0, high=1, tier=_MORE),
    Field("subsidy_threshold", Shape.QUANTITY, Unit.PRICE, tier=_MORE),
    Field("sell_on_offered_slots", Shape.FLAG, default=False, tier=_MORE),
    _HOLIDAYS,
    Field("price_events", Shape.RECORDS, parts=_EVENT, tier=_MORE),
)
_NAMES = frozenset(field.name for field in _TARIFF)
_RULES = _NAMES - _OWN.keys()
TO_BUY = (PRICES[0].name, _FEE.name)
"""The fields whose readings may hold offers."""


TERMS = (*_TARIFF, STANDING_CHARGE)
OTHERS = tuple(
    field for field in _OWN.values() if field.name not in _NAMES and field not in (STANDING_CHARGE, TIERS, CREDITS)
)
"""The scenario's other fields, which a site takes as they are."""


@dataclass(frozen=True)
class PriceEvent:
    """A price that an action has set for a while. It is a `price_events` record with times in place of a calendar."""

    start: str
    end: str
    price: object  # as it was typed, and a number once it is remembered
    change: str = "add"
    applies_to: str = "import"


def with_paid_prices(given: Item, events: Sequence[PriceEvent], state: SiteState) -> Values:
    """The grid's settings with the prices that are paid. Those that no rule changes stay as they are."""
    values = dict(given)
    are_plain = all(
        is_clock_segments(table, FieldParser(field, Currency()), state.timeline)
        for field, table in _tables(values).items()
    )
    discounts = {name: found for name in TO_BUY if (found := discounts_in(values.get(name)))}
    values |= {name: without_offers(values[name]) for name in discounts}
    if are_plain and not events and not discounts and _RULES.isdisjoint(values):
        return values
    timeline, raw = state.timeline, {name: values.pop(name) for name in _NAMES & values.keys()}
    tariff = _read(raw, events, timeline)
    prices = usual = _paid(tariff, raw, events, timeline)
    if discounts:
        offered = raw | {name: {"sum": [raw[name], *discounts[name]]} for name in discounts}
        prices = _paid(_read(offered, events, timeline), offered, events, timeline)
        if not tariff["sell_on_offered_slots"]:
            prices["import"] = too_dear_to_sell_for(prices["import"], usual["import"], prices["export"], state)
    return values | {f"{direction}_price": as_series(price) for direction, price in prices.items()}


def check_tables(values: Item, since: float, zone: ZoneInfo) -> None:
    """Refuse a table that forgets the weekend or the summer, which must not wait until then."""
    _read_tables(values, _year_from(since, zone), set(), may_end=True)


def with_event(events: Sequence[PriceEvent], event: PriceEvent, state: SiteState) -> list[PriceEvent]:
    """The events with one more, which replaces any for the same time and direction."""
    zone = state.settings.zone
    year = _year_from(state.now, zone)
    if year.at(read_datetime(event.end)) <= max(year.at(read_datetime(event.start)), 0):
        raise ScenarioError(Message("end_not_ahead", "must be after the start, and still ahead"), field="end")
    start, end = (to_text(read_instant(text, zone), zone) for text in (event.start, event.end))
    event = replace(event, start=start, end=end, price=_as_read(event, Reader(year, Currency(), 1.0))["price"])
    others = [each for each in events if (each.start, each.end, each.applies_to) != (start, end, event.applies_to)]
    if len(others) >= MAX_EVENTS:
        raise ScenarioError(
            Message("too_many_events", "there are {limit} events ahead already, which is the limit", limit=MAX_EVENTS)
        )
    return [*others, event]


def _year_from(now: float, zone: ZoneInfo) -> Timeline:
    return Timeline(datetime.fromtimestamp(int(now), zone), zone, np.full(CHECKED_DAYS, 1440.0))


def _tables(values: Item) -> dict[Field, Any]:
    tables = (field for field in _TARIFF if isinstance(field, TariffField))
    return {field: values[field.name] for field in tables if is_table(values.get(field.name))}


def _read_tables(values: Item, timeline: Timeline, holidays: set[date], may_end: bool = False) -> dict[str, Floats]:
    prices, currency = {}, Currency()
    for field, table in _tables(values).items():
        try:
            prices[field.name] = read_table(table, FieldParser(field, currency), timeline, holidays, may_end)
        except ScenarioError as error:
            raise ScenarioError(error.cause, field=field.name) from None
    return prices


def _holidays(values: Item, timeline: Timeline) -> set[date]:
    """The days on which the calendar is on at noon, from yesterday, whose night may not be over."""
    if _HOLIDAYS.name not in values:
        return set()
    days = timeline.days
    hourly = Timeline(datetime.combine(days[0], MIDNIGHT), timeline.zone, np.full(24 * len(days), 60.0))
    on = Reader(hourly, Currency(), 1.0).device((_HOLIDAYS,), {_HOLIDAYS.name: values[_HOLIDAYS.name]})[_HOLIDAYS.name]
    return {day for day in days if on[int(hourly.at(datetime.combine(day, NOON)))]}


def _read(given: Item, events: Sequence[PriceEvent], timeline: Timeline) -> Values:
    """The tariff's fields for each period. The events that an action has set come after the calendars'."""
    reader = Reader(timeline, Currency(), 1.0)
    tariff = reader.device(_TARIFF, {**given, **_read_tables(given, timeline, _holidays(given, timeline))})
    return tariff | {"price_events": tariff["price_events"] + [_as_read(event, reader) for event in events]}


def _paid(tariff: Values, given: Item, events: Sequence[PriceEvent], timeline: Timeline) -> dict[str, Floats]:
    """Each period's mean prices.

    What an event replaces in a part of a period is not that period's mean, so such a period is priced by the minute.
    """
    shares = [event["calendar"] for event in tariff["price_events"] if event["change"] == "replace"]
    split = np.flatnonzero(np.any([(share > 0) & (share < 1) for share in shares], axis=0))
    if not len(split):
        return _with_events(tariff, given)
    seconds = timeline.epoch_seconds + 3600 * timeline.edges
    minutes = np.concatenate([np.arange(seconds[n] // 60 + 1, seconds[n + 1] / 60) for n in split])
    own = [timeline.at(read_datetime(text)) for event in events for text in (event.start, event.end)]
    edges, period = timeline.pieces(np.append((60 * minutes - timeline.epoch_seconds) / 3600, own))
    pieces = Timeline(timeline.clock(0), timeline.zone, 60 * np.diff(edges))
    prices = _with_events(_read(_for_pieces(given, period), events, pieces), given)
    return {direction: per_period(price, edges, period, Shape.SERIES) for direction, price in prices.items()}


def _for_pieces(value: Any, period: Ints) -> Any:
    """A setting in which each list of a value for each period has one for each piece."""
    if isinstance(value, Mapping):
        if "sum" in value:
            return {"sum": [_for_pieces(term, period) for term in value["sum"]]}
        return {
            key: _for_pieces(part, period) if key in ("values", "calendar", *_NAMES) else part
            for key, part in value.items()
        }
    items = as_list(value)
    if not isinstance(items, list) or not items:
        return value
    return (
        [_for_pieces(item, period) for item in items] if isinstance(items[0], Mapping) else [items[n] for n in period]
    )


def _with_events(tariff: Values, given: Item) -> dict[str, Floats]:
    prices = _with_fees(tariff, given)
    for event in tariff["price_events"]:
        for direction in prices.keys() if event["applies_to"] == "both" else [event["applies_to"]]:
            replaced = prices[direction] if event["change"] == "replace" else 0.0
            prices[direction] = prices[direction] + event["calendar"] * (event["price"] - replaced)
    return prices


def _with_fees(tariff: Values, given: Item) -> dict[str, Floats]:
    def paid(direction: str, sign: int) -> Floats:
        price, multiplier, fee, vat = (tariff[f"{direction}_{part}"] for part in ("price", "multiplier", "fee", "vat"))
        return np.asarray((multiplier * price + sign * fee) * (1 + vat))

    to_buy = paid("import", +1) - _subsidy(tariff) * (1 + tariff["import_vat"])
    if not tariff["net_metering"]:
        return {"import": to_buy, "export": paid("export", -1)}
    for name in NOT_WITH_NET_METERING:
        if name in given:
            raise ScenarioError(
                Message(
                    "not_with_net_metering",
                    "must be left empty with {field}, which pays the price to buy",
                    field=FieldName("net_metering"),
                ),
                field=name,
            )
    return {"import": to_buy, "export": to_buy - tariff["export_fee"]}


def _subsidy(tariff: Values) -> Floats | float:
    share, threshold = tariff["subsidy_share"], tariff["subsidy_threshold"]
    if threshold is None and not share:
        return 0.0
    if threshold is None or not share:
        given, lacking = ("subsidy_share", "subsidy_threshold") if share else ("subsidy_threshold", "subsidy_share")
        raise ScenarioError(Message("needs_field", "needs {field}", field=FieldName(lacking)), field=given)
    return np.asarray(share * np.maximum(tariff["import_price"] - threshold, 0.0))


def _as_read(event: PriceEvent, reader: Reader) -> Values:
    calendar = [{"start": event.start, "end": event.end, "value": 1}]
    given = {"price": event.price, "change": event.change, "applies_to": event.applies_to, "calendar": calendar}
    return reader.device(_EVENT, given)
