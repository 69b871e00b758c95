"""The best cost that a general mixed-integer solve finds. It shares no code with the planner.

It knows only what the case files use, and needs every wish to be met.
"""

from __future__ import annotations

import hashlib
import json
import math
from typing import Any

import highspy
import numpy as np
from numpy.typing import ArrayLike

from .reshape import RUNNING_KW, period_count
from .shared import CACHE, Json, shared_module


def long_solve(scenario: Json, plan: Json, seconds: float) -> float:
    """The least objective found in `seconds` from the plan's choices, or infinity. The first answer is kept on disk."""
    file = CACHE / "long-solves" / hashlib.sha256(json.dumps([scenario, seconds]).encode()).hexdigest()
    if not file.exists():
        objective = Program(scenario, plan).solve(seconds)
        file.parent.mkdir(parents=True, exist_ok=True)
        file.write_text(repr(objective), encoding="utf-8")
    return float(file.read_text(encoding="utf-8"))


class Program:
    """A home with a binary for each choice in each period. Each device's method returns the power that it supplies."""

    def __init__(self, scenario: Json, plan: Json) -> None:
        self._highs: Any = highspy.Highs()
        self._highs.silent()
        self._line = shared_module("read_scenario").Timeline(scenario)
        self._count, self._hours = period_count(scenario), scenario["period_minutes"] / 60
        self._costs: list[Any] = []
        self._first_guess: dict[int, float] = {}
        grid = scenario["devices"][0]
        # Unless this holds, flowing both ways at once gains nothing, and its binaries would only slow the search.
        self._waste_pays = np.any(grid["import_price"] < np.maximum(grid["export_price"], 0))
        supplies = [getattr(self, f"_{d['type']}")(d, plan["devices"][d["name"]]) for d in scenario["devices"]]
        self._highs.addConstrs(sum(supplies[1:], supplies[0]) == 0)

    def solve(self, seconds: float) -> float:
        """The least objective found in that time, or infinity."""
        highs, guess = self._highs, self._first_guess
        for option, value in (("time_limit", float(seconds)), ("mip_rel_gap", 0.0), ("mip_abs_gap", 1e-4)):
            highs.setOptionValue(option, value)
        highs.setObjective(highs.qsum(self._costs), highspy.ObjSense.kMinimize)
        if guess:
            highs.setSolution(len(guess), np.array(list(guess), dtype=np.int32), np.array(list(guess.values())))
        highs.run()
        found = highs.getInfo().primal_solution_status == highspy.SolutionStatus.kSolutionStatusFeasible
        return float(highs.getObjectiveValue()) if found else math.inf

    def _numbers(self, low: ArrayLike, high: ArrayLike) -> Any:
        low, high = (np.broadcast_to(np.asarray(bound, dtype=float), self._count).tolist() for bound in (low, high))
        return self._highs.addVariables(self._count, lb=low, ub=high)

    def _choices(self, planned: ArrayLike) -> Any:
        choices = self._highs.addBinaries(self._count)
        self._first_guess.update(zip((c.index for c in choices), np.asarray(planned, dtype=float), strict=True))
        return choices

    def _power(self, least: float, most: ArrayLike, planned_kw: list[float]) -> Any:
        power = self._numbers(0, most)
        if least:
            on = self._choices(np.greater(planned_kw, RUNNING_KW))
            self._highs.addConstrs(power >= on * least)
            self._highs.addConstrs(power <= on * np.asarray(most))
        return power

    def _one_way(self, there: Any, back: Any, max_kw: float, planned_there_kw: list[float]) -> None:
        if self._waste_pays:
            goes_there = self._choices(np.greater(planned_there_kw, 0))
            self._highs.addConstrs(there <= goes_there * max_kw)
            self._highs.addConstrs(back <= (1 - goes_there) * max_kw)

    def _level(self, initial: float, low: float, high: float, kept: float, inflow: Any) -> Any:
        """The level at each period's end, of which the share `kept` is left after a period."""
        level = self._numbers(low, high)
        added = inflow * (self._hours * (1 if kept == 1 else (kept - 1) / math.log(kept)))
        self._highs.addConstr(level[0] == added[0] + kept * initial)
        self._highs.addConstrs(level[1:] == added[1:] + level[:-1] * kept)
        return level

    def _pay(self, power: Any, price: ArrayLike) -> None:
        self._costs.extend(power * (self._hours * np.asarray(price)))

    def _grid(self, grid: Json, result: Json) -> Any:
        bought, sold = self._numbers(0, grid["import_limit_kw"]), self._numbers(0, grid["export_limit_kw"])
        self._one_way(bought, sold, max(grid["import_limit_kw"], grid["export_limit_kw"]), result["import_kw"])
        self._pay(bought, grid["import_price"])
        self._pay(sold, np.negative(grid["export_price"]))
        if "peak_import_price" in grid:
            rise, size = self._highs.addVariable(), round(grid["peak_minutes"] / 60 / self._hours)
            for first in range(0, self._count, size):
                mean = self._highs.qsum(bought[first : first + size]) * (1 / size)
                self._highs.addConstr(mean <= rise + grid["peak_import_so_far_kw"])
            self._costs.append(rise * grid["peak_import_price"])
        return bought - sold

    def _solar(self, solar: Json, _result: Json) -> Any:
        return self._numbers(0, solar["forecast_kw"])

    def _load(self, load: Json, _result: Json) -> Any:
        return np.negative(load["power_kw"])

    def _battery(self, store: Json, result: Json) -> Any:
        max_in, max_out = (store.get("max_power_kw") or store[f"max_{way}_kw"] for way in ("charge", "discharge"))
        charge = self._power(store.get("min_charge_kw", 0), max_in, result["charge_kw"])
        discharge = self._numbers(0, max_out)
        if max_out:
            self._one_way(charge, discharge, max(max_in, max_out), result["charge_kw"])
        inflow = charge * store.get("charge_efficiency", 1) - discharge * (1 / store.get("discharge_efficiency", 1))
        kept, inflow = store.get("retention_per_hour", 1) ** self._hours, inflow - np.array(store.get("usage_kw", 0.0))
        level = self._level(store["initial_kwh"], store.get("min_kwh", 0), store["capacity_kwh"], kept, inflow)
        for wish in store.get("minima_kwh", []):
            self._highs.addConstr(level[round(self._line.at(wish["datetime"]) / self._hours) - 1] >= wish["value"])
        if "targets_kwh" in store:
            self._highs.addConstr(level[-1] == store["targets_kwh"][-1])
        self._pay(discharge, store.get("discharge_cost", 0))
        self._costs.append((store["initial_kwh"] - level[-1]) * store["final_value"])
        return discharge - charge

    def _thermal_load(self, room: Json, result: Json) -> Any:
        power = self._power(room["min_power_kw"], room["max_power_kw"], result["power_kw"])
        capacity, conductance = room["capacity_kwh_per_c"], room["conductance_kw_per_c"]
        inflow = (power * room["efficiency"] + conductance * np.array(room["outdoor_c"])) * (1 / capacity)
        kept = math.exp(-conductance * self._hours / capacity)
        self._level(room["initial_c"], room["min_c"], room["max_c"], kept, inflow)
        return power * -1

    def _schedulable_load(self, run: Json, result: Json) -> Any:
        """`after` is the share of each period that lies after the start. It rises from 0 to 1, by way of one part."""
        length, start = round(run["duration_hours"] / self._hours), self._line.at(result["start"]) / self._hours
        periods = np.arange(self._count)
        after, begun = self._numbers(periods >= self._count - length, 1), self._choices(periods + 1 > start + 1e-6)
        self._highs.addConstrs(after == begun if run.get("start_on") == "boundary" else after <= begun)
        self._highs.addConstrs(begun[:-1] <= after[1:])
        return (after[np.maximum(periods - length, 0)] * (periods >= length).astype(float) - after) * run["power_kw"]
