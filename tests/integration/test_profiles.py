"""Each profile against a registry built from its integration's facts, and what a wrong profile is told."""

import re
from dataclasses import replace
from pathlib import Path

import pytest
import yaml
from homeassistant.helpers import issue_registry as ir
from homeassistant.util import dt as dt_util

from custom_components.wattahead.core.site.control.adapter import Instruction
from custom_components.wattahead.hardware.discovery import async_bind, async_discover
from custom_components.wattahead.hardware.entities import bounds_of, setting_of
from custom_components.wattahead.hardware.loader import adapters, async_load_profiles, built_in_profiles, read_profile
from custom_components.wattahead.hardware.values import Renderer
from tests.integration.installed import FACTS, facts_of, install

PROFILES = built_in_profiles()
INSTALLED = [name for name, profile in PROFILES.items() if profile.platforms]
SAMPLE = {"power": 2.3, "target": 80, "current": 10}
PAGE = (Path(__file__).parents[2] / "docs/contributing/add-a-profile.md").read_text(encoding="utf-8")
EXAMPLE = re.search(r"```yaml\n(.*?)```", PAGE, re.DOTALL)[1]


def check_call(hass, call, actions):
    if call.data is not None:
        fields = actions[call.target]
        assert set(fields.get("required", ())) <= call.data.keys()
        assert call.data.keys() <= {*fields.get("required", ()), *fields.get("optional", ())}
    elif (state := hass.states.get(call.target)).domain == "select":
        assert call.value in state.attributes["options"]
    elif state.domain == "number":
        low, high, _ = bounds_of(hass, state)
        assert low <= call.value <= high


def test_each_profile_has_its_facts_and_names_its_source():
    assert sorted(INSTALLED) == sorted(path.stem for path in FACTS.glob("*.yaml"))
    assert [name for name in INSTALLED if not PROFILES[name].source] == []


def test_zaptec_gets_the_15_minutes_that_it_asks_for_between_changes():
    assert PROFILES["zaptec"].sections["charger"].min_seconds >= 15 * 60


@pytest.mark.parametrize("name", INSTALLED)
async def test_a_profile_fits_its_integration(home, name):
    """Commands are for 2.3 kW, 80 % and 10 A, at 10:02. A device's id shows as its name, and an entry's as `entry`."""
    hass, facts = home.hass, facts_of(name)
    device_ids = install(hass, facts)
    found = {state.entity_id: setting_of(state) for state in hass.states.async_all()}
    shown = {device_id: device for device, device_id in device_ids.items()}
    shown[hass.config_entries.async_entries(facts["platform"])[0].entry_id] = "entry"

    def calls(binding, mode, writes):
        renderer = Renderer(hass, binding, Instruction(mode, SAMPLE), found, dt_util.utcnow().timestamp())
        made = [renderer.call(write) for write in binding.present(writes) if renderer.applies(write)]
        for call in made:
            check_call(hass, call, facts.get("actions", {}))
        return [re.sub("|".join(shown), lambda match: shown[match[0]], str(call)) for call in made]

    seen = {}
    for section, adapter in adapters().items():
        for binding in async_discover(hass, PROFILES, adapter):
            assert (binding.profile.id, section in seen) == (name, False)
            assert async_bind(hass, PROFILES, adapter, binding.id) == binding
            readings = {
                key: each for key, each in binding.section.readings.items() if each.entity in binding.entity_ids
            }
            for reading in (each for each in readings.values() if each.unit):
                attributes = hass.states.get(binding.entity_ids[reading.entity]).attributes
                assert attributes.get("unit_of_measurement", reading.bound and reading.unit) == reading.unit
            with_flags = replace(binding, flags=tuple(adapter.extra_modes))
            parts = {
                "device": shown.get(binding.id, "none"),
                "readings": {key: binding.entity_ids[each.entity] for key, each in readings.items()},
                "prepare": calls(binding, "", binding.section.prepare),
                "modes": {mode: calls(binding, mode, writes) for mode, writes in with_flags.modes.items()},
                "release": calls(binding, "", binding.section.release),
            }
            seen[section] = {key: part for key, part in parts.items() if part}
    assert seen == facts["expect"]


