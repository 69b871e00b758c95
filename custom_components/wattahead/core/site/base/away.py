"""When nobody is at home: by the owner's word, or by a calendar. Instants are epoch seconds."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace
from math import inf
from typing import NamedTuple

import numpy as np

from ...arrays import Floats, Mask
from ...errors import ScenarioError
from ...messages import FieldName, Message
from ...schema.fields import Shape, Tier
from .fields import CalendarField
from .stored import OmitsDefaults

AWAY_CALENDAR = CalendarField("away_calendar", Shape.SERIES, default=0.0, high=1, tier=Tier.MORE)
KEPT_SECONDS = 460 * 86_400  # a backtest of a year, and the history that it learns from
LONGEST_SECONDS = 366 * 86_400


class Absence(NamedTuple):
    """A time in which nobody is at home. It has no end while the return is not known."""

    start: float
    end: float | None

    @property
    def until(self) -> float:
        """The end, which is infinite while the return is not known."""
        return inf if self.end is None else self.end


def _joined(absences: Iterable[Absence]) -> tuple[Absence, ...]:
    """The absences in order, with those that touch made one."""
    joined: list[Absence] = []
    for each in sorted((each for each in absences if each.until > each.start), key=lambda each: each.start):
        if not joined or each.start > joined[-1].until:
            joined.append(each)
        elif each.until > joined[-1].until:
            joined[-1] = Absence(joined[-1].start, each.end)
    return tuple(joined)


def _before(absences: Iterable[Absence], now: float) -> list[Absence]:
    """The part of the absences that has passed, as far back as it is kept."""
    return [Absence(each.start, min(each.until, now)) for each in absences if each.until > now - KEPT_SECONDS]


def _begun(absences: Iterable[Absence], now: float) -> tuple[Absence, ...]:
    return tuple(each for each in absences if each.start <= now)


class Away:
    """A site's absences, past and to come. Each kind asks here, and decides for itself what they mean."""

    def __init__(self, absences: Iterable[Absence] = ()) -> None:
        self.absences = _joined(absences)

    @property
    def spans(self) -> list[tuple[float, float]]:
        """Each absence's start and end."""
        return [(each.start, each.until) for each in self.absences]

    def at(self, instant: float) -> Absence | None:
        """The absence that is under way at an instant."""
        return next((each for each in self.absences if each.start <= instant < each.until), None)

    def during(self, start: float, end: float) -> list[Absence]:
        """The absences that take up some of this time."""
        return [each for each in self.absences if each.start < end and each.until > start]

    def returns(self, boundaries: Sequence[float]) -> Floats:
        """For each period that lies wholly in an absence, when that ends. NaN for the others."""
        edges, ends = np.asarray(boundaries), np.full(len(boundaries) - 1, np.nan)
        for each in self.during(edges[0], edges[-1]):
            ends[(edges[:-1] >= each.start) & (edges[1:] <= each.until)] = each.until
        return ends

    def periods(self, boundaries: Sequence[float]) -> Mask:
        """Whether each period lies wholly in an absence."""
        return ~np.isnan(self.returns(boundaries))

    def at_home(self, start: float, end: float) -> list[tuple[float, float]]:
        """The parts of this time in which somebody is at home."""
        edges = [start, *(at for each in self.during(start, end) for at in (each.start, each.until)), end]
        return [(first, last) for first, last in zip(edges[::2], edges[1::2], strict=True) if last > first]

    def next_at_home(self, next_after: Callable[[float], float | None], after: float) -> float | None:
        """The first of some recurring instants that falls in no absence. One just as an absence begins counts."""
        instant = next_after(after)
        while instant is not None and (absence := self.at(instant)) and instant > absence.start:
            instant = None if absence.end is None else next_after(max(instant, absence.end - 1))
        return instant


@dataclass(frozen=True)
class AwayMemory(OmitsDefaults):
    """What a site was told of its absences. Past ones are kept, so that their days are not learned as usual ones."""

    ordered: tuple[Absence, ...] = ()  # by the switch or the action
    listed: tuple[Absence, ...] = ()  # by the calendar, as it was last read
    dismissed: Absence | None = None  # the rest of a calendar's event from which the owner came back early
    returns_at: float | None = None  # a return that was set before the switch

    def next_return(self, now: float) -> float | None:
        """When the absence under way ends. At home, when the next is to end."""
        ahead = Away((*self.ordered, *self.listed)).during(now, inf)
        if self.returns_at and self.returns_at > now and not (ahead and ahead[0].start <= now):
            return self.returns_at
        return ahead[0].end if ahead else None

    def leaving(self, now: float, start: float | None = None, end: float | None = None) -> AwayMemory:
        """The memory with an absence from now, in place of any under way; or from `start`, in place of any to come."""
        start = max(now if start is None else start, now)
        if end is None and self.returns_at and self.returns_at > start:
            end = self.returns_at
        _check_return(start, end, now)
        before = self._ended(now) if start == now else replace(self, ordered=_begun(self.ordered, now))
        return replace(before, ordered=_joined([*before.ordered, Absence(start, end)]), returns_at=None)

    def returned(self, now: float) -> AwayMemory:
        """The memory with the absence under way ended or, at home, with the one that was ordered called off."""
        is_away = Away((*self.ordered, *self.listed)).at(now)
        return self._ended(now) if is_away else replace(self, ordered=_begun(self.ordered, now), returns_at=None)

    def _ended(self, now: float) -> AwayMemory:
        ordered, listed = (
            _joined([*_before(absences, now), *(each for each in absences if each.start > now)])
            for absences in (self.ordered, self.listed)
        )
        event = Away(self.listed).at(now)
        return AwayMemory(ordered, listed, Absence(now, event.end) if event else self.dismissed)

    def returning(self, now: float, end: float) -> AwayMemory:
        """The memory with another time of return: of the absence under way, the one that is ordered, or the next."""
        if Away((*self.ordered, *self.listed)).at(now):
            return self.leaving(now, end=end)
        if ahead := Away(self.ordered).during(now, inf):
            return self.leaving(now, ahead[0].start, end)
        _check_return(now, end, now)
        return replace(self, returns_at=end)

    def with_calendar(self, events: Iterable[Absence], now: float) -> AwayMemory:
        """The memory with what the calendar now lists. It has no say in what has passed."""
        gone, ahead = self.dismissed, [each for each in _joined(events) if each.until > now]
        kept = [each for each in ahead if not (gone and (each.start <= gone.start or each.end == gone.end))]
        listed = _joined([*_before(self.listed, now), *(Absence(max(each.start, now), each.end) for each in kept)])
        return replace(self, listed=listed, dismissed=gone if len(kept) < len(ahead) else None)


def _check_return(start: float, end: float | None, now: float) -> None:
    if end is not None and end <= now:
        raise ScenarioError(Message("return_has_passed", "has already passed"), field="end")
    if end is not None and end <= start:
        cause = Message("return_before_leaving", "must be after {field.name}", field=FieldName("start"))
        raise ScenarioError(cause, field="end")
    for field, instant in (("start", start), ("end", end)):
        if instant is not None and instant > now + LONGEST_SECONDS:
            raise ScenarioError(Message("over_a_year_ahead", "is more than a year ahead"), field=field)
