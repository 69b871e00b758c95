"""The sun, the forest, and what is learned of an array."""

from datetime import UTC, datetime

import numpy as np
import pytest
from wattahead.forecast.adjust import blend_solar, solar_bias, unbiased
from wattahead.forecast.forest import grow_forest
from wattahead.forecast.history import DAY_SECONDS, HOUR_SECONDS, History, NoHistoryError
from wattahead.forecast.limits import at_export_limit, export_stopped, held_back
from wattahead.forecast.solar import CLOUD_COVER, learn_solar
from wattahead.forecast.sun import Location, Panels

MAY = datetime(2026, 5, 1, tzinfo=UTC).timestamp()
UTRECHT, ROOF = Location(52.1, 5.1), Panels(5, 35, 230)


def sunny_and_dull(days, location=UTRECHT, roof=ROOF):
    """What an array gives on so many days and ten more, and the weather of all of them."""
    random = np.random.default_rng(5)
    cloud = History(MAY, HOUR_SECONDS, np.repeat(random.choice([0, 0.5, 1], days + 10), 24))
    power_kw = roof.clear_kw(location.sun(cloud.middles)) * (1 - 0.8 * cloud.values**2)
    whole = cloud.holding(power_kw * random.normal(1, 0.03, len(power_kw)))
    return (
        whole.between(0, MAY + days * DAY_SECONDS),
        whole.between(MAY + days * DAY_SECONDS, whole.end),
        {CLOUD_COVER: cloud},
    )


def missed_share(model, real, weather):
    return np.abs(model.predict(real.middles, weather) - real.values).sum() / real.values.sum()


@pytest.mark.parametrize("place", [(52.1, 5.1), (-33.9, 151.2), (1.3, 103.8), (69.6, 18.9), (37.8, -122.4)])
def test_the_sun_stands_where_astral_says(place):
    astral = pytest.importorskip("astral")
    from astral.sun import azimuth, elevation

    times = MAY + np.arange(0, 365 * DAY_SECONDS, 97 * HOUR_SECONDS, dtype=float)
    for time, (east, north, up) in zip(times, Location(*place).sun(times).T, strict=True):
        observer, at = astral.Observer(*place), datetime.fromtimestamp(time, UTC)
        height, bearing = np.radians([elevation(observer, at, with_refraction=False), azimuth(observer, at)])
        theirs = np.cos(height) * np.sin(bearing), np.cos(height) * np.cos(bearing), np.sin(height)
        assert (east, north, up) == pytest.approx(theirs, abs=0.005)


@pytest.mark.parametrize("rows", [300, 4000])
def test_the_forest_is_as_accurate_as_scikit_learns(rows):
    ensemble = pytest.importorskip("sklearn.ensemble")
    from sklearn.datasets import make_friedman1

    features, targets = make_friedman1(rows + 2000, n_features=8, noise=1.0, random_state=0)
    theirs = ensemble.RandomForestRegressor(random_state=0).fit(features[:rows], targets[:rows])
    ours, _ = grow_forest(features[:rows], targets[:rows], min_leaf=2).predict(features[rows:])
    assert np.abs(ours - targets[rows:]).mean() < 1.1 * np.abs(theirs.predict(features[rows:]) - targets[rows:]).mean()


def test_the_forest_takes_one_row_equal_rows_and_a_clean_step():
    assert grow_forest(np.ones((1, 2)), np.array([3.0]), 1).predict(np.zeros((1, 2)))[0] == pytest.approx(3)
    mean, spread = grow_forest(np.ones((400, 2)), np.tile([0.0, 2.0], 200), 1).predict(np.ones((1, 2)))
    assert (mean[0], spread[0]) == pytest.approx((1, 1), abs=0.05)
    x = np.arange(100.0)[:, None]
    assert grow_forest(x, 1.0 * (x[:, 0] > 49), 1).predict(x[[-60, 60]])[0] == pytest.approx([0, 1])


def test_without_history_it_is_a_clear_sky_curve_dimmed_by_cloud():
    nothing, real, _ = sunny_and_dull(0)
    model = learn_solar(nothing, UTRECHT, {}, peak_kw=5)
    clear, overcast = (model.predict(real.middles, {CLOUD_COVER: real.holding(np.full(240, c))}) for c in (0.0, 1.0))
    assert (clear[:24].argmax(), clear[0]) == (11, 0)
    assert 25 < clear[:24].sum() < 38  # kWh on a clear day in May
    assert overcast.sum() < 0.3 * clear.sum() < model.predict(real.middles, {}).sum() < clear.sum()
    with pytest.raises(NoHistoryError):
        learn_solar(nothing, UTRECHT, {})


@pytest.mark.parametrize(("location", "roof"), [(UTRECHT, ROOF), (Location(-33.9, 151.2), Panels(400, 20, 60))])
@pytest.mark.parametrize(("days", "max_missed"), [(3, 0.25), (30, 0.08)])
def test_it_learns_any_roof_anywhere(location, roof, days, max_missed):
    past, real, weather = sunny_and_dull(days, location, roof)
    past.values[10], past.values[30:34] = 1e5, np.nan
    model = learn_solar(past, location, weather)
    assert (model.by_weather is not None) == (days == 30)
    assert missed_share(model, real, weather) < max_missed


def test_the_first_dawn_of_an_east_roof_does_not_pass_for_a_huge_array():
    past, real, _ = sunny_and_dull(1)
    dawn = past.holding(Panels(5, 45, 90).clear_kw(UTRECHT.sun(past.middles))).between(MAY, MAY + 6 * HOUR_SECONDS)
    assert 1 < learn_solar(dawn, UTRECHT, {}).predict(real.middles, {}).max() < 8


