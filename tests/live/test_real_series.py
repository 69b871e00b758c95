"""A home entered through the forms of a real Home Assistant, and fed real prices, sun and load as entities."""

import json
from datetime import UTC, datetime, timedelta

import pytest
from wattahead.cli import main

from scripts.harness import home_assistant, wait_for
from tests.core.support import SHARED, needs_shared, shared_module

pytestmark = needs_shared

STEP = timedelta(minutes=5)
BATTERY = {"capacity_kwh": 13.5, "initial_kwh": "sensor.charge", "max_power_kw": 5}


@pytest.fixture(scope="module")
def spot():
    case = json.loads((SHARED / "cases" / "bench" / "spot.json").read_text(encoding="utf-8"))
    return {device["type"]: device for device in case["scenario"]["devices"]}


@pytest.fixture(scope="module")
def first():
    """When the series begin."""
    now = datetime.now(UTC)
    return now.replace(minute=now.minute // 5 * 5, second=0, microsecond=0)


@pytest.fixture(scope="module")
def home():
    with home_assistant() as running:
        yield running


@pytest.fixture(scope="module")
def site(home, spot, first):
    def entity(kind, field, unit, scale):
        values = [scale * value for value in spot[kind][field]]
        rows = [{"datetime": (first + t * STEP).isoformat(), "value": value} for t, value in enumerate(values)]
        attributes = {"unit_of_measurement": unit, "forecast": rows, "interpolation_mode": "previous"}
        home.set_state(f"sensor.given_{field}", values[0], attributes)
        return {field: f"sensor.given_{field}"}

    home.set_state("sensor.charge", 44, {"unit_of_measurement": "%"})
    # The next boundary is near, and no switch has a cost, which the shared checker would not know.
    entry_id = home.add_site({"period_minutes": 1, "switch_cost": "every_cent"})
    prices = entity("grid", "import_price", "EUR/MWh", 1000) | entity("grid", "export_price", "EUR/kWh", 1)
    home.add_device(entry_id, "grid", {"name": "Grid", "import_limit_kw": 11, "export_limit_kw": 5} | prices)
    home.add_device(
        entry_id, "solar", {"name": "Roof", "curtailable": True} | entity("solar", "forecast_kw", "W", 1000)
    )
    home.add_device(entry_id, "load", {"name": "House"} | entity("load", "power_kw", "kW", 1))
    home.add_device(entry_id, "battery", {"name": "Battery"} | BATTERY)
    wait_for(lambda: home.is_planned(entry_id) and "Battery" in home.action("get_plan")["devices"], "the plan")
    return entry_id


def test_the_published_plan_holds_for_the_given_series(home, site, spot, first):
    data = home.diagnostics(site)["data"]
    scenario, plan = data["scenario"], data["plan"]
    check = shared_module("check_plan").check
    assert check(scenario, plan) == []
    assert (plan["status"], plan["shortfalls"]) == ("optimal", [])

    # The same plan against the file's own numbers, so that a misread entity cannot hide in the scenario.
    rows = [(datetime.fromisoformat(start) - first) // STEP for start in plan["boundaries"][:-1]]
    known = sum(row < len(spot["load"]["power_kw"]) for row in rows)
    timeline = shared_module("read_scenario").Timeline(scenario)
    for device in scenario["devices"]:
        for field in device.keys() & {"import_price", "export_price", "forecast_kw", "power_kw"}:
            given = [spot[device["type"]][field][row] for row in rows[:known]]
            assert timeline.series(device[field], 0.0)[:known] == pytest.approx(given, abs=1e-4), field
    assert plan["devices"]["Battery"]["energy_kwh"][0] == pytest.approx(0.44 * 13.5)


def test_the_command_replays_the_downloaded_diagnostics(home, site, tmp_path, capsys):
    download = home.diagnostics(site)
    (tmp_path / "diagnostics.json").write_text(json.dumps(download, indent=2), encoding="utf-8")
    assert main(["plan", str(tmp_path / "diagnostics.json"), "--json"]) == 0
    replayed, published = json.loads(capsys.readouterr().out), download["data"]["plan"]
    assert replayed["boundaries"] == published["boundaries"]
    assert replayed["objective"] == pytest.approx(published["objective"], abs=1e-3)


def test_it_moves_on_at_the_next_boundary(home, site):
    boundary = home.action("get_plan")["boundaries"][1]

    def moved_on():
        plan = home.action("get_plan")
        return plan if datetime.fromisoformat(plan["boundaries"][0]) >= datetime.fromisoformat(boundary) else None

    plan = wait_for(moved_on, "a plan from the next boundary", 90)
    battery, sensor = plan["devices"]["Battery"], home.states()["sensor.battery_planned_power"]
    assert plan["boundaries"][0][:16] == boundary[:16]
    assert float(sensor["state"]) == pytest.approx(battery["discharge_kw"][0] - battery["charge_kw"][0], abs=1e-3)

    # A forecast that has only moved on waits for the half hour, unless the owner asks for a plan.
    asked = home.action("replan")
    forecast = home.states()["sensor.battery_planned_power"]["attributes"]["forecast"]
    assert forecast[0]["datetime"] == asked["boundaries"][0] == plan["boundaries"][0]
    assert home.complaints() == []
