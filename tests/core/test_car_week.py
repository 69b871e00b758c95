"""A car that is planned for the week: its later trips, its calendar, its least level, and the trips that it learns."""

from dataclasses import replace

import numpy as np
import pytest
from wattahead import Planner
from wattahead.backtest.run import backtest
from wattahead.errors import ScenarioError
from wattahead.forecast.history import History
from wattahead.planning.result import explain
from wattahead.planning.scenario import read_scenario
from wattahead.site.base.away import Absence
from wattahead.site.base.clock import to_text
from wattahead.site.base.kind import SiteState
from wattahead.site.base.memory import Memory, Override
from wattahead.site.base.reasons import text_of
from wattahead.site.cycle.controller import Controller
from wattahead.site.cycle.plan import SitePlan
from wattahead.site.cycle.remembering import remember
from wattahead.site.cycle.scenario import build_scenario
from wattahead.site.kinds.electric_vehicle.memory import CarMemory

from tests.core.site_support import (
    HOUR,
    METERED_GRID,
    MIDNIGHT,
    NOON,
    ZONE,
    Planned,
    car,
    device,
    grid,
    hourly,
    look,
    restarted,
    scheduled,
    site_plan,
    steered_site,
)
from tests.core.support import battery, near, scenario, solve
from tests.core.support import grid as scenario_grid

DAY = 24 * HOUR
WEEKDAYS = ["mon", "tue", "wed", "thu", "fri"]
COMMUTER = {"state_of_charge": 15, "target": "30%", "top_up_to": "90%", "trip_kwh": 5, "min_current_a": 0}
COMMUTER |= {"max_current_a": 32, "departures": [{"at": "04:00"}]}


def commuter(**values):
    """It is at its target of 15 kWh, and charges at up to 16 kW."""
    return car(**COMMUTER | values)


def by_day(usual, **days):
    return [*({"days": [day], "value": price} for day, price in days.items()), {"value": usual}]


def calendar(*events):
    """Events from and to hours after midnight."""
    times = [[to_text(MIDNIGHT + hours * HOUR, ZONE) for hours in event] for event in events]
    return {"values": [{"start": start, "end": end, "value": 1} for start, end in times], "missing": "zero"}


def told(settings, readings=None):
    built = build_scenario(settings, readings or {}, Memory(), MIDNIGHT)
    plan = Planner().plan(built.scenario)
    explained = SitePlan.of(built, read_scenario(built.scenario), plan.as_dict() | explain(plan, built.baselines))
    return [text_of(reason, ZONE) for reason in explained.reasons()["it"]]


@pytest.mark.parametrize(("price", "kwh", "objective"), [(0.5, 0, 0), (0.3, 2, -0.2), (0.15, 6, -0.7)])
def test_premiums_make_the_first_kwh_worth_most(price, kwh, objective):
    premiums = [{"up_to_kwh": 4, "value": 0.2}, {"up_to_kwh": 8, "value": 0.1}]
    store = battery(initial_kwh=2, max_discharge_kw=0, final_value=0.1, final_premiums=premiums)
    plan = solve(scenario(3, scenario_grid(price), store))
    assert (sum(plan["devices"]["battery"]["charge_kw"]), plan["objective"]) == near((kwh, objective))
    assert plan["shortfalls"] == []


@pytest.mark.parametrize(
    ("prices", "values", "kwh"),
    [
        (0.3, {}, 0),  # at equal prices there is no reason to fill up
        (by_day(0.3, thu=0.1), {}, 30),  # up to 90 %
        (by_day(0.3, thu=0.1), {"top_up_to": "50%"}, 10),
        (by_day(0.3, thu=0.1), {"trip_kwh": None}, 0),
        (by_day(0.3, thu=0.2, mon=0.1), {}, 15),  # for the departures of Friday to Sunday
        (by_day(0.3, thu=0.2, mon=0.1), {"departures": [{"at": "04:00", "days": ["thu", "tue"]}]}, 0),
        (by_day(0.1, thu=0.3), {}, 0),
    ],
)
def test_it_fills_for_the_trips_that_come_before_a_cheaper_day(prices, values, kwh):
    """It is Thursday, and the plan sees only the hours until it leaves. It is back at midnight."""
    planned = Planned(hourly(grid(prices), commuter(trip_hours=20, **values), hours=4))
    assert sum(planned["charge_kw"]) == pytest.approx(kwh, abs=0.5)
    assert planned.misses == []


