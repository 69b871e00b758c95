"""A store that its owner can override, and how a scenario says what was ordered.

Charging now and a reserve are levels to hold. While the store is under one, the plan misses it as little as it
can, which is to charge as fast as the wiring allows. A hold is a power limit of 0.
"""

from __future__ import annotations

from bisect import bisect_left, bisect_right
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ...devices.battery.fields import BATTERY_FIELDS
from ...schema.reader import Values
from ..base.clock import to_text
from ..base.device_plan import DevicePlan
from ..base.kind import Kind, SiteState
from ..base.misses import Miss, describe, instant_of, level_miss
from ..base.options import DeviceSettings
from ..base.overrides import (
    CHARGE_NOW,
    HOLD,
    HOURS_CONTROL,
    OVERRIDES,
    RESERVE,
    RESERVE_CONTROL,
    Override,
    as_stored,
    standing,
)
from ..base.presets import as_series

USUAL_HOURS = {CHARGE_NOW: 2.0, HOLD: 2.0, RESERVE: 24.0}
USUAL_RESERVE_PERCENT = 100.0
_POWERS = ("max_power_kw", "max_charge_kw", "max_discharge_kw", "min_charge_kw", "min_discharge_kw")


@dataclass(frozen=True)
class Overridable(Kind):
    """A kind whose chief scenario device is a `battery`."""

    def overrides(self, device: DeviceSettings) -> tuple[str, ...]:
        """Those that the device can carry out."""
        return ()

    def controls(self, device: DeviceSettings) -> dict[str, Any]:
        """How long each override lasts, and the reserve's level."""
        names = self.overrides(device)
        level = {RESERVE_CONTROL: USUAL_RESERVE_PERCENT} if RESERVE in names else {}
        return {HOURS_CONTROL[name]: USUAL_HOURS[name] for name in names} | level

    def remember(
        self, device: DeviceSettings, outcomes: Mapping[str, DevicePlan], situation: SiteState
    ) -> Mapping[str, Any]:
        """Overrides are forgotten once they are over."""
        ordered = self._ordered(device, situation)
        return {OVERRIDES: as_stored(ordered)} if ordered else {}

    def remember_unplanned(self, device: DeviceSettings, situation: SiteState) -> Mapping[str, Any]:
        """They end with no plan too."""
        others = {key: value for key, value in situation.memory.get(device.id, {}).items() if key != OVERRIDES}
        return {**others, **Overridable.remember(self, device, {}, situation)}

    def switching_times(
        self, device: DeviceSettings, outcomes: Mapping[str, DevicePlan], situation: SiteState
    ) -> list[float]:
        """When an override begins or ends."""
        return [at for each in self._ordered(device, situation).values() for at in (each.start, each.end)]

    def commitment(self, memory: Mapping[str, Any]) -> object:
        """A plan that does not know of an override would undo it for a moment."""
        return memory.get(OVERRIDES)

    def misses(self, device: DeviceSettings, outcome: DevicePlan, situation: SiteState) -> list[Miss]:
        """That it takes time to charge is no miss. A reserve that is never reached is one."""
        ordered = self._ordered(device, situation)
        spans = [_whole_periods(each, situation) for name, each in ordered.items() if name != HOLD]

        def is_charging_up(shortfall: Mapping[str, Any]) -> bool:
            at = instant_of(shortfall)
            return shortfall["field"] == "minima_kwh" and any(start <= at <= end for start, end in spans)

        misses = describe(replace(outcome, shortfalls=[s for s in outcome.shortfalls if not is_charging_up(s)]))
        return misses + (_reserve_miss(ordered[RESERVE], outcome, situation) if RESERVE in ordered else [])

    def _ordered(self, device: DeviceSettings, situation: SiteState) -> dict[str, Override]:
        """One that the device can no longer carry out has lapsed."""
        ordered = standing(situation.memory, device.id, situation.now)
        return {name: each for name, each in ordered.items() if name in self.overrides(device)}

    def _obeying(
        self, store: dict[str, Any], device: DeviceSettings, situation: SiteState, full_kwh: float | None = None
    ) -> dict[str, Any]:
        """The scenario device with its overrides. With no level of its own, one charges to `full_kwh`."""
        if not (ordered := self._ordered(device, situation)):
            return store
        values, zone = situation.reader().device(BATTERY_FIELDS, store), situation.settings.zone
        wanted = []
        for name, override in ordered.items():
            start, end = _whole_periods(override, situation)
            if name == HOLD:
                opens = np.array(situation.boundaries[:-1])
                is_free = (opens < start) | (opens >= end)
                store = store | {key: as_series(values[key] * is_free) for key in _POWERS if key in store}
            elif start <= end:
                level_kwh = min(_level_kwh(override, values), np.inf if full_kwh is None else full_kwh)
                last = to_text(max(end, start + 1), zone)
                wanted.append({"start": to_text(start, zone), "end": last, "value": level_kwh})
        if not wanted:
            return store
        # An order has no price, and one field prices all of a store's minima.
        unpriced = {key: value for key, value in store.items() if key != "minima_breach_price"}
        return unpriced | {"minima_kwh": [*_own_minima(store.get("minima_kwh", []), values, situation), *wanted]}


def _whole_periods(override: Override, situation: SiteState) -> tuple[float, float]:
    """From the boundary before it to the one after, within the horizon."""
    boundaries = situation.boundaries
    if override.start > boundaries[-1]:
        return override.start, boundaries[-1]
    first, last = bisect_right(boundaries, override.start) - 1, bisect_left(boundaries, override.end)
    return boundaries[max(first, 0)], boundaries[min(last, len(boundaries) - 1)]


def _level_kwh(override: Override, values: Values) -> float:
    capacity_kwh: float = values["capacity_kwh"]
    asked_kwh = capacity_kwh if override.level_percent is None else capacity_kwh * override.level_percent / 100
    return min(asked_kwh, capacity_kwh if values["max_kwh"] is None else values["max_kwh"])


def _own_minima(minima: Any, values: Values, situation: SiteState) -> list[Any]:
    """Any form of levels as a list that can take more segments."""
    if isinstance(minima, list) and all(isinstance(item, Mapping) for item in minima):
        return minima
    levels = values["minima_kwh"]
    return [
        {"datetime": situation.timeline.text(hours), "value": value}
        for hours, value in zip(levels.times.tolist(), levels.values.tolist(), strict=True)
    ]


def _reserve_miss(reserve: Override, outcome: DevicePlan, situation: SiteState) -> list[Miss]:
    """As of its end, or as far as the plan can tell."""
    start, end = _whole_periods(reserve, situation)
    if start > end:
        return []
    wanted_kwh = _level_kwh(reserve, situation.reader().device(BATTERY_FIELDS, outcome.asked))
    scale = outcome.percent_per_kwh
    reached_kwh = min(outcome.level_at("energy_kwh", end), wanted_kwh)
    return level_miss("too_empty", min(end, reserve.end), reached_kwh * scale, wanted_kwh * scale, "%")
