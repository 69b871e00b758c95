"""Series that carry their uncertainty, and the hedges that follow."""

import numpy as np
import pytest
import wattahead
from wattahead.backtest.standing import standing_periods
from wattahead.planning.result import replay_of

from tests.core import reference
from tests.core.reference.homes import extended_home, mixed_home
from tests.core.support import battery, grid, load, near, output, pool, refusal, room, scenario, solar, solve


def evening(*outcomes_kw):
    """A load in the second of two hours."""
    return {"central": [0, sum(outcomes_kw) / len(outcomes_kw)], "outcomes": [[0, kw] for kw in outcomes_kw]}


def first_charge_kw(cheap, power_kw, **fields):
    return output(solve(scenario(2, grid([cheap, 0.4]), load(power_kw), battery(), **fields)), "battery.charge_kw")[0]


@pytest.mark.parametrize(("cheap", "bought"), [(0.05, 4), (0.15, 3), (0.25, 2), (0.35, 1)])
def test_kwh_is_bought_while_its_chance_of_use_pays_for_it(cheap, bought):
    """The n-th kWh is used in 5 − n of four outcomes, and then saves 0.4."""
    assert first_charge_kw(cheap, evening(1, 2, 3, 4)) == near(bought, 0.03)


def test_full_caution_plans_for_the_neediest_outcome():
    assert first_charge_kw(0.35, evening(1, 2, 3, 4), caution=1) == near(4, 0.03)


def test_percentiles_of_the_sun_hedge_like_outcomes():
    sun = {"central": [0, 2], "low": [0, 0], "high": [0, 4]}
    hedged, plain = (solve(scenario(2, grid([0.05, 0.4]), solar(kw), load([0, 2]), battery())) for kw in (sun, [0, 2]))
    assert output(plain, "battery.charge_kw")[0] == 0
    assert 1.2 < output(hedged, "battery.charge_kw")[0] <= 2


def test_hedged_plan_is_a_valid_plan_on_the_central_forecast():
    hedged = solve(scenario(2, grid([0.05, 0.4]), load(evening(1, 2, 3, 4)), battery()))
    assert reference.replay(scenario(2, grid([0.05, 0.4]), load([0, 2.5]), battery()), hedged).faults == []
    assert (hedged["status"], hedged["bill"]) == ("optimal", near(0.2, 0.002))


def test_outcomes_that_all_agree_change_nothing():
    certain, agreed = (
        scenario(2, grid([0.1, 0.4], peak_import_price=0.1), load(kw), battery()) for kw in ([0, 2], evening(2, 2))
    )
    assert solve(agreed) == solve(certain)


def first_import_kw(outcomes, **terms):
    """A battery has 2 kWh for three hours under a dear peak. The first takes 2 kW, and so do the others on average."""
    house = load({"central": 2, "outcomes": [[2, kw, kw] for kw in outcomes]})
    meter = grid(0.2, peaks=[{"price": 10, **terms}])
    return output(solve(scenario(3, meter, house, battery(initial_kwh=2))), "grid.import_kw")[0]


def test_peak_is_not_raised_now_for_a_need_that_may_not_come():
    assert first_import_kw([0, 4]) == near(0, 0.03)


@pytest.mark.parametrize(("outcomes", "terms"), [([1.9, 2.1], {}), ([0, 4], {"later_days": 29})])
def test_peak_is_raised_now_if_every_outcome_or_a_later_day_will_need_it(outcomes, terms):
    assert first_import_kw(outcomes, **terms) > 1.2


def test_free_rise_up_to_a_step_is_not_put_off():
    meter = grid([0.1, 0.3], peaks=[{"price": 0, "steps": [{"above_kw": 5, "price": 10}]}])
    house = load({"central": [6, 2], "outcomes": [[6, 1.9], [6, 2.1]]})
    assert output(solve(scenario(2, meter, house, battery(initial_kwh=2))), "grid.import_kw")[0] == near(5, 0.03)


def test_flexible_load_keeps_out_of_the_uncertain_hour():
    house = load({"central": 2, "outcomes": [[2, 2, 2, 0.5], [2, 2, 2, 3.5]]})
    meter = grid(0.2, peak_import_price=5, peak_import_so_far_kw=4)
    hedged, plain = (solve(scenario(4, meter, one, pool(min_energy_kwh=6))) for one in (house, load(2)))
    assert (output(hedged, "pool.power_kw"), output(plain, "pool.power_kw")) == (near([2, 2, 2, 0]), near([0, 2, 2, 2]))
    assert (hedged["status"], hedged["objective"], hedged["bound"]) == ("optimal", near(2.8), near(2.8))


@pytest.mark.parametrize(
    ("power_kw", "words"),
    [
        ({"central": 1}, "lacks"),
        ({"outcomes": [1]}, "central"),
        ({"central": 1, "outcomes": []}, "one or more"),
        ({"central": 1, "outcomes": [1] * 101}, "limit is 100"),
        ({"central": 1, "outcomes": [[1]]}, "2 periods"),
        ({"central": 1, "outcomes": [[1, float("nan")]]}, "finite"),
        ({"central": 1, "low": 2, "high": 1}, "above"),
        ({"central": 1, "outcomes": [1], "low": 0}, "unknown"),
    ],
)
def test_bad_uncertainty_is_refused_at_its_field(power_kw, words):
    error = refusal(scenario(2, grid(0.2), load(power_kw)))
    assert (error.device, error.field) == ("house", "power_kw")
    assert words in error.cause


