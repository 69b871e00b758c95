"""Overrides, the pause and the car guard, as the plan and the memory see them."""

import pytest
from wattahead import Planner
from wattahead.planning.result import explain
from wattahead.site.base.memory import Memory, Override
from wattahead.site.base.overrides import (
    CHARGE_NOW,
    HOLD,
    RESERVE,
    following_control,
    in_force,
    standing,
    with_override,
)
from wattahead.site.cycle.remembering import remember, stored_memory, switching_times
from wattahead.site.cycle.scenario import build_scenario
from wattahead.site.kinds import KINDS, device_settings

from tests.core.site_support import (
    HOUR,
    MIDNIGHT,
    Planned,
    car,
    device,
    grid,
    hourly,
    restarted,
)
from tests.core.support import near

HOUSE = device("load", {"power_kw": 1}, "house")
FALLING = [0.6, 0.5, 0.4, 0.3, 0.2, 0.1]


def battery(**values):
    """10 kWh and half full, 2 kW, with no losses, and worth nothing at the end."""
    return device("battery", {"capacity_kwh": 10, "initial_kwh": 5, "max_power_kw": 2, "final_value": 0} | values)


def ordered(name, hours, level=None, start=0, memory=None, store=None):
    """The memory of a battery, or of another store, with an override."""
    override = Override(MIDNIGHT + start * HOUR, MIDNIGHT + (start + hours) * HOUR, level)
    own = with_override((memory or Memory()).of("it"), name, override, MIDNIGHT)
    return restarted(hourly(store or battery()), Memory(devices={"it": own}))


def test_charging_now_fills_the_battery_at_any_price_and_keeps_it_full_until_the_end():
    planned = Planned(hourly(grid(FALLING), HOUSE, battery()), ordered(CHARGE_NOW, 4))
    assert planned["energy_kwh"] == near([5, 7, 9, 10, 10, 9, 8])
    assert planned["mode"][:3] == ["charge"] * 3
    assert planned.misses == []


@pytest.mark.parametrize(
    ("meter", "values", "level", "expected_kwh"),
    [
        ({"import_limit_kw": 2}, {}, None, [6, 7, 8]),
        ({}, {"max_kwh": "80%"}, None, [7, 8, 8]),
        ({}, {}, 60, [6, 6, 6]),
        ({}, {"minima_kwh": "10%", "minima_breach_price": 0.001}, None, [7, 9, 10]),
    ],
)
def test_charging_now_keeps_every_limit(meter, values, level, expected_kwh):
    planned = Planned(hourly(grid(FALLING, **meter), HOUSE, battery(**values)), ordered(CHARGE_NOW, 3, level))
    assert (planned["energy_kwh"][1:4], planned.misses) == (near(expected_kwh), [])


def test_an_override_shorter_than_a_period_counts_for_all_of_it():
    assert Planned(hourly(grid(FALLING), HOUSE, battery()), ordered(CHARGE_NOW, 0.25))["charge_kw"][:2] == near([2, 0])


@pytest.mark.parametrize(
    "powers",
    [
        {},
        {"max_power_kw": None, "max_charge_kw": 2, "max_discharge_kw": [{"from": "00:00", "to": "12:00", "value": 2}]},
        {"min_discharge_kw": 0.5, "soft_power_limits": True, "max_discharge_kw": 1},
    ],
)
def test_a_held_battery_stands_still(powers):
    settings = hourly(grid([-1, 0.9, 0.4, 0.3, 0.2, 0.1]), HOUSE, battery(**powers))
    assert Planned(settings, ordered(HOLD, 2))["energy_kwh"] == near([5, 5, 5, 4, 3, 2, 1])
    assert Planned(settings, ordered(HOLD, 24))["energy_kwh"] == near([5] * 7)


def test_a_reserve_leaves_what_is_above_it_to_the_plan():
    planned = Planned(hourly(grid(FALLING), HOUSE, battery()), ordered(RESERVE, 4, 30))
    assert planned["energy_kwh"] == near([5, 4, 3, 3, 3, 2, 1])
    assert planned["mode"][2] in ("no_discharge", "hold")


