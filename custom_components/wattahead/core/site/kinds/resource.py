"""Equipment that appliances and cars share, such as a charger. It remembers nothing: each knows what it holds."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

from ...devices.resource import Resource
from ...errors import ScenarioError, quote
from ...messages import Message
from ...schema.fields import Field, Shape, Tier
from ...schema.reader import Values
from ..base.fields import SiteField
from ..base.kind import DeviceSettings, Kind, Settings, SiteState, Status
from ..base.memory import DeviceMemory
from ..base.outputs import Measure, Output
from ..base.roles import SiteRole

FIELDS = tuple(replace(field, low=1) if field.name == "capacity" else field for field in Resource.FIELDS)
USES = SiteField("uses", Shape.NAMES, tier=Tier.MORE, roles=(SiteRole.EQUIPMENT,))  # one unit of each


def used_ids(device: DeviceSettings, state: SiteState) -> list[str]:
    """The ids of the resources that a device uses and that still exist. Anything else in that field is refused."""
    if not isinstance(device.values.get(USES.name, []), list):
        raise ScenarioError(
            Message("uses_not_list", "must be a list; in a site, a run takes one unit of each"), field=USES.name
        )
    used = state.settings.named(device, USES.name)
    for other in (each for each in used if each.kind.role is not SiteRole.EQUIPMENT):
        raise ScenarioError(Message("not_resource", "{name} is no resource", name=quote(other.name)), field=USES.name)
    return [each.id for each in used]


def with_uses(fields: Sequence[Field]) -> tuple[Field, ...]:
    """A scenario device's fields, with a site's way to name resources."""
    return tuple(USES if field.name == USES.name else field for field in fields)


def units_of(resource: DeviceSettings, state: SiteState) -> list[str]:
    """The names of a resource's units in a scenario. If there are none, building the scenario says why."""
    try:
        return _read(resource, state).units
    except ScenarioError:
        return []


def unit_label(resource: DeviceSettings, unit: str, state: SiteState, in_full: bool) -> str:
    """A unit as its owner would call it. Where nothing says that it is equipment, a bare "Left" would puzzle."""
    if resource.values.get("unit_names"):
        return f"{resource.name}: {unit}" if in_full else unit
    return f"{resource.name} {unit}" if len(units_of(resource, state)) > 1 else resource.name


def _read(resource: DeviceSettings, state: SiteState) -> Resource:
    reader = state.reader()
    return Resource(resource.name, reader.device(FIELDS, resource.values), reader)


class ResourceKind(Kind[DeviceMemory]):
    """The kind `resource`."""

    name = Resource.TYPE
    role = SiteRole.EQUIPMENT
    fields = FIELDS
    look = None  # it shows in the runs that use it

    def resolved_values(self, device: DeviceSettings, state: SiteState) -> Values:
        """The resource's settings. Unlike a scenario, a site requires at least one unit."""
        _read(device, state)
        return dict(device.values)

    def outputs(self, device: DeviceSettings) -> Sequence[Output]:
        return (Output("in_use", Measure.COUNT, lambda plan: plan.result["in_use"]),)

    def statuses(self, device: DeviceSettings, settings: Settings) -> Sequence[Status]:
        """The sensors for who holds the resource. They follow its users' memory, as a run can begin mid-period."""

        def used_by(state: SiteState) -> list[str]:
            users = (each for each in settings.devices if device in settings.named(each, USES.name))
            return [user.name for user in users if user.kind.is_busy(user, state)]

        return (
            Status("in_use", Measure.COUNT, lambda state, _: len(used_by(state)), lambda s: {"used_by": used_by(s)}),
        )
