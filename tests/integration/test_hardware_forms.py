"""Setting up with hardware that is installed, and steering by picked entities."""

import pytest
from homeassistant.const import EVENT_CALL_SERVICE, EVENT_STATE_CHANGED
from homeassistant.helpers import entity_registry as er
from homeassistant.helpers import issue_registry as ir
from homeassistant.setup import async_setup_component
from homeassistant.util.file import WriteError
from pytest_homeassistant_custom_component.common import async_capture_events, async_mock_service

from custom_components.wattahead.hardware import loader
from tests.integration.installed import facts_of, install
from tests.integration.test_setup_flow import (  # noqa: F401
    BATTERY,
    GRID,
    device_flow,
    first_flow,
    metered,
    mock_recorder_before_hass,
)

FLAT = {"Grid": ("grid", {"import_price": 0.3})}
CAR = {"capacity_kwh": 60, "energy_to_add_kwh": 30, "departures": [{"at": "13:00"}], "control": "steer"}


def stored(entry):
    return {each.subentry_type: dict(each.data) for each in entry.subentries.values()}


async def choose(flow, option):
    flow.step = await flow._manager.async_configure(flow.step["flow_id"], {"next_step_id": option})


async def test_the_first_flow_asks_only_what_chosen_hardware_cannot_tell(metered):  # noqa: F811
    hass = metered.hass
    battery, charger = (
        install(hass, facts_of("solaredge_modbus"))["battery"],
        install(hass, facts_of("peblar"))["charger"],
    )
    flow = await first_flow(metered, GRID, BATTERY)
    assert (await flow.answer(), flow.offered) == ("found", {"control": "watch"})
    assert "Choosing it enables these entities" in flow.says("facts")
    assert "no timeout to rely on" in flow.says("facts")
    assert await flow.answer(hardware=battery, charger=charger) == "details"
    assert flow.asked == ["capacity_kwh_car", "state_of_charge_car", "phases_car", "energy_to_add_kwh_car"]
    assert not er.async_get(hass).async_get("sensor.capacity").disabled
    assert await flow.answer(capacity_kwh_car=58, energy_to_add_kwh_car=20) == "review"
    await flow.answer()
    devices = stored(flow.step["result"])
    assert (devices["battery"]["hardware"], devices["electric_vehicle"]["hardware"]) == (battery, charger)
    assert devices["battery"].keys().isdisjoint({"capacity_kwh", "initial_kwh", "max_power_kw", "modes"})
    await hass.async_block_till_done()
    assert metered.state("sensor.battery_steering") == "watching"
    site = flow.step["result"].runtime_data
    assert site.health.all_causes == []
    assert [each.name for each in site.settings.devices if each.id not in site.plans] == []


async def test_hardware_that_is_not_chosen_is_not_added(metered):  # noqa: F811
    install(metered.hass, facts_of("solaredge_modbus"))
    flow = await first_flow(metered, GRID)
    assert [await flow.answer(), await flow.answer(), await flow.answer()] == ["found", "review", None]
    assert stored(flow.step["result"]).keys() == {"grid", "load"}
    assert er.async_get(metered.hass).async_get("sensor.capacity").disabled


async def test_a_battery_s_form_offers_hardware_once_and_its_first_choice_is_the_plain_form(home):
    ids = install(home.hass, facts_of("solaredge_modbus"))
    await home.set_up(FLAT, period_minutes=60, horizon_hours=4)
    plain = await device_flow(home, "battery")
    await choose(plain, plain.step["menu_options"][0])
    assert (await plain.answer(), plain.step["errors"]["initial_kwh"]) == ("user", "invalid")
    assert await plain.answer(initial_kwh="sensor.level", control="steer") == "user"
    assert "needs hardware" in plain.says("cause")

    flow = await device_flow(home, "battery")
    await choose(flow, "found")
    assert await flow.answer() == "user"
    assert {"capacity_kwh", "initial_kwh", "max_power_kw"}.isdisjoint(flow.asked)
    while await flow.answer():
        assert not flow.step["errors"]
    await home.hass.async_block_till_done()
    assert stored(home.entry)["battery"]["hardware"] == ids["battery"]

    second = await device_flow(home, "battery")
    assert await second.answer(name="Second", initial_kwh="sensor.level", hardware=ids["inverter"]) == "user"
    assert "already belongs to" in second.says("cause")


