"""Cars within their wiring: each phase of the main fuse, a shared charger, and a shared circuit."""

from dataclasses import replace

import numpy as np
import pytest
from wattahead.errors import ScenarioError
from wattahead.site.base.kind import SiteState
from wattahead.site.base.memory import Memory
from wattahead.site.base.metering import Sample
from wattahead.site.cycle.controller import Controller
from wattahead.site.cycle.remembering import remember
from wattahead.site.cycle.scenario import build_scenario

from tests.core.site_support import METERED_GRID, NOON, grid, look, scheduled, site_plan, steered_site
from tests.core.support import near

FUSE = METERED_GRID | {"fuse_a": 25, "phase_meters": ["sensor.l1", "sensor.l2", "sensor.l3"]}
HUNGRY = {"capacity_kwh": 90, "state_of_charge": "10%", "top_up_below_price": 0.5, "max_current_a": 32}


def cars(*values, fuse=FUSE, load_kw=0, **others):
    named = {f"car{number}": ("electric_vehicle", HUNGRY | each) for number, each in enumerate(values)}
    return steered_site(grid=("grid", fuse), home=("load", {"power_kw": load_kw}), **others, **named)


def first_kw(settings):
    planned = scheduled(settings)[1]["devices"]
    return [planned[name]["charge_kw"][0] for name in planned if name.startswith("car")]


def follow(settings, others_a, as_sample=lambda a: {"current_a": a}):
    """The current and phases of a car on L1 that obeys, and the headroom, as the rest draws this every 30 seconds."""
    (schedule, _), controller, own_a, told = scheduled(settings), Controller(settings), np.zeros(3), []
    for step, amperes in enumerate(others_a):
        now, drawn_a = NOON + 30 * step, own_a + amperes
        samples = {("grid", "import_meter"): [Sample(now, 0.23 * drawn_a.sum())]}
        samples["grid", "phase_meters"] = [Sample(now, **as_sample(each)) for each in drawn_a.tolist()]
        result = controller.update(SiteState(settings, Memory(), now, samples), schedule)
        command = result.issued["car0"].command
        own_a = command.current_a * (np.arange(3) < command.phases)
        told.append((command.current_a, command.phases))
    return told, result.headroom_kw["grid"]


@pytest.mark.parametrize(
    ("values", "load_kw", "amperes"),
    [
        ([{"phases": 1}], 0, [25]),
        ([{"phases": 1}], 2.07, [22]),
        ([{"phases": 1}], 14, [0]),
        ([{"phases": 3}], 2.07, [3 * 22]),
        ([{"phases": 1}, {"phases": 1}], 0, [12, 12]),
        ([{"phases": 1, "grid_phase": "l1"}, {"phases": 1, "grid_phase": "l2"}], 0, [25, 25]),
        ([{"phases": 1, "grid_phase": "l1"}, {"phases": 2, "grid_phase": "l3"}], 0, [12, 2 * 12]),
        ([{"phases": 1}, {"phases": 3, "plugged_in": 0}], 0, [25]),
    ],
)
def test_a_plan_keeps_each_phase_within_the_fuse(values, load_kw, amperes):
    assert first_kw(cars(*values, load_kw=load_kw)) == near([0.23 * each for each in amperes])


@pytest.mark.parametrize(
    ("terms", "battery", "planned_kw"),
    [
        ({}, None, 8 * 0.69),
        ({}, {"car_chargers": ["sensor.charger"]}, 8 * 0.69),
        ({}, {}, 6.1 + 1),
        ({"import_breach_price": 0.01}, None, 32 * 0.69),
    ],
)
def test_a_car_is_planned_to_fill_the_grids_room_only_as_far_as_whole_amperes_do(terms, battery, planned_kw):
    store = {"capacity_kwh": 10, "initial_kwh": 10, "max_power_kw": 1, "final_value": 0}
    others = {} if battery is None else {"battery": ("battery", store | battery)}
    limited = {"import_price": 0.2, "import_limit_kw": 6.5} | terms
    assert first_kw(cars({"capacity_kwh": 200}, fuse=limited, load_kw=0.4, **others)) == near([planned_kw])


