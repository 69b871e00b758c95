"""A run that goes on to its end once it has begun."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import replace
from itertools import product

import numpy as np

from ...arrays import Floats, Ints, Mask
from ...model.builder import Model
from ...model.flow import add_demand
from ...model.matrix import Objective
from ...model.order import start_when_ready
from ...model.run import RunGap, Task, TimeExpression, add_run
from ...schema.timeline import INSTANT_HOURS, SECOND
from ..base.device import Decision
from ..base.ledger import SLACK, Ledger
from .placing import Occurrence, Placed, Placing, RunConditions


class Unbroken(Placing):
    """A run that is placed by its start alone."""

    def _corners(self, extra: list[float]) -> Floats:
        return self.window.corners(self.profile, self.timeline, self.values["start_on"] == "boundary", extra)

    @property
    def _waits_for_units(self) -> bool:
        """Whether the run is inflexible and required, so that it waits for its units but never for a lower price."""
        return self.values["mode"] == "inflexible" and bool(self.values["uses"]) and self.is_required

    def own_starts(self) -> Floats:
        allowed = self.candidates(may_miss=False)[0]
        return allowed if len(allowed) or not self.is_required else self.candidates(may_miss=True)[0]

    def starts_if_missed(self) -> Floats:
        return self._corners([]) if self.is_required and not self.is_running else self.own_starts()

    def candidates(self, may_miss: bool) -> tuple[Floats, Mask]:
        """The starts to choose from, and whether each blends into the next."""
        if self.is_running or self.is_for_later:
            return np.array([self.values["started_at"]] * self.is_running), np.zeros(int(self.is_running), dtype=bool)
        extra = [] if self.values["planned_start"] is None else [self.values["planned_start"]]
        if self.day_matters:
            midnights = np.unique(self.timeline.next_midnight(self.timeline.edges).round(9))
            extra += [*midnights, *(midnights - SECOND)]
        extra += [*(self.touching(may_miss) if self.values["uses"] else self.window.barely_unwelcome())]
        starts = self._corners(extra)
        kept = self.window.allows(starts)
        if (
            self.values["mode"] == "inflexible"
            and not self.values["after"]
            and not self._waits_for_units
            and kept.any()
        ):
            return starts[kept][:1], np.zeros(1, dtype=bool)
        # Half a run would hold half a unit, so one that uses any never blends.
        blends = self._is_steady(starts) & (not self.values["uses"])
        if may_miss:
            return starts, blends
        blends[:-1] &= kept[1:] & self.window.allows((starts[:-1] + starts[1:]) / 2)
        return starts[kept], blends[kept]

    def _is_steady(self, starts: Floats) -> Mask:
        """Whether all that goes by steps stays the same up to the next start. Only then is a blend a true start."""
        blends = np.full(len(starts), self.values["start_on"] == "any")
        every = self.window.repeats.starts(starts)
        steps = [*(every[1:] - starts)]
        steps += [*self.window.is_unwelcome(every, every + self.profile.hours) * 1.0] if self.outside_cost else []
        steps += [self.timeline.next_midnight(starts)] if self.day_matters else []
        for step in steps:
            blends[:-1] &= np.abs(np.diff(step)) < SECOND
        return blends

    def own_costs(self, starts: Floats) -> Floats:
        """What each start costs beside its power, and beside what is gained by not moving."""
        every = self.window.repeats.starts(starts)
        return np.asarray(self.outside_cost * self.window.is_unwelcome(every, every + self.profile.hours).sum(axis=0))

    def task(self, gap: RunGap) -> Task | None:
        """The run for a timetable; None if its start is not a free choice among its own candidates."""
        if (
            self.values["mode"] == "inflexible"
            and not self.is_running
            and (self.values["after"] or self.values["uses"])
        ):
            return None
        starts, _ = self.candidates(may_miss=False)
        costs = self.own_costs(starts) - self.value - self.values["move_saving"] * self.is_planned(starts)
        every, is_required = self.window.repeats.starts(starts), self.is_required or self.is_running
        return Task(
            self.key, self.node, self.profile, every, costs, is_required, self.is_running, self.values["uses"], gap
        )

    def build(self, model: Model, readies: list[TimeExpression]) -> Placed:
        """Add the run over its candidate starts (`add_run`), with each start's own cost and its miss of the window."""
        if self.key in model.network.pinned:
            return self._build_pinned(model, model.network.pinned[self.key])
        may_miss = model.elastic and self.is_required and not self.is_running
        starts, blends = self.candidates(may_miss)
        blends[-1:] = False
        is_eager = self.values["mode"] == "inflexible" and len(starts) > 0
        waits_for_others = is_eager and bool(readies)
        opens = self._openings(starts) if waits_for_others else np.zeros(len(starts), dtype=bool)
        is_planned = self.is_planned(starts)
        # What holds at one start alone needs a candidate of its own, between two that blend with their neighbours.
        copies = np.where(opens | is_planned, 3, 1)
        source, is_alone = np.repeat(np.arange(len(starts)), copies), np.zeros(copies.sum(), dtype=bool)
        is_alone[(np.cumsum(copies) - 2)[copies > 1]] = True
        is_last_copy = np.diff(source, append=len(starts)) > 0
        may_be_left_out = not self.is_running and (model.elastic or not self.is_required)
        key, every = (self.key, "start"), self.window.repeats.starts(starts[source])
        run = add_run(model, key, self.node, self.profile, every, blends[source] & is_last_copy, may_be_left_out)
        run.one_of.uses = {name: (count, model.network.capacities[name]) for name, count in self.values["uses"].items()}
        if may_miss:
            model.add_cost(Objective.NEEDS, run.weights, self.weight_kw * self.window.miss_hours(run.starts))
        if self._waits_for_units and not waits_for_others:
            model.add_cost(Objective.PROMPT_STARTS, run.weights, run.starts)
        if self.outside_cost:
            model.add_cost(Objective.MONEY, run.weights, self.own_costs(run.starts))
        model.add_cost(Objective.MONEY, run.weights[is_alone & is_planned[source]], -self.values["move_saving"])
        if waits_for_others:
            # An opening is reached by any end after the candidate before it; any other start only by that very end.
            held_until = np.where(is_alone & opens[source], self._last_allowed(starts)[source], run.starts)
            held_until[~self.window.allows(run.starts)] = -self.timeline.end
            start_when_ready(model, (self.key, "ready"), run, held_until, readies, self._waits_for_units)
        allowed = np.flatnonzero(self.window.allows(run.starts))
        soonest = (int(run.weights[allowed[0]]), float(run.starts[allowed[0]])) if len(allowed) else None
        placed = self._placed(run.weights, run.starts, run.left_out, lambda x: Decision((), run.start(x), soonest))
        return replace(placed, run=run)

    def _build_pinned(self, model: Model, start: float | None) -> Placed:
        """Add a run whose start a timetable has given, as a fixed demand with fixed weights."""
        starts = np.array([] if start is None else [start])
        weights = np.append(np.ones(len(starts)), float(start is None))
        columns = model.columns((self.key, "pinned"), len(weights), weights, weights).index
        add_demand(model, self.node, self.occurrence(Decision(start=start)).power_kw)
        model.add_cost(
            Objective.MONEY, columns[:-1], self.own_costs(starts) - self.values["move_saving"] * self.is_planned(starts)
        )
        return self._placed(columns[:-1], starts, columns[-1:], lambda x: Decision(start=start))

    def _placed(self, weights: Ints, starts: Floats, left_out: Ints, read: Callable[[Floats], Decision]) -> Placed:
        """The run's start, Σ weight · start, and its end, for the runs around it."""

        def every_time(moment: TimeExpression) -> TimeExpression:
            every = self.window.repeats.starts(starts)
            return TimeExpression(np.tile(weights, len(every)), (every + moment.hours - starts).ravel())

        ends = starts + self.profile.hours
        return Placed(
            left_out,
            lambda: TimeExpression(weights, starts),
            lambda: TimeExpression(weights, ends),
            read,
            None,
            every_time,
        )

    def _openings(self, starts: Floats) -> Mask:
        """The allowed starts just before which no start is allowed."""
        reached = self._is_steady(starts)[:-1] & self.window.allows((starts[:-1] + starts[1:]) / 2)
        return np.asarray(self.window.allows(starts) & ~np.append(False, reached))

    def _last_allowed(self, starts: Floats) -> Floats:
        """For each start, an instant just after the last allowed one before it."""
        allowed = np.where(self.window.allows(starts), starts + SECOND / 4, -self.timeline.end)
        return np.maximum.accumulate(np.append(-self.timeline.end, allowed[:-1]))

    def is_planned(self, starts: Floats) -> Mask:
        planned = self.values["planned_start"]
        return np.abs(starts - (np.inf if planned is None or self.is_running else planned)) <= 2 * INSTANT_HOURS

    def by_rule(self, conditions: RunConditions) -> Decision:
        """Take the first start that misses least, finds its units and has room; within its timer's hours if it can."""
        if self.is_for_later:
            return Decision()
        opens = self.timeline.edges[:-1][conditions.timer]
        starts = self._corners([conditions.ready, *opens, *self.window.repeats.firsts(np.array(conditions.frees))])
        starts = starts[starts >= conditions.ready - INSTANT_HOURS]
        starts = starts[conditions.finds_units(self.window.repeats.starts(starts), self.profile.hours)]
        misses = np.round(self.window.miss_hours(starts) + np.maximum(starts - conditions.due, 0.0), 6)
        is_early = starts < self.window.earliest - INSTANT_HOURS
        is_untimed = ~conditions.timer[self.timeline.period_at(starts)]
        order = np.lexsort((is_untimed, is_early, misses))
        order = order if self.is_required else order[: np.count_nonzero(misses == 0)]
        if self.values["mode"] == "inflexible":
            order = order[:1]
        room_kw = conditions.room_kw + 1e-6
        decisions = (Decision(start=start) for start in self._with_room(starts[order], room_kw))
        return next((d for d in decisions if (self.occurrence(d).power_kw <= room_kw).all()), Decision())

    def _with_room(self, starts: Floats, room_kw: Floats) -> Iterator[float]:
        """The first of the starts, which mostly fits; and then those of the others that no period rules out."""
        yield from starts[:1].tolist()
        timeline, profile, every = self.timeline, self.profile, self.window.repeats.starts(starts[1:])
        phases = zip(profile.offsets, profile.offsets[1:], profile.powers_kw, strict=False)
        for (begins, ends, power_kw), time in product(phases, range(len(every))):
            if not every.size or not len(lacking := np.flatnonzero(room_kw < power_kw)):
                continue
            # The phase must fill no period that has too little room; those at its ends it may fill in part.
            opens, closes = timeline.edges[lacking], timeline.edges[lacking + 1]
            next_closes = np.append(closes, np.inf)[np.searchsorted(opens, every[time] + begins)]
            every = every[:, next_closes > every[time] + ends]
            for offset in (begins, ends):
                at, own = timeline.period_at(every[time] + offset), every[time]
                used_kwh = profile.used_kwh(timeline.edges[at + 1] - own) - profile.used_kwh(timeline.edges[at] - own)
                every = every[:, used_kwh <= room_kw[at] * timeline.hours[at]]
        yield from every[0].tolist()

    def follow(self, planned: Decision, source: Ints) -> Decision:
        """Keep the planned start, unless the run has no choice and its own periods let it start sooner."""
        has_no_choice = self.values["mode"] == "inflexible" and not (self.values["after"] or self.values["uses"])
        if has_no_choice and planned.start is not None and len(starts := self.candidates(may_miss=False)[0]):
            return replace(planned, start=float(starts[0]))
        return planned

    def occurrence(self, decision: Decision) -> Occurrence:
        starts = self.window.repeats.starts(np.array([] if decision.start is None else [decision.start])).ravel()
        return Occurrence(self.profile.power_kw(starts, self.timeline), starts, self.profile.hours)

    def replay(self, occurrence: Occurrence, ledger: Ledger) -> None:
        """Check the start, and book its miss of the window and its own costs."""
        if self.is_running:
            return
        starts, start = occurrence.starts, occurrence.starts[:1]
        is_inside = (starts >= -SLACK) & (starts + self.profile.hours <= self.timeline.end + SLACK)
        ledger.check(self.name, is_inside, "runs outside the horizon")
        if self.values["start_on"] == "boundary":
            ledger.check(self.name, np.abs(self.timeline.edges - start).min() <= SLACK, "starts off a boundary")
        if (miss_hours := self.window.miss_hours(start)) > SECOND / 2:
            ledger.miss(self.name, "window", 60 * miss_hours, "min", start)
        if self.outside_cost:
            ledger.other_costs += float(self.own_costs(start)[0])
        ledger.steadiness += self.values["move_saving"] * bool(self.is_planned(start).any())

    def shadow_prices(self, occurrence: Occurrence, prices: Floats) -> tuple[float, float, float]:
        """The run's shadow prices: its steps of power times the marginal prices at those steps."""
        timeline, window, profile, start = self.timeline, self.window, self.profile, float(occurrence.starts[0])
        every = occurrence.starts[:, None] + profile.offsets
        before = prices[timeline.period_before(every - SECOND)].sum(axis=0)
        after, steps = prices[timeline.period_at(every + SECOND)].sum(axis=0), every[0]
        sooner_gains, later_gains = -float(profile.steps_kw @ before), float(profile.steps_kw @ after)
        has_time_before, has_time_after = start > SECOND, every[-1, -1] < timeline.end - SECOND
        is_free = not self.is_running and self.values["mode"] != "inflexible"
        may_go_sooner, may_go_later = window.allows(start + np.array([-SECOND, SECOND]))
        at_earliest = not self.is_running and has_time_before and abs(start - window.earliest) <= SECOND
        at_latest = is_free and has_time_after and abs(start - window.latest_start) <= SECOND
        at_finish = is_free and has_time_after and abs(steps[-1] - window.finish_by) <= SECOND
        from_the_start = profile.powers_kw[-1] * before[-1] - sooner_gains
        from_the_end = profile.powers_kw[-1] * after[-1]
        longer = [from_the_start] * bool(is_free and may_go_sooner and self.values["start_on"] == "any")
        longer += [from_the_end] * bool(has_time_after and not at_finish and (may_go_later or at_latest))
        return (
            (max(sooner_gains, 0.0) if is_free else sooner_gains) * at_earliest,
            max(later_gains, 0.0) * (at_latest or at_finish),
            min(longer, default=from_the_end),
        )
