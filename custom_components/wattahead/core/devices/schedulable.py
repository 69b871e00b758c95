"""An appliance that runs once, at a time that the plan chooses."""

from __future__ import annotations

from collections.abc import Callable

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
from .balance import Balance
from .breakable import Breakable
from .device import NODE, Decision, Device, Result, Turn
from .ledger import Ledger
from .placing import Placed, Placing
from .unbroken import SECOND, Unbroken

CLOCK_SKEW_HOURS = 1 / 60  # how far after the start `started_at` may lie
MOST_PROFILE_ENTRIES = 2_000_000  # each phase adds a candidate start in every period, with an entry for every phase
SHADOW_PRICES = ("earliest_start", "latest_start", "duration")

_PHASE = (
    Field("minutes", Shape.QUANTITY, Unit.MINUTES, required=True, low=1 / 60),
    Field("power_kw", Shape.QUANTITY, Unit.POWER, required=True),
)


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
        NODE,
    )
    turn = Turn.RUNS

    def __init__(self, name: str, values: Values, reader: Reader) -> None:
        super().__init__(name, values, reader)
        profile, started_at = _read_profile(values, self.timeline), values["started_at"]
        if started_at is not None and started_at > CLOCK_SKEW_HOURS:
            raise ScenarioError(
                "is after the scenario's start; use earliest_start for a run to come", field="started_at"
            )
        can_pause = values["mode"] == "breakable" and started_at is None and profile.energy_kwh > 0
        self.placing: Placing = (Breakable if can_pause else Unbroken)(name, values, profile, self.timeline)
        self.follows = values["after"]
        self.value: float = values["value"] or 0.0

    def build(self, model: Model) -> Callable[[Floats], Decision]:
        awaited = [] if self.placing.is_running else self.follows
        earlier: list[Placed] = [model.part((name, "placed")) for name in awaited]
        placed = model.shared((self.name, "placed"), lambda: self.placing.build(model, earlier))
        for name, other in zip(awaited, earlier, strict=True):
            left_out = (other.left_out, placed.left_out)
            keep_order(model, (self.name, f"after {name}"), other.end(), placed.start(), left_out)
            if other.run and placed.run:
                queue(model, (self.name, f"queue {name}"), other.run, placed.run)
        model.weigh(Goal.MONEY, placed.left_out, self.value)
        model.money_offset -= self.value
        if model.elastic and self.placing.is_required:
            model.weigh(Goal.RUNS_LEFT_OUT, placed.left_out, 1.0)
        return placed.read

    def by_rule(self, balance: Balance) -> Callable[[], Decision]:
        decision = self.placing.by_rule(self._ready(balance.ends), balance.room_kw(self.node, DRAWS))
        occurrence = self.placing.occurrence(decision)
        balance.feed(self.node, occurrence.power_kw, DRAWS)
        balance.ends[self.name] = occurrence.end
        return lambda: decision

    def _ready(self, ends: dict[str, float | None]) -> float:
        """When the runs that it follows have all ended."""
        return max((np.inf if (end := ends[name]) is None else end for name in self.follows), default=-np.inf)

    def replay(self, decision: Decision, ledger: Ledger) -> Result:
        placing, timeline = self.placing, self.timeline
        occurrence = placing.occurrence(decision)
        start, end = occurrence.start, occurrence.end
        ledger.feed(self.node, occurrence.power_kw, DRAWS)
        ledger.ends[self.name] = end
        result = {"power_kw": occurrence.power_kw, "start": None, "end": None}
        minutes = 60 * placing.profile.hours
        if start is None or end is None:
            ledger.check(self.name, not placing.is_running, "was stopped while running")
            at_hours = min(placing.window.earliest, timeline.end)
            ledger.miss(self.name, "window", np.array([minutes * placing.is_required]), "min", np.array([at_hours]))
            return result | {"shadow_prices": dict.fromkeys(SHADOW_PRICES, 0.0)}
        placing.replay(occurrence, ledger)
        ledger.other_costs -= self.value
        if (too_soon := self._ready(ledger.ends) - start) > SECOND:
            ledger.miss(self.name, "after", np.array([min(60 * too_soon, minutes)]), "min", np.array([start]))
        shadow_prices = dict(
            zip(SHADOW_PRICES, placing.shadow_prices(occurrence, ledger.prices[self.node]), strict=True)
        )
        return result | {"start": timeline.text(start), "end": timeline.text(end), "shadow_prices": shadow_prices}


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