async def test_two_packs_are_one_battery_and_a_second_inverter_keeps_its_own_controls(home):
    facts = facts_of("solaredge_modbus")
    text = yaml.safe_dump(facts["devices"], sort_keys=False)

    def copy(serial, pack, suffix):
        return yaml.safe_load(
            re.sub(r"(\w\.[a-z_]+):", rf"\1{suffix}:", text.replace("7E1", serial).replace("B1", pack))
        )

    follower = copy("7E2", "B3", "_3")
    facts["devices"] |= {
        "second pack": copy("7E1", "B2", "_2")["battery"],
        "follower": follower["inverter"] | {"via": "inverter"},
        "its pack": follower["battery"] | {"via": "follower"},
    }
    ids, adapter = install(home.hass, facts), adapters()["battery"]
    first, second = async_discover(home.hass, PROFILES, adapter)
    assert [each.entity_id for each in first.entries["power"]] == ["sensor.power", "sensor.power_2"]
    assert (first.entity_ids["command"], second.entity_ids["command"]) == ("select.command", "select.command_3")
    assert async_bind(home.hass, PROFILES, adapter, ids["inverter"]) == first
    assert async_bind(home.hass, PROFILES, adapter, ids["follower"]) == second
    assert async_bind(home.hass, PROFILES, adapter, "gone") is None


@pytest.mark.parametrize(
    ("old", "new", "key", "cause"),
    [
        ("name: Acme Wallbox", "name: [", "/", "cannot be read as YAML"),
        ("name: Acme Wallbox", "", "name", "is required"),
        ("  anchor:", "\tanchor:", "/", "line 7 has a tab"),
        ("name: ", "name:\xa0", "/", "line 1 has a tab, a no-break space"),
        ("    stop:", "    charge: []\n    stop:", "charge", "is given twice, in lines 11 and 12"),
        ("anchor:", "ancor:", "charger.ancor", "'ancor' is unknown here; use one of: anchor, "),
        (', unique_id: "*_status"', "", "entities.status.unique_id", "is required"),
        ("quantity: current", "quantity: amps", "charger.modes.charge.1.value.quantity", "use one of: current, power"),
        ("current, value: 0", "status, value: 0", "charger.modes.stop.1.entity", "use one of: current"),
        ("value: 0", "value: '{{ 0 }}'", "charger.modes.stop.1.value", "must be a number"),
        ("    stop: [{entity: current, value: 0}]", "", "charger.modes.stop", "is required"),
        ("plugged_in: {", "power: {unit: kWh, ", "charger.readings.power.unit", "'kWh' is no unit for this reading"),
    ],
)
async def test_a_wrong_profile_of_the_owner_raises_a_repair_until_it_is_mended(hass, tmp_path, old, new, key, cause):
    hass.config.config_dir = str(tmp_path)
    file = tmp_path / "wattahead/profiles/acme.yaml"
    file.parent.mkdir(parents=True)
    file.write_text(EXAMPLE.replace(old, new))
    assert "acme" not in await async_load_profiles(hass)
    (issue,) = ir.async_get(hass).issues.values()
    told = issue.translation_placeholders
    assert (told["file"], told["key"]) == ("wattahead/profiles/acme.yaml", key)
    assert cause in told["cause"]
    file.write_text(EXAMPLE)
    assert next(iter(await async_load_profiles(hass))) == "acme"
    assert not ir.async_get(hass).issues


def test_a_profile_s_values_are_read_as_they_were_typed(tmp_path):
    stop = "{action: acme.set, data: {mode: Off, until: 23:59, amps: 010, now: true}}"
    text = EXAMPLE.replace("{entity: current, value: 0}", stop).replace("domain: number", "domain: number, flash: yes")
    (file := tmp_path / "acme.yaml").write_text(text, encoding="utf-8-sig")
    profile = read_profile(file)
    (write,) = profile.sections["charger"].modes["stop"]
    assert write.value == {"mode": "Off", "until": "23:59", "amps": 10, "now": True}
    assert profile.entities["current"].is_flash


async def test_a_profile_is_found_by_its_ending_in_any_case_unless_it_is_hidden(hass, tmp_path):
    hass.config.config_dir = str(tmp_path)
    (folder := tmp_path / "wattahead/profiles").mkdir(parents=True)
    (folder / "acme.YML").write_text(EXAMPLE)
    (folder / "._acme.yaml").write_bytes(b"\0\5")  # as a Mac leaves on a shared folder
    assert (await async_load_profiles(hass)).keys() - PROFILES.keys() == {"acme"}
    assert not ir.async_get(hass).issues
