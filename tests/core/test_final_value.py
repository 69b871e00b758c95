"""A battery's automatic final value. It has 10 kWh and 5 kW, and no losses unless a test gives it some."""

import numpy as np
import pytest

from tests.core.support import battery, grid, load, near, output, plan, solar

NIGHT_RATE = [0.1] * 4 + [0.3] * 20
NOON_SUN = [0] * 10 + [4] * 4 + [0] * 10


def value(prices, *others, sell=0.05, grid_fields=None, **fields):
    meter = grid(prices, export_price=sell, **grid_fields or {})
    store = battery(final_value="auto", **fields)
    return output(plan(len(prices), meter, load(0.5), *others, store), "battery.final_value")


@pytest.mark.parametrize("cheap", [0.01, -0.02, -5])
def test_one_cheap_hour_does_not_sell_the_battery_empty(cheap):
    meter = grid([cheap] + [0.3] * 5, export_price=[cheap - 0.1] + [0.08] * 5)
    result = plan(6, meter, load(0.3), battery(initial_kwh=9, final_value="auto"))
    assert output(result, "battery.energy_kwh")[-1] == near(8.5)
    assert output(result, "grid.import_kw")[1:] == near([0] * 5)


@pytest.mark.parametrize("hours", [24, 36, 48, 72])
@pytest.mark.parametrize(("sell", "expected"), [(0.05, 0.1 * 0.9), (0.1, 0.1 * 0.9), (0.15, 0.1 / 0.9)])
def test_a_night_rate_that_fills_it_decides(hours, sell, expected):
    assert value((NIGHT_RATE * 3)[:hours], sell=sell, roundtrip_efficiency=0.81) == near(expected)


@pytest.mark.parametrize("fields", [{}, {"charge_from_grid": False}, {"max_power_kw": 0.1}])
@pytest.mark.parametrize("sun", [0, NOON_SUN])
def test_at_a_flat_price_it_is_what_a_kwh_saves(fields, sun):
    assert value([0.3] * 24, solar(sun), roundtrip_efficiency=0.81, **fields) == near(0.27)


@pytest.mark.parametrize(
    ("fields", "expected"),
    [
        ({"max_charge_kw": 1.25}, 0.2),
        ({"capacity_kwh": 40}, 0.2),
        ({"capacity_kwh": 40, "min_kwh": 20}, 0.1),
        ({"grid_fields": {"import_limit_kw": 1.75}}, 0.2),
        ({"charge_from_grid": False}, 0.3),
        ({"modes": ["self_consumption", "no_discharge"]}, 0.3),
    ],
)
def test_a_night_rate_counts_as_far_as_the_battery_can_use_it(fields, expected):
    assert value(NIGHT_RATE, **fields) == near(expected)


@pytest.mark.parametrize("curtailable", [False, True])
def test_spare_sun_refills_it_at_the_export_price(curtailable):
    sun = solar(NOON_SUN, curtailable=curtailable)
    assert value(NIGHT_RATE, sun, sell=0.15, charge_from_grid=False) == near(0.15)


def test_a_fast_battery_does_not_count_on_one_hour():
    assert value([-0.1] + [0.3] * 23, max_power_kw=20) == near(0.15)


def test_one_cheap_day_does_not_decide():
    assert value([-0.1] * 6 + [0.2] * 18 + NIGHT_RATE) == near(0.1)
    assert value(NIGHT_RATE * 2 + [0.3] * 24) == near(0.1)


def test_it_is_not_sold_for_less_than_the_last_of_a_refill_costs():
    assert value([0] + [0.3] * 5, sell=0.2) == near(0.2)
    assert value([0] + [0.3] * 5, sell=0.2, discharge_to_grid=False) == near(0.15)


@pytest.mark.parametrize("seed", range(12))
def test_it_neither_hoards_nor_buys_at_more_than_the_median_price(seed):
    rng = np.random.default_rng(seed)
    prices = rng.uniform(-0.1, 0.5, 24)
    fields = {"capacity_kwh": rng.uniform(5, 80), "charge_from_grid": bool(seed % 2)}
    assert 0 <= value(prices.tolist(), sell=(prices - 0.1).tolist(), **fields) <= np.median(prices)
