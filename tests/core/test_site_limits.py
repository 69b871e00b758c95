"""The import limit at each instant, which a plan keeps only on average over each period."""

import pytest
from wattahead.site.cycle.controller import Controller
from wattahead.site.kinds.battery.driver import LastSetpoint

from tests.core.site_support import (
    METERED_GRID,
    NOON,
    look,
    scheduled,
    steered_site,
)

CHEAP_NOW = {"import_price": [0.1, 0.1] + [0.5] * 14, "import_limit_kw": 5}
BATTERY = ("battery", {"capacity_kwh": 20, "initial_kwh": 4, "max_power_kw": 6, "final_value": 0.3})
CAR = {"capacity_kwh": 50, "state_of_charge": "50%", "phases": 2, "voltage_v": 250, "departures": [{"at": "14:00"}]}


def run(start, minutes, power_kw=3):
    times = {"earliest_start": start, "latest_start": start}
    return "schedulable_load", {"power_kw": power_kw, "duration_hours": minutes / 60, **times}


def commands(settings, name, readings):
    """What a device is told at each of these seconds after noon, given the powers that are measured then."""
    (schedule, _), controller = scheduled(settings), Controller(settings)
    looks = (look(controller, settings, schedule, NOON + seconds, **kw) for seconds, kw in readings.items())
    return [each.issued[name].command for each in looks]


def at(*minutes):
    return {60 * minute: {} for minute in minutes}


def test_a_battery_makes_room_for_a_run_that_fills_part_of_a_period():
    settings = steered_site(grid=("grid", CHEAP_NOW), battery=BATTERY, washer=run("12:00", 5))
    assert [each.power_kw for each in commands(settings, "battery", at(0, 4, 5))] == [2, 2, 4]


def test_a_run_that_ends_late_keeps_its_room():
    settings = steered_site(grid=("grid", CHEAP_NOW), battery=BATTERY, washer=run("12:00", 5))
    readings = {0: {"washer": 3}, 300: {"washer": 3}, 320: {"washer": 0.01}}
    assert [each.power_kw for each in commands(settings, "battery", readings)] == [2, 2, 4]


def test_a_battery_makes_room_in_time_to_be_told_again():
    settings = steered_site(grid=("grid", CHEAP_NOW), battery=BATTERY, washer=run("12:10", 60))
    assert [each.power_kw for each in commands(settings, "battery", at(0, 4, 10))] == [4, 2, 2]
    settings = steered_site(grid=("grid", CHEAP_NOW), battery=BATTERY, home=("load", {"power_kw": [1] + [3] * 15}))
    assert [each.power_kw for each in commands(settings, "battery", at(0, 9))] == [4, 2]


def test_only_the_phase_under_way_needs_room():
    profile = [{"minutes": 5, "power_kw": 3}, {"minutes": 55, "power_kw": 0}]
    washer = ("schedulable_load", {"profile": profile, "earliest_start": "12:00", "latest_start": "12:00"})
    settings = steered_site(grid=("grid", CHEAP_NOW), battery=BATTERY, washer=washer)
    assert [each.power_kw for each in commands(settings, "battery", at(0, 5))] == [2, 4]


@pytest.mark.parametrize(("max_kw", "expected"), [(6, "self_consumption"), (0, "no_discharge")])
def test_a_battery_that_is_being_saved_gives_what_the_grid_cannot(max_kw, expected):
    battery = BATTERY[1] | {"max_discharge_kw": [max_kw] + [6] * 15, "modes": ["self_consumption", "no_discharge"]}
    settings = steered_site(grid=("grid", CHEAP_NOW), battery=("battery", battery), oven=run("12:00", 5, power_kw=6))
    assert [each.mode for each in commands(settings, "battery", at(0, 5))] == [expected, "no_discharge"]


def test_a_car_and_then_a_flexible_load_make_room():
    grid = ("grid", CHEAP_NOW | {"import_limit_kw": 8})
    settings = steered_site(grid=grid, car=("electric_vehicle", CAR), washer=run("12:00", 5))
    assert [each.current_a for each in commands(settings, "car", at(0, 5))] == [10, 14]
    pump = {"max_power_kw": 3, "min_power_kw": 3, "needs": [{"from": "12:00", "to": "12:30", "value": 1.5}]}
    settings = steered_site(grid=("grid", CHEAP_NOW), pump=("deferrable_load", pump), washer=run("12:00", 5))
    assert [each.on for each in commands(settings, "pump", at(0, 5))] == [False, True]


