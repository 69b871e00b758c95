"""Load and sun, forecast as a live site would from the history before each plan."""

from __future__ import annotations

from collections.abc import Sequence
from math import inf

import numpy as np

from ..arrays import Floats
from ..forecast.forecaster import NO_WEATHER, LiveReading, LoadForecaster, PowerForecaster, SolarForecaster
from ..forecast.history import DAY_SECONDS, HOUR_SECONDS, WEEK_SECONDS, History, NoHistoryError
from ..forecast.outcomes import Outcomes
from ..forecast.resample import total_of
from ..forecast.solar import learn_solar
from ..forecast.sun import Location
from ..schema.uncertainty import Errors
from ..site.base.away import Away
from ..site.base.roles import SiteRole
from ..site.inputs.sources import Source
from .location import estimate_location
from .past import FINEST_STEP_SECONDS, FilledHistory, Past

LEARNED_SECONDS = 366 * DAY_SECONDS


class LearnedSeries:
    """The forecast of a load or a solar array. It uses no weather, since no history holds past weather forecasts.

    A live site learns every hour. Here that would take most of the time, for next to no difference.
    """

    def __init__(self, terms: Sequence[Source], past: Past, location: Location | None) -> None:
        self._settings, self._location = past.settings, location
        self._absences = Away(past.settings.absences).spans
        self._truth = FilledHistory(total_of([past.tracks[term.place].history for term in terms]))
        self._is_solar = past.settings.with_id(terms[0].place[0]).kind.role is SiteRole.SOLAR
        self._history = total_of([past.to_learn_from(term.place) for term in terms])
        self._forecaster: PowerForecaster | None = None
        self._usual, self._usual_until = self._truth, -inf
        self._outcomes: Outcomes | None = None
        self._outcomes_until = -inf

    def ahead(self, boundaries: Floats) -> tuple[Floats, Errors | None]:
        """The forecast and its errors, from a live reading that is the first period's true mean."""
        now, live_kw = float(boundaries[0]), max(float(self._truth.means(boundaries[:2])[0]), 0.0)
        if now >= self._usual_until:
            self._learn(now, live_kw)
        live, usual_kw = LiveReading(live_kw, boundaries[1] - boundaries[0]), self._usual.means(boundaries)
        if now >= self._outcomes_until:
            known = self._history.between(now - LEARNED_SECONDS, now)
            self._outcomes = (self._forecaster and self._forecaster.learn_outcomes(known)) or self._outcomes
            self._outcomes_until = now + DAY_SECONDS
        if self._forecaster:
            recent_kw = self._history.between(now - DAY_SECONDS, boundaries[1])
            power_kw, errors = self._forecaster.ahead(
                usual_kw, boundaries, self._outcomes, recent_kw, live, absences=self._absences
            )
        else:
            power_kw, errors = (
                (SolarForecaster if self._is_solar else LoadForecaster).blended(usual_kw, boundaries, live),
                None,
            )
        power_kw[0] = live_kw
        return power_kw, errors

    def _learn(self, now: float, live_kw: float) -> None:
        known, step = self._history.between(now - LEARNED_SECONDS, now), FINEST_STEP_SECONDS // 3
        seconds, ahead_seconds = self._stands_seconds(known), (self._settings.options.horizon_hours + 2) * HOUR_SECONDS
        steps = History(now, step, np.zeros((seconds + ahead_seconds) // step))
        try:
            self._forecaster = self._trained(known.latest(LEARNED_SECONDS))
            usual_kw = self._forecaster.usual_kw(steps.middles)
        except NoHistoryError:
            usual_kw, seconds = steps.values + (0.0 if self._is_solar else live_kw), HOUR_SECONDS
        self._usual, self._usual_until = FilledHistory(steps.holding(usual_kw)), now + seconds

    def _trained(self, known: History) -> PowerForecaster:
        if self._is_solar:
            return SolarForecaster(learn_solar(known, self._location or estimate_location(known), NO_WEATHER))
        return LoadForecaster(known, self._settings.zone, absences=self._absences)

    def _stands_seconds(self, known: History) -> int:
        """For how long a model that is trained now is used."""
        if known.known_hours < 48:
            return DAY_SECONDS // 4 if self._is_solar else HOUR_SECONDS
        return WEEK_SECONDS if self._is_solar and known.known_hours * HOUR_SECONDS >= 2 * WEEK_SECONDS else DAY_SECONDS
