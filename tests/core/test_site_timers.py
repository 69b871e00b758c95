"""Savings against a device's own timer: those of a plan, the real ones and a backtest's."""

import numpy as np
import pytest
import wattahead
from wattahead import ScenarioError
from wattahead.planning.replay import build_network, by_rule
from wattahead.planning.result import explain
from wattahead.planning.scenario import read_scenario
from wattahead.site.base.memory import Memory
from wattahead.site.cycle.scenario import build_scenario
from wattahead.site.savings import comparison

from tests.core import test_backtest as backtests
from tests.core import test_site_books as books
from tests.core.site_support import HOUR, MIDNIGHT, appliance, car, device, grid, hourly

NIGHT = [{"from": "00:00", "to": "05:00"}]
NIGHT_RATE = [NIGHT[0] | {"value": 0.1}, {"from": "05:00", "to": "00:00", "value": 0.3}]
EVENING = MIDNIGHT - 4 * HOUR
COMMUTER = {"state_of_charge": "20%", "target": "80%", "departures": [{"at": "07:00"}], "max_current_a": 15}


def evening(*devices):
    return build_scenario(hourly(grid(NIGHT_RATE), *devices, hours=12), {}, Memory(), EVENING)


def unplanned_kw(it, key="power_kw"):
    """From 20:00 to 08:00."""
    site = evening(it)
    read = read_scenario(site.scenario)
    return by_rule(read, build_network(read), site.baselines).results["it"][key].round(3).tolist()


@pytest.mark.parametrize(("timer", "saving"), [(None, 6.0), ([], 6.0), (NIGHT, 0.0)])
def test_a_car_with_its_own_night_timer_is_not_credited_with_the_night_rate(timer, saving):
    site = evening(car(**COMMUTER, timer_hours=timer))
    assert site.scenario == evening(car(**COMMUTER)).scenario
    assert explain(wattahead.plan(site.scenario), site.baselines)["savings"]["saving"] == pytest.approx(saving)


def test_what_a_timer_has_no_time_for_is_taken_at_the_last_moment():
    short = car(**COMMUTER, timer_hours=[{"from": "23:00", "to": "24:00"}, {"from": "00:00", "to": "01:00"}])
    assert unplanned_kw(short, "charge_kw") == [0, 0, 0, 7.5, 7.5, 0, 0, 0, 0, 7.5, 7.5, 0]


def test_a_tank_on_a_timer_stores_what_it_will_need():
    tank = {"volume_litres": 200, "temperature_c": 50, "power_kw": 3, "variable_power": True, "daily_use_litres": 100}
    tank |= {"use_times": [{"from": "06:00", "to": "08:00"}]}
    at_once, timed = (unplanned_kw(device("water_heater", tank | {"timer_hours": t}), "charge_kw") for t in ([], NIGHT))
    assert sum(at_once[:9]) == 0 < sum(at_once)
    assert sum(timed[4:9]) == sum(timed) > sum(at_once)


@pytest.mark.parametrize("efficiency", [1, -1])
def test_a_room_on_a_timer_is_heated_or_cooled_ahead_within_its_band(efficiency):
    room = {"initial_c": 20 + 0.5 * (efficiency < 0), "min_c": 20, "max_c": 20.5, "outdoor_c": 20 - 20 * efficiency}
    room |= {"max_power_kw": 9, "capacity_kwh_per_c": 10, "conductance_kw_per_c": 0.05, "efficiency": efficiency}
    power_kw = unplanned_kw(device("thermal_load", room | {"timer_hours": NIGHT}))
    assert power_kw[:4] == pytest.approx([1] * 4, abs=0.03)
    assert (power_kw[4] > 3, power_kw[9:]) == (True, [0, 0, 0])


@pytest.mark.parametrize("pauses", [{}, {"mode": "breakable"}])
@pytest.mark.parametrize(("finish_by", "first"), [("07:00", 4), ("23:30", 0)])
def test_a_run_waits_for_its_timer_if_its_window_allows(pauses, finish_by, first):
    washer = appliance("it", duration_hours=1, earliest_start="20:00", finish_by=finish_by, timer_hours=NIGHT, **pauses)
    assert np.flatnonzero(unplanned_kw(washer)).tolist() == [first]


def test_a_flexible_load_waits_for_its_timer():
    pump = {"max_power_kw": 1, "needs": [{"from": "20:00", "to": "08:00", "value": 2}], "timer_hours": NIGHT}
    assert np.flatnonzero(unplanned_kw(device("deferrable_load", pump))).tolist() == [4, 5]


