"""Why a store that can discharge charges, discharges or holds."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from ...arrays import Floats, Mask
from ..base.consumer_reasons import BindingLevels
from ..base.ledger import SLACK
from ..base.reasons import NOTICEABLE_KW, Price, Reason, ReasonContext, ReasonSpan
from ..base.store import LevelConstraint

_PURPOSES = {"spare_the_grid": "limit", "earn_credit": "credit"}  # of the uses that no price tells the worth of
_USES = ("supply_home", "sell", "free_sun", *_PURPOSES)
_AT_EXPORT_PRICE = ("sell", "free_sun", "wait_to_charge", "hold_balanced")


@dataclass(frozen=True)
class LossTerms:
    """A battery's running loss, and what else decides whether running pays."""

    running_loss_kw: float
    charge_efficiency: Floats
    discharge_efficiency: Floats
    charge_cost: Floats
    discharge_cost: Floats
    final_value: float


@dataclass(frozen=True)
class PlannedStore:
    """A battery's planned powers and levels, with the limits that explain them."""

    charge_kw: Floats
    discharge_kw: Floats
    energy_kwh: Floats
    empty_kwh: Floats  # for each period, the level from which it has nothing to give
    max_kwh: float
    is_away: Mask  # it can neither charge nor discharge
    constraints: list[LevelConstraint]
    sold_kw: Floats  # all of its discharge, unless its sales are counted apart from the sun's
    sells_only_sun: bool
    terms: LossTerms
    avoided: Mapping[str, Mask]  # when each device draws that it may not feed

    @property
    def power_kw(self) -> Floats:
        return self.charge_kw + self.discharge_kw


def store_reasons(store: PlannedStore, context: ReasonContext) -> list[Reason]:
    """Why a battery that can discharge charges, discharges or holds, span by span."""
    kinds = _kinds(store, context)
    reasoner = _Reasoner(store, context, context.stretches(kinds))
    return [reasoner.reason(stretch) for stretch in context.stretches(kinds, *_broader_kinds(store, context))]


def _at_its_ends(store: PlannedStore) -> tuple[Mask, Mask]:
    """The periods that end with the battery full, and those that end with it empty."""
    return store.energy_kwh[1:] >= store.max_kwh - SLACK, store.energy_kwh[1:] <= store.empty_kwh + SLACK


def _kinds(store: PlannedStore, context: ReasonContext) -> Floats:
    """For each period, the word for what the battery does."""
    charges, discharges = store.charge_kw > NOTICEABLE_KW, store.discharge_kw > NOTICEABLE_KW
    (is_full, is_empty), source = _at_its_ends(store), context.source(store.charge_kw)
    adds_export = discharges & context.exports & (context.export_kw > store.discharge_kw / 2)
    cases = {
        "charge_paid": charges & (source == "grid") & (context.buy < 0),
        "charge_grid": charges & (source == "grid"),
        "charge_sun": charges & (source == "sun"),
        "charge_mixed": charges,
        "sell": adds_export & (store.sold_kw > store.discharge_kw / 2),
        "free_sun": adds_export,
        "earn_credit": discharges & context.allowances.credits_kept_by(store.discharge_kw),
        "spare_the_grid": discharges & context.is_capped,
        "supply_home": discharges & np.isfinite(context.buy),
        "discharge": discharges,
        "unavailable": store.is_away,
        "empty": is_empty & ~context.exports,
        "kept_from_others": context.imports & np.any(list(store.avoided.values()), axis=0),
        "idle_for_loss": _rests_for_loss(store, context) & ~(is_full & context.exports),
        "hold_importing": context.imports,
        "full": is_full & (context.exports | context.curtails),
        "wait_to_charge": context.exports,
    }
    return np.select(list(cases.values()), list(cases), "hold_balanced")


def _rests_for_loss(store: PlannedStore, context: ReasonContext) -> Mask:
    """The periods in which the running loss is what makes it pay to rest.

    Spare power would not cover the loss. Or a kWh would save no less now than it is worth where the battery next
    runs, but for the loss.
    """
    terms, runs = store.terms, store.power_kw > SLACK
    if not terms.running_loss_kw:
        return np.zeros(len(runs), dtype=bool)
    charges = store.charge_kw > SLACK
    price = np.where(context.exports | (charges & ~context.imports), context.sell, context.buy)
    price = np.where(np.isfinite(price), price, 0.0)
    saved, cost = (price - terms.discharge_cost) * terms.discharge_efficiency, price + terms.charge_cost
    lossless = np.where(charges, cost / terms.charge_efficiency, saved)
    drawn_kw = np.where(runs, store.discharge_kw, context.import_kw) / terms.discharge_efficiency
    real = np.where(charges, lossless, saved * drawn_kw / (drawn_kw + terms.running_loss_kw))
    running = np.append(np.flatnonzero(runs), len(runs))
    following = running[running.searchsorted(np.arange(len(runs)))]
    next_lossless, next_real = (np.append(worth, terms.final_value)[following] for worth in (lossless, real))
    serves_too_little = context.imports & (lossless >= next_lossless - 1e-9) & (real < next_real - 1e-9)
    stores_nothing = context.exports & (context.export_kw * terms.charge_efficiency <= terms.running_loss_kw)
    return np.asarray(~runs & (serves_too_little | stores_nothing))


