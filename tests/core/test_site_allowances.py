"""A grid's tiers and credits through time: their counts, what is expected, the margin, control and the backtest."""

import pytest
from wattahead import ScenarioError
from wattahead.site.base.memory import Memory
from wattahead.site.base.metering import Sample
from wattahead.site.cycle.controller import Controller
from wattahead.site.cycle.remembering import remember
from wattahead.site.cycle.scenario import build_scenario

from tests.core import test_backtest as past
from tests.core.site_support import NOON, grid, instant, look, restarted, scheduled, site, steered_site
from tests.core.support import near, solve

EVENING = [{"from": "18:00", "to": "20:00", "value": 1}]
MONTHLY = {"per": "month", "above_kwh": 300, "price": 0.1}
CREDIT = {"window": EVENING, "up_to_kwh": 0.06, "amount": 1}


def grid_after(powers_kw, **values):
    """Each power holds from its time until the next. Gives the scenario's grid at the last time, after a restart."""
    settings = site(grid(0.3, import_meter=["a.b"], **values), horizon_hours=24)
    samples = [Sample(instant(f"2026-{at}"), power_kw) for at, power_kw in powers_kw.items()]
    memory, now = remember(settings, Memory(), {}, samples[0].at), samples[-1].at
    memory = remember(settings, memory, {}, now, taken := {("grid", "import_meter"): samples})
    assert remember(settings, memory, {}, now, taken) == memory
    scenario = build_scenario(settings, {}, restarted(settings, memory), now).scenario
    solve(scenario)
    return scenario["devices"][0]


@pytest.mark.parametrize(
    ("tier", "more", "so_far_kwh", "resets_on"),
    [
        ({}, {}, 48 + 19, "2026-03-01"),
        ({}, {"billing_day": 31}, 72 + 19, "2026-02-28"),
        ({}, {"billing_day": 10}, 96 + 19, "2026-02-10"),
        ({"per": "day"}, {}, 19, "2026-02-04"),
        ({"per": "year"}, {}, 96 + 19, "2027-01-01"),
        ({"per": "year"}, {"billing_month": 2, "billing_day": 2}, 24 + 19, "2027-02-02"),
        ({"window": EVENING}, {}, 5, "2026-03-01"),
        ({"direction": "export"}, {}, 0, "2026-03-01"),
        ({"so_far_kwh": 100}, {"billing_day": 10}, 100 + 96 + 19, "2026-02-10"),
        ({"so_far_kwh": 100}, {}, 48 + 19, "2026-03-01"),
    ],
)
def test_a_tier_counts_its_own_hours_of_its_billing_period(tier, more, so_far_kwh, resets_on):
    (found,) = grid_after({"01-30T00:00": 1, "02-03T19:00": 0}, tiers=[MONTHLY | tier], **more)["tiers"]
    assert (found["so_far_kwh"], found["resets_at"][:10]) == (near(so_far_kwh), resets_on)


@pytest.mark.parametrize(
    ("since", "tier", "later_kwh"),
    [
        ("01-18T00:00", {}, 2 * 24 * 11),
        ("01-18T00:00", {"window": EVENING}, 2 * 2 * 11),
        ("01-19T12:00", {}, 0),
        ("01-19T12:00", {"expected_kwh": 310}, 110),
    ],
)
def test_the_rest_of_the_month_is_expected_to_go_as_the_last_days(since, tier, later_kwh):
    (found,) = grid_after({since: 2, "01-20T00:00": 0}, tiers=[MONTHLY | tier])["tiers"]
    assert found["later_kwh"] == near(later_kwh)


@pytest.mark.parametrize(("months", "days"), [(["may", "jun"], 31), (["jun"], 9)])
def test_a_baseline_is_for_each_day_of_its_season_in_the_billing_month(months, days):
    season = [{"from": "00:00", "to": "24:00", "months": months, "value": 1}]
    tier = MONTHLY | {"above_kwh": 9.8, "for_each_day": True, "window": season}
    assert grid_after({"05-20T00:00": 0}, tiers=[tier], billing_day=10)["tiers"][0]["above_kwh"] == near(9.8 * days)


