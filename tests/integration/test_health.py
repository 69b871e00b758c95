"""When inputs go wrong: what bridges them, what is left out, and when a person is told."""

import logging
import re
from unittest.mock import patch

import pytest
from homeassistant.config_entries import ConfigEntryDisabler, ConfigEntryState
from homeassistant.helpers import entity_registry as er
from homeassistant.helpers import issue_registry as ir
from pytest_homeassistant_custom_component.common import MockConfigEntry

from custom_components.wattahead.core import Planner
from custom_components.wattahead.hardware.loader import async_load_profiles

QUARTERS = {"period_minutes": 15, "horizon_hours": 8}
PRICES = [0.1, 0.11, 0.12, 0.13, 0.5, 0.6, 0.7, 0.8]
BATTERY = {"capacity_kwh": 10, "max_power_kw": 2, "final_value": 0, "roundtrip_efficiency": 1}
PROBLEM, STATUS, POWER = "binary_sensor.site_problem", "sensor.site_status", "sensor.battery_planned_power"
SOLVED = "optimal", "feasible"  # a plan that keeps its setpoint may give up a little money


async def set_up(home, more=(), price=(), **options):
    """The battery charges from the grid at 2 kW until 14:00."""
    devices = {
        "Grid": ("grid", {"import_price": home.set_hourly("sensor.price", PRICES) | dict(price), "limit_kw": 20}),
        "House": ("load", {"power_kw": home.set("sensor.house", "3000", "W")}),
        "Battery": ("battery", BATTERY | {"initial_kwh": home.set("sensor.soc", "0", "%")}),
    }
    await home.set_up(devices | dict(more), **QUARTERS | options)


async def lose(home, entity_id, state="unavailable", unit=None):
    home.set(entity_id, state, unit)
    await home.wait(seconds=11)


