"""Reading one field's numbers: in its unit, within its range, and with the place of a fault in the message."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from typing import TypeVar

import numpy as np

from ..arrays import Floats
from ..errors import ScenarioError
from .fields import Field, Shape
from .quantities import Currency, Unit, read_quantity

NOISE_SHARE = 0.02

Given = TypeVar("Given")
Read = TypeVar("Read")


def each(items: Iterable[Given], read: Callable[[Given], Read]) -> list[Read]:
    """Read every item of a list; a fault names the item."""
    done: list[Read] = []
    try:
        for item in items:
            done.append(read(item))
    except ScenarioError as error:
        inner = f", {error.field!r}" if error.field else ""
        raise ScenarioError(f"item {len(done) + 1}{inner}: {error.cause}") from None
    return done


@dataclass(frozen=True)
class FieldParser:
    """Reads the quantities of one field."""

    field: Field
    currency: Currency
    whole: float | None = None  # what a percentage is of, and the most that the value may be

    def number(self, value: object) -> float:
        """One quantity in the field's unit, checked against its range."""
        number = read_quantity(value, self.field.unit, self.whole, self.currency)
        low, high = self._range()
        if self.field.noisy and self.whole is not None:
            edge = min(max(number, low), high)
            number = edge if abs(number - edge) <= NOISE_SHARE * self.whole * (1 + 1e-9) else number
        if not low <= number <= high or (self.field.positive and number <= 0):
            raise ScenarioError(self._out_of_range(number))
        return number if self.whole is None else min(number, self.whole)

    def numbers(self, values: Sequence[object]) -> Floats:
        """A list of quantities. Plain numbers are checked all at once."""
        if set(map(type, values)) <= {float, int}:
            try:
                numbers = np.array(values, dtype=float)
            except OverflowError:
                numbers = np.array([np.inf])
            if self.holds(numbers):
                return numbers
        return np.array(each(values, self.number), dtype=float)

    def holds(self, numbers: Floats) -> bool:
        """Whether all the numbers are within the field's range."""
        low, high = self._range()
        least, most = numbers.min(initial=high), numbers.max(initial=low)
        return bool(low <= least and most <= high and (least > 0 or not self.field.positive))

    def _range(self) -> tuple[float, float]:
        low, high = self.field.range
        if self.field.noisy and self.field.shape is not Shape.QUANTITY:
            low = -high  # the series is clipped once its periods are known
        return low, high if self.whole is None else self.whole * (1 + 1e-12)

    def _out_of_range(self, number: float) -> str:
        """The cause to report for a number outside the field's range."""
        (low, high), unit = self._range(), self.field.unit
        symbol = f" {unit.symbol}" if unit.symbol[:1].isalpha() or unit is Unit.TEMPERATURE else ""
        if number <= high:
            bound = "above 0" if self.field.positive and low <= 0 else f"at least {low:g}{symbol}"
        elif self.whole is not None:
            bound = f"at most {self.field.share_of}, {high:g}{symbol}"
        else:
            bound = f"at most {high:g}{symbol}"
        hint = f'; for a percentage write "{number:g}%"' if unit is Unit.RATIO and high < number <= 100 * high else ""
        return f"must be {bound}, not {number:g}{hint}"
