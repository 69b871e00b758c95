"""How a device declares its fields. One table drives validation, the forms and the checks on the docs."""

from __future__ import annotations

from dataclasses import dataclass
from enum import Enum, auto

from .quantities import Unit


class Shape(Enum):
    """What a field's value looks like."""

    QUANTITY = auto()
    QUANTITIES = auto()  # a plain list of them
    SERIES = auto()  # a period takes the mean
    CEILING = auto()  # a series of which a period takes the lowest value
    FLOOR = auto()  # a series of which a period takes the highest value
    MINIMA = auto()  # levels
    MAXIMA = auto()
    TARGETS = auto()
    FLAG = auto()
    CHOICE = auto()
    CHOICES = auto()  # one or more
    INSTANT = auto()
    SPANS = auto()  # segments without values
    AMOUNTS = auto()  # segments, each occurrence with its own value
    NODE = auto()
    NAMES = auto()  # of other devices
    COUNTS = auto()  # a whole number for each of some other devices; a list of names is one of each
    LABELS = auto()  # a list of texts
    RECORDS = auto()  # a list of objects, each with the fields in `parts`


SERIES_SHAPES = frozenset({Shape.SERIES, Shape.CEILING, Shape.FLOOR})
LEVEL_SHAPES = frozenset({Shape.MINIMA, Shape.MAXIMA, Shape.TARGETS})


class Tier(Enum):
    """Where a form shows a field."""

    ESSENTIAL = auto()
    MORE = auto()
    LATER = auto()  # what changes on a date
    SPECIALIST = auto()
    HIDDEN = auto()  # the site's memory fills it in, or another field says the same


class Gaps(Enum):
    """What becomes of time that a series leaves uncovered, when it names no `missing` strategy."""

    DEFAULT = auto()
    REFUSE_DATED = auto()  # a forecast that ran out is refused; between clock segments the default holds
    REFUSE = auto()


@dataclass(frozen=True)
class Field:
    """One field of a device, of a record in a device, or of the scenario."""

    name: str
    shape: Shape
    unit: Unit = Unit.NUMBER
    default: float | bool | str | None = None
    required: bool = False
    low: float | None = 0.0  # None: as far down as the unit goes
    high: float | None = None  # None: as far up as the unit goes
    positive: bool = False  # zero itself is refused
    is_whole: bool = False
    noisy: bool = False  # a sensor may read a little outside the range, which reads as the edge
    share_of: str | None = None  # the earlier field of which a percentage is taken, and which it may not pass
    choices: tuple[str, ...] = ()  # for a quantity or a flag: words that may stand in its place
    parts: tuple[Field, ...] = ()
    gaps: Gaps = Gaps.DEFAULT
    between_segments: float | None = None  # where that is not the default
    worst_is_low: bool = False  # for the "conservative" strategy; a ceiling's worst is always low
    worst_turns_with: str | None = None  # an earlier field that turns `worst_is_low` round when it is negative
    reads_to_midnight: bool = False  # a series with one more value, for the rest of the horizon's last day
    may_be_uncertain: bool = False  # it may carry outcomes or percentiles
    is_state: bool = False  # a starting state, which a site reads from a sensor
    tier: Tier = Tier.SPECIALIST
    suggested: float | bool | str | None = None  # a real home's value, which a form offers and stores

    @property
    def range(self) -> tuple[float, float]:
        """The least and the greatest value allowed, in the field's unit."""
        most = self.unit.largest
        return -most if self.low is None else self.low, most if self.high is None else self.high
