"""An appliance waits, runs and is done: daily or on request, with an entity that watches it or without."""

from datetime import datetime

import pytest
from homeassistant.exceptions import ServiceValidationError
from homeassistant.helpers import entity_registry as er
from homeassistant.util import dt as dt_util

CHEAP_AT_NOON = [{"from": "12:00", "to": "14:00", "value": 0.1}, {"from": "14:00", "to": "12:00", "value": 0.3}]
CHEAP_AT_NIGHT = [
    {"from": "00:00", "to": "02:00", "value": 0.1},
    {"from": "02:00", "to": "18:00", "value": 0.3},
    {"from": "18:00", "to": "00:00", "value": 0.2},
]
DAILY = {"power_kw": 2, "duration_hours": 1, "earliest_start": "08:00", "finish_by": "20:00"}
ON_REQUEST = {"power_kw": 2, "duration_hours": 1, "repeat": "on_request"}
WATCHED = DAILY | {"activity": "sensor.plug"}


async def set_up(home, washer, prices=CHEAP_AT_NOON, others=(), **options):
    home.set("sensor.plug", 1, "W")
    devices = {"Grid": ("grid", {"import_price": prices}), "Washer": ("schedulable_load", washer), **dict(others)}
    await home.set_up(devices, **{"period_minutes": 30, "horizon_hours": 24} | options)


def shown(home, name="washer"):
    return home.state(f"sensor.{name}_run"), home.state(f"binary_sensor.{name}_should_run")


def planned(home, which="start"):
    text = home.state(f"sensor.washer_planned_{which}")
    return None if text == "unknown" else f"{dt_util.as_local(datetime.fromisoformat(text)):%a %H:%M}"


async def starts(home):
    return [run["start"][8:16] for run in (await home.action("get_plan"))["devices"]["Washer"]["runs"]]


async def call(home, action, entity_id=None, **data):
    device_id = er.async_get(home.hass).async_get("sensor.washer_run").device_id
    target = {"entity_id": entity_id} if entity_id else {"device_id": device_id}
    await home.hass.services.async_call(*action.split("."), target | data, blocking=True)
    await home.hass.async_block_till_done()


async def draw(home, watts):
    home.set("sensor.plug", watts, "W")
    await home.hass.async_block_till_done()


async def test_each_chosen_day_in_the_horizon_has_a_run(home):
    await set_up(home, DAILY | {"days": ["thu", "sat", "sun"]}, horizon_hours=96)
    assert await starts(home) == ["15T12:00", "17T12:00", "18T12:00"]
    assert shown(home) == ("waiting", "off")
    await home.go_to("12:00")
    await home.reload()
    assert (shown(home), await starts(home)) == (("running", "on"), ["15T12:00", "17T12:00", "18T12:00"])
    await home.go_to("13:00")
    assert (shown(home), planned(home)) == (("done", "off"), "Sat 12:00")


async def test_a_request_by_switch_is_run_once_and_outlasts_a_reload(home):
    await set_up(home, ON_REQUEST)
    assert (shown(home), planned(home)) == (("idle", "off"), None)
    await call(home, "switch.turn_on", "switch.washer_requested")
    await home.reload()
    assert (shown(home), planned(home)) == (("waiting", "off"), "Thu 12:00")
    await call(home, "time.set_value", "time.washer_finish_by", time="12:30")
    assert planned(home) == "Thu 11:30"
    await home.go_to("11:30")
    assert (shown(home), home.state("switch.washer_requested")) == (("running", "on"), "on")
    with pytest.raises(ServiceValidationError, match="running already"):
        await call(home, "wattahead.request_run")
    await home.go_to("12:30")
    assert (shown(home), home.state("switch.washer_requested"), planned(home)) == (("done", "off"), "off", None)


