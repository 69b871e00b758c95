"""The homes whose re-plans are measured, on their case's own day or on days drawn from a seed."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from datetime import datetime

import numpy as np
from wattahead.site.base.options import SWITCH_KWH

from .reshape import on_periods, period_count, with_series
from .shared import Json

NIGHT_PRICE, DAY_PRICE, EXPORT_PRICE = 0.07, 0.27, 0.15
DEAR_PERCENTILE = 90


def on_night_rate(scenario: Json) -> Json:
    """The home on a night rate from 23:30 to 05:30, which is below its export price."""
    grid, *others = scenario["devices"]
    start, periods = datetime.fromisoformat(scenario["start"]), np.arange(period_count(scenario))
    hours = (60 * start.hour + start.minute + periods * scenario["period_minutes"]) / 60 % 24
    buy = np.where((hours >= 23.5) | (hours < 5.5), NIGHT_PRICE, DAY_PRICE).tolist()
    return scenario | {"devices": [grid | {"import_price": buy, "export_price": [EXPORT_PRICE] * len(buy)}, *others]}


def with_default_switch_cost(scenario: Json) -> Json:
    """The scenario with what a switch would cost in a site that has not changed that option."""
    dear_price = np.percentile(np.abs(scenario["devices"][0]["import_price"]), DEAR_PERCENTILE)
    return scenario | {"switch_cost": float(SWITCH_KWH["clear_gains"] * dear_price)}


def _only(full: Json, *names: str) -> Json:
    """The home `full` with its first four devices and those named, and with no charge on its peak."""
    grid, *others = full["devices"]
    devices = [{key: value for key, value in grid.items() if not key.startswith("peak")}, *others[:3]]
    return full | {"devices": devices + [each for each in others[3:] if each["name"] in names]}


def _night_rate_with_car(full: Json) -> Json:
    return on_night_rate(_only(full, "car"))


def _hybrid(full: Json) -> Json:
    """Sun and battery behind one inverter of three modes, with a car, a tank, a heat pump and a run."""
    scenario = _only(full, "car", "tank", "heating", "run1")
    grid, sun, load, battery, *others = scenario["devices"]
    inverter = {"type": "connection", "name": "inverter", "source": "dc", "target": "home", "limit_kw": 5}
    behind = [sun | {"node": "dc"}, load, battery | {"node": "dc", "modes": ["self_consumption", "hold", "charge"]}]
    return scenario | {"devices": [grid, *behind, *others, inverter | {"efficiency": 0.97}]}


def small_home(full: Json, periods: int) -> Json:
    """Hours or half-hours of a home with a battery and a car, in which the battery neither buys nor sells."""
    minutes = 60 if periods > 40 else 30
    scenario = _only(full, "car")
    grid, sun, load, battery, car = scenario["devices"]
    battery = battery | {"charge_from_grid": False, "discharge_to_grid": False}
    car = car | {"minima_kwh": [None] * (periods * 3 // 4) + [42] + [None] * (periods - periods * 3 // 4 - 1)}
    count = periods * minutes // scenario["period_minutes"]
    scenario = scenario | {"devices": [grid, sun, load, battery, car]}
    return on_periods(with_series(scenario, lambda _, values: np.resize(values, count).tolist()), [minutes] * periods)


@dataclass(frozen=True)
class Replanned:
    """A home made from a case, and the most bare solves for its median re-plan without and with a switch cost."""

    case: str
    max_ratios: tuple[float, float]
    make: Callable[[Json], Json] = dict


REPLANNED = {
    "plain": Replanned("plain", (0.5, 2)),
    "negative": Replanned("negative", (6, 6)),
    "full": Replanned("full", (6, 6)),
    "night rate with a car": Replanned("full", (6, 6), _night_rate_with_car),
    "hybrid inverter": Replanned("full", (6, 6), _hybrid),
}
