"""What the day record takes from a plan that was in force, and from the meters. It runs in the executor."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import pairwise
from math import inf, isnan, nan

import numpy as np

from ...core.site.base.kind import DeviceSettings
from ...core.site.base.metering import Mark, PowerSpan, Sample, count
from ...core.site.base.outputs import Measure, Output
from ...core.site.base.roles import SiteRole
from ...core.site.cycle.fallback import LastGood, subject_of
from ...core.site.savings.meters import DeviceMeter
from ...storage.days import QUARTER_SECONDS, PastReason
from ..published import Published
from .draft import DECIMALS, Draft

PLANNED_KW, MEASURED_KW, BUY, SELL = "planned_kw", "measured_kw", "buy", "sell"
PLANNED_LEVEL, MEASURED_LEVEL = "planned_level", "measured_level"
LEVEL_UNITS = {Measure.CHARGE: "%", Measure.TEMPERATURE: "°C"}
NEAR_SECONDS = 150  # a level that was read this near to a quarter's start counts for that
_UNKNOWN = [PowerSpan(-inf, inf, nan)]


@dataclass(frozen=True)
class PlanInForce:
    """A plan that was in force from `start`, or the lack of one. `last_good` has the readings that it was made from."""

    start: float
    published: Published | None
    is_paused: bool
    last_good: LastGood


def level_output(outputs: Sequence[Output]) -> Output | None:
    """The output that is a device's level, if it has one."""
    return next((each for each in outputs if each.measure in LEVEL_UNITS), None)


def note_plan(draft: Draft, force: PlanInForce, end: float) -> None:
    """Note what a plan had each device do until `end`, and why. During a pause its reasons were not in force."""
    start, published = force.start, force.published
    if force.is_paused:
        draft.add_pause(start, end)
    if published is None:
        return
    end = min(end, published.too_old_at)
    for device in (each for each in published.site.state.settings.devices if each.kind.look):
        for key, values in _series(published, device):
            for (begins, ends), value in zip(pairwise(published.boundaries), values, strict=True):
                if begins >= end:
                    break
                draft.add(device, key, max(begins, start), min(ends, end), float(value))
        _note_levels(draft, force, published, device, end)
        for reason in () if force.is_paused else published.reasons[device.id]:
            figures = {name: round(value, DECIMALS) for name, value in reason.figures.items()}
            times = {name: round(at.timestamp()) for name, at in reason.times.items()}
            span = round(max(reason.start, start)), round(min(reason.end, end)), round(reason.end)
            past = PastReason(*span, reason.key, reason.sentence, figures, [*reason.means], times, reason.names)
            draft.add_reason(device, past)


def note_meters(
    draft: Draft,
    meters: Sequence[DeviceMeter],
    heard: Mapping[str, Sequence[Sample]],
    marks: Mapping[str, Mark],
    span: tuple[float, float],
) -> dict[str, Mark]:
    """Note what each meter counted in a span, and give the next marks. A device's meters each have their own series."""
    moved, numbers = {}, dict[str, int]()
    for each in meters:
        device, look = each.device, each.device.kind.look
        numbers[device.id] = numbers.get(device.id, 0) + 1
        key = f"{MEASURED_KW} {numbers[device.id]}"
        sign = 1 if look is None or device.kind.role in (SiteRole.GRID, SiteRole.SOLAR) else -look.direction
        flowed, moved[each.key] = count(
            marks.get(each.key) or Mark(span[0]), each.key, heard[each.key], _UNKNOWN, span[1]
        )
        draft.add(device, key, *span, 0.0)
        for start, end, power_kw in flowed:
            if isnan(power_kw):
                draft.add(device, key, start, end, 0.0, weight=-1)
            elif power_kw > 0 or not each.meter.is_one_way:
                draft.add(device, key, start, end, sign * each.meter.sign * power_kw, weight=0)
    return moved


def _series(published: Published, device: DeviceSettings) -> Iterator[tuple[str, Sequence[float]]]:
    yield PLANNED_KW, published.tracks[device.id, "power"].states
    if plan := published.schedule.devices.get(device.id):
        yield from zip((BUY, SELL), (prices.tolist() for prices in plan.paid_prices), strict=False)


def _note_levels(draft: Draft, force: PlanInForce, published: Published, device: DeviceSettings, end: float) -> None:
    output = level_output(device.kind.outputs(device))
    if output is None or (track := published.tracks.get((device.id, output.key))) is None:
        return
    values, made_at = track.values, published.boundaries[0]
    # Every time zone is a whole number of quarters from UTC.
    for quarter in range(int(force.start // QUARTER_SECONDS) + 1, int(end // QUARTER_SECONDS) + 1):
        at = quarter * QUARTER_SECONDS
        draft.add_level(device, PLANNED_LEVEL, at, float(np.interp(at, published.boundaries, values)))
    nearest = round(made_at / QUARTER_SECONDS) * QUARTER_SECONDS
    if abs(nearest - made_at) <= NEAR_SECONDS and _was_read(device, force.last_good, made_at):
        draft.add_level(device, MEASURED_LEVEL, nearest, values[0])


def _was_read(device: DeviceSettings, last_good: LastGood, made_at: float) -> bool:
    """Whether a plan began from a level that was read just then, and not from an estimate."""
    level, prefix = device.kind.level(device), subject_of((device.id, ""))
    found = [
        good for subject, good in last_good.items() if level and f"{subject}/".startswith(f"{prefix}{level.field}/")
    ]
    return bool(found) and all(good.lost_at is None and good.at >= made_at for good in found)
