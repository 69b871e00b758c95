"""An appliance as a scenario's device."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from itertools import islice, takewhile
from math import inf
from typing import Any

from ...errors import ScenarioError
from ...fields import Field
from ...scenario import read_scenario
from ..clock import read_clock_time, to_text
from ..fields import METER
from ..kind import MAIN, Kind, Parts, Situation
from ..outcome import Outcome
from ..settings import DeviceSettings
from ..windows import WINDOW_FIELDS, Window, windows
from .appliance import Appliance
from .commands import usual_finish
from .fields import ACTIVITY, IDLE, OWN_FIELDS, REPEAT, RUNNING_ABOVE, is_breakable, is_on_request
from .progress import followed, last_chance

_NOT_PASSED_ON = frozenset({*WINDOW_FIELDS, "started_at", "planned_start", *(field.name for field in OWN_FIELDS)})
_FOR_A_WAITING_RUN = ("after", "forbidden", "value", "start_on")
_COMMITTED = ("called_at", "served_at", "request", "awaited", "result", "active_since")


@dataclass(frozen=True)
class Run(Kind):
    """The kind `schedulable_load`."""

    def devices(self, device: DeviceSettings, situation: Situation) -> Parts:
        """The run under way, the next one, and those whose windows lie wholly in the plan."""
        _check_own_fields(device, situation)
        appliance = Appliance.of(device, situation)
        run = {name: value for name, value in device.values.items() if name not in _NOT_PASSED_ON} | {"type": self.type}
        ahead = _windows_in_plan(appliance)
        not_before = _couple(run, appliance, ahead[0]) if ahead else 0.0
        asked = _under_way(appliance) + [_asked(appliance, window, not_before) for window in ahead]
        if not ahead:
            run = {name: value for name, value in run.items() if name not in _FOR_A_WAITING_RUN}
        elif "started_at" in device.values and "began" not in appliance.memory:
            asked[0]["started_at"] = device.values["started_at"]
        return {MAIN: run | (asked[0] if len(asked) == 1 else {"windows": asked})} if asked else {}

    def check(self, device: DeviceSettings, situation: Situation) -> None:
        """A run on request is in no scenario until it is asked for."""
        _refuse_cycle(Appliance.of(device, situation))
        run = {name: value for name, value in device.values.items() if name not in {*_NOT_PASSED_ON, "after"}}
        settings = situation.settings
        read_scenario(
            {
                "start": to_text(situation.now, settings.zone),
                "period_minutes": settings.options.period_minutes,
                "horizon_hours": settings.options.horizon_hours,
                "devices": [run | {"type": self.type, "name": device.name}],
            }
        )

    def watched(self, device: DeviceSettings) -> tuple[Field, ...]:
        """A run in pieces is counted by its meter, if nothing else tells."""
        return (METER,) if is_breakable(device.values) and ACTIVITY.name not in device.values else (ACTIVITY,)

    def controls(self, device: DeviceSettings) -> dict[str, Any]:
        """The time by which a requested run is to end."""
        return {"finish_by": usual_finish(device.values).isoformat()} if is_on_request(device.values) else {}

    def remember(
        self, device: DeviceSettings, outcomes: Mapping[str, Outcome], situation: Situation
    ) -> Mapping[str, Any]:
        """A run has begun once it has been told to, or is seen to."""
        return followed(Appliance.of(device, situation), outcomes.get(MAIN)).memory

    def remember_unplanned(self, device: DeviceSettings, situation: Situation) -> Mapping[str, Any]:
        """It goes on with a plan or without."""
        return self.remember(device, {}, situation)

    def switching_times(
        self, device: DeviceSettings, outcomes: Mapping[str, Outcome], situation: Situation
    ) -> list[float]:
        """Its starts and ends, and when a pause becomes an end."""
        appliance, outcome = Appliance.of(device, situation), outcomes.get(MAIN)
        memory = appliance.memory
        instants = [instant for span in appliance.planned_spans(outcome, appliance.next_window) for instant in span]
        instants += [memory.get("ends", inf), memory.get("quiet_since", inf) + memory.get("quiet_seconds", 0)]
        return [instant for instant in (*instants, inf if outcome else last_chance(appliance)) if instant < inf]

    def commitment(self, memory: Mapping[str, Any]) -> object:
        """Which run it is at, and how that stands."""
        return [memory.get(key) for key in _COMMITTED]


def _check_own_fields(device: DeviceSettings, situation: Situation) -> None:
    fields, values = (REPEAT, RUNNING_ABOVE, IDLE), device.values
    situation.reader().device(fields, {field.name: values[field.name] for field in fields if field.name in values})
    windows(values, situation.now, situation.settings.zone)
    for name in (name for name in WINDOW_FIELDS if name in values and is_on_request(values)):
        if read_clock_time(values[name]) is None:
            raise ScenarioError("must be a time of day for a run on request", field=name)


def _refuse_cycle(appliance: Appliance) -> None:
    ahead, met = appliance.followed(), set[str]()
    while ahead:
        if (other := ahead.pop()).device.id == appliance.device.id:
            raise ScenarioError("makes a cycle, in which each waits for the other", field="after")
        if other.device.id not in met:
            met.add(other.device.id)
            ahead += other.followed()


def _windows_in_plan(appliance: Appliance) -> list[Window]:
    """A later window that the horizon cuts short would squeeze its run into the part that can be seen."""
    ahead, end = appliance.windows(), appliance.situation.boundaries[-1]
    duration = appliance.duration_seconds
    return [*islice(ahead, 1), *takewhile(lambda each: each.last_start(duration) + duration <= end, ahead)]


def _under_way(appliance: Appliance) -> list[dict[str, Any]]:
    memory, settings = appliance.memory, appliance.situation.settings
    if appliance.is_under_way:
        ends = memory["ends"]
    elif appliance.is_busy:  # it is taken to need one more period
        ends = appliance.now + 60 * settings.options.period_minutes
    else:
        return []
    return [{"started_at": to_text(min(ends - appliance.duration_seconds, appliance.now), settings.zone)}]


def _asked(appliance: Appliance, window: Window, not_before: float) -> dict[str, Any]:
    values, memory, zone = appliance.device.values, appliance.memory, appliance.situation.settings.zone
    own_end = memory["ends"] if appliance.is_under_way else 0.0
    limits, free = dict(window.limits), min(max(not_before, own_end), window.closes - 1)
    if free > limits.get("earliest_start", 0):
        limits = {name: max(instant, free) for name, instant in limits.items()} | {"earliest_start": free}
    if is_breakable(values):
        limits = ({"finish_by": window.closes} if window.closes < inf else {}) | limits
    elif appliance.waits_in(window) and "planned_start" in memory:
        limits["planned_start"] = memory["planned_start"]
    asked: dict[str, Any] = {name: to_text(instant, zone) for name, instant in limits.items()}
    is_begun = (seconds := appliance.seconds_left(window)) < appliance.duration_seconds
    return asked | ({"duration_hours": seconds / 3600} if is_begun else {})


def _couple(run: dict[str, Any], appliance: Appliance, window: Window) -> float:
    """Keep in `after` those whose runs the scenario pairs rightly with its own. Gives when the rest are done."""
    if not isinstance(run.get("after"), list):
        return 0.0
    run["after"], not_before = [], 0.0
    for other in appliance.followed():
        theirs = other.next_window
        is_clear = theirs is None or theirs.opens >= window.closes
        if other.comes_before(window) or (is_clear and (other.is_busy or len(_windows_in_plan(other)) > 1)):
            run["after"].append(other.device.id)
        elif other.is_under_way:
            not_before = max(not_before, other.memory["ends"])
    if not run["after"]:
        del run["after"]
    return not_before
