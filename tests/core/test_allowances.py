"""Tiers, credits and standing charges, in homes whose bills can be worked out by hand."""

import pytest

from tests.core.support import battery, grid, load, near, output, plan, pool, refusal, scenario, solar, solve, washer

EVENING = [{"from": "18:00", "to": "20:00", "value": 1}]
CREDIT = {"window": EVENING, "up_to_kwh": 0.1, "amount": 1}


@pytest.mark.parametrize(
    ("start", "tier", "past_kwh"),
    [
        ("2026-06-15T22:00", {}, 1 + 0),
        ("2026-06-15T22:30", {}, 0.5 + 0),  # midnight cuts a period in two
        ("2026-06-15T22:00", {"per": "month"}, 3),
        ("2026-06-30T22:00", {"per": "month"}, 1),
        ("2026-06-30T22:00", {"per": "year"}, 3),
        ("2026-12-31T22:00", {"per": "year"}, 1),
        ("2026-06-15T22:00", {"per": "month", "resets_at": "2026-06-16T00:00"}, 1),
        ("2026-06-30T22:00", {"per": "month", "resets_at": "2026-07-16T00:00"}, 3),
    ],
)
def test_count_starts_afresh_with_each_billing_period(start, tier, past_kwh):
    tiers = [{"above_kwh": 3, "so_far_kwh": 2, "price": 1} | tier]
    assert plan(4, grid(0, tiers=tiers), load(1), start=start)["bill"] == near(past_kwh)


def test_falling_tier_is_reached_only_where_all_of_it_pays():
    def drawn_kwh(above_kwh):
        tiers = [{"above_kwh": above_kwh, "price": -0.3}]
        return sum(output(plan(4, grid(0.4, tiers=tiers), pool(energy_value=0.25)), "pool.power_kw"))

    assert (drawn_kwh(3.9), drawn_kwh(4.1)) == near((8, 0))


def test_energy_to_come_is_in_the_objective_and_not_in_the_bill():
    tiers = [{"per": "month", "above_kwh": 100, "so_far_kwh": 50, "later_kwh": 49, "price": 0.1}]
    result = plan(3, grid(0.2, tiers=tiers), load(1))
    assert (result["bill"], result["objective"]) == near((0.6, 0.8))


def test_store_is_worth_what_a_kwh_costs_past_the_tier():
    tiers = [{"per": "month", "above_kwh": 100, "so_far_kwh": 150, "price": 0.1}]
    assert output(plan(2, grid(0.2, tiers=tiers), battery(final_value="auto")), "battery.final_value") == near(0.3)


@pytest.mark.parametrize(
    ("start", "hours", "changes", "billed", "weighed"),
    [
        ("17:00", 3, {}, 1, 1),
        ("17:00", 2, {}, 0, 1),
        ("17:00", 4, {"window": [*EVENING, {"from": "22:00", "to": "23:00", "value": 1}]}, 0, 1),
        ("17:00", 26, {}, 1, 2),
        ("19:00", 2, {"so_far_kwh": 0.1}, 1, 1),
        ("19:00", 2, {"so_far_kwh": 0.11}, 0, 0),
        ("19:00", 26, {"so_far_kwh": 0.11}, 1, 1),
        ("20:00", 2, {}, 0, 0),
        ("22:00", 2, {"window": 1}, 1, 1),
    ],
)
def test_credit_is_billed_once_its_days_window_is_over(start, hours, changes, billed, weighed):
    result = plan(hours, grid(0.3, credits=[CREDIT | changes]), load(0), start=f"2026-06-15T{start}")
    assert (result["bill"], result["objective"]) == near((-billed, -weighed))


@pytest.mark.parametrize(("amount", "start"), [(0.5, "19:57"), (0.3, "18:00")])
def test_run_leaves_a_cheap_window_only_for_a_credit_that_is_worth_more(amount, start):
    """Three minutes of the run fit into the allowance."""
    meter = grid([0.1, 0.1, 0.3], credits=[CREDIT | {"amount": amount}])
    assert start in output(plan(3, meter, washer(), start="2026-06-15T18:00"), "washer.start")


def test_outcomes_do_not_talk_a_battery_out_of_a_credit():
    house = load({"central": 1, "outcomes": [[1, 1, 5, 5], [1, 1, 4, 4]]})
    devices = (
        grid([0.2, 0.2, 0.5, 0.5], credits=[CREDIT | {"amount": 3}]),
        house,
        battery(initial_kwh=4),
    )
    result = solve(scenario(4, *devices, start="2026-06-15T18:00"))
    assert sum(output(result, "grid.import_kw")[:2]) <= 0.1 + 1e-6


@pytest.mark.parametrize(("amount", "kept_kwh"), [(0, 0), (1, 3.17)])
def test_battery_keeps_enough_for_an_evening_that_may_draw_more_beside_a_capped_bonus(amount, kept_kwh):
    """Selling pays only now. The last hour's export ends on its cap, and one outcome in five draws 1.2 kWh more."""
    house = load({"central": 1, "outcomes": [[1, 1.6, 1.6, 1], *[[1, 1, 1, 1]] * 4]})
    capped = {"direction": "export", "window": [0, 0, 0, 1], "above_kwh": 1, "price": -0.1}
    terms = {"tiers": [capped], "credits": [CREDIT | {"up_to_kwh": 0.03, "amount": amount}]}
    meter = grid([0.5, 0.3, 0.3, 0.3], export_price=[0.4, 0, 0, 0.05], **terms)
    devices = meter, house, solar([0, 0, 0, 3], curtailable=True), battery(initial_kwh=5)
    result = solve(scenario(4, *devices, start="2026-06-15T17:00"))
    assert output(result, "grid.export_kw")[3] == near(1)
    assert output(result, "battery.energy_kwh")[1] == near(kept_kwh, 0.1)


@pytest.mark.parametrize(("day", "hours"), [("2026-03-29", 23), ("2026-06-15", 24), ("2026-10-25", 25)])
def test_every_local_day_costs_one_standing_charge(day, hours):
    result = plan(hours, grid(0.3, standing_charge=0.6), start=f"{day}T00:00")
    assert (result["bill"], result["objective"], result["bound"]) == near((0.6, 0.6, 0.6))


@pytest.mark.parametrize(
    ("fields", "words"),
    [
        ({"tiers": [{"above_kwh": 1, "price": 1, "window": 0.5}]}, "must be 0 or 1"),
        ({"credits": [CREDIT | {"window": 0.5}]}, "must be 0 or 1"),
        ({"tiers": [{"above_kwh": 1, "price": 1, "resets_at": "2020-01-01T00:00"}]}, "must lie after the start"),
        ({"credits": [CREDIT] * 200}, "past 1,000 billing periods"),
    ],
)
def test_what_cannot_be_counted_is_refused(fields, words):
    error = refusal(scenario(168, grid(0.3, **fields)))
    assert (error.device, error.field) == ("grid", *fields)
    assert words in error.cause
