"""Each kind of reason, in a home where it is true and in one where it is not."""

import json
import string

import pytest
import wattahead
from wattahead.devices.base.sentences import SENTENCES

from tests.core.reference.homes import extended_home, impossible_home, mixed_home, simple_home
from tests.core.reference.reasons import faults
from tests.core.support import (
    SHARED,
    at,
    battery,
    car,
    charger,
    grid,
    inverter,
    load,
    near,
    pool,
    room,
    scenario,
    shared_module,
    solar,
    washer,
)
from tests.core.test_solve_large import CAR, TANK, heated, home


def explained(hours, *devices, **fields):
    return json.loads(json.dumps(wattahead.plan(scenario(hours, *devices, **fields)).explain(), allow_nan=False))


def due(hour, kwh):
    return [{"datetime": at(hour), "value": kwh}]


DEAR_LATER, CHEAP_LATER = grid([0.1, 0.4]), grid([0.4, 0.1])
SELLING = grid([0.4, 0.4], export_price=[0.05, 0.0])
SUN_FIRST, SUN_LATER = solar([2, 0]), solar([0, 2])
FED = {"max_power_kw": 2, "min_energy_kwh": 2}
STORE = battery(initial_kwh=4, max_charge_kw=0, discharge_cost=0.01)
NO_GRID = grid(0.3, import_limit_kw=0)
WARM = room(conductance_kw_per_c=0.05, min_c=20)
PRICED = {"energy_value": 0.2}
PART_SUN = solar([1.5, 0])
WEAK_GRID = grid(0.1, import_limit_kw=2)
NO_STORE = STORE | {"max_discharge_kw": [5, 0]}
COOLED = room(conductance_kw_per_c=0.05, outdoor_c=35, efficiency=-3, max_c=20, max_power_kw=4)
AHEAD = {
    "grid": [DEAR_LATER],
    "sun": [SELLING, SUN_FIRST],
    "store": [grid(9), NO_STORE],
    "mixed": [grid([0.1, 9], import_limit_kw=[0.1, 5]), NO_STORE | {"final_value": 1}],
}
CREDIT_LATER = {"credits": [{"window": [0, 1], "up_to_kwh": 0.1, "amount": 2}]}
CREDIT_NOW = grid([0.1, 0.4], credits=[{"window": [1, 0], "up_to_kwh": 0.1, "amount": 2}])
SMALL = battery(capacity_kwh=2, initial_kwh=2)

