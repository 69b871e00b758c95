"""Reading an object by its table of fields."""

from __future__ import annotations

from collections import Counter
from collections.abc import Collection, Mapping
from typing import Any

import numpy as np

from ..arrays import filled
from ..errors import ScenarioError, quote, suggest
from ..messages import Message
from .fields import LEVEL_SHAPES, SERIES_SHAPES, Field, Shape
from .levels import Levels, read_levels
from .parser import FieldParser, each
from .quantities import Currency
from .series import SeriesReader, as_list, read_choice
from .spans import Item, read_items, segment_spans
from .timeline import Timeline, read_datetime
from .uncertainty import Errors, is_uncertain, read_uncertain

Values = dict[str, Any]

LONGEST_NAME = 200
MAX_OUTCOME_VALUES = 2_000_000
MAX_RECORDS = 200
MAX_PARTS_IN_ALL = 1_000  # each part of a sum is read as a whole series

_LIST_SHAPES = (Shape.QUANTITIES, Shape.SPANS, Shape.AMOUNTS, Shape.NAMES, Shape.LABELS, Shape.RECORDS)
_COUNT = Field("count", Shape.QUANTITY, low=1, high=MAX_RECORDS, is_whole=True)


def read_name(value: object) -> str:
    """A text that is neither blank nor too long."""
    if not isinstance(value, str) or not value.strip():
        raise ScenarioError(Message("not_name", "must be a name, not {value}", value=quote(value)))
    if len(value) > LONGEST_NAME:
        raise ScenarioError(
            Message("name_too_long", "is longer than {limit} characters, which is the limit", limit=LONGEST_NAME)
        )
    return value


def read_flag(value: object) -> bool:
    if not isinstance(value, bool):
        raise ScenarioError(Message("not_flag", "must be true or false, not {value}", value=quote(value)))
    return value


def _flag_or_word(value: object, words: tuple[str, ...]) -> bool | str:
    if isinstance(value, bool):
        return value
    if isinstance(value, str) and value.strip().lower() in words:
        return value.strip().lower()
    listed = ", ".join(map(quote, words))
    raise ScenarioError(
        Message("not_flag_or_word", "must be true, false or {words}, not {value}", words=listed, value=quote(value))
    )


def refuse_unknown(raw: Mapping[Any, Any], known: Collection[str]) -> None:
    """Refuse a key that is not known, and suggest the nearest that is."""
    for key in raw:
        if key not in known:
            raise ScenarioError(
                Message("unknown", "is unknown; {suggestion}", suggestion=suggest(key, known)),
                field=key if isinstance(key, str) else quote(key),
            )


