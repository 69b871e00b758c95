"""Device types of one's own are planned, replayed and run by rule as built-in ones are."""

import re
from pathlib import Path

import numpy as np
import pytest
import wattahead

from tests.core import support
from tests.core.own_types import (
    electrolyser,
    engine,
    fallback,
    own,
    plan,
    planner,
    store,
    tankless_engine,
    two_heaters,
)
from tests.core.support import at, battery, grid, load, near, output, scenario, shortfalls, solar, solve

PAGE = (Path(__file__).resolve().parents[2] / "docs/reference/own-device.md").read_text(encoding="utf-8")


def test_the_example_in_the_docs_prints_what_they_show(capsys):
    code, printed = re.search(r"```python\n(.*?)```\n\n```text\n(.*?)```", PAGE, re.DOTALL).groups()
    exec(code, {})
    assert capsys.readouterr().out == printed


HOME = (grid([0.1, 0.4, 0.2, 0.5], export_price=0.05), load([1, 2, 1, 3]), solar([0, 0, 4, 0]))


@pytest.mark.parametrize(
    ("home", "fields"),
    [
        (HOME, {"roundtrip_efficiency": "81%", "initial_kwh": "10%", "discharge_cost": 0.02}),
        (HOME, {"retention_per_hour": 0.9, "usage_kw": 0.5, "final_value": 0.15}),
        (HOME, {"min_charge_kw": 4, "maxima_kwh": 4.5, "roundtrip_efficiency": 0.9}),
        (HOME, {"minima_kwh": {"datetime": at(1.5), "value": 7}, "targets_kwh": [None, None, None, 1]}),
        (HOME, {"max_power_kw": [{"start": at(1), "end": at(4), "value": 2}], "minima_kwh": [None, 9, None, None]}),
        ((grid([-0.3, -0.2, -0.4, 0.1], export_price=-0.1),), {"roundtrip_efficiency": 0.64, "initial_kwh": 9}),
        ((grid(0.2, export_limit_kw=0), solar(4, curtailable=True)), {"roundtrip_efficiency": 0.64, "initial_kwh": 10}),
    ],
)
def test_a_declared_battery_matches_the_built_in_one(home, fields):
    built_in = battery(name="it", **fields)
    expected, result = support.plan(4, *home, built_in), plan(store, 4, *home, built_in | {"type": "own"})
    assert result["objective"] == near(expected["objective"])
    assert result["shortfalls"] == expected["shortfalls"]
    assert result["marginal_price"]["home"] == near(expected["marginal_price"]["home"])
    for name in ("charge_kw", "discharge_kw", "energy_kwh"):
        assert result["devices"]["it"][name] == near(expected["devices"]["it"][name])


def test_a_declared_battery_saves_what_the_built_in_one_does():
    # At 0.1, the built-in battery's automatic value is the one declared.
    built_in = battery(final_value=0.1)
    expected = wattahead.plan(scenario(4, *HOME, built_in)).explain()
    explained = planner(store).plan(scenario(4, *HOME, built_in | {"type": "own"})).explain()
    assert explained["savings"] == near(expected["savings"])
    assert explained["reasons"] == expected["reasons"] | {"battery": []}


def test_gas_is_made_in_the_cheap_hour_as_far_as_the_tank_allows():
    # 2.5 kWh of gas takes 5 kWh. With at least 2 kW in a second hour, only 3 are left for the cheapest.
    result = plan(electrolyser, 3, grid([0.1, 0.2, 0.9]), own(demand_kw=[0, 0, 2.5]))
    assert result["devices"]["it"] == {"power_kw": [3, 2, 0], "delivery_kw": [0, 0, 2.5], "tank_kwh": [0, 1.5, 2.5, 0]}
    assert result["objective"] == near(0.7)


def test_a_limit_that_rest_does_not_keep_gives_way_to_the_grid():
    devices = grid(0.1, import_limit_kw=3), own(demand_kw=[2, 1])
    result = plan(electrolyser, 2, *devices)
    assert result["shortfalls"] == [{"device": "it", "field": "demand_kw", "amount": 0.5, "unit": "kW", "at": at(0)}]
    with pytest.raises(wattahead.InfeasibleError, match=r"'it', field 'demand_kw' is missed by 0\.5 kW"):
        plan(electrolyser, 2, *devices, strict=True)


def test_a_limit_that_rest_keeps_is_not_passed_even_to_serve_a_load():
    def generator(device):
        device.flow("power_kw", "supply", max_kw=5)
        device.stock("fuel_kwh", {"power_kw": -1}, capacity_kwh=6, initial_kwh=6)
        device.limit("pressure", {"power_kw": 1, "fuel_kwh": -0.5}, at_most=0)

    for make in (plan, fallback):
        result = make(generator, 1, load(5, node="shed"), own(node="shed"))
        assert output(result, "it.power_kw") == near([2])  # p = (6 − p)/2
        assert shortfalls(result) == near({"house.power_kw": 3})


