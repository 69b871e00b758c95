"""The closed loop, on invented histories."""

import json
from datetime import datetime
from zoneinfo import ZoneInfo

import numpy as np
import pytest
from wattahead import Planner, ScenarioError
from wattahead.backtest import CancelledError, backtest, known, weeks
from wattahead.backtest.run import guess
from wattahead.backtest.site_file import read_site
from wattahead.cli.history import read_history
from wattahead.forecast.history import DAY_SECONDS, HOUR_SECONDS, History
from wattahead.site.cycle.scenario import sources_of

from tests.core.support import SHARED, near, needs_shared

ZONE = ZoneInfo("Europe/Berlin")
START = datetime(2026, 4, 15, tzinfo=ZONE).timestamp()
NIGHT_RATE = [{"from": "00:00", "to": "06:00", "value": 0.1}, {"from": "06:00", "to": "00:00", "value": 0.3}]
HOUSE = {"type": "load", "name": "house", "power_kw": {"column": "load"}}
ROOF = {"type": "solar", "name": "roof", "forecast_kw": {"column": "sun"}, "curtailable": True}
BATTERY = {"type": "battery", "name": "battery", "capacity_kwh": 6, "initial_kwh": 0, "max_power_kw": 3}
FREE_SWITCHES = {"switch_cost": 0}


def grid(import_price=NIGHT_RATE, **fields):
    return {"type": "grid", "name": "grid", "import_price": import_price, **fields}


def hourly(values, days_before=0, start=START):
    return History(start - days_before * DAY_SECONDS, HOUR_SECONDS, np.array(values, dtype=float))


def invented():
    """Twelve days before the start, which are enough for outcomes, and three after it."""
    random, hours = np.random.default_rng(1), np.arange(15 * 24) % 24 + 0.5
    sky = np.repeat(random.uniform(0.2, 1, 15), 24)
    return {
        "load": hourly(random.uniform(0.2, 0.6, len(hours)) * (1 + 2 * (abs(hours - 19) < 2)), 12),
        "sun": hourly(3 * sky * np.maximum(np.cos((hours - 13) * np.pi / 13), 0), 12),
        "price": hourly(0.25 - 0.12 * np.cos((hours - 3) * np.pi / 12) + random.uniform(0, 0.05, len(hours)), 12),
    }


def run(devices, columns=None, days=1, start=START, site=None, call=backtest, **options):
    document = {"time_zone": ZONE.key, "period_minutes": 60, "horizon_hours": 24, "devices": devices} | (site or {})
    settings, _ = read_site(document)
    histories = {source.place: columns[source.options["column"]] for source in sources_of(settings)}
    return call(settings, histories, start, start + days * DAY_SECONDS, **options)


def test_a_battery_sells_in_the_evening_only_the_sun_that_it_stored_by_day():
    evening = [{"from": "19:00", "to": "21:00", "value": 0.5}, {"from": "21:00", "to": "19:00", "value": 0}]
    roof = ROOF | {"forecast_kw": [{"from": "11:00", "to": "13:00", "value": 1}]}
    result = run([grid(export_price=evening), roof, BATTERY | {"max_power_kw": 1, "discharge_to_grid": "solar"}])
    assert (result["bill"], result["perfect_bill"]) == near((-1, -1))
    assert result["devices"]["battery"]["solar_kwh"][11:14] == near([0, 1, 2])


def decisions(result, periods):
    return {(name, key): kw[periods] for name, own in result["devices"].items() for key, kw in own.items()}


def changed_from(history, instant, change):
    return history.holding(np.where(history.middles > instant, change(history.values), history.values))


def test_bills_are_those_worked_out_by_hand():
    """A steady kW. The battery moves 6 of the day's 18 dear kWh into the night."""
    result = run([grid(), HOUSE, BATTERY], {"load": hourly([1] * 96, 2)}, days=2)
    assert [result[key] for key in ("rule_bill", "bill", "perfect_bill")] == near([12, 9.6, 9.6])
    assert (result["cycles"], result["rule_cycles"]) == ({"battery": 2}, {"battery": 0})
    assert (result["share_of_perfect_saving"], result["shortfalls"], result["fallbacks"]) == (1, [], 0)


