"""A declared device by rule: in each period it starts from rest, and turns up flows until its needs are met."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from enum import IntEnum, auto

import numpy as np

from ...arrays import Floats, Mask, filled
from ...model.flow import DRAWS, SUPPLIES
from ..base.balance import Balance
from ..base.store_rule import next_due
from .parts import Parts

DUST = 1e-9


class Rank(IntEnum):
    """The priority of a rule's row. None is met at the expense of one of an earlier rank, or of its own."""

    FIRM = auto()  # resting keeps it
    EDGE = auto()  # a stock's 0 or its capacity
    LACK = auto()  # load that would go unserved, or pass a grid limit
    LIMIT = auto()
    LEVEL = auto()
    NET_LOAD = auto()


class CustomRule:
    """A custom device's rule. All that it must or should do is ranked rows: Σ factor · flow or stock ≤ most."""

    def __init__(self, parts: Parts, node: str, balance: Balance) -> None:
        self._parts, self._count = parts, balance.timeline.count
        self._rows: list[tuple[Mapping[str, Floats | float], Floats | float, Floats | float]] = []
        for sign in (SUPPLIES, DRAWS):
            net = {name: sign * flow.factor for name, flow in parts.flows.items()}
            self._rows.append((net, balance.room_kw(node, sign), Rank.FIRM))
        lack_kw = balance.lack_kw(node)
        drawn = {name: -flow.factor for name, flow in parts.flows.items()}
        self._rows.append((drawn, np.where(lack_kw > 0, -lack_kw, np.inf), Rank.LACK))
        for limit in parts.limits:
            self._rows.append((limit.terms, limit.most, np.where(limit.is_firm, Rank.FIRM, Rank.LIMIT)))
        for name, stock in parts.stocks.items():
            for rank, (low, high) in (
                (Rank.EDGE, stock.physics.edges),
                (Rank.LEVEL, next_due(stock.constraints, stock.physics)),
            ):
                self._rows += [({name: -1.0}, -low, rank), ({name: 1.0}, high, rank)]
        if storing := {name for pair in parts.round_trips() for name in pair}:
            for sign in (SUPPLIES, DRAWS):
                direction = {name: -1.0 for name in storing if parts.flows[name].factor == sign}
                self._rows.append((direction, -balance.wanted_kw(node, sign), Rank.NET_LOAD))

    def powers_kw(self) -> tuple[Floats, ...]:
        """Each flow's power, chosen period by period."""
        parts, flows, stocks = self._parts, self._parts.flows, self._parts.stocks.values()
        terms, most, ranks = zip(*self._rows, strict=True)
        by_flow, by_stock = (self._factors(terms, list(names)) for names in (flows, parts.stocks))
        gains = self._factors(tuple(stock.gains for stock in stocks), list(flows))
        factors, max_each, ranks_each = by_flow + by_stock @ gains, self._columns(most), self._columns(ranks)
        min_kw = self._columns(tuple(flow.min_kw for flow in flows.values()))
        max_kw = self._columns(tuple(flow.max_kw for flow in flows.values()))
        rivals = [[list(flows).index(name) for name in pair] for pair in parts.rivals]
        powers_kw = np.zeros((self._count, len(flows)))
        levels = np.array([stock.physics.initial for stock in stocks])
        capacities = np.array([stock.physics.edges[1] for stock in stocks])
        for t in range(self._count):
            idle = np.array([stock.physics.idle(t, level) for stock, level in zip(stocks, levels, strict=True)])
            room = max_each[t] - by_stock[t] @ idle
            chosen_kw = _Period(factors[t], room, ranks_each[t], min_kw[t], max_kw[t], rivals).powers_kw()
            levels = np.clip(idle + gains[t] @ chosen_kw, 0.0, capacities)
            # The rows do not know that a level stops at its edges, so there they can misjudge a firm limit.
            over = by_flow[t] @ chosen_kw + by_stock[t] @ levels - max_each[t]
            if (over[ranks_each[t] == Rank.FIRM] > 1e-6).any():
                levels = np.clip(idle, 0.0, capacities)
            else:
                powers_kw[t] = chosen_kw
        return tuple(powers_kw.T)

    def _columns(self, values: tuple[Floats | float, ...]) -> Floats:
        return np.column_stack([filled(value, self._count) for value in values])

    def _factors(self, rows: tuple[Mapping[str, Floats | float], ...], names: list[str]) -> Floats:
        """The rows' factors as an array, by period, row and name."""
        factors = np.zeros((self._count, len(rows), len(names)))
        for row, terms in enumerate(rows):
            for column, name in enumerate(names):
                factors[:, row, column] = terms.get(name, 0.0)
        return factors


