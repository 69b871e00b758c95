"""Full-size homes, which the dive plans with no help from the MIP solver."""

import math
import sys
import threading
from itertools import pairwise

import pytest
import wattahead
from wattahead.planning.planner import tuned_planner
from wattahead.solve import exact, search, solver
from wattahead.solve.tuning import Tuning

from tests.core import reference
from tests.core.support import (
    at,
    battery,
    car,
    grid,
    inverter,
    load,
    near,
    output,
    pool,
    room,
    scenario,
    solar,
    solve,
    washer,
)

UNHURRIED = {"time_limit_seconds": 120}


def day(periods, minutes):
    hours = [minutes * t / 60 for t in range(periods)]
    sun = [round(max(0.0, 5 * math.sin((h % 24 - 6) * math.pi / 12) - 0.6 * (int(h * 3) % 4 == 0)), 3) for h in hours]
    house = [round(0.4 + 1.5 * (17 <= h % 24 < 21) + 0.1 * (int(h * 2) % 3), 3) for h in hours]
    price = [round(0.22 + 0.1 * math.sin(int(h) * 0.7) + 0.15 * (17 <= h % 24 < 20), 4) for h in hours]
    return price, sun, house


def home(*more, periods=288, minutes=5, shift=0.0, store=(), meter=(), node="home"):
    price, sun, house = day(periods, minutes)
    devices = (
        grid(
            **{
                "import_price": [p + shift for p in price],
                "export_price": 0.05 + shift,
                "import_limit_kw": 11,
                **dict(meter),
            }
        ),
        solar(sun, curtailable=True, node=node),
        load(house),
        battery(**{"initial_kwh": 4, "min_kwh": 1, "roundtrip_efficiency": 0.9, "node": node, **dict(store)}),
    )
    return scenario(periods * minutes / 60, *devices, *more, period_minutes=minutes, **UNHURRIED)


def heated(**fields):
    building = {"capacity_kwh_per_c": 8, "conductance_kw_per_c": 0.2, "outdoor_c": 4, "efficiency": 3}
    return room(**{**building, "min_c": 19.5, "max_c": 22, "min_power_kw": 0.6, **fields})


TANK = battery(name="tank", initial_kwh=4, min_kwh=2, max_discharge_kw=0, max_power_kw=2, min_charge_kw=2, usage_kw=0.4)
CAR = car(min_charge_kw=1.4, minima_kwh=[{"datetime": at(7.5), "value": 15}])
KINDS = {
    "negative prices": {"shift": -0.3},
    "export above import": {"meter": {"export_price": 0.2}},
    "export above import, behind an inverter": {
        "meter": {"export_price": 0.2},
        "node": "dc",
        "more": [inverter(reverse_limit_kw=5, efficiency=0.96)],
    },
    "under its band": {"store": {"initial_kwh": 0.2}},
    "runs": {
        "more": [washer(duration_hours=2.2), washer(name="dryer", after=["washer"]), washer(name="oven", power_kw=3)]
    },
    "tank and car": {"more": [TANK, CAR]},
    "least times": {"more": [heated(min_on_minutes=60, min_off_minutes=60)]},
    "a need": {"more": [pool(min_power_kw=2, needs=[{"start": at(6), "end": at(22), "value": 6}])]},
}


def of_kind(name, **size):
    fields = dict(KINDS[name])
    return home(*fields.pop("more", ()), **fields, **size)


DIVE_ONLY = Tuning(small_size=0)


def replayed(raw, tuning=DIVE_ONLY):
    result = solve(raw, tuned_planner(tuning))
    assert result["status"] != "fallback", result["cause"]
    assert reference.replay(raw, result).faults == []
    return result


@pytest.fixture
def no_mip(monkeypatch):
    monkeypatch.setattr(exact.Mip, "minimise", lambda *_: pytest.fail("the dive needed the MIP solver"))


@pytest.mark.usefixtures("no_mip")
@pytest.mark.parametrize("name", KINDS)
def test_dive_ends_near_the_exact_program(name):
    raw = of_kind(name, periods=48, minutes=30)
    result, best = replayed(raw), reference.best(raw, {"car": 0}).cost
    assert result["shortfalls"] == []
    assert result["bound"] - 1e-4 <= best <= result["objective"] + 1e-4
    assert result["objective"] <= best + 0.05


