"""Grids, solar and connections."""

import pytest

from tests.core.support import battery, grid, inverter, load, near, output, plan, pool, shortfalls, solar


def test_bill_is_import_less_export():
    result = plan(2, grid([0.3, 0.2], export_price=0.05), load(1), solar([0, 4]))
    assert output(result, "grid.import_kw") == near([1, 0])
    assert output(result, "grid.export_kw") == near([0, 3])
    assert [result["bill"], result["objective"], result["bound"]] == near([0.15] * 3)


def test_short_periods_count_for_their_length():
    assert plan(None, grid([0.4, 0.2]), load(6), period_minutes=[10, 30])["bill"] == near(0.4 + 0.6)


@pytest.mark.parametrize(("buy", "sell"), [(0.1, 0.3), (-0.2, 0), (-0.2, -0.1)])
def test_export_above_import_earns_nothing_by_itself(buy, sell):
    result = plan(2, grid(buy, export_price=sell), load(1))
    assert output(result, "grid.export_kw") == near([0, 0])
    assert result["bill"] == near(2 * buy)


def test_export_above_import_earns_through_a_battery():
    assert plan(2, grid(0.1, export_price=0.3), battery())["bill"] == near(-5 * 0.2)


def test_two_grids_at_one_node_do_not_trade():
    result = plan(1, grid(0.1), grid(0.5, export_price=0.4, name="meter"), load(1))
    assert output(result, "meter.export_kw") == near([0])
    assert result["bill"] == near(0.1)


def test_dearer_grid_gives_what_the_cheaper_cannot():
    assert plan(1, grid(0.1, limit_kw=2), grid(0.5, name="meter"), load(3))["bill"] == near(0.2 + 0.5)


def test_smaller_limit_applies():
    result = plan(2, grid(-1, limit_kw=[1, 5], import_limit_kw=1.5), pool())
    assert output(result, "grid.import_kw") == near([1, 1.5])


def test_breach_costs_its_highest_kw_and_all_its_kwh():
    result = plan(2, grid(0, import_limit_kw=2, import_breach_price=1), load([5, 3]))
    assert (result["bill"], result["objective"]) == near((0, 3 + 4))
    assert shortfalls(result) == near({"grid.import_limit_kw": 3})


@pytest.mark.parametrize(("breach_price", "exported"), [(0.1, 5), (0.2, 2)])
def test_export_limit_is_passed_only_where_it_pays(breach_price, exported):
    tariff = grid(1, export_price=0.3, export_limit_kw=2, export_breach_price=breach_price)
    assert output(plan(1, tariff, solar(5, curtailable=True)), "grid.export_kw") == near([exported])


def test_limit_kw_has_no_price():
    result = plan(1, grid(-1, limit_kw=1.5, import_limit_kw=1, import_breach_price=0.01), pool())
    assert output(result, "grid.import_kw") == near([1.5])


def test_breach_price_as_a_series():
    result = plan(2, grid(0, import_limit_kw=2, import_breach_price=[1, 10]), load([5, 3]))
    assert result["objective"] == near(10 + 3 + 10)


def test_carbon_price_moves_the_load_and_stays_off_the_bill():
    result = plan(2, grid([0.1, 0.15], carbon_g_per_kwh=[500, 100], carbon_price=0.2), pool(min_energy_kwh=2))
    assert output(result, "pool.power_kw") == near([0, 2])
    assert (result["bill"], result["objective"]) == near((0.3, 0.34))


def test_direction_max_takes_the_dearest_hour():
    result = plan(2, grid([0.1, 0.3]), pool(min_energy_kwh=2, max_energy_kwh=2), direction="max")
    assert output(result, "pool.power_kw") == near([0, 2])
    assert result["bill"] == near(-0.6)


@pytest.mark.parametrize(("curtailable", "given", "bill"), [(True, [1, 0], -0.2), (False, [4, 4], 0.3 + 0.9)])
def test_solar_at_negative_prices(curtailable, given, bill):
    result = plan(2, grid([0.2, -0.2], export_price=[-0.1, -0.3]), load(1), solar(4, curtailable=curtailable))
    assert output(result, "roof.power_kw") == near(given)
    assert output(result, "roof.curtailed_kw") == near([4 - kw for kw in given])
    assert result["bill"] == near(bill)


