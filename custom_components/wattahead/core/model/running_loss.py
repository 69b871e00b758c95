"""The running-loss block: what a store loses in each period in which it charges or discharges, whatever the power."""

from __future__ import annotations

from functools import partial

import numpy as np

from ..arrays import Floats
from .builder import Model
from .choices import AT_LEAST, RUNNING_KW, Side, closed
from .matrix import Range
from .records import RunningLoss, Stock


def add_running_loss(model: Model, stock: Stock, loss: Floats) -> None:
    """Take loss[t] · running[t] from a stock whose feeds run one at a time.

    Σ power[t] / max power[t] ≤ running[t] ≤ Σ power[t] / RUNNING_KW,   running[t] = 0 or running[t] = 1
    """
    name, periods = stock.level.key[0], model.timeline.periods
    running = model.columns((name, "running"), periods, 0.0, 1.0)
    model.add_coefficients(stock.dynamics.index, running.index, loss)
    most_kw = np.max([feed.flow.power.upper for feed in stock.feeds], axis=0)
    at_most = model.rows((name, "running at most"), periods, -np.inf, 0.0).index
    at_least = model.rows((name, "running at least"), periods, 0.0, np.inf).index
    model.add_coefficients(at_most, running.index, -most_kw)
    model.add_coefficients(at_least, running.index, -RUNNING_KW)
    for feed in stock.feeds:
        power, feed.flow.running = feed.flow.power, running
        weights = np.divide(most_kw, power.upper, out=np.ones(len(periods)), where=power.upper > 0)
        model.add_coefficients(at_most, power.index, np.minimum(weights, 1e4))
        model.add_coefficients(at_least, power.index, 1.0)
    model.cuts += [at_most, at_least]
    switches = model.either_or([closed(running.index), Side(running.index, AT_LEAST, 1.0)], periods, is_switch=True)
    stock.running_loss = RunningLoss(loss, running, switches)
    model.closings.append(partial(_cut_at_net_load, model, stock, running))


def _cut_at_net_load(model: Model, stock: Stock, running: Range) -> None:
    """Keep the relaxation from serving a small load for a small share of the loss.

    power[t] ≤ (|demand[t]| + RUNNING_KW) · running[t] + Σ other flows against it[t]

    power is that of the feed that meets the node's demand. The margin leaves room to price a little more demand.
    """
    demand_kw, own = stock.node.balance.lower, {feed.flow for feed in stock.feeds}
    side = np.where(demand_kw < 0, -1.0, 1.0)
    rows = model.rows((running.key[0], "running for the net load"), model.timeline.periods, -np.inf, 0.0).index
    model.add_coefficients(rows, running.index, -np.abs(demand_kw) - RUNNING_KW)
    for flow, factor in stock.node.flows:
        model.add_coefficients(rows, flow.power.index, (np.maximum if flow in own else np.minimum)(side * factor, 0.0))
    model.cuts.append(rows)