@dataclass(frozen=True)
class _Period:
    """One period's rows in terms of its flows alone: factors · powers ≤ room."""

    factors: Floats
    room: Floats
    ranks: Floats
    min_kw: Floats
    max_kw: Floats
    rivals: list[list[int]]

    def powers_kw(self) -> Floats:
        """The flows' powers in this period, raised from 0 toward each row in order of rank."""
        powers_kw = np.zeros(len(self.max_kw))
        needs = np.argsort(self.ranks, kind="stable")
        for need in needs[self.ranks[needs] > Rank.FIRM].tolist():
            for flow in np.flatnonzero(self.factors[need] < 0).tolist():
                # Each try ends at a row or at a flow's limit, past which another flow may help.
                for _ in self.max_kw:
                    if (raised_kw := self._raised(powers_kw, need, flow)) is None:
                        break
                    powers_kw = raised_kw
        return powers_kw

    def _raised(self, powers_kw: Floats, need: int, flow: int) -> Floats | None:
        """The powers with this flow turned up toward a need; None if the need is met or the flow can do no more."""
        lack = self.factors[need] @ powers_kw - self.room[need]
        if lack <= DUST:
            return None
        is_held = self.ranks <= self.ranks[need]
        held, spare_kw = self.factors[is_held], self.max_kw - powers_kw
        slack = np.maximum(self.room[is_held] - held @ powers_kw, 0.0)
        direction = np.eye(len(powers_kw))[flow]
        if self.ranks[need] != Rank.NET_LOAD:  # which is not worth starting anything else for
            direction = _with_partners(direction, held[slack <= DUST], spare_kw > DUST)
        uses, helps, moves = held @ direction, -self.factors[need] @ direction, direction > 0
        if helps <= DUST:
            return None
        step = min(lack / helps, *(spare_kw[moves] / direction[moves]), *(slack[uses > DUST] / uses[uses > DUST]))
        if step <= DUST:
            return None
        # A flow that would run under its minimum power goes up to it: alone, or else with all its partners.
        tries = [np.maximum(powers_kw + step * direction, self.min_kw * moves)]
        tries.append(powers_kw + direction * max(step, *((self.min_kw - powers_kw)[moves] / direction[moves])))
        for raised_kw in tries:
            more_kw = raised_kw - powers_kw
            fits = (held @ more_kw <= slack + DUST).all() and (more_kw <= spare_kw + DUST).all()
            overshoots = self.ranks[need] == Rank.NET_LOAD and more_kw[flow] > step + DUST
            if fits and not overshoots and not any(raised_kw[pair].all() for pair in self.rivals):
                return np.asarray(raised_kw)
        return None


def _with_partners(direction: Floats, tight: Floats, has_room: Mask) -> Floats:
    """Add the flows that must rise with one, so that rows which have no slack left still hold."""
    for _ in direction:
        blocking = tight[tight @ direction > DUST]
        if not len(blocking) or not len(partners := np.flatnonzero((blocking[0] < 0) & has_room & (direction == 0))):
            break
        direction[partners[0]] = -(blocking[0] @ direction) / blocking[0, partners[0]]
    return direction
