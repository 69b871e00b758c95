"""A run that can be paused: whole periods on or off, and one part period for the remainder."""

from __future__ import annotations

import numpy as np

from ...arrays import Floats, Ints, Mask
from ...model.builder import Model
from ...model.choices import AT_LEAST, ON_KW, OneOf
from ...model.flow import DRAWS, add_flow, off_or_at_least
from ...model.matrix import Objective
from ...model.records import Flow, Guard, Role, StockFeed
from ...model.run import TimeExpression, add_gate
from ...model.stock import Physics, add_stock
from ...schema.timeline import INSTANT_HOURS
from ..base.device import Decision
from ..base.ledger import SLACK, Ledger
from .placing import Occurrence, Placed, Placing, RunConditions


class Breakable(Placing):
    """A run that may pause between periods."""

    @property
    def _kw(self) -> float:
        return float(self.profile.powers_kw[0])

    def own_starts(self) -> Floats:
        is_open = (self.window.period_miss_hours(self.timeline) == 0) & (not self.is_for_later)
        return np.asarray(self.timeline.edges[np.append(is_open, False) | np.append(False, is_open)])

    def build(self, model: Model, readies: list[TimeExpression]) -> Placed:
        """Add two flows: whole[t] = 0 or the run's power, and part[t] for the remainder; runs + left_out = 1."""
        timeline, name, kw = self.timeline, self.key, self._kw
        may_miss = model.elastic and self.is_required
        miss_hours = self.window.period_miss_hours(timeline)
        max_kw = kw * (may_miss | (miss_hours == 0)) * (not self.is_for_later)
        whole, part = (add_flow(model, (name, q), Role.DEMAND, {self.node: DRAWS}, max_kw) for q in ("whole", "part"))
        off_or_at_least(model, whole, max_kw)
        self._allow_one_part(model, whole, part)
        runs = model.columns((name, "runs or not"), 2, 0.0, np.array([1.0, float(may_miss or not self.is_required)]))
        model.add_coefficients(model.rows(runs.key, 1, 1.0, 1.0).index, runs.index, 1.0)
        model.one_ofs.append(OneOf.of_columns(runs.index))
        left_out = runs.index[1:]
        self._count_energy(model, whole, part, left_out, may_miss)
        for flow in (whole, part):
            model.add_cost(
                Objective.EARLY_STARTS, flow.power.index, timeline.hours * timeline.edges[:-1] / self.profile.energy_kwh
            )
            if may_miss:
                model.add_cost(Objective.NEEDS, flow.power.index, timeline.hours * miss_hours)
        model.add_cost(Objective.EARLY_STARTS, left_out, timeline.end)
        if self.outside_cost:
            self._price_straying(model, whole, part)

        def gate(which: str) -> TimeExpression:
            key = (name, f"{which} gate")
            return model.shared(key, lambda: add_gate(model, key, [whole, part], kw, left_out, which == "start"))

        return Placed(
            left_out,
            lambda: gate("start"),
            lambda: gate("end"),
            lambda x: Decision((x[whole.power.index] + x[part.power.index],)),
        )

    @property
    def _unwelcome(self) -> Mask:
        return self.window.is_unwelcome(self.timeline.edges[:-1], self.timeline.edges[1:])

    def _price_straying(self, model: Model, whole: Flow, part: Flow) -> None:
        """Charge once for running outside the preferred hours: there, whole[t] + part[t] ≤ kw · strays, a 0 or 1."""
        key, periods = (self.key, "strays"), np.flatnonzero(self._unwelcome)
        stays_or_strays = model.columns(key, 2, 0.0, 1.0).index
        model.add_coefficients(model.rows((self.key, "strays or not"), 1, 1.0, 1.0).index, stays_or_strays, 1.0)
        model.one_ofs.append(OneOf.of_columns(stays_or_strays))
        model.add_cost(Objective.MONEY, stays_or_strays[1:], self.outside_cost)
        rows = model.rows(key, periods, -np.inf, 0.0).index
        for columns, value in ((whole.power.index[periods], 1.0), (part.power.index[periods], 1.0)):
            model.add_coefficients(rows, columns, value)
        model.add_coefficients(rows, np.repeat(stays_or_strays[1:], len(rows)), -self._kw)

    def _allow_one_part(self, model: Model, whole: Flow, part: Flow) -> None:
        """Allow one part period: part[t] ≤ kw · chosen[t],   Σ chosen[t] = 1,   whole[t] + part[t] ≤ kw."""
        periods = self.timeline.periods
        chosen = model.columns((self.key, "part period"), periods, 0.0, 1.0).index
        model.add_coefficients(model.rows((self.key, "part period"), 1, 1.0, 1.0).index, chosen, 1.0)
        model.one_ofs.append(OneOf.of_columns(chosen, is_late=True))
        rows = model.rows((self.key, "part"), periods, -np.inf, 0.0).index
        model.add_coefficients(rows, part.power.index, 1.0)
        model.add_coefficients(rows, chosen, -self._kw)
        rows = model.rows((self.key, "whole or part"), periods, -np.inf, self._kw).index
        for flow in (whole, part):
            model.add_coefficients(rows, flow.power.index, 1.0)

    def _count_energy(self, model: Model, whole: Flow, part: Flow, left_out: Ints, may_miss: bool) -> None:
        """Deliver the run's energy E: Σ Δ · (whole[t] + part[t]) + missing + E · left_out = E."""
        timeline, kwh = self.timeline, self.profile.energy_kwh
        physics = Physics(0.0, np.ones(timeline.count), np.zeros(timeline.count))
        stock = add_stock(model, (self.key, "energy"), self.node, physics, [StockFeed(whole, DRAWS, timeline.hours)])
        stock.level.upper[:] = kwh
        missing = model.columns((self.key, "missing"), 1, 0.0, kwh * may_miss).index
        if may_miss:
            model.add_cost(Objective.RUNS_LEFT_OUT, missing, 1 / kwh)
        # The second row says nothing new, but tells the search how much the whole periods must do.
        min_kwh = np.array([kwh, kwh - self._kw * timeline.hours[part.power.upper > 0].max(initial=0.0)])
        rows = model.rows((self.key, "total"), 2, min_kwh, np.array([kwh, np.inf])).index
        for columns, value in ((stock.level.index[-1:], 1.0), (missing, 1.0), (left_out, kwh)):
            model.add_coefficients(rows, columns, value)
        model.add_coefficients(rows[:1], part.power.index, timeline.hours)
        model.guards.append(Guard(rows[1:], stock.level.index[-1:], AT_LEAST, np.inf, missing if may_miss else None))

    def by_rule(self, conditions: RunConditions) -> Decision:
        """Run in the first periods that have room, those inside the window first, and of them its timer's."""
        timeline, power_kw = self.timeline, np.zeros(self.timeline.count)
        miss_hours = self.window.period_miss_hours(timeline)
        opens = timeline.edges[:-1]
        usable = (opens >= conditions.ready - INSTANT_HOURS) & (conditions.room_kw >= self._kw - 1e-6)
        usable &= (self.is_required | (miss_hours == 0)) & (not self.is_for_later)
        usable &= self._with_units(conditions, usable, miss_hours)
        periods = np.flatnonzero(usable)[np.lexsort((~conditions.timer[usable], miss_hours[usable]))]
        hours = timeline.hours[periods]
        is_in_time = len(periods) > 0 and opens[periods[0]] <= conditions.due + INSTANT_HOURS
        if self.is_required or (is_in_time and hours.sum() >= self.profile.hours - INSTANT_HOURS):
            power_kw[periods] = self._kw * np.clip((self.profile.hours - np.cumsum(hours)) / hours + 1, 0.0, 1.0)
        return Decision((power_kw,))

    def follow(self, planned: Decision, source: Ints) -> Decision:
        """Run for as long as was planned in each coarse period, from its start."""
        timeline = self.timeline
        hours = (planned.powers_kw[0] / self._kw * np.bincount(source, timeline.hours))[source]
        passed = timeline.edges[:-1] - timeline.edges[np.searchsorted(source, source)]
        return Decision((self._kw * np.clip((hours - passed) / timeline.hours, 0.0, 1.0).round(7),))

    def _with_units(self, conditions: RunConditions, usable: Mask, miss_hours: Floats) -> Mask:
        """The first long enough stretch of periods in which the run's units are free. It keeps them while it pauses."""
        timeline = self.timeline
        is_free = conditions.finds_units(timeline.edges[None, :-1], timeline.hours)
        stretches = np.cumsum(~is_free)
        hours = [
            np.bincount(stretches, timeline.hours * (is_free & each)) for each in (usable, usable & (miss_hours == 0))
        ]
        best = np.lexsort(-np.minimum(hours, self.profile.hours - INSTANT_HOURS)[::-1])[0]
        return np.asarray(is_free & (stretches == best))

    def occurrence(self, decision: Decision) -> Occurrence:
        """The run's power, from the first period that it uses to the last."""
        (power_kw,) = decision.powers_kw
        if not len(used := np.flatnonzero(power_kw > ON_KW)):
            return Occurrence(power_kw, np.empty(0))
        edges = self.timeline.edges
        return Occurrence(power_kw, edges[used[:1]], float(edges[used[-1] + 1] - edges[used[0]]))

    def replay(self, occurrence: Occurrence, ledger: Ledger) -> None:
        """Check the whole periods and the one part, and book the minutes that are missing or outside the window."""
        timeline, power_kw = self.timeline, occurrence.power_kw
        ledger.check_range(self.name, power_kw, self._kw)
        parts = np.count_nonzero(np.minimum(power_kw, self._kw - power_kw) > SLACK)
        ledger.check(self.name, parts <= 1, "has several part periods")
        missing_hours = self.profile.hours - timeline.energy_kwh(power_kw) / self._kw
        ledger.check(self.name, missing_hours * self._kw >= -SLACK, "runs for too long")
        ledger.other_costs += self.outside_cost * bool((self._unwelcome & (power_kw > ON_KW)).any())
        outside = (self.window.period_miss_hours(timeline) > 0) & (power_kw > ON_KW)
        minutes = 60 * (missing_hours + timeline.energy_kwh(power_kw * outside) / self._kw)
        if outside.any() or missing_hours * self._kw > SLACK:
            at_hours = timeline.edges[outside.argmax()] if outside.any() else occurrence.starts[0] + occurrence.hours
            ledger.miss(self.name, "window", np.array([minutes]), "min", np.array([at_hours]))

    def shadow_prices(self, occurrence: Occurrence, prices: Floats) -> tuple[float, float, float]:
        """The run's shadow prices. An hour more at either end of the window would replace the dearest hour in use."""
        timeline, window, kw = self.timeline, self.window, self._kw
        dearest = prices[occurrence.power_kw > ON_KW].max()
        within = timeline.periods_within(window.earliest, window.finish_by)
        sooner, later = (
            kw * max(dearest - prices[period], 0.0) if 0 <= period < timeline.count else 0.0
            for period in (within.start - 1, within.stop)
        )
        unused = (window.period_miss_hours(timeline) == 0) & (occurrence.power_kw < kw - SLACK)
        return sooner, later, kw * (prices[unused].min() if unused.any() else dearest)
