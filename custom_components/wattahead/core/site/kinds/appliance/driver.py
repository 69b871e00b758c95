"""An appliance's command."""

from __future__ import annotations

from dataclasses import replace

from ....messages import Message
from ...base.device_plan import DevicePlan
from ...control.context import ControlContext
from ...control.driver import STANDBY_KW
from ..switched import SwitchCommand, SwitchDriver
from .appliance import Appliance, RunState
from .fields import is_breakable


class RunDriver(SwitchDriver):
    """Switches an appliance. Its memory keeps its runs steady, and starts one that has no plan when it last can."""

    def idle(self, context: ControlContext) -> SwitchCommand:
        return SwitchCommand(on=False)

    def planned(self, plan: DevicePlan, period: int, context: ControlContext) -> SwitchCommand:
        return self.idle(context)

    def takes_kw(self, command: SwitchCommand, meant_kw: float, plan: DevicePlan, context: ControlContext) -> float:
        """The appliance's present draw. A run keeps its room past its planned end, while it is seen to draw."""
        begun = [phase for phase in plan.phases if context.has_reached(phase.start)]
        under_way = [phase for phase in begun if not context.has_reached(phase.end)]
        if not under_way and (context.measured_kw(self.device) or 0.0) > STANDBY_KW:
            under_way = begun[-1:]
        return sum(phase.power_kw for phase in under_way)

    def live(self, command: SwitchCommand, last: SwitchCommand | None, context: ControlContext) -> SwitchCommand:
        appliance, plan = Appliance.of(self.device, context.state), context.plan_of(self.device)
        if not appliance.should_run(plan):
            return SwitchCommand(on=False)
        called_at = appliance.memory.called_at if appliance.is_under_way else None
        return SwitchCommand(on=True, started_at=called_at or (last and last.started_at) or int(context.now))

    def paused(self, last: SwitchCommand | None, context: ControlContext) -> SwitchCommand:
        """The command while control is paused.

        A run under way is not cut off, and none is begun. After a restart, the memory's run counts as begun.
        """
        command = replace(self.live(self.idle(context), last, context), controlled=False)
        return command if last is None or last.started_at == command.started_at else self.released(context)

    def can_be_checked(self, context: ControlContext) -> bool:
        samples = (each[-1] for (device_id, _), each in context.state.samples.items() if device_id == self.device.id)
        return any(sample.power_kw is not None or sample.state is not None for sample in samples)

    def mismatch(self, command: SwitchCommand, context: ControlContext) -> str | None:
        """How the appliance departs from its command. A start by hand is no fault."""
        if command.on and is_breakable(self.device.values):
            return super().mismatch(command, context)
        is_awaited = command.on and Appliance.of(self.device, context.state).run_state() is RunState.STARTING
        return Message("not_started", "it is to run, but has not started") if is_awaited else None
