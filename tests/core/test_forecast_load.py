"""Load forecasts, and the meters that they learn from."""

from datetime import UTC, datetime
from zoneinfo import ZoneInfo

import numpy as np
import pytest
from wattahead.forecast.adjust import blend_load
from wattahead.forecast.history import DAY_SECONDS, HOUR_SECONDS, WEEK_SECONDS, History, NoHistoryError
from wattahead.forecast.load import learn_load, weekly_median
from wattahead.forecast.meters import balance, from_means, from_totals, less_devices
from wattahead.forecast.score import mean_error, replay

MONDAY = datetime(2026, 1, 5, tzinfo=UTC).timestamp()
GAP = np.nan


def hourly(values, start=MONDAY):
    return History(start, HOUR_SECONDS, np.array(values, dtype=float))


def next_days(history, days=1):
    return history.end + (np.arange(24 * days) + 0.5) * HOUR_SECONDS


def evenings(times, zone=UTC):
    """2 kW from 18:00 to 21:00 on the local clock, and 0.5 kW otherwise."""
    return np.array([2.0 if 18 <= datetime.fromtimestamp(time, zone).hour < 21 else 0.5 for time in times])


def lived(days, zone=UTC, start=MONDAY):
    history = hourly(np.zeros(24 * days), start)
    return history.holding(evenings(history.middles, zone))


def same(values):
    return pytest.approx(values, nan_ok=True)


def test_the_median_takes_the_last_eight_weeks_and_skips_gaps():
    weeks = np.repeat([100, 1, 2, 3, 4, 5, 6, 7, 50], 168).astype(float)
    weeks[1::168] = weeks[-168 + 2] = GAP
    history = hourly(weeks)
    assert weekly_median(history, UTC, next_days(history)[:3]) == same([4.5, GAP, 4])
    assert weekly_median(hourly([]), UTC, next_days(history)[:1]) == same([GAP])


@pytest.mark.parametrize("zone", ["Europe/Amsterdam", "Australia/Adelaide", "Asia/Kathmandu", "America/St_Johns"])
def test_both_follow_the_local_clock_across_its_change(zone):
    zone = ZoneInfo(zone)
    history = lived(56, zone, start=datetime(2026, 2, 2, tzinfo=UTC).timestamp())
    times = next_days(history, 10)
    assert weekly_median(history, zone, times) == same(evenings(times, zone))
    assert learn_load(history, zone).predict(times) == pytest.approx(evenings(times, zone), abs=0.1)


def test_it_works_from_the_first_hour_and_the_first_day():
    assert learn_load(hourly([GAP, 0.7, GAP]), UTC).predict(MONDAY + np.arange(50.0) * HOUR_SECONDS) == pytest.approx(
        0.7
    )
    assert learn_load(lived(1), UTC).predict(next_days(lived(1), 7)) == pytest.approx(lived(7).values, abs=0.1)
    with pytest.raises(NoHistoryError):
        learn_load(hourly([GAP]), UTC)


@pytest.mark.parametrize("spike_kw", [30, 1e4, np.inf, -1e4])
def test_it_survives_gaps_and_spikes(spike_kw):
    history = lived(28)
    history.values[np.random.default_rng(1).random(28 * 24) < 0.3] = GAP
    history.values[200:330] = GAP
    history.values[-30] = spike_kw
    forecast = learn_load(history, UTC).predict(next_days(history, 7))
    assert forecast.mean() == pytest.approx(lived(1).values.mean(), rel=0.08)
    assert forecast.max() < 3.5


def test_it_is_unbiased_in_energy_where_the_median_is_not():
    history = hourly(np.random.default_rng(2).exponential(1.0, 56 * 24))
    times = next_days(history, 7)
    model = learn_load(history, UTC)
    assert model.predict(times).mean() == pytest.approx(1, abs=0.07)
    assert weekly_median(history, UTC, times).mean() < 0.85
    assert model.spread_kw(times).mean() == pytest.approx(1, abs=0.1)


def test_it_learns_a_real_weekly_pattern_but_none_from_noise():
    random = np.random.default_rng(3)
    office = np.repeat([5, 5, 8, 5, 5, 1, 1], 24)
    history = hourly(np.tile(office, 8) + random.normal(0, 0.3, 56 * 24))
    assert learn_load(history, UTC).predict(next_days(history, 7)) == pytest.approx(office, abs=0.5)
    noise = hourly(random.normal(2, 0.5, 56 * 24))
    assert learn_load(noise, UTC).week_kw.std(axis=0).mean() < 0.04  # each weekday's own mean would give 0.18


