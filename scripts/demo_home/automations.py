"""The automations that steer the demo's dishwasher and thermostats, made from the blueprints as a user's are."""

from __future__ import annotations

from pathlib import Path

from scripts.harness import Home

from .hardware import DISHWASHER, THERMOSTATS
from .inputs import Entities

BLUEPRINTS = Path(__file__).parents[2] / "blueprints" / "automation" / "wattahead"
NORMAL_C = {"Hot water": 55, "Heat pump": 20}


def add_automations(home: Home, planned: Entities) -> None:
    """Import the blueprints, and make one automation for each of these devices."""
    for file in BLUEPRINTS.glob("*.yaml"):
        text = file.read_text(encoding="utf-8")
        home.command("blueprint/save", domain="automation", path=f"wattahead/{file.name}", yaml=text)

    def add(device: str, key: str, blueprint: str, **inputs: object) -> None:
        use = {"path": f"wattahead/{blueprint}.yaml", "input": {"command": planned[device, key], **inputs}}
        automation = {"alias": f"{device} follows Wattahead", "use_blueprint": use}
        home.request("POST", f"/api/config/automation/config/{device.lower().replace(' ', '_')}", json=automation)

    add("Dishwasher", "should_run", "appliance", power_switch=DISHWASHER, normal_position="unchanged")
    for device, thermostat in THERMOSTATS.items():
        add(device, "target_temperature", "thermostat", thermostat=thermostat, normal_temperature=NORMAL_C[device])


def not_following(home: Home, planned: Entities) -> list[str]:
    """The devices that are not set as Wattahead tells them."""
    states = home.states()
    shown = {entity_id: state["state"] for entity_id, state in states.items()}
    follows = {"Dishwasher": shown[planned["Dishwasher", "should_run"]] == shown[DISHWASHER]}
    for device, thermostat in THERMOSTATS.items():
        target_c = states[thermostat]["attributes"]["temperature"]
        follows[device] = float(shown[planned[device, "target_temperature"]]) == target_c
    return [device for device, does in follows.items() if not does]
