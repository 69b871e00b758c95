"""When a car leaves: at its weekly times, and as its calendar's events begin. Instants are epoch seconds."""

from __future__ import annotations

from collections.abc import Mapping
from datetime import datetime, time
from functools import partial
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from ....errors import ScenarioError
from ....schema.quantities import read_quantity
from ....schema.spans import Item, read_items, segment_spans
from ....schema.timeline import Timeline
from ...base.away import Absence, Away
from ...base.clock import next_time, read_weekly
from ...base.kind import DeviceSettings, SiteState
from ...inputs.sources import is_source
from .fields import CALENDAR


class Departure(NamedTuple):
    """A time at which the car leaves. Only a calendar says when it returns."""

    leaves: float
    returns: float | None = None


def weekly_times(device: DeviceSettings) -> dict[str, time]:
    """The departures in a car's settings, by weekday."""
    try:
        return read_weekly(device.values.get("departures", []))
    except ScenarioError as error:
        raise ScenarioError(error.cause, field="departures") from None


def departures(times: Mapping[str, time], values: Item, state: SiteState, until: float) -> list[Departure]:
    """The departures after now, up to `until`. The weekly ones rest while nobody is at home."""
    found = [Departure(*event) for event in _events(values.get(CALENDAR.name), state, until)]
    weekly = partial(next_time, times, zone=state.settings.zone)
    at: float | None = state.now
    while at is not None and (at := state.away.next_at_home(weekly, at)) is not None and at <= until:
        found.append(Departure(at))
    return sorted(found, key=lambda each: (each.leaves, each.returns is None))


def _events(calendar: object, state: SiteState, until: float) -> list[tuple[float, float]]:
    """The calendar's events that are still to begin. Those that touch are one."""
    try:
        spans = _spans(calendar, state, until)
    except ScenarioError as error:
        raise ScenarioError(error.cause, field=CALENDAR.name) from None
    return [(start, end) for start, end in Away(Absence(*each) for each in spans).spans if state.now < start <= until]


def _spans(calendar: object, state: SiteState, until: float) -> list[tuple[float, float]]:
    rows = calendar.get("values", calendar) if isinstance(calendar, Mapping) else calendar
    if is_source(rows) or not (rows and isinstance(rows, list | Mapping)):
        return []
    if isinstance(rows, list) and not isinstance(rows[0], Mapping):  # a value for each period
        return [span for span, value in zip(pairwise(state.boundaries), rows, strict=False) if value >= 0.5]
    now, zone = int(state.now), state.settings.zone
    timeline = Timeline(datetime.fromtimestamp(now, zone), zone, np.array([(until - now) / 60]))
    return [
        (round(now + 3600 * start), round(now + 3600 * end))
        for row in read_items(rows if isinstance(rows, list) else [rows])
        for start, end in segment_spans(row, timeline)
        if read_quantity(row["value"], CALENDAR.unit)
    ]
