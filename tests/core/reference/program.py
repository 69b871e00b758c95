"""A mixed-integer program with a variable per period and a binary per choice."""

import math
from collections import defaultdict

import highspy

from .home import RANKS, Home

BIG_KW = 200.0  # more than any home of the tests can pass


class Program(Home):
    """What the devices add their variables, constraints, costs and misses to."""

    def __init__(self, scenario, may_miss):
        super().__init__(scenario)
        self.may_miss = may_miss  # runs may leave their windows
        self.long = 2 * self.end + 100  # hours: more than lie between any two instants
        self.highs = highspy.Highs()
        self.highs.silent()
        self.highs.setOptionValue("mip_rel_gap", 0.0)
        self.highs.setOptionValue("mip_abs_gap", 1e-4)
        self.highs.setOptionValue("mip_feasibility_tolerance", 1e-7)
        for detour in ("allow_restart", "heuristic_run_rins", "heuristic_run_rens", "heuristic_run_root_reduced_cost"):
            self.highs.setOptionValue(f"mip_{detour}", False)  # on programs this small they take most of the time
        self.costs, self.waits, self.resources = [], [], {}
        self.misses = {rank: [] for rank in RANKS}
        self.supply = defaultdict(lambda: [[] for _ in self.periods])
        self.results = {}
        self.shares = defaultdict(list)  # by resource, the units that each draw takes in each period

    def number(self, low=0.0, high=math.inf):
        return self.highs.addVariable(low, high)

    def choice(self):
        return self.highs.addBinary()

    def choices(self):
        return [self.choice() for _ in self.periods]

    def sum(self, terms):
        return sum(terms, self.highs.expr())

    def at_most(self, small, large):
        self._constrain(self.sum([small, -1.0 * large]), -math.inf)

    def equal(self, one, other):
        self._constrain(self.sum([one, -1.0 * other]), 0.0)

    def _constrain(self, expression, low):
        """low ≤ expression ≤ 0. Unlike addConstr, addRow lets HiGHS drop the dust of rounding."""
        (columns, values), constant = expression.unique_elements(), expression.constant or 0.0
        status = self.highs.addRow(low - constant, -constant, len(columns), columns, values)
        assert status != highspy.HighsStatus.kError

    def positive_part(self, *values):
        """A variable that is at least 0 and at least each value, and so their greatest wherever it costs."""
        part = self.number()
        for value in values:
            self.at_most(value, part)
        return part

    def power(self, most, least=None, on=None):
        """A power in each period that is 0 while off, and from `least` to `most` while on."""
        most = [min(kw, BIG_KW) for kw in most]
        power = [self.number(0, kw) for kw in most]
        for t in self.periods if on else ():
            self.at_most(power[t], most[t] * on[t])
            if least:
                self.at_most(least[t] * on[t], power[t])
        return power

    def feed(self, node, power, factor):
        for t in self.periods:
            self.supply[node][t].append(factor * power[t])

    def miss(self, rank, amount, weight=1.0):
        self.misses[rank].append(weight * self.positive_part(amount))

    def require(self, device, price_field, rank, gaps):
        """Hold each (period, gap, weight) at 0: at the device's breach price if it has one, else by rank."""
        if price_field not in device:
            for _, gap, weight in gaps:
                self.miss(rank, gap, weight)
            return
        price = self.series(device, price_field)
        charged = [(t, price[t] * self.positive_part(gap)) for t, gap, _ in gaps]
        self.costs.append(self.positive_part(*(cost for _, cost in charged)))
        self.costs.extend(cost * self.hours[t] for t, cost in charged)

    def minimise(self, terms):
        """The least sum of the terms, or None where nothing is feasible."""
        self.highs.minimize(self.sum(terms))
        status = self.highs.getModelStatus()
        if status == highspy.HighsModelStatus.kInfeasible:
            return None
        assert status == highspy.HighsModelStatus.kOptimal, status
        return self.highs.getObjectiveValue()
