"""Marginal prices, and the shadow prices of a run."""

from tests.core.support import at, battery, grid, inverter, load, near, output, plan, solar, washer


def marginal(hours, *devices, **fields):
    return plan(hours, *devices, **fields)["marginal_price"]["home"]


def test_import_price_while_importing_and_export_price_while_exporting():
    assert marginal(2, grid(0.3, export_price=0.05), load(1), solar([0, 3])) == near([0.3, 0.05])


def test_one_more_kwh_is_imported_where_the_home_is_in_balance():
    assert marginal(2, grid([0.3, 0.2], export_price=0.05), load([0, 1]), solar([0, 1])) == near([0.3, 0.2])


def test_price_is_per_kwh_whatever_the_period():
    assert marginal(None, grid([0.3, -0.2, 40]), load(1), period_minutes=[0.5, 5, 60]) == near([0.3, -0.2, 40])


def test_curtailed_sun_is_free():
    assert marginal(1, grid(0.3, export_limit_kw=0), load(1), solar(3, curtailable=True)) == near([0])


def test_battery_carries_the_cheap_price_forward_with_its_losses():
    assert marginal(2, grid([0.1, 0.5]), load([0, 1]), battery(roundtrip_efficiency=0.8)) == near([0.1, 0.125])


def test_battery_at_its_power_limit_leaves_the_dear_price():
    assert marginal(2, grid([0.1, 0.5]), load([0, 5]), battery()) == near([0.1, 0.5])


def test_each_node_has_its_own_price():
    result = plan(1, grid(0.2), load(1, node="dc"), inverter(reverse_limit_kw=5, efficiency=0.8))
    assert result["marginal_price"] == {"home": near([0.2]), "dc": near([0.25])}


def test_peak_period_bears_the_peak_price():
    assert marginal(2, grid(0.2, peak_import_price=3), load([1, 2])) == near([0.2, 3.2])


def test_at_a_hard_limit_it_is_the_cost_of_the_last_kwh():
    assert marginal(2, grid([0.2, 0.3], limit_kw=2), load([2, 1])) == near([0.2, 0.3])


def test_penalty_of_a_miss_stays_out_of_the_price():
    assert marginal(2, grid([0.2, 0.3], limit_kw=2), load([3, 1])) == near([0.2, 0.3])


def shadow_prices(prices, **fields):
    return output(plan(len(prices), grid(prices), washer(**fields)), "washer.shadow_prices")


def test_earlier_start_would_gain():
    """From 0.5 to 1.5: an earlier start swaps 2 kW at 0.3 for 2 kW at 0.1, and a longer run adds 2 kW at 0.3."""
    found = shadow_prices([0.1, 0.3, 0.5], earliest_start=at(0.5))
    assert found == near({"earliest_start": 0.4, "latest_start": 0, "duration": 0.6})


def test_later_start_would_gain():
    found = shadow_prices([0.5, 0.3, 0.1], latest_start=at(0.5))
    assert found == near({"earliest_start": 0, "latest_start": 0.4, "duration": 0.6})


def test_window_that_does_not_bind_has_no_shadow_price():
    """From 1 to 2.5: a longer run ends later, at 0.2."""
    found = shadow_prices([0.5, 0.1, 0.2, 0.5], duration_hours=1.5, earliest_start=at(0.25), latest_start=at(2))
    assert found == near({"earliest_start": 0, "latest_start": 0, "duration": 0.4})


def test_longer_run_grows_at_its_cheaper_end():
    """From 1.5 to 3: it would start sooner, at 0.2, and not end later, at 0.5."""
    assert shadow_prices([0.5, 0.2, 0.1, 0.5], duration_hours=1.5)["duration"] == near(0.4)
