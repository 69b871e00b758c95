"""Profiles whose writes depend on the hardware's state, in each of the cases that their facts list."""

import pytest
from installed import FACTS, facts_of, install

from custom_components.wattahead.core.site.control.adapter import Instruction
from custom_components.wattahead.hardware.discovery import async_discover
from custom_components.wattahead.hardware.loader import adapters, built_in_profiles
from custom_components.wattahead.hardware.values import Renderer

PROFILES = built_in_profiles()
WITH_CASES = sorted(path.stem for path in FACTS.glob("*.yaml") if "\ncases:" in path.read_text(encoding="utf-8"))


def chargers(hass):
    return async_discover(hass, PROFILES, adapters()["charger"])


@pytest.mark.parametrize("name", WITH_CASES)
async def test_a_profile_writes_only_what_the_hardware_then_takes(hass, name):
    facts = facts_of(name)
    install(hass, facts)
    (binding,) = [each for adapter in adapters().values() for each in async_discover(hass, PROFILES, adapter)]
    usual = hass.states.async_all()

    def targets(mode):
        renderer = Renderer(hass, binding, Instruction(mode, {"current": 10}), {}, 0)
        return [renderer.call(write).target for write in binding.modes[mode] if renderer.applies(write)]

    for case in facts["cases"]:
        for state in usual:
            hass.states.async_set(state.entity_id, case["states"].get(state.entity_id, state.state), state.attributes)
        assert {mode: targets(mode) for mode in case["expect"]} == case["expect"], case
        if "plugged_in" in case:
            reading = binding.section.readings["plugged_in"]
            shown = hass.states.get(binding.entity_ids[reading.entity]).state
            assert (shown in (reading.words or ["on"])) == case["plugged_in"], case


async def test_an_ocpp_charger_with_two_connectors_is_one_and_is_read_at_the_one_that_is_steered(hass):
    facts = facts_of("ocpp")
    flat = facts["devices"]["charger"]["entities"]
    moved = {each: flat.pop(each) for each in ("sensor.status", "sensor.power", "sensor.transaction", "number.limit")}
    for number in (2, 1):
        entities = {
            f"{entity_id}_{number}": each | {"unique_id": each["unique_id"].replace(".box.", f".box.conn{number}.")}
            for entity_id, each in moved.items()
        }
        facts["devices"][f"connector {number}"] = {"via": "charger", "entities": entities}
    install(hass, facts)
    (binding,) = chargers(hass)
    assert set(binding.entity_ids.values()) == {"sensor.id", *(f"{each}_1" for each in moved)}


async def test_an_evcc_load_point_borrows_nothing_from_another(hass):
    facts = facts_of("evcc_intg")
    flat = facts["devices"]["evcc"]["entities"]

    def load_point(name, *entity_ids):
        ids = {each: flat[each]["unique_id"].replace("carport_left", name) for each in entity_ids}
        return {"entities": {f"{each}_{name}": flat[each] | {"unique_id": ids[each]} for each in entity_ids}}

    facts["devices"] = {
        "evcc": {"entities": {"select.battery_mode": flat["select.battery_mode"]}},
        "heater": load_point("heater", "select.mode", "select.max_current"),
        "socket": load_point("socket", "select.mode", "binary_sensor.connected"),
    }
    install(hass, facts)
    (binding,) = chargers(hass)
    assert set(binding.entity_ids.values()) == {"select.mode_socket", "binary_sensor.connected_socket"}
    assert [write.entity for write in binding.modes["charge"]] == ["mode"]
