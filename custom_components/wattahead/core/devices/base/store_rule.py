"""A store by rule, period by period: it moves toward its next required level, and otherwise as the site requests."""

from __future__ import annotations

from dataclasses import dataclass
from math import inf

import numpy as np

from ...arrays import Floats, Mask
from ...model.choices import AT_LEAST, AT_MOST, KEPT_WITHIN, ON_KW
from ...model.records import Dispatchability
from ...model.stock import Physics
from .ledger import SLACK
from .store import ANY_LEVEL, LevelConstraint, StorageFlow

DUST = 1e-9
LEAST_RETENTION = 1e-200  # stands for none, where a level is worked back


@dataclass(frozen=True)
class DispatchRequest:
    """What the rest of the site allows one flow of a store, and what it would like of it."""

    flow: StorageFlow
    room_kw: Floats
    wanted_kw: Floats

    @classmethod
    def as_planned(cls, flow: StorageFlow, room_kw: Floats, planned_kw: Floats) -> DispatchRequest:
        """A request for a planned power, for which the devices that act later make room."""
        planned_kw = np.where(planned_kw > ON_KW, np.maximum(planned_kw, flow.switching.min_kw), 0.0)
        return cls(flow, np.maximum(room_kw, planned_kw), planned_kw)

    @property
    def max_kw(self) -> Floats:
        return np.minimum(self.flow.switching.max_kw, self.room_kw)


@dataclass(frozen=True)
class TopUp:
    """A second source that draws no power. By rule it makes up for what a store's flows leave under a floor."""

    gain: Floats  # change of level for each kW
    max_kw: Floats
    floor: Floats

    def power_kw(self, period: int, level: float) -> float:
        """Its power in a period that would end at this level without it."""
        return min(max((self.floor.item(period) - level) / self.gain.item(period), 0.0), float(self.max_kw[period]))


def next_due(constraints: list[LevelConstraint], physics: Physics) -> tuple[Floats, Floats]:
    """For each period, the floor and the ceiling that are next due."""
    count = len(physics.retention)
    floor, ceiling = np.full(count, -np.inf), np.full(count, np.inf)
    for constraint in (each for each in constraints if len(each.levels)):
        tighten, bound = (np.maximum, floor) if constraint.side == AT_LEAST else (np.minimum, ceiling)
        tighten(bound, constraint.levels.upcoming(count, -constraint.side * np.inf), out=bound)
    return floor, ceiling


def just_in_time(
    constraints: list[LevelConstraint], physics: Physics, requests: list[DispatchRequest]
) -> tuple[Floats, Floats]:
    """For each period, the floor and the ceiling from which full power still meets every level that has no price."""
    found, firm = [], [each for each in constraints if each.breach is None]
    for side in (AT_LEAST, AT_MOST):
        rise = side * physics.drift + sum(np.maximum(side * each.flow.inflow(each.max_kw), 0.0) for each in requests)
        found.append(side * _least_levels(_required(firm, side, len(rise)) - SLACK / 2, physics.retention, rise))
    return found[0], found[1]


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
        required = _required(constraints, side, len(timer))  # all levels here are multiplied by the side
        rise = np.maximum(side * flow.gain, 0.0) * request.max_kw
        at_the_latest = _least_levels(required, physics.retention, side * physics.drift + rise)
        to_last = _least_levels(required, physics.retention * ~timer, side * physics.drift)
        for period in np.flatnonzero(timer[:-1] & timer[1:] & (physics.retention[1:] > 0))[::-1]:
            to_last[period] = to_last[period + 1]
        can_store = np.isfinite(due[1 - near]) | (flow.stop is not None)  # nothing else would limit a room's warmth
        within = np.maximum(side * due[near], np.where(can_store, to_last, -np.inf))
        timed = side * np.where(timer, np.maximum(within, at_the_latest), at_the_latest)
        bounds[near] = np.where(side * flow.gain > 0, timed, due[near])
    return bounds[0], bounds[1]


def _required(constraints: list[LevelConstraint], side: float, count: int) -> Floats:
    """By boundary, one side's tightest level times the side. One between two boundaries holds at both."""
    required = np.full(count + 1, -np.inf)
    for levels in (each.levels for each in constraints if each.side == side):
        np.maximum.at(required, levels.periods + 1, side * levels.values)
        np.maximum.at(required, levels.periods[levels.shares < 1], side * levels.values[levels.shares < 1])
    return required


