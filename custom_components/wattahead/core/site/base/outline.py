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
from .kind import MAIN, SiteState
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
        self._net_kw = sum(_series(state, SiteRole.LOAD, Load, "power_kw"), zeros) - sun_kw(state)
        self._spare_kw, self._hours = np.maximum(-self._net_kw, 0.0), state.timeline.hours
        imports = [grid.directions[0] for grid in _grids(state)]
        limit_kw = sum(np.minimum(each.firm_limit_kw, each.own_limit_kw) for each in imports) if imports else np.inf
        self.room_kw: Floats = np.maximum(limit_kw - self._net_kw, 0.0)
        self._peaks = [charge for each in imports for charge in each.peaks]

    def per_kwh(self, power_kw: float) -> Floats:
        """The mean price of a steady power."""
        own = np.minimum(self._spare_kw / power_kw, 1.0)
        return np.asarray(own * np.minimum(self._sell, self.buy) + (1 - own) * self.buy)

    def beyond_limit_kwh(self, power_kw: Floats) -> float:
        """The energy of this power for which the grid's limits leave no room."""
        return float(np.maximum(power_kw - self.room_kw, 0.0) @ self._hours)

    def peak_charges(self, power_kw: Floats) -> float:
        """What the peak charges rise by, with this power on top of the household's."""
        import_kw = np.maximum(self._net_kw + power_kw, 0.0)
        return sum(charge.cost(import_kw) for charge in self._peaks)


def _grids(state: SiteState) -> list[Grid]:
    """The site's grids, as its scenario will have them."""
    found, reader = [], state.reader()
    for grid in state.settings.in_role(SiteRole.GRID):
        with suppress(ScenarioError):  # reading the scenario reports it, as the grid's fault
            spec = grid.kind.scenario_devices(grid, state)[MAIN]
            given = {each.name: spec[each.name] for each in Grid.FIELDS if each.name in spec}
            found.append(Grid(grid.name, reader.device(Grid.FIELDS, given), reader))
    return found


def _series(state: SiteState, role: SiteRole, device_type: type[Device], name: str) -> list[Floats]:
    """One series of each device in a role."""
    field, found = next(each for each in device_type.FIELDS if each.name == name), []
    for device in (each for each in state.settings.in_role(role) if name in each.values):
        with suppress(ScenarioError):  # reading the scenario reports it, as that device's fault
            found.append(state.reader().device((field,), {name: device.values[name]})[name][: state.timeline.count])
    return found