# By key: the device, the hour at which the reason holds, and a home of two hours.
TRUE = {
    "charge_grid_for_use": ("battery", 0, [DEAR_LATER, load([0, 2]), battery()]),
    "charge_grid_for_level": ("battery", 0, [DEAR_LATER, battery(minima_kwh=due(2, 3))]),
    "charge_grid_for_later": ("battery", 0, [DEAR_LATER, battery(final_value=0.2)]),
    "charge_sun_for_use": ("battery", 0, [SELLING, SUN_FIRST, load([0, 2]), battery()]),
    "charge_sun_for_level": ("battery", 0, [SELLING, SUN_FIRST, battery(minima_kwh=due(2, 2))]),
    "charge_sun_for_later": ("battery", 0, [SELLING, SUN_FIRST, battery(final_value=0.2)]),
    "charge_mixed_for_use": ("battery", 0, [DEAR_LATER, PART_SUN, load([0, 2]), battery()]),
    "charge_mixed_for_level": ("battery", 0, [DEAR_LATER, PART_SUN, battery(minima_kwh=due(2, 2))]),
    "charge_mixed_for_later": ("battery", 0, [DEAR_LATER, PART_SUN, battery(max_kwh=2, final_value=0.2)]),
    "charge_grid_for_limit": ("battery", 0, [WEAK_GRID, load([0, 3]), battery(discharge_cost=0.01)]),
    "charge_sun_for_limit": ("battery", 0, [WEAK_GRID, solar([1, 0]), load([0, 3]), battery(discharge_cost=0.2)]),
    "charge_mixed_for_limit": ("battery", 0, [WEAK_GRID, PART_SUN, load([0, 4]), battery(discharge_cost=0.2)]),
    "hold_importing_for_limit": ("battery", 0, [WEAK_GRID, load([1, 6]), STORE | {"discharge_cost": 0.2}]),
    "hold_balanced_for_limit": ("battery", 0, [WEAK_GRID, load([0, 6]), STORE | {"discharge_cost": 0.2}]),
    "follow_home": ("battery", 0, [grid(0.4), solar([0, 2] * 4), load(1), battery(initial_kwh=4, final_value=0.2)]),
    "rest": ("battery", 0, [grid(0.1), load([1, 0] * 4), STORE | {"final_value": 0.2}]),
    "discharge": ("battery", 0, [load(1), STORE]),
    "charge_paid": ("battery", 0, [grid([-0.1, 0.4]), battery()]),
    "hold_importing_for_use": ("battery", 0, [DEAR_LATER, load(2), battery(capacity_kwh=2, initial_kwh=2)]),
    "hold_importing_for_level": ("battery", 0, [CHEAP_LATER, load(2), STORE | {"minima_kwh": due(2, 4)}]),
    "hold_importing_for_later": ("battery", 0, [DEAR_LATER, load(2), STORE | {"final_value": 0.5}]),
    "hold_balanced_for_use": ("battery", 0, [SELLING, load([0, 4]), STORE]),
    "hold_balanced_for_level": ("battery", 0, [SELLING, STORE | {"minima_kwh": due(2, 4)}]),
    "hold_balanced_for_later": ("battery", 0, [SELLING, STORE | {"final_value": 0.2}]),
    "charge_grid_for_credit": ("battery", 0, [CHEAP_LATER | CREDIT_LATER, load([0, 2]), battery()]),
    "charge_sun_for_credit": ("battery", 0, [SELLING | CREDIT_LATER, SUN_FIRST, load([0, 2]), battery()]),
    "charge_mixed_for_credit": ("battery", 0, [CHEAP_LATER | CREDIT_LATER, PART_SUN, load([0, 2.1]), battery()]),
    "hold_importing_for_credit": ("battery", 0, [CHEAP_LATER | CREDIT_LATER, load([0.1, 2.1]), SMALL]),
    "hold_balanced_for_credit": ("battery", 0, [SELLING | CREDIT_LATER, load([0, 2]), SMALL]),
    "earn_credit": ("battery", 0, [CREDIT_NOW, load(2), SMALL]),
    "import_for_credit": ("grid", 0, [CREDIT_NOW, load(2), SMALL]),
    "supply_home": ("battery", 0, [CHEAP_LATER, load(2), STORE]),
    "free_sun": ("battery", 0, [SELLING, solar(2), load(2), STORE | {"discharge_to_grid": "solar"}]),
    "sell": ("battery", 0, [SELLING, STORE]),
    "spare_the_grid": ("battery", 0, [grid([0.1, 0.4], import_limit_kw=1), load([2, 4]), STORE]),
    "make_room": ("battery", 0, [grid([0.1, -1], export_price=[-0.1, -1]), battery(capacity_kwh=4, initial_kwh=4)]),
    "wait_to_charge": ("battery", 0, [grid(1, export_price=[0.1, 0]), solar(5), battery(max_kwh=5, final_value=0.2)]),
    "not_worth_storing": ("battery", 0, [grid(1, export_price=0.1), solar(5), battery(roundtrip_efficiency=0.9)]),
    "full": ("battery", 0, [grid(0.4, export_price=0.05), solar(1), battery(initial_kwh=10, final_value=0.2)]),
    "idle_for_loss": (
        "battery",
        0,
        [grid(0.3), load([0.1, 2]), battery(initial_kwh=1, final_value=0, running_loss_kw=0.05)],
    ),
    "kept_from_others": ("battery", 0, [DEAR_LATER, load([1, 0], name="car"), STORE | {"no_discharge_while": ["car"]}]),
    "empty": ("battery", 0, [CHEAP_LATER, load(1), battery()]),
    "unavailable": ("car", 0, [DEAR_LATER, car(max_charge_kw=[0, 5])]),
    "draw_grid": ("pool", 0, [DEAR_LATER, pool(**PRICED)]),
    "draw_sun": ("pool", 0, [SELLING, SUN_FIRST, pool(**PRICED)]),
    "draw_store": ("pool", 0, [NO_GRID, STORE, pool(**PRICED)]),
    "draw_paid": ("pool", 0, [grid([-0.1, 0.4]), pool()]),
    "draw_grid_for_level": ("pool", 0, [DEAR_LATER, pool(**FED)]),
    "draw_sun_for_level": ("pool", 0, [SELLING, SUN_FIRST, pool(**FED)]),
    "draw_store_for_level": ("pool", 0, [NO_GRID, STORE, pool(min_energy_kwh=4)]),
    "draw_grid_to_keep_level": ("room", 0, [CHEAP_LATER, WARM]),
    "draw_sun_to_keep_level": ("room", 0, [SELLING, solar(1), WARM]),
    "draw_store_to_keep_level": ("room", 0, [NO_GRID, STORE, WARM]),
    "draw_mixed": ("pool", 0, [DEAR_LATER, PART_SUN, pool(**PRICED)]),
    "draw_mixed_for_level": ("pool", 0, [DEAR_LATER, PART_SUN, pool(**FED)]),
    "draw_mixed_to_keep_level": ("room", 0, [CHEAP_LATER, solar(0.75), WARM]),
    **{f"draw_{source}_storing_heat": ("room", 0, [*AHEAD[source], WARM | {"outdoor_c": 15}]) for source in AHEAD},
    **{f"draw_{source}_storing_cold": ("room", 0, [*AHEAD[source], COOLED]) for source in AHEAD},
    "coast_on_heat": ("room", 1, [DEAR_LATER, WARM | {"max_power_kw": 4}]),
    "coast_on_cold": ("room", 1, [DEAR_LATER, COOLED]),
    "in_bursts": ("pool", 0.5, [grid([0.4, 0.1] * 4), pool(**PRICED)]),
    "stays_off": ("pool", 0, [NO_GRID, pool(**FED)]),
    "wait_for_sun": ("pool", 0, [SELLING, SUN_LATER, pool(**FED)]),
    "wait_for_price": ("pool", 0, [CHEAP_LATER, pool(**FED)]),
    "not_needed_yet": ("pool", 0, [grid(0.2), pool(**FED)]),
    "needs_nothing": ("pool", 1, [DEAR_LATER, pool(**FED)]),
    "run_grid": ("washer", 0, [DEAR_LATER, washer()]),
    "run_sun": ("washer", 0, [SELLING, SUN_FIRST, washer()]),
    "run_store": ("washer", 0, [NO_GRID, STORE, washer()]),
    "run_mixed": ("washer", 0, [DEAR_LATER, PART_SUN, washer()]),
    "run_later_mixed": ("washer", 0, [CHEAP_LATER, solar([0, 1.5]), washer(mode="breakable")]),
    "run_later_mixed_than_now": ("washer", 0, [CHEAP_LATER, solar([0, 1.5]), washer()]),
    "run_later_mixed_than_soonest": ("washer", 0, [CHEAP_LATER, solar([0, 1.5]), washer(earliest_start=at(0.5))]),
    "run_under_way": ("washer", 0, [CHEAP_LATER, washer(started_at=at(-0.5))]),
    "run_later_grid": ("washer", 0, [CHEAP_LATER, washer(mode="breakable")]),
    "run_later_sun": ("washer", 0, [SELLING, SUN_LATER, washer(mode="breakable")]),
    "run_later_store": ("washer", 0, [grid(0.3), STORE | {"max_discharge_kw": [0, 5]}, washer(mode="breakable")]),
    "run_later_grid_than_now": ("washer", 0, [CHEAP_LATER, washer()]),
    "run_later_sun_than_now": ("washer", 0, [SELLING, SUN_LATER, washer()]),
    "run_later_store_than_now": ("washer", 0, [grid(0.3), STORE | {"max_discharge_kw": [0, 5]}, washer()]),
    "run_later_grid_than_soonest": ("washer", 0, [CHEAP_LATER, washer(earliest_start=at(0.5))]),
    "run_later_sun_than_soonest": ("washer", 0, [SELLING, SUN_LATER, washer(earliest_start=at(0.5))]),
    "run_later_store_than_soonest": (
        "washer",
        0,
        [grid(0.3), STORE | {"max_discharge_kw": [0, 5]}, washer(earliest_start=at(0.5))],
    ),
    "run_when_allowed": ("washer", 0, [DEAR_LATER, washer(earliest_start=at(0.5))]),
    "run_after_another": ("washer", 0, [DEAR_LATER, washer(name="first"), washer(after=["first"])]),
    "run_when_it_fits": ("washer", 0, [grid([0.1, 0.4], import_limit_kw=[0, 5]), washer()]),
    "run_left_out": ("washer", 0, [NO_GRID, washer()]),
    "run_not_worth_it": ("washer", 0, [DEAR_LATER, washer(value=0.1)]),
    "no_run_due": ("washer", 1, [DEAR_LATER, washer()]),
    "backup": ("room", 0, [grid(0.1, import_limit_kw=0), room(min_c=24, backup_heat_kw=5, backup_price=0.3)]),
    "backup_for_price": ("room", 0, [grid(0.4), room(min_c=21, backup_heat_kw=5, backup_price=0.1)]),
    "wait_for_resource": (
        "pool",
        0,
        [DEAR_LATER, charger(), washer(finish_by=at(1), uses=["charger"]), pool(**FED, uses=["charger"])],
    ),
    "import": ("grid", 0, [DEAR_LATER, load(1)]),
    "import_at_limit": ("grid", 0, [grid([0.1, 0.4], import_limit_kw=1), pool(**FED)]),
    "import_at_peak": ("grid", 0, [grid([0.1, 0.2], peak_import_price=1), pool(**FED)]),
    "export": ("grid", 0, [SELLING, SUN_FIRST]),
    "export_at_limit": ("grid", 0, [SELLING | {"export_limit_kw": 1}, solar(2, curtailable=True)]),
    "self_sufficient": ("grid", 0, [SELLING, SUN_FIRST, load(2)]),
    "producing": ("roof", 0, [SELLING, SUN_FIRST]),
    "no_sun": ("roof", 0, [SELLING, SUN_LATER]),
    "curtail_paid_to_import": ("roof", 0, [grid(-0.1, export_price=-0.2), solar(2, curtailable=True), load(1)]),
    "curtail_for_price": ("roof", 0, [grid(0.1, export_price=-0.2), solar(2, curtailable=True)]),
    "curtail_at_limit": ("roof", 0, [SELLING | {"export_limit_kw": 1}, solar(2, curtailable=True)]),
    "served": ("house", 0, [DEAR_LATER, load(1, shed_price=0.2)]),
    "shed": ("house", 0, [CHEAP_LATER, load(1, shed_price=0.2)]),
    "unserved": ("house", 0, [load(1)]),
    "link_at_limit": ("inverter", 0, [SELLING, solar(6, node="dc", curtailable=True), inverter()]),
    "link_has_room": ("inverter", 0, [SELLING, solar(4, node="dc"), inverter()]),
}


