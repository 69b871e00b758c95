"""The forecast that every format is read into, and the errors of reading one."""

from __future__ import annotations

from bisect import bisect_right
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from enum import Enum, auto
from itertools import pairwise
from math import inf
from typing import NamedTuple

from ..core.errors import ScenarioError
from ..core.messages import Message


class InputLostError(ScenarioError):
    """A source has nothing to give for now. Nothing is wrong with the settings."""


class InputGoneError(InputLostError):
    """A source does not exist or is disabled. Unless Home Assistant is starting, only its owner can bring it back."""


def needs_person(error: ScenarioError) -> bool:
    """Whether waiting is unlikely to mend the error."""
    return isinstance(error, InputGoneError) or not isinstance(error, InputLostError)


class Interval(NamedTuple):
    """A value between two epoch seconds. One that is not firm is a prediction, or an offer that may be withdrawn."""

    start: float
    end: float
    value: float
    firm: bool


class GapMeaning(Enum):
    """What it means when a source lists nothing for some time."""

    UNKNOWN = auto()
    ZERO = auto()  # nothing happens between events
    NIGHT = auto()  # zero, on the days that are listed


@dataclass(frozen=True)
class Forecast:
    """Steps in order of time, in the field's unit; or, if `linear`, points of no length joined by straight lines."""

    format: str
    name: str
    intervals: Sequence[Interval]
    unit: str = ""  # as the source states it
    linear: bool = False
    held: bool = False  # there is only a present value
    gap: GapMeaning = GapMeaning.UNKNOWN
    estimates: tuple[str, ...] = ()  # those on offer, the plain one first
    has_offers: bool = False  # what is not firm is a cheap slot that may be withdrawn, and no prediction

    def steps(self) -> Sequence[Interval]:
        """The intervals, each with its mean value."""
        if not self.linear:
            return self.intervals
        return [Interval(a.start, b.start, (a.value + b.value) / 2, a.firm) for a, b in pairwise(self.intervals)]

    @property
    def firm_until(self) -> float | None:
        """The end of the last firm interval."""
        return None if self.held else max((each.end for each in self.intervals if each.firm), default=None)

    def apart_from_offers(self) -> tuple[Forecast, Forecast]:
        """The prices if every offer is withdrawn, and what the offers take off them."""
        firm = [each.value for each in self.intervals if each.firm]
        usual = 0.0 if self.gap is GapMeaning.ZERO else max(firm, default=-inf)
        offers = {each for each in self.intervals if self.has_offers and not each.firm and each.value < usual}
        withdrawn = [each._replace(value=usual) if each in offers else each for each in self.intervals]
        discounts = [each._replace(value=each.value - usual) for each in sorted(offers)]
        return replace(self, intervals=withdrawn), replace(self, intervals=discounts)

    def is_firm_at(self, instant: float) -> bool:
        """Whether the source has settled its value for the instant."""
        return any(each.firm and each.start <= instant < each.end for each in self.steps())


def overlay(intervals: Iterable[Interval]) -> list[Interval]:
    """The intervals in order of time. Where they overlap, the one that was given first holds."""
    kept: list[Interval] = []
    for interval in intervals:
        start = interval.start
        index = bisect_right(kept, start, key=lambda each: each.end)
        while start < interval.end:
            end = min(interval.end, kept[index].start) if index < len(kept) else interval.end
            if start < end:
                kept.insert(index, interval._replace(start=start, end=end))
                start = end
            else:
                start = kept[index].end
            index += 1
    return kept


def join(forecasts: Sequence[Forecast]) -> Forecast:
    """Several forecasts as one. Time that is given twice counts once, and a firm value beats a provisional one."""
    given = [forecast for forecast in forecasts if forecast.intervals]
    if len(given) < 2:
        return (given or forecasts)[0]
    if all(forecast.linear for forecast in given):
        points = {point.start: point for forecast in reversed(given) for point in forecast.intervals}
        return replace(given[0], intervals=sorted(points.values()))
    steps = sorted((step for forecast in given for step in forecast.steps()), key=lambda step: not step.firm)
    estimates = max((forecast.estimates for forecast in given), key=len)
    return replace(given[0], intervals=overlay(steps), linear=False, estimates=estimates)


def added(forecasts: Sequence[Forecast]) -> Forecast:
    """The total of forecasts that have the same steps, as one provider's roofs do, where all of them have a value."""
    values = [{(each.start, each.end): each.value for each in forecast.intervals} for forecast in forecasts]
    shared = (each for each in forecasts[0].intervals if all(each[:2] in own for own in values))
    return replace(
        forecasts[0], intervals=[each._replace(value=sum(own[each[:2]] for own in values)) for each in shared]
    )


@contextmanager
def about(subject: str) -> Iterator[None]:
    """Put the subject in front of any error raised inside."""
    try:
        yield
    except ScenarioError as error:
        raise type(error)(
            Message("subject_and_cause", "{subject} {cause}", subject=subject, cause=error.cause)
        ) from None
