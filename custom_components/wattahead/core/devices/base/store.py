"""What a battery, a room and a deferrable load have in common: a level that power moves, in the model and by rule."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ...arrays import Floats, Mask
from ...model.builder import Model
from ...model.choices import AT_LEAST, AT_MOST, KEPT_WITHIN, RUNNING_KW
from ...model.flow import add_flow
from ...model.matrix import Objective
from ...model.records import Dispatchability, Role, Standby, Stock, StockFeed
from ...model.requirement import Breach
from ...model.stock import Physics, hold_levels, spill_at_edges
from ...schema.levels import Levels
from .ledger import SLACK, Ledger
from .switching import Switching

_ANY_LEVEL = 1e9  # beyond every store's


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
        return Standby(wake_kw, np.where(self.switching.max_kw < wake_kw, self.factor * _ANY_LEVEL, level))

    def inflow(self, power_kw: Floats) -> Floats:
        """What a power adds to the level in each period."""
        lost = 0.0 if self.running_loss is None else self.running_loss * (power_kw > RUNNING_KW / 2)
        return self.gain * power_kw - lost

    def lost(self, period: int) -> float:
        """What running takes from the level in a period."""
        return 0.0 if self.running_loss is None else float(self.running_loss[period])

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

    def build(self, model: Model, stock: Stock) -> None:
        """Add the required levels, the spills at the edges, and money −= final_value · (level[T] − level[0])."""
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

    def replay(
        self, name: str, path: tuple[Floats, Floats], spill_fields: tuple[str, str], fault: str, ledger: Ledger
    ) -> None:
        """Book the spills, the missed levels and the final value of a path from `Physics.run`.

        `spill_fields` name the shortfalls at empty and at full. Only drift may spill: a flow that does is a `fault`.
        """
        (level_kwh, passed_kwh), lost_kwh = path, dict[str, Floats]()
        for field, sign in zip(spill_fields, (-1, 1), strict=True):
            ledger.check(name, sign * passed_kwh <= np.maximum(sign * self.physics.drift, 0.0) + SLACK, fault)
            lost_kwh[field] = np.maximum(lost_kwh.get(field, 0.0), sign * passed_kwh)
        for field, amounts in lost_kwh.items():
            ledger.miss(name, field, amounts, "kWh", ledger.timeline.edges)
        for constraint in self.constraints + self.band:
            constraint.replay(name, level_kwh, "kWh", ledger)
        gained = self.final_value * float(level_kwh[-1] - level_kwh[0])
        ledger.other_costs, ledger.final_values = ledger.other_costs - gained, ledger.final_values + gained


def next_due(constraints: list[LevelConstraint], physics: Physics) -> tuple[Floats, Floats]:
    """For each period, the floor and the ceiling that are next due."""
    count = len(physics.retention)
    floor, ceiling = np.full(count, -np.inf), np.full(count, np.inf)
    for constraint in constraints:
        tighten, bound = (np.maximum, floor) if constraint.side == AT_LEAST else (np.minimum, ceiling)
        tighten(bound, constraint.levels.upcoming(count, -constraint.side * np.inf), out=bound)
    return floor, ceiling


@dataclass(frozen=True)
class DispatchRequest:
    """What the rest of the site allows one flow of a store, and what it would like of it."""

    flow: StorageFlow
    room_kw: Floats
    wanted_kw: Floats


@dataclass(frozen=True)
class TopUp:
    """A second source that draws no power. By rule it makes up for what a store's flows leave under a floor."""

    gain: Floats  # change of level for each kW
    max_kw: Floats
    floor: Floats

    def power_kw(self, period: int, level: float) -> float:
        """Its power in a period that would end at this level without it."""
        return float(np.clip((self.floor[period] - level) / self.gain[period], 0.0, self.max_kw[period]))


def due_on_timer(
    due: tuple[Floats, Floats],
    constraints: list[LevelConstraint],
    physics: Physics,
    request: DispatchRequest,
    timer: Mask | None,
) -> tuple[Floats, Floats]:
    """The floor and the ceiling that are `due`, for a flow that waits for the periods of a timer.

    In those it takes at once what it will need until they come round again, and outside them what cannot wait.
    """
    if timer is None:
        return due
    flow, bounds = request.flow, list(due)
    for near, side in enumerate((AT_LEAST, AT_MOST)):
        required = np.full(len(timer) + 1, -np.inf)  # by boundary; all levels here are multiplied by the side
        for levels in (each.levels for each in constraints if each.side == side):
            np.maximum.at(required, levels.periods + 1, side * levels.values)
            np.maximum.at(required, levels.periods[levels.shares < 1], side * levels.values[levels.shares < 1])
        rise = np.maximum(side * flow.gain, 0.0) * np.minimum(flow.switching.max_kw, request.room_kw)
        at_the_latest = _least_levels(required, physics.retention, side * physics.drift + rise)
        to_last = _least_levels(required, physics.retention * ~timer, side * physics.drift)
        for period in np.flatnonzero(timer[:-1] & timer[1:] & (physics.retention[1:] > 0))[::-1]:
            to_last[period] = to_last[period + 1]
        can_store = np.isfinite(due[1 - near]) | (flow.stop is not None)  # nothing else would limit a room's warmth
        within = np.maximum(side * due[near], np.where(can_store, to_last, -np.inf))
        timed = side * np.where(timer, np.maximum(within, at_the_latest), at_the_latest)
        bounds[near] = np.where(side * flow.gain > 0, timed, due[near])
    return bounds[0], bounds[1]


