"""A grid with a tariff: what is paid, from a price, its fees and VAT, and the events that change it for a while.

    to buy  = (multiplier × price + fee) × (1 + VAT)
    to sell = (multiplier × price − fee) × (1 + VAT), or with net metering the price to buy − fee

Beside its peaks, its memory holds `events`, those that an action has set.
Events come last, so no profile learns from them.
"""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, replace
from datetime import date, datetime, time
from typing import Any
from zoneinfo import ZoneInfo

import numpy as np

from ....arrays import Floats
from ....devices import DEVICE_TYPES
from ....errors import ScenarioError
from ....schema.fields import Field, Gaps, Shape, Tier
from ....schema.parser import FieldParser
from ....schema.quantities import Currency, Unit
from ....schema.reader import Reader, Values
from ....schema.timeline import Timeline, read_datetime
from ...base.clock import MIDNIGHT, read_instant, to_text
from ...base.device_plan import DevicePlan
from ...base.fields import CalendarField, LiveMeterField, TariffField
from ...base.kind import MAIN, Kind, Memory, Parts, SiteState
from ...base.options import DeviceSettings
from ...base.presets import as_series
from . import peaks
from .offers import discounts_in, too_dear_to_sell_for, without_offers
from .price_table import is_clock_segments, is_table, read_table

EVENTS = "events"
MAX_EVENTS = 100
CHECKED_DAYS = 372  # every weekday of every month
NOON = time(12)
DIRECTIONS, CHANGES = ("import", "export", "both"), ("add", "replace")

_FIRST, _MORE = Tier.ESSENTIAL, Tier.MORE
_OWN = {field.name: field for field in DEVICE_TYPES["grid"].FIELDS}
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
    Field("sell_on_offered_slots", Shape.FLAG, default=False, tier=_MORE),
    _HOLIDAYS,
    Field("price_events", Shape.RECORDS, parts=_EVENT, tier=_MORE),
)
_NAMES = frozenset(field.name for field in _TARIFF)
_RULES = _NAMES - _OWN.keys()
TO_BUY = (PRICES[0], _FEE)
"""The fields whose readings may hold offers."""


@dataclass(frozen=True)
class Grid(Kind):
    """The kind `grid`."""

    def settled(self, device: DeviceSettings, situation: SiteState) -> dict[str, Any]:
        """Prices that no rule changes go into the scenario as they are."""
        values, events = dict(device.values), situation.memory.get(device.id, {}).get(EVENTS, [])
        are_plain = all(is_clock_segments(table) for table in _tables(values).values())
        discounts = {field.name: found for field in TO_BUY if (found := discounts_in(values.get(field.name)))}
        values |= {name: without_offers(values[name]) for name in discounts}
        if are_plain and not events and not discounts and _RULES.isdisjoint(values):
            return values
        reader, raw = situation.reader(), {name: values.pop(name) for name in _NAMES & values.keys()}
        raw |= _read_tables(raw, reader.timeline, _holidays(raw, reader.timeline))
        tariff, set_events = reader.device(_TARIFF, raw), [_as_read(event, reader) for event in events]
        prices = usual = _paid(tariff, raw, set_events)
        if discounts:
            offered = reader.device(_TARIFF, raw | {name: {"sum": [raw[name], *discounts[name]]} for name in discounts})
            prices = _paid(offered, raw, set_events)
            if not tariff["sell_on_offered_slots"]:
                prices["import"] = too_dear_to_sell_for(prices["import"], usual["import"], prices["export"], situation)
        return values | {f"{direction}_price": as_series(price) for direction, price in prices.items()}

    def devices(self, device: DeviceSettings, situation: SiteState) -> Parts:
        """Each peak charge has its billing period so far."""
        return {MAIN: peaks.with_peaks(device, situation) | {"type": self.type}}

    def watched(self, device: DeviceSettings) -> tuple[Field, ...]:
        """Its meters, if it has a peak to count."""
        meters = tuple(field for field in self.fields if isinstance(field, LiveMeterField))
        return meters if peaks.has_peak_charge(device.values) else ()

    def check(self, device: DeviceSettings, situation: SiteState) -> None:
        """A table that forgets the weekend or the summer must not wait until then to be refused."""
        _read_tables(device.values, _year_from(situation.now, situation.settings.zone), set(), may_end=True)

    def remember(
        self, device: DeviceSettings, outcomes: Mapping[str, DevicePlan], situation: SiteState
    ) -> Mapping[str, Any]:
        """Events are forgotten once they are over."""
        events, zone = situation.memory.get(device.id, {}).get(EVENTS, []), situation.settings.zone
        ahead = [event for event in events if read_instant(event["end"], zone) > situation.now]
        return ({EVENTS: ahead} if ahead else {}) | peaks.remember_peaks(device, outcomes.get(MAIN), situation)

    def remember_unplanned(self, device: DeviceSettings, situation: SiteState) -> Mapping[str, Any]:
        """Its meter counts on."""
        return self.remember(device, {}, situation)

    def commitment(self, memory: Mapping[str, Any]) -> object:
        """A peak that has been reached is paid for."""
        return [tally["peak_kw"] for tally in memory.get("peaks", {}).values()]


