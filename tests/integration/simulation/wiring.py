"""The house as its owner describes it to Wattahead."""

from homeassistant.helpers import entity_registry as er

from .world import local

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


async def load_washer(hass, finish_by):
    """What the owner does on putting the laundry in."""
    device_id = er.async_get(hass).async_get("binary_sensor.washer_should_run").device_id
    data = {"device_id": device_id, "finish_by": local(finish_by).strftime("%H:%M")}
    await hass.services.async_call("wattahead", "request_run", data, blocking=True)
