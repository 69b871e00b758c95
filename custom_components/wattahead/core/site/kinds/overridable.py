"""A store that its owner can override, and how a scenario says what was ordered.

Charging now and a reserve are levels to hold. While the store is under one, the plan misses it as little as it
can, which is to charge as fast as the wiring allows. A hold is a power limit of 0.
"""

from __future__ import annotations

from abc import abstractmethod
from bisect import bisect_left, bisect_right
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, ClassVar

import numpy as np

from ...devices.base.reasons import NOTICEABLE_KW
from ...devices.battery.fields import BATTERY_FIELDS
from ...schema.reader import Values
from ..base.clock import to_text
from ..base.device_plan import DevicePlan, PlannedReason, PlannedShortfall
from ..base.kind import DeviceSettings, M, Settings, SiteState, Speed, Status, Toggle
from ..base.memory import ControlValue, Override
from ..base.misses import Miss, describe, level_miss
from ..base.outputs import Control, Measure
from ..base.overrides import (
    CHARGE_NOW,
    HOLD,
    HOURS_CONTROL,
    LONGEST_HOURS,
    RESERVE,
    RESERVE_CONTROL,
    as_usual,
    following_control,
    standing,
    with_override,
)
from ..base.presets import as_series
from ..base.reasons import by_period, joined, site_reason
from ..base.stored import to_json
from ..control.driver import SteeredKind

USUAL_HOURS = {CHARGE_NOW: 2.0, HOLD: 2.0, RESERVE: 24.0}
USUAL_RESERVE_PERCENT = 100.0
AT_LEVEL_KWH = 0.01
SENSOR_STEP = 0.05  # of the capacity; it also covers losses, and a battery that recalibrates
FASTEST_PER_HOUR = 4  # capacities, for a store with no power limit
_POWERS = ("max_power_kw", "max_charge_kw", "max_discharge_kw", "min_charge_kw", "min_discharge_kw")


def store_speeds(plan: DevicePlan, other_use_kw: float = 0.0) -> tuple[Speed, Speed]:
    """How fast a store's charge can rise and fall: at its greatest powers, and by what else may draw on it."""
    capacity_kwh, periods = float(plan.fields["capacity_kwh"]), range(len(plan.boundaries) - 1)
    up_kw, down_kw = (
        min(max(plan.limit_kw(period, name, "max_power_kw") for period in periods), FASTEST_PER_HOUR * capacity_kwh)
        for name in ("max_charge_kw", "max_discharge_kw")
    )
    step_kwh = SENSOR_STEP * capacity_kwh
    return Speed(up_kw, step_kwh), Speed(down_kw + other_use_kw, step_kwh)


@dataclass(frozen=True)
class OverrideOrder:
    """An override as an owner asks for it. Instants are epoch seconds."""

    start: float | None = None
    end: float | None = None
    seconds: float | None = None
    level_percent: float | None = None


