"""Readings that cannot be true. One that merely stays the same, or jumps, may well be."""

from __future__ import annotations

from collections.abc import Mapping
from contextlib import suppress
from math import inf
from typing import Any

from ...errors import ScenarioError
from ...messages import Amount
from ...schema.fields import Shape
from ...schema.parser import FieldParser
from ...schema.quantities import Currency, Unit, read_quantity
from ..base.kind import DeviceSettings, Settings
from ..base.roles import SiteRole
from .sources import Source

MIN_IMPOSSIBLE_KW = 100.0
MAX_GRID_LIMITS = 10  # watts that are labelled as kilowatts pass this, and no real load or roof does


def impossible_value(source: Source, reading: Any, device: DeviceSettings, settings: Settings) -> Amount | str | None:
    """A value of the reading that its field cannot have, as text."""
    field, values = source.field, _values(reading)
    # A term of a sum may be negative, or more than the whole.
    if not values or field.shape is Shape.SPANS or isinstance(source.place[-1], int):
        return None
    is_share = isinstance(values[0], str)
    whole = 100.0 if is_share else _constant(device.values.get(field.share_of or ""), field.unit)
    gauge = FieldParser(field, Currency(), whole)
    most = _max_kw(settings) if device.kind.forecast_field and field.unit is Unit.POWER else inf
    for value in set(values) if is_share else (min(values), max(values)):
        with suppress(ScenarioError):
            if abs(gauge.number(value)) <= most:
                continue
        return str(value) if is_share else Amount(value, field.unit.symbol)
    return None


def _values(reading: Any) -> list[Any]:
    rows = reading["values"] if isinstance(reading, Mapping) else reading
    if not isinstance(rows, list):
        return [rows]
    return [row.get("value") if isinstance(row, Mapping) else row for row in rows]


def _constant(value: object, unit: Unit) -> float | None:
    with suppress(ScenarioError):
        return read_quantity(value, unit)
    return None


def _max_kw(settings: Settings) -> float:
    """The greatest plausible power. Only a grid connection with a fixed limit tells how large the site is."""
    grids = [device.values for device in settings.in_role(SiteRole.GRID)]
    limits_kw = [_constant(grid.get("import_limit_kw", grid.get("limit_kw")), Unit.POWER) or inf for grid in grids]
    return max(MIN_IMPOSSIBLE_KW, MAX_GRID_LIMITS * sum(limits_kw or [inf]))
