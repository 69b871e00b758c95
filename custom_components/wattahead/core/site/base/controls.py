"""Values that were changed from a dashboard.

They live in a device's memory, under `chosen`, each with the setting that it replaced. When that setting is
edited the choice lapses, so the last change wins wherever it was made.
"""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

from .kind import Kind, Memory
from .options import DeviceSettings

CHOSEN = "chosen"


def control_values(kind: Kind, device: DeviceSettings, memory: Memory) -> dict[str, Any]:
    """The value in force for each of the device's controls."""
    chosen = standing_choices(kind, device, memory)
    return kind.controls(device) | {key: choice["value"] for key, choice in chosen.items()}


def choose(kind: Kind, device: DeviceSettings, memory: Memory, key: str, value: Any) -> Memory:
    """The memory after one control was set."""
    chosen = standing_choices(kind, device, memory) | {key: {"value": value, "replaces": kind.controls(device)[key]}}
    return {**memory, device.id: {**memory.get(device.id, {}), CHOSEN: chosen}}


def standing_choices(kind: Kind, device: DeviceSettings, memory: Memory) -> dict[str, Mapping[str, Any]]:
    """The choices that have not lapsed."""
    chosen = memory.get(device.id, {}).get(CHOSEN, {})
    settings = kind.controls(device) if chosen else {}
    return {key: choice for key, choice in chosen.items() if key in settings and choice["replaces"] == settings[key]}