def test_devices_and_bill_are_those_of_what_really_happened():
    columns, lossy = invented(), BATTERY | {"roundtrip_efficiency": 0.81}
    result = run([grid({"column": "price"}, export_price=0.05), HOUSE, ROOF, lossy], columns)
    load, sun, price = (columns[name].between(START, START + DAY_SECONDS).values for name in ("load", "sun", "price"))
    meter, _, roof, battery = ({k: np.array(v) for k, v in own.items()} for own in result["devices"].values())
    assert battery["discharge_kw"].sum() > 1
    assert roof["power_kw"] + roof["curtailed_kw"] == near(sun)
    supplied = meter["import_kw"] - meter["export_kw"] + roof["power_kw"]
    assert supplied + battery["discharge_kw"] - battery["charge_kw"] == near(load)
    assert np.diff(battery["energy_kwh"]) == near(0.9 * battery["charge_kw"] - battery["discharge_kw"] / 0.9)
    assert result["bill"] == near(price @ meter["import_kw"] - 0.05 * meter["export_kw"].sum())


@pytest.mark.parametrize("hours", [3, 13])
def test_no_decision_depends_on_later_data(hours, monkeypatch):
    """Nor does anything that the planner is given, which shows a leak that happens to change no decision."""
    given, plan = [], Planner.plan

    def noting(planner, scenario):
        given.append(json.dumps(scenario, default=np.ndarray.tolist))
        return plan(planner, scenario)

    monkeypatch.setattr(Planner, "plan", noting)
    devices, columns = [grid({"column": "price"}), HOUSE, ROOF, BATTERY], invented()
    columns["load"].values[12 * 24 + hours - 2 : 12 * 24 + hours + 1] = np.nan  # a gap is not filled from its far end
    others = {
        name: changed_from(each, START + hours * HOUR_SECONDS, lambda v: 3 * v[::-1]) for name, each in columns.items()
    }
    first, plans = run(devices, columns, days=0.75), given[-18:]
    second, other_plans = run(devices, others, days=0.75), given[-18:]
    assert all('"outcomes"' in each for each in plans)
    assert [one == other for one, other in zip(plans, other_plans, strict=True)] == [n < hours for n in range(18)]
    assert decisions(first, slice(hours)) == decisions(second, slice(hours))
    assert first["devices"]["battery"]["energy_kwh"] != second["devices"]["battery"]["energy_kwh"]


@pytest.mark.parametrize(
    ("timing", "hour"), [({"published_at": "13:00"}, 13), ({"known_ahead_hours": 5}, 20), ({}, None)]
)
def test_price_is_acted_on_from_when_it_is_published(timing, hour):
    """Prices creep up through the day, so the battery fills as soon as it learns of the leap at midnight."""
    prices = hourly([0.2 + 0.001 * n for n in range(24)] * 2 + [1.0] * 24, 1)
    lossy = BATTERY | {"roundtrip_efficiency": 0.8, "final_value": 0}
    result = run(
        [grid({"column": "price", **timing}), HOUSE | {"power_kw": 1}, lossy], {"price": prices}, site=FREE_SWITCHES
    )
    assert next((n for n, kw in enumerate(result["devices"]["battery"]["charge_kw"]) if kw > 0), None) == hour
    assert sum(result["costs"]["perfect_bill"]) > result["rule_bill"] + 1  # it buys today for tomorrow


def test_caution_buys_more_for_a_dull_day():
    bought = [
        run([grid(), HOUSE, ROOF, BATTERY], invented(), 0.25, site={"caution": caution})["bill"] for caution in (0, 1)
    ]
    assert bought[1] > bought[0] + 0.05


def test_run_and_target_come_round_daily():
    washer = {"type": "schedulable_load", "name": "washer", "power_kw": 2, "duration_hours": 2}
    washer |= {"earliest_start": "20:00", "finish_by": "02:00"}
    tank = BATTERY | {"max_discharge_kw": 0, "usage_kw": 0.1, "initial_kwh": 1}
    result = run(
        [grid(), washer, tank | {"minima_kwh": [{"at": "07:00", "value": 5}]}], days=2, start=START + 3 * HOUR_SECONDS
    )
    assert [(each["start"][8:16], each["end"][11:16]) for each in result["devices"]["washer"]["runs"]] == [
        ("16T00:00", "02:00"),
        ("17T00:00", "02:00"),
    ]
    assert sum(result["devices"]["washer"]["power_kw"]) == near(8)
    assert result["devices"]["battery"]["energy_kwh"][4::24] == near([5, 5])


