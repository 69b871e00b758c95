"""Grids, solar and connections."""

import math

from . import allowances, peaks
from .gaps import over_limit
from .home import GRID, SUPPLY, node_of

WAYS = (("import", 1), ("export", -1))


def energy_bill(home, grid, flows):
    costs = (sign * home.total(flows[f"{way}_kw"], home.series(grid, f"{way}_price")) for way, sign in WAYS)
    return home.price_sign * sum(costs)


def carbon_cost(home, grid, flows):
    return home.total(flows["import_kw"], home.series(grid, "carbon_g_per_kwh")) * (grid.get("carbon_price", 0) / 1000)


def model_grid(program, grid):
    unlimited = [math.inf for _ in program.periods]
    importing = program.results.setdefault(("importing", node_of(grid)), program.choices())
    flows = {
        "import_kw": program.power(unlimited, on=importing),
        "export_kw": program.power(unlimited, on=[1 - on for on in importing]),
    }
    for way, sign in WAYS:
        power = flows[f"{way}_kw"]
        program.feed(node_of(grid), power, sign)
        program.require(grid, None, GRID, over_limit(program, grid, "limit_kw", power))
        program.require(grid, f"{way}_breach_price", GRID, over_limit(program, grid, f"{way}_limit_kw", power))
    program.costs += [energy_bill(program, grid, flows), carbon_cost(program, grid, flows)]
    peaks.model(program, grid, flows)
    allowances.model(program, grid, flows)
    return flows


def replay_grid(ledger, grid, flows):
    for other in ledger.of_type("grid"):
        if node_of(other) == node_of(grid):
            exported = ledger.results[other["name"]]["export_kw"]
            ledger.never_both(grid, flows["import_kw"], exported, f"imports while {other['name']} exports")
    for way, sign in WAYS:
        power, own_limit = flows[f"{way}_kw"], f"{way}_limit_kw"
        ledger.power(grid, power, [math.inf for _ in ledger.periods])
        ledger.feed(node_of(grid), power, sign)
        ledger.require(grid, "limit_kw", None, GRID, over_limit(ledger, grid, "limit_kw", power))
        ledger.require(grid, own_limit, f"{way}_breach_price", GRID, over_limit(ledger, grid, own_limit, power))
    ledger.bill += energy_bill(ledger, grid, flows)
    ledger.other_costs += carbon_cost(ledger, grid, flows)
    peaks.replay(ledger, grid, flows)
    allowances.replay(ledger, grid, flows)


def sunshine(home, solar):
    return [max(0.0, kw) for kw in home.series(solar, "forecast_kw")]


def model_solar(program, solar):
    offered = sunshine(program, solar)
    power = program.power(offered)
    program.feed(node_of(solar), power, 1)
    for t in () if solar.get("curtailable") else program.periods:
        program.miss(SUPPLY, offered[t] - power[t], program.hours[t])
    return {"power_kw": power}


def replay_solar(ledger, solar, result):
    offered, power = sunshine(ledger, solar), result["power_kw"]
    ledger.power(solar, power, offered)
    ledger.feed(node_of(solar), power, 1)
    ledger.same(solar, result["curtailed_kw"], [offered[t] - power[t] for t in ledger.periods], "curtailed_kw")
    for t in () if solar.get("curtailable") else ledger.periods:
        ledger.miss(solar, "forecast_kw", SUPPLY, offered[t] - power[t], ledger.hours[t])


def carry(home, link, forward, reverse):
    """Move a connection's power between its nodes, and return what that costs."""
    efficiency = link.get("efficiency", 1.0)
    home.feed(link["source"], forward, -1)
    home.feed(link["target"], forward, efficiency)
    home.feed(link["target"], reverse, -1)
    home.feed(link["source"], reverse, link.get("reverse_efficiency", efficiency))
    return home.total(forward, home.series(link, "price")) + home.total(reverse, home.series(link, "reverse_price"))


def model_connection(program, link):
    onward = program.choices()
    forward = program.power(program.series(link, "limit_kw"), on=onward)
    reverse = program.power(program.series(link, "reverse_limit_kw"), on=[1 - on for on in onward])
    program.costs.append(carry(program, link, forward, reverse))


def replay_connection(ledger, link, result):
    forward, reverse = result["forward_kw"], result["reverse_kw"]
    ledger.power(link, forward, ledger.series(link, "limit_kw"))
    ledger.power(link, reverse, ledger.series(link, "reverse_limit_kw"))
    ledger.never_both(link, forward, reverse, "flows both ways")
    ledger.other_costs += carry(ledger, link, forward, reverse)
