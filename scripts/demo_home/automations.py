"""The automations that steer the demo's devices, made from the blueprints as a user's are."""

from __future__ import annotations

from pathlib import Path

from scripts.harness import Home
from scripts.harness.client import Json

from .hardware import CHARGER_CURRENT, CHARGER_SWITCH, DISHWASHER, INVERTER_MODE, INVERTER_SETPOINT, THERMOSTATS
from .inputs import Entities

BLUEPRINTS = Path(__file__).parents[2] / "blueprints" / "automation" / "wattahead"
MODES = "self_consumption", "no_discharge", "no_charge", "hold", "charge", "export"
NORMAL_C = {"Hot water": 55, "Heat pump": 20}


def add_automations(home: Home, planned: Entities) -> None:
    """Import the blueprints, and make one automation for each device."""
    for file in BLUEPRINTS.glob("*.yaml"):
        text = file.read_text(encoding="utf-8")
        home.command("blueprint/save", domain="automation", path=f"wattahead/{file.name}", yaml=text)

    def add(device: str, key: str, blueprint: str, **inputs: object) -> None:
        use = {"path": f"wattahead/{blueprint}.yaml", "input": {"command": planned[device, key], **inputs}}
        automation = {"alias": f"{device} follows Wattahead", "use_blueprint": use}
        home.request("POST", f"/api/config/automation/config/{device.lower().replace(' ', '_')}", json=automation)

    add("Battery", "mode", "battery", **{mode: _inverter_actions(mode) for mode in MODES})
    charger = {"current_number": CHARGER_CURRENT, "charging_switch": CHARGER_SWITCH, "normal_current_a": 16}
    add("Car", "charging_current", "car_charger", **charger)
    add("Dishwasher", "should_run", "appliance", power_switch=DISHWASHER, normal_position="unchanged")
    for device, thermostat in THERMOSTATS.items():
        add(device, "target_temperature", "thermostat", thermostat=thermostat, normal_temperature=NORMAL_C[device])


def not_following(home: Home, planned: Entities) -> list[str]:
    """The devices that are not set as Wattahead tells them."""
    states = home.states()
    shown = {entity_id: state["state"] for entity_id, state in states.items()}
    current_a = float(shown[CHARGER_CURRENT]) if shown[CHARGER_SWITCH] == "on" else 0
    follows = {
        "Battery": shown[planned["Battery", "mode"]] == shown[INVERTER_MODE],
        "Car": float(shown[planned["Car", "charging_current"]]) == current_a,
        "Dishwasher": shown[planned["Dishwasher", "should_run"]] == shown[DISHWASHER],
    }
    for device, thermostat in THERMOSTATS.items():
        target_c = states[thermostat]["attributes"]["temperature"]
        follows[device] = float(shown[planned[device, "target_temperature"]]) == target_c
    return [device for device, does in follows.items() if not does]


def _inverter_actions(mode: str) -> list[Json]:
    setpoint = {"entity_id": INVERTER_SETPOINT}
    return [
        {"action": "input_number.set_value", "target": setpoint, "data": {"value": "{{ power_w }}"}},
        {"action": "input_select.select_option", "target": {"entity_id": INVERTER_MODE}, "data": {"option": mode}},
    ]
