"""The month-long forecast of the IEEE-CIS contest: its settings, its back-tests and November."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import replace
from datetime import UTC, datetime
from unittest.mock import patch

import numpy as np
from wattahead.arrays import Floats
from wattahead.forecast.history import DAY_SECONDS, HOUR_SECONDS, History
from wattahead.forecast.load import COOLING_ABOVE_C, weekly_median
from wattahead.forecast.profile import SATURDAY

from ..contest import conditions, outlook
from ..contest.forecast import Forecast, forecast_month, net_kw, read_conditions, read_series
from ..options import Options
from ..report import Table
from ..shared import SHARED
from .forecasts import PAPER as PAPER_BUILDINGS

DATA = SHARED / "ieee"
STEPS, SECONDS = 2880, 30 * DAY_SECONDS
ORIGIN_DAYS = range(30, 360, 9)  # of the history, so that trials begin on every weekday
LARGEST = ("Building0", "Building3")
HOT_C, AFTERNOON_HOURS = 25, range(11, 17)
OTHER_SETTINGS = (
    (outlook, "LEVEL_HALF_LIFE_DAYS", (0.5, 4)),
    (outlook, "HALF_LIFE_DAYS", (7, 28)),
    (outlook, "ALIKE_DAYS", (14, 56)),
    (outlook, "DOUBT", (30, 300)),
    (outlook, "OTHER_KIND_WEIGHT", (1,)),
    (outlook, "WEATHER_SMOOTHING_HOURS", (2,)),
    (conditions, "WALLS_HOURS", (24,)),
    (conditions, "SUNLIGHT_HOURS", (12,)),
    (conditions, "MUGGY_ABOVE_C", (10, 99)),
)
PAPER = PAPER_BUILDINGS | {  # Limmer and Einecke's Table 2: MAE and RMSE in kW
    "Solar0": (3.31, 6.06),
    "Solar1": (0.61, 1.20),
    "Solar2": (0.64, 1.23),
    "Solar3": (0.78, 1.40),
    "Solar4": (0.37, 0.72),
    "Solar5": (1.97, 3.77),
    "Total": (102.17, 144.83),
}
BEST_TEAM_MAE_KW, MAX_SECONDS = 77.8, 10


def run(options: Options) -> Iterator[Table]:
    """The tables for the months that the settings were chosen on, and then for those that they were not."""
    yield settings_table()
    yield months_table()
    yield november_table(options.clock)


def settings_table() -> Table:
    """One thing changed at a time, on months inside the history."""
    table = Table(
        "The settings of the month's outlook",
        ("Change", "MAE, kW", "On hot working afternoons"),
        f"The two largest buildings' sum by the hour, up to 30 days ahead, from {len(ORIGIN_DAYS)} origins.",
    )
    series, chosen = read_series(DATA / "history.csv"), read_conditions(DATA / "weather_daily.csv")
    buildings = [
        History(series[name].start, HOUR_SECONDS, series[name].values.reshape(-1, 4).mean(axis=1)) for name in LARGEST
    ]
    origins = [buildings[0].start + day * DAY_SECONDS for day in ORIGIN_DAYS]
    times = np.concatenate([buildings[0].between(origin, origin + SECONDS).middles for origin in origins])
    day, hour = buildings[0].on_clock(times, chosen.zone)
    is_hot = chosen.cooling_c(times) >= HOT_C - COOLING_ABOVE_C
    is_hot &= (chosen.weekday(day) < SATURDAY) & np.isin(hour, AFTERNOON_HOURS)

    def errors_kw(load_kw: History, origin: float, given: conditions.Conditions) -> Floats:
        real_kw = load_kw.between(origin, origin + SECONDS)
        return outlook.learn_outlook(load_kw.between(0, origin), given).predict(real_kw.middles) - real_kw.values

    def add(change: str, given: conditions.Conditions) -> None:
        errors = [np.concatenate([errors_kw(load_kw, origin, given) for origin in origins]) for load_kw in buildings]
        sizes_kw = np.abs(np.sum(errors, axis=0))
        table.add(change, f"{np.nanmean(sizes_kw):.1f}", f"{np.nanmean(sizes_kw[is_hot]):.1f}")

    add("none", chosen)
    add("no temperature", replace(chosen, outdoor_c=None))
    add("no sunlight", replace(chosen, radiation_w_m2=None))
    add("no holidays", replace(chosen, holidays=()))
    for module, setting, values in OTHER_SETTINGS:
        for value in values:
            change = f"{setting} {value}, not {getattr(module, setting):g}"
            with patch.object(module, setting, value):
                add(change, replace(chosen))  # a copy, since conditions keep what they have worked out
    return table


def months_table() -> Table:
    """The whole forecast from the first of each earlier month."""
    table = Table(
        "The net load of the months before the contest's",
        ("30 days from 1", "Median MAE, kW", "MAE, kW", "Bias, kW", "Below the 10th", "Above the 90th"),
        "The median is the paper's, of eight weeks, for all twelve series.",
    )
    history = read_series(DATA / "history.csv")
    for start in (datetime(2020, month, 1, tzinfo=UTC) for month in range(2, 11)):
        origin, forecast = start.timestamp(), forecast_month(DATA, start, STEPS)
        real = {name: kw.between(origin, origin + SECONDS) for name, kw in history.items()}
        median = {name: weekly_median(kw.between(0, origin), UTC, real[name].middles) for name, kw in history.items()}
        real_kw = net_kw({name: kw.values for name, kw in real.items()})
        errors_kw = forecast.net_kw - real_kw
        maes = (f"{np.abs(each).mean():.1f}" for each in (net_kw(median) - real_kw, errors_kw))
        table.add(f"{start:%B}", *maes, f"{errors_kw.mean():+.1f}", *_outside(forecast, real_kw))
    return table


def november_table(clock: Callable[[], float]) -> Table:
    """The contest's month, beside the paper."""
    table = Table(
        "The forecast of the contest's November", ("Series", "MAE, kW", "RMSE, kW", "Paper's MAE", "Paper's RMSE")
    )
    began = clock()
    forecast = forecast_month(DATA, datetime(2020, 11, 1, tzinfo=UTC), STEPS)
    seconds = clock() - began
    real = {name: np.nan_to_num(kw.values) for name, kw in read_series(DATA / "load_2020-11.csv").items()}
    errors = {name: forecast.series[name] - kw for name, kw in real.items()} | {"Total": forecast.net_kw - net_kw(real)}
    for name, errors_kw in errors.items():
        mae = table.at_most(float(np.abs(errors_kw).mean()), BEST_TEAM_MAE_KW if name == "Total" else None)
        table.add(name, mae, f"{np.sqrt((errors_kw**2).mean()):.2f}", *(f"{kw:.2f}" for kw in PAPER[name]))
    below, above = _outside(forecast, net_kw(real))
    table.note = (
        f"A missing real value counts as zero. The total's bias is {errors['Total'].mean():+.1f} kW; {below} of its "
        f"steps lie below the 10th percentile and {above} above the 90th. It peaks at {net_kw(real).max():.0f} kW, "
        f"the forecast at {forecast.net_kw.max():.0f} and the 90th percentile at {forecast.high_kw.max():.0f}. "
        f"Seconds to forecast: {table.at_most(seconds, MAX_SECONDS, '.1f')}."
    )
    return table


def _outside(forecast: Forecast, real_kw: Floats) -> tuple[str, str]:
    return f"{(real_kw < forecast.low_kw).mean():.0%}", f"{(real_kw > forecast.high_kw).mean():.0%}"
