"""What a live site reads from its sensors, and a backtest must hand on itself: levels, and where a car is."""

from __future__ import annotations

from bisect import bisect_right
from dataclasses import replace
from datetime import datetime
from math import inf
from typing import Any

import numpy as np

from ..errors import ScenarioError
from ..forecast.history import DAY_SECONDS
from ..schema.fields import Field, Shape
from ..schema.quantities import Currency
from ..schema.reader import Reader
from ..schema.timeline import Timeline
from ..site.base.clock import next_time, read_weekly, to_text
from ..site.base.kind import MAIN
from ..site.base.options import DeviceSettings
from ..site.cycle.scenario import DevicePlans, about, kind_of
from ..site.inputs.sources import Source, fill_sources, is_source
from .past import LEVELS, Past

_ONLY_AT_THE_START = ("delivered_kwh", "on_for_minutes", "off_for_minutes", "on_direction")
_PLUGGED_IN = Field("plugged_in", Shape.SERIES, default=0.0, high=1)


class States:
    """For a whole run. The `levels`, by device id, are each home's own."""

    def __init__(self, past: Past) -> None:
        self._past = past
        self._cars = {
            device.id: _Car(device, past) for device in past.settings.devices if device.type == "electric_vehicle"
        }

    def devices(self, levels: dict[str, Any], now: int) -> tuple[DeviceSettings, ...]:
        """The site's, with their states as plain values."""
        return tuple(self._device(device, levels, now) for device in self._past.settings.devices)

    def next_change(self, now: int) -> float:
        """When a car next comes or goes, which no plan made now knows of."""
        return min((car.next_change(now) for car in self._cars.values()), default=inf)

    def follow(self, levels: dict[str, Any], outcomes: DevicePlans, now: int) -> None:
        """Take the levels that the plan has reached by now."""
        for device in (device for device in self._past.settings.devices if device.type in LEVELS):
            outcome, car = outcomes[device.id].get(MAIN), self._cars.get(device.id)
            if outcome is None or (car and now in car.changes):
                levels.pop(device.id, None)
            elif "temperature_c" in outcome.result:
                levels[device.id] = outcome.level_at("temperature_c", now)
            else:  # a tank's temperature is its percentage full
                scale = outcome.percent_per_kwh if device.type == "water_heater" else 1.0
                levels[device.id] = outcome.level_at("energy_kwh", now) * scale

    def _device(self, device: DeviceSettings, levels: dict[str, Any], now: int) -> DeviceSettings:
        values = dict(device.values)
        for name in _ONLY_AT_THE_START if now > self._past.start else ():
            values.pop(name, None)
        car, field = self._cars.get(device.id), LEVELS.get(device.type)
        if car and _PLUGGED_IN.name in values:
            values[_PLUGGED_IN.name] = int(car.is_at_home(now))
        if field and (field in values or not car):
            if device.id in levels:
                values[field] = levels[device.id]
            elif field in values:
                values[field] = self._first_level(device, field, now)
        return replace(device, values=values)

    def _first_level(self, device: DeviceSettings, field: str, now: int) -> Any:
        def read(source: Source) -> Any:
            if (level := self._past.level_at(source.place, now)) is None:
                raise ScenarioError(f"has no history in the day before {to_text(now, self._past.settings.zone)}")
            return level

        with about(device, field):
            return fill_sources({field: device.values[field]}, kind_of(device).fields, (device.id,), read)[field]


class _Car:
    """With nothing to tell when it is plugged in, it is back as soon as it has left."""

    def __init__(self, device: DeviceSettings, past: Past) -> None:
        boundaries, zone = past.boundaries, past.settings.zone
        self._boundaries = boundaries
        with about(device, _PLUGGED_IN.name):
            self._at_home = _at_home(device, past)
        self.changes = {boundaries[step + 1] for step in np.flatnonzero(np.diff(self._at_home)).tolist()}
        if self._at_home.all():
            with about(device, "departures"):
                times = read_weekly(device.values.get("departures", []))
            leaves = {next_time(times, day, zone) or inf for day in range(past.start, past.end, DAY_SECONDS // 2)}
            self.changes = {boundaries[bisect_right(boundaries, at - 1)] for at in leaves if at <= past.end}
        self._in_order = [*sorted(self.changes), inf]

    def is_at_home(self, now: int) -> bool:
        return bool(self._at_home[bisect_right(self._boundaries, now) - 1])

    def next_change(self, now: int) -> float:
        return self._in_order[bisect_right(self._in_order, now)]


def _at_home(device: DeviceSettings, past: Past) -> Any:
    """For each period of the run."""
    value, zone = device.values.get(_PLUGGED_IN.name, 1), past.settings.zone
    if is_source(value):
        place = (device.id, _PLUGGED_IN.name)
        value = [past.readings_at(now)[place] for now in past.boundaries[:-1]]
    timeline = Timeline(datetime.fromtimestamp(past.start, zone), zone, np.diff(past.boundaries) / 60)
    return Reader(timeline, Currency(), 1.0).device((_PLUGGED_IN,), {_PLUGGED_IN.name: value})[_PLUGGED_IN.name] >= 0.5
