"""What gives way when not everything can be met, and `strict`."""

import pytest
import wattahead

from tests.core.support import (
    at,
    battery,
    car,
    grid,
    load,
    near,
    output,
    plan,
    pool,
    room,
    scenario,
    shortfalls,
    solar,
    solve,
    washer,
)

prices = pytest.mark.parametrize("price", [0, 0.2, 20, 50_000])


def by(hours, kwh):
    return {"datetime": at(hours), "value": kwh}


@prices
def test_requirement_is_met_whatever_it_costs(price):
    result = plan(2, grid([price, 0]), car(minima_kwh=by(1, 3), charge_efficiency=0.6))
    assert (result["bill"], result["shortfalls"]) == (pytest.approx(5 * price), [])


@prices
def test_target_out_of_reach_is_approached_and_the_rest_stays_cheap(price):
    result = plan(4, grid([price + 1, price + 1, price + 1, price]), car(minima_kwh=by(2, 14)), washer())
    assert result["shortfalls"] == [
        {"device": "car", "field": "minima_kwh", "amount": near(4), "unit": "kWh", "at": at(2)}
    ]
    assert output(result, "car.charge_kw") == near([5, 5, 0, 0])
    assert output(result, "washer.start") == at(3)


def test_load_is_served_past_a_grid_limit():
    result = plan(3, grid(0.2, limit_kw=3), load([4, 6, 1]))
    assert result["shortfalls"] == [
        {"device": "grid", "field": "limit_kw", "amount": near(3), "unit": "kW", "at": at(1)}
    ]


def test_uncurtailable_solar_is_taken_past_a_grid_limit():
    assert shortfalls(plan(1, grid(0.2, export_limit_kw=1), solar(4))) == near({"grid.export_limit_kw": 3})


def test_each_limit_that_is_passed_is_listed():
    result = plan(1, grid(0.2, limit_kw=3, import_limit_kw=2), load(4))
    assert shortfalls(result) == near({"grid.limit_kw": 1, "grid.import_limit_kw": 2})


def test_load_that_nothing_can_supply():
    assert shortfalls(plan(1, grid(0.2), load(2, node="shed"))) == near({"house.power_kw": 2})


def test_running_run_is_the_last_to_go_unserved():
    result = plan(1, solar(1.5), load(1), washer(started_at=at(0)))
    assert result["status"] == "optimal"
    assert shortfalls(result) == near({"house.power_kw": 1, "washer.power_kw": 0.5})


def test_rule_owns_up_to_a_running_run_that_nothing_can_supply():
    result = solve(scenario(1, washer(started_at=at(0)), time_limit_seconds=1e-9))
    assert (result["status"], shortfalls(result)) == ("fallback", near({"washer.power_kw": 2}))


def test_solar_with_nowhere_to_go():
    assert shortfalls(plan(1, solar(3), load(1))) == near({"roof.forecast_kw": 2})


@prices
@pytest.mark.parametrize(
    ("device", "missed"),
    [
        (car(minima_kwh=5), {"car.minima_kwh": 4}),
        (car(minima_kwh=40, charge_efficiency=10), {"car.minima_kwh": 30}),
        (pool(min_energy_kwh=2), {"pool.min_energy_kwh": 1}),
        (room(min_c=28, efficiency=4), {"room.min_c": 4}),
    ],
)
def test_grid_limit_comes_before_any_level(price, device, missed):
    assert shortfalls(plan(1, grid(price, limit_kw=1), device)) == near(missed)


def test_grid_limit_comes_before_a_level_that_is_missed_for_two_days():
    result = plan(48, grid(0.2, limit_kw=1), car(max_charge_kw=[5] + [0] * 47, minima_kwh=5))
    assert shortfalls(result) == near({"car.minima_kwh": 4})


@prices
def test_battery_is_charged_at_a_loss_to_keep_the_limit(price):
    result = plan(2, grid([price, 0], import_limit_kw=4), load([0, 7]), battery(roundtrip_efficiency=0.5))
    assert shortfalls(result) == near({"grid.import_limit_kw": 1})


def test_reserve_is_spent_to_keep_the_limit_but_the_band_is_not():
    result = plan(1, grid(0.2, limit_kw=1), load(5), battery(initial_kwh=5, minima_kwh=5, min_kwh=2))
    assert shortfalls(result) == near({"grid.limit_kw": 1, "battery.minima_kwh": 3})


@prices
def test_priced_load_is_shed_to_keep_the_limit(price):
    assert output(plan(1, grid(0.2, limit_kw=1), load(2, shed_price=price + 1)), "house.power_kw") == near([0])


def test_priced_limit_gives_way_to_a_requirement():
    result = plan(1, grid(0.2, import_limit_kw=1, import_breach_price=1000), car(minima_kwh=3))
    assert shortfalls(result) == near({"grid.import_limit_kw": 2})


def test_run_is_not_left_out_for_a_level():
    assert shortfalls(plan(1, grid(0.2, limit_kw=2), washer(), car(minima_kwh=20, charge_efficiency=4))) == near(
        {"car.minima_kwh": 20}
    )


def test_comfort_and_energy_needs_are_weighed_as_energy():
    """A kWh gives the heavy room 3 kWh of warmth, though only 0.3 °C, and the pool 1 kWh."""
    result = plan(1, grid(0.2, limit_kw=1), room(min_c=21, capacity_kwh_per_c=10, efficiency=3), pool(min_energy_kwh=1))
    assert shortfalls(result) == near({"room.min_c": 0.7, "pool.min_energy_kwh": 1})


def test_misses_are_summed_over_time():
    """One kWh can go to a level that holds for three hours, or to one that is due once."""
    once = car(max_charge_kw=[1, 0, 0], minima_kwh=by(3, 1))
    lasting = car(name="van", max_charge_kw=[1, 0, 0], minima_kwh=1)
    assert shortfalls(plan(3, grid(0.2, limit_kw=1), once, lasting)) == near({"car.minima_kwh": 1})


def test_target_above_the_band_stops_at_the_band():
    assert shortfalls(plan(2, grid(0.2), battery(max_kwh=6, targets_kwh=by(2, 9)))) == near({"battery.targets_kwh": 3})


def test_strict_names_every_requirement_that_is_missed():
    home = scenario(1, grid(0.2, limit_kw=1), load(2), car(minima_kwh=5), strict=True)
    with pytest.raises(wattahead.InfeasibleError) as caught:
        wattahead.plan(home)
    assert all(word in str(caught.value) for word in ("grid", "limit_kw", "car", "minima_kwh"))


def test_strict_plans_what_can_be_met():
    assert plan(1, grid(0.2, limit_kw=5), car(minima_kwh=5), strict=True)["bill"] == near(1)


def test_strict_allows_a_priced_miss():
    result = plan(1, grid(0.2), car(minima_kwh=7, minima_breach_price=1), strict=True)
    assert shortfalls(result) == near({"car.minima_kwh": 2})
