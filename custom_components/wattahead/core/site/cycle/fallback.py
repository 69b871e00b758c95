"""What stands in for a source that is lost or in doubt: its last good reading, or the last plan's estimate."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import dataclass, replace
from itertools import pairwise
from math import inf
from typing import Any

from ...errors import ScenarioError
from ...messages import Message
from ...schema.fields import SERIES_SHAPES, Shape
from ...schema.quantities import read_quantity
from ..base.clock import to_text
from ..base.device_plan import DevicePlan
from ..base.kind import DeviceSettings, Level, Settings
from ..base.problems import Effect, Problem
from ..inputs.plausible import impossible_value
from ..inputs.source_history import identity_of, is_forecast, known_until
from ..inputs.sources import Place, Readings, Source, fill_sources, find_sources, stand_in
from .plan import DevicePlans
from .scenario import is_needed

HOUR = 3600
HELD_LEVEL_SECONDS = 900  # where no plan tells how the level has moved
DOUBT_SECONDS = 120  # a level that has jumped is believed once it has lasted this long
SLOW_SENSOR_SECONDS = 900  # how far a reading is taken to lag, while it is watched
EXPECTED_FORECAST_SECONDS = 7 * 24 * HOUR


@dataclass(frozen=True)
class Fault:
    """Why a source gives nothing, or less than it should. The cause begins with the source's name."""

    cause: str
    needs_person: bool = False
    since: float | None = None


@dataclass(frozen=True)
class LastGoodReading:
    """A source's last good reading, as plain JSON."""

    of: str  # what another source gave for the field does not count
    at: float
    reading: Any
    firm_until: float | None = None
    boundaries: list[int] | None = None  # for a reading with a value for each period
    lost_at: float | None = None


LastGood = Mapping[str, LastGoodReading]
"""The last good readings, by each source's `subject_of`."""


Doubts = Mapping[str, float]
"""By device id, when a level that has jumped is to be believed."""


def subject_of(place: Place) -> str:
    """A source's place as one string."""
    return "/".join(map(str, place))


