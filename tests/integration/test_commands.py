"""What each device is told, and when that changes."""

from datetime import timedelta

import pytest
from homeassistant.config_entries import ConfigEntryDisabler, ConfigEntryState
from homeassistant.const import EVENT_STATE_CHANGED
from homeassistant.helpers import entity_registry as er
from homeassistant.helpers import issue_registry as ir
from pytest_homeassistant_custom_component.common import async_capture_events

from custom_components.wattahead.coordinator import SiteCoordinator
from custom_components.wattahead.core.site.base.memory import Override
from custom_components.wattahead.core.site.base.overrides import CHARGE_NOW, HOLD, RESERVE, with_override
from tests.integration.conftest import DAY

HOURLY = {"period_minutes": 60, "horizon_hours": 4}
MODE, CURRENT, TARGET = "sensor.battery_mode", "sensor.car_charging_current", "sensor.room_target_temperature"
PROBLEM = "binary_sensor.site_problem"


def mode(home):
    return home.state(MODE), home.attribute(MODE, "power_kw"), home.attribute(MODE, "target_percent")


def count_changes(home, entity_id):
    events = async_capture_events(home.hass, EVENT_STATE_CHANGED)
    return lambda: sum(event.data["entity_id"] == entity_id for event in events)


def repairs(home):
    return [issue.translation_key for issue in ir.async_get(home.hass).issues.values() if issue.domain == "wattahead"]


async def change(home, entity_id, state, unit, seconds=0):
    home.set(entity_id, str(state), unit)
    await home.wait(seconds=seconds)


async def jump(home, percent):
    """Move the battery's level faster than it can, and wait until that is believed."""
    await change(home, "sensor.soc", percent, "%", 3)
    await home.wait(minutes=2)


async def order(home, device, name=None, **level):
    """Set an override for an hour, or else pause."""
    site = home.entry.runtime_data
    memory, now = site.store.memory, site.now
    if name:
        settings = site.settings.with_id(device)
        own = with_override(settings.kind.recall(settings, memory), name, Override(now, now + 3600, **level), now)
        site.async_remember(memory.with_device(device, own))
    else:
        site.async_remember(memory.with_pause(paused=True))
    await home.wait(seconds=0)


async def set_up_battery(home, prices=(0.1, 0.5, 0.5, 0.5, 0.5), soc=20, grid=None, **values):
    """The home takes 1 kW, so it needs about 3 kWh after the first hour."""
    battery = {"capacity_kwh": 10, "initial_kwh": home.set("sensor.soc", str(soc), "%"), "max_power_kw": 5}
    devices = {
        "Grid": ("grid", {"import_price": home.set_hourly("sensor.price", prices)} | (grid or {})),
        "Home": ("load", {"power_kw": 1}),
        "Battery": ("battery", battery | {"final_value": 0, "discharge_cost": 0.01} | values),
    }
    await home.set_up(devices, **HOURLY)


async def test_a_battery_has_its_mode_with_its_power_and_target(home):
    await set_up_battery(home, soc=0)
    needed_kwh = (home.entry.runtime_data.published.boundaries[-1] - (DAY + timedelta(hours=11)).timestamp()) / 3600
    assert mode(home) == (
        "charge",
        pytest.approx(needed_kwh * 60 / 58, abs=0.01),
        pytest.approx(10 * needed_kwh, abs=1),
    )
    assert (home.state("sensor.battery_mode_power"), home.state("sensor.battery_target_charge")) == mode(home)[1:]
    home.set("sensor.soc", "50", "%")
    await home.go_to("11:00")
    assert mode(home) == ("self_consumption", 0, None)


async def test_a_setpoint_is_not_rewritten_for_a_little(home):
    await set_up_battery(home, soc=0, switch_cost=0)  # with a cost, the plan itself would keep the setpoint
    writes, planned_kw = count_changes(home, MODE), home.state("sensor.battery_planned_power")
    await change(home, "sensor.soc", 1, "%", 3)
    assert (writes(), home.state("sensor.battery_planned_power") > planned_kw) == (0, True)
    await jump(home, 15)
    assert writes() == 1


