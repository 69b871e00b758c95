"""A scenario as the reference reads it: plain numbers, per-period lists, dated instants and dated segments."""

import math
from datetime import datetime
from itertools import accumulate
from zoneinfo import ZoneInfo

EPSILON = 1e-7  # hours: what rounding may add to a sum of period lengths
SECOND = 1 / 3600

# Requirements without a price, in the order in which they are kept.
RANKS = SUPPLY, GRID, LEFT_OUT, LEVELS, WISHES = "supply", "grid", "left out", "levels", "wishes"


class Home:
    """The periods of a scenario. Times are hours since its start."""

    def __init__(self, scenario):
        self.scenario, self.devices = scenario, scenario["devices"]
        self.price_sign = -1 if scenario.get("direction") == "max" else 1
        start = datetime.fromisoformat(scenario["start"])
        self.zone = ZoneInfo(scenario["time_zone"]) if "time_zone" in scenario else start.tzinfo
        self.epoch = start.timestamp()
        minutes = scenario["period_minutes"]
        if not isinstance(minutes, list):
            minutes = [minutes] * round(scenario["horizon_hours"] * 60 / minutes)
        self.hours = [length / 60 for length in minutes]
        self.edges = [passed / 60 for passed in accumulate(minutes, initial=0)]
        self.end = self.edges[-1]
        self.periods = range(len(minutes))

    def switch_cost(self, device):
        return device.get("switch_cost", self.scenario.get("switch_cost", 0))

    def of_type(self, kind):
        return [device for device in self.devices if device["type"] == kind]

    def named(self, name):
        return next(device for device in self.devices if device["name"] == name)

    def time(self, text):
        return (datetime.fromisoformat(text).timestamp() - self.epoch) / 3600

    def clock(self, hours):
        return datetime.fromtimestamp(round(self.epoch + hours * 3600, 3), self.zone)

    def series(self, device, field, default=0.0):
        value = device.get(field, default)
        return list(value) if isinstance(value, list) else [value] * len(self.hours)

    def limit(self, device, field):
        return self.series(device, field, math.inf)

    def overlap(self, t, start, end):
        return max(0.0, min(end, self.edges[t + 1]) - max(start, self.edges[t]))

    def total(self, power, price=None):
        """The energy of a power, or its cost at a price. Works on numbers and on a program's variables."""
        return sum(power[t] * (self.hours[t] * (1.0 if price is None else price[t])) for t in self.periods)

    def levels(self, device, field, level):
        """For each wanted level: its period, the level there, the value wanted, and what a unit missed weighs."""
        given = device.get(field)
        if isinstance(given, list) and given and isinstance(given[0], dict):
            for instant in given:
                when = self.time(instant["datetime"])
                for t in self.periods:
                    if self.edges[t] + EPSILON < when <= self.edges[t + 1] + EPSILON:
                        share = (when - self.edges[t]) / self.hours[t]
                        yield t, level[t] * (1 - share) + level[t + 1] * share, instant["value"], 1.0
            return
        for t, value in enumerate(self.series(device, field, None)):
            if value is not None:
                yield t, level[t + 1], value, self.hours[t]


def node_of(device):
    return device.get("node", "home")


def inflow_kept(kept):
    """The share of a steady inflow still there at the end of a period that keeps `kept` of its opening level."""
    return 1.0 if math.isclose(kept, 1.0, abs_tol=1e-12) else (kept - 1) / math.log(kept)
