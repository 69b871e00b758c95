"""The settings that join a device to its hardware, and the one place where a profile fills in the others."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

from homeassistant.const import ATTR_ENTITY_ID, ATTR_UNIT_OF_MEASUREMENT
from homeassistant.core import HomeAssistant, callback
from homeassistant.helpers import entity_registry as er

from ..core.errors import ScenarioError, quote
from ..core.messages import Message
from ..core.schema.fields import Field, Shape, Tier
from ..core.schema.quantities import Unit, read_quantity
from ..core.site.base.fields import METER
from ..core.site.base.kind import DeviceSettings, Kind, Settings
from ..core.site.control.adapter import Abilities, AnyAdapter, Told
from ..core.site.control.driver import SteeredKind
from ..core.site.inputs.sources import from_terms
from ..sources.charger_words import OFF_STATES, ON_STATES, OTHERS
from .binding import Binding
from .discovery import async_bind, async_bind_picked
from .entities import as_number
from .loader import Profiles
from .profile import QUANTITY, ReadingSpec

WATCH, STEER = "watch", "steer"
HARDWARE = Field("hardware", Shape.LABELS, tier=Tier.MORE)
PICKED = Field("control_entities", Shape.LABELS, tier=Tier.MORE)
CONTROL = Field("control", Shape.CHOICE, default=WATCH, choices=(WATCH, STEER), tier=Tier.MORE)
_KEYS = (HARDWARE.name, PICKED.name, CONTROL.name)


@dataclass(frozen=True)
class Wired:
    """A device with its settings filled in, and its hardware. If that cannot be used, `fault` says why."""

    device: DeviceSettings
    binding: Binding | None = None
    steers: bool = False
    fault: ScenarioError | None = None
    guests: tuple[str, ...] = ()  # the ids of the devices that take turns with it on its hardware
    host: str | None = None  # the id of the device on whose hardware it takes turns

    @property
    def has_hardware(self) -> bool:
        """Whether the owner has named any, usable or not."""
        return bool(self.binding or self.fault)


def adapter_of(kind: Kind[Any]) -> AnyAdapter | None:
    """The kind's adapter, if its devices can be steered directly."""
    return kind.adapter if isinstance(kind, SteeredKind) else None


@callback
def async_wire_site(hass: HomeAssistant, profiles: Profiles, settings: Settings) -> tuple[Settings, dict[str, Wired]]:
    """The settings to plan with, and the devices that have hardware, by id. No two may write the same entity."""
    wired: dict[str, Wired] = {}
    for device in settings.devices:
        wired[device.id] = async_wire(hass, profiles, device, wired)
    for guest in [each for each in wired.values() if each.host]:
        host = wired[str(guest.host)]
        wired[host.device.id] = replace(
            host, device=_unmetered(host.device, settings), guests=(*host.guests, guest.device.id)
        )
        wired[guest.device.id] = replace(guest, device=_unmetered(guest.device, settings))
    filled = replace(settings, devices=tuple(each.device for each in wired.values()))
    return filled, {device_id: each for device_id, each in wired.items() if each.has_hardware}


@callback
def async_wire(hass: HomeAssistant, profiles: Profiles, device: DeviceSettings, others: Mapping[str, Wired]) -> Wired:
    """Find a device's hardware, and fill in the settings that it tells and the owner has not given."""
    given = {name: value for name, value in device.values.items() if name not in _KEYS}
    bare, steers = replace(device, values=given), device.values.get(CONTROL.name) == STEER
    try:
        binding = _bind(hass, profiles, device)
    except ScenarioError as error:
        return Wired(bare, None, steers, error)
    if binding is None:
        return Wired(bare)
    extra_modes, named_by = binding.adapter.extra_modes, (HARDWARE if binding.entries else PICKED).name
    binding = replace(binding, flags=tuple(flag for flag in extra_modes if given.get(flag)))
    told = abilities(hass, binding)
    filled = replace(device, values=binding.adapter.settings(given, told))
    for extra in (extra_modes[flag] for flag in binding.flags):
        if not binding.modes.keys() >= set(extra.modes):
            return Wired(filled, None, steers, ScenarioError(extra.lack, field=named_by))
    for other in others.values():
        if other.binding == binding and binding.adapter.can_share(given, other.device.values, told):
            return Wired(filled, None, steers, host=other.device.id)
        if other.binding and not other.binding.written_ids.isdisjoint(binding.written_ids):
            cause = Message("hardware_taken", "already belongs to {other}", other=quote(other.device.name))
            return Wired(filled, None, steers, ScenarioError(cause, field=named_by))
    return Wired(filled, binding, steers)


