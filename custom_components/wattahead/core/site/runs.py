"""A schedulable load through time: once in each window, and never moved once it has begun.

Its memory, with instants in epoch seconds:

- `waiting_in`, `planned_start`: the opening of the window for which it was last planned, and its start there;
- `began`, `ends`: its last run;
- `served_at`: an instant in the window which that run used up;
- `seconds_done`, `counted_until`: how much of a breakable run has happened in the window `waiting_in`.
"""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, replace
from datetime import datetime
from itertools import pairwise
from math import inf
from typing import Any

from ..errors import ScenarioError
from ..fields import Field, Tier
from ..quantities import Unit, read_quantity
from .clock import to_text
from .fields import ClockField
from .kind import MAIN, Kind, Parts, Situation, Span
from .outcome import Outcome
from .settings import DeviceSettings
from .windows import WINDOW_FIELDS, Window, windows

SUGGESTED_WINDOW = {"earliest_start": "08:00", "finish_by": "20:00"}
LEAST_SECONDS = 5.0  # a plan's rounded powers lose a little time, which is not worth switching on for
_FOR_A_WAITING_RUN = frozenset({*WINDOW_FIELDS, "after", "forbidden", "value", "planned_start", "start_on"})


def with_clock_window(fields: tuple[Field, ...]) -> tuple[Field, ...]:
    """A run's fields, with its window in times of day."""

    def daily(field: Field) -> Field:
        suggested = SUGGESTED_WINDOW.get(field.name)
        return replace(ClockField(**vars(field)), suggested=suggested, tier=Tier.ESSENTIAL if suggested else Tier.MORE)

    return tuple(daily(field) if field.name in WINDOW_FIELDS else field for field in fields)


def on_spans(outcome: Outcome | None, memory: Mapping[str, Any], now: float) -> list[Span]:
    """When the run is to be on. One under way is known from memory, even while there is no plan."""
    if _is_under_way(memory, now):
        return [(memory["began"], memory["ends"])]
    return _planned_spans(outcome) if outcome else []


@dataclass(frozen=True)
class Run(Kind):
    """The kind `schedulable_load`."""

    def devices(self, device: DeviceSettings, situation: Situation) -> Parts:
        """The run under way, or else the one in its next window, if it has one."""
        zone, memory = situation.settings.zone, situation.memory.get(device.id, {})
        run = {**device.values, "type": self.type}
        if _is_under_way(memory, situation.now):
            kept = {name: value for name, value in run.items() if name not in _FOR_A_WAITING_RUN}
            return {MAIN: kept | {"started_at": to_text(memory["began"], zone)}}
        window = _next_window(device, situation)
        if window is None:
            return {}
        run |= {name: to_text(instant, zone) for name, instant in window.limits.items()}
        if "began" in memory:
            run.pop("started_at", None)
        if isinstance(run.get("after"), list):
            others = filter(None, map(situation.settings.find, run.pop("after")))
            if awaited := [other.id for other in others if _must_wait_for(other, window, situation)]:
                run["after"] = awaited
        if memory.get("waiting_in") == window.opens:
            if _is_breakable(run):
                run["duration_hours"] = (_duration_seconds(run) - memory.get("seconds_done", 0)) / 3600
            elif "planned_start" in memory:
                run["planned_start"] = to_text(memory["planned_start"], zone)
        return {MAIN: run}

    def remember(
        self, device: DeviceSettings, outcomes: Mapping[str, Outcome], situation: Situation
    ) -> Mapping[str, Any]:
        """A run has begun once a published plan has switched it on."""
        memory, outcome = situation.memory.get(device.id, {}), outcomes.get(MAIN)
        if outcome is None or not (spans := _planned_spans(outcome)):
            return memory
        (start, _), (_, end) = spans[0], spans[-1]
        if "began" in memory and start < memory["ends"]:  # the plan tells of the run already noted
            return {**memory, "ends": end} if "started_at" in outcome.asked else memory
        window = _next_window(device, replace(situation, now=outcome.boundaries[0]))
        if window is None:
            return memory
        last_run = {key: memory[key] for key in ("began", "ends", "served_at") if key in memory}
        if _is_breakable(outcome.asked):
            earlier = memory if memory.get("waiting_in") == window.opens else {}
            progress = _progress(spans, earlier, situation.now)
            if progress.get("seconds_done", 0) < _duration_seconds(device.values) - LEAST_SECONDS:
                return {**last_run, "waiting_in": window.opens, **progress}
            start = spans[-1][0]
        elif start > situation.now:
            return {**last_run, "waiting_in": window.opens, "planned_start": start}
        if window.last_start(0) == inf:  # with no limit, the run uses up the day on which it starts
            return {"began": start, "ends": end, "served_at": max(start, window.opens)}
        return {"began": start, "ends": end, "served_at": max(min(start, window.closes - 1), window.opens)}

    def switching_times(self, outcomes: Mapping[str, Outcome], memory: Mapping[str, Any]) -> list[float]:
        """Its starts and ends."""
        spans = _planned_spans(outcomes[MAIN]) if MAIN in outcomes else []
        return [instant for span in spans for instant in span] + ([memory["ends"]] if "ends" in memory else [])

    def commitment(self, memory: Mapping[str, Any]) -> object:
        """Its last start."""
        return memory.get("began")


