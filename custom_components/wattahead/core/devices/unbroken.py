"""A run that goes on to its end once it has begun."""

from __future__ import annotations

import numpy as np

from ..arrays import Floats, Mask
from ..model.builder import Model
from ..model.matrix import Goal
from ..model.run import Moment, add_run, start_when_ready
from ..timeline import INSTANT_HOURS
from .device import Decision
from .ledger import SLACK, Ledger
from .placing import Occurrence, Placed, Placing

SECOND = 1 / 3600
LEAST_WEIGHT_KW = 0.01  # a run of no power must keep its window too


class Unbroken(Placing):
    def _corners(self, extra: list[float]) -> Floats:
        return self.window.corners(self.profile, self.timeline, self.values["start_on"] == "boundary", extra)

    def _candidates(self, may_miss: bool) -> tuple[Floats, Mask]:
        """The starts to choose from, and whether each blends into the next."""
        if self.is_running or self.is_for_later:
            return np.array([self.values["started_at"]] * self.is_running), np.zeros(int(self.is_running), dtype=bool)
        planned = self.values["planned_start"]
        starts = self._corners([] if planned is None else [planned])
        kept = self.window.allows(starts)
        blends = np.full(len(starts), self.values["start_on"] == "any")
        if self.values["mode"] == "inflexible" and not self.values["after"] and kept.any():
            return starts[kept][:1], np.zeros(1, dtype=bool)
        if may_miss:
            return starts, blends
        blends[:-1] &= kept[1:] & self.window.allows((starts[:-1] + starts[1:]) / 2)
        return starts[kept], blends[kept]

    def build(self, model: Model, earlier: list[Placed]) -> Placed:
        may_miss = model.elastic and self.is_required and not self.is_running
        starts, blends = self._candidates(may_miss)
        blends[-1:] = False
        waits_for_others = self.values["mode"] == "inflexible" and bool(earlier) and len(starts) > 0
        opens = self._openings(starts, blends) if waits_for_others else np.zeros(len(starts), dtype=bool)
        is_planned = self._is_planned(starts)
        # What holds at one start alone needs a candidate of its own, between two that blend with their neighbours.
        copies = np.where(opens | is_planned, 3, 1)
        source, is_alone = np.repeat(np.arange(len(starts)), copies), np.zeros(copies.sum(), dtype=bool)
        is_alone[(np.cumsum(copies) - 2)[copies > 1]] = True
        is_last_copy = np.diff(source, append=len(starts)) > 0
        may_be_left_out = not self.is_running and (model.elastic or not self.is_required)
        key = (self.key, "start")
        run = add_run(
            model, key, self.node, self.profile, starts[source], blends[source] & is_last_copy, may_be_left_out
        )
        if may_miss:
            mean_kw = max(self.profile.energy_kwh / self.profile.hours, LEAST_WEIGHT_KW)
            model.weigh(Goal.NEEDS, run.weights, mean_kw * self.window.miss_hours(run.starts))
        model.weigh(Goal.MONEY, run.weights[is_alone & is_planned[source]], -self.values["move_saving"])
        if waits_for_others:
            # An opening is reached by any end after the candidate before it; any other start only by that very end.
            held_until = np.where(is_alone & opens[source], self._last_allowed(starts)[source], run.starts)
            held_until[~self.window.allows(run.starts)] = -self.timeline.end
            start_when_ready(model, (self.key, "ready"), run, held_until, [other.end() for other in earlier])
        allowed = np.flatnonzero(self.window.allows(run.starts))
        soonest = (int(run.weights[allowed[0]]), float(run.starts[allowed[0]])) if len(allowed) else None
        return Placed(
            run.left_out,
            lambda: Moment(run.weights, run.starts),
            lambda: Moment(run.weights, run.starts + self.profile.hours),
            lambda x: Decision(start=run.start(x), soonest=soonest),
            run,
        )

    def _openings(self, starts: Floats, blends: Mask) -> Mask:
        """The allowed starts just before which no start is allowed."""
        reached = blends[:-1] & self.window.allows((starts[:-1] + starts[1:]) / 2)
        return np.asarray(self.window.allows(starts) & ~np.append(False, reached))

    def _last_allowed(self, starts: Floats) -> Floats:
        """For each start, an instant just after the last allowed one before it."""
        allowed = np.where(self.window.allows(starts), starts + SECOND / 4, -self.timeline.end)
        return np.maximum.accumulate(np.append(-self.timeline.end, allowed[:-1]))

    def _is_planned(self, starts: Floats) -> Mask:
        planned = self.values["planned_start"]
        return np.abs(starts - (np.inf if planned is None or self.is_running else planned)) <= 2 * INSTANT_HOURS

    def by_rule(self, ready: float, room_kw: Floats) -> Decision:
        if self.is_running or self.is_for_later:
            return Decision(start=self.values["started_at"])
        starts = self._corners([ready])
        starts = starts[starts >= ready - INSTANT_HOURS]
        misses = np.round(self.window.miss_hours(starts), 6)
        is_early = starts < self.window.earliest - INSTANT_HOURS
        order = np.lexsort((is_early, misses))[: None if self.is_required else np.count_nonzero(misses == 0)]
        if self.values["mode"] == "inflexible":
            order = order[:1]
        fits = (s for s in starts[order].tolist() if (self.profile.power_kw(s, self.timeline) <= room_kw + 1e-6).all())
        return Decision(start=next(fits, None))

    def occurrence(self, decision: Decision) -> Occurrence:
        if decision.start is None:
            return Occurrence(np.zeros(self.timeline.count))
        power_kw = self.profile.power_kw(decision.start, self.timeline)
        return Occurrence(power_kw, decision.start, decision.start + self.profile.hours)

    def replay(self, occurrence: Occurrence, ledger: Ledger) -> None:
        if self.is_running:
            return
        start = np.array([occurrence.start], dtype=float)
        is_inside = (start >= -SLACK) & (start + self.profile.hours <= self.timeline.end + SLACK)
        ledger.check(self.name, is_inside, "runs outside the horizon")
        if self.values["start_on"] == "boundary":
            ledger.check(self.name, np.abs(self.timeline.edges - start).min() <= SLACK, "starts off a boundary")
        if (miss_hours := self.window.miss_hours(start)) > SECOND / 2:
            ledger.miss(self.name, "window", 60 * miss_hours, "min", start)
        ledger.steadiness += self.values["move_saving"] * bool(self._is_planned(start).any())

    def shadow_prices(self, occurrence: Occurrence, prices: Floats) -> tuple[float, float, float]:
        timeline, window, profile, start = self.timeline, self.window, self.profile, occurrence.start or 0.0
        steps = start + profile.offsets
        before, after = prices[timeline.period_before(steps - SECOND)], prices[timeline.period_at(steps + SECOND)]
        sooner_gains, later_gains = -float(profile.steps_kw @ before), float(profile.steps_kw @ after)
        has_time_before, has_time_after = start > SECOND, steps[-1] < timeline.end - SECOND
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
