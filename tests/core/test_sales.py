"""Where a battery's energy may go: a cost on what it exports, and selling only the sun that it has stored."""

import os

import pytest
from wattahead.site.base.memory import Memory
from wattahead.site.base.metering import Sample
from wattahead.site.cycle.remembering import remember
from wattahead.site.cycle.scenario import build_scenario

from tests.core import reference, site_support
from tests.core.reference.homes import mixed_home, simple_home, switching_home, with_sales
from tests.core.site_support import HOUR, MIDNIGHT, device, hourly, restarted, site_plan
from tests.core.support import battery, grid, load, near, output, plan, refusal, scenario, solar, solve

SEEDS = range(int(os.environ.get("WATTAHEAD_SEEDS", "5")))
ONLY_SUN = {"discharge_to_grid": "solar"}


@pytest.mark.parametrize(("export_cost", "sold_kw"), [(0.1, 2), (0.3, 0)])
def test_export_cost_is_paid_beyond_the_sun_and_the_home(export_cost, sold_kw):
    store = battery(initial_kwh=3, export_cost=export_cost)
    result = plan(1, grid(0.4, export_price=0.2), solar(2), load(1), store)
    assert output(result, "battery.sold_kw") == near([sold_kw])
    assert result["bill"] == near(-0.2 * (2 + sold_kw))
    assert result["objective"] == near(result["bill"] + export_cost * sold_kw)


def test_the_home_is_served_from_the_rest_of_the_charge_first():
    store = battery(initial_kwh=4, initial_solar_kwh=3, **ONLY_SUN)
    result = plan(3, grid([1, 0.1, 1], export_price=[0, 0, 0.5]), load([2, 0, 0]), store)
    assert output(result, "battery.solar_kwh") == near([3, 2, 2, 0])
    assert result["bill"] == near(-1)


def test_another_battery_cannot_turn_bought_power_into_sun():
    stores = battery(**ONLY_SUN), battery(initial_kwh=4, max_power_kw=[4, 0]) | {"name": "other"}
    result = plan(2, grid(2, export_price=[0.1, 1]), solar([1, 0]), *stores)
    assert output(result, "battery.sold_kw") == near([0, 1])


def test_the_rule_sells_nothing_even_to_meet_a_level():
    store = battery(initial_kwh=9, maxima_kwh=2, **ONLY_SUN)
    result = solve(scenario(2, grid(0.3, export_price=0.2), load(1), store, time_limit_seconds=1e-9))
    assert result["status"] == "fallback"
    assert output(result, "battery.discharge_kw") == near([1, 1])


def test_another_word_is_refused():
    error = refusal(scenario(1, grid(0.2), battery(discharge_to_grid="sun")))
    assert (error.field, "solar" in str(error)) == ("discharge_to_grid", True)


@pytest.mark.parametrize("seed", SEEDS)
@pytest.mark.parametrize(
    "make",
    [
        lambda seed: simple_home(seed, (6, 12)),
        lambda seed: mixed_home(seed, (6, 8)),
        lambda seed: switching_home(seed, 1, (5, 8)),
        lambda seed: switching_home(seed, 2, (3, 4)),
    ],
    ids=["simple", "mixed", "switching", "two switching"],
)
def test_small_home_matches_the_exact_program(make, seed):
    raw = with_sales(make(seed), seed) | {"time_limit_seconds": 120}
    result = solve(raw)
    assert result["status"] != "fallback", result.get("cause")
    assert reference.replay(raw, result).faults == []
    best = reference.best(raw, {name: own.get("final_value") for name, own in result["devices"].items()})
    assert best.is_possible or result["shortfalls"]
    assert not best.is_possible or result["objective"] == near(best.cost, 0.005)


def long_day(export_price, capacity_kwh=20, **terms):
    """The battery in a day of five-minute periods, which is too many for the exact search."""
    hours = [period / 12 for period in range(288)]
    buy = [0.07 if hour < 5 else 0.3 for hour in hours]
    sell = [export_price + 0.001 * (period % 5) if 18 <= hour < 20 else 0.02 for period, hour in enumerate(hours)]
    sun = solar([1.5 * (10 <= hour < 12) for hour in hours])
    store = battery(capacity_kwh=capacity_kwh, **terms)
    devices = grid(buy, export_price=sell), sun, load(0.5), store
    return solve(scenario(24, *devices, period_minutes=5, switch_cost=0.01, time_limit_seconds=120))


def test_no_switch_is_made_for_an_export_that_its_cost_makes_pointless():
    assert "export" in output(long_day(0.2, export_cost=0.05), "battery.mode")
    pointless, forbidden = long_day(0.5, 5, export_cost=0.45), long_day(0.5, 5, discharge_to_grid=False)
    assert "export" not in output(pointless, "battery.mode")
    assert pointless["objective"] <= forbidden["objective"] + 0.002


def test_scarce_sun_is_worth_a_switch():
    assert sum(output(long_day(0.28, **ONLY_SUN), "battery.sold_kw")) / 12 == near(2, 0.01)


def solar_site(level_kwh, sun_kw):
    store = {"capacity_kwh": 10, "initial_kwh": level_kwh, "max_power_kw": 5, "final_value": 0, **ONLY_SUN}
    tariff = site_support.grid(0.6, export_price=[0, 0.5])
    panels = device("solar", {"forecast_kw": [sun_kw, 0]}, "roof")
    return hourly(tariff, panels, device("battery", store | {"power_meter": ["sensor.battery"]}), hours=2)


@pytest.mark.parametrize(
    ("forecast_kw", "level_kwh", "measured_kw", "solar_kwh"),
    [(2, 5, None, 2), (2, 3.5, None, 0.5), (2, 6, None, 3), (2, 2, None, 0), (0, 4, None, 0), (0, 4, -1, 1)],
)
def test_a_site_counts_the_sun_by_the_level_over_a_restart(forecast_kw, level_kwh, measured_kw, solar_kwh):
    settings, now = solar_site(3, forecast_kw), MIDNIGHT + HOUR
    plans = site_plan(build_scenario(settings, {}, Memory(), MIDNIGHT)).devices
    memory = remember(settings, Memory(), plans, now, {("it", "power_meter"): [Sample(now, measured_kw)]})
    built = build_scenario(solar_site(level_kwh, 0), {}, restarted(settings, memory), now)
    assert built.parts["it"][""]["initial_solar_kwh"] == near(solar_kwh)
