"""Switches that have a cost, and the modes of several batteries at one meter."""

import os

import pytest

from tests.core import reference
from tests.core.reference.home import Home
from tests.core.reference.homes import switching_home
from tests.core.reference.switches import count, worst_departure_kw
from tests.core.support import at, battery, car, grid, load, near, output, plan, refusal, scenario, solar, solve

SEEDS = range(int(os.environ.get("WATTAHEAD_SEEDS", "3")))


@pytest.mark.parametrize(("cost", "bill", "switches"), [(0.001, 0.6, 3), (0.05, 0.69, 1), (1, 1.41, 0)])
def test_a_battery_switches_only_where_that_pays(cost, bill, switches):
    own = battery(initial_kwh=2, final_value=0, modes=["self_consumption", "hold"], initial_mode="hold")
    result = solve(scenario(4, grid([0.30, 0.39, 0.30, 0.42]), load(1), own, switch_cost=cost))
    assert (result["bill"], count(own, result["devices"]["battery"])) == (near(bill), switches)


def test_a_switch_is_in_the_objective_and_not_in_the_bill():
    devices = grid([0.1, 0.5]), load(2), battery(final_value=0, switch_cost=0.03)
    result = solve(scenario(2, *devices, switch_cost=5))
    assert (result["bill"], result["objective"]) == (near(0.4), near(0.43))


@pytest.mark.parametrize(("cost", "mode"), [(0.01, "self_consumption"), (5, "hold")])
def test_the_mode_in_force_is_left_only_at_its_cost(cost, mode):
    result = plan(2, grid(0.3), load(1), battery(initial_kwh=5, final_value=0, initial_mode="hold", switch_cost=cost))
    assert output(result, "battery.mode") == [mode, mode]


@pytest.mark.parametrize(("state", "charged_kw"), [({}, [0, 0, 3, 3]), ({"on_for_minutes": 5}, [3, 3, 0, 0])])
def test_a_car_starts_once_and_one_that_charges_goes_on(state, charged_kw):
    own = car(max_charge_kw=3, min_charge_kw=3, minima_kwh=[{"datetime": at(4), "value": 6}], **state)
    result = solve(scenario(4, grid([0.10, 0.12, 0.11, 0.10]), own, switch_cost=0.1))
    assert output(result, "car.charge_kw") == near(charged_kw)


@pytest.mark.parametrize(
    ("in_force", "charged_kw"),
    [({}, [4, 4, 0, 0]), ({"initial_mode": "charge", "initial_setpoint_kw": 2}, [2, 2, 2, 2])],
)
def test_a_setpoint_in_force_is_kept_unless_another_pays(in_force, charged_kw):
    own = battery(capacity_kwh=8, max_power_kw=4, final_value=0.3, **in_force)
    result = solve(scenario(4, grid([0.100, 0.101, 0.102, 0.103]), own, switch_cost=0.02))
    assert output(result, "battery.charge_kw") == near(charged_kw)


@pytest.mark.parametrize("need_kwh", [5.5, 7.1])
def test_one_setpoint_moves_an_energy_that_it_can(need_kwh):
    own = battery(max_power_kw=10, max_charge_kw=4, initial_mode="self_consumption", initial_setpoint_kw=0)
    result = solve(scenario(3, grid([0.2, 0.2, 0.5]), load([0, 0, need_kwh]), own, switch_cost=0.01))
    assert output(result, "battery.charge_kw") == near([need_kwh / 2, need_kwh / 2, 0])


@pytest.mark.parametrize(("in_force", "objective"), [({}, -1.4), ({"initial_setpoint_kw": 0}, -1.38)])
def test_a_fall_is_a_switch_only_from_a_setpoint(in_force, objective):
    own = battery(max_power_kw=4, final_value=0.3, **in_force)
    assert solve(scenario(2, grid(0.1, import_limit_kw=[4, 3]), own, switch_cost=0.02))["objective"] == near(objective)


