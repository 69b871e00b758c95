"""The options of a source that reads a column of a history file."""

from __future__ import annotations

import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from datetime import timedelta, timezone, tzinfo
from typing import Any
from zoneinfo import ZoneInfo, ZoneInfoNotFoundError

from ...errors import ScenarioError, quote
from ...schema.fields import Field
from ...schema.quantities import Unit, read_quantity
from ...schema.reader import read_flag
from ...site.inputs.sources import Source

OPTIONS = (
    "column",
    "scale",
    "unit",
    "total",
    "stamp",
    "date_order",
    "decimal",
    "time_zone",
    "time_column",
    "file",
    "where",
)
DATE_ORDERS = ("dmy", "mdy", "ymd")
_OFFSET = re.compile(r"(?:z|utc|gmt)? ?(?:([-+])([01]?\d)(?::?([0-5]\d))?)?", re.ASCII)

Note = Callable[[str], None]
"""Tells the user of something that was taken for granted."""


@dataclass(frozen=True)
class TimeOptions:
    """How a file's times are read. An option that is None is worked out from the file."""

    zone: tzinfo
    is_zone_given: bool
    columns: tuple[str, ...]
    date_order: str | None
    stamp: str | None


@dataclass(frozen=True)
class ColumnOptions:
    """A column's names in the files, and how it is read. An option that is None is worked out from the file."""

    field: Field
    names: tuple[str, ...]
    files: tuple[str, ...]
    scale: float
    unit: str | None
    is_total: bool | None
    decimal: str | None
    clock: TimeOptions
    where: tuple[tuple[str, tuple[str, ...]], ...]  # other columns, and the patterns of which each must match one
    is_term: bool  # of a sum

    @classmethod
    def read(cls, source: Source, zone: tzinfo) -> ColumnOptions:
        """Read a source's options. Those that are not about the file are left to the caller."""
        options = source.options

        def option(name: str, read: Callable[[Any], Any], default: Any = None) -> Any:
            try:
                return read(options[name]) if name in options else default
            except ScenarioError as error:
                raise ScenarioError(f"{quote(name)} {error.cause}") from None

        clock = TimeOptions(
            option("time_zone", _zone, zone),
            "time_zone" in options,
            option("time_column", _texts, ()),
            option("date_order", _one_of(*DATE_ORDERS)),
            option("stamp", _one_of("start", "end")),
        )
        return cls(
            source.field,
            option("column", _texts),
            option("file", _texts, ()),
            option("scale", lambda value: read_quantity(value, Unit.NUMBER), 1.0),
            option("unit", _text),
            option("total", read_flag),
            option("decimal", _one_of(".", ",")),
            clock,
            option("where", _where, ()),
            isinstance(source.place[-1], int),
        )


def settle(option: str, *values: str) -> str:
    """The end of an error message, which names the option that removes the doubt."""
    written = [value if value in ("true", "false") else f'"{value}"' for value in values]
    return f'give the column "{option}": {" or ".join(written)}'


def fixed_zone(text: str) -> timezone | None:
    """The zone that "Z", "UTC", "+01:00" or "GMT+1" stands for."""
    match = _OFFSET.fullmatch(text.lower()) if text else None
    if match is None:
        return None
    shift = timedelta(hours=int(match[2] or 0), minutes=int(match[3] or 0))
    return timezone(-shift if match[1] == "-" else shift)


def _text(value: object) -> str:
    if not isinstance(value, str) or not value.strip():
        raise ScenarioError(f"must be text, not {quote(value)}")
    return value.strip()


def _texts(value: object) -> tuple[str, ...]:
    return tuple(map(_text, value if isinstance(value, list) and value else [value]))


def _where(value: object) -> tuple[tuple[str, tuple[str, ...]], ...]:
    if not isinstance(value, Mapping) or not value:
        raise ScenarioError(f'must be like {{"Register": "Import*"}}, not {quote(value)}')
    return tuple((_text(name), _texts(str(cell) if type(cell) is int else cell)) for name, cell in value.items())


def _one_of(*choices: str) -> Callable[[object], str]:
    def read(value: object) -> str:
        if (word := _text(value).lower()) not in choices:
            raise ScenarioError(f"must be {' or '.join(map(quote, choices))}, not {quote(value)}")
        return word

    return read


def _zone(value: object) -> tzinfo:
    if (offset := fixed_zone(_text(value))) is not None:
        return offset
    try:
        return ZoneInfo(_text(value))
    except (ZoneInfoNotFoundError, ValueError, OSError):
        raise ScenarioError(f"must be like Europe/Berlin, UTC or +10:00, not {quote(value)}") from None