def reason_at(name, hour, devices):
    is_in_quarters = any(isinstance(value, list) and len(value) == 8 for each in devices for value in each.values())
    reasons = explained(2, *devices, period_minutes=15 if is_in_quarters else 60)["reasons"]
    (reason,) = [one for one in reasons[name] if one["start"] <= at(hour) < one["end"]]
    return reason


def test_every_sentence_has_a_case():
    """The cases of one device differ in little, so each is also a case in which all the others are not true."""
    assert TRUE.keys() == SENTENCES.keys()


@pytest.mark.parametrize("key", TRUE)
def test_reason_is_given_where_it_is_true_and_no_other(key):
    reason = reason_at(*TRUE[key])
    assert reason["key"] == key
    placeholders = {name for _, name, _, _ in string.Formatter().parse(SENTENCES[key]) if name}
    assert placeholders <= {*reason["figures"], *reason["times"], *reason.get("names", ())}


def test_sentences_hold_the_plans_own_figures():
    assert reason_at(*TRUE["charge_grid_for_use"])["text"] == "Charging from the grid at 0.10, for 01:00–02:00 at 0.40"
    waiting = reason_at(*TRUE["run_later_sun_than_now"])
    assert waiting["text"] == "Starts at 01:00, on spare sun; starting now would cost 0.80 more"