async def test_a_change_back_waits_unless_the_price_explains_it(home):
    await set_up_battery(home, soc=20)
    await jump(home, 70)
    assert home.state(MODE) == "self_consumption"
    await jump(home, 20)
    assert (home.state(MODE), home.state("sensor.battery_planned_power") < 0) == ("self_consumption", True)
    await home.wait(minutes=10)
    assert home.state(MODE) == "charge"
    home.set_hourly("sensor.price", [0.9, 0.5, 0.5, 0.5, 0.5])
    await home.wait(seconds=3)
    assert home.state(MODE) == "self_consumption"


def set_amber(home, minute, price, estimate):
    def slot(start, value):
        times = (DAY + timedelta(hours=10, minutes=each) for each in (start, start + 5))
        start_time, end_time = (each.isoformat() for each in times)
        return {"start_time": start_time, "end_time": end_time, "nem_date": end_time, "per_kwh": value}

    home.set("sensor.now", str(price), "$/kWh", **slot(minute, price), estimate=estimate)
    home.set("sensor.next", "0.3", "$/kWh", forecasts=[slot(each, 0.3) for each in range(minute + 5, 120, 5)])
    return {"entity_id": ["sensor.now", "sensor.next"]}


@pytest.mark.parametrize(("confirmed", "expected"), [(0.3, "self_consumption"), (0.01, "charge"), (None, "charge")])
async def test_a_provisional_price_is_waited_out(home, confirmed, expected):
    battery = {"capacity_kwh": 10, "initial_kwh": 5, "max_power_kw": 5, "final_value": 0.2}
    grid = {"import_price": set_amber(home, 0, 0.3, estimate=False)}
    devices = {"Grid": ("grid", grid), "Home": ("load", {"power_kw": 1}), "Battery": ("battery", battery)}
    await home.set_up(devices, horizon_hours=1)
    writes = count_changes(home, MODE)
    await home.go_to("10:05")
    set_amber(home, 5, 0.01, estimate=True)
    await home.wait(seconds=30)
    assert (writes(), home.state("sensor.battery_planned_power")) == (0, -5)
    if confirmed:
        set_amber(home, 5, confirmed, estimate=False)
        await home.wait(seconds=0.3)
    else:
        await home.wait(seconds=59)
        assert writes() == 0
        await home.wait(seconds=1)
    assert (home.state(MODE), writes()) == (expected, expected == "charge")


@pytest.mark.parametrize(
    ("modes", "expected"),
    [
        (["self_consumption", "no_discharge", "hold"], "no_discharge"),
        (["self_consumption", "hold"], "hold"),
        (["self_consumption", "charge"], "charge"),
    ],
)
async def test_a_battery_stops_discharging_while_a_charger_draws(home, modes, expected):
    home.set("sensor.charger", "4", "W")
    home.set("binary_sensor.other", "off")
    chargers = ["sensor.charger", "binary_sensor.other"]
    await set_up_battery(home, prices=[0.5] * 5, soc=90, modes=modes, car_chargers=chargers)
    assert home.state(MODE) == "self_consumption"
    await change(home, "sensor.charger", 7000, "W")
    assert mode(home) == (expected, 0, None)
    await home.wait(minutes=20)
    await change(home, "sensor.charger", 0, "W")
    await home.wait(seconds=59)
    assert home.state(MODE) == expected
    await home.wait(seconds=1)
    assert home.state(MODE) == "self_consumption"
    await change(home, "binary_sensor.other", "on", None)
    await change(home, "binary_sensor.other", "unavailable", None)
    await home.wait(minutes=14)
    assert home.state(MODE) == expected
    await home.wait(minutes=1)
    assert home.state(MODE) == "self_consumption"
    assert "binary_sensor.other is unavailable" in home.attribute(PROBLEM, "causes")[0]


async def test_the_car_guard_needs_no_plan_but_a_pause_ends_it(home):
    home.set("sensor.charger", "0", "kW")
    await set_up_battery(home, soc="unavailable", car_chargers=["sensor.charger"])
    assert (home.state(MODE), home.attribute(MODE, "controlled")) == ("self_consumption", False)
    await change(home, "sensor.charger", 3, "kW")
    assert (home.state(MODE), home.attribute(MODE, "controlled")) == ("no_discharge", True)
    await order(home, "Battery")
    assert (home.state(MODE), home.attribute(MODE, "controlled")) == ("self_consumption", False)


