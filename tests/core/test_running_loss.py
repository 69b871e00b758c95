"""A battery that loses power whenever it charges or discharges."""

import os

import pytest
import wattahead

from tests.core import reference
from tests.core.reference.home import Home
from tests.core.reference.homes import extended_home, mixed_home, simple_home, switching_home, with_running_loss
from tests.core.reference.switches import worst_departure_kw
from tests.core.support import battery, grid, load, near, output, plan, scenario, solar, solve
from tests.core.test_modes import OWN, SETS, assert_obeyed, with_modes
from tests.core.test_random_homes import HURRIED, assert_is_best

SEEDS = range(int(os.environ.get("WATTAHEAD_SEEDS", "1")))
NIGHT = grid([0.3, 0.3, 0.3, 0.28]), load([0.1, 0.1, 0.1, 1])


def lossy(**fields):
    return battery(**{"initial_kwh": 1, "final_value": 0, "running_loss_kw": 0.05} | fields)


@pytest.mark.parametrize("switch_cost", [0, 0.001])
def test_a_small_load_is_left_to_the_grid_and_the_reason_says_so(switch_cost):
    planned = wattahead.plan(scenario(4, *NIGHT, lossy(), switch_cost=switch_cost))
    result = planned.as_dict()
    assert output(result, "battery.discharge_kw") == near([0, 0, 0, 0.95])
    assert output(result, "battery.mode")[:3] == ["no_discharge"] * 3
    assert [each["key"] for each in planned.explain()["reasons"]["battery"]] == ["idle_for_loss", "supply_home"]


def test_the_loss_is_not_blamed_for_waiting_for_a_dearer_hour():
    planned = wattahead.plan(scenario(2, grid([0.2, 0.5]), load([0.1, 1]), lossy(charge_from_grid=False)))
    assert planned.explain()["reasons"]["battery"][0]["key"] == "hold_importing_for_use"


@pytest.mark.parametrize("limits", [{}, HURRIED])
def test_self_consumption_pays_the_loss(limits):
    result = solve(scenario(4, *NIGHT, lossy(modes=[OWN]), **limits))
    assert output(result, "battery.energy_kwh") == near([1, 0.85, 0.7, 0.55, 0])


@pytest.mark.parametrize("limits", [{}, HURRIED, {"switch_cost": 0.01}])
def test_self_consumption_stands_by_with_too_little_to_give_or_to_store(limits):
    devices = grid(0.3), load([1, 0, 0, 0.001]), solar([0, 0.04, 1, 0]), lossy(initial_kwh=0.03, modes=[OWN])
    result = solve(scenario(4, *devices, **limits))
    assert (result["status"] == "fallback") == (limits is HURRIED)
    assert output(result, "battery.energy_kwh") == near([0.03, 0.03, 0.03, 0.98, 0.98])


def test_the_automatic_final_value_does_not_hoard_the_charge():
    result = plan(3, grid(0.3), load([0.5, 0.5, 1]), lossy(initial_kwh=5, final_value="auto"))
    assert output(result, "battery.discharge_kw")[2] == near(1)


@pytest.mark.parametrize(("loss_kw", "discharge_kw"), [(0, 0.1), (0.05, 0)])
def test_the_hedge_does_not_undo_a_rest(loss_kw, discharge_kw):
    house = load({"central": [0.1, 0.1, 1], "outcomes": [[0.1, 0.1, 1], [0.1, 0.1, 0.9], [0.1, 0.1, 1.1]]})
    own = lossy(capacity_kwh=1, charge_from_grid=False, running_loss_kw=loss_kw)
    result = plan(3, grid([0.3, 0.3, 0.28]), house, own)
    assert output(result, "battery.discharge_kw")[0] == near(discharge_kw)


@pytest.mark.parametrize("seed", SEEDS)
@pytest.mark.parametrize("make", [simple_home, mixed_home, extended_home])
def test_small_home_matches_the_exact_program(make, seed):
    home = with_running_loss(make(seed, (5, 9)), seed)
    assert_is_best(home)
    assert reference.replay(home, solve(home | HURRIED)).faults == []


@pytest.mark.parametrize("seed", SEEDS)
@pytest.mark.parametrize(("batteries", "periods"), [(1, (4, 7)), (2, (3, 4))])
def test_small_home_with_switch_costs_matches_the_exact_program(batteries, periods, seed):
    home = with_running_loss(switching_home(seed, batteries, periods), seed) | {"time_limit_seconds": 120}
    result = solve(home)
    assert reference.replay(home, result).faults == []
    assert worst_departure_kw(Home(home), result) < 0.01
    best = reference.best(home, {name: own.get("final_value") for name, own in result["devices"].items()})
    assert bool(result["shortfalls"]) != best.is_possible
    assert not best.is_possible or result["objective"] == near(best.cost, 0.002)


@pytest.mark.parametrize("seed", SEEDS)
def test_small_home_with_few_modes_matches_the_exact_program_and_is_obeyed(seed):
    modes = SETS[seed % len(SETS)]
    home = with_running_loss(with_modes(simple_home(seed, periods=(5, 8)), modes), seed)
    for result in (solve(home | HURRIED), solve(home)):
        assert_obeyed(home, result, modes)
    best = reference.best(home, {"battery": output(result, "battery.final_value")})
    assert not best.is_possible or result["objective"] == near(best.cost, 0.005)


@pytest.mark.parametrize("seed", SEEDS)
@pytest.mark.parametrize("batteries", [1, 2])
def test_larger_home_is_obeyed(batteries, seed):
    costly = with_running_loss(switching_home(seed, batteries, (60, 90)), seed)
    for home in (costly, costly | {"switch_cost": 0}):
        result = solve(home)
        assert result["status"] != "fallback", result["cause"]
        assert reference.replay(home, result).faults == []
        assert worst_departure_kw(Home(home), result) < 0.01