def test_a_car_takes_a_new_plans_lower_current_at_once():
    def home(load_kw):
        grid = ("grid", CHEAP_NOW | {"import_limit_kw": 4})
        return steered_site(grid=grid, home=("load", {"power_kw": load_kw}), car=("electric_vehicle", CAR))

    controller = Controller(home(0))
    looks = [look(controller, home(kw), scheduled(home(kw), now)[0], now) for kw, now in ((0.5, NOON), (1, NOON + 2))]
    assert [each.issued["car"].command.current_a for each in looks] == [7, 6]


@pytest.mark.parametrize(("limit_kw", "expected_c"), [(8, 44.5), (12, 45)])
def test_a_thermostat_does_not_take_room_that_the_plan_gave_to_a_car(limit_kw, expected_c):
    tank = {"volume_litres": 200, "temperature_c": 45.2, "power_kw": 2, "daily_use_litres": 0}
    grid = ("grid", {"import_price": [0.3] + [0.1] * 15, "import_limit_kw": limit_kw})
    settings = steered_site(grid=grid, car=("electric_vehicle", CAR | {"target": "100%"}), tank=("water_heater", tank))
    assert commands(settings, "tank", at(0))[0].temperature_c == expected_c
    assert commands(settings, "car", at(0))[0].current_a == 16


@pytest.mark.parametrize(("is_variable", "currents_a"), [(False, [14, 16]), (True, [16, 16])])
def test_a_tank_has_its_full_power_for_its_share_of_the_period(is_variable, currents_a):
    tank = {"volume_litres": 30, "temperature_c": 45, "power_kw": 2, "daily_use_litres": 300}
    grid = ("grid", {"import_price": [0.3 - 0.01 * each for each in range(16)], "import_limit_kw": 9})
    car = ("electric_vehicle", CAR | {"target": "100%"})
    settings = steered_site(grid=grid, car=car, tank=("water_heater", tank | {"variable_power": is_variable}))
    assert [each.current_a for each in commands(settings, "car", at(0, 8))] == currents_a
    first, then = (each.temperature_c for each in commands(settings, "tank", at(0, 8)))
    assert (then < first) != is_variable


def test_a_room_that_is_well_short_of_its_target_has_its_full_power():
    room = {"temperature_c": 20, "min_c": 20, "max_c": 23, "outdoor_c": 0, "max_power_kw": 3, "floor_area_m2": 60}
    grid = ("grid", {"import_price": [0.1] * 8 + [0.9] * 8, "import_limit_kw": 10})
    settings = steered_site(grid=grid, car=("electric_vehicle", CAR | {"target": "100%"}), room=("heating", room))
    schedule, _ = scheduled(settings)
    told = [commands(settings, name, at(*range(1, 120, 15))) for name in ("room", "car")]
    rooms_c = schedule.devices["room"].result["temperature_c"]
    is_short = [heat.temperature_c >= room_c + 1 for heat, room_c in zip(told[0], rooms_c, strict=False)]
    assert {(short, car.current_a) for short, car in zip(is_short, told[1], strict=True)} == {(True, 14), (False, 16)}


def test_a_load_waits_until_the_battery_is_seen_to_have_made_room():
    pump = {"max_power_kw": 3, "min_power_kw": 3, "needs": [{"from": "12:15", "to": "12:30", "value": 0.75}]}
    settings = steered_site(grid=("grid", CHEAP_NOW), battery=BATTERY, pump=("deferrable_load", pump))
    readings = {0: {"battery": -5}, 905: {"battery": -5}, 1000: {"battery": -5}, 1030: {"battery": -2}}
    assert [each.on for each in commands(settings, "pump", readings)] == [False, False, False, True]
    assert commands(settings, "pump", readings | {1030: {"battery": -5}, 1570: {"battery": -5}})[-1].on


def test_a_battery_is_seen_to_stay_at_a_setpoint_that_it_had_for_only_a_moment():
    setpoint = LastSetpoint()
    for told_kw, drawn_kw in ((4, 4), (0.9, 4), (0.6, 4)):
        setpoint.note(told_kw, bool(setpoint.unheeded_kw(told_kw, drawn_kw)), NOON)
    assert [setpoint.unheeded_kw(0.6, kw) for kw in (4, 0.9, 0.6)] == pytest.approx([3.4, 0.3, 0])


