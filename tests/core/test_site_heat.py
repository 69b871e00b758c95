"""Heating and hot water as a site has them: one heat pump for both, a hybrid, hot cycles, and the two seasons."""

from dataclasses import replace

import numpy as np
import pytest
from wattahead import ScenarioError
from wattahead.planning.planner import plan as make_plan
from wattahead.planning.result import explain, replay_of
from wattahead.site.base.kind import SiteState
from wattahead.site.base.memory import Memory
from wattahead.site.base.reasons import text_of
from wattahead.site.cycle.controller import Controller
from wattahead.site.cycle.fallback import Fault, InputFallback, LastGoodReading
from wattahead.site.cycle.plan import SitePlan
from wattahead.site.cycle.remembering import remember
from wattahead.site.cycle.scenario import build_scenario, sources_of
from wattahead.site.inputs.doubts import typed_doubts
from wattahead.site.inputs.source_history import identity_of
from wattahead.site.kinds.water_heater.hot_cycle import TankMemory

from tests.core.site_support import HOUR, MIDNIGHT, ZONE, device, grid, hourly, restarted, site_plan
from tests.core.support import near
from tests.core.test_backtest import run

DAY = 24 * HOUR
CHEAP_AT_THREE = [{"from": "03:00", "to": "05:00", "value": 0.1}, {"from": "05:00", "to": "03:00", "value": 0.3}]
ROOM = {"temperature_c": 20, "min_c": 20, "max_c": 22, "outdoor_c": 0, "max_power_kw": 2, "floor_area_m2": 120}
TANK = {"volume_litres": 200, "temperature_c": 46, "max_c": 55, "heater": "heat_pump", "power_kw": 1}
CYCLE = {"hot_cycle_days": 7, "element_kw": 2, "daily_use_litres": 50}
GAS = {"backup_heat_kw": 10, "backup_price": 0.12}
SENSOR = {"entity_id": "sensor.tank"}


def room(**values):
    return device("heating", ROOM | values, "room")


def tank(**values):
    return device("water_heater", TANK | values, "tank")


class Home:
    """A site in hours, with its plan and its commands."""

    def __init__(self, *devices, price=CHEAP_AT_THREE, hours=12, memory=None, now=MIDNIGHT, reading=None, **terms):
        self.settings = hourly(grid(price, export_price=0.02, **terms), *devices, hours=hours)
        self.memory, self.now = memory or Memory(), now
        built = build_scenario(self.settings, {("tank", "temperature_c"): reading}, self.memory, now)
        made = make_plan(built.scenario)
        self.plan = SitePlan.of(built, replay_of(made).scenario, made.as_dict() | explain(made, {}))
        assert self.plan.json["status"] != "fallback"

    def __getitem__(self, path):
        name, key = path.split(".")
        return np.array(self.plan.devices[name].result[key])

    @property
    def water_c(self):
        return self["tank.energy_kwh"] * self.plan.devices["tank"].percent_per_kwh

    def commands(self, name):
        controller, schedule = Controller(self.settings), self.plan.schedule()
        states = (SiteState(self.settings, self.memory, at + 60) for at in self.plan.boundaries[:-1])
        return [controller.update(state, schedule).issued[name].command for state in states]

    def told(self, name):
        return [text_of(each, ZONE) for each in self.plan.reasons()[name]]

    def after(self, hours):
        memory = self.memory
        for at in (0, hours):
            memory = remember(self.settings, memory, self.plan.devices, self.now + at * HOUR)
        return restarted(self.settings, memory)


def was_hot(days_ago):
    return Memory().with_device("tank", TankMemory(hot_at=MIDNIGHT - days_ago * DAY))


@pytest.mark.parametrize("by_room", [True, False])
def test_one_heat_pump_serves_room_and_tank_in_turn_under_one_sg_ready_state(by_room):
    names = {"same_heat_pump_as": ["tank" if by_room else "room"]}
    home = Home(room(**names if by_room else {}), tank(**{} if by_room else names))
    apart = Home(room(), tank())
    assert (apart["room.power_kw"] / 2 + apart["tank.charge_kw"]).max() > 1.5
    assert (home["room.power_kw"] / 2 + home["tank.charge_kw"]).max() == near(1)
    states = [[command.sg_ready for command in home.commands(name)] for name in ("room", "tank")]
    assert states[0] == states[1]
    draws = home["room.power_kw"] + home["tank.charge_kw"] > 0.05
    assert "boost" in states[0]
    assert "block" not in np.array(states[0])[draws]
    assert "block" in np.array([command.sg_ready for command in apart.commands("tank")])[draws]


def test_a_wait_for_the_heat_pump_names_what_it_serves():
    cold = tank(temperature_c=30, power_kw=0.5, same_heat_pump_as=["room"], worth_per_kwh=100)
    assert Home(room(), cold, price=0.3).told("room")[0] == "Waiting its turn: the heat pump serves tank"


