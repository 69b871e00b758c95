"""Forecasts that an entity keeps as a list of times and values in its `forecast` attribute."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from itertools import pairwise
from zoneinfo import ZoneInfo

from homeassistant.core import State

from ..core.errors import ScenarioError, quote
from ..core.site.clock import read_instant

ATTR_FORECAST = "forecast"
ATTR_INTERPOLATION = "interpolation_mode"
FORECAST_ATTRIBUTES = (ATTR_FORECAST, ATTR_INTERPOLATION)
MOST_ROWS = 25_000  # over two weeks of minutes
LONE_ROW_SECONDS = 3600.0
_TIME_KEYS = ("datetime", "time")
_NO_VALUE = (None, "", "unknown", "unavailable")

Slot = tuple[float, float, float]
"""Start and end in epoch seconds, and the value in the entity's unit."""


@dataclass(frozen=True)
class Forecast:
    """Steps; or, if `linear`, points joined by straight lines, each a slot of no length."""

    slots: list[Slot]
    linear: bool


def has_forecast(state: State) -> bool:
    """Whether the entity means to give a forecast, even if that is empty for now."""
    return ATTR_FORECAST in state.attributes


def read_number(value: object) -> float | None:
    """A number, or text that holds one. None stands for a value that is missing."""
    if value in _NO_VALUE:
        return None
    try:
        if isinstance(value, bool):
            raise TypeError
        number = float(value)  # type: ignore[arg-type]
    except (TypeError, ValueError, OverflowError):
        raise ScenarioError(f"gives {quote(value)}, which is not a number") from None
    return number if math.isfinite(number) else None


def read_forecast(state: State, zone: ZoneInfo, usual_mode: str) -> Forecast:
    """The entity's forecast, in order of time."""
    points = _read_points(state.attributes[ATTR_FORECAST] or [], zone)
    mode = state.attributes.get(ATTR_INTERPOLATION) or usual_mode
    known = [(at, at, value) for at, value in points if value is not None]
    if mode == "linear" and len(known) > 1:
        return Forecast(known, linear=True)
    if not known:
        return Forecast([], linear=False)
    edges = _edges([at for at, _ in points], mode)
    steps = zip(pairwise(edges), points, strict=True)
    return Forecast([(start, end, value) for (start, end), (_, value) in steps if value is not None], linear=False)


def _read_points(rows: object, zone: ZoneInfo) -> list[tuple[float, float | None]]:
    if not isinstance(rows, list | tuple):
        raise ScenarioError(f"has a forecast that is {quote(rows)}, not a list")
    if len(rows) > MOST_ROWS:
        raise ScenarioError(f"has a forecast of {len(rows)} rows; the most is {MOST_ROWS}")
    points: dict[float, float | None] = {}
    for number, row in enumerate(rows, 1):
        time_key = next((key for key in _TIME_KEYS if key in row), None) if isinstance(row, Mapping) else None
        if time_key is None or "value" not in row:
            raise ScenarioError(f"has a forecast whose row {number} lacks 'datetime' (or 'time') and 'value'")
        try:
            at, value = read_instant(row[time_key], zone), read_number(row["value"])
        except ScenarioError as error:
            raise ScenarioError(f"has a fault in row {number} of its forecast: {error.cause}") from None
        if points.get(at) is None:
            points[at] = value
    return sorted(points.items())


def _edges(times: list[float], mode: object) -> list[float]:
    """Where each row's step begins and ends. An outermost step is as long as its neighbour."""
    first, last = (times[1] - times[0], times[-1] - times[-2]) if len(times) > 1 else (LONE_ROW_SECONDS,) * 2
    if mode in ("previous", "linear"):
        return [*times, times[-1] + last]
    if mode == "next":
        return [times[0] - first, *times]
    if mode == "nearest":
        return [times[0] - first / 2, *((a + b) / 2 for a, b in pairwise(times)), times[-1] + last / 2]
    raise ScenarioError(f"has the {ATTR_INTERPOLATION} {quote(mode)}; use previous, next, nearest or linear")
