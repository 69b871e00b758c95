"""The requirement block: every bound that may be missed, at a price or in the order of priorities."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ..arrays import Floats, Ints, filled
from .builder import Model
from .choices import AT_LEAST, AT_MOST
from .matrix import Key, Objective, Range
from .records import Flow, Guard


@dataclass(frozen=True)
class Term:
    """One term of a requirement: for each limit, a share of the column at a place in a range."""

    columns: Range
    places: Ints
    shares: Floats


@dataclass(frozen=True)
class Breach:
    """What a miss costs: `of_each` for every one, and `of_deepest` for the one that is dearest by it."""

    of_each: Floats
    of_deepest: Floats | None = None

    @property
    def dearest(self) -> Floats:
        """The most that one more unit of each miss can cost."""
        return self.of_each if self.of_deepest is None else self.of_each + self.of_deepest

    def cost(self, misses: Floats) -> float:
        deepest = 0.0 if self.of_deepest is None else (self.of_deepest * misses).max(initial=0.0)
        return float(self.of_each @ misses + deepest)


def breach_over_time(prices: Floats | None, periods: Ints, hours: Floats) -> Breach | None:
    """A breach price counts once for the deepest miss, and for all misses by the hour."""
    return None if prices is None else Breach(prices[periods] * hours[periods], prices[periods])


@dataclass(frozen=True)
class Requirement:
    """Bounds that may be missed: side · (Σ share · column − limit) ≥ 0. A first term that is alone has a share of 1."""

    key: Key
    terms: list[Term]
    side: float
    limits: Floats
    rank: Objective
    weights: Floats | float  # of each miss, within its rank
    breach: Breach | None = None


def require(model: Model, requirement: Requirement) -> None:
    """Add a requirement: side · (Σ share · column − limit) + miss ≥ 0.

    With a breach price, money += Σ of_each · miss + max(of_deepest · miss). Without one, an elastic model counts
    Σ weight · miss in the requirement's rank, and a firm model has no miss.
    """
    first, side, limits, breach = requirement.terms[0], requirement.side, requirement.limits, requirement.breach
    wanted = np.isfinite(limits)
    if breach is None and not model.elastic:
        alone = wanted & (first.shares == 1)
        tighten, bound = (np.maximum, first.columns.lower) if side == AT_LEAST else (np.minimum, first.columns.upper)
        tighten.at(bound, first.places[alone], limits[alone])
        wanted &= ~alone
    if not len(kept := np.flatnonzero(wanted)):
        return
    periods = None if first.columns.periods is None else first.columns.periods[first.places[kept]]
    where = len(kept) if periods is None else periods
    lower, upper = (limits[kept], np.inf) if side == AT_LEAST else (-np.inf, limits[kept])
    rows = model.rows(requirement.key, where, lower, upper).index
    misses = None
    if breach is not None or model.elastic:
        misses = model.columns((requirement.key[0], f"{requirement.key[1]} missed"), where, 0.0, np.inf).index
    dearest = filled(np.inf if breach is None else breach.dearest, len(limits))[kept]
    for term in requirement.terms:
        used = term.shares[kept] > 0
        columns = term.columns.index[term.places[kept[used]]]
        model.add_coefficients(rows[used], columns, term.shares[kept[used]])
        model.guards.append(Guard(rows[used], columns, side, dearest[used], None if misses is None else misses[used]))
    if misses is None:
        return
    model.add_coefficients(rows, misses, side)
    if breach is None:
        model.add_cost(requirement.rank, misses, filled(requirement.weights, len(limits))[kept])
        return
    model.add_cost(Objective.MONEY, misses, breach.of_each[kept])
    if breach.of_deepest is not None and (highest := breach.of_deepest[kept].max()) > 0:
        key = (requirement.key[0], f"{requirement.key[1]} deepest")
        deepest, rows = model.columns(key, 1, 0.0, np.inf).index, model.rows(key, where, 0.0, np.inf).index
        model.add_coefficients(rows, deepest, 1.0)
        model.add_coefficients(rows, misses, -breach.of_deepest[kept] / highest)
        model.add_cost(Objective.MONEY, deepest, highest)


def limit_power(model: Model, flow: Flow, limit_kw: Floats, rank: Objective, prices: Floats | None = None) -> None:
    """Require power[t] ≤ limit_kw[t], at a breach price or else in an objective's rank."""
    timeline = model.timeline
    if not (binds := limit_kw < flow.power.upper).any():
        return
    (whose, quantity), limits = flow.power.key, np.where(binds, limit_kw, np.inf)
    terms = [Term(flow.power, timeline.periods, np.ones(timeline.count))]
    breach = breach_over_time(prices, timeline.periods, timeline.hours)
    key = (whose, f"{quantity} {'priced' if breach else 'ranked'} limit")
    require(model, Requirement(key, terms, AT_MOST, limits, rank, timeline.hours, breach))
