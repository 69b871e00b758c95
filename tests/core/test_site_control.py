"""Commands for a whole home, through plans that are made on noisy readings."""

from dataclasses import replace
from itertools import groupby

import numpy as np
import pytest
from wattahead.devices.battery.modes import MODES
from wattahead.site.base.kind import SiteState
from wattahead.site.base.memory import DeviceMemory, LastSwitch, Memory
from wattahead.site.base.metering import Sample
from wattahead.site.cycle.controller import Controller

from tests.core.site_support import METERED_GRID, NOON, look, scheduled, steered_site


@pytest.mark.parametrize("seed", range(6))
def test_commands_are_always_ones_that_the_device_can_take(seed):
    rng = np.random.default_rng(seed)
    modes = [MODES[0], *(mode for mode in MODES[1:] if rng.random() < 0.5)]
    prices = rng.uniform(-0.1, 0.6, 16).tolist()
    grid = METERED_GRID | {
        "import_price": prices,
        "export_price": [each - 0.1 for each in prices],
        "import_limit_kw": 12,
    }
    room = {"temperature_c": 20, "min_c": 19.3, "max_c": 21.8, "outdoor_c": 5, "max_power_kw": 3, "floor_area_m2": 60}
    settings = steered_site(
        grid=("grid", grid | {"peak_import_price": 0.3, "peak_minutes": 30}),
        home=("load", {"power_kw": rng.uniform(0, 3, 16).tolist()}),
        sun=("solar", {"forecast_kw": rng.uniform(0, 9, 16).tolist(), "curtailable": True}),
        battery=("battery", {"capacity_kwh": 8, "initial_kwh": 4, "max_power_kw": 4, "modes": modes}),
        car=("electric_vehicle", {"capacity_kwh": 50, "state_of_charge": "60%", "departures": [{"at": "15:30"}]}),
        room=("heating", room),
    )
    (schedule, plan), controller = scheduled(settings), Controller(settings)
    for now in np.arange(NOON, NOON + 4 * 3600, 45):
        powers_kw = {name: rng.uniform(-8, 14) for name in ("grid", "battery", "car", "room") if rng.random() < 0.9}
        steering = look(controller, settings, schedule, now, **powers_kw)
        battery, car, room, sun = (steering.issued[name].command for name in ("battery", "car", "room", "sun"))
        assert (battery.mode in modes, 0 <= battery.power_kw <= 4) == (True, True)
        assert (battery.target_percent is not None) == (battery.power_kw > 0)
        assert car.current_a in (0, *range(6, 17))
        period, planned = int(now - NOON) // 900, plan["devices"]
        # A command that waits for the next plan may draw more than this one has it do.
        held_kw = sum(
            max(told_kw - planned[name]["charge_kw"][period], 0)
            for name, told_kw in (("battery", battery.forced_kw), ("car", car.power_kw))
        )
        held_kw += planned["battery"]["discharge_kw"][period] * (battery.mode == "charge")
        has_room = planned["grid"]["import_kw"][period] + held_kw + 3 < 11.9
        assert room.temperature_c in (19.5, 20, 20.5, 21, 21.5, *(() if has_room else (18.5, 19)))
        assert sun.export_limit_kw is None or sun.export_limit_kw >= 0
        assert steering.next_update > now


def test_plans_that_cannot_make_up_their_minds_change_the_mode_once_in_ten_minutes():
    def home(initial_kwh):
        battery = {"capacity_kwh": 10, "initial_kwh": initial_kwh, "max_power_kw": 5, "final_value": 0}
        prices = [{"from": "12:00", "to": "13:00", "value": 0.1}, {"from": "13:00", "to": "12:00", "value": 0.5}]
        battery["modes"] = ["self_consumption", "no_discharge"]
        return steered_site(
            grid=("grid", {"import_price": prices}), home=("load", {"power_kw": 1}), battery=("battery", battery)
        )

    controller, asked, told = Controller(home(0)), [], []
    for minute in range(30):
        settings, now = home(2 if minute % 2 else 6), NOON + 60 * minute
        schedule, plan = scheduled(settings, now)
        asked.append(plan["devices"]["battery"]["mode"][0])
        told.append(look(controller, settings, schedule, now).issued["battery"].command.mode)
    assert len(list(groupby(asked))) == 30
    assert [len(list(same)) for _, same in groupby(told)] == [1, 11, 11, 7]


def test_passing_clouds_do_not_switch_a_battery_that_is_being_saved():
    settings = steered_site(
        grid=("grid", {"import_price": [0.2] * 8 + [0.5] * 8}),
        home=("load", {"power_kw": 1}),
        sun=("solar", {"forecast_kw": [0, 2] * 3 + [0] * 10}),
        battery=("battery", {"capacity_kwh": 5, "initial_kwh": 1, "max_power_kw": 5, "modes": list(MODES[:2])}),
    )
    (schedule, plan), controller = scheduled(settings), Controller(settings)
    told = [look(controller, settings, schedule, NOON + 900 * n + 5).issued["battery"].command.mode for n in range(9)]
    assert told == plan["devices"]["battery"]["mode"][:9] == ["no_discharge"] * 8 + ["self_consumption"]


