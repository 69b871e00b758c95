"""What a store does if it obeys the modes of an earlier plan, now that the load and its level have changed."""

from __future__ import annotations

import numpy as np

from ..arrays import Floats
from ..model.builder import LinearProblem
from ..model.choices import ON_KW
from ..model.network import Uplink
from ..model.switches import FlowRule, ModeChoice
from .moves import tapered


def obeyed(problem: LinearProblem, guide: Floats) -> Floats:
    """An earlier plan's values, with the meters and the stores that have modes as they would now be."""
    x = np.where(np.isnan(guide), 0.0, guide)
    chosen = [x[choice.chosen.index] for choice in problem.mode_choices]
    x = x.clip(problem.lower, problem.upper)
    for choice, modes in zip(problem.mode_choices, chosen, strict=True):
        x[choice.chosen.index] = modes
    for choice in problem.mode_choices:
        uplink = Uplink.of(problem.nodes, choice.stock.node)
        if uplink.directions():
            _balance(problem, uplink, x)
        _obey(problem, choice, uplink, x)
    return x


def _balance(problem: LinearProblem, uplink: Uplink, x: Floats) -> None:
    """Let the meter take up what the changed load and sun leave over."""
    for node in dict.fromkeys((uplink.node, uplink.metered)):
        lack_kw = node.balance.lower - sum(factor * x[flow.power.index] for flow, factor in node.flows)
        _supply(uplink if node is uplink.node else Uplink(node, node), x, -lack_kw)


def _supply(uplink: Uplink, x: Floats, more_kw: Floats) -> None:
    for part, values in zip(uplink.directions(), uplink.after(x, more_kw), strict=True):
        x[part.index] = values


def _obey(problem: LinearProblem, choice: ModeChoice, uplink: Uplink, x: Floats) -> None:
    stock, modes, planned_kw = choice.stock, choice.modes_in(x), choice.powers_kw(x)
    assert modes is not None
    rules, supplied_kw = choice.rules[modes].T, planned_kw[1] - planned_kw[0]
    curtailed_kw = sum((x[flow.power.index] for flow in choice.spare), 0 * supplied_kw)
    net_kw = uplink.net_load_kw(x) + supplied_kw - curtailed_kw if uplink.directions() else 0 * supplied_kw
    wanted_kw = np.minimum(np.maximum([-net_kw, net_kw], 0.0), choice.max_kw)
    powers_kw = np.where(rules == FlowRule.FORCED, planned_kw, wanted_kw * (rules == FlowRule.FOLLOWS))
    for feed, power_kw in zip(stock.feeds, powers_kw, strict=True):
        power_kw *= power_kw > feed.standby.wake_kw + 1e-7 if feed.standby else 1.0
    levels, powers_kw = _follow(choice, powers_kw)
    if stock.running_loss:
        x[stock.running_loss.running.index] = powers_kw.any(axis=0)
    x[stock.level.index] = levels
    for feed, power_kw in zip(stock.feeds, powers_kw, strict=True):
        x[feed.flow.power.index] = power_kw
    if uplink.directions():
        is_free = ~choice.is_forced[modes]
        _supply(uplink, x, powers_kw[1] - powers_kw[0] - supplied_kw + curtailed_kw * is_free)
        # Spare sun stands as both exported and curtailed, to rule out neither.
        for flow in choice.spare:
            x[flow.power.index[is_free]] = np.maximum(powers_kw[1] - powers_kw[0] - net_kw, 0.0)[is_free]
    problem.fill_in_taper(stock, levels, x)


def _follow(choice: ModeChoice, asked_kw: Floats) -> tuple[Floats, Floats]:
    """The levels that follow from asking for some powers, and the powers that the stops and the charge curve leave."""
    stock, (charge, discharge) = choice.stock, choice.stock.feeds
    top = stock.edges[1] if charge.stop is None else charge.stop
    bottom = stock.edges[0] if discharge.stop is None else discharge.stop
    nothing = np.zeros(len(stock.drift))
    losses = stock.running_loss.loss if stock.running_loss else nothing
    wakes = (
        feed.standby.level if feed.standby else nothing + stop for feed, stop in ((charge, top), (discharge, bottom))
    )
    tables = stock.retention, stock.drift, losses, charge.gain, discharge.gain, *asked_kw, *wakes
    level, path = stock.initial, []
    for kept, drift, loss, into, out_of, in_kw, out_kw, full, empty in zip(*(t.tolist() for t in tables), strict=True):
        idle = kept * level + drift
        running = idle - loss
        in_kw = min(in_kw, (top - running) / into) if in_kw > ON_KW and idle < full - 1e-9 else 0.0
        out_kw = min(out_kw, (bottom - running) / out_of) if out_kw > ON_KW and idle > empty + 1e-9 else 0.0
        if in_kw and stock.taper is not None:
            in_kw = tapered(stock.taper, np.array(running), np.array(into), np.array(in_kw)).item()
        level = running + into * in_kw + out_of * out_kw if in_kw or out_kw else idle
        level = min(max(level, stock.edges[0]), stock.edges[1])
        path.append((level, in_kw, out_kw))
    table = np.array(path).T
    return table[0], table[1:]
