"""The model under construction, and the finished problem that the solver gets."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, TypeVar

import numpy as np

from ..arrays import Floats, Ints, dot
from ..schema.timeline import Timeline
from .choices import ON_KW, Dwell, EitherOrs, OneOf, Side
from .matrix import Key, Matrix, Objective, Range, Sparse, bounds
from .network import Network
from .records import Flow, Guard, Node, Role, Stock
from .size import EITHER_OR_BYTES, ELASTIC_FACTOR, Admit, Size
from .switches import ModeChoice

Shared = TypeVar("Shared")


@dataclass(frozen=True)
class LinearProblem:
    """A linear program with ranked objectives, and the discrete choices that its solutions must keep as well."""

    timeline: Timeline
    size_bytes: float  # about what solving it holds
    matrix: Sparse
    lower: Floats
    upper: Floats
    row_lower: Floats
    row_upper: Floats
    objectives: dict[Objective, Floats]
    money_offset: float
    is_hedged: bool
    typical_price: float
    column_ranges: list[Range]
    row_ranges: list[Range]
    either_ors: EitherOrs
    one_ofs: list[OneOf]
    nodes: list[Node]
    stocks: list[Stock]
    guards: list[Guard]
    cuts: list[Ints]
    definitions: list[tuple[Ints, Ints]]
    mode_choices: list[ModeChoice]

    @property
    def misses(self) -> list[Objective]:
        """The objectives that count missed requirements, which rank above money."""
        return [objective for objective in self.objectives if objective < Objective.MONEY]

    @cached_property
    def held_flows(self) -> list[tuple[Flow, Dwell]]:
        """The flows with minimum on and off times or a cost for each start."""
        flows = dict.fromkeys(feed.flow for stock in self.stocks for feed in stock.feeds)
        return [(flow, flow.dwell) for flow in flows if flow.dwell]

    @property
    def held_switches(self) -> Ints:
        """The either-ors of those flows."""
        return np.concatenate([np.empty(0, np.intp), *(flow.switch_numbers() for flow, _ in self.held_flows)])

    @property
    def weighs_switches(self) -> bool:
        """Whether any start or change of mode has a cost."""
        return bool(self.mode_choices) or any(dwell.start_cost for _, dwell in self.held_flows)

    def switch_costs(self, x: Floats) -> float:
        """What a solution's starts and changes of mode cost. Modes that are not chosen yet cost nothing."""
        starts = sum(dwell.start_cost * dwell.starts(x[flow.power.index] > ON_KW) for flow, dwell in self.held_flows)
        return float(starts + sum(choice.costs_in(x) for choice in self.mode_choices))

    def value(self, objective: Objective, x: Floats) -> float:
        """An objective's value at a solution. Money includes the switches, which the linear program does not see."""
        return dot(self.objectives[objective], x) + (self.switch_costs(x) if objective is Objective.MONEY else 0.0)

    def with_modes(self, x: Floats) -> Floats:
        """A solution with the best modes that give its powers, for each store that has none yet."""
        x = x.copy()
        # Those that can only follow the meter have the first say.
        for choice in sorted(self.mode_choices, key=lambda each: each.is_forced.sum()):
            if choice.modes_in(x) is None:
                x[choice.chosen.index] = 1 + choice.best_modes(x)
        return x

    def money(self, x: Floats) -> float:
        return dot(self.objectives[Objective.MONEY], x)

    def keeps_dwell(self, stock: Stock, x: Floats) -> bool:
        flows = [feed.flow for feed in stock.feeds]
        return all(flow.dwell.is_kept(x[flow.power.index] > ON_KW) for flow in flows if flow.dwell)

    def fill_in_taper(self, stock: Stock, levels: Floats, x: Floats) -> None:
        """Set the columns of a stock's charge curve in `x`, which has its levels and its feeds already."""
        for knot, above, below in stock.kinks:
            x[above.index], x[below.index] = np.maximum(levels - knot, 0.0), np.maximum(knot - levels, 0.0)
        for rows, slack in stock.headrooms:
            x[slack.index] = 0.0
            x[slack.index] = rows.upper - self.matrix.activities(x)[rows.index]

    def keeps_either_ors(self, x: Floats) -> bool:
        return not self.either_ors.broken(x).any() and all(self.keeps_dwell(stock, x) for stock in self.stocks)

    def is_valid(self, x: Floats) -> bool:
        """Whether a solution keeps every either-or, minimum time and one-of."""
        return self.keeps_either_ors(x) and all(one_of.is_kept(x) for one_of in self.one_ofs)


