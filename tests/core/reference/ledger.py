"""The accounts of a plan that is replayed with no solver."""

from collections import defaultdict

from .home import RANKS, Home

SLACK = 1e-3  # kW, kWh and °C


class Ledger(Home):
    """What the devices add their faults, costs and misses to."""

    def __init__(self, scenario, plan):
        super().__init__(scenario)
        self.results = plan["devices"]
        self.faults = []
        self.bill = self.other_costs = self.moving_costs = 0.0
        self.moves_units = False  # some run has other units when it repeats
        self.deepest = defaultdict(float)  # by device name and field
        self.misses = dict.fromkeys(RANKS, 0.0)
        self.supply = defaultdict(lambda: [0.0 for _ in self.periods])

    def expect(self, device, holds, fault):
        if not holds:
            self.faults.append(f"{device['name']}: {fault}")

    def same(self, device, found, due, what):
        for t, (one, other) in enumerate(zip(found, due, strict=True)):
            self.expect(device, abs(one - other) <= SLACK, f"{what} is {one} at {t}, and should be {other}")

    def power(self, device, power, most, least=None):
        for t, kw in zip(self.periods, power, strict=True):
            self.expect(device, -SLACK <= kw <= most[t] + SLACK, f"{kw} kW is out of range in period {t}")
            if least and kw > SLACK:
                self.expect(device, kw >= least[t] - SLACK, f"{kw} kW is under the least power in period {t}")

    def never_both(self, device, one, other, fault):
        for t in self.periods:
            self.expect(device, min(one[t], other[t]) <= SLACK, f"{fault} in period {t}")

    def feed(self, node, power, factor):
        for t in self.periods:
            self.supply[node][t] += factor * power[t]

    def note(self, device, field, amount):
        key = device["name"], field
        self.deepest[key] = max(self.deepest[key], amount)

    def miss(self, device, field, rank, amount, weight=1.0):
        self.note(device, field, amount)
        self.misses[rank] += weight * max(0.0, amount)

    def require(self, device, field, price_field, rank, gaps):
        """Account for each (period, gap, weight): at the device's breach price if it has one, else by rank."""
        if price_field not in device:
            for _, gap, weight in gaps:
                self.miss(device, field, rank, gap, weight)
            return
        price = self.series(device, price_field)
        self.note(device, field, max((gap for _, gap, _ in gaps), default=0.0))
        charged = [(t, price[t] * max(0.0, gap)) for t, gap, _ in gaps]
        self.other_costs += max((cost for _, cost in charged), default=0.0)
        self.other_costs += sum(cost * self.hours[t] for t, cost in charged)