def test_a_later_departure_in_the_horizon_is_charged_for_in_the_cheapest_hour_at_home():
    prices = [0.3] * 8 + [0.01] + [0.3] * 11 + [0.2] + [0.3] * 8
    settings = hourly(grid(prices), commuter(top_up_to="30%"), hours=29)
    planned = Planned(settings)
    assert planned["charge_kw"] == near([0] * 20 + [5] + [0] * 8)
    assert planned["energy_kwh"][4:15] == near(np.linspace(15, 10, 11).tolist(), 1e-3)
    assert told(settings)[:2] == ["Waiting until 20:00, when power costs 0.20 and not 0.30", "Away"]


def test_it_fills_on_spare_sun_and_leaves_room_for_a_sunny_weekend():
    def charged_kwh(sun, price):
        solar = device("solar", {"forecast_kw": sun}, "sun")
        values = {"departures": [{"at": "04:00", "days": WEEKDAYS}], "trip_hours": 20}
        return sum(Planned(hourly(grid(price, export_price=0.05), solar, commuter(**values), hours=4))["charge_kw"])

    weekend = [{"from": "09:00", "to": "17:00", "days": ["sat", "sun"], "value": 8}]
    assert charged_kwh([{"from": "00:00", "to": "04:00", "days": ["thu"], "value": 3}], 0.3) == near(12)
    assert charged_kwh(3, 0.3) == near(12)  # it does not count on as much sun tomorrow
    assert charged_kwh(weekend, by_day(0.3, thu=0.2)) == pytest.approx(5, abs=0.5)
    assert charged_kwh(0, by_day(0.3, thu=0.2)) == pytest.approx(20, abs=0.5)  # until next Thursday


def test_a_price_source_s_past_week_tells_that_today_is_cheap():
    settings = hourly(grid({"entity_id": "sensor.price"}), commuter(trip_hours=20), hours=4)

    def reasons(usual):
        edges = [to_text(MIDNIGHT + day * DAY, ZONE) for day in range(-6, 2)]
        rows = [{"start": edges[n], "end": edges[n + 1], "value": usual if n < 6 else 0.2} for n in range(7)]
        return told(settings, {("grid", "import_price"): {"values": rows}})

    assert reasons(0.3)[0] == "Charging from the grid at 0.20, for later trips"
    assert reasons(0.15) == ["Has enough to leave at 04:00; more is not worth charging yet"]


def test_a_calendar_s_events_are_departures_also_while_nobody_is_at_home():
    it = commuter(state_of_charge=10, top_up_to="30%", departure_calendar=calendar((-1, 0.5), (2.5, 5), (7, 9)))
    settings = hourly(grid([0.3, 0.2, 0.4, 0.1, 0.1, 0.3, 0.2, 0.1]), it, hours=8)
    assert Planned(settings)["charge_kw"] == near([0, 5, 0, 0, 0, 0, 5, 0], 1e-3)
    away = replace(settings, absences=(Absence(MIDNIGHT, None),))
    assert it.kind.departures(it, SiteState(away, Memory(), MIDNIGHT), MIDNIGHT + DAY) == [
        MIDNIGHT + 2.5 * HOUR,
        MIDNIGHT + 7 * HOUR,
    ]


def test_a_later_departure_that_cannot_be_charged_for_is_told():
    it = commuter(max_current_a=4, departures=[], departure_calendar=calendar((1, 3), (4, 5)), top_up_to="30%")
    ((sentence, hours, _),) = Planned(hourly(grid(0.3), it)).misses
    assert (sentence, hours) == ("too_empty", 4)


def test_charge_now_stops_at_the_target_though_a_trip_follows():
    memory = Memory(devices={"it": CarMemory(overrides={"charge_now": Override(MIDNIGHT, MIDNIGHT + 12 * HOUR)})})
    assert sum(Planned(hourly(grid(0.3), commuter(state_of_charge=10)), memory)["charge_kw"]) == near(5)


@pytest.mark.parametrize(("limit", "expected_kw"), [({}, [5, 3, 0, 3]), ({"import_limit_kw": 4}, [4, 3, 0, 3])])
def test_the_least_level_is_charged_at_once_and_the_rest_when_it_is_cheap(limit, expected_kw):
    it = car(state_of_charge=3, min_level="20%", target="26%")
    settings = hourly(grid([0.5, 0.4, 0.3, 0.1], **limit), it, hours=4)
    planned = Planned(settings)
    assert (planned["charge_kw"], planned.plan["shortfalls"]) == (near(expected_kw), [])
    assert told(settings)[0] == "Charging at once, since it is under its least level"


