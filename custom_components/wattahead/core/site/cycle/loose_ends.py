"""Where a site no longer hangs together: a device that names a deleted one, and circuits that reach no grid."""

from __future__ import annotations

from ...errors import quote
from ...messages import DeviceName, FieldName, Listed, Message
from ...schema.fields import Shape, Tier
from ..base.kind import DeviceSettings, Settings
from ..base.problems import Effect, Problem
from ..base.roles import SiteRole


def loose_ends(settings: Settings) -> list[Problem]:
    """The problems of a site's structure. One that leaves a device out has its id as the subject."""
    return [*(each for device in settings.devices for each in _dangling(device, settings)), *_cut_off(settings)]


def _dangling(device: DeviceSettings, settings: Settings) -> list[Problem]:
    problems = []
    for field in (field for field in device.kind.fields if field.shape is Shape.NAMES):
        named = device.values.get(field.name)
        if isinstance(named, list) and not all(map(settings.find, named)):
            cause = Message(
                "names_deleted",
                "{device} has a deleted device in {field}; open its form, choose anew and save",
                device=DeviceName(device.name),
                field=FieldName(field.name),
            )
            # A dryer must not start only because there is no washer left to wait for.
            waits = field.name == "after"
            subject, effect = (device.id, Effect.LEFT_OUT) if waits else (f"{device.id}_{field.name}", Effect.CUT_OFF)
            problems.append(Problem(subject, cause, effect, needs_person=True, is_certain=True))
    return problems


def _cut_off(settings: Settings) -> list[Problem]:
    circuits = {device.id: _circuits(device) for device in settings.devices}
    wiring = settings.in_role(SiteRole.WIRING)
    for device in wiring:
        for field in (field for field in device.kind.fields if field.shape is Shape.NAMES):
            circuits |= {behind.id: circuits[device.id] for behind in settings.named(device, field.name)}
    reached = {name for grid in settings.in_role(SiteRole.GRID) for name in circuits[grid.id]}
    for _ in wiring:
        reached = reached.union(*(circuits[each.id] for each in wiring if circuits[each.id] & reached))
    if not (lost := [each for each in settings.devices if circuits[each.id] and not circuits[each.id] & reached]):
        return []
    devices = Listed(tuple(DeviceName(each.name) for each in lost))
    if reached:
        cause = Message(
            "cut_off",
            "nothing joins {devices}, on the circuit {circuits}, to the grid on {reached}; "
            "add a link between circuits, or correct the circuit's name",
            devices=devices,
            circuits=", ".join(map(quote, sorted({name for each in lost for name in circuits[each.id]}))),
            reached=", ".join(map(quote, sorted(reached))),
        )
    else:
        cause = Message(
            "no_grid",
            "there is no grid connection for {devices}; add one, with limits of 0 kW if the home is off the grid",
            devices=devices,
        )
    return [Problem("circuits", cause, Effect.CUT_OFF, needs_person=True, is_certain=True)]


def _circuits(device: DeviceSettings) -> set[str]:
    """The circuits that a device is on, or that it joins."""
    fields = (field for field in device.kind.fields if field.shape is Shape.NODE and field.tier is not Tier.HIDDEN)
    return {str(device.values.get(field.name, field.default)).strip() for field in fields}