async def test_no_load_is_run_on_the_battery_while_a_guests_car_charges(home):
    home.set("sensor.charger", "0", "kW")
    home.set("binary_sensor.socket", "off")
    battery = {"capacity_kwh": 10, "initial_kwh": 10, "max_power_kw": 5, "final_value": 0.1, "charge_from_grid": False}
    battery["car_chargers"] = ["binary_sensor.socket", "sensor.charger"]
    pump = {"max_power_kw": 2, "needs": [{"from": "10:00", "to": "12:00", "value": 3}]}
    devices = {"Grid": ("grid", {"import_price": 0.5}), "Home": ("load", {"power_kw": 1})}
    await home.set_up(devices | {"Battery": ("battery", battery), "Pump": ("deferrable_load", pump)}, **HOURLY)

    def told():
        return home.state("sensor.battery_planned_power"), home.attribute("sensor.battery_reason", "key")

    assert told()[1] == "supply_home"
    await change(home, "binary_sensor.socket", "on", None)
    assert told() == (0, "car_guard")
    assert home.forecast("sensor.pump_planned_power")[1] == 2
    await change(home, "binary_sensor.socket", "off", None)
    assert told()[1] == "supply_home"


@pytest.mark.parametrize(
    ("soc", "gives_kw", "barred"), [(0, 0, [False, False]), (1, 2, [False, True]), (20, 0, [True, True])]
)
async def test_an_empty_battery_is_kept_from_a_car_only_if_it_goes_on_giving(home, soc, gives_kw, barred):
    home.set("sensor.wallbox", "0", "kW")
    home.set("sensor.out", "0", "kW")
    await set_up_battery(home, prices=[0.3] * 5, soc=soc, car_chargers=["sensor.wallbox"], power_meter=["sensor.out"])
    await change(home, "sensor.out", gives_kw, "kW")
    await change(home, "sensor.wallbox", 7, "kW", 10)
    first = home.state(MODE)
    await home.wait(minutes=3)
    assert [each == "no_discharge" for each in (first, home.state(MODE))] == barred


async def test_a_battery_that_turns_out_to_be_empty_is_no_longer_kept_from_a_car(home):
    home.set("sensor.wallbox", "7", "kW")
    home.set("sensor.out", "0", "kW")
    await set_up_battery(home, prices=[0.3] * 5, soc=4, car_chargers=["sensor.wallbox"], power_meter=["sensor.out"])
    assert home.state(MODE) == "no_discharge"
    await change(home, "sensor.soc", 1, "%")
    await home.action("replan")
    await home.wait(minutes=11)
    assert home.state(MODE) == "self_consumption"


async def test_overrides_pass_every_wait(home):
    await set_up_battery(home, prices=[0.5] * 5, soc=50)
    for name, expected in ((HOLD, "hold"), (CHARGE_NOW, "charge"), (HOLD, "hold"), (CHARGE_NOW, "charge")):
        await order(home, "Battery", name)
        assert home.state(MODE) == expected


@pytest.mark.parametrize(
    ("other", "sun_kw", "expected"),
    [("no_discharge", 0, "no_discharge"), ("hold", 0, "hold"), ("hold", 3, "self_consumption")],
)
async def test_a_limit_that_the_inverter_does_not_know_becomes_a_mode(home, other, sun_kw, expected):
    battery = {"capacity_kwh": 10, "initial_kwh": 2, "max_power_kw": 5, "modes": ["self_consumption", other]}
    battery["max_discharge_kw"] = [{"from": "10:00", "to": "11:00", "value": 0}]
    sun = {"forecast_kw": [{"from": "10:00", "to": "11:00", "value": sun_kw}]}
    devices = {"Grid": ("grid", {"import_price": 0.3}), "Home": ("load", {"power_kw": 1}), "Sun": ("solar", sun)}
    await home.set_up(devices | {"Battery": ("battery", battery)}, **HOURLY)
    assert home.state(MODE) == expected


