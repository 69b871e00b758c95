"""An appliance following its plan: waiting in a window, and starting when its time has come."""

from __future__ import annotations

from dataclasses import replace
from itertools import islice
from math import inf

from ....errors import ScenarioError
from ....schema.quantities import Unit
from ...base.device_plan import DevicePlan
from ...base.fields import METER
from ...base.metering import Mark, PowerSpan, Sample, between, count, energy_kwh
from .activity import is_running, observed
from .appliance import MIN_SECONDS, OF_A_RUN, OF_A_WAIT, Appliance
from .fields import ACTIVITY, is_breakable, number
from .gaps import due_at, ready_at
from .units import finds_units
from .windows import ApplianceWindow

METERED_TOLERANCE = 0.01  # of a breakable run, since a device follows its switch slightly late


def followed(appliance: Appliance, plan: DevicePlan | None) -> Appliance:
    """The appliance after following the plan until now. With no plan, it starts when it last can."""
    appliance = observed(_started_as_planned(appliance, plan, _last_heard(appliance)))
    appliance = _started_as_planned(appliance, plan, appliance.now)
    if is_breakable(appliance.device.values):
        appliance = _with_pieces(appliance, plan)
    if (window := appliance.next_window) is None:
        return appliance.changed(*OF_A_WAIT)
    if not appliance.waits_in(window):
        appliance = appliance.changed(*OF_A_WAIT, waiting_in=window.opens)
    appliance = appliance.changed(waiting_since=appliance.memory.waiting_since or appliance.now)
    if spans := appliance.planned_spans(plan, window):
        is_held = spans[0][0] <= appliance.now and not is_breakable(appliance.device.values)
        return appliance.changed(planned_start=spans[0][0], **({"held_until": appliance.now} if is_held else {}))
    is_next = (
        plan is None and not appliance.is_paused and _cannot_wait(appliance) and finds_units(appliance, _cannot_wait)
    )
    return appliance.started(window) if is_next else appliance


def last_chance(appliance: Appliance) -> float:
    """When the appliance must start if there is no plan.

    Only a plan knows whether a run is worth it, or clear of forbidden times.
    """
    window = appliance.next_window
    if window is None or appliance.device.values.keys() & {"value", "forbidden"}:
        return inf
    # Just after the last start, so that the first plan after a restart has its say.
    settled = appliance.state.followed_since + 60
    last_start = min(window.last_start(appliance.seconds_left(window)), due_at(appliance, window))
    return max(window.opens, last_start, settled, ready_at(appliance))


def _cannot_wait(appliance: Appliance) -> bool:
    """Whether the appliance would start now, with no plan."""
    if (window := appliance.next_window) is None or appliance.now < last_chance(appliance):
        return False
    return _is_free(appliance) and not any(other.comes_before(window) for other in appliance.followed())


def _last_heard(appliance: Appliance) -> float:
    """The time of the first sample that shows the appliance running, or else now.

    A planned start before that is applied first, or the sample would read as a start by hand.
    """
    samples = appliance.state.samples.get((appliance.device.id, ACTIVITY.name), ())
    running = (sample.at for sample in samples if is_running(appliance.device.values, sample))
    return next(running, appliance.now)


def _is_free(appliance: Appliance) -> bool:
    if appliance.is_under_way or any(each.is_busy for each in (appliance, *appliance.followed())):
        return False
    return appliance.now >= ready_at(appliance) - MIN_SECONDS and finds_units(appliance)


def _planned_windows(appliance: Appliance, plan: DevicePlan) -> list[ApplianceWindow]:
    """The windows as they were when the plan was made, since one may have closed with the start of its run."""
    try:
        return list(islice(appliance.at(plan.boundaries[0]).windows(), len(plan.spec.get("windows", "1"))))
    except ScenarioError:
        return []


def _started_as_planned(appliance: Appliance, plan: DevicePlan | None, until: float) -> Appliance:
    values = appliance.device.values
    if plan is None or appliance.is_paused or (is_breakable(values) and "started_at" not in values):
        return appliance
    for window in _planned_windows(appliance, plan):
        if not (spans := appliance.planned_spans(plan, window)) or (start := spans[0][0]) > until:
            continue
        if "started_at" in values and appliance.memory.began == inf:
            return appliance.at(start).started(window).at(appliance.now)
        # Nobody was told to start while the plan was not shown, or while the run had to wait.
        told = max(
            start, appliance.state.followed_since, appliance.now if appliance.memory.held_until is not None else 0
        )
        if window == appliance.request:  # a plan may start a run early that would otherwise end late
            told = max(told, window.opens)
        is_in_time = told == start or told < window.closes or window == appliance.request
        if is_in_time and told <= until and _is_free(appliance.at(max(told, until))):
            return appliance.at(told).started(window).at(appliance.now)
    return appliance


def _with_pieces(appliance: Appliance, plan: DevicePlan | None) -> Appliance:
    """Count what a breakable run has had in its window."""
    window, values, now = appliance.next_window, appliance.device.values, appliance.now
    if plan:  # the last piece may have ended with its window
        window = next((each for each in _planned_windows(appliance, plan) if appliance.waits_in(each)), window)
    if window is None or window.opens > now or not (full_kw := number(values, "power_kw", Unit.POWER)):
        return appliance
    if not appliance.waits_in(window):
        appliance = appliance.changed(*OF_A_WAIT, waiting_in=window.opens)
    name = ACTIVITY.name if ACTIVITY.name in values else METER.name
    samples = [
        _in_kw(appliance, each, full_kw) for each in appliance.state.samples.get((appliance.device.id, name), ())
    ]
    told = [] if appliance.is_paused else appliance.planned_spans(plan, window)
    planned = [PowerSpan(start, end, full_kw) for start, end in told]
    flowed, mark = count(appliance.memory.count or Mark(window.opens), values.get(name), samples, planned, now)
    flowed = [each for each in between(flowed, window.opens, now) if each.power_kw > 0]
    seconds = (appliance.memory.seconds_done or 0) + 3600 * energy_kwh(flowed) / full_kw
    tolerance = max(MIN_SECONDS, METERED_TOLERANCE * appliance.duration_seconds * bool(samples))
    if seconds < appliance.duration_seconds - tolerance:
        return appliance.changed(seconds_done=seconds, count=mark)
    began, ends = (flowed[-1].start, flowed[-1].end) if flowed else (now, now)
    return appliance.using_up(window).changed(*OF_A_RUN, began=began, ends=ends)


def _in_kw(appliance: Appliance, sample: Sample, full_kw: float) -> Sample:
    """The sample as a power. A running state stands for the full power, and standby for none."""
    if (running := is_running(appliance.device.values, sample)) is None:
        return sample
    return replace(sample, power_kw=(sample.power_kw or full_kw) if running else 0.0)