def test_a_hybrid_is_told_which_source_is_to_heat():
    home = Home(room(max_c=20.1, **GAS), price=[0.2, 0.2, 0.9, 0.9], hours=4)
    assert [(each.source, each.sg_ready) for each in home.commands("room")][::3] == [
        ("main", "normal"),
        ("backup", "block"),
    ]
    assert home.commands("room")[3].temperature_c == 20
    assert home["room.power_kw"][2:] == near([0, 0])
    bars = room().kind.bars(home.plan.devices["room"], home.plan.site.state)
    assert [(bar.mode, (bar.end - MIDNIGHT) / HOUR) for bar in bars] == [("main", 2), ("backup", 4)]
    assert [each.source for each in Home(room(outdoor_c=-25, **GAS), price=0.1, hours=2).commands("room")] == [
        "both"
    ] * 2


def test_a_backtest_counts_what_the_second_source_costs():
    dear = {"type": "grid", "name": "grid", "import_price": 0.9}
    result = run([dear, {"type": "heating", "name": "room", **ROOM, **GAS}], {})
    assert sum(result["devices"]["room"]["power_kw"]) == 0
    assert result["bill"] == near(24 * (0.204 * 20 - 0.36) * 0.12, 0.01)


@pytest.mark.parametrize(("outdoor_c", "mode", "reaches_c"), [(0, "heat", 22), (34, "cool", 23)])
def test_one_device_heats_and_cools_and_works_only_a_little_ahead(outdoor_c, mode, reaches_c):
    both = room(mode="heat_and_cool", max_c=25, outdoor_c=outdoor_c, temperature_c=reaches_c, max_power_kw=6)
    home = Home(both, hours=24)
    assert {each.hvac_mode for each in home.commands("room")} == {mode}
    temperatures_c = home["room.temperature_c"][1:]
    assert (temperatures_c.min(), temperatures_c.max()) == near((20, 22) if mode == "heat" else (23, 25), 0.01)
    assert home.after(1).devices["room"].mode == mode


def test_a_sunny_hour_in_winter_does_not_turn_heating_into_cooling():
    both = {"mode": "heat_and_cool", "max_c": 23}
    winter = Home(room(**both), hours=24).after(1)
    assert (
        Home(room(**both, temperature_c=23.5, outdoor_c=2), memory=winter, hours=24).commands("room")[0].hvac_mode
        == "heat"
    )
    assert (
        Home(room(**both, temperature_c=23.5, outdoor_c=30), memory=winter, hours=24).commands("room")[0].hvac_mode
        == "cool"
    )


def test_the_sun_that_the_panels_expect_is_free_heat():
    home = Home(room(sun_gain=0.5), device("solar", {"forecast_kw": [0, 4, 2]}, "roof"), hours=3)
    assert home.plan.devices["room"].spec["gain_kw"] == near([0.36, 2.36, 1.36])


def test_a_tank_keeps_its_lowest_temperatures_by_time():
    rows = [{"from": "07:00", "to": "09:00", "value": 52}, {"at": "01:30", "value": 48}]
    home = Home(tank(min_c=rows, temperature_c=44, daily_use_litres=400), price=0.3)
    assert home.water_c[[1, 2, 7, 8, 9]].min(initial=48) == near(48, 0.01)
    assert home.water_c[7:10].min() > 51.99
    assert home.water_c[-1] < 50


def test_the_hot_cycle_takes_the_cheapest_time_and_the_element_only_above_the_compressor():
    home = Home(tank(**CYCLE, temperature_c=48), memory=was_hot(6.5))
    assert home.water_c[5] == near(61, 0.01)
    assert home.water_c[:5].max() == near(55, 0.01)
    assert home["tank.charge_kw"][4] == near(6 * 0.2326, 0.15)  # a kWh for a kWh, with what is lost and used meanwhile
    assert np.flatnonzero(home["tank.charge_kw"]).tolist() == [3, 4]
    commands = [(each.temperature_c, each.source, each.sg_ready, each.hot_cycle) for each in home.commands("tank")]
    assert commands[3:5] == [(55, "main", "boost", False), (61, "backup", "boost", True)]
    assert home.told("tank")[1:3] == [
        "Heating for the hot cycle, which is due by 12:00",
        "Heating with the element for the hot cycle, which is due by 12:00",
    ]
    assert home.after(5).devices["tank"].hot_at == MIDNIGHT + 5 * HOUR


def test_a_heat_pump_that_is_late_for_the_element_runs_on_at_full_power():
    measured = tank(**CYCLE, temperature_c=SENSOR)
    begun = Home(measured, memory=was_hot(6.5), reading=48, now=MIDNIGHT + 3 * HOUR).after(0.5)
    late = Home(measured, memory=begun, reading=46, now=MIDNIGHT + 3.5 * HOUR)
    assert late["tank.charge_kw"][0] == near(1)
    assert [each.source for each in late.commands("tank")[:2]] == ["main", "backup"]
    assert (late.water_c.max(), late.plan.misses()["tank"]) == (near(61, 0.01), [])


