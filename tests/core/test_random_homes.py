"""Seeded random homes against the exact program and the replay. WATTAHEAD_SEEDS=500 tries more of each kind."""

import os

import pytest

from tests.core import reference
from tests.core.reference.home import GRID, LEFT_OUT, RANKS, SUPPLY
from tests.core.reference.homes import extended_home, impossible_home, in_currency, mixed_home, simple_home
from tests.core.support import near, needs_shared, shared_module, solve

SEEDS = range(int(os.environ.get("WATTAHEAD_SEEDS", "20")))
UNHURRIED = {"time_limit_seconds": 120}  # a busy machine must not turn "optimal" into "feasible"


def replayed(home):
    result = solve(home | UNHURRIED)
    assert result["status"] != "fallback", result.get("cause")
    ledger = reference.replay(home, result)
    assert ledger.faults == []
    return result, ledger


def exact(home, result):
    return reference.best(home, {name: device.get("final_value") for name, device in result["devices"].items()})


def assert_misses_no_more(ledger, best):
    """Rank by rank, as far as both weigh a miss alike: the program leaves out a run that cannot fit its window."""
    for rank in (SUPPLY, GRID, LEFT_OUT):
        assert ledger.misses[rank] <= best.misses[rank] + 0.005, rank
        if ledger.misses[rank] < best.misses[rank] - 0.005:
            return


@pytest.mark.parametrize("seed", SEEDS)
@pytest.mark.parametrize("make", [simple_home, mixed_home, extended_home])
def test_plan_is_as_good_as_the_exact_program(make, seed):
    home = make(seed)
    result, ledger = replayed(home)
    best = exact(home, result)
    if best.cost is None:
        assert result["shortfalls"]
        assert_misses_no_more(ledger, best)
        return
    assert ledger.misses == near(dict.fromkeys(RANKS, 0), 0.002)
    assert result["objective"] + ledger.moving_costs == near(best.cost, 0.005)
    assert result["bound"] <= best.cost + 0.001
    assert result["status"] == "optimal"


@pytest.mark.parametrize("seed", SEEDS)
def test_impossible_home_gets_a_plan_that_keeps_the_first_ranks(seed):
    home = impossible_home(seed)
    result, ledger = replayed(home)
    best = exact(home, result)
    assert best.cost is None
    assert result["shortfalls"]
    assert_misses_no_more(ledger, best)


@pytest.mark.parametrize("seed", SEEDS[::2])
def test_home_in_yen_misses_the_same(seed):
    home = impossible_home(seed)
    (euro_plan, euros), (yen_plan, yen) = replayed(home), replayed(in_currency(home, 160))
    assert yen.misses == near(euros.misses, 0.01)
    assert yen_plan["objective"] / 160 == near(euro_plan["objective"], 0.01)


@pytest.mark.parametrize("seed", SEEDS)
@pytest.mark.parametrize("make", [simple_home, mixed_home, extended_home, impossible_home])
def test_fallback_keeps_to_physics_and_owns_up_to_its_misses(make, seed):
    home = make(seed)
    result = solve(home | {"time_limit_seconds": 1e-9})
    assert result["status"] == "fallback"
    assert reference.replay(home, result).faults == []


@needs_shared
@pytest.mark.parametrize("seed", SEEDS[::2])
@pytest.mark.parametrize("make", [simple_home, mixed_home, impossible_home])
def test_plan_passes_the_shared_checker(make, seed):
    home = make(seed)
    assert shared_module("check_plan").check(home, solve(home | UNHURRIED)) == []
