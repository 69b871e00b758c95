"""The owner's switches and the action behind them, and the settings for control."""

import re

import pytest
from homeassistant.exceptions import ServiceValidationError
from homeassistant.helpers import device_registry as dr
from homeassistant.setup import async_setup_component

from tests.integration.test_forms import submit
from tests.integration.test_words import examples

BATTERY = {"capacity_kwh": 10, "initial_kwh": "50%", "max_power_kw": 2, "final_value": 0}
CAR = {"capacity_kwh": 50, "state_of_charge": "50%", "target": "80%", "departures": []}
POWER = "sensor.battery_planned_power"


async def set_up(home, **battery):
    devices = {
        "Grid": ("grid", {"import_price": 0.3}),
        "House": ("load", {"power_kw": 0.5}),
        "Battery": ("battery", BATTERY | battery),
        "Car": ("electric_vehicle", CAR),
    }
    await home.set_up(devices, period_minutes=60, horizon_hours=6)


async def call(home, action, entity_id, **data):
    await home.hass.services.async_call(entity_id.split(".")[0], action, {"entity_id": entity_id, **data}, True)
    await home.hass.async_block_till_done()


async def override(home, name, device="Battery", **data):
    devices = dr.async_entries_for_config_entry(dr.async_get(home.hass), home.entry.entry_id)
    device_id = next(each.id for each in devices if each.name == device)
    await home.hass.services.async_call(
        "wattahead", "override", {"device_id": device_id, "override": name, **data}, True
    )
    await home.hass.async_block_till_done()


@pytest.mark.parametrize(("name", "power_kw", "mode"), [("charge_now", -2, "charge"), ("hold", 0, "hold")])
async def test_an_override_acts_at_once_survives_a_reload_and_expires_on_time(home, name, power_kw, mode):
    await set_up(home)
    switch = f"switch.battery_{name}"
    assert (home.state(switch), home.state(POWER)) == ("off", 0.5)
    await call(home, "turn_on", switch)
    assert (home.state(POWER), home.state("sensor.battery_shortfall")) == (power_kw, "none")
    assert home.state("sensor.battery_mode") == mode
    await home.reload()
    await home.go_to("12:01:59")
    assert (home.state(switch), home.state(POWER)) == ("on", power_kw)
    assert home.attribute(switch, "end") == "2026-01-15T12:02:00+01:00"
    assert home.state("sensor.battery_override_ends") == "2026-01-15T11:02:00+00:00"
    await home.go_to("12:02")
    assert (home.state(switch), home.state(POWER)) == ("off", 0.5)
    assert home.state("sensor.battery_mode") == "self_consumption"
    assert home.state("sensor.battery_override_ends") == "unknown"


async def test_an_override_that_ran_out_while_the_site_was_stopped_is_over(home):
    await set_up(home)
    await call(home, "turn_on", "switch.battery_hold")
    await home.hass.config_entries.async_unload(home.entry.entry_id)
    await home.go_to("13:00")
    await home.reload()
    assert (home.state("switch.battery_hold"), home.state(POWER)) == ("off", 0.5)


async def test_a_reserve_takes_up_a_new_level_and_length_and_can_be_ended(home):
    await set_up(home)
    switch = "switch.battery_keep_storm_reserve"
    await call(home, "turn_on", switch)
    assert home.forecast("sensor.battery_planned_state_of_charge")[-1] == 100
    await call(home, "set_value", "number.battery_storm_reserve", value=40)
    await call(home, "set_value", "number.battery_storm_reserve_lasts", value=10)
    assert home.forecast("sensor.battery_planned_state_of_charge")[-1] == 40
    assert (home.attribute(switch, "level"), home.attribute(switch, "end")) == (40, "2026-01-15T20:02:00+01:00")
    await call(home, "turn_off", switch)
    assert home.forecast("sensor.battery_planned_state_of_charge")[-1] < 25


async def test_a_car_charges_now(home):
    await set_up(home)
    assert home.state("sensor.car_charging_current") == 0
    await call(home, "turn_on", "switch.car_charge_now")
    assert home.state("sensor.car_charging_current") == 16


