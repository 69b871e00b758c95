"""An integration as its facts describe it: devices and entities in the registries, and their states."""

from pathlib import Path

import yaml
from homeassistant.helpers import device_registry as dr
from homeassistant.helpers import entity_registry as er
from pytest_homeassistant_custom_component.common import MockConfigEntry

FACTS = Path(__file__).with_name("hardware_facts")
_NOT_ATTRIBUTES = {"unique_id", "state", "unit", "disabled", "platform"}


def facts_of(name):
    return yaml.safe_load((FACTS / f"{name}.yaml").read_text(encoding="utf-8"))


def install(hass, facts):
    """Register all that the facts list, and give each device's id by its name. The device `none` is no device."""
    platform, device_ids = facts["platform"], {}
    entry = MockConfigEntry(domain=platform)
    entry.add_to_hass(hass)
    for name, device in facts["devices"].items():
        if name != "none":
            via = {"via_device_id": device_ids[device["via"]]} if "via" in device else {}
            device_ids[name] = (
                dr.async_get(hass)
                .async_get_or_create(config_entry_id=entry.entry_id, identifiers={(platform, name)}, name=name, **via)
                .id
            )
        for entity_id, entity in device.get("entities", {}).items():
            domain, object_id = entity_id.split(".")
            attributes = {key: value for key, value in entity.items() if key not in _NOT_ATTRIBUTES}
            er.async_get(hass).async_get_or_create(
                domain,
                entity.get("platform", platform),
                entity["unique_id"],
                suggested_object_id=object_id,
                config_entry=None if name == "none" else entry,
                device_id=device_ids.get(name),
                capabilities=attributes,
                unit_of_measurement=entity.get("unit"),
                disabled_by=er.RegistryEntryDisabler.INTEGRATION if entity.get("disabled") else None,
            )
            unit = {"unit_of_measurement": entity["unit"]} if "unit" in entity else {}
            hass.states.async_set(entity_id, str(entity.get("state", "unknown")), attributes | unit)
    return device_ids
