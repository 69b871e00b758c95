"""The part of a device's form that joins it to hardware, and the list of the hardware that was found."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace
from typing import Any

import voluptuous as vol
from homeassistant.core import HomeAssistant, callback
from homeassistant.helpers import device_registry as dr
from homeassistant.helpers import selector

from ..core.errors import ScenarioError
from ..core.messages import Message
from ..core.schema.fields import Field
from ..core.schema.reader import Values
from ..core.schema.spans import Item
from ..core.site.base.fields import METER
from ..core.site.base.kind import DeviceSettings, Kind
from ..hardware.binding import Binding
from ..hardware.discovery import async_discover, pickable_domains
from ..hardware.enabling import async_enable, can_be_enabled
from ..hardware.loader import Profiles
from ..hardware.told import say_timeout
from ..hardware.wiring import CONTROL, HARDWARE, PICKED, STEER, abilities, adapter_of, async_wire
from .inputs import Context, Input


def hardware_fields(kind: Kind[Any], profiles: Profiles) -> tuple[Field, ...]:
    """The fields by which a device of this kind is joined to hardware."""
    if (adapter := adapter_of(kind)) is None:
        return ()
    ways = {HARDWARE: _platforms(adapter.section, profiles), PICKED: pickable_domains(profiles, adapter)}
    return (*(field for field, is_possible in ways.items() if is_possible), CONTROL)


def hardware_input(field: Field, context: Context) -> Input | None:
    """The input for one of those fields, unless an ordinary one will do."""
    if not (adapter := context.kind and adapter_of(context.kind)):
        return None
    if field is HARDWARE:
        platforms = _platforms(adapter.section, context.profiles)
        return Input(selector.DeviceSelector({"filter": [{"integration": each} for each in platforms]}))
    if field is PICKED:
        domains = pickable_domains(context.profiles, adapter)
        return Input(selector.EntitySelector({"filter": {"domain": domains}, "multiple": True}))
    return None


@callback
def async_found(hass: HomeAssistant, kind: Kind[Any], context: Context) -> dict[str, Binding]:
    """The installed hardware that could tell of a new device of this kind, and that none has yet, by id."""
    adapter = adapter_of(kind)
    found = async_discover(hass, context.profiles, adapter) if adapter and adapter.supplies else []
    taken = {entity_id for each in context.wired.values() if each.binding for entity_id in each.binding.written_ids}
    return {each.id: each for each in found if taken.isdisjoint(each.written_ids)}


def choice_of(name: str, found: Mapping[str, Binding], is_required: bool = False) -> dict[Any, Any]:
    """A form's list of hardware, if there is any. Unless it is required, nothing is chosen at first."""
    options = [selector.SelectOptionDict(value=key, label=each.title) for key, each in found.items()]
    # A radio button could not be cleared again.
    mode = selector.SelectSelectorMode.LIST if is_required else selector.SelectSelectorMode.DROPDOWN
    choice = selector.SelectSelector({"options": options, "mode": mode})
    return (
        {vol.Required(name, default=next(iter(found))) if is_required else vol.Optional(name): choice} if found else {}
    )


def facts_of(found: Collection[Binding], context: Context) -> list[tuple[str, str]]:
    """For each piece of hardware its title, and what an owner should know before choosing it."""
    facts = []
    for binding in found:
        said = [Message("hardware_it", "It {does}.", does=say_timeout(binding)), binding.profile.notes]
        if names := [each.name or each.original_name or each.entity_id for each in can_be_enabled(binding)]:
            english = "Choosing it enables these entities: {names}."
            said.insert(0, Message("hardware_enables", english, names=", ".join(names)))
        facts.append((binding.title, " ".join(map(context.wording.word, filter(None, said)))))
    return facts


async def async_take(hass: HomeAssistant, device: DeviceSettings, context: Context) -> Values:
    """Enable what a device's newly chosen hardware needs, and give all the settings that it tells."""
    if binding := async_wire(hass, context.profiles, device, {}).binding:
        await async_enable(hass, binding)
        binding = async_wire(hass, context.profiles, device, {}).binding
    return binding.adapter.settings({}, abilities(hass, binding)) if binding else {}


def unasked(kind: Kind[Any], told: Item) -> set[str]:
    """The fields that need not be asked, given what the hardware tells."""
    adapter = adapter_of(kind)
    return {*told, *(adapter.made_needless(told) if adapter else ())}


def device_fields(hass: HomeAssistant, kind: Kind[Any], context: Context, stored: Item) -> Sequence[Field]:
    """All the fields of a device's form. Where there is hardware, what that may tell is not required."""
    adapter, chosen = adapter_of(kind), stored.get(HARDWARE.name)
    may_be_told = adapter.supplies if adapter and (chosen or async_found(hass, kind, context)) else ()
    own = [
        replace(each, required=False) if each.required and each.name in may_be_told else each for each in kind.fields
    ]
    has_no_device = chosen and not dr.async_get(hass).async_get(str(chosen))  # no picker could show it
    is_kept = has_no_device and async_wire(hass, context.profiles, DeviceSettings("", kind, "", stored), {}).binding
    return [*(each for each in hardware_fields(kind, context.profiles) if not (is_kept and each is HARDWARE)), *own]


@callback
def async_as_planned(hass: HomeAssistant, device: DeviceSettings, context: Context) -> DeviceSettings:
    """The device as its hardware completes it, to be checked. Raises ScenarioError if that is not enough."""
    wired = async_wire(hass, context.profiles, device, context.wired)
    if wired.fault:
        raise wired.fault
    if device.values.get(CONTROL.name) == STEER and not (wired.binding or wired.host):
        cause = Message("hardware_needed", "needs hardware, or an entity, to steer")
        raise ScenarioError(cause, field=CONTROL.name)
    for field in device.kind.fields if (adapter := adapter_of(device.kind)) else ():
        if field.required and adapter and field.name in adapter.supplies and field.name not in wired.device.values:
            raise ScenarioError(Message("required", "is required"), device.name, field.name)
    # A new charger has no statistics yet, which is no reason to refuse it.
    values = {key: each for key, each in wired.device.values.items() if key != METER.name or key in device.values}
    return replace(device, values=values)


def _platforms(section: str, profiles: Profiles) -> list[str]:
    return sorted({platform for each in profiles.values() if section in each.sections for platform in each.platforms})
