"""Equipment that appliances share, such as a charger. It remembers nothing: each appliance knows what it holds."""

from __future__ import annotations

from dataclasses import dataclass, replace

from ...devices.resource import Resource
from ...errors import ScenarioError
from ..base.kind import Kind, SiteState
from ..base.options import DeviceSettings

FIELDS = tuple(replace(field, low=1) if field.name == "capacity" else field for field in Resource.FIELDS)


def is_resource(device: DeviceSettings) -> bool:
    """Whether it is shared equipment, which has no power of its own."""
    return device.type == Resource.TYPE


def units_of(resource: DeviceSettings, situation: SiteState) -> list[str]:
    """Their names in a scenario. If there are none, building the scenario says why."""
    try:
        return _read(resource, situation).units
    except ScenarioError:
        return []


def unit_label(resource: DeviceSettings, unit: str, situation: SiteState, in_full: bool) -> str:
    """A unit as its owner would call it. Where nothing says that it is equipment, a bare "Left" would puzzle."""
    if resource.values.get("unit_names"):
        return f"{resource.name}: {unit}" if in_full else unit
    return f"{resource.name} {unit}" if len(units_of(resource, situation)) > 1 else resource.name


def _read(resource: DeviceSettings, situation: SiteState) -> Resource:
    reader = situation.reader()
    return Resource(resource.name, reader.device(FIELDS, resource.values), reader)


@dataclass(frozen=True)
class SharedResource(Kind):
    """The kind `resource`."""

    def settled(self, device: DeviceSettings, situation: SiteState) -> dict[str, object]:
        """A site asks more of it than a scenario does: at least one unit."""
        _read(device, situation)
        return dict(device.values)


KIND: Kind = SharedResource(Resource.TYPE, FIELDS)
