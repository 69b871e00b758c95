"""A tank's hot cycle: when it is due, when it costs least, and what it asks of the tank's scenario device.

The cycle is a ramp of lowest temperatures that ends at the hot one. On its last stretch, the *lift*, the tank is above
its usual range, and an element takes over from a heat pump that gets no further.
"""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from math import inf

import numpy as np

from ....arrays import Floats
from ....forecast.history import DAY_SECONDS, HOUR_SECONDS
from ....schema.quantities import read_quantity
from ....schema.reader import Values
from ....schema.spans import Item
from ...base.device_plan import DevicePlan
from ...base.kind import DeviceSettings, Fit, Fitting, Measured, SiteState
from ...base.memory import DeviceMemory
from ...base.outline import PowerCost
from ...base.presets import DECIMALS, as_series
from ..heat_pump import HEAT_PUMP
from .tank import FULL_C, HOT_CYCLE_C, HOT_CYCLE_DAYS, RECORDED_HOT_AT, Heater, Tank

OVERSHOOT_C = 1.0  # a thermostat that is given the hot temperature itself may stop just short of it
SPEED_SHARE = 0.9  # of a heater's power, on which the ramp counts
LEAST_SHARE = 0.2  # of that, where the grid has less room; something else must then give way
WORTH_FACTOR = 10.0  # times the usual worth of heat, so that no price puts a cycle off
SPARE_SHARE, MAX_SPARE_SECONDS = 1 / 48, 3 * HOUR_SECONDS  # of the interval: it ends this long before it is due
EARLY_SHARE, EARLY_SECONDS = 1 / 3, (22 * HOUR_SECONDS, 2 * DAY_SECONDS)  # and at most this long
FIRST_SECONDS = DAY_SECONDS + MAX_SPARE_SECONDS  # if no history tells when the last one was
PATIENCE_SECONDS = (
    4 * HOUR_SECONDS
)  # after its planned end; a cycle that never ends would keep the heat pump from the house
RETRY_SECONDS = (12 * HOUR_SECONDS, 26 * HOUR_SECONDS)  # after the planned end of one that failed
MOVE_SHARE = 0.05  # of its energy at the median price: what moving a planned cycle must save
_TINY_C = 1e-3


@dataclass(frozen=True)
class PlannedCycle:
    """A hot cycle's times. Once it has begun they stay as they were, so that it cannot be put off for ever."""

    start: float
    lift: float
    end: float
    has_begun: bool = False


@dataclass(frozen=True)
class TankMemory(DeviceMemory):
    """The memory of a tank that has a hot cycle."""

    hot_at: float | None = None  # when the water was last hot, whoever heated it
    watched_since: float | None = None
    cycle: PlannedCycle | None = None
    failed_at: float | None = None  # the planned end of a cycle in which the water did not get hot

    def once_hot(self, at: float) -> TankMemory:
        """The memory after the water has been hot."""
        if self.hot_at is not None and at <= self.hot_at:
            return self
        return replace(
            self, hot_at=at, failed_at=None, cycle=self.cycle if self.cycle and self.cycle.start > at else None
        )

    def with_recorded(self, hot_at: float | None, interval_days: float, now: float) -> TankMemory:
        """The memory with the recorder's last hot time, unless the next was due before the site began to watch."""
        if hot_at is None or hot_at + interval_days * DAY_SECONDS <= (self.watched_since or now):
            return self
        return self.once_hot(hot_at)

    def at(self, now: float) -> TankMemory:
        """The memory with a cycle given up that has had its time, and nothing ahead of a clock that was set back."""
        memory = replace(
            self, hot_at=self.hot_at and min(self.hot_at, now), watched_since=min(self.watched_since or now, now)
        )
        if self.cycle and self.cycle.has_begun and now >= self.cycle.end + PATIENCE_SECONDS:
            return replace(memory, cycle=None, failed_at=self.cycle.end)
        return memory


