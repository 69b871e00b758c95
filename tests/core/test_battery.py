"""Stores."""

import math

import pytest

from tests.core.support import battery, car, grid, inverter, load, near, output, plan, shortfalls, solar


def levels(result):
    return output(result, "battery.energy_kwh")


def test_buys_cheap_and_serves_the_dear_hour():
    result = plan(2, grid([0.1, 0.4]), load([0, 3]), battery())
    assert levels(result) == near([0, 3, 0])
    assert result["bill"] == near(0.3)


def test_each_efficiency_applies_on_its_own_side():
    result = plan(2, grid([0.1, 0.4]), load([0, 2]), battery(charge_efficiency=0.8, discharge_efficiency=0.5))
    assert output(result, "battery.charge_kw") == near([5, 0])
    assert levels(result) == near([0, 4, 0])


def test_round_trip_is_split_as_its_square_root():
    assert levels(plan(2, grid([0.1, 0.4]), load([0, 0.81]), battery(roundtrip_efficiency=0.81))) == near([0, 0.9, 0])


def test_charge_efficiency_may_be_a_cop_that_varies():
    result = plan(2, grid([0.2, 0.3]), car(charge_efficiency=[2, 4], minima_kwh=[None, 8]))
    assert output(result, "car.charge_kw") == near([0, 2])


def test_smaller_power_limit_applies():
    assert levels(plan(2, grid(-1), battery(max_power_kw=[5, 1], max_charge_kw=3))) == near([0, 3, 4])


@pytest.mark.parametrize(("wear", "objective"), [(0.1, 0.3), (0.2, 0.4)])
def test_cycles_only_where_the_spread_beats_the_wear(wear, objective):
    result = plan(2, grid([0.1, 0.4]), load([0, 1]), battery(charge_cost=wear, discharge_cost=wear))
    assert result["objective"] == near(objective)


def test_fading_charge_cost():
    result = plan(4, grid(0), car(charge_cost=0.4, charge_cost_fades=True, minima_kwh=[None, None, None, 6]))
    assert output(result, "car.charge_kw") == near([0, 0, 1, 5])
    assert result["objective"] == near(1 * 0.2 + 5 * 0.1)


def test_keeps_to_its_band():
    result = plan(2, grid([-1, 1]), load([0, 5]), battery(initial_kwh=5, min_kwh=4, max_kwh=7))
    assert levels(result) == near([5, 7, 4])


def test_store_under_its_band_is_not_forced_back_and_not_drained():
    result = plan(2, grid(0.3), load(1), battery(initial_kwh=1, min_kwh=3))
    assert (levels(result), result["shortfalls"]) == (near([1, 1, 1]), [])


def test_store_under_its_band_gives_back_only_what_is_above_the_minimum():
    result = plan(2, grid([0.1, 1]), load([0, 5]), battery(initial_kwh=1, min_kwh=3))
    assert levels(result) == near([1, 6, 3])


def test_store_over_its_band_refills_only_to_the_maximum():
    result = plan(3, grid([-0.1, 1, -1], export_limit_kw=0), load([0, 4, 0]), battery(initial_kwh=9, max_kwh=7))
    assert (levels(result), result["shortfalls"]) == (near([9, 9, 5, 7]), [])


def test_charging_makes_up_for_usage_under_the_band():
    result = plan(2, grid([0.3, 0.2]), battery(initial_kwh=1, min_kwh=3, usage_kw=0.5))
    assert (output(result, "battery.charge_kw"), result["shortfalls"]) == (near([0.5, 0.5]), [])


def test_target_is_met_exactly_from_either_side():
    assert levels(plan(2, grid([1, -1]), battery(initial_kwh=2, targets_kwh=[6, 7]))) == near([2, 6, 7])


@pytest.mark.parametrize("minutes", [60, 15])
def test_retention_is_per_hour_whatever_the_period(minutes):
    result = plan(
        2, grid(1), battery(initial_kwh=8, retention_per_hour=0.5, max_discharge_kw=0), period_minutes=minutes
    )
    assert levels(result)[-1] == near(2)


