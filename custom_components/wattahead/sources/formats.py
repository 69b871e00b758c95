"""The forecast formats that entities keep in their attributes, and the layouts that actions' answers share.

The first format that fits is taken.
"""

from __future__ import annotations

import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

from ..core.messages import Message
from .forecast import GapMeaning
from .options import Quantity
from .rows import LINEAR, NEXT, OTHER_KEY, PREVIOUS, Layout, Row


def provisional(_row: Row) -> bool:
    """No row is firm: the `is_firm` of a list of predicted prices."""
    return False


START_END_PRICE = Layout("start", "price", "end")
TIMESTAMP_PRICE = Layout("timestamp", "price")
AMBER = Layout(
    "start_time",
    "per_kwh",
    "end_time",
    other_end="nem_date",
    unit="$/kWh",
    to_minute=True,
    is_firm=provisional,
    estimates={"plain": "per_kwh", "advanced": "advanced_price_predicted"},
)
SOLCAST = Layout(
    "period_start",
    "pv_estimate",
    unit="kW",
    minutes=30,
    estimates={"median": "pv_estimate", "low": "pv_estimate10", "high": "pv_estimate90"},
)
WH_FROM_KEY = Layout(unit="W", is_energy=True)
WH_UNTIL_KEY = Layout(unit="W", is_energy=True, mode=NEXT, from_zero=True, gap=GapMeaning.NIGHT)


Attributes = Mapping[str, Any]
_PVPC_HOUR = re.compile(r"price_(next_day_)?(\d\d)h(_d)?")


@dataclass(frozen=True)
class Format:
    """Where one integration keeps its lists, and how their rows are laid out."""

    id: str
    name: str
    attributes: tuple[str, ...]  # lists or maps, joined in time
    layout: Layout
    when: Callable[[Attributes, Quantity | None], bool] = lambda _attributes, _quantity: True
    lists: Callable[[Attributes], Sequence[Any]] | None = None  # where they are not the attributes as they stand
    adapt: Callable[[Layout, Attributes], Layout] = lambda layout, _attributes: layout
    predictions: str | None = None  # a further list, for the time after the firm ones
    has_offers: bool = False


def is_feed_in(attributes: Attributes) -> bool:
    """Whether an Amber entity is about export."""
    return str(attributes.get("channel_type")).lower() == "feedin"


def is_read(attribute: str) -> bool:
    """Whether a forecast can depend on the attribute."""
    return attribute in _READ or _PVPC_HOUR.fullmatch(attribute) is not None


def _nord_pool_unit(layout: Layout, attributes: Attributes) -> Layout:
    money = "c" if attributes.get("price_in_cents") or attributes.get("use_cent") else attributes.get("currency")
    return replace(layout, usual_unit=f"{money}/{attributes['unit']}") if money and "unit" in attributes else layout


def _pay_is_positive(layout: Layout, attributes: Attributes) -> Layout:
    """The layout with feed-in pay as positive. Core Amber, which spells it `feedIn`, has done that already."""
    return replace(layout, scale=-1.0) if attributes.get("channel_type") == "feedin" else layout


def _whole_units(layout: Layout, attributes: Attributes) -> Layout:
    money = str(attributes.get("unit_of_measurement")).partition("/")[0]
    return replace(layout, unit=f"{money if money in ('€', '£', 'EUR', 'GBP') else ''}/kWh")


def _own_mode(layout: Layout, attributes: Attributes) -> Layout:
    return replace(layout, mode=attributes.get("interpolation_mode") or None)


def _amber_express(layout: Layout, attributes: Attributes) -> Layout:
    rows = attributes["forecast"]
    return replace(layout, is_firm=lambda row: row is rows[0] and attributes["estimate"] is False)


def _pvpc_days(attributes: Attributes) -> list[dict[str, object]]:
    days: list[dict[str, object]] = [{}, {}]
    for key, price in attributes.items():
        if hour := _PVPC_HOUR.fullmatch(key):
            days[bool(hour[1])][f"{hour[2]}:00{'_2' if hour[3] else ''}"] = price
    return days


def _second_pass(attributes: Attributes) -> list[object]:
    """The emissions keyed as second passes, since the second pass of a repeated hour overwrites the first."""
    values = attributes.get("emissions")
    return [{f"{clock}_2": value for clock, value in values.items()} if isinstance(values, Mapping) else values]


def _is_on_the_hour(attributes: Attributes, _quantity: Quantity | None) -> bool:
    stamps = attributes.get("wh_period")
    return isinstance(stamps, Mapping) and len({str(stamp)[14:19] for stamp in stamps}) == 1


def _is_ge_spot_export(attributes: Attributes, quantity: Quantity | None) -> bool:
    return quantity is Quantity.EXPORT_PRICE and "export_today_prices" in attributes


def _is_unadjusted(row: Row) -> bool:
    """Whether a rate is firm. One that is cheap for a planned charge goes back up if the car does not charge."""
    return not row.get("is_intelligent_adjusted")


_DAYS = ("raw_today", "raw_tomorrow")
_LIST = Message("forecast_list", "Forecast list")
_FORECAST = ("forecast",)
_EMHASS = (
    "forecasts",
    "unit_load_cost_forecasts",
    "unit_prod_price_forecasts",
    "scheduled_forecast",
    "deferrables_schedule",
    "battery_scheduled_power",
    "battery_scheduled_soc",
    "predicted_temperatures",
)
_EPEX = Layout("start_time", "price_per_kwh", "end_time")
_ZONNEPLAN = Layout(usual_unit="€/kWh", scale=1e-7)
_FLOW_POWER = Layout(unit="$/kWh")

