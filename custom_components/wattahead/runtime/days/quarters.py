"""Any span of the day record, by quarters of an hour. Call it in the executor."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from datetime import UTC, datetime
from math import ceil

from ...core.site.base.device_plan import PlannedReason
from ...core.site.base.roles import SiteRole
from ...core.site.kinds import KINDS
from ...storage.days import QUARTER_SECONDS, Day, Days, PastReason, Sent
from .notes import BUY, MEASURED_KW, MEASURED_LEVEL, PLANNED_KW, PLANNED_LEVEL, SELL

Values = list[float | None]


@dataclass(frozen=True)
class PastDevice:
    """One device over a span. Powers have the sign of its sensor, and None stands for what is not known."""

    name: str
    kind: str
    planned_kw: Values  # for each period, as are the prices
    measured_kw: Values
    buy: Values
    sell: Values
    planned_level: Values  # for each boundary
    measured_level: Values
    reasons: list[PlannedReason]
    sent: list[Sent]
    is_cut: bool


@dataclass(frozen=True)
class Quarters:
    """A span of the record. It begins on a quarter of an hour, and its last period may be cut short."""

    boundaries: list[float]
    devices: Mapping[str, PastDevice]  # by id
    pauses: list[tuple[float, float]]


def quarters(days: Days, start: float, end: float) -> Quarters:
    """What was planned, measured and sent from `start` to `end`."""
    starts = [QUARTER_SECONDS * each for each in range(int(start // QUARTER_SECONDS), ceil(end / QUARTER_SECONDS))]
    boundaries = [*map(float, starts), end]
    within = [day for day in days.values() if day.start <= end and day.end > boundaries[0]]
    ids = dict.fromkeys(
        key for day in within if day.start < end for key, own in day.devices.items() if own.kind in KINDS
    )
    devices = {device_id: _device(within, device_id, boundaries) for device_id in ids}
    pauses = [(each.start, each.end) for day in within for each in day.pauses if each.start < end and each.end > start]
    return Quarters(boundaries, _with_load(devices), pauses)


def _device(days: Sequence[Day], device_id: str, boundaries: list[float]) -> PastDevice:
    owns, start, end = (
        [day.devices[device_id] for day in days if device_id in day.devices],
        boundaries[0],
        boundaries[-1],
    )

    def series(key: str, instants: Sequence[float]) -> Values:
        return [_value(days, device_id, key, at) for at in instants]

    return PastDevice(
        owns[-1].name,
        owns[-1].kind,
        planned_kw=series(PLANNED_KW, boundaries[:-1]),
        measured_kw=series(MEASURED_KW, boundaries[:-1]),
        buy=series(BUY, boundaries[:-1]),
        sell=series(SELL, boundaries[:-1]),
        planned_level=series(PLANNED_LEVEL, boundaries),
        measured_level=series(MEASURED_LEVEL, boundaries),
        reasons=[_reason(each) for own in owns for each in own.reasons if each.start < end and each.end > start],
        sent=[each for own in owns for each in own.sent if start <= each.at <= end and each.at < _day_end(days, end)],
        is_cut=any(own.is_cut for own in owns),
    )


def _day_end(days: Sequence[Day], end: float) -> float:
    """What is sent at midnight belongs to the new day."""
    return max((day.end for day in days if day.start < end), default=end)


def _value(days: Sequence[Day], device_id: str, key: str, at: float) -> float | None:
    """A series' value for the quarter that begins at an instant. That of several meters is their sum."""
    day = next((day for day in days if day.start <= at < day.end and device_id in day.devices), None)
    if day is None or at % QUARTER_SECONDS:
        return None
    quarter = int((at - day.start) // QUARTER_SECONDS)
    parts = [series for name, series in day.devices[device_id].series.items() if name.split()[0] == key]
    is_known = parts and all(series.seconds[quarter] for series in parts)
    return round(sum(series.means[quarter] for series in parts), 4) + 0.0 if is_known else None


def _reason(past: PastReason) -> PlannedReason:
    times = {name: datetime.fromtimestamp(at, UTC) for name, at in past.times.items()}
    return PlannedReason(past.key, past.start, past.end, past.figures, times, "", past.means, past.sentence, past.names)


def _with_load(devices: dict[str, PastDevice]) -> dict[str, PastDevice]:
    """The devices, with a lone load measured as what the others' meters leave for it."""
    loads = [key for key, each in devices.items() if KINDS[each.kind].role is SiteRole.LOAD]
    if len(loads) != 1:
        return devices
    load, others = devices[loads[0]], [each for key, each in devices.items() if key != loads[0]]
    measured_kw = [_left_kw(others, period) for period in range(len(load.planned_kw))]
    return {**devices, loads[0]: replace(load, measured_kw=measured_kw)}


def _left_kw(devices: Sequence[PastDevice], period: int) -> float | None:
    """What the devices feed the home together. A consumer with no meter is believed only while it is told to rest."""
    fed_kw = []
    for device in devices:
        kind, measured_kw = KINDS[device.kind], device.measured_kw[period]
        if not kind.look or not kind.look.direction:
            continue
        if measured_kw is not None:
            fed_kw.append(kind.look.direction * measured_kw)
        elif kind.role in (SiteRole.GRID, SiteRole.BATTERY) or device.planned_kw[period] != 0:
            return None
    return round(max(sum(fed_kw), 0.0), 4) if fed_kw else None
