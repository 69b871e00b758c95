"""Reading one field's numbers: in its unit, within its range, and with the place of a fault in the message."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from typing import TypeVar

import numpy as np

from ..arrays import Floats
from ..errors import ScenarioError
from ..messages import Amount, FieldName, Message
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
        number, field = len(done) + 1, FieldName(error.field or "")
        raise ScenarioError(
            Message("at_item_field", "item {number}, {field}: {cause}", number=number, field=field, cause=error.cause)
            if error.field
            else Message("at_item", "item {number}: {cause}", number=number, cause=error.cause)
        ) from None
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

    def _out_of_range(self, number: float) -> Message:
        """The cause to report for a number outside the field's range."""
        (low, high), unit = self._range(), self.field.unit
        symbol = unit.symbol if unit.symbol[:1].isalpha() or unit is Unit.TEMPERATURE else ""
        given, limit = Amount(number, symbol), Amount(low if number <= high else high, symbol)
        if number <= high and self.field.positive and low <= 0:
            return Message("not_positive", "must be above 0, not {given.value:g}", given=given)
        if number <= high:
            return Message("too_low", "must be at least {limit}, not {given.value:g}", limit=limit, given=given)
        if self.whole is not None:
            whole = FieldName(self.field.share_of or "")
            return Message(
                "above_whole",
                "must be at most {whole.name}, {limit}, not {given.value:g}",
                whole=whole,
                limit=limit,
                given=given,
            )
        if unit is Unit.RATIO and number <= 100 * high:
            return Message(
                "percentage_as_ratio",
                'must be at most {limit}, not {given}; for a percentage write "{given}%"',
                limit=limit,
                given=given,
            )
        return Message("too_high", "must be at most {limit}, not {given.value:g}", limit=limit, given=given)
