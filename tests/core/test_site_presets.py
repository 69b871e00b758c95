"""The presets, each with answers that can be checked by hand."""

from dataclasses import replace
from itertools import product

import pytest
from wattahead import ScenarioError
from wattahead.planning.scenario import read_scenario
from wattahead.site.base.kind import SiteState
from wattahead.site.base.memory import Memory
from wattahead.site.cycle.remembering import remember
from wattahead.site.cycle.scenario import build_scenario
from wattahead.site.kinds import KINDS
from wattahead.site.kinds.electric_vehicle.charger import Charger
from wattahead.site.kinds.hybrid_inverter import ac_power_kw

from tests.core.site_support import (
    HOUR,
    MIDNIGHT,
    Planned,
    car,
    device,
    grid,
    hourly,
)
from tests.core.support import near

CAR_KIND = KINDS["electric_vehicle"]


def tank(**values):
    """860 litres hold 1 kWh for each degree."""
    usual = {"volume_litres": 860, "temperature_c": 50, "min_c": 50, "max_c": 60, "power_kw": 2}
    return device("water_heater", usual | {"daily_use_litres": 0, "daily_loss_kwh": 0} | values)


def heating(**values):
    """100 m² that lose 0.1 kW for each degree."""
    usual = {"temperature_c": 20, "min_c": 20, "max_c": 20, "outdoor_c": 7, "max_power_kw": 5, "gain_kw": 0}
    return device("heating", usual | {"floor_area_m2": 100, "insulation": "good", "cop": 4} | values)


def currents_a(planned):
    return [Charger.of(planned.own.settings).as_planned(kw).amperes for kw in planned["charge_kw"]]


def test_a_car_takes_the_cheapest_hours_before_it_leaves():
    planned = Planned(hourly(grid([0.3, 0.1, 0.3, 0.2, 0.01, 0.01]), car()))
    assert planned["charge_kw"] == near([0, 5, 0, 5, 0, 0])
    assert currents_a(planned) == [0, 10, 0, 10, 0, 0]
    assert planned.misses == []


def test_a_small_need_is_met_at_the_least_current():
    planned = Planned(hourly(grid(0.2), car(target="52%")))
    assert currents_a(planned) == [6, 0, 0, 0, 0, 0]
    assert planned.misses == []


def test_a_nearly_full_car_is_filled_at_the_least_current():
    planned = Planned(hourly(grid(0.2), car(state_of_charge="98%", target="100%")))
    assert (planned["charge_kw"][0], currents_a(planned)[:2], planned.misses) == (near(1), [6, 0], [])


def test_amperes_are_rounded_down_to_keep_the_grids_limit():
    planned = Planned(hourly(grid(0.2, import_limit_kw=3.9), car(target="100%")))
    assert currents_a(planned) == [7, 7, 7, 7, 0, 0]


def test_a_departure_within_a_period_uses_that_period():
    planned = Planned(hourly(grid(0.2), car(target="65%", departures=[{"at": "01:30"}])))
    assert planned["charge_kw"][:2] == near([5, 5])
    assert planned.misses == []


@pytest.mark.parametrize(("hours", "charge_kw"), [(3, [0, 5, 0]), (1, [0])])
def test_a_departure_beyond_the_horizon_is_still_met(hours, charge_kw):
    assert Planned(hourly(grid([0.3, 0.2, 0.3][:hours]), car(), hours=hours))["charge_kw"] == near(charge_kw)


@pytest.mark.parametrize("hours", [2, 6])
def test_a_missed_target_is_told_as_of_the_departure(hours):
    planned = Planned(hourly(grid(0.2), car(target="100%"), hours=hours))
    assert planned.misses == [("too_empty", 4, {"reached": "90 %", "wanted": "100 %"})]


def test_departures_follow_the_weekday():
    departures = [{"at": "05:00", "days": ["thu"]}, {"at": "02:00", "days": ["wed", "fri"]}, {"at": "01:00"}]
    planned = Planned(hourly(grid([0.3, 0.3, 0.3, 0.1, 0.1, 0.1]), car(departures=departures)))
    assert planned["charge_kw"] == near([0, 0, 0, 5, 5, 0])


def test_an_unplugged_car_is_left_out():
    assert Planned(hourly(grid(-1), car(plugged_in=0))).own is None


def test_a_car_tops_up_only_below_its_price():
    topping = car(target="50%", top_up_below_price=0.1, efficiency=0.8)
    assert Planned(hourly(grid([0.11, 0.09, 0.11, 0.11, 0, 0]), topping))["charge_kw"] == near([0, 5, 0, 0, 0, 0])


