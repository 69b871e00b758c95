"""A real Home Assistant steers two simulated inverters and a charger, is killed, comes back, and stops."""

import json
from datetime import UTC, datetime, timedelta
from pathlib import Path

from scripts.harness import home_assistant, wait_for
from scripts.simulators.fronius import LIMITED, Fronius
from scripts.simulators.peblar import Peblar
from scripts.simulators.server import in_background
from scripts.simulators.solaredge import SolarEdge

PEBLAR_PORT = Path(__file__).parents[2] / "scripts/simulators/peblar_port.py"
AS_FOUND = {"control": 1, "policy": 0, "default": 7, "command": 7}  # the command was unset, which cannot be written
AS_FOUND |= {"site_limit": 8000, "charge_limit": 11400, "discharge_limit": 11400}
HELD = {"limited": 3, "charge_limit": 0, "discharge_limit": 0}


def test_what_was_found_outlives_a_kill_and_is_put_back_at_shutdown():
    inverter, spare, charger = SolarEdge(level_percent=20), Fronius(), Peblar()
    charger.limit_ma, spare.home_kw, spare_as_found = 8000, 1.5, spare.settings
    with (
        in_background(inverter, spare, charger),
        home_assistant(time_zone="UTC", more_integrations=[PEBLAR_PORT]) as home,
    ):
        home.run_flow(
            "flow", {"handler": "solaredge_modbus"}, {"next_step_id": "tcp", "host": "127.0.0.1", "port": inverter.port}
        )
        home.run_flow("flow", {"handler": "peblar"}, charger.flow_answers)
        site = home.add_site({"period_minutes": 60, "horizon_hours": 6})
        home.add_device(site, "grid", {"name": "Grid", "import_price": 0.2})
        found = {"next_step_id": "found", "control": "steer"}
        home.add_device(site, "battery", {"name": "Battery", **found})
        home.run_flow("flow", {"handler": "fronius"}, spare.flow_answers)
        home.add_device(site, "battery", {"name": "Spare", "max_power_kw": 5, **found})
        leaves = [{"at": f"{datetime.now(UTC) + timedelta(hours=2):%H:%M}"}]
        car_id = home.add_device(site, "electric_vehicle", {"energy_to_add_kwh": 40, "departures": leaves, **found})
        wait_for(lambda: charger.current_a == 16, "the car to charge")
        home.request("POST", "/api/services/switch/turn_on", json={"entity_id": "switch.battery_charge_now"})
        wait_for(lambda: inverter.charge_kw == 5, "the battery to charge")
        home.request("POST", "/api/services/switch/turn_on", json={"entity_id": "switch.spare_hold"})
        wait_for(lambda: spare.settings == HELD, "the spare battery to be held")

        def is_saved():
            """Home Assistant puts off saving its own files, and without them there would be nothing to come back to."""
            files = [
                home.folder / ".storage" / f"core.{name}"
                for name in ("config_entries", "entity_registry", "device_registry")
            ]
            return all(file.exists() and car_id in file.read_text(encoding="utf-8") for file in files)

        wait_for(is_saved, "Home Assistant to save its registries")
        home.kill()
        record = json.loads((home.folder / ".storage" / f"wattahead.{site}.hardware").read_bytes())["data"]["devices"]
        # A write is counted before it is sent, so the count may be ahead but never behind.
        counted = {each["name"]: each["flash_writes"] for each in record.values()}
        assert counted["Battery"] >= len(inverter.writes) > 0
        assert counted["Spare"] >= len(spare.writes) > 0

        charger.limit_ma, spare.registers[LIMITED] = 6000, 0  # the power cut has reset them
        home.start()
        wait_for(lambda: charger.current_a == 16, "the car to follow the plan again")
        wait_for(lambda: home.states().get("sensor.battery_steering", {}).get("state") == "steering", "the battery")
        wait_for(lambda: inverter.charge_kw == 5, "the battery to go on charging")
        wait_for(lambda: spare.settings == HELD, "the spare battery to be held again")
        assert spare.charge_kw == 0
        assert home.complaints() == []
        home.stop()
        assert (inverter.settings, charger.limit_ma) == (AS_FOUND, 8000)
        assert (spare.settings, spare.charge_kw) == (spare_as_found, -1.5)
