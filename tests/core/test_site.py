"""A site through time: its periods, its sources, and a run that happens once in each window."""

from datetime import datetime

import pytest
from wattahead import ScenarioError
from wattahead.site.base.kind import SiteState
from wattahead.site.base.memory import Memory
from wattahead.site.base.options import SiteOptions
from wattahead.site.cycle.remembering import remember
from wattahead.site.cycle.scenario import build_scenario, sources_of
from wattahead.site.kinds import device_settings
from wattahead.site.kinds.appliance.appliance import Appliance

from tests.core.site_support import (
    GRID,
    ZONE,
    appliance,
    instant,
    site,
    site_plan,
)
from tests.core.support import near, solve


def running_times(settings, start, hours):
    """Plan every half hour and follow the plans. Gives, by device, the half hours in which it was on."""
    memory, plans, seen = Memory(), {}, {device.id: [] for device in settings.devices[1:]}
    for now in range(int(instant(start)), int(instant(start)) + hours * 3600, 1800):
        memory = remember(settings, memory, plans, now)
        built = build_scenario(settings, {}, memory, now)
        plans = site_plan(built).devices
        memory = remember(settings, memory, plans, now)
        for key, times in seen.items():
            if Appliance.of(settings.find(key), SiteState(settings, memory, now)).should_run(plans[key]):
                times.append(f"{datetime.fromtimestamp(now, ZONE):%d %H:%M}")
    return seen


def test_the_first_period_runs_from_now_to_the_next_boundary():
    settings = site(GRID, period_minutes=15, horizon_hours=1)
    scenario = build_scenario(settings, {}, Memory(), instant("2026-01-15T10:03:30.6")).scenario
    assert scenario["start"] == "2026-01-15T10:03:30+01:00"
    assert scenario["period_minutes"] == [11.5, 15, 15, 15]


def test_by_option_periods_far_ahead_are_longer_and_still_on_the_clock():
    settings = site(GRID, period_minutes=10, horizon_hours=4, longer_periods_ahead=True)
    scenario = build_scenario(settings, {}, Memory(), instant("2026-01-15T22:03")).scenario
    assert scenario["period_minutes"] == [7, *[10] * 12, 20, 30, 30, 30]


def test_periods_stay_on_the_clock_across_its_change():
    built = build_scenario(site(GRID, period_minutes=60, horizon_hours=3), {}, Memory(), instant("2026-03-29T00:30"))
    assert [text[11:] for text in solve(built.scenario)["boundaries"]] == [
        *("00:30:00+01:00", "01:00:00+01:00", "03:00:00+02:00", "04:00:00+02:00")
    ]


@pytest.mark.parametrize("mode", ["shiftable", "breakable"])
def test_a_run_happens_once_a_day(mode):
    seen = running_times(site(GRID, appliance(mode=mode)), "2026-01-15T07:00", 36)
    assert seen["w"] == [f"{day} {at}" for day in (15, 16) for at in ("12:00", "12:30", "13:00")]


def test_an_overnight_window_has_one_run_across_midnight():
    seen = running_times(site(GRID, appliance(earliest_start="23:00", finish_by="06:00")), "2026-01-15T21:00", 12)
    assert seen["w"] == ["15 23:00", "15 23:30", "16 00:00"]


def test_a_run_that_no_longer_fits_today_waits_for_tomorrow():
    assert running_times(site(GRID, appliance()), "2026-01-15T19:00", 18)["w"] == ["16 12:00", "16 12:30"]


def test_the_dryer_follows_the_same_days_washer():
    devices = appliance("washer", duration_hours=1), appliance("dryer", duration_hours=1, after=["washer"])
    seen = running_times(site(GRID, *devices), "2026-01-15T11:00", 4)
    assert seen == {"washer": ["15 12:00", "15 12:30"], "dryer": ["15 13:00", "15 13:30"]}


def test_devices_that_share_a_name_get_their_own():
    twins = [device_settings(key, "load", "Grid", {"power_kw": 1}) for key in "ab"]
    scenario = build_scenario(site(GRID, *twins), {}, Memory(), instant("2026-01-15T00:00")).scenario
    assert [device["name"] for device in scenario["devices"]] == ["Grid", "Grid 2", "Grid 3"]


def test_a_starting_state_can_be_a_sum_of_sources():
    packs = {"sum": [{"entity_id": ["sensor.a"]}, {"entity_id": ["sensor.b"]}, "500 Wh"]}
    settings = site(device_settings("b", "battery", "Packs", {"capacity_kwh": 10, "initial_kwh": packs}))
    readings = {source.place: 2.0 for source in sources_of(settings)}
    assert build_scenario(settings, readings, Memory(), 1.8e9).scenario["devices"][0]["initial_kwh"] == near(4.5)


@pytest.mark.parametrize(
    ("options", "field"),
    [
        ({"horizon_hours": 169}, "horizon_hours"),
        ({"period_minutes": 2.5}, "period_minutes"),
        ({"horizon_hours": 1, "period_minutes": 30, "plan_every_periods": 3}, "plan_every_periods"),
    ],
)
def test_bad_options_are_refused(options, field):
    with pytest.raises(ScenarioError) as caught:
        SiteOptions.read(options)
    assert caught.value.field == field


def test_a_daily_need_is_delivered_once_on_each_day():
    pool = {"max_power_kw": 1, "needs": [{"from": "08:00", "to": "20:00", "value": 3}]}
    settings = site(GRID, device_settings("p", "deferrable_load", "Pool", pool), period_minutes=60)
    memory, plans, powers_kw = Memory(), {}, []
    for hour in range(48):
        now = instant("2026-01-15T00:00") + 3600 * hour
        built = build_scenario(settings, {}, memory := remember(settings, memory, plans, now), now)
        plans = site_plan(built).devices
        assert plans["p"].shortfalls == []
        powers_kw.append(plans["p"].result["power_kw"][0])
    assert [sum(powers_kw[:24]), sum(powers_kw[24:])] == near([3, 3])


def test_least_times_hold_across_plans_that_change_their_mind():
    pump = {"max_power_kw": 1, "min_power_kw": 1, "min_on_minutes": 90, "min_off_minutes": 60, "energy_value": 0.2}
    memory, plans, powers_kw = Memory(), {}, []
    for step, price in enumerate([0.3, 0.1, 0.3, 0.3, 0.3, 0.1, 0.1]):
        grid = device_settings("g", "grid", "Grid", {"import_price": price})
        settings = site(grid, device_settings("p", "deferrable_load", "Pump", pump), horizon_hours=4)
        now = instant("2026-01-15T00:00") + 1800 * step
        built = build_scenario(settings, {}, memory := remember(settings, memory, plans, now), now)
        plans = site_plan(built).devices
        powers_kw.append(plans["p"].result["power_kw"][0])
    assert powers_kw == near([0, 1, 1, 1, 0, 0, 1])
