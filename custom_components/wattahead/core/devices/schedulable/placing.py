"""What unbroken and breakable runs have in common, as they are placed in time."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from ...arrays import Floats, Ints, Mask
from ...model.builder import Model
from ...model.run import Profile, RunColumns, TimeExpression
from ...schema.reader import Values
from ...schema.timeline import Timeline
from ..base.device import Decision
from ..base.ledger import Ledger
from .window import RunWindow

MIN_WEIGHT_KW = 0.01  # a run of no power must keep its window too


@dataclass(frozen=True)
class Placed:
    """A run in the model, as the runs before and after it see it. Its moments are made when asked for."""

    left_out: Ints
    start: Callable[[], TimeExpression]
    end: Callable[[], TimeExpression]
    read: Callable[[Floats], Decision]
    run: RunColumns | None = None  # if it is unbroken, and its start is to be chosen
    every_time: Callable[[TimeExpression], TimeExpression] = lambda moment: (
        moment
    )  # from the start or end of its first time


@dataclass(frozen=True)
class Occurrence:
    """A run as it takes place: its power, and its starts."""

    power_kw: Floats
    starts: Floats  # one for each time that it takes place
    hours: float = 0.0

    @property
    def span(self) -> tuple[float, float] | None:
        """The start and the end of the first time; None if the run is left out."""
        return (float(self.starts[0]), float(self.starts[0]) + self.hours) if len(self.starts) else None


@dataclass(frozen=True)
class RunConditions:
    """What the rest of the site leaves to a run that acts by rule."""

    ready: float
    due: float
    room_kw: Floats
    frees: list[float]  # when the units that it needs are given back
    finds_units: Callable[[Floats, Floats | float], Mask]  # by rows of starts, for so many hours
    timer: Mask  # the periods that it waits for if its window allows; none if it has no timer


class Placing(ABC):
    """One run in one window, which is to be placed in time."""

    def __init__(self, name: str, key: str, values: Values, profile: Profile, timeline: Timeline) -> None:
        self.name, self.values, self.profile, self.timeline = name, values, profile, timeline
        self.key = key  # for its columns, which the device's other runs must not share
        self.node: str = values["node"]
        self.window = RunWindow.read(values, profile.hours, timeline)
        self.is_running = values["started_at"] is not None
        self.is_for_later = not self.is_running and self.window.is_for_later(timeline)
        self.is_required = values["value"] is None and not self.is_for_later
        self.value: float = (values["value"] or 0.0) * self.window.repeats.count
        self.outside_cost: float = 0.0 if self.is_running else values["outside_cost"] or 0.0
        self.day_matters = False  # it must start on another day than some other run
        # Further starts, at which it touches other runs, by whether runs may miss their windows.
        self.touching: Callable[[bool], Floats] = lambda may_miss: np.empty(0)

    @property
    def weight_kw(self) -> float:
        """The weight among the needs of each hour by which the run misses its times."""
        return max(self.profile.energy_kwh / self.profile.hours, MIN_WEIGHT_KW)

    @abstractmethod
    def own_starts(self) -> Floats:
        """The run's allowed starts, in order, before other runs have a say."""

    def starts_if_missed(self) -> Floats:
        """The run's possible starts if its window may be missed."""
        return self.own_starts()

    @abstractmethod
    def build(self, model: Model, readies: list[TimeExpression]) -> Placed:
        """Add the run's columns. The caller keeps it after the times that make it ready, and prices leaving it out."""

    @abstractmethod
    def by_rule(self, conditions: RunConditions) -> Decision:
        """Start the run as soon as it may."""

    @abstractmethod
    def follow(self, planned: Decision, source: Ints) -> Decision:
        """The run as it was planned on coarser periods. `source` has the coarse period of each of its own."""

    @abstractmethod
    def occurrence(self, decision: Decision) -> Occurrence:
        """The run's power and starts under a decision."""

    @abstractmethod
    def replay(self, occurrence: Occurrence, ledger: Ledger) -> None:
        """Book the costs, faults and misses of a run that happens."""

    @abstractmethod
    def shadow_prices(self, occurrence: Occurrence, prices: Floats) -> tuple[float, float, float]:
        """Per hour: the gain from an earlier earliest start and a later latest one, and the loss from a longer run."""