def remembered(memory: TankMemory, device: DeviceSettings, plan: DevicePlan | None, now: float) -> TankMemory:
    """The memory after following a plan. Where a thermometer tells, only its reading counts, and never the plan's."""
    if HOT_CYCLE_DAYS.name not in device.values:
        return replace(memory, hot_at=None, watched_since=None, cycle=None, failed_at=None)
    if plan is None or HOT_CYCLE_DAYS.name not in plan.settings:
        return memory.at(now)
    known = 0 if plan.is_estimated else 1 if isinstance(device.values.get("temperature_c"), Mapping) else None
    levels = zip(plan.boundaries[:known], plan.result["energy_kwh"], strict=False)
    hot_kwh = (hot_c(plan.settings) - _TINY_C) / plan.percent_per_kwh
    if hot := [at for at, kwh in levels if at <= now and kwh >= hot_kwh]:
        memory = memory.once_hot(hot[-1])
    days = read_quantity(plan.settings[HOT_CYCLE_DAYS.name], HOT_CYCLE_DAYS.unit)
    memory = memory.with_recorded(plan.settings.get(RECORDED_HOT_AT), days, now).at(now)
    if memory.cycle and memory.cycle.has_begun:
        return memory
    times = [plan.boundaries[each] for each in cycle_periods(plan) or ()]
    is_new = times and times[0] > max(memory.hot_at or -inf, (memory.failed_at or -inf) + PATIENCE_SECONDS)
    return replace(memory, cycle=PlannedCycle(times[0], times[1], times[2], times[0] <= now) if is_new else None)


def hot_c(settings: Item) -> float:
    """The temperature that counts as hot."""
    return read_quantity(settings.get(HOT_CYCLE_C.name, HOT_CYCLE_C.default), HOT_CYCLE_C.unit)


def _last_hot(device: DeviceSettings, state: SiteState, measured: Measured) -> Fit:
    """The start of the last step whose mean was hot, so that cycles count which the site did not see."""
    (history,) = measured.gauges
    steps = np.flatnonzero((history.values >= hot_c(measured.present)) & (history.values <= FULL_C))
    values = {RECORDED_HOT_AT: history.start + int(steps[-1]) * history.step_seconds} if len(steps) else None
    return Fit(values, is_measured=False)


LAST_HOT = Fitting(
    ("temperature_c",),
    _last_hot,
    None,
    lambda _: [],
    (HOT_CYCLE_C.name,),
    is_asked_for=False,
    only_with=HOT_CYCLE_DAYS.name,
)


def cycle_periods(plan: DevicePlan) -> tuple[int, int, int] | None:
    """The periods in which a plan's cycle starts and lifts, and the one after its last. None if it holds no cycle.

    Its periods have a breach price of their own, and those of the lift have no maximum within the tank's band.
    """
    if "maxima_kwh" not in plan.spec:
        return None
    prices, maxima = plan.fields["minima_breach_price"], plan.spec["maxima_kwh"]
    own = np.flatnonzero(prices == prices.max()).tolist()
    return own[0], next(period for period in own if maxima[period] > plan.spec["max_kwh"]), own[-1] + 1


def uses_element(plan: DevicePlan, period: int) -> bool:
    """Whether a period is planned with the element in the heat pump's place. Only that gives no more than it draws."""
    return (
        "element_kw" in plan.settings
        and plan.settings.get("heater") == HEAT_PUMP
        and bool(plan.fields["charge_efficiency"][period] <= 1)
    )


@dataclass(frozen=True)
class _Ramp:
    """The least temperature at the end of each of a cycle's periods, from the first on, and what heats in it."""

    first: int
    min_c: list[float]
    heaters: list[Heater]
    kwh: list[float]
    is_feasible: bool

    @property
    def stop(self) -> int:
        return self.first + len(self.min_c)