def test_a_later_reserve_is_charged_when_that_is_cheapest():
    prices = [0.5, 0.1, 0.5, 0.1, 0.5, 0.5]
    planned = Planned(hourly(grid(prices), battery()), ordered(RESERVE, 1, 90, start=4))
    assert planned["charge_kw"] == near([0, 2, 0, 2, 0, 0])


def test_a_reserve_beyond_the_horizon_changes_nothing_yet():
    settings = hourly(grid(FALLING), HOUSE, battery())
    planned = Planned(settings, ordered(RESERVE, 1, 90, start=30))
    assert (planned["energy_kwh"], planned.misses) == (Planned(settings)["energy_kwh"], [])


def test_a_reserve_that_cannot_be_reached_is_a_shortfall():
    planned = Planned(hourly(grid(FALLING), HOUSE, battery(charge_from_grid=False)), ordered(RESERVE, 3, 80))
    assert planned["energy_kwh"][:4] == near([5] * 4)
    assert planned.misses == [("too_empty", 3, {"reached": "50 %", "wanted": "80 %"})]


@pytest.mark.parametrize("own", ["40%", [4] * 6, [{"at": "06:00", "value": 4}], {"at": "06:00", "value": "40%"}])
def test_the_batterys_own_levels_still_hold(own):
    planned = Planned(hourly(grid(FALLING), HOUSE, battery(minima_kwh=own)), ordered(RESERVE, 2, 50))
    assert planned["energy_kwh"] == near([5, 5, 5, 4, 3, 2, 4] if "at" in str(own) else [5, 5, 5, 4, 4, 4, 4])


@pytest.mark.parametrize(
    ("values", "expected"),
    [
        ({}, (CHARGE_NOW, HOLD, RESERVE)),
        ({"charge_from_grid": False}, (HOLD, RESERVE)),
        ({"modes": ["self_consumption", "no_discharge"]}, (RESERVE,)),
        ({"modes": "self_consumption"}, ()),
    ],
)
def test_only_what_the_inverter_can_do_is_offered_and_kept(values, expected):
    assert KINDS["battery"].overrides(battery(**values)) == expected
    memory = remember(hourly(battery(**values)), ordered(CHARGE_NOW, 2), {}, MIDNIGHT)
    assert bool(stored_memory(memory)) == (CHARGE_NOW in expected)


def test_a_car_charges_now_to_its_target():
    planned = Planned(hourly(grid(FALLING), car()), ordered(CHARGE_NOW, 12, store=car()))
    assert (planned["charge_kw"], planned.misses) == (near([5, 5, 0, 0, 0, 0]), [])


def test_a_car_that_charges_now_still_tells_what_it_will_lack():
    planned = Planned(hourly(grid(FALLING), car(target="100%")), ordered(CHARGE_NOW, 1, store=car()))
    assert planned.misses == [("too_empty", 4, {"reached": "90 %", "wanted": "100 %"})]


def test_charging_now_waits_for_the_plug_and_ends_with_it():
    memory, is_on = ordered(CHARGE_NOW, 12, store=car()), []
    for plugged_in in (0, 1, 0, 1):
        settings = hourly(grid(FALLING), car(plugged_in=plugged_in))
        memory = remember(settings, memory, Planned(settings, memory).plans, MIDNIGHT)
        is_on.append(bool(in_force(memory.of("it"), MIDNIGHT)))
    assert is_on == [True, True, False, False]


@pytest.mark.parametrize("plans", [{}, {"it": None}])
def test_an_override_expires_and_the_pause_does_not(plans):
    settings, memory = hourly(battery()), ordered(HOLD, 1.5).with_pause(paused=True)
    assert MIDNIGHT + 1.5 * HOUR in switching_times(settings, memory, plans, MIDNIGHT)
    assert remember(settings, memory, plans, MIDNIGHT + HOUR) == memory
    later = remember(settings, memory, plans, MIDNIGHT + 1.5 * HOUR)
    assert "it" not in later.devices
    assert later.is_paused


