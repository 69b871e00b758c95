"""The two ways in which planning refuses."""

from __future__ import annotations

from collections.abc import Iterable
from difflib import get_close_matches

LONGEST_QUOTE = 60
MAX_LISTED = 40


class ScenarioError(ValueError):
    """The scenario is malformed or contradicts itself; `device` and `field` say where, if known."""

    def __init__(self, cause: str, device: str | None = None, field: str | None = None) -> None:
        self.cause, self.device, self.field = cause, device, field
        place = [f"device {quote(device)}"] * (device is not None) + [f"field {quote(field)}"] * (field is not None)
        super().__init__(f"{', '.join(place)}: {cause}" if place else cause)


class InfeasibleError(Exception):
    """A strict scenario has requirements that cannot all be met."""


def quote(value: object) -> str:
    """A user's value as short, printable text."""
    if isinstance(value, dict | list | tuple):
        return "an object" if isinstance(value, dict) else "a list"
    if value is None or isinstance(value, bool):
        return "null" if value is None else str(value).lower()
    if isinstance(value, int) and value.bit_length() > 128:
        return "a huge number"
    text = repr(value)
    return text if len(text) <= LONGEST_QUOTE else f"{text[:LONGEST_QUOTE]}…"


def suggest(word: object, known: Iterable[str]) -> str:
    """The end of a message about an unknown word: the nearest known one, or all of them."""
    names = {name.lower(): name for name in known}
    typed = word[:LONGEST_QUOTE].lower() if isinstance(word, str) else ""
    if nearest := get_close_matches(typed, names, n=1, cutoff=0.5):
        return f"did you mean {quote(names[nearest[0]])}?"
    listed = [name if name.isidentifier() and len(name) <= LONGEST_QUOTE else quote(name) for name in names.values()]
    return f"use one of: {', '.join(listed[:MAX_LISTED])}{', …' * (len(listed) > MAX_LISTED)}"
