"""docs/scenario.md and docs/reference/migrating.md say what the tables of fields say, and their examples work."""

import json
import re
from pathlib import Path

import pytest
from wattahead.cli import files
from wattahead.devices import DEVICE_TYPES
from wattahead.devices.grid import allowances, peaks
from wattahead.planning import scenario as scenario_module
from wattahead.schema import reader, series, spans
from wattahead.schema.fields import LEVEL_SHAPES, SERIES_SHAPES

from tests.core.support import SHARED, battery, grid, near, needs_shared, scenario, solve

DOCS = Path(__file__).resolve().parents[2] / "docs"
FORMAT, MIGRATING = ((DOCS / name).read_text(encoding="utf-8") for name in ("scenario.md", "reference/migrating.md"))
EXAMPLES = re.findall(r"```json\n([^`]*)```\n\n(.*?)\n\n", FORMAT, re.DOTALL)  # each with the paragraph after it
SCENARIOS = [(json.loads(text), words) for text, words in EXAMPLES if '"status"' not in text]
(PLAN,) = [json.loads(text) for text, _ in EXAMPLES if '"status"' in text]
OWN_TABLES = {"peaks": "Peak charges", "tiers": "Tiers", "credits": "Credits"}


def section(heading):
    return re.search(rf"^#+ {re.escape(heading)}\n(.*?)(?=^#|\Z)", FORMAT, re.DOTALL | re.MULTILINE)[1]


def rows(heading):
    return [line[2:-2].split(" | ") for line in section(heading).splitlines() if line.startswith("| ")][1:]


def table(heading):
    """The other cells of each row, by the name in its first."""
    return {name.strip("`"): cells for name, *cells in rows(heading)}


def assert_describes(described, fields):
    assert described.keys() == {field.name for field in fields}
    for field in fields:
        takes, default, meaning = described[field.name]
        assert takes.startswith("series") == (field.shape in SERIES_SHAPES), field.name
        assert takes.startswith("levels") == (field.shape in LEVEL_SHAPES), field.name
        assert (default == "required") == field.required, field.name
        if field.default is not None:
            assert json.loads(default.strip("`")) == field.default, field.name
        assert all(f'"{word}"' in takes + default + meaning for word in field.choices), field.name
        if field.name not in OWN_TABLES:
            assert all(f'"{part.name}"' in meaning for part in field.parts), field.name


@pytest.mark.parametrize("kind", DEVICE_TYPES)
def test_every_field_of_a_device_is_described(kind):
    described = table(f"`{kind}`")
    if "has no `node`" not in section(f"`{kind}`"):
        described["node"] = table("Every device")["node"]
    if "(#least-on-and-off-times)" in section(f"`{kind}`"):
        described |= table("Least on and off times")
    assert_describes(described, DEVICE_TYPES[kind].FIELDS)


@pytest.mark.parametrize("name", OWN_TABLES)
def test_every_field_of_a_grids_charges_is_described(name):
    (charges,) = [field for field in DEVICE_TYPES["grid"].FIELDS if field.name == name]
    assert_describes(table(OWN_TABLES[name]), charges.parts)


def test_every_field_of_the_scenario_and_every_strategy_is_described():
    assert table("The scenario's fields").keys() == set(scenario_module.KEYS)
    assert all(f'| `"{strategy}"` |' in FORMAT for strategy in series.MISSING)


@pytest.mark.parametrize(("example", "words"), SCENARIOS, ids=range(len(SCENARIOS)))
def test_example_has_the_bill_that_the_text_gives(example, words):
    result = solve(example)
    assert result["shortfalls"] == []
    assert result["bill"] == near(float(re.search(r"bill is \*\*(.*?)\*\*", words)[1]))
    for device in example["devices"]:
        assert all(f"`{key}`" in section(f"`{device['type']}`") for key in result["devices"][device["name"]])


def test_plan_is_that_of_the_first_example():
    assert json.loads(json.dumps(solve(SCENARIOS[0][0])), parse_float=lambda text: round(float(text), 4)) == PLAN
    assert table("The plan").keys() == {*PLAN, "cause"}


@pytest.mark.parametrize(
    ("heading", "device"), [("Series", grid), ("Levels", lambda levels: battery(minima_kwh=levels))]
)
def test_every_form_that_is_shown_can_be_read(heading, device):
    forms = [json.loads(example.strip("`")) for _, example in rows(heading)]
    assert len(forms) >= 5
    for form in forms:
        assert len(scenario_module.read_scenario(scenario(3, device(form), start="2026-03-02T20:00")).devices) == 1


@pytest.mark.parametrize(
    ("what", "limits"),
    [
        ("A file", [files.LARGEST_FILE_MB, files.DEEPEST_NESTING]),
        ("Periods", [scenario_module.MAX_PERIODS]),
        ("Devices |", [scenario_module.MAX_DEVICES]),
        ("Devices × periods", [scenario_module.RUNS_TO_A_DEVICE, scenario_module.MAX_DEVICE_PERIODS]),
        ("Values", [scenario_module.MAX_VALUES]),
        ("Segments", [spans.MAX_ITEMS, spans.MAX_CLOCK_ITEMS]),
        ("Parts", [series.MAX_PARTS, series.DEEPEST_SUM, reader.MAX_PARTS_IN_ALL]),
        ("Peak charges", [peaks.MAX_PEAKS]),
        ("Tiers and credits", [allowances.MAX_ALLOWANCES]),
        ("Items", [reader.MAX_RECORDS]),
    ],
)
def test_limit_is_that_of_the_code(what, limits):
    (row,) = [line for line in section("Errors and limits").splitlines() if line.startswith(f"| {what}")]
    assert [int(number) for number in re.findall(r"\d+", row.replace(",", ""))] == limits


def test_migration_leads_only_to_fields_that_exist():
    named = set(re.findall(r"`(\w+)\.(\w+)`", MIGRATING))
    assert {kind for kind, _ in named} == DEVICE_TYPES.keys()
    assert named <= {(kind, field.name) for kind, device in DEVICE_TYPES.items() for field in device.FIELDS}


@needs_shared
@pytest.mark.parametrize(
    ("document", "pattern"),
    [
        ("flexibility.txt", r"\* - ``(.+?)``"),
        ("schedulable-load.txt", r"\| `(\w+)`"),
        ("device-models.txt", r"^# (.+)"),
    ],
)
def test_migration_maps_every_field_model_and_shadow_price(document, pattern):
    names = re.findall(pattern, (SHARED / "background" / document).read_text(encoding="utf-8"), re.MULTILINE)
    first_cells = " ".join(re.findall(r"^\| (.+?) \|", MIGRATING, re.MULTILINE))
    assert names
    assert [name for name in names if not re.search(rf"(?<![\w-]){name}(?![\w-])", first_cells)] == []