def test_water_that_stays_hot_needs_no_cycle_and_a_pump_that_gets_there_no_element():
    still_hot = Home(tank(**CYCLE | {"hot_cycle_days": 1}, temperature_c=75), price=0.3)
    assert not any(each.hot_cycle for each in still_hot.commands("tank"))
    strong = tank(**CYCLE, compressor_max_c=70)
    lifting = Home(strong, memory=was_hot(7.1), hours=4).after(0.1)
    assert {each.source for each in Home(strong, memory=lifting, now=MIDNIGHT + HOUR).commands("tank")} == {"main"}


def test_the_hot_cycle_prefers_spare_sun_to_a_cheap_night():
    roof = device("solar", {"forecast_kw": [4 * (hour in (11, 12)) for hour in range(24)]}, "roof")
    assert Home(tank(**CYCLE), roof, hours=24, memory=was_hot(6)).water_c.argmax() == 13


NIGHT = {"from": "02:00", "to": "06:00"}


@pytest.mark.parametrize(
    "terms",
    [
        {"import_limit_kw": [NIGHT | {"value": 0.8}, {"from": "06:00", "to": "02:00", "value": 10}]},
        {"peak_import_price": 5, "peak_window": [NIGHT | {"value": 1}]},
    ],
)
def test_the_hot_cycle_keeps_out_of_cheap_hours_with_no_room_or_a_peak_charge(terms):
    home = Home(tank(**CYCLE, temperature_c=48), memory=was_hot(6.5), **terms)
    assert (home.water_c.max(), home.plan.misses()["tank"]) == (near(61, 0.01), [])
    assert not any(each.hot_cycle for each in home.commands("tank")[2:6])


def test_the_hot_cycle_starts_sooner_under_a_limit_that_slows_it():
    home = Home(tank(**CYCLE, temperature_c=48), memory=was_hot(6.5), import_limit_kw=0.9)
    assert (home.water_c[:10].max(), home.plan.misses()["tank"]) == (near(61, 0.01), [])
    assert home["grid.import_kw"].max() <= 0.9


def test_an_estimate_for_a_lost_sensor_is_no_hot_cycle():
    home = Home(tank(**CYCLE, temperature_c=SENSOR), memory=was_hot(7.1), reading=55)
    (source,), now, memory = sources_of(home.settings), MIDNIGHT + HOUR, home.after(0.5)
    good = {"tank/temperature_c": LastGoodReading(identity_of(source), MIDNIGHT, 55)}
    fallback = InputFallback(home.settings, good, home.plan.devices, now)
    fallback.lose(source, Fault("is unavailable"))
    bridged = site_plan(build_scenario(fallback.with_estimates(home.settings), fallback.readings, memory, now))
    assert bridged.devices["tank"].percent_at(now) > 60
    assert remember(home.settings, memory, bridged.devices, now).devices["tank"].hot_at == MIDNIGHT - 7.1 * DAY
    assert [miss.sentence for miss in bridged.misses()["tank"]] == ["hot_cycle_overdue"]


@pytest.mark.parametrize(
    "values", [CYCLE, {"hot_cycle_days": 7}, {"hot_cycle_days": 7, "heater": "element", "max_c": 70}]
)
def test_no_price_puts_off_a_cycle_that_is_due(values):
    home = Home(tank(**values, worth_per_kwh=0.01, power_kw=2), price=[0.3] * 5 + [0.01] * 7, memory=was_hot(6.75))
    assert home.water_c[:4].max() >= 60


def test_a_cycle_that_the_tank_ran_itself_counts_across_a_restart_but_a_planned_one_needs_the_sensor():
    measured = tank(**CYCLE, temperature_c=SENSOR)
    memory = Home(measured, memory=was_hot(6.5), reading=62).after(1)
    assert memory.devices["tank"].hot_at == MIDNIGHT
    assert Home(measured, memory=memory, now=MIDNIGHT + DAY, reading=46).water_c.max() <= 55
    assert Home(measured, memory=was_hot(6.5), reading=46).after(6).devices["tank"].hot_at == MIDNIGHT - 6.5 * DAY


def test_a_cycle_that_does_not_get_hot_is_told_and_given_up_until_later():
    measured, memory, hot_hours = tank(**CYCLE, temperature_c=SENSOR), was_hot(7.1), []
    for hour in (0, 1, 4, 6, 7, 12):
        home = Home(measured, memory=memory, now=MIDNIGHT + hour * HOUR, reading=55, hours=30)
        hot_hours.append(hour + int(home.water_c.argmax()))
        memory = home.after(1)
        assert [miss.sentence for miss in home.plan.misses()["tank"]] == ["hot_cycle_overdue"]
    assert hot_hours[:3] == [1, 2, 5]
    assert min(hot_hours[3:]) >= 13


