"""The cost and the saving as sensors, from meters that come and go."""

from datetime import timedelta

import pytest
from homeassistant.components.energy.data import async_get_manager
from homeassistant.components.recorder.statistics import statistics_during_period
from homeassistant.core import callback
from homeassistant.helpers import issue_registry as ir
from homeassistant.helpers.event import async_track_state_change_event
from homeassistant.setup import async_setup_component
from homeassistant.util import dt as dt_util
from pytest_homeassistant_custom_component.components.recorder.common import (
    async_wait_recording_done,
    do_adhoc_statistics,
)

HOUSE = ("load", {"power_kw": 1})
PRICES = [{"from": "00:00", "to": "12:00", "value": 0.1}, {"from": "12:00", "to": "24:00", "value": 0.4}]
METERED = {"import_price": PRICES, "import_meter": ["sensor.meter"]}


def total(home):
    return home.state("sensor.site_total_cost"), home.state("sensor.site_total_saving")


async def set_up(home, grid=METERED, at="11:00", **devices):
    await home.go_to(at)
    await home.set_up({"Grid": ("grid", grid), "House": HOUSE, **devices}, period_minutes=30, horizon_hours=4)


async def restart(home, at):
    await home.hass.config_entries.async_unload(home.entry.entry_id)
    await home.go_to(at)
    await home.hass.config_entries.async_setup(home.entry.entry_id)
    await home.hass.async_block_till_done()


@pytest.mark.parametrize(("at", "expected"), [("11:00", (0.2, 0.3)), ("23:00", (0.8, -0.3))], ids=["saving", "loss"])
async def test_a_battery_that_charges_for_an_hour_and_supplies_for_one(home, at, expected):
    battery = {"capacity_kwh": 2, "max_power_kw": 2, "initial_kwh": home.set("sensor.level", 0, "%")}
    home.set("sensor.meter", 2000, "W")
    home.set("sensor.battery", -1, "kW")
    await set_up(home, at=at, Battery=("battery", battery | {"power_meter": ["sensor.battery"]}))
    for percent, meter_w, battery_kw in ((25, 2000, -1), (50, 0, 1), (25, 0, 1), (0, 1000, 0)):
        await home.wait(minutes=29, seconds=59)
        home.set("sensor.level", percent, "%")
        await home.wait(seconds=1)
        home.set("sensor.meter", meter_w, "W")
        home.set("sensor.battery", battery_kw, "kW")
        await home.reload()
    assert total(home) == pytest.approx(expected, abs=0.002)
    assert home.attribute("sensor.site_total_saving", "unplanned_cost") == pytest.approx(0.5, abs=0.002)


async def test_without_a_meter_there_is_only_the_expected_saving(home):
    await set_up(home, {"import_price": PRICES}, Battery=("battery", {"capacity_kwh": 2, "max_power_kw": 2}))
    assert home.hass.states.get("sensor.site_total_cost") is None
    assert (home.state("sensor.site_expected_saving"), home.state("sensor.site_expected_bill")) == (0.6, 0.7)
    assert home.attribute("sensor.site_expected_saving", "unplanned_bill") == 1.3


async def test_the_energy_dashboards_meters_serve(home):
    meters = {"type": "grid", "stat_energy_from": "sensor.bought", "stat_energy_to": "sensor.sold"}
    (await async_get_manager(home.hass)).data = {"energy_sources": [meters]}
    home.set("sensor.bought", 100, "kWh")
    home.set("sensor.sold", 5000, "Wh")
    await set_up(home, {"import_price": PRICES, "export_price": 0.05})
    await home.go_to("11:20")
    home.set("sensor.bought", 103, "kWh")
    home.set("sensor.sold", 6000, "Wh")
    await home.go_to("11:30")
    assert total(home) == (0.25, 0)


async def test_with_an_import_meter_alone_the_export_is_taken_as_planned(home):
    home.set("sensor.meter", 100, "kWh")
    await set_up(home, METERED | {"export_price": 0.05}, Roof=("solar", {"forecast_kw": 3}))
    await home.go_to("11:30")
    assert total(home) == (-0.05, 0)


@pytest.mark.parametrize("risen_at", ["11:05", "11:29"])
async def test_no_export_is_credited_while_an_import_meter_rises(home, risen_at):
    home.set("sensor.meter", 100, "kWh")
    await set_up(home, METERED | {"import_price": 0.3, "export_price": 0.05}, Roof=("solar", {"forecast_kw": 3}))
    await home.go_to(risen_at)
    home.set("sensor.meter", 101, "kWh")
    await home.go_to("11:30")
    assert total(home)[0] == 0.3


