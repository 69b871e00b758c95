"""How long a plan holds the event loop of a real Home Assistant."""

from __future__ import annotations

from collections.abc import Iterator
from datetime import UTC, datetime, timedelta
from pathlib import Path
from statistics import median

from scripts import harness

from ..options import Options
from ..report import Table
from ..reshape import SERIES, lengthened
from ..shared import BenchmarkError, Json

PROBE = Path(__file__).parents[1] / "loop_probe.py"
CHARGE = "sensor.measured_charge"
MAX_MILLISECONDS = 20
UNITS = {"price": "EUR/kWh", "kw": "kW", "c": "°C"}  # by the field's last word


def run(options: Options) -> Iterator[Table]:
    """One row for the plans, and one for what the machine does with no plan at all."""
    table = Table(
        "Longest hold of Home Assistant's event loop",
        ("While", "Median, ms", "Worst, ms", "The loop's own work, worst, ms"),
        "Every series is an entity's forecast. The battery's charge changes before each plan, and so do the sensors. "
        "A hold also includes waiting for Python's lock and for a free core, so measure on an idle machine.",
    )
    for home in options.among("full"):
        try:
            holds = _watch(home.scenario(), options.repeats, table)
        except harness.HarnessError as error:
            raise BenchmarkError(str(error)) from error
        for key, label, most in (("planning", f"planning {home.name}", MAX_MILLISECONDS), ("idle", "idle", None)):
            held, busy = ([1000 * hold[key][part] for hold in holds] for part in ("held", "busy"))
            table.add(label, f"{median(held):.1f}", table.at_most(max(held), most, ".1f"), f"{max(busy):.1f}")
    yield table


def _watch(scenario: Json, repeats: int, table: Table) -> list[Json]:
    with harness.home_assistant(time_zone="UTC", more_integrations=[PROBE]) as server:
        site = server.add_site()
        server.call(PROBE.stem, "add_devices", entry_id=site, devices=_as_entities(scenario, server))
        harness.wait_for(lambda: server.is_planned(site), "the first plan")
        # A reload for each device has made a full collection due, which would be none of the plans' doing.
        seconds = server.call(PROBE.stem, "collect_garbage")["seconds"]
        table.note += f" A full garbage collection before the plans took {1000 * seconds:.0f} ms."
        holds = [
            server.call(PROBE.stem, "watch_plan", entity_id=CHARGE, state=str(3 + 2.5 * (turn % 4)))
            for turn in range(repeats)
        ]
        plan = server.action("get_plan")
        if len(plan["devices"]) != len(scenario["devices"]) or plan["status"] == "fallback" or plan["shortfalls"]:
            table.faults.append(f"not the whole home's plan: {plan['status']}, {plan['shortfalls']}")
        table.faults += server.complaints()
    return holds


def _as_entities(scenario: Json, server: harness.Home) -> list[Json]:
    """The devices, moved to this hour, with each series and the battery's charge read from an entity."""
    start = datetime.now(UTC).replace(minute=0, second=0, microsecond=0)
    later, period = start - datetime.fromisoformat(scenario["start"]), timedelta(minutes=scenario["period_minutes"])
    devices: list[Json] = lengthened(scenario, scenario["horizon_hours"] + 2)["devices"]
    for device in devices:
        for key in (key for key in SERIES if isinstance(device.get(key), list)):
            entity_id, unit = f"sensor.measured_{device['name']}_{key}", UNITS[key.rpartition("_")[2]]
            forecast = [{"datetime": (start + t * period).isoformat(), "value": v} for t, v in enumerate(device[key])]
            server.set_state(entity_id, device[key][0], {"unit_of_measurement": unit, "forecast": forecast})
            device[key] = {"entity_id": [entity_id]}
        if "minima_kwh" in device:
            device["minima_kwh"] = [
                level | {"datetime": (datetime.fromisoformat(level["datetime"]) + later).isoformat()}
                for level in device["minima_kwh"]
            ]
        if device["name"] == "battery":
            server.set_state(CHARGE, device["initial_kwh"], {"unit_of_measurement": "kWh"})
            device["initial_kwh"] = {"entity_id": [CHARGE]}
    return devices
