"""What really flowed: by a device's meter while that can be read, and otherwise as it was planned."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from math import inf
from typing import NamedTuple

from .stored import OmitsDefaults

CATCH_UP_SECONDS = 900  # an energy meter that is back within this time tells what was missed
TOGETHER_SECONDS = 0.5  # the phases of one meter report one after the other
ONE_REPORT_KWH = 0.03  # a larger step may come from a coarse meter, or from a cloud that repeated an old reading
MAX_KW = 1000.0  # no home draws this: the meter was replaced, or misread


@dataclass(frozen=True)
class Sample:
    """What a meter or a state entity says from `at` until the next sample. With no value, it cannot be read."""

    at: float
    power_kw: float | None = None
    total_kwh: float | None = None
    state: str | None = None
    still_until: float = -inf  # when an energy meter last repeated the total before this one
    current_a: float | None = None


Samples = Mapping[tuple[str, str], Sequence[Sample]]
"""By device id and field, in order of time, since the memory was last brought up to date."""


class PowerSpan(NamedTuple):
    """A time with one power."""

    start: float
    end: float
    power_kw: float


@dataclass(frozen=True)
class Mark(OmitsDefaults):
    """How far a meter has been counted. All fields but `at` are for an energy meter."""

    at: float
    meter: object = None  # the setting that named it
    total_kwh: float | None = None  # its reading then
    fell_from_kwh: float | None = None  # just after its reading has fallen
    lost_at: float | None = None  # while it cannot be read
    last_step: PowerSpan | None = None


@dataclass(frozen=True)
class FlowMeter:
    """Entities that add up. With its `sign`, their power is what a grid imports, panels give or a device draws."""

    entity_ids: list[str]
    sign: int = 1
    is_one_way: bool = False


def held(samples: Sequence[Sample], now: float) -> Iterator[tuple[Sample, float]]:
    """Each sample, with the instant until which it held."""
    return zip(samples, [*(sample.at for sample in samples[1:]), now], strict=False)


def two_way_meters(imports: list[str], exports: list[str]) -> list[FlowMeter]:
    """A meter for each direction, or one for both if none is named for export."""
    if not exports:
        return [FlowMeter(imports)]
    return [FlowMeter(imports, is_one_way=True), FlowMeter(exports, -1, is_one_way=True)]


def between(stretches: Sequence[PowerSpan], start: float, end: float) -> list[PowerSpan]:
    """The power spans, clipped to the time from `start` to `end`."""
    cut = (PowerSpan(max(each.start, start), min(each.end, end), each.power_kw) for each in stretches)
    return [each for each in cut if each.end > each.start]


def energy_kwh(stretches: Sequence[PowerSpan]) -> float:
    """The total energy of the power spans."""
    return sum((end - start) * max(power_kw, 0.0) for start, end, power_kw in stretches) / 3600


def count(
    mark: Mark, meter: object, samples: Sequence[Sample], planned: Sequence[PowerSpan], now: float
) -> tuple[list[PowerSpan], Mark]:
    """What has flowed since the mark, and the next mark. An energy meter's step is spread back to its last one."""
    flowed: list[PowerSpan] = []
    mark = mark if mark.meter == meter else Mark(mark.at)

    def assume_planned(until: float) -> Mark:
        flowed.extend(between(planned, mark.at, until))
        return Mark(max(mark.at, until))

    for sample, until in held(samples or [Sample(now)], now):
        if sample.power_kw is not None:
            mark = assume_planned(sample.at)
            flowed += between([PowerSpan(sample.at, until, sample.power_kw)], mark.at, until)
            mark = Mark(max(mark.at, until))
        elif sample.total_kwh is None:
            lost_at = sample.at if mark.lost_at is None else mark.lost_at
            is_awaited = mark.total_kwh is not None and until - lost_at < CATCH_UP_SECONDS
            mark = replace(mark, lost_at=lost_at) if is_awaited else assume_planned(until)
        elif mark.total_kwh is not None:
            mark = _step(mark, mark.total_kwh, sample.total_kwh, sample, flowed)
        else:
            mark = replace(assume_planned(sample.at), meter=meter, total_kwh=sample.total_kwh)
    return flowed, mark


def _step(mark: Mark, before_kwh: float, total_kwh: float, sample: Sample, flowed: list[PowerSpan]) -> Mark:
    at, seconds = sample.at, sample.at - mark.at
    if total_kwh == before_kwh or seconds < TOGETHER_SECONDS:
        return replace(mark, lost_at=None)
    moved = Mark(at, mark.meter, total_kwh)
    if total_kwh < before_kwh:  # it was reset, or briefly reads 0
        return replace(moved, fell_from_kwh=max(before_kwh, mark.fell_from_kwh or 0.0))
    if mark.fell_from_kwh is not None and total_kwh >= mark.fell_from_kwh:
        before_kwh = mark.fell_from_kwh
    if total_kwh - before_kwh <= ONE_REPORT_KWH:
        seconds = min(seconds, max(at - sample.still_until, TOGETHER_SECONDS))
    if (power_kw := 3600 * (total_kwh - before_kwh) / seconds) <= MAX_KW:
        flowed.append(PowerSpan(at - seconds, at, power_kw))
    return moved
