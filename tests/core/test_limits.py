"""A scenario that is too large is solved on coarser periods or by rule, and nothing grows with a least time."""

import gc
import weakref
from dataclasses import replace
from datetime import UTC, datetime

import numpy as np
import pytest
import wattahead
from wattahead.planning.planner import tuned_planner
from wattahead.planning.result import replay_of
from wattahead.schema.fields import Shape
from wattahead.schema.levels import Levels
from wattahead.schema.pooling import Pooling
from wattahead.schema.timeline import Timeline
from wattahead.solve import exact, lp
from wattahead.solve.tuning import Tuning

from tests.core import reference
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

HOURS = 8
CRAMPED = Tuning(max_megabytes=1.5, min_megabytes=0, coarse_minutes=(15, 60), own_period_hours=0.1, small_size=0)


def by_minute(*devices, **fields):
    prices = np.repeat([0.3, 0.1, 0.4, 0.35, 0.05, 0.2, 0.5, 0.3], 60).tolist()
    flicker = (1 + 0.3 * np.sin(np.arange(60 * HOURS))).tolist()
    return scenario(HOURS, grid(prices, export_price=0.02), load(flicker), *devices, period_minutes=1, **fields)


def pump(**fields):
    return {"type": "deferrable_load", "name": "pump", "max_power_kw": 1, "min_power_kw": 1, **fields}


@pytest.fixture
def solved_periods(monkeypatch):
    """The number of periods of each problem that HiGHS is given."""
    counts, real = [], lp.load
    monkeypatch.setattr(
        lp, "load", lambda problem, *a, **k: counts.append(problem.timeline.count) or real(problem, *a, **k)
    )
    return counts


@pytest.mark.parametrize(
    "device",
    [
        battery(roundtrip_efficiency=0.9, final_value=0),
        battery(modes=["self_consumption", "hold", "charge"], final_value=0),
        car(minima_kwh=[{"datetime": at(5.4), "value": 6}]),
        room(conductance_kw_per_c=0.05, min_c=20, max_c=22),
        pump(min_energy_kwh=2, min_on_minutes=40, min_off_minutes=40),
        washer(earliest_start=at(0.3)),
        washer(mode="breakable", duration_hours=1.61),
    ],
    ids=["battery", "modes", "car", "room", "pump", "run", "breakable"],
)
def test_a_plan_from_coarser_periods_is_valid_on_its_own_and_keeps_most_of_the_saving(device, solved_periods):
    home = by_minute(solar(0.2), device)
    planned = tuned_planner(CRAMPED).plan(home)
    result = planned.as_dict()
    assert set(solved_periods) == {38}  # six of a minute, and then quarters
    assert (result["status"], result["bound"], result["shortfalls"]) == ("feasible", None, [])
    assert len(result["boundaries"]) == len(result["marginal_price"]["home"]) + 1 == 60 * HOURS + 1
    assert reference.replay(home, result).faults == []
    assert planned.explain()["reasons"][device["name"]]
    least = solve(home, tuned_planner(Tuning(small_size=0)))["bound"]
    by_rule = solve(home | {"time_limit_seconds": 1e-9})["objective"]
    assert least - 1e-6 <= result["objective"] <= least + 0.1 * (by_rule - least)


def test_what_fits_no_length_of_period_is_planned_by_rule_and_never_loaded(solved_periods):
    result = solve(by_minute(battery()), tuned_planner(replace(CRAMPED, max_megabytes=0.01)))
    assert (result["status"], result["bound"], solved_periods) == ("fallback", None, [])
    assert "too large" in result["cause"]


def test_a_need_that_coarser_periods_cannot_meet_is_met_by_rule():
    home = by_minute(battery(), pump(needs={"start": at(3.05), "end": at(3.45), "value": 0.35}, max_power_kw=1))
    result = solve(home, tuned_planner(replace(CRAMPED, coarse_minutes=(60,))))
    assert (result["status"], result["shortfalls"]) == ("fallback", [])


def test_strict_is_refused_from_coarser_periods_too():
    with pytest.raises(wattahead.InfeasibleError):
        tuned_planner(CRAMPED).plan(by_minute(car(minima_kwh={"datetime": at(1), "value": 30}), strict=True))


def test_long_least_times_count_toward_the_size(solved_periods):
    roomy = replace(CRAMPED, max_megabytes=10)
    for minutes in (2, 120):
        solve(by_minute(pump(min_energy_kwh=2, min_on_minutes=minutes)), tuned_planner(roomy))
    assert solved_periods == [60 * HOURS, 38]


def test_pooled_levels_keep_the_ends_of_the_tightest_stretch():
    own = Timeline(datetime(2026, 1, 1, tzinfo=UTC), UTC, np.full(12, 10.0))
    levels = replace(Levels.throughout(0, own), values=np.array([1, 5, 5, 5, 1, 1, 1, 1, 1, 1, 1, 1.0]))
    pooled = Pooling(own, 60, 0).levels(levels, Shape.MINIMA)
    assert ((60 * pooled.times).tolist(), pooled.values.tolist()) == (near([20, 40, 60, 120]), [5, 5, 1, 1])


def test_the_mips_rows_do_not_grow_with_a_least_time(monkeypatch):
    rows, real = {}, exact.Mip._load
    monkeypatch.setattr(exact.Mip, "_load", lambda mip: rows.update({minutes: mip._extra.row_count}) or real(mip))
    for minutes in (120, 480):
        home = scenario(
            24, grid([0.1, 0.9] * 12), pump(min_energy_kwh=9, min_on_minutes=minutes, min_off_minutes=minutes)
        )
        assert solve(home)["status"] == "optimal"
    assert rows[120] == rows[480]


def test_by_rule_a_store_starts_only_when_it_can_stay_on():
    tank = car(
        capacity_kwh=10, initial_kwh=9, usage_kw=1, max_charge_kw=3, min_charge_kw=3, min_on_minutes=120, minima_kwh=10
    )
    result = solve(scenario(8, grid(0.2), tank, time_limit_seconds=1e-9))
    assert output(result, "car.charge_kw") == [0, 0, 0, 3, 3, 0, 0, 3]  # the horizon cuts the last stretch short


def test_by_rule_a_run_takes_the_first_start_with_room():
    home = scenario(6, grid(0.2, limit_kw=3), load([2.5, 0, 2.5, 2, 0, 0]), washer(power_kw=2, duration_hours=1.9))
    result = solve(home | {"time_limit_seconds": 1e-9})
    assert (output(result, "washer.start"), shortfalls(result)) == (at(4), {})


def test_a_plan_is_freed_without_a_full_collection():
    gc.disable()
    try:
        ledger = weakref.ref(replay_of(tuned_planner(CRAMPED).plan(by_minute(battery(), washer()))).ledger)
        assert ledger() is None
    finally:
        gc.enable()
