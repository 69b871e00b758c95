"""Peak charges. Energy is free unless said, so that the bill is the charge alone."""

import pytest

from tests.core.support import at, battery, grid, load, near, output, plan, pool, solar

STEPS = [{"above_kw": 2, "price": 10}, {"above_kw": 5, "price": 30}]


def bill(powers, *charges, **fields):
    hours = len(powers) * fields.get("period_minutes", 60) / 60
    return plan(hours, grid(0, peaks=list(charges)), load(powers), **fields)["bill"]


def test_battery_shaves_the_peak():
    result = plan(2, grid(0, peak_import_price=3), load([0, 6]), battery())
    assert output(result, "grid.import_kw") == near([3, 3])
    assert result["bill"] == near(9)


def test_power_up_to_the_peak_so_far_is_free():
    tariff = grid([0.1, 0.2], peak_import_price=3, peak_import_so_far_kw=1.5)
    assert output(plan(2, tariff, pool(min_energy_kwh=2)), "pool.power_kw") == near([1.5, 0.5])


def test_export_peak():
    assert plan(2, grid(0, peak_export_price=2, peak_export_so_far_kw=1), solar([4, 2]))["bill"] == near(6)


def test_only_the_window_counts():
    window = [{"from": "01:00", "to": "02:00", "value": 1}]
    assert plan(3, grid(0, peak_import_price=1, peak_window=window), load([9, 2, 9]))["bill"] == near(2)


def test_spike_across_two_clock_intervals_counts_half_in_each():
    result = plan(
        None, grid(0, peak_import_price=1, peak_minutes=30), load([0, 6, 6, 0]), period_minutes=[20, 10, 10, 20]
    )
    assert result["bill"] == near(2)


def test_intervals_lie_on_the_clock_and_not_on_the_start():
    assert bill([4, 4, 0, 0], {"price": 1, "minutes": 60}, start=at(0.5), period_minutes=30) == near(2)


def test_period_longer_than_the_interval():
    assert bill([4, 1], {"price": 1, "minutes": 15}) == near(4)


def test_squared_peak_balances_against_the_energy_price():
    """A kW moved to the cheap hour saves 0.3, and costs 2·0.1·P: they meet at 1.5 kW."""
    result = plan(2, grid([0, 0.3], peak_squared_price=0.1), pool(min_energy_kwh=2))
    assert output(result, "pool.power_kw") == near([1.5, 0.5], 0.1)
    assert result["bill"] == near(0.225 + 0.15)


def test_squared_peak_above_what_is_paid():
    assert bill([3], {"squared_price": 2, "so_far_kw": 1}) == near(2 * (9 - 1))


def test_flat_fields_and_each_listed_charge_add_up():
    tariff = grid(
        0, peak_import_price=1, peaks=[{"price": 10, "window": [0, 1, 0]}, {"price": 100, "direction": "export"}]
    )
    assert plan(3, tariff, load([5, 2, 0]), solar([0, 0, 3]))["bill"] == near(5 + 20 + 300)


@pytest.mark.parametrize(("free", "so_far", "due"), [(2.5, 1, 1.5), (2.5, 3, 1), (5, 0, 0)])
def test_the_greater_of_free_and_so_far_is_paid_for(free, so_far, due):
    assert bill([4], {"price": 1, "free_kw": free, "so_far_kw": so_far}) == near(due)


def test_energy_already_drawn_leaves_less_room_in_this_interval():
    """4 kW over a quarter of an hour is 1 kWh. With 0.9 drawn, the last 5 minutes have room for 1.2 kW."""
    charge = {"price": 9, "minutes": 15, "so_far_kw": 4, "drawn_kwh": 0.9}
    result = plan(None, grid(-0.1, peaks=[charge]), pool(max_power_kw=9), start=at(1 / 6), period_minutes=[5, 15])
    assert output(result, "pool.power_kw") == near([1.2, 4])


def test_horizon_across_a_reset_pays_twice_and_keeps_only_the_free_kw():
    charge = {"price": 1, "so_far_kw": 5, "free_kw": 2.5, "resets_at": at(2)}
    assert bill([6, 1, 4, 1], charge) == near(1 + 1.5)


def test_load_moves_into_the_month_that_is_already_paid_for():
    charge = {"price": 1, "so_far_kw": 5, "resets_at": at(1)}
    result = plan(2, grid([0.3, 0.1], peaks=[charge]), pool(min_energy_kwh=2))
    assert output(result, "pool.power_kw") == near([2, 0])


def test_period_belongs_to_the_billing_period_in_which_it_starts():
    assert bill([4, 1], {"price": 1, "so_far_kw": 4, "resets_at": at(0.5)}) == near(1)


