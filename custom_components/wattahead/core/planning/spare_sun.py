"""The price of selling spare sun now while a tank, a building, a car or a run counts on later sun, which may fail.

On the central forecast it pays to wait, since heat that is stored later leaks less. That gains very little, and a
cloud then costs the whole difference between buying and selling.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ..arrays import Floats, Mask, count_until
from ..devices.base.reasons import NOTICEABLE_KW
from ..devices.battery.device import Battery
from ..model.builder import Model
from ..model.flow import DRAWS, price
from ..model.records import Role
from ..solve.tuning import Tuning
from .replay import Replay


@dataclass(frozen=True)
class SaleHedge:
    """By period, how much less an exported kWh is worth than its price."""

    risk_per_kwh: Floats
    central: Replay

    def adjust(self, model: Model) -> None:
        """Add the risk to a model's money."""
        model.is_hedged = True
        for export in model.flows(Role.GRID, DRAWS):
            price(model, export, self.risk_per_kwh)

    def gain(self, hedged: Replay) -> float:
        """How much more the hedged plan is worth over the outcomes than on the central forecast."""
        kept_kw = self.central.ledger.total_export_kw() - hedged.ledger.total_export_kw()
        return hedged.scenario.timeline.energy_kwh(self.risk_per_kwh * kept_kw)


def hedge_sale(plan: Replay, tuning: Tuning) -> SaleHedge | None:
    """The risk of a plan that soon exports sun, and has a use for it later that day; None if it runs none."""
    ledger, timeline = plan.ledger, plan.scenario.timeline
    errors_kw, export_kw, is_sunny = ledger.network.errors_kw, ledger.total_export_kw(), ledger.spare_sun_kw > 0
    first = count_until(is_sunny & (export_kw > NOTICEABLE_KW))
    if errors_kw is None or first == timeline.count or timeline.edges[first] > tuning.hedge_stretch_hours:
        return None
    is_left = (timeline.periods > first) & (timeline.edges[:-1] < timeline.edges[first] + tuning.hedge_day_hours)
    if not (uses := np.flatnonzero(is_left & _is_used(plan))).size:
        return None
    last, is_left = uses[-1], is_left & is_sunny
    # The first kWh that is used sooner has only the last exports behind it as a margin, and the last kWh has them all.
    margin_kwh = timeline.energy_kwh(export_kw * np.where(timeline.periods < last, 0.5 * is_sunny, is_left))
    if not (chance := float(np.mean(errors_kw @ (timeline.hours * is_left) > margin_kwh))):
        return None
    buy, sell = ledger.network.prices(ledger.network.meters[0].node)
    most = np.clip(
        chance * max(min(buy[last], buy[first]) - sell[first], 0.0),
        0.0,
        tuning.hedge_sale_share * np.maximum(sell, 0.0),
    )
    risk_per_kwh = most * is_sunny * np.maximum(1 - timeline.edges[:-1] / timeline.edges[last], 0.0)
    return SaleHedge(risk_per_kwh, plan) if risk_per_kwh.any() else None


def _is_used(plan: Replay) -> Mask:
    """The periods in which spare sun goes elsewhere than to the grid or a home battery, which has its own hedge."""
    ledger = plan.ledger
    batteries = (each for each in plan.scenario.devices if isinstance(each, Battery) and each.can_discharge)
    stored_kw = sum(plan.results[each.name]["charge_kw"] for each in batteries)
    lost_kw = sum((1 - link.efficiency) * power_kw for link, power_kw in ledger.link_kw.items())
    return np.asarray(ledger.spare_sun_kw - ledger.total_export_kw() - stored_kw - lost_kw > NOTICEABLE_KW)
