"""Checks that a benchmarked plan is valid, and counts its switches."""

from __future__ import annotations

from itertools import groupby

from .reshape import RUNNING_KW
from .shared import Json, shared_module


def faults(label: str, scenario: Json, plan: Json) -> list[str]:
    """Every way in which the plan breaks its scenario, by the reference checker. These homes can meet every wish."""
    found = []
    if cost := scenario.get("switch_cost"):  # which that checker does not know
        found += shared_module("wanted.check_modes").check_modes(scenario, _within_reach(scenario, plan))[:1]
        objective = plan["objective"] - cost * switches(scenario, plan)
        devices = [{key: value for key, value in each.items() if key != "initial_mode"} for each in scenario["devices"]]
        scenario = {field: value for field, value in scenario.items() if field != "switch_cost"} | {"devices": devices}
        plan = plan | {"objective": objective, "status": plan["status"].replace("optimal", "feasible")}
    found += shared_module("check_plan").check({"scenario": scenario, "expect": {"shortfalls": []}}, plan)
    return [f"{label}: {fault}" for fault in (*found, *_short_stretches(scenario, plan))]


def switches(scenario: Json, plan: Json) -> int:
    """The switches of the batteries that discharge, and the starts of all else that has a least power."""
    count = 0
    for device in scenario["devices"]:
        result = plan["devices"][device["name"]]
        if device["type"] == "battery" and device.get("max_discharge_kw") != 0:
            count += shared_module("wanted.check_modes").switches(result)
            count += result["mode"][0] != device.get("initial_mode", result["mode"][0])
        elif device.get("min_charge_kw") or device.get("min_power_kw"):
            running = [kw > RUNNING_KW for kw in result.get("charge_kw") or result["power_kw"]]
            count += sum(on for on, _ in groupby(running)) - (running[0] and "on_for_minutes" in device)
    return count


def _within_reach(scenario: Json, plan: Json) -> Json:
    """The plan without the import that no battery could cover because its inverter is at its limit.

    The checker of modes knows only one node, and would expect the battery to supply it.
    """
    results = dict(plan["devices"])
    for inverter in (each for each in scenario["devices"] if each["type"] == "connection"):
        has_room = [kw < inverter["limit_kw"] - RUNNING_KW for kw in results[inverter["name"]]["forward_kw"]]
        for name in (each["name"] for each in scenario["devices"] if each["type"] == "grid"):
            import_kw = [kw * room for kw, room in zip(results[name]["import_kw"], has_room, strict=True)]
            results[name] = results[name] | {"import_kw": import_kw}
    return plan | {"devices": results}


def _short_stretches(scenario: Json, plan: Json) -> list[str]:
    """Breaches of minimum on and off times, which the reference checker lacks. The outer stretches may be cut."""
    found = []
    for device in scenario["devices"]:
        if "min_on_minutes" in device and not isinstance(scenario["period_minutes"], list):
            result = plan["devices"][device["name"]]
            running = [kw > RUNNING_KW for kw in result.get("charge_kw") or result["power_kw"]]
            stretches = [(on, len(list(periods)) * scenario["period_minutes"]) for on, periods in groupby(running)]
            if any(minutes < device["min_on_minutes" if on else "min_off_minutes"] for on, minutes in stretches[1:-1]):
                found.append(f"{device['name']} switches sooner than it may")
    return found
