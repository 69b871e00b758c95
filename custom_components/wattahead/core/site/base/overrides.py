"""Overrides: an owner's orders to a store, which expire."""

from __future__ import annotations

from dataclasses import replace

from ...errors import ScenarioError
from ...messages import Message
from ...schema.spans import Item
from .kind import M
from .memory import DeviceMemory, Override

CHARGE_NOW, HOLD, RESERVE = "charge_now", "hold", "keep_reserve"
NAMES = (CHARGE_NOW, HOLD, RESERVE)
LONGEST_HOURS = 168

HOURS_CONTROL = {CHARGE_NOW: "override_hours", HOLD: "override_hours", RESERVE: "reserve_hours"}
RESERVE_CONTROL = "reserve_level"
_OPPOSITE = {CHARGE_NOW: HOLD, HOLD: CHARGE_NOW}


def as_usual(name: str, controls: Item, start: float) -> Override:
    """The override with the length and the level that the dashboard shows."""
    level_percent = controls[RESERVE_CONTROL] if name == RESERVE else None
    return Override(start, start + 3600 * controls[HOURS_CONTROL[name]], level_percent)


def standing(memory: DeviceMemory, now: float) -> dict[str, Override]:
    """A device's overrides that are in force or still ahead."""
    return {name: each for name, each in memory.overrides.items() if each.end > max(now, each.start)}


def in_force(memory: DeviceMemory, now: float) -> dict[str, Override]:
    """A device's overrides that have begun and not ended."""
    return {name: each for name, each in standing(memory, now).items() if each.start <= now}


def with_override(memory: M, name: str, override: Override | None, now: float) -> M:
    """The memory with an override set, or ended by None. Charging ends a hold for the same time, and the reverse."""
    overrides = standing(memory, now)
    overrides.pop(name, None)
    if override:
        _check(name, override, now)
        opposite = overrides.get(_OPPOSITE.get(name, ""))
        if opposite and opposite.start < override.end and override.start < opposite.end:
            del overrides[_OPPOSITE[name]]
        overrides[name] = override
    return replace(memory, overrides=overrides)


def following_control(memory: M, key: str, value: float, now: float) -> M:
    """The memory after a length or a level was changed on the dashboard, which a standing override takes up.

    Of two that share a length, the first takes it. The other keeps what is then left of its own time.
    """
    overrides = standing(memory, now)
    if key == RESERVE_CONTROL and RESERVE in overrides:
        overrides[RESERVE] = replace(overrides[RESERVE], level_percent=value)
    timed = sorted((name for name in overrides if key == HOURS_CONTROL[name]), key=lambda name: overrides[name].start)
    if timed:
        end = overrides[timed[0]].start + 3600 * value
        overrides[timed[0]] = replace(overrides[timed[0]], end=end)
        overrides |= {name: replace(overrides[name], start=max(overrides[name].start, end)) for name in timed[1:]}
    return replace(memory, overrides=standing(replace(memory, overrides=overrides), now))


def _check(name: str, override: Override, now: float) -> None:
    if override.end <= max(override.start, now):
        raise ScenarioError(Message("end_not_ahead", "must be after the start, and still ahead"), field="end")
    if name == CHARGE_NOW and override.start > now:
        raise ScenarioError(
            Message("charge_now_later", "cannot be later for charging now; a reserve can begin later"),
            field="start",
        )
    if override.start > now + 3600 * LONGEST_HOURS:
        raise ScenarioError(
            Message(
                "too_many_hours_ahead", "is more than {limit} hours ahead, which is the limit", limit=LONGEST_HOURS
            ),
            field="start",
        )
    if override.end > max(override.start, now) + 3600 * LONGEST_HOURS:
        raise ScenarioError(
            Message("lasts_too_long", "makes it last more than {limit} hours, which is the limit", limit=LONGEST_HOURS),
            field="end",
        )
    if override.level_percent is not None and name == HOLD:
        raise ScenarioError(
            Message("level_with_hold", "does not go with a hold, which keeps the level as it is"), field="level"
        )
    if override.level_percent is not None and not 0 <= override.level_percent <= 100:
        raise ScenarioError(
            Message("not_percentage", "must be from 0 to 100 %, not {value:g}", value=override.level_percent),
            field="level",
        )
