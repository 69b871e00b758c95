"""The forecasters of load and sun, which a live site and a backtest share."""

from __future__ import annotations

from abc import ABC, abstractmethod
from dataclasses import dataclass
from functools import cached_property
from types import MappingProxyType
from typing import ClassVar
from zoneinfo import ZoneInfo

import numpy as np

from ..arrays import Floats
from ..schema.uncertainty import Errors
from .absences import Absences, at_home, away_kw, shares_away
from .adjust import LIVE_HOLDS_SECONDS, blend_load, blend_solar
from .history import History, NoHistoryError
from .load import learn_load, weekly_median
from .outcomes import LOAD, SUN, Nature, Outcomes, Scale, learn_outcomes
from .solar import CLOUD_COVER, SolarModel, Weather

NO_WEATHER: Weather = MappingProxyType({})
OUTDOOR_TEMPERATURE = "temperature_c"  # among the weather's measures


@dataclass(frozen=True)
class LiveReading:
    """What a meter shows as a plan begins."""

    power_kw: float | None  # None where the meters disagree
    holds_seconds: float = LIVE_HOLDS_SECONDS
    is_held_back: bool = False  # panels could give more


class PowerForecaster(ABC):
    """Forecasts a power from its own history."""

    nature: ClassVar[Nature]

    @abstractmethod
    def usual_kw(self, times: Floats, weather: Weather = NO_WEATHER) -> Floats:
        """The power that is usual at these instants."""

    @staticmethod
    @abstractmethod
    def blended(forecast_kw: Floats, boundaries: Floats, live: LiveReading | None) -> Floats:
        """Any forecast of this power, started from the live reading."""

    @abstractmethod
    def follows_latest_hours(self, times: Floats, weather: Weather) -> bool:
        """Whether the latest hours' difference from the usual is to move the forecast."""

    @property
    def scale(self) -> Scale | None:
        """What brings earlier days to the present season, if they need that."""
        return None

    @property
    def away_kw(self) -> float | None:
        """The power while nobody is at home, if that makes a difference."""
        return None

    def learn_outcomes(self, history: History) -> Outcomes | None:
        """How the days in a history have differed from the usual. None if they are too few."""
        try:
            return learn_outcomes(history, self.nature, self.scale)
        except NoHistoryError:
            return None

    def ahead(
        self,
        usual_kw: Floats,
        boundaries: Floats,
        outcomes: Outcomes | None,
        recent_kw: History,
        live: LiveReading | None,
        weather: Weather = NO_WEATHER,
        absences: Absences = (),
    ) -> tuple[Floats, Errors | None]:
        """The forecast for a plan's periods and its errors, from the usual power, the latest hours and the present."""
        absences = absences if absences and self.away_kw is not None else ()
        recent_kw = at_home(recent_kw, absences) if absences else recent_kw
        power_kw, errors = outcomes.ahead(usual_kw, boundaries, recent_kw) if outcomes else (usual_kw, None)
        if not self.follows_latest_hours((boundaries[:-1] + boundaries[1:]) / 2, weather):
            power_kw = usual_kw
        if absences and (shares := shares_away(boundaries, absences)).any():
            power_kw = (1 - shares) * power_kw + shares * (self.away_kw or 0.0)
            errors = errors and Errors(errors.rows * (1 - shares))
        if errors and live:
            errors.rows[:, 0] = 0.0
        return self.blended(power_kw, boundaries, live), errors


class LoadForecaster(PowerForecaster):
    """A profile that follows recent days and the temperature or, `by_median`, the median of each time of the week."""

    nature = LOAD

    def __init__(
        self,
        history: History,
        zone: ZoneInfo,
        weather: Weather = NO_WEATHER,
        by_median: bool = False,
        absences: Absences = (),
    ) -> None:
        """Raises NoHistoryError if there is nothing to learn from."""
        self._whole, self._absences, self._zone, self._by_median = history, absences, zone, by_median
        usual = at_home(history, absences)
        self._history = usual if usual.known_hours else history
        self._model = learn_load(self._history, zone, weather.get(OUTDOOR_TEMPERATURE))

    @cached_property
    def away_kw(self) -> float:
        return away_kw(self._whole, self._absences)

    def learn_outcomes(self, history: History) -> Outcomes | None:
        return super().learn_outcomes(at_home(history, self._absences))

    def usual_kw(self, times: Floats, weather: Weather = NO_WEATHER) -> Floats:
        power_kw = self._model.predict(times, weather.get(OUTDOOR_TEMPERATURE))
        median_kw = weekly_median(self._history, self._zone, times) if self._by_median else power_kw
        return np.where(np.isnan(median_kw), power_kw, median_kw)

    @staticmethod
    def blended(forecast_kw: Floats, boundaries: Floats, live: LiveReading | None) -> Floats:
        if live is None or live.power_kw is None:
            return forecast_kw
        return blend_load(forecast_kw, boundaries, live.power_kw, live.holds_seconds)

    def follows_latest_hours(self, times: Floats, weather: Weather) -> bool:
        return not self._by_median


@dataclass(frozen=True)
class SolarForecaster(PowerForecaster):
    """The panels' output from the sun's position and, where it is known, the weather."""

    nature = SUN
    model: SolarModel

    def usual_kw(self, times: Floats, weather: Weather = NO_WEATHER) -> Floats:
        return self.model.predict(times, weather)

    @staticmethod
    def blended(forecast_kw: Floats, boundaries: Floats, live: LiveReading | None) -> Floats:
        if live is None or live.power_kw is None:
            return forecast_kw
        return blend_solar(forecast_kw, boundaries, max(live.power_kw, 0.0), live.is_held_back, live.holds_seconds)

    def follows_latest_hours(self, times: Floats, weather: Weather) -> bool:
        """A cloud forecast knows of a dull spell already."""
        cloud = weather.get(CLOUD_COVER)
        return cloud is None or bool(np.isnan(cloud.at(times)).all())

    @property
    def scale(self) -> Scale:
        return self.model.scale_kw
