"""The choice among plans of equal cost, in small money and in large."""

import pytest

from tests.core.support import at, battery, car, grid, load, near, output, plan, pool, solar, washer

prices = pytest.mark.parametrize("price", [0.25, 40, 4000])


@prices
def test_runs_start_as_early_as_they_can(price):
    result = plan(6, grid(price), washer(earliest_start=at(0.4)), washer(name="dryer", after=["washer"]))
    assert (output(result, "washer.start"), output(result, "dryer.start")) == (at(0.4), at(1.4))


def test_run_takes_the_first_of_two_equal_valleys():
    assert output(plan(5, grid([0.3, 0.1, 0.3, 0.1, 0.3]), washer()), "washer.start") == at(1)


def test_breakable_run_is_early_too():
    result = plan(4, grid(0.2), washer(mode="breakable", duration_hours=2))
    assert output(result, "washer.power_kw") == near([2, 2, 0, 0])


@prices
@pytest.mark.parametrize(("sooner", "powers"), [(True, [5, 2, 0, 0]), (False, [0, 0, 2, 5])])
def test_charging_is_late_unless_sooner_is_preferred(price, sooner, powers):
    result = plan(4, grid(price), car(minima_kwh=[None, None, None, 7], prefer_charging_sooner=sooner))
    assert output(result, "car.charge_kw") == near(powers)


def test_sooner_takes_all_that_is_free():
    assert output(plan(2, grid(0), car(prefer_charging_sooner=True)), "car.charge_kw") == near([5, 5])


def test_early_run_comes_before_charging_sooner():
    charger = car(max_charge_kw=2, minima_kwh=[None, 2], prefer_charging_sooner=True)
    assert output(plan(2, grid(0.2, limit_kw=2), charger, washer()), "washer.start") == at(0)


def test_early_run_comes_before_less_grid_use():
    result = plan(3, grid(0.2, export_price=0.2), solar([0, 0, 2]), washer())
    assert output(result, "washer.start") == at(0)


@prices
def test_home_runs_on_its_battery_first(price):
    result = plan(4, grid(price), load(1), battery(initial_kwh=2))
    assert output(result, "grid.import_kw") == near([0, 0, 1, 1])


@prices
def test_sun_fills_the_battery_before_it_is_exported(price):
    result = plan(4, grid(price, export_price=price / 5), solar([2, 2, 2, 0]), load([0, 0, 0, 3]), battery())
    assert output(result, "grid.export_kw") == near([0, 1, 2, 0])


def test_with_net_metering_the_grid_is_used_as_little_as_possible():
    result = plan(2, grid(0.2, export_price=0.2), solar([2, 0]), load([0, 2]), battery())
    assert output(result, "grid.import_kw") == near([0, 0])


def test_solar_is_curtailed_as_little_and_as_late_as_possible():
    result = plan(3, grid(0.2, export_limit_kw=0), solar(4, curtailable=True), battery(initial_kwh=4))
    assert output(result, "roof.curtailed_kw") == near([0, 2, 4])


def test_store_is_not_cycled_only_to_lose_energy():
    store = battery(initial_kwh=10, roundtrip_efficiency=0.81)
    result = plan(4, grid(0.2, export_limit_kw=0), solar(4, curtailable=True), load(1), store)
    assert output(result, "battery.discharge_kw") == near([0, 0, 0, 0])


def test_free_energy_is_not_drawn_for_nothing():
    assert output(plan(3, grid(0), pool(min_energy_kwh=1), battery()), "grid.import_kw") == near([0, 0, 1])


@pytest.mark.parametrize("price", [0.25, 40])
def test_tie_break_never_costs_more_than_a_ten_thousandth(price):
    charger = car(minima_kwh={"datetime": at(48), "value": 5}, prefer_charging_sooner=True)
    result = plan(48, grid([price] * 47 + [price - 0.0001]), charger, washer())
    assert result["objective"] <= 7 * (price - 0.0001) + 0.0001


@pytest.mark.parametrize(("price", "target_kwh"), [(0.2, 94), (0.3, 85), (40, 76)])
def test_power_that_flows_both_ways_for_nothing_sends_none_through_the_worse_inverter(price, target_kwh):
    store = {"type": "battery", "name": "store", "node": "dc", "capacity_kwh": 100, "initial_kwh": 10, "min_kwh": 5}
    store |= {"max_power_kw": 50, "targets_kwh": [{"datetime": at(12), "value": target_kwh}], "final_value": 0}
    link = {"type": "connection", "source": "home", "target": "dc", "limit_kw": 10}
    old = link | {"name": "old", "reverse_limit_kw": 10.5, "efficiency": 0.95}
    new_in = link | {"name": "new in", "efficiency": 0.99}
    new_out = link | {"name": "new out", "source": "dc", "target": "home", "limit_kw": 22, "efficiency": 0.45}
    result = plan(24, grid(price, export_price=price), store, old, new_in, new_out, period_minutes=15)
    assert output(result, "old.forward_kw") == near([0] * 96)
    assert result["bill"] == near(price * ((target_kwh - 10) / 0.99 - (target_kwh - 5) * 0.95))
