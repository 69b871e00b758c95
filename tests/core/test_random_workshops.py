"""Seeded random sites whose runs share resources, repeat, prefer hours and keep gaps, against the exact program."""

import pytest

from tests.core import reference
from tests.core.reference.workshops import workshop
from tests.core.support import solve
from tests.core.test_random_homes import HURRIED, SEEDS, assert_is_best

MIXES = [
    "uses",
    "gaps",
    "preferred",
    "repeats",
    "uses gaps preferred",
    "uses gaps repeats preferred",
    "uses gaps modes running windows",
    "uses gaps tight",
    "uses gaps preferred site",
]


@pytest.mark.parametrize("seed", SEEDS[::5])
@pytest.mark.parametrize("mix", MIXES)
def test_plan_is_as_good_as_the_exact_program(mix, seed):
    assert_is_best(workshop(seed, mix.split()))


@pytest.mark.parametrize("seed", SEEDS[::5])
@pytest.mark.parametrize("mix", MIXES)
def test_fallback_keeps_to_the_units_and_owns_up_to_its_misses(mix, seed):
    site = workshop(seed, mix.split())
    result = solve(site | HURRIED)
    assert result["status"] == "fallback"
    assert reference.replay(site, result).faults == []
