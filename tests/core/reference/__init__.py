"""A second, slow reading of the scenario format that shares no code with the planner.

`best` is an exact mixed-integer program, and `replay` checks a plan with no solver.
"""

import math
from dataclasses import dataclass

from . import battery, loads, modes, network, resources, run_replay, runs, sales, switches
from .home import RANKS, SECOND
from .ledger import SLACK, Ledger
from .program import Program

DEVICES = {
    "grid": (network.model_grid, network.replay_grid),
    "solar": (network.model_solar, network.replay_solar),
    "connection": (network.model_connection, network.replay_connection),
    "battery": (battery.model, battery.replay),
    "load": (loads.model_load, loads.replay_load),
    "deferrable_load": (loads.model_deferrable, loads.replay_deferrable),
    "thermal_load": (loads.model_thermal, loads.replay_thermal),
    "schedulable_load": (runs.model, run_replay.replay),
    "resource": (resources.model, resources.replay),
}
WEIGHED_ANOTHER_WAY = {"min_on_minutes", "usage_kw", "gain_kw"}
SIZED_ANOTHER_WAY = {"window", *WEIGHED_ANOTHER_WAY}  # the replay only sees that they miss


@dataclass
class Best:
    """The least miss of each rank in turn, and then the least cost."""

    is_possible: bool  # every requirement can be met
    cost: float
    misses: dict


def _program(scenario, final_values, may_miss):
    program = Program(scenario, may_miss)
    for device in program.devices:
        if device["type"] == "battery" and device.get("final_value", "auto") == "auto":
            device = {**device, "final_value": final_values[device["name"]]}
        program.results[device["name"]] = DEVICES[device["type"]][0](program, device)
    battery.model_couplings(program)
    sales.model_couplings(program)
    runs.model_couplings(program)
    resources.model_couplings(program)
    modes.model_couplings(program)
    switches.model_couplings(program)
    for node in program.supply.values():
        for terms in node:
            program.equal(program.sum(terms), 0)
    return program


def _least_cost(program):
    """Once inflexible runs wait as little as they can."""
    if program.waits and (waits := program.minimise(program.waits)) is not None:
        program.at_most(program.sum(program.waits), waits + 1e-4)
    return program.minimise(program.costs)


def best(scenario, final_values):
    """Solve exactly. `final_values` gives, by name, the number that a store's "auto" stands for."""
    program = _program(scenario, final_values, may_miss=False)
    program.at_most(program.sum(miss for rank in RANKS for miss in program.misses[rank]), 0)
    if (cost := _least_cost(program)) is not None:
        return Best(True, cost, dict.fromkeys(RANKS, 0.0))
    program, misses = _program(scenario, final_values, may_miss=True), {}
    for rank in RANKS:
        misses[rank] = program.minimise(program.misses[rank])
        program.at_most(program.sum(program.misses[rank]), misses[rank] + 1e-5)
    return Best(False, _least_cost(program), misses)


def replay(scenario, plan):
    """The plan's accounts, whose `faults` are every way in which it breaks the scenario or misreports itself."""
    ledger = Ledger(scenario, plan)
    for device in ledger.devices:
        DEVICES[device["type"]][1](ledger, device, plan["devices"][device["name"]])
    battery.replay_couplings(ledger)
    sales.replay_couplings(ledger)
    switches.replay_couplings(ledger)
    for node, supply in ledger.supply.items():
        ledger.same({"name": node}, supply, [0.0 for _ in ledger.periods], "the balance")
    _check_summary(ledger, plan)
    _check_shortfalls(ledger, plan["shortfalls"])
    return ledger


def _check_summary(ledger, plan):
    whole = {"name": "plan"}
    edges = zip(plan["boundaries"], ledger.edges, strict=True)
    ledger.expect(whole, all(abs(ledger.time(text) - edge) <= SECOND for text, edge in edges), "has wrong boundaries")
    for field, due in (("bill", ledger.bill), ("objective", ledger.bill + ledger.other_costs)):
        ledger.expect(whole, abs(plan[field] - due) <= 0.002 + 1e-4 * abs(due), f"{field} {plan[field]} is not {due}")
    if plan["status"] == "fallback":
        return
    for node in ledger.supply:
        ledger.expect(whole, len(plan["marginal_price"][node]) == len(ledger.hours), f"lacks prices at {node}")
    bound = -math.inf if plan["bound"] is None else plan["bound"]
    gap, allowed = plan["objective"] - bound, max(0.001, 1e-4 * abs(plan["objective"]))
    ledger.expect(whole, gap >= -allowed, f"has a bound {-gap} above its objective")
    ledger.expect(whole, plan["status"] == "feasible" or gap <= allowed + 1e-6, f"is optimal with a gap of {gap}")


def _check_shortfalls(ledger, shortfalls):
    listed = {(entry["device"], entry["field"]): entry["amount"] for entry in shortfalls}
    ledger.expect({"name": "plan"}, len(listed) == len(shortfalls), "lists a shortfall twice")
    for name, field in sorted(listed.keys() | ledger.deepest.keys()):
        said, found = listed.get((name, field), 0.0), ledger.deepest[name, field]
        slack = 60 * SECOND if field in ("max_gap_hours", "after") else 2 * SLACK  # the plan's times are whole seconds
        agrees = abs(said - found) <= slack or (field in SIZED_ANOTHER_WAY and said > 0 and found > SLACK)
        ledger.expect({"name": name}, agrees, f"misses {field} by {found}, and the plan says {said}")
