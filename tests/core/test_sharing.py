"""Stores and loads that share a resource, and a room's second source of heat."""

import pytest
import wattahead

from tests.core import reference
from tests.core.reference import reasons as truth
from tests.core.reference.homes import sharing_home
from tests.core.support import (
    battery,
    car,
    charger,
    grid,
    near,
    output,
    plan,
    pool,
    refusal,
    room,
    scenario,
    solve,
    washer,
)

USES = {"uses": ["charger"]}


def told(home, name):
    return [reason["text"] for reason in wattahead.plan(home).explain()["reasons"][name]]


def test_two_users_of_one_unit_share_the_cheap_hour():
    users = room(min_c=[None, None, 21], **USES), car(minima_kwh=[None, None, 5], **USES)
    result = plan(3, grid([0.1, 0.3, 0.4]), charger(), *users)
    assert output(result, "car.charge_kw") == near([5, 0, 0])
    assert output(result, "room.power_kw") == near([0, 1, 0])
    assert output(result, "charger.in_use") == near([1, 0.5, 0])


@pytest.mark.parametrize(("least", "bill"), [({}, 0.35), ({"min_power_kw": 0.5}, 0.55)])
def test_user_with_a_least_power_takes_a_whole_unit(least, bill):
    users = pool(min_energy_kwh=1, **least, **USES), car(minima_kwh=[None, 2.5], **USES)
    assert plan(2, grid([0.1, 0.3]), charger(), *users)["bill"] == near(bill)


def test_draw_has_only_what_a_run_leaves_throughout_the_period():
    users = washer(duration_hours=0.5, latest_start="2026-01-15T00:15:00+01:00", **USES), pool(min_energy_kwh=1, **USES)
    assert output(plan(2, grid([0.1, 0.3]), charger(), *users), "pool.power_kw") == near([0, 1])


def test_rule_gives_the_unit_first_to_the_one_that_needs_all_of_it():
    users = room(min_c=20, gain_kw=-0.5, **USES), car(minima_kwh=[None, 5], min_charge_kw=5, **USES)
    result = solve(scenario(2, grid(0.2), charger(), *users, time_limit_seconds=1e-9))
    assert result["status"] == "fallback"
    assert output(result, "car.charge_kw") == near([5, 0])
    assert output(result, "room.power_kw") == near([0, 1])


def test_reason_names_the_resource_only_where_no_price_explains_the_wait():
    users = pool(min_energy_kwh=2, **USES), car(minima_kwh=[5, 10, None], **USES)
    home = scenario(3, grid([0.4, 0.1, 0.3]), charger(), *users)
    assert told(home, "pool")[:2] == [
        "Waiting until 02:00, when power costs 0.30 and not 0.40",
        "Waiting its turn: charger is in use",
    ]


def test_store_that_is_full_does_not_wait_its_turn():
    full = car(initial_kwh=50, usage_kw=[0, 5, 0], minima_kwh=[None, None, 50], **USES)
    home = scenario(3, grid([0.1, 0.5, 0.3]), charger(), pool(min_energy_kwh=2, **USES), full)
    assert told(home, "car")[0] == "Waiting until 02:00"


def test_second_source_heats_when_power_is_dear_and_is_no_part_of_the_bill():
    hybrid = room(efficiency=3, min_c=[23, 26], max_c=[23, 27], backup_heat_kw=10, backup_price=0.12)
    result = plan(2, grid([0.24, 0.6]), hybrid)
    assert (result["bill"], result["objective"]) == near((0.24, 0.6))
    assert output(result, "room.backup_kw") == near([0, 3])
    assert told(scenario(2, grid([0.24, 0.6]), hybrid), "room")[1] == (
        "Heating with its second source at 0.12 for heat, while power costs 0.60"
    )


def test_second_source_makes_up_by_rule_for_what_the_first_cannot_give():
    hybrid = room(min_c=[23, None, 24], backup_heat_kw=10, backup_price=0.12)
    result = solve(scenario(3, grid(0.2), hybrid, time_limit_seconds=1e-9))
    assert output(result, "room.power_kw") == near([2, 1, 0])
    assert output(result, "room.backup_kw") == near([1, 0, 0])


def test_battery_that_only_follows_the_home_cannot_share():
    error = refusal(scenario(2, grid(0.2), charger(), battery(modes=["self_consumption"], **USES)))
    assert (error.device, error.field) == ("battery", "uses")


@pytest.mark.parametrize("seed", range(3))
def test_long_plan_of_a_sharing_home_is_valid_and_its_reasons_are_true(seed):
    home = sharing_home(seed, (60, 60))
    made = wattahead.plan(home)
    result = made.as_dict()
    assert result["status"] != "fallback"
    assert reference.replay(home, result).faults == []
    assert list(truth.faults(home, result, made.explain()["reasons"])) == []
