"""The command of a device that is told only whether to run."""

from __future__ import annotations

from dataclasses import dataclass
from types import MappingProxyType

from ...messages import Message
from ..base.device_plan import DevicePlan
from ..control.adapter import Adapter, Instruction
from ..control.context import ControlContext
from ..control.driver import NOTHING_KW, STANDBY_KW, Command, Driver

STANDBY_OF_A_PLUG_KW = 0.005


@dataclass(frozen=True)
class SwitchCommand(Command):
    """A command to run or not. `started_at` tells one of an appliance's runs from the next."""

    on: bool
    started_at: float | None = None


class SwitchAdapter(Adapter[SwitchCommand]):
    """The section `switch` of a profile."""

    section = "switch"
    modes = needed_modes = ("run", "stop")
    quantities = MappingProxyType({})

    def instruction(self, command: SwitchCommand) -> Instruction | None:
        """The command as a mode. A run that outlasts a pause is not cut off."""
        if command.on:
            return Instruction("run", occasion=command.started_at)
        return Instruction("stop") if command.controlled else None


class SwitchDriver(Driver[SwitchCommand]):
    """Switches a device on in every period in which the plan gives it power."""

    def released(self, context: ControlContext) -> SwitchCommand:
        return SwitchCommand(on=False, controlled=False)

    def planned(self, plan: DevicePlan, period: int, context: ControlContext) -> SwitchCommand:
        return SwitchCommand(plan.kw("power_kw", period) > STANDBY_OF_A_PLUG_KW)

    def can_do_without(self, plan: DevicePlan, context: ControlContext) -> bool:
        return self.draw_kw(plan, context.period) <= NOTHING_KW

    def cut(
        self,
        command: SwitchCommand,
        last: SwitchCommand | None,
        max_kw: float,
        plan: DevicePlan,
        context: ControlContext,
    ) -> tuple[SwitchCommand, float]:
        return SwitchCommand(on=False), 0.0

    def mismatch(self, command: SwitchCommand, context: ControlContext) -> str | None:
        if (drawn_kw := context.measured_kw(self.device)) is None:
            return None
        if command.on:
            return (
                Message("idle_while_on", "it is to run, but draws nothing") if drawn_kw < STANDBY_OF_A_PLUG_KW else None
            )
        return (
            Message("draws_while_off", "it is to be off, but draws {drawn_kw:.1f} kW", drawn_kw=drawn_kw)
            if drawn_kw > STANDBY_KW
            else None
        )