def test_no_cycle_is_missed_in_a_backtest():
    heater = {"type": "water_heater", "name": "tank", **TANK, **CYCLE, "hot_cycle_days": 2, "daily_use_litres": 200}
    result = run(
        [{"type": "grid", "name": "grid", "import_price": CHEAP_AT_THREE}, heater],
        {},
        days=3,
        site={"plan_every_periods": 6},
    )
    hot = np.flatnonzero(np.array(result["devices"]["tank"]["energy_kwh"]) >= 60 * 200 * 4.186 / 3600)
    assert np.diff([0, *hot, 3 * 24]).max() <= 48
    assert np.diff(hot).max() >= 24
    assert result["shortfalls"] == result["rule_shortfalls"] == []


@pytest.mark.parametrize(
    ("devices", "field", "words"),
    [
        ([room(backup_heat_kw=8)], "backup_price", "is required with"),
        ([room(backup_price=0.1)], "backup_heat_kw", "is required with"),
        ([room(mode="cool", **GAS)], "backup_heat_kw", "heats"),
        ([room(mode="heat_and_cool", max_c=None)], "max_c", "no reason to cool"),
        ([tank(heater="element", same_heat_pump_as=["room"]), room()], "heater", "must be a heat pump"),
        ([room(same_heat_pump_as=["tank"]), tank(heater="element")], "same_heat_pump_as", "not set to have"),
        ([tank(hot_cycle_days=7, compressor_max_c=55)], "element_kw", "is required for a hot cycle"),
        ([room(meter=["sensor.a"]), tank(same_heat_pump_as=["room"], meter=["sensor.a"])], "meter", "of 'tank' too"),
        ([tank(hot_cycle_c=65)], "hot_cycle_days", "is required with"),
        ([tank(heater="element", element_kw=2)], "element_kw", "only for a tank with a heat pump"),
        ([tank(min_c=[{"from": "18:00", "to": "20:00", "value": 58}])], "min_c", "is above"),
        ([tank(**CYCLE, max_c=65, compressor_max_c=55, min_c=58)], "min_c", "55 °C that the heat pump reaches"),
    ],
)
def test_settings_that_cannot_be_meant_are_refused(devices, field, words):
    def check():
        built = build_scenario(hourly(grid(0.3), *devices), {}, Memory(), MIDNIGHT)
        devices[0].kind.check(devices[0], SiteState(hourly(*devices), Memory(), MIDNIGHT))
        devices[0].kind.check_intent(devices[0], built.state)

    with pytest.raises(ScenarioError, match=words) as caught:
        check()
    assert caught.value.field == field


@pytest.mark.parametrize(
    ("values", "words"),
    [
        ({"same_heat_pump_as": ["rom"]}, "'rom' is no device.*'room'"),
        ({"same_heat_pump_as": "grid"}, "not set to have a heat pump"),
        ({"hot_cycle_c": 65}, "hot_cycle_days.*is required with"),
    ],
)
def test_a_backtest_refuses_what_it_would_ignore(values, words):
    devices = [
        ("grid", "grid", {"import_price": 0.3}),
        ("heating", "room", ROOM),
        ("water_heater", "tank", TANK | values),
    ]
    with pytest.raises(ScenarioError, match=words):
        run([{"type": kind, "name": name, **own} for kind, name, own in devices])


@pytest.mark.parametrize(("price", "guessed"), [(0.15, []), (0.9, [False]), (1.45, [False]), (15, [True])])
def test_a_price_for_a_cubic_metre_is_asked_about_but_not_taken_for_cents(price, guessed):
    assert [each.has_guess for each in typed_doubts(room(**GAS | {"backup_price": price}), "EUR")] == guessed


def test_a_flexible_and_a_thermal_load_take_turns_on_shared_equipment():
    pump = {"max_power_kw": 1, "min_power_kw": 1, "needs": [{"from": "00:00", "to": "12:00", "value": 2}]}
    sauna = {"initial_c": 20, "min_c": [{"at": "06:00", "value": 22}], "outdoor_c": 20, "max_power_kw": 1}
    sauna |= {"capacity_kwh_per_c": 1, "conductance_kw_per_c": 0}
    uses = {"uses": ["Socket", "deleted"]}
    home = Home(
        replace(device("resource", {}, "id"), name="Socket"),
        device("deferrable_load", pump | uses, "pump"),
        device("thermal_load", sauna | uses, "sauna"),
    )
    both_kw = home["pump.power_kw"] + home["sauna.power_kw"]
    assert (both_kw.max(), both_kw.sum()) == near((1, 4))
