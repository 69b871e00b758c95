"""For how many periods a backtest follows one plan, as the devices would, before it plans again."""

from __future__ import annotations

import numpy as np

from ..arrays import Mask, count_until
from ..devices.base.ledger import SLACK
from ..devices.battery.device import Battery
from ..devices.grid.device import Grid
from ..planning.replay import Replay
from .missed import Missed

SHORTEST_HOURS = 0.5
STALE_HOURS = 6.0
ERROR_HOURS = 0.5  # of the home's mean use: the sum of the forecast's errors that calls for a new plan


def standing_periods(plan: Replay, unknowing: int) -> int:
    """The periods for which a plan stands if nothing upsets it.

    That is until something is at stake and it is old or past its hedge, or for the `unknowing` periods before new
    prices are published.
    """
    timeline = plan.scenario.timeline
    is_old = (timeline.edges[1:] > STALE_HOURS + SLACK) | _is_short_lived(plan)
    # After its hedge, a plan makes up for it on the central forecast, which the next plan's hedge would not allow.
    hedged = [period for each in plan.scenario.devices if isinstance(each, Battery) for period, _, _ in each.hedges]
    is_unhedged, is_at_stake = timeline.periods > max(hedged, default=timeline.count), _is_at_stake(plan)
    return min(
        _on_shortest(plan, is_old & is_at_stake),
        count_until(is_unhedged & is_at_stake),
        max(unknowing, _shortest(plan)),
    )


def unupset_periods(plan: Replay, followed: Replay, count: int) -> int:
    """Of the first periods of a plan that was followed, those before one that a live site would have planned anew.

    That is one with another price than was assumed, in which more import would count, in which a battery fails to
    sell, or in which something is at stake and the forecast's error has added up. With a shortfall, none stand.
    """
    hours = plan.scenario.timeline.hours
    planned_kw, real_kw = (each.ledger.network.total_surplus_kw() for each in (plan, followed))
    error_kwh = np.abs(np.cumsum(hours * (real_kw - planned_kw)))
    use_kw = np.average(plan.ledger.network.sun_kw - planned_kw, weights=hours)
    is_astray = np.append(False, error_kwh[:-1] > ERROR_HOURS * use_kw + SLACK)
    count = min(count, _on_shortest(plan, is_astray & _is_at_stake(plan)))
    for assumed, real in zip(plan.scenario.devices, followed.scenario.devices, strict=True):
        planned, done = plan.results[assumed.name], followed.results[assumed.name]
        if isinstance(assumed, Battery) and assumed.counts_sales:
            count = min(count, count_until(done["sold_kw"] < planned["sold_kw"] - SLACK))
        if isinstance(assumed, Grid) and isinstance(real, Grid):
            for old, new in zip(assumed.directions, real.directions, strict=True):
                count = min(count, count_until(np.abs(old.billed_per_kwh - new.billed_per_kwh) > 1e-9))
            if assumed.counts_quantities:
                count = min(count, count_until(done["import_kw"] > planned["import_kw"] + SLACK))
    missed = Missed()
    if followed.ledger.shortfalls:
        missed.add(followed, count)
    return 0 if followed.ledger.faults or missed.shortfalls else count


def _is_short_lived(plan: Replay) -> bool:
    """Whether a plan's hedge serves its first period alone. Only with a switch cost does it reach the prices' end."""
    return any(
        each.rations_power if isinstance(each, Grid) else each.can_discharge and not each.switch_cost
        for each in plan.scenario.devices
        if isinstance(each, Grid | Battery)
    )


def _on_shortest(plan: Replay, is_due: Mask) -> int:
    """The periods before the first that is due, in whole shortest times."""
    shortest = _shortest(plan)
    return max(count_until(is_due) // shortest, 1) * shortest


def _is_at_stake(plan: Replay) -> Mask:
    """The periods in which another decision could pay."""
    return np.asarray(~np.all([each.is_quiet(plan.results[each.name]) for each in plan.scenario.devices], axis=0))


def _shortest(plan: Replay) -> int:
    return max(count_until(plan.scenario.timeline.edges[1:] > SHORTEST_HOURS + SLACK), 1)