@pytest.mark.parametrize(("back_at", "cost", "hours"), [("11:44", 0.35, 1), ("11:55", 0.1, 0.58)])
@pytest.mark.parametrize("away", ["meter", "Home Assistant"])
async def test_a_short_gap_is_caught_up_and_a_long_one_is_left_out(home, away, back_at, cost, hours):
    home.set("sensor.meter", 100, "kWh")
    await set_up(home)
    await home.go_to("11:29")
    home.set("sensor.meter", 101, "kWh")
    await home.go_to("11:30")
    await home.go_to("11:35")
    if away == "meter":
        home.set("sensor.meter", "unavailable")
        await home.go_to(back_at)
        home.set("sensor.meter", 103.5, "kWh")
        await home.action("replan")
    else:
        await home.hass.config_entries.async_unload(home.entry.entry_id)
        home.set("sensor.meter", 103.5, "kWh")
        await restart(home, back_at)
    await home.go_to("12:00")
    assert (*total(home), home.attribute("sensor.site_cost_today", "counted_hours")) == (cost, 0, hours)


async def test_a_meter_that_is_reset_or_reads_zero_for_a_moment_costs_nothing(home):
    home.set("sensor.meter", 100, "kWh")
    await set_up(home)
    for at, total_kwh in {"11:05": 0, "11:10": 101, "11:15": 0, "11:20": 1, "11:30": 1}.items():
        await home.go_to(at)
        home.set("sensor.meter", total_kwh, "kWh")
    assert total(home) == (0.2, 0)


async def test_damaged_books_are_reported_and_counting_goes_on(home, hass_storage):
    home.set("sensor.meter", 1, "kW")
    await set_up(home)
    await home.hass.config_entries.async_unload(home.entry.entry_id)
    hass_storage[f"wattahead.{home.entry.entry_id}.books"]["data"]["books"]["total"]["cost"] = None
    await restart(home, "11:30")
    await home.go_to("12:00")
    assert total(home) == (0.05, 0)
    assert "damaged_store" in [issue.translation_key for issue in ir.async_get(home.hass).issues.values()]


async def test_the_statistics_keep_the_days_last_period(recorder_mock, home, freezer):
    hass = home.hass
    # The recorder orders states by their time, which a frozen clock would make the same.
    async_track_state_change_event(hass, "sensor.site_cost_today", callback(lambda _: freezer.tick(1e-3)))
    await async_setup_component(hass, "sensor", {})
    home.set("sensor.meter", 1, "kW")
    await set_up(home, at="23:00")
    began = dt_util.utcnow().replace(microsecond=0)
    for half_hours in range(4):
        await home.wait(minutes=30)
        await async_wait_recording_done(hass)
        do_adhoc_statistics(hass, start=began + timedelta(minutes=30 * half_hours))
        await async_wait_recording_done(hass)
    assert (home.state("sensor.site_cost_today"), home.state("sensor.site_total_cost")) == (0.1, 0.5)
    assert home.attribute("sensor.site_cost_today", "last_reset") == "2026-01-16T00:00:00+01:00"
    ids = {"sensor.site_cost_today", "sensor.site_total_cost"}
    rows = await recorder_mock.async_add_executor_job(
        statistics_during_period, hass, began, None, ids, "5minute", None, {"sum"}
    )
    assert [[row["sum"] for row in rows[each]] for each in ids] == [pytest.approx([0, 0.2, 0.4, 0.45])] * 2


async def test_while_control_is_paused_nothing_is_assumed_to_follow_the_plan(home):
    home.set("sensor.meter", 3, "kW")
    await set_up(home, Washer=("schedulable_load", {"power_kw": 2, "duration_hours": 3}))
    await home.go_to("11:30")
    assert home.attribute("sensor.site_saving_today", "assumed_to_follow") == ["Washer"]
    await home.hass.services.async_call("switch", "turn_on", {"entity_id": "switch.site_pause_control"}, blocking=True)
    await home.go_to("12:00")
    await home.go_to("12:30")
    assert home.attribute("sensor.site_saving_today", "assumed_to_follow") == []
    assert total(home) == (0.9, 0)
