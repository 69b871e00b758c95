"""The closed loop: read, build the scenario, decide, follow, remember."""

from __future__ import annotations

from bisect import bisect_left
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ..result import Plan
from ..site.home import build_scenario, remember
from ..site.kind import Memory, Situation
from ..site.settings import SiteOptions
from ..site.sources import Readings
from .past import Past
from .record import Record
from .states import States


class CancelledError(Exception):
    """The caller asked a backtest to stop."""


@dataclass(frozen=True)
class Driver:
    """Whoever runs the home: what they know, how they decide, and for how long a decision stands."""

    options: SiteOptions
    series: Callable[[Situation], Readings]
    decide: Callable[[Mapping[str, Any]], Plan]
    stride_seconds: int  # rounded up to whole periods


def live(past: Past, driver: Driver, went_on: Callable[[float], None]) -> Record:
    """A driver's series must be true for the periods that are followed, so that the plan is what happens."""
    memory: Memory = {}
    states, record, now = States(past), Record(past), past.start
    while now < past.end:
        settings = replace(past.settings, options=driver.options, devices=states.devices(now))
        readings = {**past.readings_at(now), **driver.series(Situation(settings, memory, now))}
        site = build_scenario(settings, readings, memory, now)
        plan = driver.decide(site.to_plan(np.asarray))
        result, boundaries = plan.as_dict(), site.situation.boundaries
        count = bisect_left(boundaries, min(now + driver.stride_seconds, states.next_change(now), past.end))
        outcomes = site.outcomes(result)
        record.add(site, plan, result, count)
        for now in boundaries[1 : count + 1]:
            memory = remember(settings, memory, outcomes, now)
        states.follow(outcomes, now)
        went_on(now)
    return record