def test_inflow_decays_within_its_own_period():
    result = plan(1, grid(1), battery(retention_per_hour=0.5, gain_kw=3, usage_kw=1, max_discharge_kw=0))
    assert levels(result)[-1] == near(2 * 0.5 / math.log(2))


def test_usage_stops_at_empty():
    result = plan(1, grid(1), battery(initial_kwh=1, usage_kw=9))
    assert levels(result) == near([1, 0])
    assert shortfalls(result) == near({"battery.usage_kw": 3})


def test_gain_stops_at_full():
    result = plan(1, grid(1), battery(initial_kwh=9, gain_kw=3, max_discharge_kw=0))
    assert levels(result) == near([9, 10])
    assert shortfalls(result) == near({"battery.gain_kw": 2})


def test_priced_minimum_costs_its_deepest_miss_and_its_kwh_hours():
    result = plan(1, grid(9), battery(minima_kwh=[2, 4], minima_breach_price=0.1), period_minutes=30)
    assert result["objective"] == near(0.1 * (4 + 3))
    assert shortfalls(result) == near({"battery.minima_kwh": 4})


@pytest.mark.parametrize(("price", "kwh"), [(0.4, 5), (0.6, 2)])
def test_priced_maximum_is_passed_only_where_it_pays(price, kwh):
    assert levels(plan(1, grid(-1), battery(maxima_kwh=2, maxima_breach_price=price)))[-1] == near(kwh)


def test_priced_power_limit_is_passed_up_to_max_power():
    result = plan(1, grid(-1), battery(max_charge_kw=2, charge_breach_price=0.1))
    assert result["objective"] == near(-5 + 0.1 * (3 + 3))
    assert shortfalls(result) == near({"battery.max_charge_kw": 3})


def test_charger_does_not_trickle_under_its_least_power():
    result = plan(3, grid(0.3), solar([1, 3, 1], curtailable=True), car(min_charge_kw=4, minima_kwh=[None, None, 4]))
    assert output(result, "car.charge_kw") == near([0, 4, 0])


def test_least_discharge_leaves_a_small_load_to_the_grid():
    result = plan(2, grid(0.3, export_limit_kw=0), load([1, 3]), battery(initial_kwh=10, min_discharge_kw=2))
    assert output(result, "battery.discharge_kw") == near([0, 3])


@pytest.mark.parametrize("minutes", [60, 30])
def test_full_store_burns_nothing_at_a_negative_price(minutes):
    store = battery(initial_kwh=10, roundtrip_efficiency=0.5)
    assert plan(1, grid(-1, export_limit_kw=0), store, period_minutes=minutes)["bill"] == near(0)


def test_final_value_is_earned_on_the_gain_in_energy():
    result = plan(1, grid(0.1), battery(initial_kwh=2, final_value=0.3))
    assert (result["bill"], result["objective"]) == near((0.5, 0.5 - 5 * 0.3))


def test_auto_is_zero_for_a_store_that_cannot_discharge():
    assert output(plan(1, grid(0.2), car()), "car.final_value") == 0


def test_auto_does_not_buy_only_to_end_full():
    result = plan(3, grid([0.1, 0.5, 0.9], export_price=0.05), battery(final_value="auto"))
    assert levels(result) == near([0, 0, 0, 0])


def test_auto_does_not_sell_for_less_than_buying_back_costs():
    result = plan(2, grid(0.3, export_price=0.1), battery(initial_kwh=8, final_value="auto", roundtrip_efficiency=0.81))
    assert levels(result) == near([8, 8, 8])


def test_auto_does_not_hold_back_from_the_load_at_a_flat_price():
    store = battery(initial_kwh=8, final_value="auto", roundtrip_efficiency=0.81, discharge_cost=0.02)
    assert output(plan(2, grid(0.3, export_price=0.1), load(1), store), "grid.import_kw") == near([0, 0])


def test_auto_is_never_negative():
    assert output(plan(1, grid(-0.2), battery(final_value="auto")), "battery.final_value") == 0


