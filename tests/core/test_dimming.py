"""A grid operator's signal that dims only the controllable devices."""

import pytest
from wattahead import ScenarioError
from wattahead.site.cycle.controller import Controller

from tests.core.site_support import NOON, look, scheduled, steered_site
from tests.core.support import grid, load, near, scenario, solar, solve
from tests.core.test_site_books import HOUSE, Site
from tests.core.test_site_limits import CAR, run

EMPTY = {"capacity_kwh": 20, "initial_kwh": 0, "max_power_kw": 10, "final_value": 1}
SIGNAL = {"import_price": [0.1] + [0.5] * 15, "dimming_signal": 1, "dimmed_devices": ["car"], "dimmed_limit_kw": 4}
HUNGRY_CAR = "electric_vehicle", CAR | {"state_of_charge": "10%"}


def store(name="a", **values):
    return {"type": "battery", "name": name, **EMPTY, **values}


def test_the_dimmed_share_one_limit_and_the_others_have_none():
    mains = grid(0.2, dimmed_devices=["a", "pool"], dimmed_limit_kw=[4, 20])
    pump = {"type": "deferrable_load", "name": "pool", "max_power_kw": 3, "energy_value": 2}
    plan = solve(scenario(2, mains, load(6), store(), store("b"), pump))["devices"]
    assert [plan["a"]["charge_kw"], plan["pool"]["power_kw"], plan["b"]["charge_kw"]] == [
        near([1, 10]),
        near([3, 3]),
        near([10, 10]),
    ]


@pytest.mark.parametrize("price", [0.2, -5])
def test_spare_sun_comes_on_top_and_is_not_curtailed_to_draw_more(price):
    mains = grid(price, dimmed_devices=["a"], dimmed_limit_kw=4)
    plan = solve(scenario(1, mains, load(2), solar(5, curtailable=True), store()))
    assert [*plan["devices"]["a"]["charge_kw"], *plan["devices"]["grid"]["import_kw"]] == near([7, 4])
    assert plan["shortfalls"] == []


def test_the_limit_goes_before_a_need():
    pump = {"type": "deferrable_load", "name": "pool", "max_power_kw": 6, "min_energy_kwh": 6}
    plan = solve(scenario(1, grid(0.2, dimmed_devices=["pool"], dimmed_limit_kw=4), pump))
    assert [(each["device"], each["amount"]) for each in plan["shortfalls"]] == [("pool", near(2))]


def test_what_cannot_be_turned_down_is_refused():
    with pytest.raises(ScenarioError, match="'house' is no device that can be dimmed"):
        solve(scenario(1, grid(0.2, dimmed_devices=["house"]), load(1) | {"name": "house"}))
    with pytest.raises(ScenarioError, match="'washer' is no device that can be dimmed"):
        scheduled(steered_site(grid=("grid", SIGNAL | {"dimmed_devices": ["washer"]}), washer=run("12:00", 5)))


def test_a_signal_that_is_on_is_expected_to_last_two_hours():
    car = "electric_vehicle", HUNGRY_CAR[1] | {"departures": [{"at": "16:00"}]}
    for signal, expected in ((1, [4] * 8 + [8] * 8), (0, [8] * 16)):
        _, plan = scheduled(steered_site(grid=("grid", SIGNAL | {"dimming_signal": signal}), car=car))
        assert plan["devices"]["car"]["charge_kw"] == near(expected)


def test_control_counts_on_the_sun_only_while_the_meter_shows_it():
    roof = "solar", {"forecast_kw": 3}
    settings = steered_site(grid=("grid", SIGNAL | {"import_meter": ["sensor.grid"]}), car=HUNGRY_CAR, roof=roof)
    (schedule, _), controller = scheduled(settings), Controller(settings)
    # By the second: the grid and the car. A cloud comes, and the grid's meter is late to show the cut.
    readings = {0: (-3.2, 0), 60: (3.8, 7), 120: (7, 7), 125: (7, 4), 200: (0.8, 4), 900: (0.8, 4)}
    looks = [look(controller, settings, schedule, NOON + at, grid=g, car=c) for at, (g, c) in readings.items()]
    assert [each.issued["car"].command.power_kw for each in looks] == [7, 7, 4, 4, 4, 7]
    assert look(Controller(settings), settings, schedule).issued["car"].command.power_kw == 4


def test_the_accounts_go_on_while_a_battery_is_dimmed():
    mains = {"import_price": 0.2, "dimming_signal": 1, "dimmed_devices": ["battery"]}
    site = Site(grid=("grid", mains), house=HOUSE, battery=("battery", EMPTY))
    assert site.opening.results["battery"]["charge_kw"][0] <= 4.2
    assert site.live(grid=1, battery=0) == (0.2, 0)
