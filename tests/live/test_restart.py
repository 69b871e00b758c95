"""A real Home Assistant is killed while an appliance runs."""

import json
import time
from datetime import UTC, datetime, timedelta
from itertools import pairwise

import pytest

from scripts.harness import home_assistant, wait_for

HELPERS = "input_number: {level: {min: 0, max: 100, initial: 50, unit_of_measurement: '%'}}"
RUN = "sensor.washer_run", "binary_sensor.washer_should_run", "sensor.washer_planned_start", "sensor.washer_planned_end"


def stored(home, name):
    file = home.folder / ".storage" / name
    return file.read_text(encoding="utf-8") if file.exists() else ""


def shown(home, *entity_ids):
    states = home.states()
    return [states.get(entity_id, {}).get("state") for entity_id in entity_ids]


def request_run(home, site, subentry_id):
    """The device is looked up each time, since a kill can come before Home Assistant has saved its id."""
    (device_id,) = {each["device_id"] for each in home.entities(site) if each["config_subentry_id"] == subentry_id}
    request = {"device_id": device_id, "finish_by": (datetime.now(UTC) + timedelta(hours=3)).isoformat()}
    home.request("POST", "/api/services/wattahead/request_run", json=request)


def test_a_run_carries_on_after_a_kill_and_a_newer_store_is_kept():
    with home_assistant(time_zone="UTC", more_yaml=HELPERS) as home:
        site = home.add_site({"period_minutes": 15, "horizon_hours": 12})
        home.add_device(site, "grid", {"name": "Grid", "import_price": 0.2})
        home.add_device(site, "battery", {"name": "Battery", "initial_kwh": "input_number.level"})
        washer = {"name": "Washer", "power_kw": 2, "duration_hours": 1, "repeat": "on_request"}
        washer_id = home.add_device(site, "schedulable_load", washer)
        wait_for(lambda: washer_id in stored(home, "core.config_entries"), "Home Assistant to save the devices")
        wait_for(lambda: shown(home, RUN[0]) == ["idle"], "the washer's entities")

        request_run(home, site, washer_id)
        wait_for(lambda: shown(home, *RUN[:2]) == ["running", "on"], "the run, since no later hour is cheaper")
        before = shown(home, *RUN)
        time.sleep(1)  # for the disk
        home.kill()

        home.start()
        wait_for(lambda: home.is_planned(site), "a plan after the kill")
        assert shown(home, *RUN) == before
        plan = home.action("replan")
        began, ends = (datetime.fromisoformat(text) for text in before[2:])
        left_hours = (ends - datetime.fromisoformat(plan["boundaries"][0])) / timedelta(hours=1)
        hours = [(b - a) / timedelta(hours=1) for a, b in pairwise(map(datetime.fromisoformat, plan["boundaries"]))]
        planned_kwh = sum(kw * each for kw, each in zip(plan["devices"]["Washer"]["power_kw"], hours, strict=True))
        assert (ends - began, planned_kwh) == (timedelta(hours=1), pytest.approx(2 * left_hours, abs=0.005))
        assert (shown(home, "binary_sensor.wattahead_problem"), home.complaints()) == (["off"], [])
        home.kill()

        memory = home.folder / ".storage" / f"wattahead.{site}"
        newer = json.dumps(json.loads(memory.read_bytes()) | {"version": 999})
        memory.write_text(newer, encoding="utf-8")
        home.start()
        wait_for(lambda: home.is_planned(site), "a plan without the store")
        issues = [each for each in home.command("repairs/list_issues")["issues"] if each["domain"] == "wattahead"]
        assert [issue["translation_key"] for issue in issues] == ["newer_store"]
        request_run(home, site, washer_id)
        home.stop()
        assert memory.read_text(encoding="utf-8") == newer