def _unmetered(device: DeviceSettings, given: Settings) -> DeviceSettings:
    """A device without the meter of hardware that it shares, which would count the others' power as its own."""
    is_own = METER.name in given.with_id(device.id).values
    return replace(device, values={key: each for key, each in device.values.items() if is_own or key != METER.name})


def abilities(hass: HomeAssistant, binding: Binding) -> Abilities:
    """What the profile tells of this hardware. An entity that is disabled tells nothing."""
    specs = ((name, spec) for name, spec in binding.section.readings.items() if spec.entity in binding.entity_ids)
    told = {name: _told(hass, binding, spec, binding.adapter.readings[name]) for name, spec in specs}
    modes = {
        mode: {each.name for write in writes for each in write.derived if each.origin == QUANTITY}
        & binding.adapter.quantities.keys()
        for mode, writes in binding.modes.items()
    }
    return Abilities({name: each for name, each in told.items() if each}, modes, binding.section.min_seconds)


def _bind(hass: HomeAssistant, profiles: Profiles, device: DeviceSettings) -> Binding | None:
    adapter, hardware, picked = (
        adapter_of(device.kind),
        device.values.get(HARDWARE.name),
        device.values.get(PICKED.name),
    )
    if adapter and hardware and picked:
        raise ScenarioError(Message("hardware_twice", "is for a device with no hardware chosen"), field=PICKED.name)
    if adapter and hardware:
        if binding := async_bind(hass, profiles, adapter, str(hardware)):
            return binding
        cause = Message("hardware_not_found", "is gone, or no profile finds the entities to steer it by")
        raise ScenarioError(cause, field=HARDWARE.name)
    if adapter and picked:
        entity_ids = [str(each) for each in (picked if isinstance(picked, list | tuple) else [picked])]
        if binding := async_bind_picked(hass, profiles, adapter, entity_ids):
            return binding
        ways = (
            each.name.lower() for each in profiles.values() if not each.platforms and adapter.section in each.sections
        )
        raise ScenarioError(
            Message("hardware_unfit", "must be one of: {ways}", ways="; ".join(ways)), field=PICKED.name
        )
    return None


def _told(hass: HomeAssistant, binding: Binding, spec: ReadingSpec, unit: Unit) -> Told | None:
    entries = binding.entries.get(spec.entity, ())[: None if spec.is_summed else 1]
    entity_ids = tuple(each.entity_id for each in entries) or (binding.entity_ids[spec.entity],)
    if spec.bound:
        bound = _bound(hass, entity_ids[0], spec, unit)
        return None if bound is None else Told(bound)
    if any(each.disabled for each in entries):
        return None
    options = {ON_STATES: list(spec.words), OFF_STATES: [OTHERS]} if spec.words else {}
    has_statistics = all((each.capabilities or {}).get("state_class") for each in entries)
    return Told(
        from_terms([{ATTR_ENTITY_ID: [each], **options} for each in entity_ids]), entity_ids, spec.sign, has_statistics
    )


def _bound(hass: HomeAssistant, entity_id: str, spec: ReadingSpec, unit: Unit) -> float | None:
    """A number's bound. The registry knows it even while the integration has not loaded."""
    state, entry = hass.states.get(entity_id), er.async_get(hass).async_get(entity_id)
    known = {**((entry and entry.capabilities) or {}), **(state.attributes if state else {})}
    if not (bound := as_number(known.get(str(spec.bound)))):
        return None
    if unit is Unit.NUMBER:
        return int(abs(bound))
    try:
        return read_quantity(f"{abs(bound)} {known.get(ATTR_UNIT_OF_MEASUREMENT) or spec.unit}", unit)
    except ScenarioError:
        return None
