"""Seeded random homes against the exact program and the replay. WATTAHEAD_SEEDS=500 tries more of each kind."""

import os

import pytest

from tests.core import reference
from tests.core.reference.home import GRID, LEFT_OUT, RANKS, SUPPLY
from tests.core.reference.homes import (
    extended_home,
    impossible_home,
    in_currency,
    mixed_home,
    sharing_home,
    simple_home,
    tiered_home,
)
from tests.core.support import near, needs_shared, shared_module, solve

SEEDS = range(int(os.environ.get("WATTAHEAD_SEEDS", "10")))
UNHURRIED = {"time_limit_seconds": 120}  # a busy machine must not turn "optimal" into "feasible"
HURRIED = {"time_limit_seconds": 1e-9}


def replayed(home):
    result = solve(home | UNHURRIED)
    assert result["status"] != "fallback", result.get("cause")
    ledger = reference.replay(home, result)
    assert ledger.faults == []
    return result, ledger


def assert_is_best(home):
    """Returns whether every requirement can be met."""
    result, ledger = replayed(home)
    best = reference.best(home, {name: device.get("final_value") for name, device in result["devices"].items()})
    assert best.is_possible or result["shortfalls"]
    # The program weighs lost usage and gain in its own way.
    is_alike = best.is_possible or not {miss["field"] for miss in result["shortfalls"]} & reference.WEIGHED_ANOTHER_WAY
    for rank in RANKS if is_alike else (SUPPLY, GRID, LEFT_OUT):
        assert ledger.misses[rank] <= best.misses[rank] + 0.002, rank
        if ledger.misses[rank] < best.misses[rank] - 0.002:
            assert not is_alike, f"the program misses more in rank {rank}"
            break
    if is_alike:
        assert result["objective"] + ledger.moving_costs == near(best.cost, 0.005)
        assert result["bound"] <= best.cost + (0.001 if best.is_possible else 0.005)
        assert result["status"] == "optimal"
    return best.is_possible


@pytest.mark.parametrize("seed", SEEDS)
@pytest.mark.parametrize("make", [simple_home, mixed_home, extended_home, tiered_home, sharing_home])
def test_plan_is_as_good_as_the_exact_program(make, seed):
    assert_is_best(make(seed))


@pytest.mark.parametrize("seed", SEEDS)
def test_impossible_home_misses_no_more_than_the_exact_program(seed):
    assert not assert_is_best(impossible_home(seed))


@pytest.mark.parametrize(
    ("make", "seed"),
    [(make, seed) for make in (simple_home, mixed_home, extended_home, impossible_home) for seed in SEEDS[::5]]
    + [(make, seed) for make in (tiered_home, sharing_home) for seed in SEEDS[::5]]
    + [(impossible_home, 29), (impossible_home, 47)]  # a long run whose window is too short
    + [(impossible_home, 100), (impossible_home, 147)]  # the relaxation keeps a grid limit by cheating
    + [(extended_home, 9), (extended_home, 62)],  # least on times that lean on another store
)
def test_large_home_gets_a_valid_plan_that_keeps_the_first_ranks_as_well_as_the_rule(make, seed):
    home = make(seed, periods=(100, 160))
    (_, solved), ruled = replayed(home), reference.replay(home, solve(home | HURRIED))
    differences = [solved.misses[rank] - ruled.misses[rank] for rank in (SUPPLY, GRID, LEFT_OUT)]
    assert next((more for more in differences if abs(more) > 0.01), 0) <= 0, differences


@pytest.mark.parametrize("seed", SEEDS[::2])
def test_home_in_yen_misses_the_same(seed):
    home = impossible_home(seed)
    (euro_plan, euros), (yen_plan, yen) = replayed(home), replayed(in_currency(home, 160))
    assert yen.misses == near(euros.misses, 0.01)
    assert yen_plan["objective"] / 160 == near(euro_plan["objective"], 0.01)


@pytest.mark.parametrize("seed", SEEDS)
@pytest.mark.parametrize("make", [simple_home, mixed_home, extended_home, impossible_home, tiered_home])
def test_fallback_keeps_to_physics_and_owns_up_to_its_misses(make, seed):
    home = make(seed)
    result = solve(home | HURRIED)
    assert result["status"] == "fallback"
    assert reference.replay(home, result).faults == []


@needs_shared
@pytest.mark.parametrize("seed", SEEDS[::2])
@pytest.mark.parametrize("make", [simple_home, mixed_home, impossible_home])
def test_plan_passes_the_shared_checker(make, seed):
    home = make(seed)
    assert shared_module("check_plan").check(home, solve(home | UNHURRIED)) == []


@pytest.mark.parametrize("seed", range(3))
def test_replay_notices_any_number_that_is_changed(seed):
    home = extended_home(seed)
    result, _ = replayed(home)
    outputs = (item for device in result["devices"].values() for item in device.items())
    lists = [values for key, values in outputs if key.endswith(("_kw", "_kwh", "_c"))]
    for holder, key in [(result, "bill"), (result, "objective"), *((values, 2) for values in lists)]:
        holder[key] += 0.05
        assert reference.replay(home, result).faults
        holder[key] -= 0.05


@pytest.mark.parametrize("seed", SEEDS)
def test_marginal_price_is_what_a_little_more_load_costs(seed):
    """With prices above 0 and no runs there are no on/off choices, so the two must agree."""
    home = simple_home(seed)
    meter, roof, house, store = home["devices"][:4]
    meter |= {"import_price": [abs(price) + 0.05 for price in meter["import_price"]], "export_price": 0.04}
    store |= {"min_kwh": 0, "max_kwh": store["capacity_kwh"], "final_value": 0.1}
    home["devices"] = [meter, roof | {"curtailable": True}, house, store]
    before, period = solve(home), seed % len(house["power_kw"])
    house["power_kw"][period] += 0.002 / (home["period_minutes"][period] / 60)
    rise = solve(home)["objective"] - before["objective"]
    assert before["marginal_price"]["home"][period] == near(rise / 0.002, 0.002)
