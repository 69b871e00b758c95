"""The closed loop: read, build the scenario, decide, follow, remember."""

from __future__ import annotations

from bisect import bisect_left
from collections.abc import Callable, Sequence
from copy import deepcopy
from dataclasses import dataclass, field, replace

import numpy as np

from ..planning.planner import tuned_planner
from ..planning.replay import build_network, by_following
from ..planning.result import Plan, replay_of
from ..planning.scenario import read_scenario
from ..site.base.kind import Settings, SiteState
from ..site.base.memory import Memory
from ..site.base.options import SiteOptions
from ..site.cycle.plan import DevicePlans, SitePlan
from ..site.cycle.remembering import remember, switching_times
from ..site.cycle.scenario import SiteScenario, build_scenario
from ..solve.tuning import Tuning
from .known import Foresight, KnownSeries
from .past import Past
from .record import Record, Tallies
from .standing import unupset_periods
from .states import States


class CancelledError(Exception):
    """The caller asked a backtest to stop."""


@dataclass(frozen=True)
class Policy:
    """A way to run the home: what is known, and how decisions are made."""

    options: SiteOptions
    knows: Foresight | KnownSeries
    decide: Callable[[SiteScenario], Plan]


def planning(tuning: Tuning) -> Callable[[SiteScenario], Plan]:
    """A policy's decision function, backed by a new planner."""
    planner = tuned_planner(tuning)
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
    """Simulate the home under a policy for a span of time. Its series must be true for the first period at least."""
    (now, end), own = span, deepcopy(before)
    record = Record(bisect_left(past.boundaries, end) - bisect_left(past.boundaries, now))
    while now < end:
        settings = replace(past.settings, options=policy.options, devices=states.devices(own.levels, now))
        readings = {**past.readings_at(now), **policy.knows.series(SiteState(settings, own.memory, now))}
        site = build_scenario(settings, readings, own.memory, now)
        decided, boundaries = policy.decide(site), site.state.boundaries
        until = policy.knows.stands_until(decided, readings, boundaries)
        count = bisect_left(boundaries, min(until, states.next_change(now), end))
        if count > 1 and (truth := policy.knows.corrected(readings, boundaries, count)) is not None:
            real = build_scenario(settings, truth, own.memory, now)
            if (followed := _followed(decided, real, count)) is None:
                count = 1
            else:
                site, (decided, count) = real, followed
        plan = SitePlan.of(site, replay_of(decided).scenario, decided.as_dict())
        record.add(plan, replay_of(decided), count, own.tallies)
        own.memory, now = _remembered(settings, own.memory, plan.devices, boundaries[1 : count + 1]), boundaries[count]
        states.follow(own.levels, plan.devices, now)
        went_on(now)
    return Segment(span[0], before, record, own)


def _remembered(settings: Settings, memory: Memory, plans: DevicePlans, ends: Sequence[int]) -> Memory:
    """The memory after some periods. It is brought up to date after the first, the last, and each with a switch."""
    now = ends[0]
    while now < ends[-1]:
        memory = remember(settings, memory, plans, now)
        due = min([ends[-1], *(at for at in switching_times(settings, memory, plans, now) if at > now)])
        now = ends[bisect_left(ends, due)]
    return remember(settings, memory, plans, now)


def _followed(plan: Plan, real: SiteScenario, count: int) -> tuple[Plan, int] | None:
    """What comes of following a plan in the real series, and for how many periods; None if for the first alone."""
    planned, scenario = replay_of(plan), read_scenario(real.scenario)
    if [each.name for each in scenario.devices] != list(planned.results):
        return None
    followed = by_following(scenario, build_network(scenario), planned, scenario.timeline.periods)
    count = unupset_periods(planned, followed, count)
    return (Plan(followed), count) if count > 1 else None
