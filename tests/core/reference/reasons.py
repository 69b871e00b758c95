"""Holds each reason against the plan's own powers and the scenario's own prices, in every period that it covers."""

import re
from datetime import datetime
from itertools import pairwise

import numpy as np

ON_KW, OFF_KW = 1e-3, 0.01
WAYS = "import_price", "export_price"
AT_EXPORT_PRICE = "sell|free_sun|charge_sun|wait_to_charge|not_worth_storing|hold_balanced|export|curtail_for_price"


class Flows:
    """A device's and the site's powers, by period."""

    def __init__(self, scenario, plan, device):
        def total(kind, key):
            results = (plan["devices"][each["name"]] for each in scenario["devices"] if each["type"] == kind)
            return sum((np.array(result[key]) for result in results), np.zeros(len(plan["boundaries"]) - 1))

        own, nothing = plan["devices"][device["name"]], total(None, None)
        self.draws = np.array(own.get("charge_kw") or own.get("power_kw") or own.get("import_kw") or nothing)
        self.gives = np.array(own.get("discharge_kw") or own.get("export_kw") or nothing)
        self.curtailed = np.array(own.get("curtailed_kw") or nothing)
        self.backup = np.array(own.get("backup_kw") or nothing)
        self.shared = np.max([nothing, *(plan["devices"][name]["in_use"] for name in device.get("uses", ()))], axis=0)
        others = (plan["devices"][name] for name in device.get("no_discharge_while", ()))
        self.avoided = sum((np.array(each.get("charge_kw") or each["power_kw"]) for each in others), nothing)
        self.imports, self.exports = total("grid", "import_kw"), total("grid", "export_kw")
        self.sun, self.stores = total("solar", "power_kw"), total("battery", "discharge_kw")
        self.rests = np.maximum(self.draws, self.gives) <= OFF_KW
        self.level = np.array(own["energy_kwh"][1:]) if device["type"] == "battery" else nothing
        self.loss_kw = device.get("running_loss_kw", 0)
        self.hours = np.diff([datetime.fromisoformat(text).timestamp() for text in plan["boundaries"]]) / 3600
        self.band = device.get("min_kwh", 0), device.get("max_kwh", device.get("capacity_kwh"))


# For each pattern that a key matches, what must hold in each of its periods.
CLAIMS = {
    r"(charge|draw)_|import": lambda f: f.draws > ON_KW,
    r"(charge|draw|run)_(grid|paid)": lambda f: f.imports >= f.draws / 2 - OFF_KW,
    r"(charge|draw|run)_sun": lambda f: (
        (f.sun >= f.draws / 2 - OFF_KW) & (f.imports <= f.draws / 10 + OFF_KW) | f.rests
    ),
    r"(draw|run)_store": lambda f: (f.stores > ON_KW) & (f.imports <= f.draws / 10 + OFF_KW) | f.rests,
    r"sell|free_sun": lambda f: f.exports > f.gives / 2,
    r"sell|free_sun|supply_home|spare_the_grid|make_room|discharge|export": lambda f: f.gives > ON_KW,
    r"hold_importing|spare_the_grid|curtail_paid": lambda f: f.imports > ON_KW,
    r"wait_to_charge|not_worth_storing": lambda f: f.exports > ON_KW,
    r"hold_|wait_|not_|full|empty|rest|unavailable|coast_|needs_nothing|stays_off|self_sufficient|no_sun|shed": (
        lambda f: f.rests
    ),
    r"backup": lambda f: f.rests & (f.backup > ON_KW),
    r"wait_|not_needed|coast_|needs_nothing|stays_off": lambda f: f.backup <= OFF_KW,
    r"wait_for_resource": lambda f: f.shared > 0,
    r"full": lambda f: f.level >= f.band[1] - 1e-3,
    r"empty": lambda f: f.level <= f.band[0] + f.loss_kw * f.hours + 1e-3,
    r"kept_from_others": lambda f: f.rests & (f.imports > ON_KW) & (f.avoided > ON_KW),
    r"idle_for_loss": lambda f: f.rests & (f.loss_kw > 0) & (f.imports + f.exports > ON_KW),
    r"follow_home": lambda f: (
        ((f.draws <= OFF_KW) | (f.imports <= OFF_KW)) & ((f.gives <= OFF_KW) | (f.exports <= OFF_KW))
    ),
    r"curtail_": lambda f: f.curtailed > ON_KW,
    r"producing": lambda f: f.curtailed <= OFF_KW,
}
# Runs begin and end within periods, and the others speak of no power.
JUDGED_APART = r"run_|no_run_due|in_bursts|served|unserved|link_"


