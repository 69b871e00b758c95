"""A level that jumps is held back for two minutes, and a charger's status is read as plugged in or not."""

import pytest

from tests.integration.test_forms import shown

BATTERY = {"capacity_kwh": 10, "max_power_kw": 5}
CAR = {"capacity_kwh": 50, "target": "90%", "departures": [{"at": "20:00"}]}
ROOM = {"min_c": 19, "outdoor_c": 5, "max_power_kw": 3, "floor_area_m2": 100}
LEVELS = {  # with the field, its unit, a usual reading, and the key and the scale of the level in the plan
    "battery": (BATTERY, "initial_kwh", "%", 80, "energy_kwh", 10),
    "electric_vehicle": (CAR, "state_of_charge", "%", 80, "energy_kwh", 2),
    "water_heater": ({"volume_litres": 200, "power_kw": 2}, "temperature_c", "°C", 55, "energy_kwh", 4.3),
    "heating": (ROOM, "temperature_c", "°C", 20, "temperature_c", 1),
}


async def set_up(home, kind, values):
    devices = {"Grid": ("grid", {"import_price": 0.3}), "House": ("load", {"power_kw": 0.3}), "It": (kind, values)}
    await home.set_up(devices, period_minutes=15, horizon_hours=3)


async def with_level(home, kind, **more):
    """Sets the device up, and gives the function that shows a reading and says from which level the plan starts."""
    values, field, unit, usual, key, scale = LEVELS[kind]
    await set_up(home, kind, values | {field: home.set("sensor.level", usual, unit)} | more)

    async def planned_from(reading, seconds=3):
        home.set("sensor.level", reading, unit)
        await home.wait(seconds=seconds)
        return pytest.approx(scale * (await home.action("get_plan"))["devices"]["It"][key][0], abs=1)

    return planned_from


@pytest.mark.parametrize("kind", LEVELS)
async def test_a_glitch_is_not_acted_on_and_a_jump_that_lasts_is(home, kind):
    planned_from, usual = await with_level(home, kind), LEVELS[kind][3]
    assert [await planned_from(0), await planned_from(0, 30), await planned_from(usual, 100)] == [usual] * 3
    assert [await planned_from(10), await planned_from(10, 112), await planned_from(10, 6)] == [usual, usual, 10]
    assert home.state("binary_sensor.site_problem") == "off"


@pytest.mark.parametrize(("kind", "reading"), [("battery", 76), ("water_heater", 38), ("heating", 18.5)])
async def test_a_step_that_the_device_can_make_is_believed_at_once(home, kind, reading):
    planned_from = await with_level(home, kind)
    assert await planned_from(reading) == reading


async def test_a_glitch_just_after_a_restart_is_held_back(home):
    planned_from = await with_level(home, "battery")
    await home.hass.config_entries.async_unload(home.entry.entry_id)
    home.set("sensor.level", 0, "%")
    await home.reload()
    assert [await planned_from(0), await planned_from(0, 120)] == [80, 0]


async def test_a_sum_is_judged_as_a_whole(home):
    packs = {"sum": [home.set(f"sensor.pack_{each}", 4, "kWh") for each in "ab"]}
    await set_up(home, "battery", BATTERY | {"initial_kwh": packs})
    home.set("sensor.pack_b", 0, "kWh")
    for seconds, level_kwh in ((3, 8), (120, 4)):
        await home.wait(seconds=seconds)
        assert (await home.action("get_plan"))["devices"]["It"]["energy_kwh"][0] == pytest.approx(level_kwh, abs=0.1)


async def test_a_car_comes_back_with_any_charge(home):
    planned_from = await with_level(home, "electric_vehicle", plugged_in=home.set("binary_sensor.cable", "on"))
    home.set("binary_sensor.cable", "off")
    await home.wait(seconds=3)
    home.set("binary_sensor.cable", "on")
    assert await planned_from(20) == 20


async def is_plugged_in(home, word):
    home.set("sensor.status", word)
    return "It" in (await home.action("replan"))["devices"]


async def test_a_chargers_words_are_understood(home):
    await set_up(home, "electric_vehicle", CAR | {"state_of_charge": "50%", "plugged_in": home.set("sensor.status", 1)})
    plugged = "paused finished awaiting_start ready_to_charge completed suspended connected_charging SuspendedEVSE"
    away = ["no_ev_connected", "Available", "unplugged"]
    for index, word in enumerate([*plugged.split(), "Waiting in queue by Eco-Smart", "Locked, car connected"]):
        assert (await is_plugged_in(home, away[index % 3]), await is_plugged_in(home, word)) == (False, True), word


async def test_the_form_asks_about_unknown_words(home):
    await home.set_up({"Grid": ("grid", {"import_price": 0.3})}, period_minutes=60, horizon_hours=3)
    home.set("sensor.status", "Ready", options=["Ready", "Charging", "Napping", "Error"])
    flows = home.hass.config_entries.subentries
    form = await flows.async_init((home.entry.entry_id, "electric_vehicle"), context={"source": "user"})
    answers = {"name": "It", "state_of_charge": home.set("sensor.level", 50, "%")["entity_id"][0]}
    answers |= {"plugged_in": "sensor.status", "plugged_in_on_states": ["Napping"], "plugged_in_off_states": ["Ready"]}
    form = await flows.async_configure(form["flow_id"], shown(form["data_schema"], answers))
    assert form["data_schema"].schema["plugged_in_on_states"].config["options"] == ["Ready", "Napping", "Error"]
    for _ in range(2):
        form = await flows.async_configure(form["flow_id"], shown(form["data_schema"], answers))
    assert form["type"] == "create_entry"
    words = ["Ready", "Napping", "Error", "Ready", "Error", "Charging"]  # an error leaves it as it was
    assert [await is_plugged_in(home, word) for word in words] == [False, True, True, False, False, True]
