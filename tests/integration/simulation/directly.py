"""Steers the house with no automation: the inverter by the owner's own profile, and the rest by picked entities."""

import shutil
from pathlib import Path

from homeassistant.helpers import entity_registry as er

from . import controls, wiring

PROFILE = Path(__file__).with_name("inverter.yaml")
PICKED = {
    "Car": ["input_number.charger_current", "input_boolean.charger"],
    "Tank": ["water_heater.tank"],
    "Pump": ["input_boolean.pump"],
    "Dishwasher": ["input_button.dishwasher"],
    "Washer": ["input_button.washer"],
    "Dryer": ["input_button.dryer"],
}


def install(folder):
    (profiles := folder / "wattahead/profiles").mkdir(parents=True)
    shutil.copy(PROFILE, profiles)


async def connect(hass, house):
    controls.connect(hass, house)


def devices(hass, house):
    """The battery's settings name no sensor, since the profile finds them."""
    level, _ = (register(hass, name) for name in ("battery_level", "battery_discharge"))
    found = wiring.devices(house) | {"Battery": ("battery", wiring.BATTERY)}
    links = {title: {"control_entities": picked} for title, picked in PICKED.items()} | {"Battery": {"hardware": level}}
    for title, link in links.items():
        kind, values = found[title]
        found[title] = kind, values | link | {"control": "steer"}
    return found


def register(hass, name, platform="inverter"):
    """Make a sensor an integration's, and give its id in the registry. A state of that name would be in the way."""
    state = hass.states.get(f"sensor.{name}")
    hass.states.async_remove(state.entity_id)
    entry = er.async_get(hass).async_get_or_create("sensor", platform, name, suggested_object_id=name)
    hass.states.async_set(entry.entity_id, state.state, state.attributes)
    return entry.id