class Model(Matrix):
    """A site's model under construction.

    A firm one holds requirements as bounds; an elastic one lets each be missed.
    """

    def __init__(self, network: Network, elastic: bool, admit: Admit | None = None) -> None:
        super().__init__(Size(admit, ELASTIC_FACTOR if elastic else 1.0))
        self.network, self.timeline, self.elastic = network, network.timeline, elastic
        self.is_hedged = False  # whether its money includes a price for risk, which is no part of a plan's objective
        self.nodes: dict[str, Node] = {}
        self.draws: dict[str, Flow | Floats] = {}  # by device: the flow that it draws, or its fixed power
        self.one_ofs: list[OneOf] = []
        self.stocks: list[Stock] = []
        self.mode_choices: list[ModeChoice] = []
        self.guards: list[Guard] = []
        self.couplings: list[Callable[[], None]] = []  # called once every device has added its flows
        self.closings: list[Callable[[], None]] = []  # and these once the grids' limits are final
        self.cuts: list[Ints] = []  # rows whose duals are no prices: they tighten or shape the relaxation
        self.definitions: list[tuple[Ints, Ints]] = []  # rows, and the column that each settles once the rest are known
        self._either_ors: list[tuple[Sequence[Side], Ints, bool]] = []
        self._either_or_count = 0
        self._shared: dict[Key, Any] = {}
        # HiGHS calls a model with no columns empty, and does not look at its rows.
        self.add_coefficients(
            self.rows(("", "anchor"), 1, 0.0, 0.0).index, self.columns(("", "anchor"), 1, 0.0, 0.0).index, 1.0
        )

    def node(self, name: str) -> Node:
        """The node of this name. Its first use adds its balance: Σ factor · flow[t] = demand[t]."""
        if name not in self.nodes:
            self.nodes[name] = Node(name, self.rows((name, "balance"), self.timeline.periods, 0.0, 0.0))
        return self.nodes[name]

    def may_be_cut_off(self, node: str) -> bool:
        """Whether load may go unserved at the node, or sun untaken. A grid can always pass its limits instead."""
        return self.elastic and not self.network.has_meter(node)

    def flows(self, role: Role, factor_sign: float) -> list[Flow]:
        """The whole site's flows of one role that supply (1) or draw (−1)."""
        terminals = (terminal for node in self.nodes.values() for terminal in node.flows)
        return [flow for flow, factor in terminals if flow.role is role and factor * factor_sign > 0]

    def define(self, rows: Ints, columns: Ints, value: float = 1.0) -> None:
        """Enter the columns that follow from these equations. A cold solve starts with them in its basis."""
        self.add_coefficients(rows, columns, value)
        self.definitions.append((rows, columns))

    def either_or(self, sides: Sequence[Side], periods: Ints, is_switch: bool = False) -> Ints:
        """In each of the periods one of the sides must hold. Gives the either-ors' numbers."""
        self.size.hold(EITHER_OR_BYTES * len(periods))
        self._either_ors.append((sides, periods, is_switch))
        self._either_or_count += len(periods)
        return np.arange(self._either_or_count - len(periods), self._either_or_count)

    def shared(self, key: Key, make: Callable[[], Shared]) -> Shared:
        """A part that several devices have in common, made by the first to ask."""
        if key not in self._shared:
            self._shared[key] = make()
        part: Shared = self._shared[key]
        return part

    def part(self, key: Key) -> Any:
        """A shared part that a device before this one has made."""
        return self._shared[key]

    def close(self) -> None:
        """Drop what refers back to the model, so that its arrays are freed without one of Python's full collections."""
        for held in (self.couplings, self.closings, self._shared):
            held.clear()

    def assemble(self) -> LinearProblem:
        """The finished problem, for the solver."""
        objectives = dict(sorted(({Objective.MONEY: np.zeros(self.column_count)} | self.objectives()).items()))
        return LinearProblem(
            self.timeline,
            self.size.held_bytes,
            self.sparse(),
            *bounds(self.column_ranges),
            *bounds(self.row_ranges),
            objectives,
            self.money_offset,
            self.is_hedged,
            self.network.typical_price(),
            self.column_ranges,
            self.row_ranges,
            EitherOrs.gather(self._either_ors),
            self.one_ofs,
            list(self.nodes.values()),
            self.stocks,
            self.guards,
            self.cuts,
            self.definitions,
            self.mode_choices,
        )
