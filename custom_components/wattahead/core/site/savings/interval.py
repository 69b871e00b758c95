"""A settlement interval: the time from one plan to the next, in the periods of the first."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from dataclasses import asdict, dataclass, field, fields
from datetime import datetime
from functools import cached_property
from zoneinfo import ZoneInfo

import numpy as np

from ...arrays import Floats
from ...devices.base.balance import Baseline, Habit
from ...devices.base.device import Device, Result
from ...devices.battery.device import Battery
from ...planning.scenario import Scenario, read_scenario
from ...schema.reader import Values
from ...schema.spans import Item
from ..base.metering import PowerSpan
from ..base.roles import SiteRole
from ..cycle.plan import SitePlan
from ..kinds.grid.counters import Counter
from ..kinds.grid.kind import counts_so_far
from ..kinds.grid.peaks import charges


@dataclass(frozen=True)
class PlanSnapshot:
    """What the savings need of a plan. All but the scenario is by device id, and all but `read` is stored."""

    scenario: Item
    names: Mapping[str, str]
    results: Mapping[str, Result]
    needs: list[str]  # the devices that must have some energy, and hold none that can be measured
    batteries: list[str]  # the devices whose baseline is self-consumption
    peak_charges: Mapping[str, list[Values]]  # by grid, the fields of each `BilledPeak` but its zone
    is_paused: bool
    read: Scenario
    counts: Mapping[str, list[Values]] = field(default_factory=dict)  # by grid, each `Counter`'s fields and its kWh
    timers: Mapping[str, list[bool]] = field(default_factory=dict)  # for each period, whether it is the timer's

    @classmethod
    def of(cls, plan: SitePlan) -> PlanSnapshot:
        """The snapshot of a new plan."""
        state = plan.site.state
        planned = [(each, own) for each, own in plan.planned() if each.kind.role is not SiteRole.EQUIPMENT]
        peak_charges = {
            grid.id: [
                {key: value for key, value in vars(charge).items() if key != "zone"}
                for charge in charges(grid.values, state)
            ]
            for grid in state.settings.in_role(SiteRole.GRID)
        }
        return cls(
            plan.site.scenario,
            {device.id: own.device.name for device, own in planned},
            {device.id: own.result for device, own in planned},
            [each.id for each, _ in planned if each.kind.baseline is Baseline.AT_ONCE and not each.kind.level(each)],
            [each.id for each, _ in planned if each.kind.baseline is Baseline.SELF_CONSUMPTION],
            peak_charges,
            state.memory.is_paused,
            plan.scenario,
            {
                grid.id: [{"counter": asdict(counter), "kwh": kwh} for counter, kwh in counts_so_far(grid, state)]
                for grid in state.settings.in_role(SiteRole.GRID)
            },
            {device_id: periods.tolist() for device_id, periods in plan.site.timers.items()},
        )

    @classmethod
    def from_stored(cls, stored: Item) -> PlanSnapshot:
        """The snapshot that `as_stored` gave."""
        return cls(**stored, read=read_scenario(stored["scenario"]))

    def as_stored(self) -> dict[str, object]:
        """The snapshot as JSON."""
        return {each.name: getattr(self, each.name) for each in fields(self) if each.name != "read"}

    def so_far(self, grid_id: str) -> list[tuple[Counter, float]]:
        """The site's own counts toward a grid's tiers and credits, as the plan began."""
        return [(Counter(**each["counter"]), each["kwh"]) for each in self.counts.get(grid_id, ())]

    def habit(self, device_id: str) -> Habit:
        """What the device would do with no planner."""
        baseline = Baseline.SELF_CONSUMPTION if device_id in self.batteries else Baseline.AT_ONCE
        return Habit(baseline, np.array(self.timers[device_id]) if device_id in self.timers else None)

    @property
    def start(self) -> float:
        """When the plan begins, in epoch seconds."""
        return datetime.fromisoformat(self.scenario["start"]).timestamp()

    @property
    def zone(self) -> ZoneInfo:
        """The site's time zone."""
        return ZoneInfo(self.scenario["time_zone"])

    @cached_property
    def devices(self) -> dict[str, Device]:
        """The scenario's devices, by id."""
        by_name = {device.name: device for device in self.read.devices}
        return {device_id: by_name[name] for device_id, name in self.names.items()}

    @cached_property
    def boundaries(self) -> Floats:
        """The plan's period boundaries, in epoch seconds."""
        return self.start + np.round(3600 * self.read.timeline.edges)

    def planned_kw(self, device_id: str) -> Floats:
        """What a grid imports, panels give, or any other device draws."""
        result = self.results[device_id]
        for ahead, back in (("import_kw", "export_kw"), ("charge_kw", "discharge_kw")):
            if ahead in result:
                return np.asarray(np.subtract(result[ahead], result[back]))
        return np.array(result["power_kw"])


class SettlementInterval:
    """The time from one plan to the next. Arrays have a value for each period begun; the last may be cut short."""

    def __init__(self, opening: PlanSnapshot, closing: PlanSnapshot) -> None:
        self.opening, self.closing = opening, closing
        boundaries = opening.boundaries
        if not boundaries[0] < closing.start <= boundaries[-1]:
            raise ValueError("an interval must end within the plan that opened it")
        self.edges = np.append(boundaries[boundaries < closing.start], closing.start)
        self.hours = np.diff(self.edges) / 3600

    def cut(self, series: Floats) -> Floats:
        """The values of a plan's series that lie in this interval."""
        return series[: len(self.hours)]

    def padded(self, power_kw: Floats) -> Floats:
        """A power padded with zeros from the interval's end to the plan's."""
        return np.pad(power_kw, (0, self.opening.read.timeline.count - len(power_kw)))

    def level_at_end(self, levels: Floats) -> float:
        """The value, at the interval's end, of a level that is given for each of the plan's boundaries."""
        return float(np.interp(self.edges[-1], self.opening.boundaries, levels))

    def total(self, rates: Floats) -> float:
        """The energy of a power, or the cost of a cost per hour."""
        return float(self.hours @ self.cut(rates))

    def mean_kw(self, stretches: Iterable[PowerSpan]) -> Floats:
        """The mean power in each period. Energy that was reported too late for its own interval is spread over this."""
        starts, ends, powers_kw = np.array([*stretches], dtype=float).reshape(-1, 3).T
        until_edges_kwh = (np.clip(self.edges[:, None], starts, ends) - starts) @ powers_kw / 3600
        energy_kwh = np.diff(until_edges_kwh)
        late_kwh = (ends - starts) @ powers_kw / 3600 - energy_kwh.sum()
        return np.asarray(energy_kwh / self.hours + late_kwh / self.hours.sum())

    def measured_level_kwh(self, device_id: str) -> float | None:
        """A home battery's measured level at the interval's end.

        None for a store that is also drained in other ways, since its level does not tell its power.
        """
        before, after = self.opening.devices[device_id], self.closing.devices.get(device_id)
        if device_id not in self.opening.batteries or not isinstance(before, Battery) or not isinstance(after, Battery):
            return None
        is_at_home = self.cut(before.discharge.switching.max_kw).all() and not before.values["usage_kw"].any()
        return after.physics.initial if is_at_home else None