def _broader_kinds(store: PlannedStore, context: ReasonContext) -> tuple[Floats, Floats]:
    """For each period, words that stay true for longer: whether it follows the home, and which way its power goes."""
    is_full, is_empty = _at_its_ends(store)
    charges, discharges = store.charge_kw > NOTICEABLE_KW, store.discharge_kw > NOTICEABLE_KW
    covers = ~context.imports | (is_empty & ~charges)
    absorbs = ~(context.exports | context.curtails) | (is_full & ~discharges)
    ways = np.select([store.is_away, charges, discharges], ["", "charge_mixed", "discharge"], "rest")
    return np.where(covers & absorbs & ~store.is_away, "follow_home", ""), ways


class _Reasoner:
    """Finds the reason for one span of a battery's plan, from what the battery does after it.

    A plan may stay in a mode only because a switch costs too much, so a gain is named only where the prices show it.
    """

    def __init__(self, store: PlannedStore, context: ReasonContext, stretches: list[ReasonSpan]) -> None:
        self._store, self._context, self._power_kw = store, context, store.power_kw
        self._levels = BindingLevels(store.constraints, store.energy_kwh)
        self._charges = [stretch for stretch in stretches if stretch.kind.startswith("charge")]
        self._uses = [(use, price) for use in stretches if use.kind in _USES and (price := self._price(use))]

    def reason(self, stretch: ReasonSpan) -> Reason:
        """The reason for a span, with its price and the later time that it serves."""
        kind, span, price = stretch.kind, self._context.span(stretch), self._price(stretch)
        if kind in ("unavailable", "empty", "full", "follow_home", "discharge", "rest", "earn_credit", "idle_for_loss"):
            return Reason(kind, *span)
        if kind == "kept_from_others":
            others = (name for name, draws in self._store.avoided.items() if draws[stretch.periods].any())
            return Reason(kind, *span, names={"others": ", ".join(others)})
        if kind.startswith(("charge_", "hold_")) and kind != "charge_paid":
            return self._purpose(stretch, price)
        refill = next((other for other in self._charges if other.first >= stretch.stop), None)
        if refill and (kind == "wait_to_charge" or (kind in _USES and self._makes_room(stretch, price))):
            key = kind if kind == "wait_to_charge" else "make_room"
            return Reason(key, *span, {"price": price}, {"later_start": self._context.span(refill)[0]})
        return Reason("not_worth_storing" if kind == "wait_to_charge" else kind, *span, {"price": price})

    def _price(self, stretch: ReasonSpan) -> Price | None:
        context, own_kw = self._context, np.zeros(len(self._power_kw))
        own_kw[stretch.periods] = self._power_kw[stretch.periods]
        if stretch.kind == "supply_home":
            prices = context.buy_more(own_kw)
        elif stretch.kind == "charge_sun":
            prices = context.sell_more(own_kw)
        else:
            prices = context.sell if stretch.kind in _AT_EXPORT_PRICE else context.buy
        return context.price(prices, stretch.periods, own_kw)

    def _makes_room(self, stretch: ReasonSpan, price: Price | None) -> bool:
        """Whether a discharge earns nothing by itself, and the room that it makes is filled later."""
        level = self._store.energy_kwh
        room_kwh = level[stretch.first] - level[stretch.stop]
        return bool(price and price.value <= 0 and level[stretch.stop :].max() + room_kwh > self._store.max_kwh)

    def _purpose(self, stretch: ReasonSpan, price: Price | None) -> Reason:
        """What the energy is for: its dearest use before the store is next empty, or else a level that binds."""
        store, context, span = self._store, self._context, self._context.span(stretch)
        empty = np.flatnonzero(store.energy_kwh[stretch.stop + 1 :] <= store.empty_kwh[stretch.stop :] + SLACK)
        until = stretch.stop + 1 + empty[0] if len(empty) else context.timeline.count
        cannot_be_sold = store.sells_only_sun and stretch.kind == "charge_grid"
        gainful = [
            (use, worth)
            for use, worth in self._uses
            if stretch.stop <= use.first < until and (not price or worth.is_above(price) or use.kind in _PURPOSES)
            if not (cannot_be_sold and use.kind == "sell")
        ]
        best = max(gainful, key=lambda each: (each[0].kind in _PURPOSES, each[1].value), default=None)
        due, figures = self._levels.next_due(span[1]), {"price": price}
        if due is not None and due <= context.timeline.edges[best[0].first if best else until]:
            return Reason(f"{stretch.kind}_for_level", *span, figures, {"due": due})
        if best is None:
            return Reason(f"{stretch.kind}_for_later", *span, figures)
        times = dict(zip(("later_start", "later_end"), context.span(best[0]), strict=True))
        if purpose := _PURPOSES.get(best[0].kind):
            return Reason(f"{stretch.kind}_for_{purpose}", *span, figures, times)
        return Reason(f"{stretch.kind}_for_use", *span, figures | {"later_price": best[1]}, times)
