"""A declared device as blocks of the model."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ...model.builder import Model
from ...model.choices import AT_LEAST, AT_MOST
from ...model.flow import add_flow, discourage_losses, off_or_at_least, one_way, prefer_little_and_late, price
from ...model.matrix import Goal, Range
from ...model.records import Feed, Flow, Role, Stock
from ...model.stock import add_stock, spill_at_edges
from .parts import OwnLimit, OwnStock, Parts
from .structure import gains, reach_kw, taking_turns

RESTING_WEIGHT = 1e-4  # against a kWh through the grid: a flow that changes nothing else stays off


def add_parts(model: Model, device: str, node: str, parts: Parts) -> dict[str, Flow]:
    flows = {name: _add_flow(model, device, node, parts, name) for name in parts.flows}
    columns = {name: flow.power for name, flow in flows.items()}
    for name, stock in parts.stocks.items():
        feeds = {flow: Feed(flows[flow], parts.flows[flow].factor, gain) for flow, gain in gains(parts, stock).items()}
        added = _add_stock(model, f"{device} {name}", node, stock, list(feeds.values()))
        columns[name] = added.level
        # The search steers a stock by one feed at a time, so it is given the stock once for each such group of them.
        model.stocks.remove(added)
        for group in taking_turns(parts, list(feeds)):
            others = [feed for flow, feed in feeds.items() if flow not in group]
            model.stocks.append(replace(added, feeds=[feeds[flow] for flow in group], others=others))
    for limit in parts.limits:
        _add_limit(model, device, limit, columns)
    round_trips = parts.round_trips()
    for (into, _), kept_share in round_trips.items():
        discourage_losses(model, flows[into], kept_share)
    always = np.ones(model.timeline.count, dtype=bool)
    for pair in parts.rivals:
        is_round_trip = pair in round_trips or pair[::-1] in round_trips
        tempting = model.network.rewards_waste(node) if is_round_trip else always
        one_way(model, columns[pair[0]], columns[pair[1]], tempting)
    return flows


def _add_flow(model: Model, device: str, node: str, parts: Parts, name: str) -> Flow:
    own = parts.flows[name]
    role = Role.DEMAND if own.factor < 0 else Role.STORAGE
    flow = add_flow(model, (device, name), role, {node: own.factor} if own.factor else {}, reach_kw(parts, name))
    price(model, flow, own.price)
    if own.min_kw.any():
        off_or_at_least(model, flow, own.min_kw)
    if not own.factor:
        prefer_little_and_late(model, flow, RESTING_WEIGHT)
    return flow


def _add_stock(model: Model, whose: str, node: str, own: OwnStock, feeds: list[Feed]) -> Stock:
    stock = add_stock(model, (whose, "energy"), node, own.physics, feeds)
    for wish in own.wishes:
        wish.build(model, stock)
    if model.elastic:
        # Dearer than all the misses that it could hide, or the relaxation would spill away from the edge.
        under, over = (sum(w.levels.weights.sum() for w in own.wishes if w.side == s) for s in (AT_LEAST, AT_MOST))
        spill_at_edges(model, stock, (1 + under, 1 + over))
    model.weigh(Goal.MONEY, stock.level.index[-1:], -own.final_value)
    model.money_offset += own.final_value * own.physics.initial
    return stock


def _add_limit(model: Model, device: str, limit: OwnLimit, columns: dict[str, Range]) -> None:
    """Σ factor · column − miss ≤ most. Only an elastic model has misses, and only where the limit is not firm."""
    key, periods = (device, f"{limit.name} {limit.side}"), np.flatnonzero(np.isfinite(limit.most))
    rows = model.rows(key, periods, -np.inf, limit.most[periods]).index
    for term, factors in limit.terms.items():
        model.put(rows, columns[term].index[periods], factors[periods])
    if model.elastic and (is_soft := ~limit.is_firm[periods]).any():
        misses = model.columns(key, periods[is_soft], 0.0, np.inf).index
        model.put(rows[is_soft], misses, -1.0)
        model.weigh(Goal.NEEDS, misses, model.timeline.hours[periods[is_soft]])
