"""Finds hardware in the registries, by platform and unique id, over a device and its relatives."""

import re
from collections.abc import Sequence
from functools import cache
from itertools import takewhile

from homeassistant.core import HomeAssistant, callback, split_entity_id
from homeassistant.helpers import device_registry as dr
from homeassistant.helpers import entity_registry as er

from ..core.site.control.adapter import AnyAdapter
from .binding import Binding
from .loader import Profiles
from .profile import EntitySpec, HardwareProfile

UNRELATED = 100  # the distance between devices that share only their config entry
_HELPERS = {"input_boolean": "switch", "input_button": "button", "input_number": "number", "input_select": "select"}


@callback
def async_discover(hass: HomeAssistant, profiles: Profiles, adapter: AnyAdapter) -> list[Binding]:
    """The installed hardware that can be steered. Two packs behind one inverter are one."""
    found: list[Binding] = []
    for binding in _bindings(hass, profiles, adapter):
        if all(each.id != binding.id and each.written_ids.isdisjoint(binding.written_ids) for each in found):
            found.append(binding)
    return found


@callback
def async_bind(hass: HomeAssistant, profiles: Profiles, adapter: AnyAdapter, hardware_id: str) -> Binding | None:
    """The hardware with this id, which may also be that of a relative, such as a battery's inverter."""
    family, ranked = _Family(hass), []
    for binding in _bindings(hass, profiles, adapter):
        anchor = binding.entries[binding.section.anchor][0]
        is_used = any(each.device_id == hardware_id for entries in binding.entries.values() for each in entries)
        distance = 0 if binding.id == hardware_id else family.distance(anchor.device_id, hardware_id)
        if binding.id == hardware_id or is_used or hardware_id in family.line(anchor.device_id):
            ranked.append((distance, binding))
    return min(ranked, key=lambda each: each[0])[1] if ranked else None


@callback
def async_bind_picked(
    hass: HomeAssistant, profiles: Profiles, adapter: AnyAdapter, entity_ids: Sequence[str]
) -> Binding | None:
    """The generic profile that takes just these entities. Those of one domain count in the order given."""
    for profile in (each for each in profiles.values() if not each.platforms and adapter.section in each.sections):
        left, named = list(entity_ids), {}
        for name, spec in profile.entities.items():
            if entity_id := next((each for each in left if _can_be_picked(hass, each, spec)), None):
                named[name] = entity_id
                left.remove(entity_id)
        if not left and len(named) == len(profile.entities):
            return Binding(profile, adapter, named, {}, ", ".join(entity_ids))
    return None


def pickable_domains(profiles: Profiles, adapter: AnyAdapter) -> list[str]:
    """The domains of the entities by which a device can be steered."""
    generic = [each for each in profiles.values() if not each.platforms and adapter.section in each.sections]
    domains = {spec.domain for profile in generic for spec in profile.entities.values()}
    return sorted(domains | {helper for helper, domain in _HELPERS.items() if domain in domains})


def plain_domain(entity_id: str) -> str:
    """An entity's domain, where a helper counts as what it imitates."""
    domain = split_entity_id(entity_id)[0]
    return _HELPERS.get(domain, domain)


def _can_be_picked(hass: HomeAssistant, entity_id: str, spec: EntitySpec) -> bool:
    if "." not in entity_id.strip(".") or plain_domain(entity_id) != spec.domain:
        return False
    state, entry = hass.states.get(entity_id), er.async_get(hass).async_get(entity_id)
    bounds = state.attributes if state else (entry and entry.capabilities) or {}
    return spec.is_signed in (None, bounds.get("min", 0) < 0)


