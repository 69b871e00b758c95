"""Times plans against bare solves. The two take turns, so that a busy spell slows both alike."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from statistics import mean, median
from typing import TypeVar

import wattahead

from .checks import faults
from .options import Options
from .reshape import moved_on
from .shared import Json, shared_module

T = TypeVar("T")


@dataclass(frozen=True)
class Timing:
    """The median time of some plans, that of the bare solves between them, and the plans with their scenarios."""

    seconds: float
    mean_seconds: float
    bare_seconds: float
    scenarios: list[Json]
    plans: list[Json]

    @property
    def ratio(self) -> float:
        """The time in bare solves."""
        return self.seconds / self.bare_seconds

    def faults(self, label: str) -> list[str]:
        """What is wrong with any of the plans. A scenario that is planned again must give the same plan."""
        found = []
        for index, (scenario, plan) in enumerate(zip(self.scenarios, self.plans, strict=True)):
            if index == 0 or scenario is not self.scenarios[0]:
                found += faults(label, scenario, plan)
            elif plan["devices"] != self.plans[0]["devices"]:
                found.append(f"{label}: the same scenario gave another plan")
        return list(dict.fromkeys(found))


def timed(call: Callable[[], T], options: Options) -> tuple[float, T]:
    """The seconds that a call takes, and its result."""
    began = options.clock()
    result = call()
    return options.clock() - began, result


def plan_of(scenario: Json, planner: wattahead.Planner | None = None) -> Json:
    """The whole call that is timed: from the parsed scenario to the plan as a dict."""
    return (planner or wattahead.Planner()).plan(scenario).as_dict()


def time_cold(scenario: Json, options: Options) -> Timing:
    """Time plans of the scenario, each by a new planner."""
    return _time(scenario, options, None, lambda same, _: same)


def time_replans(scenario: Json, options: Options, planner: wattahead.Planner) -> Timing:
    """Time re-plans of the periods that follow the scenario, by one planner whose plans the home follows."""
    return _time(moved_on(scenario, plan_of(scenario, planner)), options, planner, moved_on)


def _time(
    scenario: Json, options: Options, planner: wattahead.Planner | None, following: Callable[[Json, Json], Json]
) -> Timing:
    bare_solve = shared_module("bare_highs").bill  # it takes the first four devices, which are the plain home
    seconds, bare_seconds, scenarios, plans = [], [], [], []
    for _ in range(options.repeats):
        bare_seconds.append(timed(partial(bare_solve, scenario), options)[0])
        took, plan = timed(partial(plan_of, scenario, planner), options)
        seconds.append(took)
        scenarios.append(scenario)
        plans.append(plan)
        scenario = following(scenario, plan)
    return Timing(median(seconds), mean(seconds), median(bare_seconds), scenarios, plans)
