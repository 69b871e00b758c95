"""Absences: how they are ordered and remembered, and what each kind makes of them."""

from dataclasses import replace

import numpy as np
import pytest
from wattahead import ScenarioError
from wattahead.backtest.site_file import read_site
from wattahead.forecast.forecaster import LoadForecaster
from wattahead.forecast.history import History
from wattahead.site.base.away import Absence, Away, AwayMemory
from wattahead.site.base.kind import SiteState
from wattahead.site.base.memory import Memory
from wattahead.site.cycle.controller import Controller
from wattahead.site.cycle.remembering import remember
from wattahead.site.cycle.scenario import build_scenario
from wattahead.site.kinds.electric_vehicle.memory import CarMemory
from wattahead.site.kinds.electric_vehicle.trip_log import PastTrip, TripLog

from tests.core import test_backtest as backtests
from tests.core.site_support import (
    HOUR,
    MIDNIGHT,
    ZONE,
    Planned,
    appliance,
    car,
    device,
    grid,
    hourly,
    instant,
    restarted,
    site_plan,
)

DAY = 24 * HOUR
ROOM = {"temperature_c": 20, "min_c": 20, "outdoor_c": 0, "heater": "element", "max_power_kw": 10, "floor_area_m2": 50}
ROOM |= {"capacity_kwh_per_c": 2, "conductance_kw_per_c": 0.2, "gain_kw": 0}
TANK = {"volume_litres": 100, "temperature_c": 46, "power_kw": 2, "variable_power": True, "daily_use_litres": 200}


def away(start_hour, end_hour=None):
    end = None if end_hour is None else MIDNIGHT + end_hour * HOUR
    return Memory().with_away(AwayMemory().leaving(MIDNIGHT, MIDNIGHT + start_hour * HOUR, end))


def planned(it, memory, hours=24):
    return Planned(hourly(grid(0.3), it, hours=hours), memory)


def spans(memory):
    return Away((*memory.ordered, *memory.listed)).absences


def test_the_return_may_be_set_before_the_switch_or_after():
    before, after = AwayMemory().returning(0, 50).leaving(10), AwayMemory().leaving(10).returning(20, 50)
    assert before == after == AwayMemory((Absence(10, 50),))
    assert [before.next_return(now) for now in (49, 50)] == [50, None]
    assert spans(AwayMemory().returning(0, 50).leaving(60)) == ((60, None),)
    assert spans(before.returned(30)) == ((10, 30),)
    assert spans(before.leaving(20, 70, 90).returned(30)) == ((10, 30), (70, 90))
    assert spans(before.leaving(20, 70, 90).returned(60)) == ((10, 50),)


@pytest.mark.parametrize(
    ("start", "end", "cause"), [(None, 5, "already passed"), (30, 20, "after"), (None, 400 * DAY, "a year")]
)
def test_a_return_that_cannot_be_is_refused(start, end, cause):
    with pytest.raises(ScenarioError, match=f"end.*{cause}"):
        AwayMemory().leaving(10, start, end)


def test_a_calendar_has_no_say_in_the_past_nor_after_an_early_return():
    events = [Absence(10, 30), Absence(30, 50), Absence(80, 90)]
    listed = AwayMemory().with_calendar(events, 0)
    assert listed.with_calendar(events, 20) == listed
    assert spans(listed.with_calendar([], 20)) == ((10, 20),)
    assert spans(listed.returned(20).with_calendar(events, 25).with_calendar(events[1:], 40)) == ((10, 20), (80, 90))
    assert spans(listed.returning(20, 40).with_calendar(events, 25)) == ((10, 40), (80, 90))
    by_switch = AwayMemory().with_calendar([Absence(5, None)], 5).returned(8).with_calendar([Absence(9, None)], 9)
    assert spans(by_switch.with_calendar([], 10).with_calendar([Absence(12, None)], 12)) == ((5, 8), (12, None))


def test_absences_are_stored_and_kept():
    settings, memory = hourly(grid(0.3)), away(2)
    assert restarted(settings, remember(settings, memory, {}, MIDNIGHT + DAY)) == memory