def test_dryer_follows_each_days_washer_and_misses_nothing():
    washer = {"type": "schedulable_load", "name": "washer", "power_kw": 1, "duration_hours": 1.5}
    washer |= {"earliest_start": "08:00", "finish_by": "20:00"}
    dryer = washer | {"name": "dryer", "after": ["washer"], "max_gap_hours": 1}
    result = run([grid(), washer, dryer], days=2, site={"horizon_hours": 48})
    assert [each["start"][8:16] for each in result["devices"]["dryer"]["runs"]] == ["15T09:30", "16T09:30"]
    assert result["shortfalls"] == []


def plans_and_result(monkeypatch, devices, columns, days=1, **site):
    """When the planned home made its plans, in hours, and the result."""
    hours, standing = [], known.standing_periods

    def note(plan, unknowing):
        hours.append((plan.scenario.timeline.epoch_seconds - START) / HOUR_SECONDS)
        return standing(plan, unknowing)

    with monkeypatch.context() as patch:
        patch.setattr(known, "standing_periods", note)
        return hours, run(devices, columns, days, site={"caution": "off", "horizon_hours": 12} | site)


def test_on_a_usual_day_a_plan_that_stands_costs_what_planning_each_period_does(monkeypatch):
    columns = {name: each.holding(np.tile(each.values[:24], 15)) for name, each in invented().items()}
    home = [grid(), HOUSE, ROOF, BATTERY], columns
    hours, followed = plans_and_result(monkeypatch, *home)
    monkeypatch.setattr(known, "standing_periods", lambda *_: 1)
    each_period = run(*home, site={"caution": "off", "horizon_hours": 12})
    assert len(hours) < 10
    assert followed["bill"] == near(each_period["bill"])
    assert followed["devices"]["house"] == each_period["devices"]["house"]


def test_a_price_that_was_not_assumed_is_planned_for_at_once(monkeypatch):
    columns = {"load": hourly([1] * 72, 2), "price": hourly([0.3] * 55 + [-0.2] + [0.3] * 16, 2)}
    hours, result = plans_and_result(monkeypatch, [grid({"column": "price"}), HOUSE, BATTERY], columns)
    assert hours[:2] == [0, 7]
    assert result["devices"]["battery"]["charge_kw"][7] == near(3)


@pytest.mark.parametrize(("odd_hour", "planned_at"), [(None, [0, 24]), (2, [0, 3, 24]), (12, [0, 24])])
def test_a_forecasts_error_calls_for_a_new_plan_only_while_something_is_at_stake(odd_hour, planned_at, monkeypatch):
    load = hourly([2 if hour - 14 * 24 == odd_hour else 0.25 for hour in range(17 * 24)], 14)
    hours, _ = plans_and_result(monkeypatch, [grid(), HOUSE, BATTERY], {"load": load}, 1.1, horizon_hours=30)
    assert hours == planned_at


def test_car_that_cannot_be_filled_is_missed_on_each_day():
    car = {"type": "electric_vehicle", "name": "car", "capacity_kwh": 50, "state_of_charge": "20%", "target": "80%"}
    car |= {"plugged_in": {"column": "home"}, "departures": [{"at": "02:00"}], "efficiency": 1, "min_current_a": 0}
    result = run([grid(), car], {"home": hourly(([1, 1] + [0] * 22) * 2)}, days=2)
    assert result["devices"]["car"]["charge_kw"] == near(([11.04] * 2 + [0] * 22) * 2)
    assert [(miss["at"][8:16], miss["amount"]) for miss in result["shortfalls"]] == [
        ("15T02:00", near(7.92)),
        ("16T02:00", near(7.92)),
    ]


