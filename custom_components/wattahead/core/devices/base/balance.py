"""The site's power balance while devices act by rule: where each one's power comes from or goes to."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from enum import Enum, IntEnum, auto

import numpy as np

from ...arrays import Floats, Mask
from ...model.network import Link, Network
from ...model.resource import Hold
from ...schema.spans import Span

PLENTY_KW = 1e8


class MeritOrder(IntEnum):
    """The order in which flexibilities are used to keep the balance, the cheapest first."""

    GRID = auto()
    CURTAILING = auto()
    BREACH = auto()
    LAST = auto()  # load goes unserved, or sun that cannot be curtailed is lost


@dataclass(frozen=True, eq=False)
class Flexibility:
    """A range of power that can take up a node's surplus (positive), or make good its lack (negative)."""

    merit: MeritOrder
    min_kw: Floats | float
    max_kw: Floats | float


@dataclass(frozen=True, eq=False)
class Wire:
    """A connection in the balance.

    Its state is the power that leaves its source; negative where power arrives there.
    """

    forward: Link
    reverse: Link

    def leaving(self, node: str, state_kw: Floats) -> Floats:
        """The power that leaves one of the wire's two nodes in a state."""
        if node == self.forward.source:
            return state_kw
        return np.asarray(-state_kw * np.where(state_kw > 0, self.forward.efficiency, 1 / self.reverse.efficiency))

    def state(self, node: str, leaving_kw: Floats) -> Floats:
        """The state that comes nearest to taking this much from the node."""
        if node != self.forward.source:
            leaving_kw = -leaving_kw * np.where(leaving_kw > 0, self.reverse.efficiency, 1 / self.forward.efficiency)
        return np.clip(leaving_kw, -self.reverse.limit_kw * self.reverse.efficiency, self.forward.limit_kw)


_Pass = tuple[MeritOrder, bool]  # and whether it only undoes what it has given
_UNDOING: list[_Pass] = [(merit, True) for merit in reversed(MeritOrder)]
_ALL = _UNDOING + [(merit, False) for merit in MeritOrder]
_WILLING = [step for step in _ALL if step[1] or step[0] < MeritOrder.BREACH]


class Baseline(Enum):
    """What a device does in a home with no planner."""

    SELF_CONSUMPTION = auto()  # it stores spare power, and supplies the home
    AT_ONCE = auto()  # it takes what it needs as soon as it may


@dataclass(frozen=True, eq=False)
class Habit:
    """A device's baseline, and the periods of its own timer if it has one."""

    baseline: Baseline
    timer: Mask | None = None


Baselines = Mapping[str, Habit]
"""By the name of a scenario device. One that is left out goes by what its fields suggest."""