def test_usage_and_gain_stop_at_the_edges():
    def tank(device):
        device.flow("power_kw", "draw", max_kw=[1, 0])
        device.stock("tank_kwh", {"power_kw": 1}, capacity_kwh=2, usage_kw=device.series("usage_kw", "kW", low=None))
        device.limit("reserve", {"tank_kwh": 1}, at_least=[-np.inf, 0.25])

    for make in (plan, fallback):
        empty, full = (make(tank, 2, grid(0.1), own(usage_kw=kw)) for kw in ([4, 0], [0, -2.5]))
        assert (output(empty, "it.tank_kwh"), shortfalls(empty)) == ([0, 0, 0], {"it.tank_kwh": 3, "it.reserve": 0.25})
        assert (output(full, "it.tank_kwh"), shortfalls(full)) == ([0, 0, 2], {"it.tank_kwh": 0.5})
    assert [empty["shortfalls"][1][key] for key in ("unit", "at")] == ["kWh", at(2)]


def test_tied_flows_run_together():
    result = plan(engine, 2, grid([0.05, 0.4]), load(2), own(demand_kw=[1, 3]))
    assert [output(result, f"it.{flow}_kw") for flow in ("power", "heat", "boiler")] == [[0, 2], [0, 4], [1, 0]]
    assert result["objective"] == near(2 * 0.05 + 0.1 + 2 * 0.28)


@pytest.mark.parametrize(
    ("declare", "demand_kw", "expected"),
    [
        (electrolyser, [0.5, 0.5, 2], {"power_kw": [2, 0, 4], "delivery_kw": [0.5, 0.5, 2]}),
        (engine, [1, 1, 5], {"power_kw": [1, 0, 2], "heat_kw": [2, 0, 4], "boiler_kw": [0, 0, 1]}),
        (tankless_engine, [1, 3, 5], {"power_kw": [0, 1.5, 2], "boiler_kw": [1, 0, 1]}),
        (two_heaters, [3, 1, 4], {"upper_kw": [0, 2, 2], "lower_kw": [0, 0, 2]}),
    ],
)
def test_the_rule_meets_needs_as_they_come(declare, demand_kw, expected):
    result = fallback(declare, 3, grid(0.2), own(demand_kw=demand_kw))
    assert {name: output(result, f"it.{name}") for name in expected} == expected
    assert result["shortfalls"] == []


def test_the_rule_runs_a_generator_for_the_devices_own_draw():
    def pump(device):
        device.flow("generator_kw", "supply", max_kw=5)
        device.flow("pump_kw", "draw", max_kw=5)
        device.limit("pumping", {"pump_kw": 1}, at_least=2)

    assert fallback(pump, 1, load(1), own())["devices"]["it"] == {"generator_kw": [3], "pump_kw": [2]}


def test_the_rule_goes_to_the_next_level_within_the_grids_limit():
    device = battery(type="own", minima_kwh=[None, None, 5])
    result = fallback(store, 3, grid(0.2, import_limit_kw=3), load(1), device)
    assert output(result, "battery.charge_kw") == [2, 2, 1]


@pytest.mark.parametrize("declare", [electrolyser, engine, tankless_engine, two_heaters])
def test_a_day_too_large_to_prove_ends_near_its_bound(declare):
    hours = np.arange(288) / 12
    demand_kw = (1 + 0.8 * np.sin(hours / 3)) * (1 if declare is electrolyser else 2)
    home = grid(0.2 + 0.15 * np.sin(hours / 2), export_price=0.03), load(1.5)
    result = solve(scenario(24, *home, own(demand_kw=demand_kw), period_minutes=5), planner(declare))
    assert result["shortfalls"] == []
    assert result["objective"] < 1.02 * result["bound"]


def test_a_planner_replans_with_other_numbers_and_several_devices():
    kept = planner(store)
    for hour, prices in enumerate(([0.1, 0.5, 0.3], [0.5, 0.1, 0.3])):
        stores = (battery(type="own", name=name, capacity_kwh=kwh) for name, kwh in (("small", 1), ("large", 2)))
        result = solve(scenario(3, grid(prices), load(3), *stores, start=at(hour)), kept)
        assert result["bill"] == near([6 * 0.1 + 3 * 0.3, 3 * 0.5 + 6 * 0.1][hour])


def test_a_gap_that_was_filled_is_an_estimate():
    usage_kw = {"values": [{"start": at(0), "end": at(1), "value": "500 W"}], "missing": "hold"}
    result = plan(store, 2, grid(0.1), battery(type="own", usage_kw=usage_kw))
    assert result["estimates"] == [{"device": "battery", "field": "usage_kw", "from": at(1)}]
    assert result["bill"] == near(0.1)