async def test_a_battery_at_its_storm_reserve_does_not_count_on_the_forecast_sun(home):
    battery = {"capacity_kwh": 10, "initial_kwh": 5, "max_power_kw": 5}
    devices = {"Grid": ("grid", {"import_price": 0.3}), "Sun": ("solar", {"forecast_kw": 1})}
    await home.set_up(devices | {"Battery": ("battery", battery)}, **HOURLY)
    assert home.state(MODE) == "self_consumption"
    await order(home, "Battery", RESERVE, level_percent=50)
    assert home.state(MODE) == "no_discharge"


async def test_a_command_is_sent_again_and_then_the_device_is_named(home):
    home.set("sensor.power", "-1", "kW")
    await set_up_battery(home, soc=0, power_meter=["sensor.power"], power_meter_inverted=True)
    attempts = []
    for _ in range(15):
        assert home.state(PROBLEM) == "off"
        await home.wait(minutes=1)
        attempts.append(home.attribute(MODE, "attempt"))
    assert attempts == [0, 1, 1, 2, 2, 2, 2, 2, 2, 3, 3, 3, 3, 3, 4]
    told = f"Battery does not obey: its mode is Charge at {mode(home)[1]} kW, but it discharges at 1.0 kW"
    assert home.attribute(PROBLEM, "causes") == [told]
    assert repairs(home) == ["device_disobeys"]
    await home.wait(minutes=15)
    assert home.attribute(MODE, "attempt") == 5
    writes = count_changes(home, MODE)
    await change(home, "sensor.power", mode(home)[1], "kW")
    await home.wait(minutes=1)
    assert (home.state(PROBLEM), writes(), repairs(home)) == ("off", 0, [])


@pytest.mark.parametrize(
    ("soc", "battery_kw", "grid_kw", "attempt"),
    [
        (90, 1, 0, 0),
        (90, 5, 3, 0),
        (90, 0, 1, 1),
        (90, -3, 4, 1),
        (90, 4, -3, 1),
        (90, "unavailable", 1, 0),
        (2, 0, 1, 0),
    ],
)
async def test_self_consumption_is_checked_against_the_grid_meter(home, soc, battery_kw, grid_kw, attempt):
    home.set("sensor.power", str(battery_kw), "kW")
    home.set("sensor.grid", str(grid_kw), "kW")
    values = {"power_meter": ["sensor.power"], "modes": ["self_consumption"]}
    await set_up_battery(home, [0.5] * 5, soc, {"import_meter": ["sensor.grid"]}, **values)
    await home.wait(minutes=2)
    assert home.attribute(MODE, "attempt") == attempt


async def test_an_energy_meter_cannot_tell_whether_a_battery_obeys(home):
    home.set("sensor.power", "12", "kWh")
    await set_up_battery(home, power_meter=["sensor.power"])
    await home.wait(minutes=15)
    (cause,) = home.attribute(PROBLEM, "causes")
    assert all(word in cause for word in ("Battery", "Its power sensor", "sensor.power", "kWh"))


async def set_up_car(home, grid, others=None, leaves="18:00", **values):
    """One ampere is half a kilowatt. The home takes 1 kW."""
    car = {"capacity_kwh": 100, "phases": 2, "voltage_v": 250, "efficiency": "100%", "state_of_charge": "60%"}
    car |= {"departures": [{"at": leaves}], "meter": ["sensor.car"]}
    home.set("sensor.car", "0", "kW")
    home.set("sensor.grid", "1", "kW")
    devices = {
        "Grid": ("grid", {"import_price": 0.3, "import_meter": ["sensor.grid"]} | grid),
        "Home": ("load", {"power_kw": 1}),
        "Car": ("electric_vehicle", car | values),
    }
    await home.set_up(devices | (others or {}), period_minutes=60, horizon_hours=10)


