"""An appliance's runs as a scenario's device."""

from __future__ import annotations

from itertools import islice, takewhile
from math import inf

from ....devices.schedulable.device import SchedulableLoad
from ....errors import ScenarioError
from ....messages import Message
from ....planning.scenario import read_scenario
from ....schema.reader import Values
from ...base.clock import read_clock_time, to_text
from ...base.kind import MAIN, DeviceSettings, Parts, SiteState
from ...base.presets import RESTS_WHILE_AWAY
from ..resource import USES
from .appliance import Appliance
from .fields import GAPS, IDLE, OWN_FIELDS, REPEAT, RUNNING_ABOVE, is_breakable, is_on_request
from .gaps import due_at, first_allowed, ready_after, ready_at
from .units import own_units
from .windows import WINDOW_FIELDS, ApplianceWindow, windows

_REMEMBERED = ("started_at", "planned_start", "held_units")
_NOT_PASSED_ON = frozenset({*WINDOW_FIELDS, *_REMEMBERED, *(field.name for field in OWN_FIELDS)})
_FOR_A_WAITING_RUN = ("after", *GAPS, "forbidden", "preferred", "outside_cost", "value", "start_on")


def scenario_runs(appliance: Appliance) -> Parts:
    """The run under way, the next one, and those whose windows lie wholly in the plan."""
    device = appliance.device
    _check_own_fields(device, appliance.state)
    run = {name: value for name, value in device.values.items() if name not in _NOT_PASSED_ON} | {
        "type": SchedulableLoad.TYPE
    }
    ahead = _windows_in_plan(appliance)
    asked = _under_way(appliance) + [_asked(appliance, window, window is ahead[0]) for window in ahead]
    if appliance.is_busy and (units := own_units(appliance)):
        run["held_units"] = [{"resource": resource_id, "unit": unit} for resource_id, unit in units.items()]
    earlier = _couple(run, appliance, ahead[0]) if ahead else {}
    if not ahead:
        run = {name: value for name, value in run.items() if name not in _FOR_A_WAITING_RUN}
    elif "started_at" in device.values and appliance.memory.began == inf:
        asked[0]["started_at"] = device.values["started_at"]
    return {MAIN: run | (asked[0] if len(asked) == 1 else {"windows": asked}), **earlier} if asked else {}


def check_run(appliance: Appliance) -> None:
    """Refuse settings that no scenario would take. A run on request is in none until it is asked for."""
    device, state = appliance.device, appliance.state
    _refuse_cycle(appliance)
    run = {name: value for name, value in device.values.items() if name not in {*_NOT_PASSED_ON, USES.name}}
    # A gap needs some run to follow, and the real ones may be in no scenario either.
    earlier = {"type": SchedulableLoad.TYPE, "name": f"before {device.name}", "power_kw": 0, "duration_hours": 0.1}
    run |= {"type": SchedulableLoad.TYPE, "name": device.name} | (
        {"after": [earlier["name"]]} if run.get("after") else {}
    )
    settings = state.settings
    read_scenario(
        {
            "start": to_text(state.now, settings.zone),
            "period_minutes": settings.options.period_minutes,
            "horizon_hours": settings.options.horizon_hours,
            "devices": [run, earlier],
        }
    )


def _check_own_fields(device: DeviceSettings, state: SiteState) -> None:
    fields, values = (REPEAT, RUNNING_ABOVE, IDLE, RESTS_WHILE_AWAY), device.values
    for name in (name for name in ("repeat_every", "repeat_times") if name in values):
        raise ScenarioError(
            Message("only_in_scenario", "is for a scenario alone; a site repeats a run by its hours and days"),
            field=name,
        )
    state.reader().device(fields, {field.name: values[field.name] for field in fields if field.name in values})
    windows(values, state.now, state.settings.zone)
    for name in (name for name in WINDOW_FIELDS if name in values and is_on_request(values)):
        if read_clock_time(values[name]) is None:
            raise ScenarioError(
                Message("request_needs_time_of_day", "must be a time of day for a run on request"), field=name
            )


def _refuse_cycle(appliance: Appliance) -> None:
    ahead, met = appliance.followed(), set[str]()
    while ahead:
        if (other := ahead.pop()).device.id == appliance.device.id:
            raise ScenarioError(
                Message("waits_in_cycle", "makes a cycle, in which each waits for the other"), field="after"
            )
        if other.device.id not in met:
            met.add(other.device.id)
            ahead += other.followed()


def _windows_in_plan(appliance: Appliance) -> list[ApplianceWindow]:
    """The windows to plan for. A later one that the horizon cuts short is left out, as it would squeeze its run."""
    ahead, end = appliance.windows(), appliance.state.boundaries[-1]
    first, duration = [*islice(ahead, 1)], appliance.duration_seconds
    if first and _is_kept_close(appliance, first[0]):  # a later run could be tied to the same earlier one
        return first
    return [*first, *takewhile(lambda each: each.last_start(duration) + duration <= end, ahead)]


def _is_kept_close(appliance: Appliance, window: ApplianceWindow) -> bool:
    """Whether the scenario is to keep the greatest gap. After a run that has begun, the window does."""
    awaits_any = any(other.comes_before(window) for other in appliance.followed())
    return awaits_any and "max_gap_hours" in appliance.device.values


def _under_way(appliance: Appliance) -> list[Values]:
    if not (appliance.is_under_way or appliance.is_busy):
        return []
    began = min(appliance.free_at - appliance.duration_seconds, appliance.now)
    return [{"started_at": to_text(began, appliance.state.settings.zone)}]


def _asked(appliance: Appliance, window: ApplianceWindow, is_next: bool) -> Values:
    values, memory, zone = appliance.device.values, appliance.memory, appliance.state.settings.zone
    own_end = memory.ends if appliance.is_under_way else 0.0
    ready = max(ready_at(appliance), own_end)
    limits, free = dict(window.limits), min(ready, window.closes - 1)
    if ready > appliance.now and free > limits.get("earliest_start", 0):
        limits = {name: max(instant, free) for name, instant in limits.items()} | {"earliest_start": free}
    if is_next and (due := due_at(appliance, window)) < inf:
        soonest = first_allowed(appliance, max(limits.get("earliest_start", 0), appliance.now))
        limits["latest_start"] = min(limits.get("latest_start", inf), max(due, soonest))
    if is_breakable(values):
        limits = ({"finish_by": window.closes} if window.closes < inf else {}) | limits
    elif appliance.waits_in(window) and memory.planned_start is not None:
        limits["planned_start"] = memory.planned_start
    asked: Values = {name: to_text(instant, zone) for name, instant in limits.items()}
    is_begun = (seconds := appliance.seconds_left(window)) < appliance.duration_seconds
    return asked | ({"duration_hours": seconds / 3600} if is_begun else {})


def _couple(run: Values, appliance: Appliance, window: ApplianceWindow) -> Parts:
    """Keep in `after` those whose runs the scenario pairs rightly with its own.

    A window may be missed, but an order may not. So where the gap after a past run leaves too little of the window,
    that run is given as a scenario device of its own, with no power.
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


def _past_run(appliance: Appliance) -> Values:
    began = min(appliance.memory.began, appliance.now)
    times = {"started_at": to_text(began, appliance.state.settings.zone)}
    hours = max(appliance.free_at - began, 1.0) / 3600
    return {"type": SchedulableLoad.TYPE, "power_kw": 0, "duration_hours": hours, **times}
