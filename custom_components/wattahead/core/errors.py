"""The two ways in which planning refuses."""

from __future__ import annotations

from collections.abc import Collection, Iterable
from difflib import get_close_matches

from .messages import LONGEST_QUOTE, DeviceName, FieldName, Listed, Message, shortened

MAX_LISTED = 40


class ScenarioError(ValueError):
    """The scenario is malformed or contradicts itself; `device` and `field` say where, if known."""

    def __init__(self, cause: str, device: str | None = None, field: str | None = None) -> None:
        self.cause, self.device, self.field = cause, device, field
        super().__init__(str(self.message))

    @property
    def message(self) -> str:
        """The cause with its place, as one message."""
        if self.device is None and self.field is None:
            return self.cause
        device, field, cause = DeviceName(self.device or ""), FieldName(self.field or ""), self.cause
        if self.field is None:
            return Message("at_device", "device {device}: {cause}", device=device, cause=cause)
        if self.device is None:
            return Message("at_field", "field {field}: {cause}", field=field, cause=cause)
        return Message(
            "at_device_field", "device {device}, field {field}: {cause}", device=device, field=field, cause=cause
        )


class InfeasibleError(Exception):
    """A strict scenario has requirements that cannot all be met."""


def quote(value: object) -> str:
    """A user's value as short, printable text."""
    if isinstance(value, dict | list | tuple):
        return Message("an_object", "an object") if isinstance(value, dict) else Message("a_list", "a list")
    if value is None or isinstance(value, bool):
        return "null" if value is None else str(value).lower()
    if isinstance(value, int) and value.bit_length() > 128:
        return Message("a_huge_number", "a huge number")
    return shortened(repr(value))


def suggest(word: object, known: Iterable[str]) -> Message:
    """The end of a message about an unknown word: the nearest known one, or all of them."""
    names = {name.lower(): name for name in known}
    typed = word[:LONGEST_QUOTE].lower() if isinstance(word, str) else ""
    if nearest := get_close_matches(typed, names, n=1, cutoff=0.5):
        return Message("did_you_mean", "did you mean {nearest}?", nearest=quote(names[nearest[0]]))
    listed = [name if name.isidentifier() and len(name) <= LONGEST_QUOTE else quote(name) for name in names.values()]
    return Message(
        "use_one_of", "use one of: {names}", names=Listed((*listed[:MAX_LISTED], *"…" * (len(listed) > MAX_LISTED)))
    )


def with_suggestion(cause: Message, word: object, known: Collection[str]) -> Message:
    """A message about an unknown word, followed by a suggestion if any word is known."""
    return Message("with_advice", "{cause}; {advice}", cause=cause, advice=suggest(word, known)) if known else cause
