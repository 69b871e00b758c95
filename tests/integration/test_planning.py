"""When plans are made, and what the sensors show of them."""

import asyncio
import threading
from unittest.mock import patch

import pytest
from homeassistant.config_entries import ConfigEntryState
from homeassistant.const import EVENT_HOMEASSISTANT_STOP

from custom_components.wattahead.core import Planner
from custom_components.wattahead.runtime.days import DayRecorder
from custom_components.wattahead.storage.prices import PriceRecord

HOURLY = {"period_minutes": 60, "horizon_hours": 4}
BATTERY = {"capacity_kwh": 10, "max_power_kw": 2, "final_value": 0}
WASHER = {"power_kw": 2, "duration_hours": 0.75, "earliest_start": "08:00", "finish_by": "20:00"}


@pytest.fixture
def solves():
    with patch.object(Planner, "plan", autospec=True, side_effect=Planner.plan) as spy:
        yield spy


async def set_up_battery_home(home, **options):
    """The battery holds 1 kWh, which is worth most from 11:00."""
    devices = {
        "Grid": ("grid", {"import_price": home.set_hourly("sensor.price", [200, 500, 300, 300], "EUR/MWh")}),
        "House": ("load", {"power_kw": home.set("sensor.house", "1000", "W")}),
        "Battery": ("battery", BATTERY | {"charge_from_grid": False, "initial_kwh": home.set("sensor.soc", "10", "%")}),
    }
    await home.set_up(devices, **HOURLY | options)


async def test_a_site_with_no_data_and_no_devices_is_no_error(home):
    await home.set_up()
    assert home.entry.state is ConfigEntryState.LOADED
    assert (home.state("sensor.site_status"), home.state("binary_sensor.site_problem")) == ("no_devices", "off")


async def test_empty_data_means_two_days_of_five_minutes_on_the_clock(home):
    await home.set_up({"Grid": ("grid", {"import_price": 0.3})})
    times = [row["datetime"] for row in home.attribute("sensor.grid_planned_power", "forecast")]
    assert (len(times), *times[:2]) == (576, "2026-01-15T10:02:00+01:00", "2026-01-15T10:05:00+01:00")


async def test_sensors_show_the_plan(home, caplog):
    await set_up_battery_home(home)
    assert home.forecast("sensor.battery_planned_power") == [0, 1, 0, 0]
    assert home.forecast("sensor.grid_planned_power") == [1, 0, 1, 1]
    assert home.forecast("sensor.battery_planned_state_of_charge") == [10, 10, 0, 0, 0]
    assert home.state("sensor.grid_planned_power") == 1
    assert home.state("sensor.site_expected_bill") == pytest.approx(0.2 * 58 / 60 + 0.6, abs=1e-3)
    assert home.state("sensor.site_marginal_price") == pytest.approx(0.2)
    assert (home.state("sensor.site_status"), home.state("sensor.battery_shortfall")) == ("optimal", "none")
    assert "forecast" in home.hass.states.get("sensor.grid_planned_power").state_info["unrecorded_attributes"]
    assert [r.message for r in caplog.records if r.levelno >= 30 and "custom_components" in r.name] == []


@pytest.mark.parametrize(("every", "plans"), [(1, 2), (2, 1)])
async def test_setpoints_move_on_at_the_boundary_with_a_new_plan_or_without(home, solves, every, plans):
    await set_up_battery_home(home, plan_every_periods=every)
    await home.go_to("11:00")
    assert (home.state("sensor.battery_planned_power"), solves.call_count) == (1, plans)


async def test_a_forecast_that_ends_early_is_filled_and_the_status_says_from_when(home):
    await set_up_battery_home(home, horizon_hours=6)
    estimate = {"device": "Grid", "field": "import_price", "from": "2026-01-15T14:00:00+01:00"}
    assert home.attribute("sensor.site_status", "estimates") == [estimate]
    assert home.state("binary_sensor.site_problem") == "off"


async def test_only_a_real_change_makes_a_new_plan(home, solves):
    await set_up_battery_home(home)
    home.set("sensor.house", "1020", "W")
    home.set("sensor.soc", "10", "%", icon="mdi:battery")
    await home.wait(seconds=30)
    assert solves.call_count == 1
    home.set("sensor.soc", "20", "%")
    home.set_hourly("sensor.price", [0.9, 0.5, 0.3, 0.3])
    await home.wait(seconds=3)
    assert (solves.call_count, home.state("sensor.battery_planned_power")) == (2, 1.02)


