"""When a device that does not obey is reported."""

import pytest
from wattahead.site.base.kind import SiteState
from wattahead.site.base.memory import Memory
from wattahead.site.control.context import ControlContext
from wattahead.site.control.monitor import CommandMonitor
from wattahead.site.cycle.controller import Controller, Issued
from wattahead.site.kinds.battery.driver import BatteryCommand

from tests.core.site_support import NOON, device, grid, look, scheduled, site


@pytest.mark.parametrize(
    ("astray_minutes", "obeying_seconds", "text"), [(14, 0, None), (16, 30, "astray"), (16, 60, None)]
)
def test_one_that_obeys_again_is_not_newly_reported_and_a_report_lasts_a_minute(astray_minutes, obeying_seconds, text):
    monitor, back = CommandMonitor(), 60 * astray_minutes
    for seconds in range(0, back + obeying_seconds + 1, 30):
        context = ControlContext(SiteState(site(), Memory(), NOON + seconds), None)
        monitor.must_resend("astray" if seconds < back else None, NOON, context)
    assert monitor.problem_text == text


@pytest.mark.parametrize(("first_kw", "is_reported"), [(0, True), (3, False)])
def test_a_tank_that_has_heated_may_be_at_its_target_before_its_thermometer_tells(first_kw, is_reported):
    tank = {"volume_litres": 100, "temperature_c": 46, "power_kw": 3, "daily_use_litres": 400, "meter": ["sensor.tank"]}
    hour = [{"from": "12:00", "to": "13:00", "value": 0.1}, {"from": "13:00", "to": "12:00", "value": 0.3}]
    settings = site(grid(hour), device("water_heater", tank), period_minutes=60, horizon_hours=6)
    controller, (schedule, _) = Controller(settings), scheduled(settings)
    results = [look(controller, settings, schedule, NOON + 60 * n, it=first_kw * (n < 10)) for n in range(40)]
    assert bool(results[-1].problems) is is_reported


@pytest.mark.parametrize(("level", "is_reported"), [("20%", True), ("60%", False)])
def test_a_battery_may_taper_sooner_than_its_label_says(level, is_reported):
    battery = {"capacity_kwh": 10, "initial_kwh": level, "max_power_kw": 5, "power_meter": ["sensor.battery"]}
    battery |= {"targets_kwh": [{"at": "14:00", "value": 10}]}
    cheap = [{"from": "12:00", "to": "12:30", "value": 0.1}, {"from": "12:30", "to": "12:00", "value": 0.3}]
    settings = site(grid(cheap), device("battery", battery, "battery"), period_minutes=30, horizon_hours=6)
    controller, (schedule, _) = Controller(settings), scheduled(settings)
    results = [look(controller, settings, schedule, NOON + 60 * n, battery=-2.5) for n in range(20)]
    assert (results[-1].issued["battery"].command.power_kw, bool(results[-1].problems)) == (5, is_reported)


@pytest.mark.parametrize(("last_kw", "is_kept"), [(3.7, True), (3, False), (4.1, False)])
def test_a_setpoint_that_outlasts_a_reload_stays_if_it_is_near_and_no_stronger(last_kw, is_kept):
    battery = {"capacity_kwh": 20, "initial_kwh": 2, "max_power_kw": 4, "targets_kwh": [{"at": "16:00", "value": 18}]}
    settings = site(grid(0.2), device("battery", battery, "battery"), period_minutes=30, horizon_hours=4)
    last = BatteryCommand("charge", last_kw, 88)
    result = look(Controller(settings, {"battery": Issued(last, NOON - 60)}), settings, scheduled(settings)[0])
    assert result.issued["battery"].command == (last if is_kept else BatteryCommand("charge", 4, 90))


@pytest.mark.parametrize(("sun_kw", "attempt"), [(0, 1), (2, 0)])
def test_a_battery_that_is_found_charging_too_fast_is_told_again_unless_the_sun_may_do_that(sun_kw, attempt):
    battery = {"capacity_kwh": 20, "initial_kwh": 2, "max_power_kw": 4, "power_meter": ["sensor.battery"]}
    battery |= {"max_charge_kw": 1, "targets_kwh": [{"at": "16:00", "value": 6}]}
    devices = device("battery", battery, "battery"), device("solar", {"forecast_kw": sun_kw}, "sun")
    settings = site(grid(0.2), device("load", {"power_kw": 3}), *devices, period_minutes=30, horizon_hours=4)
    controller, (schedule, _) = Controller(settings), scheduled(settings)
    *_, result = (look(controller, settings, schedule, NOON + seconds, battery=-3.5) for seconds in (0, 120))
    assert (result.issued["battery"].command.power_kw, result.issued["battery"].attempt) == (1, attempt)


@pytest.mark.parametrize(("level", "first_kw", "is_reported"), [(1.5, 2, False), (1.5, 0, True), (8, 2, True)])
@pytest.mark.parametrize("meter", [{}, {"import_meter": ["sensor.grid"]}])
def test_a_battery_that_has_discharged_may_be_empty_before_its_sensor_tells(level, first_kw, is_reported, meter):
    battery = {"capacity_kwh": 10, "initial_kwh": level, "max_power_kw": 5, "power_meter": ["sensor.battery"]}
    dear = [{"from": "12:00", "to": "18:00", "value": 0.4}, {"from": "18:00", "to": "12:00", "value": 0.1}]
    devices = grid(dear, **meter), device("load", {"power_kw": 2}), device("battery", battery, "battery")
    settings = site(*devices, period_minutes=30, horizon_hours=8)
    controller, (schedule, _) = Controller(settings), scheduled(settings)
    powers_kw = [first_kw * (minute < 5) for minute in range(30)]
    results = [
        look(controller, settings, schedule, NOON + 60 * n, battery=kw, **({"grid": 2 - kw} if meter else {}))
        for n, kw in enumerate(powers_kw)
    ]
    assert any(each.problems for each in results) is is_reported


@pytest.mark.parametrize(("last_kw", "is_reported"), [(1.2, False), (2.5, False), (4, True)])
def test_a_battery_near_its_old_setpoint_may_only_be_following_the_home(last_kw, is_reported):
    battery = {"capacity_kwh": 20, "initial_kwh": 20, "max_power_kw": 5, "power_meter": ["sensor.battery"]}
    dear = [{"from": "12:00", "to": "18:00", "value": 0.4}, {"from": "18:00", "to": "12:00", "value": 0.1}]
    devices = grid(dear), device("load", {"power_kw": 1.8}), device("battery", battery, "battery")
    settings = site(*devices, period_minutes=30, horizon_hours=8)
    controller = Controller(settings, {"battery": Issued(BatteryCommand("export", last_kw, 10), NOON - 60)})
    schedule, _ = scheduled(settings)
    results = [look(controller, settings, schedule, NOON + 60 * n, battery=last_kw) for n in range(25)]
    assert results[-1].issued["battery"].command.mode == "self_consumption"
    assert bool(results[-1].problems) is is_reported
