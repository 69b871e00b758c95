"""Curtailable, deferrable and thermal loads, and least on and off times."""

import math

import pytest

from tests.core.support import at, battery, car, grid, load, near, output, plan, pool, room, shortfalls, solar


def pumped(prices, **fields):
    return output(plan(len(prices), grid(prices), pool(**fields)), "pool.power_kw")


def need(start, end, kwh):
    return {"start": at(start), "end": at(end), "value": kwh}


def test_load_is_shed_where_power_costs_more():
    result = plan(2, grid([0.2, 0.9]), load(2, shed_price=0.5))
    assert output(result, "house.power_kw") == near([2, 0])
    assert (result["bill"], result["objective"], result["shortfalls"]) == (near(0.4), near(1.4), [])


def test_load_is_shed_wholly_or_not_at_all():
    result = plan(1, grid(2), solar(1), load(2, shed_price=0.5))
    assert output(result, "house.power_kw") == near([0])


def test_energy_goes_to_the_cheapest_hours():
    assert pumped([0.3, 0.1, 0.2], min_energy_kwh=3) == near([0, 2, 1])


def test_least_power():
    assert pumped([0.3, 0.1, 0.2], min_energy_kwh=3, min_power_kw=1.5) == near([0, 1.5, 1.5])


def test_energy_value_tops_up_as_far_as_the_maximum():
    assert pumped([0.3, 0.1, 0.2], energy_value=0.25) == near([0, 2, 2])
    assert pumped([0.3, 0.1, 0.2], energy_value=0.25, max_energy_kwh=2.5) == near([0, 2, 0.5])


def test_needs_pump_on_both_days():
    powers = pumped([0.1] * 24 + [0.5] * 24, needs=[{"from": "08:00", "to": "18:00", "value": 6}])
    assert (sum(powers[8:18]), sum(powers[32:42]), sum(powers)) == near((6, 6, 12))


def test_only_periods_wholly_inside_a_need_count():
    assert pumped([0.1, 0.3, 0.1], needs=[need(0.5, 2.5, 1)]) == near([0, 1, 0])


def test_delivered_energy_counts_only_toward_the_need_under_way():
    assert pumped([0.1, 0.1], needs=[need(-3, 1, 5), need(1, 2, 2)], delivered_kwh=4) == near([1, 2])
    assert pumped([0.1, 0.1], needs=[need(1, 2, 2)], delivered_kwh=4) == near([0, 2])


def test_need_that_ends_after_the_horizon_asks_only_for_what_cannot_wait():
    assert pumped([0.2, 0.1], needs=[need(0, 4, 5)]) == near([0, 1])


def test_need_that_is_over_asks_for_nothing():
    assert plan(2, grid(0.1), pool(needs=[need(-4, -1, 5)]))["shortfalls"] == []


def test_need_out_of_reach():
    assert shortfalls(plan(3, grid(0.1), pool(needs=[need(0, 2, 7)]))) == near({"pool.needs": 3})


@pytest.mark.parametrize(
    ("wish", "field"), [({"min_energy_kwh": 3}, "min_energy_kwh"), ({"needs": [need(0, 2, 3)]}, "needs")]
)
def test_energy_breach_price_is_counted_once(wish, field):
    result = plan(2, grid([0.1, 20]), pool(energy_breach_price=0.5, **wish))
    assert result["objective"] == near(0.2 + 0.5)
    assert shortfalls(result) == near({f"pool.{field}": 1})


def test_room_cools_toward_outdoors():
    result = plan(2, grid(1), room(outdoor_c=10, capacity_kwh_per_c=2, conductance_kw_per_c=1))
    assert output(result, "room.temperature_c") == near([20, 10 + 10 * math.exp(-0.5), 10 + 10 * math.exp(-1)])


def test_steady_heating_matches_the_loss():
    """It loses 0.2 kW for each of 20 °C; 1 kW comes free, and a COP of 3 makes the rest from 1 kW."""
    result = plan(2, grid(1), room(conductance_kw_per_c=0.2, gain_kw=1, efficiency=3, min_c=20))
    assert output(result, "room.power_kw") == near([1, 1])


def test_preheating_stops_at_the_top_of_the_band():
    result = plan(2, grid([0.1, 0.5]), room(gain_kw=0, min_c=[None, 22], max_c=[21.5, None]))
    assert output(result, "room.power_kw") == near([1.5, 0.5])


def test_negative_efficiency_cools():
    result = plan(1, grid(1), room(outdoor_c=30, conductance_kw_per_c=0.3, efficiency=-3, max_c=20))
    assert output(result, "room.power_kw") == near([1])


@pytest.mark.parametrize(("fields", "field"), [({"min_c": 25}, "min_c"), ({"max_c": 15, "efficiency": -1}, "max_c")])
def test_room_outside_its_band_runs_flat_out_at_any_price(fields, field):
    result = plan(4, grid([20, 20, 20, 0.1]), room(**fields))
    assert output(result, "room.power_kw") == near([2, 2, 1, 0])
    assert result["shortfalls"] == [{"device": "room", "field": field, "amount": near(3), "unit": "°C", "at": at(1)}]


def test_comfort_breach_price_lets_a_spike_pass():
    result = plan(2, grid([20, 0.1]), room(min_c=21, comfort_breach_price=0.5))
    assert output(result, "room.power_kw") == near([0, 1])
    assert result["objective"] == near(0.1 + 0.5 * (1 + 1))


