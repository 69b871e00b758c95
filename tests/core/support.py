"""Short ways to write a scenario and read its plan."""

import json
import sys
from datetime import datetime, timedelta
from importlib import import_module
from pathlib import Path

import pytest
import wattahead

SHARED = Path(__file__).resolve().parents[3] / "shared"
START = "2026-01-15T00:00:00+01:00"  # a Thursday

needs_shared = pytest.mark.skipif(not (SHARED / "cases").is_dir(), reason="../shared is not beside this clone")


def shared_module(name):
    if str(SHARED) not in sys.path:
        sys.path.append(str(SHARED))
    return import_module(name)


def at(hours):
    """The instant that many hours after START."""
    return (datetime.fromisoformat(START) + timedelta(hours=hours)).isoformat()


def near(expected, tolerance=1e-3):
    return pytest.approx(expected, abs=tolerance)


def _device(kind, name, fields):
    return {"type": kind, "name": name, **fields}


def grid(import_price, **fields):
    return _device("grid", "grid", {"import_price": import_price, **fields})


def load(power_kw, **fields):
    return _device("load", "house", {"power_kw": power_kw, **fields})


def solar(forecast_kw, **fields):
    return _device("solar", "roof", {"forecast_kw": forecast_kw, **fields})


def battery(**fields):
    """10 kWh and 5 kW, with no losses, empty, and worth nothing at the end."""
    return _device("battery", "battery", {"capacity_kwh": 10, "max_power_kw": 5, "final_value": 0, **fields})


def car(**fields):
    """A store of 50 kWh that only charges, at up to 5 kW."""
    return _device("battery", "car", {"capacity_kwh": 50, "max_charge_kw": 5, "max_discharge_kw": 0, **fields})


def washer(**fields):
    """A run of 2 kW for an hour, unless it has a profile."""
    shape = {} if "profile" in fields else {"power_kw": 2, "duration_hours": 1}
    return _device("schedulable_load", "washer", {**shape, **fields})


def charger(**fields):
    """A resource of one unit."""
    return _device("resource", "charger", fields)


def pool(**fields):
    return _device("deferrable_load", "pool", {"max_power_kw": 2, **fields})


def room(**fields):
    """A room at 20 °C that loses nothing, and gains a degree from each kWh."""
    building = {"initial_c": 20, "outdoor_c": 0, "capacity_kwh_per_c": 1, "conductance_kw_per_c": 0}
    return _device("thermal_load", "room", {**building, "max_power_kw": 2, **fields})


def inverter(**fields):
    return _device("connection", "inverter", {"source": "dc", "target": "home", "limit_kw": 5, **fields})


def scenario(hours, *devices, **fields):
    """Hourly periods from START. A list of `period_minutes` makes its own horizon."""
    horizon = {} if isinstance(fields.get("period_minutes"), list) else {"horizon_hours": hours}
    times = {"start": START, "time_zone": "Europe/Amsterdam", "period_minutes": 60, **horizon}
    return {**times, "devices": list(devices), **fields}


def solve(raw, planner=wattahead):
    """The plan, as strict JSON gives it back."""
    return json.loads(json.dumps(planner.plan(raw).as_dict(), allow_nan=False))


def plan(hours, *devices, **fields):
    result = solve(scenario(hours, *devices, **fields))
    assert result["status"] == "optimal"
    return result


def output(result, path):
    """One result of one device, such as "grid.import_kw"."""
    name, field = path.split(".")
    return result["devices"][name][field]


def shortfalls(result):
    return {f"{entry['device']}.{entry['field']}": entry["amount"] for entry in result["shortfalls"]}


def refusal(raw):
    with pytest.raises(wattahead.ScenarioError) as caught:
        wattahead.plan(raw)
    return caught.value