def test_beyond_the_weather_forecast_it_gives_the_usual_day_with_a_wide_spread():
    past, real, weather = sunny_and_dull(40)
    model = learn_solar(past, UTRECHT, weather)
    assert model.predict(real.middles, {}).mean() == pytest.approx(past.values.mean(), rel=0.2)
    assert model.spread_kw(real.middles, {}).sum() > 2 * model.spread_kw(real.middles, weather).sum()


def test_months_of_output_with_only_hours_of_weather_still_follow_the_cloud():
    past, real, weather = sunny_and_dull(40)
    new = {CLOUD_COVER: weather[CLOUD_COVER].between(past.end, real.end)}
    assert missed_share(learn_solar(past, UTRECHT, new), real, new) < 0.25


def test_curtailed_output_is_not_taken_for_cloud():
    past, real, weather = sunny_and_dull(30)
    curtailed = (past.values > 1.5) & (past.middles % DAY_SECONDS > 12 * HOUR_SECONDS)
    held = past.holding(np.where(curtailed, 0.4, past.values))
    assert missed_share(learn_solar(held, UTRECHT, weather), real, weather) > 0.3
    assert missed_share(learn_solar(held, UTRECHT, weather, curtailed), real, weather) < 0.15


def test_clipped_output_is_seen_and_not_taken_for_cloud():
    past, real, weather = sunny_and_dull(30)
    assert held_back(past.holding(ROOF.clear_kw(UTRECHT.sun(past.middles))), None)[1] == np.inf
    model = learn_solar(past.holding(np.minimum(past.values, 3)), UTRECHT, weather)
    assert model.ceiling_kw == model.predict(real.middles, weather).max() == 3
    assert model.panels.peak_kw == pytest.approx(5, rel=0.12)


def test_the_export_limit_holds_output_back_only_when_nothing_else_takes_it():
    export, level = (History(MAY, HOUR_SECONDS, np.array(values)) for values in ([0, 1, 2.9], [20, 100.0, 99]))
    assert at_export_limit(export, 3, [level]).tolist() == [False, False, True]
    assert at_export_limit(export, 0, [level]).tolist() == [False, True, True]


def test_a_providers_bias_is_learned_hour_by_hour_but_not_from_curtailment():
    said, _, _ = sunny_and_dull(21)
    times, nothing = said.middles, np.zeros(21 * 24, bool)
    shaded = said.holding(said.values * np.where(times % DAY_SECONDS > 14 * HOUR_SECONDS, 0.5, 0.9))
    corrected = unbiased(said.values, times, solar_bias(said, shaded, nothing))
    assert np.abs(corrected - shaded.values).sum() < 0.3 * np.abs(said.values - shaded.values).sum()
    held = said.holding(np.minimum(said.values, 1))
    assert solar_bias(said, held, said.values > 1) == pytest.approx(1)
    assert solar_bias(said.holding(times * np.nan), shaded, nothing) == pytest.approx(1)


def test_one_dull_hour_is_no_bias():
    said = History(MAY + 12 * HOUR_SECONDS, HOUR_SECONDS, np.array([3.0]))
    assert solar_bias(said, said.holding(np.array([0.3])), np.array([False])).min() > 0.85


def test_the_live_reading_sets_with_the_sun_and_is_not_believed_while_curtailed():
    forecast, boundaries = np.array([2.0, 1.0, 0.0]), np.arange(4) * 300.0
    assert blend_solar(forecast, boundaries, 3, False) == pytest.approx([3, 1.44, 0], abs=0.01)
    assert blend_solar(forecast, boundaries, 0.5, False)[0] == 0.5
    assert blend_solar(forecast, boundaries, 0.5, True) == pytest.approx(forecast)


@pytest.mark.parametrize("has_export_meter", [True, False])
@pytest.mark.parametrize(("every", "load_kw"), [(2, 0.5), (1, 0.5), (3, 0), (2, 1.5)])
def test_hours_in_which_an_automation_stopped_the_export_do_not_lower_the_forecast(has_export_meter, every, load_kw):
    steps = History(MAY, HOUR_SECONDS, np.zeros(21 * 24))
    sun, (day, hour) = UTRECHT.sun(steps.middles), np.divmod(np.arange(21 * 24), 24)
    clear_kw, is_stopped = Panels(6, 30, 180).clear_kw(sun), (day % every == 0) & (hour >= 9) & (hour < 14)
    solar_kw = steps.holding(np.where(is_stopped, load_kw, clear_kw))
    export_kw = steps.holding(np.maximum(solar_kw.values - load_kw, 0) if has_export_meter else clear_kw * np.nan)
    found = export_stopped(solar_kw, export_kw, sun[2] > 0)
    assert found.tolist() == is_stopped.tolist()
    learned_kw = learn_solar(solar_kw, UTRECHT, {}, found).predict(steps.middles[-24:], {})
    assert learned_kw.sum() == pytest.approx(clear_kw[-24:].sum(), rel=0.04)


def test_cloud_is_not_taken_for_a_stopped_export():
    solar_kw, _, _ = sunny_and_dull(21)
    is_day = UTRECHT.sun(solar_kw.middles)[2] > 0
    solar_kw.values[24 * int(solar_kw.values.argmax() // 24) :][10:13] *= 0.4  # a shower on the best day
    for export_kw in (np.maximum(solar_kw.values - 0.5, 0), solar_kw.values * np.nan):
        assert not export_stopped(solar_kw, solar_kw.holding(export_kw), is_day).any()