async def follow(home, others_kw, seconds):
    """The car does as it is told. Gives its current every 10 seconds."""
    currents = []
    for _ in range(seconds // 10):
        car_kw = home.attribute(CURRENT, "power_kw")
        home.set("sensor.car", str(car_kw), "kW")
        await change(home, "sensor.grid", car_kw + others_kw, "kW", 10)
        currents.append(home.state(CURRENT))
    return currents


async def test_a_charger_keeps_within_the_import_limit(home):
    await set_up_car(home, {"import_limit_kw": 10}, leaves="12:00")
    assert (await follow(home, 1, 30), home.state("sensor.grid_headroom")) == ([16] * 3, 1)
    assert await follow(home, 5, 60) == [10] * 6
    assert await follow(home, 8, 20) == [0, 0]
    currents = await follow(home, 1, 200)
    assert (currents[:15], currents[-3:]) == ([0] * 15, [16] * 3)


async def test_a_cars_slow_meter_does_not_make_its_current_swing(home):
    await set_up_car(home, {"import_limit_kw": 10}, leaves="12:00")
    await follow(home, 1, 30)
    await change(home, "sensor.grid", 13, "kW", 5)
    await change(home, "sensor.grid", 10, "kW", 60)
    assert home.state(CURRENT) == 10


async def test_a_charger_keeps_the_intervals_mean_under_the_peak(home):
    peak = {"peak_import_price": 50, "peak_import_so_far_kw": 9, "peak_minutes": 15}
    await set_up_car(home, peak, leaves="13:00", state_of_charge="57%")
    await home.go_to("10:14:50")
    await follow(home, 1, 10)
    drawn_kw = [
        others_kw + current / 2
        for others_kw, seconds in ((1, 300), (5, 300), (2, 300))
        for current in await follow(home, others_kw, seconds)
    ]
    assert 8.5 < sum(drawn_kw) / len(drawn_kw) < 9.1


async def test_headroom_counts_what_the_interval_has_left(home):
    home.set("sensor.grid", "2", "kW")
    grid = {"import_price": 0.2, "import_meter": ["sensor.grid"], "peak_import_price": 5, "peak_minutes": 15}
    await home.set_up(
        {"Grid": ("grid", grid | {"peak_import_so_far_kw": 4}), "Home": ("load", {"power_kw": 1})}, **HOURLY
    )
    await home.go_to("10:15")
    assert home.state("sensor.grid_headroom") == 2
    await home.go_to("10:25")  # a third of the hour's kWh is used, so 8 kW are free for 5 minutes
    assert home.state("sensor.grid_headroom") == 6
    await change(home, "sensor.grid", 9, "kW")
    assert home.state("sensor.grid_headroom") == -1


SUN = {"Sun": ("solar", {"forecast_kw": 6})}


async def test_a_car_on_spare_sun_follows_the_surplus(home):
    await set_up_car(home, {}, SUN)
    assert (home.state("sensor.car_planned_current"), home.state(CURRENT)) == (10, 0)
    assert (await follow(home, -7, 60))[-1] == 14
    assert (await follow(home, -4.2, 60))[-1] == 8
    assert await follow(home, 0, 150) == [6] * 11 + [0] * 4
    currents = await follow(home, -5, 180)
    assert (currents[:12], currents[-1]) == ([0] * 12, 10)


async def test_a_battery_does_not_pass_for_sun(home):
    home.set("sensor.battery", "0", "kW")
    battery = {
        "capacity_kwh": 5,
        "initial_kwh": 5,
        "max_power_kw": 5,
        "discharge_cost": 1,
        "power_meter": ["sensor.battery"],
    }
    await set_up_car(home, {}, SUN | {"Battery": ("battery", battery)})
    assert (await follow(home, -5, 60))[-1] == 10
    await change(home, "sensor.battery", 1.5, "kW")
    assert home.state(CURRENT) == 7


@pytest.mark.parametrize("is_ordered", [False, True])
async def test_a_car_with_no_time_to_lose_does_not_wait_for_sun(home, is_ordered):
    await set_up_car(home, {}, {"Sun": ("solar", {"forecast_kw": 12})}, leaves="18:00" if is_ordered else "12:00")
    if is_ordered:
        await order(home, "Car", CHARGE_NOW)
    assert await follow(home, 1, 200) == [16] * 20


async def test_a_charger_that_does_not_stop_is_noticed_and_a_pause_frees_it(home):
    await set_up_car(home, {}, state_of_charge="90%")
    await change(home, "sensor.car", 7, "kW")
    await home.wait(minutes=15)
    assert home.attribute(PROBLEM, "causes") == ["Car does not obey: its current is 0 A, but it draws 7.0 kW"]
    await order(home, "Car")
    assert (home.state(CURRENT), home.attribute(CURRENT, "controlled"), home.state(PROBLEM)) == (16, False, "off")


@pytest.mark.parametrize(
    ("grid", "curtailable", "expected"),
    [
        ({"export_price": -0.1}, True, (0, None)),
        ({"export_price": -0.1}, False, ("unknown", None)),
        ({"export_price": 0.1}, True, ("unknown", None)),
        ({"export_price": 0.1, "export_limit_kw": 3}, True, (3, None)),
        ({"export_price": -0.2, "import_price": -0.1}, True, (0, 0)),
    ],
)
@pytest.mark.parametrize("sun_kw", [0.5, 6])
async def test_the_export_limit_follows_the_price_whatever_the_forecast(home, grid, curtailable, expected, sun_kw):
    devices = {"Grid": ("grid", {"import_price": 0.3} | grid), "Home": ("load", {"power_kw": 1})}
    await home.set_up(devices | {"Sun": ("solar", {"forecast_kw": sun_kw, "curtailable": curtailable})}, **HOURLY)
    limit = "sensor.sun_export_limit"
    assert (home.state(limit), home.attribute(limit, "production_limit_kw")) == expected
    await order(home, "Sun")
    assert home.state(limit) == grid.get("export_limit_kw", "unknown")


def heat(home):
    return home.state(TARGET), home.state("sensor.room_temperature_offset"), home.state("sensor.room_sg_ready")


async def set_up_room(home, prices, sign=1, **values):
    room = {"initial_c": home.set("sensor.room", str(21 - sign), "°C"), "min_c": 20, "max_c": 22, "max_power_kw": 6}
    room |= {"efficiency": 3 * sign, "outdoor_c": 21 - 11 * sign, "capacity_kwh_per_c": 4, "conductance_kw_per_c": 0.2}
    grid = {"import_price": home.set_hourly("sensor.price", prices)}
    await home.set_up(
        {"Grid": ("grid", grid), "Room": ("thermal_load", room | values)}, period_minutes=15, horizon_hours=6
    )


@pytest.mark.parametrize("sign", [1, -1])
async def test_heat_is_stored_before_dear_hours_and_blocked_for_two_of_them(home, sign):
    await set_up_room(home, [0.1, 0.6, 0.6, 0.6, 0.1, 0.1, 0.1], sign)
    assert heat(home) == (21 - sign, 0, "normal")
    await home.go_to("10:30")
    assert heat(home) == (21 + sign, 2 * sign, "boost")
    for time, sg_ready in (("11:00", "block"), ("12:45", "block"), ("13:00", "normal")):
        home.set("sensor.room", str(21 + sign * (0.9 if time == "11:00" else 0.8)), "°C")
        await home.go_to(time)
        assert heat(home) == (21 - sign, -2 * sign, sg_ready)
    await order(home, "Room")
    assert heat(home) == ("unknown", 0, "normal")


async def test_a_mild_day_is_no_block_and_heating_through_it_is_noticed(home):
    home.set("sensor.pump", "4", "kW")
    await set_up_room(home, [0.6, 0.1, 0.1, 0.1, 0.1, 0.1, 0.1], outdoor_c=21.5, initial_c=21.5, meter=["sensor.pump"])
    assert heat(home) == (20, 0, "normal")
    await home.wait(minutes=15)
    assert home.attribute(PROBLEM, "causes") == ["Room does not obey: its target is 20 °C, but it draws 4.0 kW"]


async def test_a_tank_is_heated_to_what_the_dear_hours_need(home):
    tank = {"volume_litres": 200, "temperature_c": 46, "power_kw": 3, "daily_use_litres": 600, "meter": ["sensor.tank"]}
    home.set("sensor.tank", "0", "W")
    grid = {"import_price": home.set_hourly("sensor.price", [0.1, 0.5, 0.5, 0.5, 0.5])}
    await home.set_up({"Grid": ("grid", grid), "Room": ("water_heater", tank)}, **HOURLY)
    assert heat(home) == (pytest.approx(home.state("sensor.room_planned_temperature") + 0.25, abs=0.3), 3, "boost")
    await home.wait(minutes=2)
    assert home.attribute(TARGET, "attempt") == 1


async def test_a_deferrable_load_is_switched_and_checked(home):
    home.set("sensor.pump", "0", "W")
    pump = {"max_power_kw": 1, "needs": [{"from": "10:00", "to": "14:00", "value": 1}], "meter": ["sensor.pump"]}
    grid = {"import_price": home.set_hourly("sensor.price", [0.5, 0.1, 0.5, 0.5, 0.5])}
    await home.set_up({"Grid": ("grid", grid), "Pump": ("deferrable_load", pump)}, **HOURLY)
    assert home.state("binary_sensor.pump_should_run") == "off"
    await home.go_to("11:00")
    await home.wait(minutes=15)
    assert home.state("binary_sensor.pump_should_run") == "on"
    assert "started_at" not in home.hass.states.get("binary_sensor.pump_should_run").attributes
    assert home.attribute(PROBLEM, "causes") == ["Pump does not obey: it is to run, but draws nothing"]


async def set_up_washer(home, **values):
    grid = {"import_price": home.set_hourly("sensor.price", [0.5, 0.1, 0.5, 0.5, 0.5])}
    washer = {"power_kw": 2, "duration_hours": 1, "finish_by": "14:00"}
    await home.set_up({"Grid": ("grid", grid), "Washer": ("schedulable_load", washer | values)}, **HOURLY)
    return "binary_sensor.washer_should_run"


@pytest.mark.parametrize(("paused_at", "expected"), [("10:30", "off"), ("11:10", "on")])
async def test_a_pause_starts_no_run_and_cuts_none_off(home, paused_at, expected):
    should_run = await set_up_washer(home)
    for time in sorted([paused_at, "11:00", "11:20"]):
        await home.go_to(time)
        if time == paused_at:
            await order(home, "Washer")
    await home.reload()
    assert (home.state(should_run), home.attribute(should_run, "controlled")) == (expected, False)
    await home.go_to("12:01")
    assert home.state(should_run) == "off"


async def test_a_run_that_was_paused_under_way_outlasts_being_disabled(home):
    should_run, entries = await set_up_washer(home), home.hass.config_entries
    await home.go_to("11:00")
    await order(home, "Washer")
    for disabled_by in (ConfigEntryDisabler.USER, None):
        await entries.async_set_disabled_by(home.entry.entry_id, disabled_by)
        await home.wait(seconds=1)
    assert (home.state(should_run), home.attribute(should_run, "controlled")) == ("on", False)


async def test_a_site_that_is_disabled_during_its_first_plan_keeps_its_entities(home, monkeypatch, caplog):
    await set_up_battery(home)
    entries, registry, start, disabling = (
        home.hass.config_entries,
        er.async_get(home.hass),
        SiteCoordinator.async_start,
        [],
    )
    known = set(registry.entities)

    async def start_and_disable(site):
        await start(site)
        disabled = entries.async_set_disabled_by(home.entry.entry_id, ConfigEntryDisabler.USER)
        disabling.append(home.hass.async_create_task(disabled))

    monkeypatch.setattr(SiteCoordinator, "async_start", start_and_disable)
    await entries.async_reload(home.entry.entry_id)
    assert await disabling[0]
    assert (home.entry.state, set(registry.entities)) == (ConfigEntryState.NOT_LOADED, known)
    assert "Ignored unload request" not in caplog.text


async def test_an_appliance_that_does_not_start_is_told_again(home):
    home.set("sensor.plug", "0", "W")
    should_run = await set_up_washer(home, activity="sensor.plug")
    await home.go_to("11:00")
    await home.wait(minutes=2)
    started_at = "2026-01-15T10:00:00+00:00"
    assert (home.attribute(should_run, "attempt"), home.attribute(should_run, "started_at")) == (1, started_at)
    await change(home, "sensor.plug", 2000, "W")
    await home.wait(minutes=20)
    assert (home.attribute(should_run, "attempt"), home.state(PROBLEM)) == (1, "off")