async def test_the_plain_form_takes_hardware_in_place_of_what_it_only_suggested(home):
    ids = install(home.hass, facts_of("solaredge_modbus"))
    await home.set_up(FLAT, period_minutes=60, horizon_hours=4)
    flow = await device_flow(home, "battery")
    await choose(flow, "manual")
    await flow.answer(hardware=ids["inverter"], max_power_kw=3)
    battery = stored(home.entry)["battery"]
    assert ("capacity_kwh" in battery, battery["max_power_kw"]) == (False, 3)


@pytest.fixture
async def relays(home):
    await async_setup_component(home.hass, "input_boolean", {"input_boolean": {"a": {}, "b": {}}})
    return async_capture_events(home.hass, EVENT_CALL_SERVICE)


async def test_a_picked_switch_follows_a_run_and_a_hand_wins_until_the_next_command(home, relays):
    prices = home.set_hourly("sensor.price", [0.4, 0.1, *[0.4] * 11])
    washer = {"power_kw": 1, "duration_hours": 1, "finish_by": "13:00", "control_entities": ["input_boolean.a"]}
    devices = {
        "Grid": ("grid", {"import_price": prices}),
        "Washer": ("schedulable_load", washer | {"control": "steer"}),
    }
    await home.set_up(devices, period_minutes=60, horizon_hours=4)
    await home.go_to("11:00")
    await home.go_to("11:05")
    assert (home.state("input_boolean.a"), len(relays)) == ("on", 1)
    await home.hass.services.async_call("input_boolean", "turn_off", {"entity_id": "input_boolean.a"}, blocking=True)
    await home.go_to("11:10")
    assert (home.state("input_boolean.a"), home.state("sensor.washer_steering")) == ("off", "overruled")
    await home.go_to("12:01")
    assert home.state("sensor.washer_steering") == "steering"


async def test_a_picked_button_is_pressed_once_for_a_run_though_the_site_reloads(home):
    presses = async_mock_service(home.hass, "input_button", "press")
    home.set("input_button.start", "unknown")
    washer = {"power_kw": 1, "duration_hours": 1, "finish_by": "11:05", "control_entities": ["input_button.start"]}
    await home.set_up(FLAT | {"Washer": ("schedulable_load", washer | {"control": "steer"})}, horizon_hours=4)
    await home.go_to("10:20")
    await home.reload()
    await home.go_to("10:30")
    assert len(presses) == 1


async def test_a_picked_thermostat_gets_its_target_and_then_its_own_back(home):
    calls = async_mock_service(home.hass, "climate", "set_temperature")
    home.set("climate.room", "heat", temperature=17, min_temp=7, max_temp=30)
    room = {"initial_c": 20, "outdoor_c": 5, "min_c": 19, "max_c": 22, "max_power_kw": 5, "efficiency": 3}
    room |= {
        "capacity_kwh_per_c": 5,
        "conductance_kw_per_c": 0.2,
        "control_entities": ["climate.room"],
        "control": "steer",
    }
    await home.set_up(FLAT | {"Room": ("thermal_load", room)}, period_minutes=60, horizon_hours=4)
    target = home.state("sensor.room_target_temperature")
    home.set("climate.room", "heat", temperature=target, min_temp=7, max_temp=30)
    await home.unload()
    assert [call.data["temperature"] for call in calls] == [target, 17]


ROOM = {"temperature_c": 20, "min_c": 20, "max_c": 22, "outdoor_c": 0, "max_power_kw": 4, "floor_area_m2": 120}
STEERED_BY_BOTH = {"control_entities": ["input_boolean.a", "input_boolean.b"], "control": "steer"}