def test_a_load_on_a_timer_keeps_its_sharp_edges():
    day_kw = np.where(np.arange(96) // 2 == 46, 3.0, 0.3)
    history = History(MONDAY, 900, np.tile(day_kw, 10) + np.random.default_rng(6).normal(0, 0.05, 960))
    assert learn_load(history, UTC).predict(history.middles[:96] + 10 * DAY_SECONDS) == pytest.approx(day_kw, abs=0.1)


def test_it_follows_recent_days_sooner_than_the_median():
    history = hourly([1.0] * 53 * 24 + [0.3] * 3 * 24)
    assert learn_load(history, UTC).predict(next_days(history)).mean() < 0.7
    assert weekly_median(history, UTC, next_days(history)) == pytest.approx(1)


@pytest.mark.parametrize(("usual_c", "tomorrow_c", "kw"), [(5, -5, 2.5), (27, 36, 2.0)])
def test_it_follows_the_outdoor_temperature(usual_c, tomorrow_c, kw):
    outdoor = hourly(np.repeat([*np.random.default_rng(4).normal(usual_c, 4, 42), tomorrow_c], 24))
    history = hourly((0.5 + 0.1 * np.maximum(15 - outdoor.values, 0) + 0.1 * np.maximum(outdoor.values - 21, 0))[:-24])
    model = learn_load(history, UTC, outdoor)
    assert model.predict(next_days(history), outdoor).mean() == pytest.approx(kw, abs=0.1)
    assert model.predict(next_days(history)).mean() == pytest.approx(history.values.mean(), abs=0.15)


def test_totals_survive_resets_gaps_and_a_meter_that_comes_back_with_its_whole_total():
    totals = [9000, 9001, 9003, 0, 9005, 9006, GAP, GAP, 9010, 9011, 0.5, 1.5]
    assert from_totals(hourly(totals)).values == same([GAP, 1, 2, GAP, GAP, 1, GAP, GAP, GAP, 1, GAP, 1])


def test_a_net_meter_runs_backwards_but_a_daily_counter_does_not():
    assert from_totals(hourly([5, 6, 4, 3, 5])).values == same([GAP, 1, -2, -1, 2])
    assert np.nanmin(from_totals(hourly(np.arange(240) % 24)).values) == 1


def test_an_inverter_that_sleeps_at_night_gives_nothing():
    assert from_totals(hourly([1, 3, GAP, GAP, GAP, 3.1, 5])).values == same([GAP, 2, 0, 0, 0, 0.1, 1.9])
    assert from_means(hourly([3, 0, GAP, GAP, 0.1, 3, GAP, 3])).values == same([3, 0, 0, 0, 0.1, 3, GAP, 3])


def test_the_load_is_the_balance_of_the_meters():
    grid, solar, export = hourly([1] * 30), hourly([GAP] * 2 + [3] * 28), hourly([2] * 30)
    assert balance([grid, solar], [export]).values == same([GAP] * 2 + [2] * 28)
    old, new = hourly([1] * 10 + [GAP] * 20), hourly([GAP] * 11 + [2] * 19)
    assert balance([old, new]).values == same([1] * 10 + [GAP] + [2] * 19)


def test_a_car_is_taken_out_unless_it_plainly_did_not_charge():
    assert less_devices(hourly([1, 8, 1, 1]), [hourly([GAP, 7, 7, 0])]).values == same([1, 1, GAP, 1])


def test_the_live_reading_fades_into_the_forecast():
    blended = blend_load(np.ones(48), np.arange(49) * 300.0, 3.0)
    assert (blended[0], blended[-1]) == pytest.approx((3, 1), abs=0.001)
    assert (np.diff(blended) < 0).all()
    assert blend_load(np.ones(2), np.arange(3) * 3600.0, 3.0)[0] == pytest.approx(1.79, abs=0.01)


def test_a_replay_sees_only_the_past():
    history = hourly(np.repeat(np.arange(14), 24))
    said = replay(
        history, lambda past, times: np.full(len(times), past.values.max()), MONDAY + WEEK_SECONDS, DAY_SECONDS
    )
    assert mean_error(said.values, history.values) == 1