@pytest.mark.parametrize(("level", "current_a"), [("10%", 16), ("40%", 7)])
def test_under_its_least_level_a_car_does_not_wait_out_a_cloud(level, current_a):
    values = {"capacity_kwh": 80, "state_of_charge": level, "min_level": "30%", "top_up_below_price": 0.1}
    sun = ("solar", {"forecast_kw": 12})
    settings = steered_site(grid=("grid", METERED_GRID), sun=sun, car=("electric_vehicle", values))
    result = look(Controller(settings), settings, scheduled(settings)[0], NOON, grid=-5)
    assert result.issued["car"].command.current_a == current_a


@pytest.mark.parametrize(
    ("values", "field"),
    [
        ({"trip_kwh": 51}, "trip_kwh"),
        ({"state_of_charge": None, "energy_to_add_kwh": 5}, "trip_kwh"),
        ({"state_of_charge": None, "energy_to_add_kwh": 5, "trip_kwh": None, "min_level": 0.1}, "min_level"),
        ({"departure_calendar": [{"start": "soon", "value": 1}]}, "departure_calendar"),
    ],
)
def test_a_mistake_is_refused_at_its_field(values, field):
    with pytest.raises(ScenarioError) as refused:
        Planned(hourly(grid(0.3), commuter(**values)))
    assert refused.value.field == field


def lived(settings, days):
    """The memory after days on which the car leaves at 05:00 with 30 kWh, and shows these levels from 18:00 on."""
    memory = Memory()
    for day, levels_kwh in enumerate(days, -len(days)):
        for hours, kwh in [(4.5, 30), (5, None), *((18 + n / 4, kwh) for n, kwh in enumerate(levels_kwh))]:
            now = MIDNIGHT + day * DAY + hours * HOUR
            readings = {("it", "state_of_charge"): kwh or 0, ("it", "plugged_in"): int(kwh is not None)}
            plans = site_plan(build_scenario(settings, readings, memory, now)).devices
            memory = restarted(settings, remember(settings, memory, plans, now))
            assert remember(settings, memory, plans, now) == memory
    return memory


def test_a_live_site_learns_the_trip_and_plans_with_it_if_the_car_may_fill_up():
    sensors = {name: {"entity_id": "sensor.x"} for name in ("state_of_charge", "plugged_in")} | {"trip_kwh": None}
    settings = hourly(grid(0.3), it := commuter(**sensors), hours=2)
    memory = lived(settings, [[30, 22], [35], [5], [23]])  # a late sensor; charged elsewhere; an outing
    (status,) = (each for each in it.kind.statuses(it, settings) if each.key == "usual_trip")
    state = SiteState(settings, memory, MIDNIGHT)
    assert status.value(state, None) == 8
    assert status.attributes(state) == {"learned_kwh": 8, "days_seen": 3, "plans_the_week": True}

    def usage_kw(**values):
        readings = {("it", "state_of_charge"): 15, ("it", "plugged_in"): 1}
        built = build_scenario(hourly(grid(0.3), commuter(**sensors | values), hours=20), readings, memory, MIDNIGHT)
        return built.parts["it"][""].get("usage_kw")

    assert usage_kw() == near([0] * 4 + [8 / 14] * 14 + [0] * 2, 1e-4)
    assert usage_kw(top_up_to=None) is usage_kw(top_up_below_price=0.1) is None


@pytest.mark.parametrize(("trip_kwh", "back_kwh"), [(5, [15, 10]), (None, [20, 20])])
def test_in_a_backtest_it_comes_back_with_its_trip_less_or_else_as_it_began(trip_kwh, back_kwh):
    at_home = [{"from": "18:00", "to": "06:00", "value": 1}]
    it = commuter(state_of_charge=20, trip_kwh=trip_kwh, plugged_in=at_home, departures=[{"at": "06:00"}])
    settings = hourly(grid(0.3), it, hours=3)
    levels_kwh = backtest(settings, {}, MIDNIGHT, MIDNIGHT + 43 * HOUR)["devices"]["it"]["energy_kwh"]
    assert [levels_kwh[18], levels_kwh[42]] == near(back_kwh)


def test_a_backtest_s_car_that_stays_at_home_uses_nothing_and_fills_on_the_day_that_is_cheaper_than_usual():
    prices = History(MIDNIGHT - 5 * DAY, DAY, np.array([0.3] * 6 + [0.1, 0.3]))
    it = commuter(
        plugged_in=[
            {"from": "00:00", "to": "03:00", "value": 1},
            {"from": "03:00", "to": "00:00", "days": ["thu"], "value": 1},
        ]
    )
    settings = hourly(grid({"column": "price", "known_ahead_hours": 3}), it, hours=3)
    result = backtest(settings, {("grid", "import_price"): prices}, MIDNIGHT, MIDNIGHT + 28 * HOUR)
    levels_kwh = result["devices"]["it"]["energy_kwh"]
    assert [levels_kwh[24], levels_kwh[27]] == near([15, 45])
