"""Whole months under Norway's, Flanders' and an Australian peak charge, against the best fixed limit in hindsight."""

from __future__ import annotations

from calendar import monthrange
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from datetime import date

import numpy as np
from wattahead.forecast.history import History

from ..backtests import backtested, faults
from ..options import Options
from ..report import Table
from ..shared import Json
from ..year import DAY_AHEAD, DAY_AHEAD_FEE, FEED_IN_PRICE, SOLAR_SCALE, SYDNEY, Floats
from .forecasts import read_columns
from .markets import prices_for

MONTHS = (date(2012, 6, 1),)  # with December's prices. The planner's settings were chosen on August 2011
MAX_OVER_LIMIT = 0.02  # of the bill
MAX_SHORT_KWH = 2  # a firm limit cannot make up for a forecast's error in the last hour
NO_LIMIT_KW = 30
_STEPS = ((2, 9.0), (5, 13.0), (10, 17.0))
_WINDOW_HOURS = 15, 21
_SPOT = {"import_price": {"column": "price", "published_at": "13:00"}, "import_fee": DAY_AHEAD_FEE}
_SUN = {"type": "solar", "name": "solar", "forecast_kw": {"column": "solar_kw", "scale": SOLAR_SCALE / 2}}
_BATTERY = {"type": "battery", "name": "battery", "capacity_kwh": 10, "initial_kwh": 5, "max_power_kw": 5}
_BATTERY |= {"roundtrip_efficiency": 0.9}
_HEAT_PUMP = {"type": "load", "name": "heat pump", "power_kw": 1}
_CAR = {"type": "electric_vehicle", "name": "car", "capacity_kwh": 60, "state_of_charge": "55%", "target": "80%"}
_CAR |= {"departures": [{"at": "07:00"}], "plugged_in": [{"from": "17:00", "to": "07:00", "value": 1}]}
_CAR |= {"max_current_a": 32, "phases": 1}


@dataclass(frozen=True)
class Contract:
    """A home with a peak charge. `charge` works that out from the hourly imports, with a row for each day."""

    name: str
    prices: Json
    peak: Json
    charge: Callable[[Floats], float]
    devices: tuple[Json, ...]
    limits_kw: tuple[float, ...]


def _window(value: float) -> list[Json]:
    return [{"from": f"{_WINDOW_HOURS[0]}:00", "to": f"{_WINDOW_HOURS[1]}:00", "value": value}]


CONTRACTS = (
    Contract(
        "Norway, a car",
        _SPOT,
        {"mean_of_days": 3, "steps": [{"above_kw": above_kw, "price": price} for above_kw, price in _STEPS]},
        lambda kw: sum(price for above_kw, price in _STEPS if np.sort(kw.max(axis=1))[-3:].mean() > above_kw + 1e-4),
        (_CAR,),
        (4.9, 9.9),
    ),
    Contract(
        "Flanders, a battery",
        _SPOT,
        {"price": 4.5, "free_kw": 2.5},
        lambda kw: 4.5 * max(float(kw.max()) - 2.5, 0.0),
        (_SUN, _BATTERY, _HEAT_PUMP),
        (2.5, 3, 4),
    ),
    Contract(
        "Australia, a small battery",
        {"import_price": 0.25},
        {"price": 12.4, "window": _window(1)},
        lambda kw: 12.4 * float(kw[:, slice(*_WINDOW_HOURS)].max()),
        (_SUN, _BATTERY | {"capacity_kwh": 5, "initial_kwh": 2}),
        (0.5, 1, 1.5),
    ),
)


def run(options: Options) -> Iterator[Table]:
    """Backtest each month from nothing, with the charge and then with each fixed limit in its place."""
    table = Table("A month's bill with its peak charge", ("Home", "Month", "Wattahead", "Best limit", "kW", "Over it"))
    home = read_columns("data/ausgrid_home.csv")
    columns = home | {"price": prices_for(home["load_kw"], DAY_AHEAD)}
    for contract in CONTRACTS:
        for month in MONTHS:
            result = month_of(contract, {"peaks": [contract.peak | {"minutes": 60}]}, columns, month, options)
            best, limit_kw = min((with_limit(contract, kw, columns, month, options), kw) for kw in contract.limits_kw)
            over = table.at_most(result["bill"] / best - 1, MAX_OVER_LIMIT, ".1%")
            table.add(contract.name, f"{month:%Y-%m}", f"{result['bill']:.2f}", f"{best:.2f}", f"{limit_kw:g}", over)
            table.faults += faults(contract.name, result)
    yield table


def with_limit(
    contract: Contract, limit_kw: float, columns: Mapping[str, History], month: date, options: Options
) -> float:
    """The bill of a home that plans with a limit and knows of no charge; infinite if its car is left short."""
    windowed = [{"from": "00:00", "to": "24:00", "value": NO_LIMIT_KW}, *_window(limit_kw)]
    limit = {"import_limit_kw": windowed if "window" in contract.peak else limit_kw}
    result = month_of(contract, limit, columns, month, options)
    if any(each["device"] != "grid" and each["amount"] > MAX_SHORT_KWH for each in result["shortfalls"]):
        return np.inf
    return float(result["bill"]) + contract.charge(np.reshape(result["devices"]["grid"]["import_kw"], (-1, 24)))


def month_of(contract: Contract, terms: Json, columns: Mapping[str, History], month: date, options: Options) -> Json:
    """The backtest of one month, in hours, with more terms for the grid."""
    grid = {"type": "grid", "name": "grid", "export_price": FEED_IN_PRICE} | contract.prices | terms
    devices = [grid, {"type": "load", "name": "house", "power_kw": {"column": "load_kw"}}, *contract.devices]
    site = {"time_zone": SYDNEY.key, "period_minutes": 60, "horizon_hours": 24, "switch_cost": 0}
    return backtested(site | {"devices": devices}, columns, month, monthrange(month.year, month.month)[1], options)[1]
