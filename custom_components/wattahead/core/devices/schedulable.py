"""An appliance that runs once in each of its windows, at a time that the plan chooses."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from typing import TypeVar

import numpy as np

from ..arrays import Floats
from ..errors import ScenarioError
from ..fields import Field, Shape, Tier
from ..model.builder import Model
from ..model.flow import DRAWS
from ..model.matrix import Goal
from ..model.run import Profile, keep_order, queue
from ..quantities import Unit
from ..reader import Reader, Values
from ..timeline import INSTANT_HOURS, Timeline
from ..values import each
from .balance import Balance
from .breakable import Breakable
from .device import NODE, Decision, Device, Result, Turn
from .ledger import Ledger
from .placing import Occurrence, Placed, Placing
from .unbroken import SECOND, Unbroken

CLOCK_SKEW_HOURS = 1 / 60  # how far after the start `started_at` may lie
MOST_PROFILE_ENTRIES = 2_000_000  # each phase adds a candidate start in every period, with an entry for every phase
MOST_WINDOWS = 500  # in a scenario
SHADOW_PRICES = ("earliest_start", "latest_start", "duration")

_PHASE = (
    Field("minutes", Shape.QUANTITY, Unit.MINUTES, required=True, low=1 / 60),
    Field("power_kw", Shape.QUANTITY, Unit.POWER, required=True),
)
_OWN_TIMES = ("earliest_start", "latest_start", "finish_by", "started_at", "planned_start")
_WINDOW = (
    *(Field(name, Shape.INSTANT) for name in _OWN_TIMES),
    Field("duration_hours", Shape.QUANTITY, Unit.HOURS, low=SECOND),
)

Awaited = TypeVar("Awaited")


class SchedulableLoad(Device):
    TYPE = "schedulable_load"
    FIELDS = (
        Field("power_kw", Shape.QUANTITY, Unit.POWER, tier=Tier.ESSENTIAL),
        Field("duration_hours", Shape.QUANTITY, Unit.HOURS, low=SECOND, tier=Tier.ESSENTIAL),
        Field("earliest_start", Shape.INSTANT, tier=Tier.ESSENTIAL),
        Field("finish_by", Shape.INSTANT, tier=Tier.ESSENTIAL),
        Field("latest_start", Shape.INSTANT, tier=Tier.MORE),
        Field(
            "mode", Shape.CHOICE, default="shiftable", choices=("shiftable", "inflexible", "breakable"), tier=Tier.MORE
        ),
        Field("after", Shape.NAMES, tier=Tier.MORE),
        Field("forbidden", Shape.SPANS, tier=Tier.MORE),
        Field("profile", Shape.RECORDS, parts=_PHASE, tier=Tier.MORE),
        Field("value", Shape.QUANTITY, Unit.MONEY, low=None),
        Field("start_on", Shape.CHOICE, default="any", choices=("any", "boundary")),
        Field("move_saving", Shape.QUANTITY, Unit.MONEY, 0.02),
        Field("started_at", Shape.INSTANT, is_state=True, tier=Tier.HIDDEN),
        Field("planned_start", Shape.INSTANT, tier=Tier.HIDDEN),
        Field("windows", Shape.RECORDS, parts=_WINDOW, tier=Tier.HIDDEN),
        NODE,
    )
    turn = Turn.RUNS

    def __init__(self, name: str, values: Values, reader: Reader) -> None:
        super().__init__(name, values, reader)
        self.follows = values["after"]
        self.value: float = values["value"] or 0.0
        windows = values["windows"]
        reader.tally("windows of runs", len(windows), MOST_WINDOWS, "windows")
        if windows and (given := next((f for f in _OWN_TIMES if values[f] is not None), None)):
            raise ScenarioError(f"cannot be given with {given}; put that in its window", field="windows")
        self.placings = [self._placing(values, name)]
        try:
            self.placings = each(enumerate(windows), self._in_window) or self.placings
        except ScenarioError as error:
            raise ScenarioError(error.cause, field="windows") from None
        # A lone run is waited for whenever it is; one of several only by the runs whose windows it opens in time for.
        self.opens = [placing.window.earliest for placing in self.placings] if windows else [-np.inf]

    def _in_window(self, numbered: tuple[int, Values]) -> Placing:
        number, window = numbered
        given = {field: value for field, value in window.items() if value is not None}
        return self._placing(self.values | given, f"{self.name}\0{number}")

    def _placing(self, values: Values, key: str) -> Placing:
        profile, started_at = _read_profile(values, self.timeline), values["started_at"]
        if started_at is not None and started_at > CLOCK_SKEW_HOURS:
            cause = "is after the scenario's start; use earliest_start for a run to come"
            raise ScenarioError(cause, field="started_at")
        can_pause = values["mode"] == "breakable" and started_at is None and profile.energy_kwh > 0
        return (Breakable if can_pause else Unbroken)(self.name, key, values, profile, self.timeline)

    def _awaited(self, placing: Placing, runs_of: Callable[[str], list[tuple[float, Awaited]]]) -> list[Awaited]:
        """Of each device that it follows, the last run to open before its own window closes."""
        window = placing.window
        later = (opens for opens in self.opens if opens > window.earliest)
        closes = min([window.latest + window.hours, *later])
        in_time = ([run for run in runs_of(name) if run[0] < closes] for name in self.follows)
        return [max(runs, key=lambda run: run[0])[1] for runs in in_time if runs]

    def build(self, model: Model) -> Callable[[Floats], Decision]:
        placed = [self._place(model, placing) for placing in self.placings]
        model.shared((self.name, "placed"), lambda: list(zip(self.opens, placed, strict=True)))
        return lambda x: Decision(parts=tuple(run.read(x) for run in placed))

    def _place(self, model: Model, placing: Placing) -> Placed:
        earlier: list[Placed] = self._awaited(placing, lambda name: model.part((name, "placed")))
        earlier = [] if placing.is_running else earlier
        placed = placing.build(model, earlier)
        for number, other in enumerate(earlier):
            left_out = (other.left_out, placed.left_out)
            keep_order(model, (placing.key, f"after {number}"), other.end(), placed.start(), left_out)
            if other.run and placed.run:
                queue(model, (placing.key, f"queue {number}"), other.run, placed.run)
        model.weigh(Goal.MONEY, placed.left_out, self.value)
        model.money_offset -= self.value
        if model.elastic and placing.is_required:
            model.weigh(Goal.RUNS_LEFT_OUT, placed.left_out, 1.0)
        return placed

    def by_rule(self, balance: Balance) -> Callable[[], Decision]:
        parts, balance.ends[self.name] = [], []
        for opens, placing in zip(self.opens, self.placings, strict=True):
            parts.append(placing.by_rule(self._ready(placing, balance.ends), balance.room_kw(self.node, DRAWS)))
            occurrence = placing.occurrence(parts[-1])
            balance.feed(self.node, occurrence.power_kw, DRAWS)
            balance.ends[self.name].append((opens, occurrence.end))
        return lambda: Decision(parts=tuple(parts))

    def _ready(self, placing: Placing, ends: Mapping[str, list[tuple[float, float | None]]]) -> float:
        """When the runs that it follows have all ended."""
        return max(
            (np.inf if end is None else end for end in self._awaited(placing, ends.__getitem__)), default=-np.inf
        )

    def replay(self, decision: Decision, ledger: Ledger) -> Result:
        power_kw, runs, ledger.ends[self.name] = np.zeros(self.timeline.count), [], []
        for number, (placing, part) in enumerate(zip(self.placings, decision.parts, strict=True)):
            occurrence = placing.occurrence(part)
            power_kw += occurrence.power_kw
            ledger.ends[self.name].append((self.opens[number], occurrence.end))
            if run := self._replay_one(placing, occurrence, ledger):
                runs.append({"window": number, **run})
        ledger.feed(self.node, power_kw, DRAWS)
        first = runs[0] if runs else {"start": None, "end": None, "shadow_prices": dict.fromkeys(SHADOW_PRICES, 0.0)}
        return {"power_kw": power_kw, **{key: first[key] for key in ("start", "end", "shadow_prices")}, "runs": runs}

    def _replay_one(self, placing: Placing, occurrence: Occurrence, ledger: Ledger) -> Result | None:
        timeline, start, end, minutes = self.timeline, occurrence.start, occurrence.end, 60 * placing.profile.hours
        if start is None or end is None:
            ledger.check(self.name, not placing.is_running, "was stopped while running")
            at_hours = min(placing.window.earliest, timeline.end)
            ledger.miss(self.name, "window", np.array([minutes * placing.is_required]), "min", np.array([at_hours]))
            return None
        placing.replay(occurrence, ledger)
        ledger.other_costs -= self.value
        if (too_soon := self._ready(placing, ledger.ends) - start) > SECOND:
            ledger.miss(self.name, "after", np.array([min(60 * too_soon, minutes)]), "min", np.array([start]))
        shadow_prices = zip(SHADOW_PRICES, placing.shadow_prices(occurrence, ledger.prices[self.node]), strict=True)
        return {"start": timeline.text(start), "end": timeline.text(end), "shadow_prices": dict(shadow_prices)}


def _read_profile(values: Values, timeline: Timeline) -> Profile:
    phases = [(phase["minutes"] / 60, phase["power_kw"]) for phase in values["profile"]]
    for field in ("power_kw", "duration_hours"):
        if phases and values[field] is not None:
            raise ScenarioError(f"cannot be given with {field}; leave one out", field="profile")
        if not phases and values[field] is None:
            raise ScenarioError("is required, unless there is a profile", field=field)
    if phases and values["mode"] == "breakable":
        raise ScenarioError(
            "cannot be broken up; give power_kw and duration_hours for a breakable run", field="profile"
        )
    if len(phases) ** 2 * timeline.count > MOST_PROFILE_ENTRIES and values["start_on"] == "any":
        most = int(np.sqrt(MOST_PROFILE_ENTRIES / timeline.count))
        raise ScenarioError(
            f"has {len(phases)} phases; over {timeline.count:,} periods the limit is {most}", field="profile"
        )
    hours, powers_kw = np.array(phases or [(values["duration_hours"], values["power_kw"])]).T
    if hours.sum() > timeline.end + INSTANT_HOURS and values["started_at"] is None:
        cause = f"lasts {hours.sum():g} h, which is longer than the horizon of {timeline.end:g} h"
        raise ScenarioError(cause, field="profile" if phases else "duration_hours")
    return Profile(np.append(0.0, np.cumsum(hours)), powers_kw)
