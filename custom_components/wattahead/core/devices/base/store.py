"""What a battery, a room and a deferrable load have in common: a level that power moves."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ...arrays import Floats, Mask
from ...model.builder import Model
from ...model.choices import AT_LEAST
from ...model.flow import add_flow
from ...model.records import Dispatchability, Feed, Role, Stock
from ...model.requirement import Breach
from ...model.stock import Physics, hold_levels
from ...schema.levels import Levels
from .ledger import SLACK, Ledger
from .switching import Switching


@dataclass(frozen=True)
class Way:
    """One direction of a store's power."""

    name: str
    factor: float  # at the node
    gain: Floats  # change of level for each kW
    switching: Switching
    stop: float | None = None  # it never moves the level past this
    taper: tuple[Floats, Floats] | None = None  # levels, and the limit on reaching each
    steering: Dispatchability = Dispatchability.FREE

    def build(self, model: Model, name: str, node: str, role: Role, max_kw: Floats | float = np.inf) -> Feed:
        max_kw = np.minimum(self.switching.max_kw, max_kw)
        flow = add_flow(model, (name, self.name), role, {node: self.factor}, max_kw)
        self.switching.build(model, flow)
        if self.factor < 0:
            model.draws[name] = flow
        return Feed(flow, self.factor, self.gain, self.stop, self.steering)

    def is_utmost(self, power_kw: Floats, level: Floats, own_limit_kw: Floats) -> Mask:
        """Where it could do no more."""
        max_kw = np.minimum(self.switching.max_kw, own_limit_kw)
        if self.taper is not None:
            max_kw = np.minimum(max_kw, np.interp(level[1:] + SLACK, *self.taper))
        at_stop = self.stop is not None and np.sign(self.gain) * (level[1:] - self.stop) >= -SLACK
        return np.asarray((power_kw >= max_kw - SLACK) | at_stop)

    def replay(self, name: str, node: str, power_kw: Floats, level: Floats, ledger: Ledger) -> None:
        self.switching.replay(name, power_kw, ledger)
        ledger.feed(node, power_kw, self.factor)
        if self.factor < 0:
            ledger.draws_kw[name] = power_kw
        if self.stop is not None:
            past = np.sign(self.gain) * (level[1:] - self.stop)
            ledger.check(name, np.minimum(power_kw, past) <= SLACK, f"leaves its band by {self.name}")
        if self.taper is not None:
            ledger.check_range(name, power_kw, np.interp(level[1:] - SLACK, *self.taper))


@dataclass(frozen=True)
class Wish:
    """Levels that are required from one side."""

    field: str
    levels: Levels
    side: float
    breach: Breach | None = None

    def build(self, model: Model, stock: Stock, kwh_per_unit: float = 1.0) -> None:
        hold_levels(model, stock, f"{self.field} {self.side:+g}", self.levels, self.side, kwh_per_unit, self.breach)

    def replay(self, name: str, level: Floats, unit: str, ledger: Ledger) -> None:
        if len(self.levels):
            amounts = self.side * (self.levels.values - self.levels.reached(level))
            ledger.miss(name, self.field, amounts, unit, self.levels.times, self.breach)


def next_due(wishes: list[Wish], physics: Physics) -> tuple[Floats, Floats]:
    """For each period, the floor and the ceiling that are next due."""
    count = len(physics.keeps)
    floor, ceiling = np.full(count, -np.inf), np.full(count, np.inf)
    for wish in wishes:
        tighten, bound = (np.maximum, floor) if wish.side == AT_LEAST else (np.minimum, ceiling)
        tighten(bound, wish.levels.upcoming(count, -wish.side * np.inf), out=bound)
    return floor, ceiling
