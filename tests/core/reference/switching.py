"""Least on and off times of a power that has a least value, and the cost of its starts."""

from itertools import takewhile

from .home import EPSILON, WISHES
from .ledger import SLACK


class Switching:
    """The periods in which a switch binds. `has_state` is false for the other direction of a battery."""

    def __init__(self, home, device, most, least, has_state=True, pays_starts=True):
        self.home = home
        self.on_minutes, self.off_minutes = device.get("min_on_minutes", 0), device.get("min_off_minutes", 0)
        self.start_cost = home.switch_cost(device) * (pays_starts and any(least))
        if not any(least):
            self.on_minutes = self.off_minutes = 0
        self.can_run = [most[t] > 0 and most[t] >= least[t] for t in home.periods]
        state = device if has_state else {}
        self.was_on = "on_for_minutes" in state
        self.rest_of_on = self.stays_on(0, state["on_for_minutes"]) if self.was_on else []
        self.rest_of_off = self.stays_off(0, state["off_for_minutes"]) if "off_for_minutes" in state else []

    def _within(self, first, minutes):
        edges = self.home.edges
        return [t for t in self.home.periods[first:] if edges[t] - edges[first] < minutes / 60 - EPSILON]

    def stays_on(self, first, minutes_done=0):
        return list(takewhile(lambda t: self.can_run[t], self._within(first, self.on_minutes - minutes_done)))

    def stays_off(self, first, minutes_done=0):
        return self._within(first, self.off_minutes - minutes_done)

    def model(self, on):
        program = self.home
        for t in program.periods:
            before = on[t - 1] if t else float(self.was_on)
            if self.start_cost:
                program.costs.append(self.start_cost * program.positive_part(on[t] - before))
            for later in self.stays_on(t):
                program.at_most(on[t] - before, on[later])
            for later in self.stays_off(t):
                program.at_most(before - on[t], 1 - on[later])
        for t in self.rest_of_off:
            program.equal(on[t], 0)
        for t in self.rest_of_on:
            program.miss(WISHES, 1 - on[t], program.hours[t])

    def replay(self, device, power):
        ledger, on = self.home, [kw > SLACK for kw in power]
        for t, before in zip(ledger.periods, [self.was_on, *on], strict=False):
            if on[t] and not before:
                ledger.other_costs += self.start_cost
                ledger.expect(device, all(on[u] for u in self.stays_on(t)), f"is on too briefly from period {t}")
            if before and not on[t]:
                ledger.expect(device, not any(on[u] for u in self.stays_off(t)), f"is off too briefly from period {t}")
        ledger.expect(device, not any(on[t] for t in self.rest_of_off), "cuts short the off time under way")
        for t in self.rest_of_on:
            ledger.miss(device, "min_on_minutes", WISHES, 1 - on[t], ledger.hours[t])
