"""The interface of a scenario's device."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from enum import IntEnum, auto
from typing import Any, ClassVar

import numpy as np

from ...arrays import Floats, Ints, Mask
from ...model.builder import Model
from ...model.network import Network
from ...schema.fields import Field, Shape
from ...schema.reader import Reader, Values
from .balance import Balance
from .ledger import Ledger
from .reasons import Reason, ReasonContext

NODE = Field("node", Shape.NODE, default="home")

Result = dict[str, Any]


@dataclass(frozen=True)
class Decision:
    """All that is chosen for a device. The rest of its result follows from this by its physics."""

    powers_kw: tuple[Floats, ...] = ()
    start: float | None = None
    soonest: tuple[int, float] | None = None  # a run's first allowed start: its column in the model, and when
    modes: Ints | None = None  # a battery's, as numbers among those that it has, where they were chosen
    parts: tuple[Decision, ...] = ()  # where it does several things, each on its own


@dataclass(frozen=True)
class Guide:
    """What was planned for a device on coarser periods than its own."""

    decision: Decision
    result: Result
    source: Ints  # for each of its own periods, the coarse one that holds it

    @property
    def powers_kw(self) -> tuple[Floats, ...]:
        """The decision's powers, on the device's own periods."""
        return tuple(power_kw[self.source] for power_kw in self.decision.powers_kw)


class Turn(IntEnum):
    """The order in which devices act by rule: each sees what those before it have done."""

    WIRING = auto()
    GIVEN = auto()
    RUNS = auto()
    # A room that always takes a little of a resource would otherwise never leave enough for the next two.
    SHARING_STORES = auto()
    WHOLE_UNITS = auto()
    LOADS = auto()
    STORES = auto()
    LAST = auto()


class Device(ABC):
    """One device of a scenario: it reads its fields, builds its model, acts by rule, replays and explains a plan."""

    TYPE: ClassVar[str]
    FIELDS: ClassVar[tuple[Field, ...]]

    turn = Turn.LOADS
    follows: Sequence[str] = ()  # the devices that must be built and replayed before it
    can_be_dimmed = False  # its draw is a flow, which the model and the ledger know under its name
    tells_its_draw = False  # to the model, the balance and the ledger, under its name

    def __init__(self, name: str, values: Values, reader: Reader) -> None:
        self.name, self.values, self.timeline = name, values, reader.timeline
        self.node: str = values.get("node", "")

    @classmethod
    def read(cls, name: str, raw: Mapping[str, object], reader: Reader) -> Device:
        """The device that a scenario's object describes."""
        return cls(name, reader.device(cls.FIELDS, raw), reader)

    @classmethod
    def is_single_run(cls, raw: Mapping[str, object]) -> bool:
        """Whether an unread device is an unbroken run, which counts for less in the limit on a scenario's size."""
        return False

    @property
    def nodes(self) -> tuple[str, ...]:
        return (self.node,)

    def resolve_references(self, devices: Mapping[str, Device]) -> None:  # noqa: B027 - most devices name no other
        """Check the other devices that this one names, once all are read."""

    def worth_left(self, result: Result, network: Network) -> float:
        """What the device's energy at the end would save later, by a price that no plan has a say in."""
        return 0.0

    def is_quiet(self, result: Result) -> Mask:
        """The periods in which no forecast error could make another decision for the device pay."""
        return np.full(self.timeline.count, self.turn <= Turn.GIVEN)

    def add_to_network(self, network: Network) -> None:  # noqa: B027 - most devices have nothing to announce
        """Add the device to the site's outline, which every device may consult as it builds."""

    @abstractmethod
    def build(self, model: Model) -> Callable[[Floats], Decision]:
        """Add the device's blocks to the model, and return the function that reads its decision from a solution."""

    def reserve(self, balance: Balance) -> None:  # noqa: B027 - most devices share nothing but power
        """Claim what the device has no choice about, before any device acts by rule."""

    @abstractmethod
    def by_rule(self, balance: Balance) -> Callable[[], Decision]:
        """Act with no solver. The decision is asked for once every device has acted."""

    def follow(self, guide: Guide, balance: Balance) -> Callable[[], Decision]:
        """Act as near to a coarser plan as its own periods allow. One that only balances the site keeps to its rule."""
        return self.by_rule(balance)

    @abstractmethod
    def replay(self, decision: Decision, ledger: Ledger) -> Result:
        """Follow a decision with no matrix: book its power, costs, misses and faults, and give its result."""

    def reasons(self, decision: Decision, result: Result, context: ReasonContext) -> list[Reason]:
        """Why the plan has the device do what it does, in spans that cover the horizon. By default it gives none."""
        return []
