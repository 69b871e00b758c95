"""Solar panels. They are told how much the site may feed in."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from math import isinf
from types import MappingProxyType

from ...devices.solar import Solar
from ...schema.quantities import Unit
from ..base.device_plan import DevicePlan
from ..base.fields import ids_in
from ..base.kind import DeviceSettings
from ..base.memory import DeviceMemory
from ..base.metering import FlowMeter
from ..base.outputs import Look, Measure, Output, power_output
from ..base.roles import SiteRole
from ..base.usual import Usual
from ..control.adapter import Adapter, Instruction
from ..control.context import ControlContext
from ..control.driver import NOTHING_KW, Command, CommandOutput, Driver, SteeredKind, is_near
from ..inputs.sources import STATISTIC_ID


@dataclass(frozen=True)
class SolarCommand(Command):
    """The limits for panels; None is no limit. Their own power is limited only while it pays to import instead."""

    export_limit_kw: float | None = None
    production_limit_kw: float | None = None

    @property
    def action(self) -> object:
        return self.export_limit_kw is None, self.export_limit_kw == 0, self.production_limit_kw is None


class ExportLimitAdapter(Adapter[SolarCommand]):
    """The section `export_limit` of a profile."""

    section = "export_limit"
    modes = needed_modes = ("limit",)
    quantities = MappingProxyType({"power": Unit.POWER})

    def instruction(self, command: SolarCommand) -> Instruction | None:
        if not command.controlled or command.export_limit_kw is None:
            return None
        return Instruction("limit", {"power": command.export_limit_kw})


class SolarDriver(Driver[SolarCommand]):
    """Curtails panels by the price and not the forecast, so that unexpected sun is neither lost nor paid for."""

    _grid_limit_kw: float | None = None

    def released(self, context: ControlContext) -> SolarCommand:
        """The command with no plan, which keeps the grid operator's limit."""
        if grid := context.grid_of(context.plan_of(self.device)):
            self._grid_limit_kw = _limit_kw(grid[1], context.period)
        return SolarCommand(self._grid_limit_kw, controlled=False)

    def planned(self, plan: DevicePlan, period: int, context: ControlContext) -> SolarCommand:
        if (found := context.grid_of(plan)) is None:
            return SolarCommand()
        grid, is_curtailed = found[1], plan.kw("curtailed_kw", period) > NOTHING_KW
        export_kw = round(grid.kw("export_kw", period), 2)
        limit_kw = self._grid_limit_kw = _limit_kw(grid, period)
        has_charge = any(each["direction"] == "export" for each in grid.fields["peaks"] + grid.fields["tiers"])
        to_buy, to_sell = (prices[period] for prices in grid.paid_prices)
        if plan.fields["curtailable"] and (to_sell < 0 or (is_curtailed and has_charge)):
            limit_kw = export_kw
        elif limit_kw is not None and grid.fields["export_breach_price"] is not None:
            limit_kw = max(limit_kw, export_kw)
        is_paid_to_import = is_curtailed and to_buy < 0
        return SolarCommand(limit_kw, round(plan.kw("power_kw", period), 2) if is_paid_to_import else None)

    def draw_kw(self, plan: DevicePlan, period: int) -> float:
        return plan.kw("curtailed_kw", period)

    def is_within_deadband(self, old: SolarCommand, new: SolarCommand, context: ControlContext) -> bool:
        if old.action != new.action or (old.export_limit_kw or 0) > (new.export_limit_kw or 0):
            return False
        pairs = (old.export_limit_kw, new.export_limit_kw), (old.production_limit_kw, new.production_limit_kw)
        return all(is_near(before or 0.0, after or 0.0) for before, after in pairs)


def _limit_kw(grid: DevicePlan, period: int) -> float | None:
    return None if isinf(limit_kw := grid.limit_kw(period, "export_limit_kw", "limit_kw")) else limit_kw


class SolarKind(SteeredKind[DeviceMemory]):
    """The kind `solar`."""

    name = Solar.TYPE
    role = SiteRole.SOLAR
    fields = Solar.FIELDS
    look = Look("solar-power", direction=1, stack_order=10, colour="var(--energy-solar-color, #ff9800)", is_given=True)
    usual = MappingProxyType({"forecast_kw": Usual(0, 100, follows_sun=True)})
    forecast_field = "forecast_kw"
    driver = SolarDriver
    adapter = ExportLimitAdapter()
    command_outputs = (CommandOutput("export_limit", Measure.POWER, "export_limit_kw", ("production_limit_kw",)),)
    shed_priority = None

    def flow_meters(self, device: DeviceSettings) -> list[list[FlowMeter]]:
        """The meters that the forecast's source names."""
        source = device.values.get(self.forecast_field)
        keys = ("live", "actual", STATISTIC_ID)
        return [[FlowMeter(ids_in(source, key))] for key in keys] if isinstance(source, Mapping) else []

    def outputs(self, device: DeviceSettings) -> Sequence[Output]:
        return power_output("power_kw"), replace(power_output("curtailed_kw", key="curtailed_power"), when_released=0.0)
