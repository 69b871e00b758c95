"""For how many periods a backtest follows one plan, as the devices would, before it plans again."""

from __future__ import annotations

from bisect import bisect_left

import numpy as np

from ..arrays import Mask
from ..devices.base.device import Device, Result, Turn
from ..devices.base.ledger import SLACK
from ..devices.battery.device import Battery
from ..devices.grid.device import Grid
from ..planning.replay import Replay
from .missed import Missed

USUAL_HOURS = 0.5
LONGEST_HOURS = 18.0


def standing_periods(plan: Replay) -> int:
    """The periods for which a plan stands if nothing upsets it: a short while, or as long as nothing is at stake."""
    edges = plan.scenario.timeline.edges.tolist()
    quiet = min(_quiet_periods(each, plan.results[each.name]) for each in plan.scenario.devices)
    usual, longest = (bisect_left(edges, hours + SLACK) - 1 for hours in (USUAL_HOURS, LONGEST_HOURS))
    return max(min(quiet, longest), usual, 1)


def _quiet_periods(device: Device, result: Result) -> int:
    """The periods in which no forecast error could make another decision for a device pay.

    Before a dearer price, half of the time is left in which to prepare for it.
    """
    count = device.timeline.count
    if isinstance(device, Grid):
        buy, sell = (each.billed_per_kwh for each in device.directions)
        same = _until((buy != buy[0]) | (sell != sell[0]))
        is_dearest = max(buy.max(), -sell.min()) <= buy[0]
        return 0 if device.counts_quantities or min(buy[0], -sell[0]) < 0 else same if is_dearest else same // 2
    if isinstance(device, Battery) and device.can_discharge and not any(len(e.levels.values) for e in device.wishes):
        return _until(np.array(result["mode"]) != "self_consumption")
    return count if device.turn <= Turn.GIVEN else 0


def unupset_periods(plan: Replay, followed: Replay, count: int) -> int:
    """Of the first periods of a plan that was followed, those before one that a live site would have planned anew.

    That is one with another price than was assumed, or in which more import would count. With a shortfall, none stand.
    """
    for assumed, real in zip(plan.scenario.devices, followed.scenario.devices, strict=True):
        if isinstance(assumed, Grid) and isinstance(real, Grid):
            for old, new in zip(assumed.directions, real.directions, strict=True):
                count = min(count, _until(np.abs(old.billed_per_kwh - new.billed_per_kwh) > 1e-9))
            if assumed.counts_quantities:
                planned_kw, real_kw = (each.results[assumed.name]["import_kw"] for each in (plan, followed))
                count = min(count, _until(real_kw > planned_kw + SLACK))
    missed = Missed()
    if followed.ledger.shortfalls:
        missed.add(followed, count)
    return 0 if followed.ledger.faults or missed.shortfalls else count


def _until(happens: Mask) -> int:
    return int(np.append(happens, True).argmax())
