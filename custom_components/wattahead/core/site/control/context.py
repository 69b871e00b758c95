"""The site at one instant, as those who steer it see it."""

from __future__ import annotations

from bisect import bisect_right
from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import cached_property
from math import inf

from ..base.fields import ACTIVITY, METER, POWER_METER, POWER_METER_INVERTED
from ..base.kind import SiteState
from ..base.metering import Sample
from ..base.options import DeviceSettings
from .schedule import ControlSchedule, Part

OWN_METERS = (POWER_METER.name, ACTIVITY.name, METER.name)


@dataclass
class ControlContext:
    """The situation's samples are the present ones: one for a meter, and one for each car charger."""

    situation: SiteState
    briefing: ControlSchedule | None
    headroom_kw: dict[str, float] = field(default_factory=dict)
    """By the id of each grid that has a bound just now."""
    next_look: float = inf
    """When something falls due, even if no reading changes."""

    @property
    def now(self) -> float:
        """In epoch seconds."""
        return self.situation.now

    @cached_property
    def period(self) -> int:
        """The plan's period under way."""
        edges = self.briefing.boundaries if self.briefing else [self.now, inf]
        return min(max(bisect_right(edges, self.now) - 1, 0), len(edges) - 2)

    def has_reached(self, instant: float) -> bool:
        """Whether it is that late. If not, the site is looked at again then."""
        if instant > self.now:
            self.next_look = min(self.next_look, instant)
        return instant <= self.now

    def part(self, device: DeviceSettings) -> Part | None:
        """What the plan has the device do."""
        return self.briefing.parts.get(device.id) if self.briefing else None

    def planned(self, device_type: str) -> Iterator[tuple[DeviceSettings, Part]]:
        """The devices of a type that have a part in the plan."""
        for device in self.situation.settings.devices:
            if device.type == device_type and (part := self.part(device)):
                yield device, part

    def grid_of(self, part: Part | None) -> tuple[DeviceSettings, Part] | None:
        """The grid on the device's circuit, or else the first."""
        node = part.outcome.asked.get("node", "home") if part else "home"
        return min(self.planned("grid"), key=lambda grid: grid[1].fields["node"] != node, default=None)

    def measured_kw(self, device: DeviceSettings) -> float | None:
        """What it draws; for a grid, what is imported; for a battery, what is discharged. None with no power sensor."""
        if device.type == "grid":
            in_kw, out_kw = (self._sample(device, name).power_kw for name in ("import_meter", "export_meter"))
            if in_kw is None or "export_meter" not in device.values:
                return in_kw
            return None if out_kw is None else max(in_kw, 0.0) - abs(out_kw)
        powers_kw = (self._sample(device, name).power_kw for name in OWN_METERS)
        power_kw = next((each for each in powers_kw if each is not None), None)
        return -power_kw if power_kw and device.values.get(POWER_METER_INVERTED.name) else power_kw

    def import_kw(self, grid: DeviceSettings, part: Part) -> float:
        """As it is measured, or else as planned. Negative while the site feeds in."""
        measured_kw = self.measured_kw(grid)
        return (
            part.kw("import_kw", self.period) - part.kw("export_kw", self.period)
            if measured_kw is None
            else measured_kw
        )

    def _sample(self, device: DeviceSettings, name: str) -> Sample:
        return (self.situation.samples.get((device.id, name)) or [Sample(self.now)])[-1]