def test_connection_limits_what_leaves_and_loses_on_the_way():
    result = plan(1, grid(1, export_price=0.1), solar(8, node="dc", curtailable=True), inverter(efficiency=0.9))
    assert output(result, "inverter.forward_kw") == near([5])
    assert output(result, "grid.export_kw") == near([4.5])
    assert output(result, "roof.curtailed_kw") == near([3])


def test_battery_behind_the_inverter_catches_what_would_be_clipped():
    panels = solar([8, 0], node="dc", curtailable=True)
    result = plan(2, grid(1, export_price=0.1), panels, battery(node="dc"), inverter())
    assert output(result, "grid.export_kw") == near([5, 3])


def test_connection_is_one_way_unless_given_a_reverse_limit():
    result = plan(2, grid([0.1, 0.5]), load([0, 2]), battery(node="dc"), inverter())
    assert result["bill"] == near(1)


@pytest.mark.parametrize(("own", "drawn"), [({}, 2.5), ({"reverse_efficiency": 0.5}, 4)])
def test_reverse_efficiency(own, drawn):
    result = plan(1, grid(0.1), load(2, node="dc"), inverter(efficiency=0.8, reverse_limit_kw=5, **own))
    assert output(result, "inverter.reverse_kw") == near([drawn])


def test_connection_prices():
    link = inverter(reverse_limit_kw=5, price=0.01, reverse_price=0.1)
    assert plan(2, grid(0), solar([3, 0], node="dc"), load([0, 2], node="dc"), link)["objective"] == near(0.03 + 0.2)


def test_lossy_connection_burns_nothing_at_a_negative_price():
    result = plan(1, grid(-1), inverter(efficiency=0.5, reverse_limit_kw=5))
    assert output(result, "grid.import_kw") == near([0])


def test_home_with_no_grid():
    result = plan(2, solar([3, 0]), load(1), battery())
    assert output(result, "battery.energy_kwh") == near([0, 2, 1])
    assert (result["bill"], result["shortfalls"]) == (0, [])


def test_losses_and_prices_add_up_along_a_chain_of_connections():
    to_garage = inverter(name="cable", source="home", target="garage", efficiency=0.8, price=0.1)
    to_shed = inverter(source="garage", target="shed", efficiency=0.5)
    result = plan(1, grid(0.2), to_garage, to_shed, load(1, node="shed"))
    assert output(result, "cable.forward_kw") + output(result, "inverter.forward_kw") == near([2.5, 2])
    assert result["marginal_price"] == {"home": near([0.2]), "garage": near([0.375]), "shed": near([0.75])}


def test_connection_s_limit_is_physics_and_leaves_a_load_short():
    result = plan(2, grid(0.2), inverter(source="home", target="shed", limit_kw=[5, 1]), load(3, node="shed"))
    assert output(result, "inverter.forward_kw") == near([3, 1])
    assert shortfalls(result) == near({"house.power_kw": 2})


def test_grids_at_two_nodes_trade_through_a_connection():
    result = plan(1, grid(0.1, node="dc"), grid(1, export_price=0.3, name="meter"), inverter(efficiency=0.8))
    assert result["bill"] == near(5 * 0.1 - 4 * 0.3)


def test_second_connection_carries_what_the_better_cannot():
    links = inverter(limit_kw=1), inverter(name="spare", efficiency=0.5)
    assert plan(1, grid(0.1, node="dc"), *links, load(2))["bill"] == near(0.1 * (1 + 2))


def test_stray_space_makes_no_new_node():
    assert plan(1, grid(0.2), load(1, node="home "))["marginal_price"] == {"home": near([0.2])}


def test_home_with_no_devices():
    result = plan(2)
    assert (result["bill"], result["devices"], result["shortfalls"]) == (0, {}, [])


def test_export_breach_price_as_a_series_picks_the_hour():
    """Passing the limit in the first hour earns 0.3 a kW and costs 2 · 0.1; in the second it would cost 2 · 1."""
    tariff = grid(1, export_price=0.3, export_limit_kw=2, export_breach_price=[0.1, 1])
    assert output(plan(2, tariff, solar(5, curtailable=True)), "grid.export_kw") == near([5, 2])
