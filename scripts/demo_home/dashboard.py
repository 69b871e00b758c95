"""The demo's dashboard: the card, and under it the entities to watch and to try."""

from __future__ import annotations

import calendar

from scripts.harness import Home
from scripts.harness.client import Json

from . import hardware, inputs
from .inputs import Entities

PATH = "wattahead-demo"
COLUMNS = 3
SITE = "Wattahead"

COMMANDS = (
    ("Battery", ("Battery", "mode")),
    ("Battery's setpoint", ("Battery", "mode_power")),
    ("Car", ("Car", "charging_current")),
    ("Hot water", ("Hot water", "target_temperature")),
    ("Heat pump", ("Heat pump", "target_temperature")),
    ("Dishwasher", ("Dishwasher", "should_run")),
    ("Dishwasher starts", ("Dishwasher", "start")),
)
OVERRIDES = (
    ("Pause control", (SITE, "paused")),
    ("Charge the battery now", ("Battery", "charge_now")),
    ("Hold the battery", ("Battery", "hold")),
    ("Charge the car now", ("Car", "charge_now")),
    ("Start the dishwasher", ("Dishwasher", "start_now")),
)
HARDWARE = (  # by the profiles' names for entities
    ("Inverter's command", ("Battery", "command")),
    ("Battery power", ("Battery", "power")),
    ("Battery charge", ("Battery", "level")),
    ("Charger", ("Car", "status")),
    ("Charger's power", ("Car", "power")),
)


def show(home: Home, site: str, planned: Entities) -> str:
    """Make the dashboard the one that Home Assistant opens on, and return its address."""
    home.command("lovelace/dashboards/create", url_path=PATH, title="Wattahead", icon="mdi:home-lightning-bolt")
    sections = _sections(planned, _devices(home, site, planned))
    view = {"type": "sections", "title": "Demo home", "max_columns": COLUMNS, "sections": sections}
    home.command("lovelace/config/save", url_path=PATH, config={"views": [view]})
    home.command("frontend/set_system_data", key="core", value={"default_panel": PATH})
    locale = {"language": "en", "number_format": "language", "time_format": "24", "time_zone": "server"}
    home.command("frontend/set_user_data", key="language", value=locale)
    return f"{home.url}/{PATH}"


def _sections(planned: Entities, devices: list[Json]) -> list[Json]:
    summary = [_tile(planned[SITE, key]) for key in ("bill", "marginal_price", "status", "problem", "solve_time")]
    measured = [each.entity_id for each in inputs.FORECASTS] + [each.entity_id for each in hardware.LEVELS]
    commands, overrides = ([_row(planned[key], label) for label, key in rows] for rows in (COMMANDS, OVERRIDES))
    controls = [_row(inputs.PLUGGED_IN, "Plugged in"), _row(planned["Car", "target"], "Charge to")]
    controls += [_row(planned["Car", f"departure_{day[:3].lower()}"], day) for day in calendar.day_name]
    return [
        {"type": "grid", "column_span": COLUMNS, "cards": [{"type": "custom:wattahead-card"}]},
        _section("The plan", *summary, _heading("What it reads"), *map(_tile, measured)),
        _section("What it asks for", _rows(commands), _heading("Take charge"), _rows(overrides)),
        _section("What the devices do", _rows(devices)),
        _section("Change the car's trips", _rows(controls)),
    ]


def _devices(home: Home, site: str, planned: Entities) -> list[Json]:
    """Wattahead sets the first of these itself, and the blueprints the others."""
    found = {each["name"]: each["entities"] for each in home.diagnostics(site)["data"]["hardware"].values()}
    rows = [_row(found[device][name], label) | {"type": "simple-entity"} for label, (device, name) in HARDWARE]
    rows += [_row(planned[device, "steer"], f"Steer the {device.lower()}") for device in found]
    others = *hardware.THERMOSTATS.values(), hardware.DISHWASHER, hardware.GRID_POWER
    return rows + [{"entity": entity_id} for entity_id in others]


def _rows(rows: list[Json]) -> Json:
    return {"type": "entities", "entities": rows, "show_header_toggle": False}


def _section(heading: str, *cards: Json) -> Json:
    return {"type": "grid", "cards": [_heading(heading), *cards]}


def _heading(words: str) -> Json:
    return {"type": "heading", "heading": words}


def _tile(entity_id: str) -> Json:
    return {"type": "tile", "entity": entity_id, "name": {"type": "entity"}}


def _row(entity_id: str, name: str) -> Json:
    return {"entity": entity_id, "name": name}
