"""What an appliance's power or state entity tells: a late start, a start by hand, an early end."""

from __future__ import annotations

from dataclasses import replace

from ....schema.quantities import Unit
from ....schema.spans import Item
from ...base.clock import DAY
from ...base.metering import Sample, held
from ...base.stored import from_json, to_json
from .appliance import OF_A_RUN, Appliance, ApplianceMemory, RunState
from .fields import ACTIVITY, IDLE, RUNNING_ABOVE, RUNNING_STATES, number
from .windows import ApplianceWindow

PATIENCE_SECONDS = 2 * 3600  # the least time for which it is told to start, before the run counts as missed
BLIP_SECONDS = 180  # a door light, or choosing a programme
POWER_PAUSE_MINUTES, STATE_PAUSE_MINUTES = 10, 1
USUAL_RUNNING_STATES = frozenset(
    {"on", "run", "running", "inuse", "active", "busy", "pause", "paused", "actionrequired", "programinterrupted"}
    | {"prewash", "wash", "washing", "rinse", "rinsing", "rinsehold", "spin", "spinning", "drying", "cleaning"}
)
_OF_ACTIVITY = ("active_since", "quiet_since", "quiet_seconds")


def is_running(values: Item, sample: Sample) -> bool | None:
    """Whether the appliance runs, by one sample. None if the sample does not tell."""
    if sample.power_kw is not None:
        return sample.power_kw > number(values, RUNNING_ABOVE.name, Unit.POWER, float(RUNNING_ABOVE.default or 0))
    if sample.state is None:
        return None
    named = values.get(RUNNING_STATES.name) or USUAL_RUNNING_STATES
    return _plain(sample.state) in map(_plain, named if isinstance(named, list | frozenset) else [named])


def observed(appliance: Appliance) -> Appliance:
    """The appliance after all that its entity has shown. While that says nothing, a run goes by the clock."""
    now, values = appliance.now, appliance.device.values
    if not appliance.is_watched:
        return appliance.changed(*_OF_ACTIVITY, "awaited", "undo")
    for sample, until in held(appliance.state.samples.get((appliance.device.id, ACTIVITY.name), ()), now):
        if (running := is_running(values, sample)) is None:
            appliance = appliance.changed("quiet_since")  # a pause of unknown length ends nothing
        elif running:
            appliance = _active(appliance.at(sample.at), until)
        else:
            usual = STATE_PAUSE_MINUTES if sample.power_kw is None else POWER_PAUSE_MINUTES
            appliance = _quiet(appliance.at(sample.at), until, 60 * number(values, IDLE.name, Unit.MINUTES, usual))
    appliance = appliance.at(now)
    if appliance.is_under_way:
        return appliance
    return appliance.changed("awaited", *(() if appliance.memory.quiet_since is not None else ("undo",)))


def window_at_hand(appliance: Appliance) -> ApplianceWindow | None:
    """The window that a run begun now is for: one that is open, or nearer than the end of the day before's."""
    if (window := appliance.next_window) is None or window == appliance.request:
        return window
    closed_seconds = max(0.0, DAY.total_seconds() - (window.closes - window.opens))
    return window if window.opens - appliance.now <= closed_seconds / 2 else None


def _active(appliance: Appliance, until: float) -> Appliance:
    now, memory = appliance.now, appliance.memory
    if memory.awaited:
        appliance = appliance.changed("awaited", active_since=now)
    elif memory.active_since is None:
        appliance = (appliance if appliance.is_under_way else _started_by_hand(appliance)).changed(active_since=now)
    return appliance.changed("quiet_since", *(() if _is_blip(appliance, until) else ("undo",)))


def _started_by_hand(appliance: Appliance) -> Appliance:
    started = appliance.started(window_at_hand(appliance))
    before, after = to_json(appliance.changed("undo").memory), to_json(started.memory)
    changed = {key for key in {*before, *after} if before.get(key) != after.get(key)}
    return started.changed("called_at", "awaited", by_hand=True, undo={key: before.get(key) for key in sorted(changed)})


def _quiet(appliance: Appliance, until: float, pause_seconds: float) -> Appliance:
    was_under_way = appliance.is_under_way
    if appliance.memory.active_since is not None:
        since = appliance.memory.quiet_since or appliance.now
        appliance = appliance.changed(quiet_since=since, quiet_seconds=pause_seconds)
        if until >= since + pause_seconds:
            appliance = _stopped(appliance, since).changed(*_OF_ACTIVITY)
    if not (was_under_way and appliance.memory.awaited and until > appliance.memory.began):
        return appliance
    gives_up = (appliance.memory.called_at or appliance.memory.began) + max(
        PATIENCE_SECONDS, appliance.duration_seconds
    )
    if until >= gives_up:
        return appliance.changed("awaited", began=gives_up, ends=gives_up, result=RunState.MISSED.value)
    return appliance.changed(began=until, ends=until + appliance.duration_seconds)


def _stopped(appliance: Appliance, at: float) -> Appliance:
    memory = appliance.memory
    if memory.undo is not None:
        kept = to_json(appliance.changed(*OF_A_RUN, *memory.undo).memory)
        restored = {key: value for key, value in memory.undo.items() if value is not None}
        return replace(appliance, memory=from_json(ApplianceMemory, kept | restored))
    if memory.awaited or memory.result is not None or at < memory.began:
        return appliance
    if _is_blip(appliance, at) and memory.called_at is not None and appliance.is_under_way:
        return appliance.changed(awaited=True)
    return appliance.changed(ends=at, result=RunState.DONE.value)


def _is_blip(appliance: Appliance, until: float) -> bool:
    return until - (appliance.memory.active_since or until) < min(BLIP_SECONDS, appliance.duration_seconds / 4)


def _plain(state: object) -> str:
    """A state in normal form. Integrations write "In use", "in_use" and "BSH.Common.EnumType.OperationState.Run"."""
    return "".join(filter(str.isalnum, str(state).rpartition(".")[2].casefold()))