@pytest.mark.parametrize(("per_hour", "mode", "objective"), [(0.004, "hold", 1.216), (0.01, "self_consumption", 1.22)])
def test_an_empty_battery_leaves_a_hold_that_costs_more_than_the_switch(per_hour, mode, objective):
    own = battery(initial_mode="hold", mode_cost_per_hour=per_hour, final_value=0)
    result = solve(scenario(4, grid(0.3), load(1), own, switch_cost=0.02))
    assert (output(result, "battery.mode"), result["objective"]) == ([mode] * 4, near(objective))


def test_a_battery_that_fills_up_behind_an_export_limit_follows_the_meter_throughout():
    sun = solar([0, 2, 3, 4, 4, 3, 2, 0] * 3, curtailable=True)
    own = battery(capacity_kwh=4, initial_kwh=2, final_value=0.1)
    result = solve(scenario(24, grid(0.3, export_limit_kw=0), sun, load(0.5), own, switch_cost=0.01))
    assert set(output(result, "battery.mode")) == {"self_consumption"}


def test_equal_batteries_do_not_trade_roles():
    pair = (battery(name=name, initial_kwh=3, final_value=0) for name in ("first", "second"))
    result = plan(5, grid(0.3), load(1), *pair)
    assert output(result, "first.discharge_kw") == near([1, 1, 1, 0, 0])
    assert output(result, "second.mode")[:3] == ["no_discharge"] * 3


@pytest.mark.parametrize("levels", [(0, 2), (2, 0)])
def test_whichever_battery_is_listed_first_the_one_that_waits_is_soon_emptied(levels):
    """Waiting costs by the hour, so the one with little in it should go first."""
    common = {"final_value": 0, "switch_cost": 0.01, "mode_cost_per_hour": 0.01, "modes": ["self_consumption", "hold"]}
    pair = (battery(name=f"at{each}", initial_kwh=9 - 4 * each, **common) for each in levels)
    result = solve(scenario(20, grid(0.3), load(0.5), *pair))
    assert output(result, "at2.energy_kwh")[2] == near(0)
    assert output(result, "at0.mode")[2:] == ["self_consumption"] * 18


@pytest.mark.parametrize("value", [-1, "often", [0.1]])
def test_a_bad_cost_is_refused(value):
    assert refusal(scenario(1, grid(0.2), switch_cost=value)).field == "switch_cost"
    assert refusal(scenario(1, grid(0.2), battery(switch_cost=value))).field == "switch_cost"


@pytest.mark.parametrize("seed", SEEDS)
@pytest.mark.parametrize(("batteries", "periods"), [(1, (5, 9)), (2, (3, 5)), (3, (2, 3))])
def test_small_home_matches_the_exact_program(batteries, periods, seed):
    raw = switching_home(seed, batteries, periods) | {"time_limit_seconds": 120}
    result = solve(raw)
    assert reference.replay(raw, result).faults == []
    assert worst_departure_kw(Home(raw), result) < 0.01
    values = {name: own["final_value"] for name, own in result["devices"].items() if "final_value" in own}
    best = reference.best(raw, values)
    assert bool(result["shortfalls"]) != best.is_possible
    assert not best.is_possible or result["objective"] == near(best.cost, 0.002)


@pytest.mark.parametrize("seed", SEEDS)
@pytest.mark.parametrize("batteries", [1, 2, 3])
def test_larger_home_is_obeyed_in_any_order_and_is_no_dearer_than_ignoring_switches(batteries, seed):
    raw = switching_home(seed, batteries, (30, 60)) | {"time_limit_seconds": 120}
    free = raw | {"switch_cost": 0}
    results = solve(raw), solve(free)
    for home, result in zip((raw, free), results, strict=True):
        assert result["status"] != "fallback"
        assert reference.replay(home, result).faults == []
        assert worst_departure_kw(Home(home), result) < 0.01
    ignoring = reference.replay(raw, results[1])
    assert results[0]["objective"] <= ignoring.bill + ignoring.other_costs + 0.002
