"""Fixed, curtailable, deferrable and thermal loads."""

import math

from .gaps import over_level, under_level
from .home import EPSILON, LEVELS, SUPPLY, inflow_kept, node_of
from .resources import model_draw
from .switching import Switching

COMFORT = (("min_c", under_level), ("max_c", over_level))


def demand(home, load):
    return [max(0.0, kw) for kw in home.series(load, "power_kw")]


def model_load(program, load):
    wanted = demand(program, load)
    power = program.power(wanted, wanted, program.choices() if "shed_price" in load else None)
    program.feed(node_of(load), power, -1)
    unserved_kwh = program.total(wanted) - program.total(power)
    if "shed_price" in load:
        program.costs.append(load["shed_price"] * unserved_kwh)
    else:
        program.miss(SUPPLY, unserved_kwh)


def replay_load(ledger, load, result):
    wanted, power = demand(ledger, load), result["power_kw"]
    ledger.power(load, power, wanted, wanted if "shed_price" in load else None)
    ledger.feed(node_of(load), power, -1)
    if "shed_price" in load:
        ledger.other_costs += load["shed_price"] * (ledger.total(wanted) - ledger.total(power))
        return
    for t in ledger.periods:
        ledger.miss(load, "power_kw", SUPPLY, wanted[t] - power[t], ledger.hours[t])


def _model_switched_power(program, device):
    most, least = program.series(device, "max_power_kw"), program.series(device, "min_power_kw")
    on = program.choices()
    power = program.power(most, least, on)
    Switching(program, device, most, least).model(on)
    model_draw(program, device, power, on, most, least)
    program.feed(node_of(device), power, -1)
    return power


def _replay_switched_power(ledger, device, power):
    most, least = ledger.series(device, "max_power_kw"), ledger.series(device, "min_power_kw")
    ledger.power(device, power, most, least)
    Switching(ledger, device, most, least).replay(device, power)
    ledger.feed(node_of(device), power, -1)


def energy_gaps(home, load, power):
    """Each energy need's field, and the kWh that it lacks."""
    yield "min_energy_kwh", load.get("min_energy_kwh", 0.0) - home.total(power)
    for need in load.get("needs", []):
        start, end = home.time(need["start"]), home.time(need["end"])
        if end <= 0:
            continue
        inside = [t for t in home.periods if start - EPSILON <= home.edges[t] and home.edges[t + 1] <= end + EPSILON]
        before = load.get("delivered_kwh", 0.0) if start <= 0 else 0.0
        afterwards = max(home.series(load, "max_power_kw")) * max(0.0, end - home.end)
        yield "needs", need["value"] - before - afterwards - sum(power[t] * home.hours[t] for t in inside)


def model_deferrable(program, load):
    power = _model_switched_power(program, load)
    for _, gap in energy_gaps(program, load, power):
        if "energy_breach_price" in load:
            program.costs.append(load["energy_breach_price"] * program.positive_part(gap))
        else:
            program.miss(LEVELS, gap)
    if "max_energy_kwh" in load:
        program.miss(LEVELS, program.total(power) - load["max_energy_kwh"])
    program.costs.append(-load.get("energy_value", 0.0) * program.total(power))


def replay_deferrable(ledger, load, result):
    power = result["power_kw"]
    _replay_switched_power(ledger, load, power)
    for field, gap in energy_gaps(ledger, load, power):
        if "energy_breach_price" in load:
            ledger.note(load, field, gap)
            ledger.other_costs += load["energy_breach_price"] * max(0.0, gap)
        else:
            ledger.miss(load, field, LEVELS, gap)
    ledger.miss(load, "max_energy_kwh", LEVELS, ledger.total(power) - load.get("max_energy_kwh", math.inf))
    ledger.other_costs -= load.get("energy_value", 0.0) * ledger.total(power)


def next_temperature(home, room, t, celsius, kw, backup_kw):
    capacity, conductance = room["capacity_kwh_per_c"], room["conductance_kw_per_c"]
    kept = math.exp(-conductance * home.hours[t] / capacity)
    free_kw = conductance * home.series(room, "outdoor_c")[t] + home.series(room, "gain_kw")[t]
    heat_kw = free_kw + home.series(room, "efficiency", 1.0)[t] * kw + backup_kw
    return kept * celsius + heat_kw * (inflow_kept(kept) * home.hours[t] / capacity)


def model_thermal(program, room):
    power = _model_switched_power(program, room)
    backup = program.power(program.series(room, "backup_heat_kw"))
    program.costs.append(program.total(backup, program.series(room, "backup_price")))
    celsius = [room["initial_c"], *(program.number(-math.inf) for _ in program.periods)]
    for t in program.periods:
        program.equal(celsius[t + 1], next_temperature(program, room, t, celsius[t], power[t], backup[t]))
    for field, gaps in COMFORT:
        program.require(
            room, "comfort_breach_price", LEVELS, gaps(program, room, field, celsius, room["capacity_kwh_per_c"])
        )


def replay_thermal(ledger, room, result):
    power, celsius = result["power_kw"], result["temperature_c"]
    _replay_switched_power(ledger, room, power)
    backup = result["backup_kw"] if "backup_heat_kw" in room else [0.0 for _ in ledger.periods]
    ledger.power(room, backup, ledger.series(room, "backup_heat_kw"))
    ledger.other_costs += ledger.total(backup, ledger.series(room, "backup_price"))
    due = [next_temperature(ledger, room, t, celsius[t], power[t], backup[t]) for t in ledger.periods]
    ledger.same(room, celsius, [room["initial_c"], *due], "temperature_c")
    for field, gaps in COMFORT:
        found = gaps(ledger, room, field, celsius, room["capacity_kwh_per_c"])
        ledger.require(room, field, "comfort_breach_price", LEVELS, found)
