"""The power that a site's wiring leaves for a car: the grid's limits, each phase of its fuse, and a shared circuit."""

from __future__ import annotations

from collections.abc import Iterable
from contextlib import suppress

import numpy as np

from ....arrays import Floats
from ....errors import ScenarioError
from ...base.device_plan import DevicePlan
from ...base.kind import DeviceSettings, SiteState
from ...base.outline import sun_kw
from ...base.presets import NODE, passed_on
from ...base.roles import SiteRole
from ...control.context import ControlContext
from ...control.phases import PhaseLoad
from ..battery.car_guard import CAR_CHARGERS
from ..grid.fuse import Fuse
from ..resource import USES, units_of
from .charger import AMPERE_TOLERANCE, Charger

_LINK_ENDS = (
    ("target", "limit_kw", "forward_kw", "reverse_kw"),
    ("source", "reverse_limit_kw", "reverse_kw", "forward_kw"),
)


def grid_room_kw(state: SiteState) -> Floats:
    """For each period, what the grids' limits leave beside the loads."""
    room_kw = -_load_kw(state)
    for grid in state.settings.in_role(SiteRole.GRID):
        limit_kw = np.minimum(*(_series(grid, name, np.inf, state) for name in ("import_limit_kw", "limit_kw")))
        room_kw += np.minimum(limit_kw, fuse.phases * fuse.phase_kw if (fuse := Fuse.of(grid.values)) else np.inf)
    return np.maximum(room_kw, 0.0)


def max_charge_kw(device: DeviceSettings, state: SiteState) -> Floats:
    """For each period, the most that a car is planned to draw."""
    return np.minimum(_within_fuse_kw(device, state), _whole_amperes_kw(Charger.of(device.values), state))


def _whole_amperes_kw(charger: Charger, state: SiteState) -> Floats:
    """The grid's room in whole amperes, since a car that is planned to fill it would fall behind its plan.

    It is infinite where the room is not known before there is a plan, or is too small to charge in anyway.
    """
    grids, batteries = (state.settings.in_role(role) for role in (SiteRole.GRID, SiteRole.BATTERY))
    may_be_fed = any(not each.values.get(CAR_CHARGERS.name) for each in batteries)
    if may_be_fed or any("import_breach_price" in each.values for each in grids):
        return np.full(state.timeline.count, np.inf)
    room_kw = np.minimum(grid_room_kw(state) + sun_kw(state), charger.max_kw).tolist()
    whole_kw = {kw: charger.power_kw(*charger.as_planned(kw)) if kw >= charger.min_kw else np.inf for kw in {*room_kw}}
    return np.array([whole_kw[kw] for kw in room_kw])


def _within_fuse_kw(device: DeviceSettings, state: SiteState) -> Floats:
    """For each period, the charger's greatest power within its phases' share of the fuse.

    The loads count as spread evenly. Cars that may draw on one phase at once each get an equal part of its room, as
    long as that is enough to charge. Where all are on all phases, the grid's limit says the same and says it better.
    """
    charger, fuse = Charger.of(device.values), _fuse(device, state)
    if fuse is None:
        return np.full(state.timeline.count, charger.max_kw)
    others = (each for each in state.settings.devices if each.kind is device.kind and each.id != device.id)
    beside = [Charger.of(each.values) for each in others if _may_draw_beside(device, each, fuse, state)]
    if all(each.phases >= fuse.phases for each in (charger, *beside)):
        return np.full(state.timeline.count, charger.max_kw)
    room_a = fuse.amperes - 1000 * _load_kw(state) / (fuse.phases * fuse.voltage_v)
    own_a = np.floor(np.minimum(np.maximum(room_a / (1 + len(beside)), charger.least_a), room_a) + AMPERE_TOLERANCE)
    return np.array([charger.power_kw(min(a, charger.max_a), charger.phases) * (a >= charger.least_a) for a in own_a])


def _fuse(device: DeviceSettings, state: SiteState) -> Fuse | None:
    """The fuse of the grid on a device's circuit, or else of the first."""
    node, grids = device.values.get(NODE.name, NODE.default), state.settings.in_role(SiteRole.GRID)
    grid = min(grids, key=lambda each: each.values.get(NODE.name, NODE.default) != node, default=None)
    return Fuse.of(grid.values) if grid else None


def _may_draw_beside(device: DeviceSettings, other: DeviceSettings, fuse: Fuse, state: SiteState) -> bool:
    """Whether another car is plugged in, and may draw on one of a car's phases while that does."""
    own, its = (state.settings.named(each, USES.name) for each in (device, other))
    if other.values.get("plugged_in") == 0 or any(each in its and len(units_of(each, state)) == 1 for each in own):
        return False
    loads = [PhaseLoad(0.0, each.phases, each.first_phase) for each in map(Charger.of, (device.values, other.values))]
    used, by_other = (load.used([0.0] * fuse.phases) for load in loads)
    return any(load.first is None for load in loads) or not set(used).isdisjoint(by_other)


def circuit_kw(plan: DevicePlan, cars: Iterable[DevicePlan], context: ControlContext) -> float:
    """The most that a car may draw behind a link between circuits: as planned, and its part of what that leaves."""
    node, period, spare_kw = plan.fields[NODE.name], context.period, list[float]()
    for _, link in context.planned(SiteRole.WIRING):
        for end, limit, into, out in _LINK_ENDS:
            if link.fields.get(end) == node:
                spare_kw.append(link.limit_kw(period, limit) - link.kw(into, period) + link.kw(out, period))
    if not spare_kw or any(grid.fields[NODE.name] == node for _, grid in context.planned(SiteRole.GRID)):
        return np.inf
    others = (each for each in cars if each is not plan and each.fields[NODE.name] == node)
    return plan.kw("charge_kw", period) + sum(spare_kw) / (1 + sum(each.kw("charge_kw", period) > 0 for each in others))


def _load_kw(state: SiteState) -> Floats:
    """For each period, what the loads are expected to draw."""
    loads = state.settings.in_role(SiteRole.LOAD)
    found = (_series(each, str(each.kind.forecast_field), 0.0, state) for each in loads)
    return sum(found, np.zeros(state.timeline.count))


def _series(device: DeviceSettings, name: str, otherwise: float, state: SiteState) -> Floats:
    fields = tuple(field for field in device.kind.fields if field.name == name)
    with suppress(ScenarioError):  # reading the scenario reports it, as that device's fault
        if (series := state.reader().device(fields, passed_on(device, name))[name]) is not None:
            return np.asarray(series)
    return np.full(state.timeline.count, otherwise)
