"""The closed loop: read, build the scenario, decide, follow, remember."""

from __future__ import annotations

from bisect import bisect_left
from collections.abc import Callable, Mapping
from copy import deepcopy
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from ..planning.result import Plan
from ..site.base.kind import Memory, SiteState
from ..site.base.options import SiteOptions
from ..site.cycle.scenario import build_scenario, remember
from ..site.inputs.sources import Readings
from .past import Past
from .record import Record, Tallies
from .states import States


class CancelledError(Exception):
    """The caller asked a backtest to stop."""


@dataclass(frozen=True)
class Policy:
    """Whoever runs the home: what they know, how they decide, and for how long a decision stands."""

    options: SiteOptions
    series: Callable[[SiteState], Readings]
    decide: Callable[[Mapping[str, Any]], Plan]
    stride_seconds: int  # rounded up to whole periods


@dataclass
class Carried:
    """All that one period hands on to the next."""

    levels: dict[str, Any] = field(default_factory=dict)  # by device id
    memory: Memory = field(default_factory=dict)
    tallies: Tallies = field(default_factory=dict)


@dataclass(frozen=True)
class Segment:
    """A part of a run. With a new driver, its times and what was carried into it decide all the rest."""

    start: int
    before: Carried
    record: Record
    after: Carried


def simulate(
    past: Past, states: States, driver: Policy, span: tuple[int, int], before: Carried, went_on: Callable[[float], None]
) -> Segment:
    """A driver's series must be true for the periods that are followed, so that the plan is what happens."""
    (now, end), own = span, deepcopy(before)
    record = Record(bisect_left(past.boundaries, end) - bisect_left(past.boundaries, now))
    while now < end:
        settings = replace(past.settings, options=driver.options, devices=states.devices(own.levels, now))
        readings = {**past.readings_at(now), **driver.series(SiteState(settings, own.memory, now))}
        site = build_scenario(settings, readings, own.memory, now)
        plan = driver.decide(site.to_plan(np.asarray))
        result, boundaries = plan.as_dict(), site.situation.boundaries
        count = bisect_left(boundaries, min(now + driver.stride_seconds, states.next_change(now), end))
        outcomes = site.outcomes(result)
        record.add(site, plan, result, count, own.tallies)
        for now in boundaries[1 : count + 1]:
            own.memory = remember(settings, own.memory, outcomes, now)
        states.follow(own.levels, outcomes, now)
        went_on(now)
    return Segment(span[0], before, record, own)
