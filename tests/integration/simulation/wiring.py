"""The house as its owner describes it to Wattahead, and what passes the plan on to the devices."""

from homeassistant.core import callback
from homeassistant.helpers import entity_registry as er
from homeassistant.helpers.event import async_track_state_change_event
from homeassistant.util import dt as dt_util

from .world import local

IMPORT_LIMIT_KW = 9
RESERVE_PERCENT, CAR_TARGET_PERCENT, PUMP_KWH = 10, 80, 4
TANK_C = 45, 65
DISHWASHER_HOURS, PUMP_HOURS = ("09:00", "22:00"), ("08:00", "20:00")
DRYER_HOURS, DRYER_DAYS = ("00:30", "06:00"), ("tue", "thu", "sun")  # the clocks change in Sunday's window


def _read(entity_id):
    return {"entity_id": [entity_id]}


def _run(power_kw, hours, window):
    return {"power_kw": power_kw, "duration_hours": hours, "earliest_start": window[0], "finish_by": window[1]}


OPTIONS = {"period_minutes": 15, "horizon_hours": 48}
GRID = {"import_price": _read("sensor.price"), "export_price": 0.04, "import_limit_kw": IMPORT_LIMIT_KW}
GRID |= {"peak_import_price": 0.3, "peak_minutes": 15, "import_meter": ["sensor.bought"]}
BATTERY = {"capacity_kwh": 10, "initial_kwh": _read("sensor.battery_level"), "min_kwh": f"{RESERVE_PERCENT}%"}
BATTERY |= {"max_power_kw": 4, "roundtrip_efficiency": "90%", "discharge_cost": 0.02}
CAR = {"capacity_kwh": 50, "state_of_charge": _read("sensor.car_level"), "plugged_in": _read("binary_sensor.car_plug")}
CAR |= {"target": f"{CAR_TARGET_PERCENT}%", "departures": [{"at": "07:30"}], "max_current_a": 16, "phases": 3}
TANK = {"volume_litres": 200, "temperature_c": _read("sensor.tank"), "min_c": TANK_C[0], "max_c": TANK_C[1]}
TANK |= {
    "power_kw": 2,
    "variable_power": True,
    "daily_use_litres": 150,
    "use_times": [{"from": "19:00", "to": "22:00"}],
}
PUMP = {"max_power_kw": 1, "needs": [{"from": PUMP_HOURS[0], "to": PUMP_HOURS[1], "value": PUMP_KWH}]}
DEVICES = {
    "Grid": ("grid", GRID),
    "Sun": ("solar", {"forecast_kw": _read("sensor.sun")}),
    "Use": ("load", {"power_kw": _read("sensor.use")}),
    "Battery": ("battery", BATTERY),
    "Car": ("electric_vehicle", CAR),
    "Tank": ("water_heater", TANK),
    "Pump": ("deferrable_load", PUMP),
    "Dishwasher": ("schedulable_load", _run(1.2, 1.5, DISHWASHER_HOURS) | {"activity": "sensor.dishwasher_plug"}),
    "Washer": ("schedulable_load", {"power_kw": 2, "duration_hours": 1.25, "repeat": "on_request"}),
    "Dryer": ("schedulable_load", _run(1.5, 1, DRYER_HOURS) | {"days": list(DRYER_DAYS)}),
}


async def follow_sensors(hass, house):
    """Do what the simplest automations would: pass on each setpoint, and press Start when a run turns on."""
    setpoints = {
        "sensor.battery_planned_power": (house.battery, "discharge_kw"),
        "sensor.car_planned_current": (house.car, "current_a"),
        "sensor.pump_planned_power": (house.pump, "power_kw"),
        "sensor.tank_planned_power": (house.tank, "power_kw"),
    }
    runs = {f"binary_sensor.{name}_should_run": appliance for name, appliance in house.appliances.items()}

    def obey(state):
        if state is None or state.state in ("unavailable", "unknown"):
            return
        if state.entity_id in setpoints:
            setattr(*setpoints[state.entity_id], float(state.state))
        elif state.state == "on":
            runs[state.entity_id].start(dt_util.utcnow().timestamp())

    @callback
    def on_change(event):
        old, new = event.data["old_state"], event.data["new_state"]
        if not (old and new and old.state == new.state):
            obey(new)

    async_track_state_change_event(hass, [*setpoints, *runs], on_change)
    for entity_id in (*setpoints, *runs):
        obey(hass.states.get(entity_id))


async def load_washer(hass, finish_by):
    """What the owner does on putting the laundry in."""
    device_id = er.async_get(hass).async_get("binary_sensor.washer_should_run").device_id
    data = {"device_id": device_id, "finish_by": local(finish_by).strftime("%H:%M")}
    await hass.services.async_call("wattahead", "request_run", data, blocking=True)
