"""The closed loop: read, build the scenario, decide, follow, remember."""

from __future__ import annotations

from bisect import bisect_left
from collections.abc import Callable
from copy import deepcopy
from dataclasses import dataclass, field, replace

import numpy as np

from ..planning.planner import tuned_planner
from ..planning.result import Plan, replay_of
from ..site.base.kind import SiteState
from ..site.base.memory import Memory
from ..site.base.options import SiteOptions
from ..site.cycle.plan import SitePlan
from ..site.cycle.remembering import remember
from ..site.cycle.scenario import SiteScenario, build_scenario
from ..site.inputs.sources import Readings
from ..solve.tuning import UNPRICED
from .past import Past
from .record import Record, Tallies
from .states import States


class CancelledError(Exception):
    """The caller asked a backtest to stop."""


@dataclass(frozen=True)
class Policy:
    """A way to run the home: what is known, how decisions are made, and for how long one stands."""

    options: SiteOptions
    series: Callable[[SiteState], Readings]
    decide: Callable[[SiteScenario], Plan]
    stride_seconds: int  # rounded up to whole periods


def planning() -> Callable[[SiteScenario], Plan]:
    """A policy's decision function, backed by a new planner."""
    planner = tuned_planner(UNPRICED)
    return lambda site: planner.plan(site.to_plan(np.asarray))


@dataclass
class Carried:
    """The state that one period hands on to the next."""

    levels: dict[str, float] = field(default_factory=dict)  # by device id
    memory: Memory = field(default_factory=Memory)
    tallies: Tallies = field(default_factory=dict)


@dataclass(frozen=True)
class Segment:
    """One stretch of a simulation. With a new policy, its times and its starting state determine all the rest."""

    start: int
    before: Carried
    record: Record
    after: Carried


def simulate(
    past: Past, states: States, policy: Policy, span: tuple[int, int], before: Carried, went_on: Callable[[float], None]
) -> Segment:
    """Simulate the home under a policy for a span of time.

    The policy's series must be true for the periods that are followed, so that the plan is what happens.
    """
    (now, end), own = span, deepcopy(before)
    record = Record(bisect_left(past.boundaries, end) - bisect_left(past.boundaries, now))
    while now < end:
        settings = replace(past.settings, options=policy.options, devices=states.devices(own.levels, now))
        readings = {**past.readings_at(now), **policy.series(SiteState(settings, own.memory, now))}
        site = build_scenario(settings, readings, own.memory, now)
        decided, boundaries = policy.decide(site), site.state.boundaries
        plan = SitePlan.of(site, replay_of(decided).scenario, decided.as_dict())
        count = bisect_left(boundaries, min(now + policy.stride_seconds, states.next_change(now), end))
        record.add(plan, replay_of(decided), count, own.tallies)
        for now in boundaries[1 : count + 1]:
            own.memory = remember(settings, own.memory, plan.devices, now)
        states.follow(own.levels, plan.devices, now)
        went_on(now)
    return Segment(span[0], before, record, own)
