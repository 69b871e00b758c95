"""The three homes of a backtest, one after the other."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from typing import Any

import numpy as np

from ..errors import ScenarioError
from ..forecast.history import DAY_SECONDS, History
from ..forecast.sun import Location
from ..messages import Message
from ..planning.replay import build_network, by_rule
from ..planning.result import Plan
from ..planning.scenario import read_scenario
from ..site.base.kind import Settings
from ..site.base.options import LONGEST_HORIZON_HOURS
from ..site.base.roles import SiteRole
from ..site.cycle.scenario import SiteScenario
from ..site.inputs.sources import Place, Readings
from ..solve.tuning import UNPRICED
from .known import STRIDE_HOURS, Foresight
from .loop import CancelledError, Carried, Policy, Segment, planning, simulate
from .past import Past
from .record import Record
from .report import report
from .states import States
from .weeks import simulate_weeks, weeks_of

MAX_DAYS = 1100
MAX_PERIODS = 110_000  # a year of five minutes
SHARES = (0.02, 0.05, 0.93)  # of the work: the rule, perfect foresight, and the planner


def backtest(
    settings: Settings,
    histories: Mapping[Place, History],
    start: float,
    end: float,
    *,
    readings: Readings | None = None,
    location: Location | None = None,
    progress: Callable[[float], None] = lambda _share: None,
    is_cancelled: Callable[[], bool] = lambda: False,
    guessed: Sequence[Segment] = (),
) -> dict[str, Any]:
    """What the site would have done and cost from `start` to `end`, in epoch seconds, as plain JSON.

    Each of `sources_of(settings)` needs, by its place, a history in its field's unit or else one of `readings`, which
    then holds throughout. A level, such as a battery's charge, is only read at the start, and a car's as it arrives.
    Forecasts learn from the history before each period, so give up to 90 days before `start`. Without a `location`,
    it is worked out from the solar history.

    `progress` is told the share that is done after every plan, and `is_cancelled` is asked then.
    Raises `ScenarioError` for bad input, and `CancelledError`.
    """
    start, end = int(start), int(end)
    _check_size(settings, start, end)
    past = Past(settings, histories, readings or {}, start, end)
    horizon_hours = min(max(settings.options.horizon_hours, STRIDE_HOURS) + STRIDE_HOURS, LONGEST_HORIZON_HOURS)
    # Foresight stands for the best that could be done, so its switches are free.
    far = replace(settings.options, horizon_hours=horizon_hours, longer_periods_ahead=False, switch_cost=0.0)

    def teller(number: int) -> Callable[[float], None]:
        def went_on(now: float) -> None:
            if is_cancelled():
                raise CancelledError
            progress(min(sum(SHARES[:number]) + SHARES[number] * (now - start) / (end - start), 1.0))

        return went_on

    states = States(past)
    policies = (Policy(far, Foresight(past), each) for each in (_unplanned, planning(UNPRICED)))
    rule, perfect = (
        simulate(past, states, each, (start, end), Carried(), teller(n)).record for n, each in enumerate(policies)
    )
    planned = Record(len(past.boundaries) - 1)
    for week in simulate_weeks(past, location, weeks_of(past), teller(2), guessed):
        planned.extend(week.record)
    return report(past, planned, rule, perfect)


def guess(
    settings: Settings,
    histories: Mapping[Place, History],
    start: float,
    end: float,
    *,
    part: tuple[int, int],
    location: Location | None,
    progress: Callable[[float], None],
) -> list[Segment]:
    """Simulate one of several equal shares of a backtest's weeks, counted from 0, for `backtest`'s `guessed`."""
    _check_size(settings, int(start), int(end))
    past = Past(settings, histories, {}, int(start), int(end))
    weeks = weeks_of(past)
    weeks = weeks[len(weeks) * part[0] // part[1] : len(weeks) * (part[0] + 1) // part[1]]

    def went_on(now: float) -> None:
        progress((now - weeks[0][0]) / (weeks[-1][1] - weeks[0][0]))

    with suppress(ScenarioError):  # the backtest will tell it, unless it came of the guess
        return list(simulate_weeks(past, location, weeks, went_on))
    return []


def _check_size(settings: Settings, start: int, end: int) -> None:
    if end <= start:
        raise ScenarioError(Message("backtest_ends_first", "a backtest must end after it starts"))
    if (days := round((end - start) / DAY_SECONDS)) > MAX_DAYS:
        raise ScenarioError(
            Message(
                "backtest_too_long",
                "a backtest of {days:,} days is too long; the limit is {limit:,}",
                days=days,
                limit=MAX_DAYS,
            )
        )
    if (periods := (end - start) // (60 * settings.options.period_minutes)) > MAX_PERIODS:
        cause = Message(
            "too_many_backtest_periods",
            "makes {count:,} periods; the limit is {limit:,}, so take longer ones or fewer days",
            count=periods,
            limit=MAX_PERIODS,
        )
        raise ScenarioError(cause, field="period_minutes")
    if not settings.in_role(SiteRole.GRID):
        raise ScenarioError(Message("no_grid_to_compare", "has no grid, and so no bill to compare"), field="devices")


def _unplanned(site: SiteScenario) -> Plan:
    read = read_scenario(site.to_plan(np.asarray))
    return Plan(by_rule(read, build_network(read), site.baselines))