def test_with_a_switch_cost_the_cheap_hours_are_hedged_in_one_steady_stretch():
    house = load({"central": [0, 0, 0, 0, 2.5], "outcomes": [[0, 0, 0, 0, kw] for kw in (1, 2, 3, 4)]})
    own = battery(initial_mode="self_consumption", initial_setpoint_kw=0, final_value=0)
    result = solve(scenario(5, grid([0.05] * 4 + [0.4]), house, own, switch_cost=0.01))
    assert output(result, "battery.energy_kwh")[4] == near(4, 0.1)
    assert len({kw for kw in output(result, "battery.charge_kw") if kw}) == 1


def seldom(*central_kw):
    """A load that is nothing in three outcomes of four."""
    return load(
        {"central": list(central_kw), "outcomes": [[4 * kw * odds for kw in central_kw] for odds in (0, 0, 0, 1)]}
    )


def test_no_other_store_makes_up_for_a_hedge_that_stores_less():
    spare = battery(name="spare", capacity_kwh=4, charge_efficiency=0.9, final_value=0)
    result = solve(scenario(2, grid([0.2, 0.4]), seldom(0, 2), battery(final_value=0), spare))
    assert [output(result, f"{name}.charge_kw")[0] for name in ("battery", "spare")] == near([0, 0], 0.05)


def sunny_hours(later_kw, sell=0.07, **fields):
    """Two hours of sun, of which the first is sure, and then a dark one for which a leaky room must be warmed."""
    sun = {"central": [2, sum(later_kw) / len(later_kw), 0], "outcomes": [[2, kw, 0] for kw in later_kw]}
    heating = room(conductance_kw_per_c=0.03, capacity_kwh_per_c=0.3, min_c=20, max_c=30)
    return solve(scenario(3, grid(0.3, export_price=sell, **fields), solar(sun, curtailable=True), heating))


@pytest.mark.parametrize(("later_kw", "is_warmed_sooner"), [([0, 4], True), ([1.9, 2.1], False), ([2, 2], False)])
def test_sure_sun_is_used_before_later_sun_that_may_fail(later_kw, is_warmed_sooner):
    first_kw = output(sunny_hours(later_kw), "room.power_kw")[0]
    assert first_kw > 1.8 if is_warmed_sooner else first_kw == near(0.6)


@pytest.mark.parametrize("fields", [{}, {"import_limit_kw": 0}])
def test_the_risk_of_later_sun_is_in_no_price_and_no_bill(fields):
    result = sunny_hours([0, 4], **fields)
    assert result["marginal_price"]["home"][:2] == near([0.07, 0.07])
    assert result["bill"] == near(-0.07 * sum(output(result, "grid.export_kw")))
    assert (result["status"], result["bound"]) == ("optimal", near(result["objective"]))


def test_the_risk_of_later_sun_wastes_no_sun_that_sells_for_little():
    result = sunny_hours([0, 4], sell=0.001)
    assert output(result, "roof.curtailed_kw") == near([0, 0, 0])
    assert output(result, "room.temperature_c")[-1] == near(20)


def quarters_before_a_doubtful_evening():
    """The next hour takes 1 kW. The evening's 4 kWh are dearer, but come only once in four times, as 16."""
    outcomes = [[1] * 4 + [0] * 24 + [kw] * 4 for kw in (0, 0, 0, 16)]
    house = load({"central": [1] * 4 + [0] * 24 + [4] * 4, "outcomes": outcomes})
    own = battery(initial_kwh=4, initial_mode="self_consumption", final_value=0, charge_from_grid=False)
    meter = grid([0.3] * 28 + [0.4] * 4, export_limit_kw=0)
    return wattahead.plan(scenario(8, meter, house, own, period_minutes=15, switch_cost=0.001))


def test_with_a_switch_cost_and_lasting_prices_the_next_hour_is_hedged():
    assert output(quarters_before_a_doubtful_evening().as_dict(), "battery.discharge_kw")[:4] == near([1] * 4, 0.1)


def test_a_backtest_follows_a_plan_no_further_than_its_hedge():
    assert standing_periods(replay_of(quarters_before_a_doubtful_evening()), unknowing=32) == 4


@pytest.mark.parametrize("seed", range(6))
@pytest.mark.parametrize("draw", [mixed_home, extended_home])
def test_random_home_with_outcomes_gets_a_valid_plan(draw, seed):
    home = draw(seed)
    periods = len(solve(home)["boundaries"]) - 1
    outcomes = np.random.default_rng(seed).exponential(0.5, (8, periods)).round(2)
    outcomes[:, 0] = 0.5
    certain, uncertain = (
        home | {"devices": [*home["devices"], load(kw, name="extra"), battery(name="big", capacity_kwh=30)]}
        for kw in (0.5, {"central": 0.5, "outcomes": outcomes.tolist()})
    )
    result = solve(uncertain)
    assert (result["status"] != "fallback", reference.replay(certain, result).faults) == (True, [])
