"""What the owner has ordered from a dashboard: overrides, which expire, and the pause, which does not.

A device's memory holds its overrides under `overrides`, by name. The site's own memory holds `paused`.
"""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import asdict, dataclass, replace
from typing import Any

from ...errors import ScenarioError
from .kind import Memory

SITE_MEMORY = "site"
OVERRIDES = "overrides"
CHARGE_NOW, HOLD, RESERVE = "charge_now", "hold", "keep_reserve"
NAMES = (CHARGE_NOW, HOLD, RESERVE)
LONGEST_HOURS = 168

HOURS_CONTROL = {CHARGE_NOW: "override_hours", HOLD: "override_hours", RESERVE: "reserve_hours"}
RESERVE_CONTROL = "reserve_level"
_OPPOSITE = {CHARGE_NOW: HOLD, HOLD: CHARGE_NOW}


@dataclass(frozen=True)
class Override:
    """Times are epoch seconds. With no level, a store charges as far as it usually may."""

    start: float
    end: float
    level_percent: float | None = None


def is_paused(memory: Memory) -> bool:
    """Whether every device is left to itself."""
    return bool(memory.get(SITE_MEMORY, {}).get("paused"))


def with_pause(memory: Memory, paused: bool) -> Memory:
    """The memory with control paused, or not."""
    return {**memory, SITE_MEMORY: {**memory.get(SITE_MEMORY, {}), "paused": paused}}


def standing(memory: Memory, device_id: str, now: float) -> dict[str, Override]:
    """The device's overrides that are in force or still ahead."""
    stored = {name: Override(**each) for name, each in memory.get(device_id, {}).get(OVERRIDES, {}).items()}
    return {name: each for name, each in stored.items() if each.end > max(now, each.start)}


def in_force(memory: Memory, device_id: str, now: float) -> dict[str, Override]:
    """Those that have begun."""
    return {name: each for name, each in standing(memory, device_id, now).items() if each.start <= now}


def as_stored(overrides: Mapping[str, Override]) -> dict[str, Any]:
    """As plain JSON."""
    return {name: asdict(each) for name, each in overrides.items()}


def as_usual(name: str, controls: Mapping[str, Any], start: float) -> Override:
    """The override with the length and the level that the dashboard shows."""
    level_percent = controls[RESERVE_CONTROL] if name == RESERVE else None
    return Override(start, start + 3600 * controls[HOURS_CONTROL[name]], level_percent)


def with_override(memory: Memory, device_id: str, name: str, override: Override | None, now: float) -> Memory:
    """The memory with an override set, or ended by None. Charging ends a hold for the same time, and the reverse."""
    overrides = standing(memory, device_id, now)
    overrides.pop(name, None)
    if override:
        _check(name, override, now)
        opposite = overrides.get(_OPPOSITE.get(name, ""))
        if opposite and opposite.start < override.end and override.start < opposite.end:
            del overrides[_OPPOSITE[name]]
        overrides[name] = override
    return {**memory, device_id: {**memory.get(device_id, {}), OVERRIDES: as_stored(overrides)}}


def following_control(memory: Memory, device_id: str, key: str, value: float, now: float) -> Memory:
    """The memory after a length or a level was changed on the dashboard, which a standing override takes up."""
    for name, each in standing(memory, device_id, now).items():
        if key == HOURS_CONTROL[name]:
            end = each.start + 3600 * value
            memory = with_override(memory, device_id, name, replace(each, end=end) if end > now else None, now)
        elif key == RESERVE_CONTROL and name == RESERVE:
            memory = with_override(memory, device_id, name, replace(each, level_percent=value), now)
    return memory


def _check(name: str, override: Override, now: float) -> None:
    if override.end <= max(override.start, now):
        raise ScenarioError("must be after the start, and still ahead", field="end")
    if name == CHARGE_NOW and override.start > now:
        raise ScenarioError("cannot be later for charging now; a reserve can begin later", field="start")
    if override.start > now + 3600 * LONGEST_HOURS:
        raise ScenarioError(f"is more than {LONGEST_HOURS} hours ahead, which is the limit", field="start")
    if override.end > max(override.start, now) + 3600 * LONGEST_HOURS:
        raise ScenarioError(f"makes it last more than {LONGEST_HOURS} hours, which is the limit", field="end")
    if override.level_percent is not None and name == HOLD:
        raise ScenarioError("does not go with a hold, which keeps the level as it is", field="level")
    if override.level_percent is not None and not 0 <= override.level_percent <= 100:
        raise ScenarioError(f"must be from 0 to 100 %, not {override.level_percent:g}", field="level")
