"""The inputs of control: the plan in force, and the site at this instant."""

from __future__ import annotations

from bisect import bisect_right
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from math import inf

from ..base.device_plan import DevicePlan
from ..base.kind import DeviceSettings, SiteState
from ..base.memory import Memory
from ..base.roles import SiteRole
from .phases import PhaseRoom


@dataclass(frozen=True)
class ControlSchedule:
    """One plan, as steering needs it."""

    boundaries: Sequence[float]
    due_at: float  # when the next plan should take its place
    devices: Mapping[str, DevicePlan | None]  # by id; None for one that the plan knows, but has nothing to do for
    marginal_price: Mapping[str, Sequence[float]]  # by node
    memory: Memory  # from which the plan was made


@dataclass
class ControlContext:
    """The inputs of one control update.

    The state's samples are the present ones: one for a meter, and one for each car charger.
    """

    state: SiteState
    schedule: ControlSchedule | None
    headroom_kw: dict[str, float] = field(default_factory=dict)
    """The headroom of each grid that has a bound just now, by id."""
    asked: dict[str, object] = field(default_factory=dict)
    """By id, the command of each device that follows a plan, once the grids' limits have had their say."""
    agreed: dict[str, str] = field(default_factory=dict)
    """What devices with one input between them have settled on, by the id of the first."""
    phase_rooms: dict[str, PhaseRoom] = field(default_factory=dict)
    """The room on each phase of the grids that have a fuse, by id."""
    next_update: float = inf
    """When the next update is due, even if no reading changes."""

    @property
    def now(self) -> float:
        """The present instant, in epoch seconds."""
        return self.state.now

    @cached_property
    def period(self) -> int:
        """The plan's period under way."""
        edges = self.schedule.boundaries if self.schedule else [self.now, inf]
        return min(max(bisect_right(edges, self.now) - 1, 0), len(edges) - 2)

    def has_reached(self, instant: float) -> bool:
        """Whether `instant` has come. If not, an update is scheduled for it."""
        if instant > self.now:
            self.next_update = min(self.next_update, instant)
        return instant <= self.now

    def plan_of(self, device: DeviceSettings) -> DevicePlan | None:
        """What the plan has the device do."""
        return self.schedule.devices.get(device.id) if self.schedule else None

    def planned(self, role: SiteRole) -> Iterator[tuple[DeviceSettings, DevicePlan]]:
        """The devices in a role that have something to do in the plan."""
        return ((each, plan) for each in self.state.settings.in_role(role) if (plan := self.plan_of(each)))

    def grid_of(self, plan: DevicePlan | None) -> tuple[DeviceSettings, DevicePlan] | None:
        """The grid on the device's circuit, or else the first."""
        node = plan.spec.get("node", "home") if plan else "home"
        return min(self.planned(SiteRole.GRID), key=lambda grid: grid[1].fields["node"] != node, default=None)

    def measured_kw(self, device: DeviceSettings) -> float | None:
        """What a device draws, a grid imports or a battery discharges. None with no power sensor."""
        return device.kind.measured_kw(device, self.state)

    def import_kw(self, grid: DeviceSettings, plan: DevicePlan) -> float:
        """The grid's import, as measured or else as planned. Negative while the site feeds in."""
        measured_kw = self.measured_kw(grid)
        return (
            plan.kw("import_kw", self.period) - plan.kw("export_kw", self.period)
            if measured_kw is None
            else measured_kw
        )