FORMATS = (
    Format("nordpool_custom", "Nord Pool", _DAYS, Layout("start", "value", "end"), adapt=_nord_pool_unit),
    Format(
        "energidataservice",
        "Energi Data Service",
        _DAYS,
        Layout("hour", "price"),
        adapt=_nord_pool_unit,
        predictions="forecast",
    ),
    Format(
        "energidataservice_co2",
        "Energi Data Service",
        ("emissions",),
        Layout(usual_unit="g/kWh", minutes=5, clock_days=(0,)),
        lists=_second_pass,
    ),
    Format(
        "octopus_energy",
        "Octopus Energy",
        ("rates",),
        Layout("start", "value_inc_vat", "end", unit="GBP/kWh", is_firm=_is_unadjusted),
        has_offers=True,
    ),
    Format("amberelectric", "Amber", ("forecasts",), AMBER),
    Format("amber2mqtt", "Amber", ("Forecasts",), AMBER, adapt=_pay_is_positive),
    Format(
        "amber_express",
        "Amber Express",
        _FORECAST,
        Layout(usual_unit="$/kWh", mode=PREVIOUS, to_minute=True),
        when=lambda attributes, _: {"estimate", "interpolation_mode"} <= attributes.keys(),
        adapt=_amber_express,
    ),
    Format("solcast", "Solcast", ("detailedForecast",), SOLCAST),
    Format("solcast", "Solcast", ("detailedHourly",), replace(SOLCAST, minutes=60)),
    Format("open_meteo", "Open-Meteo", ("wh_period_15m",), replace(WH_FROM_KEY, minutes=15)),
    Format("open_meteo", "Open-Meteo", ("wh_period",), replace(WH_FROM_KEY, minutes=60), when=_is_on_the_hour),
    Format("forecast_solar", "Forecast.Solar", ("wh_period",), WH_UNTIL_KEY),
    Format("open_meteo", "Open-Meteo", ("watts",), Layout(unit="W", mode=LINEAR, late_minutes=15)),
    Format("epex_spot", "EPEX Spot", ("data",), _EPEX, adapt=_whole_units),
    *(
        Format("epex_spot", "EPEX Spot", ("data",), replace(_EPEX, value=key, unit=unit))
        for key, unit in (
            ("price_eur_per_mwh", "EUR/MWh"),
            ("price_gbp_per_mwh", "GBP/MWh"),
            ("price_ct_per_kwh", "€ct/kWh"),
            ("price_pence_per_kwh", "p/kWh"),
        )
    ),
    Format("entsoe", "ENTSO-E", ("prices", "prices_today", "prices_tomorrow"), Layout("time", "price")),
    Format("frank_energie", "Frank Energie", ("prices",), Layout("from", "price", "till", usual_unit="€/kWh")),
    Format(
        "zonneplan",
        "Zonneplan",
        _FORECAST,
        replace(_ZONNEPLAN, time="start_date", value="price_tax_included", end="end_date"),
    ),
    Format("zonneplan", "Zonneplan", _FORECAST, replace(_ZONNEPLAN, time="datetime", value="electricity_price")),
    Format(
        "ge_spot",
        "GE-Spot",
        ("export_today_prices", "export_tomorrow_prices"),
        Layout(clock_days=(0, 1)),
        when=_is_ge_spot_export,
    ),
    Format(
        "ge_spot",
        "GE-Spot",
        ("today_interval_prices", "tomorrow_interval_prices"),
        Layout(repeats_offset=True),
        when=lambda attributes, quantity: not _is_ge_spot_export(attributes, quantity),
    ),
    Format(
        "aemo_nem",
        "AEMO NEM",
        _FORECAST,
        Layout("start_time", "price", "end_time", usual_unit="$/kWh", is_firm=provisional),
    ),
    Format(
        "flow_power",
        "Flow Power",
        ("forecast_dict",),
        _FLOW_POWER,
        when=lambda attributes, _: "is_happy_hour" in attributes,
    ),
    Format("flow_power", "Flow Power", ("forecast_dict",), replace(_FLOW_POWER, mode=NEXT, is_firm=provisional)),
    Format(
        "pvpc_hourly_pricing",
        "PVPC",
        (),
        Layout(usual_unit="€/kWh", minutes=60, clock_days=(0, 1)),
        lists=_pvpc_days,
    ),
    *(Format("emhass", "EMHASS", (attribute,), Layout("date", OTHER_KEY)) for attribute in _EMHASS),
    Format("generic", _LIST, _FORECAST, Layout("start", "value", "end")),
    Format("generic", _LIST, _FORECAST, Layout("start", "price", "end")),
    Format("generic", _LIST, _FORECAST, Layout("datetime"), adapt=_own_mode),
    Format("generic", _LIST, _FORECAST, Layout("time"), adapt=_own_mode),
    Format(
        "amberelectric",
        "Amber",
        (),
        replace(AMBER, is_firm=lambda row: row.get("estimate") is False),
        when=lambda attributes, _: AMBER.fits(attributes) and attributes.get("channel_type") != "feedin",
        lists=lambda attributes: [[attributes]],
    ),
)

LIST_ATTRIBUTES = tuple(dict.fromkeys(attribute for each in FORMATS for attribute in each.attributes))
DISPATCHES, DISPATCH_POWER = "planned_dispatches", "charge_point_power_in_kw"
_READ = {*LIST_ATTRIBUTES, DISPATCHES, DISPATCH_POWER, "interpolation_mode", "estimate", "per_kwh", "start_time"}
