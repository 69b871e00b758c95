"""Forecasts for the weeks ahead, their spread, and weather from the figures of whole days."""

from dataclasses import replace
from datetime import UTC, date, datetime, timedelta
from zoneinfo import ZoneInfo

import numpy as np
import pytest
from wattahead.forecast.history import DAY_SECONDS, HOUR_SECONDS, WEEK_SECONDS, History, NoHistoryError
from wattahead.forecast.sun import Location

from benchmarks.contest.conditions import Conditions
from benchmarks.contest.daily import Days
from benchmarks.contest.outlook import learn_outlook
from benchmarks.contest.spread import learn_spread, outlook_errors

FIRST = date(2026, 1, 5)
MONDAY = datetime(2026, 1, 5, tzinfo=UTC).timestamp()
BERLIN = Days(date(2026, 3, 28), ZoneInfo("Europe/Berlin"), Location(52.5, 13.4))  # the clocks change on the 29th
PLAIN = Conditions(UTC)


def hourly(values):
    return History(MONDAY, HOUR_SECONDS, np.array(values, dtype=float))


def hours(first_day, days):
    return MONDAY + first_day * DAY_SECONDS + (np.arange(24 * days) + 0.5) * HOUR_SECONDS


def is_open(times):
    hour = (times - MONDAY) % DAY_SECONDS / HOUR_SECONDS
    return ((times - MONDAY) % WEEK_SECONDS < 5 * DAY_SECONDS) & (hour > 8) & (hour < 18)


def shop_kw(times):
    return 2.0 + 6.0 * is_open(times)


def local(day, hour):
    return np.array([datetime(2026, 3, day, hour, tzinfo=BERLIN.zone).timestamp()])


def test_a_day_is_coldest_at_sunrise_and_warmest_in_the_afternoon():
    outdoor_c = BERLIN.outdoor_c(np.array([2.0, 4.0, 6.0]), np.array([10.0, 20.0, 12.0]))
    assert outdoor_c.known_hours == 71
    assert outdoor_c.at(local(29, 7)) == pytest.approx(4, abs=0.2)
    assert outdoor_c.at(local(29, 15)) == pytest.approx(20, abs=0.3)
    assert np.abs(np.diff(outdoor_c.values)).max() < 1


def test_each_days_light_is_kept_and_falls_by_day():
    radiation = BERLIN.radiation_w_m2(np.array([5.0, 15.0, 10.0]))
    second_day = radiation.between(local(29, 0)[0], local(30, 0)[0])
    assert second_day.values.sum() * second_day.step_seconds == pytest.approx(15e6)
    assert radiation.at(local(29, 3)) == 0
    assert radiation.at(local(29, 13)) == pytest.approx(second_day.values.max(), rel=0.01)


def test_a_day_without_figures_is_a_gap():
    figures = np.array([5.0, np.nan, 10.0])
    for measure in (BERLIN.outdoor_c(figures, figures + 5), BERLIN.radiation_w_m2(figures)):
        assert [np.isfinite(measure.at(local(day, 12)))[0] for day in (28, 29, 30)] == [True, False, True]


def test_the_week_repeats_for_a_month_despite_spikes_and_gaps():
    load_kw = shop_kw(hours(0, 70))
    load_kw[-30], load_kw[-200:-120] = 150, np.nan
    ahead = hours(70, 31)
    assert learn_outlook(hourly(load_kw), PLAIN).predict(ahead) == pytest.approx(shop_kw(ahead), abs=0.3)


def test_a_new_level_lasts():
    past, ahead = hours(0, 70), hours(98, 7)
    said_kw = learn_outlook(hourly(shop_kw(past) + 3 * (past > MONDAY + 60 * DAY_SECONDS)), PLAIN).predict(ahead)
    assert (said_kw - shop_kw(ahead)).mean() == pytest.approx(3, abs=0.3)


def test_a_long_closure_is_not_learned_and_a_holiday_is_like_a_sunday():
    past, ahead = hours(0, 98), hours(98, 2)
    holidays = [FIRST + timedelta(day) for day in range(28, 99)]
    load_kw = hourly(np.where(past < MONDAY + 28 * DAY_SECONDS, shop_kw(past), 0.5))
    said_kw = learn_outlook(load_kw, Conditions(UTC, holidays=holidays)).predict(ahead)
    assert said_kw == pytest.approx([*[2.0] * 24, *shop_kw(ahead[24:])], abs=0.3)


def test_last_summers_cooling_is_remembered_at_a_lower_level():
    by_day_c = np.concatenate([np.random.default_rng(0).uniform(16, 36, 112), np.full(168, 18.0), [31.0, 18.0]])
    outdoor_c, past = hourly(np.repeat(by_day_c, 24)), hours(0, 280)
    cooling_kw = 0.5 * np.maximum(outdoor_c.line_at(past) - 21, 0)
    load_kw = hourly(shop_kw(past) + cooling_kw + 10 * (past < MONDAY + 112 * DAY_SECONDS))
    noons = MONDAY + np.array([280.5, 281.5, 282.5]) * DAY_SECONDS
    hot, mild, unknown = learn_outlook(load_kw, Conditions(UTC, outdoor_c)).predict(noons)
    assert (hot, mild, unknown) == pytest.approx((13, 8, 8), abs=0.7)


