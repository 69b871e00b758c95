"""The demo's inverter and charger: simulators behind Home Assistant's own SolarEdge and Peblar integrations."""

from __future__ import annotations

from pathlib import Path

from scripts.harness import Home
from scripts.simulators import peblar_port, solaredge
from scripts.simulators.peblar import Peblar

from .hardware import CAR, GRID_POWER, OTHER_LOAD
from .inputs import PLUGGED_IN, Entities

PEBLAR_PORT = Path(peblar_port.__file__)
_COMMANDS = {
    "self_consumption": solaredge.SELF_CONSUMPTION,
    "no_discharge": solaredge.FROM_SOLAR,
    "no_charge": solaredge.TO_HOME,
    "hold": solaredge.SOLAR_ONLY,
    "charge": solaredge.FROM_GRID,
    "export": solaredge.EXPORT,
}


class Simulated:
    """The two simulators, and the wires between them and the rest of the home."""

    def __init__(self) -> None:
        self.inverter, self.charger = solaredge.SolarEdge(level_percent=45), Peblar()
        self.inverter.reserve_percent = 10

    def install(self, home: Home) -> str:
        """Set up both integrations, and give the id of the charger's power sensor."""
        address = {"host": self.inverter.flow_answers["host"], "port": self.inverter.port}
        home.run_flow("flow", {"handler": "solaredge_modbus"}, {"next_step_id": "tcp", **address})
        entry_id = home.run_flow("flow", {"handler": "peblar"}, self.charger.flow_answers)["result"]["entry_id"]
        (power,) = (each for each in home.entities(entry_id) if each["unique_id"].endswith("_power_total"))
        return str(power["entity_id"])

    def exchange(self, home: Home) -> None:
        """Tell the simulators of the car and of the home's load, and set the grid's meter."""
        plug, level, load = (
            home.request("GET", f"/api/states/{each}")["state"] for each in (PLUGGED_IN, CAR.entity_id, OTHER_LOAD)
        )
        self.charger.is_plugged_in, self.charger.is_car_full = plug == "on", float(level) >= 100
        self.inverter.home_kw = float(load) + self.charger.power_kw
        attributes = {"friendly_name": "Grid power", "unit_of_measurement": "kW", "device_class": "power"}
        home.set_state(GRID_POWER, round(self.inverter.home_kw + self.inverter.charge_kw, 2), attributes)

    def not_following(self, home: Home, planned: Entities) -> list[str]:
        """The devices that Wattahead does not steer, or whose simulators are not set as it tells them."""
        shown = {entity_id: state["state"] for entity_id, state in home.states().items()}
        settings, command = self.inverter.settings, _COMMANDS.get(shown[planned["Battery", "mode"]])
        follows = {
            "Battery": (settings["control"], settings["command"]) == (solaredge.REMOTE_CONTROL, command),
            "Car": float(shown[planned["Car", "charging_current"]]) == self.charger.current_a,
        }
        return [name for name, does in follows.items() if not does or shown[planned[name, "steering"]] != "steering"]
