"""From an instance to a scenario, and from its plan to a schedule."""

from __future__ import annotations

from datetime import UTC, datetime, time, timedelta
from math import sqrt
from typing import Any

import numpy as np
from wattahead.arrays import Floats

from .forecast import MELBOURNE, STEP_SECONDS, Forecast
from .instance import Activity, Battery, Instance

Json = dict[str, Any]

STEP_HOURS = STEP_SECONDS / 3600
PEAK_SQUARED_PRICE = 0.005
WEEKS = 4
WORKING_DAYS = ["mon", "tue", "wed", "thu", "fri"]
CAUTION = 0.5  # the cheapest on earlier months


def scenario(instance: Instance, forecast: Forecast, prices_per_mwh: Floats, caution: float | None = CAUTION) -> Json:
    """The month as a site would describe it. With no caution at all, the forecast is taken as certain."""
    prices, net_kw = (prices_per_mwh / 1000).tolist(), forecast.net_kw
    # A load is never negative, so whatever the arrays give beyond the buildings' use is entered as solar.
    spare_kw = np.maximum(-forecast.low_kw, 0.0)
    spread_kw = {"central": net_kw, "low": forecast.low_kw, "high": forecast.high_kw}
    load_kw = {key: (kw + spare_kw).tolist() for key, kw in spread_kw.items()}
    return {
        "start": forecast.start.isoformat(),
        "time_zone": MELBOURNE.key,
        "period_minutes": 60 * STEP_HOURS,
        "horizon_hours": len(net_kw) * STEP_HOURS,
        "caution": caution or 0.0,
        "devices": [
            {"type": "grid", "name": "grid", "import_price": prices, "export_price": prices}
            | {"peak_squared_price": PEAK_SQUARED_PRICE},
            {"type": "load", "name": "campus", "power_kw": load_kw["central"] if caution is None else load_kw},
            {"type": "solar", "name": "spare sun", "forecast_kw": spare_kw.tolist(), "curtailable": False},
            *({"type": "resource", "name": size, "capacity": len(rooms)} for size, rooms in instance.rooms.items()),
            *map(_battery, instance.batteries),
            *(_run(activity, forecast.start) for activity in _possible(instance)),
        ],
    }


def _possible(instance: Instance) -> list[Activity]:
    """The activities, without the once-offs that need more rooms than there are and all that follow those."""
    ruled_out = {a.number for a in instance.activities if a.kind == "a" and a.rooms > len(instance.rooms[a.room_size])}
    while more := {a.number for a in instance.activities if a.kind == "a" and ruled_out & {*a.after}} - ruled_out:
        ruled_out |= more
    return [activity for activity in instance.activities if activity.kind == "r" or activity.number not in ruled_out]


def _battery(battery: Battery) -> Json:
    """A contest battery as a device. It works at full power or not at all, measured at the cells."""
    each_way = sqrt(battery.efficiency)
    powers_kw = {"charge": battery.power_kw / each_way, "discharge": battery.power_kw * each_way}
    return {
        "type": "battery",
        "name": battery.name,
        "capacity_kwh": battery.capacity_kwh,
        "initial_kwh": battery.capacity_kwh,
        "roundtrip_efficiency": battery.efficiency,
        "final_value": 0,
        **{f"{end}_{way}_kw": kw for way, kw in powers_kw.items() for end in ("min", "max")},
    }


def _run(activity: Activity, start: datetime) -> Json:
    run = {
        "type": "schedulable_load",
        "name": activity.name,
        "power_kw": activity.rooms * activity.kw_per_room,
        "duration_hours": activity.steps * STEP_HOURS,
        "start_on": "boundary",
        "uses": {activity.room_size: activity.rooms},
    }
    if activity.after:
        run |= {"after": [f"{activity.kind} {number}" for number in activity.after], "on_later_day": True}
    if activity.kind == "a":
        office_hours = [{"from": "09:00", "to": "17:00", "days": WORKING_DAYS}]
        return run | {"value": activity.value, "preferred": office_hours, "outside_cost": activity.penalty}
    today = start.astimezone(MELBOURNE).date()
    monday = datetime.combine(today + timedelta(7 - today.weekday()), time(9), MELBOURNE)
    return run | {
        "earliest_start": monday.isoformat(),
        "finish_by": (monday + timedelta(days=4, hours=8)).isoformat(),
        "forbidden": [{"from": "17:00", "to": "09:00"}],
        "repeat_every": "week",
        "repeat_times": WEEKS,
    }


def schedule(instance: Instance, plan: Json) -> str:
    """The plan in the contest's format."""
    start, devices = datetime.fromisoformat(plan["boundaries"][0]).astimezone(UTC), plan["devices"]
    lines: dict[str, list[str]] = {"r": [], "a": [], "c": []}
    for activity in _possible(instance):
        if (run := devices[activity.name])["start"] is not None:
            step = round((datetime.fromisoformat(run["start"]) - start).total_seconds() / STEP_SECONDS)
            buildings = (instance.rooms[activity.room_size][int(unit) - 1] for unit in run["units"][activity.room_size])
            lines[activity.kind].append(" ".join(map(str, (activity.name, step, activity.rooms, *buildings))))
    for battery in instance.batteries:
        flows_kw = zip(devices[battery.name]["charge_kw"], devices[battery.name]["discharge_kw"], strict=True)
        for step, (charge_kw, discharge_kw) in enumerate(flows_kw):
            if max(charge_kw, discharge_kw) > battery.power_kw / 100:
                lines["c"].append(f"{battery.name} {step} {0 if charge_kw > discharge_kw else 2}")
    counts = f"sched {len(lines['r'])} {len(lines['a'])}"
    return "\n".join([instance.header, counts, *lines["r"], *lines["a"], *lines["c"], ""])
