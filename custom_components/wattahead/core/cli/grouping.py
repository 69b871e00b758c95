"""Devices as a table or a picture shows them: a crowd of runs counts as one."""

from __future__ import annotations

from typing import Any

import numpy as np

MAX_RUNS_APART = 10


def shown_devices(plan: dict[str, Any]) -> dict[str, Any]:
    """The results of those that have a power, by name."""
    devices = {name: result for name, result in plan["devices"].items() if "in_use" not in result}
    runs = {name: result for name, result in devices.items() if "runs" in result}
    if len(runs) <= MAX_RUNS_APART:
        return devices
    together = f"{len(runs)} runs"
    while together in devices:
        together += " "
    power_kw = np.sum([result["power_kw"] for result in runs.values()], axis=0).tolist()
    return {name: result for name, result in devices.items() if name not in runs} | {together: {"power_kw": power_kw}}
