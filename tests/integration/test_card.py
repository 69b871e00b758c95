"""What the card is sent. tests/live/test_card.py has it in a browser."""

import json
import re
from datetime import datetime

import pytest
from homeassistant.components.frontend import DATA_PANELS
from homeassistant.helpers import entity_registry as er
from homeassistant.setup import async_setup_component
from pytest_homeassistant_custom_component.common import CLIENT_ID

from custom_components.wattahead.card import FOLDER
from custom_components.wattahead.core.schema.spans import DAYS
from custom_components.wattahead.core.site.kinds import KINDS

RUN = {"power_kw": 1, "duration_hours": 1}


def at(clock_time):
    return datetime.fromisoformat(f"2026-01-15T{clock_time}+01:00").timestamp()


@pytest.fixture
def subscribe(home, hass_ws_client, hass_read_only_user):
    async def subscribe(**options):
        """Gives a function for what a card would hold once it has had every update so far."""
        auth = home.hass.auth  # a wall tablet's user is seldom an administrator
        token = auth.async_create_access_token(await auth.async_create_refresh_token(hass_read_only_user, CLIENT_ID))
        client = await hass_ws_client(home.hass, token)
        await client.send_json_auto_id({"type": "wattahead/subscribe", **options})
        assert (await client.receive_json())["success"]

        shown = {}

        async def shows():
            await home.hass.async_block_till_done()
            await client.send_json_auto_id({"type": "ping"})
            while (message := await client.receive_json())["type"] != "pong":
                shown.update(message["event"])
            return shown

        shows.client = client
        return shows

    return subscribe


async def set_up(home, devices=(), prices=(0.3, 0.1, 0.2, 0.4), **options):
    grid = {"import_price": home.set_hourly("sensor.price", prices), "export_price": 0.05}
    await home.set_up({"Grid": ("grid", grid), **dict(devices)}, period_minutes=60, horizon_hours=4, **options)


async def test_shared_equipment_shows_in_the_runs_that_use_it(home, subscribe):
    sockets = ("resource", {"unit_names": ["Left", "Right"]})
    await set_up(home, {"Socket": sockets, "Washer": ("schedulable_load", RUN | {"uses": ["Socket"]})})
    _, washer = (await (await subscribe())())["plan"]["devices"]
    assert washer["bars"] == [{"start": at("11:00"), "end": at("12:00"), "units": "Socket: Left"}]


async def test_the_plan_comes_with_prices_levels_runs_and_reasons(home, subscribe):
    await home.go_to("11:00")
    battery = {"capacity_kwh": 10, "max_power_kw": 2, "max_discharge_kw": 0, "max_kwh": 9}
    room = {"initial_c": 20, "min_c": 19, "outdoor_c": 20, "max_power_kw": 1}
    devices = {
        "Washer": ("schedulable_load", RUN),
        "Battery": ("battery", battery | {"minima_kwh": [{"at": "13:00", "value": 2}]}),
        "Room": ("thermal_load", room | {"capacity_kwh_per_c": 5, "conductance_kw_per_c": 0.1}),
    }
    await set_up(home, devices, prices=[0.5, 0.3, 0.1, 0.2])
    plan = (await (await subscribe())())["plan"]
    grid, washer, battery, room = plan["devices"]
    assert plan["boundaries"] == [at(f"{hour}:00") for hour in range(11, 16)]
    assert (grid["prices"]["buy"][:3], grid["prices"]["sell"]) == ([0.3, 0.1, 0.2], [0.05] * 4)
    assert grid["prices"]["estimated_from"] == at("14:00")
    assert (grid["power_kw"], plan["cost"]) == ([0, 3, 0, 0], [0, 0.3, 0, 0])
    assert washer["bars"] == [{"start": at("12:00"), "end": at("13:00")}]
    assert washer["reasons"][0] == {
        "start": at("11:00"),
        "end": at("12:00"),
        "key": "run_later_grid_than_now",
        "sentence": "run_later_grid_than_now",
        "figures": {"more": 0.2, "price": 0.1},
        "means": [],
        "times": {"later_start": at("12:00")},
    }
    assert battery["level"]["values"][:3] == [0, 0, 20]
    assert battery["level"]["targets"] == [
        {"start": at("13:00"), "end": at("13:00"), "value": 20},
        {"start": at("11:00"), "end": at("15:00"), "value": 90},
    ]
    assert {"start": at("12:00"), "end": at("13:00"), "mode": "charge"} in battery["bars"]
    assert room["level"]["unit"] == "°C"
    assert room["level"]["targets"] == [{"start": at("12:00"), "end": at("15:00"), "value": 19}]
    assert plan["saving"] == pytest.approx(home.state("sensor.site_expected_saving"), abs=0.01)


async def test_targets_at_separate_instants_are_not_joined(home, subscribe):
    wanted = [{"at": clock_time, "value": 1} for clock_time in ("11:00", "11:30", "13:00")]
    await set_up(home, {"Battery": ("battery", {"capacity_kwh": 10, "max_power_kw": 2, "minima_kwh": wanted})})
    targets = (await (await subscribe())())["plan"]["devices"][1]["level"]["targets"]
    assert targets == [{"start": at(time), "end": at(time), "value": 10} for time in ("11:00", "11:30", "13:00")]


