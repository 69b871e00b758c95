"""Runs the demo home for `HOURS [OPTIONS as JSON]` on a frozen clock, and prints what it asks of its host, as JSON.

Its levels follow the planned powers, and its inputs are set as often as the demo sets them.
"""

import json
import resource
import sys
import tempfile
from collections import Counter
from datetime import UTC, datetime, timedelta
from pathlib import Path
from unittest.mock import patch

from .clock import freeze_time

# isort: split
import psutil
from homeassistant.const import EVENT_STATE_CHANGED
from homeassistant.core import callback
from homeassistant.helpers import entity_registry as er
from homeassistant.helpers import storage
from homeassistant.helpers.json import json_bytes

from custom_components.wattahead.core.site.kinds import KINDS
from custom_components.wattahead.forms.form import suggestions
from scripts.demo_home import hardware, inputs

from .server import add_site, on_new_loop, running, settle

START = datetime.fromisoformat("2027-04-08T11:01+02:00")
STEP_SECONDS = 30
BATTERY = hardware.Level("sensor.demo_battery", "Battery", "%", "battery", 45, lambda now: -10 * now["battery"])
LEVELS = (*hardware.LEVELS, BATTERY)
POWERS = {"charger": "car", "sensor.demo_tank_power": "hot_water", "sensor.demo_heat_pump_power": "heat_pump"}


def read(source):
    return {"entity_id": [source.entity_id]}


PRICES = {"import_price": read(inputs.IMPORT_PRICE), "export_price": read(inputs.EXPORT_PRICE)}
RUN = {"power_kw": 1.1, "duration_hours": 2, "earliest_start": "08:00", "finish_by": "22:00"}
HEATING = {"temperature_c": read(hardware.ROOM), "outdoor_c": read(inputs.OUTDOORS), "insulation": "good"}
DEVICES = {
    "Grid": ("grid", PRICES | {"limit_kw": 17, "import_meter": [hardware.GRID_POWER]}),
    "Roof": ("solar", {"forecast_kw": read(inputs.SOLAR)}),
    "House": ("load", {"power_kw": read(inputs.LOAD)}),
    "Battery": ("battery", {"initial_kwh": read(BATTERY)}),
    "Inverter": ("hybrid_inverter", {"limit_kw": 5, "behind": ["Roof", "Battery"]}),
    "Car": ("electric_vehicle", {"state_of_charge": read(hardware.CAR)}),
    "Hot water": ("water_heater", {"temperature_c": read(hardware.TANK)}),
    "Heat pump": ("heating", HEATING),
    "Dishwasher": ("schedulable_load", RUN),
}


class World:
    """The demo's inputs, set in a Home Assistant of this process."""

    def __init__(self, hass):
        self.hass, self.levels = hass, {level: level.first for level in LEVELS}

    def set_state(self, entity_id, state, attributes):
        self.hass.states.async_set(entity_id, state, attributes)

    def number(self, entity_id):
        state = self.hass.states.get(entity_id)
        return float(state.state) if state and state.state not in ("unknown", "unavailable") else 0.0

    def step(self, now):
        for forecast in inputs.FORECASTS if now.minute % 15 == now.second == 0 or now == START else ():
            forecast.publish(self, now)
        planned = {
            key: self.number(f"sensor.{name}_planned_power") for key, name in (POWERS | {"battery": "battery"}).items()
        }
        readings = planned | {each.entity_id: self.number(each.entity_id) for each in (hardware.ROOM, inputs.OUTDOORS)}
        for level in LEVELS:
            rise = level.rise_per_hour(readings) * STEP_SECONDS / 3600 * (now != START)
            self.levels[level] = min(max(self.levels[level] + rise, 0), 100)
            level.publish(self, self.levels[level])
        meter = {"unit_of_measurement": "kW", "device_class": "power"}
        self.set_state(hardware.GRID_POWER, round(self.number("sensor.grid_planned_power"), 2), meter)


async def live(folder, clock, hours, options):
    rows, written = Counter(), []
    write = storage.Store._write_prepared_data

    def count_bytes(store, *arguments):
        write(store, *arguments)
        written.extend([Path(store.path).stat().st_size] * store.key.endswith(".plan"))

    async with running(folder) as hass:
        world, now = World(hass), START
        world.step(now)
        resident = psutil.Process().memory_info().rss
        await add_site(
            hass,
            options,
            {name: (kind, suggestions(KINDS[kind].fields) | values) for name, (kind, values) in DEVICES.items()},
        )
        ours = {entity.entity_id for entity in er.async_entries_for_config_entry(er.async_get(hass), "site")}
        hass.bus.async_listen(
            EVENT_STATE_CHANGED, callback(lambda event: rows.update({event.data["entity_id"]} & ours))
        )
        statuses = set()
        with patch.object(storage.Store, "_write_prepared_data", count_bytes):
            while now < START + timedelta(hours=hours):
                now += timedelta(seconds=STEP_SECONDS)
                for seconds in (0, 0.01, 2.1):  # an input's change is planned for two seconds later
                    clock.move_to((now + timedelta(seconds=seconds)).astimezone(UTC))
                    await settle(hass)
                    if seconds == 0.01:
                        world.step(now)
                statuses.add(hass.states.get("sensor.site_status").state)
        return {
            "rows": dict(rows.most_common()),
            "plan_bytes": written,
            "attribute_bytes": sum(len(json_bytes(state.attributes)) for state in map(hass.states.get, ours) if state),
            "grown_bytes": resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
            * (1 if sys.platform == "darwin" else 1024)
            - resident,
            "statuses": sorted(statuses),
            "causes": hass.states.get("binary_sensor.site_problem").attributes["causes"],
        }


def main(hours, options="{}"):
    with tempfile.TemporaryDirectory() as folder, freeze_time(START.astimezone(UTC)) as clock:
        print(json.dumps(on_new_loop(live(Path(folder), clock, float(hours), json.loads(options)))))


main(*sys.argv[1:])
