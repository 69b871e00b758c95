"""Reading a device's fields one at a time, as its type asks for them."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

from ...arrays import Floats
from ...schema.fields import Field, Gaps, Shape
from ...schema.levels import Levels
from ...schema.quantities import Unit
from ...schema.reader import Reader, Values, refuse_unknown
from ..base.device import NODE
from .arguments import misuse, number, one_of, valid_name
from .protocol import Take, UnitName

UNITS = {
    "": Unit.NUMBER,
    "ratio": Unit.RATIO,
    "kW": Unit.POWER,
    "kWh": Unit.ENERGY,
    "h": Unit.HOURS,
    "°C": Unit.TEMPERATURE,
    "/kWh": Unit.PRICE,
}
SHAPES = {"mean": Shape.SERIES, "lowest": Shape.CEILING, "highest": Shape.FLOOR}
COMMON_FIELDS = ("type", "name", NODE.name)


class Reading:
    def __init__(self, raw: Mapping[str, Any], reader: Reader) -> None:
        self._raw, self._reader = raw, reader
        self._known = list(COMMON_FIELDS)
        self._quantities: dict[str, float] = {}
        self._estimated_from: dict[str, float] = {}

    def quantity(
        self,
        field: str,
        unit: UnitName,
        *,
        default: float | None = None,
        low: float | None = 0.0,
        high: float | None = None,
        share_of: str | None = None,
    ) -> float:
        whole = {} if share_of is None else {share_of: one_of(f"share_of of {field!r}", share_of, self._quantities)}
        options = _options(field, unit, default, low, high)
        # A share is a state that a sensor reads, which may lie a little outside its range.
        value = float(self._read(Field(field, Shape.QUANTITY, share_of=share_of, noisy=bool(whole), **options), whole))
        self._quantities[field] = value
        return value

    def series(
        self,
        field: str,
        unit: UnitName,
        *,
        default: float | None = None,
        low: float | None = 0.0,
        high: float | None = None,
        take: Take = "mean",
    ) -> Floats:
        shape, gaps = one_of(f"take of {field!r}", take, SHAPES), Gaps.REFUSE if default is None else Gaps.DEFAULT
        values: Floats = self._read(Field(field, shape, gaps=gaps, **_options(field, unit, default, low, high)), {})
        return values

    def _levels(self, field: str, shape: Shape, capacity_kwh: float) -> Levels:
        whole = "the capacity"
        levels: Levels = self._read(Field(field, shape, Unit.ENERGY, share_of=whole), {whole: capacity_kwh})
        return levels

    def _read(self, field: Field, whole: dict[str, float]) -> Any:
        name = valid_name(field.name)
        if name in COMMON_FIELDS:
            raise misuse(f"{name!r} is a field of every device, and cannot be read")
        self._known.append(name)
        fields = (*(Field(other, Shape.QUANTITY) for other in whole), field)
        value = self._reader.device(fields, self._given(name) | whole)[name]
        self._estimated_from |= self._reader.estimated_from
        return value

    def _given(self, field: str) -> dict[str, Any]:
        return {field: self._raw[field]} if field in self._raw else {}

    def close(self) -> Values:
        """Refuse the fields that were not asked for, and give those that every device has."""
        refuse_unknown(self._raw, self._known)
        values = self._reader.device((NODE,), self._given(NODE.name))
        self._reader.estimated_from = self._estimated_from
        return values


def _options(field: str, unit: str, default: float | None, low: float | None, high: float | None) -> dict[str, Any]:
    given = {"default": default, "low": low, "high": high}
    numbers = {key: None if value is None else number(f"{key} of {field!r}", value) for key, value in given.items()}
    return {"unit": one_of(f"unit of {field!r}", unit, UNITS), "required": default is None, **numbers}
