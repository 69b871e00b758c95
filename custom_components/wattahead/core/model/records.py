"""The structure that blocks keep beside their rows, for the solver's search and for each other."""

from __future__ import annotations

from dataclasses import dataclass, field
from enum import Enum, auto

import numpy as np

from ..arrays import Floats, Ints, Mask
from .choices import ON_KW, Dwell
from .matrix import Range


class Role(Enum):
    """What a flow is for, which tells the search how it may adapt."""

    GRID = auto()
    GENERATION = auto()
    STORAGE = auto()
    DEMAND = auto()
    RUNS = auto()  # follows from the runs' starts, so it cannot adapt in one period alone
    LINK = auto()


class Dispatchability(Enum):
    """How far a plan can decide a store's power in one direction."""

    FREE = auto()
    FOLLOWS_OR_RESTS = auto()  # it is off, or does all that it can to keep the meter at 0
    FOLLOWS = auto()


@dataclass(eq=False)
class Flow:
    """A power in each period, never negative."""

    power: Range
    role: Role
    max_kw: Floats  # the columns' upper bounds, unless other rows see to that
    min_kw: Floats | None = None  # off, or at least this
    dwell: Dwell | None = None
    switches: Ints | None = None  # for each period, its either-or, or −1
    rivals: list[Flow] = field(default_factory=list)  # other devices' flows that are off whenever it is on
    may_export: bool = True  # if not, it is off whenever a grid exports
    pools: list[Pool] = field(default_factory=list)  # the resources that it needs
    running: Range | None = None  # it is off wherever these columns are 0

    def switch_numbers(self) -> Ints:
        return np.empty(0, np.intp) if self.switches is None else self.switches[self.switches >= 0]


@dataclass(frozen=True, eq=False)
class UnitClaim:
    """A power's claim on some units of a resource: its share of the greatest power, or all of them while it is on."""

    count: int
    max_kw: Floats
    is_whole: Mask  # the periods in which it has a least power

    @property
    def per_kw(self) -> Floats:
        """The share of the greatest power that one kW is."""
        return np.asarray(np.divide(1.0, self.max_kw, out=np.zeros(len(self.max_kw)), where=self.max_kw > 0))

    def units(self, power_kw: Floats) -> Floats:
        """The units that a power takes."""
        return np.asarray(self.count * np.where(self.is_whole, power_kw > ON_KW, power_kw * self.per_kw))

    def room_kw(self, free_units: Floats) -> Floats:
        """The most power that the free units allow."""
        share = np.clip(free_units / self.count, 0.0, 1.0)
        return np.asarray(self.max_kw * np.where(self.is_whole, share > 1 - 1e-6, share))


@dataclass(frozen=True, eq=False)
class Pool:
    """The rows in which flows share the units of a resource that runs leave."""

    rows: Range
    periods: Ints  # of each row
    held: Ints | None  # for each row, the column of the units that runs hold
    claims: dict[Flow, UnitClaim]

    def room_kw(self, flow: Flow, lower: Floats, x: Floats) -> Floats:
        """The most that a flow can draw, with the others at their lower bounds and the runs as in a solution."""
        free = np.full(len(flow.max_kw), np.inf)
        np.minimum.at(free, self.periods, self.rows.upper - (0.0 if self.held is None else x[self.held]))
        taken = (claim.units(lower[other.power.index]) for other, claim in self.claims.items() if other is not flow)
        return self.claims[flow].room_kw(free - sum(taken))

    def is_all_or_nothing(self, flow: Flow) -> bool:
        """Whether every other flow is off while this one is on."""
        return all(other is flow or other in flow.rivals for other in self.claims)


@dataclass(eq=False)
class Node:
    """A place where power balances: Σ factor · flow = demand, in each period."""

    name: str
    balance: Range
    flows: list[tuple[Flow, float]] = field(default_factory=list)
    imports: Range | None = None  # of all its grids together
    exports: Range | None = None


@dataclass(frozen=True)
class Standby:
    """Where a flow that follows the meter stays off, because its store has a running loss."""

    wake_kw: Floats  # it does not start for less
    level: Floats  # nor from this level on, toward its stop


@dataclass(frozen=True)
class RunningLoss:
    """What a stock loses in each period in which a feed runs."""

    loss: Floats
    running: Range  # 0 or 1
    switches: Ints  # for each period, its either-or


@dataclass(frozen=True)
class StockFeed:
    """A flow's effect on a stock."""

    flow: Flow
    factor: float  # at the node: −1 draws, 1 supplies
    gain: Floats  # change of level for each kW
    stop: float | None = None  # it never moves the level past this
    dispatchability: Dispatchability = Dispatchability.FREE
    standby: Standby | None = None


@dataclass(eq=False)
class Sales:
    """The part of a store's discharge that goes to the grids, and the part of its charge that is sun."""

    sold: Range
    solar_charge: Range | None  # None if it may sell any of its charge
    part_rows: list[Ints]  # they keep each part within its flow
    site_rows: list[Ints] = field(default_factory=list)  # their slacks add up to what the home could still be given


@dataclass(eq=False)
class Stock:
    """A stock's columns and rows: level[t+1] = retention · level[t] + drift + Σ gain · flow.

    `level` has a column for each period's end.
    """

    node: Node
    level: Range
    initial: float
    retention: Floats
    drift: Floats
    feeds: list[StockFeed]
    dynamics: Range
    edges: tuple[float, float] = (-np.inf, np.inf)  # where the level stops, whatever the drift
    spills: list[tuple[Range, float]] = field(default_factory=list)  # drift lost at an edge, and its sign
    taper: tuple[Floats, Floats] | None = None  # levels, and the first feed's limit on reaching each
    taper_rows: list[Range] = field(default_factory=list)
    headrooms: list[tuple[Range, Range]] = field(default_factory=list)  # such rows, and a column for their slack
    kinks: list[tuple[float, Range, Range]] = field(default_factory=list)  # a level; how far above, how far below
    others: list[StockFeed] = field(
        default_factory=list
    )  # they may run beside the feeds; a path takes them as they are

    sales: Sales | None = None
    running_loss: RunningLoss | None = None

    def switch_numbers(self) -> Ints:
        running = [self.running_loss.switches] if self.running_loss else []
        return np.concatenate([*(feed.flow.switch_numbers() for feed in self.feeds), *running])


@dataclass(frozen=True)
class Guard:
    """Rows that act as soft bounds on some columns, one row for each."""

    rows: Ints
    columns: Ints
    side: float
    prices: Floats | float  # of going one unit past each row; infinite if that is to be avoided at any cost
    misses: Ints | None = None  # for each row, the column that takes up its miss