class OverridableKind(SteeredKind[M]):
    """A kind whose chief scenario device is a `battery`."""

    usual_hours: ClassVar[Mapping[str, float]] = USUAL_HOURS

    @abstractmethod
    def overrides(self, device: DeviceSettings) -> tuple[str, ...]:
        """The names of the overrides that the device can carry out."""

    def ordered(self, device: DeviceSettings, name: str, order: OverrideOrder | None, state: SiteState) -> M:
        """The device's memory with an override set, or ended by None. What the order leaves open is as usual."""
        memory, now = self.recall(device, state.memory), state.now
        if order is None:
            return with_override(memory, name, None, now)
        usual = as_usual(name, self.control_values(device, state.memory), max(order.start or 0, int(now)))
        end = usual.end if order.seconds is None else (order.start or usual.start) + order.seconds
        level_percent = usual.level_percent if order.level_percent is None else order.level_percent
        return with_override(memory, name, Override(usual.start, order.end or end, level_percent), now)

    def controls(self, device: DeviceSettings) -> Sequence[Control]:
        """The controls for how long each override lasts, and for the reserve's level."""
        names = self.overrides(device)
        hours = {HOURS_CONTROL[name]: self.usual_hours[name] for name in names}
        controls = [Control(key, Measure.HOURS, value, 0.25, LONGEST_HOURS, 0.25) for key, value in hours.items()]
        if RESERVE in names:
            controls.insert(0, Control(RESERVE_CONTROL, Measure.PERCENT, USUAL_RESERVE_PERCENT))
        return [replace(control, is_config=True, is_typed=True) for control in controls]

    def choose(self, device: DeviceSettings, key: str, value: ControlValue, state: SiteState) -> M:
        """The memory after a control was set. A standing override takes up a new length or level."""
        memory = super().choose(device, key, value, state)
        return memory if isinstance(value, str) else following_control(memory, key, value, state.now)

    def toggles(self, device: DeviceSettings) -> Sequence[Toggle]:
        """A switch for each override, which is on from when that is set until it expires."""

        def toggle(name: str) -> Toggle:
            def attributes(state: SiteState) -> Mapping[str, object]:
                if (override := standing(state.memory.of(device.id), state.now).get(name)) is None:
                    return {}
                zone, level = state.settings.zone, override.level_percent
                times = {"start": to_text(override.start, zone), "end": to_text(override.end, zone)}
                return {**times, **({} if level is None else {"level": level})}

            turn_on, turn_off = (partial(self.ordered, device, name, order) for order in (OverrideOrder(), None))
            return Toggle(name, lambda state: bool(attributes(state)), turn_on, turn_off, attributes)

        return [toggle(name) for name in self.overrides(device)]

    def statuses(self, device: DeviceSettings, settings: Settings) -> Sequence[Status]:
        """When the first of the device's overrides expires, which a switch's card does not show."""

        def first_end(state: SiteState, _plan: DevicePlan | None) -> float | None:
            return min((each.end for each in standing(state.memory.of(device.id), state.now).values()), default=None)

        return [Status("override_end", Measure.INSTANT, first_end)] if self.overrides(device) else []

    def remember(self, device: DeviceSettings, plan: DevicePlan | None, state: SiteState) -> M:
        """The memory without the overrides that are over."""
        return replace(self.recall(device, state.memory), overrides=self._standing(device, state))

    def switching_times(self, device: DeviceSettings, plan: DevicePlan | None, state: SiteState) -> list[float]:
        """When an override begins or ends."""
        return [at for each in self._standing(device, state).values() for at in (each.start, each.end)]

    def commitment(self, memory: M) -> object:
        """The device's overrides, which a plan that does not know of them would briefly undo."""
        return to_json(memory.overrides) or None

    def misses(self, device: DeviceSettings, plan: DevicePlan, state: SiteState) -> list[Miss]:
        """The store's shortfalls. The time that charging takes is none, but a reserve that is never reached is one."""
        ordered = self._standing(device, state)
        spans = [_whole_periods(each, state) for name, each in ordered.items() if name != HOLD]

        def is_charging_up(shortfall: PlannedShortfall) -> bool:
            return shortfall.field == "minima_kwh" and any(start <= shortfall.at <= end for start, end in spans)

        misses = describe(replace(plan, shortfalls=[s for s in plan.shortfalls if not is_charging_up(s)]))
        return misses + (_reserve_miss(ordered[RESERVE], plan, state) if RESERVE in ordered else [])

    def reasons(self, device: DeviceSettings, plan: DevicePlan | None, state: SiteState) -> Sequence[PlannedReason]:
        """The store's reasons, with an override's own wherever that decides what it does."""
        ordered = self._standing(device, state)
        if not (plan and plan.reasons and ordered):
            return super().reasons(device, plan, state)
        reasons = by_period(plan.reasons, plan.boundaries)
        for name in (name for name in (RESERVE, CHARGE_NOW, HOLD) if name in ordered):  # the last has the last word
            override, span = ordered[name], _whole_periods(ordered[name], state)
            wanted_kwh = min(_level_kwh(override, plan.fields), self._full_kwh(device, state))
            for period, usual in enumerate(reasons):
                if key := _override_key(name, span, wanted_kwh, usual, plan, period):
                    reasons[period] = site_reason(key, *span, state.settings.zone, until=override.end)
        return joined(reasons, plan.boundaries)

    def _full_kwh(self, device: DeviceSettings, state: SiteState) -> float:
        """The level past which no override charges the store, besides its own maximum."""
        return np.inf

    def _standing(self, device: DeviceSettings, state: SiteState) -> dict[str, Override]:
        """The device's standing overrides, less any that it can no longer carry out."""
        ordered = standing(state.memory.of(device.id), state.now)
        return {name: each for name, each in ordered.items() if name in self.overrides(device)}

    def _obeying(self, store: Values, device: DeviceSettings, state: SiteState, until: float = np.inf) -> Values:
        """The scenario device with its overrides, whose levels are held no longer than `until`."""
        if not (ordered := self._standing(device, state)):
            return store
        values, zone = state.reader().device(BATTERY_FIELDS, store), state.settings.zone
        wanted = []
        for name, override in ordered.items():
            start, end = _whole_periods(override, state)
            if name == HOLD:
                opens = np.array(state.boundaries[:-1])
                is_free = (opens < start) | (opens >= end)
                store = store | {key: as_series(values[key] * is_free) for key in _POWERS if key in store}
            elif start <= (end := min(end, until)):
                level_kwh = min(_level_kwh(override, values), self._full_kwh(device, state))
                last = to_text(max(end, start + 1), zone)
                wanted.append({"start": to_text(start, zone), "end": last, "value": level_kwh})
        if not wanted:
            return store
        # An order has no price, and one field prices all of a store's minima.
        unpriced = {key: value for key, value in store.items() if key != "minima_breach_price"}
        return unpriced | {"minima_kwh": [*_own_minima(store.get("minima_kwh", []), values, state), *wanted]}