async def test_a_ramp_of_targets_shows_its_ends(home, subscribe):
    wanted = [{"at": f"{10 + kwh}:00", "value": kwh} for kwh in (1, 2, 3, 4)]
    await set_up(home, {"Battery": ("battery", {"capacity_kwh": 10, "max_power_kw": 2, "minima_kwh": wanted})})
    targets = (await (await subscribe())())["plan"]["devices"][1]["level"]["targets"]
    assert [each["value"] for each in targets] == [10, 40]


async def test_a_shortfall_and_a_device_at_rest_are_told(home, subscribe):
    devices = {
        "Pump": ("deferrable_load", {"max_power_kw": 0, "min_energy_kwh": 2}),
        "Washer": ("schedulable_load", RUN | {"repeat": "on_request"}),
    }
    await set_up(home, devices)
    plan = (await (await subscribe())())["plan"]
    (shortfall,) = plan["shortfalls"]
    assert (shortfall["name"], shortfall["key"], shortfall["figures"]["amount"]) == ("Pump", "lacks_energy", "2 kWh")
    assert [reason["key"] for reason in plan["devices"][2]["reasons"]] == ["no_run_due"]


async def test_a_device_whose_sensor_never_had_a_value_is_said_to_be_left_out_at_once(home, subscribe):
    battery = {"capacity_kwh": 10, "max_power_kw": 2, "initial_kwh": home.set("sensor.soc", "unknown", "%")}
    await set_up(home, {"Battery": ("battery", battery)})
    site = (await (await subscribe())())["site"]
    (cause,) = site["left_out"]
    assert ("Battery" in cause, "sensor.soc" in cause, site["problems"], site["metering"]) == (
        True,
        True,
        [],
        "no_meter",
    )


async def test_todays_figures_are_marked_while_the_grids_meter_is_lost(home, subscribe):
    home.set(meter := "sensor.meter", 1, "kW")
    await home.set_up({"Grid": ("grid", {"import_price": 0.3, "import_meter": [meter]})})
    shows = await subscribe()
    for state, metering in ((1, "part_of_day"), ("unavailable", "meter_lost"), (2, "part_of_day")):
        home.set(meter, state, "kW")
        await home.action("replan")
        assert (await shows())["site"]["metering"] == metering
        assert home.attribute("sensor.site_cost_today", "meter_lost") is (metering == "meter_lost")


async def test_it_follows_the_site_from_plan_to_plan_and_to_its_end(home, subscribe):
    await set_up(home)
    shows = await subscribe()
    assert (await shows())["plan"]["devices"][0]["prices"]["buy"][0] == 0.3
    home.set_hourly("sensor.price", [0.7] * 6)
    await home.action("replan")
    assert (await shows())["plan"]["devices"][0]["prices"]["buy"][0] == 0.7

    await home.hass.config_entries.async_unload(home.entry.entry_id)
    shown = await shows()
    assert (shown["site"]["status"], shown["plan"]["devices"][0]["prices"]["buy"][0]) == ("starting", 0.7)
    home.set_hourly("sensor.price", [0.9] * 6)
    await home.reload()
    assert (await shows())["plan"]["devices"][0]["prices"]["buy"][0] == 0.9

    await home.hass.config_entries.async_remove(home.entry.entry_id)
    shown = await shows()
    assert (shown["site"], shown["plan"]) == ({"status": "no_site"}, None)


async def test_todays_cost_follows_the_meter(home, subscribe):
    await home.go_to("11:00")
    home.set("sensor.meter", 2, "kW")
    grid = {"import_price": 0.3, "import_meter": ["sensor.meter"]}
    await home.set_up({"Grid": ("grid", grid), "House": ("load", {"power_kw": 2})}, period_minutes=10, horizon_hours=4)
    shows = await subscribe()
    assert (await shows())["site"]["cost_today"] == 0
    await home.go_to("11:10")
    site = (await shows())["site"]
    assert (site["cost_today"], site["saving_today"]) == pytest.approx((0.1, 0), abs=1e-6)


async def test_with_no_plan_it_says_why(home, subscribe):
    await home.set_up({"Grid": ("grid", {"import_price": {"entity_id": ["sensor.gone"]}})})
    update = await (await subscribe())()
    assert (update["site"]["status"], update["plan"]) == ("no_plan", None)
    assert "sensor.gone" in update["site"]["problems"][0]
    assert (await (await subscribe(config_entry_id="another"))())["site"] == {"status": "no_site"}


async def test_a_card_that_met_the_site_starting_is_told_that_there_is_no_plan(home, subscribe):
    await home.set_up()
    await home.hass.config_entries.async_unload(home.entry.entry_id)
    shows = await subscribe()
    assert "plan" not in await shows()
    await home.reload()
    assert (await shows())["plan"] is None


async def test_settings_that_cannot_be_used_are_a_failure(home, subscribe):
    await home.set_up(horizon_hours=999)
    site = (await (await subscribe())())["site"]
    assert site["status"] == "failed"
    assert "horizon_hours" in site["problems"][0]


