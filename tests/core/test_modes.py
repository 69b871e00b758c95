"""A battery that takes only some modes."""

import os

import pytest

from tests.core import reference
from tests.core.reference.home import Home
from tests.core.reference.homes import simple_home
from tests.core.reference.modes import obeyed_kw
from tests.core.support import (
    at,
    battery,
    car,
    grid,
    inverter,
    load,
    near,
    output,
    plan,
    refusal,
    scenario,
    solar,
    solve,
)
from tests.core.test_solve_large import CAR, KINDS, TANK, home, of_kind

SEEDS = range(int(os.environ.get("WATTAHEAD_SEEDS", "3")))
OWN = "self_consumption"
SETS = [
    [OWN],
    [OWN, "hold"],
    [OWN, "charge"],
    [OWN, "export"],
    [OWN, "no_discharge"],
    [OWN, "no_charge"],
    [OWN, "no_discharge", "no_charge", "hold", "charge"],
    ["hold", "charge", "export"],
    ["no_discharge", "hold"],
]


def with_modes(raw, modes):
    devices = [device | {"modes": modes} if device["name"] == "battery" else device for device in raw["devices"]]
    return raw | {"devices": devices, "time_limit_seconds": 120}


def assert_obeyed(raw, result, modes):
    (device,), planned = (d for d in raw["devices"] if d["name"] == "battery"), result["devices"]["battery"]
    supplied = [out - back for out, back in zip(planned["discharge_kw"], planned["charge_kw"], strict=True)]
    flows = zip(supplied, output(result, "grid.import_kw"), output(result, "grid.export_kw"), strict=True)
    assert set(planned["mode"]) <= set(modes)
    assert obeyed_kw(Home(raw), device, planned, [own + bought - sold for own, bought, sold in flows]) == near(supplied)
    assert reference.replay(raw, result).faults == []


def test_each_mode_is_named_where_it_is_needed():
    prices = grid([0.1, 0.3, 0.9, 0.9, 0.5, 0.5], export_price=[0, 0, 0, 0.8, 0.2, 0], export_limit_kw=4)
    result = plan(6, prices, load([1, 1, 1, 0, 0, 0]), solar([0, 0, 0, 0, 1, 1]), battery(final_value=0.05))
    assert output(result, "battery.mode") == ["charge", "no_discharge", OWN, "export", "no_charge", OWN]


def test_self_consumption_alone_cannot_save_itself_for_the_dear_hour():
    devices = grid([0.1, 0.5]), load(2)
    assert plan(2, *devices, battery(initial_kwh=2, modes=[OWN]))["bill"] == near(1.0)
    assert plan(2, *devices, battery(initial_kwh=2, modes=[OWN, "hold"]))["bill"] == near(0.2)


def test_battery_that_can_only_hold_cannot_give_half_of_the_load():
    devices = grid([0.2, 0.5]), load(2), battery(initial_kwh=3, modes=[OWN, "hold"])
    assert output(plan(2, *devices), "battery.discharge_kw") == near([0, 2])


def test_curtailing_with_room_in_the_battery_is_not_called_self_consumption():
    devices = grid([0.2, -1], export_price=-0.1), solar([3, 0], curtailable=True), battery(capacity_kwh=5)
    assert output(plan(2, *devices), "battery.mode")[0] == "no_charge"


def test_self_consumption_keeps_to_the_charge_curve():
    curve = [{"level_kwh": 5, "power_kw": 4}, {"level_kwh": 7, "power_kw": 2}, {"level_kwh": 10, "power_kw": 1}]
    result = plan(2, grid(0.3, export_price=0.2), solar(5), battery(initial_kwh=3, charge_curve=curve, modes=[OWN]))
    assert output(result, "battery.charge_kw") == near([3, 1.75])


def test_self_consumption_behind_an_inverter_keeps_to_its_limit():
    devices = solar([8, 0], node="dc"), battery(node="dc", max_power_kw=9, modes=[OWN]), inverter(limit_kw=2), load(3)
    result = plan(2, grid([0.3, 0.1]), *devices)
    assert (output(result, "battery.energy_kwh"), output(result, "battery.mode")) == (near([0, 6, 4]), [OWN, OWN])


@pytest.mark.parametrize(
    ("fields", "field"),
    [({"modes": []}, "modes"), ({"modes": ["auto"]}, "modes"), ({"modes": [OWN], "min_charge_kw": 1}, "min_charge_kw")],
)
def test_bad_modes_are_refused(fields, field):
    assert refusal(scenario(1, grid(0.2), battery(**fields))).field == field


@pytest.mark.parametrize("seed", SEEDS)
@pytest.mark.parametrize("modes", SETS, ids="+".join)
def test_small_home_matches_the_exact_program_and_is_obeyed(modes, seed):
    raw = with_modes(simple_home(seed + 100 * SETS.index(modes), periods=(5, 10)), modes)
    result = solve(raw)
    assert_obeyed(raw, result, modes)
    best = reference.best(raw, {"battery": output(result, "battery.final_value")})
    assert result["status"] == "optimal"
    assert bool(result["shortfalls"]) != best.is_possible
    assert not best.is_possible or result["objective"] == near(best.cost, 0.005)


@pytest.mark.parametrize("modes", SETS, ids="+".join)
def test_fallback_keeps_to_the_modes(modes):
    raw = with_modes(home(CAR, periods=24, minutes=60, store={"minima_kwh": 3}), modes)
    assert_obeyed(raw, solve(raw | {"time_limit_seconds": 1e-9}), modes)


@pytest.mark.parametrize(("name", "modes"), zip([name for name in KINDS if "inverter" not in name], SETS, strict=False))
def test_large_home_is_obeyed(name, modes):
    raw = with_modes(of_kind(name), modes)
    result = solve(raw)
    assert result["status"] != "fallback"
    assert_obeyed(raw, result, modes)


@pytest.mark.parametrize("modes", [[OWN, "no_discharge"], [OWN, "no_discharge", "charge", "export"]])
@pytest.mark.parametrize("time_limit_seconds", [60, 1e-9])
@pytest.mark.parametrize("charger", [car(minima_kwh=[{"datetime": at(1), "value": 5}]), load([5, 0], name="car")])
def test_battery_never_feeds_a_device_that_it_avoids(charger, time_limit_seconds, modes):
    guarded = battery(initial_kwh=10, modes=modes, no_discharge_while=["car"])
    result = solve(scenario(2, grid(0.3), guarded, load(1), charger, time_limit_seconds=time_limit_seconds))
    assert (result["bill"], output(result, "battery.mode")) == (near(1.8), ["no_discharge", OWN])


@pytest.mark.parametrize("modes", [[OWN, "no_discharge", "charge"], [OWN, "no_discharge", "charge", "export"]])
@pytest.mark.parametrize("sooner", [False, True])
def test_large_home_keeps_its_battery_out_of_the_car(modes, sooner):
    guarded = {"no_discharge_while": ["car"], "initial_kwh": 10, "modes": modes}
    result = solve(home(CAR | {"prefer_charging_sooner": sooner}, TANK, store=guarded, meter={"import_price": 0.25}))
    both = zip(output(result, "battery.discharge_kw"), output(result, "car.charge_kw"), strict=True)
    assert (result["shortfalls"], max(map(min, both))) == ([], 0)
    assert result["objective"] == near(2.9413, 0.05)  # proven by a long solve; the bound is far below it