def test_at_a_boundary_the_next_plan_is_waited_for_but_not_for_long():
    battery = {"capacity_kwh": 10, "initial_kwh": 0, "max_power_kw": 4, "final_value": 0.2}
    settings = steered_site(grid=("grid", {"import_price": [0.3, 0.1] + [0.3] * 14}), battery=("battery", battery))
    (schedule, _), controller = scheduled(settings), Controller(settings)
    looks = [look(controller, settings, schedule, NOON + seconds) for seconds in (0, 900, 905)]
    assert [each.issued["battery"].command.power_kw for each in looks] == [0, 0, 4]
    assert looks[1].next_update == NOON + 905


@pytest.mark.parametrize(("grid", "expected"), [({}, "no_discharge"), ({"import_limit_kw": 0.8}, "export")])
def test_a_trickle_is_forced_only_to_keep_a_limit(grid, expected):
    battery = {"capacity_kwh": 10, "initial_kwh": 0.05, "max_power_kw": 4, "final_value": 0.29}
    settings = steered_site(
        grid=("grid", {"import_price": [0.32] + [0.3] * 15} | grid),
        home=("load", {"power_kw": [1] + [0.5] * 15}),
        battery=("battery", battery | {"modes": ["no_discharge", "export"], "initial_mode": "no_discharge"}),
    )
    assert look(Controller(settings), settings, scheduled(settings)[0]).issued["battery"].command.mode == expected


@pytest.mark.parametrize(("level", "mode"), [("11%", "self_consumption"), ("13%", "no_discharge")])
def test_the_dregs_of_a_battery_are_not_held(level, mode):
    battery = {"capacity_kwh": 10, "min_kwh": 1, "initial_kwh": level, "max_power_kw": 4, "charge_from_grid": False}
    settings = steered_site(
        grid=("grid", {"import_price": [0.1] * 4 + [3] * 12}),
        home=("load", {"power_kw": 2}),
        battery=("battery", battery | {"switch_cost": 0}),
    )
    schedule, plan = scheduled(settings)
    told = look(Controller(settings), settings, schedule).issued["battery"].command
    assert (plan["devices"]["battery"]["mode"][0], told.mode) == ("no_discharge", mode)


def test_nothing_is_started_for_the_last_moments_of_a_period():
    def told(seconds_left):
        battery = {"capacity_kwh": 10, "initial_kwh": 0, "max_power_kw": 4, "final_value": 0.2}
        controller, prices = None, [{"from": "12:15", "to": "12:00", "value": 0.3}]
        for price in (0.3, -5):
            grid = {"import_price": [*prices, {"from": "12:00", "to": "12:15", "value": price}]}
            settings = steered_site(grid=("grid", grid), battery=("battery", battery))
            controller, now = controller or Controller(settings), NOON + 900 - seconds_left
            command = look(controller, settings, scheduled(settings, now)[0], now).issued["battery"].command
        return command.power_kw

    assert (told(600), told(60)) == (4, 0)


@pytest.mark.parametrize(
    ("peak", "expected_kw"),
    [
        ({"price": 5, "so_far_kw": 4}, 3),
        ({"price": 5}, 1),  # the plan itself pays for 2 kW
        ({"steps": [{"above_kw": 5, "price": 10}, {"above_kw": 10, "price": 10}], "so_far_kw": 3}, 4),
        ({"price": 5, "mean_of_days": 3, "earlier_days_kw": [8, 7, 6, 2]}, 5),
        ({"price": 5, "window": [{"from": "17:00", "to": "20:00", "value": 1}]}, None),
        ({"price": 5, "direction": "export"}, None),
    ],
)
def test_headroom_reaches_to_what_is_paid_for(peak, expected_kw):
    load = {"power_kw": [1] * 15 + [2]}
    settings = steered_site(grid=("grid", METERED_GRID | {"peaks": [peak | {"minutes": 15}]}), home=("load", load))
    steering = look(Controller(settings), settings, scheduled(settings)[0], grid=1)
    assert steering.headroom_kw.get("grid") == pytest.approx(expected_kw)


CAR = {"capacity_kwh": 200, "state_of_charge": "50%", "phases": 2, "voltage_v": 250, "top_up_below_price": 0.1}
FULL = {"capacity_kwh": 5, "initial_kwh": 5, "max_power_kw": 5, "discharge_cost": 1}


def settled_current_a(settings, others_kw, meters=lambda net_kw: {"grid": net_kw}):
    """After five minutes with a car that has no meter, and takes half a kilowatt for each ampere."""
    (schedule, _), controller, car_kw = scheduled(settings), Controller(settings), 0
    for seconds in range(0, 300, 10):
        command = (
            look(controller, settings, schedule, NOON + seconds, **meters(others_kw + car_kw)).issued["car"].command
        )
        car_kw = command.power_kw
    return command.current_a


