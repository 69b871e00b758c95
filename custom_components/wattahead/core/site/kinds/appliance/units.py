"""Which units of shared equipment an appliance holds, or is to get."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from typing import Any

from ...base.device_plan import DevicePlan
from ...base.kind import SiteState
from ...base.options import DeviceSettings
from ..resource import unit_label, units_of
from .appliance import Appliance
from .fields import USES


def users_of(resource: DeviceSettings, situation: SiteState) -> list[Appliance]:
    """In the site's order."""
    appliances = (Appliance.of(device, situation) for device in situation.settings.devices)
    return [appliance for appliance in appliances if resource in appliance.resources()]


def finds_units(appliance: Appliance, goes_first: Callable[[Appliance], bool] = lambda other: False) -> bool:
    """Whether a unit of each is left by those that are running, and by those listed before it that go first."""
    for resource in appliance.resources():
        taken, is_before = 0, True
        for other in users_of(resource, appliance.situation):
            is_before &= other.device.id != appliance.device.id
            taken += other.device.id != appliance.device.id and (other.is_busy or (is_before and goes_first(other)))
        if taken >= len(units_of(resource, appliance.situation)):
            return False
    return True


def own_units(appliance: Appliance) -> dict[str, str]:
    """By resource id, those of its run under way or else its next. One that has been edited away is forgotten."""
    noted = appliance.memory.get("units", {})
    resources = (each for each in appliance.resources() if each.id in noted)
    return {each.id: noted[each.id] for each in resources if noted[each.id] in units_of(each, appliance.situation)}


def with_units(appliance: Appliance, outcome: DevicePlan | None) -> Appliance:
    """With the units that the plan gives it. A run that the plan does not know has begun keeps those it was to get."""
    if not appliance.is_busy:
        run = appliance.planned_run(outcome, appliance.next_window)
    elif outcome and "started_at" in outcome.asked.get("windows", [outcome.asked])[0]:
        run = outcome.result["runs"][0]
    else:
        return appliance
    units = units_of_run(outcome, run) if outcome and run else {}
    return appliance.changed(units=units) if units else appliance.changed("units")


def units_of_run(outcome: DevicePlan, run: Mapping[str, Any]) -> dict[str, str]:
    """By resource id, those of one of a plan's `runs`. One that was started while all were taken has none."""
    named = zip(outcome.values.get(USES.name, ()), outcome.asked.get(USES.name, ()), strict=True)
    return {resource_id: run["units"][name][0] for resource_id, name in named if run["units"][name]}


def in_words(units: Mapping[str, str], situation: SiteState, in_full: bool = False) -> str:
    """Units by resource id, as their owner would list them."""
    resources = (device for device in situation.settings.devices if device.id in units)
    return ", ".join(unit_label(resource, units[resource.id], situation, in_full) for resource in resources)
