"""The reasons as sensors, and the plan as a calendar."""

import json
import re
from pathlib import Path
from unittest.mock import patch

from custom_components.wattahead.core.site.base.reasons import SENTENCES

TEXTS = Path(__file__).parents[2] / "custom_components/wattahead/translations/en.json"
PRICES = [
    {"from": "00:00", "to": "11:00", "value": 0.3},
    {"from": "11:00", "to": "12:00", "value": 0.1},
    {"from": "12:00", "to": "24:00", "value": 0.4},
]
HOME = {
    "Grid": ("grid", {"import_price": PRICES}),
    "House": ("load", {"power_kw": 1}),
    "Battery": ("battery", {"capacity_kwh": 2, "max_power_kw": 2, "final_value": 0}),
    "Washer": (
        "schedulable_load",
        {"power_kw": 2, "duration_hours": 0.7, "earliest_start": "08:00", "finish_by": "14:00"},
    ),
}


async def set_up(home, devices=HOME):
    await home.set_up(devices, period_minutes=30, horizon_hours=4)


async def events(home, start="00:00", end="23:59"):
    span = {"start_date_time": f"2026-01-15 {start}", "end_date_time": f"2026-01-15 {end}"}
    answer = await home.hass.services.async_call(
        "calendar", "get_events", {"entity_id": "calendar.site_plan", **span}, blocking=True, return_response=True
    )
    return {
        each["summary"]: (each["start"][11:16], each["end"][11:16], each["description"])
        for each in answer["calendar.site_plan"]["events"]
    }


def test_the_translation_has_the_cores_sentences():
    messages = json.loads(TEXTS.read_bytes())["exceptions"]
    translated = {
        key.removeprefix("reason_"): messages[key]["message"] for key in messages if key.startswith("reason_")
    }
    assert translated == SENTENCES


async def test_each_device_says_what_the_plan_says(home):
    await set_up(home)
    reasons = (await home.action("get_plan"))["reasons"]
    for name in HOME:
        assert home.state(f"sensor.{name.lower()}_reason") == reasons[name][0]["text"]
    assert home.state("sensor.washer_reason") == (
        "Starts at 11:00, from the grid at 0.10; starting now would cost 0.28 more"
    )
    assert home.state("sensor.battery_next_change") == "2026-01-15T10:00:00+00:00"
    assert home.attribute("sensor.battery_next_change", "key") == "charge_grid_for_use"
    assert home.state("sensor.house_next_change") == "unknown"


async def test_a_reason_moves_on_at_its_instant_with_no_new_plan(home):
    await set_up(home)
    with patch("custom_components.wattahead.coordinator.make_plan", side_effect=RuntimeError):
        await home.go_to("11:00")
        await home.go_to("11:41:59")
        assert home.state("sensor.washer_reason") == "Running from the grid at 0.10"
        assert home.state("sensor.washer_next_change") == "2026-01-15T10:42:00+00:00"
        await home.go_to("11:42")
        assert home.state("sensor.washer_reason") == "No run is due"
        await home.go_to("13:00")
    assert home.state("sensor.washer_reason") == home.state("calendar.site_plan") == "unavailable"


async def test_presets_have_reasons_and_events_too(home):
    car = {"capacity_kwh": 50, "state_of_charge": "70%", "departures": [{"at": "13:00"}]}
    tank = {"volume_litres": 200, "temperature_c": 46, "power_kw": 2, "variable_power": True}
    heating = {"temperature_c": 20, "min_c": 19, "outdoor_c": 5, "max_power_kw": 3, "floor_area_m2": 100}
    presets = {
        "Car": ("electric_vehicle", car | {"plugged_in": home.set("binary_sensor.plug", "on")}),
        "Tank": ("water_heater", tank),
        "Heating": ("heating", heating),
        "Inverter": ("hybrid_inverter", {"limit_kw": 5, "behind": ["Battery"]}),
    }
    await set_up(home, HOME | presets)
    assert all(home.attribute(f"sensor.{name.lower()}_reason", "key") in SENTENCES for name in presets)
    assert home.state("sensor.car_reason") == "Waiting until 11:00, when power costs 0.10 and not 0.30"
    assert (await events(home)).keys() == {"Battery charges", "Washer runs", "Car charges", "Tank heats"}
    home.set("binary_sensor.plug", "off")
    await home.action("replan")
    assert (home.state("sensor.car_reason"), home.state("sensor.car_next_change")) == ("Not plugged in", "unknown")


