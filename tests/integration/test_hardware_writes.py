"""What is written to picked entities and to hardware in awkward states, and what is put back."""

from unittest.mock import AsyncMock

import pytest
from homeassistant.config_entries import ConfigEntryDisabler
from homeassistant.core import callback
from homeassistant.helpers import issue_registry as ir
from homeassistant.setup import async_setup_component
from pytest_homeassistant_custom_component.common import async_mock_service

from custom_components.wattahead.core.site.control.adapter import Instruction
from custom_components.wattahead.hardware.discovery import async_bind_picked, async_discover
from custom_components.wattahead.hardware.loader import adapters, built_in_profiles
from custom_components.wattahead.hardware.program import Program
from custom_components.wattahead.hardware.record import HardwareStore
from tests.integration.installed import facts_of, install

HOURLY = {"period_minutes": 60, "horizon_hours": 4}
CAR = {"capacity_kwh": 60, "energy_to_add_kwh": 3, "departures": [{"at": "13:00"}], "control": "steer"}
PAUSE = {"entity_id": "switch.site_pause_control"}


def change(hass, entity_id, state):
    hass.states.async_set(entity_id, str(state), hass.states.get(entity_id).attributes)


async def obey(hass):
    """Have numbers and selects take what they are given, and give the list of those writes."""
    writes = []

    @callback
    def take(call):
        writes.append((call.data["entity_id"], call.data.get("value", call.data.get("option"))))
        change(hass, *writes[-1])

    for domain in ("number", "select"):  # first, or loading them would replace the actions
        await async_setup_component(hass, domain, {})
    hass.services.async_register("number", "set_value", take)
    hass.services.async_register("select", "select_option", take)
    return writes


async def set_up_car(home, hardware, **more):
    """A car that waits for the cheap hour from 11:00."""
    grid = {"import_price": home.set_hourly("sensor.price", [0.4, 0.1, *[0.4] * 11])}
    await home.set_up(
        {"Grid": ("grid", grid), "Car": ("electric_vehicle", CAR | {"hardware": hardware} | more)}, **HOURLY
    )


@pytest.fixture
def acme(home, tmp_path):
    """A charger that is stopped by its mode alone."""
    home.hass.config.config_dir = str(tmp_path)
    (folder := tmp_path / "wattahead/profiles").mkdir(parents=True)
    (folder / "acme.yaml").write_text("""
        name: Acme
        platforms: [acme]
        entities:
          mode: {domain: select, unique_id: mode}
          current: {domain: number, unique_id: current}
          power: {domain: sensor, unique_id: power}
        charger:
          anchor: mode
          readings: {power: {entity: power, unit: kW}}
          modes:
            charge: [{entity: current, value: {quantity: current}}, {entity: mode, value: go}]
            stop: [{entity: mode, value: wait}]
    """)
    entities = {
        "select.mode": {"unique_id": "mode", "state": "go", "options": ["go", "wait"]},
        "number.current": {"unique_id": "current", "state": 20, "min": 6, "max": 32, "step": 1},
        "sensor.power": {"unique_id": "power", "state": 4.6, "unit": "kW", "state_class": "measurement"},
    }
    return install(home.hass, {"platform": "acme", "devices": {"box": {"entities": entities}}})["box"]


def calls(hass, binding, mode, **quantities):
    program = Program(hass, binding, Instruction(mode, quantities), 0)
    return [str(call) for _, _, call in program.calls({}, has_begun=False)]


