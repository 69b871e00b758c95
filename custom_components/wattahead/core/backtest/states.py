"""What a live site reads from its sensors, and a backtest must hand on itself: levels, and where a car is."""

from __future__ import annotations

from bisect import bisect_right
from dataclasses import replace
from datetime import datetime
from math import inf
from typing import Any

import numpy as np

from ..errors import ScenarioError
from ..messages import Message
from ..schema.fields import Field, Shape
from ..schema.quantities import Currency, Unit, read_quantity
from ..schema.reader import Reader
from ..schema.timeline import Timeline
from ..site.base.clock import when
from ..site.base.kind import DeviceSettings, SiteState, about
from ..site.base.memory import Memory
from ..site.cycle.plan import DevicePlans
from ..site.inputs.sources import Source, fill_sources, is_source
from .past import Past

_ONLY_AT_THE_START = ("delivered_kwh", "on_for_minutes", "off_for_minutes", "on_direction")


class States:
    """The devices' states through a whole run. Each home passes in its own `levels`, by device id."""

    def __init__(self, past: Past) -> None:
        self._past = past
        devices = past.settings.devices
        self._presences = {
            each.id: _Presence(each, name, past) for each in devices if (name := each.kind.presence_field)
        }

    def devices(self, levels: dict[str, float], now: int) -> tuple[DeviceSettings, ...]:
        """The site's devices, with their states as plain values."""
        return tuple(self._device(device, levels, now) for device in self._past.settings.devices)

    def next_change(self, now: int) -> float:
        """When a car next comes or goes, which no plan made now knows of."""
        return min((each.next_change(now) for each in self._presences.values()), default=inf)

    def follow(self, levels: dict[str, float], plans: DevicePlans, now: int) -> None:
        """Update `levels` to those that the plan has reached by now. A car whose trip is known keeps what is left."""
        for device in self._past.settings.devices:
            level, plan, presence = device.kind.level(device), plans[device.id], self._presences.get(device.id)
            trip = device.kind.trip_field if device.kind.trip_field in device.values else None
            if level and plan and not (presence and now in presence.changes):
                levels[device.id] = level.at(plan, now)
            elif level and plan and trip:
                levels[device.id] = max(level.at(plan, now) - read_quantity(plan.settings[trip], Unit.ENERGY), 0.0)
            elif not trip:
                levels.pop(device.id, None)

    def _device(self, device: DeviceSettings, levels: dict[str, float], now: int) -> DeviceSettings:
        values = dict(device.values)
        for name in _ONLY_AT_THE_START if now > self._past.start else ():
            values.pop(name, None)
        if (presence := self._presences.get(device.id)) and presence.field in values:
            values[presence.field] = int(presence.is_at_home(now))
        if level := device.kind.level(device):
            if device.id in levels:
                values[level.field] = levels[device.id]
            elif level.field in values:
                values[level.field] = self._first_level(device, level.field, now)
        return replace(device, values=values)

    def _first_level(self, device: DeviceSettings, field: str, now: int) -> Any:
        def read(source: Source) -> Any:
            if (level := self._past.level_at(source.place, now)) is None:
                raise ScenarioError(
                    Message(
                        "no_history_before",
                        "has no history in the day before {when}",
                        when=when(now, self._past.settings.zone),
                    )
                )
            return level

        with about(device, field):
            return fill_sources({field: device.values[field]}, device.kind.fields, (device.id,), read)[field]


class _Presence:
    """When a device such as a car is at home. With nothing to tell that, it is back as soon as it has left."""

    def __init__(self, device: DeviceSettings, field: str, past: Past) -> None:
        boundaries = past.boundaries
        self._boundaries, self.field = boundaries, field
        with about(device, field):
            self._at_home = _at_home(device, field, past)
        self.changes = {boundaries[step + 1] for step in np.flatnonzero(np.diff(self._at_home)).tolist()}
        due: set[int] = set()
        if self._at_home.all() or device.kind.trip_field in device.values:
            with about(device):
                leaves = device.kind.departures(device, SiteState(past.settings, Memory(), past.start), past.end)
            due = {boundaries[bisect_right(boundaries, at - 1)] for at in leaves}
        self.changes = due if self._at_home.all() else self.changes
        # A plan's trip must not be followed by a car that stays at home.
        self._in_order = [*sorted(self.changes | due), inf]

    def is_at_home(self, now: int) -> bool:
        return bool(self._at_home[bisect_right(self._boundaries, now) - 1])

    def next_change(self, now: int) -> float:
        return self._in_order[bisect_right(self._in_order, now)]


def _at_home(device: DeviceSettings, field: str, past: Past) -> Any:
    """Whether the device is at home in each period of the run."""
    value, zone = device.values.get(field, 1), past.settings.zone
    if is_source(value):
        place = (device.id, field)
        value = [past.readings_at(now)[place] for now in past.boundaries[:-1]]
    timeline = Timeline(datetime.fromtimestamp(past.start, zone), zone, np.diff(past.boundaries) / 60)
    series = Field(field, Shape.SERIES, default=0.0, high=1)
    return Reader(timeline, Currency(), 1.0).device((series,), {field: value})[field] >= 0.5
