"""A store by rule: toward its next requirement, and otherwise as it is led."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ...arrays import Floats
from ...model.records import Dispatchability
from ...model.stock import Physics
from .store import Way


@dataclass(frozen=True)
class Lead:
    """What the rest of the site allows one way of a store, and what it would like of it."""

    way: Way
    room_kw: Floats
    wanted_kw: Floats


class StoreRule:
    def __init__(self, physics: Physics, leads: list[Lead], floor: Floats, ceiling: Floats) -> None:
        self._physics, self._leads, self._floor, self._ceiling = physics, leads, floor, ceiling

    def powers_kw(self) -> tuple[Floats, ...]:
        """For each lead, its power in every period."""
        count, leads = len(self._floor), self._leads
        numbers = [number for number, lead in enumerate(leads) if lead.way.switching.max_kw.any()]
        powers = np.zeros((len(leads), count))
        was_on = [bool(lead.way.switching.dwell and lead.way.switching.dwell.was_on) for lead in leads]
        held_until = [lead.way.switching.still_on for lead in leads]
        level = self._physics.initial
        for period in range(count):
            inflow, is_busy = 0.0, False
            # One that must stay on goes first, since only one way can run.
            for number in sorted(numbers, key=lambda n: not (was_on[n] and period < held_until[n])):
                lead, dwell, is_held = leads[number], leads[number].way.switching.dwell, period < held_until[number]
                power = 0.0
                if not is_busy and (was_on[number] or not is_held):
                    on_until = held_until[number] if was_on[number] or not dwell else int(dwell.on_until[period])
                    power = self._power_kw(lead, period, level, is_held, on_until)
                if dwell and (power > 0) != was_on[number]:
                    held_until[number] = int((dwell.on_until if power else dwell.off_until)[period])
                was_on[number], powers[number, period] = power > 0, power
                inflow, is_busy = inflow + power * lead.way.gain[period], is_busy or power > 0
            level = self._physics.step(period, level, inflow)
        return tuple(powers)

    def _power_kw(self, lead: Lead, period: int, level: float, must_run: bool, on_until: int) -> float:
        gain, min_kw = float(lead.way.gain[period]), float(lead.way.switching.min_kw[period])
        idle = self._physics.idle(period, level)
        near, far = (self._floor, self._ceiling) if gain > 0 else (self._ceiling, self._floor)
        needed_kw, allowed_kw = ((float(bound[period]) - idle) / gain if gain else 0.0 for bound in (near, far))
        wanted_kw = min(max(needed_kw, float(lead.wanted_kw[period])), allowed_kw)
        if lead.way.steering is not Dispatchability.FREE:
            rests = lead.way.steering is Dispatchability.FOLLOWS_OR_RESTS and allowed_kw < lead.wanted_kw[period]
            wanted_kw = 0.0 if rests and far[period] != lead.way.stop else float(lead.wanted_kw[period])
        elif must_run or min(needed_kw, allowed_kw) > 1e-9:
            wanted_kw = max(wanted_kw, min_kw)
        power = min(wanted_kw, self._max_kw(lead, period, level)) if wanted_kw > 0 else 0.0
        if power < max(min_kw - 1e-9, 1e-9):
            return 0.0
        lasting = (kw for kw in (power, min_kw) if self._can_stay_on(lead, period, level, kw, on_until))
        return next(lasting, 0.0)

    def _max_kw(self, lead: Lead, period: int, level: float) -> float:
        way, idle = lead.way, self._physics.idle(period, level)
        gain, max_kw = way.gain[period], min(way.switching.max_kw[period], lead.room_kw[period])
        if way.stop is not None:
            max_kw = min(max_kw, (way.stop - idle) / gain)
        if way.taper is not None:
            levels, limits_kw = way.taper
            max_kw = min(max_kw, np.interp(idle, levels - gain * limits_kw, limits_kw))
        return float(max_kw)

    def _can_stay_on(self, lead: Lead, period: int, level: float, power_kw: float, until: int) -> bool:
        for later in range(period + 1, until):
            level = self._physics.step(later - 1, level, power_kw * lead.way.gain[later - 1])
            power_kw = lead.way.switching.min_kw[later]
            if self._max_kw(lead, later, level) < power_kw - 1e-9:
                return False
        return True