@pytest.mark.parametrize("return_hour", [20, 19.25])
def test_a_room_falls_back_and_is_warm_on_return(return_hour):
    warmth = planned(device("heating", ROOM), away(2, return_hour))
    assert min(warmth["temperature_c"][:3] + warmth["temperature_c"][int(return_hour) :]) > 19.99
    assert min(warmth["temperature_c"]) == pytest.approx(15, abs=0.01)
    assert warmth.misses == []


def test_a_slow_house_starts_for_a_return_beyond_the_horizon():
    slow = device("heating", ROOM | {"temperature_c": 15, "capacity_kwh_per_c": 30})  # 0.2 °C an hour
    at_end = [planned(slow, away(0, hour), hours=12)["temperature_c"][-1] for hour in (None, 100, 40)]
    assert at_end == pytest.approx([15, 15, 20 - 0.6 * 0.2 * 28], abs=0.01)


def test_the_commands_fall_back():
    settings, memory = hourly(grid(0.3), device("heating", ROOM), hours=2), away(0)
    schedule = site_plan(build_scenario(settings, {}, memory, MIDNIGHT)).schedule()
    command = Controller(settings).update(SiteState(settings, memory, MIDNIGHT), schedule).issued["it"].command
    assert (command.temperature_c, command.offset_c) == (15, -3)


def test_cooling_lets_the_room_warm_up_and_a_cold_store_does_not():
    hot = {"outdoor_c": 38, "max_c": 24, "max_power_kw": 3, "capacity_kwh_per_c": 2, "conductance_kw_per_c": 0.2}
    cooled = planned(device("heating", hot | {"mode": "cool", "temperature_c": 24, "floor_area_m2": 50}), away(0, 22))
    assert [max(cooled["temperature_c"]), cooled["temperature_c"][22]] == pytest.approx([30, 24], abs=0.01)
    store = hot | {"initial_c": 24, "efficiency": -3}
    highest = [
        max(planned(device("thermal_load", store | own), away(0))["temperature_c"]) for own in ({}, {"away_max_c": 27})
    ]
    assert highest == pytest.approx([24, 27], abs=0.01)


def test_a_limit_at_an_instant_holds_at_home_and_none_is_raised():
    rows = [{"at": "01:30", "value": 21}, {"at": "09:30", "value": 21}, {"from": "00:00", "to": "24:00", "value": 8}]
    levels = planned(device("heating", ROOM | {"min_c": rows}), away(2)).own.fields["min_c"]
    assert {at: c for at, c in zip(levels.times, levels.values, strict=True) if c != 8} == {1.5: 21}


def test_a_tank_rests_and_is_hot_on_return():
    tank = planned(device("water_heater", TANK), away(0, 20))
    assert sum(tank["charge_kw"][:15]) == sum(tank.own.fields["usage_kw"][:20]) == 0
    assert tank.own.percent_at(MIDNIGHT + 20 * HOUR) > 44.99


@pytest.mark.parametrize(
    ("memory", "values", "starts"),
    [
        (away(0), {}, []),
        (away(0, 19), {}, []),
        (away(0, 16), {}, [16]),
        (away(10, 30), {}, [8]),
        (away(0), {"rests_while_away": False}, [12]),
        (away(0), {"earliest_start": "2026-01-15T08:00", "finish_by": "2026-01-15T20:00"}, [12]),
    ],
)
def test_a_daily_run_keeps_to_the_hours_at_home(memory, values, starts):
    prices = [0.3 + 0.01 * abs(hour - 12.5) for hour in range(24)]
    own = Planned(hourly(grid(prices), appliance("it", duration_hours=2, **values), hours=24), memory).own
    assert [(run.start - MIDNIGHT) / HOUR for run in (own.runs if own else ())] == starts


def test_a_run_does_not_start_by_itself_while_away():
    settings = hourly(grid(0.3), appliance("it"))
    for memory, has_begun in ((Memory(), True), (away(9), False)):
        waiting = remember(settings, memory, {}, MIDNIGHT + 8 * HOUR)
        later = SiteState(settings, remember(settings, waiting, {}, MIDNIGHT + 18.6 * HOUR), MIDNIGHT + 18.6 * HOUR)
        assert settings.devices[1].kind.is_busy(settings.devices[1], later) is has_begun