def faults(scenario, plan, reasons):
    """What is untrue in the reasons, as sentences."""
    edges = np.array([datetime.fromisoformat(text).timestamp() for text in plan["boundaries"]])
    grids = [each for each in scenario["devices"] if each["type"] == "grid"]
    sign = -1 if scenario.get("direction") == "max" else 1
    for device in (each for each in scenario["devices"] if each["name"] in reasons):
        flows, own = Flows(scenario, plan, device), reasons[device["name"]]
        for number, reason in enumerate(own):
            found = _untrue(reason, flows, edges, device["type"] == "schedulable_load")
            if len(grids) == 1:
                buy, sell = (sign * np.broadcast_to(grids[0].get(way, 0), len(edges) - 1) for way in WAYS)
                found += _wrong_prices(reason, own[number + 1 :], buy, sell, edges)
            yield from (f"{device['name']} from {reason['start']}, {reason['text']!r}: {fault}" for fault in found)


def _periods(edges, start, end, wholly=False):
    """The periods that lie in a span, or partly in it."""
    start, end = (datetime.fromisoformat(text).timestamp() for text in (start, end))
    if wholly:
        return (edges[:-1] >= start - 1) & (edges[1:] <= end + 1)
    return (edges[1:] > start + 1) & (edges[:-1] < end - 1)


def _untrue(reason, flows, edges, runs):
    key, within = reason["key"], _periods(edges, reason["start"], reason["end"], wholly=runs)
    claims = {pattern: holds for pattern, holds in CLAIMS.items() if re.match(pattern, key)}
    found = [f"is not {pattern}" for pattern, holds in claims.items() if not holds(flows)[within].all()]
    if not claims and not re.match(JUDGED_APART, key):
        found.append("is a reason that nothing checks")
    if re.match("run_(later|when|after|left|not)|no_run_due", key) and not flows.rests[within].all():
        found.append("runs")
    if key == "in_bursts":
        running = np.flatnonzero(within & ~flows.rests)
        pauses = [edges[later] - edges[earlier + 1] for earlier, later in pairwise(running)]
        if flows.draws[within][[0, -1]].min() < ON_KW or not 0 < max(pauses) < 1800:
            found.append("does not run in bursts")
    times = [datetime.fromisoformat(at).timestamp() for at in reason["times"].values()]
    if min(times, default=np.inf) < edges[:-1][within].max(initial=0) and "soonest" not in reason["times"]:
        found.append("names a time that is past")
    return found


def _wrong_prices(reason, later, buy, sell, edges):
    """A price is the tariff's throughout the time that it is named for, or is in its range and called a mean."""
    key, figures, times, found = reason["key"], reason["figures"], reason["times"], []
    named = {}
    if "price" in figures:
        stretch = later[0] if key.startswith("run_later") else reason
        tariffs = [sell] if re.match(AT_EXPORT_PRICE, key) else [buy, sell] if key == "make_room" else [buy]
        named["price"] = _periods(edges, stretch["start"], stretch["end"]), tariffs
    if "later_price" in figures:
        if "later_end" in times:
            named["later_price"] = _periods(edges, times["later_start"], times["later_end"]), [buy, sell]
        elif (run := next(each for each in later if each["start"] == times["later_start"]))["key"] != "in_bursts":
            named["later_price"] = _periods(edges, run["start"], run["end"]), [buy]
        gain = figures["later_price"] - figures.get("price", -np.inf)
        if (gain if "later_end" in times else -gain) < 0.0099:
            found.append("compares prices that show no gain")
    for name, (within, tariffs) in named.items():
        ranges = [(prices[within].min(), prices[within].max()) for prices in tariffs]
        if name not in reason["means"]:
            ranges = [(high, low) for low, high in ranges]
        elif f"{figures[name]:.2f}" in reason["text"] and "on average" not in reason["text"]:
            found.append("does not call a mean a mean")
        if not any(low - 1e-6 <= figures[name] <= high + 1e-6 for low, high in ranges):
            found.append(f"its {name} is not the tariff's")
    return found
