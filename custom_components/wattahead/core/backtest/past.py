"""What really happened: each source's history, checked against the run and with its gaps filled."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np

from ..arrays import Floats
from ..errors import ScenarioError
from ..forecast.history import DAY_SECONDS, HOUR_SECONDS, WEEK_SECONDS, History
from ..forecast.resample import UnevenSeries
from ..messages import Message
from ..schema.fields import SERIES_SHAPES, Shape
from ..site.base.clock import next_boundary, when
from ..site.base.kind import DeviceSettings, Settings, SiteState, about
from ..site.base.memory import Memory
from ..site.base.options import LONGEST_HORIZON_HOURS
from ..site.cycle.scenario import sources_of
from ..site.inputs.sources import Place, Readings, Source

MAX_MISSING_SHARE = 0.5
FINEST_STEP_SECONDS = 900
DECIMALS = 9  # running sums leave dust


class FilledHistory:
    """A history with no gaps, which gives its mean over any periods."""

    def __init__(self, history: History) -> None:
        self.history = history
        self._edges = history.start + history.step_seconds * np.arange(len(history.values) + 1.0)
        self._sums = np.append(0.0, np.cumsum(history.values))

    def means(self, boundaries: Floats) -> Floats:
        """The mean in each period. The boundaries must lie within the history."""
        sums = np.interp(boundaries, self._edges, self._sums)
        steps = (boundaries[1:] - boundaries[:-1]) / self.history.step_seconds
        return np.asarray((sums[1:] - sums[:-1]) / steps).round(DECIMALS)

    def at(self, instant: float) -> float:
        """The value of the step that the instant lies in."""
        return float(self.history.values[int((instant - self.history.start) // self.history.step_seconds)])


class Past:
    """One run's inputs. `histories` are as they were measured, and `tracks` reach a week past any plan."""

    def __init__(
        self, settings: Settings, histories: Mapping[Place, History], readings: Readings, start: int, end: int
    ) -> None:
        self.settings, self.start, self.end = settings, start, end
        self.histories, self._fixed = histories, dict(readings)
        self.tracks: dict[Place, FilledHistory] = {}
        self._coarse: dict[Place, History] = {}
        self._presences = {(each.id, each.kind.presence_field) for each in settings.devices}
        self.series: list[Source] = []
        self.gaps: list[dict[str, object]] = []
        for device in settings.devices:
            with about(device):
                _refuse_plain_lists(device)
                device.kind.check(device, SiteState(settings, Memory(), start))
        for source in sources_of(settings):
            device = self.settings.with_id(source.place[0])
            if not is_level(source, settings):
                with about(device, str(source.place[1])):
                    self._add(source)

    @cached_property
    def boundaries(self) -> list[int]:
        """The boundaries of the run's periods. The last period is not cut short."""
        boundaries = [self.start]
        while boundaries[-1] < self.end:
            boundaries.append(int(next_boundary(boundaries[-1], self.settings.options, self.settings.zone)))
        return boundaries

    def to_learn_from(self, place: Place) -> History:
        """A source's history, in steps that suit a forecaster."""
        if place not in self._coarse:
            self._coarse[place] = _no_finer(self.histories[place], 60 * self.settings.options.period_minutes)
        return self._coarse[place]

    def readings_at(self, now: float) -> Readings:
        """Each source's present value. A switch that was on for half of a step or more is on."""
        present = {place: track.at(now) for place, track in self.tracks.items()}
        return self._fixed | {place: float(v >= 0.5) if place in self._presences else v for place, v in present.items()}

    def level_at(self, place: Place, now: float) -> Any:
        """A level's last measurement before `now`, or else its fixed reading, if there is either."""
        if place in self.histories:
            values = self.histories[place].between(now - DAY_SECONDS, now).values
            if len(known := values[np.isfinite(values)]):
                return float(known[-1])
        return self._fixed.get(place)

    def _add(self, source: Source) -> None:
        history = self.histories.get(source.place)
        if history is None or not history.known_hours:
            if source.place not in self._fixed:
                raise ScenarioError(
                    Message("no_history", 'has no history; give a value, or a column as {{"column": NAME}}')
                )
            return
        known = np.flatnonzero(np.isfinite(history.values))
        first, last = (history.start + history.step_seconds * int(step) for step in (known[0], known[-1] + 1))
        if first > self.start or last < self.end:
            has, needs = (self._span(*each) for each in ((first, last), (self.start, self.end)))
            if last >= self.end and (days := int((self.end - first) // (24 * HOUR_SECONDS))) > 0:
                raise ScenarioError(
                    Message(
                        "history_starts_late",
                        "has a history {covered}, which does not cover the backtest {wanted}",
                        covered=has,
                        wanted=needs,
                        days=days,
                    )
                )
            raise ScenarioError(
                Message(
                    "history_too_short",
                    "has a history {covered}, which does not cover the backtest {wanted}",
                    covered=has,
                    wanted=needs,
                )
            )
        missing = np.isnan(history.between(self.start, self.end).values)
        if missing.any():
            if missing.mean() > MAX_MISSING_SHARE:
                raise ScenarioError(
                    Message("history_has_gaps", "has no history for {share:.0%} of the backtest", share=missing.mean())
                )
            hours = float(missing.sum() * history.step_seconds / HOUR_SECONDS)
            self.gaps.append(
                {"device": self.settings.with_id(source.place[0]).name, "field": source.place[1], "hours": hours}
            )
        is_series = source.field.shape in SERIES_SHAPES
        until = self.end + (LONGEST_HORIZON_HOURS + 24) * HOUR_SECONDS + WEEK_SECONDS
        self.tracks[source.place] = FilledHistory(_filled(history.between(first, until), until, comes_daily=is_series))
        self.series += [source] * is_series

    def _span(self, start: float, end: float) -> Message:
        zone = self.settings.zone
        return Message("from_to", "from {start} to {end}", start=when(start, zone), end=when(end, zone))


def is_level(source: Source, settings: Settings) -> bool:
    """Whether the source gives the state that each period hands on to the next."""
    device = settings.with_id(source.place[0])
    level = device.kind.level(device)
    return level is not None and level.field == source.place[1]


def _refuse_plain_lists(device: DeviceSettings) -> None:
    for field in device.kind.fields:
        value = device.values.get(field.name)
        is_timed = field.shape in (*SERIES_SHAPES, Shape.MINIMA, Shape.MAXIMA, Shape.TARGETS)
        if is_timed and isinstance(value, list) and value and not isinstance(value[0], Mapping):
            cause = Message(
                "list_in_site",
                "is a value for each period of one plan; a site takes times of day, dates or a column",
            )
            raise ScenarioError(cause, field=field.name)


def _filled(history: History, until: float, comes_daily: bool) -> History:
    """The history with each gap filled from the day before, or else with the last known value: never a later one."""
    per_day = DAY_SECONDS // history.step_seconds
    days = np.full((int((until - history.start) // DAY_SECONDS) + 1, per_day), np.nan)
    days.ravel()[: len(history.values)] = history.values
    for day in range(1, len(days)) if comes_daily else ():
        days[day] = np.where(np.isnan(days[day]), days[day - 1], days[day])
    values = days.ravel()
    return replace(history, values=values[np.maximum.accumulate(np.arange(len(values)) * np.isfinite(values))])


def _no_finer(history: History, period_seconds: int) -> History:
    """The history in steps of a period or more. Finer ones are slow to learn from, and vary more than periods do."""
    step = max(period_seconds, FINEST_STEP_SECONDS)
    if history.step_seconds >= step or DAY_SECONDS % step:
        return history
    start, starts = history.start - history.start % step, history.middles - history.step_seconds / 2
    measured = UnevenSeries(starts, starts + history.step_seconds, history.values)
    return measured.on_steps(start, step, int(np.ceil((history.end - start) / step)))
