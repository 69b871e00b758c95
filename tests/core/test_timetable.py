"""The search that places more runs than one matrix can hold."""

import json
import os
import signal
import subprocess
import sys
from dataclasses import replace

import pytest
from wattahead.planning.planner import tuned_planner
from wattahead.solve.tuning import Tuning

from tests.core import reference
from tests.core.reference.home import LEFT_OUT
from tests.core.reference.workshops import workshop
from tests.core.support import at, battery, charger, grid, inverter, load, near, output, scenario, solve, washer
from tests.core.test_random_homes import SEEDS, UNHURRIED

HOURS = 240
CHEAP_HOURS = range(5, HOURS, 12)
BRIEF = Tuning(timetable_rounds=tuple(replace(each, moves_per_run=40) for each in Tuning().timetable_rounds))
# Small scenarios get a timetable too, so that the exact program can judge it.
ALWAYS = replace(BRIEF, timetable_min_runs=1, timetable_min_run_periods=1, many_runs=1, max_matrix_starts=0)


def depot(count=20, **fields):
    """Vans that share a charger, with just as many cheap hours: two of every three follow another on a later day."""
    prices = [0.1 if quarter // 8 * 2 + 1 in CHEAP_HOURS and quarter % 8 >= 4 else 0.5 for quarter in range(4 * HOURS)]
    vans = [washer(name=f"van {n}", uses=["charger"]) for n in range(count)]
    for number in (n for n in range(count) if n % 3):
        vans[number] |= {"after": [f"van {number - 1}"], "on_later_day": True}
    return scenario(HOURS, grid(prices), charger(), *vans, period_minutes=15, **(UNHURRIED | fields))


def large_depot(**fields):
    return depot(36, **fields)


def test_many_runs_take_every_cheap_hour_and_the_same_each_time():
    site = large_depot()
    result = solve(site, tuned_planner(BRIEF))
    assert (result["status"], result["bound"], result["shortfalls"]) == ("feasible", None, [])
    assert result["bill"] == near(2 * (20 * 0.1 + 16 * 0.5))
    assert reference.replay(site, result).faults == []
    assert solve(site, tuned_planner(BRIEF)) == result


def test_the_timetable_takes_over_from_a_matrix_that_runs_out_of_time():
    result = solve(depot(6), tuned_planner(replace(BRIEF, matrix_share=0.0)))
    assert (result["status"], result["bill"]) == ("feasible", near(6 * 2 * 0.1))


def test_a_matrix_that_copes_keeps_its_bound():
    windows = [{"earliest_start": at(24 * day), "finish_by": at(24 * day + 24)} for day in range(10)]
    site = depot(0)
    site["devices"].append(washer(windows=windows))
    result = solve(site)
    assert (result["status"], result["bill"]) == ("optimal", near(10 * 2 * 0.1))


@pytest.mark.parametrize("charge", [{"peak_import_price": 1}, {"peak_squared_price": 1}, {"import_limit_kw": 3}])
def test_runs_keep_apart_under_a_peak_charge_or_a_limit(charge):
    runs = (washer(name=f"run {n}", start_on="boundary") for n in range(4))
    result = solve(scenario(6, grid([0.1, 0.2, 0.2, 0.2, 0.3, 0.3], **charge), load(1), *runs), tuned_planner(ALWAYS))
    assert output(result, "grid.import_kw") == near([3, 3, 3, 3, 1, 1])


def test_runs_keep_within_the_connection_that_feeds_them():
    runs = (washer(name=f"run {n}", node="shed", start_on="boundary") for n in range(2))
    result = solve(
        scenario(3, grid([0.1, 0.3, 0.2]), inverter(source="home", target="shed", limit_kw=3), *runs),
        tuned_planner(ALWAYS),
    )
    assert output(result, "grid.import_kw") == near([2, 0, 2])


def test_a_run_may_lean_on_the_battery_to_keep_a_limit():
    result = solve(
        scenario(4, grid(0.2, import_limit_kw=1), battery(), washer(start_on="boundary")), tuned_planner(ALWAYS)
    )
    assert (result["shortfalls"], result["bill"]) == ([], near(0.4))


@pytest.mark.parametrize("seed", sorted({*SEEDS[::20], 35, 50}))
@pytest.mark.parametrize("mix", ["uses gaps preferred", "uses repeats", "uses gaps modes windows", "uses gaps site"])
def test_timetable_is_valid_and_leaves_out_no_more_than_the_matrix(mix, seed):
    site = workshop(seed, mix.split()) | UNHURRIED
    by_matrix = reference.replay(site, solve(site))
    result = solve(site, tuned_planner(ALWAYS))
    ledger = reference.replay(site, result)
    assert (result.get("cause"), ledger.faults) == (None, [])
    assert ledger.misses[LEFT_OUT] <= by_matrix.misses[LEFT_OUT] + 0.002


@pytest.mark.parametrize("has_a_plan", [False, True])
def test_cancelling_keeps_the_timetable_so_far(has_a_plan):
    told = []

    def progress(share, objective):
        told.append((share, objective))
        if (objective is not None) == has_a_plan:
            planner.cancel()

    site, planner = large_depot(), tuned_planner(BRIEF, progress)
    result = solve(site, planner)
    assert (result["status"], result["shortfalls"]) == ("feasible" if has_a_plan else "fallback", [])
    assert reference.replay(site, result).faults == []
    assert told[-1][1] == (near(result["objective"]) if has_a_plan else None)
    assert [share for share, _ in told] == sorted(share for share, _ in told)
    assert result["bill"] < 25  # by rule it is 30 or more


@pytest.mark.skipif(os.name != "posix", reason="needs a POSIX terminal and signals")
def test_the_command_shows_progress_and_ctrl_c_gives_the_best_plan(tmp_path):
    (file := tmp_path / "depot.json").write_text(json.dumps(large_depot(time_limit_seconds=30)))
    screen, terminal = os.openpty()
    with subprocess.Popen(
        [sys.executable, "-m", "wattahead", "plan", file],
        stdout=subprocess.PIPE,
        stderr=terminal,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    ) as process:
        os.close(terminal)
        seen = b""
        while b"  best " not in seen:
            seen += os.read(screen, 4096)
        process.send_signal(signal.SIGINT)
        printed = process.communicate(timeout=60)[0].decode()
    os.close(screen)
    assert process.returncode == 0
    assert b"Ctrl-C keeps the best plan" in seen
    assert all(words in printed for words in ("Status      feasible", "36 runs: 72.0 kWh", ", charger 1"))
