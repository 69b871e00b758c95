"""Outcomes of a forecast, from a home's own days."""

import numpy as np
import pytest
from wattahead.forecast.history import DAY_SECONDS, HOUR_SECONDS, History, NoHistoryError
from wattahead.forecast.outcomes import LOAD, SUN, WEATHER, learn_outcomes

from tests.core.support import near

CLEAR_KW = 4 * np.maximum(np.cos((np.arange(24) - 11.5) * np.pi / 12), 0)


def tomorrow(days_kw, nature, forecast_kw):
    history = History(0, HOUR_SECONDS, np.ravel(days_kw).astype(float))
    boundaries, recent = (
        history.end + HOUR_SECONDS * np.arange(25.0),
        history.between(history.end - DAY_SECONDS, history.end),
    )
    return learn_outcomes(history, nature).ahead(forecast_kw, boundaries, recent)


def test_days_that_are_all_alike_leave_no_doubt():
    forecast_kw, errors = tomorrow([CLEAR_KW] * 20, SUN, CLEAR_KW)
    assert (forecast_kw, np.abs(errors.rows).max()) == (near(CLEAR_KW), near(0))


def test_outcomes_spread_as_the_days_did_and_only_by_day():
    _, errors = tomorrow([CLEAR_KW * sky for sky in (0.5, 0.5, 1, 1) * 10], SUN, 0.75 * CLEAR_KW)
    assert errors.rows[:, 12].std() == near(0.25 * CLEAR_KW[12], 0.15)
    assert errors.rows.mean(axis=0) == near(np.zeros(24))
    assert not errors.rows[:, CLEAR_KW == 0].any()


def test_dull_day_makes_the_next_somewhat_duller():
    forecast_kw, _ = tomorrow([CLEAR_KW] * 30 + [0.2 * CLEAR_KW], SUN, CLEAR_KW)
    assert 0.6 < forecast_kw.sum() / CLEAR_KW.sum() < 0.9


def test_recent_days_steady_a_solar_forecast_except_where_they_are_unknown():
    held_back_kw = np.where(np.arange(24) == 12, np.nan, CLEAR_KW)
    forecast_kw, _ = tomorrow([held_back_kw] * 90, SUN, 0.5 * CLEAR_KW)
    say = SUN.steadying * (1 - 0.5 ** (90 / SUN.half_life_days))
    assert forecast_kw[[10, 12]] / CLEAR_KW[[10, 12]] == near([0.5 + 0.5 * say, 0.5], 0.01)


def test_clouds_move_the_next_hour_by_day_but_are_forgotten_overnight():
    def next_share(hours):
        history = History(0, HOUR_SECONDS, np.tile(CLEAR_KW, 30))
        recent = History(history.end, HOUR_SECONDS, np.append(0.2 * CLEAR_KW, np.zeros(6))[:hours])
        boundaries, outcomes = recent.end + HOUR_SECONDS * np.arange(5.0), learn_outcomes(history, SUN)
        clear_kw = np.roll(CLEAR_KW, -hours)[:4]
        return outcomes.ahead(clear_kw, boundaries, recent)[0][1] / clear_kw[1]

    assert next_share(12) < 0.55
    assert next_share(30) > 1 - WEATHER.share


def test_recent_days_are_brought_to_the_present_season():
    def scale_kw(times):
        return 0.5 ** (times // DAY_SECONDS / 30) * CLEAR_KW[(times // HOUR_SECONDS % 24).astype(int)]

    history = History(0, HOUR_SECONDS, scale_kw(HOUR_SECONDS * np.arange(90 * 24.0)))
    boundaries = history.end + HOUR_SECONDS * np.arange(25.0)
    clear_kw, outcomes = scale_kw(boundaries[:-1]), learn_outcomes(history, SUN, scale_kw)
    assert outcomes.ahead(clear_kw, boundaries, history.latest(DAY_SECONDS))[0] == pytest.approx(
        clear_kw, rel=0.03, abs=1e-9
    )


def test_few_days_give_no_outcomes():
    assert tomorrow(np.ones((5, 24)), LOAD, np.ones(24))[1] is None
    with pytest.raises(NoHistoryError):
        tomorrow(np.ones((1, 24)), LOAD, np.ones(24))