def test_a_flexible_load_rests_only_if_it_is_set_to():
    pump = {"max_power_kw": 1, "needs": [{"from": "08:00", "to": "18:00", "value": 3}]}
    for rests, kwh in ((None, 6), (True, 3)):
        load = device("deferrable_load", pump | {"rests_while_away": rests})
        assert sum(planned(load, away(0, 24), hours=48)["power_kw"]) == pytest.approx(kwh)


@pytest.mark.parametrize(
    ("memory", "due_hour"), [(away(0), None), (away(1, 20), 28), (away(4, 20), 4), (away(0, 4), 4)]
)
def test_departures_rest(memory, due_hour):
    due = planned(car(), memory, hours=30).own.fields["minima_kwh"]
    assert due.times.tolist() == ([due_hour] if due_hour else [])


def test_a_holidays_drive_is_no_usual_trip():
    trips = [PastTrip(MIDNIGHT + left * HOUR, MIDNIGHT + back * HOUR, 40, 20) for left, back in ((8, 18), (32, 90))]
    settings = hourly(grid(0.3), car(plugged_in=0, trip_kwh=10))
    for memory, kept in ((away(33, 89), trips[:1]), (away(8, 18), trips)):
        logged = memory.with_device("it", CarMemory(log=TripLog(tuple(trips))))
        assert [*remember(settings, logged, {"it": None}, MIDNIGHT + 99 * HOUR).of("it").log.trips] == kept


def test_the_reason_says_so_for_just_that_time():
    settings = hourly(grid(0.3), device("load", {"power_kw": 1}, "home"))
    plan = site_plan(build_scenario(settings, {}, away(2, 4), MIDNIGHT))
    assert plan.devices["home"].result["power_kw"] == [1, 1, 0.4, 0.4, 1, 1]
    idle = site_plan(build_scenario(hourly(grid(0.3), appliance("it")), {}, away(2), MIDNIGHT)).reasons()["it"]
    assert [(each.key, each.end - each.start) for each in idle] == [("no_run_due", 2 * HOUR), ("nobody_home", 4 * HOUR)]


def test_an_absence_keeps_to_the_clock_when_that_changes():
    listed = [{"start": "2026-03-28T23:00", "end": "2026-03-29T05:00"}]
    settings, _ = read_site(
        {"time_zone": ZONE.key, "period_minutes": 60, "away": listed, "devices": [backtests.grid()]}
    )
    state = SiteState(settings, Memory(), instant("2026-03-28T22:00"))
    assert np.flatnonzero(state.away.periods(state.boundaries)).tolist() == [1, 2, 3, 4, 5]


def test_days_away_are_learned_apart():
    usual = np.tile(np.where(np.arange(24) < 8, 0.3, 1.0), 21)
    history, gone = History(MIDNIGHT, HOUR, usual.copy()), [(MIDNIGHT + 14 * DAY, MIDNIGHT + 21 * DAY)]
    history.values[14 * 24 :] = 0.1
    edges = history.end + HOUR * np.arange(49.0)

    def forecast(past, absences):
        load = LoadForecaster(past, ZONE, absences=absences)
        known = load.learn_outcomes(past), past.latest(DAY), None
        return load.ahead(load.usual_kw(edges[:-1] + HOUR / 2), edges, *known, absences=absences)[0]

    again = [(edges[24], np.inf)]
    assert forecast(history, gone + again) == pytest.approx([*usual[:24], *[0.1] * 24], abs=0.01)
    assert forecast(history, [])[12] < 0.6
    assert forecast(replace(history, values=usual), again)[24:] == pytest.approx(0.3)


def test_a_backtest_falls_back_in_every_home():
    devices = [backtests.grid(0.3), {"type": "heating", "name": "room", **ROOM}]
    listed = {"away": [{"start": "2026-04-15T00:00"}]}
    usual, gone = (backtests.run(devices, site=site) for site in ({}, listed))
    assert gone["bill"] == pytest.approx(gone["rule_bill"], rel=0.01)
    assert gone["bill"] < 0.7 * usual["bill"]
    with pytest.raises(ScenarioError, match=r"away.*item 1.*not a date"):
        backtests.run(devices, site={"away": [{"start": "soon"}]})