@pytest.mark.parametrize("currency", [1, 160])
def test_unless_told_otherwise_a_target_is_worth_dear_hours_but_not_a_spike(currency):
    prices = [currency * price for price in [0.6, 20, 20, 20] + [0.3] * 44]
    planned = Planned(hourly(grid(prices), car(), hours=48))
    assert planned["charge_kw"][:4] == near([5, 0, 0, 0])


def test_a_car_can_feed_the_home_but_not_the_grid():
    house = device("load", {"power_kw": 1}, "house")
    feeding = car(target="50%", max_discharge_kw=5)
    planned = Planned(hourly(grid([1, 1, 1, 0.1, 1, 1], export_price=0.9), house, feeding))
    assert planned["discharge_kw"] == near([1, 1, 1, 0, 0, 0])
    assert planned["charge_kw"] == near([0, 0, 0, 3, 0, 0])


def test_energy_to_add_is_counted_down_and_starts_again_at_the_next_plug_in():
    def home(plugged_in):
        return hourly(grid(0.2), car(state_of_charge=None, energy_to_add_kwh=10, plugged_in=plugged_in))

    memory = remember(home(1), Memory(), Planned(home(1)).plans, MIDNIGHT + HOUR)
    assert remember(home(1), memory, {}, MIDNIGHT + HOUR) == memory  # as after a restart, before any plan
    assert sum(Planned(home(1), memory, MIDNIGHT + HOUR)["charge_kw"]) == near(5)
    memory = remember(home(0), memory, Planned(home(0), memory).plans, MIDNIGHT + HOUR)
    assert sum(Planned(home(1), memory, MIDNIGHT + HOUR)["charge_kw"]) == near(10)


def test_with_no_plug_sensor_the_count_starts_again_at_the_departure():
    settings = hourly(grid(0.2), car(state_of_charge=None, energy_to_add_kwh=10), hours=30)
    memory = remember(settings, Memory(), Planned(settings).plans, MIDNIGHT + 3 * HOUR)
    assert sum(Planned(settings, memory, MIDNIGHT + 3 * HOUR)["charge_kw"]) == near(0)
    assert sum(Planned(settings, memory, MIDNIGHT + 4 * HOUR)["charge_kw"]) == near(10)


def test_a_dashboard_choice_holds_until_that_setting_is_edited():
    memory = Memory()
    for key, value in (("target", 60), ("departure_thu", "01:00:00")):
        state = SiteState(hourly(car()), memory, MIDNIGHT)
        memory = memory.with_device("it", CAR_KIND.choose(car(), key, value, state))
    assert Planned(hourly(grid([0.3, 0.1, 0.1, 0.1, 0.1, 0.1]), car()), memory)["charge_kw"] == near([5, 0, 0, 0, 0, 0])
    memory = remember(hourly(car(target="90%")), memory, {}, MIDNIGHT)
    controls = CAR_KIND.control_values(car(), memory)
    assert (controls["target"], controls["departure_thu"]) == (70, "01:00:00")


@pytest.mark.parametrize(("heater", "charge_kw"), [("element", [2, 2, 0]), ("heat_pump", [0, 2, 0])])
def test_a_tank_is_heated_ahead_of_its_use(heater, charge_kw):
    use = {"daily_use_litres": 114, "use_times": [{"from": "02:00", "to": "03:00"}]}  # 30 degrees: just under 4 kWh
    planned = Planned(hourly(grid([0.2, 0.1, 0.3]), tank(heater=heater, cop=2, **use), hours=3))
    assert planned["charge_kw"] == near(charge_kw)
    assert planned["energy_kwh"][-1] * planned.own.percent_per_kwh == near(50, 0.05)


def test_a_small_tank_is_heated_for_part_of_a_period():
    planned = Planned(hourly(grid(0.2), tank(volume_litres=86, temperature_c=45), hours=1))
    assert (planned["charge_kw"], planned.misses) == (near([0.5]), [])


def test_a_tank_loses_what_its_label_says():
    planned = Planned(hourly(grid(0.2), tank(temperature_c=65, daily_loss_kwh=2.4), hours=1))
    assert planned["energy_kwh"][0] - planned["energy_kwh"][1] == near(0.1)


def test_a_cold_tank_is_told_in_degrees():
    planned = Planned(hourly(grid(0.2), tank(temperature_c=45)))
    assert planned["charge_kw"][:3] == near([2, 2, 2])
    assert planned.misses == [("too_cold", 1, {"reached": "47 °C", "wanted": "50 °C"})]


