"""Messages for people: English text that still knows its key and its figures, so that it can be worded anew."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from datetime import datetime
from typing import Literal, Self

LONGEST_QUOTE = 60


class Message(str):
    """The English of the command and the package. Home Assistant words it from the translation of its `key`.

    A figure is another message, one of the classes below, or anything else that is shown as it is. Joining a message
    to other text would lose its key, so it goes into the other as a figure.
    """

    key: str
    english: str
    figures: Mapping[str, object]

    def __new__(cls, key: str, english: str, /, **figures: object) -> Self:
        message = super().__new__(cls, english.format(**figures))
        message.key, message.english, message.figures = key, english, figures
        return message

    @classmethod
    def restored(cls, key: str, english: str, figures: Mapping[str, object]) -> Self:
        """A message that was stored, perhaps by a version with other keys."""
        return cls(key, english, **figures)

    def __getnewargs_ex__(self) -> tuple[tuple[str, str], dict[str, object]]:
        return (self.key, self.english), dict(self.figures)


@dataclass(frozen=True)
class Amount:
    """A figure with a unit, such as "°C" or "/kWh", which an owner is shown in the home's own units and currency."""

    value: float
    unit: str = ""

    def __str__(self) -> str:
        return f"{self.value:g} {self.unit}".strip()


@dataclass(frozen=True)
class Extent:
    """The range of some amounts. It is shown as one amount if its ends would read the same."""

    low: float
    high: float
    unit: str
    decimals: int

    @property
    def ends(self) -> str:
        """The range without its unit. A dash would be taken for a minus beside one."""
        low, high = (f"{round(value, self.decimals) + 0.0:.{self.decimals}f}" for value in (self.low, self.high))
        if low == high:
            return low
        if low.startswith("-"):
            return Message("low_to_high", "{low} to {high}", low=low, high=high)
        return f"{low}\N{EN DASH}{high}"

    def __str__(self) -> str:
        return f"{self.ends} {self.unit}".strip()


@dataclass(frozen=True)
class FieldName:
    """A field's key, in place of which an owner is shown its label in the form."""

    name: str

    def __str__(self) -> str:
        return shortened(repr(self.name))


@dataclass(frozen=True)
class DeviceName:
    """A device's name. The fields that a message names beside it are that device's."""

    name: str

    def __str__(self) -> str:
        return shortened(repr(self.name))


@dataclass(frozen=True)
class ChoiceName:
    """One of a list of choices, such as "hold" among the "modes", in place of which an owner is shown its label."""

    among: str
    name: str
    english: str = ""  # if that is not its name

    def __str__(self) -> str:
        return self.english or self.name


@dataclass(frozen=True)
class Listed:
    """Several figures, with `joint` between them."""

    items: tuple[object, ...]
    joint: Literal[", ", "; ", "–", " and ", " or ", " after "] = ", "

    def __str__(self) -> str:
        return self.joint.join(map(str, self.items))


@dataclass(frozen=True)
class When:
    """An instant, which an owner is shown as a day and a time on the local clock."""

    at: datetime
    pattern: str = ""  # of the English, for `strftime`; ISO 8601 if there is none

    def __str__(self) -> str:
        return self.at.strftime(self.pattern) if self.pattern else self.at.isoformat()


def shortened(text: str) -> str:
    """The text, cut to a length that a message can hold."""
    return text if len(text) <= LONGEST_QUOTE else f"{text[:LONGEST_QUOTE]}…"
