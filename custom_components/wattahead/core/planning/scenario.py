"""A scenario as plain JSON, read and checked into a timeline and devices."""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from datetime import tzinfo
from graphlib import CycleError, TopologicalSorter
from typing import Any, TypeVar
from zoneinfo import ZoneInfo, ZoneInfoNotFoundError

import numpy as np

from ..arrays import Floats
from ..devices import DEVICE_TYPES, Device
from ..devices.schedulable.device import link_runs
from ..errors import ScenarioError, quote
from ..messages import Amount, Listed, Message
from ..schema.fields import Field, Shape
from ..schema.parser import FieldParser
from ..schema.pooling import Pooling, PoolingReader
from ..schema.quantities import Currency, Unit
from ..schema.reader import Reader, read_flag, read_list, read_name, refuse_unknown
from ..schema.series import as_list, read_choice
from ..schema.spans import Item
from ..schema.timeline import Timeline, read_datetime

MAX_PERIODS = 12_000  # a week of minutes has 10,080
MAX_DEVICES = 500
MAX_DEVICE_PERIODS = 500_000
RUNS_TO_A_DEVICE = 4  # in that product
MAX_VALUES = 2_000_000  # numbers, texts, lists and objects in all; an object counts for OBJECT_VALUES
TEXT_VALUES = 2  # more, for a number written as text
OBJECT_VALUES = 4
CLOCK_OBJECT_VALUES = 30  # it stands for a segment on every day

PERIOD_MINUTES = Field("period_minutes", Shape.QUANTITY, Unit.MINUTES, default=5.0, low=1, high=60)
HORIZON_HOURS = Field("horizon_hours", Shape.QUANTITY, Unit.HOURS, default=48.0, low=1, high=31 * 24 + 1)
TIME_LIMIT_SECONDS = Field("time_limit_seconds", Shape.QUANTITY, Unit.SECONDS, default=10.0, positive=True)
CAUTION = Field("caution", Shape.QUANTITY, Unit.RATIO, default=0.0, high=1)
SWITCH_COST = Field("switch_cost", Shape.QUANTITY, Unit.MONEY, default=0.0)
_LISTED_MINUTES = Field("period_minutes", Shape.QUANTITIES, Unit.MINUTES, low=1e-3, high=60)
KEYS = (
    *("start", "time_zone", "period_minutes", "horizon_hours", "strict"),
    *("direction", "time_limit_seconds", "currency", "caution", "switch_cost", "devices"),
)

Read = TypeVar("Read")


@dataclass(frozen=True)
class Estimate:
    """A series whose gaps were filled, and the instant at which the first one opens."""

    device: str
    field: str
    from_hours: float


@dataclass(frozen=True)
class Scenario:
    """A scenario that has been read and checked."""

    timeline: Timeline
    devices: list[Device]  # as they were given
    in_order: list[Device]  # each after those that it follows
    strict: bool
    time_limit_seconds: float
    caution: float
    estimates: list[Estimate]
    device_periods: float  # its size, as the limit counts it