async def test_the_past_ends_where_the_plan_goes_on(home, subscribe):
    await home.go_to("11:00")
    home.set("sensor.meter", 3, "kW")
    grid = {"import_price": 0.3, "import_meter": ["sensor.meter"]}
    devices = {"Grid": ("grid", grid), "House": ("load", {"power_kw": 2})}
    await home.set_up(devices, period_minutes=15, horizon_hours=4, plan_every_periods=4)
    assert (await (await subscribe(past=True))())["past"] is None
    await home.go_to("11:15")
    home.set("sensor.meter", 1, "kW")
    await home.go_to("11:30")  # with no new plan
    past = (await (await subscribe(past=True))())["past"]
    assert past["boundaries"] == [at("11:00"), at("11:15"), at("11:30")]
    assert [past["devices"]["Grid"][key] for key in ("planned_kw", "measured_kw", "buy")] == [[2, 2], [3, 1], [0.3] * 2]
    assert "past" not in await (await subscribe())()


async def test_the_controls_are_the_entities_that_the_user_could_set(home, subscribe, hass_read_only_user):
    await set_up(home, {"Battery": ("battery", {"capacity_kwh": 10, "max_power_kw": 2})})
    shows = await subscribe()
    controls = (await shows())["site"]["controls"]
    assert [each["key"] for each in controls[""]] == ["away", "paused", "back_at"]
    assert [each["key"] for each in controls["Battery"] if not each["is_setting"]] == [
        "charge_now",
        "hold",
        "keep_reserve",
    ]
    assert not any(each["is_allowed"] for owned in controls.values() for each in owned)
    hold = {
        "type": "call_service",
        "domain": "switch",
        "service": "turn_on",
        "target": {"entity_id": "switch.battery_hold"},
    }
    await shows.client.send_json_auto_id(hold)
    assert not (await shows.client.receive_json())["success"]
    assert home.state("switch.battery_hold") == "off"

    allowed = {"switch.keep": True, "sensor.site_status": {"read": True}}
    hass_read_only_user.mock_policy({"entities": {"entity_ids": allowed}})
    er.async_get(home.hass).async_update_entity("switch.battery_hold", new_entity_id="switch.keep")
    er.async_get(home.hass).async_update_entity("switch.battery_charge_now", hidden_by=er.RegistryEntryHider.USER)
    first, second, *_ = (await shows())["site"]["controls"]["Battery"]
    assert (first["entity_id"], first["is_allowed"], second["is_allowed"]) == ("switch.keep", True, False)

    hass_read_only_user.mock_policy({"entities": {"entity_ids": {"switch.keep": True}}})
    shown = await (await subscribe())()
    assert (shown["site"], shown["plan"]) == ({"status": "no_site"}, None)


async def test_new_entities_keep_their_english_ids_and_the_week_sorts_in_order(home):
    await home.hass.config.async_update(language="de")
    car = {"capacity_kwh": 50, "departures": [{"at": "07:30"}]}
    washer, battery = RUN | {"repeat": "on_request"}, {"capacity_kwh": 10, "max_power_kw": 2}
    devices = {
        "Car": ("electric_vehicle", car),
        "Washer": ("schedulable_load", washer),
        "Battery": ("battery", battery),
    }
    await set_up(home, devices)
    ids = {
        "time.washer_finish_by",
        "sensor.car_reason",
        "number.battery_storm_reserve_lasts",
        "sensor.car_planned_power",
    }
    assert ids <= set(home.hass.states.async_entity_ids())
    week = sorted((each for each in home.hass.states.async_all() if "leaves" in each.entity_id), key=lambda s: s.name)
    assert [each.entity_id for each in week] == [
        name for day in DAYS for name in (f"switch.car_leaves_on_{day}", f"time.car_leaves_on_{day}_at")
    ]


async def test_the_page_is_in_the_sidebar_for_as_long_as_there_is_a_site(home):
    def listed():
        panel = home.hass.data[DATA_PANELS].get("wattahead")
        return panel and [site["id"] for site in panel.config["sites"]]

    assert await async_setup_component(home.hass, "frontend", {})
    ids = []
    for _ in range(2):
        await home.set_up()
        ids.append(home.entry.entry_id)
        assert listed() == ids
    while ids:
        await home.hass.config_entries.async_remove(ids.pop(0))
        assert listed() == (ids or None)


def test_the_card_has_words_for_all_that_it_says_and_no_others():
    source = "".join(path.read_text(encoding="utf-8") for path in FOLDER.rglob("*.js"))
    texts = json.loads((FOLDER.parent / "translations" / "en.json").read_text(encoding="utf-8"))["common"]
    keys = {key.removeprefix("card_") for key in texts if key.startswith("card_")}
    signs = {key for kind in KINDS.values() if kind.look for key in (kind.look.positive, kind.look.negative) if key}
    assert set(re.findall(r'(?:format|this)\.say\("(\w+)"', source)) | signs <= keys
    assert {re.sub("^option_|_help$", "", key) for key in keys} <= set(re.findall(r"\w+", source)) | signs