def with_event(memory: Memory, grid_id: str, event: Mapping[str, Any], now: float, zone: ZoneInfo) -> Memory:
    """The memory with one more event, which replaces any for the same time and direction.

    An event has the fields of a `price_events` record, with `start` and `end` in place of the calendar.
    """
    start, end = (_year_from(now, zone).at(read_datetime(event[key])) for key in ("start", "end"))
    if end <= max(start, 0):
        raise ScenarioError("must be after the start, and still ahead", field="end")
    price = _as_read(event, Reader(_year_from(now, zone), Currency(), 1.0))["price"]
    event = {**event, "price": price} | {key: to_text(read_instant(event[key], zone), zone) for key in ("start", "end")}
    own = memory.get(grid_id, {})
    same = ("start", "end", "applies_to")
    others = [other for other in own.get(EVENTS, []) if any(other[key] != event[key] for key in same)]
    if len(others) >= MAX_EVENTS:
        raise ScenarioError(f"there are {MAX_EVENTS} events ahead already, which is the limit")
    return {**memory, grid_id: {**own, EVENTS: [*others, event]}}


def _year_from(now: float, zone: ZoneInfo) -> Timeline:
    return Timeline(datetime.fromtimestamp(int(now), zone), zone, np.full(CHECKED_DAYS, 1440.0))


def _tables(values: Mapping[str, Any]) -> dict[Field, Any]:
    tables = (field for field in _TARIFF if isinstance(field, TariffField))
    return {field: values[field.name] for field in tables if is_table(values.get(field.name))}


def _read_tables(
    values: Mapping[str, Any], timeline: Timeline, holidays: set[date], may_end: bool = False
) -> dict[str, Floats]:
    prices, currency = {}, Currency()
    for field, table in _tables(values).items():
        try:
            prices[field.name] = read_table(table, FieldParser(field, currency), timeline, holidays, may_end)
        except ScenarioError as error:
            raise ScenarioError(error.cause, field=field.name) from None
    return prices


def _holidays(values: Mapping[str, Any], timeline: Timeline) -> set[date]:
    """The days on which the calendar is on at noon, from yesterday, whose night may not be over."""
    if _HOLIDAYS.name not in values:
        return set()
    days = timeline.days
    hourly = Timeline(datetime.combine(days[0], MIDNIGHT), timeline.zone, np.full(24 * len(days), 60.0))
    on = Reader(hourly, Currency(), 1.0).device((_HOLIDAYS,), {_HOLIDAYS.name: values[_HOLIDAYS.name]})[_HOLIDAYS.name]
    return {day for day in days if on[int(hourly.at(datetime.combine(day, NOON)))]}


def _paid(tariff: Values, given: Mapping[str, Any], set_events: list[Values]) -> dict[str, Floats]:
    prices = _with_fees(tariff, given)
    for event in tariff["price_events"] + set_events:
        for direction in prices.keys() if event["applies_to"] == "both" else [event["applies_to"]]:
            replaced = prices[direction] if event["change"] == "replace" else 0.0
            prices[direction] = prices[direction] + event["calendar"] * (event["price"] - replaced)
    return prices


def _with_fees(tariff: Values, given: Mapping[str, Any]) -> dict[str, Floats]:
    def paid(direction: str, sign: int) -> Floats:
        price, multiplier, fee, vat = (tariff[f"{direction}_{part}"] for part in ("price", "multiplier", "fee", "vat"))
        return np.asarray((multiplier * price + sign * fee) * (1 + vat))

    to_buy = paid("import", +1)
    if not tariff["net_metering"]:
        return {"import": to_buy, "export": paid("export", -1)}
    for name in ("export_price", "export_multiplier", "export_vat"):
        if name in given:
            raise ScenarioError("must be left empty with 'net_metering', which pays the price to buy", field=name)
    return {"import": to_buy, "export": to_buy - tariff["export_fee"]}


def _as_read(event: Mapping[str, Any], reader: Reader) -> Values:
    rest = {key: value for key, value in event.items() if key not in ("start", "end")}
    return reader.device(_EVENT, rest | {"calendar": [{"start": event["start"], "end": event["end"], "value": 1}]})


KIND: Kind = Grid("grid", (*_TARIFF, *(field for field in _OWN.values() if field.name not in _NAMES), *peaks.FIELDS))