@pytest.mark.usefixtures("no_mip")
@pytest.mark.parametrize("name", KINDS)
def test_five_minute_periods_cost_no_more_than_half_hours_of_the_same_day(name):
    """The finer plan can do all that the coarser one does, so the coarser one's cost is a ceiling."""
    coarse = of_kind(name, periods=48, minutes=30)
    fine = coarse | {"period_minutes": 5, "devices": [stretched(device) for device in coarse["devices"]]}
    assert replayed(fine)["objective"] <= replayed(coarse)["objective"] + 0.01


def stretched(device):
    series = {key: value for key, value in device.items() if isinstance(value, list) and len(value) == 48}
    return device | {key: [item for item in value for _ in range(6)] for key, value in series.items()}


@pytest.mark.usefixtures("no_mip")
def test_cold_house_among_other_devices_heats_flat_out():
    result = replayed(home(heated(initial_c=15), TANK, CAR, washer(), periods=576))
    assert [(miss["device"], miss["field"]) for miss in result["shortfalls"]] == [("room", "min_c")]
    assert output(result, "room.power_kw")[:72] == near([2] * 72)


@pytest.mark.usefixtures("no_mip")
def test_car_with_a_least_power_still_charges_as_soon_as_it_can():
    eager = car(min_charge_kw=2, prefer_charging_sooner=True, minima_kwh=[{"datetime": at(20), "value": 10.1}])
    charge_kw = output(replayed(scenario(24, grid(0.2), eager, period_minutes=5)), "car.charge_kw")
    assert all(charge_kw[:25])
    assert not any(charge_kw[25:])


def test_re_plans_cost_what_cold_plans_do_whatever_changes():
    planner = wattahead.Planner()
    for step, change in enumerate([{}, {}, {"shift": 0.1}, {"shift": -0.3}, {"store": {"capacity_kwh": 20}}, {}]):
        raw = home(**change) | {"start": at(step / 12)}
        assert solve(raw, planner)["objective"] == near(solve(raw)["objective"], 0.005)


def test_cancelling_a_proof_gives_the_plan_so_far(monkeypatch):
    planner = tuned_planner(Tuning(small_size=sys.maxsize, proven_periods=sys.maxsize))
    load_mip, solvers = exact.Mip._load, []

    def cancel_once_running(mip):
        solvers.append(load_mip(mip))
        solvers[-1].cbMipInterrupt.subscribe(lambda _: threading.Thread(target=planner.cancel).start())
        return solvers[-1]

    monkeypatch.setattr(exact.Mip, "_load", cancel_once_running)
    raw = home(TANK, CAR, heated(), washer(), periods=144, minutes=10)
    result = solve(raw, planner)
    assert [highs.getModelStatus().name for highs in solvers] == ["kInterrupt"]
    assert (result["status"], reference.replay(raw, result).faults) == ("feasible", [])


def test_plan_that_fails_its_replay_is_not_published(monkeypatch):
    true_solution = solver._solution

    def halved(*args, **keywords):
        solution = true_solution(*args, **keywords)
        solution.x[:] /= 2
        return solution

    monkeypatch.setattr(solver, "_solution", halved)
    result = solve(scenario(2, grid(0.2), load(1)))
    assert (result["status"], result["bill"]) == ("fallback", near(0.4))
    assert "does not balance" in result["cause"]


def test_crash_in_the_solver_gives_a_plan_by_rule(monkeypatch, caplog):
    monkeypatch.setattr(search.Search, "run", lambda *_: 1 / 0)
    result = solve(scenario(2, grid(0.2), load(1)))
    assert (result["status"], result["bill"]) == ("fallback", near(0.4))
    assert "ZeroDivisionError" in result["cause"]
    assert "The solver failed" in caplog.text


@pytest.mark.parametrize("sooner", [False, True])
def test_charger_under_a_quarter_hour_peak_does_not_pulse(sooner):
    meter = grid(0.2, peak_import_price=3, peak_import_so_far_kw=4, peak_minutes=15)
    raw = scenario(24, meter, load(1), CAR | {"prefer_charging_sooner": sooner}, period_minutes=5)
    charge_kw = output(replayed(raw, Tuning()), "car.charge_kw")
    assert max(charge_kw) == near(3)
    assert sum(bool(a) != bool(b) for a, b in pairwise(charge_kw)) <= 2