def test_a_reload_forgets_neither_the_room_that_a_battery_has_to_make_nor_who_waits_for_it():
    pump = {"max_power_kw": 3, "min_power_kw": 3, "needs": [{"from": "12:15", "to": "12:30", "value": 0.75}]}
    settings = steered_site(grid=("grid", CHEAP_NOW), battery=BATTERY, pump=("deferrable_load", pump))
    (schedule, _), before = scheduled(settings), Controller(settings)
    reloaded = Controller(settings, look(before, settings, schedule, battery=-5).issued)
    readings = (905, -5), (1025, -5), (1030, -2)
    issued = [look(reloaded, settings, schedule, NOON + seconds, battery=kw).issued for seconds, kw in readings]
    assert [(each["pump"].command.on, each["battery"].attempt) for each in issued] == [
        (False, 0),
        (False, 1),
        (True, 1),
    ]


@pytest.mark.parametrize(("limit_kw", "powers_kw"), [(5, [4, 4, 4, 0, 0]), ([5, 1.5] + [5] * 14, [4, 1, 1, 1, 0])])
def test_a_charge_that_needs_part_of_its_last_period_ends_early_unless_the_grid_has_no_room(limit_kw, powers_kw):
    prices = {"import_price": [0.1, 0.4] + [0.5] * 14, "import_limit_kw": limit_kw}
    battery = {"capacity_kwh": 20, "initial_kwh": 4, "max_power_kw": 4, "final_value": 0, "switch_cost": 0}
    battery |= {"minima_kwh": [{"at": "12:30", "value": 5.25}]}
    told = commands(steered_site(grid=("grid", prices), battery=("battery", battery)), "battery", at(0, 16, 18, 19, 31))
    assert [each.power_kw for each in told] == powers_kw


@pytest.mark.parametrize(
    ("later", "battery_kw", "attempt"),
    [
        ({"import_price": [0.1] + [0.3] * 15}, -5, 1),  # no_discharge
        ({"import_price": [0.1] + [0.3] * 15}, -3, 0),  # which may be sun that was not forecast
        ({"import_limit_kw": [5] + [4.5] * 15}, -5, 1),
        ({"import_limit_kw": [5] + [4.5] * 15}, -4.6, 0),
    ],
)
def test_a_battery_that_stays_at_its_old_power_is_told_again_with_no_grid_meter(later, battery_kw, attempt):
    battery = BATTERY[1] | {"final_value": 0.25, "modes": ["no_discharge", "charge"]}
    settings = steered_site(grid=("grid", CHEAP_NOW | later), battery=("battery", battery))
    (schedule, _), controller = scheduled(settings), Controller(settings)
    for seconds, kw in ((0, -5), (905, -5), (910, battery_kw), (1025, battery_kw)):
        issued = look(controller, settings, schedule, NOON + seconds, battery=kw).issued["battery"]
    assert (issued.command.power_kw < 5, issued.attempt) == (True, attempt)


@pytest.mark.parametrize(("load_kw", "attempt"), [(2, 1), (0.5, 0)])
def test_a_battery_that_is_idle_while_the_home_clearly_needs_it_is_told_again(load_kw, attempt):
    battery = ("battery", BATTERY[1] | {"initial_kwh": 15, "final_value": 0})
    settings = steered_site(grid=("grid", {"import_price": 0.3}), home=("load", {"power_kw": load_kw}), battery=battery)
    (schedule, _), controller = scheduled(settings), Controller(settings)
    looks = [look(controller, settings, schedule, NOON + seconds, battery=0) for seconds in (0, 120)]
    assert looks[-1].issued["battery"].attempt == attempt


def test_forced_charging_gives_way_to_what_the_grid_meter_shows_before_a_car_does():
    grid = ("grid", METERED_GRID | CHEAP_NOW | {"import_limit_kw": 13})
    settings = steered_site(grid=grid, battery=BATTERY, car=("electric_vehicle", CAR | {"target": "100%"}))
    readings = {0: {"grid": 0}, 60: {"grid": 13}, 70: {"grid": 15}, 75: {"grid": 15}, 80: {"grid": 12.8}}
    readings |= {200: {"grid": 10.8}, 370: {"grid": 10.8}, 400: {"grid": 19}}
    told = commands(settings, "battery", readings)
    assert [each.power_kw for each in told] == [5, 5, 2.8, 2.8, 2.8, 2.8, 4.8, 0]
    assert told[-1].mode == "no_discharge"
    assert [each.current_a for each in commands(settings, "car", readings)][:-1] == [16] * 7
