"""The forecasts on a real home and a real campus."""

import numpy as np
import pytest
from wattahead.forecast.forest import grow_forest

from benchmarks.sections import forecasts
from tests.core.support import needs_shared

pytestmark = needs_shared


@pytest.mark.parametrize("measure", [forecasts.paper_table, forecasts.home_table, forecasts.solar_table])
def test_the_benchmarks_errors_meet_their_targets(measure):
    table = measure()
    assert len(table.rows) >= 3
    assert table.misses == 0, table.markdown()


def test_the_forest_is_as_accurate_as_scikit_learns_on_real_panels():
    ensemble = pytest.importorskip("sklearn.ensemble")
    solar = forecasts.read_columns("ieee/history.csv")["Solar1"].between(forecasts.SEPTEMBER, 2e9)
    times, sun = solar.middles, forecasts.CAMPUS.sun(solar.middles)
    features = np.array([*sun, *(measure.at(times) for measure in forecasts.contest_weather().values())]).T
    known = np.isfinite(features.sum(axis=1) + solar.values) & (sun[2] > 0)
    past, ahead = known & (times < forecasts.OCTOBER), known & (times > forecasts.OCTOBER)
    ours, _ = grow_forest(features[past], solar.values[past], min_leaf=8).predict(features[ahead])
    theirs = ensemble.RandomForestRegressor(random_state=0).fit(features[past], solar.values[past])
    real = solar.values[ahead]
    assert np.abs(ours - real).mean() < 1.02 * np.abs(theirs.predict(features[ahead]) - real).mean()