@pytest.mark.parametrize(
    ("values", "power_kw"),
    [
        ({}, 1.3 / 4),
        ({"outdoor_c": -5}, 2.5 / (4 * 38 / 50)),
        ({"heater": "element"}, 1.3),
        ({"mode": "cool", "outdoor_c": 28}, 0.8 / (4 * 35 / 28)),
        ({"conductance_kw_per_c": 0.2}, 2.6 / 4),
    ],
)
def test_holding_a_room_takes_its_loss_over_the_cop(values, power_kw):
    assert Planned(hourly(grid(0.2), heating(**values)))["power_kw"] == near([power_kw] * 6)


def test_a_room_is_warmed_ahead_within_its_band():
    planned = Planned(hourly(grid([0.1, 0.5, 0.5]), heating(max_c=22), hours=3))
    assert planned["power_kw"][1:] == near([0, 0])
    assert 20.4 < max(planned["temperature_c"]) < 22


def test_summer_is_no_shortfall_of_the_heating():
    planned = Planned(hourly(grid(0.2), heating(outdoor_c=35)))
    assert (len(planned.plan["shortfalls"]), planned.misses) == (1, [])


def test_a_hybrid_inverter_clips_the_sun_that_its_battery_cannot_take():
    sun = device("solar", {"forecast_kw": 10}, "sun")
    battery = device("battery", {"capacity_kwh": 50, "max_power_kw": 2, "final_value": 0.05}, "battery")
    inverter = device("hybrid_inverter", {"limit_kw": 4, "efficiency": 0.8, "behind": ["sun", "battery", "deleted"]})
    planned = Planned(hourly(grid(0.3, export_price=0.1), sun, battery, inverter, hours=1))
    assert ac_power_kw(planned.own) == near([4])
    assert planned.plan["devices"]["battery"]["charge_kw"] == near([2])
    assert planned.plan["devices"]["sun"]["curtailed_kw"] == near([3])


def test_a_device_is_behind_one_inverter_at_most():
    inverter = device("hybrid_inverter", {"limit_kw": 4, "behind": ["sun"]})
    with pytest.raises(ScenarioError, match="'sun' is behind 'other' too"):
        Planned(hourly(device("solar", {"forecast_kw": 1}, "sun"), inverter, replace(inverter, id="o", name="other")))


@pytest.mark.parametrize(
    ("preset", "field"),
    [
        (car(state_of_charge=None), "state_of_charge"),
        (car(energy_to_add_kwh=5), "energy_to_add_kwh"),
        (car(state_of_charge=None, energy_to_add_kwh=51), "energy_to_add_kwh"),
        (car(state_of_charge=None, energy_to_add_kwh=5, max_discharge_kw=3), "max_discharge_kw"),
        (car(target=80), "target"),
        (car(phases=1.5), "phases"),
        (car(min_current_a=11), "min_current_a"),
        (car(departures=[{"at": "07:00"}, {"at": "08:00"}]), "departures"),
        (car(departures=[{"at": "25:00"}]), "departures"),
        (car(amps=6), "amps"),
        (tank(min_c=60), "min_c"),
        (tank(heater="gas"), "heater"),
        (heating(min_c=[{"from": "03:00", "to": "04:00", "value": 21}]), "min_c"),
        (heating(mode="cool", max_c=None), "max_c"),
        (heating(mode="cool", heater="element"), "heater"),
        (device("hybrid_inverter", {"limit_kw": 4, "behind": ["grid"]}), "behind"),
    ],
)
def test_a_contradiction_names_the_presets_own_field(preset, field):
    with pytest.raises(ScenarioError) as caught:
        Planned(hourly(grid(0.2), preset))
    assert (caught.value.device, caught.value.field) == ("it", field)


@pytest.mark.parametrize(
    "preset", [car(), tank(), heating(), device("hybrid_inverter", {"limit_kw": 4})], ids=lambda p: p.kind.name
)
def test_any_value_in_any_field_is_taken_or_refused_at_one_of_the_presets_fields(preset):
    kind = preset.kind
    junk = [None, True, "x", -1, 0, 1e-9, 1, 100, 1000, 1e300, float("nan"), [], [1], [{}], {}, {"at": 7}, "100%"]
    for field, value in product(kind.fields, junk):
        changed = replace(preset, values={**preset.values, field.name: value})
        settings, refused_at = hourly(grid(0.2), changed), field.name
        remember(settings, Memory(), {}, MIDNIGHT)
        try:
            read_scenario(build_scenario(settings, {}, Memory(), MIDNIGHT).scenario)
        except ScenarioError as error:
            refused_at = error.field
        assert refused_at in {each.name for each in kind.fields}, (field.name, value)