@pytest.mark.parametrize("sticks", [False, True])
async def test_sg_ready_relays_are_never_both_closed_as_they_are_put_back(home, relays, sticks):
    hass, seen = home.hass, []
    await hass.services.async_call("input_boolean", "turn_on", {"entity_id": "input_boolean.a"}, blocking=True)
    changes = async_capture_events(hass, EVENT_STATE_CHANGED)
    prices = home.set_hourly("sensor.price", [0.1, *[0.4] * 12])
    devices = {"Grid": ("grid", {"import_price": prices}), "Room": ("heating", ROOM | STEERED_BY_BOTH)}
    await home.set_up(devices, period_minutes=60, horizon_hours=4)
    if sticks:
        async_mock_service(hass, "input_boolean", "turn_off")
    await hass.services.async_call("switch", "turn_on", {"entity_id": "switch.site_pause_control"}, blocking=True)
    await home.wait(minutes=1)
    for state in (event.data["new_state"] for event in changes):
        seen += [f"{state.object_id} {state.state}"] * (state.domain == "input_boolean")
    assert seen == ["a off", "b on", *([] if sticks else ["b off", "a on"])]


async def test_a_hybrid_s_second_source_is_switched_on_while_power_is_dear(home, relays):
    async_mock_service(home.hass, "climate", "set_temperature")
    home.set("climate.room", "heat", temperature=20, min_temp=7, max_temp=30)
    hybrid = {"backup_heat_kw": 10, "backup_price": 0.1, "control_entities": ["climate.room", "input_boolean.a"]}
    devices = {"Grid": ("grid", {"import_price": 0.6}), "Room": ("heating", ROOM | STEERED_BY_BOTH | hybrid)}
    await home.set_up(devices, period_minutes=60, horizon_hours=4)
    assert (home.state("sensor.room_heat_source"), home.state("input_boolean.a")) == ("backup", "on")
    assert home.state("sensor.room_planned_heat_from_the_second_source") == pytest.approx(3.72)
    await home.unload()
    assert home.state("input_boolean.a") == "off"


async def test_a_thermostat_is_changed_over_to_cooling_and_then_keeps_its_winter_target_no_more(home):
    targets, modes = (async_mock_service(home.hass, "climate", each) for each in ("set_temperature", "set_hvac_mode"))
    home.set("climate.room", "heat", temperature=19, min_temp=7, max_temp=30)
    summer = {"mode": "heat_and_cool", "temperature_c": 25, "max_c": 25, "outdoor_c": 33}
    room = ROOM | summer | STEERED_BY_BOTH | {"control_entities": ["climate.room"]}
    await home.set_up(FLAT | {"Room": ("heating", room)}, period_minutes=60, horizon_hours=4)
    home.set("climate.room", "cool", temperature=25, min_temp=7, max_temp=30)
    await home.unload()
    assert [call.data["hvac_mode"] for call in modes] == ["cool"]
    assert [call.data["temperature"] for call in targets] == [25]


async def test_nothing_is_written_if_what_was_found_cannot_be_saved(home, relays, monkeypatch):
    async def refuse(store, data):
        raise WriteError("the disk is full")

    await home.set_up(
        FLAT | {"Car": ("electric_vehicle", CAR | {"control_entities": ["input_boolean.a"], "control": "watch"})}
    )
    monkeypatch.setattr("homeassistant.helpers.storage.Store._async_write_data", refuse)
    await home.hass.services.async_call("switch", "turn_on", {"entity_id": "switch.car_steer"}, blocking=True)
    await home.wait(minutes=1)
    assert (home.state("input_boolean.a"), home.state("sensor.car_steering")) == ("off", "failing")
    assert "cannot be saved" in home.attribute("sensor.car_steering", "cause")
    monkeypatch.undo()


OWN = """
name: Acme
platforms: [peblar]
flash_writes_per_day: 3
entities:
  status: {domain: sensor, unique_id: "*_cp_state"}
charger:
  anchor: status
  min_seconds: 120
  timeout: {seconds: 600, renewed: true}
  modes:
    charge: [{action: acme.set, flash: 1, data: {device: {device_of: status}, until: {quantity: slot_end}}}]
    stop: [{action: acme.stop}]
  release: [{action: acme.release}]
"""


@pytest.fixture
def acme(home, tmp_path):
    hass = home.hass
    hass.config.config_dir = str(tmp_path)
    (tmp_path / loader.OWN_FOLDER).mkdir(parents=True)
    (tmp_path / loader.OWN_FOLDER / "acme.yaml").write_text(OWN)
    return install(hass, facts_of("peblar"))["charger"]


