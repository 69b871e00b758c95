"""Stores."""

import math
from itertools import pairwise

import numpy as np

from .gaps import over_level, over_limit, under_level
from .home import LEVELS, WISHES, inflow_kept, node_of
from .ledger import SLACK
from .program import BIG_KW
from .resources import model_draw
from .switching import Switching

WAYS = (("charge", -1), ("discharge", 1))
RUNNING_KW = 0.002  # with a running loss, the least power that counts as running
LEVEL_REQUIREMENTS = (
    ("minima_kwh", "minima_breach_price", under_level),
    ("maxima_kwh", "maxima_breach_price", over_level),
    ("targets_kwh", None, under_level),
    ("targets_kwh", None, over_level),
)


class Store:
    """A battery's fields with their defaults."""

    def __init__(self, home, device):
        self.home, self.device = home, device
        self.capacity = device["capacity_kwh"]
        self.initial = min(max(device.get("initial_kwh", 0.0), 0.0), self.capacity)
        self.low, self.high = device.get("min_kwh", 0.0), device.get("max_kwh", self.capacity)
        self.gain, self.usage = home.series(device, "gain_kw"), home.series(device, "usage_kw")
        self.loss_kw = device.get("running_loss_kw", 0.0)
        self.kept = [share**hours for share, hours in zip(self._per("retention_per_hour", 1), home.hours, strict=True)]
        self.inflow_hours = [inflow_kept(self.kept[t]) * home.hours[t] for t in home.periods]

    def _per(self, field, default=0.0):
        return self.home.series(self.device, field, default)

    def least(self, way):
        return self._per(f"min_{way}_kw")

    def most(self, way):
        """The power that physics allows: a priced or wished limit is not part of it."""
        both, own = self._per("max_power_kw", math.inf), self._per(f"max_{way}_kw", math.inf)
        if f"{way}_breach_price" in self.device or self.device.get("soft_power_limits"):
            return both
        return [min(pair) for pair in zip(both, own, strict=True)]

    def switching(self, way):
        has_state = way == self.device.get("on_direction", "charge")
        return Switching(
            self.home, self.device, self.most(way), self.least(way), has_state, not any(self.most("discharge"))
        )

    def efficiency(self, way, t):
        return self._per(f"{way}_efficiency", math.sqrt(self.device.get("roundtrip_efficiency", 1.0)))[t]

    def wake_kw(self, way, t):
        """The least power for which it starts when it follows the meter: charging must cover the running loss."""
        return max(RUNNING_KW, self.loss_kw / self.efficiency(way, t) * (way == "charge")) * bool(self.loss_kw)

    def needed_room(self, way, t):
        """How far from the end of its band it must be, to start at that power."""
        wake_kw, efficiency = self.wake_kw(way, t), self.efficiency(way, t)
        moved_kw = wake_kw * efficiency - self.loss_kw if way == "charge" else wake_kw / efficiency + self.loss_kw
        return self.inflow_hours[t] * moved_kw

    def next_level(self, t, level, flows, running=0):
        stored = flows["charge_kw"][t] * self.efficiency("charge", t)
        drawn = flows["discharge_kw"][t] * (1 / self.efficiency("discharge", t)) + self.loss_kw * running
        return self.kept[t] * level + self.inflow_hours[t] * (stored - drawn + self.gain[t] - self.usage[t])

    def costs(self, flows, level, final_value):
        home, charge_cost = self.home, self._per("charge_cost")
        if self.device.get("charge_cost_fades"):
            charge_cost = [charge_cost[t] * (home.end - home.edges[t]) / home.end for t in home.periods]
        wear = home.total(flows["charge_kw"], charge_cost) + home.total(
            flows["discharge_kw"], self._per("discharge_cost")
        )
        return wear - final_value * (level[-1] - self.initial)

    def curve(self):
        """The corners of the charge curve, from empty to full."""
        given = [(point["level_kwh"], point["power_kw"]) for point in self.device["charge_curve"]]
        return [(0.0, given[0][1]), *given, (self.capacity, given[-1][1])]


def model(program, device):
    store, flows, on = Store(program, device), {}, {}
    for way, sign in WAYS:
        on[way] = program.choices()
        power = flows[f"{way}_kw"] = program.power(store.most(way), store.least(way), on[way])
        program.feed(node_of(device), power, sign)
        program.require(device, f"{way}_breach_price", WISHES, over_limit(program, device, f"max_{way}_kw", power))
        store.switching(way).model(on[way])
    model_draw(program, device, flows["charge_kw"], on["charge"], store.most("charge"), store.least("charge"))
    level = [store.initial, *(program.number(0, store.capacity) for _ in program.periods)]
    for t in program.periods:
        after = level[t + 1]
        unmet = _stopped_at_edge(program, store, store.usage[t] * store.inflow_hours[t], after)
        spilt = _stopped_at_edge(program, store, store.gain[t] * store.inflow_hours[t], store.capacity - after)
        running = on["charge"][t] + on["discharge"][t]
        program.equal(after, store.next_level(t, level[t], flows, running) + unmet - spilt)
        for way, _ in WAYS if store.loss_kw else ():
            program.at_most(RUNNING_KW * on[way][t], flows[f"{way}_kw"][t])
        program.at_most(on["charge"][t] + on["discharge"][t], 1)
        program.at_most(store.low * on["discharge"][t], after)
        program.at_most(after, store.high + store.capacity * (1 - on["charge"][t]))
        program.miss(LEVELS, min(store.low, store.initial) - after, program.hours[t])
        program.miss(LEVELS, after - max(store.high, store.initial), program.hours[t])
        if "charge_curve" in device:
            _model_curve(program, store, flows["charge_kw"][t], after)
    for field, price_field, gaps in LEVEL_REQUIREMENTS:
        program.require(device, price_field, LEVELS, gaps(program, device, field, level))
    program.costs.append(store.costs(flows, level, device["final_value"]))
    return {**flows, "level": level, "discharging": on["discharge"]}


