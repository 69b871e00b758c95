"""A case file's home moved on in time, on other periods, or with more devices.

These scenarios have equal periods, and every series in them is a number or a list with a value for each period.
"""

from __future__ import annotations

from collections.abc import Callable
from datetime import datetime, timedelta
from itertools import takewhile
from typing import Any

import numpy as np

from .shared import Json

SERIES = ("import_price", "export_price", "forecast_kw", "power_kw", "max_charge_kw", "usage_kw", "outdoor_c")
RUNNING_KW = 0.01


def period_count(scenario: Json) -> int:
    """The number of periods in a scenario's series."""
    return len(scenario["devices"][0]["import_price"])


def with_series(scenario: Json, change: Callable[[str, list[float]], list[float]], **fields: object) -> Json:
    """The scenario with each listed series changed. The battery's target stays at the horizon's end."""
    devices = [
        device | {key: change(key, device[key]) for key in SERIES if isinstance(device.get(key), list)}
        for device in scenario["devices"]
    ]
    count = len(devices[0]["import_price"])
    for device in devices:
        if "targets_kwh" in device:
            device["targets_kwh"] = [None] * (count - 1) + device["targets_kwh"][-1:]
    return scenario | fields | {"devices": devices}


def lengthened(scenario: Json, hours: int) -> Json:
    """The same days over and over, for `hours`."""
    count = hours * 60 // scenario["period_minutes"]
    return with_series(scenario, lambda _, values: np.resize(values, count).tolist(), horizon_hours=hours)


def on_periods(scenario: Json, lengths_minutes: list[int]) -> Json:
    """The same home on periods of other whole lengths, which cover the same time."""
    firsts = np.cumsum([0, *lengths_minutes[:-1]])

    def change(key: str, values: list[float]) -> list[float]:
        by_minute = np.repeat(values, scenario["period_minutes"])
        if key.startswith("max_"):
            return list(np.minimum.reduceat(by_minute, firsts).tolist())
        return list((np.add.reduceat(by_minute, firsts) / lengths_minutes).tolist())

    changed = with_series(scenario, change, period_minutes=lengths_minutes)
    del changed["horizon_hours"]
    return changed


def multiplied(scenario: Json, copies: int) -> Json:
    """`copies` times the devices behind a grid that much stronger. Each copy lives a little later than the last."""
    grid, *others = scenario["devices"]
    devices = [grid | {key: copies * grid[key] for key in grid if key.endswith("_kw")}]
    for copy in range(copies):
        for device in others:
            later = {
                key: np.roll(device[key], 2 * copy).tolist() for key in SERIES if isinstance(device.get(key), list)
            }
            devices.append(device | later | {"name": f"{device['name']} {copy + 1}"})
    return scenario | {"devices": devices}


def moved_on(scenario: Json, plan: Json, periods: int = 1, *, same_end: bool = False) -> Json:
    """The scenario after following the plan for its first `periods`, which must be of the scenario's own length.

    The horizon keeps its length, its new end repeating the day before; or, with `same_end`, it shrinks.
    """
    minutes = scenario["period_minutes"]
    day_before = slice(-24 * 60 // minutes, -24 * 60 // minutes + periods)
    now = datetime.fromisoformat(scenario["start"]) + timedelta(minutes=periods * minutes)
    moved = with_series(
        scenario,
        lambda _, values: values[periods:] + ([] if same_end else values[day_before]),
        start=now.isoformat(),
        horizon_hours=scenario["horizon_hours"] - same_end * periods * minutes / 60,
    )
    for device in moved["devices"]:
        result = plan["devices"][device["name"]]
        device.update(_state(device, result, periods, minutes))
        if (
            scenario.get("switch_cost")
            and "mode" in result
            and "discharge_kw" in result
            and "min_charge_kw" not in device
        ):
            device["initial_mode"] = result["mode"][periods - 1]
        if result.get("start") and datetime.fromisoformat(result["start"]) < now:
            device.setdefault("started_at", result["start"])
    return moved


def _state(device: Json, result: Json, periods: int, minutes: int) -> dict[str, Any]:
    """What a device starts from after following its result."""
    state = {}
    for level, initial in (("energy_kwh", "initial_kwh"), ("temperature_c", "initial_c")):
        if level in result:
            state[initial] = result[level][periods]
    if "peak_minutes" in device:
        size = device["peak_minutes"] // minutes
        means = np.reshape(result["import_kw"][: periods - periods % size], (-1, size)).mean(axis=1)
        state["peak_import_so_far_kw"] = float(means.max(initial=device["peak_import_so_far_kw"]))
    if device.keys() & {"min_on_minutes", "min_charge_kw", "min_power_kw"}:
        running = [kw > RUNNING_KW for kw in (result.get("charge_kw") or result["power_kw"])[:periods]]
        stretch = len(list(takewhile(lambda on: on == running[-1], reversed(running))))
        before = {key: device.pop(key, 0) for key in ("on_for_minutes", "off_for_minutes")}
        key = "on_for_minutes" if running[-1] else "off_for_minutes"
        state[key] = stretch * minutes + (before[key] if stretch == periods else 0)
    return state