def test_an_afternoon_after_a_warm_night_takes_more_than_one_as_hot_after_a_cool_night():
    min_c = np.concatenate([np.random.default_rng(0).uniform(10, 23, 140), [12.0, 22.0]])
    outdoor_c = Days(FIRST, UTC, Location(40, 0)).outdoor_c(min_c, np.full(142, 28.0))
    past, afternoons = hours(0, 140), MONDAY + np.array([140.7, 141.7]) * DAY_SECONDS
    drying_kw = np.repeat(np.maximum(min_c[:140] - 15, 0), 24) * is_open(past)
    outlook = learn_outlook(hourly(shop_kw(past) + drying_kw), Conditions(UTC, outdoor_c))
    assert outlook.predict(afternoons) == pytest.approx([8, 15], abs=1.5)


def test_the_days_sun_still_shows_after_dark():
    exposure = np.concatenate([np.random.default_rng(0).uniform(2, 20, 140), [2.0, 20.0]])
    radiation = Days(FIRST, UTC, Location(0, 0)).radiation_w_m2(exposure)
    past, evenings = hours(0, 140), MONDAY + np.array([140, 141]) * DAY_SECONDS + 20.5 * HOUR_SECONDS
    load_kw = hourly(5 + 0.2 * np.repeat(exposure[:140], 24) * (past % DAY_SECONDS > 12 * HOUR_SECONDS))
    outlook = learn_outlook(load_kw, Conditions(UTC, radiation_w_m2=radiation))
    assert outlook.predict(evenings) == pytest.approx([5.4, 9], abs=0.7)


def test_new_panels_behind_the_meter_are_learned_within_weeks():
    exposure = np.concatenate([np.random.default_rng(0).uniform(2, 20, 140), [20.0, 2.0]])
    radiation = Days(FIRST, UTC, Location(40, 0)).radiation_w_m2(exposure)
    past, noons = hours(0, 140), MONDAY + np.array([140.5, 141.5]) * DAY_SECONDS
    load_kw = hourly(10 - 0.005 * radiation.at(past) * (past > MONDAY + 84 * DAY_SECONDS))
    said_kw = learn_outlook(load_kw, Conditions(UTC, radiation_w_m2=radiation)).predict(noons)
    assert said_kw == pytest.approx(10 - 0.005 * radiation.at(noons), abs=0.4)


@pytest.mark.parametrize("conditions", [PLAIN, Conditions(UTC, hourly([]), hourly([np.nan]), [FIRST])])
def test_one_value_is_enough_and_none_is_not(conditions):
    assert learn_outlook(hourly([np.nan, 1.5]), conditions).predict(hours(1, 7)) == pytest.approx(1.5)
    with pytest.raises(NoHistoryError):
        learn_outlook(hourly([np.nan]), conditions)


def test_the_spread_is_wide_in_hot_working_hours_and_covers_four_fifths():
    random, times = np.random.default_rng(0), hours(0, 168)
    conditions = Conditions(UTC, hourly(np.repeat(random.choice([18.0, 31.0], 168), 24)))
    hot = conditions.cooling_c(times) > 5
    errors_kw = hourly(random.normal(0, 1 + 3 * (hot & is_open(times))))
    trials = [
        errors_kw.between(MONDAY + day * DAY_SECONDS, MONDAY + (day + 28) * DAY_SECONDS) for day in range(0, 140, 28)
    ]
    ahead = slice(140 * 24, None)
    reach_kw = learn_spread(trials, conditions).reach_kw(times[ahead])
    wide = (hot & is_open(times))[ahead]
    assert reach_kw[wide].mean() > 2 * reach_kw[~wide].mean()
    assert (np.abs(errors_kw.values[ahead]) < reach_kw).mean() == pytest.approx(0.8, abs=0.07)


def test_the_spread_grows_with_the_weeks_where_the_level_wanders():
    past = hours(0, 140)
    load_kw = hourly(20 + shop_kw(past) + np.random.default_rng(0).normal(0, 0.1, len(past)).cumsum())
    reach_kw = learn_spread(outlook_errors(load_kw, PLAIN, 4 * WEEK_SECONDS), PLAIN).reach_kw(hours(140, 28))
    assert reach_kw[-168:].mean() > 1.3 * reach_kw[:168].mean()


def test_a_trial_does_not_see_what_comes_after_its_start():
    steady_kw = hourly(np.full(24 * 40, 2.0))
    jumped_kw = replace(steady_kw, values=steady_kw.values + (steady_kw.middles > MONDAY + 30 * DAY_SECONDS))
    latest, earlier = outlook_errors(jumped_kw, PLAIN, WEEK_SECONDS)
    assert (latest.values, earlier.values) == (pytest.approx(1), pytest.approx(0))


def test_no_spread_without_a_trial():
    with pytest.raises(NoHistoryError):
        learn_spread(outlook_errors(hourly(np.ones(24 * 20)), PLAIN, WEEK_SECONDS), PLAIN)
