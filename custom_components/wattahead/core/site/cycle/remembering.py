"""A site's next memory, and its memory as it is stored."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace
from math import inf

from ..base.dwell import last_switch
from ..base.fields import METER
from ..base.kind import DeviceSettings, Kind, Settings, SiteState
from ..base.memory import DeviceMemory, Memory, SeenValues, SiteMemory
from ..base.metering import Samples
from ..base.stored import from_json, to_json
from ..inputs.source_history import key_of, seen_values
from ..inputs.sources import Readings
from .plan import DevicePlans
from .scenario import sources_of

SITE_KEY = "site"  # among the devices' ids, in the stored memory

SourceHistories = Mapping[str, Mapping[str, SeenValues]]
"""By device id, what its sources gave on the last days."""


def remember(
    settings: Settings,
    memory: Memory,
    plans: DevicePlans,
    now: float,
    samples: Samples | None = None,
    followed_since: float = -inf,
) -> Memory:
    """The memory after following the plans until now, as far as `samples` do not tell otherwise.

    Devices that are gone are forgotten.
    """
    state = SiteState(settings, memory, now, samples or {}, followed_since)

    def remembered(device: DeviceSettings) -> DeviceMemory:
        kind: Kind[DeviceMemory] = device.kind
        before = memory.of(device.id)
        if device.id in plans:
            plan, metered = plans[device.id], state.samples.get((device.id, METER.name), ())
            own, switched = kind.remember(device, plan, state), last_switch(plan, metered, before.switched, now)
        else:
            own, switched = kind.remember_unplanned(device, state), before.switched
        return replace(own, chosen=kind.standing_choices(device, memory), switched=switched, seen=before.seen)

    found = ((device, remembered(device)) for device in settings.devices)
    return replace(memory, devices={device.id: own for device, own in found if own != device.kind.memory_type()})


def switching_times(settings: Settings, memory: Memory, plans: DevicePlans, now: float) -> list[float]:
    """Every instant at which something is switched on or off, or at which people leave or return."""
    state = SiteState(settings, memory, now)
    own = (at for device in settings.devices for at in device.kind.switching_times(device, plans.get(device.id), state))
    return [*own, *(at for absence in state.away.absences for at in absence if at is not None)]


def commitments(settings: Settings, memory: Memory) -> list[object]:
    """What the devices have set out to do. If this changes during a solve, its plan is out of date."""
    memories = ((device.kind, device.kind.recall(device, memory)) for device in settings.devices)
    return [(kind.commitment(own), own.switched) for kind, own in memories]


def source_history(settings: Settings, readings: Readings, memory: Memory, now: float) -> SourceHistories:
    """What has been seen of each source, with these readings. One that has none keeps what it had."""
    seen: dict[str, dict[str, SeenValues]] = {device.id: {} for device in settings.devices}
    for source in sources_of(settings):
        if found := seen_values(source, readings.get(source.place), memory, now, settings.zone):
            seen[str(source.place[0])][key_of(source)] = found
    return seen


def with_source_history(settings: Settings, memory: Memory, seen: SourceHistories) -> Memory:
    """The memory with the sources' histories replaced by `seen`."""
    for device in (each for each in settings.devices if each.id in seen and seen[each.id] != memory.of(each.id).seen):
        memory = memory.with_device(device.id, replace(device.kind.recall(device, memory), seen=seen[device.id]))
    return memory


def stored_memory(memory: Memory) -> dict[str, object]:
    """The memory as JSON."""
    site = to_json(memory.site)
    return {**({SITE_KEY: site} if site else {}), **to_json(memory.devices)}


def read_memory(settings: Settings, stored: Mapping[str, object]) -> Memory:
    """The memory that `stored_memory` gave, less the devices that are gone. Raises TypeError if it is damaged."""
    known = (device for device in settings.devices if device.id in stored.keys())  # noqa: SIM118 - a list must fail
    devices = {device.id: from_json(device.kind.memory_type, stored[device.id]) for device in known}
    return Memory(from_json(SiteMemory, stored.get(SITE_KEY, {})), devices)
