"""The power that a site's grid leaves for a car, beside the loads that no plan can move."""

from __future__ import annotations

from contextlib import suppress

import numpy as np

from ....arrays import Floats
from ....errors import ScenarioError
from ...base.kind import DeviceSettings, SiteState
from ...base.presets import passed_on
from ...base.roles import SiteRole


def grid_room_kw(state: SiteState) -> Floats:
    """For each period, what the grids' limits leave beside the loads."""
    limits_kw = [
        np.minimum(*(_series(grid, name, np.inf, state) for name in ("import_limit_kw", "limit_kw")))
        for grid in state.settings.in_role(SiteRole.GRID)
    ]
    return np.maximum(sum(limits_kw) - load_kw(state), 0.0)


def load_kw(state: SiteState) -> Floats:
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