@pytest.mark.parametrize("as_sample", [lambda a: {"current_a": a}, lambda a: {"power_kw": 0.23 * a}])
@pytest.mark.parametrize("wired", [{"grid_phase": "l1"}, {}])
def test_a_one_phase_car_gives_way_on_its_phase_though_the_whole_grid_has_room(as_sample, wired):
    told, headroom_kw = follow(cars({"phases": 1} | wired), [(0, 0, 0), (10, 0, 0), (0, 5, 5), (22, 0, 0)], as_sample)
    assert ([each for each, _ in told], headroom_kw) == ([25, 15, 25, 0], near(-3 * 22 * 0.23))


def test_a_full_phase_takes_a_switching_charger_to_another_and_leaves_a_car_there_alone():
    oven = [(0, 0, 0), (0, 8, 0), (0, 22, 0), (0, 22, 0)]
    switching, fixed = (
        {"grid_phase": "l1", "max_current_a": 16} | each for each in ({"switches_phases": True}, {"phases": 1})
    )
    assert follow(cars(switching), oven)[0] == [(16, 3), (16, 3), (16, 1), (16, 1)]
    assert follow(cars(fixed), oven)[0] == [(16, 1)] * 4


def test_a_current_with_no_sign_is_no_load_while_all_phases_feed_in():
    assert follow(cars({"phases": 1}), [(-22, -22, -22)], lambda a: {"current_a": abs(a)})[0] == [(25, 1)]


def test_with_a_phase_s_sensor_lost_the_rest_counts_as_spread_evenly():
    told, _ = follow(cars({"phases": 1}), [(0, 0, 0), (0, 15, 0)], lambda a: {})
    assert told == [(25, 1), (20, 1)]


@pytest.mark.parametrize(
    ("values", "words"),
    [({"fuse_a": None}, "needs 'fuse_a'"), ({"import_meter": None}, "import_meter"), ({"fuse_phases": 1}, "1, not 3")],
)
def test_sensors_for_the_phases_that_are_of_no_use_are_refused(values, words):
    it = grid(0.3, **FUSE | values)
    with pytest.raises(ScenarioError, match=words):
        it.kind.check_intent(it, SiteState(cars(), Memory(), NOON))


def test_two_cars_take_turns_on_one_charger_and_the_first_to_leave_goes_first():
    def car(leaves):
        values = {"capacity_kwh": 50, "state_of_charge": 30, "target": "82%", "efficiency": 1, "uses": ["charger"]}
        return "electric_vehicle", values | {"departures": [{"at": leaves}]}

    prices = {"import_price": [0.1] * 4 + [0.2] * 4 + [0.3] * 8}
    washer = "schedulable_load", {"power_kw": 1, "duration_hours": 1, "finish_by": "16:00", "uses": ["charger"]}
    settings = steered_site(
        grid=("grid", prices), charger=("resource", {}), late=car("16:00"), early=car("13:00"), washer=washer
    )
    plan = site_plan(build_scenario(settings, {}, Memory(), NOON))
    controller, schedule = Controller(settings), plan.schedule()
    looks = [look(controller, settings, schedule, NOON + 900 * quarter + 10).issued for quarter in range(9)]
    drawing = [[name for name in ("early", "late") if each[name].command.current_a] for each in looks]
    assert (drawing, plan.json["shortfalls"]) == ([["early"]] * 4 + [["late"]] * 4 + [[]], [])
    state = SiteState(settings, remember(settings, Memory(), plan.devices, NOON + 60), NOON + 60)
    (status,) = settings.with_id("charger").kind.statuses(settings.with_id("charger"), settings)
    assert status.attributes(state) == {"used_by": ["early"]}


def test_two_cars_on_one_circuit_keep_its_limit_on_more_sun_than_was_planned():
    link = "connection", {"source": "home", "target": "garage", "limit_kw": 11.04}
    car = {"node": "garage", "top_up_below_price": 0.1, "max_current_a": 16}
    settings = cars(car, car | {"max_current_a": 6}, fuse=METERED_GRID, link=link, sun=("solar", {"forecast_kw": 9}))
    settings = replace(settings, options=replace(settings.options, switch_cost=0.0))
    issued = look(Controller(settings), settings, scheduled(settings)[0], grid=-25).issued
    assert sum(first_kw(settings)) == near(9)
    assert 9 < issued["car0"].command.power_kw + issued["car1"].command.power_kw <= 11.04
