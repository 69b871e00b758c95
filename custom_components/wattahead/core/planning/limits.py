"""Keeping a plan within its time limit and its memory: on its own periods, on coarser ones, or else by rule."""

from __future__ import annotations

from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from functools import cached_property
from math import inf
from threading import Event
from time import monotonic

from ..errors import ScenarioError
from ..model.network import Network
from ..model.size import DEVICE_BYTES, MAX_MODES_BYTES, TYPICAL_DEVICE_BYTES
from ..schema.pooling import Pooling
from ..solve.budget import Budget, NoSolutionError, TooLargeError
from ..solve.tuning import Tuning
from .replay import Replay, build_network, by_following, by_rule
from .scenario import Scenario
from .timetabling import Found

MEGABYTE = 1e6
WORTH_POOLING = 0.8  # of the periods that were too many
Solve = Callable[[Scenario, Network, Budget], Found]


class Limits:
    """One scenario's budget for solving, and the ways to a plan when that does not suffice."""

    def __init__(self, scenario: Scenario, tuning: Tuning, began: float, cancelled: Event) -> None:
        self._scenario, self._network, self._tuning = scenario, build_network(scenario), tuning
        self._reading_seconds, limit_seconds = monotonic() - began, scenario.time_limit_seconds
        reserve_seconds = tuning.rule_seconds * len(scenario.devices) * (scenario.timeline.count + tuning.rule_periods)
        if reserve_seconds > tuning.rule_first_share * limit_seconds:
            reserve_seconds = tuning.rule_reserve_factor * self._unpinned_rule[1]
        deadline = began + tuning.solving_share * limit_seconds - reserve_seconds
        held_bytes = MEGABYTE * max(tuning.megabytes_per_second * limit_seconds, tuning.min_megabytes)
        own_bytes = DEVICE_BYTES * scenario.device_periods
        max_bytes = max(MEGABYTE * tuning.max_megabytes - own_bytes, MEGABYTE * tuning.min_megabytes)
        self.budget = Budget(began, deadline, cancelled, max_bytes, held_bytes)

    @cached_property
    def _unpinned_rule(self) -> tuple[Replay, float]:
        """The plan by rule, and the seconds that it took."""
        began = monotonic()
        return by_rule(self._scenario, self._network), monotonic() - began

    def by_rule(self) -> Replay:
        """The plan by rule. It keeps any timetable that the search has found."""
        return by_rule(self._scenario, self._network) if self._network.pinned else self._unpinned_rule[0]

    def solve(self, solve: Solve, read_pooled: Callable[[Pooling], Scenario]) -> Found:
        """Solve on the finest periods that fit the budget. From coarser ones than its own, a plan has no bound."""
        try:
            return solve(self._scenario, self._network, self.budget)
        except TooLargeError:
            self._network.pinned = {}
            if (found := self._solve_pooled(solve, read_pooled)) is None:
                raise
            return found

    def _solve_pooled(self, solve: Solve, read_pooled: Callable[[Pooling], Scenario]) -> Found | None:
        """The plan from the first length of periods that is not too large; None if all are."""
        tuning, count = self._tuning, self._scenario.timeline.count
        quick_bytes = MEGABYTE * tuning.coarse_megabytes_per_second * self._scenario.time_limit_seconds
        quick = replace(self.budget, max_held_bytes=min(quick_bytes, self.budget.max_held_bytes))
        for minutes in tuning.coarse_minutes:
            pooling = Pooling(self._scenario.timeline, minutes, tuning.own_period_hours)
            if pooling.timeline.count > WORTH_POOLING * count or self.budget.seconds_left() < self._reading_seconds:
                continue
            # Pooled limits can contradict each other, and a type of one's own may count on the periods as given.
            with suppress(TooLargeError, ScenarioError):
                pooled = read_pooled(pooling)
                budget = self.budget if minutes == tuning.coarse_minutes[-1] else quick
                coarse, solution = solve(pooled, build_network(pooled), budget)
                return self._followed(coarse, pooling), replace(solution, bound=-inf)
        return None

    def _followed(self, coarse: Replay, pooling: Pooling) -> Replay:
        """A coarse plan on the scenario's own periods. Raises `NoSolutionError` if the rule's is to be preferred."""
        replay = by_following(self._scenario, self._network, coarse, pooling.source)
        if replay.ledger.faults:
            raise NoSolutionError(f"the plan from coarser periods failed its check: {replay.ledger.faults[0]}")
        # A miss that only following has caused is no reason to call a strict scenario impossible.
        is_strict = self._scenario.strict and not coarse.missed
        if replay.missed and (is_strict or replay.missed > self.by_rule().missed + self._tuning.coarse_miss):
            raise NoSolutionError("the plan from coarser periods misses more than it must")
        return replay


def is_likely_too_large(device_periods: int, tuning: Tuning) -> bool:
    """Whether a typical home of this size needs coarser periods, for whoever has no scenario to build yet."""
    return (DEVICE_BYTES + TYPICAL_DEVICE_BYTES) * device_periods + MAX_MODES_BYTES > MEGABYTE * tuning.max_megabytes
