"""The campus's month, forecast by the package from the history before it and the daily weather."""

from __future__ import annotations

import csv
from dataclasses import dataclass
from datetime import UTC, date, datetime, timedelta
from pathlib import Path
from zoneinfo import ZoneInfo

import numpy as np
from wattahead.arrays import Floats
from wattahead.forecast.daily import Days
from wattahead.forecast.history import DAY, History
from wattahead.forecast.load import learn_load
from wattahead.forecast.solar import RADIATION, learn_solar
from wattahead.forecast.sun import Location

STEP_SECONDS = 900
MELBOURNE, CAMPUS = ZoneInfo("Australia/Melbourne"), Location(-37.91, 145.13)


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
    outdoor_c, radiation = read_weather(data_dir / "weather_daily.csv")
    series, variance = {}, np.zeros(steps)
    for name, measured_kw in read_series(data_dir / "history.csv").items():
        past_kw = measured_kw.between(0, start.timestamp())
        if not past_kw.known_hours:
            series[name] = np.zeros(steps)
        elif name.startswith("Solar"):
            weather = {RADIATION: radiation}
            series[name] = learn_solar(past_kw.latest(60 * DAY), CAMPUS, weather).predict(times, weather)
        else:
            model = learn_load(past_kw.holding(np.nan_to_num(past_kw.values)), MELBOURNE, outdoor_c)
            series[name] = model.predict(times, outdoor_c)
            variance += model.spread_kw(times) ** 2
    reach_kw = 1.28 * np.sqrt(variance)
    return Forecast(start, series, net_kw(series) - reach_kw, net_kw(series) + reach_kw)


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


def read_weather(path: Path) -> tuple[History, History]:
    """The temperature in °C and the radiation in W/m², from the file of days."""
    first, columns = _read(path)
    days = Days(date.fromisoformat(first), MELBOURNE, CAMPUS)
    return days.outdoor_c(columns["min_temp_c"], columns["max_temp_c"]), days.radiation_w_m2(columns["solar_mj_m2"])


def _read(path: Path) -> tuple[str, dict[str, Floats]]:
    """The first row's time, and the other columns."""
    with path.open(encoding="utf-8", newline="") as file:
        names, *rows = csv.reader(file)
    columns = np.array([[float(cell or "nan") for cell in row[1:]] for row in rows]).T
    return rows[0][0], dict(zip(names[1:], columns, strict=True))
