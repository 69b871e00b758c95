"""The learned forecasts' errors on real data, and the time to train them."""

from __future__ import annotations

import csv
from collections.abc import Callable, Iterator
from datetime import UTC, datetime
from zoneinfo import ZoneInfo

import numpy as np
from wattahead.arrays import Floats
from wattahead.forecast.history import DAY_SECONDS, HOUR_SECONDS, WEEK_SECONDS, History
from wattahead.forecast.load import learn_load, weekly_median
from wattahead.forecast.score import Forecaster, replay
from wattahead.forecast.solar import CLOUD_COVER, RADIATION, learn_solar
from wattahead.forecast.sun import Location

from ..options import Options
from ..report import Table
from ..shared import SHARED

SYDNEY, MELBOURNE = ZoneInfo("Australia/Sydney"), ZoneInfo("Australia/Melbourne")
CAMPUS = Location(-37.91, 145.13)
SEPTEMBER, OCTOBER = (datetime(2020, month, 1, tzinfo=UTC).timestamp() for month in (9, 10))
PAPER = {  # Limmer and Einecke's Table 2: MAE and RMSE in kW
    "Building0": (37.31, 52.68),
    "Building1": (2.14, 3.22),
    "Building3": (68.27, 103.78),
    "Building4": (0.69, 0.92),
    "Building5": (6.25, 12.58),
    "Building6": (2.47, 4.45),
}
MAX_TRAINING_SECONDS = 2


def run(options: Options) -> Iterator[Table]:
    """The tables of forecast errors and of training times."""
    yield from (paper_table(), home_table(), solar_table(), _training_table(options.clock))


def read_columns(path: str) -> dict[str, History]:
    """A file of the reference data, whose first column is the time."""
    with (SHARED / path).open(encoding="utf-8") as file:
        names, *rows = csv.reader(file)
    start, second = (datetime.fromisoformat(row[0]).timestamp() for row in rows[:2])
    columns = np.array([[float(cell or "nan") for cell in row[1:]] for row in rows]).T
    return {name: History(start, int(second - start), column) for name, column in zip(names[1:], columns, strict=True)}


def contest_weather() -> dict[str, History]:
    """A row holds the light of the hour before its time, and the rest as it was at that time."""
    columns = read_columns("ieee/weather_hourly.csv")
    kept = {
        RADIATION: "solar_w_m2",
        CLOUD_COVER: "cloud_cover",
        "temperature": "temp_c",
        "humidity": "relative_humidity",
    }
    return {
        name: History(
            columns[column].start - (HOUR_SECONDS if name == RADIATION else HOUR_SECONDS / 2),
            HOUR_SECONDS,
            columns[column].values,
        )
        for name, column in kept.items()
    }


def paper_table() -> Table:
    """The plain median against the paper's own figures."""
    table = Table(
        "The eight-week median on the contest's November",
        ("Series", "MAE, kW", "RMSE, kW", "The paper's", "Difference"),
        "As in the paper, the clock is UTC, and a missing value counts as zero.",
    )
    past, real = read_columns("ieee/history.csv"), read_columns("ieee/load_2020-11.csv")
    for name, (mae, rmse) in PAPER.items():
        errors = np.nan_to_num(weekly_median(past[name], UTC, real[name].middles)) - np.nan_to_num(real[name].values)
        ours = _mae(errors), float(np.sqrt((errors**2).mean()))
        difference = table.at_most(max(abs(ours[0] - mae), abs(ours[1] - rmse)), 0.005, ".3f")
        table.add(name, f"{ours[0]:.2f}", f"{ours[1]:.2f}", f"{mae} / {rmse}", difference)
    return table


def home_table() -> Table:
    """Each day of a home's year, forecast the midnight before."""
    table = Table(
        "Day-ahead load of a home over a year",
        ("Forecast", "MAE, kW", "RMSE, kW", "Bias in energy", "The default's MAE over this"),
        "Each 24 hours are forecast from all before them. The first week, in which there is no median, is not scored.",
    )
    load_kw = read_columns("data/ausgrid_home.csv")["load_kw"]
    forecasters: dict[str, Forecaster] = {
        "default": lambda past, times: learn_load(past, SYDNEY).predict(times),
        "eight-week median": lambda past, times: weekly_median(past, SYDNEY, times),
        "same as yesterday": lambda past, times: past.at(times - DAY_SECONDS),
    }
    errors = {
        name: replay(load_kw, forecaster, load_kw.start + WEEK_SECONDS).values - load_kw.values
        for name, forecaster in forecasters.items()
    }
    for name, error in errors.items():
        share = "" if name == "default" else table.at_most(_mae(errors["default"]) / _mae(error), 0.999, ".3f")
        rmse, bias = np.sqrt(np.nanmean(error**2)), np.nanmean(error) / load_kw.values.mean()
        table.add(name, f"{_mae(error):.4f}", f"{rmse:.4f}", f"{bias:+.1%}", share)
    return table


def solar_table() -> Table:
    """The forest with all the weather, and with what a weather entity gives."""
    table = Table(
        "Solar on the contest's October, trained on September",
        ("Series", "Median MAE, kW", "Forest MAE, kW", "Forest over median", "Without radiation, kW"),
        "The median has its eight weeks. The weather is a reanalysis, which is better than any forecast.",
    )
    weather = contest_weather()
    plain = {name: measure for name, measure in weather.items() if name != RADIATION}
    for name, solar_kw in read_columns("ieee/history.csv").items():
        if name.startswith("Solar"):
            real, september = solar_kw.between(OCTOBER, solar_kw.end), solar_kw.between(SEPTEMBER, OCTOBER)
            median = _mae(weekly_median(solar_kw.between(0, OCTOBER), UTC, real.middles) - real.values)
            forest, without = (
                _mae(learn_solar(september, CAMPUS, each).predict(real.middles, each) - real.values)
                for each in (weather, plain)
            )
            table.add(name, f"{median:.2f}", f"{forest:.2f}", table.at_most(forest / median, 0.99), f"{without:.2f}")
    return table


def _training_table(clock: Callable[[], float]) -> Table:
    table = Table("Training on a year", ("Forecast", "Steps", "Seconds"), "The two months of weather are repeated.")
    campus = read_columns("ieee/history.csv")
    load_kw, solar_kw = campus["Building3"], campus["Solar1"]
    weather = {
        name: History(solar_kw.start, HOUR_SECONDS, np.resize(measure.values, 366 * 24))
        for name, measure in contest_weather().items()
    }
    trainings: dict[str, Callable[[], object]] = {
        "load": lambda: learn_load(load_kw, MELBOURNE, weather["temperature"]),
        "solar": lambda: learn_solar(solar_kw, CAMPUS, weather),
    }
    for name, train in trainings.items():
        began = clock()
        train()
        table.add(name, f"{len(load_kw.values):,}", table.at_most(clock() - began, MAX_TRAINING_SECONDS))
    return table


def _mae(errors: Floats) -> float:
    return float(np.nanmean(np.abs(errors)))
