"""A deferrable load through time: what it has had toward the need under way is not asked for again.

Its memory holds `opened`, when that need's hours began, and `delivered_kwh` as of `counted_until`.
"""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..errors import ScenarioError
from ..spans import read_items, segment_spans
from .kind import MAIN, Kind, Parts, Situation
from .outcome import Outcome
from .settings import DeviceSettings


@dataclass(frozen=True)
class Deferrable(Kind):
    """The kind `deferrable_load`."""

    def devices(self, device: DeviceSettings, situation: Situation) -> Parts:
        """A meter in its settings counts before the memory."""
        memory = situation.memory.get(device.id, {})
        is_current = "opened" in memory and memory["opened"] == _opening(device, situation)
        counted = {"delivered_kwh": memory["delivered_kwh"]} if is_current else {}
        return {MAIN: {**counted, **device.values, "type": self.type}}

    def remember(
        self, device: DeviceSettings, outcomes: Mapping[str, Outcome], situation: Situation
    ) -> Mapping[str, Any]:
        """It is taken to have followed the plan."""
        if (opened := _opening(device, situation)) is None:
            return {}
        memory, outcome = situation.memory.get(device.id, {}), outcomes[MAIN]
        if memory.get("opened") != opened:
            memory = {"opened": opened, "delivered_kwh": 0.0, "counted_until": opened}
        seconds = np.diff(np.clip(outcome.boundaries, memory["counted_until"], situation.now))
        if (more_kwh := float(seconds @ outcome.result["power_kw"]) / 3600) <= 0:
            return memory
        return {"opened": opened, "delivered_kwh": memory["delivered_kwh"] + more_kwh, "counted_until": situation.now}


def _opening(device: DeviceSettings, situation: Situation) -> int | None:
    """When the need under way began, in epoch seconds."""
    try:
        needs = read_items(device.values.get("needs", []))
        spans = [span for need in needs for span in segment_spans(need, situation.timeline)]
    except ScenarioError:
        return None  # reading the scenario says what is wrong
    return next((round(situation.boundaries[0] + 3600 * start) for start, end in spans if start <= 0 < end), None)
