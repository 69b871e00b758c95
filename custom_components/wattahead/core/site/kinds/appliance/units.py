"""Which units of shared equipment an appliance holds, or is to get."""

from __future__ import annotations

from collections.abc import Callable, Mapping

from ...base.device_plan import DevicePlan, PlannedRun
from ...base.kind import DeviceSettings, SiteState
from ..resource import USES, unit_label, units_of
from .appliance import Appliance, ApplianceMemory


def users_of(resource: DeviceSettings, state: SiteState) -> list[Appliance]:
    """The appliances that use a resource, in the site's order."""
    settings = state.settings
    users = (each for each in settings.devices if resource in settings.named(each, USES.name))
    return [Appliance.of(each, state) for each in users if issubclass(each.kind.memory_type, ApplianceMemory)]


def finds_units(appliance: Appliance, goes_first: Callable[[Appliance], bool] = lambda other: False) -> bool:
    """Whether each resource has a unit left, after the running appliances and those listed earlier that go first."""
    for resource in appliance.resources():
        taken, is_before = 0, True
        for other in users_of(resource, appliance.state):
            is_before &= other.device.id != appliance.device.id
            taken += other.device.id != appliance.device.id and (other.is_busy or (is_before and goes_first(other)))
        if taken >= len(units_of(resource, appliance.state)):
            return False
    return True


def own_units(appliance: Appliance) -> dict[str, str]:
    """The units of the current or else the next run, by resource id. One that was edited away is forgotten."""
    noted = appliance.memory.units
    resources = (each for each in appliance.resources() if each.id in noted)
    return {each.id: noted[each.id] for each in resources if noted[each.id] in units_of(each, appliance.state)}


def with_units(appliance: Appliance, plan: DevicePlan | None) -> Appliance:
    """The appliance with its planned units. A run that began unknown to the plan keeps those it was to get."""
    if not appliance.is_busy:
        run = appliance.planned_run(plan, appliance.next_window)
    elif plan and "started_at" in plan.spec.get("windows", [plan.spec])[0]:
        run = plan.runs[0]
    else:
        return appliance
    units = units_of_run(plan, run) if plan and run else {}
    return appliance.changed(units=units)


def units_of_run(plan: DevicePlan, run: PlannedRun) -> dict[str, str]:
    """The units of a planned run, by resource id. A run that was started while all were taken has none."""
    named = zip(plan.settings.get(USES.name, ()), plan.spec.get(USES.name, ()), strict=True)
    return {resource_id: run.units[name][0] for resource_id, name in named if run.units[name]}


def in_words(units: Mapping[str, str], state: SiteState, in_full: bool = False) -> str:
    """Units by resource id, as their owner would list them."""
    resources = (device for device in state.settings.devices if device.id in units)
    return ", ".join(unit_label(resource, units[resource.id], state, in_full) for resource in resources)
