"""Commands, and the drivers that work them out for each kind of device."""

from __future__ import annotations

from abc import ABC, abstractmethod
from dataclasses import dataclass
from math import ceil, floor, inf
from typing import Any, ClassVar, Generic, TypeVar

from ..base.device_plan import DevicePlan
from ..base.kind import DeviceSettings, Kind, M
from ..base.outputs import Measure
from .adapter import AnyAdapter
from .context import ControlContext
from .outlook import Outlook
from .phases import PhaseLoad

NOTHING_KW = 0.05  # a planned power under this is not worth a command
STANDBY_KW = 0.2  # what a meter may show of a device that is at rest
SMALL_KW, SMALL_SHARE = 0.2, 0.1  # a smaller change of a setpoint is not worth a write
CUT_SECONDS = 20  # a device, and then the grid's meter, need this long to show a change
NEXT_PLAN_SECONDS = 5  # the old plan's next command would be written only to be replaced


@dataclass(frozen=True, kw_only=True)
class Command:
    """All that a device is told. One that is not `controlled` is left to itself."""

    controlled: bool = True

    @property
    def action(self) -> object:
        """What the device is to do, without the amount."""
        return self


C = TypeVar("C", bound=Command)


@dataclass
class Pace:
    """When a device last changed for the headroom's sake. They take turns, since they read the same meter."""

    changed_at: float = -inf


class Driver(ABC, Generic[C]):
    """Steers one device."""

    def __init__(self, device: DeviceSettings, pace: Pace) -> None:
        self.device, self.pace = device, pace

    @abstractmethod
    def released(self, context: ControlContext) -> C:
        """The command that returns the device to its own control."""

    def inherit(self, last: C) -> None:
        """Take note of the command that the device has from before a reload."""

    def idle(self, context: ControlContext) -> C:
        """The command while the plan has nothing for the device to do."""
        return self.released(context)

    def planned(self, plan: DevicePlan, period: int, context: ControlContext) -> C:
        """The command for one of the plan's periods."""
        return self.idle(context)

    def outlook(self, command: C, plan: DevicePlan | None, context: ControlContext) -> Outlook:
        """What lies ahead of the command in force. `plan` is None while the device follows none."""
        return Outlook()

    def draw_kw(self, plan: DevicePlan, period: int) -> float:
        """The power that the plan has the device take from the home in a period."""
        return plan.kw("power_kw", period)

    def takes_kw(self, command: C, meant_kw: float, plan: DevicePlan, context: ControlContext) -> float:
        """What the device draws now under a command, with which a plan meant it to draw `meant_kw`."""
        return meant_kw

    def phase_load(self, last: C | None, grid: DeviceSettings, context: ControlContext) -> PhaseLoad | None:
        """What the device draws from a grid's phases now. None if that counts as spread evenly."""
        return None

    def can_do_without(self, plan: DevicePlan, context: ControlContext) -> bool:
        """Whether a load is the first to be cut, since the plan counts on it to draw nothing more in this period."""
        return False

    def cut(
        self, command: C, last: C | None, max_kw: float, plan: DevicePlan, context: ControlContext
    ) -> tuple[C, float] | None:
        """The command nearest to drawing no more than `max_kw`, and its draw. None if the device cannot give way."""
        return None

    def lingering_kw(self, command: C, context: ControlContext) -> float:
        """What the device still draws beyond the command, because of an earlier one."""
        return 0.0

    def is_within_deadband(self, old: C, new: C, context: ControlContext) -> bool:
        """Whether the command in force does what the plan now asks, near enough."""
        return old == new

    def can_finish_early(self, old: C, after: C, context: ControlContext) -> bool:
        """Whether `old` can do this period's work in a part of it, and `after` take over for the rest."""
        return False

    def can_wait(self, new: C, plan: DevicePlan) -> bool:
        """Whether the command may be put off for steadiness."""
        return True

    def live(self, command: C, last: C | None, context: ControlContext) -> C:
        """The command, given what the meters show. `last` is the one that the device has now."""
        return command

    def paused(self, last: C | None, context: ControlContext) -> C:
        """The command while control is paused."""
        return self.released(context)

    def can_be_checked(self, context: ControlContext) -> bool:
        """Whether a sensor tells just now what the device does, so that `mismatch` would see it disobey."""
        return context.measured_kw(self.device) is not None

    def mismatch(self, command: C, context: ControlContext) -> str | None:
        """A description of how the device departs from its command. None if it obeys, or there is no telling."""
        return None


@dataclass(frozen=True)
class CommandOutput:
    """An entity for one field of a command. The one that has `attributes`, even none, is the one for automations."""

    key: str
    measure: Measure
    field: str
    attributes: tuple[str, ...] | None = None  # further fields; one that ends in `_at` is an instant
    options: tuple[str, ...] = ()
    outlook: tuple[str, ...] = ()  # attributes that are fields of the driver's outlook
    unrecorded: tuple[str, ...] = ()  # attributes that are kept out of the history
    only_with: str | None = None  # the setting without which a device has no such entity


class SteeredKind(Kind[M]):
    """A kind whose devices take commands."""

    driver: ClassVar[type[Driver[Any]]]
    command_outputs: ClassVar[tuple[CommandOutput, ...]]
    shed_priority: ClassVar[int | None]  # at a grid's limit the lowest gives way first; None if it cannot
    adapter: ClassVar[AnyAdapter | None] = None  # without one, only automations can steer it

    def commands(self, device: DeviceSettings) -> tuple[CommandOutput, ...]:
        """The entities for one device's command, which can depend on its settings."""
        return tuple(each for each in self.command_outputs if not each.only_with or device.values.get(each.only_with))


def is_near(old_kw: float, new_kw: float) -> bool:
    """Whether two setpoints differ by too little for a write."""
    return bool(old_kw) == bool(new_kw) and abs(new_kw - old_kw) <= max(SMALL_KW, SMALL_SHARE * abs(new_kw))


def in_steps(value: float, step: float, upward: bool) -> float:
    """The value rounded up or down to a step. A twentieth of a step is ignored, as a plan's own rounding."""
    return step * (ceil(value / step - 0.05) if upward else floor(value / step + 0.05))
