"""Messages to and from JSON, with their keys and figures, so that each reader can have them in their own language."""

from collections.abc import Mapping
from dataclasses import fields, is_dataclass
from typing import Any

from ..core.messages import Amount, ChoiceName, DeviceName, Extent, FieldName, Listed, Message

_FIGURES = {each.__name__: each for each in (Amount, ChoiceName, DeviceName, Extent, FieldName, Listed)}


def stored_message(message: Message) -> dict[str, Any]:
    """A message as JSON. A figure of an unknown type is kept as its text."""
    figures = {name: _stored(figure) for name, figure in message.figures.items()}
    return {"key": message.key, "english": message.english, "figures": figures}


def stored_text(text: str) -> dict[str, Any]:
    """A text that has lost its key, in the form of a stored message."""
    return {"key": "", "english": "{text}", "figures": {"text": text}}


def read_message(stored: Mapping[str, Any]) -> Message:
    """The message that `stored_message` gave."""
    figures = {name: _read(figure) for name, figure in stored["figures"].items()}
    return Message.restored(stored["key"], stored["english"], figures)


def _stored(figure: object) -> object:
    if isinstance(figure, Message):
        return stored_message(figure)
    if is_dataclass(figure) and type(figure).__name__ in _FIGURES:
        return {"type": type(figure).__name__, "fields": [_stored(getattr(figure, f.name)) for f in fields(figure)]}
    if isinstance(figure, tuple):
        return list(map(_stored, figure))
    return figure if isinstance(figure, int | float) else str(figure)


def _read(stored: object) -> Any:
    if isinstance(stored, Mapping):
        return _FIGURES[stored["type"]](*map(_read, stored["fields"])) if "type" in stored else read_message(stored)
    return tuple(map(_read, stored)) if isinstance(stored, list) else stored