def _whole_periods(override: Override, state: SiteState) -> tuple[float, float]:
    """An override's times, widened to period boundaries and kept within the horizon."""
    boundaries = state.boundaries
    if override.start > boundaries[-1]:
        return override.start, boundaries[-1]
    first, last = bisect_right(boundaries, override.start) - 1, bisect_left(boundaries, override.end)
    return boundaries[max(first, 0)], boundaries[min(last, len(boundaries) - 1)]


def _override_key(
    name: str, span: tuple[float, float], wanted_kwh: float, usual: PlannedReason, plan: DevicePlan, period: int
) -> str | None:
    """The key of an override's reason in one period, or None if the `usual` reason stands there."""
    is_in_force = span[0] <= plan.boundaries[period] < span[1]
    if name == HOLD:
        return "override_hold" if is_in_force else None
    if usual.key == "unavailable" or plan.kw("discharge_kw", period) > NOTICEABLE_KW:
        return None
    charges, over_kwh = plan.kw("charge_kw", period) > NOTICEABLE_KW, plan.result["energy_kwh"][period] - wanted_kwh
    is_under = over_kwh < -AT_LEVEL_KWH
    is_for_it = "due" in usual.times and span[0] <= usual.times["due"].timestamp() <= span[1]
    if name == RESERVE:
        decides = is_for_it or (is_in_force and (is_under if charges else over_kwh <= AT_LEVEL_KWH))
        return f"override_reserve_{'charging' if charges else 'holding'}" if decides else None
    if not is_in_force:
        return None
    if charges:
        return "override_charging" if is_under or is_for_it else None
    return "override_cannot_charge" if is_under else "override_charged"


def _level_kwh(override: Override, values: Values) -> float:
    capacity_kwh: float = values["capacity_kwh"]
    asked_kwh = capacity_kwh if override.level_percent is None else capacity_kwh * override.level_percent / 100
    return min(asked_kwh, capacity_kwh if values["max_kwh"] is None else values["max_kwh"])


def _own_minima(minima: Any, values: Values, state: SiteState) -> list[Any]:
    """Any form of levels as a list that can take more segments."""
    if isinstance(minima, list) and all(isinstance(item, Mapping) for item in minima):
        return minima
    levels = values["minima_kwh"]
    return [
        {"datetime": state.timeline.text(hours), "value": value}
        for hours, value in zip(levels.times.tolist(), levels.values.tolist(), strict=True)
    ]


def _reserve_miss(reserve: Override, plan: DevicePlan, state: SiteState) -> list[Miss]:
    """The miss of a reserve at its end, or as far ahead as the plan reaches."""
    start, end = _whole_periods(reserve, state)
    if start > end:
        return []
    wanted_kwh = _level_kwh(reserve, plan.fields)
    scale = plan.percent_per_kwh
    reached_kwh = min(plan.level_at("energy_kwh", end), wanted_kwh)
    return level_miss("too_empty", min(end, reserve.end), reached_kwh * scale, wanted_kwh * scale, "%")
