"""Switches of batteries at the grid's node: their modes as choices in the program, and their count in a plan."""

from itertools import combinations, permutations

from .battery import Store
from .modes import obeyed_kw
from .program import BIG_KW

MODES = ("self_consumption", "no_discharge", "no_charge", "hold", "charge", "export")
FORCED = {"charge": "charge", "discharge": "export"}
FOLLOWING = {"charge": ("self_consumption", "no_discharge"), "discharge": ("self_consumption", "no_charge")}
RISE_KW = 0.2


def _paying(home):
    """The batteries whose modes have a cost."""
    return [d for d in home.of_type("battery") if home.switch_cost(d) and any(Store(home, d).most("discharge"))]


def _one_holds(program, is_in_force, cases):
    """Where `is_in_force` is 1, all the amounts of at least one case are 0 or less."""
    chosen = [program.choice() for _ in cases]
    program.at_most(is_in_force, program.sum(chosen))
    for is_chosen, amounts in zip(chosen, cases, strict=True):
        for amount in amounts:
            program.at_most(amount, BIG_KW * (1 - is_chosen))


class _Direction:
    """One direction of one battery in one period."""

    def __init__(self, program, device, way, t, mode):
        store, result = Store(program, device), program.results[device["name"]]
        self.power, level = result[f"{way}_kw"][t], result["level"][t + 1]
        self.follows = program.sum(mode[name] for name in FOLLOWING[way])
        room = store.high - level if way == "charge" else level - store.low
        self.utmost = [[store.most(way)[t] - self.power], [room]]
        self.wake_kw = store.wake_kw(way, t)
        self.utmost += [[self.power, room - store.needed_room(way, t)]] * bool(store.loss_kw)
        self.unable = [[self.power, *case] for case in self.utmost]
        program.at_most(self.power, BIG_KW * (self.follows + mode[FORCED[way]]))


def _model_modes(program, device):
    """For each period, a binary for each mode; and a cost for each change and each rise of a forced power."""
    modes, result, before, lowest = [], program.results[device["name"]], None, None
    if "initial_mode" in device:
        before = {name: float(name == device["initial_mode"]) for name in MODES}
    for t in program.periods:
        mode, switch = {name: program.choice() for name in MODES}, program.choice()
        program.equal(program.sum(mode.values()), 1)
        program.equal(program.sum(mode[name] for name in device.get("modes", MODES)), 1)
        for name in MODES if before else ():
            program.at_most(mode[name] - before[name], switch)
        power, low = result["charge_kw"][t] + result["discharge_kw"][t], program.number()
        program.at_most(low, power)
        if t:
            is_excused = BIG_KW * (switch + 1 - mode["charge"] - mode["export"])
            program.at_most(low, lowest + is_excused)
            program.at_most(power, lowest + RISE_KW + is_excused)
        program.costs.append(program.switch_cost(device) * switch)
        modes.append(before := mode)
        lowest = low
    return modes


def model_couplings(program):
    modes = {device["name"]: _model_modes(program, device) for device in _paying(program)}
    for t in program.periods if modes else ():
        (meter,) = (program.results[grid["name"]] for grid in program.of_type("grid"))
        bought, sold = meter["import_kw"][t], meter["export_kw"][t]
        sun = program.of_type("solar")
        curtailed = [program.series(d, "forecast_kw")[t] - program.results[d["name"]]["power_kw"][t] for d in sun]
        ways = {
            way: [_Direction(program, device, way, t, modes[device["name"]][t]) for device in _paying(program)]
            for way in FORCED
        }
        for way, left_over, overshoot in (("charge", [sold, *curtailed], bought), ("discharge", [bought], sold)):
            for one in ways[way]:
                _one_holds(program, one.follows, [[one.power], [overshoot]])
                too_little = [[one.power, *(kw - one.wake_kw for kw in left_over)]] * bool(one.wake_kw)
                _one_holds(program, one.follows, [left_over, *too_little, *one.utmost])
                if one.wake_kw:
                    _one_holds(program, one.follows, [[one.power], [one.wake_kw - one.power]])
            for one, other in combinations(ways[way], 2):
                both_utmost = [mine + theirs for mine in one.utmost for theirs in other.utmost]
                cases = [[one.power, other.power], *both_utmost, *one.unable, *other.unable]
                _one_holds(program, one.follows + other.follows - 1, cases)
        for one, other in permutations(range(len(modes)), 2):
            taking, giving = ways["charge"][one], ways["discharge"][other]
            _one_holds(program, taking.follows + giving.follows - 1, [[taking.power], [giving.power]])


def count(device, result):
    """A battery's switches in a plan."""
    switches, before, lowest = 0, device.get("initial_mode", result["mode"][0]), float("inf")
    for mode, charge, discharge in zip(result["mode"], result["charge_kw"], result["discharge_kw"], strict=True):
        if mode != before or (mode in FORCED.values() and charge + discharge > lowest + RISE_KW):
            switches, lowest = switches + 1, float("inf")
        before, lowest = mode, min(lowest, charge + discharge)
    return switches


def replay_couplings(ledger):
    for device in _paying(ledger):
        ledger.other_costs += ledger.switch_cost(device) * count(device, ledger.results[device["name"]])


def worst_departure_kw(home, plan):
    """How far a home battery departs from its plan if all obey their modes, over every order in which they react."""
    batteries = [device for device in home.of_type("battery") if any(Store(home, device).most("discharge"))]
    results = {device["name"]: plan["devices"][device["name"]] for device in batteries}
    planned = {name: [r["discharge_kw"][t] - r["charge_kw"][t] for t in home.periods] for name, r in results.items()}
    reacts = {name: [mode not in FORCED.values() for mode in r["mode"]] for name, r in results.items()}
    (meter,) = (plan["devices"][grid["name"]] for grid in home.of_type("grid"))
    worst_kw = 0.0
    for order in permutations(batteries):
        left_kw = [
            meter["import_kw"][t] - meter["export_kw"][t] + sum(kw[t] * reacts[name][t] for name, kw in planned.items())
            for t in home.periods
        ]
        for device in order:
            name = device["name"]
            given_kw = obeyed_kw(home, device, results[name], left_kw)
            worst_kw = max(worst_kw, *(abs(given_kw[t] - planned[name][t]) for t in home.periods))
            left_kw = [left_kw[t] - given_kw[t] * reacts[name][t] for t in home.periods]
    return worst_kw