class InputFallback:
    """Gathers the readings for one plan. Each source is either taken or lost."""

    def __init__(self, settings: Settings, last_good: LastGood, plans: DevicePlans, now: float) -> None:
        self._settings, self._before, self._plans, self._now = settings, last_good, plans, now
        self._devices = {device.id: device for device in settings.devices}
        self._troubled: list[tuple[Source, Problem]] = []
        self._estimates: dict[str, dict[str, float]] = {}
        self.readings: dict[Place, Any] = {}
        """A reading for every source. A source that cannot be known gets a placeholder."""
        self.fresh: dict[Place, Any] = {}
        self.last_good: dict[str, LastGoodReading] = {}

    def take(self, source: Source, good: LastGoodReading, stale: Fault | None = None, gap: Fault | None = None) -> None:
        """Use a reading, unless it is impossible or has lost its forecast. `gap` names a part that gave nothing."""
        device, before = self._devices[str(source.place[0])], self._good(source)
        if value := impossible_value(source, good.reading, device, self._settings):
            return self.lose(
                source,
                Fault(
                    Message(
                        "impossible_value",
                        "{source} gives {value}, which is impossible",
                        source=_name(source),
                        value=value,
                    ),
                    needs_person=True,
                ),
            )
        if before and is_forecast(before.reading) and self._now - before.at < EXPECTED_FORECAST_SECONDS:
            if isinstance(good.reading, int | float | str):
                self.lose(
                    source,
                    stale
                    or Fault(Message("forecast_gone", "{source} no longer gives a forecast", source=_name(source))),
                )
                if self._reach(before) <= self._now:  # a present value beats a profile that ignores it
                    self.readings[source.place] = good.reading
                return None
            if (fault := gap or stale) and self._reach(good) < self._reach(before):
                return self.lose(source, fault)
        self.readings[source.place] = self.fresh[source.place] = good.reading
        self.last_good[subject_of(source.place)] = good
        if fault := stale or (gap if is_forecast(good.reading) and self._reach(good) <= self._now else None):
            self._report(source, fault, Effect.BRIDGED)
        return None

    def lose(self, source: Source, fault: Fault) -> None:
        """Find something to stand in for the source."""
        device, field, before = self._devices[str(source.place[0])], source.field, self._good(source)
        reading = None
        if before:
            lost_at = self._now if before.lost_at is None else before.lost_at
            self.last_good[subject_of(source.place)] = replace(before, lost_at=lost_at)
            fault = replace(fault, since=lost_at)
            reading = self._state(source, device, before, lost_at) if field.is_state else self._kept(source, before)
        if reading is None and (field.shape is Shape.SERIES or device.is_wiring):
            reading = field.default
        self.readings[source.place] = stand_in(field) if reading is None else reading
        unknown = Effect.NO_PLAN if device.is_wiring else Effect.LEFT_OUT
        self._report(source, fault, unknown if reading is None else Effect.BRIDGED)

    def hold_back_jumps(self, earlier: Doubts, updated_at: Callable[[Source], float]) -> Doubts:
        """Let the plan's estimate stand in for each level that has moved faster than its device can, for a while."""
        doubts = {}
        for device in self._settings.devices:
            level, plan = device.kind.level(device), self._plans.get(device.id)
            if not (level and plan and (before := self._before_jump(device, level, plan))):
                continue
            sources = find_sources(device.values, device.kind.fields, (device.id,))
            jumped_at = max(updated_at(source) for source in sources if source.place in before)
            if self._now < (until := min(earlier.get(device.id, inf), jumped_at + DOUBT_SECONDS)):
                doubts[device.id] = until
                self.last_good |= {subject_of(place): good for place, good in before.items()}
                self._estimates.setdefault(device.id, {})[level.field] = level.at(plan, self._now)
        return doubts

    def with_estimates(self, settings: Settings) -> Settings:
        """The settings with an estimate for each lost level, which may have been a sum of several sources."""
        devices = (
            replace(d, values={**d.values, **own}, is_estimated=True) if (own := self._estimates.get(d.id)) else d
            for d in settings.devices
        )
        return replace(settings, devices=tuple(devices))

    def finish(self) -> list[tuple[str, Problem]]:
        """The problems that matter now, each with its device's id."""
        problems = []
        for source, problem in self._troubled:
            if is_needed(source, self._settings, self.readings, self._now):
                problems.append((str(source.place[0]), problem))
            else:  # the charge with which a car left says nothing of its return
                self.last_good.pop(problem.subject, None)
        return problems

    def _good(self, source: Source) -> LastGoodReading | None:
        good = self._before.get(subject_of(source.place))
        return good if good and good.of == identity_of(source) else None

    @property
    def _unseen_seconds(self) -> float:
        """The longest time between two plans. A source that was not read for longer was not watched."""
        options = self._settings.options
        return max(HOUR, 60 * options.period_minutes * options.plan_every_periods)

    def _before_jump(self, device: DeviceSettings, level: Level, plan: DevicePlan) -> dict[Place, LastGoodReading]:
        """The last good readings of a level's sources, if the level, which may be their sum, has jumped since."""
        field = next(each for each in device.kind.fields if each.name == level.field)
        sources = find_sources(device.values, (field,), (device.id,))
        before = {each.place: good for each in sources if each.place in self.fresh and (good := self._good(each))}
        if not before or len(before) < len(sources):
            return {}

        def total(readings: Readings) -> float:
            filled = fill_sources(device.values, (field,), (device.id,), lambda source: readings[source.place])
            return read_quantity(filled[field.name], field.unit, plan.fields.get(field.share_of or ""))

        seconds = max(self._now - min(good.at for good in before.values()), 0.0)
        if seconds <= self._unseen_seconds and all(good.lost_at is None for good in before.values()):
            seconds = min(seconds, SLOW_SENSOR_SECONDS)
        with suppress(ScenarioError):  # building the scenario reports it
            last = total({place: good.reading for place, good in before.items()})
            return {} if level.is_believable(plan, last, total(self.fresh), seconds, self._now) else before
        return {}

    def _reach(self, good: LastGoodReading) -> float:
        return known_until(good.reading, self._now, self._settings.zone)

    def _report(self, source: Source, fault: Fault, effect: Effect) -> None:
        error = ScenarioError(fault.cause, self._devices[str(source.place[0])].name, str(source.place[1]))
        problem = Problem(subject_of(source.place), error.message, effect, fault.needs_person, fault.since)
        self._troubled.append((source, problem))

    def _kept(self, source: Source, good: LastGoodReading) -> Any:
        """A last good reading with its times, so that the source's strategy takes over where it ends."""
        if good.boundaries:
            spans, values = list(pairwise(good.boundaries)), good.reading
        elif "missing" in source.options and source.field.shape in SERIES_SHAPES and not _is_dated(good.reading):
            spans, values = [(int(good.at), int(good.at) + 60 * self._settings.options.period_minutes)], [good.reading]
        else:
            return good.reading
        zone = self._settings.zone
        rows = [
            {"start": to_text(start, zone), "end": to_text(end, zone), "value": value}
            for (start, end), value in zip(spans, values, strict=True)
        ]
        return {"values": rows, "missing": "profile"}

    def _state(self, source: Source, device: DeviceSettings, good: LastGoodReading, lost_at: float) -> Any:
        if device.is_wiring:  # a grid's peak is remembered by the grid itself, which knows when it is reset
            return None
        # A state that was last read long before its loss was seen, as after a power cut, is that much older.
        lost_seconds = self._now - min(lost_at, good.at + self._unseen_seconds)
        if lost_seconds >= device.kind.estimate_seconds:
            return None
        level = device.kind.level(device)
        if level is None or level.field != source.field.name:
            return good.reading
        if (plan := self._plans.get(device.id)) is None:
            return good.reading if self._now - good.at < HELD_LEVEL_SECONDS else None
        estimate = self._estimates.setdefault(device.id, {})[level.field] = level.at(plan, self._now)
        return estimate


def _is_dated(reading: object) -> bool:
    return isinstance(reading, Mapping | list)


def _name(source: Source) -> str:
    named = source.options.get("entity_id", Message("its_source", "its source"))
    return ", ".join(map(str, named)) if isinstance(named, list) else named if isinstance(named, str) else str(named)
