"""Starts the demo home, prints its plan and its address, and keeps its inputs moving."""

from __future__ import annotations

import argparse
import signal
import sys
import time

import httpx
from wattahead.cli.plan import report

from scripts.harness import HarnessError, Home, home_assistant, wait_for

from . import dashboard, inputs
from .automations import add_automations, not_following
from .devices import add_devices
from .hardware import Levels
from .inputs import Entities

UPDATE_SECONDS = 30
NO_VALUE = ("unknown", "unavailable")
MAY_BE_UNKNOWN = ("target_charge", "export_limit", "next_change", "override_end")  # while there is none


def main() -> int:
    """Exit status 1 means that the demo did not come to a sound plan."""
    parser = argparse.ArgumentParser(prog="scripts/demo", description="Run a demo home in a real Home Assistant.")
    parser.add_argument("--check", action="store_true", help="stop as soon as the plan's sensors have values")
    parser.add_argument("--port", type=int, default=0, help="the port on 127.0.0.1 (default: any free one)")
    arguments = parser.parse_args()
    for ending in (signal.SIGTERM, signal.SIGHUP):  # Home Assistant must be stopped for these too
        signal.signal(ending, signal.default_int_handler)
    print("Starting Home Assistant…", flush=True)
    try:
        with home_assistant(time_zone=inputs.ZONE.key, port=arguments.port, more_yaml=inputs.HELPERS_YAML) as home:
            _run(home, arguments.check)
    except (HarnessError, httpx.TransportError) as error:
        print(f"demo: {error}", file=sys.stderr)
        return 1
    except KeyboardInterrupt:
        return int(arguments.check)
    return 0


def _run(home: Home, only_check: bool) -> None:
    inputs.publish(home)
    levels = Levels(home)
    site = home.add_site()
    add_devices(home, site)
    try:
        planned = wait_for(lambda: _planned_entities(home, site), "the plan's sensors to have values")
    except HarnessError as error:
        states = home.states()
        found = [states.get(entity["entity_id"], entity) for entity in home.entities(site)]
        found = [state for state in found if state.get("state", "unknown") in NO_VALUE]
        lines = [f"{state['entity_id']}: {state.get('state')} {str(state.get('attributes'))[:200]}" for state in found]
        raise HarnessError("\n".join([str(error), *lines, *home.complaints()])) from None
    add_automations(home, planned)
    address = dashboard.show(home, planned)
    print(f"\n{report(home.action('get_plan'), 'EUR')}\n")
    if only_check:
        levels.advance(UPDATE_SECONDS)
        _check(home, planned)
        print(f"All {len(planned)} entities of the plan have values and the devices follow, at {address}. Stopping.")
        return
    print(f"Open {address}\nNo login is needed, and nothing is kept. Ctrl-C stops it.", flush=True)
    while True:
        time.sleep(UPDATE_SECONDS - time.time() % UPDATE_SECONDS)
        inputs.publish(home)
        levels.advance(UPDATE_SECONDS)


def _planned_entities(home: Home, site: str) -> Entities | None:
    """The site's entity ids by device name and key, once every device has some and all have values."""
    names = {None: dashboard.SITE} | {key: device["title"] for key, device in home.devices(site).items()}
    entities, states = home.entities(site), home.states()
    if {entity["config_subentry_id"] for entity in entities} != names.keys():
        return None
    valued = [entity["entity_id"] for entity in entities if entity["translation_key"] not in MAY_BE_UNKNOWN]
    valued = [entity_id for entity_id in valued if not entity_id.startswith("button.")]
    if any(states.get(entity_id, {"state": "unknown"})["state"] in NO_VALUE for entity_id in valued):
        return None
    return {
        (names[entity["config_subentry_id"]], entity["translation_key"]): entity["entity_id"] for entity in entities
    }


def _check(home: Home, planned: Entities) -> None:
    """Go once through all that the demo does later, and refuse a plan with a problem."""
    inputs.publish(home)
    wait_for(lambda: not not_following(home, planned), "the devices to follow their commands")
    problem = home.states()[planned[dashboard.SITE, "problem"]]
    if faults := [str(problem["attributes"])] * (problem["state"] != "off") + home.complaints():
        raise HarnessError("\n".join(["the site has a problem:", *faults]))


if __name__ == "__main__":
    sys.exit(main())