def _is_under_way(memory: Mapping[str, Any], now: float) -> bool:
    return "began" in memory and now < memory["ends"]


def _is_breakable(values: Mapping[str, Any]) -> bool:
    return values.get("mode") == "breakable"


def _duration_seconds(values: Mapping[str, Any]) -> float:
    try:
        if "profile" in values:
            return 60 * sum(read_quantity(step["minutes"], Unit.MINUTES) for step in values["profile"])
        return 3600 * read_quantity(values["duration_hours"], Unit.HOURS)
    except (ScenarioError, KeyError, TypeError):
        return 0.0  # reading the scenario will say what is wrong


def _next_window(device: DeviceSettings, situation: Situation) -> Window | None:
    """The first window not yet used. One too far gone for the run counts only if the run was waiting in it."""
    memory, now = situation.memory.get(device.id, {}), situation.now
    duration = _duration_seconds(device.values)
    for window in windows(device.values, now, situation.settings.zone):
        in_time = now <= max(window.opens, window.last_start(duration)) or memory.get("waiting_in") == window.opens
        if in_time and window.opens > memory.get("served_at", -inf):
            return window
    return None


def _must_wait_for(other: DeviceSettings, window: Window, situation: Situation) -> bool:
    """Today's dryer waits for today's washer, but not for tomorrow's."""
    memory = situation.memory.get(other.id, {})
    if _is_under_way(memory, situation.now):
        return True
    theirs = _next_window(other, situation)
    return theirs is not None and theirs.opens < window.closes and memory.get("ends", -inf) <= window.opens


def _planned_spans(outcome: Outcome) -> list[Span]:
    start, end = outcome.result["start"], outcome.result["end"]
    if start is None:
        return []
    if not _is_breakable(outcome.asked) or "started_at" in outcome.asked:
        return [(datetime.fromisoformat(start).timestamp(), datetime.fromisoformat(end).timestamp())]
    full_kw = read_quantity(outcome.asked["power_kw"], Unit.POWER)
    spans: list[Span] = []
    for (opens, closes), power_kw in zip(pairwise(outcome.boundaries), outcome.result["power_kw"], strict=True):
        if power_kw > 0 and (seconds := round((closes - opens) * min(1.0, power_kw / full_kw))):
            joined = spans.pop()[0] if spans and spans[-1][1] == opens else opens
            spans.append((joined, opens + seconds))
    return spans


def _progress(spans: list[Span], earlier: Mapping[str, Any], now: float) -> dict[str, float]:
    since = earlier.get("counted_until", -inf)
    seconds = sum(max(0.0, min(end, now) - max(start, since)) for start, end in spans)
    if seconds:
        return {"seconds_done": earlier.get("seconds_done", 0) + seconds, "counted_until": now}
    return {key: earlier[key] for key in ("seconds_done", "counted_until") if key in earlier}
