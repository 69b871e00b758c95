"""A hardware profile: how one integration's devices are found, read and commanded. It is pure data."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field

Constant = str | float | bool
Conditions = Mapping[str, tuple[str, ...]]
"""States, by the name of an entity."""

FOUND, MAXIMUM, MINIMUM = OF_THE_ENTITY = ("found", "maximum", "minimum")
TIMEOUT, SLOT_START, SLOT_END = OF_THE_TIMEOUT = ("timeout", "slot_start", "slot_end")
QUANTITY, STATE_OF, DEVICE_OF, ENTITY_OF, ENTRY_OF = ORIGINS = (
    "quantity",
    "state_of",
    "device_of",
    "entity_of",
    "entry_of",
)


@dataclass(frozen=True)
class EntitySpec:
    """One of an integration's entities. With no pattern for its unique id, the owner picks it."""

    domain: str
    unique_ids: tuple[str, ...] = ()
    is_flash: bool = False
    settle_seconds: float = 0.0  # after a write to it, nothing else is written for this long
    otherwise: Constant | None = None  # put back if it was found with no value
    is_signed: bool | None = None  # whether a picked number goes below zero
    is_volatile: bool = False  # the device changes it by itself
    tolerance: float = 0.0  # the device may round what it is given by this much
    never_with: tuple[str, ...] = ()  # switches that must be off before this one is switched on


@dataclass(frozen=True)
class Derived:
    """A value that is worked out when it is written. `name` is a quantity's, or else an entity's."""

    origin: str
    name: str
    scale: float | None = None
    per: str | None = None  # an entity whose state divides it
    of: str | None = None  # the entity whose bound or found value it is, if not the one that is written
    step: float | None = None
    rounding: str = "nearest"
    at_least: float | Derived | None = None  # it wins over `at_most`
    at_most: float | Derived | None = None
    time_format: str = "%H:%M:%S"
    is_text: bool = False  # a state stays text, though it looks like a number
    unless_found: Conditions = field(default_factory=dict)  # as a bound, it is void if an entity was found so


@dataclass(frozen=True)
class Write:
    """A value for an entity, or a call of an action. `value` may nest `Derived`s in lists and mappings."""

    entity: str | None
    action: str | None
    value: object = None
    flash_writes: int = 0  # of an action
    when: Conditions = field(default_factory=dict)
    unless: Conditions = field(default_factory=dict)
    is_optional: bool = False  # it is left out if an entity is missing
    renews: bool = False  # it is written again to renew the timeout

    @property
    def derived(self) -> list[Derived]:
        """The values in it that are worked out."""
        return list(_derived_in(self.value))

    @property
    def entities(self) -> set[str]:
        """The names of all the entities that it needs."""
        named = [name for each in self.derived for name in (each.per, each.of, each.origin != QUANTITY and each.name)]
        return {name for name in (self.entity, *named, *self.when, *self.unless) if name}


@dataclass(frozen=True)
class ReadingSpec:
    """Where one reading comes from."""

    entity: str
    unit: str = ""
    sign: int = 1
    bound: str | None = None  # a number's `min` or `max`, in place of its state
    words: tuple[str, ...] = ()  # the states that mean yes
    is_summed: bool = False


@dataclass(frozen=True)
class Timeout:
    """How long the device keeps a command that is not repeated."""

    seconds: float
    is_renewed: bool  # by writing the command again
    modes: tuple[str, ...]
    is_assumed: bool = False  # it can be neither read nor set


@dataclass(frozen=True)
class Section:
    """What a profile can do for one sort of device."""

    anchor: str  # the entity whose device stands for the hardware
    modes: Mapping[str, tuple[Write, ...]]
    readings: Mapping[str, ReadingSpec]
    prepare: tuple[Write, ...]
    release: tuple[Write, ...]
    timeout: Timeout | None
    min_seconds: float  # between two commands
    begins_when: Conditions  # they need not hold any more once something has been written

    @property
    def writes(self) -> list[Write]:
        """All of its writes."""
        return [*self.prepare, *(write for writes in self.modes.values() for write in writes), *self.release]


@dataclass(frozen=True)
class HardwareProfile:
    """One profile. Its `id` is its file's name, and one with no platforms is for entities that the owner picks."""

    id: str
    name: str
    platforms: tuple[str, ...]
    source: str
    tried: str
    notes: str
    entities: Mapping[str, EntitySpec]
    sections: Mapping[str, Section]
    read_back_seconds: float
    must_refresh: bool  # its entities show a write without asking the device
    flash_writes_per_day: int


def _derived_in(value: object) -> Iterator[Derived]:
    if isinstance(value, Derived):
        yield value
        yield from _derived_in([value.at_least, value.at_most])
    elif isinstance(value, Mapping | list):
        for each in value.values() if isinstance(value, Mapping) else value:
            yield from _derived_in(each)