def test_a_room_is_preheated_for_the_dear_evening_and_then_coasts():
    evening = grid([0.2] * 4 + [0.5] * 4 + [0.2])
    texts = [reason["text"] for reason in explained(9, evening, WARM | {"max_power_kw": 8})["reasons"]["room"]]
    assert texts[1:3] == [
        "Storing heat for 04:00–08:00, from the grid at 0.20",
        "Waiting until 08:00, when power costs 0.20 and not 0.50",
    ]


def test_a_price_is_the_tariffs_without_carbon_and_a_mean_is_called_one():
    dirty = grid([0.1, 0.3, 0.5], carbon_g_per_kwh=400, carbon_price=0.1)
    (charging, supplying) = explained(3, dirty, load([0, 1, 1]), battery())["reasons"]["battery"]
    assert charging["text"] == "Charging from the grid at 0.10, for 01:00–03:00 at 0.40 on average"
    assert (supplying["figures"], supplying["means"]) == ({"price": 0.4}, ["price"])


def test_prices_that_read_the_same_are_not_compared():
    assert reason_at("pool", 0, [grid([0.184, 0.176]), pool(**FED)])["text"] == "Waiting until 01:00"


def check(raw):
    """Hold a home's reasons against its plan, and return them."""
    made = wattahead.plan(raw | {"time_limit_seconds": 60})
    plan, reasons = json.loads(json.dumps([made.as_dict(), made.explain()["reasons"]], allow_nan=False))
    for own in reasons.values():
        edges = [plan["boundaries"][0], *(reason["end"] for reason in own)]
        assert ([reason["start"] for reason in own], edges[-1]) == (edges[:-1], plan["boundaries"][-1])
    assert list(faults(raw, plan, reasons)) == []
    if (SHARED / "wanted").is_dir():
        assert shared_module("wanted.check_reasons").check_reasons(raw, plan, reasons) == []
    return reasons