def test_a_battery_on_a_timer_fills_from_the_grid_and_then_supplies_the_home():
    timed = books.battery(timer_hours=[{"from": "00:00", "to": "01:00"}])
    site = books.Site(grid=books.grid(0.1, 0.4, 0.4), house=books.HOUSE, battery=timed)
    site.live(grid=3, then=books.level(2))
    site.live(grid=0, then=books.level(1))
    assert site.live(grid=0, then=books.level(0)) == (0.3, 0)


@pytest.mark.parametrize("reports_charge", [True, False])
@pytest.mark.parametrize(("hour", "saving"), [(0, 4 * 0.05), (1, 0.0), (2, 4 * 0.2), (3, 4 * 0.1)])
def test_a_cars_real_saving_is_against_its_timer_be_that_earlier_or_later(reports_charge, hour, saving):
    """It really charges from 01:00."""
    values = {"capacity_kwh": 10, "departures": [{"at": "05:00"}], "efficiency": 1, "min_current_a": 0, "phases": 1}
    values |= {"voltage_v": 250, "timer_hours": [{"from": f"0{hour}:00", "to": f"0{hour + 1}:00"}]}
    values |= {"state_of_charge": 4} if reports_charge else {"energy_to_add_kwh": 4}
    site = books.Site(grid=books.grid(0.15, 0.1, 0.3, 0.2, 0.4), car=("electric_vehicle", values))
    site.live(grid=0, car=0)
    site.live(grid=4, car=4, then={"car": {"state_of_charge": 8}} if reports_charge else {})
    site.live(grid=0, car=0)
    assert site.live(grid=0, car=0) == (0.4, saving)


def test_a_run_that_is_over_is_still_paid_for_at_its_timers_hour():
    kind, values = books.WASHER
    timed = kind, values | {"timer_hours": [{"from": "03:00", "to": "04:00"}]}
    site = books.Site(period_minutes=30, grid=books.grid(0.4, 0.1, 0.3, 0.25), washer=timed)
    for power_kw in (0, 0, 2, 2, 0, 0, 0):
        site.live(30, grid=power_kw)
    assert site.live(30, grid=0) == (0.2, 2 * 0.15)
    assert site.live(30, grid=0) == (0.2, 2 * 0.15)
    assert site.books.total.shares["washer"] == pytest.approx(2 * 0.15)


def test_a_backtest_is_against_the_timer_too_and_says_so():
    pump = {"type": "deferrable_load", "name": "pump", "max_power_kw": 1}
    pump |= {"needs": [{"from": "00:00", "to": "24:00", "value": 2}]}
    late = backtests.grid(
        [{"from": "22:00", "to": "24:00", "value": 0.1}, {"from": "00:00", "to": "22:00", "value": 0.3}]
    )
    at_once, timed = (
        backtests.run([late, pump | {"timer_hours": t}]) for t in ([], [{"from": "22:00", "to": "24:00"}])
    )
    assert (at_once["rule_bill"], timed["rule_bill"], timed["bill"]) == pytest.approx((0.6, 0.2, 0.2))
    assert timed["compared_with"] == "Compared with no planner: pump on a timer (22:00–00:00)"


def test_the_comparison_names_each_flexible_device():
    battery = device("battery", {"capacity_kwh": 5, "max_power_kw": 2}, "Battery")
    on_workdays = [NIGHT[0] | {"days": ["mon", "tue", "wed", "thu", "fri"]}]
    settings = hourly(grid(0.3), battery, appliance("Washer"), car(timer_hours=on_workdays), appliance("Dryer"))
    assert comparison(settings) == (
        "Compared with no planner: Battery on self-consumption; Washer, Dryer at once; "
        "it on a timer (00:00–05:00 Mon–Fri)"
    )


@pytest.mark.parametrize(
    ("hours", "cause"),
    [
        ([{"from": "25:00", "to": "05:00"}], "needs a clock time"),
        ([{"start": "2026-01-15T00:00", "duration": 1}], "no dates"),
    ],
)
def test_bad_hours_name_the_device_and_the_field(hours, cause):
    with pytest.raises(ScenarioError, match=cause) as refused:
        evening(car(timer_hours=hours))
    assert (refused.value.device, refused.value.field) == ("it", "timer_hours")