class Balance:
    """The power at every node while devices act by rule. Each surplus or lack goes to flexibilities in merit order."""

    def __init__(self, network: Network, baselines: Baselines | None) -> None:
        self.is_unplanned = is_unplanned = (
            baselines is not None
        )  # if so, devices do only what they would with no planner
        self.baselines = {name: habit.baseline for name, habit in (baselines or {}).items()}
        self.timers = {name: habit.timer for name, habit in (baselines or {}).items() if habit.timer is not None}
        self.timeline, self.prices = network.timeline, network.prices
        self.sun_left_kw = network.sun_kw.copy()  # after the stores that may charge from nothing else
        self.runs: dict[str, list[tuple[float, Span | None]]] = {}  # when each one's window opens, and when it runs
        self.pinned = {} if is_unplanned else network.pinned
        self.capacities, self.holds = network.capacities, defaultdict[str, list[Hold]](list)  # by resource
        self.shares = defaultdict[str, dict[str, Floats]](dict)  # by resource and device, the units that it takes
        self.draws_kw: dict[str, Floats] = {}  # by device
        self._zeros = np.zeros(self.timeline.count)
        self._flexibilities: dict[str, list[Flexibility]] = defaultdict(list)
        self._wires: dict[str, list[tuple[Wire, str]]] = defaultdict(list)
        self._joined: dict[str, set[str]] = {}
        self._states: dict[Flexibility | Wire, Floats] = {}

    def add_flexibility(
        self, node: str, merit: MeritOrder, min_kw: Floats | float, max_kw: Floats | float
    ) -> Flexibility:
        self._flexibilities[node].append(Flexibility(merit, min_kw, max_kw))
        return self._flexibilities[node][-1]

    def add_wire(self, forward: Link, reverse: Link) -> Wire:
        """Join two nodes by a connection. One that would close a loop is left idle."""
        wire, ends = Wire(forward, reverse), (forward.source, forward.target)
        here, there = (self._joined.setdefault(node, {node}) for node in ends)
        if here is not there:
            self._joined |= dict.fromkeys(here | there, here | there)
            for node, other in (ends, ends[::-1]):
                self._wires[node].append((wire, other))
        return wire

    def state_kw(self, part: Flexibility | Wire) -> Floats:
        return self._states.get(part, self._zeros)

    def export_kw(self) -> Floats:
        """The whole site's export so far."""
        grids = (
            flexibility
            for flexibilities in self._flexibilities.values()
            for flexibility in flexibilities
            if flexibility.merit in (MeritOrder.GRID, MeritOrder.BREACH)
        )
        return sum((np.maximum(self.state_kw(flexibility), 0.0) for flexibility in grids), self._zeros)

    def feed(self, node: str, power_kw: Floats, factor: float) -> None:
        """Supply (1) or draw (−1) a power at a node, and balance it."""
        self._spread(node, factor * power_kw, _ALL)

    def room_kw(self, node: str, factor: float) -> Floats:
        """How much can be supplied (1) or drawn (−1) at a node without passing a limit."""
        return self._trial(node, factor, _WILLING)

    def wanted_kw(self, node: str, factor: float) -> Floats:
        """The net load that can be supplied (1), or the spare power that can be drawn (−1)."""
        return self._trial(node, factor, _UNDOING)

    def lack_kw(self, node: str, factor: float = 1.0) -> Floats:
        """How much must be supplied (1) or drawn (−1) at a node, so that nothing is cut off or passes a limit."""
        return self._trial(node, factor, [(MeritOrder.LAST, True), (MeritOrder.BREACH, True)])

    def _trial(self, node: str, factor: float, steps: Sequence[_Pass]) -> Floats:
        """How much could be supplied (1) or drawn (−1) at a node by these passes. It changes nothing."""
        before = dict(self._states)
        left_kw = self._spread(node, self._zeros + factor * PLENTY_KW, steps)
        self._states = before
        return np.maximum(np.round(PLENTY_KW - factor * left_kw, 6), 0.0)

    def _spread(self, node: str, surplus_kw: Floats, steps: Sequence[_Pass]) -> Floats:
        for step in steps:
            if surplus_kw.any():
                surplus_kw = self._absorb(node, surplus_kw, step, None)
        return surplus_kw

    def _absorb(self, node: str, surplus_kw: Floats, step: _Pass, came_by: Wire | None) -> Floats:
        """Hand a surplus to this node's flexibilities, and then on through its wires. Returns what is left."""
        merit, undoes = step
        for flexibility in self._flexibilities[node]:
            if flexibility.merit is merit:
                old = self.state_kw(flexibility)
                reach = (
                    (np.minimum(old, 0.0), np.maximum(old, 0.0)) if undoes else (flexibility.min_kw, flexibility.max_kw)
                )
                wanted = old + surplus_kw
                self._states[flexibility] = np.clip(wanted, *reach)
                surplus_kw = wanted - self._states[flexibility]
        for wire, other in self._wires[node]:
            if wire is not came_by:
                old = self.state_kw(wire)
                offered = wire.leaving(other, wire.state(node, wire.leaving(node, old) + surplus_kw))
                refused = self._absorb(other, wire.leaving(other, old) - offered, step, wire)
                self._states[wire] = wire.state(other, offered + refused)
                surplus_kw = surplus_kw - (wire.leaving(node, self._states[wire]) - wire.leaving(node, old))
        return surplus_kw