@pytest.mark.parametrize(
    ("section", "picked", "mode", "expected"),
    [
        ("thermostat", "switch.a switch.b", "block", ["switch.b = off", "switch.a = on"]),
        ("thermostat", "switch.a switch.b", "normal", ["switch.a = off", "switch.b = off"]),
        ("thermostat", "switch.a switch.b", "boost", ["switch.a = off", "switch.b = on"]),
        ("thermostat", "number.fahrenheit", "normal", ["number.fahrenheit = 126"]),
        ("thermostat", "number.offset", "block", ["number.offset = -2"]),
        ("thermostat", "water_heater.tank", "boost", ["water_heater.tank = 52"]),
        ("thermostat", "water_heater.off", "boost", []),
        ("charger", "number.amps", "charge", ["number.amps = 9"]),
        ("charger", "number.amps", "stop", ["number.amps = 0"]),
        ("charger", "switch.a number.amps", "charge", ["number.amps = 9", "switch.a = on"]),
        ("export_limit", "number.watts", "limit", ["number.watts = 2300"]),
        ("export_limit", "number.capped", "limit", ["number.capped = 1.5"]),
    ],
)
async def test_the_writes_to_picked_entities(hass, section, picked, mode, expected):
    for entity_id, state, attributes in (
        ("switch.a", "off", {}),
        ("switch.b", "off", {}),
        ("number.fahrenheit", 110, {"min": 90, "max": 150, "unit_of_measurement": "°F"}),
        ("number.offset", 0, {"min": -10, "max": 10}),
        ("number.amps", 16, {"min": 0, "max": 16}),
        ("number.watts", 5000, {"min": 0, "max": 9000, "step": 100, "unit_of_measurement": "W"}),
        ("number.capped", 1.5, {"min": 0, "max": 9, "step": 0.1, "unit_of_measurement": "kW"}),
        ("water_heater.tank", "eco", {"temperature": 45, "min_temp": 30, "max_temp": 65}),
        ("water_heater.off", "off", {"temperature": 45}),
    ):
        hass.states.async_set(entity_id, state, attributes)
    binding = async_bind_picked(hass, built_in_profiles(), adapters()[section], picked.split())
    assert calls(hass, binding, mode, temperature=52.2, offset=-2, current=9.7, power=2.38) == expected


@pytest.mark.parametrize(
    "name", [name for name, each in built_in_profiles().items() if each.platforms and "export_limit" in each.sections]
)
async def test_no_profile_raises_an_installer_s_export_limit(home, name):
    hass, facts = home.hass, facts_of(name)
    install(hass, facts)
    (binding,) = async_discover(hass, built_in_profiles(), adapters()["export_limit"])
    if binding.section.begins_when:
        change(hass, binding.entity_ids["power_control"], "Limited to 1000W")
        devices = {"Grid": ("grid", {"import_price": 0.3, "export_price": -0.1})}
        devices["Roof"] = "solar", {"forecast_kw": 3, "curtailable": True, "hardware": binding.id, "control": "steer"}
        await home.set_up(devices, **HOURLY)
        assert home.state("sensor.roof_steering") == "failing"
        assert "shows 'Limited to 1000W', and nothing is written" in home.attribute("sensor.roof_steering", "cause")
        return
    limit, *switches = (binding.entity_ids[write.entity] for write in binding.modes["limit"])
    found = 1 if hass.states.get(limit).attributes.get("unit_of_measurement") == "kW" else 1000
    change(hass, limit, found)
    for switch in switches:
        change(hass, switch, "on")
    assert f"{limit} = {found}" in calls(hass, binding, "limit", power=2)
    for switch in switches:  # a limit that is switched off is no installer's
        change(hass, switch, "off")
        assert f"{limit} = {2 * found}" in calls(hass, binding, "limit", power=2)


@pytest.mark.parametrize(("seconds", "put_back"), [(5, 20), (120, 10)])
async def test_a_setting_that_was_not_written_keeps_a_change_that_is_no_side_effect(home, acme, seconds, put_back):
    await obey(home.hass)
    await set_up_car(home, acme)
    assert home.state("select.mode") == "wait"
    await home.wait(seconds=seconds)
    change(home.hass, "number.current", 10)
    await home.wait(seconds=120)
    await home.unload()
    assert (home.state("select.mode"), home.state("number.current")) == ("go", put_back)