@pytest.mark.parametrize(("surplus_kw", "expected_a"), [(4, 8), (7, 14), (20, 16)])
def test_the_surplus_can_be_read_from_a_meter_for_each_direction(surplus_kw, expected_a):
    grid = METERED_GRID | {"export_meter": ["sensor.out"]}
    settings = steered_site(grid=("grid", grid), sun=("solar", {"forecast_kw": 5}), car=("electric_vehicle", CAR))
    assert settled_current_a(settings, -surplus_kw, lambda kw: {"grid": max(kw, 0), "out": max(-kw, 0)}) == expected_a


def test_a_battery_with_no_meter_does_not_feed_a_car_beyond_the_plan():
    devices = {"sun": ("solar", {"forecast_kw": 5}), "car": ("electric_vehicle", CAR), "battery": ("battery", FULL)}
    settings, readings_kw = steered_site(grid=("grid", METERED_GRID), **devices), iter([-8] + [0] * 29)
    assert settled_current_a(settings, 0, lambda _: {"grid": next(readings_kw)}) == 10


def test_a_car_takes_the_sun_that_an_export_limit_holds_back():
    grid = METERED_GRID | {"export_limit_kw": 2, "export_price": 0.2}
    settings = steered_site(
        grid=("grid", grid), sun=("solar", {"forecast_kw": 12, "curtailable": True}), car=("electric_vehicle", CAR)
    )
    assert settled_current_a(settings, -12, lambda kw: {"grid": max(kw, -2)}) == 16
    assert settled_current_a(settings, -6, lambda kw: {"grid": max(kw, -2)}) == 8


def test_two_cars_share_the_headroom():
    car = ("electric_vehicle", CAR | {"departures": [{"at": "14:00"}]})
    settings = steered_site(grid=("grid", METERED_GRID | {"import_limit_kw": 16}), one=car, other=car)
    (schedule, _), controller, cars_kw = scheduled(settings), Controller(settings), [0]
    for seconds in range(0, 300, 10):
        issued = look(controller, settings, schedule, NOON + seconds, grid=cars_kw[-1] + 4 * (seconds > 50)).issued
        cars_kw.append(issued["one"].command.power_kw + issued["other"].command.power_kw)
    assert cars_kw[1:] == [16] * 6 + [12] * 24


def test_a_car_that_feeds_the_home_has_no_current():
    car = CAR | {"max_discharge_kw": 3}
    settings = steered_site(grid=("grid", METERED_GRID), home=("load", {"power_kw": 2}), car=("electric_vehicle", car))
    command = look(Controller(settings), settings, scheduled(settings)[0]).issued["car"].command
    assert (command.current_a, command.power_kw) == (0, -2)


def test_one_battery_takes_no_room_that_another_has_yet_to_leave():
    store = {"capacity_kwh": 10, "initial_kwh": 0, "max_power_kw": 4, "final_value": 0, "power_meter": ["sensor.it"]}
    settings = steered_site(
        grid=("grid", {"import_price": 0.2, "import_limit_kw": 4}),
        battery=("battery", store | {"minima_kwh": [{"at": "12:15", "value": 1}]}),
        other=("battery", store | {"minima_kwh": [{"at": "12:30", "value": 1}]}),
    )
    controller, (schedule, _) = Controller(settings), scheduled(settings)
    schedule = replace(schedule, due_at=NOON + 3600)
    steps = (0, -4), (900, -4), (960, -4), (970, 0)
    told = [look(controller, settings, schedule, NOON + at, battery=kw).issued["other"].command for at, kw in steps]
    assert [each.power_kw for each in told] == [0, 0, 0, 4]


@pytest.mark.parametrize(("drawn_kw", "later"), [(0, "self_consumption"), (7, "no_discharge")])
def test_a_battery_is_free_as_the_plan_stops_the_car_unless_that_goes_on(drawn_kw, later):
    battery = {"capacity_kwh": 10, "initial_kwh": 9, "max_power_kw": 4, "final_value": 0, "car_chargers": ["sensor.it"]}
    settings = steered_site(
        grid=("grid", {"import_price": 0.3}),
        home=("load", {"power_kw": 1}),
        battery=("battery", battery),
        car=("electric_vehicle", {"capacity_kwh": 50, "state_of_charge": "100%"}),
    )
    controller, (schedule, _) = Controller(settings), scheduled(settings)
    memory = Memory().with_device("car", DeviceMemory(switched=LastSwitch(None, NOON)))
    states = (
        SiteState(settings, memory, NOON + seconds, {("battery", "car_chargers"): [Sample(NOON + seconds, kw)]})
        for seconds, kw in ((0, 7), (5, drawn_kw), (30, drawn_kw))
    )
    modes = [controller.update(state, schedule).issued["battery"].command.mode for state in states]
    assert modes == ["self_consumption", "self_consumption", later]