ON_OR_OFF = {"min_power_kw": 2}


def test_min_on_joins_the_hours():
    assert pumped([0.1, 0.9, 0.2, 0.3, 0.9], min_energy_kwh=4, min_on_minutes=120, **ON_OR_OFF) == near([0, 0, 2, 2, 0])


def test_min_on_rounds_up_to_whole_periods():
    assert pumped([0.1, 0.2, 0.9], min_energy_kwh=2, min_on_minutes=61, **ON_OR_OFF) == near([2, 2, 0])


def test_min_on_is_cut_short_by_the_horizon():
    assert pumped([0.2, 0.2, 0.3], min_energy_kwh=2, min_on_minutes=120, **ON_OR_OFF) == near([0, 0, 2])


@pytest.mark.parametrize("blocked", [0, 1])
def test_min_on_is_cut_short_where_it_cannot_run(blocked):
    found = pumped(
        [0.1, 0.1, 0.9, 0.9], max_power_kw=[2, blocked, 2, 2], min_energy_kwh=2, min_on_minutes=180, **ON_OR_OFF
    )
    assert found == near([2, 0, 0, 0])


def test_min_off_keeps_a_gap():
    assert pumped([0.1, 0.9, 0.15, 0.2], min_energy_kwh=4, min_off_minutes=120, **ON_OR_OFF) == near([2, 0, 0, 2])


def test_off_time_under_way_is_fixed_even_against_a_need():
    result = plan(3, grid(0.1), pool(min_energy_kwh=6, min_off_minutes=90, off_for_minutes=40, **ON_OR_OFF))
    assert output(result, "pool.power_kw") == near([0, 2, 2])
    assert shortfalls(result) == near({"pool.min_energy_kwh": 2})


def test_on_time_under_way_is_kept_at_any_price():
    assert pumped([20, 20, 20], min_on_minutes=120, on_for_minutes=30, **ON_OR_OFF) == near([2, 2, 0])


def test_on_time_under_way_gives_way_to_comfort():
    result = plan(2, grid(0.1), room(max_c=20, min_on_minutes=120, on_for_minutes=30, **ON_OR_OFF))
    assert output(result, "room.power_kw") == near([0, 0])
    assert list(shortfalls(result)) == ["room.min_on_minutes"]


def test_stopping_now_starts_an_off_time():
    found = pumped([0.9, 0.1, 0.2], min_energy_kwh=2, min_off_minutes=120, on_for_minutes=500, **ON_OR_OFF)
    assert found == near([0, 0, 2])


def test_charger_does_not_chatter():
    charger = car(min_charge_kw=5, min_on_minutes=120, minima_kwh=[None, None, None, None, 10])
    assert output(plan(5, grid([0.1, 0.9, 0.2, 0.3, 0.9]), charger), "car.charge_kw") == near([0, 0, 5, 5, 0])


def test_battery_state_can_be_about_discharging():
    store = battery(initial_kwh=5, final_value=0.2, min_discharge_kw=1, min_on_minutes=90, on_for_minutes=40)
    result = plan(2, grid(0.3), store | {"on_direction": "discharge"})
    assert output(result, "battery.discharge_kw") == near([1, 0])


def test_heat_pump_does_not_chatter():
    heated = room(min_c=[None] * 4 + [24], min_on_minutes=120, **ON_OR_OFF)
    assert output(plan(5, grid([0.1, 0.9, 0.2, 0.3, 0.9]), heated), "room.power_kw") == near([0, 0, 2, 2, 0])


def test_least_times_count_minutes_and_not_periods():
    pump = pool(min_energy_kwh=0.1, min_on_minutes=30, **ON_OR_OFF)
    result = plan(None, grid([0.1, 0.1, 0.1, 0.9, 0.9]), pump, period_minutes=[5, 10, 15, 30, 30])
    assert output(result, "pool.power_kw") == near([2, 2, 2, 0, 0])


def test_least_power_overshoots_a_room_s_minimum():
    assert output(plan(1, grid(0.2), room(min_c=20.5, min_power_kw=1.5)), "room.temperature_c") == near([20, 21.5])


def test_heat_pump_runs_when_its_cop_is_best():
    result = plan(2, grid([0.2, 0.3]), room(efficiency=[2, 4], min_c=[None, 24]))
    assert output(result, "room.power_kw") == near([0, 1])


def test_comfort_band_follows_the_clock():
    band = [{"from": "02:00", "to": "03:00", "value": 21}, {"at": "04:00", "value": 22}]
    result = plan(4, grid([0.4, 0.3, 0.2, 0.1]), room(min_c=band))
    assert output(result, "room.temperature_c") == near([20, 20, 21, 21, 22])


def test_heater_cannot_cool_a_room_that_is_too_warm():
    result = plan(2, grid(-1), room(gain_kw=1, max_c=21))
    assert (output(result, "room.power_kw"), shortfalls(result)) == (near([0, 0]), near({"room.max_c": 1}))


def test_comfort_is_bought_while_it_costs_less_than_its_breach_price():
    result = plan(1, grid(0.9), room(min_c=21, comfort_breach_price=0.5))
    assert (result["objective"], result["shortfalls"]) == (near(0.9), [])