class HotCycle:
    """A tank's next hot cycle, as it stands now."""

    def __init__(self, tank: Tank, memory: TankMemory, state: SiteState) -> None:
        self._tank, self._state, hot = tank, state, tank.values[HOT_CYCLE_C.name]
        self._aim_c: float = hot + OVERSHOOT_C if tank.element else min(hot + OVERSHOOT_C, tank.reach_c)
        self._element = tank.element if tank.reach_c < self._aim_c else None
        if tank.physics.initial >= hot - _TINY_C and not tank.is_estimated:
            memory = memory.once_hot(state.now)
        days = tank.values[HOT_CYCLE_DAYS.name]
        self._memory = memory = memory.with_recorded(tank.recorded_hot_at, days, state.now).at(state.now)
        self._seconds = days * DAY_SECONDS
        first_due = (memory.watched_since or state.now) + min(FIRST_SECONDS, self._seconds)
        self.due: float = first_due if memory.hot_at is None else memory.hot_at + self._seconds
        self._lift_at = memory.cycle.lift if memory.cycle and memory.cycle.has_begun else None
        self._is_lifting = self._lift_at is not None and self._lift_at <= state.now
        self._idle_c = self._cooling(0, tank.physics.initial)
        self._stays_hot = self._idle_c >= hot
        self._fastest_c = tank.physics.run(tank.c_per_kw * tank.main.heat_kw)[0][1:]
        self._anyway_c = np.maximum(np.minimum(tank.min_c, self._fastest_c), self._idle_c).tolist()  # with no cycle

    def store_fields(self) -> Values:
        """The fields that the cycle changes in the tank's scenario device; none if it is beyond the horizon."""
        if (ramp := self._choose()) is None:
            return {}
        tank, own, count = self._tank, slice(ramp.first, ramp.stop), self._tank.timeline.count
        min_c, min_kw, prices = tank.min_c.copy(), tank.min_kw, np.full(count, tank.breach_price)
        max_kw, per_kw = np.full(count, float(tank.main.power_kw)), np.full(count, tank.main.efficiency)
        # Water that is above its usual range is left to cool down.
        is_above = np.append(self._idle_c[: ramp.stop], self._cooling(ramp.stop, self._aim_c)) > tank.max_c - _TINY_C
        max_kw[is_above], max_c = 0.0, np.where(is_above, inf, tank.max_c)
        min_c[own], min_kw[own] = np.maximum(min_c[own], ramp.min_c), 0.0
        max_kw[own], per_kw[own] = np.array([(each.power_kw, each.efficiency) for each in ramp.heaters]).T
        prices[own] = WORTH_FACTOR * max(tank.usual_worth_per_kwh, tank.breach_price)
        usual_top_c = tank.reach_c if self._element else tank.max_c
        is_lift = np.array(ramp.min_c) > min(usual_top_c + _TINY_C, self._aim_c - _TINY_C)
        is_lift |= [self._is_lifting or each is self._element for each in ramp.heaters]
        top_c = max(tank.max_c, self._aim_c) + _TINY_C
        max_c[own] = np.where(is_lift, top_c + _TINY_C, np.maximum(usual_top_c, self._idle_c[own] + _TINY_C))
        return {
            "max_kwh": top_c * tank.kwh_per_c,
            "minima_kwh": as_series(min_c * tank.kwh_per_c),
            "maxima_kwh": [None if each == inf else round(each * tank.kwh_per_c, DECIMALS) for each in max_c.tolist()],
            "minima_breach_price": as_series(prices),
            "min_charge_kw": as_series(np.minimum(min_kw, max_kw)),
            "max_charge_kw": as_series(max_kw),
            "charge_efficiency": as_series(per_kw),
        }

    @cached_property
    def _power(self) -> PowerCost:
        return PowerCost(self._state)

    def _window(self) -> tuple[float, float]:
        """The first and the last instant at which the cycle should end."""
        memory, now = self._memory, self._state.now
        if memory.cycle and memory.cycle.has_begun:
            return (now, now) if self._is_lifting else (memory.cycle.end, memory.cycle.end)
        first = self.due - float(np.clip(EARLY_SHARE * self._seconds, *EARLY_SECONDS)) if memory.hot_at else now
        last = self.due - min(SPARE_SHARE * self._seconds, MAX_SPARE_SECONDS)
        if memory.failed_at is None:
            return first, last
        first, retry_by = (memory.failed_at + each for each in RETRY_SECONDS)
        return first, last if last > first else retry_by

    def _choose(self) -> _Ramp | None:
        """The cheapest cycle that ends in time or, failing that, the first that can be done."""
        (first, last), ends = self._window(), self._state.boundaries
        stops = [stop for stop in range(1, len(ends)) if ends[stop] >= first and not self._stays_hot[stop - 1]]
        in_time = [ramp for stop in stops if ends[stop] <= last and (ramp := self._ramp(stop)).is_feasible]
        if in_time:
            return self._cheapest(in_time, last)
        if not stops or last > ends[-1]:
            return None
        return next((ramp for ramp in map(self._ramp, stops) if ramp.is_feasible), None) or self._ramp(stops[-1])

    def _cheapest(self, ramps: list[_Ramp], last: float) -> _Ramp:
        """The cheapest ramp. Heat counts by how much dearer it is than the cheapest, since the tank will use it anyway.

        An early cycle brings all the later ones forward, and so pays for its share of one more. One for which the grid
        has room comes before any price, since a limit would cut it short.
        """
        tank, ends, planned, power = self._tank, self._state.boundaries, self._memory.cycle, self._power
        prices = {each: power.per_kwh(each.power_kw) for each in (tank.main, self._element) if each}
        cheapest, usual = min(each.min() for each in prices.values()), float(np.median(np.abs(power.buy))) or 1.0
        lift_kwh = max(self._aim_c - tank.max_c, OVERSHOOT_C) * tank.kwh_per_c / ramps[0].heaters[-1].efficiency

        def cost(ramp: _Ramp) -> tuple[float, float]:
            power_kw = np.zeros(tank.timeline.count)
            power_kw[ramp.first : ramp.stop] = [each.power_kw for each in ramp.heaters] * (np.array(ramp.kwh) > 0)
            periods = zip(range(ramp.first, ramp.stop), ramp.heaters, ramp.kwh, strict=True)
            money = sum((prices[heater][period] - cheapest) * kwh for period, heater, kwh in periods)
            stays = planned is not None and ends[ramp.stop] == planned.end
            early = (last - ends[ramp.stop]) / self._seconds
            money += power.peak_charges(power_kw) + usual * (early * lift_kwh - stays * MOVE_SHARE * sum(ramp.kwh))
            return round(power.beyond_limit_kwh(power_kw), 1), float(money)

        return min(ramps, key=cost)

    def _ramp(self, stop: int) -> _Ramp:
        """The latest way to be hot at a boundary, worked back to where the tank would be with no cycle."""
        tank, physics, level_c, is_feasible = self._tank, self._tank.physics, self._aim_c, True
        steps: list[tuple[float, Heater, float]] = []
        for period in range(stop - 1, -1, -1):
            heater = self._heater(period, level_c)
            c_per_kw = tank.c_per_kw[period] * heater.efficiency
            share = 1.0 if steps and heater is not steps[0][1] else SPEED_SHARE  # the element makes up for a slow pump
            usable_kw = min(max(self._power.room_kw[period], LEAST_SHARE * heater.power_kw), heater.power_kw)
            before_c = (level_c - physics.drift[period] - share * usable_kw * c_per_kw) / physics.retention[period]
            anyway_c = self._anyway_c[period - 1] if period else physics.initial
            least_c, most_c = self._range_before(period, heater, before_c)
            is_feasible &= bool(before_c <= max(most_c, anyway_c) + _TINY_C)
            before_c = min(max(before_c, least_c), most_c)
            power_kw = max(level_c - physics.idle(period, max(before_c, anyway_c)), 0.0) / c_per_kw
            steps.append((float(level_c), heater, power_kw * tank.timeline.hours[period]))
            if (level_c := before_c) <= anyway_c and not self._is_lifting:
                break
        min_c, heaters, kwh = zip(*reversed(steps), strict=True)
        return _Ramp(stop - len(steps), list(min_c), list(heaters), list(kwh), is_feasible)

    def _heater(self, period: int, end_c: float) -> Heater:
        """What heats in a period. In a cycle that has begun the element takes over on time, though the pump is late."""
        if self._lift_at is None:
            is_lift = end_c > self._tank.reach_c + _TINY_C
        else:
            is_lift = self._state.boundaries[period] >= self._lift_at
        return self._element if self._element and is_lift else self._tank.main

    def _range_before(self, period: int, heater: Heater, wanted_c: float) -> tuple[float, float]:
        """The temperatures at which a period of the ramp may open. The heat pump does all it can before the element."""
        if not period:
            return -inf, self._tank.physics.initial
        if heater is not self._element or self._heater(period - 1, wanted_c) is self._element:
            return -inf, self._aim_c if heater is self._element else min(self._tank.reach_c, self._aim_c)
        reached_c = min(self._tank.reach_c, inf if self._lift_at is None else float(self._fastest_c[period - 1]))
        return reached_c, reached_c

    def _cooling(self, first: int, from_c: float) -> Floats:
        """The temperature at the end of each period from the first on, with no heating."""
        physics = self._tank.physics
        rest = replace(physics, initial=from_c, retention=physics.retention[first:], drift=physics.drift[first:])
        return rest.run(np.zeros(len(rest.drift)))[0][1:]