def read_scenario(
    raw: object, types: Mapping[str, type[Device]] = DEVICE_TYPES, pooling: Pooling | None = None
) -> Scenario:
    """Read a scenario from parsed JSON, and check everything that can be checked without solving.

    With `pooling`, it is read onto those coarser periods.
    """
    if not isinstance(raw, Mapping):
        raise ScenarioError(
            Message("scenario_not_object", "a scenario must be an object, not {value}", value=quote(raw))
        )
    refuse_unknown(raw, KEYS)
    timeline, currency = _timeline(raw), Currency()
    _key(raw, "currency", lambda value: _name_currency(value, currency), "")
    direction = _key(raw, "direction", lambda value: read_choice(value, ("min", "max")), "min")
    strict = _key(raw, "strict", read_flag, False)
    time_limit_seconds, caution = _number(raw, TIME_LIMIT_SECONDS), _number(raw, CAUTION)
    switch_cost = _key(raw, SWITCH_COST.name, FieldParser(SWITCH_COST, currency).number, 0.0)
    reader = Reader(timeline, currency, 1.0 if direction == "min" else -1.0, switch_cost)
    reader = PoolingReader(reader, pooling) if pooling else reader
    devices: dict[str, Device] = {}
    estimates = []
    for number, item in enumerate(_key(raw, "devices", lambda value: _device_list(value, timeline, types)), 1):
        device = _device(item, number, reader, types)
        if devices.setdefault(device.name, device) is not device:
            raise ScenarioError(Message("name_taken", "is the name of another device too"), device.name, "name")
        estimates += [Estimate(device.name, field, hours) for field, hours in reader.estimated_from.items()]
    return Scenario(
        reader.timeline,
        list(devices.values()),
        _in_order(devices),
        strict,
        time_limit_seconds,
        caution,
        estimates,
        _device_periods(as_list(raw["devices"]), reader.timeline, types),
    )


def _key(raw: Item, key: str, read: Callable[[Any], Read], default: Read | None = None) -> Read:
    """Read one key of an object, which is required if it has no default. A fault names the key."""
    if key not in raw:
        if default is None:
            raise ScenarioError(Message("required", "is required"), field=key)
        return default
    try:
        return read(raw[key])
    except ScenarioError as error:
        raise ScenarioError(error.cause, error.device, error.field or key) from None


def _number(raw: Item, field: Field) -> float:
    return _key(raw, field.name, FieldParser(field, Currency()).number, float(field.default or 0))


def _name_currency(value: object, currency: Currency) -> str:
    if currency.whole_units(read_name(value).strip().lower()) != 1:
        raise ScenarioError(
            Message("not_currency", "must be a currency's code, like EUR, not {value}", value=quote(value))
        )
    return str(value)


def _zone(value: object) -> tzinfo:
    try:
        return ZoneInfo(read_name(value).strip())
    except (ZoneInfoNotFoundError, ValueError, OSError):
        raise ScenarioError(
            Message("not_time_zone", "must be an IANA name like Europe/Amsterdam, not {value}", value=quote(value))
        ) from None


def _timeline(raw: Item) -> Timeline:
    """A scenario's periods, from its start, zone, period lengths and horizon."""
    start = _key(raw, "start", read_datetime)
    zone = _key(raw, "time_zone", _zone) if "time_zone" in raw else start.tzinfo
    if zone is None:
        raise ScenarioError(
            Message("no_offset", "has no offset, and there is no 'time_zone' to read it in"), field="start"
        )
    if isinstance(as_list(raw.get("period_minutes")), list):
        minutes = _key(raw, "period_minutes", _listed_minutes)
        if "horizon_hours" in raw and abs(_number(raw, HORIZON_HOURS) * 60 - minutes.sum()) > minutes.max():
            raise ScenarioError(
                Message(
                    "horizon_disagrees",
                    "disagrees with the periods, which last {duration}",
                    duration=Amount(minutes.sum() / 60, "h"),
                ),
                field="horizon_hours",
            )
        return Timeline(start, zone, minutes)
    length = _number(raw, PERIOD_MINUTES)
    if (count := round(_number(raw, HORIZON_HOURS) * 60 / length)) > MAX_PERIODS:
        raise ScenarioError(
            Message(
                "too_many_periods",
                "makes {count:,} periods; the limit is {limit:,}",
                count=count,
                limit=MAX_PERIODS,
            ),
            field="horizon_hours",
        )
    return Timeline(start, zone, np.full(count, length))