async def test_an_unchanged_forecast_is_not_written_again(home):
    await set_up_battery_home(home)
    before = home.hass.states.get("sensor.grid_planned_power")
    await home.wait(seconds=20)
    assert (await home.action("replan"))["boundaries"][0] == "2026-01-15T10:02:20+01:00"
    assert home.hass.states.get("sensor.grid_planned_power") is before


async def test_an_input_that_appears_late_needs_no_reload(home):
    await home.set_up({"Grid": ("grid", {"import_price": {"entity_id": ["sensor.price"]}})}, **HOURLY)
    assert home.state("binary_sensor.site_problem") == "on"
    home.set("sensor.price", "25", "ct/kWh")
    await home.wait(seconds=3)
    assert (home.state("binary_sensor.site_problem"), home.state("sensor.site_marginal_price")) == ("off", 0.25)


async def test_a_forecast_that_has_run_out_is_a_problem(home):
    await home.set_up({"Grid": ("grid", {"import_price": home.set_hourly("sensor.price", [1, 2], first_hour=3)})})
    assert "ended at Thursday 15 January 05:00" in home.attribute("binary_sensor.site_problem", "causes")[0]


async def test_a_run_switches_at_its_instants_and_is_neither_moved_nor_repeated(home):
    prices = home.set_hourly("sensor.price", [0.1, 0.3, 0.3, 0.3])
    washer = WASHER | {"earliest_start": "10:10"}
    await home.set_up({"Grid": ("grid", {"import_price": prices}), "Washer": ("schedulable_load", washer)}, **HOURLY)
    assert home.state("sensor.washer_planned_start") == "2026-01-15T09:10:00+00:00"
    seen = []
    for clock_time in ("10:09:59", "10:10:00", "10:30:00", "10:54:59", "10:55:00", "11:00:00"):
        await home.go_to(clock_time)
        if clock_time == "10:30:00":
            home.set_hourly("sensor.price", [0.9, 0.01, 0.3, 0.3])
            await home.reload()
        seen.append(home.state("binary_sensor.washer_should_run"))
    assert seen == ["off", "on", "on", "on", "off", "off"]
    assert home.forecast("sensor.washer_planned_power") == [0, 0, 0, 0]


async def test_a_renamed_device_keeps_its_entities_and_its_run(home):
    await home.set_up({"Grid": ("grid", {"import_price": 0.2}), "Washer": ("schedulable_load", WASHER)}, **HOURLY)
    await home.go_to("10:20")
    home.hass.config_entries.async_update_subentry(home.entry, home.entry.subentries["Washer"], title="Grid")
    await home.hass.async_block_till_done()
    assert home.state("sensor.washer_planned_start") == "2026-01-15T09:02:00+00:00"
    assert list((await home.action("get_plan"))["devices"]) == ["Grid", "Grid 2"]


async def test_unloading_cancels_the_solve_and_no_two_run_at_once(home):
    await set_up_battery_home(home)
    began, cancelled, real_plan = asyncio.Event(), threading.Event(), Planner.plan

    def slow_plan(planner, scenario):
        home.hass.loop.call_soon_threadsafe(began.set)
        assert cancelled.wait(10)
        return real_plan(planner, scenario)

    with (
        patch.object(Planner, "plan", autospec=True, side_effect=slow_plan) as solves,
        patch.object(Planner, "cancel", side_effect=cancelled.set),
    ):
        refreshes = [asyncio.create_task(home.entry.runtime_data.async_refresh()) for _ in range(2)]
        await began.wait()
        assert await home.hass.config_entries.async_unload(home.entry.entry_id)
        await asyncio.gather(*refreshes)
    assert (cancelled.is_set(), solves.call_count) == (True, 1)


async def test_a_stop_while_the_files_load_leaves_nothing_running(home, monkeypatch):
    calls, load, stop = [], PriceRecord.async_load, DayRecorder.async_stop

    async def interrupted(record):
        home.hass.bus.async_fire(EVENT_HOMEASSISTANT_STOP)
        await home.hass.async_add_executor_job(threading.Event().wait, 0.2)
        await load(record)
        calls.append("loaded")

    monkeypatch.setattr(PriceRecord, "async_load", interrupted)
    monkeypatch.setattr(DayRecorder, "async_stop", lambda days: calls.append("stopped") or stop(days))
    await set_up_battery_home(home)
    assert (calls, home.entry.runtime_data.published) == (["loaded", "stopped"], None)