async def test_a_request_keeps_to_the_usual_hours_and_can_be_taken_back(home):
    await set_up(home, ON_REQUEST | {"earliest_start": "22:00", "finish_by": "06:00"})
    await call(home, "switch.turn_on", "switch.washer_requested")
    assert planned(home) == "Thu 22:00"
    await call(home, "switch.turn_off", "switch.washer_requested")
    await home.go_to("22:00")
    assert shown(home) == ("skipped", "off")


@pytest.mark.parametrize(
    ("limits", "start"),
    [
        ({"finish_by": "07:00"}, "Thu 12:00"),
        ({"finish_by": "10:30"}, "Thu 10:02"),
        ({"finish_by": "2026-01-15 12:45:00"}, "Thu 11:45"),
        ({"earliest_start": "23:00", "finish_by": "01:00"}, "Thu 23:00"),
    ],
)
@pytest.mark.parametrize("washer", [ON_REQUEST, DAILY])
async def test_a_request_by_action(home, washer, limits, start):
    await set_up(home, washer)
    await call(home, "wattahead.request_run", **limits)
    assert (planned(home), len(await starts(home))) == (start, 1)


@pytest.mark.parametrize(
    ("data", "cause"),
    [
        ({"finish_by": "2026-01-14T07:00"}, "in the past"),
        ({"finish_by": "soon"}, "not a date and time"),
        ({"finish_by": "9999-01-01T07:00"}, "days ahead"),
        ({"device_id": "other"}, "Choose an appliance"),
    ],
)
async def test_a_bad_request_is_refused(home, data, cause):
    await set_up(home, ON_REQUEST)
    with pytest.raises(ServiceValidationError, match=cause):
        await call(home, "wattahead.request_run", **data)
    assert shown(home) == ("idle", "off")


async def test_a_request_whose_time_passed_while_home_assistant_was_down_runs_at_once(home):
    await set_up(home, ON_REQUEST)
    await call(home, "wattahead.request_run", finish_by="14:00")
    await home.hass.config_entries.async_unload(home.entry.entry_id)
    await home.go_to("16:10")
    await home.reload()
    assert (shown(home), planned(home)) == (("running", "on"), "Thu 16:10")


async def test_start_now_is_the_days_run(home):
    await set_up(home, DAILY)
    await call(home, "button.press", "button.washer_start_now")
    await home.go_to("10:30")
    await call(home, "wattahead.start_run")
    assert (shown(home), planned(home, "end")) == (("running", "on"), "Thu 11:02")
    await home.go_to("12:00")
    assert (shown(home), planned(home)[:3]) == (("done", "off"), "Fri")


async def test_skip_leaves_out_one_day_and_stops_a_run(home):
    await set_up(home, DAILY, horizon_hours=48)
    await call(home, "button.press", "button.washer_skip")
    await call(home, "wattahead.skip_run")
    await home.go_to("12:00")
    assert (shown(home), planned(home)) == (("skipped", "off"), "Fri 12:00")
    await home.go_to("11:30", days=1)
    await home.go_to("12:00", days=1)
    assert shown(home) == ("running", "on")
    await call(home, "wattahead.skip_run")
    assert (shown(home), planned(home)) == (("skipped", "off"), "Sat 12:00")


async def test_a_late_start_moves_the_end_and_the_dryer(home):
    await set_up(home, WATCHED, others={"Dryer": ("schedulable_load", DAILY | {"after": ["Washer"]})})
    await home.go_to("12:00")
    await home.go_to("12:40")
    assert shown(home) == ("starting", "on")
    await draw(home, 2000)
    await home.go_to("13:30")
    assert (shown(home), planned(home, "end"), shown(home, "dryer")[1]) == (("running", "on"), "Thu 13:40", "off")
    await home.go_to("13:45")
    assert (shown(home), shown(home, "dryer")[1]) == (("running", "off"), "off")
    await draw(home, 1)
    await home.go_to("13:55")
    assert (shown(home), shown(home, "dryer")[1]) == (("done", "off"), "on")