def test_charging_and_holding_end_each_other_and_leave_the_reserve():
    memory = ordered(CHARGE_NOW, 1, memory=ordered(HOLD, 2, memory=ordered(RESERVE, 9, 50)))
    assert in_force(memory.of("it"), MIDNIGHT).keys() == {CHARGE_NOW, RESERVE}
    memory = ordered(HOLD, 2, start=1, memory=memory)
    assert standing(memory.of("it"), MIDNIGHT).keys() == {CHARGE_NOW, RESERVE, HOLD}
    assert in_force(memory.of("it"), MIDNIGHT + HOUR).keys() == {HOLD, RESERVE}


def test_a_length_that_has_already_passed_ends_the_override():
    now = MIDNIGHT + HOUR
    assert standing(following_control(ordered(HOLD, 2).of("it"), "override_hours", 0.5, now), now) == {}


GUARD = {"car_chargers": ["sensor.charger_power"], "power_meter": ["sensor.battery_power"], "initial_kwh": 10}


@pytest.mark.parametrize("modes", [None, ["self_consumption", "no_discharge"]])
def test_with_the_car_guard_the_battery_rests_while_the_car_charges(modes):
    def planned(**values):
        charger = device_settings("car", "electric_vehicle", "Car", car().values)
        return Planned(hourly(grid([0.31, 0.3, 0.32, 0.3, 0.3, 0.3]), HOUSE, battery(modes=modes, **values), charger))

    assert sum(planned(initial_kwh=10)["discharge_kw"]) > 6.5  # the house takes only 6 kWh
    guarded = planned(**GUARD)
    assert guarded.plan["devices"]["Car"]["charge_kw"] == near([0, 5, 0, 5, 0, 0])
    assert guarded["discharge_kw"] == near([1, 0, 1, 0, 1, 1])


@pytest.mark.parametrize(("is_car", "expected_kw"), [(True, [1, 0, 1]), (False, [1, 2, 1])])
def test_the_car_guard_counts_a_load_that_is_a_car(is_car, expected_kw):
    dispatches = device("load", {"power_kw": [0, 7, 0], "is_car": is_car}, "dispatches")
    assert Planned(hourly(grid(0.3), HOUSE, battery(**GUARD), dispatches, hours=3))["discharge_kw"] == near(expected_kw)


def test_the_car_guard_changes_nothing_while_the_car_is_away():
    away = device_settings("car", "electric_vehicle", "Car", car(plugged_in=0).values)
    assert Planned(hourly(grid(0.3), HOUSE, battery(**GUARD), away))["discharge_kw"] == near([1] * 6)


def expected_savings(settings, memory):
    built = build_scenario(settings, {}, memory, MIDNIGHT)
    plan = Planner().plan(built.scenario)
    return plan.as_dict(), explain(plan, built.baselines)["savings"]


@pytest.mark.parametrize("reserve", [None, (4, 10), (1, 70)], ids=["none", "low and long", "high and short"])
def test_a_held_battery_is_a_home_battery_in_the_unplanned_home_whatever_its_reserve(reserve):
    settings = hourly(grid([0.5, 0.5, 0.5, 0.1]), HOUSE, battery(initial_kwh=8, max_power_kw=5), hours=4)
    memory = ordered(HOLD, 1, start=3, memory=reserve and ordered(RESERVE, *reserve))
    plan, savings = expected_savings(settings, memory)
    assert plan["devices"]["it"]["discharge_kw"] == near([1, 1, 1, 0])
    assert (savings["unplanned_bill"], savings["saving"]) == near((0.1, 0))


def test_a_car_that_can_feed_the_home_does_not_in_the_unplanned_home():
    settings = hourly(grid([1, 1, 1, 0.1, 1, 1]), HOUSE, car(target="50%", max_discharge_kw=5))
    plan, savings = expected_savings(settings, Memory())
    assert plan["devices"]["it"]["discharge_kw"] == near([1, 1, 1, 0, 0, 0])
    assert (savings["unplanned_bill"], savings["saving"]) == near((5.1, 3 * (1 - 0.1)))
