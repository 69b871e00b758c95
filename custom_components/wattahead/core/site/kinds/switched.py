"""Devices that are told only whether to run."""

from __future__ import annotations

from dataclasses import dataclass, replace

from ..control.context import ControlContext
from ..control.driver import STANDBY_KW, Command, Driver
from ..control.schedule import Part
from .appliance.appliance import Appliance, RunState
from .appliance.fields import is_breakable

STANDBY_OF_A_PLUG_KW = 0.005


@dataclass(frozen=True)
class SwitchCommand(Command):
    """`started_at` tells one of an appliance's runs from the next."""

    on: bool
    started_at: float | None = None


class LoadDriver(Driver[SwitchCommand]):
    """A deferrable load, which is on in every period in which the plan gives it power."""

    def released(self, moment: ControlContext) -> SwitchCommand:
        return SwitchCommand(on=False, controlled=False)

    def planned(self, part: Part, period: int, moment: ControlContext) -> SwitchCommand:
        return SwitchCommand(part.kw("power_kw", period) > STANDBY_OF_A_PLUG_KW)

    def cut(
        self, command: SwitchCommand, last: SwitchCommand | None, max_kw: float, part: Part, moment: ControlContext
    ) -> tuple[SwitchCommand, float]:
        return SwitchCommand(on=False), 0.0

    def can_wait(self, new: SwitchCommand, part: Part) -> bool:
        """One that has had enough stops at once."""
        under_way_kwh = (kwh for start, end, kwh in part.fields.get("needs") or () if start <= 0 < end)
        is_served = any(kwh <= part.fields["delivered_kwh"] for kwh in under_way_kwh)
        return any(part.outcome.result["power_kw"]) and not is_served

    def disobedience(self, command: SwitchCommand, moment: ControlContext) -> str | None:
        if (drawn_kw := moment.measured_kw(self.device)) is None:
            return None
        if command.on:
            return "it is to run, but draws nothing" if drawn_kw < STANDBY_OF_A_PLUG_KW else None
        return f"it is to be off, but draws {drawn_kw:.1f} kW" if drawn_kw > STANDBY_KW else None


class RunDriver(LoadDriver):
    """An appliance. Its memory keeps its runs steady, and starts one that has no plan when it last can."""

    def idle(self, moment: ControlContext) -> SwitchCommand:
        return SwitchCommand(on=False)

    def planned(self, part: Part, period: int, moment: ControlContext) -> SwitchCommand:
        return self.idle(moment)

    def takes_kw(self, command: SwitchCommand, meant_kw: float, part: Part, moment: ControlContext) -> float:
        """A run keeps its room past its planned end, for as long as it is seen to draw."""
        begun = [phase for phase in part.phases if moment.has_reached(phase.start)]
        under_way = [phase for phase in begun if not moment.has_reached(phase.end)]
        if not under_way and (moment.measured_kw(self.device) or 0.0) > STANDBY_KW:
            under_way = begun[-1:]
        return sum(phase.power_kw for phase in under_way)

    def live(self, command: SwitchCommand, last: SwitchCommand | None, moment: ControlContext) -> SwitchCommand:
        appliance, part = Appliance.of(self.device, moment.situation), moment.part(self.device)
        if not appliance.should_run(part.outcome if part else None):
            return SwitchCommand(on=False)
        called_at = appliance.memory.get("called_at") if appliance.is_under_way else None
        return SwitchCommand(on=True, started_at=called_at or (last and last.started_at) or int(moment.now))

    def paused(self, last: SwitchCommand | None, moment: ControlContext) -> SwitchCommand:
        """A run under way is not cut off, and none is begun. After a restart, the memory's run counts as begun."""
        command = replace(self.live(self.idle(moment), last, moment), controlled=False)
        return command if last is None or last.started_at == command.started_at else self.released(moment)

    def disobedience(self, command: SwitchCommand, moment: ControlContext) -> str | None:
        """A start by hand is no fault."""
        if command.on and is_breakable(self.device.values):
            return super().disobedience(command, moment)
        is_awaited = command.on and Appliance.of(self.device, moment.situation).state() is RunState.STARTING
        return "it is to run, but has not started" if is_awaited else None