async def test_a_run_that_never_starts_is_given_up_and_not_called_again(home):
    await set_up(home, WATCHED)
    for at in ("12:00", "12:30", "13:00", "13:30"):
        await home.go_to(at)
        assert shown(home) == ("starting", "on")
    await home.go_to("14:00")
    assert shown(home) == ("missed", "off")


async def test_a_pause_is_no_end_but_a_long_quiet_is(home):
    await set_up(home, WATCHED)
    await home.go_to("12:00")
    for at, watts in (("12:01", 2000), ("12:10", 2), ("12:18", 150), ("12:35", 2)):
        await home.go_to(at)
        await draw(home, watts)
        assert shown(home) == ("running", "on")
    await home.go_to("12:45")
    assert (shown(home), home.state("sensor.washer_planned_power")) == (("done", "off"), 0)


@pytest.mark.parametrize(("running", "unit"), [(2000, "W"), ("on", None), ("In use", None)])
async def test_a_start_by_hand_is_the_days_run(home, running, unit):
    await set_up(home, WATCHED)
    home.set("sensor.plug", running, unit)
    await home.go_to("10:30")
    await home.reload()
    assert (shown(home), await starts(home)) == (("running", "off"), ["15T10:02", "16T08:00"])
    home.set("sensor.plug", 0 if unit else "finished", unit)
    await home.go_to("12:00")
    assert shown(home) == ("done", "off")


@pytest.mark.parametrize("washer", [WATCHED, ON_REQUEST | {"activity": "sensor.plug"}])
async def test_a_blip_while_loading_uses_up_nothing(home, washer):
    await set_up(home, washer)
    await draw(home, 40)
    await home.wait(seconds=40)
    await draw(home, 0)
    if "repeat" in washer:
        await call(home, "switch.turn_on", "switch.washer_requested")
    await home.go_to("10:30")
    assert (shown(home), planned(home)) == (("waiting", "off"), "Thu 12:00")


async def test_without_its_sensor_a_run_goes_by_the_clock_and_the_loss_is_told(home):
    await set_up(home, WATCHED)
    await draw(home, "unavailable")
    await home.go_to("12:00")
    await home.go_to("13:00")
    assert shown(home) == ("done", "off")
    assert "sensor.plug is unavailable" in home.attribute("binary_sensor.site_problem", "causes")[0]


async def test_a_run_with_no_window_is_not_put_off_by_prices_that_always_fall(home):
    prices = home.set_hourly("sensor.price", [0.9 - 0.05 * hour for hour in range(14)])
    await set_up(home, {"power_kw": 2, "duration_hours": 1}, prices, horizon_hours=3)
    for at in ("10:30", "11:00", "11:30", "12:00", "12:02"):
        await home.go_to(at)
    assert shown(home) == ("running", "on")


async def test_with_no_plan_a_run_starts_when_it_last_can(home):
    await set_up(home, DAILY, home.set("sensor.price", "unavailable"))
    await home.go_to("18:30")
    assert (home.state("sensor.site_status"), shown(home)) == ("no_plan", ("waiting", "off"))
    await home.go_to("19:00")
    assert shown(home) == ("running", "on")


async def test_a_run_in_pieces_makes_up_for_what_its_meter_did_not_see(home):
    await set_up(home, DAILY | {"mode": "breakable", "meter": ["sensor.plug"]})
    await home.go_to("12:00")
    await home.go_to("12:30")
    await draw(home, 2000)
    await home.go_to("13:00")
    await home.reload()
    assert (shown(home), planned(home, "end")) == (("running", "on"), "Thu 13:30")
    await home.go_to("13:30")
    assert shown(home) == ("done", "off")


async def test_a_blip_when_it_is_called_is_not_its_run(home):
    await set_up(home, WATCHED)
    await home.go_to("12:00")
    await draw(home, 40)
    await home.wait(seconds=20)
    await draw(home, 1)
    await home.go_to("12:30")
    assert (shown(home), planned(home, "end")) == (("starting", "on"), "Thu 13:30")