def test_without_grid_charging_it_takes_no_more_than_the_sun_gives():
    result = plan(3, grid([0.1, 0.1, 1]), solar([0, 2, 0]), load([0, 1, 5]), battery(charge_from_grid=False))
    assert output(result, "battery.charge_kw") == near([0, 2, 0])


def test_stores_without_grid_charging_share_the_sun():
    stores = [battery(name=name, charge_from_grid=False, final_value=value) for name, value in (("a", 1), ("b", 2))]
    result = plan(1, grid(0.1), solar(6), *stores)
    assert output(result, "a.charge_kw") + output(result, "b.charge_kw") == near([1, 5])


def test_curtailed_sun_is_no_cover_for_grid_charging():
    result = plan(1, grid(-1), solar(3, curtailable=True), battery(charge_from_grid=False))
    assert output(result, "grid.import_kw") == near([0])


def test_without_grid_discharge_it_rests_while_the_home_exports():
    store = battery(initial_kwh=10, discharge_to_grid=False)
    result = plan(2, grid(0.3, export_price=1), solar([3, 0]), load(2), store)
    assert output(result, "battery.discharge_kw") == near([0, 2])


def curve(*corners):
    return [{"level_kwh": level, "power_kw": kw} for level, kw in corners]


def test_charge_curve_limits_by_the_level_at_the_period_s_end():
    """From 5 kWh up the limit is 10 − level, so each hour closes half of what is left."""
    result = plan(3, grid(-1), battery(charge_curve=curve(("50%", 5), ("100%", 0)), max_discharge_kw=0))
    assert levels(result) == near([0, 5, 7.5, 8.75])


def test_charge_curve_that_flattens_again():
    result = plan(3, grid(-1), battery(charge_curve=curve((2, 5), (6, 1)), max_discharge_kw=0))
    assert levels(result) == near([0, 3.5, 5.25, 6.25])


def test_charge_curve_makes_charging_begin_sooner():
    store = battery(initial_kwh=5, charge_curve=curve((5, 5), (10, 0)), minima_kwh=[None, 8])
    assert output(plan(2, grid([0.3, 0.1]), store), "battery.charge_kw") == near([1, 2])


def test_soft_power_limit_gives_way_to_a_level_and_not_to_money():
    store = battery(max_charge_kw=2, soft_power_limits=True)
    assert levels(plan(1, grid(-100), store)) == near([0, 2])
    result = plan(1, grid(0.2), store | {"minima_kwh": 4})
    assert shortfalls(result) == near({"battery.max_charge_kw": 2})


def test_soft_power_limit_ends_at_max_power():
    result = plan(1, grid(0.2), battery(max_charge_kw=2, soft_power_limits=True, minima_kwh=7))
    assert shortfalls(result) == near({"battery.max_charge_kw": 3, "battery.minima_kwh": 2})


def test_level_s_breach_price_as_a_series_keeps_the_reserve_only_when_it_matters():
    """The reserve's 3 kWh save 0.5 each in the first hour, are missed at 2 · 0.1, and are bought back at 0.2."""
    store = battery(initial_kwh=3, minima_kwh=3, minima_breach_price=[0.1, 5])
    result = plan(2, grid([0.5, 0.2]), load([3, 0]), store)
    assert (levels(result), result["objective"]) == (near([3, 0, 3]), near(0.6 + 0.6))


def test_sun_behind_an_inverter_counts_as_the_sun():
    result = plan(1, grid(0.1), solar(2, node="dc"), inverter(), battery(charge_from_grid=False, final_value=1))
    assert output(result, "battery.charge_kw") == near([2])


def test_level_is_missed_before_the_grid_charges_a_store_that_may_not_use_it():
    result = plan(1, grid(0.1), solar(1), battery(charge_from_grid=False, minima_kwh=3))
    assert shortfalls(result) == near({"battery.minima_kwh": 2})


def test_without_grid_discharge_it_serves_the_home_and_sells_nothing():
    result = plan(1, grid(0.3, export_price=5), load(2), battery(initial_kwh=10, discharge_to_grid=False))
    assert output(result, "battery.discharge_kw") + output(result, "grid.export_kw") == near([2, 0])
