"""For how many periods a backtest follows one plan, as the devices would, before it plans again."""

from __future__ import annotations

from bisect import bisect_left

import numpy as np

from ..arrays import count_until
from ..devices.base.ledger import SLACK
from ..devices.grid.device import Grid
from ..planning.replay import Replay
from .missed import Missed

USUAL_HOURS = 0.5
LONGEST_HOURS = 18.0


def standing_periods(plan: Replay) -> int:
    """The periods for which a plan stands if nothing upsets it: a short while, or as long as nothing is at stake."""
    edges = plan.scenario.timeline.edges.tolist()
    quiet = min(each.quiet_periods(plan.results[each.name]) for each in plan.scenario.devices)
    usual, longest = (bisect_left(edges, hours + SLACK) - 1 for hours in (USUAL_HOURS, LONGEST_HOURS))
    return max(min(quiet, longest), usual, 1)


def unupset_periods(plan: Replay, followed: Replay, count: int) -> int:
    """Of the first periods of a plan that was followed, those before one that a live site would have planned anew.

    That is one with another price than was assumed, or in which more import would count. With a shortfall, none stand.
    """
    for assumed, real in zip(plan.scenario.devices, followed.scenario.devices, strict=True):
        if isinstance(assumed, Grid) and isinstance(real, Grid):
            for old, new in zip(assumed.directions, real.directions, strict=True):
                count = min(count, count_until(np.abs(old.billed_per_kwh - new.billed_per_kwh) > 1e-9))
            if assumed.counts_quantities:
                planned_kw, real_kw = (each.results[assumed.name]["import_kw"] for each in (plan, followed))
                count = min(count, count_until(real_kw > planned_kw + SLACK))
    missed = Missed()
    if followed.ledger.shortfalls:
        missed.add(followed, count)
    return 0 if followed.ledger.faults or missed.shortfalls else count
