"""A yardstick for plans with a switch cost: a dynamic program over level and mode, forced at full power only.

It takes a home of a grid, sun, a load and a battery, in that order, and shares no code with the planner.
"""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray

from .shared import Json

Floats = NDArray[np.float64]

LEVELS = 1200
PAST_LIMIT_PRICE = 10.0
IMPOSSIBLE = 100.0  # finite, so that it can be interpolated
CHARGE_FOLLOWS, DISCHARGE_FOLLOWS = [0, 1], [0, 2]  # of the six modes, in the scenario format's order


def _period(scenario: Json, period: int, levels_kwh: Floats) -> tuple[Floats, Floats]:
    """By mode and level: the level after one period, and its cost with the best curtailing."""
    grid, sun, load, battery = scenario["devices"]
    hours, into, out_of = scenario["period_minutes"] / 60, battery["charge_efficiency"], battery["discharge_efficiency"]
    sun_kw, none = sun["forecast_kw"][period], 0 * levels_kwh
    net_kw = load["power_kw"][period] - sun_kw
    room_kw = np.minimum(battery["max_power_kw"], (battery["capacity_kwh"] - levels_kwh) / into / hours)
    stock_kw = np.minimum(battery["max_power_kw"], (levels_kwh - battery["min_kwh"]) * out_of / hours)
    spare_kw, served_kw = np.minimum(room_kw, max(-net_kw, 0)), np.minimum(stock_kw, max(net_kw, 0))
    charge_kw = np.array([spare_kw, spare_kw, none, none, room_kw, none])
    discharge_kw = np.array([served_kw, none, served_kw, none, none, stock_kw])
    uncut_kw = net_kw + charge_kw - discharge_kw
    bends_kw = (0.0, -grid["export_limit_kw"], grid["import_limit_kw"], -np.inf, np.inf)
    costs = np.full(uncut_kw.shape, IMPOSSIBLE)
    for bend_kw in bends_kw:
        cut_kw = np.clip(bend_kw - uncut_kw, 0, sun_kw * sun.get("curtailable", False))
        flow_kw = uncut_kw + cut_kw
        past_kw = np.maximum(np.maximum(flow_kw - grid["import_limit_kw"], -flow_kw - grid["export_limit_kw"]), 0)
        prices = np.where(flow_kw > 0, grid["import_price"][period], grid["export_price"][period])
        would_react = np.zeros(flow_kw.shape, dtype=bool)
        would_react[CHARGE_FOLLOWS] = ((cut_kw > 1e-9) & (charge_kw < room_kw - 1e-9))[CHARGE_FOLLOWS]
        would_react[DISCHARGE_FOLLOWS] |= ((flow_kw > 1e-9) & (discharge_kw < stock_kw - 1e-9))[DISCHARGE_FOLLOWS]
        costs = np.where(would_react, costs, np.minimum(costs, (prices * flow_kw + PAST_LIMIT_PRICE * past_kw) * hours))
    after_kwh = levels_kwh + (charge_kw * into - discharge_kw / out_of) * hours
    return after_kwh, costs + battery.get("discharge_cost", 0) * discharge_kw * hours


def full_power_plan(scenario: Json) -> tuple[float, int]:
    """The objective of that program's plan, switch costs included, and its switches."""
    battery, switch_cost = scenario["devices"][3], scenario["switch_cost"]
    count, grid_kwh = (
        len(scenario["devices"][2]["power_kw"]),
        np.linspace(battery["min_kwh"], battery["capacity_kwh"], LEVELS),
    )

    def ahead(after_kwh: Floats, values: Floats) -> Floats:
        return np.array([np.interp(after, grid_kwh, value) for after, value in zip(after_kwh, values, strict=True)])

    values = [np.tile(-battery["final_value"] * grid_kwh, (6, 1))]
    for period in range(count - 1, 0, -1):
        after_kwh, costs = _period(scenario, period, grid_kwh)
        costs += ahead(after_kwh, values[-1])
        values.append(np.minimum(costs, costs.min(axis=0) + switch_cost))
    level_kwh, total = np.array([float(battery["initial_kwh"])]), 0.0
    modes: list[int] = []
    for period, later in enumerate(reversed(values)):
        after_kwh, costs = _period(scenario, period, level_kwh)
        leaving = switch_cost * (np.arange(6) != modes[-1]) if modes else 0.0
        modes.append(int(((costs + ahead(after_kwh, later))[:, 0] + leaving).argmin()))
        level_kwh, total = after_kwh[modes[-1]], total + costs[modes[-1], 0]
    switches = int(np.count_nonzero(np.diff(modes)))
    gained = battery["final_value"] * (level_kwh[0] - battery["initial_kwh"])
    return float(total + switch_cost * switches - gained), switches
