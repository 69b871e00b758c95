"""How long a device with a least time on or off has been so, without which each new plan could switch it again.

A device's memory holds, under `switched`, the `way` in which its power flows (null while off) and `since` when.
"""

from __future__ import annotations

from bisect import bisect_right
from collections.abc import Mapping
from typing import Any

from .outcome import Outcome

SWITCHED = "switched"
_WAYS = ("power", "charge", "discharge")


def dwell_state(part: Mapping[str, Any], switched: Mapping[str, Any] | None, now: float) -> dict[str, Any]:
    """The fields that tell a scenario device so, unless its settings do."""
    if not switched or not _dwells(part) or part.keys() & {"on_for_minutes", "off_for_minutes"}:
        return {}
    way, minutes = switched["way"], max(0.0, now - switched["since"]) / 60
    if way is None:
        return {"off_for_minutes": minutes}
    return {"on_for_minutes": minutes} | ({"on_direction": way} if way != "power" else {})


def last_switch(outcome: Outcome | None, switched: Mapping[str, Any] | None, now: float) -> Mapping[str, Any] | None:
    """The same memory, after following `outcome` until now."""
    if outcome is None or not _dwells(outcome.asked):
        return None
    flows = {way: outcome.result[f"{way}_kw"] for way in _WAYS if f"{way}_kw" in outcome.result}
    for period in range(min(bisect_right(outcome.boundaries, now), len(outcome.boundaries) - 1)):
        way = next((way for way, power_kw in flows.items() if power_kw[period] > 0), None)
        began, last = outcome.boundaries[period], switched or {"way": None, "since": 0}
        if way != last["way"] and began >= last["since"]:
            switched = {"way": way, "since": began}
    return switched


def _dwells(part: Mapping[str, Any]) -> bool:
    return bool(part.get("min_on_minutes") or part.get("min_off_minutes"))
