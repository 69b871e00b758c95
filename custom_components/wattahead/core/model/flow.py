"""The flow block: power into or out of a node, with its price and its either-ors."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from ..arrays import Floats, Ints, Mask
from .builder import Model
from .choices import AT_LEAST, Dwell, Side, closed
from .matrix import Key, Objective, Range
from .records import Flow, Role
from .size import LOCK_BYTES, PRICED_LOCK_BYTES

SUPPLIES, DRAWS = 1.0, -1.0
CURTAILING_WEIGHT = 1.001  # against a kWh through the grid: export for nothing before curtailing
TURN_WEIGHT = 0.02  # far under the weight of a kWh from the grid
LATENESS_WEIGHT = 0.1  # a kWh at the start of the horizon counts this much more than one at its end


def add_flow(model: Model, key: Key, role: Role, ends: dict[str, float], max_kw: Floats | float) -> Flow:
    """Add a flow: 0 ≤ power[t] ≤ max_kw[t], with factor · power[t] in the balance of each node in `ends`."""
    power = model.columns(key, model.timeline.periods, 0.0, max_kw)
    flow = Flow(power, role, power.upper)
    for name, factor in ends.items():
        node = model.node(name)
        node.flows.append((flow, factor))
        model.add_coefficients(node.balance.index, power.index, factor)
    return flow


def add_demand(model: Model, node: str, power_kw: Floats) -> None:
    """Add a fixed power to the demand in a node's balance; negative where it is supplied."""
    balance = model.node(node).balance
    np.add(balance.lower, power_kw, out=balance.lower)
    np.add(balance.upper, power_kw, out=balance.upper)


def add_unserved(model: Model, name: str, node: str, demand_kw: Floats, weight: float = 1.0) -> Ints:
    """Add 0 ≤ unserved[t] ≤ demand[t] as a supply at the node, at weight · Δ in the supply objective."""
    unserved = add_flow(model, (name, "unserved"), Role.DEMAND, {node: SUPPLIES}, demand_kw).power.index
    model.add_cost(Objective.SUPPLY, unserved, weight * model.timeline.hours)
    return unserved


def price(model: Model, flow: Flow, per_kwh: Floats | float) -> None:
    """Charge for a flow's energy: money += Σ per_kwh[t] · Δ[t] · power[t]."""
    model.add_cost(Objective.MONEY, flow.power.index, per_kwh * model.timeline.hours)


def prefer_little_and_late(model: Model, flow: Flow, weight: float = 1.0) -> None:
    """Break ties against a flow's energy, and more so early in the horizon."""
    timeline = model.timeline
    model.add_cost(
        Objective.OWN_POWER, flow.power.index, weight * timeline.hours * (1 + LATENESS_WEIGHT * timeline.share_left)
    )


def discourage_losses(model: Model, flow: Flow, kept_share: Floats | float) -> None:
    """Weigh a lossy round trip just above the curtailing that it would avoid, so that it is never made for that."""
    weight = 1.005 * (1 + LATENESS_WEIGHT) - 0.99 * np.minimum(kept_share, 1.0)
    model.add_cost(Objective.OWN_POWER, flow.power.index, weight * model.timeline.hours)


def wait_for_turn(model: Model, flow: Flow, turn: int) -> None:
    """Weigh a store's flow by its turn among the site's, the more the sooner, so that equal stores keep an order."""
    if turn:
        weights = TURN_WEIGHT * turn / (turn + 1) * model.timeline.share_left * model.timeline.hours
        model.add_cost(Objective.OWN_POWER, flow.power.index, weights)


def discourage_detours(model: Model, flow: Flow, kept_share: float) -> None:
    """Weigh a connection's losses like curtailing, but so lightly that exporting through it still wins."""
    prefer_little_and_late(model, flow, 1.002 * (1 - kept_share) + 1e-4)


def off_or_at_least(model: Model, flow: Flow, min_kw: Floats, dwell: Dwell | None = None) -> None:
    """Add the either-or power[t] = 0 or power[t] ≥ min_kw[t]. Call it once the flow's limits are final."""
    if dwell:
        locks = sum(int((until - model.timeline.periods).max()) for until in (dwell.on_until, dwell.off_until))
        model.size.borrow((PRICED_LOCK_BYTES if dwell.start_cost else LOCK_BYTES) * locks * model.timeline.count)
    upper = flow.power.upper
    upper[upper < min_kw - 1e-9] = 0.0
    periods = np.flatnonzero((min_kw > 0) & (upper > 0))
    columns = flow.power.index[periods]
    flow.min_kw, flow.dwell = np.minimum(min_kw, upper), dwell
    flow.switches = np.full(len(upper), -1)
    on = Side(columns, AT_LEAST, flow.min_kw[periods])
    flow.switches[periods] = model.either_or([closed(columns), on], periods, is_switch=True)


def never_while_drawing(model: Model, flow: Flow, names: Sequence[str]) -> None:
    """Add flow[t] = 0 or draw[t] = 0, for the draw of each named device."""
    for draw in (model.draws[name] for name in names):
        if isinstance(draw, Flow):
            one_way(model, flow.power, draw.power, np.ones(model.timeline.count, dtype=bool))
            flow.rivals.append(draw)
            draw.rivals.append(flow)
        else:
            flow.power.upper[draw > 0] = 0.0


def one_way(model: Model, there: Range, back: Range, tempting: Mask | None = None) -> None:
    """Add the either-or there[t] = 0 or back[t] = 0.

    In the `tempting` periods, where both would pay, a cut keeps the relaxation close:
    there[t] / max there[t] + back[t] / max back[t] ≤ 1
    """
    both = (there.upper > 0) & (back.upper > 0)
    periods = np.flatnonzero(both)
    model.either_or([closed(there.index[periods]), closed(back.index[periods])], periods)
    if tempting is None or not len(periods := np.flatnonzero(both & tempting)):
        return
    most = np.maximum(there.upper[periods], back.upper[periods])
    rows = model.rows((there.key[0], f"{there.key[1]} or {back.key}"), periods, -np.inf, most)
    model.cuts.append(rows.index)
    for each in (there, back):
        model.add_coefficients(rows.index, each.index[periods], np.minimum(most / each.upper[periods], 1e4))
