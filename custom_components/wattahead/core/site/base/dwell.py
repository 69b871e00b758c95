"""How long a device has been on or off, so that a new plan keeps its minimum times and pays no second start."""

from __future__ import annotations

from bisect import bisect_right
from collections.abc import Iterator, Sequence

from ...errors import ScenarioError
from ...schema.quantities import Unit, read_quantity
from ...schema.spans import Item
from .device_plan import DevicePlan
from .memory import LastSwitch
from .metering import Sample

STANDBY_KW = 0.1
LAG_SECONDS = 60
_WAYS = ("power", "charge", "discharge")


def dwell_state(spec: Item, switched: LastSwitch | None, now: float) -> dict[str, float | str]:
    """The scenario fields that say how long a device has been on or off, unless its settings give them."""
    if not switched or not _switches(spec) or spec.keys() & {"on_for_minutes", "off_for_minutes"}:
        return {}
    way, minutes = switched.way, max(0.0, now - switched.since) / 60
    if way is None:
        return {"off_for_minutes": minutes}
    return {"on_for_minutes": minutes, **({"on_direction": way} if way != "power" else {})}


def last_switch(
    plan: DevicePlan | None, samples: Sequence[Sample], switched: LastSwitch | None, now: float
) -> LastSwitch | None:
    """When the device last switched, as of now: by its power sensor or, failing that, by the plan."""
    # A change of this memory is saved at once, which the count of a need relies on after a power cut.
    if plan is None or not (_switches(plan.spec) or ("needs" in plan.spec and not samples)):
        return None
    # Minimum times protect the hardware, and go by its meter. A start is a command, whatever the device then draws.
    is_metered = dwells(plan.spec) and bool(samples) and samples[-1].power_kw is not None
    for began, way in _as_metered(plan, samples) if is_metered else _as_planned(plan, now):
        last = switched or LastSwitch(None, 0)
        if way != last.way and (is_metered or began >= last.since):
            switched = LastSwitch(way, max(began, last.since))
    return switched


def dwells(values: Item) -> bool:
    """Whether a device's settings hold a minimum time on or off."""
    return bool(values.get("min_on_minutes") or values.get("min_off_minutes"))


def _switches(spec: Item) -> bool:
    return dwells(spec) or bool(spec.get("min_power_kw") or spec.get("min_charge_kw"))


def _as_planned(plan: DevicePlan, now: float) -> Iterator[tuple[float, str | None]]:
    flows = {way: plan.result[f"{way}_kw"] for way in _WAYS if f"{way}_kw" in plan.result}
    for period in range(min(bisect_right(plan.boundaries, now), len(plan.boundaries) - 1)):
        yield plan.boundaries[period], next((way for way, power_kw in flows.items() if power_kw[period] > 0), None)


def _as_metered(plan: DevicePlan, samples: Sequence[Sample]) -> Iterator[tuple[float, str | None]]:
    is_store = "charge_kw" in plan.result
    try:  # standby is far under the least power
        on_kw = read_quantity(plan.spec["min_charge_kw" if is_store else "min_power_kw"], Unit.POWER) / 2
    except (KeyError, ScenarioError):
        on_kw = 0.0
    for sample in samples:
        if (power_kw := sample.power_kw) is not None:
            way = ("charge" if power_kw > 0 else "discharge") if is_store else "power"
            # The device follows its setpoint slightly late, which must not cost it a further period.
            boundary = plan.boundaries[max(0, bisect_right(plan.boundaries, sample.at) - 1)]
            began = boundary if 0 <= sample.at - boundary <= LAG_SECONDS else sample.at
            yield began, way if abs(power_kw) > (on_kw or STANDBY_KW) else None
