"""Dataclasses to and from the JSON in which they are stored, by their type annotations."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import MISSING, Field, fields, is_dataclass
from functools import cache
from types import NoneType, UnionType
from typing import Any, TypeVar, cast, get_args, get_origin, get_type_hints

T = TypeVar("T")


class OmitsDefaults:
    """Marks a dataclass that is stored without the fields that have their default."""


def to_json(value: object) -> Any:
    """A dataclass, or any container of them, as plain JSON values."""
    is_sparse = isinstance(value, OmitsDefaults)
    if is_dataclass(value):
        kept = (each for each in fields(value) if not (is_sparse and _is_default(each, value)))
        return {each.name: to_json(getattr(value, each.name)) for each in kept}
    if isinstance(value, Mapping):
        return {key: to_json(item) for key, item in value.items()}
    return [to_json(item) for item in value] if isinstance(value, list | tuple) else value


def from_json(record: type[T], stored: object) -> T:
    """The dataclass that `to_json` stored. Raises TypeError for a value of another shape; unknown keys are dropped."""
    return cast(T, _read(record, stored))


def _is_default(declared: Field[object], record: object) -> bool:
    default = declared.default if declared.default_factory is MISSING else declared.default_factory()
    return bool(getattr(record, declared.name) == default)


def _read(wanted: Any, stored: Any) -> object:
    origin, arguments = get_origin(wanted), get_args(wanted)
    if wanted in (Any, object):
        return stored
    if origin is UnionType:
        return None if stored is None and NoneType in arguments else _read(arguments[0], stored)
    if origin in (dict, Mapping):
        return {key: _read(arguments[1], item) for key, item in _of_type(stored, dict).items()}
    if origin is not None:
        items = [_read(arguments[0], item) for item in _of_type(stored, list)]
        return tuple(items) if origin is tuple else items
    if issubclass(wanted, tuple):  # a named one
        if len(_of_type(stored, list)) != len(_hints(wanted)):
            raise TypeError(f"{stored!r:.40} is not of the stored length")
        return wanted(*map(_read, _hints(wanted).values(), stored))
    if hasattr(wanted, "__dataclass_fields__"):
        hints, items = _hints(wanted), _of_type(stored, dict).items()
        return wanted(**{name: _read(hints[name], item) for name, item in items if name in hints})
    return _of_type(stored, (int, float) if wanted is float else wanted)


def _of_type(stored: object, wanted: type | tuple[type, ...]) -> Any:
    if not isinstance(stored, wanted):
        raise TypeError(f"{stored!r:.40} is not of the stored type")
    return stored


@cache
def _hints(record: type) -> dict[str, object]:
    return get_type_hints(record)
