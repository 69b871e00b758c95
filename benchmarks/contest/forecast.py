"""The campus's month, forecast by the package from the history before it and the daily weather."""

from __future__ import annotations

import csv
from dataclasses import dataclass
from datetime import UTC, date, datetime, timedelta
from pathlib import Path
from zoneinfo import ZoneInfo

import numpy as np
from wattahead.arrays import Floats
from wattahead.forecast.history import DAY_SECONDS, History, NoHistoryError
from wattahead.forecast.solar import RADIATION, learn_solar
from wattahead.forecast.sun import Location

from .conditions import Conditions
from .daily import Days
from .outlook import learn_outlook
from .spread import learn_spread, outlook_errors

STEP_SECONDS = 900
MELBOURNE, CAMPUS = ZoneInfo("Australia/Melbourne"), Location(-37.91, 145.13)
SOLAR_SECONDS = 60 * DAY_SECONDS
SILENT_WHEN_IDLE = ("Building4", "Building5")  # their many gaps cost as zero, so they are learned as zero
# The days on which the campus was shut. It worked through Melbourne Cup Day, Labour Day and the Queen's Birthday.
HOLIDAYS = (
    *(date(2019, 12, 21) + timedelta(day) for day in range(12)),
    date(2020, 1, 27),
    *(date(2020, 4, 10) + timedelta(day) for day in range(5)),
    date(2020, 10, 23),
)


@dataclass(frozen=True, eq=False)
class Forecast:
    """The kW of each step from `start` on. Production is positive."""

    start: datetime
    series: dict[str, Floats]
    low_kw: Floats
    high_kw: Floats
    """The 10th and 90th percentiles of `net_kw`."""

    @property
    def net_kw(self) -> Floats:
        """The buildings less the solar arrays."""
        return net_kw(self.series)


def net_kw(series: dict[str, Floats]) -> Floats:
    """The buildings less the solar arrays. A missing value counts as zero, as in the contest."""
    return np.asarray(np.nansum([-kw if name.startswith("Solar") else kw for name, kw in series.items()], axis=0))


def forecast_month(data_dir: Path, start: datetime, steps: int) -> Forecast:
    """Forecast from `history.csv` before `start`, which has a time zone, and from `weather_daily.csv`."""
    times = start.timestamp() + (np.arange(steps) + 0.5) * STEP_SECONDS
    conditions = read_conditions(data_dir / "weather_daily.csv")
    past = {name: kw.between(0, start.timestamp()) for name, kw in read_series(data_dir / "history.csv").items()}
    series = {name: _forecast_kw(name, past_kw, conditions, times) for name, past_kw in past.items()}
    # The errors of the series are not independent, so the spread is learned on their total.
    total_kw = next(iter(past.values())).holding(net_kw({name: kw.values for name, kw in past.items()}))
    reach_kw = learn_spread(outlook_errors(total_kw, conditions, steps * STEP_SECONDS), conditions).reach_kw(times)
    return Forecast(start, series, net_kw(series) - reach_kw, net_kw(series) + reach_kw)


def _forecast_kw(name: str, past_kw: History, conditions: Conditions, times: Floats) -> Floats:
    if name in SILENT_WHEN_IDLE:
        past_kw = past_kw.holding(np.nan_to_num(past_kw.values))
    try:
        if not name.startswith("Solar"):
            return learn_outlook(past_kw, conditions).predict(times)
        weather = {RADIATION: conditions.radiation_w_m2} if conditions.radiation_w_m2 else {}
        return learn_solar(past_kw.latest(SOLAR_SECONDS), CAMPUS, weather).predict(times, weather)
    except NoHistoryError:  # an array that had not been built yet
        return np.zeros(len(times))


def write_forecast(forecast: Forecast, path: Path) -> None:
    """Write the twelve series in the layout of the contest's load files."""
    with path.open("w", encoding="utf-8", newline="") as file:
        writer = csv.writer(file, lineterminator="\n")
        writer.writerow(["time_utc", *forecast.series])
        for step, row in enumerate(zip(*forecast.series.values(), strict=True)):
            time = forecast.start.astimezone(UTC) + timedelta(seconds=step * STEP_SECONDS)
            writer.writerow([f"{time:%Y-%m-%dT%H:%MZ}", *(f"{kw:.4f}" for kw in row)])


def read_series(path: Path) -> dict[str, History]:
    """A file in the layout of the contest's load files."""
    first, columns = _read(path)
    return {name: History(datetime.fromisoformat(first).timestamp(), STEP_SECONDS, kw) for name, kw in columns.items()}


def read_prices(path: Path, steps: int) -> Floats:
    """The first prices of a file, per MWh."""
    prices = next(iter(_read(path)[1].values()))[:steps]
    if len(prices) < steps or np.isnan(prices).any():
        raise ValueError(f"{path} must have a price for each of {steps} steps")
    return prices


def read_conditions(path: Path) -> Conditions:
    """The campus's calendar, with the weather from the file of days."""
    first, columns = _read(path)
    days = Days(date.fromisoformat(first), MELBOURNE, CAMPUS)
    outdoor_c = days.outdoor_c(columns["min_temp_c"], columns["max_temp_c"])
    return Conditions(MELBOURNE, outdoor_c, days.radiation_w_m2(columns["solar_mj_m2"]), HOLIDAYS)


def _read(path: Path) -> tuple[str, dict[str, Floats]]:
    """The first row's time, and the other columns."""
    with path.open(encoding="utf-8", newline="") as file:
        names, *rows = csv.reader(file)
    columns = np.array([[float(cell or "nan") for cell in row[1:]] for row in rows]).T
    return rows[0][0], dict(zip(names[1:], columns, strict=True))
