"""Refusals, problems and shortfalls, in the form's labels and the home's units."""

import json
import re
from dataclasses import replace
from pathlib import Path

import pytest
from homeassistant.exceptions import ServiceValidationError
from homeassistant.helpers import entity_registry as er
from homeassistant.helpers import issue_registry as ir
from homeassistant.util.unit_system import US_CUSTOMARY_SYSTEM

from custom_components.wattahead.core.errors import ScenarioError
from custom_components.wattahead.core.messages import Amount, Extent, FieldName, Listed, Message
from custom_components.wattahead.diagnostics import async_get_config_entry_diagnostics
from custom_components.wattahead.helpers.texts import Wording
from tests.integration.test_forms import submit

EN = Path(__file__).parents[2] / "custom_components/wattahead/translations/en.json"
FORMS = json.loads(EN.read_text(encoding="utf-8"))["config_subentries"]
SHORT = {"period_minutes": 60, "horizon_hours": 4}
GRID = ("grid", {"import_price": 0.3})
BATTERY = {"capacity_kwh": 10, "max_power_kw": 5, "initial_kwh": 5}


def causes(home):
    return home.attribute("binary_sensor.site_problem", "causes")


async def test_figures_are_in_the_homes_units(home):
    home.hass.config.units = US_CUSTOMARY_SYSTEM
    wording = await Wording.async_load(home.hass)
    for figure, shown in [
        (Amount(20, "°C"), "68 °F"),
        (Extent(-5, 10, "°C", 1), "23.0–50.0 °F"),
        (Amount(0.25, "/kWh"), "0.25 EUR/kWh"),
        (Amount(1e7, "¤"), "10000000 EUR"),
        (Amount(1 / 3600, "h"), "1 s"),
        (Listed(("a", Amount(0, "°C")), " or "), "a or 32 °F"),
    ]:
        assert wording.word(Message("is_value", "is {value}", value=figure)) == f"is {shown}"


async def test_a_message_follows_its_translation_and_its_own_devices_labels(home):
    wording = await Wording.async_load(home.hass, [("{cause} *", "schedulable_load"), ("House", "battery")])
    wording = replace(wording, causes={**wording.causes, "needs_field.message": "mist {field}"})
    row = Message("needs_field", "needs {field}", field=FieldName("minutes"))
    cause = Message("at_item", "item {number}: {cause}", number=2, cause=row)
    error = ScenarioError(cause, "{cause} *", "profile")
    assert wording.word(error) == f"{{cause}} *, {wording.labels('schedulable_load')['profile']}: row 2: mist “Length”"
    assert str(error) == "device '{cause} *', field 'profile': item 2: needs 'minutes'"


async def test_a_form_refuses_in_its_own_labels_and_units(home):
    await home.set_up({"Grid": GRID}, **SHORT)
    profile = (await Wording.async_load(home.hass)).labels("schedulable_load")["profile"]
    run = {"power_kw": 1, "duration_hours": 2}
    for answers, expected in [
        (run | {"duration_hours": 0}, "Duration: must be at least 1 s, not 0 h"),
        (run | {"duration_hours": 90}, "Duration: lasts 90 h, but a plan looks only 4 h ahead"),
        (
            run | {"power_kw": None},
            f"Power: is required, unless you fill in “{profile}”",
        ),
    ]:
        assert (await submit(home, "schedulable_load", answers))["description_placeholders"]["cause"] == expected


@pytest.mark.parametrize(
    ("values", "expected"),
    [
        (
            {"import_price": [{"from": "00:00", "to": "11:00", "value": 1}]},
            "Thursday 15 January 11:00; a row without hours",
        ),
        ({"import_price": 0.3, "limit_kw": [{"from": "00:00", "value": 1}]}, "row 1: needs “Until”"),
    ],
    ids=["a gap", "a row with no end"],
)
async def test_a_fault_in_a_table_names_its_time_or_its_column(home, values, expected):
    await home.set_up({"Grid": ("grid", values)}, **SHORT)
    await home.wait(minutes=16)
    cause = causes(home)[0]
    assert expected in cause
    assert "'" not in cause


