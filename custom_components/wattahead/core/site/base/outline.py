"""What the site's other devices are expected to do, for a kind that must make a choice before there is a plan."""

from __future__ import annotations

from contextlib import suppress

import numpy as np

from ...arrays import Floats
from ...devices.base.device import Device
from ...devices.grid.device import Grid
from ...devices.load import Load
from ...devices.solar import Solar
from ...errors import ScenarioError
from .kind import SiteState
from .roles import SiteRole


def sun_kw(state: SiteState) -> Floats:
    """What all the panels are expected to give."""
    return sum(_series(state, SiteRole.SOLAR, Solar, "forecast_kw"), np.zeros(state.timeline.count))


class PowerCost:
    """What more power costs in each period: its export price as far as the sun is spare, and else its import price."""

    def __init__(self, state: SiteState) -> None:
        zeros = np.zeros(state.timeline.count)
        self.buy: Floats = np.min(_series(state, SiteRole.GRID, Grid, "import_price") or [zeros], axis=0)
        self._sell = np.max(_series(state, SiteRole.GRID, Grid, "export_price") or [zeros], axis=0)
        self._spare_kw = np.maximum(sun_kw(state) - sum(_series(state, SiteRole.LOAD, Load, "power_kw")), 0.0)

    def per_kwh(self, power_kw: float) -> Floats:
        """The mean price of a steady power."""
        own = np.minimum(self._spare_kw / power_kw, 1.0)
        return np.asarray(own * np.minimum(self._sell, self.buy) + (1 - own) * self.buy)


def _series(state: SiteState, role: SiteRole, device_type: type[Device], name: str) -> list[Floats]:
    """One series of each device in a role."""
    field, found = next(each for each in device_type.FIELDS if each.name == name), []
    for device in (each for each in state.settings.in_role(role) if name in each.values):
        with suppress(ScenarioError):  # reading the scenario reports it, as that device's fault
            found.append(state.reader().device((field,), {name: device.values[name]})[name][: state.timeline.count])
    return found