def _least_levels(required: Floats, retention: Floats, rise: Floats) -> Floats:
    """For each period's end, the least level from which those that are required later are reached, at a given rise."""
    least, kept, rises = required.tolist(), retention.tolist(), rise.tolist()
    for period in reversed(range(np.flatnonzero(required > -np.inf).max(initial=0))):
        if kept[period] and (needed := (least[period + 1] - rises[period]) / kept[period]) > least[period]:
            least[period] = min(needed, ANY_LEVEL)
    return np.array(least[1:])


def dispatch(
    physics: Physics, requests: list[DispatchRequest], floor: Floats, ceiling: Floats, top_up: TopUp | None = None
) -> tuple[Floats, ...]:
    """For each request, its flow's power in every period; and last that of any top-up."""
    rules = [_FlowRule(request, physics, floor, ceiling) for request in requests]
    low, high = np.max([rule.quiet[0] for rule in rules], axis=0), np.min([rule.quiet[1] for rule in rules], axis=0)
    (empty, full), level, topped_kw = physics.edges, physics.initial, np.zeros(len(floor))
    usable = [rule for rule in rules if rule.request.flow.switching.max_kw.any()]
    running = next((rule for rule in usable if rule.is_on), None)
    steps = zip(physics.retention.tolist(), physics.drift.tolist(), low.tolist(), high.tolist(), strict=True)
    for period, (retention, drift, quiet_from, quiet_to) in enumerate(steps):
        level = idle = retention * level + drift
        if running or not quiet_from <= idle <= quiet_to:
            # One that must stay on goes first, since only one direction can run.
            held, running = running if running and period < running.held_until else None, None
            for rule in usable if held is None else sorted(usable, key=lambda rule: rule is not held):
                level += rule.act(period, idle, running is None)
                running = rule if rule.is_on else running
        if top_up:
            topped_kw[period] = power_kw = top_up.power_kw(period, level)
            level += power_kw * top_up.gain.item(period)
        level = empty if level < empty else full if level > full else level
    return (*(rule.powers_kw for rule in rules), *([topped_kw] if top_up else []))


class _FlowRule:
    """One flow of a store, as it acts in one period after another."""

    def __init__(self, request: DispatchRequest, physics: Physics, floor: Floats, ceiling: Floats) -> None:
        flow, switching = request.flow, request.flow.switching
        self.request, self._dwell, self._stop = request, switching.dwell, flow.stop
        self.is_on, self.held_until = bool(self._dwell and self._dwell.was_on), switching.still_on
        self.powers_kw = np.zeros(len(floor))
        self._is_free, self._standby = flow.dispatchability is Dispatchability.FREE, flow.standby
        raises, max_kw = flow.gain > 0, request.max_kw
        near, far = np.where(raises, floor, ceiling), np.where(raises, ceiling, floor)
        self._table = np.column_stack([flow.gain, flow.lost, switching.min_kw, max_kw, request.wanted_kw, near, far])
        self._on_time = _OnTime(request, physics) if self._dwell else None
        self._curves: dict[float, Floats] = {}  # by gain, the charge curve's levels before a period's power
        # Between these two levels a flow that is off stays off, which saves most of the work.
        aim = np.where(request.wanted_kw > 0, np.where(raises, np.inf, -np.inf), near)
        if flow.stop is not None:
            stop = flow.standby.level if flow.standby else flow.stop
            aim = np.where(raises, np.minimum(aim, stop - 1e-12), np.maximum(aim, stop + 1e-12))
        can_run = (max_kw > 0) & (max_kw >= switching.min_kw - DUST)
        self.quiet = np.where(can_run & raises, aim, -np.inf), np.where(can_run & ~raises, aim, np.inf)

    def act(self, period: int, idle: float, may_run: bool) -> float:
        """Set the power of a period at whose end the level would be `idle`. Gives the change of level."""
        gain, lost, min_kw, max_kw, wanted_kw, near, far = self._table[period].tolist()
        is_held, power_kw, wake_kw = period < self.held_until, 0.0, DUST
        if may_run and max_kw > 0 and (self.is_on or not is_held):
            needed_kw, allowed_kw = ((near - idle) / gain, (far - idle) / gain) if gain else (0.0, 0.0)
            if standby := self._standby:
                is_awake = self.request.flow.factor * (idle - standby.level.item(period)) > KEPT_WITHIN
                wake_kw, max_kw = standby.wake_kw.item(period), max_kw * is_awake
                needed_kw = max(needed_kw + lost / gain, wake_kw) if needed_kw > DUST else needed_kw
                allowed_kw += lost / gain * (allowed_kw > DUST)
            if self._is_free:
                power_kw = needed_kw if needed_kw > wanted_kw else wanted_kw
                power_kw = allowed_kw if allowed_kw < power_kw else power_kw
                if power_kw < min_kw and (is_held or (needed_kw > DUST and allowed_kw > DUST)):
                    power_kw = min_kw
            else:
                can_rest = self.request.flow.dispatchability is Dispatchability.FOLLOWS_OR_RESTS
                power_kw = 0.0 if can_rest and allowed_kw < wanted_kw and far != self._stop else wanted_kw
            if power_kw > 0:
                power_kw = max_kw if max_kw < power_kw else power_kw
                power_kw = self._possible_kw(period, idle - lost, gain, power_kw, min_kw, wake_kw)
        if (is_on := power_kw > 0) != self.is_on:
            self.is_on = is_on
            if self._dwell:
                self.held_until = int((self._dwell.on_until if is_on else self._dwell.off_until)[period])
        if not is_on:
            return 0.0
        self.powers_kw[period] = power_kw
        return float(power_kw * gain - lost)

    def _possible_kw(
        self, period: int, idle: float, gain: float, power_kw: float, min_kw: float, wake_kw: float
    ) -> float:
        """A power cut to the band and the charge curve; or the least, or none, if it could not then stay on."""
        if self._stop is not None and gain and (room_kw := (self._stop - idle) / gain) < power_kw:
            power_kw = room_kw
        if (taper := self.request.flow.taper) is not None:
            if gain not in self._curves:
                self._curves[gain] = taper[0] - gain * taper[1]
            power_kw = min(power_kw, float(np.interp(idle, self._curves[gain], taper[1])))
        if power_kw < min_kw - DUST or power_kw < wake_kw:
            return 0.0
        if self._on_time and self._dwell:
            until = self.held_until if self.is_on else int(self._dwell.on_until[period])
            for each_kw in (power_kw, min_kw):
                if self._on_time.lasts(period + 1, until, idle + gain * each_kw):
                    return each_kw
            return 0.0
        return power_kw


