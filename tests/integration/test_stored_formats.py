"""Each folder in `fixtures` holds what a version stored. Every later version must carry on from it."""

import json
import logging
import shutil
from pathlib import Path

import pytest
from homeassistant.helpers import issue_registry as ir
from simulation.server import on_new_loop, running

from custom_components.wattahead.config_flow import SiteFlow
from custom_components.wattahead.core.site.kinds import KINDS
from custom_components.wattahead.diagnostics import async_get_config_entry_diagnostics
from custom_components.wattahead.storage import files

VERSIONS = sorted(file.parent for file in Path(__file__).with_name("fixtures").glob("*/home.json"))


oldest_only = pytest.mark.parametrize("saved", VERSIONS[:1], ids=lambda folder: folder.name, indirect=True)


def read(path):
    return json.loads(path.read_bytes())


@pytest.fixture
def saved(request, tmp_path, freezer):
    shutil.copytree(request.param / "storage", tmp_path / ".storage")
    home = read(request.param / "home.json")
    freezer.move_to(home["now"])
    return home


def start(folder, inputs):
    """The states, the repair issues and the diagnostics after a start."""

    async def look():
        async with running(folder, inputs, with_recorder=True) as hass:
            diagnostics = await async_get_config_entry_diagnostics(hass, hass.config_entries.async_get_entry("site"))
            provided = (state for state in hass.states.async_all() if "restored" not in state.attributes)
            return {state.entity_id: state for state in provided}, list(ir.async_get(hass).issues), diagnostics

    return on_new_loop(look())


@pytest.mark.parametrize("saved", VERSIONS, ids=lambda folder: folder.name, indirect=True)
@pytest.mark.parametrize("has_inputs", [True, False], ids=["with its inputs", "before its inputs are back"])
def test_a_site_carries_on(saved, tmp_path, caplog, has_inputs):
    states, issues, diagnostics = start(tmp_path, saved["inputs"] if has_inputs else {})

    assert {entity_id: states[entity_id].state for entity_id in saved["remembered"]} == saved["remembered"]
    assert [entity_id for entity_id in saved["entity_ids"] if entity_id not in states] == []
    assert states["sensor.site_status"].state in ("optimal", "feasible")
    (grid,) = (device for device in diagnostics["scenario"]["devices"] if device["type"] == "grid")
    assert min(grid["import_price"]) < -4  # the price that was set by an action
    ours = [record for record in caplog.records if record.name.startswith("custom_components.wattahead")]
    assert (issues, [record.getMessage() for record in ours if record.levelno >= logging.WARNING]) == ([], [])


def test_the_fixtures_hold_each_type_of_device_and_each_file_in_todays_version():
    stored = [read(file) for folder in VERSIONS for file in (folder / "storage").iterdir()]
    entries = [entry for each in stored if each["key"] == "core.config_entries" for entry in each["data"]["entries"]]
    assert {device["subentry_type"] for entry in entries for device in entry["subentries"]} == KINDS.keys()
    assert (SiteFlow.VERSION, SiteFlow.MINOR_VERSION) in {(each["version"], each["minor_version"]) for each in entries}
    wanted = {
        (f"wattahead.site{ending}", files.VERSION) for ending in (files.MEMORY, files.PLAN, files.LEARNING, files.BOOKS)
    }
    assert wanted <= {(each["key"], each["version"]) for each in stored}


@oldest_only
@pytest.mark.parametrize("spoil", [{"version": 999}, {"data": {"devices": 7}}], ids=["newer", "damaged"])
def test_a_memory_that_cannot_be_read_is_reported_and_kept(saved, tmp_path, spoil):
    memory = tmp_path / ".storage" / "wattahead.site"
    memory.write_text(spoiled := json.dumps(read(memory) | spoil), encoding="utf-8")

    states, issues, _ = start(tmp_path, saved["inputs"])

    assert states["sensor.site_status"].state in ("optimal", "feasible")
    assert (len(issues), memory.read_text(encoding="utf-8")) == (2, spoiled)  # the file, and the pause


@oldest_only
@pytest.mark.parametrize("text", ["", "{}", '{"version": 1, "data": {"dev', None], ids=str)
def test_a_memory_that_is_empty_or_cut_short_pauses_and_one_never_written_does_not(saved, tmp_path, text):
    memory = tmp_path / ".storage" / "wattahead.site"
    memory.unlink()
    if text is not None:
        memory.write_text(text, encoding="utf-8")

    for _ in range(2):
        states, _, _ = start(tmp_path, saved["inputs"])
        controlled = {state.attributes.get("controlled") for state in states.values()}
        assert (True in controlled, states["switch.site_pause_control"].state) == (
            (True, "off") if text is None else (False, "on")
        )
