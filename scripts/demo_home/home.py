"""Starts a Home Assistant with the demo's hardware and site in it."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass

from scripts.harness import HarnessError, Home, home_assistant, wait_for
from scripts.simulators.server import in_background

from . import dashboard, inputs
from .automations import add_automations
from .devices import add_devices
from .hardware import Levels
from .inputs import Entities
from .simulated import PEBLAR_PORT, Simulated

NO_VALUE = ("unknown", "unavailable")
MAY_BE_UNKNOWN = {"target_charge", "export_limit", "next_change", "override_end", "self_test_result"}  # while none
# Until there is a history to learn from:
MAY_BE_UNKNOWN |= {"usual_trip", "level_error", "learned_capacity", "learned_efficiency", "learned_running_loss"}


@dataclass(frozen=True)
class Demo:
    """The demo home, with a plan. Its meters and levels move only when they are told to."""

    home: Home
    site: str
    planned: Entities
    simulated: Simulated
    levels: Levels


@contextmanager
def demo_home(port: int = 0) -> Iterator[Demo]:
    """The demo home, which is stopped on the way out. Port 0 takes a free one."""
    simulated = Simulated()
    with (
        in_background(simulated.inverter, simulated.charger),
        home_assistant(
            time_zone=inputs.ZONE.key, port=port, more_yaml=inputs.HELPERS_YAML, more_integrations=[PEBLAR_PORT]
        ) as home,
    ):
        inputs.publish(home)
        levels = Levels(home)
        simulated.exchange(home)
        site = home.add_site()
        add_devices(home, site, simulated.install(home))
        planned = _wait_for_plan(home, site)
        add_automations(home, planned)
        yield Demo(home, site, planned, simulated, levels)


def _wait_for_plan(home: Home, site: str) -> Entities:
    try:
        return wait_for(lambda: _planned_entities(home, site), "the plan's sensors to have values")
    except HarnessError as error:
        states = home.states()
        found = [states.get(entity["entity_id"], entity) for entity in home.entities(site)]
        found = [state for state in found if state.get("state", "unknown") in NO_VALUE]
        lines = [f"{state['entity_id']}: {state.get('state')} {str(state.get('attributes'))[:200]}" for state in found]
        raise HarnessError("\n".join([str(error), *lines, *home.complaints()])) from None


def _planned_entities(home: Home, site: str) -> Entities | None:
    """The site's entity ids by device name and key, once every device has some and all have values."""
    names = {None: dashboard.SITE} | {key: device["title"] for key, device in home.devices(site).items()}
    entities, states = home.entities(site), home.states()
    if {entity["config_subentry_id"] for entity in entities} != names.keys():
        return None
    valued = [entity["entity_id"] for entity in entities if entity["translation_key"] not in MAY_BE_UNKNOWN]
    valued = [entity_id for entity_id in valued if entity_id.startswith(("sensor.", "binary_sensor."))]
    if any(states.get(entity_id, {"state": "unknown"})["state"] in NO_VALUE for entity_id in valued):
        return None
    return {
        (names[entity["config_subentry_id"]], entity["translation_key"]): entity["entity_id"] for entity in entities
    }