async def test_a_stop_goes_out_at_once_and_a_start_waits_for_the_least_time(home, acme):
    async_mock_service(home.hass, "acme", "release")
    sets, stops = async_mock_service(home.hass, "acme", "set"), async_mock_service(home.hass, "acme", "stop")
    car = CAR | {"hardware": acme, "plugged_in": home.set("binary_sensor.plug", "on")}
    await home.set_up(FLAT | {"Car": ("electric_vehicle", car)}, horizon_hours=4)
    made = []
    for plug, seconds in (("off", 30), ("on", 30), ("on", 80), ("on", 240)):
        home.set("binary_sensor.plug", plug)
        await home.wait(seconds=seconds)
        made.append((len(sets), len(stops)))
    assert made == [(1, 1), (1, 1), (1, 1), (2, 1)]


async def test_phases_are_not_switched_on_hardware_that_cannot(home, acme):
    car = CAR | {"hardware": acme, "switches_phases": True}
    await home.set_up(FLAT | {"Car": ("electric_vehicle", car)}, horizon_hours=4)
    assert home.state("sensor.car_steering") == "not_found"
    await home.wait(minutes=16)
    (repair,) = (each for each in ir.async_get(home.hass).issues.values() if each.domain == "wattahead")
    assert "its hardware cannot be told to switch phases" in repair.translation_placeholders["cause"]


async def test_two_cars_take_turns_on_one_charger_within_the_fuse(home):
    charger = install(home.hass, facts_of("peblar"))["charger"]
    assert await async_setup_component(home.hass, "number", {})
    currents = async_mock_service(home.hass, "number", "set_value")
    cars = {
        name: CAR | {"hardware": charger, "phases": 1, "plugged_in": home.set(f"binary_sensor.{name}", plug)}
        for name, plug in (("first", "off"), ("second", "on"))
    }
    for phase, amperes in enumerate((14, 0, 0), 1):
        home.set(f"sensor.l{phase}", amperes, unit_of_measurement="A")
    home.set("sensor.grid", 3220, unit_of_measurement="W")
    fuse = {"fuse_a": 25, "import_meter": ["sensor.grid"], "phase_meters": ["sensor.l1", "sensor.l2", "sensor.l3"]}
    devices = {name: ("electric_vehicle", values) for name, values in cars.items()}
    await home.set_up({"Grid": ("grid", {"import_price": 0.3} | fuse)} | devices, horizon_hours=4)
    await home.wait(seconds=1)
    assert [home.state(f"sensor.{name}_charging_current") for name in cars] == [0, 11]
    assert ([call.data["value"] for call in currents], home.state("sensor.first_steering")) == ([11], "steering")


async def test_a_long_timeout_is_renewed_only_near_its_end(home, acme, tmp_path):
    (tmp_path / loader.OWN_FOLDER / "acme.yaml").write_text(OWN.replace("seconds: 600", "seconds: 1800"))
    sets, _ = (async_mock_service(home.hass, "acme", action) for action in ("set", "release"))
    await home.set_up(FLAT | {"Car": ("electric_vehicle", CAR | {"hardware": acme})}, horizon_hours=4)
    for clock_time in ("10:20", "10:26", "10:27"):
        await home.go_to(clock_time)
    assert [call.data["until"] for call in sets] == ["10:33:00", "10:58:00"]


async def test_an_own_profile_s_action_is_renewed_until_the_day_s_flash_is_used_up(home, acme):
    hass, charger = home.hass, acme
    sets, releases = async_mock_service(hass, "acme", "set"), async_mock_service(hass, "acme", "release")
    await home.set_up(FLAT | {"Car": ("electric_vehicle", CAR | {"hardware": charger})}, horizon_hours=4)
    assert home.entry.runtime_data.settings.with_id("Car").values["min_current_a"] == 16  # it takes no current
    for clock_time in ("10:06", "10:07", "10:12", "10:17", "10:22"):
        await home.go_to(clock_time)
    assert [call.data for call in sets] == [{"device": charger, "until": f"10:{m}:00"} for m in (13, 18, 23)]
    assert (len(releases), home.state("sensor.car_steering")) == (1, "budget_spent")
    (repair,) = (each for each in ir.async_get(hass).issues.values() if each.domain == "wattahead")
    assert "today's 3 writes to flash are used up" in repair.translation_placeholders["cause"]