class Reader:
    """Reads the fields of one scenario's devices."""

    def __init__(self, timeline: Timeline, currency: Currency, price_sign: float, switch_cost: float = 0.0) -> None:
        self.timeline, self.price_sign, self.switch_cost = timeline, price_sign, switch_cost
        self._currency, self._tallies = currency, Counter[str]()
        self.estimated_from: dict[str, float] = {}  # by field, for the device that was read last
        self.errors: dict[str, Errors] = {}  # the same

    def tally(self, things: Message, count: int, most: int, field: str | None = None) -> None:
        """Count things of which the whole scenario may have only so many."""
        self._tallies[things] += count
        if self._tallies[things] > most:
            raise ScenarioError(
                Message(
                    "too_many_in_all",
                    "takes the scenario past {limit:,} {things}, which is the limit",
                    limit=most,
                    things=things,
                ),
                field=field,
            )

    def device(self, fields: tuple[Field, ...], raw: Item) -> Values:
        """The values of one device's fields."""
        self.estimated_from, self.errors = {}, {}
        return self._record(fields, raw, {"direction": self.price_sign}, ("type", "name"))

    def _record(self, fields: tuple[Field, ...], raw: Item, outer: Values, extra: tuple[str, ...] = ()) -> Values:
        """Read an object's fields in order. Each may depend on those before it, and on the `outer` object's."""
        refuse_unknown(raw, [*(field.name for field in fields), *extra])
        values: Values = {}
        for field in fields:
            try:
                if field.name in raw:
                    values[field.name] = self._value(field, raw[field.name], outer | values)
                elif field.required:
                    raise ScenarioError(Message("required", "is required"))
                else:
                    values[field.name] = self._absent(field)
            except ScenarioError as error:
                raise ScenarioError(error.cause, field=field.name) from None
        return values

    def _absent(self, field: Field) -> Any:
        """The value of a field that is left out."""
        if field.shape in SERIES_SHAPES and field.default is not None:
            return filled(float(field.default), self.timeline.count)
        if field.shape in LEVEL_SHAPES:
            return Levels.none()
        if field.shape is Shape.CHOICES:
            return list(field.choices)
        return [] if field.shape in _LIST_SHAPES else {} if field.shape is Shape.COUNTS else field.default

    def _value(self, field: Field, value: object, earlier: Values) -> Any:
        """Read one field's value by its shape."""
        parser = FieldParser(field, self._currency, earlier[field.share_of] if field.share_of else None)
        if field.may_be_uncertain and is_uncertain(value):
            central, self.errors[field.name] = read_uncertain(
                value, lambda one: self._series(parser, one, earlier), parser
            )
            self.tally(
                Message("values_of_outcomes", "values of outcomes"),
                self.errors[field.name].rows.size,
                MAX_OUTCOME_VALUES,
            )
            return central
        if field.shape in SERIES_SHAPES:
            return self._series(parser, value, earlier)
        if field.shape in LEVEL_SHAPES:
            return read_levels(value, parser, self.timeline)
        match field.shape:
            case Shape.QUANTITY:
                is_word = isinstance(value, str) and value.strip().lower() in field.choices
                return read_choice(value, field.choices) if is_word else _number(parser, value)
            case Shape.QUANTITIES:
                return parser.numbers(read_list(value)).tolist()
            case Shape.FLAG:
                return _flag_or_word(value, field.choices) if field.choices else read_flag(value)
            case Shape.CHOICE:
                return read_choice(value, field.choices)
            case Shape.CHOICES:
                if not (words := read_list([value] if isinstance(value, str) else value)):
                    raise ScenarioError(
                        Message("needs_a_choice", "must name one or more of: {names}", names=", ".join(field.choices))
                    )
                return each(words, lambda word: read_choice(word, field.choices))
            case Shape.INSTANT:
                return self.timeline.at(read_datetime(value))
            case Shape.NODE:
                return read_name(value).strip()  # a stray space must not cut a device off
            case Shape.NAMES:
                return list(dict.fromkeys(_names(value)))
            case Shape.LABELS:
                if twice := [name for name, count in Counter(_names(value)).items() if count > 1]:
                    raise ScenarioError(Message("given_twice", "has {value} twice", value=quote(twice[0])))
                return _names(value)
            case Shape.COUNTS:
                if not isinstance(value, Mapping):
                    return dict(Counter(_names(value)))
                count = FieldParser(_COUNT, self._currency)
                return {name: int(_number(count, value[name])) for name in _names(list(value))}
            case Shape.RECORDS:
                items = read_items(read_list([value] if isinstance(value, Mapping) else value))
                return each(items, lambda item: self._record(field.parts, item, earlier))
            case _:
                return self._spans(parser, value)

    def _series(self, parser: FieldParser, value: object, earlier: Values) -> Any:
        """Read one series, and note from when it is estimated."""
        field = parser.field
        turned = field.worst_turns_with is not None and np.mean(earlier[field.worst_turns_with]) < 0
        worst_is_low = (field.worst_is_low or field.shape is Shape.CEILING) != turned
        between_segments = field.default if field.between_segments is None else field.between_segments
        default = float(between_segments or 0.0)
        reader = SeriesReader(parser, self.timeline, default, bool(worst_is_low))
        series = reader.read(value)
        self.tally(Message("parts_of_sums", "parts of sums"), reader.parts, MAX_PARTS_IN_ALL)
        if reader.estimated_from is not None:
            self.estimated_from[field.name] = reader.estimated_from
        if not field.reads_to_midnight:
            return series
        if (rest := self.timeline.rest_of_last_day()) is None:
            return np.append(series, 0.0)
        try:
            return np.append(series, SeriesReader(parser, rest, default, bool(worst_is_low)).read(value))
        except ScenarioError:  # it tells of the horizon alone, as a value for each period does
            return np.append(series, series[-1])

    def _spans(self, parser: FieldParser, value: object) -> list[tuple[float, ...]]:
        """Each occurrence that reaches into the horizon, as (start, end) or (start, end, value)."""
        valued = parser.field.shape is Shape.AMOUNTS

        def occurrences(item: Item) -> list[tuple[float, ...]]:
            spans = segment_spans(item, self.timeline, valued)
            amount = (parser.number(item["value"]),) if valued else ()
            return [(start, end, *amount) for start, end in spans if end > max(start, 0) and start < self.timeline.end]

        items = read_items(read_list([value] if isinstance(value, Mapping) else value))
        return sorted(span for spans in each(items, occurrences) for span in spans)


def _number(parser: FieldParser, value: object) -> float:
    number = parser.number(value)
    if parser.field.is_whole and number % 1:
        raise ScenarioError(Message("not_whole", "must be a whole number, not {value:g}", value=number))
    return number


def _names(value: object) -> list[str]:
    return each(read_list([value] if isinstance(value, str) else value), read_name)


def read_list(value: object, limit: int = MAX_RECORDS) -> list[Any]:
    """A list of no more than `limit` items."""
    items = as_list(value)
    if not isinstance(items, list):
        raise ScenarioError(Message("not_list", "must be a list, not {value}", value=quote(value)))
    if len(items) > limit:
        raise ScenarioError(
            Message("too_many_items", "has {count:,} items; the limit is {limit:,}", count=len(items), limit=limit)
        )
    return items
