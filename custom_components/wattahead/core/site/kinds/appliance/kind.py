"""An appliance as a scenario's device."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, replace
from itertools import islice, takewhile
from math import inf
from typing import Any

from ....errors import ScenarioError, quote
from ....planning.scenario import read_scenario
from ....schema.fields import Field
from ...base.clock import read_clock_time, to_text
from ...base.device_plan import DevicePlan
from ...base.fields import ACTIVITY, METER
from ...base.kind import MAIN, Kind, Parts, SiteState
from ...base.misses import Miss, describe
from ...base.options import DeviceSettings, Settings
from ..resource import is_resource
from .appliance import Appliance
from .commands import usual_finish
from .fields import GAPS, IDLE, OWN_FIELDS, REPEAT, RUNNING_ABOVE, USES, is_breakable, is_on_request
from .gaps import due_at, first_allowed, ready_after, ready_at
from .progress import followed, last_chance
from .units import own_units, with_units
from .windows import WINDOW_FIELDS, Window, windows

_REMEMBERED = ("started_at", "planned_start", "held_units")
_NOT_PASSED_ON = frozenset({*WINDOW_FIELDS, *_REMEMBERED, *(field.name for field in OWN_FIELDS)})
_FOR_A_WAITING_RUN = ("after", *GAPS, "forbidden", "preferred", "outside_cost", "value", "start_on")
_COMMITTED = ("called_at", "served_at", "request", "awaited", "result", "active_since")


@dataclass(frozen=True)
class Run(Kind):
    """The kind `schedulable_load`."""

    def settled(self, device: DeviceSettings, situation: SiteState) -> dict[str, Any]:
        """With the ids of the resources that still exist, which then pair with their names in the scenario."""
        _check_uses(device, situation)
        values = {name: value for name, value in super().settled(device, situation).items() if name != USES.name}
        ids = [resource.id for resource in Appliance.of(device, situation).resources()]
        return values | ({USES.name: ids} if ids else {})

    def devices(self, device: DeviceSettings, situation: SiteState) -> Parts:
        """The run under way, the next one, and those whose windows lie wholly in the plan."""
        _check_own_fields(device, situation)
        appliance = Appliance.of(device, situation)
        run = {name: value for name, value in device.values.items() if name not in _NOT_PASSED_ON} | {"type": self.type}
        ahead = _windows_in_plan(appliance)
        asked = _under_way(appliance) + [_asked(appliance, window, window is ahead[0]) for window in ahead]
        if appliance.is_busy and (units := own_units(appliance)):
            run["held_units"] = [{"resource": resource_id, "unit": unit} for resource_id, unit in units.items()]
        earlier = _couple(run, appliance, ahead[0]) if ahead else {}
        if not ahead:
            run = {name: value for name, value in run.items() if name not in _FOR_A_WAITING_RUN}
        elif "started_at" in device.values and "began" not in appliance.memory:
            asked[0]["started_at"] = device.values["started_at"]
        return {MAIN: run | (asked[0] if len(asked) == 1 else {"windows": asked}), **earlier} if asked else {}

    def couple(self, device: DeviceSettings, settings: Settings, parts: Mapping[str, Parts]) -> None:
        """Name the resources that it holds, and the ended runs that it waits for."""
        for role, part in parts[device.id].items():
            for held in part.get("held_units", ()):
                held["resource"] = parts[held["resource"]][MAIN]["name"]
            if role != MAIN:
                parts[device.id][MAIN]["after"].append(part["name"])

    def check(self, device: DeviceSettings, situation: SiteState) -> None:
        """A run on request is in no scenario until it is asked for."""
        _refuse_cycle(Appliance.of(device, situation))
        run = {name: value for name, value in device.values.items() if name not in {*_NOT_PASSED_ON, USES.name}}
        # A gap needs some run to follow, and the real ones may be in no scenario either.
        earlier = {"type": self.type, "name": f"before {device.name}", "power_kw": 0, "duration_hours": 0.1}
        run |= {"type": self.type, "name": device.name} | ({"after": [earlier["name"]]} if run.get("after") else {})
        settings = situation.settings
        read_scenario(
            {
                "start": to_text(situation.now, settings.zone),
                "period_minutes": settings.options.period_minutes,
                "horizon_hours": settings.options.horizon_hours,
                "devices": [run, earlier],
            }
        )

    def watched(self, device: DeviceSettings) -> tuple[Field, ...]:
        """A run in pieces is counted by its meter, if nothing else tells."""
        return (METER,) if is_breakable(device.values) and ACTIVITY.name not in device.values else (ACTIVITY,)

    def controls(self, device: DeviceSettings) -> dict[str, Any]:
        """The time by which a requested run is to end."""
        return {"finish_by": usual_finish(device.values).isoformat()} if is_on_request(device.values) else {}

    def remember(
        self, device: DeviceSettings, outcomes: Mapping[str, DevicePlan], situation: SiteState
    ) -> Mapping[str, Any]:
        """A run has begun once it has been told to, or is seen to."""
        outcome = outcomes.get(MAIN)
        appliance = with_units(Appliance.of(device, situation), outcome)  # before a start uses up its window
        return with_units(followed(appliance, outcome), outcome).memory

    def remember_unplanned(self, device: DeviceSettings, situation: SiteState) -> Mapping[str, Any]:
        """It goes on with a plan or without."""
        return self.remember(device, {}, situation)

    def switching_times(
        self, device: DeviceSettings, outcomes: Mapping[str, DevicePlan], situation: SiteState
    ) -> list[float]:
        """Its starts and ends, and when a pause becomes an end."""
        appliance, outcome = Appliance.of(device, situation), outcomes.get(MAIN)
        memory = appliance.memory
        instants = [instant for span in appliance.planned_spans(outcome, appliance.next_window) for instant in span]
        instants += [memory.get("ends", inf), memory.get("quiet_since", inf) + memory.get("quiet_seconds", 0)]
        return [instant for instant in (*instants, inf if outcome else last_chance(appliance)) if instant < inf]

    def misses(self, device: DeviceSettings, outcome: DevicePlan, situation: SiteState) -> list[Miss]:
        """Only a run under way can miss `after`, and the scenario may be holding it to tomorrow's earlier run."""
        return describe(replace(outcome, shortfalls=[each for each in outcome.shortfalls if each["field"] != "after"]))

    def commitment(self, memory: Mapping[str, Any]) -> object:
        """Which run it is at, and how that stands."""
        return [memory.get(key) for key in _COMMITTED]