async def test_a_run_that_the_settings_say_has_started_goes_on_and_is_not_repeated(home):
    steps = [{"minutes": 30, "power_kw": 2}, {"minutes": 30, "power_kw": 0.5}]
    await set_up(home, {"profile": steps, "started_at": "2026-01-15T09:30", "finish_by": "2026-01-15T20:00"})
    assert (shown(home), planned(home, "end")) == (("running", "on"), "Thu 10:30")
    await home.go_to("12:00")
    assert (shown(home), planned(home)) == (("done", "off"), None)


async def test_the_dryer_waits_for_the_washer_under_way_but_not_for_its_next_run(home):
    run = {"power_kw": 2, "duration_hours": 1}
    dryer = ("schedulable_load", run | {"finish_by": "09:00", "after": ["Washer"]})
    await set_up(home, run | {"finish_by": "07:00"}, others={"Dryer": dryer}, horizon_hours=48)
    await home.go_to("12:00")
    await home.go_to("12:30")
    assert (shown(home), shown(home, "dryer")) == (("running", "on"), ("waiting", "off"))
    await home.go_to("13:00")
    assert shown(home, "dryer") == ("running", "on")


async def test_a_passing_finish_time_starts_nothing(home):
    await set_up(home, ON_REQUEST | {"duration_hours": 2}, prices=CHEAP_AT_NIGHT)
    await home.go_to("12:27")
    await call(home, "time.set_value", "time.washer_finish_by", time="20:00")
    await call(home, "switch.turn_on", "switch.washer_requested")
    for typed in ("14:00", "02:00"):
        await call(home, "time.set_value", "time.washer_finish_by", time=typed)
        await home.wait(seconds=20)
        assert shown(home) == ("waiting", "off")
    assert planned(home) == "Fri 00:00"
    await call(home, "time.set_value", "time.washer_finish_by", time="14:00")
    await home.go_to("12:30")
    assert shown(home) == ("running", "on")


@pytest.mark.parametrize("more", [{}, {"mode": "breakable"}], ids=["in one go", "in pieces"])
async def test_a_request_is_kept_through_a_pause(home, more):
    await set_up(home, ON_REQUEST | more)
    await call(home, "switch.turn_on", "switch.site_pause_control")
    await call(home, "wattahead.request_run", finish_by="14:00")
    with pytest.raises(ServiceValidationError, match="control is paused"):
        await call(home, "wattahead.start_run")
    for clock_time in ("12:00", "12:30", "13:00", "13:30", "15:00"):
        await home.go_to(clock_time)
        assert (shown(home), home.state("switch.washer_requested")) == (("waiting", "off"), "on")
    await call(home, "switch.turn_off", "switch.site_pause_control")
    assert (shown(home), planned(home), planned(home, "end")) == (("running", "on"), "Thu 15:00", "Thu 16:00")


@pytest.mark.parametrize(
    ("now", "earliest_start", "finish_by", "start"),
    [
        ("12:31", "12:00", "07:00", "Fri 00:00"),
        ("12:31", "12:00", "2026-01-16 07:00", "Fri 00:00"),
        ("24:30", "22:00", "07:00", "Fri 00:30"),
        ("12:31", "01:00", "07:00", "Fri 01:00"),
        ("12:31", "12:00", "13:00", "Fri 12:00"),  # it no longer fits today
    ],
)
async def test_an_earliest_start_that_has_passed_is_not_tomorrows(home, now, earliest_start, finish_by, start):
    await set_up(home, ON_REQUEST, prices=CHEAP_AT_NIGHT, horizon_hours=36)
    await home.go_to(now)
    await call(home, "wattahead.request_run", earliest_start=earliest_start, finish_by=finish_by)
    assert planned(home) == start
