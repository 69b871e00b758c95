"""Steers the house through automations that are made from the blueprints."""

import shutil
from pathlib import Path

from homeassistant.setup import async_setup_component

from . import controls, wiring

BLUEPRINTS = Path(__file__).parents[3] / "blueprints"
MODES = "self_consumption", "no_discharge", "no_charge", "hold", "charge", "export"


def _automation(blueprint, command, **inputs):
    use = {"path": f"wattahead/{blueprint}.yaml", "input": {"command": command, **inputs}}
    return {"id": command, "alias": command, "use_blueprint": use}


def _started(name):
    start = [{"action": "input_button.press", "target": {"entity_id": f"input_button.{name}"}}]
    return _automation("appliance", f"binary_sensor.{name}_should_run", start_actions=start)


def _inverter(name):
    data = {"name": name, "power_w": "{{ power_w }}"}
    actions = {mode: [{"action": "inverter.set_mode", "data": data | {"mode": mode}}] for mode in MODES}
    return _automation("battery", f"sensor.{name}_mode", **actions, keep_alive_minutes=55)


CHARGER = {
    "current_number": "input_number.charger_current",
    "charging_switch": "input_boolean.charger",
    "normal_current_a": 6,
}
AUTOMATIONS = [
    _automation("car_charger", "sensor.car_charging_current", **CHARGER),
    _automation("thermostat", "sensor.tank_target_temperature", thermostat="water_heater.tank", normal_temperature=55),
    _automation("appliance", "binary_sensor.pump_should_run", power_switch="input_boolean.pump", normal_position="off"),
    *map(_started, ("dishwasher", "washer", "dryer")),
]


def install(folder):
    shutil.copytree(BLUEPRINTS, folder / "blueprints")


async def connect(hass, house):
    controls.connect(hass, house)
    automations = [*map(_inverter, house.batteries), *AUTOMATIONS]
    assert await async_setup_component(hass, "automation", {"automation": automations})


def devices(hass, house):
    return wiring.devices(house)