def _least_levels(required: Floats, retention: Floats, rise: Floats) -> Floats:
    """For each period's end, the least level from which those that are required later are reached, at a given rise."""
    least = required.tolist()
    for period in reversed(range(len(rise))):
        if kept := float(retention[period]):
            least[period] = max(least[period], min((least[period + 1] - float(rise[period])) / kept, _ANY_LEVEL))
    return np.array(least[1:])


class StoreRule:
    """A store by rule: it moves toward its next required level, and otherwise as the site requests."""

    def __init__(
        self,
        physics: Physics,
        requests: list[DispatchRequest],
        floor: Floats,
        ceiling: Floats,
        top_up: TopUp | None = None,
    ) -> None:
        self._physics, self._requests, self._floor, self._ceiling = physics, requests, floor, ceiling
        self._top_up = top_up

    def powers_kw(self) -> tuple[Floats, ...]:
        """For each request, its flow's power in every period; and last that of any top-up."""
        count, requests = len(self._floor), self._requests
        numbers = [number for number, request in enumerate(requests) if request.flow.switching.max_kw.any()]
        powers = np.zeros((len(requests) + bool(self._top_up), count))
        was_on = [bool(request.flow.switching.dwell and request.flow.switching.dwell.was_on) for request in requests]
        held_until = [request.flow.switching.still_on for request in requests]
        level = self._physics.initial
        for period in range(count):
            inflow, is_busy = 0.0, False
            # One that must stay on goes first, since only one direction can run.
            for number in sorted(numbers, key=lambda n: not (was_on[n] and period < held_until[n])):
                request, dwell, is_held = (
                    requests[number],
                    requests[number].flow.switching.dwell,
                    period < held_until[number],
                )
                power = 0.0
                if not is_busy and (was_on[number] or not is_held):
                    on_until = held_until[number] if was_on[number] or not dwell else int(dwell.on_until[period])
                    power = self._power_kw(request, period, level, is_held, on_until)
                if dwell and (power > 0) != was_on[number]:
                    held_until[number] = int((dwell.on_until if power else dwell.off_until)[period])
                was_on[number], powers[number, period] = power > 0, power
                inflow += power * request.flow.gain[period] - request.flow.lost(period) * (power > 0)
                is_busy = is_busy or power > 0
            if self._top_up:
                powers[-1, period] = self._top_up.power_kw(period, self._physics.idle(period, level) + inflow)
                inflow += powers[-1, period] * self._top_up.gain[period]
            level = self._physics.step(period, level, inflow)
        return tuple(powers)

    def _power_kw(self, request: DispatchRequest, period: int, level: float, must_run: bool, on_until: int) -> float:
        """One flow's power in one period, from the level at its start."""
        gain, min_kw = float(request.flow.gain[period]), float(request.flow.switching.min_kw[period])
        idle = self._physics.idle(period, level)
        near, far = (self._floor, self._ceiling) if gain > 0 else (self._ceiling, self._floor)
        needed_kw, allowed_kw = ((float(bound[period]) - idle) / gain if gain else 0.0 for bound in (near, far))
        if standby := request.flow.standby:
            if request.flow.factor * (idle - standby.level[period]) <= KEPT_WITHIN:
                return 0.0
            wake_kw, lost_kw = float(standby.wake_kw[period]), request.flow.lost(period) / gain
            needed_kw = max(needed_kw + lost_kw, wake_kw) if needed_kw > 1e-9 else needed_kw
            allowed_kw += lost_kw * (allowed_kw > 1e-9)
        wanted_kw = min(max(needed_kw, float(request.wanted_kw[period])), allowed_kw)
        if request.flow.dispatchability is not Dispatchability.FREE:
            rests = (
                request.flow.dispatchability is Dispatchability.FOLLOWS_OR_RESTS
                and allowed_kw < request.wanted_kw[period]
            )
            wanted_kw = 0.0 if rests and far[period] != request.flow.stop else float(request.wanted_kw[period])
        elif must_run or min(needed_kw, allowed_kw) > 1e-9:
            wanted_kw = max(wanted_kw, min_kw)
        power = min(wanted_kw, self._max_kw(request, period, level)) if wanted_kw > 0 else 0.0
        if power < max(min_kw - 1e-9, wake_kw if standby else 1e-9):
            return 0.0
        lasting = (kw for kw in (power, min_kw) if self._can_stay_on(request, period, level, kw, on_until))
        return next(lasting, 0.0)

    def _max_kw(self, request: DispatchRequest, period: int, level: float) -> float:
        """The most that a flow's limits, the site's room, the band and the charge curve allow in a period."""
        flow, idle = request.flow, self._physics.idle(period, level) - request.flow.lost(period)
        gain, max_kw = flow.gain[period], min(flow.switching.max_kw[period], request.room_kw[period])
        if flow.stop is not None:
            max_kw = min(max_kw, (flow.stop - idle) / gain)
        if flow.taper is not None:
            levels, limits_kw = flow.taper
            max_kw = min(max_kw, np.interp(idle, levels - gain * limits_kw, limits_kw))
        return float(max_kw)

    def _can_stay_on(self, request: DispatchRequest, period: int, level: float, power_kw: float, until: int) -> bool:
        """Whether a flow that runs now can keep its minimum power until its minimum on time ends."""
        for later in range(period + 1, until):
            inflow = power_kw * request.flow.gain[later - 1] - request.flow.lost(later - 1)
            level = self._physics.step(later - 1, level, inflow)
            power_kw = request.flow.switching.min_kw[later]
            if self._max_kw(request, later, level) < power_kw - 1e-9:
                return False
        return True
