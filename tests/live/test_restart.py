"""A real Home Assistant is killed while an appliance runs."""

import json
import time
from datetime import UTC, datetime, timedelta
from itertools import pairwise

import pytest

from scripts.demo_home.automations import BLUEPRINTS
from scripts.harness import home_assistant, wait_for

HELPERS = """
input_number: {level: {min: 0, max: 100, initial: 50, unit_of_measurement: '%'}}
counter: {starts: {restore: false}}
"""
PAUSE = "switch.wattahead_pause_control"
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


def add_automation(home):
    """An automation from the appliance's blueprint, which counts its starts since Home Assistant's own."""
    text = (BLUEPRINTS / "appliance.yaml").read_text(encoding="utf-8")
    home.command("blueprint/save", domain="automation", path="wattahead/appliance.yaml", yaml=text)
    start = {"action": "counter.increment", "target": {"entity_id": "counter.starts"}}
    use = {"path": "wattahead/appliance.yaml", "input": {"command": RUN[1], "start_actions": [start]}}
    home.request("POST", "/api/config/automation/config/washer", json={"alias": "Washer", "use_blueprint": use})
    wait_for(lambda: shown(home, "automation.washer") == ["on"], "the automation")


def last_triggered(home):
    return home.states()["automation.washer"]["attributes"]["last_triggered"]


def test_a_run_is_started_once_through_a_kill_and_a_newer_store_pauses():
    with home_assistant(time_zone="UTC", more_yaml=HELPERS) as home:
        site = home.add_site({"period_minutes": 15, "horizon_hours": 12})
        home.add_device(site, "grid", {"name": "Grid", "import_price": 0.2})
        home.add_device(site, "battery", {"name": "Battery", "initial_kwh": "input_number.level"})
        washer = {"name": "Washer", "power_kw": 2, "duration_hours": 1, "repeat": "on_request"}
        washer_id = home.add_device(site, "schedulable_load", washer)
        wait_for(lambda: washer_id in stored(home, "core.config_entries"), "Home Assistant to save the devices")
        wait_for(lambda: shown(home, RUN[0]) == ["idle"], "the washer's entities")

        add_automation(home)
        request_run(home, site, washer_id)
        wait_for(lambda: shown(home, *RUN[:2]) == ["running", "on"], "the run, since no later hour is cheaper")
        wait_for(lambda: shown(home, "counter.starts") == ["1"], "the start")
        before, started = shown(home, *RUN), last_triggered(home)
        wait_for(lambda: "automation.washer" in stored(home, "core.restore_state"), "the start to be saved")
        time.sleep(1)  # for the site's own file
        home.kill()

        home.start()
        wait_for(lambda: home.is_planned(site), "a plan after the kill")
        wait_for(lambda: last_triggered(home) not in (None, started), "the automation to run again")
        assert shown(home, *RUN, "counter.starts") == [*before, "0"]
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
        issue_ids = {issue["translation_key"]: issue["issue_id"] for issue in issues}
        assert (sorted(issue_ids), shown(home, PAUSE)) == (["memory_lost", "newer_store"], ["on"])
        fix = "/api/repairs/issues/fix"
        form = home.request("POST", fix, json={"handler": "wattahead", "issue_id": issue_ids["memory_lost"]})
        home.request("POST", f"{fix}/{form['flow_id']}", json={})
        assert shown(home, PAUSE) == ["off"]
        request_run(home, site, washer_id)
        home.stop()
        assert memory.read_text(encoding="utf-8") == newer
