"""What really flowed: by a device's meter while that can be read, and otherwise as it was planned.

A count's memory is its *mark*: `at`, up to when it has counted; and for an energy meter `total_kwh`, its reading
then, with the `meter` that gave it, `fell_from_kwh` just after it has fallen, and `lost_at` while it is away.
"""

from __future__ import annotations

from bisect import bisect_right
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from math import inf
from typing import Any, NamedTuple

from .device_plan import DevicePlan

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


Samples = Mapping[tuple[str, str], Sequence[Sample]]
"""By device id and field, in order of time, since the memory was last brought up to date."""


class Stretch(NamedTuple):
    """A time with one power."""

    start: float
    end: float
    power_kw: float


def held(samples: Sequence[Sample], now: float) -> Iterator[tuple[Sample, float]]:
    """Each sample, with the instant until which it held."""
    return zip(samples, [*(sample.at for sample in samples[1:]), now], strict=False)


def as_planned(outcome: DevicePlan | None, key: str, now: float) -> list[Stretch]:
    """One of a plan's powers, in the periods that have begun."""
    if outcome is None:
        return []
    edges = outcome.boundaries[: bisect_right(outcome.boundaries, now) + 1]
    return [Stretch(*each) for each in zip(edges, edges[1:], outcome.result[key], strict=False)]


def between(stretches: Sequence[Stretch], start: float, end: float) -> list[Stretch]:
    """The part of them that lies in that time."""
    cut = (Stretch(max(each.start, start), min(each.end, end), each.power_kw) for each in stretches)
    return [each for each in cut if each.end > each.start]


def energy_kwh(stretches: Sequence[Stretch]) -> float:
    """Of all that is drawn in them."""
    return sum((end - start) * max(power_kw, 0.0) for start, end, power_kw in stretches) / 3600


def count(
    mark: Mapping[str, Any], meter: object, samples: Sequence[Sample], planned: Sequence[Stretch], now: float
) -> tuple[list[Stretch], dict[str, Any]]:
    """What has flowed since the mark, and the next mark. An energy meter's step is spread back to its last one."""
    flowed: list[Stretch] = []
    mark = dict(mark) if mark.get("meter") == meter else {"at": mark["at"]}

    def assume_planned(until: float) -> dict[str, Any]:
        flowed.extend(between(planned, mark["at"], until))
        return {"at": max(mark["at"], until)}

    for sample, until in held(samples or [Sample(now)], now):
        if sample.power_kw is not None:
            mark = assume_planned(sample.at)
            flowed += between([Stretch(sample.at, until, sample.power_kw)], mark["at"], until)
            mark = {"at": max(mark["at"], until)}
        elif sample.total_kwh is None:
            is_awaited = "total_kwh" in mark and until - mark.setdefault("lost_at", sample.at) < CATCH_UP_SECONDS
            mark = mark if is_awaited else assume_planned(until)
        elif "total_kwh" in mark:
            mark = _step(mark, sample.total_kwh, sample.at, sample.still_until, flowed)
        else:
            mark = assume_planned(sample.at) | {"meter": meter, "total_kwh": sample.total_kwh}
    return flowed, mark


def _step(
    mark: Mapping[str, Any], total_kwh: float, at: float, still_until: float, flowed: list[Stretch]
) -> dict[str, Any]:
    before_kwh, seconds = mark["total_kwh"], at - mark["at"]
    if total_kwh == before_kwh or seconds < TOGETHER_SECONDS:
        return {key: value for key, value in mark.items() if key != "lost_at"}
    moved = {"at": at, "meter": mark["meter"], "total_kwh": total_kwh}
    if total_kwh < before_kwh:  # it was reset, or reads 0 for a moment
        return moved | {"fell_from_kwh": max(before_kwh, mark.get("fell_from_kwh", 0.0))}
    if total_kwh >= mark.get("fell_from_kwh", total_kwh + 1):
        before_kwh = mark["fell_from_kwh"]
    if total_kwh - before_kwh <= ONE_REPORT_KWH:
        seconds = min(seconds, max(at - still_until, TOGETHER_SECONDS))
    if (power_kw := 3600 * (total_kwh - before_kwh) / seconds) <= MAX_KW:
        flowed.append(Stretch(at - seconds, at, power_kw))
    return moved