def _stopped_at_edge(program, store, max_kwh, distance_to_edge):
    """Usage or gain that does not happen, which it may only where the store ends the period at that edge."""
    if not max_kwh:
        return 0.0
    stopped, at_edge = program.number(), program.choice()
    program.at_most(stopped, max_kwh * at_edge)
    program.at_most(distance_to_edge, store.capacity * (1 - at_edge))
    program.miss(LEVELS, stopped)
    return stopped


def _model_curve(program, store, charge, level):
    pieces = [(left, right, program.choice(), program.number()) for left, right in pairwise(store.curve())]
    program.equal(program.sum(chosen for _, _, chosen, _ in pieces), 1)
    for _, _, chosen, along in pieces:
        program.at_most(along, chosen)
    kwh, kw = (
        program.sum(left[axis] * chosen + (right[axis] - left[axis]) * along for left, right, chosen, along in pieces)
        for axis in (0, 1)
    )
    program.equal(level, kwh)
    program.at_most(charge, kw)


def _sun_only(home):
    """For each period, what the stores that may not use the grid take, and what the sun gives."""
    stores = [home.results[d["name"]] for d in home.of_type("battery") if not d.get("charge_from_grid", True)]
    panels = [home.results[d["name"]] for d in home.of_type("solar")]
    for t in home.periods if stores else ():
        yield sum(s["charge_kw"][t] for s in stores), sum(p["power_kw"][t] for p in panels)


def _home_only(home):
    """Each store that may not discharge to the grid, with each grid's export."""
    for device in home.of_type("battery"):
        for grid in () if device.get("discharge_to_grid", True) else home.of_type("grid"):
            yield device, home.results[grid["name"]]["export_kw"]


def model_couplings(program):
    for taken, given in _sun_only(program):
        program.at_most(taken, given)
    for device, export in _home_only(program):
        for t in program.periods:
            program.at_most(export[t], BIG_KW * (1 - program.results[device["name"]]["discharging"][t]))


def replay_couplings(ledger):
    for taken, given in _sun_only(ledger):
        ledger.expect({"name": "stores"}, taken <= given + SLACK, f"take {taken} kW while the sun gives {given}")
    for device, export in _home_only(ledger):
        ledger.never_both(device, ledger.results[device["name"]]["discharge_kw"], export, "discharges during export")


def replay(ledger, device, result):
    store, level = Store(ledger, device), result["energy_kwh"]
    ledger.never_both(device, result["charge_kw"], result["discharge_kw"], "charges and discharges")
    for way, sign in WAYS:
        power, own_limit = result[f"{way}_kw"], f"max_{way}_kw"
        ledger.power(device, power, store.most(way), store.least(way))
        ledger.feed(node_of(device), power, sign)
        ledger.require(device, own_limit, f"{way}_breach_price", WISHES, over_limit(ledger, device, own_limit, power))
        store.switching(way).replay(device, power)
    due = [store.initial]
    for t in ledger.periods:
        running = result["charge_kw"][t] + result["discharge_kw"][t] > SLACK
        free, after = store.next_level(t, level[t], result, running), level[t + 1]
        unmet, spilt = -free, free - store.capacity
        due.append(min(max(free, 0.0), store.capacity))
        ledger.miss(device, "usage_kw", LEVELS, unmet)
        ledger.miss(device, "gain_kw", LEVELS, spilt)
        ledger.expect(device, unmet <= store.usage[t] * ledger.hours[t] + SLACK, f"gives what it lacks in period {t}")
        ledger.expect(device, spilt <= store.gain[t] * ledger.hours[t] + SLACK, f"charges when full in period {t}")
        ledger.miss(device, "min_kwh", LEVELS, min(store.low, store.initial) - after, ledger.hours[t])
        ledger.miss(device, "max_kwh", LEVELS, after - max(store.high, store.initial), ledger.hours[t])
        if result["discharge_kw"][t] > SLACK:
            ledger.expect(device, after >= store.low - SLACK, f"discharges to under min_kwh in period {t}")
        if result["charge_kw"][t] > SLACK:
            ledger.expect(device, after <= store.high + SLACK, f"charges to over max_kwh in period {t}")
        if "charge_curve" in device:
            allowed = np.interp(after - SLACK, *zip(*store.curve(), strict=True))
            ledger.expect(device, result["charge_kw"][t] <= allowed + SLACK, f"passes its curve in period {t}")
    ledger.same(device, level, due, "energy_kwh")
    for field, price_field, gaps in LEVEL_REQUIREMENTS:
        ledger.require(device, field, price_field, LEVELS, gaps(ledger, device, field, level))
    if device.get("final_value", "auto") != "auto":
        ledger.same(device, [result["final_value"]], [device["final_value"]], "final_value")
    ledger.other_costs += store.costs(result, level, result["final_value"])
