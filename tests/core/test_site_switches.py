"""What a site pays for a switch, and how each plan is told what was begun."""

import pytest
from wattahead import ScenarioError
from wattahead.site.base.memory import Memory
from wattahead.site.cycle.remembering import remember
from wattahead.site.cycle.scenario import build_scenario

from tests.core.site_support import HOUR, MIDNIGHT, car, device, grid, restarted, site, site_plan

STORE = {"capacity_kwh": 10, "initial_kwh": 0, "max_power_kw": 5}
CHEAP_FIRST_HOUR = [{"from": "00:00", "to": "01:00", "value": 0.1}, {"from": "01:00", "to": "00:00", "value": 0.4}]


def built(settings, memory=None, now=MIDNIGHT):
    return build_scenario(settings, {}, memory or Memory(), now)


def home(*devices, **options):
    house = device("load", {"power_kw": 2}, "house")
    return site(grid(CHEAP_FIRST_HOUR), house, *devices, period_minutes=60, horizon_hours=6, **options)


def after(settings, seconds, memory=None):
    """The scenario's device `it`, after the first plan was followed for so long and the site was restarted."""
    plans = site_plan(built(settings)).devices
    memory = restarted(settings, remember(settings, memory or Memory(), plans, MIDNIGHT + seconds))
    return built(settings, memory, MIDNIGHT + seconds).parts["it"][""]


@pytest.mark.parametrize(("price", "cost"), [(0.3, 0.012), (3, 0.12), (45, 1.8)])
def test_the_default_follows_the_sites_prices(price, cost):
    made = built(site(grid(price), device("battery", STORE)))
    assert made.scenario["switch_cost"] == pytest.approx(cost)
    assert set(made.parts["it"][""]["mode_cost_per_hour"]) == {1.4 * made.scenario["switch_cost"]}


@pytest.mark.parametrize(("until", "free_hours"), [("04:00", 4), ("01:00", 0)])
def test_a_mode_costs_nothing_during_an_off_peak_rate_but_one_cheap_hour_is_no_rate(until, free_hours):
    prices = [{"from": "00:00", "to": until, "value": 0.1}, {"from": until, "to": "00:00", "value": 0.3}]
    made = built(site(grid(prices), device("battery", STORE), horizon_hours=24, period_minutes=60))
    assert [not cost for cost in made.parts["it"][""]["mode_cost_per_hour"]] == [n < free_hours for n in range(24)]


def test_a_battery_holds_through_a_night_rate_and_is_not_emptied_only_to_be_refilled():
    prices = [{"from": "00:00", "to": "06:00", "value": 0.18}, {"from": "06:00", "to": "00:00", "value": 0.38}]
    store = {"capacity_kwh": 10, "initial_kwh": 3, "max_power_kw": 5, "roundtrip_efficiency": 0.92}
    settings = site(grid(prices), device("load", {"power_kw": 1}, "house"), device("battery", store), horizon_hours=24)
    plan = site_plan(built(settings)).devices["it"]
    assert plan.level_at("energy_kwh", MIDNIGHT + 6 * 3600) == pytest.approx(10, abs=0.1)
    assert min(plan.level_at("energy_kwh", MIDNIGHT + 1800 * n) for n in range(12)) == pytest.approx(3)


@pytest.mark.parametrize(("setting", "cost"), [("every_cent", 0), (" Fewest_Changes", 0.06), (0, 0), ("0.05", 0.05)])
def test_a_site_may_name_a_setting_or_give_a_sum(setting, cost):
    assert built(site(grid(0.3), switch_cost=setting)).scenario["switch_cost"] == pytest.approx(cost)


@pytest.mark.parametrize("setting", [-0.01, "lots", True])
def test_a_wrong_setting_is_refused(setting):
    with pytest.raises(ScenarioError, match="switch_cost"):
        site(grid(0.3), switch_cost=setting)


def test_the_mode_in_force_goes_into_the_next_plan():
    settings = home(device("battery", STORE))
    assert "initial_mode" not in built(settings).parts["it"][""]
    # At the boundary the next period's mode has not been given out yet.
    modes = [after(settings, seconds)["initial_mode"] for seconds in (0, HOUR, HOUR + 60)]
    assert modes == ["charge", "charge", "self_consumption"]
    assert [after(settings, seconds)["initial_setpoint_kw"] for seconds in (60, HOUR + 60)] == [5, 0]
    assert "initial_mode" not in after(settings, HOUR, Memory().with_pause(True))


def test_a_car_that_charges_pays_no_second_start():
    assert after(home(car()), HOUR / 2)["on_for_minutes"] == 30


def test_a_presets_own_cost_outranks_the_sites():
    assert built(home(car(switch_cost=0.5))).parts["it"][""]["switch_cost"] == 0.5


@pytest.mark.parametrize(("is_allowed", "feeds"), [(None, False), (True, True)])
def test_batteries_feed_each_other_only_if_allowed(is_allowed, feeds):
    """The second must be full in two hours, at a price that the first can beat."""
    first = device("battery", STORE | {"initial_kwh": 10, "final_value": 0, "may_feed_batteries": is_allowed})
    second = device("battery", STORE | {"minima_kwh": [{"at": "02:00", "value": 10}]}, "other")
    plans = site_plan(built(site(grid(0.4), first, second, period_minutes=60, horizon_hours=2))).devices
    assert min(plans["other"].result["charge_kw"]) == 5
    assert (max(plans["it"].result["discharge_kw"]) > 0) == feeds