async def live(home, minutes):
    for _ in range(minutes // 15):
        await home.wait(minutes=15)


async def planned(home):
    return (await home.action("get_plan"))["devices"]


def causes(home):
    assert (home.state(PROBLEM) == "on") == bool(home.attribute(PROBLEM, "causes"))
    return home.attribute(PROBLEM, "causes")


def repairs(home):
    return [
        each.translation_key for (domain, _), each in ir.async_get(home.hass).issues.items() if domain == "wattahead"
    ]


def logged(caplog, level):
    return [r.message for r in caplog.records if r.name.startswith("custom_components") and r.levelno == level]


def broken_solver():
    return patch.object(Planner, "plan", side_effect=RuntimeError("broken"))


async def test_a_blip_is_ridden_out_in_silence(home, caplog):
    await set_up(home)
    for entity_id in ("sensor.price", "sensor.house", "sensor.soc"):
        await lose(home, entity_id)
    await home.wait(minutes=14)
    assert (home.state(STATUS) in SOLVED, home.state(POWER), causes(home)) == (True, -2, [])
    home.set_hourly("sensor.price", PRICES)
    home.set("sensor.house", "3000", "W")
    await lose(home, "sensor.soc", "5", "%")
    await live(home, 30)
    assert (causes(home), repairs(home), logged(caplog, logging.WARNING), logged(caplog, logging.INFO)) == ([],) * 4


async def test_a_loss_is_told_after_a_quarter_of_an_hour_logged_once_and_clears(home, caplog):
    await set_up(home, period_minutes=60)
    await lose(home, "sensor.price")
    await home.wait(minutes=10)
    await home.reload()
    await home.wait(minutes=5)
    cause = "Grid, Price to buy: sensor.price is unavailable"
    assert (causes(home), repairs(home)) == ([cause], [])
    await home.reload()
    await home.wait(hours=6)
    assert (causes(home), repairs(home)) == ([cause], ["input_fault"])
    home.set_hourly("sensor.price", PRICES)
    await home.wait(seconds=3)
    assert (causes(home), repairs(home)) == ([], [])
    english = "device 'Grid', field 'import_price': sensor.price is unavailable"
    assert logged(caplog, logging.WARNING) == [f"Site: {english}"]
    assert logged(caplog, logging.INFO) == [f"Site: this has cleared: {english}"]


@pytest.mark.parametrize(("missing", "later"), [("hold", 0.2), ("conservative", 0.4), ("profile", None)])
@pytest.mark.parametrize("lost", ["unavailable", "unknown", "0.9"])
async def test_a_lost_forecast_is_bridged_by_the_last_one_and_then_by_its_strategy(home, missing, later, lost):
    day = [0.1, 0.4, *[0.3] * 21, 0.2]
    source = home.set_hourly("sensor.price", day) | {"missing": missing}
    await home.set_up({"Grid": ("grid", {"import_price": source})}, period_minutes=60, horizon_hours=25)
    await lose(home, "sensor.price", lost, "EUR/kWh")
    await home.reload()
    await home.go_to("11:00")
    expected = [*day[1:], later or 0.1, later or 0.4]
    assert home.forecast("sensor.site_marginal_price") == pytest.approx(expected)
    assert (home.state(STATUS), len(causes(home))) == ("optimal", 1)
    assert home.state("sensor.grid_prices_known_until") == "2026-01-16T09:00:00+00:00"


async def test_an_old_forecast_does_not_replace_one_that_still_reaches_ahead(home):
    await set_up(home)
    home.set_hourly("sensor.price", [9, 9], first_hour=-30 * 24)
    await home.wait(seconds=3)
    await live(home, 15)
    assert home.state("sensor.site_marginal_price") == pytest.approx(0.1)
    assert "ended at Tuesday 16 December 02:00" in causes(home)[0]


async def test_one_lost_entity_of_two_is_bridged_but_a_late_tomorrow_is_no_fault(home):
    home.set_hourly("sensor.today", [0.1, 0.2])
    home.set("sensor.tomorrow", "unavailable")
    source = {"entity_id": ["sensor.today", "sensor.tomorrow"]}
    await home.set_up({"Grid": ("grid", {"import_price": source})}, period_minutes=60, horizon_hours=4)
    await home.wait(minutes=20)
    assert causes(home) == []
    home.set_hourly("sensor.tomorrow", [0.3, 0.4], first_hour=12)
    await home.wait(seconds=3)
    await lose(home, "sensor.today")
    await home.wait(minutes=15)
    assert home.forecast("sensor.site_marginal_price") == pytest.approx([0.1, 0.2, 0.3, 0.4])
    assert causes(home)[0].endswith("sensor.today is unavailable")


async def test_a_lost_charge_is_estimated_for_two_hours_and_then_the_battery_is_left_out(home):
    await set_up(home)
    await lose(home, "sensor.soc")
    await live(home, 60)
    await home.reload()
    await live(home, 45)
    assert (await planned(home))["Battery"]["energy_kwh"][0] == pytest.approx(3.5, abs=0.02)
    assert (home.state(POWER), repairs(home)) == (-2, [])
    await live(home, 15)
    assert list(await planned(home)) == ["Grid", "House"]
    assert (home.state(STATUS), home.state(POWER), repairs(home)) == ("optimal", 0, ["device_left_out"])
    assert home.state("sensor.battery_planned_state_of_charge") == "unavailable"
    await lose(home, "sensor.soc", "40", "%")
    assert ((await planned(home))["Battery"]["energy_kwh"][0], causes(home), repairs(home)) == (4, [], [])


async def test_a_lost_term_of_a_charge_and_lost_temperatures_are_estimated_too(home):
    packs = {"sum": [home.set("sensor.one", "0.1", "kWh"), home.set("sensor.two", "0.1", "kWh")]}
    tank = {"volume_litres": 200, "power_kw": 2, "temperature_c": home.set("sensor.tank", "55", "°C")}
    room = {"initial_c": home.set("sensor.room", "21", "°C"), "outdoor_c": 0, "min_c": 19, "max_power_kw": 3}
    room |= {"capacity_kwh_per_c": 5, "conductance_kw_per_c": 0.2}
    battery = BATTERY | {"initial_kwh": packs}
    await set_up(
        home, {"Battery": ("battery", battery), "Tank": ("water_heater", tank), "Room": ("thermal_load", room)}
    )
    for entity_id in ("sensor.two", "sensor.tank", "sensor.room"):
        await lose(home, entity_id)
    before = await planned(home)
    await home.go_to("10:15")
    after = await planned(home)
    for name, key in (("Battery", "energy_kwh"), ("Tank", "energy_kwh"), ("Room", "temperature_c")):
        assert after[name][key][0] == pytest.approx(before[name][key][1], abs=1e-4)
        assert after[name][key][0] != pytest.approx(before[name][key][0], abs=1e-2)


async def test_a_car_whose_cloud_is_down_all_night_is_still_charged(home):
    car = {"capacity_kwh": 50, "state_of_charge": home.set("sensor.car", "20", "%"), "departures": [{"at": "17:00"}]}
    await set_up(home, {"Car": ("electric_vehicle", car | {"plugged_in": home.set("binary_sensor.plug", "on")})})
    await lose(home, "sensor.car")
    await lose(home, "binary_sensor.plug")
    await live(home, 6 * 60)
    assert home.state("sensor.car_planned_state_of_charge") >= 80


@pytest.mark.parametrize(
    ("entity_id", "state", "unit", "cause"),
    [
        ("sensor.soc", "255", "%", "sensor.soc gives 255%, which is impossible"),
        ("sensor.soc", "-40", "%", "sensor.soc gives -40%, which is impossible"),
        ("sensor.soc", "65.5", "kWh", "sensor.soc gives 65.5 kWh, which is impossible"),
        ("sensor.house", "3000", "kW", "sensor.house gives 3000 kW, which is impossible"),
        ("sensor.house", "3", "V", "sensor.house is in 'V'"),
    ],
)
async def test_an_impossible_reading_is_bridged_and_needs_a_person(home, entity_id, state, unit, cause):
    await set_up(home)
    await lose(home, entity_id, state, unit)
    assert (home.state(POWER), home.state("sensor.grid_planned_power"), causes(home)) == (-2, 5, [])
    await live(home, 15)
    assert cause in causes(home)[0]
    assert repairs(home) == ["input_fault"]


async def test_a_value_that_stays_the_same_or_is_a_little_off_is_no_fault(home):
    await set_up(home, {"Grid": ("grid", {"import_price": home.set("sensor.flat", "0.3", "EUR/kWh")})})
    await lose(home, "sensor.soc", "101", "%")
    for _ in range(3):
        await home.wait(days=10)
    assert (home.state(STATUS), causes(home), repairs(home)) == ("optimal", [], [])


async def test_a_device_whose_values_are_refused_is_left_out_with_those_that_wait_for_it(home):
    run = {"power_kw": 1, "duration_hours": 1, "finish_by": "17:00"}
    more = {
        "Washer": ("schedulable_load", run | {"power_kw": {"entity_id": ["sensor.gone"]}}),
        "Dryer": ("schedulable_load", run | {"after": ["Washer"]}),
        "Spare": ("battery", BATTERY | {"min_kwh": home.set("sensor.low", "9", "kWh"), "max_kwh": 5}),
    }
    await set_up(home, more)
    assert list(await planned(home)) == ["Grid", "House", "Battery"]
    await live(home, 15)
    assert [re.split("[,:]", cause)[0] for cause in causes(home)] == ["Washer", "Dryer", "Spare"]
    assert repairs(home) == ["device_left_out"] * 3
    await home.hass.config_entries.async_set_disabled_by(home.entry.entry_id, ConfigEntryDisabler.USER)
    assert repairs(home) == []


async def test_an_unknown_battery_behind_an_inverter_and_an_unknown_export_price_stop_nothing(home):
    more = {
        "Grid": ("grid", {"import_price": 0.3, "export_price": {"entity_id": ["sensor.late"]}}),
        "Battery": ("battery", BATTERY | {"initial_kwh": {"entity_id": ["sensor.later"]}}),
        "Inverter": ("hybrid_inverter", {"limit_kw": 5, "behind": ["Battery"]}),
    }
    await set_up(home, more)
    assert (home.state(STATUS), home.state("sensor.grid_planned_power"), home.state(POWER)) == ("optimal", 3, 0)


async def test_with_no_new_plan_the_last_is_followed_and_then_all_is_released(home, caplog):
    await set_up(home, {"Pump": ("deferrable_load", {"max_power_kw": 1, "min_energy_kwh": 8})})
    with broken_solver():
        await home.go_to("10:15")
        assert (home.state(STATUS), home.state(POWER), causes(home)) == ("outdated", -2, [])
        await home.reload()
        await live(home, 105)
        assert (home.state(STATUS), home.state(POWER), repairs(home)) == ("outdated", -2, ["no_plan"])
        assert home.state("sensor.battery_planned_state_of_charge") == pytest.approx(44.3, abs=0.1)
        await live(home, 15)
        assert (home.state(STATUS), home.state(POWER), home.forecast(POWER)) == ("no_plan", 0, [])
        assert (home.state("sensor.pump_planned_power"), len(causes(home))) == ("unavailable", 1)
    await live(home, 15)
    assert (home.state(STATUS), home.state(POWER), causes(home), repairs(home)) == ("optimal", -2, [], [])
    assert len(logged(caplog, logging.WARNING)) == 1


async def test_a_source_that_is_set_to_skip_the_plan_skips_all_of_it(home):
    house = home.set_hourly("sensor.use", [3] * 8, "kW") | {"missing": "refuse"}
    await set_up(home, {"House": ("load", {"power_kw": house})})
    await live(home, 30)
    assert home.state(STATUS) == "outdated"
    assert "is set to skip the plan" in causes(home)[0]


async def test_a_stored_plan_is_not_followed_for_a_changed_device_or_a_start_that_was_missed(home):
    washer = {"power_kw": 2, "duration_hours": 1, "earliest_start": "10:20", "finish_by": "17:00"}
    await set_up(home, {"Washer": ("schedulable_load", washer)})
    entries, battery = home.hass.config_entries, home.entry.subentries["Battery"]
    await entries.async_unload(home.entry.entry_id)
    entries.async_update_subentry(home.entry, battery, data={**battery.data, "max_power_kw": 1})
    await home.go_to("10:40")
    with broken_solver():
        await entries.async_setup(home.entry.entry_id)
        await home.wait(minutes=5)
        assert (home.state(STATUS), home.state(POWER), home.state("sensor.house_planned_power")) == ("outdated", 0, 3)
    await home.go_to("11:00")
    assert home.state("sensor.washer_planned_start") == "2026-01-15T10:00:00+00:00"


async def test_renamed_entities_are_followed_with_what_is_remembered_of_them(home):
    registry = er.async_get(home.hass)
    for name in ("price", "soc"):
        registry.async_get_or_create("sensor", "test", name, suggested_object_id=name)
    await set_up(home)
    for name in ("price", "soc"):
        home.hass.states.async_remove(f"sensor.{name}")
        registry.async_update_entity(f"sensor.{name}", new_entity_id=f"sensor.{name}_2")
    await home.wait(seconds=3)
    assert (home.state(STATUS) in SOLVED, home.state(POWER)) == (True, -2)
    home.set_hourly("sensor.price_2", PRICES)
    await lose(home, "sensor.soc_2", "30", "%")
    await live(home, 30)
    assert ((await planned(home))["Battery"]["energy_kwh"][0], causes(home)) == (3, [])
    assert home.entry.subentries["Grid"].data["import_price"] == {"entity_id": ["sensor.price_2"]}


async def test_a_rename_while_the_site_starts_reaches_its_files_too(home):
    registry = er.async_get(home.hass)
    registry.async_get_or_create("sensor", "test", "soc", suggested_object_id="soc")
    await set_up(home)

    async def rename_meanwhile(hass):
        if registry.async_get("sensor.soc"):
            hass.states.async_remove("sensor.soc")
            registry.async_update_entity("sensor.soc", new_entity_id="sensor.soc_2")
        return await async_load_profiles(hass)

    with patch("custom_components.wattahead.async_load_profiles", rename_meanwhile):
        await home.reload()
    assert (home.state(STATUS) in SOLVED, home.state(POWER)) == (True, -2)


async def test_a_provider_that_starts_late_is_asked_at_once(home):
    provider = MockConfigEntry(domain="sunny", title="Roof")
    provider.add_to_hass(home.hass)
    platforms = {}

    async def forecast(_hass, _entry_id):
        return {"wh_hours": {f"2026-01-15T{hour}:00:00+01:00": 1000 for hour in range(10, 15)}}

    with patch("custom_components.wattahead.sources.feeds.async_get_energy_platforms", return_value=platforms):
        await set_up(home, {"Roof": ("solar", {"forecast_kw": {"config_entry_id": provider.entry_id}})})
        assert "Roof" not in await planned(home)
        platforms["sunny"] = forecast
        provider.mock_state(home.hass, ConfigEntryState.LOADED)
        await home.hass.async_block_till_done()
        assert home.state("sensor.roof_planned_power") == 1
    provider.mock_state(home.hass, ConfigEntryState.NOT_LOADED)
