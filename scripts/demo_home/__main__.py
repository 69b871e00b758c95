"""Starts the demo home, prints its plan and its address, and keeps its inputs moving."""

from __future__ import annotations

import argparse
import itertools
import signal
import sys
import time

import httpx
from wattahead.cli.plan import report

from scripts.harness import HarnessError, Home, home_assistant, wait_for
from scripts.simulators.server import in_background

from . import dashboard, inputs
from .automations import add_automations, not_following
from .devices import add_devices
from .hardware import Levels
from .inputs import Entities
from .simulated import PEBLAR_PORT, Simulated

TICK_SECONDS, UPDATE_SECONDS = 2, 30
NO_VALUE = ("unknown", "unavailable")
MAY_BE_UNKNOWN = ("target_charge", "export_limit", "next_change", "override_end", "self_test_result")  # while none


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
        simulated = Simulated()
        with (
            in_background(simulated.inverter, simulated.charger),
            home_assistant(
                time_zone=inputs.ZONE.key,
                port=arguments.port,
                more_yaml=inputs.HELPERS_YAML,
                more_integrations=[PEBLAR_PORT],
            ) as home,
        ):
            _run(home, simulated, arguments.check)
    except (HarnessError, httpx.TransportError) as error:
        print(f"demo: {error}", file=sys.stderr)
        return 1
    except KeyboardInterrupt:
        return int(arguments.check)
    return 0


def _run(home: Home, simulated: Simulated, only_check: bool) -> None:
    inputs.publish(home)
    levels = Levels(home)
    simulated.exchange(home)
    site = home.add_site()
    add_devices(home, site, simulated.install(home))
    try:
        planned = wait_for(lambda: _planned_entities(home, site), "the plan's sensors to have values")
    except HarnessError as error:
        states = home.states()
        found = [states.get(entity["entity_id"], entity) for entity in home.entities(site)]
        found = [state for state in found if state.get("state", "unknown") in NO_VALUE]
        lines = [f"{state['entity_id']}: {state.get('state')} {str(state.get('attributes'))[:200]}" for state in found]
        raise HarnessError("\n".join([str(error), *lines, *home.complaints()])) from None
    add_automations(home, planned)
    address = dashboard.show(home, site, planned)
    print(f"\n{report(home.action('get_plan'), 'EUR')}\n")
    if only_check:
        levels.advance(UPDATE_SECONDS, simulated.charger.power_kw)
        _check(home, simulated, planned)
        print(f"All {len(planned)} entities of the plan have values and the devices follow, at {address}.")
        print("The battery and the charger are steered directly, through their own integrations. Stopping.")
        return
    print(f"Open {address}\nNo login is needed, and nothing is kept. Ctrl-C stops it.", flush=True)
    for tick in itertools.count(1):
        time.sleep(TICK_SECONDS)
        simulated.exchange(home)
        if tick % (UPDATE_SECONDS // TICK_SECONDS) == 0:
            inputs.publish(home)
            levels.advance(UPDATE_SECONDS, simulated.charger.power_kw)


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


def _check(home: Home, simulated: Simulated, planned: Entities) -> None:
    """Go once through all that the demo does later, and refuse a plan with a problem."""
    inputs.publish(home)

    def all_follow() -> bool:
        simulated.exchange(home)
        return not not_following(home, planned) and not simulated.not_following(home, planned)

    wait_for(all_follow, "the devices to follow their commands")
    problem = home.states()[planned[dashboard.SITE, "problem"]]
    if faults := [str(problem["attributes"])] * (problem["state"] != "off") + home.complaints():
        raise HarnessError("\n".join(["the site has a problem:", *faults]))


if __name__ == "__main__":
    sys.exit(main())
