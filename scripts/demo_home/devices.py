"""The demo's devices, entered through the same forms as a user's."""

from __future__ import annotations

from scripts.harness import Home

from . import hardware, inputs

FOUND = {"next_step_id": "found", "control": "steer"}  # the form offers the installed hardware


def add_devices(home: Home, site: str, charger_power: str) -> None:
    """Fill in a form for each. Fields that are not named keep what the form suggests."""
    prices = {"import_price": inputs.IMPORT_PRICE.entity_id, "export_price": inputs.EXPORT_PRICE.entity_id}
    home.add_device(site, "grid", {"name": "Grid", **prices, "limit_kw": 17, "import_meter": [hardware.GRID_POWER]})
    roof = home.add_device(site, "solar", {"name": "Roof", "forecast_kw": inputs.SOLAR.entity_id})
    home.add_device(site, "load", {"name": "House", "power_kw": inputs.LOAD.entity_id})
    battery = {"name": "Battery", "car_chargers": [charger_power], **FOUND}
    store = home.add_device(site, "battery", battery)
    home.add_device(site, "hybrid_inverter", {"name": "Inverter", "limit_kw": 5, "behind": [roof, store]})
    home.add_device(site, "electric_vehicle", {"name": "Car", "state_of_charge": hardware.CAR.entity_id, **FOUND})
    home.add_device(site, "water_heater", {"name": "Hot water", "temperature_c": hardware.TANK.entity_id})
    heating = {"temperature_c": hardware.ROOM.entity_id, "outdoor_c": inputs.WEATHER, "insulation": "good"}
    home.add_device(site, "heating", {"name": "Heat pump", **heating})
    run = {"power_kw": 1.1, "duration_hours": 2, "earliest_start": "08:00", "finish_by": "22:00"}
    home.add_device(site, "schedulable_load", {"name": "Dishwasher", **run})
