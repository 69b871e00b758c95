"""Messages for people: English text that still knows its key and its figures, so that it can be worded anew."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from datetime import datetime
from typing import Self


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
class FieldName:
    """A field's key, in place of which an owner is shown its label in the form."""

    name: str

    def __str__(self) -> str:
        return repr(self.name)


@dataclass(frozen=True)
class When:
    """An instant, which an owner is shown as a day and a time on the local clock."""

    at: datetime

    def __str__(self) -> str:
        return self.at.isoformat()