@pytest.mark.parametrize(("drawn_kwh", "is_earned"), [(0, True), (0.05, True), (0.07, False)])
def test_plans_leave_a_margin_and_give_up_only_a_credit_that_is_lost(drawn_kwh, is_earned):
    (found,) = grid_after({"01-15T18:00": drawn_kwh, "01-15T19:00": 0}, credits=[CREDIT])["credits"]
    assert (found["up_to_kwh"], found["so_far_kwh"] <= found["up_to_kwh"]) == (0.03, is_earned)


@pytest.mark.parametrize(
    ("values", "words"),
    [
        ({"tiers": [MONTHLY | {"window": 1}]}, "rows of hours"),
        ({"tiers": [MONTHLY | {"window": [{"from": "18:00", "to": "soon", "value": 1}]}]}, "clock time"),
        ({"tiers": [MONTHLY | {"above_kwh": -1}]}, "above_kwh"),
        ({"tiers": [MONTHLY | {"direction": "export", "pricing": "fixed_below"}]}, "only the price to buy"),
        ({"credits": [CREDIT | {"margin_kwh": 1}]}, "must not be more than"),
        ({"credits": [CREDIT | {"window": []}]}, "rows of hours"),
        ({"billing_month": 13}, "12"),
    ],
)
def test_a_mistake_is_refused_at_its_field_and_does_not_stop_the_memory(values, words):
    with pytest.raises(ScenarioError) as caught:
        grid_after({"01-15T18:00": 1, "01-15T19:00": 0}, **values)
    assert (caught.value.device, caught.value.field) == ("grid", *values)
    assert words in caught.value.cause


@pytest.mark.parametrize(("amount", "mode"), [(1, "self_consumption"), (0, "export")])
def test_a_battery_that_sells_follows_the_home_when_a_kettle_would_lose_the_credit(amount, mode):
    credit = CREDIT | {"window": [{"from": "12:00", "to": "13:00", "value": 1}], "amount": amount}
    sold = [{"from": "12:00", "to": "13:00", "value": 0.25}]
    meter = {"import_price": 0.2, "export_price": sold, "export_limit_kw": 1, "import_meter": ["sensor.grid"]}
    settings = steered_site(
        grid=("grid", meter | {"credits": [credit]}),
        house=("load", {"power_kw": 0.5}),
        battery=("battery", {"capacity_kwh": 10, "initial_kwh": 8, "max_power_kw": 5}),
    )
    (schedule, _), controller = scheduled(settings), Controller(settings)
    seen = [
        look(controller, settings, schedule, NOON + at, grid=kw) for at, kw in ((0, -1), (9, 1), (20, 0), (950, -1))
    ]
    assert [each.issued["battery"].command.mode for each in seen] == ["export", mode, mode, "export"]
    assert seen[1].headroom_kw.get("grid", 0) == near(-0.97 * amount)


def test_the_backtest_bills_by_the_contract_and_not_by_the_margin():
    """The house draws 1 kW, but 0.025 kW in the credit's hours. The billing month turns after the first day."""
    load = past.hourly([0.025 if hour % 24 in (18, 19) else 1 for hour in range(17 * 24)], 12)
    terms = {"tiers": [MONTHLY | {"above_kwh": 20}], "credits": [CREDIT], "standing_charge": 0.5, "billing_day": 16}
    result = past.run([past.grid(0.3, **terms), past.HOUSE], {"load": load}, days=3)
    due = 0.3 * 3 * 22.05 + 0.1 * (22.05 - 20) + 0.1 * (44.1 - 20) - 3 * 1 + 3 * 0.5
    assert (result["bill"], result["rule_bill"], result["perfect_bill"]) == near((due, due, due))


def test_a_capped_fixed_price_gives_way_to_the_spot_price_until_the_month_turns():
    capped = {"per": "month", "above_kwh": 30.5, "price": 0.4, "pricing": "fixed_below"}
    meter = past.grid(past.NIGHT_RATE, import_fee=0.1, import_vat=0.25, tiers=[capped], billing_day=17)
    result = past.run([meter, past.HOUSE], {"load": past.hourly([1] * 17 * 24, 12)}, days=3)
    assert result["bill"] == near(1.25 * ((30.5 + 24) * 0.5 + 17.5 * 0.4))
