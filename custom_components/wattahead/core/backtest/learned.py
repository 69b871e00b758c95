"""Load and sun, forecast by the integration's own forecasters from the history before each plan."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable
from math import inf

import numpy as np

from ..arrays import Floats
from ..forecast.adjust import blend_load, blend_solar
from ..forecast.history import DAY, HOUR, WEEK, History, NoHistoryError
from ..forecast.load import learn_load
from ..forecast.solar import learn_solar
from ..forecast.sun import Location
from ..site.sources import Source
from .past import Past, Track
from .whereabouts import whereabouts

LEARNED_SECONDS = 366 * DAY

Predict = Callable[[Floats], Floats]


class Learned(ABC):
    """A live site learns every hour. Here that would take most of the time, for next to no difference."""

    def __init__(self, source: Source, past: Past) -> None:
        self._history, self._truth = past.histories[source.place], past.tracks[source.place]
        self._settings = past.settings
        self._forecast, self._stands_until = self._truth, -inf

    def values(self, boundaries: Floats) -> Floats:
        """The forecast, from a live reading that is the first period's true mean."""
        now, live_kw = float(boundaries[0]), max(float(self._truth.means(boundaries[:2])[0]), 0.0)
        if now >= self._stands_until:
            self._learn(now, live_kw)
        power_kw = self._blend(self._forecast.means(boundaries), boundaries, live_kw)
        power_kw[0] = live_kw
        return power_kw

    def _learn(self, now: float, live_kw: float) -> None:
        known, options = self._history.between(now - LEARNED_SECONDS, now), self._settings.options
        step, seconds = min(self._history.step_seconds, 60 * options.period_minutes), self._stands_seconds(known)
        step = step if DAY % step == 0 else 60
        steps = History(now, step, np.zeros((seconds + (options.horizon_hours + 2) * HOUR) // step))
        try:
            forecast_kw = self._trained(known.latest(LEARNED_SECONDS))(steps.middles)
        except NoHistoryError:
            forecast_kw, seconds = steps.values + self._first_guess_kw(live_kw), HOUR
        self._forecast, self._stands_until = Track(steps.holding(forecast_kw)), now + seconds

    @abstractmethod
    def _stands_seconds(self, known: History) -> int: ...

    @abstractmethod
    def _trained(self, known: History) -> Predict: ...

    @abstractmethod
    def _first_guess_kw(self, live_kw: float) -> float: ...

    @abstractmethod
    def _blend(self, forecast_kw: Floats, boundaries: Floats, live_kw: float) -> Floats: ...


class LearnedLoad(Learned):
    """With no weather."""

    def _stands_seconds(self, known: History) -> int:
        return HOUR if known.known_hours < 48 else DAY // 2

    def _trained(self, known: History) -> Predict:
        return learn_load(known, self._settings.zone).predict

    def _first_guess_kw(self, live_kw: float) -> float:
        return live_kw

    def _blend(self, forecast_kw: Floats, boundaries: Floats, live_kw: float) -> Floats:
        return blend_load(forecast_kw, boundaries, live_kw, boundaries[1] - boundaries[0])


class LearnedSolar(Learned):
    """With no weather, since no history holds the forecasts of its time."""

    def __init__(self, source: Source, past: Past, location: Location | None) -> None:
        super().__init__(source, past)
        self._location = location

    def _stands_seconds(self, known: History) -> int:
        return DAY // 4 if known.known_hours < 48 else DAY if known.known_hours * HOUR < 2 * WEEK else WEEK

    def _trained(self, known: History) -> Predict:
        model = learn_solar(known, self._location or whereabouts(known), {})
        return lambda times: model.predict(times, {})

    def _first_guess_kw(self, live_kw: float) -> float:
        return 0.0

    def _blend(self, forecast_kw: Floats, boundaries: Floats, live_kw: float) -> Floats:
        return blend_solar(forecast_kw, boundaries, live_kw, False, boundaries[1] - boundaries[0])