async def test_a_plan_that_cannot_be_explained_is_followed(home):
    with patch("custom_components.wattahead.runtime.planning.explain", side_effect=ValueError):
        await set_up(home)
    assert (home.state("sensor.site_status"), home.state("sensor.battery_reason")) == ("optimal", "unknown")
    assert (await events(home))["Washer runs"] == ("11:00", "11:42", "1.4 kWh to come")


async def test_the_calendar_holds_the_runs_and_charges(home):
    await set_up(home)
    assert await events(home) == {
        "Battery charges": (
            "11:00",
            "12:00",
            "Charging from the grid at 0.10 EUR/kWh, for 12:00–14:00 at 0.40 EUR/kWh\n2.0 kWh to come",
        ),
        "Washer runs": ("11:00", "11:42", "Running from the grid at 0.10 EUR/kWh\n1.4 kWh to come"),
    }
    assert (await events(home, start="11:42")).keys() == {"Battery charges"}
    assert (await events(home, end="11:00"), home.state("calendar.site_plan")) == ({}, "off")


async def test_an_override_is_named_alike_by_the_sensor_the_calendar_and_the_plan(home):
    await set_up(home, HOME | {"Battery": ("battery", {"capacity_kwh": 10, "max_power_kw": 2, "final_value": 0})})
    await home.hass.services.async_call("switch", "turn_on", {"entity_id": "switch.battery_charge_now"}, blocking=True)
    await home.action("replan")
    plan, words = await home.action("get_plan"), "Charging, since Charge now is on until 12:02"
    assert home.state("sensor.battery_reason") == plan["reasons"]["Battery"][0]["text"] == words
    assert (await events(home))["Battery charges"][2].splitlines()[:-1] == [words]
    assert plan["shortfalls"] == home.attribute("sensor.site_status", "shortfalls") == []


async def test_an_event_with_several_reasons_gives_each_its_times(home):
    car = {"capacity_kwh": 50, "state_of_charge": "0%", "departures": [{"at": "12:00"}]}
    paid = [row | {"value": -0.1} if row["from"] == "11:00" else row for row in PRICES]
    await set_up(home, {"Grid": ("grid", {"import_price": paid}), "Car": ("electric_vehicle", car)})
    assert (await events(home))["Car charges"][2].splitlines()[:2] == [
        "10:02–11:00: Charging from the grid at 0.30 EUR/kWh, for what is needed by 12:00",
        "11:00–12:00: Charging, since importing is paid: the price is -0.10 EUR/kWh",
    ]


async def test_a_cars_miss_stays_after_it_has_left(home):
    car = {"capacity_kwh": 500, "state_of_charge": "10%", "departures": [{"at": "10:30"}]}
    await set_up(home, HOME | {"Car": ("electric_vehicle", car | {"plugged_in": home.set("binary_sensor.plug", "on")})})
    await home.go_to("10:30")
    home.set("binary_sensor.plug", "off")
    await home.go_to("11:30")
    assert re.fullmatch(r"Car had only 1\d % of the \d+ % wanted at 10:30", home.state("sensor.car_shortfall"))


async def test_an_event_under_way_keeps_its_start(home):
    await set_up(home)
    await home.go_to("11:00")
    await home.go_to("11:30")
    assert {title: event[:2] for title, event in (await events(home)).items()} == {
        "Battery charges": ("11:00", "12:00"),
        "Washer runs": ("11:00", "11:42"),
    }
    assert home.state("calendar.site_plan") == "on"
    await home.go_to("12:00")
    assert (await events(home), home.state("calendar.site_plan")) == ({}, "off")


async def test_a_slight_top_up_is_no_event_but_a_short_run_is(home):
    short = {"Battery": ("battery", {"capacity_kwh": 0.1, "max_power_kw": 2, "final_value": 0})}
    short["Washer"] = "schedulable_load", HOME["Washer"][1] | {"duration_hours": 0.1}
    await home.set_up(HOME | short, period_minutes=5, horizon_hours=4, switch_cost=0)
    assert min(home.forecast("sensor.battery_planned_power")) < 0
    assert (await events(home)).keys() == {"Washer runs"}
