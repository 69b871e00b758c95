"""The contest's forecast, on a made-up campus."""

from datetime import UTC, datetime, timedelta

import numpy as np
import pytest

from benchmarks.contest.forecast import Forecast, forecast_month, read_series, write_forecast

FIRST, START, STEPS = datetime(2020, 5, 1, tzinfo=UTC), datetime(2020, 6, 10, tzinfo=UTC), 7 * 96


def campus(folder, later_kw):
    """Forty days near 100 kW, then ten at `later_kw` in which an array first reports."""
    later = np.arange(50 * 96) >= 40 * 96
    noise_kw = np.random.default_rng(0).normal(0, 5, len(later))
    series = {"Building0": np.where(later, later_kw, 100 + noise_kw), "Solar0": np.where(later, 7.0, np.nan)}
    write_forecast(Forecast(FIRST, series, noise_kw, noise_kw), folder / "history.csv")
    days = [f"{FIRST + timedelta(day):%Y-%m-%d},20,10,12" for day in range(50)]
    (folder / "weather_daily.csv").write_text("\n".join(["date_local,max_temp_c,min_temp_c,solar_mj_m2", *days]))
    return folder


def test_nothing_after_the_start_is_seen(tmp_path):
    calm, busy = (forecast_month(campus(tmp_path, later_kw), START, STEPS) for later_kw in (100.0, 200.0))
    assert np.array_equal([calm.net_kw, calm.low_kw, calm.high_kw], [busy.net_kw, busy.low_kw, busy.high_kw])
    assert not busy.series["Solar0"].any()


def test_the_percentiles_are_those_of_the_noise(tmp_path):
    forecast = forecast_month(campus(tmp_path, 100.0), START, STEPS)
    means_kw = [kw.mean() for kw in (forecast.low_kw, forecast.net_kw, forecast.high_kw)]
    assert means_kw == pytest.approx([100 - 1.28 * 5, 100, 100 + 1.28 * 5], abs=1)


def test_the_file_has_the_contests_layout(tmp_path):
    kw = np.array([1.5, 2.0])
    write_forecast(Forecast(START, {"Building0": kw, "Solar0": kw / 2}, kw, kw), tmp_path / "forecast.csv")
    assert (tmp_path / "forecast.csv").read_text().splitlines() == [
        "time_utc,Building0,Solar0",
        "2020-06-10T00:00Z,1.5000,0.7500",
        "2020-06-10T00:15Z,2.0000,1.0000",
    ]
    assert read_series(tmp_path / "forecast.csv")["Solar0"].start == START.timestamp()
