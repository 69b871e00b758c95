"""The reasons and the shortfalls that an owner is shown: overrides, and a car's comings and goings."""

from dataclasses import replace

from wattahead import Planner
from wattahead.planning.result import explain, replay_of
from wattahead.site.base.memory import Memory
from wattahead.site.base.overrides import CHARGE_NOW, HOLD, RESERVE
from wattahead.site.cycle.plan import SitePlan
from wattahead.site.cycle.remembering import remember
from wattahead.site.cycle.scenario import build_scenario

from tests.core.site_support import HOUR, MIDNIGHT, car, device, grid, hourly, restarted
from tests.core.test_site_overrides import FALLING, HOUSE, battery, ordered


def planned(settings, memory=None, hour=0):
    site = build_scenario(settings, {}, memory or Memory(), MIDNIGHT + hour * HOUR)
    plan = Planner().plan(site.scenario)
    return SitePlan.of(site, replay_of(plan).scenario, plan.as_dict() | explain(plan, site.baselines))


def said(settings, memory=None):
    return [(each["start"][11:16], each["text"]) for each in planned(settings, memory).as_told()["reasons"]["it"]]


def test_a_hold_names_itself_and_its_end():
    assert said(hourly(grid(FALLING), HOUSE, battery(initial_kwh=6)), ordered(HOLD, 1.5, start=1))[:2] == [
        ("00:00", "Supplying the home, instead of buying at 0.60"),
        ("01:00", "Holding, since Hold is on until 02:30"),
    ]


def test_charging_now_names_itself_and_is_no_shortfall():
    settings, memory = hourly(grid(FALLING), HOUSE, battery()), ordered(CHARGE_NOW, 4)
    assert said(settings, memory) == [
        ("00:00", "Charging, since Charge now is on until 04:00"),
        ("03:00", "Charged, and Charge now is on until 04:00"),
        ("04:00", "Supplying the home, instead of buying at 0.15 on average"),
    ]
    plan = planned(settings, memory)
    assert (len(plan.json["shortfalls"]), plan.as_told()["shortfalls"]) == (1, [])


def test_charging_now_says_when_it_cannot():
    settings = hourly(grid(0.3, import_limit_kw=1), HOUSE, battery())
    assert said(settings, ordered(CHARGE_NOW, 2))[0][1].startswith("Cannot charge just now")


def test_a_reserve_speaks_only_where_it_decides():
    settings = hourly(grid(FALLING), HOUSE, battery(initial_kwh=4))
    assert said(settings, ordered(RESERVE, 2, level=80, start=2))[:2] == [
        ("00:00", "Charging for the storm reserve, which is kept until 04:00"),
        ("02:00", "Holding for the storm reserve, which is kept until 04:00"),
    ]
    settings = hourly(grid(FALLING), HOUSE, battery(initial_kwh=9))
    assert said(settings, ordered(RESERVE, 3, level=80))[:2] == [
        ("00:00", "Supplying the home, instead of buying at 0.60"),
        ("01:00", "Holding for the storm reserve, which is kept until 03:00"),
    ]


def test_a_reserve_that_is_never_reached_is_a_shortfall():
    plan = planned(hourly(grid(0.3), HOUSE, battery()), ordered(RESERVE, 1, level=100))
    assert [each["field"] for each in plan.as_told()["shortfalls"]] == ["minima_kwh"]


def test_a_car_charges_under_the_key_of_any_load_and_then_is_away():
    settings = hourly(grid([0.3, 0.3, 0.1, 0.1, 0.3, 0.3]), car())
    assert said(settings)[1:] == [
        ("02:00", "Charging from the grid at 0.10, for what is needed by 04:00"),
        ("04:00", "Away"),
    ]
    assert [each.key for each in planned(settings).reasons()["it"]] == ["wait_for_price", "draw_grid_for_level", "away"]


def test_a_car_under_charge_now_says_so():
    reasons = said(hourly(grid(FALLING), car()), ordered(CHARGE_NOW, 3, store=car()))
    assert reasons[0] == ("00:00", "Charging, since Charge now is on until 03:00")


def test_a_car_under_its_target_says_why_it_does_not_charge():
    assert said(hourly(grid(0.3), car(departures=[]))) == [
        ("00:00", "Under its target, but it has no departure to charge for")
    ]
    assert said(hourly(grid(0.3), car(departures=[{"at": "20:00"}]))) == [
        ("00:00", "Under its target, with time to charge later for 20:00")
    ]
    assert said(hourly(grid(0.3), car(departures=[], target="50%"))) == [("00:00", "Needs nothing more in this plan")]


def followed(settings, plan, hour, memory=None):
    return restarted(settings, remember(settings, memory or Memory(), plan.devices, MIDNIGHT + hour * HOUR))


def missed(plan):
    return [
        (each.sentence, (each.at - MIDNIGHT) / HOUR, *map(str, each.figures.values())) for each in plan.misses()["it"]
    ]


def test_a_missed_target_stays_to_be_seen_for_twelve_hours():
    short = car(target="100%", plugged_in=1)
    settings, away = (
        hourly(grid(0.3), each) for each in (short, replace(short, values=short.values | {"plugged_in": 0}))
    )
    memory = followed(settings, planned(settings), 4)
    for site in (settings, away):
        later = planned(site, memory, hour=4)
        kept = followed(site, later, 15, memory)
        assert missed(later) == missed(planned(site, kept, hour=15)) == [("left_short", 4, "90 %", "100 %")]
        assert missed(planned(site, followed(site, later, 16.1, kept), hour=16.1)) == []
    early = followed(settings, planned(settings), 3)
    assert missed(planned(away, early, hour=3)) == [("left_short", 3, "80 %", "100 %")]
    assert [each[0] for each in missed(planned(settings, early, hour=3))] == ["too_empty"]


def test_a_target_that_is_met_leaves_nothing_to_be_seen():
    settings = hourly(grid(0.3), car())
    assert missed(planned(settings, followed(settings, planned(settings), 4), hour=4)) == []


def test_a_tank_that_is_short_by_less_than_can_be_felt_has_no_shortfall():
    tank = {"volume_litres": 200, "temperature_c": 45.5, "min_c": 45.5, "power_kw": 0.001, "daily_use_litres": 0}
    plan = planned(hourly(grid(0.3), device("water_heater", tank), hours=1))
    assert (len(plan.json["shortfalls"]), plan.as_told()["shortfalls"], missed(plan)) == (1, [], [])
