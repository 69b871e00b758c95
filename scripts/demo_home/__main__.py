"""Starts the demo home, prints its plan and its address, and keeps its inputs moving."""

from __future__ import annotations

import argparse
import itertools
import signal
import sys
import time

import httpx
from wattahead.cli.plan import report

from scripts.harness import HarnessError, Home, wait_for

from . import dashboard, inputs
from .automations import not_following
from .home import Demo, demo_home
from .inputs import Entities
from .simulated import Simulated

TICK_SECONDS, UPDATE_SECONDS = 2, 30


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
        with demo_home(arguments.port) as demo:
            _run(demo, arguments.check)
    except (HarnessError, httpx.TransportError) as error:
        print(f"demo: {error}", file=sys.stderr)
        return 1
    except KeyboardInterrupt:
        return int(arguments.check)
    return 0


def _run(demo: Demo, only_check: bool) -> None:
    home, simulated, levels, planned = demo.home, demo.simulated, demo.levels, demo.planned
    address = dashboard.show(home, demo.site, planned)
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
