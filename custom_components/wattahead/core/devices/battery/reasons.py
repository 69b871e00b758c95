"""Why a store that can discharge charges, discharges or holds."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ...arrays import Floats, Mask
from ..base.consumer_reasons import binding_minimum
from ..base.ledger import SLACK
from ..base.reasons import Reason, ReasonContext, ReasonSpan
from ..base.store import LevelConstraint

_USES = ("supply_home", "sell", "spare_the_grid")


@dataclass(frozen=True)
class PlannedStore:
    """A battery's planned powers and levels, with the limits that explain them."""

    charge_kw: Floats
    discharge_kw: Floats
    energy_kwh: Floats
    min_kwh: float
    max_kwh: float
    is_away: Mask  # it can neither charge nor discharge
    constraints: list[LevelConstraint]

    @property
    def power_kw(self) -> Floats:
        return self.charge_kw + self.discharge_kw


def store_reasons(store: PlannedStore, context: ReasonContext) -> list[Reason]:
    """Why a battery that can discharge charges, discharges or holds, span by span."""
    stretches = context.stretches(_kinds(store, context), store.power_kw)
    return [_Reasoner(store, context, stretches[n + 1 :]).reason(one) for n, one in enumerate(stretches)]


def _kinds(store: PlannedStore, context: ReasonContext) -> Floats:
    """For each period, the word for what the battery does."""
    charge_kw, discharge_kw, level = store.charge_kw, store.discharge_kw, store.energy_kwh[1:]
    charges, discharges = charge_kw > SLACK, discharge_kw > SLACK
    is_full, is_empty = level >= store.max_kwh - SLACK, level <= store.min_kwh + SLACK
    cases = {
        "charge_sun": charges & (context.source(charge_kw) != "grid"),
        "charge_grid": charges,
        "sell": discharges & (context.export_kw > discharge_kw / 2),
        "spare_the_grid": discharges & context.is_capped & (context.buy < context.marginal),
        "supply_home": discharges,
        "unavailable": store.is_away,
        "empty": is_empty & ~context.exports & ~context.curtails,
        "hold_importing": context.imports,
        "full": is_full & (context.exports | context.curtails),
        "wait_to_charge": context.exports | context.curtails,
    }
    return np.select(list(cases.values()), list(cases), "hold_balanced")


class _Reasoner:
    """Finds the reason for one span of a battery's plan, from the spans that come after it."""

    def __init__(self, store: PlannedStore, context: ReasonContext, later: list[ReasonSpan]) -> None:
        self._store, self._context, self._later = store, context, later
        self._level, self._power_kw = store.energy_kwh, store.power_kw

    def reason(self, stretch: ReasonSpan) -> Reason:
        """The reason for a span, with its price and the later time that it serves."""
        context, kind, price = self._context, stretch.kind, self._price(stretch)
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
        return self._context.mean(self._context.sell if sells else self._context.buy, stretch.periods, self._power_kw)

    def _makes_room(self, stretch: ReasonSpan, refill: ReasonSpan) -> bool:
        """Whether a discharge earns nothing by itself, so that it can only be to make room for the refill."""
        return self._price(stretch) <= 0 and self._level[refill.stop] > self._level[stretch.stop]

    def _purpose(self, stretch: ReasonSpan, price: float) -> Reason:
        """What the energy is for: its dearest use before the store is next empty, or else a level that binds."""
        store, context, span = self._store, self._context, self._context.span(stretch)
        empty = np.flatnonzero(self._level[stretch.stop + 1 :] <= store.min_kwh + SLACK)
        until = stretch.stop + 1 + empty[0] if len(empty) else context.timeline.count
        uses = [other for other in self._later if other.kind in _USES and other.first < until]
        dearest = max(uses, key=self._worth, default=None)
        due = binding_minimum(store.constraints, self._level, span[0])
        if due is not None and (dearest is None or due <= context.span(dearest)[0] or self._worth(dearest) <= price):
            return Reason(f"{stretch.kind}_for_level", *span, {"price": price}, {"due": due})
        if dearest is None or self._worth(dearest) < price - context.hair:
            return Reason(f"{stretch.kind}_for_later", *span, {"price": price})
        times = dict(zip(("later_start", "later_end"), context.span(dearest), strict=True))
        return Reason(f"{stretch.kind}_for_use", *span, {"price": price, "later_price": self._worth(dearest)}, times)

    def _worth(self, use: ReasonSpan) -> float:
        if use.kind == "spare_the_grid":
            return self._context.mean(self._context.marginal, use.periods, self._power_kw)
        return self._price(use)
