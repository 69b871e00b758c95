"""The shape of a plan's JSON, and its devices as tables and plots show them."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any, NotRequired, TypedDict

import numpy as np

MAX_RUNS_APART = 10

DeviceJson = Mapping[str, Any]
"""One device's results. Its keys depend on its type, and a custom device chooses its own."""

EstimateJson = TypedDict("EstimateJson", {"device": str, "field": str, "from": str})


class ShortfallJson(TypedDict):
    """A requirement that a device misses."""

    device: str
    field: str
    amount: float
    unit: str
    at: str


class ReasonJson(TypedDict):
    """Why a device acts as it does from `start` on."""

    start: str
    key: str
    text: str


class SeriesJson(TypedDict):
    """The periods and the devices' results, which a plan and a backtest both have."""

    boundaries: list[str]
    devices: dict[str, DeviceJson]


class PlanJson(SeriesJson):
    """The keys that the command reads of `Plan.as_dict` and `Plan.explain`."""

    status: str
    cause: NotRequired[str]
    bill: float
    objective: float
    bound: float | None
    marginal_price: dict[str, list[float]]
    shortfalls: list[ShortfallJson]
    estimates: list[EstimateJson]
    reasons: NotRequired[dict[str, list[ReasonJson]]]
    savings: NotRequired[dict[str, float]]


def shown_devices(plan: PlanJson) -> dict[str, DeviceJson]:
    """The results of the devices that have a power, by name. Many schedulable loads are summed into one."""
    devices = {name: result for name, result in plan["devices"].items() if "in_use" not in result}
    runs = {name: result for name, result in devices.items() if "runs" in result}
    if len(runs) <= MAX_RUNS_APART:
        return devices
    together = f"{len(runs)} runs"
    while together in devices:
        together += " "
    power_kw = np.sum([result["power_kw"] for result in runs.values()], axis=0).tolist()
    return {name: result for name, result in devices.items() if name not in runs} | {together: {"power_kw": power_kw}}
