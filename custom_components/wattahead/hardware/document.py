"""A value in a YAML file that knows its own key, so that a fault can name it."""

from __future__ import annotations

from collections.abc import Collection
from dataclasses import dataclass

from ..core.errors import quote
from ..core.messages import Message

LARGEST = 1e9
DEEPEST = 16


class ProfileError(ValueError):
    """A profile is wrong at `key`."""

    def __init__(self, key: str, cause: Message) -> None:
        super().__init__(f"{key}: {cause}")
        self.key, self.cause = key, cause


@dataclass(frozen=True)
class Entry:
    """One value, which is None if it was left out."""

    value: object
    path: tuple[str, ...] = ()

    def __getitem__(self, name: str) -> Entry:
        return self.mapping().get(name) or Entry(None, (*self.path, name))

    @property
    def is_given(self) -> bool:
        """Whether the file has it."""
        return self.value is not None

    def fault(self, cause: Message) -> ProfileError:
        """The error for a fault here."""
        return ProfileError(".".join(self.path) or "/", cause if self.is_given else _REQUIRED)

    def mapping(self, known: Collection[str] | None = None) -> dict[str, Entry]:
        """Its entries by key, of which there are none if it was left out."""
        if not isinstance(given := {} if self.value is None else self.value, dict):
            raise self.fault(Message("profile_not_mapping", "must be a mapping, not {given}", given=quote(given)))
        entries = {str(name): self._inner(value, str(name)) for name, value in given.items()}
        for name, entry in entries.items() if known is not None else ():
            Entry(name, entry.path).one_of(known or ())
        return entries

    def items(self) -> list[Entry]:
        """The items of a list. Anything else is a list of one."""
        if not isinstance(self.value, list):
            return [self] if self.is_given else []
        return [self._inner(value, str(number)) for number, value in enumerate(self.value, 1)]

    def text(self, default: str | None = None) -> str:
        """Text that is not empty."""
        if not self.is_given and default is not None:
            return default
        if not isinstance(self.value, str) or not self.value.strip():
            raise self.fault(Message("profile_not_text", "must be text, not {given}", given=quote(self.value)))
        return self.value

    def one_of(self, known: Collection[str], default: str | None = None) -> str:
        """One of some words."""
        if (word := self.text(default)) not in known:
            english = "{given} is unknown here; use one of: {known}"
            raise self.fault(Message("profile_unknown", english, given=quote(word), known=", ".join(known)))
        return word

    def number(self, default: float | None = None, low: float = -LARGEST, high: float = LARGEST) -> float:
        """A number within bounds."""
        value = default if self.value is None else self.value
        if isinstance(value, bool) or not isinstance(value, int | float) or not low <= value <= high:
            english = "must be a number from {low} to {high}, not {given}"
            raise self.fault(
                Message("profile_not_number", english, low=f"{low:g}", high=f"{high:g}", given=quote(value))
            )
        return value

    def flag(self) -> bool:
        """True or false, and false if it was left out."""
        if isinstance(self.value, str) and self.value.lower() in ("yes", "on", "no", "off"):
            return self.value.lower() in ("yes", "on")
        if not isinstance(self.value, bool | None):
            raise self.fault(Message("profile_not_flag", "must be true or false, not {given}", given=quote(self.value)))
        return bool(self.value)

    def constant(self) -> str | float | bool:
        """Text, a number, or true or false."""
        if isinstance(self.value, str | bool):
            return self.value
        return self.number() if isinstance(self.value, int | float) else self.text()

    def _inner(self, value: object, name: str) -> Entry:
        if len(self.path) >= DEEPEST:
            raise self.fault(Message("profile_too_deep", "is nested too deeply"))
        return Entry(value, (*self.path, name))


_REQUIRED = Message("profile_required", "is required")
