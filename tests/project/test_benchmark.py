"""The benchmark measures the homes that it says it does, and can fail."""

import subprocess
import sys
from pathlib import Path
from xml.etree import ElementTree

import pytest

from benchmarks.checks import faults
from benchmarks.homes import HOMES
from benchmarks.long_solve import Program
from benchmarks.report import Table
from benchmarks.reshape import lengthened, moved_on, on_periods
from benchmarks.timing import plan_of
from benchmarks.year import days_of
from tests.core.support import at, battery, grid, inverter, load, needs_shared, scenario, washer

ROOT = Path(__file__).parents[2]


def test_a_missed_target_is_marked_and_counted():
    table = Table("Title", ("Home",))
    cells = [table.at_most(1.5, 1.5), table.at_most(1.51, 1.5), table.at_most(float("nan"), 1), table.at_least(49, 50)]
    assert ["MISSES" in cell for cell in cells] == [False, True, True, True]
    assert table.misses == 3


def test_moving_on_follows_the_plan():
    store = battery(initial_kwh=1, targets_kwh=[None] * 47 + [1])
    before = scenario(48, grid([0.1, *range(1, 48)]), store, washer(duration_hours=2))
    after = moved_on(before, plan_of(before))
    assert after["start"] == at(1)
    assert after["devices"][0]["import_price"] == [*range(1, 48), 24]
    assert after["devices"][1]["targets_kwh"] == store["targets_kwh"]
    assert after["devices"][1]["initial_kwh"] == pytest.approx(1 + 2)  # enough for the washer's second hour
    assert after["devices"][2]["started_at"] == at(0)


def test_other_periods_take_the_mean_price_and_the_tightest_limit():
    changed = on_periods(scenario(2, grid([1, 4]), battery(max_charge_kw=[5, 2])), [30, 45, 45])
    assert changed["devices"][0]["import_price"] == [1, 2, 4]
    assert changed["devices"][1]["max_charge_kw"] == [5, 2, 2]


@needs_shared
def test_a_switch_that_chatters_is_a_fault():
    free = scenario(4, grid([1, 2, 1, 2]), battery(max_discharge_kw=0, min_charge_kw=5, targets_kwh=[None] * 3 + [10]))
    held = free | {"devices": [free["devices"][0], free["devices"][1] | {"min_on_minutes": 60, "min_off_minutes": 90}]}
    assert faults("home", free, plan_of(free)) == []
    assert faults("home", held, plan_of(free)) == ["home: battery switches sooner than it may"]


@needs_shared
def test_a_battery_need_not_supply_more_than_its_inverter_passes():
    def home(limit_kw):
        store = battery(node="dc", initial_kwh=9, modes=["self_consumption"])
        return scenario(2, grid(0.3), load(4), store, inverter(limit_kw=limit_kw), switch_cost=0.01)

    plan = plan_of(home(3))
    assert faults("home", home(3), plan) == []
    assert "in self_consumption gives 4.00 kW, planned 3.00" in faults("home", home(5), plan)[0]


@needs_shared
@pytest.mark.parametrize(("case", "day"), [("spot", "2025-02-11"), ("negative", "2025-01-17")])
def test_a_files_own_day_has_the_files_prices(case, day):
    built = {str(date): home for date, home in days_of(case, 357).items()}[day]["devices"][0]
    # The files count in market time, which is an hour behind Sydney's summer clocks.
    for field in ("import_price", "export_price"):
        assert built[field][12:] == pytest.approx(HOMES[case].scenario()["devices"][0][field][:-12])


@needs_shared
@pytest.mark.parametrize("name", ["plain", "negative", "three-runs", "full"])
def test_the_long_solve_ends_between_a_plan_and_its_bound(name):
    home = lengthened(HOMES[name].scenario(), 3)
    home["devices"] = [{key: d[key] for key in d if key != "minima_kwh"} for d in home["devices"]]  # past these hours
    plan = plan_of(home)
    assert plan["bound"] - 0.001 <= Program(home, plan).solve(60) <= plan["objective"] + 0.001


@needs_shared
def test_the_command_prints_tables_and_draws_the_chart(tmp_path):
    options = ["--home", "plain", "--days", "1", "--repeats", "1", "--chart", tmp_path / "chart.svg"]
    command = [sys.executable, "-m", "benchmarks", "files", "replans", "days", *options]
    done = subprocess.run(command, cwd=ROOT, capture_output=True, text=True, check=False)
    assert done.stdout.endswith("Faults: 0. Sections that could not run: 0.\n"), done.stdout + done.stderr
    assert done.stdout.count("| plain") == 7
    assert "plain" in ElementTree.parse(tmp_path / "chart.svg").getroot().itertext()