def _check_own_fields(device: DeviceSettings, situation: SiteState) -> None:
    fields, values = (REPEAT, RUNNING_ABOVE, IDLE), device.values
    for name in (name for name in ("repeat_every", "repeat_times") if name in values):
        raise ScenarioError("is for a scenario alone; a site repeats a run by its hours and days", field=name)
    situation.reader().device(fields, {field.name: values[field.name] for field in fields if field.name in values})
    windows(values, situation.now, situation.settings.zone)
    for name in (name for name in WINDOW_FIELDS if name in values and is_on_request(values)):
        if read_clock_time(values[name]) is None:
            raise ScenarioError("must be a time of day for a run on request", field=name)


def _check_uses(device: DeviceSettings, situation: SiteState) -> None:
    if not isinstance(device.values.get(USES.name, []), list):
        raise ScenarioError("must be a list; in a site, a run takes one unit of each", field=USES.name)
    for other in situation.settings.named(device, USES.name):
        if not is_resource(other):
            raise ScenarioError(f"{quote(other.name)} is no resource", field=USES.name)
        if is_breakable(device.values):  # each plan sees only what is left of it, and would give its unit away
            raise ScenarioError("is only for a run in one go, not for one in pieces", field=USES.name)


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
    first, duration = [*islice(ahead, 1)], appliance.duration_seconds
    if first and _is_kept_close(appliance, first[0]):  # a later run could be tied to the same earlier one
        return first
    return [*first, *takewhile(lambda each: each.last_start(duration) + duration <= end, ahead)]


def _is_kept_close(appliance: Appliance, window: Window) -> bool:
    """Whether the scenario is to keep the greatest gap. After a run that has begun, the window does."""
    awaits_any = any(other.comes_before(window) for other in appliance.followed())
    return awaits_any and "max_gap_hours" in appliance.device.values


def _under_way(appliance: Appliance) -> list[dict[str, Any]]:
    if not (appliance.is_under_way or appliance.is_busy):
        return []
    began = min(appliance.free_at - appliance.duration_seconds, appliance.now)
    return [{"started_at": to_text(began, appliance.situation.settings.zone)}]


def _asked(appliance: Appliance, window: Window, is_next: bool) -> dict[str, Any]:
    values, memory, zone = appliance.device.values, appliance.memory, appliance.situation.settings.zone
    own_end = memory["ends"] if appliance.is_under_way else 0.0
    ready = max(ready_at(appliance), own_end)
    limits, free = dict(window.limits), min(ready, window.closes - 1)
    if ready > appliance.now and free > limits.get("earliest_start", 0):
        limits = {name: max(instant, free) for name, instant in limits.items()} | {"earliest_start": free}
    if is_next and (due := due_at(appliance, window)) < inf:
        soonest = first_allowed(appliance, max(limits.get("earliest_start", 0), appliance.now))
        limits["latest_start"] = min(limits.get("latest_start", inf), max(due, soonest))
    if is_breakable(values):
        limits = ({"finish_by": window.closes} if window.closes < inf else {}) | limits
    elif appliance.waits_in(window) and "planned_start" in memory:
        limits["planned_start"] = memory["planned_start"]
    asked: dict[str, Any] = {name: to_text(instant, zone) for name, instant in limits.items()}
    is_begun = (seconds := appliance.seconds_left(window)) < appliance.duration_seconds
    return asked | ({"duration_hours": seconds / 3600} if is_begun else {})


def _couple(run: dict[str, Any], appliance: Appliance, window: Window) -> Parts:
    """Keep in `after` those whose runs the scenario pairs rightly with its own.

    A window may be missed, but an order may not. So where the gap after a past run leaves too little of the window,
    that run is given as a part of its own, with no power.
    """
    if not isinstance(run.get("after"), list):
        return {}
    run["after"] = []
    earlier: Parts = {}
    last_start = max(window.last_start(appliance.seconds_left(window)), appliance.now)
    for other in appliance.followed():
        theirs = other.next_window
        is_clear = theirs is None or theirs.opens >= window.closes
        if other.comes_before(window) or (is_clear and (other.is_busy or len(_windows_in_plan(other)) > 1)):
            run["after"].append(other.device.id)
        if ready_after(appliance, other) > last_start and not (is_clear and other.is_busy):
            earlier[f"after {len(earlier) + 1}"] = _past_run(other)
    unused = ("after", *GAPS) if not (run["after"] or earlier) else ()
    for name in (*unused, *(() if _is_kept_close(appliance, window) else ("max_gap_hours",))):
        run.pop(name, None)
    return earlier


def _past_run(appliance: Appliance) -> dict[str, Any]:
    began = min(appliance.memory["began"], appliance.now)
    times = {"started_at": to_text(began, appliance.situation.settings.zone)}
    hours = max(appliance.free_at - began, 1.0) / 3600
    return {"type": appliance.device.type, "power_kw": 0, "duration_hours": hours, **times}
