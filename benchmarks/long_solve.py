"""The best cost that a general mixed-integer solve finds: the tests' exact program, started from the plan."""

from __future__ import annotations

import hashlib
import json
import math
from importlib import import_module
from typing import Any

import highspy

from .shared import CACHE, Json

PINNED = ("charge_kw", "discharge_kw", "power_kw")
PIN_SLACK_KW = 0.002  # plans are rounded


def long_solve(scenario: Json, plan: Json, seconds: float) -> float:
    """The least objective found in `seconds`, or infinity. It is kept on disk, as it does not depend on the planner."""
    file = CACHE / "long-solves" / hashlib.sha256(json.dumps([scenario, seconds]).encode()).hexdigest()
    if not file.exists():
        objective = _solve(scenario, plan, seconds)
        file.parent.mkdir(parents=True, exist_ok=True)
        file.write_text(repr(objective), encoding="utf-8")
    return float(file.read_text(encoding="utf-8"))


def _solve(scenario: Json, plan: Json, seconds: float) -> float:
    program = import_module("tests.core.reference")._program(scenario, {})
    highs: highspy.Highs = program.highs
    program.at_most(program.sum(miss for misses in program.misses.values() for miss in misses), 0)
    highs.setOptionValue("time_limit", float(seconds))
    highs.setObjective(program.sum(program.costs), highspy.ObjSense.kMinimize)
    if (start := _near(program, plan)) is not None:
        highs.setSolution(start)
    highs.run()
    return float(highs.getObjectiveValue()) if _has_solution(highs) else math.inf


def _near(program: Any, plan: Json) -> highspy.HighsSolution | None:
    """The plan in the program's own columns, found by holding its powers in place for one solve."""
    highs: highspy.Highs = program.highs
    own_rows = highs.getNumRow()
    for name, result in program.results.items():
        for key in result.keys() & PINNED:
            for power, planned in zip(result[key], plan["devices"][name][key], strict=True):
                program.at_most(power, planned + PIN_SLACK_KW)
                program.at_most(planned - PIN_SLACK_KW, power)
    highs.run()
    solution = highs.getSolution() if _has_solution(highs) else None
    pins = list(range(own_rows, highs.getNumRow()))
    highs.deleteRows(len(pins), pins)
    if solution is None:
        return None
    start = highspy.HighsSolution()
    start.col_value = solution.col_value
    return start


def _has_solution(highs: highspy.Highs) -> bool:
    return bool(highs.getInfo().primal_solution_status == highspy.SolutionStatus.kSolutionStatusFeasible)
