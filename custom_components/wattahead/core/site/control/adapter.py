"""How a kind meets hardware: its commands as a profile's modes, and a profile's readings as its settings."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, ClassVar, Generic, TypeVar

from ...messages import Message
from ...schema.quantities import Unit
from ...schema.reader import Values
from ...schema.spans import Item

NEAR_SHARE = 0.25
_Command = TypeVar("_Command")


@dataclass(frozen=True)
class Instruction:
    """A command in a profile's terms. Powers are in kW and have no sign."""

    mode: str
    quantities: Mapping[str, float] = field(default_factory=dict)
    occasion: float | None = None  # tells one run from the next, so that a button is pressed for each
    along_with: tuple[str, ...] = ()  # further modes, whose writes go first where the hardware has them


@dataclass(frozen=True)
class Told:
    """One reading of a device's hardware: a number that is known already, or the entities that give it."""

    value: float | Item  # a number in Wattahead's unit, or a source
    entity_ids: tuple[str, ...] = ()
    sign: int = 1
    has_statistics: bool = False


@dataclass(frozen=True)
class Abilities:
    """What a profile tells of one device."""

    readings: Mapping[str, Told]
    modes: Mapping[str, Collection[str]]  # each with the quantities that its writes use
    min_seconds: float = 0.0  # between two commands


@dataclass(frozen=True)
class Trial:
    """One step of a self-test. `fits` is given the power that the device draws, in kW."""

    instruction: Instruction
    fits: Callable[[float], bool]
    direction: int = 0  # the sign of the power that the mode forces

    def is_set(self, drawn_kw: float) -> bool:
        """Whether the power is near the forced one, which the sun or the home would seldom bring about by chance."""
        forced_kw = self.direction * self.instruction.quantities.get("power", 0.0)
        return bool(forced_kw) and abs(drawn_kw - forced_kw) <= NEAR_SHARE * abs(forced_kw)


@dataclass(frozen=True)
class ExtraModes:
    """Modes that are used only where a device's settings ask for them."""

    modes: tuple[str, ...]
    lack: Message  # what is said of hardware that has not got them


class Adapter(ABC, Generic[_Command]):
    """Joins a kind to one section of the hardware profiles. Several kinds may share one."""

    section: ClassVar[str]
    modes: ClassVar[tuple[str, ...]]
    needed_modes: ClassVar[tuple[str, ...]]  # hardware that lacks one of these is not offered
    extra_modes: ClassVar[Mapping[str, ExtraModes]] = {}  # by the flag that turns them on
    own_modes: ClassVar[tuple[str, ...]] = ()  # those in which the device looks after itself
    urgent_modes: ClassVar[tuple[str, ...]] = ()  # those that may save a fuse, and so wait for nothing
    quantities: ClassVar[Mapping[str, Unit]]
    readings: ClassVar[Mapping[str, Unit]] = {}
    supplies: ClassVar[tuple[str, ...]] = ()  # the fields that `settings` may fill in

    @abstractmethod
    def instruction(self, command: _Command) -> Instruction | None:
        """The command in a profile's terms, or None if the hardware is to be as it was found."""

    def settings(self, given: Item, abilities: Abilities) -> Values:
        """The owner's settings, completed by what the hardware tells."""
        return dict(given)

    def can_share(self, given: Item, other: Item, abilities: Abilities) -> bool:
        """Whether two devices with these settings may take turns on one piece of hardware."""
        return False

    def made_needless(self, told: Item) -> Collection[str]:
        """The fields that a form need not ask for, beyond those that the hardware tells."""
        return ()

    def trials(self, values: Item, modes: Collection[str]) -> Sequence[Trial]:
        """The steps of a self-test of these modes."""
        return ()

    def drawn_kw(self, measured_kw: float) -> float:
        """The power that the device draws, from what its kind measures."""
        return measured_kw


AnyAdapter = Adapter[Any]


def told_values(abilities: Abilities, fields: Mapping[str, str]) -> Values:
    """The readings that the hardware has, as settings. `fields` names each reading's field."""
    return {
        name: abilities.readings[reading].value for reading, name in fields.items() if reading in abilities.readings
    }
