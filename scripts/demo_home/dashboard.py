"""The demo's dashboard, made of Home Assistant's own cards."""

from __future__ import annotations

import json
from collections.abc import Mapping
from pathlib import Path

from scripts.harness import Home
from scripts.harness.client import Json

from . import inputs

PATH = "wattahead-demo"
COLUMNS = 4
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
    sections = [_section("The next two days", [chart]) | {"column_span": COLUMNS}]
    for name in dict.fromkeys(name for name, _ in planned):
        own = [entity_id for (device, _), entity_id in planned.items() if device == name]
        sections.append(_section(name, [_tile(entity_id) for entity_id in own if "sensor." in entity_id]))
    controls = [inputs.PLUGGED_IN, *(entity_id for entity_id in planned.values() if "sensor." not in entity_id)]
    measured = [each.entity_id for each in inputs.FORECASTS] + [each.entity_id for each in inputs.LEVELS]
    return [
        *sections[:2],
        _section("Change these, and the plan follows", [_rows(controls)]) | {"row_span": 5},
        *sections[2:],
        _section("What the plan reads", [_tile(entity_id) for entity_id in measured]),
    ]


def _section(heading: str, cards: list[Json]) -> Json:
    return {"type": "grid", "cards": [{"type": "heading", "heading": heading}, *cards]}


def _tile(entity_id: str) -> Json:
    return {"type": "tile", "entity": entity_id, "name": {"type": "entity"}}


def _rows(entity_ids: list[str]) -> Json:
    return {"type": "entities", "entities": entity_ids}