def test_reset_beyond_the_horizon_changes_nothing():
    assert bill([4, 1], {"price": 1, "so_far_kw": 3, "resets_at": at(99)}) == near(1)


def test_seasonal_window_closes_with_its_last_month():
    summer_evenings = [{"from": "15:00", "to": "21:00", "months": ["jan"], "value": 1}]
    powers = [9 if hour in (3, 40) else 2 for hour in range(48)]
    assert bill(powers, {"price": 1, "window": summer_evenings}, start="2026-01-31T00:00:00+01:00") == near(2)


@pytest.mark.parametrize(
    ("kw", "so_far", "due"), [(2, 0, 0), (2.1, 0, 10), (5, 0, 10), (6, 0, 40), (6, 2, 40), (6, 3, 30), (4, 3, 0)]
)
def test_steps(kw, so_far, due):
    assert bill([kw], {"steps": STEPS, "so_far_kw": so_far}) == near(due)


@pytest.mark.parametrize(("dear", "powers"), [(1, [2, 2]), (6, [4, 0])])
def test_step_is_taken_only_where_it_saves_more_than_it_costs(dear, powers):
    result = plan(2, grid([0, dear], peaks=[{"steps": STEPS}]), pool(max_power_kw=4, min_energy_kwh=4))
    assert output(result, "pool.power_kw") == near(powers)


def test_mean_of_days_counts_one_peak_a_day():
    """Before: (6 + 3 + 1) / 3. After: (9 + 6 + 4) / 3, where today's 8 is under today's 9."""
    charge = {"price": 3, "mean_of_days": 3, "earlier_days_kw": [6, 3], "so_far_kw": 1}
    assert bill([9, 8, 4, 2], charge, start=at(22)) == near(9)


def test_missing_days_count_as_zero():
    assert bill([6], {"price": 1, "mean_of_days": 3}) == near(2)


def test_today_may_rise_until_the_mean_meets_the_step():
    charge = {"steps": STEPS, "mean_of_days": 3, "earlier_days_kw": [4, 4, 3, 1]}
    assert output(plan(1, grid(-0.1, peaks=[charge]), pool(max_power_kw=11)), "pool.power_kw") == near([7])


def test_reset_forgets_the_earlier_days():
    charge = {"price": 1, "mean_of_days": 2, "earlier_days_kw": [9, 9], "resets_at": at(24)}
    assert bill([5, 6], charge, start=at(23)) == near(3)


@pytest.mark.parametrize(
    ("earlier_kw", "later_days", "first_kw"),
    [([], 0, 8), ([], 1, 7.5), ([], 20, 5), ([6], 20, 4.5), ([6, 5, 4], 20, 4)],
)
def test_a_mean_of_days_leaves_as_much_for_the_later_days(earlier_kw, later_days, first_kw):
    charge = {"steps": STEPS[1:], "mean_of_days": 3, "earlier_days_kw": earlier_kw, "later_days": later_days}
    result = plan(2, grid([0.1, 0.2], peaks=[charge]), pool(max_power_kw=11, min_energy_kwh=8))
    assert output(result, "pool.power_kw") == near([first_kw, 8 - first_kw])


def test_later_days_are_in_the_objective_alone_and_leave_the_billed_step_defended():
    charge = {"steps": STEPS[1:], "mean_of_days": 3, "earlier_days_kw": [4, 4], "later_days": 20}
    result = plan(2, grid([0.1, 0.2], peaks=[charge]), load([6, 0]), pool(max_power_kw=11, min_energy_kwh=4))
    assert output(result, "grid.import_kw") == near([7, 3])
    assert (result["bill"], result["objective"]) == near((1.3, 16.3))


@pytest.mark.parametrize(("price", "later_days", "first_kw"), [(0.45, 0, 2), (0.45, 20, 6), (5, 20, 2)])
def test_a_peak_is_raised_sooner_while_later_days_gain_by_that_too(price, later_days, first_kw):
    """Each kW saves 0.1 today, and is taken to save 0.02 on each later day."""
    charge = {"price": price, "later_days": later_days}
    result = plan(3, grid([0.1, 0.2, 0.2], peaks=[charge]), pool(max_power_kw=6, min_energy_kwh=6))
    assert output(result, "pool.power_kw")[0] == near(first_kw)
    assert result["bill"] == near(first_kw * price + 1.2 - 0.1 * first_kw)


def test_later_days_belong_to_the_last_billing_period():
    charge = {"steps": STEPS[1:], "mean_of_days": 3, "later_days": 20, "resets_at": at(1)}
    result = plan(3, grid([0.1, 0.2, 0.3], peaks=[charge]), pool(max_power_kw=11, min_energy_kwh=18))
    assert output(result, "pool.power_kw") == near([11, 5, 2])