async def test_the_pause_lasts_until_it_is_switched_off(home):
    await set_up(home)
    await call(home, "turn_on", "switch.battery_charge_now")
    await call(home, "turn_on", "switch.site_pause_control")
    assert (home.state("sensor.battery_mode"), home.state(POWER)) == ("self_consumption", -2)
    await home.go_to("10:00", days=9)
    await home.reload()
    assert home.state("switch.site_pause_control") == "on"
    await call(home, "turn_off", "switch.site_pause_control")
    assert home.attribute("sensor.battery_mode", "controlled") is True


@pytest.mark.parametrize("until", [{"end": "2026-01-15 15:00"}, {"duration": {"hours": 2}}])
async def test_the_action_sets_a_reserve_for_later(home, until):
    await set_up(home, switch_cost=0)
    await override(home, "keep_reserve", start="2026-01-15 13:00", level=80, **until)
    assert home.forecast("sensor.battery_planned_state_of_charge")[3:6] == [80, 80, 80]
    assert home.attribute("switch.battery_keep_storm_reserve", "end") == "2026-01-15T15:00:00+01:00"


@pytest.mark.parametrize(
    ("name", "data", "cause"),
    [
        ("hold", {"end": "2026-01-15 10:00"}, "End: .* still ahead"),
        ("hold", {"duration": "00:00:00"}, "still ahead"),
        ("hold", {"duration": {"days": 8}}, "more than 168 hours"),
        ("hold", {"start": "2026-02-15 10:00"}, "Start: .* 168 hours ahead"),
        ("hold", {"level": 50}, "does not go with a hold"),
        ("keep_reserve", {"level": 120}, "from 0 to 100 %, not 120"),
        ("keep_reserve", {"level": "nan"}, "from 0 to 100 %"),
        ("charge_now", {"start": "2026-01-15 13:00"}, "cannot be later"),
        ("charge_now", {"device": "Car", "level": 90}, "its own target"),
        ("hold", {"device": "Car"}, "Choose a battery"),
        ("hold", {"device": "Grid"}, "Choose a battery"),
    ],
)
async def test_a_bad_override_is_refused_and_changes_nothing(home, name, data, cause):
    await set_up(home)
    await call(home, "turn_on", "switch.battery_charge_now")
    with pytest.raises(ServiceValidationError, match=cause):
        await override(home, name, **data)
    assert (home.state("switch.battery_charge_now"), home.state(POWER)) == ("on", -2)


async def test_the_form_stores_only_fewer_modes_and_the_switches_follow_them(home):
    home.set("sensor.soc", "50", "%")
    home.set("sensor.total", "1234", "kWh")
    await home.set_up({"Grid": ("grid", {"import_price": 0.3})}, period_minutes=60, horizon_hours=6)
    await submit(home, "battery", {"name": "Battery", "initial_kwh": "sensor.soc"})
    battery_id = list(home.entry.subentries)[-1]
    assert "modes" not in home.entry.subentries[battery_id].data
    assert home.state("switch.battery_hold") == "off"

    for answers, cause in [
        ({"modes": []}, "at least one"),
        ({"car_chargers": ["sensor.total"]}, "sensor.total.*kWh"),
        ({"power_meter": ["sensor.total"]}, "sensor.total.*kWh"),
        ({"modes": ["self_consumption"], "car_chargers": ["binary_sensor.charging"]}, "kept from discharging"),
    ]:
        refused = await submit(home, "battery", answers, battery_id)
        assert re.search(cause, refused["description_placeholders"]["cause"].replace("\\", ""))

    await submit(home, "battery", {"modes": ["self_consumption", "no_discharge"]}, battery_id)
    await submit(home, "battery", {}, battery_id)
    assert home.entry.subentries[battery_id].data["modes"] == ["self_consumption", "no_discharge"]
    assert home.hass.states.get("switch.battery_hold") is None
    assert home.state("switch.battery_keep_storm_reserve") == "off"


