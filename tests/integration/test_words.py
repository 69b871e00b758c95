"""Every field, choice, entity and shortfall has its words, in the translations and in the docs."""

import json
import re
from collections import defaultdict
from pathlib import Path

import pytest
import yaml
from homeassistant.helpers import entity_registry as er
from homeassistant.setup import async_setup_component
from pytest_homeassistant_custom_component.common import async_mock_service

from custom_components.wattahead.core.schema.fields import SERIES_SHAPES, Shape, Tier
from custom_components.wattahead.core.site.base.away import AWAY_CALENDAR
from custom_components.wattahead.core.site.base.fields import SteppedField
from custom_components.wattahead.core.site.base.misses import SENTENCES
from custom_components.wattahead.core.site.base.options import SITE_FIELDS
from custom_components.wattahead.core.site.kinds import KINDS
from custom_components.wattahead.entities.forecast_error import CONSTANTS, ERRORS
from custom_components.wattahead.entities.site import STATUS
from custom_components.wattahead.forms.contracts import KNOWN_CONTRACT
from custom_components.wattahead.forms.form import SECTIONS
from custom_components.wattahead.forms.hardware import hardware_fields
from custom_components.wattahead.forms.inputs import is_on_off
from custom_components.wattahead.hardware.loader import built_in_profiles
from tests.integration.installed import facts_of, install

ROOT = Path(__file__).parents[2]
TEXTS = json.loads((ROOT / "custom_components/wattahead/translations/en.json").read_text(encoding="utf-8"))
FORMS = {
    kind.name: (TEXTS["config_subentries"][kind.name], (*kind.fields, *hardware_fields(kind, built_in_profiles())))
    for kind in KINDS.values()
}
FORMS["grid"] = FORMS["grid"][0], (KNOWN_CONTRACT, *FORMS["grid"][1])
FORMS["site"] = TEXTS["config"], (*SITE_FIELDS, AWAY_CALENDAR)


def page(name):
    return (ROOT / "docs/reference" / name).read_text(encoding="utf-8")


def check_choices_and_rows(fields):
    for field in fields:
        if field.shape in (Shape.CHOICE, Shape.CHOICES):
            assert {*field.choices} <= TEXTS["selector"][field.name]["options"].keys()
        if isinstance(field, SteppedField):
            assert dict(field.steps).keys() == TEXTS["selector"][field.name]["options"].keys()
        if field.parts:
            assert {part.name for part in field.parts} == TEXTS["selector"][field.name]["fields"].keys()
            check_choices_and_rows(field.parts)


@pytest.mark.parametrize("form", FORMS)
def test_each_field_is_labelled_and_explained_where_the_form_shows_it(form):
    texts, fields = FORMS[form]
    step = texts["step"]["user"]
    docs = page("site.md") if form == "site" else page("devices.md").split(f"Type `{form}`")[1].split("\n## ")[0]
    for tier in (Tier.ESSENTIAL, *SECTIONS):
        part = step.get("sections", {}).get(SECTIONS[tier], {}) if tier in SECTIONS else step
        names = {field.name for field in fields if field.tier is tier}
        assert part.get("data", {}).keys() - {"name"} == names == part.get("data_description", {}).keys() - {"name"}
        for name in names:
            assert re.search(rf"\| {re.escape(part['data'][name])}( \(required\))? \| `{name}` \|", docs), name
    check_choices_and_rows(field for field in fields if field.tier is not Tier.HIDDEN)
    assert not re.search(r"\bnodes?\b(?!\":)", json.dumps(texts))


@pytest.mark.parametrize("kind", KINDS)
def test_each_series_has_a_label_for_its_missing_strategy(kind):
    shown = [field for field in KINDS[kind].fields if field.shape in SERIES_SHAPES and field.tier is not Tier.HIDDEN]
    labelled = TEXTS["config_subentries"][kind]["step"].get("review", {}).get("data", {})
    assert {f"{field.name}_missing" for field in shown if not is_on_off(field)} == {
        key for key in labelled if key.endswith("_missing")
    }


def stored_devices():
    """The devices of the stored sites, among which is every type."""
    files = sorted(Path(__file__).with_name("fixtures").glob("*/storage/core.config_entries"))
    entries = [entry for file in files for entry in json.loads(file.read_bytes())["data"]["entries"]]
    return {each["title"]: (each["subentry_type"], each["data"]) for entry in entries for each in entry["subentries"]}


async def test_each_entity_and_shortfall_has_its_words(home):
    inverter = {"hardware": install(home.hass, facts_of("solaredge_modbus"))["battery"]}
    devices = stored_devices() | {"With hardware": ("battery", inverter)}
    devices["Grid"][1]["tiers"] = [{"above_kwh": 5, "price": 0.1}]  # which no stored site has
    by_kind = dict(devices.values())
    by_kind["heating"] |= {"mode": "heat_and_cool", "max_c": 24, "backup_heat_kw": 8, "backup_price": 0.1}
    by_kind["water_heater"]["hot_cycle_days"] = 7
    devices["Car"][1].update(switches_phases=True, trip_kwh=5, plugged_in=1)
    await home.set_up(devices, period_minutes=60, horizon_hours=4)
    keys = defaultdict(
        set, sensor={each.key for each in (*ERRORS, *CONSTANTS.values())}
    )  # these need a recorder to learn from
    for entity in er.async_entries_for_config_entry(er.async_get(home.hass), home.entry.entry_id):
        keys[entity.domain].add(entity.translation_key)
    assert keys == {platform: set(named) for platform, named in TEXTS["entity"].items()}
    assert list(TEXTS["entity"]["sensor"]["status"]["state"]) == STATUS.options
    assert {key.removeprefix("shortfall_") for key in TEXTS["exceptions"] if key.startswith("shortfall_")} == SENTENCES


def examples(name, heading=None):
    text = page(name).split(f"\n## {heading}\n")[1].split("\n## ")[0] if heading else page(name)
    return [yaml.safe_load(block) for block in re.findall(r"```yaml\n(.*?)```", text, re.DOTALL)]


async def test_the_examples_in_the_docs_work(home):
    hass = home.hass
    prices = home.set_hourly("sensor.import_price", [0.42, 0.12, *[0.42] * 11])
    automations, (action,) = examples("commands.md"), examples("sensors.md", "Actions")
    assert await async_setup_component(hass, "automation", {"automation": automations})
    await hass.async_start()
    devices = {
        "Grid": ("grid", {"import_price": prices}),
        "Dishwasher": ("schedulable_load", {"power_kw": 1, "duration_hours": 1, "finish_by": "12:00"}),
    }
    switched = async_mock_service(hass, "homeassistant", "turn_on")
    async_mock_service(hass, "homeassistant", "turn_off")
    await home.set_up(devices, period_minutes=60, horizon_hours=4)
    await home.go_to("11:00")
    assert [call.data["entity_id"] for call in switched] == [["switch.dishwasher_plug"]]

    stop = {"stop": "", "response_variable": "plan"}
    assert await async_setup_component(hass, "script", {"script": {"oven": {"sequence": [action, stop]}}})
    plan = await hass.services.async_call("script", "oven", blocking=True, return_response=True)
    assert plan["devices"]["oven"]["start"] == "2026-01-15T11:00:00+01:00"
