"""What stands in for a source beyond the end of its forecast, such as a profile of what it gave in the last week."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any
from zoneinfo import ZoneInfo

import numpy as np

from ...arrays import Floats
from ...errors import ScenarioError
from ...messages import Message
from ...schema.fields import SERIES_SHAPES, Field, Shape
from ...schema.quantities import Unit, read_quantity
from ...schema.series import MISSING, PROFILES, read_choice
from ...schema.spans import Item
from ...site.base.clock import when
from ..base.clock import read_instant, to_text
from ..base.memory import Memory, SeenValues
from .sources import SOURCE_KEYS, Source

STRATEGIES = ("profile", "hold", "conservative", "refuse")
SLOT_SECONDS = 1800
KEPT_SLOTS = 7 * 48
DECIMALS = 5
_DAILY_UNITS = (Unit.PRICE, Unit.POWER, Unit.TEMPERATURE, Unit.CARBON)


def usual_strategy(field: Field) -> str:
    """The default strategy for a field beyond the end of its forecast.

    A limit is not to be guessed at; prices, sun, load and weather come round daily; the rest lasts.
    """
    if field.shape is not Shape.SERIES:
        return "conservative"
    return "profile" if field.unit in _DAILY_UNITS else "hold"


def scenario_strategy(field: Field, strategy: str) -> str:
    """A source's strategy as a scenario names it. A price's profile leaves spikes out; a power's keeps its energy."""
    return "usual" if strategy == "profile" and field.unit is Unit.PRICE else strategy


def is_forecast(reading: object) -> bool:
    """Whether the reading is values for stretches of time, which can run out. A calendar's events cannot."""
    return isinstance(reading, Mapping) and bool(reading.get("values")) and reading.get("missing") != "zero"


def strategy_of(source: Source, reading: object) -> str:
    """The source's strategy beyond its forecast. A single value lasts, unless the source says otherwise."""
    if "missing" not in source.options:
        return usual_strategy(source.field) if is_forecast(reading) else "hold"
    try:
        return read_choice(source.options["missing"], MISSING)
    except ScenarioError as error:
        raise ScenarioError(
            Message("subject_and_cause", "{subject} {cause}", subject=repr("missing"), cause=error.cause),
            field=str(source.place[1]),
        ) from None


def known_until(reading: Any, now: float, zone: ZoneInfo) -> float:
    """Where the forecast first breaks off, from now on."""
    until = now
    if is_forecast(reading):
        starts, ends = times_of(reading["values"], zone)
        for start, end in zip(starts.tolist(), ends.tolist(), strict=True):
            until = max(until, end) if start <= until else until
    return until


def completed(source: Source, reading: Any, memory: Memory, boundaries: list[int], zone: ZoneInfo) -> Any:
    """The reading with its strategy, and for a profile with what was seen on earlier days."""
    if not _can_run_out(source, reading):
        return reading
    strategy = strategy_of(source, reading)
    if not is_forecast(reading):
        if strategy == "hold":
            return reading
        reading = {"values": [_segment(boundaries[0], boundaries[1], reading, zone)]}
    if strategy == "refuse" and (until := known_until(reading, boundaries[0], zone)) < boundaries[-1]:
        cause = Message(
            "forecast_runs_out",
            "is known only until {when}, and is set to skip the plan when its forecast runs out",
            when=when(until, zone),
        )
        raise ScenarioError(cause, field=str(source.place[1]))
    earlier = _earlier_rows(_seen(source, memory), reading["values"], zone) if strategy in PROFILES else []
    return {**reading, "values": [*earlier, *reading["values"]], "missing": scenario_strategy(source.field, strategy)}


def seen_values(source: Source, reading: Any, memory: Memory, now: float, zone: ZoneInfo) -> SeenValues | None:
    """What has been seen of the source, up to the half hour under way. None if it makes no profile."""
    if reading is None:
        return _stored(source, memory)
    if not _can_run_out(source, reading) or strategy_of(source, reading) not in PROFILES:
        return None
    slots = np.arange(-KEPT_SLOTS, 1) + int(now // SLOT_SECONDS)
    rows = reading["values"] if is_forecast(reading) else [_segment(now, now + 1, reading, zone)]
    starts, ends = times_of(rows, zone)
    values = np.array([read_quantity(row["value"], source.field.unit) for row in rows])
    edges, knots = np.append(slots, slots[-1] + 1) * SLOT_SECONDS, np.column_stack([starts, ends]).ravel()
    seconds, totals = (
        np.diff(np.interp(edges, knots, np.repeat(np.cumsum([0.0, *amounts]), 2)[1:-1]))
        for amounts in (ends - starts, (ends - starts) * values)
    )
    seen = _seen(source, memory)
    for index in np.flatnonzero(seconds > 0).tolist():
        seen[int(slots[index])] = round(float(totals[index] / seconds[index]), DECIMALS)
    if not (kept := [slot for slot in slots.tolist() if slot in seen]):
        return None
    return SeenValues(identity_of(source), kept[0], [seen.get(n) for n in range(kept[0], kept[-1] + 1)])


def key_of(source: Source) -> str:
    """The source's key in its device's `seen` memory."""
    return "/".join(map(str, source.place[1:]))


def _can_run_out(source: Source, reading: object) -> bool:
    is_read = is_forecast(reading) or isinstance(reading, int | float | str)
    return source.field.shape in SERIES_SHAPES and is_read and not source.is_learned  # that reaches as far as asked


def identity_of(source: Source) -> str:
    """The source's identity: what it reads from."""
    return " ".join(str(source.options[key]) for key in sorted(SOURCE_KEYS & source.options.keys()))


def _stored(source: Source, memory: Memory) -> SeenValues | None:
    """The stored history of this source. What another source gave for the field does not count."""
    stored = memory.of(str(source.place[0])).seen.get(key_of(source))
    return stored if stored and stored.of == identity_of(source) else None


def _seen(source: Source, memory: Memory) -> dict[int, float]:
    """The source's stored values, by half hour since 1970."""
    if not (stored := _stored(source, memory)):
        return {}
    return {slot: value for slot, value in enumerate(stored.values, stored.first) if value is not None}


def times_of(rows: list[Item], zone: ZoneInfo) -> tuple[Floats, Floats]:
    """The starts and ends of segments or points, which are in order."""
    if "datetime" not in rows[0]:
        starts, ends = (np.array([read_instant(row[key], zone) for row in rows]) for key in ("start", "end"))
        return starts, ends
    starts = np.array([read_instant(row["datetime"], zone) for row in rows])
    return starts, np.append(starts[1:], 2 * starts[-1] - starts[-2:][0])


def _earlier_rows(seen: dict[int, float], rows: list[Item], zone: ZoneInfo) -> list[Item]:
    begins = int(times_of(rows[:1], zone)[0][0] // SLOT_SECONDS)
    before = {slot * SLOT_SECONDS: value for slot, value in seen.items() if slot < begins}
    if "datetime" in rows[0]:
        return [{"datetime": to_text(start, zone), "value": value} for start, value in before.items()]
    return [_segment(start, start + SLOT_SECONDS, value, zone) for start, value in before.items()]


def _segment(start: float, end: float, value: object, zone: ZoneInfo) -> Item:
    return {"start": to_text(start, zone), "end": to_text(end, zone), "value": value}
