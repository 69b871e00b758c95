"""Solar panels: how much the site may feed in."""

from __future__ import annotations

from dataclasses import dataclass
from math import isinf

from ..control.context import ControlContext
from ..control.driver import NOTHING_KW, Command, Driver, is_near
from ..control.schedule import Part


@dataclass(frozen=True)
class SolarCommand(Command):
    """None is no limit. The panels' own power is limited only while it pays to import in their place."""

    export_limit_kw: float | None = None
    production_limit_kw: float | None = None

    @property
    def stance(self) -> object:
        return self.export_limit_kw is None, self.export_limit_kw == 0, self.production_limit_kw is None


class SolarDriver(Driver[SolarCommand]):
    """The limit follows the price and not the forecast, so sun that nobody expected is neither lost nor paid for."""

    _grid_limit_kw: float | None = None

    def released(self, moment: ControlContext) -> SolarCommand:
        """The grid operator's limit outlasts the plan."""
        if grid := moment.grid_of(moment.part(self.device)):
            self._grid_limit_kw = _limit_kw(grid[1], moment.period)
        return SolarCommand(self._grid_limit_kw, controlled=False)

    def planned(self, part: Part, period: int, moment: ControlContext) -> SolarCommand:
        if (found := moment.grid_of(part)) is None:
            return SolarCommand()
        grid, is_curtailed = found[1], part.kw("curtailed_kw", period) > NOTHING_KW
        export_kw = round(grid.kw("export_kw", period), 2)
        limit_kw = self._grid_limit_kw = _limit_kw(grid, period)
        has_peak = any(peak["direction"] == "export" for peak in grid.fields["peaks"])
        if part.fields["curtailable"] and (grid.fields["export_price"][period] < 0 or (is_curtailed and has_peak)):
            limit_kw = export_kw
        elif limit_kw is not None and grid.fields["export_breach_price"] is not None:
            limit_kw = max(limit_kw, export_kw)
        is_paid_to_import = is_curtailed and grid.fields["import_price"][period] < 0
        return SolarCommand(limit_kw, round(part.kw("power_kw", period), 2) if is_paid_to_import else None)

    def draw_kw(self, part: Part, period: int) -> float:
        return part.kw("curtailed_kw", period)

    def serves_for(self, old: SolarCommand, new: SolarCommand, moment: ControlContext) -> bool:
        if old.stance != new.stance or (old.export_limit_kw or 0) > (new.export_limit_kw or 0):
            return False
        pairs = (old.export_limit_kw, new.export_limit_kw), (old.production_limit_kw, new.production_limit_kw)
        return all(is_near(before or 0.0, after or 0.0) for before, after in pairs)


def _limit_kw(grid: Part, period: int) -> float | None:
    return None if isinf(limit_kw := grid.limit_kw(period, "export_limit_kw", "limit_kw")) else limit_kw
