"""The house as its owner describes it to Wattahead, and the automations made from the blueprints."""

import shutil
from pathlib import Path

from homeassistant.helpers import entity_registry as er
from homeassistant.setup import async_setup_component

from . import controls
from .world import local

BLUEPRINTS = Path(__file__).parents[3] / "blueprints"
MODES = "self_consumption", "no_discharge", "no_charge", "hold", "charge", "export"
IMPORT_LIMIT_KW = 6.5
RESERVE_PERCENT, CAR_TARGET_PERCENT, PUMP_KWH = 10, 80, 4
TANK_C = 45, 65
DISHWASHER_HOURS, PUMP_HOURS = ("09:00", "22:00"), ("08:00", "20:00")
DRYER_HOURS, DRYER_DAYS = ("00:30", "06:00"), ("tue", "thu", "sun")  # the clocks change in Sunday's window


def _read(entity_id):
    return {"entity_id": [entity_id]}


def _run(power_kw, hours, window):
    return {"power_kw": power_kw, "duration_hours": hours, "earliest_start": window[0], "finish_by": window[1]}


OPTIONS = {"period_minutes": 15, "horizon_hours": 24}
GRID = {"import_price": _read("sensor.price"), "import_limit_kw": IMPORT_LIMIT_KW}
GRID |= {"peak_import_price": 0.3, "peak_minutes": 15, "import_meter": ["sensor.bought"]}
BATTERY = {"capacity_kwh": 10, "min_kwh": f"{RESERVE_PERCENT}%"}
BATTERY |= {"max_power_kw": 4, "roundtrip_efficiency": "90%", "discharge_cost": 0.02}
BATTERY |= {"car_chargers": ["sensor.charger", "sensor.guest_socket"]}
CAR = {"capacity_kwh": 50, "state_of_charge": _read("sensor.car_level"), "plugged_in": _read("binary_sensor.car_plug")}
CAR |= {"target": f"{CAR_TARGET_PERCENT}%", "departures": [{"at": "07:30"}], "max_current_a": 16, "phases": 3}
TANK = {"volume_litres": 200, "temperature_c": _read("sensor.tank"), "min_c": TANK_C[0], "max_c": TANK_C[1]}
TANK |= {
    "power_kw": 2,
    "daily_use_litres": 150,
    "use_times": [{"from": "19:00", "to": "22:00"}],
}
PUMP = {"min_power_kw": 1, "max_power_kw": 1, "meter": ["sensor.pump_energy"]}
PUMP |= {"needs": [{"from": PUMP_HOURS[0], "to": PUMP_HOURS[1], "value": PUMP_KWH}]}
DEVICES = {
    "Sun": ("solar", {"forecast_kw": _read("sensor.sun")}),
    "Use": ("load", {"power_kw": _read("sensor.use")}),
    "Car": ("electric_vehicle", CAR),
    "Tank": ("water_heater", TANK),
    "Pump": ("deferrable_load", PUMP),
    "Dishwasher": ("schedulable_load", _run(1.2, 1.5, DISHWASHER_HOURS) | {"activity": "sensor.dishwasher_plug"}),
    "Washer": ("schedulable_load", {"power_kw": 2, "duration_hours": 1.25, "repeat": "on_request"}),
    "Dryer": ("schedulable_load", _run(1.5, 1, DRYER_HOURS) | {"days": list(DRYER_DAYS)}),
}


def devices(house):
    grid = {"Grid": ("grid", GRID | {"export_price": house.world.export_price})}
    return grid | {name.capitalize(): ("battery", BATTERY | _sensors(name)) for name in house.batteries} | DEVICES


def _sensors(battery):
    return {"initial_kwh": _read(f"sensor.{battery}_level"), "power_meter": [f"sensor.{battery}_discharge"]}


def _automation(blueprint, command, **inputs):
    use = {"path": f"wattahead/{blueprint}.yaml", "input": {"command": command, **inputs}}
    return {"id": command, "alias": command, "use_blueprint": use}


def _started(name):
    start = [{"action": "appliance.start", "data": {"name": name}}]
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


def import_blueprints(folder):
    shutil.copytree(BLUEPRINTS, folder / "blueprints")


async def automate(hass, house):
    controls.connect(hass, house)
    automations = [*map(_inverter, house.batteries), *AUTOMATIONS]
    assert await async_setup_component(hass, "automation", {"automation": automations})


async def load_washer(hass, finish_by):
    """What the owner does on putting the laundry in."""
    device_id = er.async_get(hass).async_get("binary_sensor.washer_should_run").device_id
    data = {"device_id": device_id, "finish_by": local(finish_by).strftime("%H:%M")}
    await hass.services.async_call("wattahead", "request_run", data, blocking=True)
