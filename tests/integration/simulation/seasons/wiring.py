"""The house as its owner describes it: with the settings of the first release, or with today's."""

import shutil
from pathlib import Path

from .. import directly
from ..world import local
from .heat import COMPRESSOR_KW, COMPRESSOR_REACHES_C, ELEMENT_KW, HOT_C
from .stores import Commuter

OPTIONS = {"period_minutes": 30, "horizon_hours": 36, "plan_every_periods": 2}
DAY_C, NIGHT_C, DAY_HOURS, WARMEST_C = 20, 18, (7, 22), 25
TANK_C, HOT_CYCLE_DAYS, CAR_TARGET_PERCENT = 45, 7, 60
DISHWASHER_HOURS = "09:00", "22:00"
STEERED = {"control": "steer"}


def _read(name):
    return {"entity_id": [name if "." in name else f"sensor.{name}"]}


def install(folder):
    directly.install(folder)
    shutil.copy(Path(__file__).with_name("charger.yaml"), folder / "wattahead/profiles")


def first_devices(hass, world):
    """Heating is changed to cooling for the summer, and the tank runs its own hot cycle.

    What today is learned unasked is turned off: the battery's constants, and the sun's heat.
    """
    level, _ = (directly.register(hass, name) for name in ("battery_level", "battery_discharge"))
    grid = {"import_price": _read("price"), "export_price": world.export_price, "import_limit_kw": 17}
    use = {"statistic_id": ["sensor.use_power"], "live": ["sensor.use_power"], "submeter": True}
    battery = {"capacity_kwh": 10, "min_kwh": "10%", "max_power_kw": 5, "roundtrip_efficiency": "95%"}
    battery |= {"discharge_cost": 0.02, "hardware": level, "learns": False}
    car = {"capacity_kwh": 60, "state_of_charge": _read("car_level"), "plugged_in": _read("binary_sensor.car_plug")}
    car |= {"target": f"{CAR_TARGET_PERCENT}%", "departures": [{"at": Commuter.LEAVES_AT, "days": [*Commuter.DAYS]}]}
    car |= {
        "top_up_below_price": 0.1,
        "top_up_to": "90%",
        "hardware": directly.register(hass, "charger_power", "charger"),
    }
    tank = {"volume_litres": 250, "temperature_c": _read("tank"), "min_c": TANK_C, "max_c": COMPRESSOR_REACHES_C}
    tank |= {"heater": "heat_pump", "power_kw": COMPRESSOR_KW, "cop": 2.8, "daily_use_litres": 170}
    tank |= {"use_times": [{"from": "07:00", "to": "08:00"}, {"from": "19:00", "to": "22:00"}]}
    tank |= {"meter": ["sensor.tank_power"], "control_entities": ["water_heater.tank"]}
    rooms = {"temperature_c": _read("rooms"), "outdoor_c": _read("outdoor"), "max_power_kw": COMPRESSOR_KW}
    rooms |= {
        "floor_area_m2": 130,
        "sun_gain": 0,
        "meter": ["sensor.rooms_power"],
        "control_entities": ["climate.rooms"],
    }
    rooms |= (
        {"mode": "cool", "min_c": 22, "max_c": WARMEST_C}
        if world.mean_c > 15
        else {"min_c": _lowest(), "max_c": WARMEST_C}
    )
    dishwasher = {"power_kw": 1.2, "duration_hours": 1.5, "control_entities": ["input_button.dishwasher"]}
    dishwasher |= dict(zip(("earliest_start", "finish_by"), DISHWASHER_HOURS, strict=True))
    return {
        "Grid": ("grid", grid | {"import_meter": ["sensor.grid_power"]}),
        "Sun": (
            "solar",
            {"forecast_kw": _read("sun") | {"actual": ["sensor.sun_power"], "live": ["sensor.sun_power"]}},
        ),
        "Use": ("load", {"power_kw": use}),
        "Battery": ("battery", battery | STEERED),
        "Car": ("electric_vehicle", car | STEERED),
        "Rooms": ("heating", rooms | STEERED),
        "Tank": ("water_heater", tank | STEERED),
        "Dishwasher": ("schedulable_load", dishwasher | STEERED),
    }


def _lowest():
    morning, night = (f"{hour:02}:00" for hour in DAY_HOURS)
    return [{"from": morning, "to": night, "value": DAY_C}, {"from": night, "to": morning, "value": NIGHT_C}]


def todays_devices(hass, world):
    """The same in both seasons."""
    tank = {"same_heat_pump_as": ["Rooms"], "compressor_max_c": COMPRESSOR_REACHES_C, "element_kw": ELEMENT_KW}
    more = {
        "Battery": {"learns": True},
        "Car": {"switches_phases": True, "trip_kwh": 13, "top_up_below_price": None},
        "Rooms": {"mode": "heat_and_cool", "min_c": _lowest(), "max_c": WARMEST_C, "sun_gain": None},
        "Tank": tank | {"hot_cycle_days": HOT_CYCLE_DAYS, "hot_cycle_c": HOT_C},
    }
    return {
        title: (kind, _given(values | more.get(title, {})))
        for title, (kind, values) in first_devices(hass, world).items()
    }


def _given(values):
    return {name: value for name, value in values.items() if value is not None}


async def announce_absence(hass, world):
    start, end = (local(instant).isoformat() for instant in world.away)
    await hass.services.async_call("wattahead", "set_away", {"start": start, "end": end}, blocking=True)
