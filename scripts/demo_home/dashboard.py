"""The demo's dashboard, made of Home Assistant's own cards."""

from __future__ import annotations

import calendar
import json
from collections.abc import Mapping
from pathlib import Path

from scripts.harness import Home
from scripts.harness.client import Json

from . import inputs

PATH = "wattahead-demo"
COLUMNS = 3
SITE = "Wattahead"
Entities = Mapping[tuple[str, str], str]

# Colours are those of the Energy dashboard, where it has one.
TRACKS = (
    ("Solar", ("Roof", "power"), "#e68a00"),
    ("House", ("House", "power"), "#7f8c99"),
    ("Grid", ("Grid", "power"), "#488fc2"),
    ("Battery", ("Battery", "power"), "#2a9d92"),
    ("Battery charge", ("Battery", "state_of_charge"), "#2a9d92"),
    ("Dishwasher", ("Dishwasher", "power"), "#a280db"),
    ("Car", ("Car", "power"), "#43a047"),
    ("Hot water", ("Hot water", "power"), "#00a2c7"),
    ("Tank", ("Hot water", "temperature"), "#00a2c7"),
    ("Heat pump", ("Heat pump", "power"), "#e0629a"),
    ("Living room", ("Heat pump", "temperature"), "#e0629a"),
)
SETPOINTS = (
    ("Grid", ("Grid", "power")),
    ("Solar", ("Roof", "power")),
    ("Battery", ("Battery", "power")),
    ("Inverter", ("Inverter", "power")),
    ("Car", ("Car", "power")),
    ("Car's current", ("Car", "current")),
    ("Hot water", ("Hot water", "power")),
    ("Heat pump", ("Heat pump", "power")),
    ("Dishwasher", ("Dishwasher", "power")),
    ("Dishwasher starts", ("Dishwasher", "start")),
)


def show(home: Home, planned: Entities) -> str:
    """Make the dashboard the one that Home Assistant opens on, and return its address."""
    home.command("lovelace/dashboards/create", url_path=PATH, title="Wattahead", icon="mdi:home-lightning-bolt")
    view = {"type": "sections", "title": "Demo home", "max_columns": COLUMNS, "sections": _sections(planned)}
    home.command("lovelace/config/save", url_path=PATH, config={"views": [view]})
    home.command("frontend/set_system_data", key="core", value={"default_panel": PATH})
    locale = {"language": "en", "number_format": "language", "time_format": "24", "time_zone": "server"}
    home.command("frontend/set_user_data", key="language", value=locale)
    return f"{home.url}/{PATH}"


def chart_template(planned: Entities) -> str:
    """The template that draws the plan from the sensors' forecasts."""
    tracks = [("Import price", inputs.IMPORT_PRICE.entity_id, "#d1495b")]
    tracks += [(label, planned[key], colour) for label, key, colour in TRACKS]
    drawing = Path(__file__).with_name("chart.jinja").read_text(encoding="utf-8")
    return f"{{%- set tracks = {json.dumps(tracks)} -%}}\n{drawing}"


def _sections(planned: Entities) -> list[Json]:
    chart = {"type": "markdown", "content": chart_template(planned), "grid_options": {"columns": "full"}}
    summary = [_tile(planned[SITE, key]) for key in ("bill", "marginal_price", "status", "problem", "solve_time")]
    shortfalls = [_when_not_none(entity_id) for (_, key), entity_id in planned.items() if key == "shortfall"]
    measured = [each.entity_id for each in inputs.FORECASTS] + [each.entity_id for each in inputs.LEVELS]
    setpoints = [_row(planned[key], label) for label, key in SETPOINTS]
    controls = [inputs.PLUGGED_IN, _row(planned["Car", "target"], "Charge to")]
    controls += [_row(planned["Car", f"departure_{day[:3].lower()}"], day) for day in calendar.day_name]
    return [
        _section("The next two days", chart) | {"column_span": COLUMNS},
        _section("The plan", *shortfalls, *summary, _heading("What it reads"), *map(_tile, measured)),
        _section("What to do now", {"type": "entities", "entities": setpoints}),
        _section("Change the car's trips", {"type": "entities", "entities": controls}),
    ]


def _section(heading: str, *cards: Json) -> Json:
    return {"type": "grid", "cards": [_heading(heading), *cards]}


def _heading(words: str) -> Json:
    return {"type": "heading", "heading": words}


def _tile(entity_id: str) -> Json:
    return {"type": "tile", "entity": entity_id, "name": {"type": "entity"}}


def _when_not_none(entity_id: str) -> Json:
    shown = {"condition": "state", "entity": entity_id, "state_not": ["none", "unknown", "unavailable"]}
    words = f"{{{{ states('{entity_id}') }}}}"
    return {"type": "markdown", "content": f"<ha-alert alert-type='warning'>{words}</ha-alert>", "visibility": [shown]}


def _row(entity_id: str, name: str) -> Json:
    return {"entity": entity_id, "name": name}
