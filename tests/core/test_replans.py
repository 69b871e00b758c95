"""Re-plans that start from the last plan's choices, while load and levels stray from what was planned."""

import random
from math import cos, pi

import pytest
import wattahead
from wattahead.planning.planner import tuned_planner
from wattahead.solve import resuming, search
from wattahead.solve.lp import Lp, Simplex
from wattahead.solve.restricted_lp import Choices
from wattahead.solve.tuning import Tuning

from benchmarks.reshape import moved_on
from benchmarks.year import days_of
from tests.core import reference
from tests.core.support import at, battery, grid, inverter, load, needs_shared, pool, scenario, solar, solve, washer

PERIODS, HOURS = 96, 0.25
TANK = {"name": "tank", "max_discharge_kw": 0, "max_power_kw": 2, "min_charge_kw": 2, "min_kwh": 2, "usage_kw": 0.3}
HOMES = {
    "battery": [battery(roundtrip_efficiency=0.9, final_value=0.2)],
    "tank": [battery(**TANK)],
    "lossy": [battery(running_loss_kw=0.04, final_value=0.2)],
    "two": [battery(final_value=0.2), battery(name="spare", capacity_kwh=4, roundtrip_efficiency=0.9)],
    "full": [battery(roundtrip_efficiency=0.9, node="dc"), inverter(), battery(**TANK), washer(earliest_start=at(4))],
}


def home(name, step, states, chance, sign=1):
    hours = [HOURS * (step + period) for period in range(PERIODS)]
    prices = [0.25 + 0.15 * sign * cos(pi * (int(hour) - 1) / 7) for hour in hours]
    sun = [max(0, 3 - abs(hour - 12) / 2) for hour in hours]
    use = [0.8 + 0.02 * chance.random() for _ in hours]
    own = [
        each | states.get(each["name"], {"initial_kwh": 3} if each["type"] == "battery" else {}) for each in HOMES[name]
    ]
    devices = grid(prices, export_price=0.06), solar(sun), load(use), *own
    return scenario(PERIODS * HOURS, *devices, start=at(hours[0]), period_minutes=60 * HOURS, switch_cost=0.01)


def states_after(plan, chance):
    stores = {name: each for name, each in plan["devices"].items() if "energy_kwh" in each}
    states = {
        name: {"initial_kwh": max(each["energy_kwh"][1] - 0.01 * chance.random(), 0)} for name, each in stores.items()
    }
    for name in stores.keys() - {"tank"}:
        states[name]["initial_mode"] = stores[name]["mode"][0]
    return states


@pytest.fixture
def fresh_searches(monkeypatch):
    searches, afresh = [], search.Search._search_afresh
    monkeypatch.setattr(search.Search, "_search_afresh", lambda *given: searches.append(1) or afresh(*given))
    return searches


@pytest.mark.parametrize("name", HOMES)
def test_replans_keep_their_choices_and_stay_near_a_cold_plan(name, fresh_searches):
    planner, chance, states = wattahead.Planner(), random.Random(1), {}
    for step in range(7):
        raw = home(name, step, states, chance)
        plan = solve(raw, planner)
        assert plan["status"] != "fallback"
        assert plan["bound"] <= plan["objective"] + 1e-6
        states = states_after(plan, chance)
    if name != "two":  # in so short a horizon, the switch that their stray levels add is cause enough
        assert len(fresh_searches) <= 4
    assert reference.replay(raw, plan).faults == []
    assert plan["objective"] <= solve(raw)["objective"] + 0.03


@pytest.mark.parametrize(("name", "switch_cost"), [("battery", 0.01), ("full", 0.01), ("tank", 0)])
def test_new_prices_are_planned_for_at_once(name, switch_cost):
    planner, chance = wattahead.Planner(), random.Random(1)
    first = solve(home(name, 0, {}, chance) | {"switch_cost": switch_cost}, planner)
    turned = home(name, 1, states_after(first, chance), chance, sign=-1) | {"switch_cost": switch_cost}
    assert solve(turned, planner)["objective"] <= solve(turned)["objective"] + 0.001


@pytest.mark.parametrize(("periods", "is_tried"), [(1, True), (12, False)])
def test_the_last_choices_are_not_tried_after_a_leap_in_time(periods, is_tried, monkeypatch):
    planner, chance, tries, resumption = wattahead.Planner(), random.Random(1), [], search.Resumption
    monkeypatch.setattr(search, "Resumption", lambda *given: tries.append(1) or resumption(*given))
    for step in (0, periods):
        solve(home("tank", step, {}, chance), planner)
    assert bool(tries) is is_tried


def test_a_load_that_ran_for_the_last_of_its_need_stops_once_that_is_met():
    planner, need = wattahead.Planner(), [{"start": at(0), "end": at(HOURS), "value": 4}]

    def pump_kw(delivered_kwh):
        pump = pool(min_power_kw=2, needs=need, delivered_kwh=delivered_kwh)
        raw = home("tank", 0, {}, random.Random(1))
        return solve(raw | {"devices": [*raw["devices"], pump]}, planner)["devices"]["pool"]["power_kw"][0]

    assert [pump_kw(3.999), pump_kw(4)] == [2, 0]


@pytest.mark.parametrize("switch_cost", [0, 0.01])
def test_a_battery_that_follows_takes_the_sun_that_a_one_way_inverter_would_export(switch_cost):
    follower = battery(node="dc", modes=["self_consumption"])
    devices = grid(0.3, export_price=0.2), solar(3, node="dc"), load(1), follower, inverter()
    assert solve(scenario(2, *devices, switch_cost=switch_cost))["devices"]["battery"]["charge_kw"] == [2, 2]


def test_outdated_choices_are_not_kept_because_a_dive_fails(monkeypatch):
    planner, chance, dive = wattahead.Planner(), random.Random(1), search.dive
    solve(home("full", 0, {}, chance), planner)
    monkeypatch.setattr(search, "dive", lambda lp, relaxed: dive(lp, relaxed) if lp.problem.misses else None)
    monkeypatch.setattr(resuming.Resumption, "improved", lambda _: None)
    for step in (1, 2):
        raw = home("full", step, {}, chance, sign=-1)
        assert solve(raw, planner)["objective"] <= solve(raw)["objective"] + 0.03


def test_a_routine_fresh_search_that_does_worse_leaves_the_last_choices(monkeypatch, fresh_searches):
    def start_latest(self, root, is_valid):
        latest = {run: len(run.firsts) - 1 for run in self.problem.one_ofs}
        return afresh(self, self._rank(Choices.none(self.problem).with_options(latest)), is_valid)

    planner, raw = tuned_planner(Tuning(small_size=0, max_kept_replans=0)), home("full", 0, {}, random.Random(1))
    first, afresh = solve(raw, planner), search.Search._search_afresh
    monkeypatch.setattr(search.Search, "_search_afresh", start_latest)
    fresh_searches.clear()
    assert solve(raw, planner)["objective"] <= first["objective"] + 0.001
    assert fresh_searches


@needs_shared
def test_a_replan_starts_from_its_plans_basis_even_if_the_tie_breaks_changed_nothing(monkeypatch):
    raw, planner = list(days_of("full", 51).values())[6], wattahead.Planner()
    raw, starts, run = moved_on(raw, planner.plan(raw).as_dict()), [], Lp._run
    monkeypatch.setattr(Lp, "_run", lambda lp, start: starts.append(start) or run(lp, start))
    for _ in range(3):
        raw = moved_on(raw, planner.plan(raw).as_dict())
    assert Simplex.FROM_SHIFTED in starts
    assert Simplex.FROM_AFAR not in starts
