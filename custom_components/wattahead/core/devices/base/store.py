"""What a battery, a room and a deferrable load have in common: a level that power moves."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from ...arrays import Floats, Mask
from ...model.builder import Model
from ...model.choices import AT_LEAST, AT_MOST, RUNNING_KW
from ...model.flow import add_flow
from ...model.matrix import Objective
from ...model.records import Dispatchability, Role, Standby, Stock, StockFeed
from ...model.requirement import Breach
from ...model.stock import Physics, hold_levels, spill_at_edges
from ...schema.levels import Levels
from .ledger import SLACK, Ledger
from .switching import Switching

ANY_LEVEL = 1e9  # beyond every store's


@dataclass(frozen=True)
class StorageFlow:
    """One direction of a store's power, such as charging."""

    name: str
    factor: float  # at the node
    gain: Floats  # change of level for each kW
    switching: Switching
    stop: float | None = None  # it never moves the level past this
    taper: tuple[Floats, Floats] | None = None  # levels, and the limit on reaching each
    dispatchability: Dispatchability = Dispatchability.FREE
    running_loss: Floats | None = None  # taken from the level in each period in which it runs

    @cached_property
    def standby(self) -> Standby | None:
        """Where the running loss keeps the flow off while it follows the meter. It never charges the level down."""
        if self.running_loss is None or self.stop is None:
            return None
        wake_kw = np.maximum(self.running_loss / self.gain, RUNNING_KW)
        level = self.stop - (self.gain * wake_kw - self.running_loss)
        if self.taper is not None:
            levels, limits_kw = self.taper
            level = np.minimum(level, np.interp(-wake_kw, -limits_kw, levels, left=0.0, right=self.stop))
        return Standby(wake_kw, np.where(self.switching.max_kw < wake_kw, self.factor * ANY_LEVEL, level))

    def inflow(self, power_kw: Floats) -> Floats:
        """What a power adds to the level in each period."""
        lost = 0.0 if self.running_loss is None else self.running_loss * (power_kw > RUNNING_KW / 2)
        return self.gain * power_kw - lost

    @property
    def lost(self) -> Floats:
        """What running takes from the level in each period."""
        return np.zeros(len(self.gain)) if self.running_loss is None else self.running_loss

    def build(self, model: Model, name: str, node: str, role: Role, max_kw: Floats | float = np.inf) -> StockFeed:
        """Add the flow, 0 ≤ power[t] ≤ max_kw[t] with its switching, and return its effect on the stock."""
        max_kw = np.minimum(self.switching.max_kw, max_kw)
        flow = add_flow(model, (name, self.name), role, {node: self.factor}, max_kw)
        self.switching.build(model, flow)
        if self.factor < 0:
            model.draws[name] = flow
        return StockFeed(flow, self.factor, self.gain, self.stop, self.dispatchability, self.standby)

    def is_utmost(self, power_kw: Floats, level: Floats, own_limit_kw: Floats) -> Mask:
        """The periods in which the flow is at its power limit, its charge curve or the end of its band."""
        max_kw = np.minimum(self.switching.max_kw, own_limit_kw)
        if self.taper is not None:
            max_kw = np.minimum(max_kw, np.interp(level[1:] + SLACK, *self.taper))
        stop = np.where(power_kw > SLACK, self.stop or 0.0, self.standby.level) if self.standby else self.stop
        at_stop = stop is not None and np.sign(self.gain) * (level[1:] - stop) >= -SLACK
        return np.asarray((power_kw >= max_kw - SLACK) | at_stop)

    def replay(self, name: str, node: str, power_kw: Floats, level: Floats, ledger: Ledger) -> None:
        """Book the flow's power, and check it against its switching, its band and its charge curve."""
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
class LevelConstraint:
    """Levels that a store must keep from one side, with the price of a breach if it has one."""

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


@dataclass(frozen=True)
class EnergyStore:
    """Energy between empty and full, with required levels and a final value: a battery's, or a custom device's."""

    physics: Physics
    constraints: list[LevelConstraint]
    final_value: float  # of each kWh gained over the horizon
    band: list[LevelConstraint]  # levels that a miss is reported for, but that the flows' stops already hold
    # Each is a level, and what a final kWh up to it is worth on top.
    premiums: Sequence[tuple[float, float]] = field(default=(), kw_only=True)

    def build(self, model: Model, stock: Stock) -> None:
        """Add the required levels, the spills at the edges, and the worth of what is gained.

        money −= final_value · (level[T] − level[0]) + Σ premium · (min(level[T], up_to) − min(level[0], up_to))
        """
        for constraint in self.constraints:
            constraint.build(model, stock)
        if model.elastic:
            # Dearer than all the misses that it could hide, or the relaxation would spill away from the edge.
            band = [each for each in self.band if each.levels.values[0] not in self.physics.edges]
            ranked = [each for each in self.constraints + band if each.breach is None]
            under, over = (sum(c.levels.weights.sum() for c in ranked if c.side == s) for s in (AT_LEAST, AT_MOST))
            spill_at_edges(model, stock, (1 + under, 1 + over))
        model.add_cost(Objective.MONEY, stock.level.index[-1:], -self.final_value)
        model.money_offset += self.final_value * self.physics.initial
        for number, (up_to_kwh, premium) in enumerate(self.premiums):
            at_end = Levels.at_boundaries([(model.timeline.end, up_to_kwh)], model.timeline)
            hold_levels(model, stock, f"premium {number}", at_end, AT_LEAST, breach=Breach(np.array([premium])))
            model.money_offset -= premium * max(up_to_kwh - self.physics.initial, 0.0)

    def replay(
        self, name: str, path: tuple[Floats, Floats], spill_fields: tuple[str, str], fault: str, ledger: Ledger
    ) -> None:
        """Book the spills, the missed levels and the final value of a path from `Physics.run`.

        `spill_fields` name the shortfalls at empty and at full. Only drift may spill: a flow that does is a `fault`.
        """
        (level_kwh, passed_kwh), lost_kwh = path, dict[str, Floats]()
        for spill, sign in zip(spill_fields, (-1, 1), strict=True):
            ledger.check(name, sign * passed_kwh <= np.maximum(sign * self.physics.drift, 0.0) + SLACK, fault)
            lost_kwh[spill] = np.maximum(lost_kwh.get(spill, 0.0), sign * passed_kwh)
        for spill, amounts in lost_kwh.items():
            ledger.miss(name, spill, amounts, "kWh", ledger.timeline.edges)
        for constraint in self.constraints + self.band:
            constraint.replay(name, level_kwh, "kWh", ledger)
        first_kwh, last_kwh = float(level_kwh[0]), float(level_kwh[-1])
        gained = self.final_value * (last_kwh - first_kwh)
        gained += sum(premium * (min(last_kwh, up_to) - min(first_kwh, up_to)) for up_to, premium in self.premiums)
        ledger.other_costs, ledger.final_values = ledger.other_costs - gained, ledger.final_values + gained
