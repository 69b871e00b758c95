"""The case files' homes on other days: real load, solar and prices from across a year."""

from __future__ import annotations

import csv
from dataclasses import dataclass
from datetime import date, datetime, time, timedelta
from functools import cache
from zoneinfo import ZoneInfo

import numpy as np
from numpy.typing import NDArray

from .shared import SHARED, Json, read_case

Floats = NDArray[np.float64]

SYDNEY = ZoneInfo("Australia/Sydney")
USABLE_DAYS = 357  # a week must fit after the last
SOLAR_SCALE = 6  # the measured roof has 1 kWp
FEED_IN_PRICE = 0.07


@dataclass(frozen=True)
class Market:
    """A year of wholesale prices, and the day of the measured home that has the same season as its first."""

    file: str
    zone: ZoneInfo
    first_day: date
    first_home_day: date


DAY_AHEAD = Market("day_ahead_de.csv", ZoneInfo("Europe/Berlin"), date(2024, 10, 1), date(2012, 4, 1))
SPOT = Market("aemo_nsw.csv", SYDNEY, date(2025, 1, 1), date(2012, 1, 1))
FIRST_HOME_DAY = date(2011, 7, 1)
SPOT_FEES = {"spot": 0.12, "negative": 0.005}  # the other homes buy day-ahead, and sell at a fixed price
DAY_AHEAD_FEE = 0.18


def days_of(case: str, count: int) -> dict[date, Json]:
    """The case's home on `count` days spread evenly over the year, by the date of their prices.

    Only prices, load and sun change. The start, the car's trips, the hot water and the weather stay the file's.
    """
    template, market = read_case(case)["scenario"], SPOT if case in SPOT_FEES else DAY_AHEAD
    grid, solar, load, *others = template["devices"]
    clock = datetime.fromisoformat(template["start"]).time()
    seconds = 60.0 * template["period_minutes"] * np.arange(len(load["power_kw"]))
    days = {}
    for index in range(count):
        later = timedelta(days=(2 * index + 1) * USABLE_DAYS // (2 * count))
        day = market.first_day + later
        home_day = FIRST_HOME_DAY + (market.first_home_day + later - FIRST_HOME_DAY) % timedelta(days=366)
        price = _read(market.file, "price_per_kwh", _instant(day, clock, market.zone) + seconds)
        at_home = _instant(home_day, clock, SYDNEY) + seconds
        export_price = price if case in SPOT_FEES else np.full_like(price, FEED_IN_PRICE)
        import_price = price + SPOT_FEES.get(case, DAY_AHEAD_FEE)
        devices = [
            grid | {"import_price": _listed(import_price), "export_price": _listed(export_price)},
            solar | {"forecast_kw": _listed(SOLAR_SCALE * _read("ausgrid_home.csv", "solar_kw", at_home))},
            load | {"power_kw": _listed(_read("ausgrid_home.csv", "load_kw", at_home))},
        ]
        days[day] = template | {"devices": [*devices, *others]}
    return days


def wholesale_prices(market: Market, instants: Floats) -> Floats:
    """The market's price at each instant."""
    return _read(market.file, "price_per_kwh", instants)


def home_kw(market: Market, instants: Floats) -> Floats:
    """The measured home's load less its sun, in the same season as each of the market's instants."""
    shift = _instant(market.first_home_day, time(), SYDNEY) - _instant(market.first_day, time(), market.zone)
    load_kw, solar_kw = (_read("ausgrid_home.csv", column, instants + shift) for column in ("load_kw", "solar_kw"))
    return load_kw - SOLAR_SCALE * solar_kw


def _instant(day: date, clock: time, zone: ZoneInfo) -> float:
    return datetime.combine(day, clock, zone).timestamp()


def _listed(values: Floats) -> list[float]:
    return list(values.round(5).tolist())


def _read(file: str, column: str, instants: Floats) -> Floats:
    """The column's value at each instant. Past the file's end, its year begins again."""
    first, step, values = _column(file, column)
    return values.take(((instants - first) // step).astype(int), mode="wrap")


@cache
def _column(file: str, column: str) -> tuple[float, float, Floats]:
    with (SHARED / "data" / file).open(encoding="utf-8", newline="") as text:
        rows = list(csv.DictReader(text))
    first, second = (datetime.fromisoformat(row["time"]).timestamp() for row in rows[:2])
    return first, second - first, np.array([float(row[column]) for row in rows])