_Stretch = tuple[float, float, float, float]
"""Periods at the least power, as (a, b, low, most): a level x ≤ most gets through them, to max(a · x + b, low)."""

_NO_TIME: _Stretch = (1.0, 0.0, -inf, inf)


def _then(first: _Stretch, second: _Stretch) -> _Stretch:
    (a, b, low, most), (next_a, next_b, next_low, next_most) = first, second
    most = min(most, (next_most - b) / a) if low <= next_most else -inf
    return max(a * next_a, LEAST_RETENTION), next_a * b + next_b, max(next_a * low + next_b, next_low), most


class _OnTime:
    """Whether a flow can keep its least power through a stretch of periods.

    Both ends of the stretches only move on, so each period is joined to others twice at most, however long they are.
    Levels count in the flow's direction.
    """

    def __init__(self, request: DispatchRequest, physics: Physics) -> None:
        flow, min_kw = request.flow, request.flow.switching.min_kw
        self._sign = sign = 1.0 if flow.gain[0] > 0 else -1.0
        stops = np.full(len(min_kw), np.inf if flow.stop is None else sign * flow.stop + DUST * np.abs(flow.gain))
        if flow.taper is not None:
            levels, limits_kw = flow.taper
            stops = np.minimum(stops, np.interp(DUST - min_kw, -limits_kw, levels, -np.inf, np.inf))
        a, b = np.maximum(physics.retention, LEAST_RETENTION), sign * (physics.drift + flow.gain * min_kw - flow.lost)
        most = np.where(request.max_kw < min_kw - DUST, -np.inf, (stops - b) / a)
        self._low = min(sign * edge for edge in physics.edges)
        self._steps = np.column_stack([a, b, np.full(len(a), self._low), most])
        self._to_pivot: list[_Stretch] = []  # from each period before the pivot, the nearest first
        self._from_pivot, self._pivot, self._end = _NO_TIME, 0, 0

    def lasts(self, first: int, until: int, level: float) -> bool:
        """Whether it can run from one period until another, from this level."""
        if first >= until:
            return True
        if first >= self._pivot:
            self._to_pivot, self._from_pivot, self._pivot, self._end = [_NO_TIME], _NO_TIME, until, until
            for step in self._steps[first:until][::-1].tolist():
                self._to_pivot.append(_then(step, self._to_pivot[-1]))
        if until > self._end:
            for step in self._steps[self._end : until].tolist():
                self._from_pivot = _then(self._from_pivot, step)
            self._end = until
        most = _then(self._to_pivot[self._pivot - first], self._from_pivot)[3]
        return max(self._sign * level, self._low) <= most
