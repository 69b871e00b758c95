"""Why a store that can discharge charges, discharges or holds."""

from __future__ import annotations

import numpy as np

from ...arrays import Floats
from ..base.consumer_reasons import binding_minimum, consumer_reasons
from ..base.device import Result
from ..base.ledger import SLACK
from ..base.reasons import Reason, ReasonContext, ReasonSpan
from .device import Battery

_USES = ("supply_home", "sell", "spare_the_grid")


def battery_reasons(battery: Battery, result: Result, context: ReasonContext) -> list[Reason]:
    if not battery.can_discharge:
        constraints = battery.wishes + battery.band()
        return consumer_reasons(battery.charge, constraints, result["charge_kw"], result["energy_kwh"], context)
    power_kw = result["charge_kw"] + result["discharge_kw"]
    stretches = context.stretches(_kinds(battery, result, context), power_kw)
    return [_Reasoner(battery, result, context, stretches[n + 1 :]).reason(one) for n, one in enumerate(stretches)]


def _kinds(battery: Battery, result: Result, context: ReasonContext) -> Floats:
    charge_kw, discharge_kw, level = result["charge_kw"], result["discharge_kw"], result["energy_kwh"][1:]
    charges, discharges = charge_kw > SLACK, discharge_kw > SLACK
    is_full, is_empty = level >= battery.high - SLACK, level <= battery.low + SLACK
    is_away = (battery.charge.switching.max_kw <= 0) & (battery.discharge.switching.max_kw <= 0)
    cases = {
        "charge_sun": charges & (context.source(charge_kw) != "grid"),
        "charge_grid": charges,
        "sell": discharges & (context.export_kw > discharge_kw / 2),
        "spare_the_grid": discharges & context.is_capped & (context.buy < context.marginal),
        "supply_home": discharges,
        "unavailable": is_away,
        "empty": is_empty & ~context.exports & ~context.curtails,
        "hold_importing": context.imports,
        "full": is_full & (context.exports | context.curtails),
        "wait_to_charge": context.exports | context.curtails,
    }
    return np.select(list(cases.values()), list(cases), "hold_balanced")


class _Reasoner:
    def __init__(self, battery: Battery, result: Result, context: ReasonContext, later: list[ReasonSpan]) -> None:
        self._battery, self._story, self._later = battery, context, later
        self._level, self._power_kw = result["energy_kwh"], result["charge_kw"] + result["discharge_kw"]

    def reason(self, stretch: ReasonSpan) -> Reason:
        context, kind, price = self._story, stretch.kind, self._price(stretch)
        span = context.span(stretch)
        if kind in ("unavailable", "empty", "full"):
            return Reason(kind, *span)
        if kind == "charge_grid" and price < 0:
            return Reason("charge_paid", *span, {"price": price})
        if kind in _USES or kind == "wait_to_charge":
            refill = next((other for other in self._later if other.kind.startswith("charge")), None)
            if refill and (kind == "wait_to_charge" or self._makes_room(stretch, refill)):
                key = kind if kind == "wait_to_charge" else "make_room"
                return Reason(key, *span, {"price": price}, {"later_start": context.span(refill)[0]})
            return Reason("not_worth_storing" if kind == "wait_to_charge" else kind, *span, {"price": price})
        return self._purpose(stretch, price)

    def _price(self, stretch: ReasonSpan) -> float:
        sells = stretch.kind in ("sell", "charge_sun", "wait_to_charge", "hold_balanced")
        return self._story.mean(self._story.sell if sells else self._story.buy, stretch.periods, self._power_kw)

    def _makes_room(self, stretch: ReasonSpan, refill: ReasonSpan) -> bool:
        """Discharging earns nothing by itself, so it can only be for the room."""
        return self._price(stretch) <= 0 and self._level[refill.stop] > self._level[stretch.stop]

    def _purpose(self, stretch: ReasonSpan, price: float) -> Reason:
        """What the energy is for: its dearest use before the store is next empty, or else a level that binds."""
        battery, context, span = self._battery, self._story, self._story.span(stretch)
        empty = np.flatnonzero(self._level[stretch.stop + 1 :] <= battery.low + SLACK)
        until = stretch.stop + 1 + empty[0] if len(empty) else context.timeline.count
        uses = [other for other in self._later if other.kind in _USES and other.first < until]
        dearest = max(uses, key=self._worth, default=None)
        due = binding_minimum(battery.wishes, self._level, span[0])
        if due is not None and (dearest is None or due <= context.span(dearest)[0] or self._worth(dearest) <= price):
            return Reason(f"{stretch.kind}_for_level", *span, {"price": price}, {"due": due})
        if dearest is None or self._worth(dearest) < price - context.hair:
            return Reason(f"{stretch.kind}_for_later", *span, {"price": price})
        times = dict(zip(("later_start", "later_end"), context.span(dearest), strict=True))
        return Reason(f"{stretch.kind}_for_use", *span, {"price": price, "later_price": self._worth(dearest)}, times)

    def _worth(self, use: ReasonSpan) -> float:
        if use.kind == "spare_the_grid":
            return self._story.mean(self._story.marginal, use.periods, self._power_kw)
        return self._price(use)