class _Family:
    """Which devices are connected through which."""

    def __init__(self, hass: HomeAssistant) -> None:
        self._devices = dr.async_get(hass)

    def line(self, device_id: str | None) -> list[str]:
        """A device and its ancestors."""
        line: list[str] = []
        while device_id and device_id not in line and (device := self._devices.async_get(device_id)):
            line.append(device_id)
            device_id = device.via_device_id if isinstance(device, dr.DeviceEntry) else device.parent_device_id
        return line

    def distance(self, first_id: str | None, second_id: str | None) -> int:
        first, second = self.line(first_id), self.line(second_id)
        return next((steps + second.index(each) for steps, each in enumerate(first) if each in second), UNRELATED)

    def title(self, entry: er.RegistryEntry, profile: HardwareProfile) -> str:
        device = self._devices.async_get(entry.device_id) if entry.device_id else None
        name = device and (device.name_by_user or device.name)
        return f"{name} ({profile.name})" if name and profile.name not in name else name or profile.name


def _bindings(hass: HomeAssistant, profiles: Profiles, adapter: AnyAdapter) -> list[Binding]:
    family, by_platform = _Family(hass), dict[str, list[er.RegistryEntry]]()
    for entry in er.async_get(hass).entities.values():
        by_platform.setdefault(entry.platform, []).append(entry)
    bindings = []
    for profile in (each for each in profiles.values() if adapter.section in each.sections):
        entries = [entry for platform in profile.platforms for entry in by_platform.get(platform, ())]
        matches = {name: _matching(entries, spec) for name, spec in profile.entities.items()}
        anchors = matches[profile.sections[adapter.section].anchor]
        for anchor in anchors:
            near = {name: found for name, each in matches.items() if (found := _nearest(each, anchor, anchors, family))}
            entity_ids = {name: each[0].entity_id for name, each in near.items()}
            bindings.append(Binding(profile, adapter, entity_ids, near, family.title(anchor, profile)))
    return [each for each in bindings if each.is_usable]


def _matching(entries: list[er.RegistryEntry], spec: EntitySpec) -> list[er.RegistryEntry]:
    """The entities that fit, at most one of each device: by the earliest pattern, and then the shortest id."""
    by_device: dict[tuple[str | None, str | None], er.RegistryEntry] = {}
    for excluded in (_pattern(each[1:]) for each in spec.unique_ids if each.startswith("!")):
        entries = [each for each in entries if not excluded.fullmatch(str(each.unique_id))]
    for pattern in (_pattern(each) for each in spec.unique_ids if not each.startswith("!")):
        fitting = (each for each in entries if each.domain == spec.domain and pattern.fullmatch(str(each.unique_id)))
        for entry in sorted(fitting, key=lambda each: (len(str(each.unique_id)), str(each.unique_id))):
            by_device.setdefault((entry.config_entry_id, entry.device_id), entry)
    return list(by_device.values())


def _nearest(
    matches: list[er.RegistryEntry], anchor: er.RegistryEntry, anchors: list[er.RegistryEntry], family: _Family
) -> tuple[er.RegistryEntry, ...]:
    """The match that is nearest to the anchor, and its twins. One that is nearer to another anchor is that one's."""

    def distance(entry: er.RegistryEntry, to: er.RegistryEntry = anchor) -> int:
        return family.distance(entry.device_id, to.device_id)

    related = [each for each in matches if each.config_entry_id == anchor.config_entry_id]
    rivals = [each for each in anchors if each.config_entry_id == anchor.config_entry_id]
    own = [each for each in related if all(distance(each) <= distance(each, rival) for rival in rivals)]
    if not own:
        return ()
    nearest = min(own, key=lambda each: (distance(each), -_shared_start(each, anchor)))
    parent = family.line(nearest.device_id)[1:2]
    twins = [each for each in related if each is not nearest and parent and family.line(each.device_id)[1:2] == parent]
    return nearest, *twins


def _shared_start(first: er.RegistryEntry, second: er.RegistryEntry) -> int:
    """How many characters two unique ids begin with alike. Under MQTT nothing else tells which devices are related."""
    pairs = zip(str(first.unique_id), str(second.unique_id), strict=False)
    return len(list(takewhile(lambda pair: pair[0] == pair[1], pairs)))


@cache
def _pattern(text: str) -> re.Pattern[str]:
    return re.compile(".*".join(map(re.escape, text.split("*"))))