async def test_a_problem_has_labels_and_diagnostics_keep_the_keys(home):
    level = home.set("sensor.level", "unavailable", "%")
    await home.set_up({"Grid": GRID, "Cellar": ("battery", BATTERY | {"initial_kwh": level})}, **SHORT)
    await home.wait(minutes=16)
    label = FORMS["battery"]["step"]["user"]["data"]["initial_kwh"]
    assert causes(home) == [f"Cellar, {label}: sensor.level is unavailable"]
    (issue,) = (each for each in ir.async_get(home.hass).issues.values() if each.domain == "wattahead")
    assert [issue.translation_placeholders["cause"]] == causes(home)
    problems = (await async_get_config_entry_diagnostics(home.hass, home.entry))["problems"]
    assert problems == ["device 'Cellar', field 'initial_kwh': sensor.level is unavailable"]


async def test_a_shortfall_is_in_fahrenheit(home):
    home.hass.config.units = US_CUSTOMARY_SYSTEM
    tank = {"temperature_c": 20, "min_c": 50, "max_c": 65, "volume_litres": 200, "power_kw": 1}
    await home.set_up({"Grid": GRID, "Tank": ("water_heater", tank)}, **SHORT)
    assert re.fullmatch(r"Tank is only [\d.]+ °F at .*, under the 122 °F wanted", home.state("sensor.tank_shortfall"))


@pytest.mark.parametrize("changed", ["sensor.buy", "sensor.sell"])
async def test_the_price_that_changes_its_currency_is_named(home, changed):
    prices = {
        "import_price": home.set_hourly("sensor.buy", [0.3] * 8),
        "export_price": home.set_hourly("sensor.sell", [0.1] * 8),
    }
    await home.set_up({"Grid": ("grid", prices)}, **SHORT)
    home.set_hourly(changed, [2.0] * 8, "SEK/kWh")
    await home.wait(minutes=1)
    await home.wait(minutes=16)
    (cause,) = causes(home)
    assert f"{changed} is in SEK, but other prices are in EUR" in cause


async def test_an_override_takes_an_end_or_a_duration(home):
    await home.set_up({"Grid": GRID, "Cellar": ("battery", BATTERY)}, **SHORT)
    device_id = er.async_get(home.hass).async_get("sensor.cellar_shortfall").device_id
    both = {"device_id": device_id, "override": "hold", "end": "2026-01-15 12:00", "duration": "01:00:00"}
    with pytest.raises(ServiceValidationError, match="End: cannot be given with “Duration”; leave one of them empty"):
        await home.hass.services.async_call("wattahead", "override", both, blocking=True)


async def test_whoever_writes_a_scenario_is_told_its_keys(home):
    await home.set_up(**SHORT)
    battery = {"name": "b", "type": "battery", "min_kwh": 9, "max_kwh": 5} | BATTERY
    scenario = {"start": "2026-01-15T10:00:00+01:00", "period_minutes": 60, "horizon_hours": 2, "devices": [battery]}
    with pytest.raises(ServiceValidationError, match="device 'b', field 'min_kwh': is above 'max_kwh', 5 kWh"):
        await home.action("plan", scenario=scenario)


def test_labels_are_the_words_on_a_plate():
    steps = [step for form in FORMS.values() for step in form["step"].values()]
    parts = [part for step in steps for part in (step, *step.get("sections", {}).values())]
    labels = [label for part in parts for label in part.get("data", {}).values()]
    assert "Maximum power" in labels
    assert [label for label in labels if re.match("Greatest|Least|Highest|Lowest", label)] == []
    assert FORMS["connection"]["initiate_flow"]["user"] == "Add link between circuits"
    assert FORMS["connection"]["entry_type"] == "Connection"  # a new device's name, and so part of its entity ids
