"""What an owner gets whose Home Assistant is not in English."""

import json
from datetime import UTC, datetime

from homeassistant.helpers import device_registry as dr
from homeassistant.helpers import entity_registry as er

from custom_components.wattahead.core.messages import Amount, Extent, Message, When
from custom_components.wattahead.core.site.control.adapter import Adapter, Instruction
from custom_components.wattahead.hardware.told import say_instruction
from custom_components.wattahead.helpers.texts import Wording
from tests.integration.test_messages import BATTERY, EN, GRID, SHORT

LOAD = ("load", {"power_kw": 1})


async def test_no_entity_id_is_made_from_a_translated_name(home):
    await home.hass.config.async_update(language="de")
    await home.set_up({"Grid": GRID, "House": LOAD, "Battery": ("battery", BATTERY)}, **SHORT)
    registry = er.async_get(home.hass)
    german = {each.entity_id: each.original_name for each in registry.entities.values()}
    assert german["sensor.battery_planned_power"] == "Geplante Leistung"
    await home.hass.config.async_update(language="en")
    await home.hass.async_block_till_done()
    assert {registry.async_regenerate_entity_id(each) for each in registry.entities.values()} == german.keys()


async def test_a_site_follows_a_change_of_language(home):
    await home.set_up({"Grid": GRID, "House": LOAD}, **SHORT)
    await home.hass.config.async_update(language="de")
    await home.hass.async_block_till_done()
    assert home.state("sensor.grid_reason") == "Bezug zu 0,30"
    devices = dr.async_entries_for_config_entry(dr.async_get(home.hass), home.entry.entry_id)
    assert {each.model for each in devices} == {"Standort", "Netz", "Hausverbrauch"}
    await home.hass.config.async_update(language="en")
    await home.hass.async_block_till_done()
    assert home.state("sensor.grid_reason") == "Importing at 0.30"


async def test_figures_in_sentences_are_in_the_language(home):
    await home.hass.config.async_set_time_zone("UTC")
    wording = await Wording.async_load(home.hass, language="de")
    for figure, german in [
        (2.5, "2,5"),
        (Amount(2.5, "kW"), "2,5 kW"),
        (Extent(0.1, 0.3, "kW", 1), "0,1–0,3 kW"),
        (Extent(-0.1, 0.3, "kW", 1), "-0,1 bis 0,3 kW"),
        (When(datetime(2026, 3, 3, 7, tzinfo=UTC)), "Dienstag, 3. März, 07:00"),
        ("sensor.soc", "sensor.soc"),
    ]:
        assert wording.word(Message("is_value", "is {value}", value=figure)) == f"ist {german}"
    told = say_instruction(Instruction("charge", {"power": 2.5}))
    assert wording.word(told) == "der Plan verlangt „Laden“ mit 2,5 kW"
    assert wording.word(Message("is_value", "is {value}", value=2.5), in_scenario=True) == "ist 2.5"


async def test_each_mode_of_hardware_has_a_name():
    names = json.loads(EN.read_text(encoding="utf-8"))["selector"]["hardware_modes"]["options"]
    adapters = [each for each in Adapter.__subclasses__() if each.__module__.startswith("custom_components.")]
    assert {mode for each in adapters for mode in each.modes} == names.keys()