def _listed_minutes(value: object) -> Floats:
    """The periods' lengths, where they are listed one by one."""
    lengths = as_list(value)
    if not 0 < len(lengths) <= MAX_PERIODS:
        raise ScenarioError(
            Message(
                "period_count",
                "lists {count:,} periods; there must be 1 to {limit:,}",
                count=len(lengths),
                limit=MAX_PERIODS,
            )
        )
    minutes = FieldParser(_LISTED_MINUTES, Currency()).numbers(lengths)
    max_hours = HORIZON_HOURS.range[1] + 1  # a short first period may come on top
    if minutes.sum() > max_hours * 60:
        raise ScenarioError(
            Message(
                "horizon_too_long",
                "adds up to {duration}; the limit is {limit}",
                duration=Amount(minutes.sum() / 60, "h"),
                limit=Amount(max_hours, "h"),
            )
        )
    return minutes


def _device_list(value: object, timeline: Timeline, types: Mapping[str, type[Device]]) -> list[Any]:
    """The unread devices, once their number and size are within the limits."""
    items = read_list(value, MAX_DEVICES)
    if _device_periods(items, timeline, types) > MAX_DEVICE_PERIODS:
        raise ScenarioError(
            Message(
                "too_many_device_periods",
                "has {count} devices over {periods:,} periods; the limit of their product is {limit:,}, "
                "in which {runs} runs count as one",
                count=len(items),
                periods=timeline.count,
                limit=MAX_DEVICE_PERIODS,
                runs=RUNS_TO_A_DEVICE,
            )
        )
    _check_size(items)
    return items


def _device_periods(items: list[Any], timeline: Timeline, types: Mapping[str, type[Device]]) -> float:
    runs = sum(_is_single_run(item, types) for item in items)
    return (len(items) - runs + runs / RUNS_TO_A_DEVICE) * timeline.count


def _is_single_run(item: object, types: Mapping[str, type[Device]]) -> bool:
    if not isinstance(item, Mapping) or not isinstance(name := item.get("type"), str):
        return False
    return name in types and types[name].is_single_run(item)


def _check_size(items: list[Any]) -> None:
    """Refuse, before any is read, more values than can be read in a few seconds."""
    left, waiting = MAX_VALUES, [items]
    while waiting:
        values = waiting.pop()
        kinds = Counter(map(type, values))
        left -= len(values) + TEXT_VALUES * kinds[str]
        if left < 0:
            raise ScenarioError(
                Message("too_many_values", "holds more than {limit:,} values, which is the limit", limit=MAX_VALUES)
            )
        if not kinds[dict] + kinds[list]:
            continue
        for value in values:
            if isinstance(value, dict):
                left -= CLOCK_OBJECT_VALUES if "from" in value or "at" in value else OBJECT_VALUES
                waiting.append(list(value.values()))
            elif isinstance(value, list):
                waiting.append(value)


def _device(raw: object, number: int, reader: Reader, types: Mapping[str, type[Device]]) -> Device:
    """Read one device by its type. A fault names the device, or else its number."""
    if not isinstance(raw, Mapping):
        raise ScenarioError(
            Message("item_not_object", "item {number} must be an object, not {value}", number=number, value=quote(raw)),
            field="devices",
        )
    name = f"#{number}"
    try:
        name = _key(raw, "name", read_name)
        kind = types[_key(raw, "type", lambda value: read_choice(value, tuple(types)))]
        return kind.read(name, raw, reader)
    except ScenarioError as error:
        raise ScenarioError(error.cause, name, error.field) from None


def _in_order(devices: dict[str, Device]) -> list[Device]:
    """Resolve the devices' references, and sort each after those that it follows."""
    for device in devices.values():
        try:
            device.resolve_references(devices)
        except ScenarioError as error:
            raise ScenarioError(error.cause, device.name, error.field) from None
    try:
        order = list(TopologicalSorter({name: device.follows for name, device in devices.items()}).static_order())
    except CycleError as error:
        cycle = error.args[1][::-1]
        raise ScenarioError(
            Message("makes_cycle", "makes a cycle: {names}", names=Listed(tuple(map(quote, cycle)), " after ")),
            cycle[0],
            "after",
        ) from None
    link_runs(devices)
    return [devices[name] for name in order]