async def test_the_example_in_the_docs_works(home):
    await set_up(home)
    assert await async_setup_component(
        home.hass, "script", {"script": {"storm": {"sequence": examples("sensors.md", "Overrides and pause")}}}
    )
    await home.hass.services.async_call("script", "storm", blocking=True)
    attributes = home.hass.states.get("switch.battery_keep_storm_reserve").attributes
    assert (attributes["start"], attributes["level"]) == ("2026-01-15T18:00:00+01:00", 80)
    assert attributes["end"] == "2026-01-17T06:00:00+01:00"


async def test_a_longer_charge_now_goes_on_and_a_booked_hold_keeps_the_rest_of_its_time(home):
    await set_up(home)
    await call(home, "turn_on", "switch.battery_charge_now")
    await override(home, "hold", start="2026-01-15 13:00", end="2026-01-15 15:00")
    for hours, charged, held in ((2.5, "12:32", "13:00"), (4, "14:02", "14:02")):
        await call(home, "set_value", "number.battery_override_lasts", value=hours)
        times = [("charge_now", "end"), ("hold", "start"), ("hold", "end")]
        assert [home.attribute(f"switch.battery_{name}", edge)[11:16] for name, edge in times] == [
            charged,
            held,
            "15:00",
        ]
        assert home.state("sensor.battery_mode") == "charge"


@pytest.mark.parametrize("limit", [{}, {"import_limit_kw": 14}])
async def test_a_car_under_charge_now_charges_on_when_a_pause_ends(home, limit):
    home.set("sensor.grid", 0.5, "kW")
    grid = {"import_price": 0.3, "import_meter": ["sensor.grid"]} | limit
    await home.set_up({"Grid": ("grid", grid), "Car": ("electric_vehicle", CAR)}, period_minutes=15, horizon_hours=6)
    await call(home, "turn_on", "switch.car_charge_now")
    home.set("sensor.grid", 11.5, "kW")
    for action in ("turn_on", "turn_off"):
        await home.wait(seconds=2)
        await call(home, action, "switch.site_pause_control")
        assert home.state("sensor.car_charging_current") == 16


async def on_spare_power(home, sun_kw, **battery):
    """The battery's planned charging in the first hour, with 2 kW of load and dear hours ahead."""
    home.set("sensor.grid", 0, "kW")
    devices = {
        "Grid": ("grid", {"import_price": home.set_hourly("sensor.price", [0.1, *[0.5] * 9])}),
        "House": ("load", {"power_kw": 2}),
        "Sun": ("solar", {"forecast_kw": home.set_hourly("sensor.sun", [sun_kw, *[0] * 9], "kW")}),
        "Battery": ("battery", BATTERY | {"initial_kwh": 1, "charge_from_grid": False} | battery),
    }
    devices["Grid"][1]["import_meter"] = ["sensor.grid"]
    await home.set_up(devices, period_minutes=60, horizon_hours=6)
    return -home.state(POWER)


@pytest.mark.parametrize("modes", [{}, {"modes": ["self_consumption", "charge"]}])
@pytest.mark.parametrize(("sun_kw", "charge_kw"), [(1, 0), (2, 0), (3, 1)])
async def test_a_battery_that_may_not_charge_from_the_grid_takes_only_spare_power(home, modes, sun_kw, charge_kw):
    assert await on_spare_power(home, sun_kw, **modes) == charge_kw
    assert home.state("sensor.battery_mode") in modes.get("modes", ["self_consumption", "no_discharge", "hold"])
    assert home.attribute("sensor.battery_mode", "power_kw") == 0


async def test_a_forced_charge_on_spare_power_gives_way_to_a_cloud(home):
    await on_spare_power(home, 3, modes=["charge", "export"])
    assert home.attribute("sensor.battery_mode", "power_kw") == 1
    home.set("sensor.grid", 1.5, "kW")
    await home.wait(seconds=1)
    assert (home.state("sensor.battery_mode"), home.attribute("sensor.battery_mode", "power_kw")) == ("charge", 0)