@pytest.mark.parametrize("make", [simple_home, mixed_home, extended_home, impossible_home])
def test_reasons_are_true_in_every_period_of_random_homes(make):
    for seed in range(6):
        check(make(seed))


def tiered(**tier):
    return {"tiers": [{"above_kwh": 1, "price": 0.2} | tier]}


@pytest.mark.parametrize(
    ("name", "devices", "text"),
    [
        ("grid", [grid(0.1) | tiered(), load(2)], "Importing at 0.25 on average"),
        ("grid", [grid(0.1) | tiered(later_kwh=5), load(2)], "Importing at 0.30"),
        ("pool", [grid(-0.1) | tiered(so_far_kwh=1), pool(min_energy_kwh=4)], "Running from the grid at 0.10"),
        ("battery", [grid(0.1) | tiered(above_kwh=2), load(2), STORE], "Supplying the home, instead of buying at 0.20"),
        ("battery", [SELLING | tiered(direction="export", price=-0.02), STORE], "Selling at 0.04"),
        (
            "roof",
            [SELLING | tiered(direction="export", price=-0.2), solar([2, 0], curtailable=True)],
            "Turned down, since exporting costs money: the price is -0.15",
        ),
    ],
)
def test_quoted_price_holds_the_tier(name, devices, text):
    assert reason_at(name, 0, devices)["text"].startswith(text)


@pytest.mark.parametrize("make", [mixed_home, extended_home, impossible_home])
@pytest.mark.parametrize("seed", range(3))
def test_reasons_are_true_over_a_long_horizon(make, seed):
    check(make(seed, periods=(100, 110)))


def test_a_day_of_five_minutes_is_told_truly_in_a_few_stretches():
    reasons = check(home(TANK, CAR, heated(), shift=-0.2))
    assert max(map(len, reasons.values())) <= 24


def test_fallback_has_no_reasons():
    assert explained(2, DEAR_LATER, washer(), time_limit_seconds=1e-9)["reasons"] == {}


def test_saving_is_against_running_at_once_and_following_the_net_load():
    savings = explained(3, grid([0.3, 0.1, 0.5]), load([1, 0, 1]), washer(), battery(initial_kwh=1, max_charge_kw=0))
    # Unplanned: 2 kWh at 0.3 and 1 at 0.5. Planned: 1 at 0.3 and 2 at 0.1.
    assert (savings["savings"]["unplanned_bill"], savings["savings"]["saving"]) == near((1.1, 0.6))


def test_emptying_the_battery_is_no_saving():
    savings = explained(1, grid(0.3, export_price=0.05), battery(initial_kwh=4))["savings"]
    assert savings == near(
        {"saving": -1.0, "unplanned_bill": 0, "extra_running_costs": 0, "extra_left_in_stores": -1.2}
    )


def test_wear_counts_against_the_saving():
    savings = explained(2, DEAR_LATER, load([0, 2]), battery(discharge_cost=0.05))["savings"]
    assert (savings["saving"], savings["extra_running_costs"]) == near((0.5, 0.1))


def test_battery_that_is_held_for_a_while_still_counts_in_the_unplanned_home():
    savings = explained(2, grid(0.3), load(1), battery(initial_kwh=4, max_power_kw=[0, 5]))["savings"]
    assert (savings["unplanned_bill"], savings["saving"]) == near((0.3, 0))


@pytest.mark.parametrize(
    "reserve", [{}, {"minima_kwh": "10%"}, {"minima_kwh": [{"start": at(0), "end": at(4), "value": 1}]}], ids=str
)
def test_a_reserve_does_not_make_a_car_of_a_battery_that_is_held(reserve):
    held = battery(initial_kwh=8, max_power_kw=[5, 5, 5, 0], **reserve)
    savings = explained(4, grid([0.5, 0.5, 0.5, 0.1]), load(1), held)["savings"]
    assert (savings["unplanned_bill"], savings["saving"]) == near((0.1, 0))


def test_a_car_that_can_feed_the_home_is_still_a_car_in_the_unplanned_home():
    at_home_kw = [5, 5, 5, 0]
    leaving = {"max_charge_kw": at_home_kw, "max_discharge_kw": at_home_kw, "minima_kwh": [{"at": "03:00", "value": 8}]}
    savings = explained(4, grid([0.5, 0.5, 0.1, 0.5]), load(1), car(initial_kwh=8, final_value=0, **leaving))["savings"]
    assert (savings["unplanned_bill"], savings["saving"]) == near((1.6, 2 * (0.5 - 0.1)))
