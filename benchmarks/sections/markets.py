"""Backtests of a real home: its year on German day-ahead prices, and a month on Australian five-minute ones."""

from __future__ import annotations

from collections.abc import Iterator
from datetime import date, datetime, timedelta

import numpy as np
from wattahead.forecast.history import History

from ..backtests import HEADINGS, HEDGES, HOME_YEAR, backtested, cells, faults
from ..options import Options
from ..report import Table
from ..shared import Json
from ..year import DAY_AHEAD, DAY_AHEAD_FEE, FEED_IN_PRICE, SOLAR_SCALE, SPOT, SPOT_FEES, SYDNEY, Market
from .forecasts import read_columns

SPOT_MONTH = date(2012, 3, 1), 31
_BATTERY = {"capacity_kwh": 13.5, "initial_kwh": 6, "min_kwh": 1.35, "max_power_kw": 5}


def run(options: Options) -> Iterator[Table]:
    """Backtest the home on each market, with and without the hedge."""
    home = read_columns("data/ausgrid_home.csv")
    table = Table("A year on German day-ahead prices, EUR", ("Planner", *HEADINGS, "Seconds"))
    columns = home | {"price": prices_for(home["load_kw"], DAY_AHEAD)}
    site = _site(30, {"column": "price", "published_at": "13:00"}, DAY_AHEAD_FEE, FEED_IN_PRICE)
    for name, hedge in HEDGES.items():
        _add(table, name, *backtested(site | hedge, columns, *HOME_YEAR, options))
    yield table

    note = "These are settled prices, known only in hindsight: no live home knows them as well as either row does."
    table = Table("A month on Australian five-minute prices, AUD", ("Prices known", *HEADINGS, "Seconds"), note)
    columns = home | {"price": prices_for(home["load_kw"], SPOT)}
    for known, hours in (("the present one", 0), ("a day ahead", 24)):
        price = {"column": "price", "known_ahead_hours": hours}
        site = _site(5, price, SPOT_FEES["spot"], price) | {"longer_periods_ahead": True}
        _add(table, known, *backtested(site, columns, *SPOT_MONTH, options))
    yield table


def prices_for(home: History, market: Market) -> History:
    """The market's prices on the home's days: in the same season, and at the same time on the local clock."""
    prices = read_columns(f"data/{market.file}")["price_per_kwh"]
    step = min(home.step_seconds, prices.step_seconds)
    steps = History(home.start, step, np.zeros(len(home.values) * home.step_seconds // step))

    def in_market(instant: float) -> float:
        local = datetime.fromtimestamp(instant, SYDNEY)
        day = market.first_day + (local.date() - market.first_home_day) % timedelta(days=366)
        return datetime.combine(day, local.time(), market.zone).timestamp()

    instants = np.array([in_market(middle) for middle in steps.middles.tolist()])
    return steps.holding(prices.values.take(prices.steps_of(instants), mode="wrap"))


def _site(minutes: int, price: Json, fee: float, export_price: Json | float) -> Json:
    """The home of the case `plain`."""
    tariff = {"import_price": price, "import_fee": fee, "export_price": export_price}
    sun = {"column": "solar_kw", "scale": SOLAR_SCALE}
    devices = [
        {"type": "grid", "name": "grid", **tariff, "import_limit_kw": 11, "export_limit_kw": 5},
        {"type": "solar", "name": "solar", "forecast_kw": sun, "curtailable": True},
        {"type": "load", "name": "house", "power_kw": {"column": "load_kw"}},
        {"type": "battery", "name": "battery", **_BATTERY, "charge_efficiency": 0.95, "discharge_efficiency": 0.95},
    ]
    return {"time_zone": SYDNEY.key, "period_minutes": minutes, "horizon_hours": 24, "devices": devices}


def _add(table: Table, label: str, seconds: float, result: Json) -> None:
    table.add(label, *cells(result), f"{seconds:.0f}")
    table.faults += faults(label, result)