def test_peak_is_billed_once_in_each_month():
    start = datetime(2026, 4, 30, 21, tzinfo=ZONE).timestamp()
    load = hourly([2, 4, 3, 1, 2, 1], start=start)
    result = run([grid(0, peak_import_price=10), HOUSE], {"load": load}, 0.25, start)
    assert [(month["month"], month["bill"]) for month in result["months"]] == [("2026-04", 40), ("2026-05", 20)]


@pytest.mark.parametrize(("charge", "lived_again"), [({}, 1), ({"peak_import_price": 0.1}, 3)])
def test_weeks_lived_from_a_guess_change_nothing(charge, lived_again, monkeypatch):
    """A week is a day here. The washer runs from one into the next, and no guess knows the first day's peak."""
    washer = {"type": "schedulable_load", "name": "washer", "power_kw": 2, "duration_hours": 2}
    washer |= {"earliest_start": "23:00", "finish_by": "01:00"}
    home = (
        [grid(**charge), HOUSE, BATTERY | {"initial_kwh": 3}, washer],
        {"load": hourly([1] * 60 + [9] + [1] * 107, 2)},
        5,
        START,
        FREE_SWITCHES,
    )
    at_once = run(*home)
    monkeypatch.setattr(weeks, "WEEK_SECONDS", DAY_SECONDS)
    by_weeks, lived, live = run(*home), [], weeks.simulate
    assert by_weeks["bill"] == near(at_once["bill"])
    assert by_weeks["devices"]["washer"] == at_once["devices"]["washer"]
    assert by_weeks["devices"]["battery"]["energy_kwh"] == near(at_once["devices"]["battery"]["energy_kwh"])
    guessed = [leg for n in (0, 1) for leg in run(*home, call=guess, part=(n, 2), location=None, progress=id)]
    monkeypatch.setattr(weeks, "simulate", lambda *given: lived.append(given) or live(*given))
    assert run(*home, guessed=guessed) == by_weeks
    assert len(lived) == lived_again


def test_gap_takes_the_day_before_and_is_told():
    load = hourly([*range(24), 1, np.nan, np.nan, 1, 1, 1], 1)
    result = run([grid(), HOUSE], {"load": load}, 0.25)
    assert result["devices"]["house"]["power_kw"] == [1, 1, 2, 1, 1, 1]
    assert result["gaps"] == [{"device": "house", "field": "power_kw", "hours": 2}]


@pytest.mark.parametrize(
    ("devices", "load", "words"),
    [
        ([grid(), HOUSE], [1] * 23, "to 2026-04-15T23:00:00+02:00, which does not cover"),
        ([grid(), HOUSE], [1, *[np.nan] * 22, 1], "no history for 92%"),
        ([HOUSE], [1] * 24, "has no grid"),
        ([grid([0.1] * 24), HOUSE], [1] * 24, "a value for each period of one plan"),
        ([grid({"column": "load", "published_at": 13}), HOUSE], [1] * 24, "must be a time of day"),
    ],
)
def test_what_cannot_be_run_is_refused(devices, load, words):
    with pytest.raises(ScenarioError) as error:
        run(devices, {"load": hourly(load)})
    assert words in str(error.value)


def test_progress_rises_until_the_run_is_cancelled():
    shares = []
    with pytest.raises(CancelledError):
        run([grid(), BATTERY], days=3, progress=shares.append, is_cancelled=lambda: len(shares) == 5)
    assert len(shares) == 5
    assert (np.diff([0, *shares, 1]) > 0).all()


@needs_shared
def test_rule_and_foresight_cost_what_is_published_for_the_solar_home(monkeypatch):
    monkeypatch.setattr("wattahead.backtest.run.simulate_weeks", lambda *_: ())  # those are left to the benchmark
    settings, _ = read_site(json.loads((SHARED / "data" / "solar_home.json").read_bytes()))
    histories = read_history([str(SHARED / "data" / "ausgrid_home.csv")], sources_of(settings), settings.zone, print)
    start = datetime(2011, 11, 29, tzinfo=settings.zone).timestamp()
    result = backtest(settings, histories, start, start + 30 * DAY_SECONDS)
    assert [round(result[key] / 30, 6) for key in ("rule_bill", "perfect_bill")] == [0.563307, 0.353734]
