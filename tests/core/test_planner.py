"""A planner that is used again, and the plan by rule when the solver gives none."""

import pytest
import wattahead

from tests.core import reference
from tests.core.reference.homes import extended_home, impossible_home, mixed_home, simple_home
from tests.core.support import (
    at,
    battery,
    car,
    grid,
    load,
    near,
    output,
    room,
    scenario,
    shortfalls,
    solar,
    solve,
    washer,
)


def day_from(hour):
    hours = range(hour, hour + 12)
    prices = [0.05 * (h * 7 % 9) - 0.05 for h in hours]
    sun = [max(0, 4 - abs(h - 10)) for h in hours]
    devices = grid(prices, export_price=0.02), solar(sun), load(1), battery(initial_kwh=hour, roundtrip_efficiency=0.9)
    return scenario(12, *devices, washer(duration_hours=1.5), start=at(hour))


def test_plans_that_move_on_match_fresh_ones():
    planner = wattahead.Planner()
    for hour in (0, 1, 2, 2, 5, 3):
        home = day_from(hour)
        again, fresh = solve(home, planner), solve(home)
        assert reference.replay(home, again).faults == []
        assert again["objective"] == near(fresh["objective"])
        assert output(again, "washer.start") == output(fresh, "washer.start")


def test_planner_takes_a_wholly_different_home():
    planner = wattahead.Planner()
    for home in (
        make(seed) for seed in (1, 3, 4) for make in (simple_home, impossible_home, mixed_home, extended_home)
    ):
        again = solve(home, planner)
        assert reference.replay(home, again).faults == []
        assert again["objective"] == near(solve(home)["objective"], 0.005)


def test_planner_sees_a_scenario_that_was_changed_in_place():
    planner, home = wattahead.Planner(), scenario(2, grid([0.1, 0.3]), washer())
    assert output(solve(home, planner), "washer.start") == at(0)
    home["devices"][0]["import_price"].reverse()
    assert output(solve(home, planner), "washer.start") == at(1)


def test_planner_goes_on_after_a_refusal():
    planner = wattahead.Planner()
    first = solve(day_from(0), planner)
    with pytest.raises(wattahead.ScenarioError):
        planner.plan(scenario(1, grid("dear")))
    with pytest.raises(wattahead.InfeasibleError):
        planner.plan(scenario(1, grid(0.2), car(minima_kwh=40), strict=True))
    assert solve(day_from(0), planner)["objective"] == near(first["objective"])


def test_same_scenario_gives_the_same_plan():
    assert solve(day_from(0))["devices"] == solve(day_from(0))["devices"]


def test_solved_plan_has_no_cause():
    assert "cause" not in solve(day_from(0))


def by_rule(hours, *devices):
    result = solve(scenario(hours, *devices, time_limit_seconds=1e-9))
    assert result["status"] == "fallback"
    return result


def test_fallback_says_why_and_proves_nothing():
    result = by_rule(2, grid(0.2), load(1))
    assert "time" in result["cause"]
    assert (result["bound"], result["bill"]) == (None, near(0.4))


def test_fallback_battery_follows_the_net_load():
    result = by_rule(3, grid([0.1, 0.1, 9]), solar([4, 0, 0]), load([1, 2, 2]), battery())
    assert output(result, "battery.energy_kwh") == near([0, 3, 1, 0])


def test_fallback_moves_each_store_toward_its_next_requirement():
    heated = room(conductance_kw_per_c=0.05, min_c=20)
    result = by_rule(4, grid(0.2), car(minima_kwh={"datetime": at(3), "value": 12}), heated)
    assert result["shortfalls"] == []
    assert output(result, "car.energy_kwh")[3] == near(12)


def test_fallback_starts_each_run_when_it_first_may():
    result = by_rule(
        4, grid([0.4, 0.3, 0.2, 0.1]), washer(name="dryer", after=["washer"]), washer(earliest_start=at(0.5))
    )
    assert (output(result, "washer.start"), output(result, "dryer.start")) == (at(0.5), at(1.5))


def test_fallback_lists_its_misses():
    assert shortfalls(by_rule(1, grid(0.2), car(minima_kwh=8))) == near({"car.minima_kwh": 3})


def test_cancelled_planner_gives_only_fallbacks():
    planner = wattahead.Planner()
    planner.cancel()
    for hour in (0, 1):
        result = solve(day_from(hour), planner)
        assert result["status"] == "fallback"
        assert reference.replay(day_from(hour), result).faults == []
    assert solve(day_from(0))["status"] == "optimal"
