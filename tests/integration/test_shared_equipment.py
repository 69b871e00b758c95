"""Two cars and one charger, or two sockets."""

from test_forms import submit

from custom_components.wattahead.diagnostics import async_get_config_entry_diagnostics

PRICES = [0.9, 0.8, 0.1, 0.2, 0.3, 0.4, 0.5, 0.6, *[0.7] * 8]
CAR = {"duration_hours": 1, "earliest_start": "08:00", "finish_by": "18:00", "uses": ["Charger"]}
SOCKETS = {"capacity": 2, "unit_names": ["Left", "Right"]}


async def set_up(home, charger, van=(), mini=(), grid=()):
    devices = {
        "Grid": ("grid", {"import_price": home.set_hourly("sensor.price", PRICES), **dict(grid)}),
        "Charger": ("resource", charger),
        "Van": ("schedulable_load", CAR | {"power_kw": 11} | dict(van)),
        "Mini": ("schedulable_load", CAR | {"power_kw": 4} | dict(mini)),
    }
    await home.set_up(devices, period_minutes=30, horizon_hours=8)


def running(home):
    return [car for car in ("van", "mini") if home.state(f"binary_sensor.{car}_should_run") == "on"]


def equipment(home):
    return home.state("sensor.van_equipment"), home.state("sensor.mini_equipment")


async def press(home, entity_id):
    await home.hass.services.async_call("button", "press", {"entity_id": entity_id}, blocking=True)
    await home.hass.async_block_till_done()


async def test_two_cars_take_turns_and_the_second_waits_if_the_first_takes_longer(home):
    home.set("binary_sensor.van", "off")
    await set_up(home, {"capacity": 1}, van={"activity": "binary_sensor.van"})
    assert home.forecast("sensor.charger_in_use")[3:9] == [0, 1, 1, 1, 1, 0]
    assert (home.state("sensor.charger_in_use"), equipment(home)) == (0, ("Charger", "Charger"))
    await home.go_to("12:00")
    home.set("binary_sensor.van", "on")
    await home.go_to("13:00")
    assert (running(home), home.attribute("sensor.charger_in_use", "used_by")) == ([], ["Van"])
    home.set("binary_sensor.van", "off")
    await home.go_to("13:02")
    assert (running(home), home.attribute("sensor.charger_in_use", "used_by")) == (["mini"], ["Mini"])


async def test_a_run_keeps_its_unit_through_a_restart_and_a_rename(home):
    await set_up(home, SOCKETS, van={"finish_by": "12:30"}, mini={"duration_hours": 2})
    assert equipment(home) == ("Left", "Right")
    await home.go_to("11:30")
    await home.go_to("12:00")
    assert (running(home), home.state("sensor.charger_in_use")) == (["van", "mini"], 2)
    await home.go_to("12:30")
    await submit(home, "resource", {"name": "Wallbox"}, "Charger")
    assert (running(home), home.attribute("sensor.mini_equipment", "units")) == (["mini"], {"Wallbox": "Right"})
    diagnostics = await async_get_config_entry_diagnostics(home.hass, home.entry)
    assert (await home.action("plan", scenario=diagnostics["scenario"]))["devices"]["Mini"]["units"] == {
        "Wallbox": ["Right"]
    }

    await submit(home, "resource", {"unit_names": None}, "Charger")
    assert (home.state("sensor.mini_equipment"), home.state("binary_sensor.site_problem")) == ("Wallbox 1", "off")


async def test_a_start_by_hand_keeps_the_unit_that_was_shown(home):
    await set_up(home, SOCKETS, van={"finish_by": "12:30"})
    await press(home, "button.mini_start_now")
    assert (running(home), home.state("sensor.mini_equipment")) == (["mini"], "Right")


async def test_too_many_starts_by_hand_are_told(home):
    await set_up(home, {"capacity": 1})
    await press(home, "button.van_start_now")
    await home.wait(minutes=1)
    await press(home, "button.mini_start_now")
    assert (running(home), equipment(home)) == (["van", "mini"], ("Charger", "unknown"))
    assert home.state("sensor.charger_shortfall") == "More appliances are using Charger than it has room for"


async def test_the_cars_are_planned_on_once_the_charger_is_deleted(home):
    await set_up(home, {"capacity": 1})
    await home.go_to("12:00")
    home.hass.config_entries.async_remove_subentry(home.entry, "Charger")
    await home.hass.async_block_till_done()
    assert (running(home), home.state("binary_sensor.site_problem")) == (["van", "mini"], "off")
    assert home.hass.states.get("sensor.van_equipment") is None
    await submit(home, "schedulable_load", {}, "Van")
    assert "uses" not in home.entry.subentries["Van"].data


async def test_the_calendar_says_where_each_run_is(home):
    await set_up(home, SOCKETS, van={"finish_by": "12:30"})
    asked = {"entity_id": "calendar.site_plan", "duration": {"hours": 8}}
    answer = await home.hass.services.async_call("calendar", "get_events", asked, blocking=True, return_response=True)
    events = answer["calendar.site_plan"]["events"]
    assert [(each["summary"], each["location"]) for each in events] == [("Van runs", "Left"), ("Mini runs", "Right")]


async def test_the_home_with_no_planner_takes_turns_too(home):
    await home.go_to("11:00")
    home.set("sensor.meter", 0, "kW")
    await set_up(home, {"capacity": 1}, grid={"import_meter": ["sensor.meter"]})
    await home.go_to("11:30")
    assert home.attribute("sensor.site_total_saving", "unplanned_cost") == 4.4  # the van alone, for half an hour at 0.8
