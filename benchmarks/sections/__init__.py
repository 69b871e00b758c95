"""The sections, in the order in which they run. Each has a one-line docstring and `run(options)`."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Protocol

from ..options import Options
from ..report import Table
from . import (
    backtest_demo,
    backtest_speed,
    contest,
    contest_caution,
    contest_forecast,
    days,
    emhass,
    event_loop,
    far_ahead,
    files,
    forecasts,
    guessed_prices,
    hedge,
    host_load,
    markets,
    memory,
    month,
    peak_months,
    replans,
    scaling,
    seasons,
    solar_home,
    switches,
    tiers,
    time_limit,
)


class Section(Protocol):
    """A module that measures one thing."""

    def run(self, options: Options) -> Iterator[Table]:
        """Measure, and yield the findings."""


SECTIONS: dict[str, Section] = {
    "files": files,
    "replans": replans,
    "days": days,
    "switches": switches,
    "emhass": emhass,
    "scaling": scaling,
    "memory": memory,
    "time-limit": time_limit,
    "far-ahead": far_ahead,
    "event-loop": event_loop,
    "host-load": host_load,
    "forecasts": forecasts,
    "contest-forecast": contest_forecast,
    "hedge": hedge,
    "tiers": tiers,
    "backtest-speed": backtest_speed,
    "backtest-demo": backtest_demo,
    "solar-home": solar_home,
    "guessed-prices": guessed_prices,
    "markets": markets,
    "peak-months": peak_months,
    "contest-caution": contest_caution,
    "contest": contest,
    "month": month,
    "seasons": seasons,
}