async def test_a_reload_sends_no_action_again_unless_the_profile_has_changed(home, acme, tmp_path):
    await obey(home.hass)
    stops, file = async_mock_service(home.hass, "acme", "stop"), tmp_path / "wattahead/profiles/acme.yaml"
    file.write_text(file.read_text().replace("{entity: mode, value: wait}", "{action: acme.stop, data: {hard: 0}}"))
    await set_up_car(home, acme)
    await home.reload()
    assert [call.data["hard"] for call in stops] == [0]
    file.write_text(file.read_text().replace("hard: 0", "hard: 1"))
    await home.reload()
    assert [call.data["hard"] for call in stops] == [0, 1]


async def test_hardware_is_put_back_if_a_reload_cannot_read_its_records(home, acme, monkeypatch):
    await obey(home.hass)
    await set_up_car(home, acme)
    assert home.state("select.mode") == "wait"
    monkeypatch.setattr(HardwareStore, "async_load", AsyncMock(side_effect=OSError))
    await home.hass.config_entries.async_reload(home.entry.entry_id)
    await home.hass.async_block_till_done()
    assert home.state("select.mode") == "go"


async def test_a_setting_that_was_unknown_at_the_first_write_is_put_back_too(home, acme):
    await obey(home.hass)
    change(home.hass, "number.current", "unknown")
    await set_up_car(home, acme)
    change(home.hass, "number.current", 20)
    await home.go_to("11:01")
    assert home.state("number.current") <= 16
    await home.unload()
    assert home.state("number.current") == 20


async def test_a_mode_that_went_away_with_the_car_is_put_back_at_the_next_plug_in(home):
    hass, writes = home.hass, await obey(home.hass)
    await set_up_car(home, install(hass, facts_of("ohme"))["charger"])
    change(hass, "sensor.status", "unplugged")
    change(hass, "select.mode", "unavailable")
    await hass.services.async_call("switch", "turn_on", PAUSE, blocking=True)
    await home.wait(minutes=2)
    assert (home.state("sensor.car_steering"), writes) == ("released", [("select.mode", "paused")])
    change(hass, "sensor.status", "unavailable")
    await home.wait(minutes=2)
    assert home.state("sensor.car_steering") == "failing"
    change(hass, "sensor.status", "paused")
    change(hass, "select.mode", "paused")
    await home.wait(minutes=2)
    assert (home.state("sensor.car_steering"), writes[1:]) == ("released", [("select.mode", "smart_charge")])


async def test_a_site_that_is_disabled_says_what_it_could_not_put_back_until_it_runs_again(home, acme):
    def issue():
        return ir.async_get(hass).async_get_issue("wattahead", f"not_put_back_{entry_id}")

    hass = home.hass
    await obey(hass)
    await set_up_car(home, acme)
    change(hass, "select.mode", "unavailable")
    await hass.config_entries.async_set_disabled_by(entry_id := home.entry.entry_id, ConfigEntryDisabler.USER)
    assert issue().translation_placeholders["writes"] == "select.mode = go"
    await hass.config_entries.async_set_disabled_by(entry_id, None)
    await hass.async_block_till_done()
    assert issue() is None


async def test_a_watched_charger_s_self_test_stops_charges_stops_and_puts_back(home, acme):
    hass, writes = home.hass, await obey(home.hass)
    await set_up_car(home, acme, control="watch")
    assert writes == []
    await hass.services.async_call("button", "press", {"entity_id": "button.car_self_test"}, blocking=True)
    for _ in range(8):
        await home.wait(seconds=10)
        change(hass, "sensor.power", 0.23 * home.state("number.current") * (home.state("select.mode") == "go"))
    modes = [("select.mode", each) for each in ("wait", "go", "wait", "go")]
    assert writes == [modes[0], ("number.current", 6), modes[1], modes[2], ("number.current", 20), modes[3]]
    assert (home.state("sensor.car_self_test_result"), home.state("sensor.car_steering")) == ("passed", "watching")
