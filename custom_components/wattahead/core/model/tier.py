"""The tier and credit blocks: what a flow pays past an allowance, and what it earns by keeping within one."""

from __future__ import annotations

import numpy as np

from ..arrays import Floats, Ints
from .allowance import ON_THE_LIMIT_KWH, Allowance, Credit, TierCharge
from .builder import Model
from .choices import AT_MOST, OneOf
from .matrix import Key, Objective
from .records import Flow, Guard


def charge_tier(model: Model, key: Key, flow: Flow, tier: TierCharge) -> None:
    """Add money += cost · max(0, Q − left), where Q is the energy counted. Call it once the flow's limits are final.

    A rising tier is convex:  past ≥ Q − left,   money += cost · past
    A falling one is a choice:  past ≤ Q,   past ≤ most · passes,   money += cost · (past − left · passes)
    """
    columns, hours, most_kwh = _count(model, flow, tier)
    if most_kwh <= tier.left_kwh:
        return
    if tier.left_kwh <= 0:
        model.add_cost(Objective.MONEY, columns, tier.cost_per_kwh * hours)
        return
    past = model.columns(key, 1, 0.0, np.inf).index
    model.add_cost(Objective.MONEY, past, tier.cost_per_kwh)
    is_rising = tier.cost_per_kwh > 0
    row = model.rows(key, 1, *((-np.inf, tier.left_kwh) if is_rising else (0.0, np.inf))).index
    model.add_coefficients(row, columns, hours)
    model.add_coefficients(row, past, -1.0)
    if not is_rising:
        passes = _passing(model, key, -tier.cost_per_kwh * tier.left_kwh)
        row = model.rows((key[0], f"{key[1]} passed"), 1, -np.inf, 0.0).index
        model.add_coefficients(row, np.append(past, passes), np.array([1.0, -most_kwh]))


def earn_credit(model: Model, key: Key, flow: Flow, credit: Credit) -> None:
    """Add a choice to keep within a credit's allowance or to pass it. Call it once the flow's limits are final.

    Q ≤ left + (most − left) · passes,   money += amount · (passes − 1)
    """
    if credit.left_kwh < -ON_THE_LIMIT_KWH:
        return
    (columns, hours, most_kwh), left_kwh = _count(model, flow, credit), max(credit.left_kwh, 0.0)
    model.money_offset -= credit.amount
    if most_kwh <= left_kwh:
        return
    row = model.rows(key, 1, -np.inf, left_kwh).index
    model.add_coefficients(row, columns, hours)
    model.add_coefficients(row, _passing(model, key, credit.amount), left_kwh - most_kwh)
    model.guards.append(Guard(np.repeat(row, len(columns)), columns, AT_MOST, np.inf))


def _count(model: Model, flow: Flow, allowance: Allowance) -> tuple[Ints, Floats, float]:
    """The columns that count, the hours for which each does, and the most that they can add up to."""
    hours = allowance.shares * model.timeline.hours[allowance.periods]
    return flow.power.index[allowance.periods], hours, float(hours @ flow.power.upper[allowance.periods])


def _passing(model: Model, key: Key, cost: float) -> Ints:
    """Add a one-of between keeping within an allowance and passing it, at a cost. Gives the column of passing."""
    key = (key[0], f"{key[1]} sides")
    sides = model.columns(key, 2, 0.0, 1.0).index
    model.add_coefficients(model.rows(key, 1, 1.0, 1.0).index, sides, 1.0)
    model.add_cost(Objective.MONEY, sides[1:], cost)
    model.one_ofs.append(OneOf.of_columns(sides))
    model.one_ofs[-1].size = np.inf
    return sides[1:]
