"""The largest scenarios that are accepted, each large in a way of its own."""

from __future__ import annotations

from .homes import HOMES
from .reshape import lengthened, multiplied, on_periods
from .shared import Json

WEEK_HOURS = 168


def large_scenarios() -> dict[str, Json]:
    """The scenarios by name. All but the last are a week of one-minute periods."""
    plain, full = (_week_of_minutes(HOMES[name].scenario()) for name in ("plain", "full"))
    battery = next(device for device in plain["devices"] if device["type"] == "battery")
    rest = [device for device in plain["devices"] if device is not battery]

    def having(count: int, device: Json) -> Json:
        return plain | {"devices": [*rest, *(device | {"name": f"device {number}"} for number in range(count))]}

    def pump(least_minutes: int) -> Json:
        least = {"min_on_minutes": least_minutes, "min_off_minutes": least_minutes}
        return {"type": "deferrable_load", "max_power_kw": 1, "min_power_kw": 1, "min_energy_kwh": 60, **least}

    batteries = having(46, {key: value for key, value in battery.items() if key != "targets_kwh"})
    return {
        "46 batteries": batteries,
        "46 batteries with a switch cost": batteries | {"switch_cost": 0.01},
        "a pump with day-long least times": having(1, pump(1440)),
        "4 pumps with two-hour least times": having(4, pump(120)),
        "180 runs": having(180, {"type": "schedulable_load", "power_kw": 2, "duration_hours": 1.37}),
        "full": full,
        "full, two days, 10 times the devices": multiplied(HOMES["full"].scenario(), 10),
    }


def _week_of_minutes(scenario: Json) -> Json:
    return on_periods(lengthened(scenario, WEEK_HOURS), [1] * WEEK_HOURS * 60)
