"""Load and sun, forecast by the integration's own forecasters from the history before each plan."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable
from contextlib import suppress
from math import inf
from typing import ClassVar

import numpy as np

from ..arrays import Floats
from ..forecast.adjust import blend_load, blend_solar
from ..forecast.history import DAY_SECONDS, HOUR_SECONDS, WEEK_SECONDS, History, NoHistoryError
from ..forecast.load import learn_load
from ..forecast.outcomes import LOAD, SUN, Nature, Outcomes, Scale, learn_outcomes
from ..forecast.solar import learn_solar
from ..forecast.sun import Location
from ..schema.uncertainty import Errors
from ..site.inputs.sources import Source
from .location import estimate_location
from .past import FINEST_STEP_SECONDS, FilledHistory, Past

LEARNED_SECONDS = 366 * DAY_SECONDS

Predict = Callable[[Floats], Floats]


class Learned(ABC):
    """A live site learns every hour. Here that would take most of the time, for next to no difference."""

    nature: ClassVar[Nature]

    def __init__(self, source: Source, past: Past) -> None:
        self._settings, self._truth = past.settings, past.tracks[source.place]
        self._history = past.to_learn_from(source.place)
        self._forecast, self._forecast_until = self._truth, -inf
        self._outcomes: Outcomes | None = None
        self._outcomes_until = -inf
        self._scale: Scale | None = None

    def ahead(self, boundaries: Floats) -> tuple[Floats, Errors | None]:
        """The forecast and its errors, from a live reading that is the first period's true mean."""
        now, live_kw = float(boundaries[0]), max(float(self._truth.means(boundaries[:2])[0]), 0.0)
        if now >= self._forecast_until:
            self._learn(now, live_kw)
        if now >= self._outcomes_until:
            with suppress(NoHistoryError):
                self._outcomes = learn_outcomes(
                    self._history.between(now - LEARNED_SECONDS, now), self.nature, self._scale
                )
            self._outcomes_until = now + DAY_SECONDS
        power_kw, errors = self._forecast.means(boundaries), None
        if self._outcomes:
            recent_kw = self._history.between(now - DAY_SECONDS, boundaries[1])
            power_kw, errors = self._outcomes.ahead(power_kw, boundaries, recent_kw)
        power_kw = self._blend(power_kw, boundaries, live_kw)
        power_kw[0] = live_kw
        if errors:
            errors.rows[:, 0] = 0.0
        return power_kw, errors

    def _learn(self, now: float, live_kw: float) -> None:
        known, step = self._history.between(now - LEARNED_SECONDS, now), FINEST_STEP_SECONDS // 3
        seconds = self._stands_seconds(known)
        steps = History(
            now, step, np.zeros((seconds + (self._settings.options.horizon_hours + 2) * HOUR_SECONDS) // step)
        )
        try:
            forecast_kw = self._trained(known.latest(LEARNED_SECONDS))(steps.middles)
        except NoHistoryError:
            forecast_kw, seconds = steps.values + self._first_guess_kw(live_kw), HOUR_SECONDS
        self._forecast, self._forecast_until = FilledHistory(steps.holding(forecast_kw)), now + seconds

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

    nature = LOAD

    def _stands_seconds(self, known: History) -> int:
        return HOUR_SECONDS if known.known_hours < 48 else DAY_SECONDS

    def _trained(self, known: History) -> Predict:
        return learn_load(known, self._settings.zone).predict

    def _first_guess_kw(self, live_kw: float) -> float:
        return live_kw

    def _blend(self, forecast_kw: Floats, boundaries: Floats, live_kw: float) -> Floats:
        return blend_load(forecast_kw, boundaries, live_kw, boundaries[1] - boundaries[0])


class LearnedSolar(Learned):
    """With no weather, since no history holds the forecasts of its time."""

    nature = SUN

    def __init__(self, source: Source, past: Past, location: Location | None) -> None:
        super().__init__(source, past)
        self._location = location

    def _stands_seconds(self, known: History) -> int:
        return (
            DAY_SECONDS // 4
            if known.known_hours < 48
            else DAY_SECONDS
            if known.known_hours * HOUR_SECONDS < 2 * WEEK_SECONDS
            else WEEK_SECONDS
        )

    def _trained(self, known: History) -> Predict:
        model = learn_solar(known, self._location or estimate_location(known), {})
        self._scale = model.scale_kw
        return lambda times: model.predict(times, {})

    def _first_guess_kw(self, live_kw: float) -> float:
        return 0.0

    def _blend(self, forecast_kw: Floats, boundaries: Floats, live_kw: float) -> Floats:
        return blend_solar(forecast_kw, boundaries, live_kw, False, boundaries[1] - boundaries[0])
